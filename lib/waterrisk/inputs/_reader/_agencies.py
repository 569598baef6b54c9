"""Downloads from gauging agencies, recognised by their content."""

import re
from collections.abc import Callable
from functools import partial

from waterrisk.inputs._reader import _headings, _layout
from waterrisk.inputs._reader._cells import HEAD, Row, Sheet, cell_at, filled, is_date
from waterrisk.inputs._reader._headings import key
from waterrisk.inputs._reader._readings import Quantity, Readings, choose_station, keep_station
from waterrisk.inputs._reader._source import Source, listed, quote
from waterrisk.inputs.units import _parse

Reader = Callable[[], Readings]

_USGS_UNITS = {"00060": "ft3/s", "30208": "m3/s", "00045": "in"}
_USGS_STATISTICS = ("00003", "00006")  # the mean and the sum
_USGS_FLAGS = {
    "A": "Approved",
    "P": "Provisional, subject to revision",
    "e": "Estimated",
    "R": "Revised",
    "<": "True value is lower",
    ">": "True value is higher",
    "M": "Missing",
}
_NRFA_FLAGS = {"M": "Missing", "E": "Estimated"}
_EA_FLAGS = {
    "Good": "Checked and found good",
    "Estimated": "Estimated by the agency",
    "Suspect": "Checked and found doubtful",
    "Unchecked": "Not yet checked",
    "Missing": "Missing",
    "Incomplete": "Derived from an incomplete set of readings",
    "Complete": "Derived from a complete set of readings",
}


def recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Reader | None:
    """A reader for the sheet, if it is in an agency's layout."""
    for number, row in enumerate(sheet.rows[:HEAD]):
        keys = [cell.strip().lower() for cell in row]
        if keys[:2] == ["agency_cd", "site_no"]:
            return lambda: _usgs(source, sheet, quantity)
        if keys[:2] in (["datatype", "units"], ["datatype", "id"]):
            return lambda: _nrfa(source, sheet)
        if "value" in keys and {"measure", "completeness"} & set(keys) and {"datetime", "date"} & set(map(key, keys)):
            return None if source.columns else partial(_environment_agency, source, sheet, number, quantity)
        if number == 0 and re.fullmatch(r"\d{7,8} \d{4} \d\d? \d\d? -?[\d.]+ [AMP](:\S+)?", " ".join(filled(row))):
            return lambda: _camels(source, sheet)
    return None


def _usgs_column(source: Source, names: Row, quantity: Quantity, site: str) -> int:
    if theirs := source.columns.get(quantity.name):
        places = _headings.named(names, theirs)
    elif "mean_va" in names and "month_nu" in names and "day_nu" not in names:
        places = [names.index("mean_va")]
    else:
        codes = [code for code in _USGS_UNITS if (code == "00045") == (quantity.usgs_code == "00045")]
        patterns = (rf"(.*_)?{code}(_({'|'.join(_USGS_STATISTICS)}))?" for code in codes)
        found = ([place for place, name in enumerate(names) if re.fullmatch(pattern, name)] for pattern in patterns)
        places = next(filter(None, found), [])
    if len(places) != 1:
        series = [quote(name) for name in names[2:] if not name.endswith(("_cd", "_nu")) and name != "datetime"]
        if not places and not theirs:
            source.fail(
                f"the USGS site {site} has no daily or monthly {quantity.name} (parameter {quantity.usgs_code}). "
                f"Its columns are {listed(series)}. Choose another site, or download that parameter."
            )
        example = quote(names[places[0]]) if places else series[0]
        setting = source.setting("columns", f"{{{quantity.name}: {example}}}")
        source.fail(f"the USGS site {site} has the series {listed(series)}. Choose one, as in {setting}.")
    return places[0]


def _usgs(source: Source, sheet: Sheet, quantity: Quantity) -> Readings:
    """The tab-separated RDB format, in which each site may have its own headings."""
    sites: dict[str, _layout.Body] = {}
    names: list[str] = []
    comments = []
    for number, row in enumerate(sheet.rows, 1):
        first = cell_at(row, 0)
        if first.startswith("#") or not (names or first.lower() == "agency_cd"):
            comments.append(" ".join(filled(row)))
        elif first.lower() == "agency_cd":
            names = [cell.strip().lower() for cell in row]
        elif (first or filled(row)) and not re.fullmatch(r"\d+s", first):
            site = cell_at(row, 1)
            if not site.isdecimal():
                source.problems.append((number, None, "this is not a row of USGS data. Delete it, or start it with #."))
                continue
            if site not in sites:
                sites[site] = _layout.Body(names, [], [], sheet.separator)
            if sites[site].headings != names:
                source.fail(f"the site {site} has other headings from row {number}. Download the record in one piece.")
            sites[site].rows.append(row)
            sites[site].numbers.append(number)
    if not sites:
        source.fail("this USGS file holds no data. Check the site and dates, and download it again.")
    useful = [site for site, body in sites.items() if quantity.usgs_code in "_".join(body.headings).split("_")]
    site = choose_station(source, list(sites) if "station" in source.options else useful or list(sites))
    body = sites[site]
    names = body.headings
    place = _usgs_column(source, tuple(names), quantity, site)
    if "parameter_cd" in names:
        body.keep([cell.zfill(5) == quantity.usgs_code for cell in body.column(names.index("parameter_cd"))])
        if not body.rows:
            source.fail(f"the USGS site {site} has no parameter {quantity.usgs_code}. Download that parameter.")
        code = quantity.usgs_code
    else:
        code = next((part for part in names[place].split("_") if part in _USGS_UNITS), "")
        if not code:
            source.fail(f"the column {quote(names[place])} is not a record of {quantity.name}. Choose another.")
    when = [names.index(name) for name in ("datetime", "year_nu", "month_nu") if name in names]
    if not when:
        source.fail("this USGS file has no dates. Download daily values or monthly statistics.")
    title = next((found[1] for line in comments if (found := re.fullmatch(rf"#\s*USGS 0*{site} (.+)", line))), "")
    source.note(f"A US Geological Survey file: site {site}{title and f' ({title})'}, column {names[place]}.")
    if others := [other for other in sites if other != site]:
        source.note(f"Other sites in the file were not used: {listed(others)}.")
    explained = {found[1]: found[2] for line in comments if (found := re.fullmatch(r"#\s+(\S{1,3})  +(.+)", line))}
    flag = f"{names[place]}_cd"
    flags = [re.sub("[ ,]+", ":", cell) for cell in body.column(names.index(flag))] if flag in names else None
    values = ["0" if cell in ("Dry", "ZFL") else cell for cell in body.column(place)]
    if values != body.column(place):
        source.note("Days marked Dry or ZFL (zero flow) were taken as zero.")
    return Readings(
        body.numbers,
        body.dates(when),
        (names[place], values),
        unit=_parse(_USGS_UNITS[code]),
        flags=flags,
        meanings=explained | _USGS_FLAGS,
    )


