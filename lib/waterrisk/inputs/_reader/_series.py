"""Find the dates and the values of a record in whatever layout a file has."""

import re
from collections.abc import Callable
from functools import partial
from itertools import takewhile

from waterrisk import checks
from waterrisk.inputs._reader import _agencies, _clocks, _files, _grid, _headings, _layout, _meaning, _numbers
from waterrisk.inputs._reader._cells import HEAD, MONTHS, Row, Sheet, cell_at, filled, is_date, is_number, is_value
from waterrisk.inputs._reader._readings import Quantity, Readings, keep_series, keep_station
from waterrisk.inputs._reader._source import Source, listed, quote, rows_named

_ROLES = {
    "date": ("datetime", "timestamp", "date and time", "date", "datum", "fecha", "period", "year month", "yyyy-mm-dd",
             "yyyymmddhh", "yyyymmddhhmm", "yyyyddd"),
    "year": ("year", "yr", "yyyy", "calendar year", "jahr", "année", "año"),
    "month": ("month", "mon", "mnth", "mo", "mm", "monat", "mois", "mes"),
    "day": ("day", "dd", "dy", "day of month", "tag", "jour", "día"),
    "day_of_year": ("day of year", "doy", "julian day", "jday", "julian", "jul", "yday", "ddd", "day of the year"),
    "time": ("time", "hour", "hr", "hh", "hh:mm", "time of day", "zeit", "uhrzeit", "heure", "hora"),
    "minute": ("minute",),
    "station": ("station", "station id", "stn id", "station no", "station number", "site", "site no", "site id",
                "gauge", "gauge id", "monitoring location id", "station name", "site name", "station code"),
    "flag": ("flag", "flags", "quality", "quality flag", "quality code", "qualifier", "symbol", "sym"),
    "unit": ("unit", "units", "unit of measure", "unit name"),
    "approval": ("approval status", "approval", "completeness"),
}  # fmt: skip
_FLAG = re.compile(r"\b(flags?|qual(ity|ifiers?)?|qcode|qc|cd|sym(bol|bole)?|grade|codes?|status)$")
_NO_SERIES = re.compile(r"column \d+|#|no\.?|id|index|row|comments?|notes?|remarks?", re.IGNORECASE)
_SUMMARY = re.compile(r"(annual |year )?(total|sum|mean|average)|annual|year", re.IGNORECASE)


def read(source: Source, quantity: Quantity, data: bytes | None = None) -> Readings:
    """The readings of `quantity` in the file, or in `data` from it."""
    label = f"A key of {source.stem}_options: columns"
    known = [quantity.name, *_ROLES, "parameter"]
    source.columns = {
        quantity.name if ours.lower() in quantity.aliases else checks.choice(label, ours, known): theirs
        for ours, theirs in source.columns.items()
    }

    def find(sheet: Sheet) -> Callable[[], Readings]:
        special = _agencies.recognise(source, sheet, quantity) or _grid.recognise(source, sheet, quantity)
        return special or _recognise(source, sheet, quantity)

    readings = _files.locate(source, find, data)()
    rate = readings.in_unit_of(quantity.name)
    _meaning.check_titles(source, readings.titles, quantity.name, " ".join(readings.labels), rate)
    for key in {"station", "series"} & set(source.options):
        source.guess(f"The option {key} was not used, because the file gives no choice of {key}.")
    return readings


def _roles(source: Source, row: Row) -> dict[str, int]:
    found = _headings.match(row, {role: names for role, names in _ROLES.items() if role not in source.columns}, {})
    found |= {role: _headings.named(row, theirs) for role, theirs in source.columns.items() if role in _ROLES}
    if "id" in (keys := list(map(_headings.key, row))) and "param" in keys:
        found.setdefault("station", [keys.index("id")])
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
    for role in ("day_of_year", "day") if holds("year", is_number) and "month" not in roles else ():
        if holds(role, lambda cell: is_number(cell) and len(cell.removesuffix(".0")) < 4):
            roles["day_of_year"] = roles[role]
            return [roles["year"], roles[role]]
    for role in ("date", "day", "month", "time"):
        if holds(role, lambda cell: is_date(cell) or (is_number(cell) and len(re.split("[.,]", cell)[0]) > 3)):
            return [roles[role]]
    return []


