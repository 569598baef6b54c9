"""Dated readings of one quantity, as every layout of a flow or rain file yields them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from waterrisk.inputs._reader import _dates, _headings, _numbers
from waterrisk.inputs._reader._layout import Body
from waterrisk.inputs._reader._source import Source, counted, listed, quote, rows_named
from waterrisk.inputs.units import _parse, _require, _Unit

_SOUND = {"", "a", "g", "good", "ok", "approved", "valid", "complete", "checked", "observed", "measured"}
# Words that stand where a value would be.
_NO_VALUE = {
    "Ice": "Affected by ice",
    "Eqp": "Equipment fault",
    "Ssn": "Gauge run only in season",
    "Dis": "Record discontinued",
    "Bkw": "Affected by backwater",
    "Rat": "Rating being developed",
    "Mnt": "Maintenance",
    "Fld": "Flood damage",
    "***": "Unavailable",
    "M": "Missing",
}


@dataclass(frozen=True)
class Quantity:
    """What a file is a record of."""

    name: str
    aliases: Sequence[str]
    kinds: Sequence[str]  # of unit
    units: str  # examples, for messages
    usgs_code: str


@dataclass
class Readings:
    """One text cell for each date, not yet interpreted."""

    rows: list[int]
    dates: tuple[str, list[str]]  # heading and cells
    values: tuple[str, list[str]]
    separator: str = ","
    unit: _Unit | None = None  # as the file states it
    usual_unit: _Unit | None = None  # the publisher's, where the file states none
    unscaled: _Unit | None = None  # the unit of which the values are said to be thousands or millions
    flags: list[str] | None = None  # several codes are joined by colons
    meanings: Mapping[str, str] = field(default_factory=dict)
    columns: list[str] | None = None  # each cell's own heading, in a grid


@dataclass
class Parsed:
    """Readings in order of time, each time once."""

    times: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    flagged: np.ndarray
    flags: pd.DataFrame


def choose_station(source: Source, names: Sequence[str]) -> str:
    """The one of a file's stations that the options ask for."""
    wanted = source.options.get("station")
    shown = listed([quote(name) for name in names])
    if wanted is None:
        if len(names) > 1:
            source.fail(f"the file holds the stations {shown}. Set {source.setting('station', quote(names[0]))}.")
        return names[0]
    for name in names:
        if _headings.key(name).lstrip("0") == _headings.key(wanted).lstrip("0"):
            return name
    source.fail(f"{source.stem}_options names the station {quote(wanted)}, but the file holds {shown}. Correct it.")


def keep_station(source: Source, body: Body, place: int) -> str:
    """Keep the rows of one station, and give its name."""
    cells = body.column(place)
    names = [name for name in dict.fromkeys(cells) if name]
    if not names:
        return ""
    station = choose_station(source, names)
    if len(names) > 1:
        source.problems += [
            (row, body.headings[place], "there is no station. Fill it in.")
            for row, cell in zip(body.numbers, cells, strict=True)
            if not cell
        ]
        body.keep([cell == station for cell in cells])
        source.note(f"Only the rows of the station {quote(station)} were used, out of {len(names):,} stations.")
    return station


