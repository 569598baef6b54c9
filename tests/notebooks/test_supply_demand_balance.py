import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from waterrisk import InputError
from waterrisk.report._build import _catalogue
from waterrisk.resources import example_file

REPORT = "supply_demand_balance"
QUICK = {"synthetic_years": 1000, "refits": 10, "iterations": 2000}


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return str(path)


def test_the_zone_is_that_of_the_headroom_report():
    ours, theirs = (_catalogue.find(name).parameters for name in (REPORT, "thames_headroom"))
    shared = [name for name, parameter in ours.items() if parameter.group in ("River", "Zone", "Operating rules")]
    shared = [name for name in shared if name in theirs]
    assert {"capacity", "restrictions", "flow_file"} <= set(shared)
    assert [ours[name].default for name in shared] == [theirs[name].default for name in shared]


def test_a_forecast_alone_is_balanced_without_the_example(build, tmp_path):
    name = "=1+1 <script> $x$"
    out = build(
        REPORT,
        forecast_file=written(tmp_path / "f.csv", "year,demand,deployable_output\n2030,80,100\n2040,100,100\n"),
        components_file=written(tmp_path / "c.csv", f"name,year,distribution,mean,sd\n{name},2030,normal,1,5\n"),
        schemes_file=written(tmp_path / "s.csv", "name,year,kind,amount\nWell,2036,supply,5\n"),
        headroom_percentile={2030: 95, 2040: 75},
    )
    headroom = 1 + 5 * stats.norm.ppf(np.linspace(0.95, 0.75, 11))
    table = out.table("balance")
    assert list(table)[:5] == ["year", "water_available", "demand", "target_headroom", "balance"]
    assert table["balance"].to_numpy() == pytest.approx(np.linspace(20, 0, 11) - headroom, abs=0.02)
    assert out.results["first_deficit_year"] == 2038
    assert out.results["first_deficit_year_with_schemes"] is None
    assert name in out.text and "No outage allowance was given" in out.text
    assert out.table("cautions")["name"].tolist() == ["no_outage"]
    assert out.table("input_files")["file"].tolist() == ["f.csv", "s.csv", "c.csv"]
    planning = openpyxl.load_workbook(out.folder / "tables.xlsx")["planning_table"]
    assert planning.cell(planning.max_row, planning.max_column).data_type == "f"
    assert out.table("planning_table")["2040"].iloc[-1] == pytest.approx(5 - headroom[-1], abs=0.02)
    assert not any(word in out.text for word in ("Thames", "invented", "Risk through the plan"))


def test_risk_on_a_steady_river_is_the_chance_that_the_load_exceeds_it(build, tmp_path):
    river = pd.DataFrame({"date": pd.date_range("1990-04-01", "2012-03-31"), "flow (Ml/d)": 100})
    forecast = "year,demand,losses,imports,peak_demand,peak_deployable_output\n2030,70,2,7,90,150\n2032,80,2,7,99,150\n"
    log = "source,reason,start,end,reduced_to,deployable_output\nWell,Nitrate,2010-01-01,2011-12-31,0,5\n"
    components = "name,year,distribution,mean,sd,covered_by\nMeters,,normal,0,20,\nGrowth,,fixed,9,,demand\n"
    out = build(
        REPORT,
        forecast_file=written(tmp_path / "f.csv", forecast),
        flow_file=written(tmp_path / "q.csv", river.to_csv(index=False)),
        outage_file=written(tmp_path / "o.csv", log),
        components_file=written(tmp_path / "c.csv", components),
        demand_scenarios_file=written(tmp_path / "d.csv", "name,weight,factor\nLow,3,1\nHigh,1,1.25\n"),
        climate_file=written(
            tmp_path / "k.csv", "name,weight,jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec\nDry,1" + ",0.9" * 12
        ),
        record_start="2010-01-01",
        record_end="2011-12-31",
        capacity=100,
        emergency_storage=0,
        groundwater=0,
        hands_off_flow=0,
        hands_off_bands=[],
        restrictions=[],
        **QUICK,
    )
    table = out.table("balance")
    assert table["deployable_output"].tolist() == pytest.approx([100, 95, 90], rel=0.016)  # the step between trials
    assert table["outage"].tolist() == pytest.approx([5] * 3)
    assert table["target_headroom"].tolist() == pytest.approx([9 + 20 * 1.645] * 3, rel=0.01)
    assert out.results["first_deficit_year_peak"] is None
    # Neither the target headroom nor the component that the scenarios cover is in the load.
    assert out.results["first_failure_risk"] == pytest.approx(stats.norm.sf(100, 70, 20), abs=0.008)
    assert out.results["final_failure_risk"] == pytest.approx(stats.norm.sf(90, [80, 100], 20) @ [0.75, 0.25], abs=0.02)
    assert "pump_capacity, network_capacity and peak_months were not set" in out.text
    assert "Kingston" not in out.text and "invented" not in out.text


def test_the_example_river_is_not_borrowed(build, tmp_path):
    with pytest.raises(InputError, match="no deployable_output column"):
        build(REPORT, forecast_file=written(tmp_path / "f.csv", "year,demand\n2030,80\n"))


def test_another_models_response_needs_no_zone(build, tmp_path):
    out = build(
        REPORT,
        forecast_file=written(tmp_path / "f.csv", "year,demand,outage,target_headroom\n2030,100,2,3\n2040,120,2,3\n"),
        response_file=str(path := example_file("balance/pywr-response.csv")),
        return_period=200,
        restrictions=[{"name": "Hosepipe ban", "once_in": 10}],
    )
    runs = pd.read_csv(path).query("event == 'failure'").set_index("demand")
    shares = runs["years_with_event"] / runs["years"]
    assert out.results["design_output"] == pytest.approx(np.interp(-np.log(200), np.log(shares), shares.index), abs=1)
    assert out.results["final_failure_risk"] == pytest.approx(shares[122], rel=0.1)
    assert out.table("cautions")["name"].tolist() == ["no_climate"]
    assert "is a promise that an event" in out.text  # the section's heading and method are printed on every route
    assert not any(word in out.text for word in ("Thames", "synthetic flows", "one reservoir"))


def test_replicates_are_counted_directly(build, tmp_path):
    path = example_file("balance/template-replicates.csv")
    forecast = written(tmp_path / "f.csv", "year,demand\n2030,100\n2031,100\n")
    river = {"capacity": 0, "emergency_storage": 0, "hands_off_flow": 0, "hands_off_bands": [], "restrictions": []}
    out = build(REPORT, forecast_file=forecast, replicates_file=str(path), return_period=20, groundwater=0, **river)
    lowest = 86.4 * pd.read_csv(path, header=1, index_col=0).to_numpy().T.reshape(-1, 365).min(axis=1)
    assert out.results["design_output"] == pytest.approx(np.quantile(lowest, 1 / 20), rel=0.07)
    assert "20 replicates of 50 whole years" in out.text