def _recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Callable[[], Readings]:
    """A reader for a sheet with a row for each date."""
    top = [(number, row) for number, row in enumerate(sheet.rows[:HEAD]) if len(row) > 1 and filled(row)]
    for at, (header, row) in enumerate(top):
        below = [other for _, other in top[at + 1 : at + 5]]
        if 2 * sum(map(is_value, filled(row))) > len(filled(row)):  # a row of data, so perhaps there are no headings
            roles = _roles(source, ("",) * len(row)) if source.columns else {}
            rows = [other for _, other in top[at : at + 400]]
            if not (when := _when(roles, rows[:1])) and not any(map(is_date, filled(row))):
                roles |= _date_parts(rows)
                when = _when(roles, rows[:1])
            if when and (at == 0 or len(filled(top[at - 1][1])) < len(filled(row))):
                return partial(_read, source, sheet, quantity, None, roles, when, header)
        if not any(is_date(cell) for cell in filled(row)):
            roles = _roles(source, row)
            # A comment, or the top of several rows of headings, may also name a date.
            words = list(takewhile(lambda each: not any(map(is_date, filled(each))), below[:3]))
            words = [each for each in words[row[0][:1] != "#" :] if not any(map(is_value, each))]
            later = any(_when(_roles(source, each), below[1:]) for each in words)
            if not later and not all(map(is_value, filled(row))) and (when := _when(roles, below)):
                return partial(_read, source, sheet, quantity, header, roles, when)
        elif "date" not in source.columns and any(map(is_number, filled(row))):
            # No heading that we know: the data start where dates follow one another down a column.
            when = [next(place for place, cell in enumerate(row) if is_date(cell.strip()))]
            if below and all(is_date(cell_at(other, when[0])) for other in below[:2]):
                return _unnamed(source, sheet, quantity, header, when)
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
    yours = "its number" if any(map(is_value, first)) else "Your heading"
    parts = ["year", "month", "day"] if sum(map(is_number, first)) > 3 else ["date"]
    setting = source.setting("columns", f"{{{', '.join(f'{name}: {yours}' for name in [*parts, quantity.name])}}}")
    source.fail(
        f"no column of dates was found{wanted}; the table starts with {listed([quote(cell) for cell in first])}. "
        f"Give the columns date and {quantity.name}, or name yours with {setting}."
    )


def _date_parts(rows: list[Row]) -> dict[str, int]:
    """Among columns with no headings, those that count years, months, days and hours as a calendar does."""
    rows = [row for row in rows if len(row) == len(rows[0]) and is_number(row[0].strip())] or rows
    columns = [[cell_at(row, place) for row in rows] for place in range(len(rows[0]) - 1)]
    whole = [[int(cell) if cell.isdecimal() and len(cell) < 13 else -1 for cell in cells] for cells in columns]
    for first, years in enumerate(whole):
        if all(re.fullmatch(r"[12]\d{3}([0-3]\d\d|[01]\d[0-3]\d(\d\d){0,2})", cell) for cell in columns[first]):
            if len(set(years)) > 1:
                return {"date": first}
            continue
        if not all(1000 <= year <= 9999 for year in years) or 2 * len(set(years)) > len(years) + 1:
            continue
        found, rest = {"year": first}, whole[first + 1 :]
        parts = [("month", 1, 12), ("day", 1, 31), ("time", 0, 2400)]
        for role, low, high in [("day_of_year", 1, 366), parts[2]] if rest and max(rest[0]) > 12 else parts:
            place = first + len(found)
            if len(set(zip(*whole[first:place], strict=True))) == len(rows) and len(found) > 1:
                break  # each row has its own date already
            if place == len(whole) or not low <= min(whole[place]) <= max(whole[place]) <= high:
                break
            found[role] = place
        if len(found) > 1:
            return found
    return {}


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


