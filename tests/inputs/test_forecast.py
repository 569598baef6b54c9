"""A plan as companies write it: signed lines, steps, return periods and totals of its own."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs.plan import read_plan
from waterrisk.methods import plan_cases
from waterrisk.methods.balance import Outlook, Verdict, balance_table
from waterrisk.methods.plan_checks import Totals, shift

LINES = (
    "year,distribution input,deployable output,climate change impact,sustainability reductions,raw water losses,"
    "treatment works losses,outage allowance,target headroom\n"
    "2025/26,100,125,-2,0,1,2,3,5\n2049/50,105,125,-8,-15,1,2,3,5"
)
LICENCE = (
    "year,distribution input,DO,process losses,outage allowance,target headroom,peak demand,peak DO\n"
    "2025/26,48,60,1,2,2,60,70\n2029/30,49,60,1,2,2.5,61,70\n2034/35,50,50,1,2,3,62,60\n2049/50,52,50,1,2,4,65,60"
)
DROUGHTS = "year,demand,{},{}\n2025,100,120,105\n2050,105,120,105"
DRY = "name,weight,jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec\nDry,1" + ",0.9" * 12


@pytest.fixture
def plan(file):
    return lambda text, options=None, **others: read_plan(forecast=(file(text), options), **others)


def judged(plan, **computed):
    annual = balance_table(plan.annual(**computed))
    peak = Outlook(balance_table(plan.peak(annual))) if plan.has_peak else None
    return Verdict(Outlook(annual), peak, plan.schemes)


def totals(plan):
    return Totals(plan.forecast.totals, plan.forecast.frame, plan.forecast.rounding, judged(plan))


def test_every_line_counts_in_the_balance_and_in_the_risk(plan, cautions):
    own = plan(LINES)
    assert judged(own).annual.table["balance"].iloc[[0, -1]].tolist() == [12, -14]
    assert own.net_losses[[0, -1], 0].tolist() == [2 + 1 + 2 + 3, 8 + 15 + 1 + 2 + 3]
    assert not (own.unused or cautions)


@pytest.mark.parametrize(("output", "balance"), [("", 120 - 100 - 4), (",110", 110 - 100 - 4 - 7)])
def test_climate_counts_once_beside_scenarios(plan, tmp_path, output, balance):
    (tmp_path / "dry.csv").write_text(DRY, encoding="utf-8")
    text = f"year,demand,climate_change,sustainability{output and ',DO'}\n2030,100,-7,-4{output}"
    own = plan(text, climate=(tmp_path / "dry.csv", {}), has_flows=True)
    assert own.climate_twice and own.net_losses.item() == 4
    assert judged(own, deployable_output=120).annual.final == balance


@pytest.mark.parametrize(
    ("heading", "value", "change", "warned"),
    [
        ("Sustainability reductions", 15, -15, True),
        ("Sustainability reductions", -15, -15, False),
        ("climate_change", 15, 15, True),
        ("other_changes", 15, 15, False),
    ],
)
def test_a_doubtful_sign_is_a_caution(plan, cautions, heading, value, change, warned):
    assert judged(plan(f"year,demand,DO,{heading}\n2030,100,100,{value}")).annual.final == change
    assert ("change_sign" in dict(cautions)) == warned


def test_a_licence_cut_can_be_a_step(plan):
    sloped, stepped = plan(LICENCE), plan(LICENCE, steps=["deployable_output"])
    assert (judged(sloped).annual.first_deficit, judged(stepped).annual.first_deficit) == (2032, 2034)
    assert judged(stepped).peak.first_deficit == 2034
    assert shift(judged(sloped), sloped.step_gains) == ("Annual average", False, 2032, 2034)
    assert shift(judged(stepped), stepped.step_gains) is None


@pytest.mark.parametrize(
    "form", ["DO (1 in {})", "deployable_output_{}", "1:{} Deployable output (Ml/d)", "DO {}-year drought", "DO{}"]
)
def test_output_follows_the_standard_of_each_year(plan, form):
    own = plan(DROUGHTS.format(form.format(200), form.format(500)), return_period={2020: 200, 2040: 500})
    annual = judged(own).annual.table
    assert annual["deployable_output"].tolist() == [120] * 15 + [105] * 11
    assert own.droughts == {2025: 200, 2040: 500} and "return_period" not in own.idle_parameters
    assert plan_cases.given_output(annual, own.forecast.outputs)["Design drought of 1 in 200"].iloc[-1] == 15


@pytest.mark.parametrize(
    "text",
    [
        "year,demand,DO (1 in 200),DO (1 in 500)\n,m3/d,m3/d,m3/d\n2030,1000,3000,2000",
        "Line,Unit,2030,2031\nDemand,Ml/d,1,1\nDO (1 in 200),Ml/d,3,3\nDO (1 in 500),m3/d,2000,2000",
    ],
)
def test_a_return_period_and_a_unit_in_one_heading(plan, text):
    assert judged(plan(text)).annual.final == pytest.approx(1)


def test_the_one_output_for_another_drought_is_used_with_a_caution(plan, cautions):
    assert judged(plan("year,demand,DO (1 in 200)\n2030,100,120")).annual.final == 20
    assert "1 in 500" in dict(cautions)["output_period"]


@pytest.mark.parametrize(
    ("text", "others", "message"),
    [
        (DROUGHTS.format("DO 1 in 100", "DO 1 in 200"), {}, "1 in 100 and 1 in 200, but not at 1 in 500"),
        (LINES, {"return_period": {2040: 500}}, r"first year.*\{2025: 200, 2040: 500\}"),
        (LINES, {"return_period": {2025: 2}}, "return_period"),
        (LINES, {"steps": ["imports"]}, "step_lines"),
    ],
)
def test_settings_that_do_not_fit_the_forecast_are_refused(plan, text, others, message):
    with pytest.raises(InputError, match=message):
        plan(text, **others)


@given(st.lists(st.integers(0, 2000), min_size=6, max_size=6))
@settings(max_examples=8, deadline=None, derandomize=True)
def test_the_same_plan_written_four_ways_has_one_balance(tmp_path_factory, values):
    cut, raw, works, outage, imports, exports = np.array(values) / 100
    own = 200 - cut - raw - works - outage
    transfers = {"imports": imports, "exports": exports}
    ways = [
        {"DO": 200, "sustainability": -cut, "raw water losses": raw, "treatment losses": works, "outage": outage}
        | transfers,
        {"WAFU own sources": own} | transfers,
        {"WAFU own sources": own, "Total WAFU": own + imports - exports},
        {"water_available": own + imports - exports, "outage": outage} | transfers,
    ]
    for lines in ways:
        path = tmp_path_factory.mktemp("plan") / "f.csv"
        pd.DataFrame([{"year": 2030, "demand": 150} | lines]).round(2).to_csv(path, index=False)
        assert judged(read_plan(forecast=(path, {}))).annual.final == pytest.approx(own + imports - exports - 150)


def test_a_line_beside_a_whole_figure_is_named_and_not_taken_off_again(plan):
    own = plan("year,demand,water_available,outage,peak_demand,peak_water_available\n2030,80,90,3,100,95")
    assert own.already_counted == ["outage"] and not own.lacks_outage
    assert (judged(own).annual.final, judged(own).peak.final) == (10, -5)


def test_a_total_that_shows_a_missing_line_is_found(plan):
    text = "year,demand,DO,outage,WAFU,balance\n2030,90,100,3,97.01,7\n2035,95,100,3,{},{}"
    assert totals(plan(text.format(97, 2))).differing == []
    found = totals(plan(text.format(93, -2)))
    assert found.differing == ["water_available", "balance"] and found.earlier_deficit == 2035
    assert found.worst[["total", "year", "difference"]].tolist() == ["water_available", 2035, 4]


@pytest.mark.parametrize(("total", "used", "differing"), [(3, 3, []), (5, 5, ["losses"]), (2, 3, ["losses"])])
def test_losses_are_not_added_to_their_own_parts(plan, total, used, differing):
    own = plan(f"year,demand,DO,raw water losses,treatment losses,losses\n2030,90,100,1,2,{total}")
    assert judged(own).annual.final == 10 - used and totals(own).differing == differing


@pytest.mark.parametrize("columns", [{}, {"demand": "Into supply (dry year)"}])
def test_a_table_laid_out_for_publication(tmp_path, columns):
    years = ["2030-31", "2031-2032", "2032/33", "2033-34", "2099-100", "2100-101"]
    rows = {
        columns.get("demand", "Distribution input"): [50, 51, 52.5],
        "WAFU (own sources)": [60, 58, 55],
        "Total WAFU": [59, 57, 56],
        "Target headroom": [4, 4.25, 4.5],
        "Supply demand balance": [5, 1.75, -1],
    }
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Balance")
    for row in (["Invented Water: baseline"], [], ["Zone", None, "Hill"], [None] * 6 + ["First 25 years"]):
        sheet.append([None, *row])
    sheet.append([None, "No.", "Item", "Where it comes from", "Units", "Decimals", None, *years])
    for number, (name, values) in enumerate(rows.items(), 1):
        sheet.append(
            [None, number, name, f"Sheet 4 of the company's own plan\nRow {number}BL", "Ml/d", 2, None, *values]
        )
    for row in ([], [None, "Notes on the items"], [None, 1, "What is put into supply in a dry year"]):
        sheet.append(row)
    book.save(tmp_path / "plan.xlsx")
    own = read_plan(forecast=(tmp_path / "plan.xlsx", {"sheet": "Balance", "columns": columns}))
    assert judged(own).annual.table[["year", "balance"]].to_numpy().tolist() == [[2030, 5], [2031, 1.75], [2032, -1]]
    assert totals(own).names == ["balance"] and not (totals(own).differing or own.unused)


@pytest.mark.parametrize(("sheet", "first_deficit"), [("Table 4", 2022), ("Table 7", None)])
def test_a_published_plan_gives_its_printed_balance(samples, cautions, sheet, first_deficit):
    path = samples / "severn-trent-strategic-grid.xlsx"
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    printed = [cell.value for cell in book[sheet]["H11:AF11"][0]]
    book.close()
    own = read_plan(forecast=(path, {"sheet": sheet}))
    outlook = judged(own).annual
    assert own.forecast.years == list(range(2020, 2045)) and outlook.first_deficit == first_deficit
    assert outlook.table["balance"].tolist() == pytest.approx(printed, abs=0.005)
    assert not (totals(own).differing or own.unused or cautions)
