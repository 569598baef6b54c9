"""The compiled daily loop of `supply`. It has a module to itself so that numba loads only when a zone is run."""

import numba
import numpy as np

from waterrisk.methods._jit import compiled


@numba.njit(inline="always")
def _place(storage: float, curves: np.ndarray, floor: float, ceiling: float) -> tuple[int, float, float]:
    """How many of the falling `curves` storage is below, and the range narrowed to where that stays so."""
    for place in range(len(curves)):
        if storage >= curves[place]:
            return place, max(floor, curves[place]), ceiling
        ceiling = min(ceiling, curves[place])
    return len(curves), floor, ceiling


@compiled
def run(
    river: np.ndarray,
    month: np.ndarray,
    bounds: np.ndarray,
    factors: np.ndarray,
    demand: np.ndarray,
    capacity: float,
    storage: float,
    limits: tuple[float, float, float, float],
    bands: np.ndarray,
    hands_off: np.ndarray,
    curves: np.ndarray,
    shares: np.ndarray,
    yearly: np.ndarray,
    daily: np.ndarray,
) -> None:
    """Run one trace, filling `yearly` (9 × years) and, unless it has no rows, `daily` (days × 9).

    `factors`, `demand`, `bands` and `curves` have one row a month; the last two are in Ml. `hands_off` and `shares`
    (of demand left after savings) have one entry more than there are bands and curves, for storage above them all.
    With no reservoir, the critical period is the one day on which the sources have least to spare.
    """
    groundwater, pump, network, licence = limits
    keep = len(daily) > 0
    for year in range(len(bounds) - 1):
        first = bounds[year]
        peak, peak_day = storage, 0
        lowest, start, end = np.inf, 0, 0
        min_storage, dry_total, network_total = np.inf, 0.0, 0.0
        deepest, restricted_days, licence_left = 0, 0, licence
        m, floor, ceiling = -1, 0.0, 0.0
        for day in range(first, bounds[year + 1]):
            # The rules stay as they are until the month changes or storage leaves [floor, ceiling).
            if month[day] != m + 1 or not floor <= storage < ceiling:
                m = month[day] - 1
                level, floor, ceiling = _place(storage, curves[m], -np.inf, np.inf)
                band, floor, ceiling = _place(storage, bands[m], floor, ceiling)
                wanted = demand[m] * shares[level]
                carried = min(wanted, network)
                pumped = min(groundwater, carried)
                draw, factor, held_back = carried - pumped, factors[m], hands_off[band]
                deepest = max(deepest, level)

            flow = river[day] * factor
            offered = min(max(flow - held_back, 0.0), pump)
            before = storage
            if licence < np.inf:
                offered = min(offered, licence_left)
                licence_left -= min(offered, capacity - before + draw)
            spare = (offered - draw) + (groundwater - pumped)
            storage += offered - draw
            dry = 0.0
            if storage >= capacity:
                storage = capacity
                offered = min(offered, capacity - before + draw)
            elif storage < 0.0:
                dry, storage = -storage, 0.0
                dry_total += dry

            network_total += wanted - carried
            restricted_days += level > 0
            # What an empty reservoir could not supply counts as storage below zero.
            net = storage - dry_total
            if capacity == 0:
                net, peak_day = spare, day - first
            if net < lowest:
                lowest, start, end = net, peak_day, day - first + 1
                min_storage = storage
            if net >= peak:
                peak, peak_day = net, day - first + 1
            if keep:
                daily[day] = (
                    storage,
                    offered,
                    flow - offered,
                    pumped,
                    carried - dry,
                    demand[m] - wanted,
                    dry,
                    wanted - carried,
                    float(level),
                )
        yearly[:, year] = (
            min_storage,
            storage,
            dry_total,
            network_total,
            lowest,
            float(deepest),
            float(restricted_days),
            float(start),
            float(end),
        )
