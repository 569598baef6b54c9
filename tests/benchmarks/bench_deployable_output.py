"""Is deployable output unbiased, and does its interval from the synthetic years hold the truth nine times in ten?

The true river is the generator fitted to the example record, and 400,000 of its years give the true outputs. Five
seeds at the report's 200,000 years should then give 1 in 500 outputs within 2% of each other.
"""

from dataclasses import replace

import numpy as np

from waterrisk.inputs.supply import example_zone, read_flow_years
from waterrisk.methods import deployable_output as output
from waterrisk.methods import plan_risk
from waterrisk.methods.daily_generator import end_to_end, fit_generator
from waterrisk.methods.supply import FlowYears, simulate

PERIODS = [100, 200, 500]
RUNS = 30


def main():
    rng, zone, record = np.random.default_rng(2), example_zone(), read_flow_years(None).flows
    river = fit_generator(end_to_end(record.to_array(), record.years))
    demands = output.trial_demands(zone, record)
    truth = output.system_response(zone, river, demands, 400_000, rng)
    true = np.array([truth.output(period) for period in PERIODS])
    print(f"Return periods {PERIODS}: true outputs {true.round()} Ml/d")

    at_200 = replace(zone, demand=truth.output(200))
    fresh = output.synthetic_chunks(river, 400_000, rng)
    failures = sum(simulate(at_200, FlowYears.from_array(flow)).failed.sum() for flow in fresh)
    print(f"The 1 in 200 output fails in {failures:,} of 400,000 fresh years: 1 in {400_000 / failures:.0f}")

    runs = [output.system_response(zone, river, demands, 20_000, rng) for _ in range(RUNS)]
    found = np.array([[run.output(period) for period in PERIODS] for run in runs])
    low, high = np.array([[run.interval(period) for period in PERIODS] for run in runs]).transpose(2, 0, 1)
    held = ((low <= true) & (true <= high)).sum(axis=0)
    print(f"{RUNS} runs of 20,000 years: bias {(found - true).mean(0).round()}, sd {found.std(0).round()}, held {held}")

    streams = [plan_risk.streams(seed)(5) for seed in range(1, 6)]  # as in the report
    seeds = np.array([output.system_response(zone, river, demands, 200_000, each).output(500) for each in streams])
    print(f"Five seeds of 200,000 years: {seeds.round()} Ml/d, which differ by {np.ptp(seeds) / seeds.min():.1%}")
    assert np.ptp(seeds) < 0.02 * seeds.min()


if __name__ == "__main__":
    main()
