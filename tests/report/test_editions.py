"""What each edition prints of a lesson, and what JupyterLab shows of it."""

import base64
import json
import re
from pathlib import Path

import pytest

from tests.report.support import SMALL, pages_of, words_of, write_notebook
from waterrisk.report import build
from waterrisk.report._display import _explore

STEP = 'caption = "Total"\nreport.text(f"{caption} by Equation 3.")  # as it stands'
LESSON = [
    "md:# Lesson",
    "parameters:site: str = ''\nappendix: str = 'J'",
    "from waterrisk.report import Report\nreport = Report(globals(), title='T')",
    "md teaching:An aside. $$ a = 1 \\tag{1} $$",
    "md optional:Not this time. $$ b = 2 \\tag{2} $$",
    "report.results(quiet=1)",
    "md optional:This time. $$ c = 3 \\tag{3} $$\n<!-- spoken: c is three -->",
    STEP,
    "code explore:raise RuntimeError('sliders')",
    "md exercise:Add up.",
    "md solution:<details><summary>Solution</summary>\n\nCarry one.\n\n</details>",
    "code solution:with report.solution():\n    print('It is', 6 * 7)",
]


@pytest.fixture
def lesson(tmp_path):
    path = write_notebook(tmp_path / "lesson.ipynb", *LESSON)
    return lambda edition, *formats: build(path, out=tmp_path / edition, edition=edition, formats=["html", *formats])


def test_the_submission_keeps_the_steps_that_were_taken_and_numbers_their_equations(lesson, quick):
    folder = lesson("submission")
    text = words_of(folder / "lesson.html")
    assert re.search(r"This time\. c = 3 \(J-1\) Total by Equation J-1\.$", text)
    assert not re.search("aside|Not this|spoken|caption", text)
    assert b"Carry" not in (folder / "lesson.ipynb").read_bytes()


def test_the_teaching_edition_prints_cells_as_they_stand_and_skips_the_sliders(lesson):
    folder = lesson("teaching", "pdf")  # in a real kernel, which would stop at the sliders
    text = words_of(folder / "lesson.html")
    assert " ".join(STEP.split()) in text and "Total by Equation J-3." in text and "RuntimeError(" in text
    assert re.search(
        r"<details>(?!.*<details>).*Carry one.*It is 42", (folder / "lesson.html").read_text("utf-8"), re.S
    )
    *earlier, last = pages_of(folder / "lesson.pdf")
    assert "It is 42" in last and "Carry" not in "".join(earlier)

    (answer,) = json.loads((folder / "lesson.ipynb").read_bytes())["cells"][-1]["outputs"]
    assert "".join(answer["data"]["text/html"]).startswith("<details>") and "text/plain" not in answer["data"]


def test_a_students_copy_has_the_exercises_and_no_solution(lesson, quick, command):
    folder = lesson("student")
    assert "Exercise 1. Add up." in words_of(folder / "lesson.html")
    assert command("new", folder.parents[1] / "lesson.ipynb", "class", "--no-solutions").status == 0
    for path in (folder / "lesson.html", folder / "lesson.ipynb", Path("class/lesson.ipynb")):
        assert not re.search("Carry|It is", path.read_text("utf-8")) and "Add up" in path.read_text("utf-8")


def test_a_built_notebook_has_each_figure_in_a_form_that_needs_no_trust(tmp_path, quick):
    cells = json.loads((build(SMALL, out=tmp_path, formats=["html"]) / "small.ipynb").read_bytes())["cells"]
    (figure,) = [out["data"] for cell in cells for out in cell.get("outputs", []) if "image/svg+xml" in out["data"]]
    assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")


def test_sliders_start_at_the_defaults_and_call_again_when_moved():
    calls = []

    def look(depth_now=2.5, years=3):
        calls.append((depth_now, years))

    widget = _explore.sliders(look, {"depth_now": (0.0, 10.0), "years": (1, 9)})
    widget.kwargs_widgets[1].value = 7
    assert calls[-1] == (2.5, 7)
