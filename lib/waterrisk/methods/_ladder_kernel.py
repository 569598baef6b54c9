"""The daily loop of `supply` for a ladder of demands, eight at a time.

It keeps only which events each year had. Its sums are those of `_supply_kernel`, in the same order.
"""

import math

import numba
import numpy as np

from waterrisk.methods._fours import Four, four, fours, total, where
from waterrisk.methods._jit import compiled

LANES = 8  # demands run at once: two fours, so that one is worked on while the other waits for a result

# Storage, the licence left, the least and most storage as a day of this month began, and the lowest as one ended.
State = tuple[Four, Four, Four, Four, Four]


@numba.njit(inline="always")
def _day(
    state: State,
    offers: np.ndarray,
    draws: np.ndarray,
    capacity: float,
    licensed: bool,
    bands: tuple[float, ...],
    curves: tuple[float, ...],
) -> State:
    before, licence, least, most, lowest = state
    drawn, offered = draws[0], four(1, 1, 1, 1) * offers[0]
    for level in range(len(curves)):
        drawn = where(before < curves[level], draws[level + 1], drawn)
    for band in range(len(bands)):
        offered = where(before < bands[band], offers[band + 1], offered)
    if licensed:  # settled when the loop is compiled
        offered = min(offered, licence)
        licence -= min(offered, capacity - before + drawn)
    after = before + (offered - drawn)
    return min(max(after, 0.0), capacity), licence, min(least, before), max(most, before), min(lowest, after)


@numba.njit(inline="always")
def _ample(
    upper: Four, lower: Four, offers: np.ndarray, more: Four, less: Four, capacity: float, clear: float
) -> tuple:
    """Whether every lane stays above `clear` all month, and if so where each ends. No rule acts up there."""
    least = min(upper, lower)
    if not total(least < clear):
        for offered in offers:
            upper, lower = min(upper + (offered - more), capacity), min(lower + (offered - less), capacity)
            least = min(least, min(upper, lower))
    return not total(least < clear), upper, lower


@numba.njit(inline="always")
def _fresh(storage: Four, licence: Four) -> State:
    return storage, licence, storage, storage, four(math.inf, math.inf, math.inf, math.inf)


@numba.njit(inline="always")
def _note(happened: np.ndarray, state: State, curves: tuple[float, ...], overloaded: Four, emergency: float) -> None:
    """Mark the events of the month that led to `state`."""
    watched, (_, _, least, most, lowest) = len(happened) - 1, state
    for level in range(watched):
        happened[level] = max(happened[level], least < curves[level])
    happened[watched] = max(happened[watched], where(most < overloaded, lowest < emergency, 1.0))


@compiled
def run(
    river: np.ndarray,
    starts: np.ndarray,
    factors: np.ndarray,
    draws: np.ndarray,
    overloaded: np.ndarray,
    sizes: tuple[float, float, float],
    licence: float | None,
    bands: tuple[tuple[float, ...], ...],
    hands_off: tuple[float, ...],
    curves: tuple[tuple[float, ...], ...],
    watched: int,
    carry: bool,
    counts: np.ndarray,
) -> None:
    """Add the years of `river` (traces × years × days) to `counts` (traces × rungs × events × `LANES`).

    A rung is `LANES` falling demands. `starts` holds the day on which each month begins, in the year's order, and then
    the year's length. `factors` multiply each day's flow. `draws` is by rung, month, level and lane.
    `overloaded` is the storage, by rung, month and lane, from which demand is more than the network carries.
    The events are the first `watched` levels of restriction, then failure. `bands` and `curves` are in Ml, and are
    tuples so that the loops over them are unrolled. With `carry`, storage passes from one trace to the next.

    If a demand starts and ends a year full with no event, so does any lower one that starts full, and it is not run.
    Very rarely that is out by a day's water, when the higher demand falls into a hands-off band a day sooner.
    A licence leaves it true. A year that starts and ends full abstracts just what it draws, so its draw fits the
    licence. A lower demand that starts full can abstract no more than its own smaller draw, and never meets the limit.
    """
    capacity, emergency, pump = sizes
    clear = np.array([max(emergency, max(bands[month]), max(curves[month])) for month in range(12)])
    offers = np.empty((len(hands_off), river.shape[2]))  # what the river and the pumps can give, by band and day
    storage, full = np.full((len(draws), LANES), capacity), np.ones(len(draws), np.bool_)
    happened = np.zeros((watched + 1, LANES))
    stored, marks = fours(storage), fours(happened)
    drawing, limits, tally = fours(draws), fours(overloaded), fours(counts)
    allowed = four(1, 1, 1, 1) * (0.0 if licence is None else licence)
    for trace in range(river.shape[0]):
        if not carry:
            storage[:], full[:] = capacity, True
        for year in range(river.shape[1]):
            calm, flows = False, river[trace, year]
            for rule in range(len(hands_off)):
                for day in range(len(flows)):
                    offers[rule, day] = min(max(flows[day] * factors[day] - hands_off[rule], 0.0), pump)
            for rung in range(len(draws)):
                if calm and full[rung]:
                    continue
                calm = storage[rung, LANES - 1] >= capacity
                upper, lower = _fresh(stored[rung, 0], allowed), _fresh(stored[rung, 4], allowed)
                for month in range(12):
                    upper, lower = _fresh(upper[0], upper[1]), _fresh(lower[0], lower[1])
                    more, less = drawing[rung, month, :, 0], drawing[rung, month, :, 4]
                    first, end = max(0, starts[month]), starts[month + 1]
                    band, curve = bands[month], curves[month]
                    if licence is None:
                        days = offers[0, first:end]
                        ample, one, other = _ample(upper[0], lower[0], days, more[0], less[0], capacity, clear[month])
                        if ample:
                            upper, lower, first = _fresh(one, allowed), _fresh(other, allowed), end
                    for day in range(first, end):
                        upper = _day(upper, offers[:, day], more, capacity, licence is not None, band, curve)
                        lower = _day(lower, offers[:, day], less, capacity, licence is not None, band, curve)
                    _note(marks[:, 0], upper, curve, limits[rung, month, 0], emergency)
                    _note(marks[:, 4], lower, curve, limits[rung, month, 4], emergency)
                stored[rung, 0], stored[rung, 4] = upper[0], lower[0]
                full[rung] = total(min(upper[0], lower[0]) < capacity) == 0
                calm &= storage[rung, LANES - 1] >= capacity
                for event in range(watched + 1):
                    calm &= not happened[event, LANES - 1]
                    for lane in (0, 4):
                        tally[trace, rung, event, lane] += marks[event, lane]
                        marks[event, lane] = 0.0
