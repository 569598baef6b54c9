"""Find the dates and the values of a record in whatever layout a file has."""

import re
from collections.abc import Callable
from functools import partial

from waterrisk import checks
from waterrisk.inputs._reader import _agencies, _files, _grid, _headings, _layout
from waterrisk.inputs._reader._cells import HEAD, MONTHS, Row, Sheet, cell_at, filled, is_date, is_number, is_value
from waterrisk.inputs._reader._readings import Quantity, Readings, keep_station
from waterrisk.inputs._reader._source import Source, listed, quote, rows_named
from waterrisk.inputs.units import _parse, _Unit

_ROLES = {
    "date": ("datetime", "timestamp", "date and time", "date", "datum", "fecha", "period", "year month"),
    "year": ("year", "yr", "yyyy", "calendar year", "jahr", "année", "año"),
    "month": ("month", "mon", "mnth", "mo", "mm", "monat", "mois", "mes"),
    "day": ("day", "dd", "dy", "day of month", "tag", "jour", "día"),
    "time": ("time", "hour", "hr", "hh", "time of day", "zeit", "uhrzeit", "heure", "hora"),
    "minute": ("minute",),
    "station": ("station", "station id", "station no", "station number", "site", "site no", "site id", "gauge",
                "gauge id", "monitoring location id", "station name", "site name"),
    "flag": ("flag", "flags", "quality", "quality flag", "quality code", "qualifier", "symbol", "sym"),
    "unit": ("unit", "units", "unit of measure"),
    "approval": ("approval status", "approval"),
    "parameter": ("parameter", "parameter code", "param", "variable", "statistic id"),
}  # fmt: skip
_OTHER_QUANTITY = {
    "flow": r"level|stage|height|temp|rain|precip|evap|storage|demand",
    "rain": r"level|stage|height|temp|flow|discharge|evap|cumul|accum",
}
_SUMMARY = re.compile(r"(annual |year )?(total|sum|mean|average)|annual|year", re.IGNORECASE)


def read(source: Source, quantity: Quantity) -> Readings:
    """The readings of `quantity` in the file."""
    label = f"A key of {source.stem}_options: columns"
    known = [quantity.name, *_ROLES]
    source.columns = {
        quantity.name if ours.lower() in quantity.aliases else checks.choice(label, ours, known): theirs
        for ours, theirs in source.columns.items()
    }

    def find(sheet: Sheet) -> Callable[[], Readings]:
        special = _agencies.recognise(source, sheet, quantity) or _grid.recognise(source, sheet, quantity)
        return special or _recognise(source, sheet, quantity)

    return _files.locate(source, find)()


def _roles(source: Source, row: Row) -> dict[str, int]:
    found = _headings.match(row, {role: names for role, names in _ROLES.items() if role not in source.columns}, {})
    found |= {role: _headings.named(row, theirs) for role, theirs in source.columns.items() if role in _ROLES}
    return {role: places[0] for role, places in found.items() if places}


def _when(roles: dict[str, int], below: list[Row]) -> list[int]:
    """The places of the date, or of its parts, if the rows below bear the headings out."""

    def holds(role: str, test: Callable[[str], bool]) -> bool:
        return role in roles and any(test(cell_at(row, roles[role])) for row in below)

    if holds("date", is_date):
        return [roles["date"]]
    if holds("year", is_number) and holds("month", lambda cell: is_number(cell) or cell.lower().strip(".") in MONTHS):
        day = [roles[role] for role in ("day", "date") if holds(role, lambda cell: is_number(cell) and len(cell) < 5)]
        return [roles["year"], roles["month"], *day[:1]]
    for role in ("date", "day", "month", "time"):
        if holds(role, lambda cell: is_date(cell) or (is_number(cell) and len(re.split("[.,]", cell)[0]) > 3)):
            return [roles[role]]
    return []


