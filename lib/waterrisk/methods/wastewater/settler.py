"""The secondary clarifier: ten layers with the settling velocity of Takács, Patry and Nolasco (1991).

Constants are those of the IWA Benchmark Simulation Model No. 1. Every component is tracked in every layer, which
conserves mass. A state may have more layers, to test how much their number matters. The benchmark's own rule,
`lump`, has the same steady state and is used only to compare with it.
"""

import numpy as np

from waterrisk.methods.wastewater._compile import inlined
from waterrisk.methods.wastewater.streams import COMPONENTS, PARTICULATE, SOLIDS_PER_COD, XBA, XBH, XI, XP, XS

LAYERS = 10  # numbered from the top
FEED = 4  # the layer that is fed
DEPTH = 4.0  # m
THICKNESS = DEPTH / LAYERS
WORK = (3, 16)  # the shape of the working space of `advance`: a row of layers, padded to fill vector registers

GREATEST_VELOCITY = 250.0  # m/d
VESILIND_VELOCITY = 474.0  # m/d
HINDERED = 0.000576  # m³/g
FLOCCULANT = 0.00286  # m³/g
UNSETTLEABLE = 0.00228  # fraction of the solids in the feed
BLANKET = 3000.0  # g/m³ above which a layer over the feed holds back the one above


@inlined
def solids(cells: np.ndarray, i: int) -> float:
    """Suspended solids (g/m³) in row `i` of an array of tanks or layers."""
    return SOLIDS_PER_COD * (cells[i, XI] + cells[i, XS] + cells[i, XBH] + cells[i, XBA] + cells[i, XP])


@inlined
def gravity_flux(concentration: float, feed: float) -> float:
    """Solids (g/m²/d) that would settle from a layer at `concentration`, when the feed holds `feed` g/m³."""
    excess = concentration - UNSETTLEABLE * feed
    velocity = VESILIND_VELOCITY * (_exp(-HINDERED * excess) - _exp(-FLOCCULANT * excess))
    return concentration * max(0.0, min(GREATEST_VELOCITY, velocity))


@inlined
def _exp(x: float) -> float:
    """e to a power below 1, within 10⁻¹². Unlike the library's, it can be worked out for several layers at once."""
    t = max(x, -60.0) * (1 / 128)
    return (1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720))))))) ** 128


@inlined
def can_hinder(layer: int, concentration: float) -> bool:
    """Whether `layer` takes no more solids from above than it can pass on."""
    return layer > FEED or concentration > BLANKET


@inlined
def _fed(count: int) -> int:
    """Which of `count` layers is fed: the one at the same depth as `FEED` of `LAYERS`."""
    return (2 * FEED + 1) * count // (2 * LAYERS)


@inlined
def advance(layers: np.ndarray, tanks: np.ndarray, up: float, down: float, dt: float, work: np.ndarray) -> None:
    """Move `layers` on by `dt` days, fed from the last of `tanks`.

    Water rises above the feed at `up` m/d and falls below it at `down` m/d. `work` starts as ones, of shape `WORK`.
    """
    if len(layers) == LAYERS:  # a count that is known to the compiler is much faster
        _advance(layers, LAYERS, tanks, up, down, dt, work)
    else:
        _advance(layers, len(layers), tanks, up, down, dt, work)


@inlined
def _advance(
    layers: np.ndarray, count: int, tanks: np.ndarray, up: float, down: float, dt: float, work: np.ndarray
) -> None:
    last, fed, per_metre = len(tanks) - 1, _fed(count), dt * count / DEPTH
    feed = solids(tanks, last)
    held, flux, sinking = work[0], work[1], work[2]
    for i in range(count):
        held[i] = solids(layers, i)
    for i in range(len(held)):
        flux[i] = gravity_flux(held[i], feed)
    for i in range(count - 1):
        settling = min(flux[i], flux[i + 1]) if can_hinder(i + 1 - fed + FEED, held[i + 1]) else flux[i]
        sinking[i] = per_metre * settling / held[i]  # the share of the layer's particles that sinks out of it
    sinking[count - 1] = 0.0

    rise, fall = per_metre * up, per_metre * down
    for c in range(COMPONENTS):
        received = -rise * layers[0, c]  # each layer gains what crosses its top, and loses what crosses its foot
        for i in range(fed):
            passed = PARTICULATE[c] * sinking[i] * layers[i, c] - rise * layers[i + 1, c]
            layers[i, c] += received - passed
            received = passed
        received += (rise + fall) * tanks[last, c]
        for i in range(fed, count):
            passed = (PARTICULATE[c] * sinking[i] + fall) * layers[i, c]
            layers[i, c] += received - passed
            received = passed


@inlined
def lump(layers: np.ndarray, tanks: np.ndarray) -> None:
    """Give the solids in every layer the make-up of the feed, as the benchmark does by tracking only their total.

    This turns one component into another whenever the feed changes, so nitrogen and biomass are not conserved.
    """
    last = len(tanks) - 1
    feed = solids(tanks, last)
    for i in range(len(layers)):
        thickening = solids(layers, i) / feed
        for c in range(COMPONENTS):
            if PARTICULATE[c]:
                layers[i, c] = thickening * tanks[last, c]
