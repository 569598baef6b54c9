"""The compiled loops of `daily_generator`. They draw nothing: every random number is handed in."""

import numpy as np

from waterrisk.methods._jit import compiled


@compiled
def advance(
    scores: np.ndarray,
    weights: np.ndarray,
    forecasts: np.ndarray,
    residuals: np.ndarray,
    years: np.ndarray,
    places: np.ndarray,
    sizes: np.ndarray,
    chances: np.ndarray,
    stays: np.ndarray,
) -> None:
    """Fill `scores` (months × traces) onwards from its first two years. The tables have a row for each month."""
    memory, traces = weights.shape[1], scores.shape[1]
    year, forecast = np.zeros(traces, np.intp), np.empty(traces)
    for step in range(len(chances)):
        month = step % 12
        size = sizes[month]
        pool = max(size // 3, 10)
        forecast[:] = 0.0
        for lag in range(memory):
            for trace in range(traces):
                forecast[trace] += weights[month, lag] * scores[step + lag, trace]
        for trace in range(traces):
            rank = 0
            for place in range(size):  # counting has no branch to mispredict, so it beats a binary search here
                rank += forecasts[month, place] < forecast[trace]
            first = min(max(rank - pool // 2, 0), size - pool)
            onward = places[month, year[trace] + (month == 0)]
            follow = stays[step, trace] & (first <= onward) & (onward < first + pool)
            chosen = onward if follow else first + int(chances[step, trace] * pool)
            year[trace] = years[month, chosen]
            # A record with a strong trend can give an explosive fit.
            scores[memory + step, trace] = min(max(forecast[trace] + residuals[month, chosen], -8.0), 8.0)


@compiled
def spread(patterns: np.ndarray, chosen: np.ndarray, means: np.ndarray, flow: np.ndarray, day: int) -> None:
    """Write one month into each row of `flow`, from `day` on: its `chosen` pattern times its mean."""
    for row in range(len(flow)):
        pattern, days, mean = patterns[chosen[row]], flow[row, day:], means[row]
        for place in range(len(pattern)):
            days[place] = pattern[place] * mean


@compiled
def nearest(distance: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` least values along the last of three axes, least first. Ties keep their order."""
    found = np.empty((distance.shape[0], distance.shape[1], count), np.intp)
    for row in range(distance.shape[0]):
        for column in range(distance.shape[1]):
            values, best = distance[row, column], found[row, column]
            for place in range(len(values)):
                slot = min(place, count)
                while slot > 0 and values[place] < values[best[slot - 1]]:
                    if slot < count:
                        best[slot] = best[slot - 1]
                    slot -= 1
                if slot < count:
                    best[slot] = place
    return found