def _value_column(source: Source, body: _layout.Body, quantity: Quantity, spare: list[int], said: list[str]) -> int:
    """Of the `spare` columns, the one that the options name or that most plainly holds `quantity`."""
    holds = {place: _meaning.subject(said[place], quantity.name) for place in spare}
    units = {place: unit for place in spare if (unit := _headings.read(said[place]).unit) and unit.kind != "time"}
    cells = {place: [cell for cell in body.sample(place) if not _numbers.is_nothing(source, cell)] for place in spare}
    figures = [place for place in spare if any(map(is_number, cells[place])) or not cells[place]]
    possible = [place for place in spare if holds[place] in ("", quantity.name)]
    possible = [place for place in possible if place not in units or quantity.takes(units[place])]
    by_station = len(figures) > 1 or source.options.get("station") in body.headings
    theirs = source.columns.get(quantity.name) or (source.options.pop("station", None) if by_station else None)
    if theirs:
        places = _headings.named(tuple(body.headings), theirs)
        if len(places) == 1 and holds.get(places[0]) not in (None, "", quantity.name):
            source.guess(f"{quote(theirs)} seems to hold {holds[places[0]]}, but was read as the {quantity.name}.")
    else:
        direct = [place for place in possible if place not in units or units[place].kind in quantity.kinds]
        names = tuple(name if place in direct else "" for place, name in enumerate(said))
        exact = _headings.match(names, {"it": quantity.aliases}, {"it": quantity.kinds}).get("it", [])
        named = [place for place in possible if holds[place] and place in figures]
        rest = [place for place in direct if place in figures and body.sample(place)]
        places = (
            [place for place in exact if holds[place]]
            or [place for place in direct if place in units and place in figures and (holds[place] or not named)]
            or [place for place in named if place in direct]
            or named
            or exact
            or [place for place in rest if not _NO_SERIES.fullmatch(said[place])]
            or [place for place in rest if said[place].startswith("column ") and cells[place]]
            or [place for place in possible if len(spare) == 1]
        )
        places = [place for place in places if re.search(r"\b(mean|average)\b", _headings.words(said[place]))] or places
        if len(places) == 1 and not holds[places[0]] and places[0] not in (*exact, *units) and any(holds.values()):
            source.guess(f"No column is headed {quantity.name}, so it was read from {quote(said[places[0]])}.")
    if len(places) == 1:
        return places[0]
    options = [quote(body.headings[place]) for place in places or possible]
    if len(set(options)) < len(places):
        source.fail(f"several columns could be the {quantity.name}, and they share headings. Give each its own.")
    yours = "its number" if not options or options[0].startswith('"column ') else options[0]
    setting = source.setting("columns", f"{{{quantity.name}: {yours}}}")
    if places:
        source.fail(f"the columns {listed(options)} could each be the {quantity.name}. Choose one, as in {setting}.")
    if theirs:
        source.fail(f"there is no column {quote(theirs)}. Choose from {listed(options) or 'the headings'}.")
    for place in (place for place in figures if place not in possible):
        other = holds[place] if holds[place] != quantity.name else ""
        _meaning.refuse(source, body.headings[place], other or f"values in {units[place].name}", quantity.name)
    source.fail(f"there are dates but no column of {quantity.name}. Add one.")


def _all_headings(sheet: Sheet, header: int, when: list[int]) -> tuple[list[str], int, int]:
    """The headings, joined to a row of words just below or above them; their top row; and the first row of data."""
    top, rows = header, sheet.rows
    under = rows[header + 1] if header + 1 < len(rows) else ()
    if both := _layout.stacked(rows[header], under):
        sheet = _layout.with_row(sheet, header, both)
    over = rows[header - 1] if header else ()
    if not cell_at(over, 0) and not cell_at(over, when[0]) and (both := _layout.stacked(over, sheet.rows[header])):
        sheet, top = Sheet([*sheet.rows[:header], both, *sheet.rows[header + 1 :]]), header - 1
    names, start = _layout.headings(sheet, header)
    return names, top, start + (start == header + 1 and sheet.rows[start : start + 1] == [()])


