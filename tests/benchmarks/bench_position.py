"""Does scaling past years forecast better than the study's dry or wet split, and does its band hold the truth?

    WATERRISK_SAMPLES=FOLDER python tests/benchmarks/bench_position.py

Each river feeds a reservoir that draws four fifths of the median inflow, for six months from each month of the year.
Every year is forecast from the others. The first seven rivers chose the method, so only the rest can test it.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from waterrisk.inputs.inflow import read_inflow
from waterrisk.methods import likeness, position
from waterrisk.methods.futures import Case, Horizon, past_years
from waterrisk.methods.reservoir import Reservoir, Stage, System
from waterrisk.resources import example_file

SAMPLES = Path(os.environ["WATERRISK_SAMPLES"])
RIVERS = {
    "Tippecanoe": (SAMPLES / "usgs-03331500-tippecanoe.rdb", None, None),
    "Wildcat": (SAMPLES / "usgs-03335000-wildcat.rdb", None, None),
    "USGS 10011500": (SAMPLES / "usgs-10011500-ice.rdb", None, None),
    "iRONS": (SAMPLES / "irons-inflow.csv", "Ml/d", None),
    "resX": (SAMPLES / "resx-monthly-inflow.csv", "Mm3", None),
    "Occoquan": (None, None, None),
    "Thames": (example_file("thames/kingston-daily-flow.csv"), "m3/s", None),
    "USGS 14064500": (SAMPLES / "usgs-14064500-monthly.rdb", None, 1944),
}


def case_on(inflow, month):
    plan = position.Plan(0, 0, month, 6)
    years = past_years(Horizon.of(plan), inflow)
    draw = 0.8 * np.median(years.monthly.mean(axis=1))
    system = System(Reservoir(6 * draw), [Stage("Low", draw)])
    case = Case(system, plan, years, "Low").but(initial_storage=4 * draw, production=draw / 30.4)
    return case, position.antecedent_inflow(inflow, years.names)


def rivers():
    rows = []
    for name, (path, unit, first) in RIVERS.items():
        inflow = read_inflow(path, unit, max_gap_days=366, first_year=first).volumes
        rows += [likeness.hindcast(*case_on(inflow, m)).forecasts.assign(river=name) for m in range(1, 13)]
    every = pd.concat(rows, ignore_index=True)
    indiana = every[every["river"].isin(["Tippecanoe", "Wildcat"]) & (every["start"].dt.month >= 7)]
    groups = {**dict(list(every.groupby("river", sort=False))), "All": every, "Indiana, July on": indiana}
    groups["All, worst tenth"] = every[every["outcome"] == 0.1]
    scores = pd.concat({name: likeness.Hindcast(group).scores for name, group in groups.items()}).unstack()
    print(scores.iloc[:, :-2].drop(columns=("skill", "all")).round(3).to_string())
    print(likeness.Hindcast(every).reliability.round(3))


def coverage(trials=400, years=50, link=0.6):
    """Log-normal rivers with a known link from month to month, whose true chance can be simulated."""
    rng, held = np.random.default_rng(1), []
    months = pd.date_range("1950", periods=12 * years, freq="MS")
    for _ in range(trials):
        logs = signal.lfilter([np.sqrt(1 - link**2)], [1, -link], rng.normal(size=len(months)))
        case, before = case_on(pd.Series(np.exp(logs), months), 7)
        now = rng.uniform(-2.3, 0)
        shocks = rng.normal(size=(20_000, 6))
        future = signal.lfilter([np.sqrt(1 - link**2)], [1, -link], shocks) + now * link ** np.arange(1, 7)
        storage, lowest, full = case.plan.initial_storage, np.inf, case.system.reservoir.capacity
        for flows, days in zip(np.exp(future).T, case.futures.lengths[0], strict=True):
            storage = np.minimum(storage + flows - case.plan.production * days, full)
            lowest = np.minimum(lowest, storage)
        level = np.quantile(lowest, 0.1)
        alike = case.but(futures=likeness.scaled(case.futures, before, np.exp(now)).futures)
        found = position.chance(alike.lowest, level, weights=alike.futures.weights)
        held.append((found["smoothed"], found["low"] <= 0.1 <= found["high"], found["high"] < 0.1))
    print("A true chance of 10%: mean given {:.3f}, in the 68% band {:.2f}, above it {:.2f}".format(*np.mean(held, 0)))


if __name__ == "__main__":
    rivers()
    coverage()
