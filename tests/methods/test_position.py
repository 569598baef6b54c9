from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from waterrisk.checks import InputError
from waterrisk.methods import position
from waterrisk.methods.position import Plan
from waterrisk.methods.reservoir import Reservoir, Stage, System

SYSTEM = System(Reservoir(1000), [Stage("A", 200)])
MONTHS = pd.date_range("2001-01-01", periods=12 * 9, freq="MS")
RISING = pd.Series(10.0 * (MONTHS.year - 2001), MONTHS)  # 0 a month in the first year, and 80 in the ninth


def test_traces_worked_on_paper():
    storage = position.traces(SYSTEM, RISING, Plan(500, 10, start_month=11, horizon_months=3, purchases=[0, 100]))
    assert storage.loc["2002-11-01"].tolist() == [500, 210, 10, -280]
    assert storage.index.year.tolist() == list(range(2001, 2009))  # the last November has no January
    assert position.water_years(storage.index)[0] == 2002


def test_the_initial_storage_is_not_a_minimum():
    storage = position.traces(SYSTEM, RISING + 50, Plan(500, 0, horizon_months=2))
    assert position.minimum_storage(storage).iloc[0] == 550


def test_keeping_spill_can_hide_a_drought():
    flood_then_dry = pd.Series(np.where(MONTHS.month == 3, 5000.0, 0), MONTHS)
    plan = Plan(900, 10, start_month=3, horizon_months=4)
    assert position.minimum_storage(position.traces(SYSTEM, flood_then_dry, plan)).iloc[0] == 1000 - 910
    assert position.spill_matters(SYSTEM, flood_then_dry, plan, [10])
    assert not position.spill_matters(SYSTEM, flood_then_dry, plan, [1])


def test_antecedent_inflow_stops_before_the_start():
    before = position.antecedent_inflow(RISING, MONTHS[MONTHS.month == 2], months=2)
    assert np.isnan(before.iloc[0])
    assert before.iloc[1:3].tolist() == [0 + 10, 10 + 20]


def test_fully_separated_groups_have_the_least_p_value_possible():
    test = position.split_test([1, 2, 3], [4, 5, 6, 7])
    assert (test["dry_lower"], test["p_value"]) == pytest.approx((1, 2 / 35))


@given(*[st.lists(st.integers(0, 30), min_size=6, max_size=25)] * 2)
def test_the_split_test_is_scipys(dry, wet):
    test = position.split_test(dry, wet)
    assert (test["u"], test["p_value"]) == pytest.approx(tuple(stats.mannwhitneyu(dry, wet)))


def test_the_smoothed_chance_joins_plotting_positions_and_is_not_extrapolated():
    assert position.smoothed_probability([30, 10, 20], [0, 10, 15, 99]).tolist() == [0.25, 0.25, 0.375, 0.75]


def test_the_greatest_production_and_the_extra_water_in_closed_form():
    # A risk of 2 in 10 is the second driest of nine years, which brings 10 in each of June and July's 61 days.
    plan, years = Plan(790, 20, start_month=6, horizon_months=2), MONTHS[MONTHS.month == 6]
    assert position.greatest_production(SYSTEM, RISING, plan, years, 199, 0.2) == 10.0  # 611/61, rounded down
    assert position.extra_water(SYSTEM, RISING, plan, years, 199.5, 0.2) == 610  # 609.5, rounded up
    assert position.greatest_production(SYSTEM, RISING, plan, years, 199, 0.01) == 9.68  # the driest: 591/61
    assert np.isnan(position.greatest_production(SYSTEM, RISING, plan, years, 900, 0.2))


@given(st.floats(0.11, 0.5), st.floats(300, 1000), st.integers(1, 12), st.integers(1, 12))
def test_the_greatest_production_meets_its_target(risk, initial, month, horizon):
    plan = Plan(initial, 1, month, horizon)
    inflow = RISING.reindex(pd.date_range("2001-01-01", periods=132, freq="MS"), fill_value=90.0)
    years = position.traces(SYSTEM, inflow, plan).index
    allowed = position.greatest_production(SYSTEM, inflow, plan, years, 200, risk)
    at, above = (
        position.minimum_storage(position.traces(SYSTEM, inflow, replace(plan, production=allowed * factor)))
        for factor in (1, 1.011)
    )
    assert position.chance(at, 200)["smoothed"] <= risk + 1e-9 <= position.chance(above, 200)["smoothed"] + 2e-9


def test_impossible_plans_are_refused():
    with pytest.raises(InputError, match="above the capacity"):
        position.traces(SYSTEM, RISING, Plan(2000, 1))
    with pytest.raises(InputError, match="purchases has 3 months"):
        Plan(1, 1, horizon_months=2, purchases=[1, 1, 1])
