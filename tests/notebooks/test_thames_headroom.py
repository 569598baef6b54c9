import numpy as np
import pandas as pd
import pytest

from waterrisk.inputs.supply import example_zone, read_flow_years
from waterrisk.methods import supply

REPORT = "thames_headroom"
NAME = "=1+1 <script> $x$"
OUTSIDE = "The fitted risk lies outside the band of the count"


@pytest.fixture(scope="module")
def brook(tmp_path_factory):
    """Fifteen whole years of a brook that dries up for 60, 62 ... 88 days each summer, and a zone that uses it."""
    flow = pd.Series(100.0, pd.date_range("2001-01-01", "2016-06-30", name="date"), name="flow (Ml/d)")
    for number, year in enumerate(range(2001, 2016)):
        flow[pd.date_range(f"{year}-06-01", periods=60 + 2 * number)] = 0
    flow["2005-01-10":"2005-01-14"] = np.nan
    path = tmp_path_factory.mktemp("brook") / "brook.csv"
    flow.to_csv(path)
    rules = {"groundwater": 0, "hands_off_flow": 0, "hands_off_bands": [], "restrictions": []}
    return {"flow_file": str(path), "capacity": 1000, "emergency_storage": 170, "bootstrap_draws": 20, **rules}


def summary(out):
    return out.text[: out.text.index("with failures in red", out.text.index("A year fails if"))]


def cautions(out):
    return set(out.table("cautions")["name"])


def test_the_example_is_a_stand_in_whose_fit_agrees_with_its_count(build):
    out = build(REPORT)
    results, annual = out.results, out.table("annual")
    assert results["counted_risk_low"] < results["total_risk"] < results["counted_risk_high"]
    assert results["total_risk_low"] < results["total_risk"] < results["total_risk_high"]
    assert results["counted_risk"] == pytest.approx((annual["min_storage"] < 25_000).mean())
    assert annual["year"][annual["drought_index"].idxmin()] == 1976
    assert out.table("gaps")["length"].sum() == results["days_missing"] == 262
    assert "The flows are a stand-in" in summary(out)
    assert cautions(out) == {"scatter", "target_in_doubt"}
    assert "Agreement with" in out.text


def test_a_short_record_of_a_river_that_runs_dry_is_reported_as_the_users_own(build, brook):
    restrictions = [{"name": NAME, "below": 0.3, "saving": 0.0, "once_in": 10}]
    out = build(REPORT, **brook | {"demand": 10, "restrictions": restrictions, "site": NAME})
    annual, days = out.table("annual"), 60 + 2 * np.arange(15)
    assert list(annual["year"]) == list(range(2001, 2016))
    assert list(annual["headroom"]) == pytest.approx((830 - 10 * days) / days)
    assert list(annual["drought_index"]) == pytest.approx((100 - days) / 86.4)
    assert out.results["counted_risk"] == 3 / 15
    assert out.results["fit_agrees_with_count"]
    assert list(out.table("years_left_out")["year"]) == [2000, 2016]
    assert "10 Jan 2005 14 Jan 2005 5 Interpolated" in out.text
    assert "A record of 15 years is short" in summary(out)
    assert f"level of service is missed for {NAME}" in summary(out)
    assert cautions(out) == {"short_record", "trend", "target_extrapolated", "example_values"}
    assert "pump_capacity and network_capacity were not set" in out.text
    assert not any(word in out.text for word in ("Thames", "Kingston", "stand-in", "Agreement with"))


def test_a_zone_that_never_fails_is_not_called_safe_and_a_fit_outside_the_band_is_flagged(build):
    out = build(REPORT, demand=1200, window_days=365, bootstrap_draws=20)
    assert out.results["total_risk"] > out.results["counted_risk_high"]
    assert "The zone never fails in the 60 years simulated" in summary(out)
    assert "the record cannot rule out" in summary(out)
    assert OUTSIDE in summary(out)
    assert {"fit_outside_band", "risk_extrapolated"} <= cautions(out)
    assert "Only the count meets the target of 2%, so it is not taken as met" in summary(out)
    assert out.results["demand_for_target"] < 1200 < out.table("target")["counted"][1]


def test_a_zone_that_always_fails_is_counted_and_told_what_demand_it_can_meet(build, brook):
    out = build(REPORT, **brook, demand=30)
    assert (out.results["total_risk"], out.results["risk_is_fitted"]) == (1, False)
    assert "fails in every one of the 15 years" in summary(out)
    assert "no_curve" in cautions(out)
    assert out.results["fit_agrees_with_count"] is None
    assert "Scatter about the curve" not in out.text and "Levels of service" not in out.text
    assert out.table("target")["counted"][1] == pytest.approx(830 / 88, rel=0.002)


def test_our_own_operation_and_index_fed_back_give_the_same_answers(build, tmp_path):
    ours, flows = build(REPORT), read_flow_years(None).flows
    daily = supply.simulate_daily(example_zone(), flows)
    daily[["storage", "supplied", "shortfall", "level"]].to_csv(tmp_path / "run.csv", index_label="date")
    ours.table("annual").set_index("year")["drought_index"].to_csv(tmp_path / "index.csv", header=["index"])
    paths = {"operation_file": str(tmp_path / "run.csv"), "index_file": str(tmp_path / "index.csv")}
    theirs = build(REPORT, **paths, emergency_storage=25_000)
    for name in ("total_risk", "total_risk_low", "total_risk_high", "counted_risk", "headroom_spread", "weibull_shape"):
        assert theirs.results[name] == pytest.approx(ours.results[name], rel=1e-6)
    pd.testing.assert_frame_equal(theirs.table("annual"), ours.table("annual"), check_dtype=False)
    assert list(theirs.table("levels_of_service")["failures"]) == list(ours.table("levels_of_service")["failures"])
    assert cautions(theirs) == cautions(ours)
    assert not any(word in theirs.text for word in ("Thames", "stand-in", "hands-off", "m³/s"))