def _flags(source: Source, body: _layout.Body, roles: dict[str, int], place: int, marks: list[int]) -> list[int]:
    """The columns that qualify the values at `place`."""
    stem = _headings.read(body.headings[place]).names[-1]
    own = [at for at in marks if stem and _headings.key(body.headings[at]).startswith(stem)]
    beside = [at for at in marks if at == place + 1]
    general = [roles["flag"]] if "flag" in roles else marks if len(marks) == 1 and marks[0] > place else []
    chosen = general if "flag" in source.columns else own or beside or general
    return chosen[:1] + ([roles["approval"]] if "approval" in roles else [])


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
        names, top = [""] * len(sheet.rows[start]), start
        source.note("The file has no headings.")
    else:
        names, top, start = _all_headings(sheet, header, when)
    _layout.note_preamble(source, sheet, top)
    for role, theirs in source.columns.items():
        if role in _ROLES and role not in roles:
            source.fail(f"there is no column {quote(theirs)}. Correct {role} in {source.stem}_options: columns.")
    body = _layout.body(source, sheet, names, start, dated=when[:1], numeric=[], needed=when)
    if len(when) > 1:
        _complete_dates(source, body, when)
    if not body.rows:
        return Readings([], ("", []), ("", []))
    titles, dialect = _layout.around(sheet, top, body), _agencies.dialect(source, names)
    _agencies.merge_grdc(source, body)
    if "station" in roles:
        keep_station(source, body, roles["station"])
    for place in _headings.named(tuple(names), source.columns["parameter"]) if "parameter" in source.columns else ():
        body.headings[place] = "parameter"
    series = keep_series(source, body, quantity)
    clock = roles.get("time", when[-1] + 1 if _clocks.is_clock(body, when[-1] + 1) else None)
    if clock in when or ":" in cell_at(body.rows[0], when[0]):
        clock = None
    said = [dialect.headings.get(name) or _meaning.spelt_out(name) for name in body.headings]
    others = [place for place in range(len(names)) if place not in {*when, *series, clock}]
    marks = [at for at in others if _FLAG.search(_headings.words(re.sub(r"\(.*\)", "", names[at])))]
    marks = [at for at in marks if at not in roles.values() or at == roles.get("flag")]
    spare = [
        at for at in others if at not in (*roles.values(), *marks) and (any(names) or at > when[-1] or len(when) == 1)
    ]
    place = _value_column(source, body, quantity, spare, said)
    if header is None and place + 1 in spare and not any(map(is_number, body.sample(place + 1))):
        marks.append(place + 1)
    heading, marks = body.headings[place], _flags(source, body, roles, place, marks)
    if len(spare) > 1 or _headings.read(heading).names[-1] not in quantity.aliases:
        source.note(f"The {quantity.name} was read from the column {quote(heading)}.")
    used = {*when, place, *marks, *series, *(roles[role] for role in ("station", "unit") if role in roles)}
    by_day_of_year = len(when) == 2 and when[1] == roles.get("day_of_year")
    dated, dates = body.dates(when, by_day_of_year)
    if clock is not None:
        used.add(clock)
        dates = _clocks.added(source, body, dates, clock)
        if "minute" in roles:
            used.add(roles["minute"])
            minutes = body.column(roles["minute"])
            dates = [text[:-2] + minute.zfill(2) for text, minute in zip(dates, minutes, strict=True)]
    unused = _layout.note_unused(source, body, used, [place])
    _layout.check_split_numbers(source, body, [place], marks)
    if len(when) > 1 and not by_day_of_year:
        _check_calendar_years(source, body, when)
    codes = list(zip(*map(body.column, marks), strict=True))
    blank = {
        "Complete",
        *(code for each in set(codes) for code in each if code != "Missing" and _numbers.is_nothing(source, code)),
    }
    joined = {each: ":".join(code for code in each if code not in blank) for each in set(codes)}
    return Readings(
        body.numbers,
        (dated, dates),
        (heading, body.column(place)),
        sheet.separator,
        labels=[said[place], *series.values()],
        units=sorted(set(body.column(roles["unit"]))) if "unit" in roles else [],
        titles=titles,
        usual_unit=dialect.units.get(quantity.name, ""),
        flags=[joined[each] for each in codes] or None,
        meanings=dialect.flags,
        unused=unused,
        published=bool(dialect.publisher),
    )


def _complete_dates(source: Source, body: _layout.Body, when: list[int]) -> None:
    """With dates in several columns, leave out yearly totals, and carry down a year or month written only once."""
    summaries = {cell for cell in set(body.column(when[1])) if _SUMMARY.fullmatch(cell)}
    if summaries:
        totals = [cell in summaries for cell in body.column(when[1])]
        left_out = [number for number, total in zip(body.numbers, totals, strict=True) if total]
        source.note(f"Left out as a yearly total or mean: {rows_named(left_out)}.")
        body.keep([not total for total in totals])
    for place in when[:-1]:
        body.repeat_above(source, place, empty=True)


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
