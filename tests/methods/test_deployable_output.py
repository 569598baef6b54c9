import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from waterrisk import InputError
from waterrisk.inputs.supply import example_zone, read_flow_years
from waterrisk.methods import deployable_output as output
from waterrisk.methods.daily_generator import end_to_end, fit_generator
from waterrisk.methods.supply import FlowYears, Zone, simulate

ZONE = example_zone()


def rng(seed=1):
    return np.random.default_rng(seed)


@pytest.fixture(scope="module")
def record():
    return read_flow_years(None).flows


@pytest.fixture(scope="module")
def generator(record):
    return fit_generator(end_to_end(record.to_array(), record.years))


@pytest.fixture(scope="module")
def response(record, generator):
    return output.system_response(ZONE, generator, output.trial_demands(ZONE, record), 20_000, rng())


def test_demand_at_the_1_in_200_output_fails_once_in_200_fresh_years(generator, response):
    zone = replace(ZONE, demand=response.output(200))
    chunks = output.synthetic_chunks(generator, 60_000, rng(99))
    failures = sum(simulate(zone, FlowYears.from_array(flow)).failed.sum() for flow in chunks)
    # 300 are expected. The output rests on 100 failures and this count on 300, so one standard error is about 35.
    assert failures == pytest.approx(300, abs=70)


def test_the_fresh_check_catches_outputs_that_are_too_high(generator, response):
    short = replace(response, years=4000, error=response.error * np.sqrt(5))
    assert output.fresh_check(ZONE, generator, short, [20, 50], rng(2))["fresh_agrees"].all()
    wrong = replace(short, demands=1.1 * short.demands)
    assert not output.fresh_check(ZONE, generator, wrong, [20, 50], rng(2))["fresh_agrees"].any()


def test_skipping_safe_years_changes_no_count(generator):
    flow, demands = generator.generate(5, 200, rng()), np.linspace(900, 1600, 15)
    full = simulate(ZONE, FlowYears.from_array(flow.reshape(-1, 365)), demand=demands)
    expected = np.array([full.level >= 1, full.level >= 2, full.failed]).reshape(3, 15, 5, 200).sum(axis=-1)
    assert expected[-1].sum() > 100
    assert output.count_events(ZONE, flow, demands, 4).tolist() == expected.tolist()


def test_the_simulation_interval_is_near_the_binomial_one(response):
    at = np.abs(response.frequency[0, -1] - 0.01).argmin()
    chance = response.frequency[0, -1, at]
    assert 0.8 < response.error[0, -1, at] / np.sqrt(chance * (1 - chance) / 20_000) < 1.6
    low, high = response.interval(100)
    assert low < response.output(100) < high


def test_a_recorded_drought_has_its_output_on_paper():
    flow = np.full((12, 365), 1000.0)
    flow[3, 50:150], flow[7, 50:250] = 20, 60
    zone = Zone(capacity=6000, emergency_storage=1000, demand=1, groundwater=5)
    worst = output.historical_outputs(zone, FlowYears.from_array(flow), 2)
    assert worst["year"].tolist() == [4, 8]
    assert worst["output"].tolist() == pytest.approx([20 + 5 + 5000 / 100, 60 + 5 + 5000 / 200], rel=1e-5)


def test_the_network_caps_the_output(record, generator):
    zone = replace(ZONE, network_capacity=500)
    found = output.system_response(zone, generator, output.trial_demands(zone, record), 1000, rng())
    assert found.output(100) == pytest.approx(500)


def test_a_river_that_dries_up_gives_exactly_nothing_without_storage():
    flow = np.full((20, 365), 100.0)
    flow[:, 122:153] = 0
    zone, generator = Zone(0, 0, 1), fit_generator(flow)
    found = output.system_response(zone, generator, [0, 0.001, 1, 100], 1000, rng())
    assert found.output(100) == 0 and output.fresh_check(zone, generator, found, [100], rng())["fresh_agrees"].all()


def test_halving_the_river_and_the_zone_halves_the_output(record, generator):
    whole, half = Zone(60_000, 0, 1), Zone(30_000, 0, 1)
    demands = output.trial_demands(whole, record)
    first = output.system_response(whole, generator, demands, 1000, rng())
    second = output.system_response(half, generator, demands / 2, 1000, rng(), np.full((1, 12), 0.5))
    assert second.output(50) == pytest.approx(first.output(50) / 2)


def test_a_longer_record_narrows_the_interval(generator, response):
    response = replace(response, years=2000)
    short, long = (
        output.output_table(response, [50], output.refitted_outputs(ZONE, generator, years, response, [50], 10, rng()))
        for years in (25, 400)
    )
    widths = [(table["record_high"] - table["record_low"]).item() for table in (short, long)]
    assert 1.5 < widths[0] / widths[1] < 6  # √16 upwards and its root downwards, with the noise of ten refits


def test_memory_does_not_grow_with_the_years(generator):
    output.system_response(ZONE, generator, [1000], 1000, rng())  # compiles
    tracemalloc.start()
    output.system_response(ZONE, generator, [1000], 100_000, rng())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25_000 * 365 * 8  # two to four chunks of 5,000 years, as the threads happen to run


def test_the_number_of_cores_changes_nothing(generator, monkeypatch):
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(output, "cores", lambda cores=cores: cores)
        climates = [[1.0] * 12, [0.8] * 12]
        found.append(output.system_response(ZONE, generator, [1000, 1300], 16_000, rng(), climates).frequency)
    assert found[0].all() and (found[0] == found[1]).all()


def test_a_climate_midway_between_two_close_ones_has_the_outputs_of_its_own_run(generator, response, monkeypatch):
    monkeypatch.setattr(output, "_SHORT_RUN", 0)

    def outputs(*factors):
        found = output.system_response(ZONE, generator, response.demands, 5000, rng(), np.outer(factors, np.ones(12)))
        return [found.output(period, 1, event) for event, period in enumerate((5, 10, 50))]

    run = outputs(1, 0.88)
    assert outputs(1, 0.88, 0.76) == pytest.approx(run, rel=0.01) and outputs(1, 0.88, 0.76) != run
    assert outputs(1.2, 0.88, 0.56) == run  # too far apart, so it is run


def test_absurd_sizes_are_refused(generator):
    with pytest.raises(InputError, match="synthetic_years"):
        output.system_response(ZONE, generator, [1000], 10**9, rng())
