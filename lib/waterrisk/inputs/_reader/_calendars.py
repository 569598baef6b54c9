"""Regular steps on the calendars that models use: the normal one, or years of 365 or 360 days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from waterrisk.inputs._reader import _dates
from waterrisk.inputs._reader._source import Source, quote

DAY = 86_400  # seconds
Calendar = Literal["normal", "365-day", "360-day"]


@dataclass(frozen=True, eq=False)
class Steps:
    """Every step from a file's first date to its last."""

    months: np.ndarray  # datetime64[M]
    days: np.ndarray  # of the month, from 1
    calendar: Calendar
    seconds: int  # between steps; 0 if they are months

    def __len__(self) -> int:
        return len(self.days)

    def name(self, at: int) -> str:
        return f"{self.months[at]}-{self.days[at]:02}" if self.seconds else str(self.months[at])


def month_lengths(months: np.ndarray, calendar: Calendar) -> np.ndarray:
    """The days in each of `months`."""
    days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(int)
    return {"normal": days, "365-day": np.where(days == 29, 28, days), "360-day": np.full_like(days, 30)}[calendar]


def _parts(source: Source, heading: str, cells: list[str], rows: Sequence[int]) -> tuple[np.ndarray, ...]:
    """Each cell's month, day and second. February may have 30 days."""
    seen: dict[str, _dates._Parts] = {}
    parts = np.array([_dates._cell(cell, seen) for cell in cells], np.int64)
    _dates._settle_bare_numbers(parts)
    order = _dates._order(source, parts, cells, heading, True)
    place = np.arange(len(parts)), np.where(parts[:, 0] == _dates._OPEN, 1 + _dates._ORDERS[order][2], 3)
    extra = np.where((parts[:, 0] != _dates._SERIAL) & np.isin(parts[place], (29, 30)), parts[place] - 28, 0)
    parts[place] -= extra
    days = _dates._days(source, parts, order, True)
    for at in np.flatnonzero(np.isnat(days)).tolist():
        source.problems.append((rows[at], heading, f"{quote(cells[at])} is not a date. Write it like 2016-04-30."))
    source.stop_if_problems()
    _dates._describe(source, parts, days, True)
    months = days.astype("datetime64[M]")
    return months, (days - months).astype(int) + 1 + extra, parts[:, 5]


def read(source: Source, heading: str, cells: list[str], rows: Sequence[int]) -> tuple[Steps, np.ndarray]:
    """The steps that span the dates in `cells`, and the place of each date among them."""
    months, days, seconds = _parts(source, heading, cells, rows)
    span = np.arange(months.min(), months.max() + 1)
    month = (months - span[0]).astype(int)
    if len(set(month.tolist())) == len(month) > 1 and (len(month) > 2 or len(set(days.tolist())) == 1):
        return Steps(span, np.ones(len(span), int), "normal", 0), month
    february, normal = months.astype(int) % 12 == 1, month_lengths(span, "normal")
    calendar: Calendar = "normal"
    if (february & (days == 30)).any():
        calendar = "360-day"
    elif not (february & (days == 29)).any() and (normal[:-1] == 29).any() and (february & (days > 26)).sum() > 1:
        calendar = "365-day" if (np.diff(np.unique(month * 31 + days)) == 1).mean() > 0.5 else calendar
    lengths = month_lengths(span, calendar)
    for at in np.flatnonzero(days > lengths[month]).tolist():
        source.problems.append(
            (rows[at], heading, f"{quote(cells[at])} is not on the {calendar} calendar. Correct it.")
        )
    source.stop_if_problems()
    if calendar != "normal":
        source.note(f"The dates are on a {calendar} calendar.")
    starts = np.cumsum(lengths) - lengths
    day = starts[month] + days - 1
    times = day * DAY + (seconds if len(set(day.tolist())) < 0.75 * len(day) else 0)
    gaps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    step = int(gaps[counts.argmax()]) if len(gaps) else DAY
    if len(odd := np.flatnonzero((times - times.min()) % step)) or np.ptp(times) // step > 50_000_000:
        source.fail(f"the dates are not evenly spaced{f' at row {rows[odd[0]]}' if len(odd) else ''}. Give one step.")
    every = np.arange(times.min(), times.max() + 1, step) // DAY
    within = np.searchsorted(starts, every, "right") - 1
    return Steps(span[within], every - starts[within] + 1, calendar, step), (times - times.min()) // step
