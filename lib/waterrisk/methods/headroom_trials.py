"""What the headroom method says about levels of service, other designs and other choices of method.

Section 10 of McIntyre et al. (2003), and the capacity or demand that meets a target risk.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import drought, headroom, supply
from waterrisk.methods.supply import FlowYears, Zone

Lever = Literal["capacity", "demand"]


def _row(risk: headroom.Risk) -> dict[str, Any]:
    low, high = risk.band
    return {
        "total_risk": risk.total,
        "fitted": risk.curve is not None,
        "fitted_risk": risk.total if risk.curve else np.nan,
        "failures": risk.failures,
        "counted_risk": risk.counted,
        "counted_low": low,
        "counted_high": high,
        "agrees": risk.agrees,
    }


def breach_probability(annual_risk: float, once_in: int) -> float:
    """The chance of more than one event in `once_in` independent years (their Eqs 15 and 16)."""
    return float(stats.binom.sf(1, once_in, annual_risk))


def levels_of_service(zone: Zone, probability: ArrayLike, margins: np.ndarray, degree: int = 3) -> pd.DataFrame:
    """Each restriction's annual risk, and its chance of breaching its level of service (NaN if it has none).

    `margins` comes from `headroom.restriction_headroom`.
    """
    rows = []
    for level, margin in zip(zone.restrictions, margins, strict=True):
        risk = headroom.assess(probability, margin, zone.demand, degree)
        breach = breach_probability(risk.total, level.once_in) if level.once_in else np.nan
        rows.append({"restriction": level.name, "once_in": level.once_in or np.nan, **_row(risk), "breach": breach})
    columns = ["restriction", "once_in", *_row(headroom.Risk(0, None, 0, 1)), "breach"]
    return pd.DataFrame(rows, columns=columns)


def missed(levels: pd.DataFrame, risks: tuple[str, ...] = ("total_risk", "counted_risk")) -> list[str]:
    """The restrictions of `levels_of_service` that are needed more often than promised, by any of these `risks`."""
    return levels.loc[levels[list(risks)].max(axis=1) * levels["once_in"] > 1, "restriction"].tolist()


def balanced(breach: ArrayLike) -> bool | None:
    """Whether chances of a breach are alike: within 0.05, or a factor of 1.5 in odds. The study sets no threshold.

    None when there is nothing to balance: fewer than two chances, all under 1%, or all over 90%.
    """
    chances = np.asarray(breach, float)
    if len(chances) < 2 or chances.max() < 0.01 or chances.min() > 0.9:
        return None
    low, high = chances.min(), chances.max()
    return bool(high - low <= 0.05 or high * (1 - low) <= 1.5 * low * (1 - high))


def risk_against(
    lever: Lever, trials: ArrayLike, zone: Zone, flows: FlowYears, probability: ArrayLike, degree: int = 3
) -> pd.DataFrame:
    """The whole assessment repeated at each trial capacity (Ml) or demand (Ml/d)."""
    values = np.asarray(trials, float)
    margins = headroom.headroom(zone, supply.simulate(zone, flows, **{lever: values}))
    demands = values if lever == "demand" else np.full(len(values), zone.demand)
    risks = [headroom.assess(probability, *pair, degree) for pair in zip(margins, demands, strict=True)]
    return pd.DataFrame([{lever: value, **_row(risk)} for value, risk in zip(values, risks, strict=True)])


@dataclass(frozen=True, eq=False)
class Target:
    """The least capacity, or greatest demand, at which the annual risk meets a target."""

    value: float | None  # by the total risk; None if even the safest trial misses the target
    counted: float | None  # by counting failures
    at_end: bool  # every trial meets the target, so `value` is only the end of the search
    trials: pd.DataFrame  # from `risk_against`, in rising order, with the finer trials about `value`
    fitted: bool = True  # the trials on either side of `value` have a curve, so it is not just the count again


def meet_target(
    lever: Lever, target_risk: float, zone: Zone, flows: FlowYears, probability: ArrayLike, degree: int = 3
) -> Target:
    """Search up to four times the zone's usable storage, from a quarter, or its demand, from a sixteenth.

    A zone with no reservoir is tried with storage for a hundredth of a day's demand up to a year's.

    Risk need not fall smoothly, since control curves switch on whole days. The answer is therefore the last trial,
    coming from the safe end in final steps of about 0.2%, before the target is first missed.
    """
    target = checks.number("target_risk", target_risk, at_least=0.0001, at_most=0.5)
    base = zone.emergency_storage if lever == "capacity" else 0.0
    safe_first = slice(None, None, -1 if lever == "capacity" else 1)
    grid = base + (getattr(zone, lever) - base) * 2 ** (np.arange(-24 if lever == "capacity" else -48, 25) / 12)
    if not grid.any():
        grid = zone.demand * np.geomspace(0.01, 365, 80)
    trials = risk_against(lever, grid, zone, flows, probability, degree)

    def last_met(table: pd.DataFrame, column: str) -> int:
        return int(np.cumprod(table[column].to_numpy() <= target).sum()) - 1

    def search(column: str) -> tuple[float | None, pd.DataFrame]:
        table = tried = trials.iloc[safe_first]
        place = last_met(table, column)
        for _ in range(2):
            if 0 <= place < len(table) - 1:
                finer = np.linspace(table[lever].iloc[place], table[lever].iloc[place + 1], 7)
                table = risk_against(lever, finer, zone, flows, probability, degree)
                place, tried = last_met(table, column), pd.concat([tried, table])
        return float(table[lever].iloc[place]) if place >= 0 else None, tried

    value, tried = search("total_risk")
    tried = tried.drop_duplicates(lever).sort_values(lever, ignore_index=True)
    place = last_met(tried.iloc[safe_first], "total_risk")
    fitted = bool(tried["fitted"].iloc[safe_first].iloc[max(place, 0) : place + 2].all())
    return Target(value, search("counted_risk")[0], bool((trials["total_risk"] <= target).all()), tried, fitted)


def windows_to_try(zone: Zone, used: int) -> list[int]:
    """The study's windows of the drought index, or shorter ones for under a fortnight's storage, and that `used`."""
    return [*(range(25, 201, 25) if zone.capacity >= 14 * zone.demand else (1, 3, 7, 14, 30, 60)), used]


def window_sensitivity(
    windows: ArrayLike, flows: FlowYears, margins: ArrayLike, demand: float, method: str = "sextiles", degree: int = 3
) -> pd.DataFrame:
    """Total risk and the scatter of headroom for each window of the drought index; NaN where it ranks no droughts."""
    method = checks.choice("fit_method", method, drought.FIT_METHODS)
    rows = []
    for window in np.unique(windows).tolist():
        index = drought.drought_index(flows, window)
        try:
            fit = drought.fit_type3(index, method)
        except InputError:
            rows.append({"window_days": window, "spread": np.nan, "total_risk": np.nan})
            continue
        risk = headroom.assess(fit.probability(index), margins, demand, degree)
        rows.append({"window_days": window, "spread": risk.curve.spread if risk.curve else np.nan, **_row(risk)})
    return pd.DataFrame(rows)


def method_sensitivity(
    index: ArrayLike, margins: ArrayLike, demand: float, method: str = "sextiles", degree: int = 3
) -> pd.DataFrame:
    """The total risk with one choice of method changed at a time. The last row is the uncensored regression.

    A choice that leaves too few years for a curve has no risk.
    """
    chances = {name: drought.fit_type3(index, name).probability(index) for name in drought.FIT_METHODS}
    chance = chances[checks.choice("fit_method", method, drought.FIT_METHODS)]
    names = {"sextiles": "sextiles", "l_moments": "L-moments", "likelihood": "likelihood"}
    shapes = {1: "Straight", 2: "Quadratic", 3: "Cubic"}
    variants = [("As reported", chance, degree, 2.0)]
    variants += [
        (f"Frequency curve by {names[name]}", p, degree, 2.0) for name, p in chances.items() if p is not chance
    ]
    variants += [("Gringorten positions in place of a frequency curve", drought.gringorten(index), degree, 2.0)]
    variants += [(f"{word} headroom curve", chance, other, 2.0) for other, word in shapes.items() if other != degree]
    variants += [(f"{breadth:g}√n years at their value", chance, degree, breadth) for breadth in (1.5, 3.0)]
    rows = [(name, headroom.assess(p, margins, demand, power, breadth).fitted) for name, p, power, breadth in variants]
    rows.append(("Least squares through every year", headroom.least_squares_risk(chance, margins, degree)))
    return pd.DataFrame(rows, columns=["variant", "total_risk"])
