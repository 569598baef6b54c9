"""The two counted routes: how often their intervals hold a known truth, and what a large file of replicates costs.

python bench_routes.py coverage
python bench_routes.py 400          so many replicates of 48 years, from CSV to PDF (not on Windows)
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from waterrisk.inputs.plan import read_river
from waterrisk.inputs.supply import example_zone
from waterrisk.methods.daily_generator import end_to_end, fit_generator, month_days
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.design_output import Standards
from waterrisk.methods.plan_risk import Scenarios
from waterrisk.methods.replicates import Replicates, resampled
from waterrisk.methods.response_counts import Counts, ScenarioPath

POOL, TRIALS = 10_000, 200
FLOWS, RNG = read_river(None).flows, np.random.default_rng(1)
GENERATOR = fit_generator(end_to_end(FLOWS.to_array(), FLOWS.years))


def coverage():
    """The truth is the example zone's output on 10,000 replicates. Each trial draws its own from among them."""
    demands = np.linspace(600, 1640, 105)
    pieces = (Replicates(GENERATOR.generate(100, 48, RNG), month_days(4), 4) for _ in range(POOL // 100))
    pool = np.concatenate([piece.count(example_zone(), demands) for piece in pieces], axis=-1) / 48
    today = Scenarios([""], np.ones(1), np.ones((1, 12)), given=False)

    def output(shares, period, event):
        return Response(demands, shares.mean(axis=-1)[None], 0, 0).output(period, event=event)

    def from_replicates(shares, period, event):
        found = output(shares, period, event)
        return found, *resampled(demands, shares, 48, RNG).interval(found, period, event)

    def from_response(shares, period, event):
        shares, size = shares[event, 10::10], shares.shape[-1]
        table = pd.DataFrame({"scenario": "", "event": "failure", "demand": demands[10::10], "years": 48 * size})
        table = table.assign(
            years_with_event=48 * shares.sum(axis=1), standard_error=shares.std(axis=1, ddof=1) / size**0.5
        )
        design = Counts(table, {}, "failure", "", today).design(
            Standards({}, period), ScenarioPath(today, np.ones(1)), 0
        )
        return design.output, *design.interval

    print("route, replicates, event, once in: truth, median error, share held, share with the truth below")
    for route in (from_replicates, from_response):
        for size, event, period in [(400, 2, 500), (400, 2, 200), (400, 1, 10), (100, 2, 500), (20, 2, 100)]:
            truth = output(pool, period, event)
            found, low, high = np.array(
                [route(pool[..., RNG.integers(POOL, size=size)], period, event) for _ in range(TRIALS)]
            ).T
            held = np.mean((low <= truth) & (truth <= high))
            shares = f"{np.median(found) / truth - 1:+.1%}, {held:.0%}, {np.mean(truth < low):.0%}"
            print(f"{route.__name__}, {size}, {event}, {period}: {truth:,.0f}, {shares}", flush=True)


def build(size):
    dates = pd.date_range("1950-04-01", "1998-03-31")
    dates = dates[(dates.month != 2) | (dates.day != 29)].strftime("%Y-%m-%d")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "replicates.csv")
        pieces = [
            np.rint(GENERATOR.generate(100, 48, RNG)).astype(np.int32).reshape(100, -1) for _ in range(size // 100)
        ]
        with path.open("w", encoding="utf-8") as file:
            print("date", *range(1, size + 1), sep=",", file=file)
            for day, date in enumerate(dates):
                flows = np.concatenate([each[:, day] for each in pieces]).tolist()
                print(date, ",".join(map(str, flows)), sep=",", file=file)
        del pieces
        command = [sys.executable, "-m", "waterrisk", "build", "supply_demand_balance", "--out", folder]
        began = time.perf_counter()
        process = subprocess.Popen([*command, "-p", "replicates_file", str(path), "-p", "replicates_unit", "Ml/d"])
        _, status, used = os.wait4(process.pid, 0)
        assert status == 0
        clock, processor = time.perf_counter() - began, used.ru_utime + used.ru_stime
        print(f"{size:,} replicates, {path.stat().st_size / 1e6:.0f} MB: {clock:.0f} s by the clock,")
        print(f"{processor:.0f} s of processor time, {used.ru_maxrss / 1e3:,.0f} MB in the largest process")


if __name__ == "__main__":
    coverage() if sys.argv[1] == "coverage" else build(int(sys.argv[1]))
