from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk.checks import InputError
from waterrisk.inputs.inflow import read_inflow
from waterrisk.inputs.reservoir import occoquan
from waterrisk.methods import reservoir
from waterrisk.methods.reservoir import Reservoir, Stage, System


def monthly(values, start="2001-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS"), dtype=float)


def daily(values, start="2001-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)), dtype=float)


def test_a_drawdown_worked_on_paper():
    system = System(Reservoir(1000), [Stage("A", 700, saving=0.5)])
    run = reservoir.simulate(system, monthly([0, 0, 0, 0, 0, 0, 2000]), 10)
    assert run["storage"].tolist() == [690, 550, 395, 245, 90, 0, 1000]
    assert run["stage"].tolist() == [0, 1, 1, 1, 1, 1, 1]
    assert run["deficit"].sum() == 60
    assert run["spill"].sum() == 845


def test_storage_exactly_at_a_trigger_is_not_yet_an_emergency():
    system = System(Reservoir(1000), [Stage("A", 690)])
    assert reservoir.simulate(system, monthly([0, 0, 0]), 10)["stage"].tolist() == [0, 0, 1]


def test_a_stage_lasts_until_its_lift_and_does_not_start_there():
    system = System(Reservoir(100), [Stage("A", 70, lift=90), Stage("B", 40, lift=60)])
    run = reservoir.simulate_steps(system, daily([0] * 7 + [20] * 7), 10)
    assert run["start_storage"].tolist() == [100, 90, 80, 70, 60, 50, 40, 30, 40, 50, 60, 70, 80, 90]
    assert run["stage"].tolist() == [0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 1, 1, 1, 0]


def test_rules_follow_the_month_and_a_stage_cuts_the_release_to_the_river():
    stage = Stage("A", [0, 900, 100] + [0] * 9, other_withdrawal=1)
    system = System(Reservoir(1000), [stage], other_withdrawal=[4, 3, 2] + [0] * 9)
    run = reservoir.simulate(system, monthly([0, 0, 0]), 0)
    assert run["stage"].tolist() == [0, 1, 0]
    assert run["withdrawal"].tolist() == [4 * 31, 1 * 28, 2 * 31]
    assert run["withheld"].tolist() == [0, 2 * 28, 0]
    assert system.monthly_rules[["name", "rule", "feb"]].to_numpy().tolist() == [
        ["Normal", "other_withdrawal", 3],
        ["A", "trigger", 900],
    ]


def test_days_are_summed_to_months_and_raw_water_arrives_over_four_weeks():
    system = System(Reservoir(1000), [Stage("A", 800, release=56)])
    run = reservoir.simulate(system, daily([0] * 58 + [999]), 10)  # below 800 from 22 January
    assert run[["stage", "days_in_stage"]].to_numpy().tolist() == [[1, 10], [1, 28]]
    assert run["release"].tolist() == pytest.approx([20, 36])
    assert run["min_storage"].tolist() == pytest.approx([710, 476])
    assert run["storage"].tolist() == pytest.approx([710, 1000])


def test_a_month_evaporates_as_much_by_day():
    system = System(Reservoir(5000, 1000, 0, evaporation=[1], units="metric"))
    assert reservoir.simulate(system, daily([0] * 59), 0)["evaporation"].tolist() == pytest.approx([10, 10])


def test_the_compiled_loop_reads_an_area_table_as_the_reservoir_does():
    lake = Reservoir(1000, area_table=[[400, 30], [1200, 50]], evaporation=[2])
    run = reservoir.simulate(System(lake), monthly([0] * 4), 10)
    expected = lake.evaporated(run["start_storage"], run["start_storage"] - run["withdrawal"], 1)
    np.testing.assert_allclose(run["evaporation"], expected)


def test_a_reservoir_that_never_refills_does_not_live_on_its_first_filling():
    system, inflow = System(Reservoir(5000)), daily([10] * 3652)
    assert reservoir.simulate(system, inflow, 11)["deficit"].sum() == 0
    assert reservoir.long_run(system, inflow, 11)["deficit"].sum() == pytest.approx(3652)
    assert reservoir.long_run(system, inflow, 9).equals(reservoir.simulate(system, inflow, 9))


def test_a_stage_that_does_less_than_the_one_before_is_noticed():
    stages = [Stage("A", 70, saving=0.1, other_withdrawal=1), Stage("B", 40, saving=0.2)]
    assert System(Reservoir(100), stages, other_withdrawal=2).slackening == [(stages[1], "other_withdrawal")]
    assert not occoquan().slackening


@given(seed=st.integers(0, 99), use=st.floats(1, 20), more=st.floats(1, 2), less=st.floats(0.5, 1), lift=st.booleans())
def test_without_measures_more_use_or_less_water_is_never_safer(seed, use, more, less, lift):
    inflow = daily(np.random.default_rng(seed).lognormal(2, 1, 48).repeat(23))
    curve = np.linspace(300, 700, 12)
    system = System(Reservoir(900, 50, evaporation=[3]), [Stage("A", curve, lift=curve + 100 * lift), Stage("B", 200)])
    easy, hard = reservoir.long_run(system, inflow, use), reservoir.long_run(system, less * inflow, more * use)
    assert (hard["min_storage"] <= easy["min_storage"] + 0.1).all()
    assert (hard["stage"] >= easy["stage"]).all()


def test_raw_water_is_released_once_in_each_drought_year():
    system = System(Reservoir(1000), [Stage("A", 900, release=5)], year_start_month=6)
    run = reservoir.simulate(system, monthly([0] * 20), 0, start=100)
    assert [f"{month:%Y-%m}" for month in run.index[run["release"] > 0]] == ["2001-01", "2001-06", "2002-06"]


def test_purchases_beyond_use_do_not_fill_the_reservoir():
    run = reservoir.simulate(System(Reservoir(100), base_purchase=50), monthly([0]), 1, start=40)
    assert (run["storage"].item(), run["purchase"].item()) == (40, 31)


@pytest.mark.parametrize(("units", "expected"), [("us", 27.154286), ("metric", 10)])
def test_evaporation_is_depth_times_area(units, expected):
    # An acre-inch is 27,154.286 US gallons, and a millimetre on a hectare is 10 m³.
    lake = Reservoir(5000, 1000, 0, evaporation=[1], units=units)
    assert lake.evaporated(5000, 100, 7) == pytest.approx(expected)


def test_an_area_table_is_interpolated_from_empty():
    lake = Reservoir(100, area_table=[[100, 30], [50, 20]])
    assert lake.area(np.array([-5, 25, 75, 500])).tolist() == [0, 10, 25, 30]


def test_metric_and_us_runs_are_the_same_run():
    litres = 3.785411784
    us = reservoir.simulate(occoquan("us"), read_inflow(None).volumes, 85)
    metric = reservoir.simulate(occoquan("metric"), read_inflow(None, volume_unit="Ml").volumes, 85 * litres)
    assert metric["stage"].equals(us["stage"])
    np.testing.assert_allclose(metric["storage"], us["storage"] * litres, atol=1e-3)


def test_the_drought_year_starts_as_the_drawdown_does():
    southern = monthly([0, 0, 0, 0, 900, 900, 900, 900, 900, 900, 0, 0] * 5)
    assert reservoir.fullest_month(System(Reservoir(1000)), southern, 3) == 11


@given(
    flows=st.lists(st.floats(0, 5000), min_size=1, max_size=40),
    use=st.floats(0, 200),
    capacity=st.floats(4300, 20000),
    depth=st.floats(-2, 400),
    record=st.sampled_from([monthly, daily]),
)
def test_every_drop_is_accounted_for(flows, use, capacity, depth, record):
    study = occoquan()
    system = replace(study, reservoir=replace(study.reservoir, capacity=capacity, evaporation=[depth]))
    run = reservoir.simulate(system, record(flows), use)
    change = run.eval("inflow + release - evaporation - spill - withdrawal + deficit")
    np.testing.assert_allclose(run["storage"] - run["start_storage"], change, atol=1e-7)
    assert run["storage"].between(0, capacity).all()
    assert (run["deficit"] <= run["withdrawal"] + 1e-9).all()
    assert run["start_storage"].iloc[1:].tolist() == run["storage"].iloc[:-1].tolist()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Reservoir(-5), "capacity is -5"),
        (lambda: Reservoir(100, evaporation=[1, 2]), "evaporation has 2 values"),
        (lambda: Reservoir(100, area_table=[[50, 5]]), "short of the capacity"),
        (lambda: Reservoir(100, area_table=[[50, 5], [100, 4]]), "never fall"),
        (lambda: Reservoir(100, area_table=[[100]]), "pairs of storage and area"),
        (lambda: Reservoir(100, level_table=[[5, 10], [9, 100]]), "must run from 0"),
        (lambda: Reservoir(100, level_table=[[5, 0], [7, 100], [9, 100]]), "storage that rises"),
        (lambda: Stage("A", [5] * 11), "A's trigger has 11 values"),
        (lambda: Stage("A", [5] * 11 + [9], lift=8), "lift, 8, is below its trigger, 9, in December"),
        (lambda: System(Reservoir(100), [Stage("A", [10] + [50] * 11), Stage("B", 40)]), "10, in January"),
        (lambda: Stage("A", 5, saving=20), "A's saving is 20"),
        (lambda: System(Reservoir(100), [Stage("A", 20), Stage("B", 40)]), "out of order: B's trigger, 40"),
        (lambda: System(Reservoir(100), [Stage("A", 200)]), "above the capacity"),
        (lambda: System(Reservoir(100), [Stage("A", 20), Stage("a", 10)]), "different name"),
        (lambda: System(Reservoir(100), [Stage("empty", 20)]), "none called Empty"),
        (lambda: System(Reservoir(100), seasonal_factors=[100]), "average 100"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
