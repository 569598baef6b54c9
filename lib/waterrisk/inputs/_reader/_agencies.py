"""What gauging agencies mean by their headings and flags, and the few layouts that are not ordinary tables."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from waterrisk.inputs._reader import _headings, _layout, _meaning
from waterrisk.inputs._reader._cells import HEAD, Row, Sheet, cell_at, filled, is_date
from waterrisk.inputs._reader._readings import Quantity, Readings, choose_station, keep_series, keep_station
from waterrisk.inputs._reader._source import Source, listed, quote

_USGS_NAMES = dict.fromkeys(("dv_va", "flow", "flow_inst"), "00060")  # in old files, and as renamed in R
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
}
_CANADA_FLAGS = {"A": "Partial day", "B": "Ice conditions", "D": "Dry", "E": "Estimated", "S": "Sampled"}
_BUREAU_FLAGS = {"A": "Best available", "B": "Compromised", "C": "Estimated", "E": "Quality unknown", "G": "Gap filled"}
_GRDC_FLAGS = {"1": "Corrected", "99": "Use not recommended by the provider", "900": "Calculated from water level"}


class Dialect(NamedTuple):
    """What an ordinary table leaves unsaid, known from headings that only one publisher uses."""

    publisher: str = ""
    flags: Mapping[str, str] = {}
    headings: Mapping[str, str] = {}  # what each stands for
    units: Mapping[str, str] = {}  # the usual one for each quantity


_EA = Dialect("the Environment Agency", _EA_FLAGS, units={"flow": "m3/s", "rain": "mm"})
_CAMELS_GB = {"discharge_spec": "runoff (mm/d)", "discharge_vol": "flow (m3/s)", "precipitation": "rain (mm)"}
_DIALECTS = {
    "value completeness valid invalid": _EA._replace(headings={"value": "rain"}),
    "value completeness": _EA,
    "value measure datetime": _EA,
    "param sym": Dialect("the Water Survey of Canada", _CANADA_FLAGS),
    "bureauqcode": Dialect("the Australian Bureau of Meteorology", _BUREAU_FLAGS),
    "qualitycode interpolationtype": Dialect(flags={"10": "Best available"}),
    "dischargespec dischargevol": Dialect("CAMELS-GB", headings=_CAMELS_GB),
    "yyyymmdd hhmm": Dialect("the Global Runoff Data Centre", _GRDC_FLAGS, units={"flow": "m3/s"}),
}


def dialect(source: Source, names: Sequence[str]) -> Dialect:
    keys = set(map(_headings.key, names))
    found = next((each for signature, each in _DIALECTS.items() if keys >= set(signature.split())), Dialect())
    if found.publisher:
        source.note(f"The headings are those of {found.publisher}.")
    return found


def recognise(source: Source, sheet: Sheet, quantity: Quantity) -> Callable[[], Readings] | None:
    """A reader for the sheet, if it is in an agency's own layout."""
    for number, row in enumerate(sheet.rows[:HEAD]):
        keys = [cell.strip().lower() for cell in row]
        if keys[:2] == ["agency_cd", "site_no"]:
            return lambda: _usgs(source, sheet, quantity)
        if keys[:2] in (["datatype", "units"], ["datatype", "id"]):
            return lambda: _nrfa(source, sheet, quantity)
        if number == 0 and re.fullmatch(r"\d{7,8} \d{4} \d\d? \d\d? -?[\d.]+ [AMP](:\S+)?", " ".join(filled(row))):
            return lambda: _camels(source, sheet)
    return None


def merge_grdc(source: Source, body: _layout.Body) -> None:
    """Make one column of the Global Runoff Data Centre's two. In a monthly file its flag is only a percentage."""
    if body.headings[2:] != ["Original", "Calculated", "Flag"] or "flow" in source.columns:
        return
    dates, times, original, calculated, flags = map(body.column, range(5))
    monthly = all(date.endswith(("-00", "-01")) for date in dates)
    flags = ["" if monthly or flag.startswith("-") else flag.partition(".")[0] for flag in flags]
    values = (
        ours if (theirs.startswith("-999") or flag == "1") and not ours.startswith("-999") else theirs
        for theirs, ours, flag in zip(original, calculated, flags, strict=True)
    )
    body.rows = list(
        zip((date.removesuffix("-00") for date in dates), times, values, [""] * len(flags), flags, strict=True)
    )
    body.headings[2] = "Value"
    source.note('Values are from "Original", or from "Calculated" where that is missing or has been corrected.')


