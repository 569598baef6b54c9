"""Headroom against drought severity, and the risk that follows: steps 3 to 6 of McIntyre et al. (2003).

Headroom is spare storage divided by the length of the drawdown. A wet year's drawdown lasts days, so its headroom
is enormous and says nothing about failure, yet it would govern a least-squares fit. The curve here is a censored
(Tobit) regression: years whose headroom is near zero count at their value, and the rest count only as lying above
or below that range. Every year is used, and no year's size can pull the curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from waterrisk import checks
from waterrisk.methods import _censored, drought
from waterrisk.methods.probability import likelihood_band
from waterrisk.methods.supply import FlowYears, Outcome, Zone

# The midpoint rule in √P, which puts most points among the severe droughts.
_ROOTS = (np.arange(1000) + 0.5) / 1000
_GRID, _WEIGHTS = _ROOTS**2, _ROOTS / _ROOTS.sum()
_BREADTH = 2.0


def headroom(zone: Zone, outcome: Outcome) -> np.ndarray:
    """Each year's headroom in Ml/d (their Eq. 10), negative exactly when the year fails.

    Demand that an empty reservoir left unmet counts as storage below zero. In a year when the network falls short,
    headroom is at most minus its mean daily shortfall. With no reservoir, it is what the sources have to spare on the
    year's tightest day.
    """
    spare = outcome.min_storage - zone.emergency_storage - outcome.shortfall
    rate = spare / (outcome.drawdown_end - outcome.drawdown_start)
    rate = rate if outcome.least_spare is None else outcome.least_spare
    return np.where(outcome.network_shortfall > 0, np.minimum(rate, -outcome.network_shortfall / 365), rate)


def annual_balance(zone: Zone, flows: FlowYears, outcome: Outcome, daily: pd.DataFrame) -> pd.DataFrame:
    """Capability, demand and headroom (Ml/d) over each year's critical period, from one run that opened full.

    Capability is their Eq. 8. Demand is their Eq. 9 plus any shortfall, so it is what customers asked for after
    restrictions.
    """
    start, end = (flows.bounds[:-1] + day for day in (outcome.drawdown_start, outcome.drawdown_end))

    def total(column: str, since: np.ndarray = start, until: np.ndarray = end) -> np.ndarray:
        running = np.cumulative_sum(daily[column].to_numpy(), include_initial=True)
        return running[until] - running[since]

    days, margin = end - start, headroom(zone, outcome)
    opening = _opening_storage(zone, daily)[start] - total("shortfall", flows.bounds[:-1], start)
    capability = (opening - zone.emergency_storage + total("abstraction") + total("groundwater")) / days
    demand = (total("supplied") + total("shortfall") + total("network_shortfall")) / days
    frame = pd.DataFrame(
        {
            "year": flows.years,
            "capability": np.where((outcome.network_shortfall > 0) | (zone.capacity == 0), demand + margin, capability),
            "demand": demand,
            "headroom": margin,
            "min_storage": outcome.min_storage,
            "shortfall": outcome.shortfall + outcome.network_shortfall,
            "restriction_level": outcome.level,
            "failed": outcome.failed,
            "critical_days": days,
        }
    )
    if flows.dates is not None:
        frame["critical_start"], frame["critical_end"] = flows.dates[start], flows.dates[end - 1]
    return frame


def _opening_storage(zone: Zone, daily: pd.DataFrame) -> np.ndarray:
    if "opening" in daily:  # another model's run, which need not have started full
        return daily["opening"].to_numpy()
    return np.append(zone.capacity, daily["storage"].to_numpy()[:-1])


def restriction_headroom(zone: Zone, flows: FlowYears, outcome: Outcome, daily: pd.DataFrame) -> np.ndarray:
    """Headroom measured from each restriction's curve, (restrictions, years): negative when it was imposed."""
    curves = np.array([level.below for level in zone.restrictions]).reshape(-1, 12) * zone.capacity
    above = _opening_storage(zone, daily) - curves[:, flows.month - 1]
    return np.minimum.reduceat(above, flows.bounds[:-1], axis=1) / (outcome.drawdown_end - outcome.drawdown_start)


def total_probability(conditional: Callable[[np.ndarray], np.ndarray]) -> float:
    """A probability that depends on drought severity P(Q), averaged over all years (their Eq. 14)."""
    return float(np.clip(conditional(_GRID) @ _WEIGHTS, 0, 1))


