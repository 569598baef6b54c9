from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from waterrisk.methods import likeness, outlook, position
from waterrisk.methods.futures import Case, Horizon, members, past_years
from waterrisk.methods.reservoir import Reservoir, Stage, System

SYSTEM = System(Reservoir(1000), [Stage("Watch", 600, saving=0.5), Stage("Ban", 200, saving=0.5)])


def case_of(months, storage=1000, weights=None, step="month"):
    """Members with these volumes in July and August, and a use of 10 a day."""
    horizon = Horizon(pd.Timestamp("2025-07-01"), pd.Timestamp("2025-09-01"))
    daily = pd.DataFrame(np.repeat(np.array(months, float).T / 31, 31, axis=0))
    futures = members(horizon, daily, np.array(weights or [1.0] * len(months), float))
    return Case(SYSTEM, position.Plan(storage, 10, 7, 2), futures, "Ban", step)


def river(seed, years=60, link=0.7):
    """A log-normal river that remembers its last month, and a reservoir that draws 0.8 of its median."""
    shocks = np.random.default_rng(seed).normal(size=12 * years)
    logs = signal.lfilter([np.sqrt(1 - link**2)], [1, -link], shocks)
    inflow = pd.Series(100 * np.exp(logs), pd.date_range("1950", periods=12 * years, freq="MS"))
    plan = position.Plan(350, 80 / 30.5, 7, 6)
    system = System(Reservoir(500), [Stage("Low", 200)])
    case = Case(system, plan, past_years(Horizon.of(plan), inflow), "Low")
    return case, position.antecedent_inflow(inflow, case.futures.names), inflow


def test_past_years_give_the_studys_traces():
    case, _, inflow = river(1)
    assert case.storage.to_numpy() == pytest.approx(position.traces(case.system, inflow, case.plan).to_numpy())


def test_the_day_on_which_each_stage_comes():
    dates, _ = outlook.by_date(case_of([[0, 0], [155, 155], [900, 900]], 705, step="day"), None, 0.68)
    reached = dates[dates["events"] > 0].groupby(["level", "events"])["day"].min()
    assert reached.to_dict() == {("Watch", 1): 11, ("Watch", 2): 22, ("Ban", 1): 51}


def test_the_drought_plan_acts_from_the_day_after_its_trigger():
    case = case_of([[0, 0]], 705, step="day")
    assert case.lowest[0] == pytest.approx(705 - 620)
    assert case.but(staged=True).lowest[0] == pytest.approx(705 - 11 * 10 - 51 * 5)


@pytest.mark.parametrize("step", ["day", "month"])
def test_a_drought_plan_with_no_measures_changes_nothing(step):
    case, *_ = river(2)
    lake = Reservoir(500, area_at_capacity=40, evaporation=[3] * 12)
    case = case.but(system=replace(case.system, reservoir=lake, seasonal_factors=[0.5, 1.5] * 6), step=step)
    assert case.but(staged=True).storage.to_numpy() == pytest.approx(case.storage.to_numpy())


def test_a_weight_counts_as_so_many_members():
    months = [[0, 0], [50, 0], [400, 400]]
    weighted, repeated = case_of(months, 700, [1, 2, 5]), case_of([months[0], *months[1:2] * 2, *months[2:] * 5], 700)
    assert weighted.chance()["counted"] == repeated.chance()["counted"] == 3 / 8
    assert weighted.futures.size == pytest.approx(64 / 30)
    assert weighted.chance()["high"] > repeated.chance()["high"]  # but it is not as much evidence


@given(st.integers(0, 99), st.floats(1, 4), st.floats(1.01, 1.5), st.floats(0.5, 0.99))
def test_more_use_or_less_water_is_never_safer(seed, production, more, less):
    case = river(seed, 20)[0].but(production=production)
    for worse in (case.but(production=more * production), case.but(futures=case.futures.times(less))):
        assert worse.chance()["smoothed"] >= case.chance()["smoothed"] - 1e-12
        assert not worse.greatest_production(0.1) > case.greatest_production(0.1) * 1.011


def test_scaling_finds_how_long_a_river_remembers():
    case, before, _ = river(3, 280)
    assert likeness.scaled(case.futures, before, 100).exponents[:3] == pytest.approx([0.7, 0.49, 0.343], abs=0.13)


def test_a_drier_start_has_a_higher_chance_where_the_split_gives_one_for_all():
    case, before, _ = river(4)
    starts = before.quantile([0, 0.1, 0.3, 0.49])
    chances = [case.but(futures=likeness.scaled(case.futures, before, x).futures).chance()["counted"] for x in starts]
    assert chances == sorted(chances, reverse=True) and chances[0] > 2 * chances[-1]


def test_a_wetter_start_is_found_when_the_bad_years_followed_wet_ones():
    def harsher(case):
        dry = case.but(futures=likeness.scaled(case.futures, before, before.min()).futures)
        return dry, likeness.harsher_start(dry, case.futures, before, before.min(), 0.1)

    case, before, _ = river(4)
    assert harsher(case)[1] is None
    failing = np.where(before > before.quantile(0.8), 0.0, 5.0)[:, None]
    dry, wetter = harsher(case.but(futures=case.futures.times(failing)))
    assert wetter.greatest_production(0.1) < 0.9 * dry.greatest_production(0.1)


def test_scaling_beats_the_split_in_hindcast_and_finds_no_skill_in_a_river_without_memory():
    def pooled(link):
        runs = [likeness.hindcast(*river(seed, link=link)[:2]).forecasts for seed in range(4)]
        return likeness.Hindcast(pd.concat(runs, ignore_index=True))

    skill = pooled(0.7).skill
    assert skill["scaled"] > skill["split"] > 0
    assert not pooled(0.0).start_matters


def test_a_hindcast_does_not_see_the_year_that_it_forecasts():
    case, before, _ = river(5, 30)
    year = int(case.margins().argmax())  # the wettest, so that the outcomes' levels stay as they are
    factors = np.where(np.arange(30)[:, None] == year, 5.0, 1.0)
    given, again = (
        likeness.hindcast(each, before).forecasts.set_index("start").loc[before.index[year], "scaled"].tolist()
        for each in (case, case.but(futures=case.futures.times(factors)))
    )
    assert given == again
