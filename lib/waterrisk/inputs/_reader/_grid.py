"""A monthly record laid out as a grid of years and months."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from waterrisk._calendar import MONTH_NAMES, SHORT_MONTHS
from waterrisk.inputs._reader import _headings, _layout
from waterrisk.inputs._reader._cells import HEAD, MONTHS, Row, Sheet, cell_at, filled, is_value
from waterrisk.inputs._reader._readings import Quantity, Readings, keep_station
from waterrisk.inputs._reader._source import Source, quote, rows_named
from waterrisk.inputs.units import _Unit

_YEAR = re.compile(r"(?:[wf]y ?)?(\d{1,4})(?:\.0)?(?: ?[-/–] ?(\d\d|\d{4}))?", re.IGNORECASE)


class _Cell(NamedTuple):
    row: int
    column: str
    date: str
    value: str


def _month(cell: str) -> int | None:
    word = re.match(r"[^\W\d_]+|\d+$", cell.strip().casefold())
    if word and word[0].isdecimal():
        return int(word[0]) if len(word[0]) < 3 and 1 <= int(word[0]) <= 12 else None
    return MONTHS.get(word[0]) if word else None


def _misspells(cell: str, month: int) -> bool:
    word = _headings.key(cell).replace("0", "o")
    return word[:1] == MONTH_NAMES[month - 1][0].lower() and not re.match("ann|av|m[ei]a?n|max|s[uti]|sd", word)


def _months(row: Row) -> dict[int, int]:
    """The month in each of twelve places, from left to right; empty if the row does not head a grid.

    A misspelt month is known from its place among the others.
    """
    months = [_month(cell) for cell in row[:40]]
    initials = "".join(cell.strip().upper() if len(cell.strip()) == 1 else "?" for cell in row[1:13])
    if len(initials) == 12 and (first := ("JFMAMJJASOND" * 2).find(initials)) >= 0:
        return {step + 1: (first + step) % 12 + 1 for step in range(12)}
    best, result = 9, {}
    for left in range(len(months) - 11):
        for way in (1, -1):
            run = months[left : left + 12]
            firsts = {(month - 1 - way * step) % 12 for step, month in enumerate(run) if month}
            known = sum(month is not None for month in run)
            if len(firsts) == 1 and known > best and not (left and is_value(row[left - 1].strip())):
                first = firsts.pop()
                found = {left + step: (first + way * step) % 12 + 1 for step in range(12)}
                if all(months[place] or _misspells(row[place], month) for place, month in found.items()):
                    best, result = known, found
    named = {place: month for place, month in enumerate(months) if month and not row[place].strip().isdecimal()}
    return named if sorted(named.values()) == list(range(1, 13)) else result


def recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Callable[[], Readings] | None:
    """A reader for the sheet, if it is a grid."""
    for header, row in enumerate(sheet.rows[:HEAD]):
        if len(row) > 12 and (months := _months(row)):
            return partial(_read, source, sheet, quantity, header, months)
        side = [cell_at(other, 0) for other in sheet.rows[header + 1 : header + 13]]
        if _YEAR.fullmatch(cell_at(row, 1)) and len(cell_at(row, 1)) > 3 and not is_value(cell_at(row, 0)):
            months = _months(("", *side)) if len(side) == 12 and _month(side[0]) else {}
            if months:
                return partial(_read_turned, source, sheet, quantity, header, list(months.values()))
    return None


def _first_month(source: Source, heading: str, months: list[int]) -> int:
    """The month in which each row's year starts."""
    steps = {(later - earlier) % 12 for earlier, later in pairwise(months)}
    first = months[0] if steps == {1} else months[-1] if steps == {11} else None
    special = re.search(r"water|hydro|fiscal|financial|\b[wf]y\b", heading.lower())
    if "calendar" in heading.lower():
        return 1
    if first is None or (special and first == 1):
        source.fail(
            f"the heading {quote(heading)} and the order of the months do not show when each year starts. "
            'Put the months in their order within the year, or head the years "Calendar year".'
        )
    return first


