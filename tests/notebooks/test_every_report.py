"""What holds for every report, including any that is added later."""

import json
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.report.support import SHORTER_STARTER, SMALL, pages_of, words_of
from waterrisk.report._build import _catalogue

pytestmark = pytest.mark.parametrize("report", _catalogue.names())


def cells_of(path, tag=None):
    cells = json.loads(Path(path).read_bytes())["cells"]
    return [cell for cell in cells if tag is None or tag in cell["metadata"].get("tags", [])]


def test_it_is_stored_without_outputs(report):
    cells = cells_of(_catalogue.find(report).path)
    assert not [cell["id"] for cell in cells if cell.get("outputs") or cell.get("execution_count")]


def test_its_parameters_are_explained_and_set_the_page_as_every_reports_do(report):
    notebook = _catalogue.find(report)
    assert notebook.title and notebook.purpose
    assert not [name for name, each in notebook.parameters.items() if not each.meaning or not each.group]
    ours, usual = (
        [each for each in source.parameters.values() if each.group == "Document"]
        for source in (notebook, _catalogue.find(SMALL))
    )
    assert ours == usual


def test_it_has_learning_goals_and_three_exercises_each_solved_in_code(report):
    path = _catalogue.find(report).path
    assert any(
        re.match(r"## Learning goals\s+.*- ", "".join(cell["source"]), re.S) for cell in cells_of(path, "teaching")
    )
    exercises, solutions = cells_of(path, "exercise"), cells_of(path, "solution")
    order = "".join(
        "E" if cell in exercises else "S" * (cell in solutions and cell["cell_type"] == "code")
        for cell in cells_of(path)
    )
    assert re.fullmatch("(ES+){3,}", order)


def test_it_reads_as_a_lesson(report):
    path = _catalogue.find(report).path
    texts = {kind: [] for kind in ("code", "markdown")}
    for cell in cells_of(path):
        if cell not in cells_of(path, "parameters"):
            texts[cell["cell_type"]].append("".join(cell["source"]))
    assert max(len(re.findall(r"(?m)^ *[^ #\n]", code)) for code in texts["code"]) <= 25
    assert not re.search(r"report\.(text|note|equation)\(", "".join(texts["code"]))
    prose = " ".join(texts["markdown"])
    tags = re.findall(r"\\tag\{(\d+)\}\s*\$\$\s*<!-- spoken", prose)
    assert tags == [str(number) for number in range(1, prose.count("\\tag") + 1)]
    assert len(prose.split()) >= 1200 and not re.search("@(fig|tab|eq):", prose)
    assert len(cells_of(path, "explore")) == 1
    for cell in cells_of(path, "solution"):
        assert "".join(cell["source"]).startswith(("<details>", "with report.solution():"))


def test_plain_papermill_runs_it_and_only_the_teaching_edition_teaches(report, command, shared_runs):
    with shared_runs():
        for edition, formats in {"teaching": "html,pdf", "submission": "html"}.items():
            result = command("build", report, "--edition", edition, "--format", formats, "--out", edition)
            assert (result.status, result.err) == (0, "")
    teaching, submission = Path("teaching", report, report), Path("submission", report, report)
    solved = [cell for cell in cells_of(f"{teaching}.ipynb", "solution") if cell["cell_type"] == "code"]
    assert solved and all(cell["execution_count"] for cell in solved)

    exercises = len(cells_of(f"{teaching}.ipynb", "exercise"))
    assert Path(f"{teaching}.html").read_text(encoding="utf-8").count("<details>") == exercises
    printed = " ".join(pages_of(f"{teaching}.pdf"))
    places = [printed.rindex(text) for text in ("Learning goals", f"Exercise {exercises}.", "Solution to exercise 1")]
    assert places == sorted(places)

    assert not re.search(r"Learning goals|Exercise \d|Solution to exercise", words_of(Path(f"{submission}.html")))
    assert '<pre class="sourceCode' not in Path(f"{submission}.html").read_text(encoding="utf-8")
    dictionary = openpyxl.load_workbook(submission.parent / "tables.xlsx", read_only=True)["data dictionary"]
    assert [row[:2] for row in dictionary.values if not row[4]] == []
    assert Path(teaching.parent, "results.json").read_bytes() == Path(submission.parent, "results.json").read_bytes()


def test_its_starter_builds(report, command, shared_runs):
    suggested = command("new", report, "my {zone} é").out.splitlines()[-1]
    with shared_runs():
        words = shlex.split(suggested.replace("\\", "/"))[1:]
        result = command(*words, *SHORTER_STARTER.get(report, ()), "--format", "html")
    assert (result.status, result.err) == (0, "")
    text = words_of(Path("reports", report, f"{report}.html"))
    assert "Agreement with the published study" not in text