def _usgs_column(source: Source, names: Row, quantity: Quantity, site: str) -> int:
    said = [_meaning.spelt_out(_USGS_NAMES.get(name, name)) for name in names]
    places = [
        at
        for at, text in enumerate(said)
        if text != names[at] and _meaning.subject(text, quantity.name) == quantity.name
    ]
    if theirs := source.columns.get(quantity.name):
        places = _headings.named(names, theirs)
    elif "mean_va" in names and "month_nu" in names and "day_nu" not in names:
        places = [names.index("mean_va")]
    else:
        places = [place for place in places if quantity.usgs_code in names[place]] or places
    if len(places) != 1:
        series = [quote(name) for name in names[2:] if not name.endswith(("_cd", "_nu")) and name != "datetime"]
        if not places:
            source.fail(
                f"the USGS site {site} has no {quote(theirs) if theirs else 'daily or monthly ' + quantity.name} "
                f"(parameter {quantity.usgs_code}). Its columns are {listed(series)}. "
                "Choose another site, or download that parameter."
            )
        choices = [quote(names[place]) for place in places]
        setting = source.setting("columns", f"{{{quantity.name}: {choices[0]}}}")
        source.fail(f"the USGS site {site} has the series {listed(choices)}. Choose one, as in {setting}.")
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
    series = keep_series(source, body, quantity)
    labels = list(series.values()) or [_meaning.spelt_out(_USGS_NAMES.get(names[place], names[place]))]
    if (holds := _meaning.subject(labels[0], quantity.name)) != quantity.name:
        if holds not in ("maxima", "minima", "medians"):
            _meaning.refuse(source, names[place], holds or "another quantity", quantity.name)
        source.guess(f"The column {quote(names[place])} holds {holds}, but was read as the {quantity.name}.")
    when = [names.index(name) for name in ("datetime", "date", "dv_dt", "year_nu", "month_nu") if name in names]
    if not when:
        source.fail("this USGS file has no dates. Download daily values or monthly statistics.")
    title = next((found[1] for line in comments if (found := re.fullmatch(rf"#\s*USGS 0*{site} (.+)", line))), "")
    source.note(f"A US Geological Survey file: site {site}{title and f' ({title})'}, column {names[place]}.")
    if others := [other for other in sites if other != site]:
        source.note(f"Other sites in the file were not used: {listed(others)}.")
    explained = {found[1]: found[2] for line in comments if (found := re.fullmatch(r"#\s+(\S{1,3})  +(.+)", line))}
    flag = names[place].removesuffix("_va") + "_cd"
    flags = [re.sub("[ ,]+", ":", cell) for cell in body.column(names.index(flag))] if flag in names else None
    values, meanings = (names[place], body.column(place)), explained | _USGS_FLAGS
    return Readings(
        body.numbers, body.dates(when), values, labels=labels, flags=flags, meanings=meanings, published=True
    )


def _nrfa(source: Source, sheet: Sheet, quantity: Quantity) -> Readings:
    """The UK National River Flow Archive's CSV: lines of group, key and value, then date, value and flag."""
    start = next((at for at, row in enumerate(sheet.rows) if is_date(cell_at(row, 0))), len(sheet.rows))
    about = {(cell_at(row, 0).lower(), cell_at(row, 1).lower()): cell_at(row, 2) for row in sheet.rows[:start]}
    station = choose_station(source, [about.get(("station", "id"), "")])
    series = about.get(("datatype", "name"), "series")
    if (holds := _meaning.subject(series, quantity.name)) not in ("", quantity.name):
        _meaning.refuse(source, series, holds, quantity.name)
    source.note(
        f"A National River Flow Archive file: {series}, station {station} ({about.get(('station', 'name'), '')})."
    )
    body = _layout.body(source, sheet, ["date", "value", "flag"], start, dated=[0], numeric=[1], needed=[0])
    flags = body.column(2)
    if quantity.name == "rain":  # beside catchment rain is a distance from the gauges
        flags = ["" if flag.isdecimal() else flag for flag in flags]
    source.problems += [
        (row, "flag", f"{quote(flag)} is not a flag. Check the row for a stray comma.")
        for row, flag in zip(body.numbers, flags, strict=True)
        if flag.isdecimal()
    ]
    units, values = [about.get(("datatype", "units"), "")], ("value", body.column(1))
    return Readings(
        body.numbers,
        body.dates([0]),
        values,
        sheet.separator,
        units=units,
        flags=flags,
        meanings=_NRFA_FLAGS,
        published=True,
    )


def _camels(source: Source, sheet: Sheet) -> Readings:
    """CAMELS-US streamflow: gauge, year, month, day, ft³/s and a USGS flag, with no headings."""
    names = ["gauge", "year", "month", "day", "flow", "flag"]
    body = _layout.body(source, sheet, names, 0, dated=[1], numeric=[4], needed=[1])
    source.note(f"A CAMELS file: gauge {keep_station(source, body, 0)}.")
    values = ("flow", body.column(4))
    return Readings(
        body.numbers,
        body.dates([1, 2, 3]),
        values,
        units=["ft3/s"],
        flags=body.column(5),
        meanings=_USGS_FLAGS,
        published=True,
    )