def _recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Callable[[], Readings]:
    """A reader for a sheet with a row for each date."""
    top = [(number, row) for number, row in enumerate(sheet.rows[:HEAD]) if len(row) > 1 and filled(row)]
    for at, (header, row) in enumerate(top):
        below = [other for _, other in top[at + 1 : at + 5]]
        if not any(is_date(cell) for cell in filled(row)):
            roles = _roles(source, row)
            if when := _when(roles, below):
                return partial(_read, source, sheet, quantity, header, roles, when)
        elif "date" not in source.columns and any(map(is_number, filled(row))):
            # No heading that we know: the data start where dates follow one another down a column.
            when = [next(place for place, cell in enumerate(row) if is_date(cell.strip()))]
            if below and all(is_date(cell_at(other, when[0])) for other in below[:2]):
                return _unnamed(source, sheet, quantity, header, when)
    rows = [filled(row) for _, row in top[:3]]
    if rows and all(re.fullmatch(r"(\d{4} \d\d?( \d\d?)?|\d{8}) \S+", " ".join(row)) and len(row) > 1 for row in rows):
        return _unnamed(source, sheet, quantity, top[0][0], list(range(len(rows[0]) - 1)))
    first = next((filled(row) for _, row in top), None) or next((filled(row) for row in sheet.rows if filled(row)), [])
    if "date" not in source.columns and any(re.search(r"water.?year|\bwy\b", cell.lower()) for cell in first):
        source.fail("water years need a column for each of the twelve months. Add any that is missing, or give dates.")
    if len(top) == 1 or (len(top) == 2 and any(map(is_value, first))):
        source.fail(
            "there are no data, or too few for a record. Give a row for each date, with the date and the value."
        )
    if not top and any(is_date(cell_at(row, 0)) for row in sheet.rows[:HEAD]):
        source.fail(f"there are dates but no column of {quantity.name}. Add one.")
    wanted = f" under {quote(source.columns['date'])}" if "date" in source.columns else ""
    setting = source.setting("columns", f"{{date: Your heading, {quantity.name}: Your heading}}")
    source.fail(
        f"no column of dates was found{wanted}; the table starts with {listed([quote(cell) for cell in first])}. "
        f"Give the columns date and {quantity.name}, or name yours with {setting}."
    )


def _unnamed(source: Source, sheet: Sheet, quantity: Quantity, start: int, when: list[int]) -> Callable[[], Readings]:
    """A reader for data whose date has an unknown heading, or none."""
    above = [number for number in range(start) if filled(sheet.rows[number])]
    while above and len(when) == 1 and is_date(cell_at(sheet.rows[above[-1]], when[0])):
        start = above.pop()  # the first dates have no value
    for header in above[-2:]:
        row = sheet.rows[header]
        if cell_at(row, when[0])[:1].isdigit() and len(row) >= len(sheet.rows[start]):
            start = min(start, header)  # a mistyped date, to be reported as one
            continue
        names, below = _layout.headings(sheet, header) if filled(row) else ([], 0)
        if len(row) >= len(sheet.rows[start]) and any(row[1:]) and (header == above[-1] or below > above[-1]):
            roles = {role: place for role, place in _roles(source, tuple(names)).items() if place not in when}
            return partial(_read, source, sheet, quantity, header, roles, when)
    return partial(_read, source, sheet, quantity, None, {}, when, start)


