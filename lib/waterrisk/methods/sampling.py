"""Monte Carlo building blocks: Latin hypercube uniforms, rank correlation, quantile functions and sampling error.

A sample has one row for each variable and one column for each draw. Draw uniforms, correlate them if need be, and
pass each row through a quantile function. The quantile functions broadcast, and trust their arguments.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from waterrisk.checks import InputError, number, suggestion

Floats = NDArray[np.float64]

_EDGE = 1e-12  # keeps uniforms off 0 and 1, where unbounded distributions have no quantile
_ROUNDING = 1e-9


def latin_hypercube(variables: int, draws: int, rng: np.random.Generator) -> Floats:
    """Uniforms of shape (variables, draws). Each row has one value in each of `draws` equal strata, in random order.

    McKay, Beckman and Conover (1979).
    """
    sample = rng.random((variables, draws))
    sample += np.arange(draws)
    sample /= draws
    np.clip(sample, _EDGE, 1 - _EDGE, out=sample)
    return rng.permuted(sample, axis=1, out=sample)


def correlation_matrix(
    names: Sequence[str], pairs: Iterable[tuple[str, str, float]], parameter: str = "correlations"
) -> Floats:
    """The rank correlation matrix of `names` from (first, second, coefficient) triples. Other pairs are 0.

    Refuses unknown names, pairs given two values, and coefficients that cannot all hold at once. `parameter` is what
    the user calls the pairs.
    """
    place = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    given: dict[frozenset[str], float] = {}
    for first, second, coefficient in pairs:
        for name in (first, second):
            if name not in place:
                raise InputError(f"{parameter} names {name!r}, which is not known. {suggestion(str(name), names)}")
        if first == second:
            raise InputError(f"{parameter} pairs {first!r} with itself. Name two different ones.")
        value = number(f"{parameter}: the correlation of {first!r} and {second!r}", coefficient, at_least=-1, at_most=1)
        if given.setdefault(frozenset((first, second)), value) != value:
            raise InputError(f"{parameter} gives {first!r} and {second!r} two different correlations. Keep one.")
        matrix[place[first], place[second]] = matrix[place[second], place[first]] = value
    _check_possible(matrix, names, parameter)
    return matrix


def _check_possible(matrix: Floats, names: Sequence[str], parameter: str) -> None:
    values, vectors = np.linalg.eigh(matrix)
    if len(values) and values[0] < -_ROUNDING:
        # The eigenvector of the negative eigenvalue points at the variables that contradict one another.
        weight = np.abs(vectors[:, 0])
        culprits = [repr(names[index]) for index in np.flatnonzero(weight > 0.1 * weight.max()).tolist()]
        raise InputError(
            f"{parameter}: the correlations among {', '.join(culprits[:8])} cannot all hold at once (the matrix is not "
            "positive semi-definite). A pair that is not listed counts as 0, and two things that both follow a third "
            "closely must follow each other. Weaken the strongest correlations, or give the missing pairs."
        )


def correlate(sample: Floats, matrix: ArrayLike, rng: np.random.Generator) -> Floats:
    """`sample` with each row reordered so that the rows have the Spearman rank correlations in `matrix`.

    No value changes, so Latin hypercube strata survive. The method is Iman and Conover's (1982), with the normal
    scores correlated at 2 sin(πρ/6) so that their ranks, not their values, reach ρ.
    """
    target = np.asarray(matrix, dtype=float)
    variables, draws = sample.shape
    if target.shape != (variables, variables) or not np.allclose(target, target.T) or (np.diag(target) != 1).any():
        raise InputError(f"A correlation matrix must be symmetric, {variables} by {variables}, with 1 on its diagonal.")
    _check_possible(target, [f"row {index + 1}" for index in range(variables)], "The correlation matrix")

    scores = special.ndtri(latin_hypercube(variables, draws, rng))
    if draws > 2 * variables:  # remove the correlation that the scores have by chance
        scores = np.linalg.solve(np.linalg.cholesky(np.atleast_2d(np.cov(scores))), scores)
    values, vectors = np.linalg.eigh(2 * np.sin(np.pi * target / 6))
    # The symmetric root is unique, so the result does not depend on which eigenvectors LAPACK returns.
    root = (vectors * np.sqrt(np.where(values > _ROUNDING, values, 0))) @ vectors.T
    result = np.empty_like(sample)
    np.put_along_axis(result, np.argsort(root @ scores, axis=1), np.sort(sample, axis=1), axis=1)
    return result


def fixed(u: ArrayLike, value: ArrayLike) -> Floats:
    """Quantiles of a quantity that is certain."""
    return np.zeros(np.shape(u)) + np.asarray(value, dtype=float)


def uniform(u: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """Quantiles of the uniform distribution from `low` to `high`."""
    return np.asarray(low, dtype=float) + np.asarray(u) * np.subtract(high, low)


def triangular(u: ArrayLike, low: ArrayLike, mode: ArrayLike, high: ArrayLike) -> Floats:
    """Quantiles of the triangular distribution. Equal `low`, `mode` and `high` give that fixed value."""
    width, rise, fall = np.subtract(high, low), np.subtract(mode, low), np.subtract(high, mode)
    along = np.asarray(u, dtype=float) * width
    return np.where(along < rise, np.add(low, np.sqrt(along * rise)), high - np.sqrt((width - along) * fall))


def discrete(u: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Quantiles of a choice among `values`, with chances in proportion to `weights` (equal if None)."""
    choices = np.asarray(values, dtype=float)
    chances = np.ones(len(choices)) if weights is None else np.asarray(weights, dtype=float)
    choices, chances = choices[chances > 0], chances[chances > 0]
    order = np.argsort(choices)
    steps = np.cumsum(chances[order])
    return choices[order][np.searchsorted(steps / steps[-1], np.asarray(u))]


