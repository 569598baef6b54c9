"""A known table of each kind, saved in random mixtures of forms, gives the same values or a refusal that says why."""

import csv
import datetime
import gzip
import io
import re
import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs import balance, components, markov
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.outage import read_outage_log
from waterrisk.inputs.outage_register import read_outage_register
from waterrisk.inputs.rain import read_rain
from waterrisk.inputs.tables import Column, read_table

UNITS = {"Ml/d": 1, "KLD": 1e-3, "m3/d": 1e-3, "l/s": 0.0864, "AFY": 1.23348183754752 / 365.25, "US MGD": 3.785411784}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", "%Y-%j"]
FEET = [["Approved", "Planning team", "12/03/2026"], ["1. Rounded, as agreed"], ["2", "See the main report"], ["# end"]]
# The only refusals allowed: what the forms leave truly open.
OPEN = "a thousand times that|can be read in two ways"


def at(day, hour=0, minute=0):
    return datetime.datetime(2020, 3, day, hour, minute)


def hours(count):
    return [at(13) + datetime.timedelta(hours=step) for step in range(count)]


def states(path):
    path.write_text("state,loss\nUp,0\nPart,0.5\nDown,1", encoding="utf-8")
    return markov.read_states(path).frame


def read_oxygen(path):
    columns = [Column("option"), Column("date", "datetime"), Column("dissolved_oxygen", "number", unit="mg/l")]
    return read_table(path, columns).frame


# For each kind: how it is read, its headings (* marks a rate in Ml/d) and its rows.
KINDS = {
    "flow": (
        lambda path: read_flow(path).values.reset_index(),
        "date *flow",
        [[at(12).date(), 1250.0], [at(13).date(), 987.0], [at(14).date(), None], [at(15).date(), 1003.5]],
    ),
    "rain": (
        lambda path: read_rain(path, "mm").values.reset_index(),
        "date rain",
        [[time, [0.0, 1.2, None, 0.25][step % 4]] for step, time in enumerate(hours(6))],
    ),
    "outage log": (
        lambda path: read_outage_log(path, "2020-01-01", "2020-12-31").events,
        "source reason start end *reduced_to *deployable_output",
        [
            ["Works A", "Algae", at(2, 22), at(14, 3, 30), 450.0, 1200.0],
            ["Works A", "Power", at(20, 6), None, 0.0, 1200.0],
        ],
    ),
    "outage register": (
        lambda path: read_outage_register(path).register,
        "source reason month frequency magnitude duration *deployable_output exclusive_group",
        [["A", "Algae", "Jul", "0.3", "20", "25", 60.0, None], ["B", "Algae", "Jul", "0.2", "10", "5", 1060.5, None]],
    ),
    "forecast": (
        lambda path: balance.read_forecast(path).frame,
        "year *demand *losses",
        [["2025/26", 990.0, 10.0], ["2027/28", 1350.0, 12.0], ["2030/31", 1410.0, 14.5]],
    ),
    "components": (
        lambda path: read_table(path, components._COLUMNS).frame,
        "name year distribution *low *mode *high *sd covered_by",
        [
            ["Climate", None, "triangular", -55.0, 0.0, 70.0, None, "climate"],
            ["Meters", "2030", "normal", *[None] * 3, 8.0, None],
        ],
    ),
    "scenarios": (
        lambda path: read_table(path, [Column("name"), Column("weight", "number"), Column("factor", "number")]).frame,
        "name weight factor",
        [["Low", 0.25, 0.96], ["Central", 0.5, 1.0], ["High", 0.25, 1.05]],
    ),
    "states": (
        lambda path: markov.read_states(path).frame,
        "state loss severity",
        [["Up", 0.0, None], ["Down", 1.0, None]],
    ),
    "transitions": (
        lambda path: markov.read_transitions(path, states(path.with_name("states"))).frame,
        "from_state to_state rate",
        [["Up", "Part", 0.002], ["Up", "Down", 0.0005], ["Part", "Up", 1.5], ["Down", "Up", 2.0]],
    ),
    "river quality": (read_oxygen, "option date dissolved_oxygen", [["Tank", time, 7.25] for time in hours(3)]),
}


@dataclass
class Form:
    container: str = "text"
    packing: str = ""
    separator: str = ","
    marks: tuple = ("", ".")  # for thousands, and the decimal mark
    encoding: str = "utf-8"
    date: str = "%Y-%m-%d"
    clock: str = "%H:%M"
    clock_apart: bool = False
    nothing: str = ""
    ditto: str = ""
    unit: str = "Ml/d"
    unit_in: str = "heading"
    title: tuple = ()
    foot: tuple = ()
    total: bool = False
    shout: bool = False


