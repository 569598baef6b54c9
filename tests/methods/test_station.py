import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from tests.benchmarks.bench_markov import assets_of, events, solved, unequal, whole_chain
from waterrisk import InputError
from waterrisk.methods import fault_risk, markov, station_findings
from waterrisk.methods import station as stations
from waterrisk.methods.fault_models import YEAR

BUSY = assets_of([20, 12, 7, 5], [30, 20, 40, 10], [48, 24, 36, 100])


def outcomes(*arguments):
    return fault_risk.outcomes(stations.chain(stations.station(*arguments)), 1)


def service(*arguments):
    station = stations.station(*arguments)
    return station_findings.service(station, stations.importance(station))


@pytest.mark.parametrize(("count", "needed"), [(1, 1), (3, 2), (20, 17)])
def test_like_assets_follow_the_binomial_distribution(count, needed):
    found = outcomes(assets_of([0.1] * count, 4, 48), needed * 0.1)
    working = stats.binom(count, 1 / (1 + 4 * 2 / YEAR))
    assert found["p_up"] == pytest.approx(working.sf(needed - 1), rel=1e-10)
    assert found["p_complete"] == pytest.approx(working.pmf(0), rel=1e-10, abs=0)
    assert found["risk_partial"] == pytest.approx(sum(working.pmf(k) * (1 - k / needed) for k in range(1, needed)))


def test_one_crew_gives_the_machine_repair_formula():
    weights = np.array([math.perm(6, out) * (20 * 2 / YEAR) ** out for out in range(7)])
    assert outcomes(assets_of([1] * 6, 20, 48), 4, 0, 1)["p_up"] == pytest.approx(weights[:3].sum() / weights.sum())


@pytest.mark.parametrize(("count", "crews", "error"), [(4, 1, 1e-9), (5, None, 1e-9), (7, 2, 0.02)])
def test_it_agrees_with_the_whole_matrix(count, crews, error):
    station = stations.station(unequal(count), 30, 0, crews)
    rates, found = whole_chain(station), fault_risk.outcomes(stations.chain(station), 1)
    steady = markov.steady_state(rates)
    np.testing.assert_allclose(station.probability, steady, rtol=1e-10)
    assert found["risk_partial"] + found["risk_complete"] == pytest.approx(steady @ station.loss, rel=1e-10, abs=0)
    wait = markov.mean_time_to_reach(rates, 0, np.arange(2**count) == 2**count - 1)
    assert found["mean_days_to_complete_fault"] == pytest.approx(wait, rel=error)


def test_a_tank_rides_out_the_repairs_that_are_shorter_than_it():
    found = outcomes(assets_of([10], 4, 48), 10, 24)
    assert found["p_complete"] == pytest.approx(8 / (8 + YEAR) * math.exp(-0.5))
    assert found["mean_days_to_complete_fault"] == pytest.approx((YEAR / 4 + 2) * math.exp(0.5) - 2)


def test_the_tank_agrees_with_a_matrix_exponential():
    station = stations.station(BUSY, 30, 10, 2)
    short = station.loss > 0
    draining = markov.generator(whole_chain(station))[short][:, short] / station.loss[short, None]
    np.testing.assert_allclose(station.dry[short], linalg.expm(draining * 10 / 24).sum(axis=1), rtol=1e-9)


def test_following_fewer_combinations_only_overstates_the_volume(monkeypatch):
    whole = service(unequal(8), 90, 12)
    monkeypatch.setattr(stations, "_FOLLOWED", 12)
    part, station = service(unequal(8), 90, 12), stations.station(unequal(8), 90, 12)
    assert whole.volume < part.volume < service(unequal(8), 90).volume
    assert part.tank_understated and not whole.tank_understated
    assert solved(station)[1] == pytest.approx(part.volume)


@pytest.mark.parametrize(("hours", "crews"), [(0, 4), (0, 1), (8, 2)])
def test_it_agrees_with_an_event_simulation(hours, crews):
    simulated = events(BUSY, 30, 300 * YEAR, hours, crews)
    np.testing.assert_allclose(solved(stations.station(BUSY, 30, hours, crews)), simulated, rtol=0.05)


def test_an_asset_matters_by_what_is_saved_when_it_never_fails():
    table = stations.importance(stations.station(BUSY, 30, 0, 1))
    for row in table.itertuples():
        sound = BUSY.assign(failures_per_year=BUSY["failures_per_year"].mask(BUSY["asset"] == row.asset, 1e-6))
        assert row.volume_saved == pytest.approx(service(BUSY, 30, 0, 1).volume - service(sound, 30, 0, 1).volume, 1e-5)
    assert service(BUSY, 30).leaders == ["P1"] and service(assets_of([1] * 3, 4, 48), 2).all_alike


def test_a_tank_that_spare_capacity_cannot_refill_is_a_doubt():
    assert service(assets_of([10], 4, 48), 10, 6).never_refills
    assert not service(assets_of([20], 4, 48), 10, 6).slow_refill
    assert not service(assets_of([10], 4, 48), 10).slow_refill


def test_the_order_of_repairs_is_a_doubt_only_where_a_queue_would_lose_more():
    unlike, like = assets_of([10, 10], 30, [8, 80]), assets_of([10, 10], 30, 40)
    for assets, matters in ((unlike, True), (like, False)):
        found = service(assets, 10, 0, 1)
        assert found.order_matters == matters
        assert (events(assets, 10, 100 * YEAR, 0, 1, queue=True)[1] > 1.3 * found.volume) == matters


@settings(max_examples=30)
@given(st.integers(1, 8), st.integers(0, 99), st.floats(0.05, 0.9), st.sampled_from([0, 2, 30]), st.integers(1, 3))
def test_asking_more_or_having_less_is_never_safer_and_order_does_not_matter(count, seed, share, hours, crews):
    assets = unequal(count, seed)
    required = share * assets["capacity"].sum()
    base = service(assets, required, hours, crews)
    station = stations.station(assets[::-1], required, hours, crews)
    assert solved(station)[:2] == pytest.approx([base.unavailability, base.volume], rel=1e-8, abs=0)
    slack = 1 + 1e-9
    assert base.volume <= slack * service(assets, 1.1 * required, hours / 1.1, crews).volume
    assert service(assets, required, hours + 1, crews).volume <= slack * base.volume
    assert service(assets, required, hours, crews + 1).volume <= slack * base.volume


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((unequal(21), 1), "1 to 20 assets"),
        ((BUSY, None), "needs required_capacity"),
        ((BUSY, 45), "add up to only 44"),
        ((BUSY, 30, -1), "storage_hours"),
        ((BUSY, 30, 0, 0), "repair_crews"),
    ],
)
def test_a_station_that_cannot_be_solved_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        stations.station(*arguments)
