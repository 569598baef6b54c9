"""Read a log, register or forecast from text or a workbook into a checked table."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _across, _dates, _files, _headings, _layout, _numbers
from waterrisk.inputs._reader._cells import HEAD, Exact, Row, Sheet, failed_formula, filled, is_value
from waterrisk.inputs._reader._source import FilePath, Options, Problem, Source, listed, quote, refuse
from waterrisk.inputs.units import _parse, _Unit

_RUNNING = {"ongoing", "on-going", "on going", "open", "continuing", "current", "present", "to date"}
_SPACING = re.compile(r"[\s_-]")
_ELAPSED = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_QUANTITIES = {"flow": "rate of flow", "time": "length of time"}
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "✔", "on", "ja", "oui", "wahr", "vrai"}
_NO = {"no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "falsch", "faux"}


@dataclass(frozen=True)
class Column:
    """A column that a file should have."""

    name: str
    kind: Literal["text", "number", "integer", "date", "datetime", "flag"] = "text"
    required: bool = True  # the column must exist
    blank: bool = False  # its cells may be empty
    aliases: Sequence[str] = ()  # other headings, best first; case, spacing and punctuation do not matter
    minimum: float | None = None
    maximum: float | None = None  # with a maximum of 1, a column headed "%" is divided by 100
    choices: Sequence[str] = ()
    unit: str | None = None  # values are converted to this from a unit in the heading, or else taken to be in it


@dataclass(frozen=True)
class Table:
    """A file's data under our column names, indexed by row number in the file."""

    frame: pd.DataFrame
    present: set[str]  # the columns that the file has; the others are all missing
    name: str
    notes: list[str]  # how the file was read and what was left out
    headings: dict[str, str] = field(default_factory=dict)  # the file's own heading for each column present
    unused: list[str] = field(default_factory=list)  # the headings of other columns that hold anything
    _label: str = ""
    _around: Sequence[Row] = ()  # titles and footnotes

    def refuse(self, problems: Iterable[Problem]) -> None:
        """Raise one InputError that lists every (row, column, message), if there are any."""
        named = ((row, self.headings.get(column or "", column), message) for row, column, message in problems)
        refuse(self._label or self.name, named)


def read_table(path: FilePath, columns: Sequence[Column], options: Options = None, parameter: str = "file") -> Table:
    """Read `columns` from the file given for `parameter`, or raise one InputError listing all that is wrong.

    Integers are int64 and flags bool, or Int64 and boolean where they may be missing. Dates are datetime64[s].
    Headings with no rows under them give an empty table.
    """
    source = Source(path, options, parameter)
    names = [column.name for column in columns]
    source.columns = {
        checks.choice(f"A key of {source.stem}_options: columns", ours, names): theirs
        for ours, theirs in source.columns.items()
    }
    sheet, header, places, turned = _files.locate(source, lambda sheet: _find_either_way(source, sheet, columns))
    if turned:
        source.turned = True
        source.note("The years run across the top, so each row was read as a column.")
    present = [column for column in columns if column.name in places]
    dated = [column for column in present if column.kind in ("date", "datetime")]
    numeric = [column for column in present if column.kind in ("number", "integer")]
    if not turned:
        _layout.note_preamble(source, sheet, header)
    body = _layout.body(
        source,
        sheet,
        *_layout.headings(sheet, header),
        dated=[places[column.name][0] for column in dated],
        numeric=[places[column.name][0] for column in present if column in numeric or column.name == "year"],
        needed=[places[column.name][0] for column in present if not column.blank],
    )
    headings = {name: ", ".join(body.headings[place] for place in found) for name, found in places.items()}
    used = {place for found in places.values() for place in found}
    cells = {name: body.column(found[0]) for name, found in places.items()}
    values = _read_dates(source, body, dated, places, used)
    mark = _numbers.decimal_mark(source, [cells[column.name] for column in numeric], body.separator)
    units = [at for at, name in enumerate(body.headings) if at not in used and name.lower() in ("unit", "units")]
    if any(map(_unit_of, numeric)):
        used.update(units[:1])
    textual = [places[column.name][0] for column in present if column.kind == "text"]
    _layout.check_split_numbers(source, body, [places[column.name][0] for column in numeric], textual)
    around = _layout.around(sheet, header, body)
    flows = {headings[column.name]: cells[column.name] for column in numeric if _is_flow(column)}
    if not units and not _headings.units_mentioned(around, "flow"):
        _refuse_half_stated_units(source, flows)
    for column in present:
        heading = headings[column.name]
        if column in numeric and (elapsed := _elapsed(source, column, heading, cells[column.name])):
            values[column.name] = _read_numbers(source, column, heading, elapsed, body.numbers, mark, 1.0)
        elif column in numeric:
            scale = _scale(source, column, heading, around, body.column(units[0]) if units else [])
            values[column.name] = _read_numbers(source, column, heading, cells[column.name], body.numbers, mark, scale)
        elif column not in dated:
            read = _read_flags if column.kind == "flag" else _read_text
            values[column.name] = read(source, column, heading, cells[column.name], body.numbers)
    source.stop_if_problems()
    if renamed := [
        f"{name} from {quote(headings[name])}"
        for name in names
        if name in headings and not _headings.spells(headings[name], name)
    ]:
        source.note(f"Columns were read as follows: {listed(renamed)}.")
    unused = _layout.note_unused(source, body, used)
    index = pd.Index(body.numbers, dtype="int64", name="row")
    frame = pd.DataFrame({column.name: _typed(column, values.get(column.name), index) for column in columns})
    return Table(frame, set(places), source.name, source.notes, headings, unused, source.label, around)


