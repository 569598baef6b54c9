"""How far the true deployable output may lie from one found from a record of limited length. In Ml/d."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from waterrisk.methods.sampling import Floats

Z90 = 1.645  # the normal score at the end of a 90% interval
_SCORES = np.linspace(-4, 4, 33)
_CHANCES = special.ndtr(np.linspace(-5, 5, 201))


@dataclass(frozen=True, eq=False)
class OutputError:
    """The distances from each event's output down and up to the ends of its 90% interval, by return period.

    The truth is as likely to be below as above, and is normal on each side. Beyond `periods`, the distances stay level.
    """

    periods: Floats  # rising
    below: Floats  # [event, period], with failure last
    above: Floats
    mean: Floats | None = None  # of the refits' outputs for failure, by period, if it came from refits

    def centre(self, period: ArrayLike) -> Floats:
        """The refits' mean output for failure, or NaN."""
        mean = np.full(len(self.periods), np.nan) if self.mean is None else self.mean
        return np.interp(np.log(period), np.log(self.periods), mean)

    def interval(self, output: ArrayLike, period: ArrayLike, event: int = -1) -> tuple[Floats, Floats]:
        """The 90% interval about an `output` at which `event` happens once in `period` years."""
        low, high = (np.asarray(output) + self._step(period, event, side * Z90) for side in (-1, 1))
        return np.maximum(low, 0), high

    def chances(self, demands: Floats, frequency: Floats, event: int, score: float | None = None) -> Floats:
        """`frequency` at `demands` if the true outputs lie at a normal `score`, or else its mean over every score.

        Each point of the curve moves by the error at its own return period. So a limit that no record would change,
        such as the network's, stays where it is.
        """
        frequency = np.maximum.accumulate(frequency)
        between = np.setdiff1d(_CHANCES[(frequency[0] < _CHANCES) & (frequency[-1] > _CHANCES)], frequency)
        outputs, chances = np.append(demands, np.interp(between, frequency, demands)), np.append(frequency, between)
        order = np.lexsort((outputs, chances))
        outputs, chances = outputs[order], chances[order]
        scores = _SCORES if score is None else np.array([score])
        periods = 1 / np.maximum(chances, 1e-12)
        moved = (np.minimum.accumulate((outputs + self._step(periods, event, each))[::-1])[::-1] for each in scores)
        return np.average([np.interp(demands, each, chances) for each in moved], 0, np.exp(-(scores**2) / 2))

    def _step(self, period: ArrayLike, event: int, score: float) -> Floats:
        distances = (self.below if score < 0 else self.above)[event]
        return score / Z90 * np.interp(np.log(period), np.log(self.periods), distances)


def from_refits(periods: ArrayLike, refitted: Floats, certain: float = 0.0) -> OutputError:
    """The error that goes with the outputs of refitted generators, of shape (refits, events, periods).

    A record that happens to lack droughts gives both too high an output and too small a spread among the refits, so
    Student's interval alone is too short below. The distance down is therefore scaled from the geometric mean of its
    half-width and the output, less any part that is `certain`. The rule and its three constants were chosen on rivers 0
    to 157 of tests/benchmarks/bench_record_interval.py.
    """
    order = np.argsort(periods)
    rising = np.asarray(periods, dtype=float)[order]
    mean, spread = refitted.mean(axis=0)[:, order], refitted.std(axis=0, ddof=1)[:, order]
    half = stats.t.ppf(0.95, len(refitted) - 1) * np.where(spread > 1e-6 * mean, spread, 0)
    below = (0.14 + 0.08 * np.log(rising)) * np.sqrt(half * np.maximum(mean - certain, 0))
    return OutputError(rising, np.maximum(below, 0.7 * half), 0.7 * half, mean[-1])
