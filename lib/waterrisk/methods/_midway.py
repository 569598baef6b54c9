"""The response in a climate midway between two that are close, which need not be simulated."""

import numpy as np

from waterrisk.methods.sampling import Floats

_CLOSE = 0.25  # the greatest difference in any month's flow factor over which output is taken as a straight line


def pairs(climates: Floats) -> dict[int, tuple[int, int]]:
    """The climates, other than the first, that lie midway between two close ones, with the places of those two."""
    places = {tuple(row): place for place, row in enumerate(climates.round(9))}
    found: dict[int, tuple[int, int]] = {}
    ends = {0}
    for middle, factors in enumerate(climates):
        for one, row in enumerate(climates):
            other = places.get(tuple((2 * factors - row).round(9)))
            free = middle not in ends and not {middle, one, other} & found.keys()
            if free and other is not None and 1e-9 < 2 * np.abs(factors - row).max() <= _CLOSE:
                found[middle] = (one, other)
                ends |= {one, other}
    return found


def frequency(demands: Floats, one: Floats, other: Floats) -> Floats:
    """The curve whose output, at every frequency, is the mean of the outputs of two rising curves."""
    one, other = np.maximum.accumulate([one, other], axis=1)
    levels = np.sort(np.add.outer(np.union1d(one, other), [-1e-12, 1e-12]), axis=None)  # each end of a level stretch
    outputs = (np.interp(levels, one, demands) + np.interp(levels, other, demands)) / 2
    return np.interp(demands, outputs, levels).round(10).clip(0, max(one[-1], other[-1]))