def _match(source: Source, row: Row, columns: Sequence[Column]) -> dict[str, list[int]]:
    mapped = {ours: found for ours, theirs in source.columns.items() if (found := _headings.named(row, theirs))}
    taken = {place for found in mapped.values() for place in found}
    free = tuple("" if place in taken else cell for place, cell in enumerate(row))
    wanted = {column.name: (column.name, *column.aliases) for column in columns if column.name not in source.columns}
    kinds = {}
    for column in columns:
        if column.kind in ("number", "integer"):
            unit = _unit_of(column)
            kinds[column.name] = (unit.kind,) if unit else ("flow", "volume", "share")
    return _headings.match(free, wanted, kinds) | mapped


def _find_either_way(
    source: Source, sheet: Sheet, columns: Sequence[Column]
) -> tuple[Sheet, int, dict[str, list[int]], bool]:
    """As `_find`, and whether the sheet had to be turned because its years run across the top."""
    try:
        return *_find(source, sheet, columns), False
    except checks.InputError:
        if columns[0].name != "year" or (turned := _across.turned(sheet)) is None:
            raise
    return *_find(source, turned, columns), True


def _find(source: Source, sheet: Sheet, columns: Sequence[Column]) -> tuple[Sheet, int, dict[str, list[int]]]:
    """The row of headings, and the place of each column in it: three places for a date in three columns."""
    header, places, best = 0, {}, (-1, -1, False)
    for number, row in enumerate(sheet.rows[:HEAD]):
        if cells := filled(row):
            found = {} if all(map(is_value, cells)) else _match(source, row, columns)
            score = (sum(column.required for column in columns if column.name in found), len(found), len(cells) > 1)
            if score > best:
                header, places, best = number, found, score
            if len(cells) > 1 and all(column.name in found for column in columns if column.required) and found:
                break
    row = sheet.rows[header]
    problems: list[Problem] = []
    for name, found_at in places.items():
        if len(found_at) > 1:
            both = listed([quote(row[place]) for place in found_at])
            cure = f"Rename one, or set {source.setting('columns', f'{{{name}: {quote(row[found_at[0]])}}}')}."
            problems.append((header + 1, None, f"the columns {both} could each be {name}. {cure}"))
    spare = [cell.strip() for place, cell in enumerate(row) if cell.strip() and [place] not in places.values()]
    for column in columns:
        if column.name in places or not (column.required or column.name in source.columns):
            continue
        parts = _headings.match(row, {part: (part,) for part in ("year", "month", "day")}, {})
        if column.kind in ("date", "datetime") and len(parts) == 3 and column.name not in source.columns:
            places[column.name] = [parts[part][0] for part in ("year", "month", "day")]
            row = tuple("" if place in places[column.name] else cell for place, cell in enumerate(row))
            continue
        wanted = source.columns.get(column.name, column.name)
        near = difflib.get_close_matches(wanted, spare, n=1, cutoff=0.5)
        setting = source.setting("columns", f"{{{column.name}: {quote(near[0] if near else 'Your heading')}}}")
        problems.append((None, None, f"there is no column {quote(wanted)}. Add it, or name yours with {setting}."))
    if problems:
        seen = listed([quote(cell) for cell in filled(sheet.rows[header])], most=20)
        try:
            refuse(source.label, problems)
        except checks.InputError as error:
            raise checks.InputError(f"{error}\nThe headings found, in row {header + 1}, are {seen}.") from None
    return sheet, header, places


def _require(source: Source, column: Column, heading: str, rows: Sequence[int], empty: Any) -> None:
    if not column.blank:
        cure = "Fill it in." + " Write 0 for none." * (column.minimum == 0)
        source.problems += [(rows[at], heading, f"there is no value. {cure}") for at in np.flatnonzero(empty).tolist()]


