"""Read an ensemble of flows: stochastic replicates, climate projections or forecast traces."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk.inputs._reader import _calendars, _headings, _meaning, _members, _readings
from waterrisk.inputs._reader._calendars import DAY, Calendar
from waterrisk.inputs._reader._source import FilePath, Options, Source, counted, quote
from waterrisk.inputs.flows import _FLOW
from waterrisk.inputs.units import _Unit


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Members that share their dates and have no gaps, with the account of how they were read."""

    values: np.ndarray  # m³/s, [member, step]
    members: list[str]
    weights: np.ndarray | None  # adding up to 1, if the file gives any
    months: np.ndarray  # of each step, as datetime64[M]
    days: np.ndarray  # of the month, from 1; February has 30 on a 360-day calendar
    step: Literal["day", "month"]
    calendar: Calendar
    name: str  # of the file
    unit: str  # that the file is in
    notes: list[str]

    def monthly(self, whole: bool = True) -> pd.DataFrame:
        """Mean flows in m³/s, with a row for each month and a column for each member.

        A month at either end that lacks some days is left out or, if not `whole`, is the mean of those it has.
        """
        months, first, days = np.unique(self.months, return_index=True, return_counts=True)
        means = np.add.reduceat(self.values, first, axis=1) / days
        kept = (days == _calendars.month_lengths(months, self.calendar)) | (self.step == "month" or not whole)
        return pd.DataFrame(means.T, pd.DatetimeIndex(months.astype("datetime64[s]"), name="date"), self.members)[kept]


def read_ensemble(
    path: FilePath, unit: str | None = None, options: Options = None, parameter: str = "replicates_file"
) -> Ensemble:
    """Read the flows given for `parameter`: a date and a column for each member, or rows of date, member and flow.

    With no `unit`, the file must state it. Weights are a row or a column headed weight. Readings within a day are
    averaged to days. The option `series`, or `station`, picks one of several recorders or sites.
    """
    source = Source(path, options, parameter)
    found = _one_site(source, _members.read(source, _FLOW.aliases))
    values, steps, names = found.values, found.steps, found.names
    if steps.seconds > DAY or DAY % (steps.seconds or DAY):
        source.fail(f"the dates are {steps.seconds / DAY:g} days apart. Give a value for each day or each month.")
    _check_values(source, found)
    stated = _unit(source, found, unit)
    values *= _scale(source, stated, steps)
    months, days = steps.months, steps.days
    if 0 < steps.seconds < DAY:
        first, count = np.unique(months.astype(int) * 31 + days, return_index=True, return_counts=True)[1:]
        if not (whole := count == DAY // steps.seconds).any():
            source.fail("no day has readings for all its length. Give daily means.")
        values = (np.add.reduceat(values, first, axis=1) / count)[:, whole]
        months, days = months[first[whole]], days[first[whole]]
        source.note("Readings were averaged over each day, and a part day at either end was left out.")
    weights = found.weights
    if weights is not None:
        if not ((weights >= 0).all() and weights.sum() > 0):
            source.fail("a weight is missing or negative, or all are zero. Give each member a weight of zero or more.")
        weights = weights / weights.sum()
    for key in sorted({"station", "series", "year", "area"} & set(source.options)):
        source.guess(f"The option {key} was not used.")
    source.finish()
    step: Literal["day", "month"] = "day" if steps.seconds else "month"
    return Ensemble(values, names, weights, months, days, step, steps.calendar, source.name, stated.name, source.notes)


def _one_site(source: Source, found: _members.Members) -> _members.Members:
    """The members of one site or recorder, where the file holds several."""
    labels, key = found.labels, "station" if "station" in source.options else "series"
    places = [name for name in labels if _headings.key(str(name)) in ("recorder", "node", "station", "site")]
    if not places and len(labels.columns) and (labels.duplicated().any() or key in source.options):
        places = [labels.columns[0]]
    for name in places[:1]:
        sites = list(dict.fromkeys(labels[name]))
        if len(sites) > 1 + labels[name].duplicated().sum() and key not in source.options and labels.duplicated().any():
            twice = labels[name][labels[name].duplicated()].iloc[0]
            source.fail(f"more than one column is headed {quote(twice)}. Give each member a heading of its own.")
        chosen = _readings.choose_station(source, sites, key)
        if not (kept := (labels[name] == chosen).to_numpy()).all():
            source.note(f"Only {quote(chosen)} was read, out of {len(sites):,} series.")
            weights = None if found.weights is None else found.weights[kept]
            headings = [each for each in found.headings if each == chosen or each not in sites]
            return replace(found, values=found.values[kept], labels=labels[kept], weights=weights, headings=headings)
    return found


def _check_values(source: Source, found: _members.Members) -> None:
    def refuse(wrong: np.ndarray, fault: str) -> None:
        member, step = divmod(int(wrong.argmax()), wrong.shape[1])
        where = f"member {quote(found.names[member])} has {values[member, step]:g} on {found.steps.name(step)}"
        source.fail(f"{where}, which {fault}")

    values = found.values
    if values.min() < 0:
        if source.options.get("negative") != "zero":
            refuse(values < 0, f"is negative. Correct it, or set {source.setting('negative', 'zero')}.")
        source.note(f"Taken as zero: {counted(int((values < 0).sum()), 'negative value')}.")
        np.maximum(values, 0, out=values)
    highest = values.max()
    if (
        highest >= 999
        and set(f"{highest:.12g}") <= set("9.")
        and highest > 5 * values.max(where=values < highest, initial=0) > 0
    ):
        refuse(
            values == highest, "looks like a code for no value. Correct it or, if it is real, change its last digit."
        )


def _unit(source: Source, found: _members.Members, given: str | None) -> _Unit:
    headings = list(dict.fromkeys(filter(None, found.headings)))
    holds = [_meaning.subject(heading, "flow") for heading in headings]
    if len(set(holds) - {""}) == 1 and "flow" not in holds and (len(headings) < 3 or all(holds)):
        _meaning.refuse(source, headings[holds.index(max(holds))], max(holds), "flow")
    if "QINE" in headings and not given:
        source.fail(
            f"the file does not state its unit. HEFS usually writes kcfs: if so, set {source.stem}_unit to that."
        )
    # A member named m3, among m1 and m2, is not a unit.
    labels = [each for each in headings if len(headings) == 1 or len(each) > 3]
    readings = _readings.Readings([], ("", []), ("", []), labels=labels, units=found.units, titles=found.titles)
    seconds = found.steps.seconds
    per_step = "d" if seconds == DAY else f"{max(seconds // 60, 1)} min" if seconds else "month"
    return _readings.settle_unit(source, readings, given, replace(_FLOW, per_area=""), per_step)


def _scale(source: Source, stated: _Unit, steps: _calendars.Steps) -> float | np.ndarray:
    """What turns each step's value into m³/s."""
    if stated.kind == "flow":
        return stated.size
    if stated.kind != "volume" and steps.seconds:
        source.fail(f"{stated.name} is a volume per month, but the dates are not monthly. Check the unit.")
    source.note("Each value is the volume in one step.")
    return stated.size / (steps.seconds or DAY * _calendars.month_lengths(steps.months, steps.calendar))
