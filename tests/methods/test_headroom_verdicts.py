from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

from waterrisk.methods import drought, headroom
from waterrisk.methods import headroom_verdicts as verdicts
from waterrisk.methods.headroom import Curve, Risk
from waterrisk.methods.headroom_trials import Target
from waterrisk.methods.supply import FlowYears, Zone, simulate, simulate_daily

ZONE = Zone(capacity=1000, emergency_storage=200, demand=10)
CURVE = Curve(Polynomial([-1, 20]), 1.0, 5.0, np.linspace(0.01, 0.99, 50), np.linspace(-1, 19, 50))


def operate(dry_days, zone=ZONE, first_dry_day=30, wet=100.0):
    """Years from April in each of which the river stops once, so that storage falls by 10 Ml a day."""
    flow = np.full((len(dry_days), 365), wet)
    for year, days in zip(flow, dry_days, strict=True):
        year[first_dry_day : first_dry_day + days] = 0
    flows = FlowYears.from_array(flow)
    return verdicts.operation(zone, flows, simulate(zone, flows), simulate_daily(zone, flows))


def test_years_are_ranked_by_storage_and_empty_ones_by_their_shortfall():
    found = operate([10, 110, 85, 130, 50])
    assert (found.failed_years, found.worst_years) == ([2, 3, 4], [4, 2, 3, 5, 1])
    assert (found.lowest_storage, found.empty_years, found.network_years) == (0, 2, 0)
    assert not (found.stays_full or found.carries_over)


def test_a_small_network_fails_a_full_reservoir():
    found = operate([0, 0], Zone(capacity=1000, emergency_storage=200, demand=10, network_capacity=9))
    assert (found.stays_full, found.network_years, found.failed_years) == (True, 2, [1, 2])


def test_another_start_of_year_is_offered_only_if_the_reservoir_is_fuller_then():
    late = operate([45] * 5, first_dry_day=320)
    assert (late.low_ends, late.carries_over, late.fuller_month) == (5, True, 1)
    never = operate([0] * 5, wet=1.0)
    assert (never.carries_over, never.fuller_month) == (True, None)


@pytest.mark.parametrize(("bound", "ruled_out", "zero"), [(2.5, [2001, 2002], 0), (0, [], 0), (-1, [], 0.00995)])
def test_the_lower_bound_may_be_too_high_or_below_zero(bound, ruled_out, zero):
    index, years = np.arange(1.0, 21), np.arange(2001, 2021)
    found = verdicts.frequency(index, years, drought.Type3(bound, 10, 2), drought.dependence(index, years))
    assert (found.year, found.ruled_out, found.below_zero) == (2001, ruled_out, zero > 0)
    assert found.chance_of_zero == pytest.approx(zero, abs=1e-5)
    assert (found.trend, found.persistent) == (1, True)


@pytest.mark.parametrize(
    ("normal_p", "variance", "matters"),
    [(0.01, (0.5, 0.08), True), (0.5, (0.01, 0.08), True), (0.5, (0.5, 0.08), False), (0.01, (0.01, 0.054), False)],
)
def test_a_failed_test_of_the_scatter_matters_only_if_it_moves_the_risk(normal_p, variance, matters):
    tests = pd.DataFrame({"distribution": ["normal", "triangular"], "p_value": [normal_p, 0.01], "total_risk": 0.05})
    assert verdicts.scatter(CURVE, tests, variance).matters == matters


@pytest.mark.parametrize(("failures", "extrapolated"), [(0, True), (5, False)])
def test_a_fit_is_an_extrapolation_when_no_year_fails(failures, extrapolated):
    fit = drought.Type3(0, 10, 2)
    found = verdicts.confidence(Risk(0.1, CURVE, failures, 50), [0.08, 0.12], fit.quantile(CURVE.probability), fit, 10)
    assert found.extrapolated == extrapolated
    assert found.resampled_error == pytest.approx(2)


def test_with_no_curve_the_interval_is_that_of_the_count():
    found = verdicts.confidence(Risk(0, None, 0, 19), [], np.ones(19), drought.Type3(0, 1, 1), 10)
    assert found.interval == pytest.approx((0, 1 - 0.1 ** (1 / 20)))