def _read_dates(
    source: Source, body: _layout.Body, dated: Sequence[Column], places: dict[str, list[int]], used: set[int]
) -> dict[str, Any]:
    texts = []
    for column in dated:
        beside = max(places[column.name]) + 1
        if len(dated) == 1 and "time" in (keys := [_headings.key(name) for name in body.headings]):
            beside = keys.index("time")
        timed = column.kind == "datetime" and beside < len(body.headings) and beside not in used
        timed = (
            timed and body.is_clock(beside) and not re.search("dur|down|repair|total", body.headings[beside].lower())
        )
        timed = timed and not any(":" in cell for cell in body.column(places[column.name][0])[:200])
        if timed:
            used.add(beside)
            source.note(f"Times of day for {column.name} were read from {quote(body.headings[beside])}.")
        heading, cells = body.dates(places[column.name], beside if timed else None)
        if column.blank and (running := [cell for cell in dict.fromkeys(cells) if cell.casefold() in _RUNNING]):
            source.note(
                f"In the column {quote(heading)}, {listed([quote(cell) for cell in running])} stood for no date."
            )
            cells = ["" if cell in running else cell for cell in cells]
        texts.append((heading, cells))
    parsed = _dates.parse(source, texts, body.numbers)
    zoned = len({offset for dates in parsed for offset in np.unique(dates.offset[~np.isnat(dates.clock)])}) > 1
    values = {}
    for column, (heading, _), dates in zip(dated, texts, parsed, strict=True):
        _require(source, column, heading, body.numbers, np.isnat(dates.clock) & ~dates.refused)
        if column.kind == "date":
            values[column.name] = dates.clock.astype("datetime64[D]").astype("datetime64[s]")
            if (values[column.name] < dates.clock).any():
                source.note(f"Times of day in the column {quote(heading)} were not used.")
        else:
            values[column.name] = dates.instants() if zoned else dates.clock
            if zoned:
                source.note("Times have different offsets from UTC, so all were converted to UTC.")
    return values


def _unit_of(column: Column) -> _Unit | None:
    """The unit that we want: the one declared, or else the one in a name such as duration_days."""
    return _parse(column.unit) if column.unit else _headings.read(column.name).unit


def _is_flow(column: Column) -> bool:
    return (unit := _unit_of(column)) is not None and unit.kind == "flow"


def _refuse_half_stated_units(source: Source, flows: dict[str, list[str]]) -> None:
    """Beside a column in m³/d, say, a flow with no unit could be in that unit or in ours."""
    units = {heading: _headings.read(heading).unit for heading in flows}
    if other := next((name for name, unit in units.items() if unit and unit.name != "Ml/d"), None):
        for heading, cells in flows.items():
            if not units[heading] and any(re.search("[1-9]", cell) for cell in cells):
                fault = f"it has no unit, but {quote(other)} has. Put the unit in this heading too."
                source.problems.append((None, heading, fault))


def _elapsed(source: Source, column: Column, heading: str, cells: Sequence[str]) -> list[str] | None:
    """Lengths of time in our unit, if they are all written as hours and minutes, such as 30:15."""
    words = re.sub("h:mm(:ss)?", "", heading.lower())
    ours, stated = _unit_of(column), _headings.read(words).unit
    if not ours or ours.kind != "time" or (stated and stated.name != "h") or "m:s" in words:
        return None
    found = {cell: _ELAPSED.fullmatch(cell) for cell in set(cells) if not _numbers.is_nothing(source, cell)}
    seconds = {cell: 3600 * int(at[1]) + 60 * int(at[2]) + int(at[3] or 0) for cell, at in found.items() if at}
    if not found or len(seconds) < len(found):
        return None
    source.note(f"The column {quote(heading)} was read as hours and minutes.")
    return [Exact(seconds[cell] / ours.size) if cell in seconds else cell for cell in cells]


