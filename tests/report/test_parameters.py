import datetime
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.report.support import write_notebook
from waterrisk import InputError
from waterrisk.report import build
from waterrisk.report._common import _yaml
from waterrisk.report._common._parameters import convert, declarations, refuse_unknown


def converted(annotation, value):
    return convert(declarations(f"x: {annotation} = None")["x"], value)


def test_a_declaration_gives_the_type_default_meaning_unit_and_group():
    found = declarations(
        "## Zone\n"
        "capacity: float = 1_000.0  # Gross storage [Ml]\n"
        "# Names of the stages,\n"
        "# mildest first\n"
        'stages: list[str] = [\n    "a # b",\n]\n'
        "## Method\n"
        "seed = 1\n"
    )
    assert [(each.annotation, each.default, each.meaning, each.unit, each.group) for each in found.values()] == [
        ("float", 1000.0, "Gross storage", "Ml", "Zone"),
        ("list[str]", ["a # b"], "Names of the stages, mildest first", "", "Zone"),
        ("int", 1, "", "", "Method"),
    ]


def test_reading_declarations_runs_no_code():
    with pytest.raises(InputError, match="default of x is an expression"):
        declarations("x: float = 1 / 0")
    assert converted("int.no_such_method()", "text") == "text"


@pytest.mark.parametrize(
    ("annotation", "value", "expected"),
    [
        ("str", "007", "007"),
        ("str | None", "007", "007"),
        ("str | None", "no", "no"),
        ("str | None", "[draft]", "[draft]"),
        ("str | None", "None", None),
        ("str | None", Path("a.csv"), "a.csv"),
        ("str", datetime.date(2027, 3, 1), "2027-03-01"),
        ("str", None, ""),
        ("int", "010", 10),
        ("int", "1e3", 1000),
        ("int", "12345678901234567890", 12345678901234567890),
        ("int", np.int64(4), 4),
        ("float", "110_000", 110000.0),
        ("float", "−1e-4", -1e-4),
        ("float", 3, 3.0),
        ("float | None", "", None),
        ("bool", "Yes", True),
        ("bool", "off", False),
        ("Literal['a4', 'letter']", "A4", "a4"),
        ("Literal[1, 2]", "2", 2),
        ("list[float]", "[32, 40]", [32.0, 40.0]),
        ("list[float]", "[32,400]", [32.0, 400.0]),
        ("list[float]", "32", [32.0]),
        ("list[float]", np.array([1, 2]), [1.0, 2.0]),
        ("list[float]", (1, 2), [1.0, 2.0]),
        ("list[float]", None, []),
        ("float | list[float]", "[1]", [1.0]),
        ("dict[str, str]", "{sheet: , decimal: ','}", {"decimal": ","}),
        ("dict[int, float]", "{2030: 5}", {2030: 5.0}),
        (
            "dict[str, str | dict[str, str]]",
            "{sheet: 2, columns: {flow: 07}}",
            {"sheet": "2", "columns": {"flow": "07"}},
        ),
        ("list[dict[str, str | float]]", "[{name: 007, below: 0.50}]", [{"name": "007", "below": "0.50"}]),
        ("list[dict[str, str | float]]", "[{name: I, below: 0.5}]", [{"name": "I", "below": 0.5}]),
    ],
)
def test_values_take_their_declared_type(annotation, value, expected):
    assert repr(converted(annotation, value)) == repr(expected)


@pytest.mark.parametrize(
    ("annotation", "value", "cure"),
    [
        ("float", "ten", "Give a number"),
        ("float", "nan", "Give a number"),
        ("float", True, "Give a number"),
        ("float", None, "x is empty"),
        ("float", "1,250", "no separators"),
        ("float", "5%", "Give a number"),
        ("int", "2.5", "whole number"),
        ("bool", "maybe", "true or false"),
        ("Literal['a4', 'letter']", "a3", "one of a4, letter"),
        ("list[float]", "32, 40", "list of numbers in square brackets"),
        ("list[float]", "[32, forty]", "x, value 2, is 'forty'. Give a number."),
        ("list[dict[str, float | list[float]]]", "[{below: [0.4, 5%]}]", "x, value 1, below, value 2, is '5%'"),
        ("list[float]", "[32, 40", "x.*close every bracket"),
        ("list[float]", "[1,250.5, 2]", "thousands"),
        ("dict[str, str]", "sheet", "mapping"),
        ("str", ["a"], "Give text"),
    ],
)
def test_a_wrong_value_is_named_with_its_cure(annotation, value, cure):
    with pytest.raises(InputError, match=cure):
        converted(annotation, value)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="no parameter called capcity. Did you mean capacity"):
        refuse_unknown(["capcity"], ["capacity", "demand"])


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_numbers_survive_a_parameter_file(numbers):
    assert converted("list[float]", _yaml.parse(_yaml.inline(numbers))) == numbers


