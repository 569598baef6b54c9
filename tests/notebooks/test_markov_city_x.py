import pytest

from waterrisk import InputError
from waterrisk.resources import example_file

REPORT = "markov_city_x"


def test_the_default_is_the_studys_case(build):
    out = build(REPORT)
    assert out.results["p_up"] == pytest.approx(0.998, abs=5e-4)
    assert out.results["p_complete"] == pytest.approx(2.8e-6, abs=5e-8)
    assert out.results["risk_partial"] == pytest.approx(0.2 * out.results["p_partial"])
    assert (out.results["level_partial"], out.results["level_complete"]) == ("controlled", "controlled")
    assert out.results["mean_days_to_complete_fault"] == pytest.approx((5.5e-4 + 5.5e-5 + 0.33) / (5.5e-4 * 5.5e-5))
    assert list(out.table("readings")["level_complete"]) == ["controlled", "tolerable"]
    assert list(out.table("kinds")["case"]) == ["Interruption", "Contamination"]
    assert list(out.table("cautions")["name"]) == ["inferred_exponents"]
    assert "classifies 5 events" in out.text


def test_an_own_chain_is_reported_without_the_example(build, tmp_path):
    off = "<script> $x$ *a*"
    states, transitions = tmp_path / "states.csv", tmp_path / "transitions.csv"
    states.write_text(f"state,loss\nOn,0\n{off},1\n", encoding="utf-8")
    transitions.write_text(f"from,to,mean_days\nOn,{off},399\n{off},On,1\n", encoding="utf-8")
    out = build(REPORT, states_file=str(states), transitions_file=str(transitions))
    assert out.results["risk_complete"] == pytest.approx(1 / 400)
    assert out.results["mean_days_to_complete_fault"] == pytest.approx(399)
    assert f"from “On” to “{off}”" in out.text
    assert out.results["cautions"] == 0
    assert "City X" not in out.text
    assert "Agreement with" not in out.text
    assert "assumed for illustration" not in out.text


def test_a_log_with_no_complete_fault_leaves_that_risk_unknown(build):
    out = build(REPORT, log_file=str(example_file("markov/state-log.csv")))
    assert out.table("log")["days"].sum() == pytest.approx(40 * 365.25)
    assert out.results["risk_partial_low"] < 3.33e-4 < out.results["risk_partial_high"]  # the simulation's true risk
    assert [value for name, value in out.results.items() if "complete" in name and value is not None] == []
    assert out.table("stress")[["risk_complete", "level_complete"]].isna().all(axis=None)
    assert "between tolerable and controlled. The risk of complete fault is unknown." in out.text
    assert set(out.table("cautions")["name"]) == {"log_dates", "not_measured", "level_in_doubt", "example_values"}


def test_a_log_with_one_open_fault_rates_nothing(build, tmp_path):
    (log := tmp_path / "log.csv").write_text("start,end,state\n2020-03-21,,complete\n", encoding="utf-8")
    out = build(REPORT, log_file=str(log), log_start="2020-01-01", log_end="2020-04-10")
    given = {name for name, value in out.results.items() if value is not None}
    assert given == {"faults_per_year_high", "horizon_years", "cautions"}
    assert "The log spends 20% of its time in “Complete fault”" in out.text


def test_a_station_is_built_from_its_assets_and_their_overlapping_outages(build, tmp_path):
    assets, log = tmp_path / "assets.csv", tmp_path / "log.csv"
    assets.write_text("asset,capacity\n*A*,10\nB,10\n", encoding="utf-8")
    log.write_text("asset,start,end\n*A*,2020-01-11,2020-01-15\nB,2020-01-13,2020-01-14\n", encoding="utf-8")
    period = {"log_start": "2020-01-01", "log_end": "2020-04-10"}
    out = build(REPORT, assets_file=str(assets), log_file=str(log), required_capacity=20, **period)
    assert out.results["availability"] == pytest.approx(0.96 * 0.99) == out.results["p_up"]
    assert out.results["volume_unserved"] == pytest.approx(10 * 0.05 * 365.25)
    assert out.results["critical_asset"] == "*A*" and "“*A*” matters most" in out.text
    assert set(out.table("cautions")["name"]) == {"common_cause", "few_outages", "level_in_doubt"}


def test_no_single_steady_state_is_refused(build):
    with pytest.raises(InputError, match="no single steady state"):
        build(REPORT, lambda0=0, mu2=0)