def settle_unit(source: Source, readings: Readings, given: str | None, quantity: Quantity, step: str) -> _Unit:
    """The unit of the readings, from the file and the `<x>_unit` parameter, which must agree."""
    parameter = f"{source.stem}_unit"
    stated = readings.unit
    if stated and stated.kind not in quantity.kinds:
        source.fail(f"the values are in {stated.name}, which is not a unit of {quantity.name}. Use {quantity.units}.")
    unit = _require(given, parameter) if given else stated or readings.usual_unit
    if (base := readings.unscaled) and (unit is None or unit.name == base.name):
        source.fail(
            f"the file says that its values are a multiple of {base.name}, such as thousands. "
            f"Set {parameter} to the unit of the numbers as they stand, such as thousand {base.name}."
        )
    if unit is None:
        source.fail(f"the file does not state a known unit. Set {parameter} to {quantity.units}.")
    if unit.kind not in quantity.kinds:
        source.fail(f"{parameter} is {unit.name}, which is not a unit of {quantity.name}. Use {quantity.units}.")
    if stated and given:
        pair = [stated, unit]
        if stated.open_gallon or unit.open_gallon:  # whichever names the gallon settles it
            pair = [_require(each.name.removeprefix("imperial ")) for each in pair]
        # An amount with no time, such as Ml, is an amount in each step of the record.
        one, other = (_parse(f"{each.name}/{step}") or each for each in pair)
        if one.kind != other.kind or not np.isclose(one.size, other.size, rtol=1e-9, atol=0):
            source.fail(
                f"the file gives its unit as {stated.name}, but {parameter} is {unit.name}. Correct one of them."
            )
    origin = f"as {parameter} says" if given else "as the file states" if stated else "the publisher's usual unit"
    source.note(f"Values are in {unit.name}, {origin}.")
    if unit.open_gallon and not (stated and not stated.open_gallon):
        source.note(f"Gallons were taken as US gallons. If they are not, set {parameter}: imperial {unit.name}.")
    return stated if stated and stated.name.startswith("imperial") else unit


def _numbers_of(source: Source, readings: Readings) -> tuple[np.ndarray, list[str]]:
    """The values, and each one's flags."""
    heading, cells = readings.values
    flags = list(readings.flags or [""] * len(cells))
    words = {word.casefold(): word for word in _NO_VALUE}
    distinct = set(flags)
    absent = {flag for flag in distinct if "missing" in (flag.casefold(), readings.meanings.get(flag, "").casefold())}
    cells = list(cells)
    for at, cell in enumerate(cells):
        if not cell[:1].isdigit() and (word := words.get(cell.casefold())):
            cells[at], flags[at] = "", ":".join(filter(None, [flags[at], word]))
        elif absent and flags[at] in absent:
            cells[at] = ""
    known = len(source.problems)
    values = _numbers.parse(
        source, cells, readings.rows, heading, _numbers.decimal_mark(source, [cells], readings.separator)
    )
    if readings.columns:
        wrong = np.flatnonzero(np.isinf(values)).tolist()
        for at, place in zip(wrong, range(len(source.problems) - len(wrong), len(source.problems)), strict=True):
            source.problems[place] = (readings.rows[at], readings.columns[at], source.problems[place][2])

    def complain(places: np.ndarray, fault: str) -> None:
        for at in np.flatnonzero(places):
            column = readings.columns[at] if readings.columns else heading
            source.problems.append((readings.rows[at], column, f"{quote(cells[at])} {fault}"))

    if (negative := values < 0).any():
        if treatment := source.options.get("negative"):
            values[negative] = 0.0 if treatment == "zero" else np.nan
            source.note(f"Taken as {treatment}: {counted(int(negative.sum()), 'negative value')}.")
        else:
            complain(negative, f"is negative. Correct it, or set {source.setting('negative', 'missing')} (or zero).")
    levels = np.unique(values[np.isfinite(values)])
    if len(source.problems) == known and len(levels) > 1 and levels[-1] > 5 * levels[-2]:
        code = f"{levels[-1]:.12g}"
        if re.fullmatch(r"999+(\.9+)?", code):
            cure = f"If it is, set {source.setting('missing', code)}; if it is real, change its last digit."
            complain(values == levels[-1], f"looks like a code for no value. {cure}")
    return values, flags


def _clocks_went_back(times: np.ndarray) -> np.ndarray:
    """Whether each time is in the small hours of a Sunday on which summer time can end, in either hemisphere."""
    index = pd.DatetimeIndex(times)
    return np.asarray((index.day_of_week == 6) & index.month.isin([3, 4, 9, 10, 11]) & index.hour.isin([1, 2]))


