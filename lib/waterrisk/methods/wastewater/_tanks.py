"""The aeration tanks, laid out so that four are worked on at once: tank `i` is at `[i // 4, :, i % 4]`.

Copies of the last tank fill the last four. They lie downstream of it, have no volume and feed nothing.
"""

from typing import Any, TypeAlias

import numpy as np
from numba.extending import register_jitable

from waterrisk.methods._fours import Four, four, fours, where
from waterrisk.methods.wastewater import asm1
from waterrisk.methods.wastewater._compile import inlined
from waterrisk.methods.wastewater.streams import COMPONENTS

Plant: TypeAlias = Any  # the named tuple of `activated_sludge`, which imports this module

_VOLUME, _PER_VOLUME, _KLA = range(3)


@inlined
def abreast(tanks: np.ndarray) -> np.ndarray:
    """A table of components, with a row for each tank, in this layout."""
    result = np.empty(((len(tanks) + 3) // 4, COMPONENTS, 4))
    for group, c, place in np.ndindex(*result.shape):
        result[group, c, place] = tanks[min(4 * group + place, len(tanks) - 1), c]
    return result


@inlined
def sizes(plant: Plant) -> np.ndarray:
    """The tanks' volumes, the reciprocals of those, and their oxygen transfer, in this layout."""
    count = len(plant.volumes)
    result = np.empty(((count + 3) // 4, 3, 4))
    for group, place in np.ndindex(len(result), 4):
        i = min(4 * group + place, count - 1)
        result[group, _VOLUME, place] = plant.volumes[i] * (4 * group + place < count)
        result[group, _PER_VOLUME, place], result[group, _KLA, place] = 1 / plant.volumes[i], plant.kla[i]
    return result


@register_jitable(forceinline=True)  # Python could not be given this result
def by_fours(tanks: np.ndarray) -> np.ndarray:
    """A view with a row for each four tanks."""
    return fours(tanks)[:, :, 0]


@inlined
def last(plant: Plant, tanks: np.ndarray) -> np.ndarray:
    """A view with one row: the last real tank."""
    i = len(plant.volumes) - 1
    return tanks[i // 4 : i // 4 + 1, :, i % 4]


@inlined
def fastest(plant: Plant, sizes: np.ndarray, tanks: np.ndarray, flow: float) -> float:
    """The greatest rate (per day) at which any tank relaxes, by flow and biology together."""
    held, size, rate = by_fours(tanks), by_fours(sizes), four(0, 0, 0, 0)
    for i in range(len(held)):
        turnover = (flow + plant.return_sludge + plant.recycle) * size[i, _PER_VOLUME]
        rate = max(rate, where(size[i, _VOLUME], turnover + asm1.fastest_rate(held, i, plant.kinetics), 0.0))
    return max(rate[0], rate[1], rate[2], rate[3])


@inlined
def process(
    plant: Plant,
    sizes: np.ndarray,
    tanks: np.ndarray,
    layers: np.ndarray,
    flow: float,
    feed: np.ndarray,
    dt: float,
    change: np.ndarray,
) -> tuple[Four, Four]:
    """Set `change` to what the flows and the biology do to each tank (g/m³/d). For `dt`, see `asm1.react`.

    Returns the oxygen dissolved and the nitrogen given off (g/d), each in four parts.
    """
    end, foot, through = last(plant, tanks), len(layers) - 1, flow + plant.return_sludge + plant.recycle
    fresh, returned, recycled = flow / through, plant.return_sludge / through, plant.recycle / through
    held, rates, size = by_fours(tanks), by_fours(change), by_fours(sizes)
    oxygen = gas = four(0, 0, 0, 0)
    # What enters the first of each four. Testing `i` in the loop below was miscompiled by LLVM 20.
    for c in range(COMPONENTS):
        change[0, c, 0] = fresh * feed[c] + returned * layers[foot, c] + recycled * end[0, c]
    for i in range(1, len(held)):
        for c in range(COMPONENTS):
            change[i, c, 0] = tanks[i - 1, c, 3]
    for i in range(len(held)):
        volume, turnover = size[i, _VOLUME], through * size[i, _PER_VOLUME]
        for c in range(COMPONENTS):
            here = held[i, c]
            rates[i, c] = turnover * (four(change[i, c, 0], here[0], here[1], here[2]) - here)
        dissolved, given_off = asm1.react(held, i, plant.kinetics, size[i, _KLA], plant.saturation, dt, rates)
        oxygen, gas = oxygen + where(volume, volume * dissolved, 0.0), gas + where(volume, volume * given_off, 0.0)
    return oxygen, gas
