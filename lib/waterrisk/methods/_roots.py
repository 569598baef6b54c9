"""Where a function crosses zero. Importing scipy.optimize would cost more than all of these searches together."""

from collections.abc import Callable


def crossing(function: Callable[[float], float], low: float, high: float, within: float = 1e-12) -> float:
    """The point, found by halving, at which a `function` that is negative at `low` turns positive before `high`."""
    while high - low > within:
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return (low + high) / 2