@given(st.text(st.characters(categories=["L", "N", "P", "S"], include_characters=" ")))
def test_text_survives_a_parameter_file(text):
    assert converted("str", _yaml.parse(f"x: {_yaml.inline(text)}")["x"]) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_parameter_file_is_read_as_editors_save_it(tmp_path, encoding, newline):
    path = tmp_path / "p.yml"
    path.write_bytes(
        newline.join(["# Zone", "site: Dŵr 007\t", "date:\xa02027-03-01", "draft: no", ""]).encode(encoding)
    )
    assert _yaml.read(path) == {"site": "Dŵr 007", "date": "2027-03-01", "draft": "no"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\na: 2", "line 2: a is given twice"),
        (b"a:\n\tb: 2", "line 2.*spaces, not tabs"),
        (b'a: "C:\\data\\x.csv"', "backslashes in 'single quotes'"),
        (b"a: Zone: north", "line 1.*colon"),
        (b"a: 1\nb: caf\xe9", "line 2: the text is not UTF-8"),
        (b"a = 1", "one `name: value` on each line"),
        (b"a: &x [*x]", "nested without end"),
        (b"a: 1\n b: 2", "line 2.*indent"),
        (b"a: 1\nb: [1,250, 2,500]", "line 2.*thousands"),
    ],
)
def test_a_broken_parameter_file_is_explained(tmp_path, content, message):
    (tmp_path / "p.yml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        _yaml.read(tmp_path / "p.yml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site: Well #2\ntitle: Report #4 for the board", {"site": "Well #2", "title": "Report #4 for the board"}),
        ("site: Well #2 # the new one", {"site": "Well #2"}),
        ("site: #2 Well\ntitle: Well # 3\nx: Team #B", {"site": "#2 Well", "title": "Well # 3", "x": "Team #B"}),
        ("Well #2: {sources: [Pump #1, 'Pump #2']}", {"Well #2": {"sources": ["Pump #1", "Pump #2"]}}),
        ("site: Oxford #check\ntitle: Plan  #2\nx: Us # 2 of us", {"site": "Oxford", "title": "Plan", "x": "Us"}),
        ("a: 40 #2024\nb: x.csv #2024\nc: Ml/d #1\nd: no #1", {"a": "40", "b": "x.csv", "c": "Ml/d", "d": "no"}),
        ("a: [1] #2\nb: 'x' #2\nc: #2\n#3\nd: 2027-03-01 #4", {"a": ["1"], "b": "x", "c": None, "d": "2027-03-01"}),
    ],
)
def test_a_number_sign_in_a_name_is_not_a_comment(text, expected):
    assert _yaml.parse(text) == expected


@pytest.mark.parametrize("merge", ["*a", "[*a, *b]", "[*b, *a]"])
def test_anchors_merge_as_yaml_defines(merge):
    text = f"A: &a {{x: a, y: a}}\nB: &b {{x: b, z: b}}\nC:\n  y: c\n  <<: {merge}"
    assert _yaml.parse(text) == yaml.safe_load(text)
    with pytest.raises(InputError, match="line 5: << merges mappings"):
        _yaml.parse(text.replace(f"<<: {merge}", "<<: a"))


@pytest.mark.filterwarnings("error")
def test_a_mapping_with_numbers_for_keys_is_not_taken_to_have_changed(tmp_path, quick):
    cells = [
        "parameters:site: str = ''\nby_year: dict[int, float] = {}  # fmt: skip",
        "from waterrisk.report import Report",
    ]
    notebook = write_notebook(tmp_path / "own.ipynb", *cells, "Report(globals()).finish()")
    folder = build(notebook, {"by_year": {2030: 95}}, out=tmp_path, formats=["html"])
    assert "fmt" not in (folder / "tables" / "parameters.csv").read_text(encoding="utf-8")
