"""The river: kinematic-wave flow, pollutants in moving parcels, and an extended Streeter-Phelps oxygen balance.

Flow follows Manning's law for a wide channel (Chow, Maidment & Mays 1988). Oxygen is used by fast and slow BOD, by
nitrification and by the bed, where slow BOD settles and decays; it is restored by reaeration (Chapra 1997).
A pulse spreads only by longitudinal dispersion: see `_parcels`.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from waterrisk.methods._fours import four, fours
from waterrisk.methods.wastewater import _parcels
from waterrisk.methods.wastewater._cells import SECONDS, normal_depth, reaeration
from waterrisk.methods.wastewater._compile import compiled
from waterrisk.methods.wastewater._parcels import (
    AMMONIA,
    BED_BOD,
    CARRIED,
    FAST_BOD,
    OXYGEN,
    SLOW_BOD,
    STEPS_PER_REACTION,
    VOLUME,
)
from waterrisk.methods.wastewater.asm1 import F_P, NITRIFICATION_OXYGEN
from waterrisk.methods.wastewater.chemistry import oxygen_saturation
from waterrisk.methods.wastewater.streams import Stream, mixture
from waterrisk.methods.wastewater.system import Town

_FEWEST_CELLS, _MOST_CELLS = 20, 400  # at a step of five minutes

# What 1 g/m³ of each ASM1 component becomes in the river (assumed). Inert matter and nitrate play no part.
_CONVERSION = np.column_stack(
    [
        mixture(SS=1, XS=0.5),
        mixture(XS=0.5, XBH=1 - F_P, XBA=1 - F_P),
        mixture(SNH=1, SND=1),
        mixture(SO=1),
    ]
)


class Channel(NamedTuple):
    """A uniform reach. Every number but `cells` is a float."""

    cells: int
    cell_length: float  # m
    width: float  # m
    slope: float
    roughness: float  # Manning's n


class Rates(NamedTuple):
    """The processes of the river, at its temperature."""

    fast_decay: float  # per day
    slow_decay: float  # per day
    bed_decay: float  # per day
    nitrification: float  # per day
    settling: float  # of slow BOD, m/d
    sediment_demand: float  # the bed's own use of oxygen, g/m²/d
    half_saturation: float  # oxygen at which every use of it is halved, g/m³
    reaeration: float  # multiple of O'Connor and Dobbins' rate
    saturation: float  # of oxygen, g/m³


class Quality(NamedTuple):
    """What a run of the river produces. Concentrations are g/m³ at the end of each step."""

    lowest_oxygen: np.ndarray  # anywhere from the first discharge down
    highest_ammonia: np.ndarray  # likewise; total ammonia
    oxygen: np.ndarray  # by step, at the upstream end of each cell, if asked for
    ammonia: np.ndarray  # likewise
    state: np.ndarray  # at the end, by state and cell
    left: np.ndarray  # amounts that flowed out of the last cell
    oxidised: np.ndarray  # BOD that decayed in the water or the bed of each cell, g
    nitrified: np.ndarray  # in each cell, g N


def rates(town: Town) -> Rates:
    """The rates of the town's river, moved from 20 °C to its temperature. The numbers here are assumed."""
    warmer = town.temperature - 20
    return Rates(
        fast_decay=town.river_bod_decay * 1.047**warmer,
        slow_decay=3 / 8 * town.river_bod_decay * 1.047**warmer,
        bed_decay=0.3 * 1.065**warmer,
        nitrification=town.river_nitrification * 1.08**warmer,
        settling=1.0,
        sediment_demand=town.sediment_demand * 1.065**warmer,
        half_saturation=0.5,
        reaeration=town.reaeration_factor * 1.024**warmer,
        saturation=oxygen_saturation(town.temperature),
    )


@compiled
def loads(stream: Stream) -> np.ndarray:
    """A discharge in the river's terms: for each step, m³/d of water and g/d of each substance that it carries."""
    flow, quality = stream
    result = np.zeros((len(flow), CARRIED))
    carried, conversion = fours(result), fours(_CONVERSION)
    for t in range(len(flow)):
        result[t, VOLUME] = flow[t]
        if flow[t] > 0:
            mixed = four(0, 0, 0, 0)
            for c in range(len(conversion)):
                mixed += conversion[c, 0] * quality[t, c]
            carried[t, 1] = flow[t] * mixed
    return result


