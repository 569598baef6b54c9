"""Spills and breaches counted over a whole rain record, as permits count them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from waterrisk import checks
from waterrisk.methods.wastewater.permits import Limit, _instant
from waterrisk.methods.wastewater.system import NotConverged

if TYPE_CHECKING:
    from waterrisk.methods.wastewater.study import Study

_TRICKLE = 1e-3  # m³/d, below which a spill is rounding
_YEAR = 365.25
_WHOLE_YEAR = 330  # days of rain that are enough to count as one
_OUTLETS = ("sewer_overflow", "storm_tank_spill")


def spills(flowing: np.ndarray, step: float) -> np.ndarray:
    """The step at which each spill is counted by the 12/24 rule, given whether an outlet is `flowing` in each.

    A discharge opens a block of 12 hours, which counts once. So does each following block of 24 hours with any
    discharge, until one has none. Steps last `step` days.
    """
    wet, day, counted, end = np.flatnonzero(flowing), round(1 / step), [], None
    while (at := 0 if end is None else np.searchsorted(wet, end)) < len(wet):
        counted.append(wet[at])
        end = end + day if end is not None and wet[at] < end + day else wet[at] + day // 2
    return np.array(counted, int)


class _Breaches:
    """The breaches of one limit at each place, gathered piece by piece. A breach counts once in any 24 hours."""

    def __init__(self, limit: Limit, step: float, total: int) -> None:
        self.limit, self._steps, self._day = limit, min(limit.steps(step), total), round(1 / step)
        self.worst: list[float] = []
        self._found: dict[int, list[int]] = {}
        self._tail: list[np.ndarray] = []

    def add(self, readings: np.ndarray, end: int) -> None:
        """Take the next `readings`, whose last is the step before `end`. Steps before zero are the warm-up."""
        readings = np.vstack([*self._tail, readings])
        self._tail = [readings[max(0, len(readings) - self._steps + 1) :].copy()]
        if len(readings) < self._steps:
            return
        levels = self.limit.levels(readings, self._steps)[-end:]
        self.worst.append(self.limit.worst(levels))
        beyond = levels > self.limit.limit if self.limit.upper else levels < self.limit.limit
        for place in np.flatnonzero(beyond.any(axis=0)).tolist():
            steps, found = end - len(levels) + np.flatnonzero(beyond[:, place]), self._found.setdefault(place, [])
            while (at := np.searchsorted(steps, found[-1] + self._day) if found else 0) < len(steps):
                found.append(steps[at])

    def at_worst_place(self) -> np.ndarray:
        """The step of each breach at the place that has most."""
        return np.array(max(self._found.values(), key=len, default=[]), int)


@dataclass(frozen=True)
class Counts:
    """The base design's spills and breaches with no growth. Rates are NaN if the record is under a year."""

    table: pd.DataFrame  # a row for each outlet, then for the criteria's two limits, then for each other limit
    by_year: pd.DataFrame  # the same rows for each calendar year
    days: float  # with rain recorded
    missing_share: float  # of the record
    hardest: pd.Timestamp  # two days before the river is furthest beyond, or nearest to, the criteria's limits

    @property
    def years(self) -> float:
        """The length of the record, less its gaps."""
        return self.days / _YEAR

    @property
    def annual(self) -> bool:
        """Whether the record is long enough to give rates."""
        return self.days >= _WHOLE_YEAR

    @property
    def gappy(self) -> bool:
        """Whether over a twentieth of the record is missing."""
        return self.missing_share > 0.05

    @property
    def river_breached(self) -> bool:
        """Whether the river is ever beyond either of the criteria's limits."""
        return bool(self.table["events"].iloc[2:4].any())

    @property
    def unallowed(self) -> pd.DataFrame:
        """The permits' limits that are breached, and that allow no number of breaches a year."""
        return self.table.iloc[4:].query("events > 0 and verdict == ''")

    @property
    def verdicts(self) -> dict[str, pd.DataFrame]:
        """The rows whose allowance is `not met`, `in doubt`, `met` or `not judged`."""
        return {
            name: self.table[self.table["verdict"] == name] for name in ("not met", "in doubt", "met", "not judged")
        }

    @property
    def results(self) -> dict[str, float]:
        """Spills and breaches a year, for the two outlets and the criteria's two limits."""
        names = ("overflow_spills", "storm_tank_spills", "oxygen_breaches", "ammonia_breaches")
        rates = {f"{name}_per_year": rate for name, rate in zip(names, self.table["per_year"], strict=False)}
        return rates | {"record_years": self.years}


