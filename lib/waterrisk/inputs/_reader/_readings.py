"""Dated readings of one quantity, as every layout of a flow or rain file yields them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from waterrisk.inputs._reader import _dates, _headings, _meaning, _numbers
from waterrisk.inputs._reader._cells import Row, is_number
from waterrisk.inputs._reader._layout import Body
from waterrisk.inputs._reader._source import Source, counted, listed, quote, rows_named
from waterrisk.inputs.units import _parse, _require, _Unit

_SOUND = {"", "a", "g", "good", "ok", "approved", "valid", "complete", "checked", "observed", "measured", "0"}
_SOUND_MEANINGS = ("Approved", "Checked and found good", "Best available")
_ZERO = {"dry": "Dry", "zfl": "Zero flow"}  # in place of a value, or as the flag of an empty one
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
    "Pr": "Partial-record site",
    "Pmp": "Affected by pumping",
    "Tst": "Test value",
    "Nd": "Not determined",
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
    per_area: str = ""  # a pattern for the names of units that serve once multiplied by an area

    def takes(self, unit: _Unit) -> bool:
        return unit.kind in self.kinds or re.fullmatch(self.per_area, unit.name) is not None


@dataclass
class Readings:
    """One text cell for each date, not yet interpreted."""

    rows: list[int]
    dates: tuple[str, list[str]]  # heading and cells
    values: tuple[str, list[str]]
    separator: str = ","
    labels: Sequence[str] = ()  # headings and names of series, which may say what the values are and their unit
    units: Sequence[str] = ()  # what the file gives as the unit, apart from those
    titles: Sequence[Row] = ()  # and footnotes
    usual_unit: str = ""  # the publisher's, where the file states none
    flags: list[str] | None = None  # several codes are joined by colons
    meanings: Mapping[str, str] = field(default_factory=dict)
    columns: list[str] | None = None  # each cell's own heading, in a grid
    unused: Sequence[str] = ()  # the headings of other columns
    published: bool = False  # the layout is that of an agency, all of which write decimal points

    def in_unit_of(self, kind: str) -> bool:
        """Whether the file gives the values a unit of `kind`."""
        said = [*self.labels, *self.units, _headings.labelled_unit(self.titles)]
        return any(unit.kind == kind for text in said if (unit := _headings.read(text).unit))


@dataclass
class Parsed:
    """Readings in order of time, each time once."""

    times: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    flagged: np.ndarray
    flags: pd.DataFrame


def choose_station(source: Source, names: Sequence[str], key: str = "station") -> str:
    """The one of a file's stations, or series, that the options ask for."""
    wanted = source.options.pop(key, None)
    shown, plural = listed([quote(name) for name in names]), key.removesuffix("s") + "s"
    if wanted is None:
        if len(names) > 1:
            source.fail(f"the file holds the {plural} {shown}. Set {source.setting(key, quote(names[0]))}.")
        return names[0]
    for name in names:
        if _headings.key(name).lstrip("0") == _headings.key(wanted).lstrip("0"):
            return name
    source.fail(f"{source.stem}_options names the {key} {quote(wanted)}, but the file holds {shown}. Correct it.")


def keep_station(source: Source, body: Body, place: int) -> str:
    """Keep the rows of one station, and give its name."""
    body.repeat_above(source, place)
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


def keep_series(source: Source, body: Body, quantity: Quantity) -> dict[int, str]:
    """Where columns name each row's series, keep the one that is `quantity`. Gives what each such column says."""
    kept = {}
    for place, heading in enumerate(body.headings):
        if _headings.key(heading) not in _meaning.SERIES_HEADINGS:
            continue
        cells = body.column(place)
        said = {name: _meaning.spelt_out(name, heading) for name in dict.fromkeys(cells) if name}
        holds = {name: _meaning.subject(text, quantity.name) for name, text in said.items()}
        if not said or 2 * sum(map(is_number, said.values())) > len(said):  # the values, or unknown codes
            continue
        plain = [name for name in said if holds[name] == quantity.name or said[name] in ("mean", "sum")]
        possible = plain or [name for name in said if not holds[name]]
        if not possible:
            name = next(iter(said))
            _meaning.refuse(source, f"{heading} {name.rpartition('/')[2]}", holds[name], quantity.name)
        by_station = len(possible) > 1 and "station" in source.options and "series" not in source.options
        name = possible[0]
        if len(possible) > 1 or source.options.get("series") in possible:
            name = choose_station(source, possible, "station" if by_station else "series")
        if len(said) > 1:
            body.keep([cell == name for cell in cells])
            say = source.guess if not plain and len(possible) == 1 else source.note
            say(f"Of {len(said):,} series under {quote(heading)}, {quote(name)} was read as the {quantity.name}.")
        kept[place] = said[name]
    return kept


