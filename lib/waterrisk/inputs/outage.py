"""Read an outage log: one row for each event, in one resource zone or many."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import pandas as pd

from waterrisk.inputs._reader._source import FilePath, Options, quote, rows_named
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.outage_log import Record
from waterrisk.resources import example_file

EXAMPLE_ZONE = "Central"  # the synthetic log's main zone, sized to suit the drought reports' example

# Invented for the synthetic log's zones, in Ml/d. Each output is the sum of the zone's sources.
EXAMPLE_OUTPUT = {"Central": 1450.0, "Downs": 120.0, "Vale": 40.0}
EXAMPLE_DEMAND = {"Central": 1350.0, "Downs": 105.0, "Vale": 30.0}

_EXAMPLE_RECORD = ("2007-04-01", "2018-03-31")
_DAY = pd.Timedelta(days=1)
_PLANNED = {"planned": True, "yes": True, "y": True, "true": True, "1": True, "p": True}
_PLANNED |= {"unplanned": False, "no": False, "n": False, "false": False, "0": False, "u": False}
_NOT_STATED = ("", "unknown", "notstated", "notknown", "na")

# "Lee Valley WRZ" heads the sources in Table J-1 of the study.
_SOURCE = Column("source", aliases=("source name", "Lee Valley WRZ", "site", "site name", "works", "asset"))
_REASON = Column("reason", aliases=("reason for outage", "outage reason", "cause", "outage cause", "outage issue"))
_ZONE = Column("zone", required=False, aliases=("resource zone", "water resource zone", "WRZ"))
_OUTPUT: dict[str, Any] = {"kind": "number", "minimum": 0, "maximum": 1e6, "unit": "Ml/d"}
_COLUMNS = [
    _ZONE,
    _SOURCE,
    _REASON,
    Column("start", "datetime", aliases=("outage start date", "start date", "outage start", "date from", "from")),
    Column("end", "datetime", blank=True, aliases=("outage end date", "end date", "outage end", "date to", "to")),
    Column("reduced_to", aliases=("output capacity reduced to", "capacity reduced to", "output reduced to"), **_OUTPUT),
    Column("deployable_output", aliases=("DO", "source DO", "average deployable output", "ADO"), **_OUTPUT),
    Column("peak_output", required=False, blank=True, aliases=("peak deployable output", "peak DO", "PDO"), **_OUTPUT),
    Column("planned", required=False, blank=True, aliases=("planned or unplanned", "planned/unplanned")),
    Column("covered_elsewhere", "flag", required=False, blank=True, aliases=("covered from elsewhere",)),
    Column("postponable", "flag", required=False, blank=True, aliases=("could be postponed",)),
    Column("cause_removed", "flag", required=False, blank=True, aliases=("removed by investment",)),
    Column("days", "number", required=False, blank=True, aliases=("total no. of days outage", "days outage")),
]


@dataclass(frozen=True)
class OutageLog:
    """A checked log. `events` is indexed by row number in the file, and its `end` is the instant supply returns."""

    events: pd.DataFrame
    record: Record
    present: set[str]  # the columns that the file has
    name: str
    notes: list[str]
    misspelt: dict[str, str]  # unused headings that look like one of our optional columns, with that column
    doubts: list[str] = field(default_factory=list)  # those of the notes that point to a slip in the log

    @property
    def zones(self) -> list[str]:
        """The zones in alphabetical order. A log that names none has one, called ""."""
        return sorted(set(self.events["zone"])) or [""]

    def of_zone(self, zone: str) -> pd.DataFrame:
        """The events of one of `zones`."""
        return self.events[self.events["zone"] == zone]


def read_outage_log(
    path: FilePath | None,
    record_start: Any = None,
    record_end: Any = None,
    options: Options = None,
    parameter: str = "outage_file",
) -> OutageLog:
    """Read the log at `path`, which covers `record_start` to `record_end`. None reads the synthetic example.

    An event given by dates alone takes in both of them (Table J-1). One with a time of day runs by the clock,
    and an end at 23:59 is the end of that day.
    """
    if path is None:
        path, options = example_file("outage/synthetic-log.csv"), None
        record_start, record_end = record_start or _EXAMPLE_RECORD[0], record_end or _EXAMPLE_RECORD[1]
    table = read_table(path, _COLUMNS, options, parameter)
    events, notes = table.frame.copy(), list(table.notes)
    for name in ("zone", "source", "reason"):
        events[name] = _one_spelling(events[name], notes, key=_cause if name == "reason" else str.casefold)

    if (unended := events["end"].dt.year == 9999).any():  # how a database says that there is no end yet
        notes.append(f"An end in the year 9999 was taken to mean still running: {rows_named(events.index[unended])}.")
    start, end = events["start"], events["end"].mask(unended)
    timed = start != start.dt.normalize()
    bare_end = (end == end.dt.normalize()) & ~table._closing["end"]
    # After a start with a time, midnight is a time too, unless that would end the event before it began.
    whole_day = bare_end & (~timed | (end == start.dt.normalize()))
    last_minute = end - end.dt.normalize() >= _DAY - pd.Timedelta(minutes=1)
    events["end"] = end.mask(whole_day | last_minute, end.dt.normalize() + _DAY)
    if last_minute.any():
        notes.append(f"An end at 23:59 was taken as the end of that day: {rows_named(events.index[last_minute])}.")
    word = events["planned"].str.casefold().str.replace(r"[\W_]", "", regex=True)
    backwards = (end < start) & (end != start.dt.normalize())
    table.refuse(
        [
            (row, "end", f"{_when(end[row])} is before the start, {_when(start[row])}. Correct one of them.")
            for row in events.index[backwards]
        ]
        + [
            (row, "planned", f"{quote(text)} is not known. Write planned or unplanned, or leave it empty.")
            for row, text in events["planned"][~word.isin([*_PLANNED, *_NOT_STATED])].items()
        ]
    )
    events["planned"] = word.map(_PLANNED).astype("boolean")
    readings, doubts = _remarks(table, events, timed & bare_end & ~whole_day)
    record = Record.between(record_start, record_end)
    absent = [column.name for column in _COLUMNS if column.name not in table.present]
    near = {heading: get_close_matches(heading.lower(), absent, n=1, cutoff=0.8) for heading in table.unused}
    misspelt = {heading: names[0] for heading, names in near.items() if names}
    return OutageLog(
        events.drop(columns="days"), record, table.present, table.name, notes + readings + doubts, misspelt, doubts
    )


def _when(time: pd.Timestamp) -> str:
    return f"{time.day} {time:%B %Y %H:%M}".removesuffix(" 00:00")


def _cause(reason: str) -> str:
    """A cause without its letter case, hyphens, stops, plurals and any closing word such as "(cont.)"."""
    words = re.findall(r"[^\s_.,;:()\[\]/–—-]+", re.sub("['’]", "", reason.casefold()))
    if words[1:] and words[-1] in ("cont", "contd", "ctd", "continued", "continuing", "ongoing"):
        words.pop()
    return " ".join(word.removesuffix("s") if len(word) > 3 else word for word in words)


def _one_spelling(
    names: pd.Series, notes: list[str], known: Iterable[str] = (), key: Callable[[str], str] = str.casefold
) -> pd.Series:
    """Names that have one `key`, under their spelling in `known` or else their commonest, and then their shortest."""
    counts = Counter(names)
    best: dict[str, str] = {}
    for name in [*known, *sorted(counts, key=lambda name: (-counts[name], len(name), name))]:
        if best.setdefault(key(name), name) != name and name in counts:
            notes.append(f"The {names.name} {quote(name)} was taken to be {quote(best[key(name)])}.")
    return names.map(lambda name: best[key(name)]).astype(str)


def _remarks(table: Table, events: pd.DataFrame, ends_at_midnight: pd.Series) -> tuple[list[str], list[str]]:
    """Notes on how unclear rows were read, and on rows that can be read but may hold a slip."""
    days = (events["end"] - events["start"]) / _DAY
    one_date = (days == 1) & (table.frame["start"] == table.frame["end"])
    dates_only = (table.frame["start"].dt.normalize() == table.frame["start"]) & (
        table.frame["end"].dt.normalize() == table.frame["end"]
    )
    dates_only &= days.notna() & ~table._closing["end"]
    readings = {
        "Most events have times of day. Those with none, or with 00:00 at both ends, include the whole of the end "
        "date: {}.": dates_only & (dates_only.sum() < (events["start"] != events["start"].dt.normalize()).sum()),
        "An event that starts and ends on one date, with no times, counts as 24 hours: {}.": one_date,
        "The start has a time and the end has none in {}. The end was taken as 00:00 on its date.": ends_at_midnight,
    }
    doubts = {
        "An event lasts over ten years in {}. Check the dates.": days > 3653,
        "The stated number of days disagrees with the dates in {}. The dates were used.": (
            (days - events["days"]).abs() >= 1
        ),
        "Peak output is below deployable output in {}.": events["peak_output"] < events["deployable_output"],
    }
    read, doubted = (
        [text.format(rows_named(events.index[rows])) for text, rows in notes.items() if rows.any()]
        for notes in (readings, doubts)
    )
    return read, doubted