@dataclass(frozen=True, eq=False)
class Curve:
    """Expected headroom as a polynomial in P(Q), with normal scatter. All in Ml/d."""

    mean: Polynomial
    spread: float  # standard deviation about the curve
    limit: float  # headroom within ± this counted at its value, so the curve holds only in that range
    probability: np.ndarray  # the years that were fitted
    headroom: np.ndarray

    @property
    def near(self) -> np.ndarray:
        """Which years counted at their value."""
        return np.abs(self.headroom) <= self.limit

    @property
    def deviation(self) -> np.ndarray:
        """The study's x for those years: the curve less the headroom."""
        return (self.mean(self.probability) - self.headroom)[self.near]

    def failure_probability(self, probability: ArrayLike) -> np.ndarray:
        """The chance of negative headroom in a drought of this severity: their φ."""
        return special.ndtr(-self.mean(np.asarray(probability)) / self.spread)


@dataclass(frozen=True, eq=False)
class Risk:
    """The annual risk of negative headroom, fitted and counted."""

    total: float  # from the curve; the counted share if there is no curve
    curve: Curve | None  # None if every year fails, or too few come near failure
    failures: int
    years: int

    @property
    def counted(self) -> float:
        """The share of years that failed."""
        return self.failures / self.years

    @property
    def fitted(self) -> float | None:
        """The risk from the curve, if there is one."""
        return self.total if self.curve else None

    @property
    def higher(self) -> float:
        """The higher of the fitted and the counted risk. Neither is reliably the better, so verdicts go by this."""
        return max(self.total, self.counted)

    @property
    def band(self) -> tuple[float, float]:
        """The 68% band of the count."""
        return likelihood_band(self.failures, self.years)

    @property
    def agrees(self) -> bool:
        """Whether the fitted risk lies in the band of the count."""
        low, high = self.band
        return low <= self.total <= high


def assess(
    probability: ArrayLike, headroom: ArrayLike, demand: float, degree: int = 3, breadth: float = _BREADTH
) -> Risk:
    """Fit headroom against drought probability and integrate the chance that it is negative.

    Of n years, the `breadth`·√n nearest to zero headroom count at their value. Their number grows with the record
    while their share shrinks, so a long record is fitted ever closer to the point of failure. None counts whose
    headroom is larger than `demand`, since a zone that could supply double is nowhere near failure.
    """
    return _assess_each(np.array([probability], float), np.array([headroom], float), demand, degree, breadth)[0]


def _assess_each(chances: np.ndarray, values: np.ndarray, demand: float, degree: int, breadth: float) -> list[Risk]:
    """`assess` for each row of `chances` and `values`."""
    degree = checks.integer("curve_degree", degree, at_least=1, at_most=3)
    breadth = checks.number("breadth", breadth, above=0)
    years, failures = values.shape[1], (values < 0).sum(axis=1).tolist()
    risks = [Risk(count / years, None, count, years) for count in failures]
    limits = np.array([_limit(row, demand, degree + 3, breadth) for row in values])
    fitted = np.flatnonzero(limits)
    designs = np.vander(chances[fitted].ravel(), degree + 1, increasing=True).reshape(-1, years, degree + 1)
    found = _censored.regressions(designs, values[fitted] / limits[fitted, None])
    for row, limit, coefficients, spread in zip(fitted, limits[fitted].tolist(), *found, strict=True):
        curve = Curve(Polynomial(coefficients * limit), float(spread) * limit, limit, chances[row], values[row])
        risks[row] = Risk(total_probability(curve.failure_probability), curve, failures[row], years)
    return risks


def _limit(values: np.ndarray, demand: float, fewest: int, breadth: float) -> float:
    """The headroom within ± which a year counts at its value, or zero if no curve can be fitted."""
    sizes, years = np.sort(np.abs(values)), len(values)
    limit = min(float(sizes[min(max(round(breadth * math.sqrt(years)), fewest), years) - 1]), demand)
    if limit == values.max() and (values == limit).sum() > years / 2:  # a ceiling, such as the pumps set
        limit *= 1 - 1e-9
    return 0.0 if (values < 0).all() or limit <= 0 or (sizes <= limit).sum() < fewest else limit


def demand_curve(curve: Curve, demand: ArrayLike) -> Polynomial:
    """Their Eq. 12, by least squares through the years near failure. Add `curve.mean` for capability, their Eq. 11."""
    design = np.vander(curve.probability[curve.near], len(curve.mean.coef), increasing=True)
    return Polynomial(np.linalg.lstsq(design, np.asarray(demand, float)[curve.near])[0])


