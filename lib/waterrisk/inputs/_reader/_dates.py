"""Dates in their usual spellings. The order of day and month is decided from a whole file, never cell by cell."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from waterrisk.inputs._reader._cells import MONTHS, Exact, failed_formula
from waterrisk.inputs._reader._numbers import is_nothing
from waterrisk.inputs._reader._source import Source, quote

# How a cell was written. In an OPEN date, such as 01/02/03, the meaning of the three numbers is not yet known.
_EMPTY, _BAD, _KNOWN, _OPEN, _MONTH, _SERIAL = range(6)
_PIVOT = 50  # two-digit years run from 1950 to 2049
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # the places of the year, month and day
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_TIME = re.compile(
    r"(?:,?\s+(?:at )?|(?<=\d)t)(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})(?:[-/.] ?| )(\d\d?)(?:[-/.] ?| )(\d{4}|\d\d?)\.?")
_USUAL = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_COMPACT_TIME = re.compile(
    r"^(\d{8}(?=\d{4}(?:\d\d)?(?!\d))|\d{8}[t ]|.*\w[-/. ]\w+[-/. ,]+\d+[t ])"
    r"(\d\d|\d(?=h))h?(\d\d)(\d\d)?(?: ?hrs)?(?![\d:])"
)
_NOUGHTS = bytes.maketrans(b"123456789", b"000000000")

_Parts = tuple[int, int, int, int, bool]  # form, three numbers (year, month, day unless OPEN), two-digit year
_NO_DATE: _Parts = (_BAD, 0, 0, 0, False)


@dataclass
class Dates:
    """One column of dates."""

    clock: np.ndarray  # datetime64[s] as written; NaT where empty or refused
    offset: np.ndarray  # seconds ahead of UTC; zero where not stated
    refused: np.ndarray  # True where a problem has been recorded
    closing: np.ndarray  # True at 24:00, which belongs to the day that it ends

    def instants(self) -> np.ndarray:
        return self.clock - self.offset.astype("timedelta64[s]")


def _day(text: str) -> _Parts:
    if found := _NUMERIC.fullmatch(text):
        a, b, c = found.groups()
        if len(a) > 2:
            return (_KNOWN, int(a), int(b), int(c), False) if len(c) < 3 else _NO_DATE
        if len(c) == 1:
            return _NO_DATE
        return _OPEN, int(a), int(b), int(c), len(c) == 2
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return _KNOWN, int(found[1]), int(found[2]), int(found[3]), False
    if found := re.fullmatch(r"(\d{4})[-/]?(\d{3})", text):  # the day of the year
        day = np.datetime64(found[1], "D") + int(found[2]) - 1
        return _day(str(day)) if str(day).startswith(found[1]) else _NO_DATE
    if found := re.fullmatch(r"(\d{4})[-/m](\d\d?)", text):
        return _MONTH, int(found[1]), int(found[2]), 1, False
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _MONTH, int(found[2]), int(found[1]), 1, False
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", " ", _WEEKDAY.sub("", text))
    words = re.findall(r"\d{1,9}|[^\W\d]+|[^-/.,'\s]", text)
    months = [MONTHS[word] for word in words if word in MONTHS]
    numbers = [word for word in words if word.isdecimal()]
    if len(months) != 1 or len(words) != len(numbers) + 1 or len(numbers) not in (1, 2):
        return _NO_DATE
    year, *rest = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if len(year) not in (2, 4) or (not rest and len(year) == 2 and words[0] == year):  # 5-Jan has no year
        return _NO_DATE
    return _KNOWN if rest else _MONTH, int(year), months[0], int(rest[0]) if rest else 1, len(year) == 2


def _cell(text: str, days: dict[str, _Parts]) -> tuple[int, ...]:
    """The parts of a date, then the seconds since midnight and the offset from UTC."""
    if usual := _USUAL.fullmatch(text):
        return _OPEN, int(usual[1]), int(usual[2]), int(usual[3]), False, 0, 0
    text = " ".join(text.lower().removeprefix("'").split())
    seconds = offset = 0
    if len(text) > 60:
        return (*_NO_DATE, 0, 0)
    text = re.sub(r"^(\d\d?:\d\d(?::\d\d)?) (\S{6,})$", r"\2 \1", re.sub(r"^\d{10}$", r"\g<0>00", text))
    if found := _COMPACT_TIME.match(text):
        text = f"{found[1].rstrip('t ')} {found[2]}:{found[3]}:{found[4] or '00'}{text[found.end() :]}"
    if (":" in text or text.endswith(("m", "m."))) and (found := _TIME.search(text)):
        hour, minute, second = int(found[1]), int(found[2] or 0), round(float((found[3] or "0").replace(",", ".")))
        if minute > 59 or second > 60 or (found[4] and hour > 12):
            return (*_NO_DATE, 0, 0)
        hour = hour % 12 + 12 * (found[4] == "p") if found[4] else hour
        seconds = 3600 * hour + 60 * minute + second
        if seconds > 86400:
            return (*_NO_DATE, 0, 0)
        if found[5]:
            offset = int(f"{found[5]}1") * (3600 * int(found[6]) + 60 * int(found[7] or 0))
        text = text[: found.start()]
    if len(text) < 25 and (found := re.fullmatch(r"(\d{2,6})(?:[.,](\d+))?", text)) and text[2:3] != ".":
        return _SERIAL, int(found[1]), 0, 0, False, seconds + round(86400 * float(f"0.{found[2] or 0}")), offset
    if text not in days:
        days[text] = _day(text)
    return (*days[text], seconds, offset)


def _calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days, or NaT where there is no such day."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    result = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (result.astype("datetime64[M]") == first)
    return np.where(real, result, np.datetime64("NaT", "D"))


def _full_years(short: np.ndarray, series: bool) -> np.ndarray:
    """Years from their last two digits. A record in date order may run for more than a century."""
    years = short + np.where(short < _PIVOT, 2000, 1900)
    steps = (np.diff(short) + 50) % 100 - 50
    if series and len(short) > 1 and ((steps >= 0).all() or (steps <= 0).all()):
        run = np.concatenate([[0], np.cumsum(steps)])
        return run - run.max() + years[run.argmax()]
    return years


def _days(source: Source, parts: np.ndarray, order: str, series: bool) -> np.ndarray:
    form, short = parts[:, 0], parts[:, 4] == 1
    year, month, day = np.where((form == _OPEN)[:, None], parts[:, 1:4][:, _ORDERS[order]], parts[:, 1:4]).T
    year[short] = _full_years(year[short], series)
    serial = np.datetime64("1904-01-01" if source.from_1904 else "1899-12-30") + parts[:, 1].astype("timedelta64[D]")
    return np.where(form == _SERIAL, serial, _calendar(year, month, day))


def _completeness(days: np.ndarray) -> float:
    """The share of the days, or of the months, between the first date and the last that are present."""
    readings = np.count_nonzero(~np.isnat(days))
    days = np.unique(days[~np.isnat(days)])
    months = np.unique(days.astype("datetime64[M]"))
    steps = (months if len(months) == len(days) > readings / 4 else days).astype(np.int64)
    return len(steps) / (np.ptp(steps) + 1) if len(steps) else 0.0


def _order(source: Source, parts: np.ndarray, cells: Sequence[str], headings: str, series: bool) -> str:
    is_open = parts[:, 0] == _OPEN
    if not is_open.any():
        return "dmy"
    stated = re.search(r"\b(dd?.mm?.yy|mm?.dd?.yy|yy.mm.dd)", headings.lower())
    order = source.options.get("date_order") or (stated and {"d": "dmy", "m": "mdy", "y": "ymd"}[stated[0][0]])
    if not order:
        orders = list(_ORDERS) if parts[is_open, 4].all() else ["dmy", "mdy"]
        days = {name: _days(source, parts[is_open], name, series) for name in orders}
        faults = {name: int(np.isnat(value).sum()) for name, value in days.items()}
        best = [name for name in orders if faults[name] == min(faults.values())]
        if series and len(best) > 1:
            share = {name: _completeness(days[name]) for name in best}
            best = [name for name in best if share[name] > 0.2 * max(share.values())] or best
        if "ymd" in best and len(best) > 1:
            # Nearly any dd/mm/yy is a possible yy/mm/dd, which is rare. It is in question only if it fits far better.
            span = {name: np.ptp(days[name][~np.isnat(days[name])].astype(int)) for name in best if not faults[name]}
            if not span or is_open.sum() < 3 or 3 * span["ymd"] >= min(span[name] for name in best[:-1]):
                best.remove("ymd")
        elif best == ["ymd"] and not series:
            best = [min(("dmy", "mdy"), key=faults.__getitem__)]  # more likely a slip in one date
        order = best[0]
        differ = np.flatnonzero(days[order].astype(np.int64) != days[best[-1]].astype(np.int64))
        if len(differ) and not faults[order]:
            example = cells[np.flatnonzero(is_open)[differ[0]]]
            choices = " or ".join(f"{source.setting('date_order', name)} for {_ORDER_NAMES[name]}" for name in best)
            source.problems.append(
                (None, None, f"dates such as {quote(example)} can be read in two ways. Set {choices}.")
            )
    source.note(f"Dates such as {cells[int(is_open.argmax())]} were read {_ORDER_NAMES[order]}.")
    return order


def _settle_bare_numbers(parts: np.ndarray) -> None:
    """Tell Excel's day numbers from months written 200001, and from years and counts, which are not dates."""
    bare = parts[:, 0] == _SERIAL
    number = parts[:, 1].copy()
    if not bare.any():
        return
    if ((number[bare] >= 100_000) & (number[bare] % 100 >= 1) & (number[bare] % 100 <= 12)).all():
        parts[bare, 0], parts[bare, 1], parts[bare, 2], parts[bare, 3] = (
            _MONTH,
            number[bare] // 100,
            number[bare] % 100,
            1,
        )
        return
    usual = bare & (number >= 10_000) & (number < 100_000)  # 1927 to 2173
    # Smaller or larger numbers are days only where they run on from the usual ones.
    ordered = np.unique(number[bare])
    run = np.concatenate([[0], np.cumsum(np.diff(ordered) > 366)])
    accepted = ordered[np.isin(run, run[np.isin(ordered, number[usual])]) & (ordered > 60)]
    parts[bare & ~np.isin(number, accepted)] = (*_NO_DATE, 0, 0)


