"""Target headroom: a Monte Carlo percentile of a sum of uncertain components. A positive draw uses up headroom."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import sampling
from waterrisk.methods.sampling import Floats

# The numbers that define each distribution, in the order that `Component.parameters` holds them.
DISTRIBUTIONS = {
    "fixed": ("value",),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "triangular": ("low", "mode", "high"),
    "uniform": ("low", "high"),
    "discrete": ("value", "probability"),
}
_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class Component:
    """One source of uncertainty, in Ml/d. Its numbers are interpolated between `years` and held level beyond them."""

    name: str
    distribution: str
    years: Sequence[int]  # rising
    parameters: Sequence[Sequence[float]]  # one row a year; discrete: the values, then their probabilities
    period: str = "both"  # or annual, or peak
    covered_by: str = ""  # climate, demand or outage, if the risk-based view already samples the same thing

    def quantiles(self, u: Floats, year: int) -> Floats:
        """The component's values in `year` at the probabilities `u`."""
        numbers = np.array([np.interp(year, self.years, column) for column in np.transpose(self.parameters)])
        if self.distribution == "discrete":
            return sampling.discrete(u, *np.split(numbers, 2))
        if self.distribution == "lognormal" and numbers[1] == 0:
            return sampling.fixed(u, numbers[0])
        return getattr(sampling, self.distribution)(u, *numbers)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Components with their random numbers, made by `sample_components`. A draw keeps its rank in every year."""

    components: Sequence[Component]
    uniforms: Mapping[str, Floats]
    iterations: int

    def select(self, period: str, without: Iterable[str] = ()) -> "Uncertainty":
        """The components of `period` (annual or peak), less those covered by anything in `without`."""
        covered = set(without)
        kept = [part for part in self.components if part.period in (period, "both") and part.covered_by not in covered]
        return Uncertainty(kept, self.uniforms, self.iterations)

    def draws(self, year: int) -> Floats:
        """Values in `year`, of shape (components, iterations)."""
        rows = [part.quantiles(self.uniforms[part.name], year) for part in self.components]
        return np.reshape(rows, (len(rows), self.iterations))


def sample_components(
    components: Sequence[Component],
    iterations: int,
    rng: np.random.Generator,
    correlations: Iterable[Sequence[Any]] = (),
) -> Uncertainty:
    """A Latin hypercube sample, with a rank correlation for each (name, name, coefficient) in `correlations`."""
    iterations = checks.integer("iterations", iterations, at_least=100, at_most=1_000_000)
    names, pairs = sorted({part.name for part in components}), []
    for place, entry in enumerate(correlations, 1):
        if len(entry) != 3:
            raise InputError(
                f"correlations, entry {place}, is {list(entry)}. Give a list of lists, each with two names and a "
                "coefficient, such as [[Leakage, Metering, 0.5]]."
            )
        pairs.append((str(entry[0]), str(entry[1]), entry[2]))
    if pairs and not names:
        raise InputError("correlations is given without a components_file. Name the file, or leave it out.")
    if len(names) * iterations > _MOST_VALUES:
        raise InputError(f"iterations is too many for {len(names):,} components. Give {_MOST_VALUES // len(names):,}.")
    uniforms = sampling.latin_hypercube(len(names), iterations, rng)
    if pairs:
        uniforms = sampling.correlate(uniforms, sampling.correlation_matrix(names, pairs), rng)
    ordered = sorted(components, key=lambda part: (part.name, part.period))
    return Uncertainty(ordered, dict(zip(names, uniforms, strict=True)), iterations)


def component_table(components: Sequence[Component]) -> pd.DataFrame:
    """`components` in the layout of a components file: a row for each year given, or for each discrete outcome."""
    rows = []
    for part in components:
        about = {"name": part.name, "distribution": part.distribution, "period": part.period}
        names = DISTRIBUTIONS[part.distribution]
        for year, numbers in zip(part.years, part.parameters, strict=True):
            for values in np.reshape(numbers, (len(names), -1)).T:
                rows.append(
                    about | {"year": year, "covered_by": part.covered_by, **dict(zip(names, values, strict=True))}
                )
    numeric = ["low", "mode", "high", "mean", "sd", "value", "probability"]
    return pd.DataFrame(rows, columns=["name", "year", "distribution", *numeric, "period", "covered_by"])


def percentile_path(percentile: float | Mapping[Any, Any], years: Sequence[int]) -> Floats:
    """The percentile in each of `years`, from one number or a mapping that is interpolated and then held level."""
    given = percentile if isinstance(percentile, Mapping) else {years[0]: percentile}
    if not given:
        raise InputError("headroom_percentile is empty. Give one number, or a mapping such as {2030: 95, 2050: 75}.")
    points = sorted(
        (
            checks.integer("A year in headroom_percentile", year, at_least=0, at_most=9999),
            checks.number("headroom_percentile (95 means a risk of 5%)", value, at_least=50, below=100),
        )
        for year, value in given.items()
    )
    return np.interp(years, *np.transpose(points))


def target_headroom(uncertainty: Uncertainty, years: Sequence[int], percentiles: Floats) -> pd.DataFrame:
    """One row a year: percentile, target_headroom, its standard_error, and the mean, p05 ... p95 of the sum."""
    rows = []
    for year, percentile in zip(years, percentiles, strict=True):
        total = uncertainty.draws(year).sum(axis=0)
        rows.append(
            {
                "year": year,
                "percentile": percentile,
                "target_headroom": float(sampling.percentile(total, percentile / 100)),
                "standard_error": float(sampling.percentile_error(total, percentile / 100)),
                "mean": total.mean(),
                **{f"p{point:02}": float(sampling.percentile(total, point / 100)) for point in (5, 25, 50, 75, 95)},
            }
        )
    return pd.DataFrame(rows)


def contributions(uncertainty: Uncertainty, years: Sequence[int], percentiles: Floats) -> pd.DataFrame:
    """Each component's part of the target headroom. Columns: year, name, mean, sd, contribution, share.

    The contribution is the component's mean over the 4% of draws whose sum is nearest in rank to the target (the Euler
    allocation). What is left over is spread by covariance with the sum, so the contributions add up to the target.
    """
    frames = []
    for year, percentile in zip(years, percentiles, strict=True):
        draws = uncertainty.draws(year)
        total = draws.sum(axis=0)
        target = float(sampling.percentile(total, percentile / 100))
        ordered = np.sort(total)
        reach = min(0.02, (1 - percentile / 100) / 2)
        low, high = (sampling.percentile(ordered, percentile / 100 + side * reach) for side in (-1, 1))
        exact = total == target  # with discrete components many draws may equal the target
        near = draws[:, exact if exact.mean() >= reach else (total >= low) & (total <= high)].mean(axis=1)
        covariance = ((draws - draws.mean(axis=1, keepdims=True)) * (total - total.mean())).mean(axis=1)
        if covariance.sum() > 1e-18:
            near += (target - near.sum()) * covariance / covariance.sum()
        columns = {"mean": draws.mean(axis=1), "sd": draws.std(axis=1), "contribution": near}
        frame = pd.DataFrame({"year": year, "name": [part.name for part in uncertainty.components], **columns})
        frames.append(frame.assign(share=near / target if abs(target) > 1e-9 else np.nan))
    return pd.concat(frames, ignore_index=True)


def chance_exceeded(uncertainty: Uncertainty, years: Sequence[int], available: Iterable[float]) -> Floats:
    """For each year, the probability that the components add up to more than the `available` headroom (Ml/d)."""
    pairs = zip(years, available, strict=True)
    return np.array([np.mean(uncertainty.draws(year).sum(axis=0) > room + 1e-9) for year, room in pairs])


@dataclass(frozen=True, eq=False)
class Margin:
    """The target headroom of one period through a plan, and what it is made of."""

    uncertainty: Uncertainty
    years: Sequence[int]
    percentiles: Floats

    @cached_property
    def target(self) -> pd.DataFrame:
        """The table of `target_headroom`."""
        return target_headroom(self.uncertainty, self.years, self.percentiles)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """The table of `contributions`."""
        return contributions(self.uncertainty, self.years, self.percentiles)

    @property
    def largest(self) -> pd.DataFrame:
        """The last year's `parts`, largest first, with each component's distribution."""
        final = self.parts[self.parts["year"] == self.years[-1]]
        final = final.sort_values("contribution", ascending=False, kind="stable", ignore_index=True)
        kinds = {part.name: part.distribution for part in self.uncertainty.components}
        return final.assign(distribution=final["name"].map(kinds))

    @property
    def negative(self) -> bool:
        """Whether the target is below zero in any year, as it is when the components' signs are reversed."""
        return bool((self.target["target_headroom"] < 0).any())

    def exceeded(self, available: Iterable[float]) -> pd.DataFrame:
        """`chance_exceeded` for the `available` headroom. Columns: year, probability."""
        chances = chance_exceeded(self.uncertainty, self.years, available)
        return pd.DataFrame({"year": self.years, "probability": chances})
