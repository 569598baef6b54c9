"""What permits say: limits on the effluent with an averaging period, and on the river with a duration.

Scoring the effluent as the town grows is the study's formulation S7.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from waterrisk import checks
from waterrisk.methods import resilience
from waterrisk.methods.resilience import Criteria

EFFLUENT = ("ammonia", "solids", "bod")
RIVER = ("oxygen", "unionised_ammonia", "total_ammonia")


class Recorded(Protocol):
    """A run of the model, or of another simulator."""

    @property
    def growth_percent(self) -> float: ...
    @property
    def step(self) -> float: ...  # days
    @property
    def scored(self) -> slice: ...
    def readings(self, substance: str) -> np.ndarray: ...  # mg/l, by step and place


@dataclass(frozen=True)
class Limit:
    """One line of a permit. Oxygen must stay above its limit, and anything else below."""

    substance: str
    limit: float  # mg/l
    hours: float = 0.0  # over which effluent is averaged, or for which one place in the river must be beyond the limit
    per_year: float | None = None  # breaches allowed

    @property
    def upper(self) -> bool:
        """Whether the limit is the most allowed."""
        return self.substance != "oxygen"

    def steps(self, step: float) -> int:
        """The period in steps of `step` days. It is rounded down, so that no breach is too short to count."""
        return max(1, int(self.hours / 24 / step + 0.01))

    def levels(self, readings: np.ndarray, steps: int) -> np.ndarray:
        """What is set against the limit at the end of each whole period of `steps`, at each place.

        For effluent it is the period's mean. For the river it is the period's best reading, which is beyond the limit
        only if they all are.
        """
        if self.substance in EFFLUENT:
            total = np.cumsum(np.vstack([np.zeros_like(readings[:1]), readings]), axis=0)
            return (total[steps:] - total[:-steps]) / steps
        best = minimum_filter1d if self.upper else maximum_filter1d
        return best(readings, steps, axis=0, origin=(steps - 1) // 2)[steps - 1 :]

    def worst(self, levels: np.ndarray, axis: int | None = None) -> Any:
        """The worst of `levels`."""
        return levels.max(axis=axis) if self.upper else levels.min(axis=axis)

    def series(self, run: Recorded) -> np.ndarray:
        """The worst level at any place, at each scored step. A period longer than the scored one is cut to it."""
        readings = run.readings(self.substance)
        scored = len(readings[run.scored])
        return self.worst(self.levels(readings, min(self.steps(run.step), scored)), axis=1)[-scored:]


# For the example alone. The river's are the study's two limits, given a duration.
_ASSUMED_EFFLUENT = [
    {"substance": name, "limit": most, "hours": 24} for name, most in zip(EFFLUENT, (5, 35, 25), strict=True)
]
_ASSUMED_HOURS = (1, 6)


def effluent_limits(given: Sequence[Mapping[str, Any]], *, assume: bool = False) -> list[Limit]:
    """The effluent's permit. If none is `given` and one may be assumed, the example's."""
    return _limits("effluent_limits", given or _ASSUMED_EFFLUENT * assume, EFFLUENT, 8784)


def river_limits(given: Sequence[Mapping[str, Any]], assume_from: Criteria | None = None) -> list[Limit]:
    """The river's limits with a duration. If none is `given`, any that are assumed from the criteria."""
    if given or assume_from is None:
        return _limits("river_limits", given, RIVER, 168)
    return [Limit(limit.substance, limit.limit, hours) for limit in _instant(assume_from) for hours in _ASSUMED_HOURS]


def _instant(criteria: Criteria) -> list[Limit]:
    return [Limit("oxygen", criteria.oxygen_limit), Limit("unionised_ammonia", criteria.ammonia_limit)]


def _limits(name: str, given: Sequence[Mapping[str, Any]], substances: Sequence[str], longest: float) -> list[Limit]:
    limits = []
    for place, entry in enumerate(given, 1):
        where = f"{name}, limit {place}"
        stated = checks.fields(where, entry, ["substance", "limit", "hours"], {"per_year": None})
        spelt = str(stated["substance"]).lower().replace("-", "").replace(" ", "_").replace("ized", "ised")
        if spelt == "ammonia" and spelt not in substances:
            raise checks.InputError(f"{where}: say which ammonia, as unionised_ammonia or total_ammonia.")
        spelt = {"dissolved_oxygen": "oxygen", "suspended_solids": "solids"}.get(spelt, spelt)
        substance = checks.choice(f"{where}: substance", spelt, substances)
        most = {"oxygen": 15, "unionised_ammonia": 10}.get(substance, 1000)
        limit = checks.number(f"{where}: limit", stated["limit"], above=0, at_most=most)
        hours = checks.number(f"{where}: hours", stated["hours"], at_least=0, at_most=longest)
        allowed = stated["per_year"]
        allowed = None if allowed is None else checks.number(f"{where}: per_year", allowed, at_least=0, at_most=366)
        limits.append(Limit(substance, limit, hours, allowed))
    return list(dict.fromkeys(limits))


