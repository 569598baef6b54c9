"""Read a log, register or forecast from text or a workbook into a checked table."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _across, _clocks, _dates, _files, _headings, _layout, _numbers
from waterrisk.inputs._reader._cells import HEAD, Exact, Row, Sheet, cell_at, failed_formula, filled, is_value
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
    _closing: dict[str, np.ndarray] = field(default_factory=dict)  # by column of dates, the rows that say 24:00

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
    (sheet, header, places, headed), turned = _files.locate(
        source, lambda sheet: _find_either_way(source, sheet, columns)
    )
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
        *(_layout.headings(sheet, header) if headed else ([""] * max(map(len, sheet.rows[header:])), header)),
        dated=[places[column.name][0] for column in dated],
        numeric=[places[column.name][0] for column in present if column in numeric or column.name == "year"],
        needed=[places[column.name][0] for column in present if not column.blank],
    )
    headings = {name: ", ".join(body.headings[place] for place in found) for name, found in places.items()}
    used = {place for found in places.values() for place in found}
    for place in sorted(used):
        body.repeat_above(source, place)
    cells = {name: body.column(found[0]) for name, found in places.items()}
    values, closing = _read_dates(source, body, dated, places, used)
    mark = _numbers.decimal_mark(source, [cells[column.name] for column in numeric], body.separator)
    units = [at for at, name in enumerate(body.headings) if at not in used and name.lower() in ("unit", "units")]
    if any(map(_unit_of, numeric)):
        used.update(units[:1])
    textual = [places[column.name][0] for column in present if column.kind == "text"]
    optional = [places[column.name][0] for column in present if column.blank or not column.required]
    _layout.check_split_numbers(source, body, [places[column.name][0] for column in numeric], textual, optional)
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
    source.finish()
    return Table(frame, set(places), source.name, source.notes, headings, unused, source.label, around, closing)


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


class _Found(NamedTuple):
    sheet: Sheet
    header: int  # the row of headings, counted from 0, or else the first row of data
    places: dict[str, list[int]]  # of each column: three places for a date in three columns
    headed: bool = True


def _find_either_way(source: Source, sheet: Sheet, columns: Sequence[Column]) -> tuple[_Found, bool]:
    """As `_find`, and whether the sheet had to be turned because its years run across the top."""
    try:
        return _by_number(source, sheet, columns) or _find(source, sheet, columns), False
    except checks.InputError:
        if columns[0].name != "year" or not (turned := _across.turned(sheet)):
            raise
    best = max(turned, key=lambda each: len(_heading_row(source, each, columns).places))
    return _find(source, best, columns), True


def _by_number(source: Source, sheet: Sheet, columns: Sequence[Column]) -> _Found | None:
    """A table with no headings, whose columns the options give by number."""
    places = {ours: [_headings.numbered(theirs) - 1] for ours, theirs in source.columns.items()}
    if not places or [-1] in places.values() or any(each.required and each.name not in places for each in columns):
        return None
    for number, row in enumerate(sheet.rows[:HEAD]):
        cells = [cell_at(row, place) for [place] in places.values()]
        if 2 * len(filled(tuple(cells))) > len(cells):
            return _Found(sheet, number, places, headed=False) if any(map(is_value, cells)) else None
    return None


def _heading_row(source: Source, sheet: Sheet, columns: Sequence[Column]) -> _Found:
    """The row, or pair of rows, that names most of the columns."""
    best: tuple[tuple[int, ...], int, Row | None, dict[str, list[int]]] = ((-1,), 0, None, {})
    required, last = {column.name for column in columns if column.required}, HEAD

    def known(name: str) -> bool:
        return bool(_match(source, (name,), columns))

    for number, row in enumerate(sheet.rows[:HEAD]):
        if number > last:
            break
        if not (cells := filled(row)):
            continue
        below = sheet.rows[number + 1] if number + 1 < len(sheet.rows) else ()
        both = None if any(map(is_value, cells)) else _layout.stacked(row, below, known)
        # Words under an empty cell are the rest of the headings, unless the row under them could be data.
        spread = {at for at, cell in enumerate(below) if cell.strip() and not cell_at(row, at)}
        alone = (at for at in range(len(both or ())) if not spread & {at, at + 1} and cell_at(below, at))
        nested = bool(both and spread and not any(both[at].endswith(f"({cell_at(below, at)})") for at in alone))
        for names in filter(None, (row, both)):
            found = {} if all(map(is_value, cells)) else _match(source, names, columns)
            single = sum(len(places) == 1 for places in found.values())
            score = (len(required & set(found)), len(found), single, len(cells) > 1, 1 if names is row else 2 * nested)
            if score > best[0]:
                best = score, number, None if names is row else names, found
            if len(filled(names)) > 1 and found and required <= set(found):
                last = min(last, number + (names is not row))
    _, header, joined, places = best
    if joined and _match(source, sheet.rows[header + 1], columns) == places:  # the upper row is only a title
        header, joined = header + 1, None
    return _Found(_layout.with_row(sheet, header, joined) if joined else sheet, header, places)


def _find(source: Source, sheet: Sheet, columns: Sequence[Column]) -> _Found:
    """The headings, and the place of each column among them."""
    sheet, header, places, _ = _heading_row(source, sheet, columns)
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
        yours = quote(near[0]) if near else "its number" if any(map(is_value, spare)) else '"Your heading"'
        setting = source.setting("columns", f"{{{column.name}: {yours}}}")
        problems.append((None, None, f"there is no column {quote(wanted)}. Add it, or name yours with {setting}."))
    if problems:
        seen = listed([quote(cell) for cell in filled(sheet.rows[header])], most=20)
        try:
            refuse(source.label, problems)
        except checks.InputError as error:
            raise checks.InputError(f"{error}\nThe headings found, in row {header + 1}, are {seen}.") from None
    return _Found(sheet, header, places)


def _require(source: Source, column: Column, heading: str, rows: Sequence[int], empty: Any) -> None:
    if not column.blank:
        cure = "Fill it in." + " Write 0 for none." * (column.minimum == 0)
        source.problems += [(rows[at], heading, f"there is no value. {cure}") for at in np.flatnonzero(empty).tolist()]


def _read_dates(
    source: Source, body: _layout.Body, dated: Sequence[Column], places: dict[str, list[int]], used: set[int]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    texts, timed = [], {each.name: max(places[each.name]) for each in dated if each.kind == "datetime"}
    clocks = _clocks.pair(source, body, timed, used)
    for column in dated:
        heading, cells = body.dates(places[column.name])
        if (clock := clocks.get(column.name)) is not None and not any(":" in cell for cell in cells):
            used.add(clock)
            body.repeat_above(source, clock)
            cells = _clocks.added(source, body, cells, clock)
            source.note(f"Times of day for {column.name} were read from {quote(body.headings[clock])}.")
        elif clock is not None and any(body.column(clock)):
            source.guess(f"{quote(heading)} has times of its own, so {quote(body.headings[clock])} was not used.")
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
    return values, {column.name: dates.closing for column, dates in zip(dated, parsed, strict=True)}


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
        if column.kind == "integer" and stated.unit and stated.unit.name != "year":
            fault = f"it is in {stated.unit.name}, so it cannot be {column.name}. Give that as a whole number."
            source.problems.append((None, heading, fault))
        return 1.0
    cure = f"Give the values in {ours.name} and say so in the heading."
    cure += " Other rates, such as AF/year or ML/year, are converted." * (ours.kind == "flow")
    if stated.unit and stated.unit.kind != ours.kind:
        source.problems.append((None, heading, f"{stated.unit.name} cannot be converted to {ours.name}. {cure}"))
        return 1.0
    if stated.strange and not stated.unit:
        source.problems.append((None, heading, f"{quote(stated.strange)} is not a known unit. {cure}"))
        return 1.0
    found = {text: unit for text in dict.fromkeys(by_row) if (unit := _parse(text)) and unit.kind == ours.kind}
    texts = [text for text in by_row if not _numbers.is_nothing(source, text)]
    foreign = ours.kind == "flow" and texts and all(map(_headings.like_a_unit, texts))
    if stated.unit or not (found or foreign):
        subjects = [column.name, *column.aliases]
        unit = stated.unit or _headings.unit_in_title(title, subjects, [ours.kind])
        if unit is None and ours.kind != "time":
            mentioned = sorted(_headings.units_mentioned(title, ours.kind), key=lambda unit: unit.name)
            unit = next(iter(mentioned), None)
            if len(mentioned) > 1:
                both = listed([each.name for each in mentioned])
                source.problems.append((None, heading, f"the file mentions {both}. Put the unit in this heading."))
        if unit is None and ours.kind == "flow":
            others = (_headings.units_mentioned(title, kind) for kind in ("volume", "monthly volume", "use per head"))
            if other := _headings.labelled_unit(title) or min((each.name for each in set().union(*others)), default=""):
                unit = _parse(other)
                if unit is None or unit.kind != ours.kind:
                    source.problems.append((None, heading, f"the file gives the unit {quote(other)}. {cure}"))
                    return 1.0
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
            source.note(f"Values in {unit.name} were converted to {ours.name}.")
        if unit.open_gallon:
            source.guess("Gallons were taken as US gallons. Write US or imperial before the unit to settle it.")
    return np.array([found[text].size / ours.size for text in by_row])


def _read_numbers(
    source: Source, column: Column, heading: str, cells: Sequence[str], rows: Sequence[int], mark: str, scale: Any
) -> np.ndarray:
    ratio = column.kind == "number" and not column.unit and _unit_of(column) is None
    fraction = ratio and column.maximum is not None and column.maximum <= 1
    in_percent = "%" in heading or re.search(r"per ?cent|pct", heading.lower()) is not None
    share = (unit := _unit_of(column)) is not None and unit.kind == "share"
    percent = 1.0 if share or in_percent else 0.01 if ratio else None
    low = -np.inf if column.minimum is None else column.minimum
    values = _numbers.parse(source, cells, rows, heading, mark, percent, low)
    if source.hides_formats and percent == 1 and 0 < np.abs(np.nan_to_num(values)).max(initial=0) <= 2:
        fault = "in this format, 0.5 cannot be told from a cell shown as 50%. Save the table as .xlsx or as CSV."
        source.problems.append((None, heading, fault))
    values = values * scale
    if fraction and in_percent:
        values /= 100
        source.note(f"The column {quote(heading)} was read as percentages.")
    _require(source, column, heading, rows, np.isnan(values))
    suffix = f" {unit.name}" if unit else ""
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
    choices = {_SPACING.sub("", choice.casefold()): choice for choice in column.choices}
    nothing = {text for text in texts if _numbers.is_nothing(source, text, not column.blank)}
    if absent := sorted(text for text in nothing if text and text.casefold() not in choices):
        source.note(f"In the column {quote(heading)}, {listed([quote(text) for text in absent])} stood for no value.")
        texts = ["" if text in absent else text for text in texts]
    _require(source, column, heading, rows, [not text for text in texts])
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
