"""A record laid out as a grid: of years and months, or of days and months."""

import calendar
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from waterrisk._calendar import MONTH_NAMES, SHORT_MONTHS
from waterrisk.inputs._reader import _agencies, _headings, _layout, _meaning, _numbers
from waterrisk.inputs._reader._cells import HEAD, MONTHS, Exact, Row, Sheet, cell_at, filled, is_number, is_value
from waterrisk.inputs._reader._readings import Quantity, Readings, keep_series, keep_station
from waterrisk.inputs._reader._source import Source, quote, rows_named

_YEAR = re.compile(r"(?:[wf]y ?)?(\d{1,4})(?:\.0)?(?: ?[-/–] ?(\d\d|\d{4}))?", re.IGNORECASE)


class _Cell(NamedTuple):
    row: int
    column: str
    date: str
    value: str
    flag: str = ""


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


def _days(row: Row) -> dict[int, int]:
    """The day in each of 31 places; empty if the row does not head a grid with the days across the top."""
    found = (re.fullmatch(r"(?:flow|day|d|value|q)?[ _]?(\d\d?)", cell.strip().lower()) for cell in row)
    days = {place: int(day[1]) for place, day in enumerate(found) if day}
    return days if list(days.values()) == list(range(1, 32)) and _place_of(row, "month|mon|mm") is not None else {}


def _place_of(row: Sequence[str], names: str) -> int | None:
    return next((at for at, cell in enumerate(row) if re.fullmatch(names, _headings.read(cell).names[1])), None)


def _keep_one_record(source: Source, body: _layout.Body, quantity: Quantity, others: list[int]) -> dict[int, str]:
    """Keep the rows of one station and series. Gives the columns that name them, and what each says of the values."""
    stations = [at for at in others if re.search("station|site|gauge|^id$", body.headings[at].lower())][:1]
    for place in stations:
        keep_station(source, body, place)
    return dict.fromkeys(stations, "") | keep_series(source, body, quantity)


def recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Callable[[], Readings] | None:
    """A reader for the sheet, if it is a grid."""
    for header, row in enumerate(sheet.rows[:HEAD]):
        if len(row) > 31 and (days := _days(row)):
            return partial(_read_days, source, sheet, quantity, header, days)
        if len(row) > 12 and (months := _months(row)):
            if _place_of(row, "day|dd|date|tag|jour") is not None:
                return partial(_read_days, source, sheet, quantity, header, months)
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
    titles = _layout.around(sheet, header, body)
    series = _keep_one_record(source, body, quantity, [place for place in others if place != year])
    source.note("The file is a grid with a row for each year and a column for each month.")
    months = [(first - 1 + step) % 12 + 1 for step in range(12)]
    for place, month in zip(places, months, strict=True):
        if _month(names[place]) is None and len(names[place]) != 1:
            source.note(f"The column {quote(names[place])} was read as {MONTH_NAMES[month - 1]}, from its place.")
    _layout.note_unused(source, body, {year, *places, *series}, places)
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
    labels = [names[year], *(names[place] for place in places), *series.values()]
    return _readings(source, quantity, cells, labels, titles, sheet)