def _layout(town: Town, step: float) -> tuple[Channel, np.ndarray]:
    """The town's reach in cells that suit steps of `step` days, and the cells that the overflow and outfall enter.

    Water crosses a cell in about the time between reactions. The count is the one that best keeps the distance
    between the discharges, because that decides whether their pulses meet.
    """
    whole = Channel(1, 1000 * town.river_length, town.river_width, town.river_slope, town.river_roughness)
    flow = SECONDS * town.river_flow + town.dry_weather_flow
    days = whole.cell_length * whole.width * _depth(whole, flow) / flow
    about = max(2, round(min(max(288 * days / STEPS_PER_REACTION, _FEWEST_CELLS), _MOST_CELLS) / (288 * step)))
    gap = (town.outfall_km - town.overflow_km) / town.river_length
    cells = min(range(about * 9 // 10, about * 5 // 4 + 1), key=lambda n: round(abs(gap - round(gap * n) / n), 9))
    overflow = round(cells * town.overflow_km / town.river_length)
    places = np.clip([overflow, overflow + round(gap * cells)], 0, cells - 1)
    return whole._replace(cells=cells, cell_length=whole.cell_length / cells), places


def _depth(channel: Channel, flow: float) -> float:
    """Depth (m) at a steady `flow` (m³/d)."""
    return float((flow / SECONDS / channel.width * channel.roughness / math.sqrt(channel.slope)) ** 0.6)


@compiled
def steady_state(channel: Channel, k: Rates, entering: np.ndarray) -> np.ndarray:
    """The state of each cell under constant loads, if it were mixed: close enough to start a `run` from.

    `entering` has a row of loads for each cell.
    """
    state, arriving = np.zeros((CARRIED + 1, channel.cells)), np.zeros(CARRIED)
    bed = channel.cell_length * channel.width
    for i in range(channel.cells):
        for s in range(CARRIED):
            arriving[s] += entering[i, s]
        depth = normal_depth(channel, arriving[VOLUME])
        volume = bed * depth
        flushing, restoring = arriving[VOLUME] / volume, reaeration(channel, k, depth ** (1 / 3))
        supply = arriving[OXYGEN] + restoring * k.saturation * volume
        # Given the oxygen, the rest follows directly. More oxygen means more use of it, so bisection finds the balance.
        low, high = 0.0, supply / (flushing + restoring)
        for _ in range(36):
            oxygen = (low + high) / 2
            active = oxygen / (k.half_saturation * volume + oxygen)
            fast = arriving[FAST_BOD] / (flushing + active * k.fast_decay)
            slow = arriving[SLOW_BOD] / (flushing + active * k.slow_decay + k.settling / depth)
            ammonia = arriving[AMMONIA] / (flushing + active * k.nitrification)
            settled = slow * k.settling / depth
            demand = k.fast_decay * fast + k.slow_decay * slow + settled + k.sediment_demand * bed
            demand += NITRIFICATION_OXYGEN * k.nitrification * ammonia
            if supply > (flushing + restoring) * oxygen + active * demand:
                low = oxygen
            else:
                high = oxygen
        for s, amount in enumerate((volume, fast, slow, ammonia, oxygen)):
            state[s, i], arriving[s] = amount, amount * flushing
        state[BED_BOD, i] = settled / k.bed_decay
    return state


def run(
    channel: Channel,
    k: Rates,
    start: np.ndarray,
    upstream: np.ndarray,
    places: np.ndarray,
    discharges: np.ndarray,
    step: float,
    keep: bool,
    dispersion: float | None = None,
    spreading: float = 1.0,
) -> Quality:
    """Follow the river from `start` in steps of `step` days.

    `upstream` holds the constant loads at the head of the reach. `discharges[d, t]` holds the loads that enter the
    upstream end of cell `places[d]` in step `t`. With `keep`, the quality at every cell is recorded as well as the
    worst. The `dispersion` (m²/s) is Fischer's at each place and time if it is None, and is multiplied by `spreading`.
    """
    cells, steps = channel.cells, discharges.shape[1]
    result = _blank(start, steps, keep)
    mixing = (0.0, float(spreading)) if dispersion is None else (float(spreading * dispersion), 0.0)
    entries = places.tolist()
    edges, passing = sorted({0, *entries, cells}), np.tile(upstream.astype(float), (steps, 1))
    for first, last in pairwise(edges):
        for place, added in zip(entries, discharges, strict=True):
            if place == first:
                passing += added
        # A parcel is two steps' water at the starting flow, and one step's in a storm. Above the town nothing changes.
        scored = first >= min(entries, default=0)
        depth = start[VOLUME, first] / (channel.cell_length * channel.width)
        flow = SECONDS * channel.width * depth ** (5 / 3) * math.sqrt(channel.slope) / channel.roughness
        least = (1.5 if scored else STEPS_PER_REACTION - 0.5) * step * flow
        if scored or keep:
            _parcels.carry(channel, k, mixing, first, last, passing, step, least, scored, result)
        else:
            head = (tuple(upstream.tolist()), tuple(map(tuple, start[:, :last].tolist())))
            arriving, above = _above_town(channel, k, mixing, *head, steps, step, least)
            passing, result.state[:, :last] = arriving.copy(), above.state
            result.oxidised[:last], result.nitrified[:last] = above.oxidised, above.nitrified
    return result._replace(left=step * np.einsum("ts->s", passing))


def _blank(start: np.ndarray, steps: int, keep: bool) -> Quality:
    cells = start.shape[1]
    worst, fields = (np.full(steps, math.inf), np.zeros(steps)), np.empty((2, steps if keep else 0, cells))
    return Quality(*worst, fields[0], fields[1], start.copy(), np.zeros(CARRIED), np.zeros(cells), np.zeros(cells))


@lru_cache(maxsize=4)
def _above_town(
    channel: Channel, k: Rates, mixing: tuple, upstream: tuple, start: tuple, steps: int, step: float, least: float
) -> tuple[np.ndarray, Quality]:
    """The loads that reach the first discharge, and the run of the cells above it. Every design has the same."""
    passing, result = np.tile(np.array(upstream, float), (steps, 1)), _blank(np.array(start), steps, keep=False)
    _parcels.carry(channel, k, mixing, 0, len(start[0]), passing, step, least, False, result)
    return passing, result
