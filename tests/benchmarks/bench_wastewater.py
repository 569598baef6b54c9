"""The wastewater model: ten years of rain, refinement in three towns, the cost of a design, and bsm2-python.

Name any of `decade`, `towns`, `designs` and `fortnight` to run only those. The last needs bsm2-python, which supplies
the dry-weather influent. All take a few minutes. Times are CPU times unless marked.
"""

import itertools
import resource
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from waterrisk.inputs.wastewater import read_spell
from waterrisk.methods.resilience import MEASURES, Criteria
from waterrisk.methods.wastewater import activated_sludge, counts, options, permits, verification
from waterrisk.methods.wastewater.model import Model
from waterrisk.methods.wastewater.streams import NAMES, PARTICULATE, SOLIDS, Stream
from waterrisk.methods.wastewater.study import Study
from waterrisk.methods.wastewater.system import DECISIONS, Design, Town, design_ranges


def their_plant(influent, start, step):
    """bsm2-python's open-loop BSM1 in the state `start`, so that the two begin alike."""
    from bsm2_python import BSM1OL

    bsm1 = BSM1OL(influent, timestep=step)
    plant, flow = verification.BSM1, verification.BSM1_FLOW

    def vector(components, rate):
        return np.concatenate([components, [components @ SOLIDS, rate, 15], np.zeros(5)])

    for number, tank in enumerate(start.tanks, 1):
        getattr(bsm1, f"reactor{number}").y0 = vector(tank, flow + plant.return_sludge + plant.recycle)
    layers = [*start.layers[:, PARTICULATE == 0].T, start.layers @ SOLIDS, np.full(10, 15.0), np.zeros(30)]
    bsm1.settler.ys0 = np.concatenate(layers)
    bsm1.ys_out, bsm1.y_out5_r = vector(start.layers[-1], plant.return_sludge), vector(start.tanks[-1], plant.recycle)
    return bsm1


def fortnight():
    from bsm2_python import bsm1_base

    influent = np.loadtxt(f"{bsm1_base.path_name}/data/dryinfluent.csv", delimiter=",", encoding="utf-8-sig")
    influent[:, 0] = np.arange(len(influent)) / 96 - 1e-9 * (influent[:, 0] > 0)  # the file's times are rounded
    rows, start = len(influent) - 1, verification.bsm1_steady_state()
    inflow = Stream(influent[:rows, 15].copy(), influent[:rows, 1:14].copy())

    def theirs(substeps, count=rows):
        bsm1 = their_plant(influent, start, 1 / 96 / substeps)
        began = time.process_time()
        for step in range(count * substeps - 1):
            bsm1.step(step)
        spent = time.process_time() - began
        return bsm1.ys_eff_all[: (count - 1) * substeps, :14].reshape(count - 1, substeps, 14).mean(axis=1), spent

    def ours(plant=verification.BSM1):
        began = time.process_time()
        effluent = activated_sludge.run(plant, start, inflow, 1 / 96, 15).effluent.quality[:-1]
        return np.column_stack([effluent, effluent @ SOLIDS]), time.process_time() - began

    theirs(15, 2), ours()  # compile both
    slow, fast = theirs(15)[1], np.median([ours()[1] for _ in range(21)])
    print(f"BSM1 fortnight in steps of a minute: bsm2-python {slow:.1f} s, waterrisk {1000 * fast:.1f} ms")
    print(f"{slow / fast:,.0f} times as fast")

    # Their units exchange flows once a step, which is an error in proportion to it, so the reference has a shorter one.
    expected = theirs(60)[0]
    mean = expected.mean(axis=0)
    table = {"their mean": mean, "their peak": expected.max(axis=0)}
    for name, lumped in (("BSM1", True), ("conserving", False)):
        gap = 100 * (ours(verification.BSM1._replace(lumped=lumped))[0] - expected) / mean
        table[f"{name}: mean"], table[f"{name}: rms"] = gap.mean(axis=0), np.sqrt((gap**2).mean(axis=0))
        table[f"{name}: most"] = np.abs(gap).max(axis=0)
    print("\nEffluent in 15-minute means, against theirs in steps of 15 s, as % of their mean. Ours has BSM1's")
    print("settler, and then the one that the report uses, which conserves each component.")
    print(pd.DataFrame(table, index=[*NAMES, "TSS"]).round(4).to_string())


