"""The activated-sludge stage: mixed tanks in series and a settler, joined by return sludge and an internal recycle."""

import math
from typing import NamedTuple

import numpy as np

from waterrisk.methods._fours import four, fours, total
from waterrisk.methods.wastewater import _tanks, asm1, settler
from waterrisk.methods.wastewater._compile import compiled
from waterrisk.methods.wastewater.streams import COMPONENTS, SALK, WATER, Stream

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


@compiled
def run(plant: Plant, start: State, inflow: Stream, step: float, substeps: int) -> Treatment:
    """Treat `inflow`, whose steps last `step` days, by Euler's method.

    Each step is cut into `substeps`, or more in a storm or when the fastest process needs it. The inflow must exceed
    the waste sludge. If a plant is too stiff to follow, its effluent is not a number.
    """
    steps, foot = len(inflow.flow), len(start.layers) - 1
    sizes, tanks, change = _tanks.sizes(plant), _tanks.abreast(start.tanks), _tanks.abreast(start.tanks)
    layers, feed = np.empty((foot + 1, COMPONENTS)), np.empty(COMPONENTS)  # a known width makes them quicker to index
    for i, c in np.ndindex(*layers.shape):
        layers[i, c] = start.layers[i, c]
    work = np.ones((settler.WORK[0], math.ceil(len(layers) / settler.WORK[1]) * settler.WORK[1]))
    effluent, wasted = Stream(np.empty(steps), np.zeros((steps, COMPONENTS))), np.zeros(COMPONENTS + 1)
    oxygen = nitrogen_gas = four(0, 0, 0, 0)
    held, rates, last = _tanks.by_fours(tanks), _tanks.by_fours(change), _tanks.last(plant, tanks)
    wide, leaving, wasting = fours(layers), fours(effluent.quality), fours(wasted)
    down = (plant.return_sludge + plant.waste_sludge) / plant.area

    for t in range(steps):
        flow = inflow.flow[t]
        effluent.flow[t] = flow - plant.waste_sludge
        up = effluent.flow[t] / plant.area
        for c in range(COMPONENTS):
            feed[c] = inflow.quality[t, c]
        fastest = (settler.GREATEST_VELOCITY + up + down) * len(layers) / settler.DEPTH
        fastest = max(fastest, _tanks.fastest(plant, sizes, tanks, flow))
        if not fastest * step < _MOST_SUBSTEPS:
            effluent.quality[t, 0] = math.nan
            continue
        parts = math.ceil(max(substeps * max(1.0, (up + down) / _CALM), fastest * step))
        dt, weight = step / parts, 1 / parts

        for _ in range(parts):
            dissolved, gas = _tanks.process(plant, sizes, tanks, layers, flow, feed, dt, change)
            oxygen, nitrogen_gas = oxygen + dt * dissolved, nitrogen_gas + dt * gas
            for c in range(0, SALK, 4):
                leaving[t, c] += weight * wide[0, c]
                wasting[c] += dt * plant.waste_sludge * wide[foot, c]
            effluent.quality[t, SALK] += weight * layers[0, SALK]
            wasted[SALK] += dt * plant.waste_sludge * layers[foot, SALK]
            if len(layers) == settler.LAYERS:  # a count that is known to the compiler is much faster
                settler._advance(layers, settler.LAYERS, last, up, down, dt, work)
            else:
                settler.advance(layers, last, up, down, dt, work)
            for i in range(len(held)):
                for c in range(COMPONENTS):
                    held[i, c] += dt * rates[i, c]
            if plant.lumped:
                settler.lump(layers, last)

    wasted[WATER] = plant.waste_sludge * step * steps
    end = np.empty(start.tanks.shape)
    for i, c in np.ndindex(*end.shape):
        end[i, c] = tanks[i // 4, c, i % 4]
    return Treatment(effluent, State(end, layers), wasted, total(oxygen), total(nitrogen_gas))
