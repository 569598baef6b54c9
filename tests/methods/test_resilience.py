import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.methods import resilience
from waterrisk.methods.resilience import Criteria

CRITERIA = Criteria()
CLEAN = (np.full(10, 8.0), np.full(10, 0.01))


def test_one_series_worked_on_paper():
    breach = resilience.exceedance([5, 5, 3, 2, 5, 5, 5, 3, 4, 5], 4, upper=False)
    assert resilience.reliability(breach > 0) == pytest.approx(0.7)  # a value on the limit complies
    assert resilience.deficit_performance(breach) == pytest.approx(0.9)
    assert resilience.duration_performance(breach > 0) == pytest.approx(0.85)


def test_an_upper_limit_is_breached_from_above():
    assert list(resilience.exceedance([1, 2, 3, 8], 2, upper=True)) == [0, 0, 0.5, 3]
    assert resilience.deficit_performance(resilience.exceedance([6, 6], 2, upper=True)) == -1


@pytest.mark.parametrize(("failing", "expected"), [("0000", 1), ("1111", 0), ("1001", 0.75), ("1100", 0.5)])
def test_failures_at_either_end_count(failing, expected):
    assert resilience.duration_performance([mark == "1" for mark in failing]) == expected


def test_the_studys_grids():
    assert CRITERIA.risk_levels == pytest.approx(np.arange(11) * 1.5)
    assert CRITERIA.resilience_levels == pytest.approx(np.arange(11) * 15)
    assert len(CRITERIA.levels) == 20


def test_a_river_that_never_fails():
    result = resilience.assess(dict.fromkeys(CRITERIA.levels, CLEAN), CRITERIA)
    assert [getattr(result, name) for name in resilience.MEASURES] == [1, 0, 1, 1]
    assert math.isnan(result.first_failure_percent)
    assert (result.cause, result.last_compliant_percent) == ("none", 150)


def test_a_breach_in_proportion_to_growth():
    # Ammonia is g% over its limit at g% growth, for half the time.
    series = {g: (CLEAN[0], 0.068 * np.repeat([1 + g / 100, 0.5], 5)) for g in CRITERIA.levels}
    result = resilience.assess(series, CRITERIA)
    risks = [g / 100 * math.erfc((g - 7.5) / 3.8 / 2**0.5) / 2 for g in np.arange(11) * 1.5]
    assert result.reliability == 1
    assert result.risk == pytest.approx(max(risks))
    assert result.resilience_deficit == pytest.approx(1 - 0.75 / 2)
    assert result.resilience_duration == pytest.approx(0.1 * 0.75 + 0.9 * 0.5)
    assert (result.last_compliant_percent, result.first_failure_percent, result.cause) == (0, 1.5, "ammonia")
    assert resilience.forecast_sensitivity(result, CRITERIA)["risk"][0] == pytest.approx(max(risks))


def test_either_limit_fails_a_step_but_the_worse_sets_performance():
    both = (np.array([2.0, 8, 8, 8]), np.array([0, 0, 0.085, 0.085]))
    result = resilience.assess({0: both, 100: both}, CRITERIA)
    assert (result.reliability, result.resilience_duration, result.cause) == (0.25, 0.5, "both")
    assert result.resilience_deficit == pytest.approx(0.875)
    assert math.isnan(result.last_compliant_percent)


def test_uneven_levels_are_weighted_by_their_widths():
    dead = (np.zeros(10), CLEAN[1])
    assert resilience.assess({0: CLEAN, 10: dead, 100: dead, 500: CLEAN}, CRITERIA).resilience_deficit == pytest.approx(
        0.05
    )


@given(st.lists(st.floats(0, 12), min_size=1, max_size=30), st.floats(0, 3))
def test_less_oxygen_never_improves_reliability_risk_or_deficit(oxygen, loss):
    better, worse = (
        resilience.assess(dict.fromkeys((0, 15), (values, np.zeros(len(oxygen)))), CRITERIA)
        for values in (np.array(oxygen), np.maximum(np.array(oxygen) - loss, 0))
    )
    assert worse.reliability <= better.reliability
    assert worse.risk >= better.risk
    assert -1e-12 <= worse.resilience_deficit <= better.resilience_deficit + 1e-12
    assert better.resilience_duration >= better.reliability - 1e-12


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({0: CLEAN}, "at least one more"),
        ({5: CLEAN, 9: CLEAN}, "0% growth"),
        ({0: CLEAN, 9: ([np.nan], [0])}, "missing"),
    ],
)
def test_what_cannot_be_scored_is_refused(series, message):
    with pytest.raises(InputError, match=message):
        resilience.assess(series, CRITERIA)


def test_risk_must_cover_all_but_a_twentieth_of_the_forecast():
    assert Criteria(growth_mean_percent=15).chance_beyond_risk == pytest.approx(0.5)
    assert Criteria(growth_mean_percent=0, growth_sd_percent=15 / 1.64).risk_range_too_short
    assert not Criteria(growth_mean_percent=0, growth_sd_percent=15 / 1.65).risk_range_too_short


@pytest.mark.parametrize(
    ("first", "telling"), [(0, [0, 45, 105]), (15, [0, 15, 105]), (120, [0, 120, 150]), (999, [0, 45, 105])]
)
def test_the_levels_worth_plotting_include_the_first_failure(first, telling):
    foul = (np.full(10, 2.0), CLEAN[1])
    result = resilience.assess({level: foul if level >= first else CLEAN for level in CRITERIA.levels}, CRITERIA)
    assert result.telling_levels == telling
    assert result.never_fails == (first == 999)
    assert result.riskiest["growth_percent"] == (first if first <= 15 else 0)
    assert (result.risk_levels, result.resilience_levels) == (CRITERIA.risk_levels, CRITERIA.resilience_levels)


def test_total_ammonia_is_suspected_of_a_high_series_and_not_of_a_peak():
    assert resilience.looks_like_total_ammonia({0: (CLEAN[0], np.full(10, 0.5))}, CRITERIA)
    assert not resilience.looks_like_total_ammonia({0: (CLEAN[0], np.append(CLEAN[1][1:], 9))}, CRITERIA)
