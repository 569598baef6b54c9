import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.methods import _ladder
from waterrisk.methods.daily_generator import month_days
from waterrisk.methods.supply import FlowYears, Zone, simulate, simulate_daily

ZONE = Zone(capacity=1000, emergency_storage=200, demand=10)
NO_RESERVOIR = {"capacity": 0, "emergency_storage": 0, "hands_off_bands": [], "restrictions": []}


def steady(flow, years=1, start_month=4):
    return FlowYears.from_array(np.full((years, 365), float(flow)), start_month)


def river(seed, *shape):
    """Seasonal and skewed, with days of no flow."""
    rng = np.random.default_rng(seed)
    season = 1.1 + np.cos(np.arange(365) * 2 * np.pi / 365)
    return FlowYears.from_array(np.maximum(20 * season * rng.lognormal(0, 1, (*shape, 365)) - 3, 0))


@st.composite
def zones(draw):
    def curves():
        levels = st.lists(st.floats(0, 1), min_size=12, max_size=12)
        return -np.sort(-np.reshape(draw(st.lists(levels, max_size=3)), (-1, 12)), axis=0)

    rate, capacity = st.floats(0, 60), draw(st.floats(1, 5000))
    limit = st.none() | st.floats(0.1, 60)
    zone = Zone(
        capacity=capacity,
        emergency_storage=capacity * draw(st.floats(0, 0.9)),
        demand=draw(st.floats(0.1, 60)),
        groundwater=draw(st.floats(0, 15)),
        pump_capacity=draw(limit),
        network_capacity=draw(limit),
        hands_off_flow=draw(rate),
        hands_off_bands=[{"below": list(curve), "flow": draw(rate)} for curve in curves()],
        restrictions=[{"name": n, "below": list(curve), "saving": 0.1 * n} for n, curve in enumerate(curves(), 1)],
        demand_profile=draw(st.lists(st.floats(0.5, 2), min_size=12, max_size=12)),
        annual_licence=draw(st.none() | st.floats(100, 12_000)),
    )
    return draw(st.sampled_from([zone, zone, replace(zone, **NO_RESERVOIR)]))


@given(zones(), st.integers(0, 1000))
def test_every_litre_is_accounted_for_and_every_rule_is_kept(zone, seed):
    flows = river(seed, 2)
    day = {name: column.to_numpy() for name, column in simulate_daily(zone, flows).items()}
    opening, month = np.append(zone.capacity, day["storage"][:-1]), flows.month - 1

    def same(left, right):
        np.testing.assert_allclose(left, right, atol=1e-7)

    same(day["flow"], day["abstraction"] + day["river_left"])
    same(day["storage"] - opening, day["abstraction"] + day["groundwater"] - day["supplied"])
    demand = zone.demand * np.array(zone.demand_profile)[month]
    same(demand, day["supplied"] + day["saved"] + day["shortfall"] + day["network_shortfall"])
    assert min(column.min() for column in day.values()) >= -1e-9
    assert day["storage"].max() <= zone.capacity

    def crossed(entries):
        return sum((opening < np.array(entry.below)[month] * zone.capacity for entry in entries), 0 * month)

    hands_off = np.array([zone.hands_off_flow, *(band.flow for band in zone.hands_off_bands)])
    allowed = np.clip(day["flow"] - hands_off[crossed(zone.hands_off_bands)], 0, zone.pump_capacity)
    taken = day["abstraction"].reshape(2, 365)
    allowed = np.minimum(allowed, (zone.annual_licence or np.inf) - (taken.cumsum(axis=1) - taken).ravel())
    same(day["abstraction"][day["storage"] < zone.capacity], allowed[day["storage"] < zone.capacity])
    assert (day["abstraction"] <= allowed + 1e-7).all()
    same(day["level"], crossed(zone.restrictions))
    same(day["saved"], 0.1 * day["level"] * demand)
    same(day["network_shortfall"], np.maximum(demand - day["saved"] - (zone.network_capacity or np.inf), 0))
    same(day["groundwater"], np.minimum(zone.groundwater, day["supplied"]))
    assert not day["storage"][day["shortfall"] > 0].any()

    outcome, by_year = simulate(zone, flows), {name: column.reshape(2, 365) for name, column in day.items()}
    same(outcome.min_storage, by_year["storage"].min(axis=1))
    same(outcome.end_storage, by_year["storage"][:, -1])
    same(outcome.shortfall, by_year["shortfall"].sum(axis=1))
    same(outcome.level, by_year["level"].max(axis=1))
    same(outcome.restricted_days, (by_year["level"] > 0).sum(axis=1))


def test_a_dry_river_empties_the_reservoir_and_the_rest_is_shortfall():
    outcome = simulate(replace(ZONE, groundwater=2), steady(0))
    assert outcome.shortfall[0] == 8 * 365 - 1000
    assert (outcome.min_storage[0], outcome.drawdown_start[0], outcome.drawdown_end[0]) == (0, 0, 365)
    assert outcome.failed[0]


def test_a_licence_short_of_the_years_demand_runs_the_reservoir_down_by_the_difference():
    outcome = simulate(replace(ZONE, annual_licence=3350), steady(100, years=3))
    assert outcome.end_storage == pytest.approx([700, 400, 100])
    assert outcome.failed.tolist() == [False, False, True]


def test_with_no_reservoir_the_tightest_day_decides():
    zone, flow = replace(ZONE, groundwater=2, hands_off_flow=5, **NO_RESERVOIR), np.full((3, 365), 50.0)
    flow[:, 100], flow[2, 200] = [16, 13, 9], 12
    outcome = simulate(zone, FlowYears.from_array(flow))
    assert (outcome.least_spare.tolist(), outcome.shortfall.tolist()) == ([3, 0, -4], [0, 0, 5])
    assert outcome.failed.tolist() == [False, False, True]
    assert (set(outcome.drawdown_start), set(outcome.drawdown_end)) == ({100}, {101})