def coefficient_table(curve: Curve, demand: Polynomial) -> pd.DataFrame:
    """The coefficients of capability, of `demand` from `demand_curve`, and of headroom, from the constant upwards."""
    lines = {"Capability": demand + curve.mean, "Demand": demand, "Headroom": curve.mean}
    terms = ["constant", "linear", "quadratic", "cubic"]
    return pd.DataFrame(
        [{"quantity": name, **dict(zip(terms, line.coef, strict=False))} for name, line in lines.items()]
    )


def constant_variance(curve: Curve) -> tuple[float, float]:
    """A likelihood-ratio test of constant scatter, against scatter that goes as exp(γ·P(Q)).

    Returns the p-value, and the total risk if the scatter does vary in that way.
    Breusch and Pagan's test does not apply, because censoring trims the residuals more where the curve is high.
    """
    near, side = curve.near, np.sign(curve.headroom)
    values = np.clip(curve.headroom, -curve.limit, curve.limit) / curve.spread
    middle, width = curve.probability[near].mean(), max(np.ptp(curve.probability[near]), 1e-6)

    def model(change: np.ndarray, chance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the logarithm of the spread, in units of the constant spread."""
        centred = (chance - middle) / width
        mean = curve.mean(chance) / curve.spread + np.polyval(change[2:], centred)
        return mean, np.clip(change[0] + change[1] * centred, -30, 30)

    def misfit(change: np.ndarray) -> float:
        mean, log_spread = model(change, curve.probability)
        z = (mean - values) / np.exp(log_spread)
        return -np.where(near, -0.5 * z**2 - log_spread, special.log_ndtr(side * z)).sum()

    start = np.zeros(len(curve.mean.coef) + 2)
    best = optimize.minimize(misfit, start, method="L-BFGS-B")
    mean, log_spread = model(best.x, _GRID)
    p_value = stats.chi2.sf(2 * (misfit(start) - best.fun), 1)
    return float(p_value), float(special.ndtr(-mean / np.exp(log_spread)) @ _WEIGHTS)


def bootstrap_risk(
    index: ArrayLike,
    headroom: ArrayLike,
    samples: np.ndarray,
    refits: list[drought.Type3],
    demand: float,
    degree: int = 3,
) -> np.ndarray:
    """The total risk of each resampled record, with its own frequency curve from `drought.bootstrap_fits`."""
    flows, values = np.asarray(index, float), np.asarray(headroom, float)
    pairs, totals = list(zip(samples, refits, strict=True)), []
    together = max(1, 20_000 // len(flows))  # records, so that long ones take no more memory
    for first in range(0, len(pairs), together):
        chances = np.array([fit.probability(flows[at]) for at, fit in pairs[first : first + together]])
        resampled = np.array([values[at] for at, _ in pairs[first : first + together]])
        totals += [risk.total for risk in _assess_each(chances, resampled, demand, degree, _BREADTH)]
    return np.array(totals)


def risk_interval(risk: Risk, resampled: ArrayLike) -> tuple[float, float]:
    """A 90% interval from `bootstrap_risk`, with its top raised if need be to that of the count's 90% band.

    Resampling cannot make a drought worse than those recorded. Alone, it would call a lucky record safe.
    If the fit disagrees with the count, the interval also reaches down to the foot of that band.
    """
    low, high = np.quantile(np.asarray(resampled, float), [0.05, 0.95])
    counted_low, counted_high = likelihood_band(risk.failures, risk.years, 0.9)
    low = low if risk.agrees else min(low, counted_low)
    return float(min(low, risk.total)), float(max(high, counted_high, risk.total))


def shifted_risk(
    conditional: Callable[[np.ndarray], np.ndarray], fit: drought.Type3, shift: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, float]:
    """The total risk with the frequency curve moved to wetter, then drier, flows by `shift`(P) m³/s.

    With the study's standard error as the shift, half the difference is the standard error of the risk.
    """
    wetter, drier = (
        total_probability(lambda p, sign=sign: conditional(fit.probability(fit.quantile(p) + sign * shift(p))))  # type: ignore[misc]
        for sign in (1, -1)
    )
    return wetter, drier


def least_squares_risk(probability: ArrayLike, headroom: ArrayLike, degree: int = 3) -> float:
    """The total risk from an ordinary regression through every year, as the study describes it. For comparison only."""
    design, values = np.vander(np.asarray(probability, float), degree + 1, increasing=True), np.asarray(headroom, float)
    coefficients = np.linalg.lstsq(design, values)[0]
    spread = max(float(np.std(values - design @ coefficients, ddof=degree + 1)), 1e-9)
    return total_probability(lambda p: special.ndtr(-Polynomial(coefficients)(p) / spread))
