"""One flow record spliced from several gauges in one file, each with its period and its area factor."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader._source import FilePath, Options, listed
from waterrisk.inputs.flows import FlowRecord, read_flow
from waterrisk.inputs.gaps import find_gaps
from waterrisk.methods.reconstruction import area_ratio_test

_FEWEST_SHARED = 12  # months, for one part to be tested against the next
_UNUSED = ("Column not used:", "Columns not used:")
_CHOICES = (*_UNUSED, "The flow was read from", "Only the rows of the station")  # notes true of one reading alone


@dataclass(frozen=True)
class Splice:
    """A spliced record, and a row for each of its `parts` in order of date.

    The columns are `gauges`, `first`, `last` and `factor`, then the months `shared` with the next part's gauges and
    the `slope` and `p_value` of `area_ratio_test` on them.
    """

    record: FlowRecord
    parts: pd.DataFrame

    @property
    def discordant(self) -> pd.DataFrame:
        """The parts whose scaled flows are clearly more than a tenth out from the next part's."""
        return self.parts[((self.parts["slope"] - 1).abs() > 0.1) & (self.parts["p_value"] < 0.05)]


@dataclass(frozen=True)
class _Part:
    place: int
    names: list[str]
    factor: float
    whole: FlowRecord  # the gauges' scaled sum, for as long as they ran
    used: pd.Series  # the same within the period


def splice(path: FilePath, unit: str | None, options: Options, gauges: Sequence[Mapping[str, Any]]) -> Splice:
    """Join `gauges`, each a mapping with `gauge` and `factor`, and optionally the `first` and `last` dates to use.

    A gauge is a column or a station in the file. Several in a list are summed.
    """
    options = dict(options or {})
    if "station" in options or "flow" in (options.get("columns") or {}):
        raise InputError("inflow_options chooses one gauge, but gauges names them. Take the choice out of the options.")
    entries = [
        checks.fields(f"gauges, entry {place},", entry, ["gauge", "factor"], {"first": None, "last": None})
        for place, entry in enumerate(gauges, 1)
    ]
    names = dict.fromkeys(name for entry in entries for name in _names(entry["gauge"]))
    records = {name: read_flow(path, unit, options | {"station": name}, "inflow_file") for name in names}
    for (name, one), (other_name, other) in combinations(records.items(), 2):
        if one.step != other.step:
            raise InputError(f"In gauges, {name} is by {one.step} and {other_name} by {other.step}. Give all one step.")
        if one.values.equals(other.values):
            raise InputError(
                f"In gauges, {name} and {other_name} give the same flows from {one.name}. Check that the file has a "
                "column or a station for each."
            )
    parts = sorted((_part(at, entry, records) for at, entry in enumerate(entries, 1)), key=lambda p: p.used.index[0])
    for before, after in pairwise(parts):
        if after.used.index[0] <= before.used.index[-1]:
            raise InputError(
                f"In gauges, entries {before.place} and {after.place} both cover {after.used.index[0]:%B %Y}. Set "
                "first and last so that each date has one entry. To sum gauges, list them in one entry."
            )
    rows = [_row(part, following) for part, following in zip(parts, [*parts[1:], None], strict=True)]
    return Splice(_joined(parts, records), pd.DataFrame(rows))


def _names(value: Any) -> list[str]:
    return [_text(name) for name in (value if isinstance(value, list | tuple) else [value])]


def _text(value: Any) -> str:
    """A name or a year as it was typed, though a parameter file may have made it a number."""
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()


def _part(place: int, entry: Mapping[str, Any], records: Mapping[str, FlowRecord]) -> _Part:
    where, names = f"gauges, entry {place},", _names(entry["gauge"])
    if not names or len(set(names)) < len(names):
        raise InputError(f"{where} must name at least one gauge, and each only once.")
    factor, first = checks.number(f"{where} factor", entry["factor"], above=0), records[names[0]]
    together = pd.concat([records[name].values for name in names], axis=1, sort=True)
    flows = _unbroken(factor * together.sum(axis=1, skipna=False), first.step)
    start, end = (_date(f"{where} {key}", entry[key], first.step, key == "last") for key in ("first", "last"))
    known = flows.loc[start:end].dropna()
    if known.empty:
        raise InputError(f"{where} has no flows from {listed(names)} in its period. Check first and last.")
    return _Part(place, names, factor, replace(first, values=flows), flows.loc[known.index[0] : known.index[-1]])


def _date(name: str, value: Any, step: str, end: bool) -> pd.Timestamp | None:
    """The first day of the year, month or day `value`, or its last if `end`."""
    if value is None:
        return None
    try:
        period = pd.Period(_text(value)) if re.fullmatch(r"\d{4}(-\d\d){0,2}", _text(value)) else None
    except ValueError:
        period = None
    if period is None:
        raise InputError(f"{name} is {value!r}. Give a year, month or day, as in 1956, 1956-04 or 1956-04-01.")
    day = period.asfreq("D", "end" if end else "start")
    if step == "month" and day.day != (day.days_in_month if end else 1):
        raise InputError(f"{name} is {value!r}, part-way through a month of a monthly record. Give the month alone.")
    return day.to_timestamp()


def _unbroken(flows: pd.Series, step: str) -> pd.Series:
    dates = pd.date_range(flows.index[0], flows.index[-1], freq="D" if step == "day" else "MS", unit="s", name="date")
    return flows.reindex(dates).rename("flow")


def _row(part: _Part, following: _Part | None) -> dict[str, Any]:
    first, last = part.used.index[[0, -1]]
    row = {"gauges": listed(part.names), "first": first, "last": last, "factor": part.factor, "shared": 0}
    row |= {"slope": float("nan"), "p_value": float("nan")}
    if following:
        both = pd.concat([part.whole.monthly(), following.whole.monthly()], axis=1, sort=True).dropna()
        row["shared"] = len(both)
        if len(both) >= _FEWEST_SHARED and both.iloc[:, 1].any():
            test = area_ratio_test(both.iloc[:, 0], both.iloc[:, 1])
            row |= {"slope": test["slope"], "p_value": test["p_value"]}
    return row


def _joined(parts: Sequence[_Part], records: Mapping[str, FlowRecord]) -> FlowRecord:
    first = parts[0].whole
    values = _unbroken(pd.concat(part.used for part in parts), first.step)
    flagged = pd.Series(False, values.index)
    for part in parts:
        for name in part.names:
            flagged |= records[name].flagged.reindex(part.used.index).reindex(values.index).eq(True)
    flags = pd.concat(record.flags for record in records.values()).groupby(["flag", "meaning"], sort=False).sum()
    changed: dict[str, Any] = {"flags": flags.reset_index(), "gaps": find_gaps(values), "flagged": flagged}
    return replace(first, values=values, notes=_notes(records), **changed)


def _notes(records: Mapping[str, FlowRecord]) -> list[str]:
    """The notes of each gauge's reading, said once where they hold for all."""
    kept = {name: [note for note in each.notes if not note.startswith(_CHOICES)] for name, each in records.items()}
    shared = [note for note in next(iter(kept.values())) if all(note in notes for notes in kept.values())]
    own = [f"For {name}: {note}" for name, notes in kept.items() for note in notes if note not in shared]
    spare = [
        {column for note in each.notes if note.startswith(_UNUSED) for column in re.findall('"[^"]*"', note)}
        for each in records.values()
    ]
    unused = sorted(set.intersection(*spare))
    return shared + own + [f"{_UNUSED[len(unused) > 1]} {listed(unused)}."] * bool(unused)
