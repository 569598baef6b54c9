"""An annual drought index and its frequency: steps 1 and 2 of McIntyre et al. (2003)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.supply import FlowYears

FIT_METHODS = ("sextiles", "l_moments", "likelihood")

# The shapes that a fit may take. Beyond 50 the curve cannot be told from its Gumbel limit.
_SHAPES = np.geomspace(0.2, 50, 2001)


def drought_index(flows: FlowYears, window_days: int = 100) -> np.ndarray:
    """The lowest mean flow over `window_days` days running within each year, m³/s (their Eq. 1)."""
    window = checks.integer("window_days", window_days, at_least=1, at_most=365)
    lowest = []
    for start, end in zip(flows.bounds[:-1], flows.bounds[1:], strict=True):
        total = np.cumulative_sum(flows.values[..., start:end], axis=-1, include_initial=True)
        lowest.append((total[..., window:] - total[..., :-window]).min(axis=-1))
    return np.stack(lowest, axis=-1) / window / 86.4


@dataclass(frozen=True)
class Type3:
    """The type 3 extreme value distribution for minima, which is a three-parameter Weibull (their Eq. 3).

    P(Q) = 1 - exp(-((Q - lower_bound) / scale) ** shape). In their symbols these are w, u - w and 1/k.
    """

    lower_bound: float
    scale: float
    shape: float

    def probability(self, index: ArrayLike) -> np.ndarray:
        """The chance that a year's drought index is no more than `index`."""
        return -np.expm1(-((np.maximum(np.subtract(index, self.lower_bound), 0) / self.scale) ** self.shape))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """The drought index that is undercut with this probability."""
        return self.lower_bound + self.scale * (-np.log1p(np.negative(probability))) ** (1 / self.shape)

    def density(self, index: ArrayLike) -> np.ndarray:
        """The probability density at `index` (their Eq. 2)."""
        return stats.weibull_min.pdf(index, self.shape, self.lower_bound, self.scale)


def fit_type3(index: ArrayLike, method: str = "sextiles") -> Type3:
    """Fit by "sextiles" (Jenkinson's method, as in the study), "l_moments" (Hosking 1990) or "likelihood".

    The first two may put the lower bound above the driest year or below zero, and are returned as they come.
    The likelihood is searched over bounds from zero to the driest year and shapes of at least 1, because it
    grows without limit for a smaller shape. An index that can be negative has no such floor at zero.
    """
    method = checks.choice("fit_method", method, FIT_METHODS)
    values = np.sort(np.asarray(index, float))
    if len(values) < 6 or not np.isfinite(values).all():
        raise InputError("The drought index needs a value for each of at least six years. Give a longer record.")
    tied = int(np.isclose(values, values[0], rtol=1e-9, atol=1e-9 * np.ptp(values)).sum())
    if tied > max(1, len(values) / 6):
        raise InputError(
            f"The drought index is {values[0]:.3g} m³/s in {tied} of {len(values)} years, so it cannot rank the "
            "droughts and no frequency curve can be fitted. The river runs dry, or is held steady, for the whole "
            "window. Raise window_days until it is longer than most such spells. If even 365 is refused, this method "
            "does not suit the river, or the wrong column was read."
        )
    return _FITS[method](values)


def _sextile_means(shape: ArrayLike) -> np.ndarray:
    """The mean of each sixth of a Weibull with bound 0 and scale 1, along a new last axis."""
    power = 1 + 1 / np.asarray(shape)[..., None]
    edges = np.append(-np.log1p(-np.arange(6) / 6), np.inf)
    return 6 * special.gamma(power) * np.diff(special.gammainc(power, edges))


@cache
def _sextile_ratios() -> np.ndarray:
    means = _sextile_means(_SHAPES)
    return (means[:, 1] - means[:, 0]) / (means[:, 5] - means[:, 4])


def _by_sextiles(values: np.ndarray) -> Type3:
    # Repeating each value six times shares a year between neighbouring sextiles when six does not divide the record.
    means = np.repeat(values, 6).reshape(6, -1).mean(axis=1)
    ratio = (means[1] - means[0]) / (means[5] - means[4]) if means[5] > means[4] else math.inf
    shape = float(np.interp(ratio, _sextile_ratios(), _SHAPES))
    standard = _sextile_means(shape)
    scale = float(means.std() / standard.std())
    return Type3(float(means.mean() - scale * standard.mean()), scale, shape)


def _by_l_moments(values: np.ndarray) -> Type3:
    count = len(values)
    below = np.arange(count)
    b0, b1, b2 = values.mean(), values @ below, values @ (below * (below - 1.0))
    b1, b2 = b1 / (count * (count - 1)), b2 / (count * (count - 1) * (count - 2))
    spread, third = 2 * b1 - b0, 6 * b2 - 6 * b1 + b0
    skews = 3 - 2 * (1 - 3 ** (-1 / _SHAPES)) / (1 - 2 ** (-1 / _SHAPES))
    shape = float(np.interp(-third / spread, -skews, _SHAPES))
    mean_excess = spread / (1 - 2 ** (-1 / shape))
    return Type3(float(b0 - mean_excess), float(mean_excess / math.gamma(1 + 1 / shape)), shape)


