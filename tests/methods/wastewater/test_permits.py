import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk import InputError
from waterrisk.inputs.wastewater import Recording
from waterrisk.methods.resilience import Criteria
from waterrisk.methods.wastewater import counts, permits
from waterrisk.methods.wastewater.permits import Limit

HOUR = 1 / 24


def run(growth=0.0, **values):
    return Recording(
        growth, {name: np.array(each, float).reshape(len(each), -1) for name, each in values.items()}, HOUR
    )


@pytest.mark.parametrize(
    ("hours", "counted"),
    [
        ([], 0),
        ([5, 16], 1),  # both in the first block
        (range(12), 1),
        (range(13), 2),
        (range(36), 2),
        (range(37), 3),
        ([0, 35, 59], 3),  # one in each block
        ([0, 35, 36, 47, 48], 3),
        ([0, 36, 47, 48], 3),  # the dry block starts the rule afresh, with 12 hours
        ([0, 36, 47], 2),
    ],
)
def test_the_12_24_rule(hours, counted):
    flowing = np.isin(np.arange(100), hours)
    assert len(counts.spills(flowing, HOUR)) == len(counts.spills(np.repeat(flowing, 12), HOUR / 12)) == counted


@given(st.lists(st.integers(0, 9), min_size=6, max_size=20), st.integers(1, 6))
def test_levels_are_the_best_or_the_mean_of_each_period(values, steps):
    periods = [values[at : at + steps] for at in range(len(values) - steps + 1)]
    for substance, summary in (("oxygen", max), ("total_ammonia", min), ("bod", np.mean)):
        found = Limit(substance, 5).levels(np.array(values, float)[:, None], steps)
        assert list(found[:, 0]) == pytest.approx([summary(period) for period in periods])


def test_a_pulse_that_passes_each_place_quickly_breaches_no_limit_with_a_duration():
    moving, standing = run(oxygen=8 - 6 * np.eye(4)), run(oxygen=[8, 2, 3, 8])
    limits = [Limit("oxygen", 4, 0), Limit("oxygen", 4, 2)]
    assert list(permits.comply(limits, [moving], Criteria()).table["reliability"]) == [0, 1]
    assert list(permits.comply(limits, [standing], Criteria()).table["worst"]) == [2, 3]
    assert permits.comply([Limit("oxygen", 4, 6)], [standing], Criteria()).cut_short


def test_the_works_measures_on_paper():
    runs = [run(0, ammonia=[2, 6, 2, 2, 2], bod=[1] * 5), run(10, ammonia=[2, 10, 10, 2, 2], bod=[1] * 5)]
    found = permits.comply([Limit("bod", 9, 2), Limit("ammonia", 5, 2)], runs, Criteria(growth_mean_percent=10))
    # With growth, the two-hour means of ammonia are 6, 10, 6 and 2: breaches of 0.2, 1, 0.2 and 0.
    assert list(found.overall.values()) == pytest.approx([10, 1, 0.5 * 1, (1 + 0.65) / 2, (1 + 0.25) / 2])
    assert (found.first["substance"], len(found.broken)) == ("ammonia", 0)


@given(st.lists(st.booleans(), min_size=30, max_size=120), st.integers(1, 29), st.integers(1, 5))
def test_breaches_do_not_depend_on_where_the_record_is_cut(low, cut, hours):
    readings = np.where(low, 2.0, 8.0)[:, None]
    whole, pieces = (counts._Breaches(Limit("oxygen", 4, hours), HOUR, len(low)) for _ in range(2))
    whole.add(readings, len(low))
    pieces.add(readings[:cut], cut)
    pieces.add(readings[cut:], len(low))
    assert list(pieces.at_worst_place()) == list(whole.at_worst_place())


def test_a_breach_that_never_ends_counts_every_day():
    found = counts._Breaches(Limit("oxygen", 4, 6), HOUR, 240)
    found.add(np.full((240, 2), 1.0), 240)
    assert len(found.at_worst_place()) == 10


@pytest.mark.parametrize(
    ("events", "days", "allowed", "verdict"),
    [
        (5, 365, 4, "not met"),
        (3, 365, 4, "in doubt"),
        (3, 365, 10, "met"),
        (0, 365, 0, "met"),
        (3, 30, 4, "not judged"),
        (5, 30, 4, "not met"),
    ],
)
def test_an_allowance_is_met_only_if_its_interval_is(events, days, allowed, verdict):
    assert counts._rate(pd.Series([events]), pd.Series([days]), allowed)["verdict"] == verdict


@pytest.mark.parametrize("wetness", [0.01, 0.3])
def test_the_rates_interval_covers_the_truth_when_some_years_are_wetter(wetness):
    random, days = np.random.default_rng(1), pd.Series([365.25] * 10)
    records = random.poisson(20 * random.gamma(wetness**-2, wetness**2, (300, 10)))
    rates = [counts._rate(pd.Series(record), days, None) for record in records]
    assert 0.87 < np.mean([rate["low"] <= 20 <= rate["high"] for rate in rates]) < 0.97


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"substance": "ammonia", "limit": 1, "hours": 1}, "which ammonia"),
        ({"substance": "oxigen", "limit": 1, "hours": 1}, "Did you mean oxygen"),
        ({"substance": "oxygen", "limit": 60, "hours": 1}, "limit 1: limit is 60"),
        ({"substance": "oxygen", "limit": 4}, "has no hours"),
    ],
)
def test_an_unclear_limit_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        permits.river_limits([entry])


def test_one_limits_allowance_excuses_no_other():
    limits = [Limit("ammonia", 5, 2, per_year=18), Limit("solids", 5, 2), Limit("bod", 5, 8760)]
    found = permits.comply(limits, [run(ammonia=[9] * 4, solids=[9] * 4, bod=[9] * 4)], Criteria())
    assert (len(found.broken), list(found.broken_outright["substance"])) == (3, ["solids"])


def test_a_period_is_never_lengthened_to_fit_the_step():
    assert [Limit("oxygen", 4, 6).steps(hours / 24) for hours in (1 / 12, 4, 24)] == [72, 1, 1]
