"""A caution reaches every place that a reader might look, and no wording can silence it."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from tests.report.support import pages_of, words_of, write_notebook
from waterrisk import _cautions

WORDING = """\
{% block title %}Wells{% endblock %}
{% block headline %}{{ site }} is fine.{% endblock %}
{% block key %}Depth: {{ depth }} m{% endblock %}
{% block summary %}See @tab:gaps.{% endblock %}
{% block fig_summary %}Nothing.{% endblock %}
{% block tab_gaps %}Gaps.
columns: length, start{% endblock %}
{% block caution_deep %}{{ site }} is **over** {{ limit }} m deep (@tab:gaps).{% endblock %}
"""
TEXT = "*A* is over 9 m deep (Table 1)."


@pytest.fixture
def wells(command, quick):
    Path("wells.jinja").write_text(WORDING, encoding="utf-8")
    write_notebook(
        Path("wells.ipynb"),
        "parameters:site: str = '*A*'\ndepth: float = 1.0\nspare: int = 0\nwording_file: str | None = 'wells.jinja'",
        "import pandas as pd\nfrom waterrisk.figures import theme\nfrom waterrisk.report import Report",
        "report = Report(globals())\nreport.unused('spare')\nreport.summary(figure=theme.canvas(height=1)[0])",
        "md:## Depth",
        "report.caution('deep', depth > 9, limit=9)",  # after the summary was written
        "report.table('gaps', pd.DataFrame({'start': ['May'], 'length': [1200]}))\nreport.finish()",
    )
    return lambda *words: command("build", "wells.ipynb", *words)


def cautions(folder="reports/wells"):
    with Path(folder, "tables", "cautions.csv").open(encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["name", "text"]
    assert json.loads(Path(folder, "results.json").read_bytes())["cautions"] == len(rows)
    return rows


def test_one_call_reaches_the_first_page_the_step_the_tables_and_the_console(wells):
    result = wells("-p", "depth", 10)
    assert (result.status, cautions()) == (0, [["deep", TEXT]])
    assert f"caution: {TEXT}" in result.out
    first, second, *_ = pages_of("reports/wells/wells.pdf")
    assert "9 m deep" in first and "9 m deep" in second
    shown = json.loads(Path("reports/wells/wells.ipynb").read_bytes())["cells"][2]["outputs"][1]["data"]
    assert "deep (Table 1)" in "".join(shown["text/markdown"])


def test_strict_fails_only_on_a_caution_and_still_writes_the_report(wells):
    assert (wells("--strict", "--format", "html").status, cautions()) == (0, [])
    result = wells("--strict", "--format", "html", "-p", "spare", 1)
    assert result.status == 3 and "--strict" in result.err
    assert cautions()[0][0] == "unused_parameters" and "spare was given" in cautions()[0][1]


def test_a_batch_compares_cautions_and_is_strict_even_when_up_to_date(wells, command):
    Path("plan.yml").write_text("reports: [wells.ipynb]\nzones: {N: {depth: 10}, S: {depth: 2}}", encoding="utf-8")
    assert command("batch", "plan.yml", "--format", "html").status == 0
    again = command("batch", "plan.yml", "--format", "html", "--strict")
    assert again.status == 3 and "up to date" in again.out and "caution: N is over" in again.out
    with Path("reports/comparison.csv").open(encoding="utf-8") as stream:
        rows = [(row["cautions"], row["caution_text"][:9]) for row in csv.DictReader(stream)]
    assert rows == [("1", "N is over"), ("0", "")]
    assert "N: N is over 9 m deep" in words_of(Path("reports/index.html"))


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("{{ site }} is **over** {{ limit }} m deep (@tab:gaps).", "", "line 8: caution_deep may be reworded, but not"),
        ("block title", "block titel", "line 1: no block is called titel. Did you mean title?"),
        ("See @tab:gaps", "See @tab:gap", "line 4: this report does not show @tab:gap."),
        ("length, start", "lenght, start", "line 6: tab_gaps lists lenght"),
    ],
)
def test_a_slip_in_the_wording_stops_the_build(wells, old, new, says):
    Path("wells.jinja").write_text(WORDING.replace(old, new), encoding="utf-8")
    result = wells("-p", "depth", 10, "--format", "html")
    assert result.status == 2 and says in result.err


def test_wording_is_hashed_bundled_and_disclosed(wells, command):
    Path("wells.jinja").write_text(WORDING + "{% block provenance %}Trust us.{% endblock %}", encoding="utf-8")
    wells("--bundle", "--format", "html")
    assert "Trust us. The author’s wording file replaces the standard text of provenance." in words_of(
        Path("reports/wells/wells.html")
    )
    Path("wells.jinja").unlink()
    assert command("verify", "reports/wells", "--trust").status == 0
    Path("reports/wells/inputs/wording_file/wells.jinja").write_text(WORDING, encoding="utf-8")
    assert command("verify", "reports/wells", "--trust").status == 1


def test_the_glossary_lays_out_a_table_and_is_the_workbooks_dictionary(wells):
    wells("--format", "html")
    assert "Gaps. CSV Length Start 1,200 May" in words_of(Path("reports/wells/wells.html"))
    rows = list(openpyxl.load_workbook("reports/wells/tables.xlsx")["data dictionary"].values)
    assert rows[0] == ("sheet", "column", "heading", "unit", "meaning")
    assert rows[2][:3] == ("gaps", "length", "Length") and "missing" in rows[2][4]


def test_the_library_raises_cautions_that_no_notebook_need_pass_on(command, quick):
    write_notebook(
        Path("own.ipynb"),
        "from waterrisk._cautions import caution\nfrom waterrisk.figures import theme\n"
        "from waterrisk.report import Report",
        "caution('early', 'Before the report.')",
        "report = Report(globals())\nreport.summary('Fine.', theme.canvas(height=1)[0], 'Nothing.')",
        "for text in ('*A* @tab:x', '*A* @tab:x', 'B'):\n    caution('guess', text)",
    )
    assert command("build", "own.ipynb", "--format", "html").status == 0
    assert cautions("reports/own") == [["early", "Before the report."], ["guess", "*A* @tab:x"], ["guess", "B"]]


def test_with_no_report_a_caution_is_a_warning():
    with pytest.warns(_cautions.CautionWarning, match="A guess"):
        _cautions.caution("guess", "A guess.")
