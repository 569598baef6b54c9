"""Position analysis (Hirsch 1978): run every year of the record from today's storage under one plan."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from waterrisk import checks
from waterrisk.checks import InputError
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
                f"purchases has {len(self.purchases)} months, but horizon_months is {self.horizon_months}. "
                "Shorten the list or lengthen the horizon."
            )


def traces(system: System, inflow: pd.Series, plan: Plan) -> pd.DataFrame:
    """Storage under `plan` with each year's inflows (Eqs 7 and 8).

    A row is a year, indexed by its first month. Column 0 is the initial storage and column n the end of month n.
    Negative storage is the water that would have to be found.
    """
    reservoir = system.reservoir
    if plan.initial_storage > reservoir.capacity:
        raise InputError(
            f"initial_storage is {plan.initial_storage:,g}, above the capacity of {reservoir.capacity:,g}. "
            "Give both as volumes in the same unit."
        )
    starts = np.flatnonzero(inflow.index.month == plan.start_month)
    starts = starts[starts + plan.horizon_months <= len(inflow)]
    flows, days = inflow.to_numpy(), inflow.index.days_in_month.to_numpy()
    storage = [np.full(len(starts), float(plan.initial_storage))]
    for step in range(plan.horizon_months):
        month = (plan.start_month + step - 1) % 12 + 1
        bought = plan.purchases[step] if step < len(plan.purchases) else 0.0
        production = plan.production * system.seasonal_factors[month - 1]
        withdrawal = system.withdrawal(production, days[starts + step], month)
        tentative = storage[-1] + flows[starts + step] + bought - withdrawal
        end = tentative - reservoir.evaporated(storage[-1], tentative, month)
        storage.append(np.minimum(end, reservoir.capacity) if plan.spill else end)
    return pd.DataFrame(np.transpose(storage), index=inflow.index[starts].rename("start"))


def minimum_storage(storage: pd.DataFrame) -> pd.Series:
    """The lowest month-end of each of `traces`. The initial storage does not count."""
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
    result = stats.mannwhitneyu(first, second)
    lower = 1 - result.statistic / (len(first) * len(second))
    return {"u": float(result.statistic), "p_value": float(result.pvalue), "dry_lower": float(lower)}


def smoothed_probability(minima: ArrayLike, level: ArrayLike) -> np.ndarray:
    """The chance of a minimum below `level`, by straight lines between the plotting positions i/(n + 1).

    It is not extrapolated. Below every minimum it stays at 1/(n + 1), which is then an upper bound.
    """
    ranked = np.sort(np.asarray(minima, dtype=float))
    return np.interp(np.asarray(level, dtype=float), ranked, np.arange(1, len(ranked) + 1) / (len(ranked) + 1))


def chance(minima: ArrayLike, level: float, confidence: float = 0.68) -> dict[str, float]:
    """The chance of a minimum below `level`.

    Gives `events` in `years`, their ratio `counted`, the `smoothed` probability, and the likelihood band of the
    count from `low` to `high`.
    """
    values = np.asarray(minima, dtype=float)
    events, years = int((values < level).sum()), len(values)
    low, high = likelihood_band(events, years, confidence)
    smoothed = float(smoothed_probability(values, level))
    return {"events": events, "years": years, "counted": events / years, "smoothed": smoothed, "low": low, "high": high}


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

    def margin(production: float) -> float:
        return _quantile(system, inflow, replace(plan, production=production), years, risk) - level

    if margin(0.0) <= 0:
        return math.nan
    drains_it = system.reservoir.capacity + sum(plan.purchases) + inflow.sum()
    return _rounded(optimize.brentq(margin, 0.0, drains_it), math.floor) if margin(drains_it) < 0 else math.inf


def extra_water(system: System, inflow: pd.Series, plan: Plan, years: pd.Index, level: float, risk: float) -> float:
    """The raw water, added in the first month, that meets `risk` as `greatest_production` does but with no cut.

    It is rounded up to three figures, and is missing if a reservoir's worth would not do.
    """

    def margin(extra: float) -> float:
        purchases = [sum(plan.purchases[:1]) + extra, *plan.purchases[1:]]
        return _quantile(system, inflow, replace(plan, purchases=purchases), years, risk) - level

    if margin(0.0) >= 0:
        return 0.0
    most = system.reservoir.capacity
    return _rounded(optimize.brentq(margin, 0.0, most), math.ceil) if margin(most) > 0 else math.nan


def _quantile(system: System, inflow: pd.Series, plan: Plan, years: pd.Index, risk: float) -> float:
    risk = checks.number("target_risk", risk, above=0, at_most=0.5)
    return float(np.quantile(minimum_storage(traces(system, inflow, plan)).loc[years], risk, method="weibull"))


def _rounded(value: float, way: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{way(value / step) * step:.3g}")