@dataclass(frozen=True)
class Compliance:
    """Some limits, at each level of growth."""

    table: pd.DataFrame  # a row for each limit: its worst level today, its first failure and the four measures
    curves: pd.DataFrame  # the worst level for each limit and level of growth
    overall: dict[str, float]  # the first failure and the measures, for all the limits together
    cut_short: bool  # a limit's period is longer than the runs
    has_allowance: bool  # a limit allows so many breaches a year
    decisive: tuple[bool, ...] = ()  # for each limit, whether one breach in the runs breaks the permit

    def results(self, prefix: str) -> dict[str, float]:
        """`overall`, under names that start with `prefix`."""
        return {f"{prefix}_{name}": value for name, value in self.overall.items()}

    @property
    def broken(self) -> pd.DataFrame:
        """The limits that are broken with no growth."""
        return self.table[self.table["first_failure_percent"] == 0]

    @property
    def broken_outright(self) -> pd.DataFrame:
        """Those of them that allow no breach, and whose period fits in the runs."""
        return self.table[(self.table["first_failure_percent"] == 0) & np.array(self.decisive)]

    @property
    def last_compliant_percent(self) -> float:
        """The greatest growth simulated before the first failure."""
        growth = self.curves["growth_percent"]
        return float(growth[~(growth >= self.overall["first_failure_percent"])].max())

    @property
    def first(self) -> pd.Series | None:
        """The limit that the least growth breaks, if any does."""
        failing = self.table.dropna(subset="first_failure_percent")
        return failing.iloc[int(failing["first_failure_percent"].argmin())] if len(failing) else None


def comply(limits: Sequence[Limit], runs: Iterable[Recorded], criteria: Criteria) -> Compliance | None:
    """Score `runs`, one for each level of growth from none, against the `limits`. None if there are no limits."""
    if not limits:
        return None
    growth, by_run, cut = [], [], []
    for run in runs:  # one at a time, because a recorded run is large
        growth.append(run.growth_percent)
        by_run.append([limit.series(run) for limit in limits])
        scored = len(run.readings(limits[0].substance)[run.scored])
        cut = [limit.steps(run.step) > scored for limit in limits]
    rows, curves, breaches = [], [], []
    for limit, series in zip(limits, zip(*by_run, strict=True), strict=True):
        worst = [float(limit.worst(each)) for each in series]
        breaches.append([resilience.exceedance(each, limit.limit, upper=limit.upper) for each in series])
        named = {"substance": limit.substance, "limit": limit.limit, "hours": limit.hours}
        rows.append(named | {"worst": worst[0]} | _measures(growth, breaches[-1:], criteria))
        curves.append(pd.DataFrame(named | {"growth_percent": growth, "worst": worst}))
    overall, allowance = _measures(growth, breaches, criteria), any(each.per_year is not None for each in limits)
    decisive = tuple(not (limit.per_year or short) for limit, short in zip(limits, cut, strict=True))
    return Compliance(pd.DataFrame(rows), pd.concat(curves, ignore_index=True), overall, any(cut), allowance, decisive)


def _measures(growth: list[float], breaches: list[list[np.ndarray]], criteria: Criteria) -> dict[str, float]:
    """The study's measures, from each limit's breaches at each level of growth. The worst limit counts."""
    by_level = dict(zip(growth, zip(*breaches, strict=True), strict=True))
    magnitude = {level: max(each.max() for each in found) for level, found in by_level.items()}
    failing = np.zeros(max(map(len, by_level[0])), bool)
    for each in by_level[0]:
        failing[-len(each) :] |= each > 0
    measures = {
        "first_failure_percent": min((level for level in growth if magnitude[level]), default=np.nan),
        "reliability": resilience.reliability(failing),
    }
    if len(growth) == 1:
        return measures | dict.fromkeys(resilience.MEASURES[1:], np.nan)
    for_risk, levels = (
        resilience.levels_used(each, growth) for each in (criteria.risk_levels, criteria.resilience_levels)
    )
    chance = resilience.growth_probability(for_risk, criteria.growth_mean_percent, criteria.growth_sd_percent)
    deficit = [min(map(resilience.deficit_performance, by_level[level])) for level in levels]
    duration = [min(resilience.duration_performance(each > 0) for each in by_level[level]) for level in levels]
    return measures | {
        "risk": float((chance * [magnitude[level] for level in for_risk]).max()),
        "resilience_deficit": resilience.area_under(levels, deficit),
        "resilience_duration": resilience.area_under(levels, duration),
    }