def _read_days(source: Source, sheet: Sheet, quantity: Quantity, header: int, across: dict[int, int]) -> Readings:
    """A grid of days and months, either way round. The year is in a column, or in a line above each block."""
    names = [cell.strip() for cell in sheet.rows[header]]
    by_day = len(across) == 12  # a row is a day
    side = _place_of(names, "day|dd|date|tag|jour" if by_day else "month|mon|mm") or 0
    year = _place_of(names, "(calendar|water)?year|yr|yyyy|jahr|annee")
    body = _layout.Body([name or f"column {at}" for at, name in enumerate(names, 1)], [], [], sheet.separator)
    words: dict[int, Row] = {}
    block, blocks = (0, "", sheet.name), {}  # the row, heading and text of the latest year
    for number, row in enumerate(sheet.rows, 1):
        label, text = cell_at(row, side).removesuffix(".0"), " ".join(filled(row))
        own = label.isdecimal() and len(label) < 3 if by_day else _month(label) and len(label) < 11
        if number > header + 1 and own:
            body.rows.append(row)
            body.numbers.append(number)
            blocks[number] = block
        elif sum(map(is_number, filled(row))) > 6 and not any(re.search("[a-z]{3}", cell.lower()) for cell in row):
            source.problems.append(
                (number, names[side], f"{quote(label)} is not a {'day' if by_day else 'month'}. Correct it.")
            )
        elif text and sum(map(is_number, filled(row))) < 4:
            words[number] = row
            if years := re.findall(r"(?<![\d.])(?:1[6-9]|20)\d\d(?:[-/]\d\d(?![-/]))?(?![\d.])", text):
                run = len(years) == 2 and years[0].isdecimal() and years[1] == str(int(years[0]) + 1)
                if run or (len(years) == 1 and (block[0] <= max(blocks, default=0) or "year" in text.lower())):
                    block = number, text, "/".join(years)
    if rest := [number for number, row in enumerate(sheet.rows, 1) if filled(row) and number not in blocks]:
        source.note(
            f"The file is a grid of days and months. Left out as titles, headings or totals: {rows_named(rest)}."
        )
    series = _keep_one_record(source, body, quantity, [at for at in range(len(names)) if at not in across])
    if year is not None:
        body.repeat_above(source, year, empty=True)
        blocks = {
            number: (number, names[year], cell) for number, cell in zip(body.numbers, body.column(year), strict=True)
        }
    labels = list(dict.fromkeys(blocks[number] for number in body.numbers))
    if not labels or not all(_YEAR.fullmatch(label[2]) for label in labels if not label[0]):
        source.fail("the grid of days and months does not give its year. Add a column of years.")
    first = next(iter(across.values())) if by_day else 1
    if not by_day and (year is None or "water" in names[year].lower()):
        first = _month(cell_at(body.rows[0], side)) or 1 if re.search("water|/", "".join(labels[0][1:]).lower()) else 1
    starts = dict(zip(labels, _starts(source, labels, labels[0][1], first), strict=True))
    marks = {place: place + 1 for place in across if re.search("sym|flag", cell_at(tuple(names), place + 1).lower())}
    cells = []
    for number, row in zip(body.numbers, body.rows, strict=True):
        own_number = int(float(cell_at(row, side))) if by_day else _month(cell_at(row, side)) or 0
        dates = {}
        for place, other in across.items() if (begins := starts[blocks[number]]) else ():
            month, day = (other, own_number) if by_day else (own_number, other)
            in_year = int(begins) + (month < first)
            if 1 <= day <= calendar.monthrange(in_year, month)[1]:
                dates[place] = (
                    f"{in_year:04}-{month:02}-{day:02}" if len(begins) == 4 else f"{day} {_date(begins, month, first)}"
                )
        if sheet.separator == " " and len(row) < max(across) + 1:  # days that do not exist are left blank
            if len(row) - min(across) != len(dates):
                source.problems.append((number, None, "a value is missing, and spaces do not show which. Write -999."))
            given = dict(zip(dates, row[min(across) :], strict=False))
            row = tuple(given.get(place, "") for place in range(len(names)))
        for place in across if begins else ():
            value = row[place] if place < len(row) and type(row[place]) is Exact else cell_at(row, place)
            if place in dates:
                cells.append(_Cell(number, names[place], dates[place], value, cell_at(row, marks.get(place, len(row)))))
            elif not _numbers.is_nothing(source, value) and not value.startswith("-99"):
                source.problems.append(
                    (number, names[place], "there is no such day. Check the year, or empty the cell.")
                )
    _layout.note_unused(source, body, {side, side if year is None else year, *across, *series, *marks.values()}, [side])
    readings = _readings(source, quantity, cells, [names[side], *series.values()], list(words.values()), sheet)
    readings.meanings = _agencies.dialect(source, names).flags
    return readings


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
    return _readings(source, quantity, cells, [names[0]], _layout.around(sheet, header, body), sheet)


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


def _readings(
    source: Source, quantity: Quantity, cells: list[_Cell], labels: list[str], titles: list[Row], sheet: Sheet
) -> Readings:
    """`labels` are what the headings say, starting with the one in the corner."""
    if (holds := _meaning.subject(labels[0], quantity.name)) not in ("", quantity.name):
        _meaning.refuse(source, labels[0], holds, quantity.name)
    # Empty cells before the record starts and after it ends only square off the grid.
    dates = [cell.date for cell in cells if cell.value]
    if dates and dates[0][:4].isdigit():
        earliest, latest = min(dates), max(dates)
        cells = [cell for cell in cells if earliest <= cell.date <= latest]
        if len(earliest) > 7:  # a year that is out of order among months is a slip, which sorting would hide
            cells.sort(key=lambda cell: cell.date)
    return Readings(
        [cell.row for cell in cells],
        (labels[0], [cell.date for cell in cells]),
        ("months", [cell.value for cell in cells]),
        sheet.separator,
        labels=[label for label in labels if _headings.read(label).unit or _meaning.subject(label, quantity.name)],
        titles=titles,
        flags=[cell.flag for cell in cells],
        columns=[cell.column for cell in cells],
    )