FORMS = st.builds(
    Form,
    container=st.sampled_from(["text", "text", "text", "workbook", "1904"]),
    packing=st.sampled_from(["", "gzip", "zip"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    date=st.sampled_from(DATES),
    clock=st.sampled_from(["%H:%M", "%H%M", "%I:%M %p", "%H:%M:%S"]),
    clock_apart=st.booleans(),
    nothing=st.sampled_from(["", "n/a", "-", "N/A", "–"]),
    ditto=st.sampled_from(["", '"', "ditto"]),
    unit=st.sampled_from(list(UNITS)),
    unit_in=st.sampled_from(["heading", "row", "title"]),
    title=st.sampled_from([(), (["Northern zone"], []), (["# exported"], ["Zone:", "North"])]),
    foot=st.lists(st.sampled_from(FEET), max_size=2),
    total=st.booleans(),
    shout=st.booleans(),
)


def cells_of(form, headings, rows):
    """The table as rows of cells, with numbers and dates as text unless it is for a workbook."""

    def written(value):
        if value is None:
            return form.nothing
        if form.container != "text" or isinstance(value, str):
            return value
        if isinstance(value, float):
            return f"{value:,.12g}".translate({44: form.marks[0], 46: form.marks[1]})
        return f"{value:{form.date} {form.clock}}" if isinstance(value, datetime.datetime) else f"{value:{form.date}}"

    columns, title = [], list(form.title)
    for heading, values in zip(headings.split(), zip(*rows, strict=True), strict=True):
        name = heading.lstrip("*").replace("_", " ").upper() if form.shout else heading.lstrip("*")
        unit = form.unit if heading[0] == "*" else ""
        values = [value and value / UNITS[unit] for value in values] if unit else list(values)
        total = sum(filter(None, values)) if any(isinstance(value, float) for value in values) else ""
        total = float(total) if total != "" else ""
        name += f" ({unit})" if unit and form.unit_in == "heading" else ""
        if form.clock_apart and isinstance(values[0], datetime.datetime):
            columns.append([name, "", *(written(value and value.date()) for value in values), ""])
            times = (f"{value:{form.clock}}" if value else form.nothing for value in values)
            columns.append(["time" if heading == "date" else f"{name} time", "", *times, ""])
            continue
        same = [form.ditto and isinstance(a, str) and a == b for a, b in zip(values, [None, *values], strict=False)]
        cells = (form.ditto if repeat else written(value) for value, repeat in zip(values, same, strict=True))
        columns.append([name, unit, *cells, written(total)])
    top, units, *body, totals = map(list, zip(*columns, strict=True))
    if form.unit_in == "title" and any(units):
        title.append([f"Values in {form.unit}"])
    under = [units] if form.unit_in == "row" and any(units) else []
    return [*title, top, *under, *body, *[totals] * form.total, *([[], *form.foot] if form.foot else [])]


def saved(form, rows):
    if form.container == "text":
        csv.writer(text := io.StringIO(), delimiter=form.separator).writerows(rows)
        content = text.getvalue().encode(form.encoding)
    else:
        options = {"in_memory": True, "date_1904": form.container == "1904", "default_date_format": "dd/mm/yyyy hh:mm"}
        with xlsxwriter.Workbook(stream := io.BytesIO(), options) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        content = stream.getvalue()
    if form.packing == "zip":
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            archive.writestr("table", content)
        return stream.getvalue()
    return gzip.compress(content) if form.packing else content


@pytest.mark.parametrize("kind", KINDS)
def test_any_mixture_of_forms_gives_the_same_values(kind, tmp_path, cautions):
    reader, headings, rows = KINDS[kind]

    def read(form):
        (tmp_path / "table").write_bytes(saved(form, cells_of(form, headings, rows)))
        return reader(tmp_path / "table").drop(columns=["row", "rows"], errors="ignore").reset_index(drop=True)

    plain, outcomes = read(Form()), []
    assert len(plain) >= len(rows)

    @settings(max_examples=25)
    @given(FORMS)
    def check(form):
        if kind == "outage register":  # a unit in its title would speak for the magnitudes too
            form.unit_in = form.unit_in.replace("title", "heading")
        cautions.clear()
        try:
            frame = read(form)
        except InputError as error:
            assert re.search(OPEN, str(error)), error
            outcomes.append(False)
        else:
            # Between commas, 1.350 meant as thousands can only be queried.
            queried = (form.separator, form.marks[0]) == (",", ".") and re.search(OPEN, str(cautions))
            if not queried:
                pd.testing.assert_frame_equal(frame, plain, rtol=1e-9)
            outcomes.append(not queried)

    check()
    assert np.mean(outcomes) > 0.75
