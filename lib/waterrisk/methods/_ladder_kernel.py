"""The daily loop of `supply` for a ladder of demands side by side, all in step, so that the processor vectorises it.

It keeps only which events each year had. Its sums are those of `_supply_kernel`, in the same order.
"""

import numba
import numpy as np

from waterrisk.methods._jit import compiled

LANES = 32  # demands run at once

# The rows of one flat working array. Their places are constants, which lets the compiler see that none overlaps.
_STORAGE, _LEAST, _MOST, _LOWEST, _LICENCE, _DRAWS = range(0, 6 * LANES, LANES)


@numba.njit(inline="always")
def _ample(
    work: np.ndarray, flows: np.ndarray, factor: float, capacity: float, pump: float, hands_off: float, clear: float
) -> int:
    """Run a month's days for as long as every lane is sure to stay above `clear`, and return how many those were.

    No rule acts and nothing happens up there, so a day is one sum, or none if all stay full. `floor` is a reservoir
    that starts as low as any lane and draws as much as any.
    """
    floor, most = capacity, work[_DRAWS]
    for lane in range(LANES):
        floor = _min(work[_STORAGE + lane], floor)
    if floor < clear:
        return 0
    for day in range(len(flows)):
        offered = _min(_max(flows[day] * factor - hands_off, 0.0), pump)
        if floor < capacity or offered < most:
            floor = _min(floor + (offered - most), capacity)
            if floor < clear:
                return day
            for lane in range(LANES):
                work[_STORAGE + lane] = _min(work[_STORAGE + lane] + (offered - work[_DRAWS + lane]), capacity)
    return len(flows)


@numba.njit(inline="always")
def _month(
    work: np.ndarray,
    flows: np.ndarray,
    factor: float,
    capacity: float,
    pump: float,
    licensed: bool,
    bands: tuple[float, ...],
    hands_off: tuple[float, ...],
    curves: tuple[float, ...],
) -> None:
    """Run the rest of a month, noting the least and most storage as a day starts, and the lowest as one ends."""
    for day in range(len(flows)):
        flow = flows[day] * factor
        for lane in range(LANES):
            before = work[_STORAGE + lane]
            drawn, offered = work[_DRAWS + lane], _min(_max(flow - hands_off[0], 0.0), pump)
            for level in range(len(curves)):
                lesser = work[_DRAWS + (level + 1) * LANES + lane]
                drawn = lesser if before < curves[level] else drawn
            for band in range(len(bands)):
                more = _min(_max(flow - hands_off[band + 1], 0.0), pump)  # the compiler lifts this out of the lanes
                offered = more if before < bands[band] else offered
            if licensed:  # settled when the loop is compiled
                offered = _min(offered, work[_LICENCE + lane])
                work[_LICENCE + lane] -= _min(offered, capacity - before + drawn)
            after = before + (offered - drawn)
            work[_LEAST + lane] = _min(before, work[_LEAST + lane])
            work[_MOST + lane] = _max(before, work[_MOST + lane])
            work[_LOWEST + lane] = _min(after, work[_LOWEST + lane])
            work[_STORAGE + lane] = _min(_max(after, 0.0), capacity)


@numba.njit(inline="always")
def _min(first: float, second: float) -> float:
    return first if first < second else second  # one instruction, where min() also looks for NaN


@numba.njit(inline="always")
def _max(first: float, second: float) -> float:
    return first if first > second else second


@compiled
def run(
    river: np.ndarray,
    lengths: np.ndarray,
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

    A rung is `LANES` falling demands, and months are in the year's order. `draws` is by rung, month, and level and lane
    together. `overloaded` is the storage, by rung, month and lane, from which demand is more than the network carries.
    The events are the first `watched` levels of restriction, then failure. `bands` and `curves` are in Ml, and are
    tuples so that the loops over them are unrolled. With `carry`, storage passes from one trace to the next.

    If a demand starts and ends a year full with no event, so does any lower one that starts full, and it is not run.
    A licence leaves that true. A year that starts and ends full abstracts just what it draws, so its draw fits the
    licence. A lower demand that starts full can abstract no more than its own smaller draw, and never meets the limit.
    """
    capacity, emergency, pump = sizes
    clear = np.array([max(emergency, max(bands[month]), max(curves[month])) for month in range(12)])
    storage = np.full((len(draws), LANES), capacity)
    full = np.ones(len(draws), np.bool_)
    work, happened = np.empty(_DRAWS + draws.shape[2]), np.empty((watched + 1, LANES), np.bool_)
    for trace in range(river.shape[0]):
        if not carry:
            storage[:], full[:] = capacity, True
        for year in range(river.shape[1]):
            calm = False
            for rung in range(len(draws)):
                if calm and full[rung]:
                    continue
                calm, day = storage[rung, LANES - 1] >= capacity, 0
                happened[:] = False
                for lane in range(LANES):
                    work[_STORAGE + lane] = storage[rung, lane]
                    if licence is not None:
                        work[_LICENCE + lane] = licence
                for month in range(12):
                    for place in range(draws.shape[2]):
                        work[_DRAWS + place] = draws[rung, month, place]
                    for lane in range(LANES):
                        work[_LEAST + lane] = work[_MOST + lane] = work[_STORAGE + lane]
                        work[_LOWEST + lane] = np.inf
                    flows, curve = river[trace, year, day : day + lengths[month]], curves[month]
                    factor, band = factors[month], bands[month]
                    if licence is None:
                        flows = flows[_ample(work, flows, factor, capacity, pump, hands_off[0], clear[month]) :]
                    _month(work, flows, factor, capacity, pump, licence is not None, band, hands_off, curve)
                    day += lengths[month]
                    for level in range(watched):
                        for lane in range(LANES):
                            happened[level, lane] |= work[_LEAST + lane] < curve[level]
                    for lane in range(LANES):
                        short = work[_MOST + lane] >= overloaded[rung, month, lane]
                        happened[watched, lane] |= short | (work[_LOWEST + lane] < emergency)
                full[rung] = True
                for lane in range(LANES):
                    storage[rung, lane] = work[_STORAGE + lane]
                    full[rung] &= work[_STORAGE + lane] >= capacity
                calm &= storage[rung, LANES - 1] >= capacity
                for event in range(watched + 1):
                    calm &= not happened[event, LANES - 1]
                    for lane in range(LANES):
                        counts[trace, rung, event, lane] += happened[event, lane]