def count(study: "Study", rain: pd.Series, limits: Sequence[Limit], spills_allowed: float | None = None) -> Counts:
    """Run the base design through `rain`: whole days from midnight, in mm at equal steps, and NaN where missing.

    Missing rain is simulated as dry, and its time does not count. Nor does anything on a day with no record at all.
    """
    if spills_allowed is not None:
        spills_allowed = checks.number("spills_per_year", spills_allowed, at_least=0, at_most=366)
    known = rain.notna().resample("D").mean()
    model = study.model._varied(rain=rain.fillna(0).to_numpy(), rain_minutes=1440 * len(known) / len(rain))
    breaches = [_Breaches(limit, model.step, len(model.rain)) for limit in (*_instant(study.criteria), *limits)]
    flows, closeness, end = [], [], 0
    try:
        for run in model._pieces(study.base):
            flows.append(np.array([run.overflow.flow[run.scored], run.spill.flow[run.scored]]))
            low, high = run.oxygen / study.criteria.oxygen_limit, run.unionised_ammonia / study.criteria.ammonia_limit
            closeness.append(np.maximum(1 - low, high - 1).reshape(-1, model._day).max(axis=1))
            end += flows[-1].shape[1]
            for each in breaches:
                each.add(run.readings(each.limit.substance), end)
    except NotConverged as error:
        day = known.index[0] + pd.Timedelta(days=round(end * model.step))
        raise checks.InputError(f"The rain after {day:%Y-%m-%d} cannot be simulated. {error} Check it.") from None

    items: list[tuple[dict[str, Any], np.ndarray]] = [
        ({"substance": name, "allowed": spills_allowed}, spills(flow > _TRICKLE, model.step))
        for name, flow in zip(_OUTLETS, np.hstack(flows), strict=True)
    ]
    for each in breaches:
        limit = each.limit
        named: dict[str, Any] = {"substance": limit.substance, "limit": limit.limit, "hours": limit.hours}
        named |= {"allowed": limit.per_year, "worst": limit.worst(np.array(each.worst))}
        items.append((named, each.at_worst_place()))
    year = pd.DatetimeIndex(known.index).year
    rows, years, days = [], [], known.groupby(year).sum()
    for named, steps in items:
        daily = np.bincount(steps // model._day, minlength=len(known)) * (known > 0)
        events = daily.groupby(year).sum()
        rows.append(named | _rate(events, days, named["allowed"]))
        years.append(pd.DataFrame(named | {"year": days.index, "days": days, "events": events}))
    keys = ["substance", "limit", "hours"]
    table = pd.DataFrame(rows)[[*keys, "worst", "events", "per_year", "low", "high", "allowed", "verdict"]]
    by_year = pd.concat(years, ignore_index=True)[["year", "days", *keys, "events"]]
    hardest = known.index[max(0, int(np.concatenate(closeness).argmax()) - 2)]
    return Counts(table.astype({"allowed": float}), by_year, float(known.sum()), float(1 - known.mean()), hardest)


def _rate(events: pd.Series, days: pd.Series, allowed: float | None) -> dict:
    """The yearly rate with its 90% interval, and the verdict on it.

    The interval is Poisson's, widened if whole years differ by more than chance would make them.
    """
    total, years = int(events.sum()), days.sum() / _YEAR
    if days.sum() < _WHOLE_YEAR:
        verdict = "" if allowed is None else "not met" if total > allowed else "not judged"
        return {"events": total, "per_year": np.nan, "low": np.nan, "high": np.nan, "verdict": verdict}
    whole = events[days >= _WHOLE_YEAR]
    spread = max(1.0, whole.var() / whole.mean()) if len(whole) > 2 and whole.any() else 1.0
    low = spread * gammaincinv(total / spread, 0.05) / years if total else 0.0
    high = spread * gammaincinv(total / spread + 1, 0.95) / years
    if allowed is None:
        verdict = ""
    else:
        verdict = "not met" if total / years > allowed else "in doubt" if high > allowed > 0 else "met"
    return {"events": total, "per_year": total / years, "low": low, "high": high, "verdict": verdict}
