"""The steady state of the activated-sludge stage, by pseudo-transient continuation (Kelley & Keyes 1998).

Close to the washout of nitrifiers a plant takes hundreds of days to settle, so a warm-up run cannot find this state.
The method takes implicit time steps that lengthen until they are Newton's steps. The unknowns are the tanks' components
and the solids in each layer, because at rest the settler's particles have the make-up of its feed.
"""

import numpy as np

from waterrisk.methods._fours import fours
from waterrisk.methods.wastewater import _tanks, activated_sludge, settler
from waterrisk.methods.wastewater._compile import compiled, inlined
from waterrisk.methods.wastewater.activated_sludge import Plant, State
from waterrisk.methods.wastewater.settler import DEPTH, FEED, _fed
from waterrisk.methods.wastewater.streams import COMPONENTS, PARTICULATE, SALK, SOLIDS, XBA, Stream, mixture

_TOLERANCE = 1e-6  # relative change per day
_ITERATIONS = 150
_ATTEMPTS = 6
_SETTLING_DAYS = 20  # simulated between attempts
# A plant without nitrifiers is always at rest, even where they would thrive. A trace in the feed removes that root.
_INOCULUM = mixture(XBA=1e-7)
_FIRST_GUESS = mixture(SI=30, SS=2, XI=800, XS=60, XBH=1500, XBA=100, XP=300, SO=2, SNO=10, SNH=2, SND=1, XND=4, SALK=4)
_FIRST_PROFILE = np.array([0.005, 0.007, 0.01, 0.03, 0.1, 0.1, 0.1, 0.1, 0.1, 2.0])  # solids, relative to the feed


def steady_state(plant: Plant, flow: float, quality: np.ndarray, near: State | None = None) -> State | None:
    """The state at which a constant `flow` (m³/d) of `quality` holds the plant, or None if it cannot be found.

    The search is quicker from the state of a similar plant, `near`, which also sets the number of layers.
    """
    feed = quality + _INOCULUM
    state = near or _expand(np.tile(_FIRST_GUESS, (len(plant.volumes), 1)), _FIRST_PROFILE * (_FIRST_GUESS @ SOLIDS))
    for _ in range(_ATTEMPTS):
        tanks = state.tanks.copy()
        tanks[:, XBA] = np.maximum(tanks[:, XBA], 5.0)
        unknowns = np.append(tanks, state.layers @ SOLIDS)
        if _solve(plant, flow, feed, unknowns):
            return _expand(unknowns[: tanks.size].reshape(tanks.shape), unknowns[tanks.size :])
        steps = 96 * _SETTLING_DAYS
        constant = Stream(np.full(steps, flow), np.tile(feed, (steps, 1)))
        state = activated_sludge.run(plant, State(tanks, state.layers), constant, 1 / 96, 1).state
    return None


def _expand(tanks: np.ndarray, solids: np.ndarray) -> State:
    thickening = solids[:, None] / (tanks[-1] @ SOLIDS)
    return State(tanks, tanks[-1] * np.where(PARTICULATE > 0, thickening, 1.0))