def _by_likelihood(values: np.ndarray) -> Type3:
    # Given the bound, the best shape solves one monotonic equation and the scale follows. The bound is found on
    # ever finer grids, which cannot run away as a general optimiser does.
    span = values[-1] - values[0]
    low, high = math.log(1e-6 * span), math.log(max(values[0], 1e-6 * span) if values[0] >= 0 else 10 * span)
    for _ in range(4):
        gaps = np.linspace(low, high, 15)
        excess = values - values[0] + np.exp(gaps)[:, None]
        logs = np.log(excess / excess[:, -1:])
        shape = np.clip(1.28 / logs.std(axis=1), 1, _SHAPES[-1])
        for _ in range(8):
            weight = np.exp(shape[:, None] * logs)
            first, second = ((weight * logs**power).sum(axis=1) / weight.sum(axis=1) for power in (1, 2))
            step = (first - 1 / shape - logs.mean(axis=1)) / (second - first**2 + shape**-2)
            shape = np.clip(shape - step, 1, _SHAPES[-1])
        scale = excess[:, -1] * np.exp(shape[:, None] * logs).mean(axis=1) ** (1 / shape)
        best = int(np.argmax(np.log(shape) - shape * np.log(scale) + (shape - 1) * np.log(excess).mean(axis=1)))
        low, high = gaps[max(best - 1, 0)], gaps[min(best + 1, len(gaps) - 1)]
    return Type3(float(np.round(values[0] - math.exp(gaps[best]), 12)) + 0.0, float(scale[best]), float(shape[best]))


_FITS = {"sextiles": _by_sextiles, "l_moments": _by_l_moments, "likelihood": _by_likelihood}


def compare_fits(index: ArrayLike) -> pd.DataFrame:
    """One row for each fitting method: its parameters, and the years that it calls impossible."""
    rows = []
    for method in FIT_METHODS:
        fit = fit_type3(index, method)
        impossible = int((np.asarray(index) < fit.lower_bound).sum())
        misfit = np.abs(fit.probability(index) - gringorten(index)).max()
        rows.append({"method": method, **vars(fit), "years_below_bound": impossible, "largest_misfit": misfit})
    return pd.DataFrame(rows)


def gringorten(index: ArrayLike) -> np.ndarray:
    """Each year's plotting position (rank - 0.44)/(n + 0.12), the driest ranking first (Gringorten 1963)."""
    rank = stats.rankdata(index, method="ordinal")
    return (rank - 0.44) / (len(rank) + 0.12)


def printed_standard_error(fit: Type3, deviation: float, years: int, probability: ArrayLike) -> np.ndarray:
    """The standard error of the drought index at each probability, by their Eqs 4 and 5.

    `deviation` is the sample standard deviation of the index. Eq. 4 is the standard error of a Gumbel quantile.
    Eq. 5 lacks a factor k in its exponent; this uses Z = (1 - (-ln(1 - P))^k)/k, which tends to Gumbel's variate.
    """
    k = 1 / fit.shape
    reduced = (1 - (-np.log1p(np.negative(probability))) ** k) / k
    factor = math.sqrt(6) * (reduced - 0.5772) / math.pi
    return deviation / math.sqrt(years) * np.sqrt(1 + 1.14 * factor + 1.1 * factor**2)


def resample_years(years: int, draws: int, seed: int, block: int = 1) -> np.ndarray:
    """Positions of years drawn with replacement, (draws, years), in runs of `block` that wrap round the record."""
    draws = checks.integer("bootstrap_draws", draws, at_least=20, at_most=20_000)
    generator = np.random.default_rng(checks.integer("seed", seed, at_least=0))
    starts = generator.integers(years, size=(draws, math.ceil(years / block), 1))
    return ((starts + np.arange(block)) % years).reshape(draws, -1)[:, :years]


def bootstrap_fits(index: ArrayLike, samples: np.ndarray, method: str = "sextiles") -> list[Type3]:
    """The fit to each row of `samples`, the positions that `resample_years` gives."""
    fit = _FITS[checks.choice("fit_method", method, FIT_METHODS)]
    whole = np.sort(np.asarray(index, float))
    # A sample of one repeated value, possible only in a very short record, has no fit of its own.
    return [fit(values if np.ptp(values) else whole) for values in np.sort(np.asarray(index, float)[samples])]


def frequency_table(index: ArrayLike, fit: Type3, refits: list[Type3], probability: ArrayLike) -> pd.DataFrame:
    """The drought index at each probability, with 90% limits by the study's formula and from bootstrap `refits`."""
    chance, values = np.asarray(probability, float), np.asarray(index, float)
    centre = fit.quantile(chance)
    reach = stats.norm.ppf(0.95) * printed_standard_error(fit, values.std(ddof=1), len(values), chance)
    low, high = np.quantile([refit.quantile(chance) for refit in refits], [0.05, 0.95], axis=0)
    flows = {
        "drought_index": centre,
        "printed_low": centre - reach,
        "printed_high": centre + reach,
        "bootstrap_low": low,
        "bootstrap_high": high,
    }
    table = pd.DataFrame({"probability": chance, "return_period": 1 / chance} | flows)
    return table.clip(lower=0) if values.min() >= 0 else table


@dataclass(frozen=True)
class Dependence:
    """Tests of whether years are alike and independent, as a frequency curve assumes."""

    correlation: float  # Spearman's, between each year and the next
    correlation_p: float  # one-sided, against persistence
    trend: float  # Kendall's tau against time
    trend_p: float  # two-sided
    block: int  # years to keep together in a bootstrap: 1, or the cube root of the record if persistent at 5%


def dependence(index: ArrayLike, years: ArrayLike) -> Dependence:
    """Test the drought index for persistence and trend. Years on either side of a break are not paired."""
    values, years = np.asarray(index, float), np.asarray(years)
    paired = np.diff(years) == 1
    before, after = values[:-1][paired], values[1:][paired]
    correlation, chance = math.nan, math.nan
    if len(before) > 3 and np.ptp(before) and np.ptp(after):
        correlation, chance = stats.spearmanr(before, after, alternative="greater")
    trend, trend_p = stats.kendalltau(years, values)
    block = round(len(values) ** (1 / 3)) if chance < 0.05 else 1
    return Dependence(float(correlation), float(chance), float(trend), float(trend_p), block)