def _nrfa(source: Source, sheet: Sheet) -> Readings:
    """The UK National River Flow Archive's CSV: lines of group, key and value, then date, value and flag."""
    start = next((at for at, row in enumerate(sheet.rows) if is_date(cell_at(row, 0))), len(sheet.rows))
    about = {(cell_at(row, 0).lower(), cell_at(row, 1).lower()): cell_at(row, 2) for row in sheet.rows[:start]}
    station = choose_station(source, [about.get(("station", "id"), "")])
    series = about.get(("datatype", "name"), "series")
    source.note(
        f"A National River Flow Archive file: {series}, station {station} ({about.get(('station', 'name'), '')})."
    )
    body = _layout.body(source, sheet, ["date", "value", "flag"], start, dated=[0], numeric=[1], needed=[0])
    flags = body.column(2)
    source.problems += [
        (row, "flag", f"{quote(flag)} is not a flag. Check the row for a stray comma.")
        for row, flag in zip(body.numbers, flags, strict=True)
        if flag.isdecimal()
    ]
    unit = _parse(about.get(("datatype", "units"), ""))
    values = ("value", body.column(1))
    return Readings(body.numbers, body.dates([0]), values, sheet.separator, unit, flags=flags, meanings=_NRFA_FLAGS)


def _environment_agency(source: Source, sheet: Sheet, header: int, quantity: Quantity) -> Readings:
    """The CSV of the Hydrology Data Explorer, where the `measure` names the quantity and its unit."""
    names = [cell.strip() for cell in sheet.rows[header]]
    at = {key(name): place for place, name in enumerate(names)}
    when = at.get("datetime", at.get("date", 0))
    body = _layout.body(source, sheet, names, header + 1, dated=[when], numeric=[at["value"]], needed=[when])
    measure = keep_station(source, body, at["measure"]).rpartition("/")[2] if "measure" in at else ""
    source.note(f"An Environment Agency file{measure and f': measure {measure}'}.")
    found = re.search(r"-(flow|rainfall|level|gw)-", measure)
    held = found[1] if found else "rainfall" if {"valid", "invalid"} <= set(at) else quantity.name
    if not held.startswith(quantity.name):
        source.fail(f"this is a record of {held}, not of {quantity.name}. Download the station's {quantity.name}.")
    if extreme := re.search(r"-flow-(min|max)-", measure):
        source.note(f"The values are each day's {extreme[1]}imum flow, not its mean.")
    stated = re.search(r"-(m3s|m3_s|mm|Ml_d|l_s)(-|$)", measure)
    codes = [body.column(at[name]) for name in ("quality", "completeness") if name in at]
    flags = [
        "Missing" if "Missing" in row else ":".join(code for code in row if code and code != "Complete")
        for row in zip(*codes, strict=True)
    ]
    return Readings(
        body.numbers,
        body.dates([when]),
        (names[at["value"]], body.column(at["value"])),
        sheet.separator,
        unit=_parse(stated[1]) if stated else None,
        usual_unit=_parse("m3/s" if quantity.name == "flow" else "mm"),
        flags=flags or None,
        meanings=_EA_FLAGS,
    )


def _camels(source: Source, sheet: Sheet) -> Readings:
    """CAMELS-US streamflow: gauge, year, month, day, ft³/s and a USGS flag, with no headings."""
    names = ["gauge", "year", "month", "day", "flow", "flag"]
    body = _layout.body(source, sheet, names, 0, dated=[1], numeric=[4], needed=[1])
    source.note(f"A CAMELS file: gauge {keep_station(source, body, 0)}.")
    values = ("flow", body.column(4))
    return Readings(
        body.numbers, body.dates([1, 2, 3]), values, unit=_parse("ft3/s"), flags=body.column(5), meanings=_USGS_FLAGS
    )
