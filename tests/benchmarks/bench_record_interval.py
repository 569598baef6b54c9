"""How often does the record's 90% interval for deployable output hold the truth?

Each trial invents a river of one of five kinds, none of them the generator's, and a reservoir on it. One record of 30
to 100 years is analysed as a user's would be, and 30,000 years of the river itself give the truth.

    python tests/benchmarks/bench_record_interval.py [--first 1000] [--rivers 200] [--refits 10] [--keep trials.jsonl]

Rivers 0 to 157 chose the interval's rule, so only others can test it. `--keep` stores each trial's refits, and reuses
those already there: another rule can then be tried in seconds.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from waterrisk.methods import deployable_output as output
from waterrisk.methods.daily_generator import fit_generator, month_days
from waterrisk.methods.output_error import from_refits
from waterrisk.methods.supply import FlowYears, Zone

PERIODS = [20, 100, 200, 500]
KINDS = ["log-normal", "chalk", "rain and soil", "snowmelt", "arid"]
WAVE = np.cos((np.arange(12) + 2.5) * np.pi / 6)  # from April, and highest in midwinter
SETTLING = 10  # years


def persistent(rng, shape, link):
    """Standard normal values along the last axis, each correlated with the one before."""
    return signal.lfilter([np.sqrt(1 - link**2)], [1, -link], rng.normal(size=shape))


class River:
    """A known river, whose character is set by three numbers from 0 to 1."""

    first_month = 4

    def __init__(self, kind, rng):
        self.kind, self.character, self.scale = kind, rng.random(3), 1.0
        self.scale = 1000 / self.monthly(10, 100, rng).mean()

    def monthly(self, traces, years, rng):
        a, b, c = self.character
        shape, wave = (traces, 12 * (years + SETTLING)), np.tile(WAVE, years + SETTLING)
        if self.kind == "log-normal":
            flow = np.exp((0.3 + 0.6 * a) * wave + (0.35 + 0.35 * b) * persistent(rng, shape, 0.5 + 0.35 * c))
        elif self.kind == "chalk":  # a slow store, whose memory outlasts the generator's
            slow, quick = persistent(rng, shape, 0.93 + 0.05 * a), persistent(rng, shape, 0.6)
            flow = np.exp(0.35 * wave + (0.15 + 0.15 * b) * slow + (0.2 + 0.1 * c) * quick)
        elif self.kind == "rain and soil":  # rain fills the soil, and what spills drains quickly or slowly
            net = rng.gamma(4, (60 + 40 * a) / 4, shape) - 42 * (1 - 0.9 * wave)
            spill, soil = np.empty(shape), np.zeros(traces)
            for month in range(shape[1]):
                soil = np.maximum(soil + net[:, month], -60 - 90 * b)
                spill[:, month], soil = np.maximum(soil, 0), np.minimum(soil, 0)
            flow = 0.4 * spill + 0.6 * signal.lfilter([0.1 + 0.2 * c], [1, -0.9 + 0.2 * c], spill)
        elif self.kind == "snowmelt":  # one winter's snow sets the whole year
            snow = np.exp((0.2 + 0.25 * a) * persistent(rng, (traces, years + SETTLING), 0.35 * b)).repeat(12, axis=1)
            melt = np.tile([1, 5, 7, 2.5, 1, 0.6, 0.5, 0.4, 0.35, 0.3, 0.3, 0.4], years + SETTLING)
            flow = melt * snow ** (0.5 + 0.5 * (melt >= 1)) * np.exp((0.15 + 0.15 * c) * persistent(rng, shape, 0.4))
        else:  # often dry for months
            flow = np.maximum(0.7 * a * wave + persistent(rng, shape, 0.3 + 0.35 * b) + 0.6 + 0.6 * c, 0) ** 2
        return self.scale * flow[:, 12 * SETTLING :].reshape(traces, years, 12)

    def generate(self, traces, years, rng):
        return np.repeat(self.monthly(traces, years, rng), month_days(4), axis=-1)


def trial(number, refits):
    rng = np.random.default_rng(number)
    river, years = River(KINDS[number % len(KINDS)], rng), int(rng.integers(30, 101))
    capacity = 1000 * np.exp(rng.uniform(np.log(20), np.log(300)))  # 20 to 300 days of mean flow
    zone = Zone(capacity, 0.15 * capacity, 1, pump_capacity=rng.uniform(1000, 3000), hands_off_flow=rng.uniform(0, 150))
    record = river.generate(1, years, rng)[0]
    fitted, demands = fit_generator(record), output.trial_demands(zone, FlowYears.from_array(record))
    truth = output.system_response(zone, river, demands, 30_000, rng)
    response = output.system_response(zone, fitted, demands, 15_000, rng)
    return {
        "number": number,
        "kind": river.kind,
        "years": years,
        "true": [truth.output(period) for period in PERIODS],
        "found": [response.output(period) for period in PERIODS],
        "refitted": output.refitted_outputs(zone, fitted, years, response, PERIODS, refits, rng).tolist(),
    }


def judged(row):
    """For each return period, whether the truth is below the interval, which is the unsafe side, in it, or above it."""
    low, high = from_refits(PERIODS, np.array(row["refitted"])[:, None]).interval(row["found"], PERIODS)
    side = np.select([np.array(row["true"]) < low, np.array(row["true"]) > high], ["below", "above"], "held")
    return pd.DataFrame({"kind": row["kind"], "period": PERIODS, "truth": side})


def main():
    parser = argparse.ArgumentParser()
    for name, default in (("first", 1000), ("rivers", 200), ("refits", 10)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--keep", type=Path)
    args = parser.parse_args()
    lines = args.keep.read_text(encoding="utf-8").splitlines() if args.keep and args.keep.exists() else []
    rows = {row["number"]: row for row in map(json.loads, lines)}
    numbers = range(args.first, args.first + args.rivers)
    for number in numbers:
        if number not in rows:
            rows[number] = trial(number, args.refits)
            if args.keep:
                with args.keep.open("a", encoding="utf-8") as file:
                    print(json.dumps(rows[number]), file=file)
    table = pd.concat([judged(rows[number]) for number in numbers], ignore_index=True)
    design = table[table["period"] == 500]
    print(pd.crosstab(table["period"], table["truth"]), pd.crosstab(design["kind"], design["truth"]), sep="\n\n")
    held = (design["truth"] == "held").mean()
    print(f"\nThe 90% interval at 1 in 500 holds the truth for {held:.1%} of {len(design)} rivers")
    assert 0.88 <= held <= 0.93


if __name__ == "__main__":
    main()
