import numpy as np
import pandas as pd
import pytest

from waterrisk.checks import InputError
from waterrisk.report import build as build_report

NAME = "=1+1 <script> $x$"


@pytest.fixture(scope="module")
def upland(tmp_path_factory):
    """An invented southern reservoir in metric units, with twelve years of its own and forty next door."""
    folder, random = tmp_path_factory.mktemp("upland"), np.random.default_rng(4)
    months = pd.date_range("1980-01-01", periods=480, freq="MS", name="date")
    wetness = np.cos((months.month - 7) * np.pi / 6) + random.normal(0, 0.5, 40).repeat(12)
    neighbour = pd.Series(np.exp(wetness + random.normal(0, 0.4, 480)), months, name="flow (m3/s)")
    neighbour.to_csv(folder / "neighbour.csv")
    (0.4 * neighbour * random.lognormal(0, 0.2, 480))["2008":].to_csv(folder / "upland.csv")
    return {
        "site": "Upland",
        "units": "metric",
        "inflow_file": str(folder / "upland.csv"),
        "neighbour_file": str(folder / "neighbour.csv"),
        "capacity": 4000,
        "stages": [{"name": NAME, "trigger": 2000, "saving": 0.1}, {"name": "Ban", "trigger": 800, "saving": 0.2}],
    }


def reads_as_its_own(built):
    assert "<script>" not in built.html
    assert NAME in built.text
    body = built.text[: built.text.rindex("Parameters of this run")]
    assert not [word for word in ("Occoquan", "Mgal", "Manassas", "1977", "Agreement", "nan") if word in body.split()]
    assert not (built.folder / "tables" / "reproduction.csv").exists()


def test_gram_gives_the_studys_table_6(build):
    built = build("occoquan_gram")
    table = built.table("emergencies").query("production == 50")
    assert table[["start", "stage", "months"]].to_numpy().tolist() == [
        ["1930-11", "II-A", 6],
        ["1954-12", "I", 1],
        ["1963-11", "I", 1],
        ["1965-12", "II-A", 3],
    ]
    assert table["min_storage"].tolist() == pytest.approx([1970, 3720, 4140, 3340], abs=20)
    assert built.results["emergency_probability"] == pytest.approx(0.276, abs=5e-4)
    assert built.table("cautions")["name"].tolist() == ["estimated_drought", "clustered_years"]


def test_position_gives_the_studys_worst_years_and_about_its_advice(build):
    built = build("occoquan_position")
    worst = built.table("minimum_storage").query("production == 40").nsmallest(3, "min_storage")
    assert worst["water_year"].tolist() == [1931, 1932, 1966]
    assert worst["min_storage"].tolist() == pytest.approx([-32, 1140, 1363], abs=10)
    assert (built.results["sample"], built.results["critical_stage"]) == ("dry", "III")
    assert 0 < built.results["cut"] < 8  # Hirsch puts the risk at 10% with no cut, and 4% with a cut of 8


def test_gram_on_another_reservoir(build, upland):
    stages = [upland["stages"][0] | {"trigger": [2000] * 6 + [1500] * 6, "lift": 2500}, upland["stages"][1]]
    built = build("occoquan_gram", **upland | {"stages": stages})
    reads_as_its_own(built)
    assert built.results["years"] == 39
    assert built.table("storage")[["release", "purchase"]].to_numpy().sum() == 0
    assert len(built.table("extension")) == 3
    assert "Check before use" in built.text
    assert built.table("monthly_rules")[["jun", "jul"]].to_numpy().tolist() == [[2000, 1500]]


def test_gram_on_a_daily_record_that_never_refills(build, tmp_path):
    pd.Series(10.0, pd.date_range("2000", "2006-12-31", name="date"), name="flow (Mgal/d)").to_csv(tmp_path / "a.csv")
    settings = {"capacity": 9000, "evaporation": [0], "treatment_loss": 0, "average_use": [20], "neighbour_unit": "l/s"}
    built = build(
        "occoquan_gram", inflow_file=str(tmp_path / "a.csv"), seasonal_factors=[1], year_start_month=1, **settings
    )
    assert (built.results["time_step"], built.results["firm_yield"]) == ("day", pytest.approx(10))
    assert "would have run empty in 7 of 7 years" in built.text
    assert {"never_refills", "unused_parameters"} <= set(built.table("cautions")["name"])


def test_position_on_another_reservoir(build, upland):
    built = build(
        "occoquan_position", **upland, start_month=11, initial_storage=3000, production=[18], recent_inflow=500
    )
    reads_as_its_own(built)
    assert built.table("traces")["storage"].max() <= 4000
    assert "No raw water is bought" in built.text


@pytest.mark.parametrize(("like", "recent", "planned"), [("Dry starts", 900, 55), ("Wet starts", 30_000, 75)])
def test_position_says_when_like_starts_allow_less_than_the_scaled_years(build, like, recent, planned):
    start = {"start_month": 8, "initial_storage": 6500, "horizon_months": 8, "recent_inflow": recent}
    built = build("occoquan_position", **start, planned_production=planned, purchases=[])
    allowed = built.table("sensitivity").set_index("case")["allowed"]
    assert allowed[like] < allowed["As stated"] - 0.03 * planned
    cautions = built.table("cautions").set_index("name")["text"]
    assert f"allow only {allowed[like]}" in cautions["scaling_flatters"]


def test_position_from_a_forecast_with_the_drought_plan(build, tmp_path):
    days = pd.date_range("2025-07-17", periods=60, name="date")
    pd.DataFrame({member: float(member) for member in range(1, 20)}, days).to_csv(tmp_path / "esp.csv")
    stages = [{"name": "Watch", "trigger": 900, "saving": 0.5}, {"name": "Ban", "trigger": 130, "saving": 0.5}]
    lake = {"units": "metric", "capacity": 2000, "evaporation": [0], "treatment_loss": 0, "stages": stages}
    plan = {"initial_storage": 1000, "planned_production": 20, "apply_stages": True, "target_risk": 0.1}
    built = build("occoquan_position", forecast_file=str(tmp_path / "esp.csv"), forecast_unit="Ml/d", **lake, **plan)
    # A member loses 60 × (20 − its flow), so those of 1 to 5 fall by over 870. The second has the target's chance.
    assert (built.results["years"], built.results["years_below"]) == (19, 5)
    assert built.results["greatest_production"] == pytest.approx(2 + 870 / 60, abs=0.11)
    assert built.results["probability_with_stages"] == pytest.approx(1 / 20)
    assert "short_forecast" in set(built.table("cautions")["name"])


def test_stages_out_of_order_get_one_message(tmp_path):
    stages = [{"name": "A", "trigger": 1000}, {"name": "B", "trigger": 2000}]
    with pytest.raises(InputError, match="stages are out of order"):
        build_report("occoquan_position", {"stages": stages}, out=tmp_path)
    assert not list(tmp_path.iterdir())
