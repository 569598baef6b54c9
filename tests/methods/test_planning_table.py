import io
import re

import openpyxl
import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.inputs.plan import read_plan
from waterrisk.methods.balance import Outlook, Verdict, balance_table
from waterrisk.methods.planning_table import PlanningTable
from waterrisk.report._common import _blocks
from waterrisk.report._render._spreadsheets import workbook

BY_LINES = (
    "year,demand,DO,sustainability,raw water losses,treatment losses,losses,outage,imports,exports,target_headroom,"
    "peak demand,peak DO\n2030,100,125,0,1,2,3.5,3,4,1,5,120,140\n2060,110,125,-15,1,2,3.5,3,4,1,8,135,140"
)
WHOLE = "year,demand,water_available,target_headroom\n2030,100,121.5,5\n2060,110,106.5,8"
SCHEMES = "name,year,kind,amount\nWell,2040,supply,6\nMeters,2035,demand,2.5"


@pytest.fixture
def planning(tmp_path):
    def make(text, references=None):
        for name, content in (("f.csv", text), ("s.csv", SCHEMES)):
            (tmp_path / name).write_text(content, encoding="utf-8")
        plan = read_plan(forecast=(tmp_path / "f.csv", {}), schemes=(tmp_path / "s.csv", {}))
        annual = balance_table(plan.annual())
        peak = Outlook(balance_table(plan.peak(annual))) if plan.has_peak else None
        return PlanningTable(Verdict(Outlook(annual), peak, plan.schemes), plan.forecast.frame, references or {})

    return make


def worked_out(sheet, address):
    """A cell's value from the inputs alone."""
    value = sheet[address].value
    if not isinstance(value, str):
        return value
    terms = re.findall(r"([-+=])([A-Z]+\d+)", value)
    return sum(worked_out(sheet, cell) * (-1 if sign == "-" else 1) for sign, cell in terms)


@pytest.mark.parametrize("text", [BY_LINES, WHOLE])
def test_the_formulas_give_the_stored_values_and_follow_an_edit(planning, text):
    made = planning(text, {"demand": "=1+1"})
    table = made.table
    sums = [[row, list(terms.items())] for row, terms in made.sums.items()]
    content = workbook({"plan": {"caption": "", "data": _blocks.data(table) | {"sums": sums}}}, "")
    sheet = openpyxl.load_workbook(io.BytesIO(content))["plan"]
    stored = pd.read_excel(io.BytesIO(content), "plan", engine="openpyxl").iloc[:, 5:].to_numpy()
    found = [[worked_out(sheet, cell.coordinate) for cell in row] for row in sheet.iter_rows(min_row=2, min_col=6)]
    assert stored == pytest.approx(table.iloc[:, 5:].to_numpy()) and found == pytest.approx(stored)

    row = {line: place + 2 for place, line in table.loc[table["period"] == "Annual average", "line"].items()}
    assert [worked_out(sheet, f"AJ{row[line]}") for line in ("balance", "final_balance")] == [-11.5, -3]
    sheet[f"AJ{row['demand']}"] = 100.0
    assert worked_out(sheet, f"AJ{row['final_balance']}") == 7
    assert (sheet[f"D{row['demand']}"].value, sheet[f"D{row['demand']}"].data_type) == ("=1+1", "s")


def test_references_are_the_users_own(planning):
    table = planning(BY_LINES, {"balance": "18BL", "final_balance": "18FP", "peak_balance": "P18"}).table
    assert [each for each in table["reference"] if each] == ["18BL", "18FP", "P18", "18FP"]
    with pytest.raises(InputError, match=r"row_references.*final_balance"):
        planning(BY_LINES, {"final balanse": "18FP"})


def test_the_page_shows_each_first_deficit(planning):
    made = planning(BY_LINES)
    verdict = made.verdict
    assert {2030, 2060, verdict.annual.first_deficit, verdict.remaining} <= set(made.printed_years)
    assert len(made.printed_years) <= 7 and "Climate change" not in set(made.extract["description"])
