"""Read an ensemble of flows: stochastic replicates, climate projections or forecast traces."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk.inputs._reader import _calendars, _headings, _meaning, _members, _readings
from waterrisk.inputs._reader._calendars import DAY, Calendar
from waterrisk.inputs._reader._source import FilePath, Options, Source, counted, listed, quote
from waterrisk.inputs.flows import _FLOW, _area
from waterrisk.inputs.units import _Unit

_SAYING = ("variable", "parameter")  # the headings of columns that say what the values are
_HEFS = ("QINE", "SQIN", "SQME")  # its codes for flow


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
    found = _one_ensemble(source, _members.read(source, _FLOW.aliases))
    values, steps, names = found.values, found.steps, found.names
    if steps.seconds > DAY or DAY % (steps.seconds or DAY):
        source.fail(f"the dates are {steps.seconds / DAY:g} days apart. Give a value for each day or each month.")
    _check_values(source, found)
    stated, area = _unit(source, found, unit)
    values *= area * _scale(source, stated, steps)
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
    for key in sorted({"station", "series", "year", *["area"] * (stated.kind in _FLOW.kinds)} & set(source.options)):
        source.guess(f"The option {key} was not used.")
    source.finish()
    step: Literal["day", "month"] = "day" if steps.seconds else "month"
    return Ensemble(values, names, weights, months, days, step, steps.calendar, source.name, stated.name, source.notes)


def _one_ensemble(source: Source, found: _members.Members) -> _members.Members:
    """The members of one site, recorder and variable. What else may not belong together is a caution."""
    for name in found.labels if "series" not in source.options else ():
        holds = found.labels[name].map(lambda text: _meaning.subject(text, "flow"))
        saying = _headings.key(name) in _SAYING or (name.startswith("heading ") and holds.ne("").all())
        if saying and holds.eq("flow").any() and not holds.eq("flow").all():
            source.note("Of the quantities in the file, only flow was read.")
            found = _only(found, holds.eq("flow"))
    for key in ("station", "series"):
        found = _one_site(source, found, key)
    if len(found.labels) > 2 and 0 < (summary := np.array(_members.summaries(found.names))).sum() < len(summary):
        source.guess(f"Not used, as not being members: {listed([*map(quote, np.array(found.names)[summary])])}.")
        found = _only(found, ~summary)
    labels = found.labels
    varying = [name for name in labels if labels[name].nunique() > 1]
    crossed = [name for name in varying if labels[name].duplicated().any() and not _members.names_members(name)]
    kinds = {_members.stem(name): name for name in found.names[::-1] if len(name) > 1 and name.lower() != "control"}
    if len(varying) > 1 and crossed:
        groups = [quote(each) for each in labels[crossed[0]].unique()]
        subject = "" if crossed[0].startswith("heading ") else f"{crossed[0]} "
        source.guess(
            f"The members for {subject}{listed(groups, most=4)} were pooled as one ensemble. "
            f"To use one of these alone, set {source.setting('series', groups[0])}."
        )
    elif len(kinds) > 1 and found.weights is None and not any(map(_members.names_members, varying)):
        source.guess(
            f"{listed([quote(name) for name in kinds.values()][::-1], most=4)} were all taken as members at one site. "
            "Delete any that is not, and head the rest alike, as in member 1 and member 2."
        )
    return found


def _only(found: _members.Members, kept: pd.Series | np.ndarray) -> _members.Members:
    labels, kept = found.labels[kept], np.asarray(kept)
    gone = set(found.labels.to_numpy().ravel()) - set(labels.to_numpy().ravel())
    weights = None if found.weights is None else found.weights[kept]
    headings = [each for each in found.headings if each not in gone]
    return replace(found, values=found.values[kept], labels=labels, weights=weights, headings=headings)


def _one_site(source: Source, found: _members.Members, key: str) -> _members.Members:
    """The members that the option `key` picks. The last option, series, must settle any choice of sites."""
    labels, wanted = found.labels, source.options.get(key)
    if not len(labels.columns) or (wanted is None and key == "station"):
        return found
    places = [name for name in labels if wanted and _headings.key(wanted) in set(labels[name].map(_headings.key))]
    sites = [name for name in labels if _members.SITE.fullmatch(_headings.key(name))]
    hefs = labels.isin(_HEFS).any(axis=None)
    places += sites or [labels.columns[0]] * bool(wanted or hefs or labels.duplicated().any())
    for name in places[:1]:
        names, twice = list(dict.fromkeys(labels[name])), labels[name][labels[name].duplicated()]
        if len(names) > 1 + len(twice) and not wanted and labels.duplicated().any():
            source.fail(f"more than one column is headed {quote(twice.iloc[0])}. Give each member its own heading.")
        chosen = _readings.choose_station(source, names, key)
        if len(names) > 1:
            source.note(f"Only {quote(chosen)} was read, out of {len(names):,} series.")
            return _one_site(source, _only(found, labels[name] == chosen), key)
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


def _unit(source: Source, found: _members.Members, given: str | None) -> tuple[_Unit, float]:
    """The values' unit, once the file is known to hold flows, and the area in m² by which to multiply runoff."""
    headings = list(dict.fromkeys(filter(None, found.headings)))
    apart = [name for name in found.labels if found.labels[name].nunique() > 1]
    groups = [list(found.labels[name]) for name in found.labels if name in apart or _headings.key(name) in _SAYING]
    own = set(found.labels[apart].to_numpy().ravel())
    groups += [[each] for each in headings if each not in own]
    for group in groups:  # what is said of every member
        holds = [_meaning.subject(text, "flow") for text in dict.fromkeys(group)]
        if all(holds) and "flow" not in holds:
            _meaning.refuse(source, group[0], holds[0], "flow")
    if set(_HEFS) & set(headings) and not given:
        source.fail(
            f"the file does not state its unit. HEFS usually writes kcfs: if so, set {source.stem}_unit to that."
        )
    # A member named m3, among m1 and m2, is not a unit.
    labels = [each for each in headings if len(headings) == 1 or len(each) > 3]
    readings = _readings.Readings([], ("", []), ("", []), labels=labels, units=found.units, titles=found.titles)
    _meaning.check_titles(source, readings.titles, "flow", " ".join(labels[:20]), readings.in_unit_of("flow"))
    seconds = found.steps.seconds
    per_step = "d" if seconds == DAY else f"{max(seconds // 60, 1)} min" if seconds else "month"
    unit = _readings.settle_unit(source, readings, given, _FLOW, per_step)
    if unit.kind == "flow" and (said := next((each for each in headings if each.lower().endswith("volume")), "")):
        source.guess(f"{quote(said)} was read as a flow in {unit.name}. Check that it is not storage.")
    if unit.kind in _FLOW.kinds:
        return unit, 1.0
    return unit, _area(source, readings, unit, given=bool(given or "area" in source.options))


def _scale(source: Source, stated: _Unit, steps: _calendars.Steps) -> float | np.ndarray:
    """What turns each step's value into m³/s."""
    if stated.kind in ("flow", "intensity", "specific flow"):
        return stated.size
    if stated.kind.startswith("monthly") and steps.seconds:
        source.fail(f"{stated.name} is a volume per month, but the dates are not monthly. Check the unit.")
    source.note("Each value is the volume in one step.")
    return stated.size / (steps.seconds or DAY * _calendars.month_lengths(steps.months, steps.calendar))