@compiled
def _solve(plant: Plant, flow: float, feed: np.ndarray, x: np.ndarray) -> bool:
    """Move the unknowns `x` to the steady state, and say whether they reached it."""
    n, count = len(x), len(plant.volumes)
    layers = n - count * COMPONENTS
    rate, nudged, move, matrix = np.empty(n), np.empty(n), np.empty(n), np.zeros((n, (n + 3) // 4 * 4))
    tanks = _tanks.abreast(np.ones((count, COMPONENTS)))
    work = (_tanks.sizes(plant), tanks, np.empty_like(tanks), np.empty((1, COMPONENTS)))
    source = np.zeros(layers, np.int64)
    dt = 0.05
    for _ in range(_ITERATIONS):
        _rates(plant, flow, feed, x, source, True, work, rate)
        resting = True
        for j in range(n):
            resting &= abs(rate[j]) <= _TOLERANCE * (abs(x[j]) + 1e-6)
        if resting:
            return True
        for j in range(n):
            value, nudge = x[j], 1e-7 * (abs(x[j]) + 1e-3)
            x[j] += nudge
            _rates(plant, flow, feed, x, source, False, work, nudged)
            x[j] = value
            for i in range(n):
                matrix[i, j] = (rate[i] - nudged[i]) / nudge
            matrix[j, j] += 1 / dt
            move[j] = rate[j]
        _eliminate(matrix, move)
        largest = 0.0
        for j in range(n):
            largest = max(largest, abs(move[j]) / (abs(x[j]) + 1))
        damping = min(1.0, 0.5 / largest)
        for j in range(n):
            signed = j < n - layers and j % COMPONENTS == SALK  # alkalinity limits no process, so it can be overdrawn
            x[j] = x[j] + damping * move[j] if signed else max(x[j] + damping * move[j], 0.05 * x[j])
        dt = min(1e6, dt * min(4.0, max(0.3, 0.4 / largest)))
    return False


@compiled
def _rates(
    plant: Plant,
    flow: float,
    feed: np.ndarray,
    x: np.ndarray,
    source: np.ndarray,
    choose: bool,
    work: tuple,
    rate: np.ndarray,
) -> None:
    """Set `rate` to the rate of change of the unknowns `x`.

    `source[i]` is the layer whose flux settles into layer `i`. It is chosen afresh only if `choose` is true, so that
    derivatives are taken along one branch of the settler's minimum rule: the upper layer's, when the two tie.
    """
    sizes, tanks, change, returned = work
    count, last = len(plant.volumes), _tanks.last(plant, tanks)
    top, foot, inlet, thickness = count * COMPONENTS, len(source) - 1, _fed(len(source)), DEPTH / len(source)
    for i in range(count):
        for c in range(COMPONENTS):
            tanks[i // 4, c, i % 4] = x[i * COMPONENTS + c]
    fed = settler.solids(last, 0)
    thickening = x[top + foot] / fed
    for c in range(COMPONENTS):
        returned[0, c] = last[0, c] * (thickening if PARTICULATE[c] else 1.0)
    _tanks.process(plant, sizes, tanks, returned, flow, feed, 0.0, change)
    for i in range(count):
        for c in range(COMPONENTS):
            rate[i * COMPONENTS + c] = change[i // 4, c, i % 4]

    rise = (flow - plant.waste_sludge) / plant.area / thickness
    fall = (plant.return_sludge + plant.waste_sludge) / plant.area / thickness
    upper = 0.0
    for i in range(foot + 1):
        here = x[top + i]
        if i < inlet:
            rate[top + i] = rise * (x[top + i + 1] - here)
        else:
            rate[top + i] = (rise + fall) * (fed - here) if i == inlet else fall * (x[top + i - 1] - here)
        lower = settler.gravity_flux(here, fed)
        if i > 0:
            if choose:
                hinders = settler.can_hinder(i - inlet + FEED, here)
                source[i] = i if hinders and lower < upper * (1 - 1e-4) else i - 1
            settled = (lower if source[i] == i else upper) / thickness
            rate[top + i - 1] -= settled
            rate[top + i] += settled
        upper = lower


@inlined
def _eliminate(matrix: np.ndarray, vector: np.ndarray) -> None:
    """Solve a linear system in place by Gaussian elimination. Skipping its many zeros makes this faster than LAPACK.

    The rows of `matrix` are padded to whole fours.
    """
    n, wide = len(vector), fours(matrix)
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        blocks = range(k // 4, matrix.shape[1] // 4)
        for j in blocks:
            wide[k, 4 * j], wide[pivot, 4 * j] = wide[pivot, 4 * j], wide[k, 4 * j]
        vector[k], vector[pivot] = vector[pivot], vector[k]
        for i in range(k + 1, n):
            if matrix[i, k] != 0:
                factor = matrix[i, k] / matrix[k, k]
                for j in blocks:
                    wide[i, 4 * j] -= factor * wide[k, 4 * j]
                vector[i] -= factor * vector[k]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]
