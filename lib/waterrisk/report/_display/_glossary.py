"""The glossary of columns, and tables laid out from it."""

import csv
import functools
import re
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from waterrisk import resources
from waterrisk.checks import suggestion
from waterrisk.report._common import _blocks
from waterrisk.report._common._blocks import Block
from waterrisk.report._display._wording import Wording, as_text

_LAYOUT = re.compile(r"^(columns|abreast):(.*)$", re.MULTILINE)


class Entry(NamedTuple):
    """A row of the glossary. `column`, `report` and `table` may hold a `*`, and the last two may be empty."""

    column: str
    report: str = ""
    table: str = ""
    heading: str = ""
    unit: str = ""
    format: str = ""
    meaning: str = ""


@functools.cache
def entries() -> list[Entry]:
    """The glossary, with the rows that apply most narrowly first."""
    with (resources._WORDING / "glossary.csv").open(encoding="utf-8", newline="") as stream:
        rows = [Entry(**row) for row in csv.DictReader(stream)]
    return sorted(rows, key=lambda row: ("*" in row.column, not row.table, not row.report, "*" in row.report))


class Layout:
    """One table of one report, as its wording and the glossary describe it."""

    def __init__(self, wording: Wording, report: str, table: str) -> None:
        self._wording, self._table = wording, table
        self._entries = [
            row for row in entries() if fnmatchcase(report, row.report or "*") and fnmatchcase(table, row.table or "*")
        ]
        block = wording.markdown(f"tab_{table}")
        self.caption = as_text(_LAYOUT.sub("", block))
        self._settings = {name: list(map(as_text, value.split(","))) for name, value in _LAYOUT.findall(block)}

    def dictionary(self, frame: Any) -> list[list[str]]:
        """The name, heading, unit and meaning of each column."""
        return [[str(name), *self._described(name)] for name in frame.columns]

    def view(self, frame: Any) -> Block:
        """The printed cells."""
        named = {str(name): name for name in frame.columns}
        chosen = [named.get(name, name) for name in filter(None, self._settings.get("columns", named))]
        columns, length = [self._column(frame, name) for name in chosen], len(frame)
        if self._settings.get("abreast") == ["2"] and length > 1:
            length = -(-length // 2)
            columns = [_part(column, start, length) for start in (0, length) for column in columns]
        return {"columns": columns, "length": length}

    def _entry(self, name: Any) -> Entry:
        unlisted = Entry(str(name), heading="{{ column | capitalize }}")
        return next((row for row in self._entries if fnmatchcase(str(name), row.column)), unlisted)

    def _fill(self, template: str, name: Any, **values: Any) -> str:
        return self._wording.phrase(template, f"glossary.csv, {name}", column=str(name).replace("_", " "), **values)

    def _described(self, name: Any) -> list[str]:
        entry = self._entry(name)
        return [self._fill(text, name) for text in (entry.heading, entry.unit, entry.meaning)]

    def _column(self, frame: Any, name: Any) -> Block:
        heading, unit, _ = self._described(name)
        if unit not in ("", "fraction") and unit.lower() not in re.split(r"[ ,()]", heading.lower()):
            heading = f"{heading} ({unit})"
        form = self._entry(name).format
        form = f"{{{{ value | {form} }}}}" if form in self._wording.filters else form
        if "{" not in form:
            if name not in frame:
                hint = suggestion(name, map(str, frame.columns))
                raise self._wording.slip(f"tab_{self._table}", f"lists {name}, which is no column. {hint}")
            return _blocks.column(heading, frame[name], list if form == "lines" else form or None)
        rows = frame.to_dict("records")
        cells = [
            "–" if _blocks.scalar(row.get(name, "")) is None else self._fill(form, name, value=row.get(name), row=row)
            for row in rows
        ]
        return _blocks.aligned(heading, [row.get(name) for row in rows], cells)


def _part(column: Block, start: int, length: int) -> Block:
    cells, pads = ([*column[key], blank][start : start + length] for key, blank in (("cells", ""), ("pads", 0.0)))
    return column | {"cells": cells, "pads": pads}