def test_a_promise_is_kept_only_if_the_fit_and_the_count_both_keep_it():
    rows = [
        ("kept", 5, 0.1, 0.1, 0.15, True, 0.08),
        ("unsure", 5, 0.2, 0.2, 0.3, True, 0.26),
        ("missed", 10, 0.15, 0.2, 0.3, True, 0.62),
        ("by count", 10, 0.05, 0.12, 0.2, True, 0.34),
        ("no promise", np.nan, 0.9, 0.5, 0.6, False, np.nan),
    ]
    columns = ["restriction", "once_in", "total_risk", "counted_risk", "counted_high", "agrees", "breach"]
    found = verdicts.service(pd.DataFrame(rows, columns=columns))
    assert (found.missed, found.split, found.unsure) == (["missed"], ["by count"], ["unsure"])
    assert (found.doubtful, found.balanced, found.all_likely, found.all_rare) == (["no promise"], False, False, False)


@pytest.mark.parametrize(
    ("fitted", "failures", "resource", "met", "split"),
    [(0.01, 0, 10, True, False), (0.027, 0, 10, False, True), (0.01, 2, 10, False, True), (0.01, 0, 9, False, False)],
)
def test_a_target_is_met_only_by_both_estimates_on_a_demand_that_can_last(fitted, failures, resource, met, split):
    found = verdicts.standing(ZONE, Risk(fitted, CURVE, failures, 60), (0.005, 0.04), 0.02, resource)
    assert (found.met, found.split, found.overdrawn) == (met, split, resource < 10)


def test_a_fit_casts_no_doubt_on_a_count_that_plainly_misses():
    found = verdicts.standing(ZONE, Risk(0.01, CURVE, 8, 60), (0.005, 0.25), 0.02)
    assert not (found.met or found.split or found.in_doubt)


def test_the_mean_resource_allows_for_the_river_the_pumps_and_the_licence():
    flows = FlowYears.from_array([[8.0] * 365, [100.0] * 365])
    zone = Zone(1000, 200, 10, groundwater=1, pump_capacity=20, hands_off_flow=2)
    assert verdicts.mean_resource(zone, flows) == 1 + (6 + 20) / 2
    assert verdicts.mean_resource(replace(zone, annual_licence=3650), flows) == 1 + (6 + 10) / 2


def test_a_reversed_index_is_noticed():
    index = np.arange(20.0)
    assert [verdicts.link(index, margins).weak for margins in (index, -index, 0 * index)] == [False, True, False]


def search(lever, fitted, counted, has_curve=True):
    return Target(fitted, counted, False, pd.DataFrame({lever: [1, 9999]}), has_curve)


def test_advice_takes_the_safer_answer_and_calls_no_count_fitted():
    found = verdicts.advice(ZONE, search("capacity", 1234, 901.1), search("demand", 12, 11.19, has_curve=False))
    assert (found.capacity.rounded, found.capacity.change, found.demand.rounded) == pytest.approx((1240, 0.24, 11.1))
    assert (found.capacity.spare, found.demand.spare) == (False, True)
    assert found.table["fitted"].isna().tolist() == [False, True]


def test_no_advice_spends_the_starting_storage():
    found = verdicts.advice(ZONE, search("capacity", 1234, 1234), search("demand", 12, 12), resource=9)
    assert (found.capacity.value, found.demand.value) == (None, 9)


@given(st.floats(0.01, 1e7))
def test_rounding_is_slight_and_never_to_the_unsafe_side(value):
    searches = search("capacity", value, value), search("demand", value, value)
    found = verdicts.advice(ZONE, *searches)
    assert 1 - 1e-10 <= found.capacity.rounded / value <= 1.01
    assert 0.99 <= found.demand.rounded / value <= 1 + 1e-10


def test_sensitivity_leaves_out_windows_with_no_curve_and_the_ordinary_regression():
    windows = pd.DataFrame({"window_days": [25, 50, 75], "spread": [np.nan, 9, 4], "total_risk": [0.9, 0.5, 0.1]})
    found = verdicts.windows(Risk(0.1, CURVE, 5, 50), windows)
    assert (found.lengths, found.risks, found.inside, found.tightest) == ((50, 75), (0.1, 0.5), 1, 75)
    found = verdicts.variants(pd.DataFrame({"total_risk": [0.1, np.nan, 0.12, 0.4]}))
    assert (found.censored, found.least_squares) == ((0.1, 0.12), 0.4)


def test_capability_is_demand_plus_headroom_term_by_term():
    table = headroom.coefficient_table(CURVE, Polynomial([10, 2])).set_index("quantity")
    assert table.loc["Capability"].to_dict() == {"constant": 9, "linear": 22}