def designs(count=40):
    spell, town, base = read_spell(None), Town(), Design()
    ranges = design_ranges(town, base, {})

    def study(step, **settings):
        result = Study(Model(town, spell.values.to_numpy(), spell.step_minutes, step), Criteria(), base, **settings)
        result.assess(base)
        return result

    single, shared = study(5, threads=1), study(5)
    cpu, wall = time.process_time(), time.perf_counter()
    scores = single.sample(ranges, count, 1)
    cpu, wall = (time.process_time() - cpu) / len(scores), time.perf_counter() - wall
    began = time.perf_counter()
    shared.sample(ranges, count, 1)
    gain = wall / (time.perf_counter() - began)
    print(f"\nA design: {cpu:.3f} s of one core. {shared.threads} threads are {gain:.2f} times as fast by the clock.")

    moved = (study(2.5).sample(ranges, count, 1)[list(MEASURES)] - scores[list(MEASURES)]).abs()
    summary = {"median": moved.median(), "most": moved.max(), "over 0.01": (moved > 0.01).sum()}
    print(f"\nChange on halving the step, in {len(scores)} designs:\n{pd.DataFrame(summary).round(4)}")

    full = pd.DataFrame([single.assess(options.design_of(row)).scores() for _, row in scores.iterrows()])
    compared = [*MEASURES, "first_failure_percent"]
    print(f"\nGreatest change on running every level of growth:\n{(full[compared] - scores[compared]).abs().max()}")

    every = list(itertools.product(*ranges.values()))
    picked = np.random.default_rng(1).choice(len(every), 2 * count, replace=False)
    corners = shared.score({str(at): Design(**dict(zip(DECISIONS, every[at], strict=True))) for at in picked})
    print(f"\n{(corners['problem'] != '').sum()} of {len(corners)} corners of the ranges do not converge.")


def synthetic_years(path, years):
    """Write rain in 15-minute steps: 150 triangular storms a year, of random depth and length, and about 650 mm."""
    random, times = np.random.default_rng(1), pd.date_range("2010-01-01", f"{2010 + years}-01-01", freq="15min")[:-1]
    rain = np.zeros(len(times))
    for start in random.integers(0, len(rain) - 100, 150 * years):
        shape = np.bartlett(random.integers(6, 80))
        rain[start : start + len(shape)] += random.exponential(4.3) * shape / shape.sum()
    pd.DataFrame({"time": times, "rain (mm)": rain.round(3)}).to_csv(path, index=False)


def decade():
    with tempfile.TemporaryDirectory() as folder:
        synthetic_years(path := Path(folder, "rain.csv"), 10)
        began = time.process_time()
        spell = read_spell(path)
    read = time.process_time()
    study = Study(Model(Town(), spell.values.to_numpy(), spell.step_minutes), Criteria(), Design())
    limits = permits.river_limits([], Criteria()) + permits.effluent_limits([], assume=True)
    found = counts.count(study, spell.whole_record, limits)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"Ten years: {read - began:.1f} s to read, {time.process_time() - read:.1f} s to run, {memory:.0f} MB at most"
    )
    print(found.table.round(2).to_string())


def towns():
    spell, fixed = read_spell(None), ("throttle", "inlet_limit", "kla")
    for size, width in ((0.05, 2), (1, 10), (10, 35)):
        scaled = ("dry_weather_flow", "paved_area", "primary_volume", "river_flow")
        town = Town(river_width=width, **{name: size * getattr(Town(), name) for name in scaled})
        design = Design(**{name: size * value for name, value in asdict(Design()).items() if name not in fixed})
        models = (Model(town, spell.values.to_numpy(), spell.step_minutes, refinement=each) for each in (1, 4, 16))
        lowest = ", ".join(f"{model.series(design, [0])[0][0].min():.3f}" for model in models)
        print(f"{size:g} times the example: lowest oxygen {lowest} mg/l at refinements of 1, 4 and 16")


if __name__ == "__main__":
    for part in (decade, towns, designs, fortnight):  # the first is measured before the others have used any memory
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