def test_a_demand_that_just_fits_the_licence_is_met():
    zone = replace(ZONE, annual_licence=365 * 10.1, **NO_RESERVOIR)
    assert simulate(zone, steady(50), demand=[10.1, 10.1001]).failed.tolist() == [[False], [True]]


@pytest.mark.parametrize("change", [{}, NO_RESERVOIR | {"groundwater": 8}])
def test_skipping_calm_years_loses_no_event_under_a_licence(change):
    zone, flow = replace(ZONE, annual_licence=4000, **change), river(5, 1, 40).to_array()
    demands = np.linspace(0, 14, 128)
    alone = simulate(zone, FlowYears.from_array(flow[0]), demand=demands).failed.sum(axis=1)
    assert alone[0] == 0 < alone[-1]
    assert _ladder.count(zone, flow, demands, 4, month_days(4), np.ones(12), 0).ravel().tolist() == alone.tolist()


def test_a_restriction_starts_the_morning_after_its_curve_is_crossed():
    zone = replace(ZONE, restrictions=[{"name": "Ban", "below": 0.9, "saving": 0.5}])
    assert list(simulate_daily(zone, steady(0))["storage"][8:13]) == [910, 900, 890, 885, 880]


def test_monthly_rules_follow_the_calendar_in_leap_years():
    zone = replace(ZONE, demand_profile=[1, 2, *[1] * 10])
    flows = FlowYears.from_series(pd.Series(50.0, pd.date_range("2003-04-01", "2005-03-31")))
    supplied = simulate_daily(zone, flows)["supplied"]
    assert supplied["2004-02-29"] == pytest.approx(2 * supplied["2004-03-01"])
    assert supplied["2004-04-01":].mean() == pytest.approx(10)
    assert flows.to_array().shape == (2, 365)


def test_threaded_runs_match_single_ones(monkeypatch):
    monkeypatch.setattr("waterrisk.methods.supply.cores", lambda: 4)
    flows, capacities = river(1, 10, 1, 30), np.linspace(400, 1500, 12)
    zone = replace(ZONE, demand=18, restrictions=[{"name": "Ban", "below": 0.5, "saving": 0.2}])
    together = simulate(zone, flows, capacity=capacities).min_storage
    for trace, size in np.ndindex(10, 12):
        alone = simulate(replace(zone, capacity=capacities[size]), replace(flows, values=flows.values[trace, 0]))
        assert np.array_equal(together[trace, size], alone.min_storage)


def test_a_run_can_be_carried_on_and_the_river_scaled():
    zone, years = replace(ZONE, demand=25), river(2, 4).to_array()
    whole = simulate(zone, FlowYears.from_array(years), flow_factors=[0.5] * 12)
    rest = simulate(zone, FlowYears.from_array(years[2:] / 2), storage=whole.end_storage[1])
    assert rest.shortfall == pytest.approx(whole.shortfall[2:])


def test_numba_is_not_loaded_until_a_zone_is_run():
    code = "import sys, waterrisk.methods.supply; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


BAN = {"name": "Ban", "below": 0.5, "saving": 0.1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": -1}, "capacity is -1"),
        ({"capacity": 0, "restrictions": [BAN]}, "Set emergency_storage to 0, and restrictions to"),
        ({"annual_licence": 0}, "annual_licence is 0"),
        ({"emergency_storage": 1000}, "below the capacity"),
        ({"demand_profile": [1, 2]}, "demand_profile has 2 values"),
        ({"restrictions": [BAN | {"below": 45_000}]}, "a fraction of capacity"),
        ({"restrictions": [BAN | {"saving": 12}]}, "a fraction of demand"),
        ({"restrictions": [BAN, BAN]}, "repeated name"),
        ({"restrictions": [BAN, BAN | {"name": "Rota", "below": 0.6}]}, "highest curve to the lowest"),
        ({"restrictions": [BAN, BAN | {"name": "Rota", "saving": 0.05}]}, "whole saving"),
        ({"hands_off_bands": [{"below": 0.5, "flwo": 3}]}, "Did you mean flow"),
    ],
)
def test_a_bad_zone_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(ZONE, **change)


@pytest.mark.parametrize("flow", [np.nan, -1, np.inf])
def test_bad_flows_are_refused(flow):
    with pytest.raises(InputError, match="missing or negative"):
        steady(flow)


def test_a_part_year_is_refused():
    with pytest.raises(InputError, match="2003 lacks some days"):
        FlowYears.from_series(pd.Series(1.0, pd.date_range("2003-04-01", periods=365)))


@settings(max_examples=15)
@given(zones(), st.integers(0, 1000), st.integers(1, 12), st.booleans())
def test_demands_side_by_side_have_the_events_that_each_has_alone(zone, seed, first_month, carry):
    # Each further pair of curves is compiled afresh.
    zone = replace(zone, restrictions=zone.restrictions[:2], hands_off_bands=zone.hands_off_bands[:2])
    flow, factors = river(seed, 2, 3).to_array(), np.linspace(0.5, 1.5, 12)
    demands, watched = zone.demand * np.linspace(0, 2, 32), len(zone.restrictions)
    flows = FlowYears.from_array(flow.reshape(-1, 365) if carry else flow, first_month)
    alone = simulate(zone, flows, demand=demands if carry else demands[:, None], flow_factors=factors)
    events = np.array([*(alone.level > level for level in range(watched)), alone.failed]).reshape(-1, 32, 2, 3)
    together = _ladder.count(zone, flow, demands, first_month, month_days(first_month), factors, watched, carry)
    assert together.tolist() == events.sum(axis=-1).tolist()