def _years_end(source: Source, heading: str, first: int) -> bool:
    """Whether a year that starts after January is named after the calendar year in which it ends."""
    month, words = MONTH_NAMES[first - 1], heading.lower()
    if "year" in source.options:
        ending = source.options["year"] == "ending"
    elif said := re.search(r"(?<!cal)end|start|begin|commenc", words):
        ending = said[0] == "end"
    elif first == 10 and re.search(r"water.?y|\bwy\b", words):
        ending = True  # the US Geological Survey's convention
    else:
        source.fail(
            f"the years start in {month}, and the heading {quote(heading)} does not say how they are named. Set "
            f"{source.setting('year', 'ending')} if {month} 1999 is in the year 2000, or "
            f"{source.setting('year', 'starting')} if it is in the year 1999."
        )
    other = source.setting("year", "starting" if ending else "ending")
    source.note(
        f"Each year starts in {month} and is named after the year in which it {'ends' if ending else 'starts'}."
        + ("" if "year" in source.options else f" If that is wrong, set {other}.")
    )
    return ending


def _read(source: Source, sheet: Sheet, quantity: Quantity, header: int, month_at: dict[int, int]) -> Readings:
    names, start = _layout.headings(sheet, header)
    below = next((row for row in sheet.rows[start:] if filled(row)), ())
    if sheet.separator == " " and len(names) - len(below) == 1 and min(month_at) == 2:  # "WATER YEAR" is one heading
        names, month_at = [" ".join(names[:2]), *names[2:]], {place - 1: month for place, month in month_at.items()}
    others = [place for place in range(len(names)) if place not in month_at]
    dated = [place for place in others if _YEAR.fullmatch(cell_at(below, place))]
    headed = [place for place in dated or others if re.search(r"year|yr|wy", names[place].lower())]
    year = (headed or [place for place in others if place < min(month_at)][-1:] or others)[0]
    first = _first_month(source, names[year], list(month_at.values()))
    places = sorted(month_at, key=lambda place: (month_at[place] - first) % 12)
    _layout.note_preamble(source, sheet, header)
    body = _layout.body(source, sheet, names, start, dated=[year], numeric=places, needed=[year])
    if any(names[place].lower() == "day" for place in others):
        source.fail("a grid of days by months cannot be read. Give a row for each date, with the date and the value.")
    stations = [at for at in others if at != year and re.search("station|site|gauge", names[at].lower())]
    if stations:
        keep_station(source, body, stations[0])
    source.note("The file is a grid with a row for each year and a column for each month.")
    months = [(first - 1 + step) % 12 + 1 for step in range(12)]
    for place, month in zip(places, months, strict=True):
        if _month(names[place]) is None and len(names[place]) != 1:
            source.note(f"The column {quote(names[place])} was read as {MONTH_NAMES[month - 1]}, from its place.")
    _layout.note_unused(source, body, {year, *places, *stations[:1]})
    starts = _starts(
        source,
        [(row, body.headings[year], cell) for row, cell in zip(body.numbers, body.column(year), strict=True)],
        names[year],
        first,
    )
    columns = [body.column(place) for place in places]
    cells = []
    for at, (number, begins) in enumerate(zip(body.numbers, starts, strict=True)):
        if sheet.separator == " " and len(body.rows[at]) < len(names):
            source.problems.append(
                (number, None, "a month is missing, and spaces do not show which. Write -999 for it.")
            )
        for column, place, month in zip(columns, places, months, strict=True) if begins else ():
            cells.append(_Cell(number, body.headings[place], _date(begins, month, first), column[at]))
    units = {_headings.read(names[at]).unit for at in places} - {None}
    if len(units) > 1:
        source.fail("the months are headed with different units. Give them all in one unit.")
    corner = _headings.read(names[year]).unit
    unit = units.pop() if units else corner if corner and corner.kind in quantity.kinds else None
    unit = unit or _headings.unit_in_title(sheet.rows[:header], quantity.aliases, quantity.kinds)
    return _readings(cells, body.headings[year], sheet, unit)


