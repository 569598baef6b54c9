"""Where a function crosses zero. Importing scipy.optimize would cost more than all of these searches together."""

from collections.abc import Callable


def crossing(function: Callable[[float], float], low: float, high: float, within: float = 1e-12) -> float:
    """The point, found by halving, at which a `function` that is negative at `low` turns positive before `high`."""
    low, high = narrowed(lambda x: function(x) < 0, low, high, lambda low, high: high - low > within)
    return (low + high) / 2


def narrowed(
    before: Callable[[float], bool], low: float, high: float, wide: Callable[[float, float], bool]
) -> tuple[float, float]:
    """Halve a range for as long as it is `wide`, keeping `before` true at its low end and false at its high end."""
    while wide(low, high):
        middle = (low + high) / 2
        low, high = (middle, high) if before(middle) else (low, middle)
    return low, high