def _value_column(source: Source, body: _layout.Body, quantity: Quantity, spare: list[int], by_station: bool) -> int:
    names = tuple(name if place in spare else "" for place, name in enumerate(body.headings))
    theirs = source.columns.get(quantity.name) or (source.options.get("station") if by_station else None)
    numeric = [place for place in spare if any(is_number(cell_at(row, place)) for row in body.rows)]
    if theirs and (quantity.name in source.columns or len(numeric) > 1):
        places = _headings.named(tuple(body.headings), theirs)
    else:
        units = {place: _headings.read(names[place]).unit for place in numeric}
        likely = [place for place in numeric if not re.search(_OTHER_QUANTITY[quantity.name], names[place].lower())]
        words = "|".join(alias for alias in quantity.aliases if len(alias) > 3 and alias != "value")
        places = (
            _headings.match(names, {"it": quantity.aliases}, {"it": quantity.kinds}).get("it")
            or [place for place in likely if (unit := units[place]) and unit.kind in quantity.kinds]
            or [place for place in likely if re.search(words, names[place].lower())]
            or [place for place in likely if not re.fullmatch(r"column \d+|#|no\.?|id|index|row", names[place].lower())]
            or likely
        )
    if len(places) == 1:
        return places[0]
    options = [quote(body.headings[place]) for place in places or spare]
    if not options:
        source.fail(f"there are dates but no column of {quantity.name}. Add one.")
    setting = source.setting("columns", f"{{{quantity.name}: {options[0]}}}")
    if len(set(options)) < len(places):
        source.fail(f"several columns could be the {quantity.name}, and they share headings. Give each its own.")
    if places:
        source.fail(f"the columns {listed(options)} could each be the {quantity.name}. Choose one, as in {setting}.")
    source.fail(
        f"there is no column {quote(theirs or quantity.name)}, only {listed(options)}. Name one, as in {setting}."
    )


def _read(
    source: Source,
    sheet: Sheet,
    quantity: Quantity,
    header: int | None,
    roles: dict[str, int],
    when: list[int],
    start: int = 0,
) -> Readings:
    if header is None:
        names = [""] * len(sheet.rows[start])
        source.note("The file has no headings.")
    else:
        names, start = _layout.headings(sheet, header)
    top = start if header is None else header
    _layout.note_preamble(source, sheet, top)
    for role, theirs in source.columns.items():
        if role in _ROLES and not _headings.named(tuple(names), theirs):
            source.fail(f"there is no column {quote(theirs)}. Correct {role} in {source.stem}_options: columns.")
    body = _layout.body(source, sheet, names, start, dated=when[:1], numeric=[], needed=when)
    if len(when) > 1:
        _complete_dates(source, body, when)
    if not body.rows:
        return Readings([], ("", []), ("", []))
    around = _layout.around(sheet, top, body)
    if "station" in roles:
        keep_station(source, body, roles["station"])
    if "parameter" in roles:
        _check_series(source, body, roles["parameter"], quantity)
    clock = roles.get("time", when[-1] + 1 if body.is_clock(when[-1] + 1) else None)
    if clock in when or ":" in cell_at(body.rows[0], when[0]):
        clock = None
    spare = [place for place in range(len(names)) if place not in {*when, *roles.values(), clock}]
    place = _value_column(source, body, quantity, spare, "station" not in roles)
    if header is None and place + 1 in spare:
        roles["flag"] = place + 1
    heading = body.headings[place]
    if len(spare) > 1 or _headings.read(heading).names[-1] not in quantity.aliases:
        source.note(f"The {quantity.name} was read from the column {quote(heading)}.")
    used = {*when, place, *(roles[role] for role in ("station", "flag", "approval", "unit") if role in roles)}
    dates = body.dates(when, clock)
    if clock is not None:
        used.add(clock)
        if "minute" in roles:
            used.add(roles["minute"])
            minutes = body.column(roles["minute"])
            dates = dates[0], [text[:-2] + minute.zfill(2) for text, minute in zip(dates[1], minutes, strict=True)]
    _layout.note_unused(source, body, used)
    _layout.check_split_numbers(source, body, [place], [roles["flag"]] if "flag" in roles else [])
    if len(when) > 1:
        _check_calendar_years(source, body, when)
    unit, unscaled = _stated_unit(source, body, place, roles, around, quantity)
    marks = [body.column(roles[role]) for role in ("flag", "approval") if role in roles]
    flags = [":".join(filter(None, codes)) for codes in zip(*marks, strict=True)] or None
    values = (heading, body.column(place))
    return Readings(body.numbers, dates, values, sheet.separator, unit, unscaled=unscaled, flags=flags)


