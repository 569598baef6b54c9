"""What a reservoir can supply: firm yield, the storage that a yield needs, and how a supply fails."""

import bisect
import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk.methods.reservoir import _MOST_REPEATS, System, _lows, _Model, _step_days, _whole_years


def without_measures(system: System) -> System:
    """The same system with stages that are declared but save and buy nothing."""
    idle = [replace(stage, saving=0, purchase=None, release=0, other_withdrawal=None) for stage in system.stages]
    return replace(system, stages=idle)


def firm_yield(system: System, inflow: pd.Series) -> float:
    """The greatest average production that the record sustains again and again, with no emergency measures.

    The record starts from the storage that repeating it leaves, so no part of the yield comes from emptying a reservoir
    that began full. It allows for evaporation, the seasonal pattern, treatment losses and other withdrawals.
    """
    model, flows = _Model(replace(system, stages=(), base_purchase=0), inflow.index), inflow.to_numpy()
    whole_years = flows[: model.whole_years]

    def sustained(rate: float) -> bool:
        start = _settled(model, whole_years, rate)
        if start is None:
            return False
        run = model.run(flows, rate, start)
        kept = run["storage"][-1] + run["spill"].sum() >= start - _dust(whole_years)
        return bool(kept and not run["deficit"].any())

    # Stored reports hold yields found on this grid, so another would change their last digits.
    places, months = 200**3, inflow.index.to_period("M").nunique()
    step = 2 * (flows.sum() + system.reservoir.capacity) / (28 * months) / places
    return float(step * bisect.bisect(range(1, places), False, key=lambda place: not sustained(step * place)))


def _settled(model: _Model, flows: np.ndarray, use: float) -> float | None:
    """The storage that repeating `flows` returns to, or None if that runs the reservoir empty sooner or later."""
    start, last_fall = model.system.reservoir.capacity, math.inf
    for _ in range(_MOST_REPEATS if len(flows) else 0):
        run = model.run(flows, use, start)
        fall, start = start - run["storage"][-1], run["storage"][-1]
        if run["deficit"].any() or fall > 0.99 * last_fall:  # only less evaporation can slow a fall
            return None
        if fall <= _dust(flows):
            return float(start)
        last_fall = fall
    return None if len(flows) else start


def _dust(flows: np.ndarray) -> float:
    return 1e-9 * float(flows.sum())


def critical_period(system: System, run: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last months of the drawdown from full to the lowest storage, or to the greatest deficit."""
    starts_full, spills = run["start_storage"] >= system.reservoir.capacity, run["spill"] > 0
    drawdowns = (starts_full | spills.shift(fill_value=False)).cumsum()
    lowest = int((_lows(run) - run["deficit"].groupby(drawdowns).cumsum()).to_numpy().argmin())
    full = np.flatnonzero(starts_full.to_numpy()[: lowest + 1] | np.append(spills.to_numpy()[:lowest], False))
    return run.index[full[-1] if len(full) else 0], run.index[lowest]


def sequent_peak(inflow: ArrayLike, draft: ArrayLike) -> float:
    """The least storage that meets `draft` in every step, starting full and with no losses. Both are volumes."""
    shortfall = np.concatenate([[0.0], np.cumsum(np.asarray(draft) - np.asarray(inflow))])
    return float((shortfall - np.minimum.accumulate(shortfall)).max())


def storage_yield_curve(
    system: System, inflow: pd.Series, productions: ArrayLike, *, repeated: bool = False
) -> pd.DataFrame:
    """The sequent-peak `storage` for each average `production`, with the system's pattern and losses.

    Evaporation is left out, since it would need the shape of a reservoir of every size. If the record is `repeated`,
    as for `firm_yield`, the storage is missing where more is drawn than flows in.
    """
    months, days, flows = inflow.index.month.to_numpy(), _step_days(inflow.index), inflow.to_numpy()
    pattern, rates = np.array(system.seasonal_factors)[months - 1], np.asarray(productions, dtype=float)
    first = _whole_years(inflow.index) if repeated else 0
    steps, storage = np.append(np.arange(first), np.arange(len(flows))), []
    for rate in rates:
        draft = system.withdrawal(rate * pattern, days, months)
        overdrawn = repeated and max(draft.sum() - flows.sum(), (draft - flows)[:first].sum()) > _dust(flows)
        storage.append(math.nan if overdrawn else sequent_peak(flows[steps], draft[steps]))
    return pd.DataFrame({"production": rates, "storage": storage})


def performance(demand: ArrayLike, shortfall: ArrayLike, years: ArrayLike) -> dict[str, float]:
    """Reliability, resilience and vulnerability (Hashimoto et al. 1982; McMahon et al. 2006).

    A step fails if it has any shortfall, and `years` gives the year of each. Reliability is the share of years and of
    steps with no failure, and of demand met. Resilience is the number of spells of failure for each failing step.
    Vulnerability is the mean over spells of the largest fraction of demand unmet. The last two are missing if no
    step fails.
    """
    wanted, unmet = np.asarray(demand, dtype=float), np.asarray(shortfall, dtype=float)
    failed = unmet > 0
    starts = np.flatnonzero(np.diff(failed.astype(int), prepend=0) == 1)
    share = np.divide(unmet, wanted, out=np.zeros_like(unmet), where=failed)
    return {
        "annual_reliability": 1 - float(pd.Series(failed).groupby(np.asarray(years)).any().mean()),
        "time_reliability": 1 - float(failed.mean()),
        "volume_reliability": 1 - float(unmet.sum() / wanted.sum()),
        "resilience": len(starts) / int(failed.sum()) if len(starts) else math.nan,
        "vulnerability": float(np.maximum.reduceat(share, starts).mean()) if len(starts) else math.nan,
    }


def customer_shortfall(system: System, run: pd.DataFrame) -> pd.Series:
    """Unrestricted demand that customers go without in each month, by saving or because the reservoir is empty.

    Other withdrawals are served first.
    """
    produced = run["demand"] - run["saving"] - run["purchase"]
    return run["saving"] + np.minimum(run["deficit"] / (1 + system.treatment_loss), produced)
