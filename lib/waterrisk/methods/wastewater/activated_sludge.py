"""The activated-sludge stage: mixed tanks in series and a settler, joined by return sludge and an internal recycle."""

import math
from typing import NamedTuple

import numpy as np

from waterrisk.methods.wastewater import asm1, settler
from waterrisk.methods.wastewater._compile import compiled, inlined
from waterrisk.methods.wastewater.streams import COMPONENTS, WATER, Stream

_MOST_SUBSTEPS = 2000  # in one step of the inflow; a plant that needs more is not one that could be built
_CALM = 50.0  # m/d through the settler, above which accuracy needs shorter steps


class Plant(NamedTuple):
    """The layout and settings of the stage. Every number is a float."""

    volumes: np.ndarray  # of the tanks, m³
    kla: np.ndarray  # oxygen transfer in each tank, per day
    saturation: float  # of oxygen, g/m³
    area: float  # of the settler, m²
    return_sludge: float  # from the foot of the settler to the first tank, m³/d
    waste_sludge: float  # from the foot of the settler, m³/d
    recycle: float  # from the last tank to the first, m³/d
    kinetics: asm1.Kinetics
    lumped: bool = False  # whether the settler follows the benchmark's rule: see `settler.lump`


class State(NamedTuple):
    """Concentrations (g/m³), with one column for each component."""

    tanks: np.ndarray
    layers: np.ndarray  # of the settler, from the top


class Treatment(NamedTuple):
    """What a run of the stage produces."""

    effluent: Stream
    state: State  # at the end
    wasted: np.ndarray  # amounts in the waste sludge
    oxygen: float  # dissolved by aeration, g
    nitrogen_gas: float  # given off, g


def contents(plant: Plant, state: State) -> np.ndarray:
    """The amounts held in the tanks and the settler."""
    count = len(state.layers)
    volumes = np.append(plant.volumes, np.full(count, plant.area * settler.DEPTH / count))
    return np.append(volumes @ np.vstack(state), volumes.sum())


@inlined
def _carry(
    plant: Plant, tanks: np.ndarray, layers: np.ndarray, flow: float, feed: np.ndarray, change: np.ndarray
) -> None:
    """Set `change` to what the flows alone do to each tank (g/m³/d)."""
    last, foot, through = len(tanks) - 1, len(layers) - 1, flow + plant.return_sludge + plant.recycle
    per_volume = 1 / plant.volumes[0]
    for c in range(COMPONENTS):
        load = flow * feed[c] + plant.return_sludge * layers[foot, c] + plant.recycle * tanks[last, c]
        change[0, c] = (load - through * tanks[0, c]) * per_volume
    for i in range(1, len(tanks)):
        turnover = through / plant.volumes[i]
        for c in range(COMPONENTS):
            change[i, c] = turnover * (tanks[i - 1, c] - tanks[i, c])


@compiled
def run(plant: Plant, start: State, inflow: Stream, step: float, substeps: int) -> Treatment:
    """Treat `inflow`, whose steps last `step` days, by Euler's method.

    Each step is cut into `substeps`, or more in a storm or when the fastest process needs it. The inflow must exceed
    the waste sludge. If a plant is too stiff to follow, its effluent is not a number.
    """
    steps, count = len(inflow.flow), len(plant.volumes)
    tanks, layers = start.tanks.copy(), start.layers.copy()
    change, feed = np.empty((count, COMPONENTS)), np.empty(COMPONENTS)
    work = np.ones((settler.WORK[0], math.ceil(len(layers) / settler.WORK[1]) * settler.WORK[1]))
    effluent = Stream(np.empty(steps), np.zeros((steps, COMPONENTS)))
    wasted, oxygen, nitrogen_gas = np.zeros(COMPONENTS + 1), 0.0, 0.0
    down = (plant.return_sludge + plant.waste_sludge) / plant.area

    for t in range(steps):
        flow = inflow.flow[t]
        effluent.flow[t] = flow - plant.waste_sludge
        up = effluent.flow[t] / plant.area
        for c in range(COMPONENTS):
            feed[c] = inflow.quality[t, c]
        fastest = (settler.GREATEST_VELOCITY + up + down) * len(layers) / settler.DEPTH
        for i in range(count):
            turnover = (flow + plant.return_sludge + plant.recycle) / plant.volumes[i]
            fastest = max(fastest, turnover + asm1.fastest_rate(tanks, i, plant.kinetics))
        if not fastest * step < _MOST_SUBSTEPS:
            effluent.quality[t, 0] = math.nan
            continue
        parts = math.ceil(max(substeps * max(1.0, (up + down) / _CALM), fastest * step))
        dt, weight = step / parts, 1 / parts

        for _ in range(parts):
            _carry(plant, tanks, layers, flow, feed, change)
            for i in range(count):
                dissolved, gas = asm1.react(tanks, i, plant.kinetics, plant.kla[i], plant.saturation, dt, change)
                oxygen += dt * plant.volumes[i] * dissolved
                nitrogen_gas += dt * plant.volumes[i] * gas
            for c in range(COMPONENTS):
                effluent.quality[t, c] += weight * layers[0, c]
                wasted[c] += dt * plant.waste_sludge * layers[len(layers) - 1, c]
            settler.advance(layers, tanks, up, down, dt, work)
            for i in range(count):
                for c in range(COMPONENTS):
                    tanks[i, c] += dt * change[i, c]
            if plant.lumped:
                settler.lump(layers, tanks)

    wasted[WATER] = plant.waste_sludge * step * steps
    return Treatment(effluent, State(tanks, layers), wasted, oxygen, nitrogen_gas)