def _check_half_converted(source: Source, parts: np.ndarray, cells: Sequence[str]) -> None:
    """A spreadsheet set to the wrong country swaps day and month where it can, and leaves the other dates as text."""
    text = parts[parts[:, 0] == _OPEN]
    if source.sheet and len(text) and (text[:, 1:3].max(axis=1) > 12).all() and "date_order" not in source.options:
        held = parts[np.array([isinstance(cell, Exact) for cell in cells]) & (parts[:, 0] == _KNOWN)]
        if len(held) > 2 and (held[:, 3] <= 12).all() and (held[:, 2] != held[:, 3]).any():
            source.problems.append(
                (
                    None,
                    None,
                    "dates after the 12th of a month are text and the others are not, so the spreadsheet has probably "
                    "swapped day and month in the others. Use the file they came from or, if they are right, set "
                    f"{source.setting('date_order', 'dmy')} (or mdy) for the text.",
                )
            )


def _in_bulk(cells: Sequence[str]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """A quick way through the commonest spellings: the times if all are ISO, or the parts if all are 30/04/2016."""
    text = "\n".join([*cells, ""]).encode()
    shapes = text.translate(_NOUGHTS)
    first = shapes[: shapes.find(b"\n") + 1]
    alike = shapes == first * len(cells)
    clock = rb"([T ]00:00(:00)?)?"
    if alike and re.fullmatch(rb"00[-/.]00[-/.]0000\n", first):
        digits = np.frombuffer(text, np.uint8).reshape(len(cells), -1).astype(np.int16) - ord("0")
        parts = np.zeros((len(cells), 7), np.int64)
        parts[:, 0] = _OPEN
        for at, (left, right) in enumerate([(0, 2), (3, 5), (6, 10)], 1):
            parts[:, at] = digits[:, left:right] @ 10 ** np.arange(right - left)[::-1]
        return None, parts
    if all(re.fullmatch(rb"(0000-00-00%s)?" % clock, each) for each in set((first if alike else shapes).split(b"\n"))):
        with contextlib.suppress(ValueError):
            times = np.array(cells, dtype="datetime64[s]")
            return None if (times < np.datetime64("0001-01-01")).any() else times, None
    return None, None


def parse(
    source: Source, columns: Sequence[tuple[str, Sequence[str]]], rows: Sequence[int], series: bool = False
) -> list[Dates]:
    """Each column (a heading and its cells) as dates. `series` says that they should step regularly."""
    cells = list(chain.from_iterable(column for _, column in columns))
    clock, parts = _in_bulk(cells)
    if clock is not None:
        offset = np.zeros(len(cells), dtype=int)
        refused = closing = np.zeros(len(cells), dtype=bool)
    else:
        seen: dict[str, _Parts] = {}
        each = ((_EMPTY, 0, 0, 0, 0, 0, 0) if is_nothing(source, cell) else _cell(cell, seen) for cell in cells)
        parts = np.fromiter(each, dtype=(np.int64, 7), count=len(cells)) if parts is None else parts
        _settle_bare_numbers(parts)
        _check_half_converted(source, parts, cells)
        form = parts[:, 0]
        order = _order(source, parts, cells, " ".join(heading for heading, _ in columns), series)
        days = _days(source, parts, order, series)
        partial = (form == _MONTH) & np.isin(form, (_KNOWN, _OPEN, _SERIAL)).any()
        refused = (np.isnat(days) & (form != _EMPTY)) | partial
        for place in np.flatnonzero(refused):
            if form[place] == _BAD:
                fault = "is not a date. Write it like 2016-04-30."
            elif partial[place]:
                fault = "has no day, though other dates do. Write it like 2016-04-30."
            else:
                how = f" when read {_ORDER_NAMES[order]}" if form[place] == _OPEN else ""
                fault = f"is not a day of the calendar{how}. Correct it."
                if series and form[place] == _KNOWN and tuple(parts[place, 2:4]) == (2, 30):
                    fault = "is not a day of the calendar. Only an ensemble may have years of 360 days."
            column, row = divmod(int(place), len(rows))
            message = failed_formula(cells[place]) or f"{quote(cells[place])} {fault}"
            source.problems.append((rows[row], columns[column][0], message))
        days[refused] = np.datetime64("NaT")
        _describe(source, parts[~np.isnat(days)], days[~np.isnat(days)], series)
        clock, offset = days.astype("datetime64[s]") + parts[:, 5].astype("timedelta64[s]"), parts[:, 6]
        closing = parts[:, 5] == 86_400
    spans = (slice(place * len(rows), (place + 1) * len(rows)) for place in range(len(columns)))
    return [Dates(clock[span], offset[span], refused[span], closing[span]) for span in spans]


def _describe(source: Source, parts: np.ndarray, days: np.ndarray, series: bool) -> None:
    if len(short := days[parts[:, 4] == 1].astype("datetime64[Y]")):
        span = " to ".join(dict.fromkeys([str(short.min()), str(short.max())]))
        say = source.guess if short.max() >= np.datetime64("2030") else source.note  # as likely to be the 1930s
        say(f"Two-digit years were read as {span}. Write them in full if that is wrong.")
    if len(serial := days[parts[:, 0] == _SERIAL]):
        source.note(
            f"Numbers in place of dates were read as Excel's day numbers, from {serial.min()} to {serial.max()}."
        )
    if not series and (parts[:, 0] == _MONTH).any():
        source.note("Dates that give only a month were read as its first day.")
