"""One stretch of river between discharges, with its pollutants carried in parcels that move with the water.

Fixed cells route the flow and hold the bed. The water in them is also a queue of parcels, which enter at the head and
leave at the foot, and a parcel lies wherever the volume ahead of it puts it. Moving a parcel therefore mixes nothing,
and neighbours exchange only what the river's own dispersion carries between them.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from waterrisk.methods.wastewater._compile import compiled, inlined
from waterrisk.methods.wastewater.asm1 import NITRIFICATION_OXYGEN

# The named tuples of `river`, which imports this module.
Channel: TypeAlias = Any
Rates: TypeAlias = Any
Quality: TypeAlias = Any

# A parcel's row holds its volume (m³) and then its concentrations (g/m³). A cell also has a bed.
VOLUME, FAST_BOD, SLOW_BOD, AMMONIA, OXYGEN, BED_BOD = range(6)
CARRIED = 5
SECONDS = 86_400.0
STEPS_PER_REACTION = 6  # reactions and dispersion act once in so many steps, at the middle of them
_O_CONNOR_DOBBINS = 3.93  # reaeration per day at 20 °C = 3.93 √(velocity in m/s) / (depth in m)^1.5


@inlined
def conveyance(channel: Channel) -> float:
    """Velocity (m/s) at a depth of 1 m."""
    return math.sqrt(channel.slope) / channel.roughness


@inlined
def normal_depth(channel: Channel, flow: float) -> float:
    """Depth (m) at a steady `flow` (m³/d)."""
    return (flow / SECONDS / channel.width / conveyance(channel)) ** 0.6


@inlined
def reaeration(channel: Channel, k: Rates, root: float) -> float:
    """The rate per day where the cube root of the depth is `root`."""
    return k.reaeration * _O_CONNOR_DOBBINS * math.sqrt(conveyance(channel) / root) / root**3


@inlined
def fischer(channel: Channel, root: float) -> float:
    """Fischer's dispersion (m²/s), 0.011 u² w² / (h √(g h S)), where the cube root of the depth is `root`."""
    return 0.011 * (conveyance(channel) * channel.width) ** 2 / math.sqrt(9.81 * channel.slope * root)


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
    result: Quality,
) -> None:
    """Pass `loads` through the cells from `first` up to `last`, and replace them with the loads that come out.

    Dispersion is `dispersion[0]` m²/s plus `dispersion[1]` times Fischer's. A parcel takes in water until it holds
    `least` m³. The state in `result` is moved on, and the worst quality there is updated if the stretch is `scored`.
    """
    cells, steps, area = last - first, len(loads), channel.cell_length * channel.width
    state, lowest, highest = result.state, result.lowest_oxygen, result.highest_ammonia
    oxygen, ammonia = result.oxygen, result.ammonia
    volume, roots, passed = np.empty(cells), np.empty(cells), np.empty(cells + 1)
    water, flood = 0.0, 0.0
    for i in range(cells):
        volume[i] = state[VOLUME, first + i]
        roots[i] = (volume[i] / area) ** (1 / 3)
        water, flood = water + volume[i], max(flood, roots[i] ** 2)
    for t in range(steps):
        flood = max(flood, normal_depth(channel, loads[t, VOLUME]) ** (2 / 3)) if _peaks(loads, t) else flood
    speed = conveyance(channel) * SECONDS / channel.cell_length
    parts = math.ceil(step * 5 / 3 * speed * flood)  # so that no wave crosses a cell in one part
    moving = speed * step / parts

    parcels = np.empty((int(water / least) + cells + steps + 1, CARRIED))
    shares = np.empty(len(parcels))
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
            low, high = _react(channel, k, dispersion, first, volume, roots, parcels, oldest, end, shares, days, result)

        entering, per_flow = step * loads[t, VOLUME], 1 / loads[t, VOLUME]
        mixed_oxygen, mixed_ammonia = loads[t, OXYGEN] * per_flow, loads[t, AMMONIA] * per_flow
        if t == 0 or parcels[end - 1, VOLUME] >= least:
            for s in range(CARRIED):
                parcels[end, s] = 0.0
            end += 1
        parcels[end - 1, VOLUME] += entering
        share = entering / parcels[end - 1, VOLUME]
        for s in range(1, CARRIED):
            parcels[end - 1, s] += share * (loads[t, s] * per_flow - parcels[end - 1, s])

        leaving, passed[0] = 0.0, entering / parts
        for _ in range(parts):
            for i in range(cells):
                passed[i + 1] = moving * roots[i] ** 2 * volume[i]  # Manning's law
            for i in range(cells):
                volume[i] += passed[i] - passed[i + 1]
            leaving += passed[cells]
            _update_roots(roots, volume, area)

        for s in range(CARRIED):
            loads[t, s] = 0.0
        while leaving > 0:
            taken = min(leaving, parcels[oldest, VOLUME]) if oldest < end - 1 else leaving
            loads[t, VOLUME] += taken / step
            for s in range(1, CARRIED):
                loads[t, s] += taken / step * parcels[oldest, s]
            parcels[oldest, VOLUME] -= taken
            leaving -= taken
            oldest += parcels[oldest, VOLUME] <= 0 and oldest < end - 1

        if scored:
            low, high = min(low, mixed_oxygen), max(high, mixed_ammonia)
            lowest[t], highest[t] = min(lowest[t], low), max(highest[t], high)
        if len(oxygen):
            oxygen[t, first], ammonia[t, first] = mixed_oxygen, mixed_ammonia
            j, ahead = (
                oldest,
                -parcels[oldest, VOLUME] / 2,
            )  # the water from the middle of parcel j up to the cell's top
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
def _peaks(loads: np.ndarray, t: int) -> bool:
    flow = loads[t, VOLUME]
    return (t == 0 or flow > loads[t - 1, VOLUME]) and (t == len(loads) - 1 or flow >= loads[t + 1, VOLUME])