def parse(source: Source, readings: Readings, add_repeated_hour: bool = False) -> Parsed:
    """Interpret the readings, put them in order and drop exact repeats, or refuse with every problem found."""
    if not readings.rows:
        source.stop_if_problems()
        source.fail("there are headings but no data. Give a file that holds the record.")
    [dates] = _dates.parse(source, [readings.dates], readings.rows, series=True)
    values, flags = _numbers_of(source, readings)
    rows, undated = np.array(readings.rows), np.isnat(dates.clock)
    for row in rows[undated & ~dates.refused]:
        source.problems.append((int(row), readings.dates[0], "there is no date. Fill it in, or delete the row."))
    times = dates.clock
    gaps = np.diff(np.unique(times[~undated])).astype(np.int64)
    sub_daily = len(gaps) > 0 and np.median(gaps) < 20 * 3600
    if not sub_daily:
        closing = np.array(["24:00" in cell for cell in readings.dates[1]])  # 24:00 belongs to the day that it ends
        times = (times - closing.astype("timedelta64[s]")).astype("datetime64[D]").astype("datetime64[s]")
    elif np.ptp(dates.offset[~undated]):
        times = dates.instants()
        source.note("Times have different offsets from UTC, so all were converted to UTC.")
    order = np.flatnonzero(~undated)[np.argsort(times[~undated], kind="stable")]
    if (np.diff(order) < 0).any():
        source.note("The rows were put in order of date.")
        for end, neighbour in (order[:2], order[:-3:-1]):
            if 0 < end < len(rows) - 1 and abs(times[end] - times[neighbour]) > np.timedelta64(366, "D"):
                fault = f"{quote(readings.dates[1][end])} is out of order and over a year from any other. Correct it."
                source.problems.append((int(rows[end]), readings.dates[0], fault))
    repeats = np.flatnonzero(times[order][1:] == times[order][:-1]) + 1
    changed = _clocks_went_back(times[order[repeats]]) & sub_daily
    copies = []
    for place, clock_change in zip(repeats[::-1], changed[::-1], strict=True):
        first, second = order[place - 1], order[place]
        if clock_change and abs(first - second) == max(1, 3600 // max(int(np.median(gaps)), 1)):
            values[first] = (values[first] + values[second]) / (1 if add_repeated_hour else 2)
            source.note(f"The hour repeated when clocks go back was {'added in' if add_repeated_hour else 'averaged'}.")
        elif values[first] == values[second] or np.isnan(values[[first, second]]).any():
            values[first] = np.fmax(values[first], values[second])
            copies.append(int(rows[second]))
        else:
            fault = f"{quote(readings.dates[1][second])} is also in row {rows[first]}, with another value. Keep one."
            source.problems.append((int(rows[second]), readings.dates[0], fault))
    source.stop_if_problems()
    if copies:
        source.note(f"Left out as repeating a date with no other value: {rows_named(copies)}.")
    order = np.delete(order, repeats)
    if np.isnan(values).all():
        source.fail(f"the column {quote(readings.values[0])} has no values. Give a file that holds the record.")
    flags = [flags[at] for at in order.tolist()]
    counts: Counter[str] = Counter()
    doubtful = set()
    for flag, count in Counter(flags).items():
        for code in filter(None, flag.split(":")):
            counts[code] += count
            if code.casefold() not in _SOUND and not readings.meanings.get(code, "").startswith("Approved"):
                doubtful.add(flag)
    meanings = {**_NO_VALUE, "M": "", **readings.meanings}
    table = pd.DataFrame(
        [(code, meanings.get(code) or "Not explained in the file", count) for code, count in counts.most_common()],
        columns=["flag", "meaning", "count"],
    ).astype({"flag": "str", "meaning": "str", "count": "int64"})
    return Parsed(times[order], values[order], rows[order], np.array([flag in doubtful for flag in flags]), table)


def usual_step(times: np.ndarray) -> int:
    """The commonest interval between readings, in seconds: of those under a day, if there are any."""
    intervals = np.diff(times).astype(np.int64)
    within_days = intervals[intervals < 86_400]
    steps, counts = np.unique(within_days if len(within_days) else intervals, return_counts=True)
    return int(steps[counts.argmax()])