def _stated_unit(source: Source, readings: Readings, quantity: Quantity) -> tuple[_Unit | None, str]:
    """The unit that the file states, or else the text that it gives as one."""
    labels = [_headings.read(label) for label in readings.labels]
    texts = [text for text in readings.units if not _numbers.is_nothing(source, text)]
    units = {label.unit for label in labels if label.unit and label.unit.kind != "time"}
    units |= set(filter(None, map(_parse, texts)))
    unknown = [label.strange for label in labels if label.strange] + [text for text in texts if not _parse(text)]
    if len(units) > 1 or (len(texts) > 1 and unknown):
        source.fail("the file gives more than one unit for its values. Give them all in one unit.")
    labelled = _headings.labelled_unit(readings.titles)
    titled = _headings.unit_in_title(readings.titles, quantity.aliases, quantity.kinds) or _parse(labelled)
    if (
        units
        and titled
        and titled.kind == (unit := next(iter(units))).kind
        and not np.isclose(titled.size / unit.size, 1)
    ):
        source.guess(f"A title or note gives the unit as {titled.name}, but the column's own, {unit.name}, was used.")
    if unknown and not units and (_headings.TIMES.search(unknown[0]) or not titled):
        return None, unknown[0]
    unit_found = units.pop() if units else titled
    if unit_found and _headings.said_to_be_multiplied(readings.titles, unit_found):
        return None, f"thousand {unit_found.name}"
    return unit_found, "" if unit_found else labelled


def settle_unit(source: Source, readings: Readings, given: str | None, quantity: Quantity, step: str) -> _Unit:
    """The unit of the readings, from the file and the `<x>_unit` parameter, which must agree."""
    parameter = f"{source.stem}_unit"
    stated, unknown = _stated_unit(source, readings, quantity)
    if stated and not quantity.takes(stated):
        source.fail(f"the values are in {stated.name}, which is not a unit of {quantity.name}. Give a record of that.")
    hints = set().union(*(_headings.units_mentioned(readings.titles, kind) for kind in quantity.kinds))
    hint = None if stated or unknown or len(hints) != 1 else hints.pop()
    unit = _require(given, parameter) if given else stated or hint or (None if unknown else _parse(readings.usual_unit))
    base = _parse(_headings.TIMES.sub("", unknown)) if unknown else None
    if base and base.kind in ("depth", "intensity"):
        source.fail(f"the values seem to be in {quote(unknown)}. Give them in {base.name}, and say so in the heading.")
    if base and (unit is None or unit.name == base.name):
        source.fail(
            f"the file says that its values are a multiple of {base.name}, such as thousands. "
            f"Set {parameter} to the unit of the numbers as they stand, such as thousand {base.name}."
        )
    if re.search(r"/ ?(km|ha|mi)|km.?-2", unknown):
        source.fail(f"{quote(unknown)} is a unit per area. Multiply by the area, and use {quantity.units}.")
    if unit is None and unknown:
        source.fail(f"{quote(unknown)} is not a known unit. Set {parameter} if it means one of {quantity.units}.")
    if unit is None:
        source.fail(f"the file does not state a known unit. Set {parameter} to {quantity.units}.")
    if not quantity.takes(unit):
        source.fail(f"{parameter} is {unit.name}, which is not a unit of {quantity.name}. Use {quantity.units}.")
    if unknown and not base:
        source.guess(f"The file gives the unit {quote(unknown)}, which was taken to mean {unit.name}.")
    if hint and (not given or hint.name != unit.name):
        source.guess(f"A title or note mentions {hint.name}, and the values were taken to be in {unit.name}.")
    if stated and given:
        pair = [stated, unit]
        if stated.open_gallon or unit.open_gallon:  # whichever names the gallon settles it
            pair = [_require(each.name.removeprefix("imperial ")) for each in pair]
        # An amount with no time, such as Ml, is an amount in each step of the record.
        one, other = (_parse(f"{each.name}/{step}") or each for each in pair)
        if one.kind != other.kind or not np.isclose(one.size, other.size, rtol=1e-9, atol=0):
            source.fail(
                f"the file gives its unit as {stated.name}, but {parameter} is {unit.name}. "
                f"Leave {parameter} empty, and the file's unit is converted."
            )
    origin = (
        f"as {parameter} says" if given else "as the file states" if stated or hint else "the publisher's usual unit"
    )
    source.note(f"Values are in {unit.name}, {origin}.")
    if unit.open_gallon and not (stated and not stated.open_gallon):
        say = source.note if given else source.guess
        say(
            f"Gallons were taken as US gallons. Set {parameter} to US {unit.name} or imperial {unit.name} to settle it."
        )
    return stated if stated and stated.name.startswith("imperial") else unit


