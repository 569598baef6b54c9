import pytest

from waterrisk.checks import InputError
from waterrisk.inputs.inflow import read_inflow
from waterrisk.inputs.reservoir import (
    occoquan,
    rates_to_try,
    read_policies,
    read_uses,
    reservoir_system,
    round_rates,
    with_drought_year,
)

LEVELS = [[55, 0], [88, 1100], [120, 9800]]


def test_the_same_stage_written_three_ways():
    ways = [
        {"name": "1", "trigger": 1100, "lift": 5450},
        {"name": 1.0, "trigger": [1100] * 12, "lift": [5450]},
        {"name": 1, "trigger_level": 88, "lift_level": 104},
    ]
    first, *others = (reservoir_system("us", own=False, stages=[way], level_table=LEVELS)[0] for way in ways)
    assert others == [first, first]
    assert first.rules["water_level"].iloc[-1] == 88


def test_the_example_is_converted_to_metric():
    system, filled_in = reservoir_system("metric", own=False)
    assert filled_in["capacity"] == pytest.approx(37097.035)
    assert system.stages[2].release == pytest.approx(4542.494)
    assert sum(system.reservoir.evaporation) == pytest.approx(914.4)


def test_another_reservoir_inherits_no_water_from_the_example():
    system, _ = reservoir_system("us", own=True, capacity=980)
    assert [stage.trigger for stage in system.stages] == [430, 340, 190, 110]
    assert not any(stage.purchase or stage.release for stage in system.stages)
    assert (system.base_purchase, system.other_withdrawal) == (0, 0)


def test_values_that_happen_to_be_the_studys_are_taken_as_given():
    system, filled_in = reservoir_system("metric", own=True, capacity=9800, base_purchase=5)
    assert (system.reservoir.capacity, system.base_purchase) == (9800, 5)
    assert not {"capacity", "base_purchase"} & set(filled_in)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stages": [{"name": "A", "triger": 5}]}, "Did you mean trigger"),
        ({"stages": [{"name": "A", "trigger": "low"}]}, "entry 1, trigger is 'low'"),
        ({"stages": [{"name": "A", "trigger": 0.5}]}, "look like fractions"),
        ({"stages": [{"name": "A", "saving": 0.1}]}, "has no trigger"),
        ({"stages": [{"name": "A", "trigger": 900, "lift": 9900}]}, "would never end"),
        ({"stages": [{"name": "A", "trigger_level": 90}]}, "trigger_level needs level_table"),
        ({"stages": [{"name": "A", "trigger_level": 9}], "level_table": LEVELS}, "at least 55 and at most 120"),
        ({"stages": [{"name": "A", "trigger": 9, "trigger_level": 60}], "level_table": LEVELS}, "Keep one"),
        ({"stages": []}, "at least one"),
        ({"area_table": [[9800, 5]], "area_at_capacity": 5}, "Keep one"),
    ],
)
def test_bad_parameters_are_named(given, message):
    with pytest.raises(InputError, match=message):
        reservoir_system("us", own=False, **given)


def test_rates():
    assert round_rates(406, 3) == [350, 400, 450]
    assert round_rates(0.021, 3) == [0.018, 0.02, 0.022]
    assert rates_to_try(("a", [3, 1, 3, 2]), ("b", None), [9], 0) == ([1, 2, 3], 2)
    assert rates_to_try(("a", None), ("b", 5), [9, 4], 0) == ([4, 5, 9], 5)


def test_a_policy_is_named_in_its_error():
    with pytest.raises(InputError, match="In policies, Late: .*above the capacity"):
        read_policies(occoquan(), {"Late": [{"name": "A", "trigger": 1e6}]})


def test_uses_are_the_studys_or_lie_about_the_planned_use_and_above_the_purchase():
    system, record = occoquan(), read_inflow(None)
    assert read_uses(system, record, None, None, own=False) == (list(range(40, 90, 5)), 75)
    assert read_uses(system, record, None, 6, own=True) == ([5.5, 6, 6.5, 7, 7.5, 8], 6)
    for average, planned, name in (([5, 50], None, "average_use"), (None, 2, "planned_use"), (None, -1, "planned_use")):
        with pytest.raises(InputError, match=name):
            read_uses(system, record, average, planned, own=True)


def test_only_an_own_reservoir_has_its_drought_year_found():
    inflow = read_inflow(None).volumes * 0 + 20_000
    inflow[inflow.index.month == 3] = 0
    months = [
        with_drought_year(occoquan(), month, inflow, 75, own=own).year_start_month
        for month, own in ((None, False), (None, True), (9, True))
    ]
    assert months == [6, 3, 9]
