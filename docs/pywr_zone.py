"""An invented zone in pywr: two reservoirs, a licensed river abstraction and groundwater. Units are Ml and Ml/d.

Run it in an environment of its own, as pywr.md describes. It does not use waterrisk.

    python pywr_zone.py ladder storage.csv    the total storage at each of a ladder of demands
    python pywr_zone.py check 105             the years that fail at one demand, on fresh flows
"""

import sys

import numpy as np
import pandas as pd
from pywr import parameters
from pywr.core import Model, Scenario
from pywr.nodes import AggregatedStorage, AnnualVirtualStorage, Input, Link, Output, Storage
from pywr.parameters.control_curves import ControlCurveParameter
from pywr.recorders import NumpyArrayStorageRecorder

DEMANDS = [88, 96, 102, 108, 114, 122, 132]
WEEKS = pd.date_range("1950-04-01", "1998-03-31", freq="7D")  # 48 years from April
CAPACITY, BAN, EMERGENCY = 24_000, 10_800, 4_800  # of the two reservoirs together


def wetness(replicates: int, seed: int) -> np.ndarray:
    """Invented flows with a mean near 1, by week and replicate: a season, a slow swing and a quick one."""
    rng, memory = np.random.default_rng(seed), np.array([[0.97], [0.5]])
    swings, flows = rng.standard_normal((2, replicates)), []
    for day in WEEKS.day_of_year:
        swings = memory * swings + np.sqrt(1 - memory**2) * rng.standard_normal(swings.shape)
        flows.append(np.exp(0.8 * np.cos(2 * np.pi * (day - 20) / 365) + 0.4 * swings.sum(axis=0) - 0.3))
    return np.array(flows)


def storage(demands: list[float], replicates: int, seed: int) -> pd.DataFrame:
    """Run the zone by the week, from full, for each demand and replicate."""
    model = Model(start=WEEKS[0], end=WEEKS[-1], timestep=7)
    ladder = Scenario(model, "demand", size=len(demands), ensemble_names=[f"{each:g}" for each in demands])
    weather, flows = Scenario(model, "replicate", size=replicates), wetness(replicates, seed)

    def source(name: str, flow: np.ndarray) -> Input:
        return Input(model, name, max_flow=parameters.ArrayIndexedScenarioParameter(model, weather, flow))

    stream = source("stream", 70 * flows)
    river = source("river", np.maximum(300 * flows - 100, 0))  # above a hands-off flow of 100
    upland = Storage(model, "upland", max_volume=14_000, initial_volume=14_000, cost=-20)
    lowland = Storage(model, "lowland", max_volume=10_000, initial_volume=10_000, cost=-10)
    both = AggregatedStorage(model, "storage", storage_nodes=[upland, lowland])
    pump = Link(model, "pump", max_flow=150)
    AnnualVirtualStorage(model, "licence", nodes=[pump], max_volume=32_000, initial_volume=32_000, reset_month=4)
    wells = Input(model, "groundwater", max_flow=25, cost=-5)

    ban = ControlCurveParameter(model, both, [parameters.ConstantParameter(model, BAN / CAPACITY)], [1, 0.9])
    wanted = [parameters.ConstantScenarioParameter(model, ladder, demands), ban]
    town = Output(model, "town", max_flow=parameters.AggregatedParameter(model, wanted, agg_func="product"), cost=-100)
    for start, end in [
        (stream, upland),
        (river, pump),
        (pump, lowland),
        (upland, town),
        (lowland, town),
        (wells, town),
    ]:
        start.connect(end)
    NumpyArrayStorageRecorder(model, both, name="storage")
    model.run()
    return model.to_dataframe()


if __name__ == "__main__":
    task, value = sys.argv[1:]
    if task == "ladder":
        storage(DEMANDS, replicates=600, seed=1).round().astype(int).to_csv(value)
    else:
        lowest = storage([float(value)], replicates=1600, seed=2).groupby(WEEKS.year - (WEEKS.month < 4)).min()
        failed = (lowest < EMERGENCY).sum()
        margin = 1.96 * failed.std() * len(failed) ** 0.5
        print(f"{failed.sum()} of {lowest.size:,} years fail, give or take {margin:.0f} (95%, by whole replicates)")