def _read_turned(source: Source, sheet: Sheet, quantity: Quantity, header: int, months: list[int]) -> Readings:
    """A grid with the years across the top."""
    names = [cell.strip() for cell in sheet.rows[header]]
    first = _first_month(source, names[0], months)
    _layout.note_preamble(source, sheet, header)
    twelve = Sheet(sheet.rows[: header + 13], sheet.separator)
    body = _layout.body(source, twelve, names, header + 1, dated=[], numeric=[], needed=[0])
    below = [number for number, row in enumerate(sheet.rows, 1) if number > header + 13 and filled(row)]
    if len(body.rows) != 12 or any(_month(cell_at(sheet.rows[number - 1], 0)) for number in below):
        source.fail("there must be one row for each of twelve months. Put all the years side by side.")
    if sheet.separator == " " and any(len(row) != len(names) for row in body.rows):
        source.fail("a value is missing, and spaces do not show which. Write -999 for it.")
    if below:
        source.note(f"Left out as standing below the twelve months: {rows_named(below)}.")
    source.note("The file is a grid with a column for each year and a row for each month.")
    places = [place for place, name in enumerate(names) if place and re.search(r"\d", name)]
    _layout.note_unused(source, body, {0, *places})
    starts = _starts(source, [(header + 1, names[place], names[place]) for place in places], names[0], first)
    cells = [
        _Cell(number, names[place], _date(begins, month, first), value)
        for place, begins in zip(places, starts, strict=True)
        for number, month, value in zip(body.numbers, months, body.column(place), strict=True)
        if begins
    ]
    corner = _headings.read(names[0]).unit
    title = _headings.unit_in_title(sheet.rows[:header], quantity.aliases, quantity.kinds)
    return _readings(cells, names[0], sheet, corner if corner and corner.kind in quantity.kinds else title)


def _starts(source: Source, labels: list[tuple[int, str, str]], heading: str, first: int) -> list[str]:
    """For each (row, column, label), the calendar year in which that year starts; empty if the label is no year.

    It has two digits if all the labels have, and otherwise four.
    """
    found = [_YEAR.fullmatch(label) for _, _, label in labels]
    ending = first > 1 and any(year and not year[2] for year in found) and _years_end(source, heading, first)
    digits = 2 if all(len(year[1]) == 2 for year in found if year) else 4
    starts = []
    for (row, column, label), year in zip(labels, found, strict=True):
        if not year or (year[2] and (first == 1 or int(year[2]) % 100 != (int(year[1]) + 1) % 100)):
            fault = f"is not a year. Write it like 1999{' or 1999/00' if first > 1 else ''}."
            source.problems.append((row, column, f"{quote(label)} {fault}"))
            starts.append("")
        else:
            starts.append(f"{(int(year[1]) - (ending and not year[2])) % 10**digits:0{digits}}")
    return starts


def _date(begins: str, month: int, first: int) -> str:
    year = int(begins) + (month < first)
    return f"{SHORT_MONTHS[month - 1]} {year % 100:02}" if len(begins) == 2 else f"{year:04}-{month:02}"


def _readings(cells: list[_Cell], heading: str, sheet: Sheet, unit: _Unit | None) -> Readings:
    # Empty cells before the record starts and after it ends only square off the grid.
    dates = [cell.date for cell in cells if cell.value]
    if dates and dates[0][0].isdigit():
        earliest, latest = min(dates), max(dates)
        cells = [cell for cell in cells if earliest <= cell.date <= latest]
    return Readings(
        [cell.row for cell in cells],
        (heading, [cell.date for cell in cells]),
        ("months", [cell.value for cell in cells]),
        sheet.separator,
        unit,
        columns=[cell.column for cell in cells],
    )