@inlined
def _update_roots(roots: np.ndarray, volume: np.ndarray, area: float) -> None:
    """Find the cube root of each cell's depth by Newton's method from the last step's, which is faster than a power."""
    unsettled = 1
    while unsettled:
        unsettled = 0
        for i in range(len(roots)):
            correction = (roots[i] - volume[i] / (area * roots[i] ** 2)) * (1 / 3)
            roots[i] -= correction
            unsettled += abs(correction) > 3e-3 * roots[i]  # the error left is the square of this


@inlined
def _mean_left(z: float) -> float:
    """(1 - exp(-z)) / z to second order: the mean share left while a store decays by `z`. It cannot overdraw it."""
    return (1 + z / 2) / (1 + z + z * z / 2)


@compiled
def _react(
    channel: Channel,
    k: Rates,
    dispersion: tuple[float, float],
    first: int,
    volume: np.ndarray,
    roots: np.ndarray,
    parcels: np.ndarray,
    oldest: int,
    end: int,
    shares: np.ndarray,
    days: float,
    result: Quality,
) -> tuple[float, float]:
    """Let the processes and dispersion act for `days`, and return the lowest oxygen and the highest ammonia.

    Dispersion is implicit, so it is stable however far a flood squeezes the parcels. Its tridiagonal system is
    eliminated on the way up the river, as each parcel reacts, and solved on the way back.
    """
    state, oxidised, nitrified = result.state, result.oxidised, result.nitrified
    fast_loss, nitrifying = days * k.fast_decay, days * k.nitrification
    fast_loss, nitrifying = fast_loss * _mean_left(fast_loss), nitrifying * _mean_left(nitrifying)
    sediment, half = days * k.sediment_demand * channel.cell_length * channel.width, k.half_saturation
    j, ahead = oldest, 0.0
    below, spare = 0.0, 0.0  # the exchange (m³) with the parcel downstream, and the share that this parcel keeps of it
    fast, slow, ammonia, oxygen = 0.0, 0.0, 0.0, 0.0
    for i in range(len(volume) - 1, -1, -1):
        root, cell = roots[i], first + i
        settling, restoring = days * k.settling / root**3, days * reaeration(channel, k, root)
        left, lasting = _mean_left(settling + days * k.slow_decay), _mean_left(restoring)
        settling, slow_loss, restoring = settling * left, days * k.slow_decay * left, restoring * lasting
        rotted = days * k.bed_decay * state[BED_BOD, cell]  # with or without oxygen
        bed_demand = (rotted + sediment) / volume[i]
        mixing = dispersion[0] + dispersion[1] * fischer(channel, root)
        mixing *= 2 * days * SECONDS * (volume[i] / channel.cell_length) ** 2
        settled, decayed, converted = 0.0, 0.0, 0.0
        ahead += volume[i]
        while j < end and (i == 0 or parcels[j, VOLUME] < 2 * ahead):  # its middle is in this cell
            size, f, s, a, o = parcels[j, 0], parcels[j, 1], parcels[j, 2], parcels[j, 3], parcels[j, 4]
            ahead -= size
            # Every use of oxygen slows as it runs out. Solving for the oxygen at the end keeps it positive.
            wanted = lasting * (fast_loss * f + slow_loss * s + NITRIFICATION_OXYGEN * nitrifying * a + bed_demand)
            supplied = o + restoring * (k.saturation - o)
            surplus = supplied - wanted - half
            o = (surplus + math.sqrt(surplus * surplus + 4 * supplied * half)) / 2
            active = min(1.0, max(0.0, supplied - o) / (wanted + 1e-300))
            settled += size * settling * s
            decayed += size * active * (fast_loss * f + slow_loss * s)
            converted += size * active * nitrifying * a
            f, s, a = f - active * fast_loss * f, s - (settling + active * slow_loss) * s, a - active * nitrifying * a

            above = mixing / (size + parcels[j + 1, VOLUME]) if j < end - 1 else 0.0
            own = size + below * spare
            per_total = 1 / (own + above)
            fast, slow = (size * f + below * fast) * per_total, (size * s + below * slow) * per_total
            ammonia, oxygen = (size * a + below * ammonia) * per_total, (size * o + below * oxygen) * per_total
            parcels[j, 1], parcels[j, 2], parcels[j, 3], parcels[j, 4] = fast, slow, ammonia, oxygen
            shares[j], below, spare = above * per_total, above, own * per_total
            j += 1
        state[BED_BOD, cell] += settled - rotted
        oxidised[cell] += decayed + rotted
        nitrified[cell] += converted

    low, high = oxygen, ammonia
    for j in range(end - 2, oldest - 1, -1):
        share = shares[j]
        fast, slow = parcels[j, 1] + share * fast, parcels[j, 2] + share * slow
        ammonia, oxygen = parcels[j, 3] + share * ammonia, parcels[j, 4] + share * oxygen
        parcels[j, 1], parcels[j, 2], parcels[j, 3], parcels[j, 4] = fast, slow, ammonia, oxygen
        low, high = min(low, oxygen), max(high, ammonia)
    return low, high
