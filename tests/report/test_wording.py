"""Wording files: how blocks are filled in, what a company may change, and how its slips are named."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk import InputError, resources
from waterrisk.report._display import _glossary, _templates
from waterrisk.report._display._wording import Wording, as_text


@pytest.fixture
def worded(tmp_path):
    def make(text, name="", **values):
        (tmp_path / "ours.jinja").write_bytes(text if isinstance(text, bytes) else text.encode())
        wording = Wording(name, str(tmp_path / "ours.jinja"))
        wording.values.update(values)
        return wording

    return make


def block(text):
    return f"{{% block b %}}{text}{{% endblock %}}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{ 0.051 | percent }}, {{ 0.02 | one_in }}, {{ 1 | count('year') }}", "5.1%, 1 in 50, 1 year"),
        ("{{ flows | join }}; {{ flows | span('number', '.1f') }}", "3, 1 and 2.5; 1.0 to 3.0"),
        ("{{ flows | select('gt', 2) | length }} {{ flows | last }} {{ -0.01 | number('.1f') }}", "2 2.5 0.0"),
        ("{{ day | date('%d %B %Y') }}, {{ day | season_of(6) }}", "1 October 1930, 1930–31"),
        ("{% for row in frame | rows %}{{ row.index }}={{ row.q }} {% endfor %}", "0=3 1=1 2=2.5"),
        ("{{ frame | length }} {{ (frame | first).q }}", "3 3"),
        ("{{ 12.345 | beside(50) }} {{ 12.345 | beside(9800) }} {{ 0.0004 | p_value }}", "12.35 12 p < 0.001"),
    ],
)
def test_filters_write_values_as_prose_does(worded, text, expected):
    flows = pd.Series([3, 1, 2.5], name="q")
    assert worded(block(text), flows=flows, frame=flows.to_frame(), day=pd.Timestamp(1930, 10, 1)).text("b") == expected


def test_only_a_blank_line_in_the_file_starts_a_paragraph(worded):
    text = "\n  One\n{% if no %}Never.{% endif %}\n  {% if not no %}\n , two.\n{% endif %}\n\nThree.\n"
    assert worded(block(text), no=False).markdown("b") == "One, two.\n\nThree."


def test_a_macro_is_a_filter_too_and_hides_no_value(worded):
    macro = "{% macro rate(x) %}\n{{ x }} {{ unit }}\n{% endmacro %}"
    wording = worded(macro + block("{{ rate(rate) }}; {{ [1, 2] | map('rate') | join }}"), rate=5, unit="Ml/d")
    assert wording.text("b") == "5 Ml/d; 1 Ml/d and 2 Ml/d"
    wording.values["unit"] = "l/s"
    assert wording.text("b").startswith("5 l/s")


def test_users_text_reaches_markdown_inert_by_every_route(worded):
    routes = ["x", "m(x)", "m('') ~ x", "[x, m(x)] | join(x)", "[x] | sentences", "x | code", "m(x) | capitalize"]
    wording = worded("{% macro m(y) %}{{ y }}{% endmacro %}" + block("".join(f"{{{{ {r} }}}}" for r in routes)))

    @given(st.text("*_`$<>[]()@:#&;|\\!\n\x1f {}%", min_size=1))
    def check(text):
        wording.values["x"] = text
        assert not re.sub(r"&#\d+;| ", "", wording.markdown("b"))

    check()
    wording.values["x"] = "R&amp;D *1*"
    assert as_text(wording.markdown("b")).startswith("R&amp;D *1*")


def test_a_colon_in_a_value_does_not_split_a_key(worded):
    assert worded(block("Risk at {{ x }}: {{ x }}\n"), x="a: b").lines("b") == [("Risk at a: b", "a: b")]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("{{ frame.to_csv('stolen.csv') }}", "runs no code"),
        ("{{ '{0.__class__}'.format(frame) }}", "runs no code"),
        ("{% set f = frame.to_csv %}{{ f('stolen.csv') }}", "f is no macro"),
        ("{{ frame.__class__ }}", "unsafe"),
        ("{{ [frame] | map(attribute='__class__') | first }}", "unsafe"),
        ("{{ frame | attr('to_csv') }}", "attr is no macro or filter"),
        ("{{ frame.sum }}", "a function, not a value"),
        ("{{ range(9) }}", "range is no macro"),
        ("{% include 'other' %}", "other files"),
        ("{{ 9 ** 9 }}", "such sums"),
        ("{{ 'a' * 9 }}", "for numbers"),
        ("{{ fram }}", "no value called fram here. Did you mean frame?"),
        ("{{ fit.scal }}", "no attribute 'scal'"),
        ("{% if false %}{{ 1 | precent }}{% endif %}", "Did you mean percent?"),
        ("{{ frame", "Correct the tag"),
        ("{% if frame is tall %}{% endif %}", "tall"),
        ("{% endblock %}{% block b %}", "on line 1 too"),
        ("{% endblock %}stray{% block c %}", "outside any block"),
    ],
)
def test_a_slip_is_named_by_its_line_and_no_code_runs(worded, tmp_path, monkeypatch, text, says):
    monkeypatch.chdir(tmp_path)
    values = {"frame": pd.DataFrame({"a": [1]}), "fit": SimpleNamespace(scale=np.float64(1))}
    with pytest.raises(InputError, match=r"wording_file \(ours.jinja\), line 4: ") as caught:
        worded(block(f"\nFine.\n\n{text}"), **values).markdown("b")
    assert says in str(caught.value)
    assert not (tmp_path / "stolen.csv").exists()


def test_a_fault_inside_a_supplied_macro_is_laid_at_the_line_that_called_it(worded):
    with pytest.raises(InputError, match="line 2"):
        worded(block("\n{{ 'text' | rate }}"), "reservoir").markdown("b")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_what_notepad_saves(worded, encoding):
    assert worded(block("Dŵr\r\n\r\nGlas").encode(encoding)).markdown("b") == "Dŵr\n\nGlas"
    with pytest.raises(InputError, match="line 2: this is not UTF-8"):
        worded(block("\nm³").encode("cp1252"))


@pytest.mark.parametrize("path", sorted(resources._WORDING.glob("*.jinja")), ids=lambda path: path.stem)
def test_supplied_wording_compiles_and_a_copy_of_it_replaces_nothing(worded, path):
    copy = "\n".join(source.text for source in _templates.supplied(*dict.fromkeys([path.stem, "common"])))
    assert worded(copy, path.stem).replaced == []
    assert worded(copy.replace("## References", "## Sources"), path.stem).replaced == ["references_heading"]


def test_the_glossary_declares_each_column_once_and_gives_it_a_meaning():
    keys = [entry[:3] for entry in _glossary.entries()]
    assert [key for key in keys if keys.count(key) > 1] == []
    assert [entry.column for entry in _glossary.entries() if not (entry.heading and entry.meaning)] == []
