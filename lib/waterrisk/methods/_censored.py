"""Censored (Tobit) regression by maximum likelihood, for many records at once."""

import math

import numpy as np
from scipy import special

_RIDGE = 1e-10


def regressions(designs: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each record's coefficients and standard deviation, when `values` (records × years) are censored at ±1.

    In terms of coefficients/σ and 1/σ the log-likelihood is concave (Olsen 1978), so Newton's method finds the one
    maximum. A vanishing ridge keeps that finite when the years lie exactly on a curve.
    """
    terms = np.concatenate([designs, -np.clip(values, -1, 1)[..., None]], axis=-1)
    points = np.zeros((len(terms), terms.shape[-1]))
    points[:, -1] = 1.0
    best, moving = _likelihood(terms, values, points), np.arange(len(terms))
    for _ in range(200):
        steps, gains = _newton(terms[moving], values[moving], points[moving])
        moving, steps = moving[gains >= 1e-10], steps[gains >= 1e-10]
        trying = moving
        while len(trying):
            trial = _likelihood(terms[trying], values[trying], points[trying] + steps)
            worse = trial < best[trying]
            points[trying[~worse]] += steps[~worse]
            best[trying[~worse]] = trial[~worse]
            trying, steps = trying[worse], steps[worse] / 2
        if not len(moving):
            break
    return points[:, :-1] / points[:, -1:], 1 / points[:, -1]


def _likelihood(terms: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    near, z, positive = np.abs(values) <= 1, np.matvec(terms, points), points[:, -1] > 0
    fit = np.where(near, -0.5 * z**2, special.log_ndtr(np.sign(values) * z)).sum(axis=1)
    scale = np.where(positive, near.sum(axis=1) * np.log(np.where(positive, points[:, -1], 1)), -math.inf)
    return fit + scale - _RIDGE * np.vecdot(points, points) / 2


def _newton(terms: np.ndarray, values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's steps from `points`, and twice the gain in likelihood that each promises."""
    near, side, z = np.abs(values) <= 1, np.sign(values), np.matvec(terms, points)
    mills = math.sqrt(2 / math.pi) / special.erfcx(-side * z / math.sqrt(2))
    slope = np.vecmat(np.where(near, -z, side * mills), terms) - _RIDGE * points
    slope[:, -1] += near.sum(axis=1) / points[:, -1]
    weights = np.where(near, 1, mills * (mills + side * z))
    bend = (terms.mT * weights[:, None]) @ terms + _RIDGE * np.eye(points.shape[1])
    bend[:, -1, -1] += near.sum(axis=1) / points[:, -1] ** 2
    sizes, axes = np.linalg.eigh(bend)  # a direction with no curvature to speak of is left alone
    kept = np.abs(sizes) > 1e-15 * np.abs(sizes).max(axis=1, keepdims=True)
    steps = np.matvec(axes, np.divide(np.vecmat(slope, axes), sizes, out=np.zeros_like(sizes), where=kept))
    return steps, np.vecdot(slope, steps)
