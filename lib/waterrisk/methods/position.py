"""Position analysis (Hirsch 1978): run every year of the record from today's storage under one plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import _roots
from waterrisk.methods.probability import likelihood_band
from waterrisk.methods.reservoir import System
from waterrisk.methods.supply import resource_year


@dataclass(frozen=True)
class Plan:
    """Where the reservoir stands at the start of a month, and what will be done whatever the weather."""

    initial_storage: float
    production: float  # multiplied in each month by the system's seasonal factor
    start_month: int = 10
    horizon_months: int = 6
    purchases: Sequence[float] = ()  # raw water arriving in the first month, the second, and so on
    spill: bool = True  # Hirsch lets storage rise above capacity

    def __post_init__(self) -> None:
        checks.number("initial_storage", self.initial_storage, at_least=0)
        checks.number("production", self.production, at_least=0)
        checks.integer("start_month", self.start_month, at_least=1, at_most=12)
        checks.integer("horizon_months", self.horizon_months, at_least=1, at_most=60)
        if len(self.purchases):
            checks.numbers("purchases", self.purchases, at_least=0)
        if len(self.purchases) > self.horizon_months:
            raise InputError(
                f"purchases has {len(self.purchases)} months, but the analysis covers {self.horizon_months}. "
                "Shorten the list, or lengthen horizon_months and any forecast."
            )


def traces(system: System, inflow: pd.Series, plan: Plan) -> pd.DataFrame:
    """Storage under `plan` with each year's inflows (Eqs 7 and 8).

    A row is a year, indexed by its first month. Column 0 is the initial storage and column n the end of month n.
    Negative storage is the water that would have to be found.
    """
    starts = np.flatnonzero(inflow.index.month == plan.start_month)
    starts = starts[starts + plan.horizon_months <= len(inflow)]
    steps = np.arange(plan.horizon_months)
    places, months = starts[:, None] + steps, (plan.start_month + steps - 1) % 12 + 1
    flows = inflow.to_numpy()[places] + _bought(plan, len(steps))
    storage = _balance(system, plan, flows, inflow.index.days_in_month.to_numpy()[places], months, np.ones(len(steps)))
    return pd.DataFrame(storage, index=inflow.index[starts].rename("start"))


def _bought(plan: Plan, months: int) -> np.ndarray:
    return np.array([*plan.purchases, *[0.0] * months])[:months]


def _withdrawals(system: System, plan: Plan, days: ArrayLike, months: np.ndarray) -> np.ndarray:
    return np.asarray(system.withdrawal(plan.production * np.take(system.seasonal_factors, months - 1), days, months))


def _check_storage(system: System, plan: Plan) -> None:
    if plan.initial_storage > system.reservoir.capacity:
        raise InputError(
            f"initial_storage is {plan.initial_storage:,g}, above the capacity of {system.reservoir.capacity:,g}. "
            "Give both as volumes in the same unit."
        )


def _balance(
    system: System, plan: Plan, flows: np.ndarray, days: np.ndarray, months: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Storage at the outset and after each step, for each row of `flows`. A step is a share of its calendar month."""
    _check_storage(system, plan)
    reservoir = system.reservoir
    gains = (flows - _withdrawals(system, plan, days, months)).T
    storage = np.full((len(gains) + 1, len(flows)), float(plan.initial_storage))
    for step, (gain, month, share) in enumerate(zip(gains, months, shares, strict=True)):
        end = storage[step] + gain
        end -= share * reservoir.evaporated(storage[step], end, month)
        storage[step + 1] = np.minimum(end, reservoir.capacity) if plan.spill else end
    return storage.T


def minimum_storage(storage: pd.DataFrame) -> pd.Series:
    """The lowest storage in each of `traces`. The initial storage does not count."""
    return storage.iloc[:, 1:].min(axis=1).rename("min_storage")


def water_years(months: pd.Index) -> np.ndarray:
    """The October-to-September year of each month, named by the calendar year in which it ends."""
    return resource_year(months, 10) + 1


def antecedent_inflow(inflow: pd.Series, starts: pd.Index, months: int = 1) -> pd.Series:
    """The inflow in the `months` before each of `starts`: missing where the record does not go back so far."""
    months = checks.integer("antecedent_months", months, at_least=1, at_most=24)
    return inflow.rolling(months).sum().shift().loc[starts].rename("antecedent_inflow")


def split_test(dry: ArrayLike, wet: ArrayLike) -> dict[str, float]:
    """The two-sided Mann–Whitney test on two groups of minima.

    Gives the statistic `u`, the `p_value`, and `dry_lower`, the share of pairs in which the dry year is the lower.
    """
    first, second = np.asarray(dry), np.asarray(wet)
    if not len(first) or not len(second):
        return {"u": math.nan, "p_value": math.nan, "dry_lower": math.nan}
    pairs, size = len(first) * len(second), len(first) + len(second)
    u = float(np.sign(np.subtract.outer(first, second)).sum() + pairs) / 2
    if min(len(first), len(second)) > 8:  # scipy's own approximation, without the half second to import it
        ties = np.unique(np.append(first, second), return_counts=True)[1]
        spread = math.sqrt(pairs / 12 * (size + 1 - (ties**3 - ties).sum() / (size * (size - 1))))
        p_value = min(2 * special.ndtr((0.5 - abs(u - pairs / 2)) / spread), 1) if spread else 1
    else:
        from scipy import stats

        p_value = stats.mannwhitneyu(first, second).pvalue
    return {"u": u, "p_value": float(p_value), "dry_lower": 1 - u / pairs}


def effective_years(weights: ArrayLike) -> float:
    """The number of equal traces that say as much as these weighted ones: (Σw)²/Σw²."""
    values = np.asarray(weights, dtype=float)
    return round(float(values.sum() ** 2 / (values @ values)), 9)