def _numbers_of(source: Source, readings: Readings) -> tuple[np.ndarray, list[str]]:
    """The values, and each one's flags if there are any."""
    heading, cells = readings.values
    flags = readings.flags or []
    meant = {flag: {readings.meanings.get(code, code).casefold() for code in flag.split(":")} for flag in set(flags)}
    absent = {flag for flag, meanings in meant.items() if "missing" in meanings}
    dry = {flag for flag, meanings in meant.items() if meanings & {*_ZERO, "zero flow"}}
    if absent or dry or "".join(cells).encode().translate(None, b"0123456789.,-"):
        words = {word.casefold(): word for word in _NO_VALUE}
        cells, flags = list(cells), list(flags or [""] * len(cells))
        for at, cell in enumerate(cells):
            if flags[at] in absent:
                cells[at] = ""
            elif cell[:1].isdigit():
                continue
            elif word := words.get(cell.casefold()):
                cells[at], flags[at] = "", ":".join(filter(None, [flags[at], word]))
            elif cell.casefold() in _ZERO or (flags[at] in dry and (cell[:3] == "-99" or not _numbers.loosely(cell))):
                cells[at] = "0"
                source.note("Steps marked as dry, or as zero flow, were taken as zero.")
    known = len(source.problems)
    if readings.published and "," not in "".join(cells):
        source.options.setdefault("decimal", "point")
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
    highest = values.max(where=np.isfinite(values), initial=0)
    nines = len(source.problems) == known and re.fullmatch(r"999+(\.9+)?", code := f"{highest:.12g}")
    if nines and (values < highest).any() and highest > 5 * values[values < highest].max():
        cure = f"If it is, set {source.setting('missing', code)}; if it is real, change its last digit."
        complain(values == highest, f"looks like a code for no value. {cure}")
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
    rows, undated = np.fromiter(readings.rows, np.int64, len(readings.rows)), np.isnat(dates.clock)
    for row in rows[undated & ~dates.refused]:
        source.problems.append((int(row), readings.dates[0], "there is no date. Fill it in, or delete the row."))
    times = dates.clock
    gaps = np.diff(np.sort(times[~undated].astype(np.int64), kind="stable"))
    gaps = gaps[gaps > 0]
    sub_daily = len(gaps) > 0 and np.median(gaps) < 20 * 3600
    if not sub_daily:
        times = np.where(dates.closing, times - np.timedelta64(1, "s"), times)
        times = times.astype("datetime64[D]").astype("datetime64[s]")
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
    flags = [flags[at] for at in order.tolist()] if flags else []
    counts: Counter[str] = Counter()
    doubtful = set()
    for flag, count in Counter(flags).items():
        for code in filter(None, flag.split(":")):
            counts[code] += count
            meaning = readings.meanings.get(code)
            if not (meaning.startswith(_SOUND_MEANINGS) if meaning else code.casefold() in _SOUND):
                doubtful.add(flag)
    meanings = {code: _ZERO.get(code.casefold()) for code in counts} | _NO_VALUE | {"M": ""} | dict(readings.meanings)
    table = pd.DataFrame(
        [(code, meanings.get(code) or "Not explained in the file", count) for code, count in counts.most_common()],
        columns=["flag", "meaning", "count"],
    ).astype({"flag": "str", "meaning": "str", "count": "int64"})
    flagged = np.array([flag in doubtful for flag in flags]) if doubtful else np.zeros(len(order), dtype=bool)
    return Parsed(times[order], values[order], rows[order], flagged, table)


def usual_step(times: np.ndarray) -> int:
    """The commonest interval between readings, in seconds: of those under a day, if there are any."""
    intervals = np.diff(times).astype(np.int64)
    if (intervals == intervals[0]).all():
        return int(intervals[0])
    within_days = intervals[intervals < 86_400]
    steps, counts = np.unique(within_days if len(within_days) else intervals, return_counts=True)
    return int(steps[counts.argmax()])