def normal(u: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Floats:
    """Quantiles of the normal distribution."""
    return np.asarray(mean, dtype=float) + np.asarray(sd) * special.ndtri(u)


def lognormal(u: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Floats:
    """Quantiles of the log-normal distribution. `mean` (above 0) and `sd` are the quantity's, not its logarithm's."""
    variance = np.log1p(np.square(np.divide(sd, mean)))
    return np.asarray(mean, dtype=float) * np.exp(np.sqrt(variance) * special.ndtri(u) - variance / 2)


def _rank(draws: int, probability: float) -> int:
    return min(max(int(np.ceil(draws * probability - _ROUNDING)), 1), draws)


def percentile(sample: ArrayLike, probability: float) -> Floats:
    """The smallest draw that at least `probability` (a fraction) of the draws do not exceed, along the last axis.

    It never interpolates, so a percentile of a few possible outcomes is one of those outcomes.
    """
    values = np.asarray(sample, dtype=float)
    place = _rank(values.shape[-1], probability) - 1
    return np.partition(values, place, axis=-1)[..., place]


def percentile_error(sample: ArrayLike, probability: float) -> Floats:
    """The Monte Carlo standard error of `percentile`, along the last axis.

    It is the exact bootstrap standard deviation of that order statistic (Maritz and Jarrett 1978). It treats the
    draws as independent, so it tends to overstate the error of a Latin hypercube sample.
    """
    values = np.sort(np.asarray(sample, dtype=float), axis=-1)
    draws = values.shape[-1]
    rank = _rank(draws, probability)
    weights, offsets = _chances_of_rank(rank, draws), values - values[..., rank - 1 : rank]
    error = np.sqrt(np.maximum(offsets**2 @ weights - (offsets @ weights) ** 2, 0))
    return error * (error > 1e-6 * np.abs(values).max(axis=-1))  # anything less is rounding dust


@lru_cache(maxsize=8)
def _chances_of_rank(rank: int, draws: int) -> Floats:
    """The chance that each of the sorted draws comes at `rank` when they are resampled."""
    return np.diff(special.betainc(rank, draws - rank + 1, np.linspace(0, 1, draws + 1)))
