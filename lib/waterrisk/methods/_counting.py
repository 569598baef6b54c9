"""The error in an output that comes from counting events in only so many years."""

import numpy as np

from waterrisk.methods.deployable_output import _crossing
from waterrisk.methods.output_error import Z90, OutputError
from waterrisk.methods.sampling import Floats

PERIODS = (1.1, 1.5, 2, 3, 5, 10, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000)


def error(demands: Floats, frequency: Floats, years: Floats) -> OutputError:
    """The error of outputs read from `frequency` [event, demand], counted on independent `years` [event, period]."""
    periods = np.array(PERIODS)
    angle, half = np.arcsin(periods**-0.5), Z90 / 2 / np.sqrt(years)  # on this scale a share's variance is 1/(4n)
    ends = np.sin([np.maximum(angle - half, angle / 10), angle + 0 * half, np.minimum(angle + half, np.pi / 2)]) ** 2
    found = [
        [[_crossing(demands, curve, each) for each in row] for curve, row in zip(frequency, end, strict=True)]
        for end in ends
    ]
    low, output, high = np.nan_to_num(found, nan=demands[-1])
    return OutputError(periods, output - low, high - output)