def _stated_unit(
    source: Source, body: _layout.Body, place: int, roles: dict[str, int], around: list[Row], quantity: Quantity
) -> tuple[_Unit | None, _Unit | None]:
    """The unit of the column at `place`; or, second, the unit of which its values are said to be a multiple."""
    stated = _headings.read(body.headings[place])
    units = {stated.unit} if stated.unit and stated.unit.kind != "time" else set()
    if "unit" in roles:
        spelt = set(body.column(roles["unit"])) - {""}
        units |= set(filter(None, map(_parse, spelt)))
        if len(spelt) > 1 and not all(map(_parse, spelt)):
            source.fail(f"the file gives the units {listed(sorted(map(quote, spelt)))}. Give all values in one unit.")
    if len(units) > 1:
        source.fail("the file gives more than one unit for its values. Give them all in one unit.")
    if re.search(r"/ ?(km|ha)|km.?-2", stated.strange):
        source.fail(f"{quote(stated.strange)} is a unit per area. Multiply by the area, and use {quantity.units}.")
    if stated.strange:
        source.note(f"The unit in the heading, {quote(stated.strange)}, is not a known one.")
        if not units:
            return None, _parse(_headings.TIMES.sub("", stated.strange))
    unit = units.pop() if units else _headings.unit_in_title(around, quantity.aliases, quantity.kinds)
    return (None, unit) if unit and _headings.said_to_be_multiplied(around, unit) else (unit, None)


def _check_series(source: Source, body: _layout.Body, place: int, quantity: Quantity) -> None:
    """Refuse a file whose column of parameters shows another quantity, or several."""
    held = sorted(set(body.column(place)) - {""})
    if len(held) > 1:
        source.fail(
            f"the file mixes the series {listed([quote(name) for name in held])}. Keep the {quantity.name} only."
        )
    # Water level is 00065 to the US Geological Survey, and PARAM 2 to the Water Survey of Canada.
    level = held == ["00065"] or (held == ["2"] and body.headings[place] == "PARAM")
    if level or (held and re.search(_OTHER_QUANTITY[quantity.name], held[0].lower())):
        source.fail(f"the series {quote(held[0])} is not {quantity.name}. Give a record of {quantity.name}.")


def _complete_dates(source: Source, body: _layout.Body, when: list[int]) -> None:
    """With dates in several columns, leave out yearly totals, and carry down a year or month written only once."""
    summaries = {cell for cell in set(body.column(when[1])) if _SUMMARY.fullmatch(cell)}
    if summaries:
        totals = [cell in summaries for cell in body.column(when[1])]
        left_out = [number for number, total in zip(body.numbers, totals, strict=True) if total]
        source.note(f"Left out as a yearly total or mean: {rows_named(left_out)}.")
        body.keep([not total for total in totals])
    for place in when[:-1]:
        above = ""
        for at, cell in enumerate(body.column(place)):
            above, row = cell or above, body.rows[at]
            if above and not cell and cell_at(row, when[-1]) and place < len(row):
                body.rows[at] = (*row[:place], above, *row[place + 1 :])
                source.note(f"An empty cell under {quote(body.headings[place])} was taken to repeat the one above.")


def _check_calendar_years(source: Source, body: _layout.Body, when: list[int]) -> None:
    """Refuse a year that runs on from December into January, which is a water year under another name."""
    years, months = body.column(when[0]), body.column(when[1])
    number = {
        cell: int(cell) if cell.isdecimal() else MONTHS.get(cell.lower()) for cell in set(months) if len(cell) < 12
    }
    for at in range(1, len(years) - 1):
        if years[at - 1] == years[at] and (number.get(months[at - 1]), number.get(months[at])) == (12, 1):
            later = next((cell for cell in months[at:] if cell != months[at]), "")
            earlier = next((cell for cell in months[at - 1 :: -1] if cell != months[at - 1]), "")
            if number.get(later) == 2 and number.get(earlier) == 11:
                fault = (
                    "January follows December of the same year, so these are not calendar years. Give calendar years."
                )
                source.problems.append((body.numbers[at], body.headings[when[0]], fault))
            return
