"""One stretch of river between discharges, with its pollutants carried in parcels that move with the water.

Fixed cells route the flow and hold the bed. The water in them is also a queue of parcels, which enter at the head and
leave at the foot, and a parcel lies wherever the volume ahead of it puts it. Moving a parcel therefore mixes nothing,
and neighbours exchange only what the river's own dispersion carries between them.
"""

import math
from typing import Any

import numpy as np

from waterrisk.methods._fours import Four, four, fours, onward, total
from waterrisk.methods.wastewater import _cells
from waterrisk.methods.wastewater._cells import SECONDS, Channel, Rates, conveyance, normal_depth
from waterrisk.methods.wastewater._compile import compiled, inlined
from waterrisk.methods.wastewater.asm1 import NITRIFICATION_OXYGEN

# The states of a cell: m³ of water, then g of each substance. BOD is the ultimate carbonaceous demand.
VOLUME, FAST_BOD, SLOW_BOD, AMMONIA, OXYGEN, BED_BOD = range(6)
CARRIED = 5  # all but the last move with the water; a parcel's row holds those, as m³ and then g/m³
STEPS_PER_REACTION = 6  # reactions and dispersion act once in so many steps, at the middle of them


@compiled
def carry(
    channel: Channel,
    k: Rates,
    dispersion: tuple[float, float],
    first: int,
    last: int,
    loads: np.ndarray,
    step: float,
    least: float,
    scored: bool,
    result: Any,
) -> None:
    """Pass `loads` through the cells from `first` up to `last`, and replace them with the loads that come out.

    Dispersion is `dispersion[0]` m²/s plus `dispersion[1]` times Fischer's. A parcel takes in water until it holds
    `least` m³. The state in `result` is moved on, and the worst quality there is updated if the stretch is `scored`.
    """
    cells, steps, area = last - first, len(loads), channel.cell_length * channel.width
    state, lowest, highest = result.state, result.lowest_oxygen, result.highest_ammonia
    oxygen, ammonia = result.oxygen, result.ammonia
    reach = np.zeros((_cells.ROWS, (cells + 3) // 4 * 4))
    volume, roots = reach[_cells.WATER], reach[_cells.ROOT]
    water, flood, peak = 0.0, 0.0, 0.0
    for i in range(len(volume)):
        cell = min(first + i, last - 1)
        volume[i], reach[_cells.BED, i] = state[VOLUME, cell], state[BED_BOD, cell]
        roots[i] = (volume[i] / area) ** (1 / 3)
        water, flood = water + volume[i], max(flood, roots[i] ** 2)
    for t in range(steps):
        peak = max(peak, loads[t, VOLUME])
    flood = max(flood, normal_depth(channel, peak) ** (2 / 3))
    speed = conveyance(channel) * SECONDS / channel.cell_length
    parts = math.ceil(step * 5 / 3 * speed * flood)  # so that no wave crosses a cell in one part
    moving, per_part, per_step = speed * step / parts, 1 / parts, 1 / step

    parcels = np.ones((int(water / least) + cells + steps + 5, CARRIED))  # four more than can be filled
    reacted, bounds = np.empty((CARRIED, len(parcels))), np.empty(cells + 1, np.intp)
    inside, carried = fours(parcels), fours(loads)
    oldest, end, low, high = 0, 0, math.inf, 0.0
    for i in range(last - 1, first - 1, -1):
        count = math.ceil(state[VOLUME, i] / least)
        for _ in range(count):
            parcels[end, VOLUME] = state[VOLUME, i] / count
            for s in range(1, CARRIED):
                parcels[end, s] = state[s, i] / state[VOLUME, i]
            low, high = min(low, parcels[end, OXYGEN]), max(high, parcels[end, AMMONIA])
            end += 1

    for t in range(steps):
        if t % STEPS_PER_REACTION == STEPS_PER_REACTION // 2:
            days = STEPS_PER_REACTION * step
            _place(volume, parcels, oldest, end, bounds)
            _cells.prepare(channel, k, dispersion, days, reach)
            _react(k, days, reach, parcels, bounds, reacted)
            low, high = _disperse(reacted, parcels, oldest, end)

        entering, per_flow = step * loads[t, VOLUME], 1 / loads[t, VOLUME]
        mixed = carried[t, 1] * per_flow
        mixed_oxygen, mixed_ammonia = mixed[OXYGEN - 1], mixed[AMMONIA - 1]
        if t == 0 or parcels[end - 1, VOLUME] >= least:
            parcels[end, VOLUME], inside[end, 1] = entering, mixed
            end += 1
        else:
            parcels[end - 1, VOLUME] += entering
            inside[end - 1, 1] += entering / parcels[end - 1, VOLUME] * (mixed - inside[end - 1, 1])

        leaving = 0.0
        for _ in range(parts):
            _cells.route(reach, entering * per_part, moving, area)
            leaving += reach[_cells.PASSED, cells - 1]

        loads[t, VOLUME], left = leaving * per_step, four(0, 0, 0, 0)
        while leaving > 0:
            taken = min(leaving, parcels[oldest, VOLUME]) if oldest < end - 1 else leaving
            left += taken * inside[oldest, 1]
            parcels[oldest, VOLUME] -= taken
            leaving -= taken
            oldest += parcels[oldest, VOLUME] <= 0 and oldest < end - 1
        carried[t, 1] = left * per_step

        if scored:
            low, high = min(low, mixed_oxygen), max(high, mixed_ammonia)
            lowest[t], highest[t] = min(lowest[t], low), max(highest[t], high)
        if len(oxygen):
            oxygen[t, first], ammonia[t, first] = mixed_oxygen, mixed_ammonia
            j, ahead = oldest, -parcels[oldest, VOLUME] / 2  # the water from parcel j's middle up to the cell's top
            for i in range(cells - 1, 0, -1):
                ahead += volume[i]
                while j < end - 1 and 2 * ahead > parcels[j, VOLUME] + parcels[j + 1, VOLUME]:
                    ahead -= (parcels[j, VOLUME] + parcels[j + 1, VOLUME]) / 2
                    j += 1
                up = min(j + 1, end - 1)
                share = max(0.0, 2 * ahead / (parcels[j, VOLUME] + parcels[up, VOLUME]))
                oxygen[t, first + i] = parcels[j, OXYGEN] + share * (parcels[up, OXYGEN] - parcels[j, OXYGEN])
                ammonia[t, first + i] = parcels[j, AMMONIA] + share * (parcels[up, AMMONIA] - parcels[j, AMMONIA])

    for i in range(cells - 1, -1, -1):
        room = state[VOLUME, first + i] = volume[i]
        state[BED_BOD, first + i] = reach[_cells.BED, i]
        result.oxidised[first + i], result.nitrified[first + i] = reach[_cells.OXIDISED, i], reach[_cells.NITRIFIED, i]
        for s in range(1, CARRIED):
            state[s, first + i] = 0.0
        while room > 0 and oldest < end:
            taken = min(room, parcels[oldest, VOLUME])
            for s in range(1, CARRIED):
                state[s, first + i] += taken * parcels[oldest, s]
            parcels[oldest, VOLUME] -= taken
            room -= taken
            oldest += parcels[oldest, VOLUME] <= 0


@inlined
def _place(volume: np.ndarray, parcels: np.ndarray, oldest: int, end: int, bounds: np.ndarray) -> None:
    """Set `bounds` so that cell `i` holds the middles of the parcels from `bounds[i + 1]` up to `bounds[i]`."""
    j, ahead = oldest, 0.0
    for i in range(len(bounds) - 1, 0, -1):
        bounds[i], ahead = j, ahead + volume[i - 1]
        while j < end and parcels[j, VOLUME] < 2 * ahead:
            j, ahead = j + 1, ahead - parcels[j, VOLUME]
    bounds[0] = end


@inlined
def _column(parcels: np.ndarray, j: int, s: int) -> Four:
    return four(parcels[j, s], parcels[j + 1, s], parcels[j + 2, s], parcels[j + 3, s])


@inlined
def _react(
    k: Rates, days: float, reach: np.ndarray, parcels: np.ndarray, bounds: np.ndarray, reacted: np.ndarray
) -> None:
    """Let the processes act for `days`, on four parcels of a cell at a time.

    A parcel's column in `reacted` gets the water (m³) that it swaps with the next upstream, then what it holds (g).
    """
    fast_loss, nitrifying = days * k.fast_decay, days * k.nitrification
    fast_loss, nitrifying = fast_loss * _cells.mean_left(fast_loss), nitrifying * _cells.mean_left(nitrifying)
    half, after = k.half_saturation, fours(reacted)
    for i in range(len(bounds) - 2, -1, -1):
        j, end = max(0, bounds[i + 1]), bounds[i]  # an index that cannot be negative is quicker
        settling, slow_loss, demand = reach[_cells.SETTLING, i], reach[_cells.SLOW_LOSS, i], reach[_cells.DEMAND, i]
        restoring, lasting, mixing = reach[_cells.RESTORING, i], reach[_cells.LASTING, i], reach[_cells.MIXING, i]
        while j < end:  # any beyond the cell's end are done again with the next
            size, fast, slow = _column(parcels, j, VOLUME), _column(parcels, j, FAST_BOD), _column(parcels, j, SLOW_BOD)
            ammonia, oxygen = _column(parcels, j, AMMONIA), _column(parcels, j, OXYGEN)
            settled, nitrified = settling * slow, nitrifying * ammonia
            fast_used, slow_used = fast_loss * fast, slow_loss * slow
            # Every use of oxygen slows as it runs out. Solving for the oxygen at the end keeps it positive.
            wanted = lasting * (fast_used + slow_used + NITRIFICATION_OXYGEN * nitrified + demand)
            supplied = oxygen + restoring * (k.saturation - oxygen)
            surplus = supplied - wanted - half
            oxygen = (surplus + math.sqrt(surplus * surplus + 4 * half * supplied)) / 2
            active = min(1.0, max(0.0, supplied - oxygen) / (wanted + 1e-300))
            after[VOLUME, j] = mixing / (size + onward(size, parcels[j + 4, VOLUME]))
            after[FAST_BOD, j] = size * (fast - active * fast_used)
            after[SLOW_BOD, j] = size * (slow - settled - active * slow_used)
            after[AMMONIA, j], after[OXYGEN, j] = size * (ammonia - active * nitrified), size * oxygen
            size *= four(0, 1, 2, 3) < end - j
            reach[_cells.BED, i] += total(size * settled)
            reach[_cells.OXIDISED, i] += total(size * active * (fast_used + slow_used))
            reach[_cells.NITRIFIED, i] += total(size * active * nitrified)
            j += 4


@inlined
def _disperse(reacted: np.ndarray, parcels: np.ndarray, oldest: int, end: int) -> tuple[float, float]:
    """Set the `parcels` to what has `reacted`, once it has spread. Returns the lowest oxygen and the highest ammonia.

    Dispersion is implicit, so it is stable however far a flood squeezes the parcels. Its tridiagonal system is
    eliminated on the way up the river, and solved on the way back.
    """
    inside, oldest = fours(parcels), max(0, oldest)
    reacted[VOLUME, end - 1] = 0.0
    below, kept = 0.0, 0.0  # the exchange (m³) with the parcel downstream, and as much of it as does not come back
    quality = four(0, 0, 0, 0)
    for j in range(oldest, end):
        size, above = parcels[j, VOLUME], reacted[VOLUME, j]
        per_total = 1 / (size + above + kept)
        held = four(reacted[FAST_BOD, j], reacted[SLOW_BOD, j], reacted[AMMONIA, j], reacted[OXYGEN, j])
        inside[j, 1] = quality = (held + below * quality) * per_total
        reacted[VOLUME, j], below, kept = above * per_total, above, above * (size + kept) * per_total
    low = high = quality
    for j in range(end - 2, oldest - 1, -1):
        inside[j, 1] = quality = inside[j, 1] + reacted[VOLUME, j] * quality
        low, high = min(low, quality), max(high, quality)
    return low[OXYGEN - 1], high[AMMONIA - 1]
