"""The secondary clarifier: ten layers with the settling velocity of Takács, Patry and Nolasco (1991).

Constants are those of the IWA Benchmark Simulation Model No. 1. Every component is tracked in every layer, which
conserves mass. A state may have more layers, to test how much their number matters. The benchmark's own rule,
`lump`, has the same steady state and is used only to compare with it.
"""

import numpy as np

from waterrisk.methods._fours import Four, four, fours, onward, where
from waterrisk.methods.wastewater._compile import inlined
from waterrisk.methods.wastewater.streams import COMPONENTS, PARTICULATE, SALK, SOLIDS_PER_COD, XBA, XBH, XI, XP, XS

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
    square = t * t
    result = 1 + t + square * (1 / 2 + t * (1 / 6)) + square * square * (1 / 24 + t * (1 / 120) + square * (1 / 720))
    for _ in range(7):
        result *= result
    return result


@inlined
def can_hinder(layer: int, concentration: float) -> bool:
    """Whether `layer` takes no more solids from above than it can pass on."""
    return (layer > FEED) + (concentration > BLANKET) > 0  # "or", in a form that serves four layers too


@inlined
def _fed(count: int) -> int:
    """Which of `count` layers is fed: the one at the same depth as `FEED` of `LAYERS`."""
    return (2 * FEED + 1) * count // (2 * LAYERS)


@inlined
def advance(layers: np.ndarray, tanks: np.ndarray, up: float, down: float, dt: float, work: np.ndarray) -> None:
    """Move `layers` on by `dt` days, fed from the last of `tanks`.

    Water rises above the feed at `up` m/d and falls below it at `down` m/d. `work` starts as ones, of shape `WORK`.
    """
    count, last, per_metre = len(layers), len(tanks) - 1, dt * len(layers) / DEPTH
    sinking = _sinking(layers, count, solids(tanks, last), per_metre, work)
    for c in range(COMPONENTS):
        _move(layers, count, c, tanks[last, c], PARTICULATE[c], sinking, per_metre * up, per_metre * down)


@inlined
def _advance(
    layers: np.ndarray, count: int, tank: np.ndarray, up: float, down: float, dt: float, work: np.ndarray
) -> None:
    """As `advance`, for `count` layers in C order fed from one `tank`, moving four components at a time."""
    per_metre, wide, particulate = dt * count / DEPTH, fours(layers), fours(PARTICULATE)
    sinking, rise, fall = _sinking(layers, count, solids(tank, 0), per_metre, work), per_metre * up, per_metre * down
    for c in range(0, SALK, 4):
        feed = four(tank[0, c], tank[0, c + 1], tank[0, c + 2], tank[0, c + 3])
        _move(wide, count, c, feed, particulate[c], sinking, rise, fall)
    _move(layers, count, SALK, tank[0, SALK], 0.0, sinking, rise, fall)


@inlined
def _sinking(layers: np.ndarray, count: int, feed: float, per_metre: float, work: np.ndarray) -> np.ndarray:
    """The share of each layer's particles that sinks out of it, as a row of `work`."""
    held, flux, sinking, foot = fours(work)[0], fours(work)[1], fours(work)[2], count - 1
    for i in range(0, count, 4):
        second, third, fourth = min(i + 1, foot), min(i + 2, foot), min(i + 3, foot)
        held[i] = four(solids(layers, i), solids(layers, second), solids(layers, third), solids(layers, fourth))
    for i in range(0, count, 4):
        flux[i] = gravity_flux(held[i], feed)
    for i in range(0, count, 4):
        j = min(i + 4, foot // 4 * 4)
        hinders = can_hinder(four(1, 2, 3, 4) + (i - _fed(count) + FEED), onward(held[i], held[j][0]))
        sinking[i] = where(hinders, min(flux[i], onward(flux[i], flux[j][0])), flux[i]) * (per_metre / held[i])
    work[2, foot] = 0.0
    return work[2]


@inlined
def _move(
    layers: np.ndarray, count: int, c: int, feed: Four, particulate: Four, sinking: np.ndarray, rise: float, fall: float
) -> None:
    """Move component `c`, or four of them. Each layer gains what crosses its top, and loses what crosses its foot."""
    fed, received = _fed(count), -rise * layers[0, c]
    for i in range(fed):
        passed = particulate * sinking[i] * layers[i, c] - rise * layers[i + 1, c]
        layers[i, c] += received - passed
        received = passed
    received += (rise + fall) * feed
    for i in range(fed, count):
        passed = (particulate * sinking[i] + fall) * layers[i, c]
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
