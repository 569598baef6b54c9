import math

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from waterrisk.methods._fours import fours, onward, total, where


@numba.njit(error_model="numpy")
def worked(rows, results):
    x, y, out = fours(rows)[0, 1], fours(rows)[1, 0], fours(results)
    out[0, 0], out[1, 0] = (x + 1) * y - x / y, math.sqrt(abs(x))
    out[2, 0], out[3, 0] = min(x, y) - max(x, 0.5), where(x < y, x, 2) * (y > 0)
    out[4, 0] = onward(x, total(y))


@settings(deadline=None)
@given(arrays(float, (2, 5), elements=st.floats(-1e3, 1e3).filter(lambda value: abs(value) > 1e-3)))
def test_each_of_four_numbers_comes_out_exactly_as_it_would_alone(rows):
    worked(rows, results := np.empty((5, 4)))
    x, y = rows[0, 1:], rows[1, :4]
    expected = [
        (x + 1) * y - x / y,
        np.sqrt(abs(x)),
        np.minimum(x, y) - np.maximum(x, 0.5),
        np.where(x < y, x, 2) * (y > 0),
        [*x[1:], (y[0] + y[2]) + (y[1] + y[3])],
    ]
    assert np.array_equal(results, expected)