def _scale(source: Source, column: Column, heading: str, title: Sequence[Row], by_row: list[str]) -> Any:
    """What to multiply by to bring a column to our unit, from the one in its heading, rows, title or footnote."""
    stated, ours = _headings.read(heading), _unit_of(column)
    if ours is None:
        return 1.0
    cure = f"Give the values in {ours.name} and say so in the heading."
    if stated.unit and stated.unit.kind != ours.kind:
        source.problems.append((None, heading, f"{stated.unit.name} cannot be converted to {ours.name}. {cure}"))
        return 1.0
    if stated.strange and not stated.unit:
        source.problems.append((None, heading, f"{quote(stated.strange)} is not a known unit. {cure}"))
        return 1.0
    found = {text: unit for text in dict.fromkeys(by_row) if (unit := _parse(text)) and unit.kind == ours.kind}
    if stated.unit or not found:
        subjects = [column.name, *column.aliases]
        unit = stated.unit or _headings.unit_in_title(title, subjects, [ours.kind])
        if unit is None and ours.kind != "time":
            mentioned = sorted(_headings.units_mentioned(title, ours.kind), key=lambda unit: unit.name)
            unit = next(iter(mentioned), None)
            if len(mentioned) > 1:
                both = listed([each.name for each in mentioned])
                source.problems.append((None, heading, f"the file mentions {both}. Put the unit in this heading."))
        if unit is None:
            source.note(
                f"Where no unit is stated, each {_QUANTITIES.get(ours.kind, ours.kind)} was taken to be in {ours.name}."
            )
        found, by_row = {"": unit or ours}, [""]
    elif unknown := [quote(text) for text in dict.fromkeys(by_row) if text not in found]:
        source.problems.append(
            (None, heading, f"the units {listed(unknown)} cannot be converted to {ours.name}. {cure}")
        )
        return 1.0
    for unit in found.values():
        if unit.kind in ("flow", "volume") and _headings.said_to_be_multiplied(title, unit):
            fault = f"a title or footnote says that values are in thousands or millions, but the unit is {unit.name}."
            remedy = f"Give the whole unit, such as thousand {unit.name}, or remove that line if it does not apply."
            source.problems.append((None, heading, f"{fault} {remedy}"))
        if unit.name != ours.name:
            gallons = ", taking gallons as US gallons" if unit.open_gallon else ""
            source.note(f"Values in {unit.name} were converted to {ours.name}{gallons}.")
    return np.array([found[text].size / ours.size for text in by_row])


def _read_numbers(
    source: Source, column: Column, heading: str, cells: Sequence[str], rows: Sequence[int], mark: str, scale: Any
) -> np.ndarray:
    ratio = column.kind == "number" and not column.unit and _unit_of(column) is None
    fraction = ratio and column.maximum is not None and column.maximum <= 1
    in_percent = "%" in heading or re.search(r"per ?cent|pct", heading.lower()) is not None
    share = (unit := _unit_of(column)) is not None and unit.kind == "share"
    percent = 1.0 if share or in_percent else 0.01 if ratio else None
    values = _numbers.parse(source, cells, rows, heading, mark, percent) * scale
    if fraction and in_percent:
        values /= 100
        source.note(f"The column {quote(heading)} was read as percentages.")
    _require(source, column, heading, rows, np.isnan(values))
    suffix = f" {unit.name}" if unit else ""
    low = -np.inf if column.minimum is None else column.minimum
    high = np.inf if column.maximum is None else column.maximum
    tests = [(values < low, f"at least {low:,.10g}{suffix}"), (values > high, f"at most {high:,.10g}{suffix}")]
    if column.kind == "integer":
        tests.append(((values != np.round(values)) | (np.abs(values) > 2**53), "a whole number"))
    for wrong, wanted in tests:
        for at in np.flatnonzero(wrong & np.isfinite(values)).tolist():
            source.problems.append((rows[at], heading, f"{quote(cells[at])} cannot be used. It must be {wanted}."))
    return values


def _read_text(source: Source, column: Column, heading: str, cells: Sequence[str], rows: Sequence[int]) -> list[str]:
    # An apostrophe before = + - @ is there only to stop a spreadsheet from running the text as a formula.
    texts = [re.sub(r"^'(?=[-=+@])", "", unicodedata.normalize("NFC", " ".join(cell.split()))) for cell in cells]
    _require(source, column, heading, rows, [not text for text in texts])
    choices = {_SPACING.sub("", choice.casefold()): choice for choice in column.choices}
    for at, text in enumerate(texts):
        if fault := failed_formula(text):
            source.problems.append((rows[at], heading, fault))
        elif text and choices and text not in column.choices:
            texts[at] = choices.get(_SPACING.sub("", text.casefold()), "")
            if not texts[at]:
                cure = f"Choose from: {', '.join(column.choices)}."
                source.problems.append((rows[at], heading, f"{quote(text)} is not known. {cure}"))
    return texts


def _read_flags(
    source: Source, column: Column, heading: str, cells: Sequence[str], rows: Sequence[int]
) -> list[bool | None]:
    empty = [_numbers.is_nothing(source, cell) for cell in cells]
    _require(source, column, heading, rows, empty)
    for row, cell, absent in zip(rows, cells, empty, strict=True):
        if not absent and cell.casefold() not in _YES and cell.casefold() not in _NO:
            source.problems.append((row, heading, f"{quote(cell)} is neither yes nor no. Write one of them."))
    return [None if absent else cell.casefold() in _YES for cell, absent in zip(cells, empty, strict=True)]


def _typed(column: Column, values: Any, index: pd.Index) -> pd.Series:
    optional = column.blank or not column.required
    types = {
        "text": "str",
        "number": "float64",
        "integer": "Int64" if optional else "int64",
        "flag": "boolean" if optional else "bool",
    }
    if values is None:
        values = ["" if column.kind == "text" else None] * len(index)
    return pd.Series(values, index=index, dtype=types.get(column.kind, "datetime64[s]"))