def _ranked(values: ArrayLike, weights: ArrayLike | None) -> tuple[np.ndarray, np.ndarray, float]:
    """Values in rising order, their plotting positions, and their effective number. Equal weights give i/(n + 1)."""
    values = np.asarray(values, dtype=float)
    shares = np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)
    order, years = np.lexsort((shares, values)), effective_years(shares)
    counts = shares[order] * (years / shares.sum())
    return values[order], (np.cumsum(counts) - counts / 2 + 0.5) / (years + 1), years


def smoothed_probability(minima: ArrayLike, level: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """The chance of a minimum below `level`, by straight lines between the plotting positions i/(n + 1).

    It is not extrapolated. Below every minimum it stays at 1/(n + 1), which is then an upper bound. With `weights`,
    n is their `effective_years`.
    """
    ranked, positions, years = _ranked(minima, weights)
    least, most = 1 / (years + 1), years / (years + 1)
    return np.clip(np.interp(np.asarray(level, dtype=float), ranked, positions, least, most), least, most)


def chance(
    minima: ArrayLike, level: float, confidence: float = 0.68, weights: ArrayLike | None = None
) -> dict[str, float]:
    """The chance of a minimum below `level`.

    Gives `events` in `years`, their share `counted`, the `smoothed` probability, and the likelihood band of the
    count from `low` to `high`. With `weights`, the share is by weight, and the band is that of `effective_years`.
    """
    values = np.asarray(minima, dtype=float)
    below, shares = values < level, np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)
    counted, size = float(shares[below].sum() / shares.sum()), effective_years(shares)
    low, high = likelihood_band(counted * size, size, confidence)
    smoothed = float(smoothed_probability(values, level, shares))
    count = {"events": int(below.sum()), "years": len(values), "counted": counted}
    return count | {"smoothed": smoothed, "low": min(low, counted), "high": max(high, counted)}


def spill_matters(system: System, inflow: pd.Series, plan: Plan, productions: Sequence[float]) -> bool:
    """Whether keeping water above capacity would hide a fall into any stage, at any of `productions`."""
    for production in productions:
        kept, spilt = (
            minimum_storage(traces(system, inflow, replace(plan, production=production, spill=spill)))
            for spill in (False, True)
        )
        if ((spilt < kept) & (spilt < max(system.levels.values()))).any():
            return True
    return False


def greatest_production(
    system: System, inflow: pd.Series, plan: Plan, years: pd.Index, level: float, risk: float
) -> float:
    """The greatest production whose smoothed chance of storage below `level` is `risk`, over the traces `years`.

    For a risk under 1/(n + 1) it is the greatest at which no trace falls below `level`. It is rounded down to three
    figures, and is missing if producing nothing would not do.
    """
    drains_it = system.reservoir.capacity + sum(plan.purchases) + inflow.sum()
    return _greatest(lambda trial: _margin(system, inflow, trial, years, level, risk), plan, drains_it)


def extra_water(system: System, inflow: pd.Series, plan: Plan, years: pd.Index, level: float, risk: float) -> float:
    """The raw water, added in the first month, that meets `risk` as `greatest_production` does but with no cut.

    It is rounded up to three figures, and is missing if a reservoir's worth would not do.
    """
    return _extra(lambda trial: _margin(system, inflow, trial, years, level, risk), plan, system.reservoir.capacity)


def _margin(system: System, inflow: pd.Series, plan: Plan, years: pd.Index, level: float, risk: float) -> float:
    return _quantile(minimum_storage(traces(system, inflow, plan)).loc[years], risk) - level


def _quantile(values: ArrayLike, risk: float, weights: ArrayLike | None = None) -> float:
    """The value whose smoothed chance is `risk`, or the least if there are too few to show so small a chance."""
    risk = checks.number("target_risk", risk, above=0, at_most=0.5)
    ranked, positions, years = _ranked(values, weights)
    return float(np.interp(risk, positions, ranked) if risk >= 1 / (years + 1) else ranked[0])


def _greatest(margin: Callable[[Plan], float], plan: Plan, most: float) -> float:
    """The production, up to `most`, at which the plan's `margin` is zero.

    Under a drought plan there may be several. The search starts from the plan's own, so that it agrees with its chance.
    """

    def at(production: float) -> float:
        return margin(replace(plan, production=production))

    if at(0.0) <= 0:
        return math.nan
    for low, high in pairwise([0.0, plan.production, 2 * plan.production, max(most, 2 * plan.production)]):
        if at(high) < 0:
            found = _turning(lambda production: at(production) < 0, low, high, math.floor)
            while found > low and at(found) < 0:
                found = _rounded(0.9999 * found, math.floor)
            return max(found, low)
    return math.inf


def _extra(margin: Callable[[Plan], float], plan: Plan, most: float) -> float:
    """The water in the first month, up to `most`, at which the plan's `margin` is zero."""

    def at(extra: float) -> float:
        return margin(replace(plan, purchases=[sum(plan.purchases[:1]) + extra, *plan.purchases[1:]]))

    if at(0.0) >= 0:
        return 0.0
    return _turning(lambda extra: at(extra) >= 0, 0.0, most, math.ceil) if at(most) > 0 else math.nan


def _turning(holds: Callable[[float], bool], low: float, high: float, way: Callable[[float], int]) -> float:
    """Where a test that `holds` at `high` and not at `low` turns, found by halving, and rounded to three figures."""

    def wide(low: float, high: float) -> bool:
        return high - low > 1e-9 * high + 1e-12 and not (low and _rounded(low, way) == _rounded(high, way))

    return _rounded(_roots.narrowed(lambda x: not holds(x), low, high, wide)[1], way)


def _rounded(value: float, way: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{way(value / step) * step:.3g}")
