"""The fixed cells of a stretch of river: their flow, their beds, and what acts on the water that is in them."""

import math
from typing import Any, TypeAlias

import numpy as np

from waterrisk.methods._fours import Four, four, fours, total
from waterrisk.methods.wastewater._compile import inlined

# The named tuples of `river`, which imports this module.
Channel: TypeAlias = Any
Rates: TypeAlias = Any

# The rows of a `reach`, which has a column for each cell. Any cells that fill its last four lie beyond the stretch.
WATER, ROOT, PASSED = range(3)  # m³ held, the cube root of the depth, and m³ last passed on
BED, OXIDISED, NITRIFIED = range(3, 6)  # g of BOD in the bed, and g of BOD and of nitrogen used up so far
SETTLING, SLOW_LOSS, RESTORING = range(6, 9)  # the shares of slow BOD, and of the lack of oxygen, gone in a reaction
LASTING, DEMAND, MIXING = range(9, 12)  # the share of oxygen used that is still missing, the bed's use, and dispersion
ROWS = 12

SECONDS = 86_400.0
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
    return k.reaeration * _O_CONNOR_DOBBINS * math.sqrt(conveyance(channel) / root) / (root * root * root)


@inlined
def fischer(channel: Channel, root: float) -> float:
    """Fischer's dispersion (m²/s), 0.011 u² w² / (h √(g h S)), where the cube root of the depth is `root`."""
    return 0.011 * (conveyance(channel) * channel.width) ** 2 / math.sqrt(9.81 * channel.slope * root)


@inlined
def route(reach: np.ndarray, entering: float, moving: float, area: float) -> None:
    """Let `entering` m³ into the first cell, and pass water on from each by Manning's law.

    The cube root of a cell's depth is found by Newton's method from the last, which is faster than a power.
    """
    cells, above, unsettled = fours(reach), four(0, 0, 0, entering), True
    for i in range(0, reach.shape[1], 4):
        cells[PASSED, i] = passed = moving * cells[ROOT, i] * cells[ROOT, i] * cells[WATER, i]
        cells[WATER, i] += four(above[3], passed[0], passed[1], passed[2]) - passed
        above = passed
    while unsettled:
        large = four(0, 0, 0, 0)
        for i in range(0, reach.shape[1], 4):
            root = cells[ROOT, i]
            correction = (root - cells[WATER, i] / (area * root * root)) * (1 / 3)
            cells[ROOT, i] = root - correction
            large += abs(correction) > 3e-3 * root  # the error left is the square of this
        unsettled = total(large) > 0


@inlined
def mean_left(z: Four) -> Four:
    """(1 - exp(-z)) / z to second order: the mean share left while a store decays by `z`. It cannot overdraw it."""
    return (1 + z / 2) / (1 + z + z * z / 2)


@inlined
def prepare(channel: Channel, k: Rates, dispersion: tuple[float, float], days: float, reach: np.ndarray) -> None:
    """Work out what acts on the water in each cell over `days`, and let its bed rot, with or without oxygen."""
    cells, sediment = fours(reach), days * k.sediment_demand * channel.cell_length * channel.width
    for i in range(0, reach.shape[1], 4):
        root, section = cells[ROOT, i], cells[WATER, i] * (1 / channel.cell_length)
        settling, restoring = days * k.settling / (root * root * root), days * reaeration(channel, k, root)
        left, lasting = mean_left(settling + days * k.slow_decay), mean_left(restoring)
        cells[SETTLING, i], cells[SLOW_LOSS, i] = settling * left, days * k.slow_decay * left
        cells[RESTORING, i], cells[LASTING, i] = restoring * lasting, lasting
        rotted = days * k.bed_decay * cells[BED, i]
        cells[BED, i] -= rotted
        cells[OXIDISED, i] += rotted
        cells[DEMAND, i] = (rotted + sediment) / cells[WATER, i]
        mixing = dispersion[0] + dispersion[1] * fischer(channel, root)
        cells[MIXING, i] = 2 * days * SECONDS * mixing * section * section
