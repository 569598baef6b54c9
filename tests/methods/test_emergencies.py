from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from waterrisk.inputs.inflow import read_inflow
from waterrisk.inputs.reservoir import occoquan
from waterrisk.methods import emergencies, reservoir
from waterrisk.methods.probability import likelihood_band
from waterrisk.methods.reservoir import Reservoir, Stage, System

SYSTEM = System(Reservoir(1000), [Stage("A", 700), Stage("B", 300)], year_start_month=1)


def run_of(flows):
    months = pd.date_range("2000-10-01", periods=len(flows), freq="MS")
    return reservoir.simulate(SYSTEM, pd.Series(flows, months, dtype=float), 10)


def test_an_emergency_counts_the_month_end_that_set_it_off():
    spell = emergencies.emergencies(SYSTEM, run_of([0, 900, 900])).iloc[0]
    assert spell.tolist() == ["2000-11", "A", 1, 690, 0, 0, False]


def test_an_emergency_that_empties_the_reservoir_and_outlasts_the_record():
    spell = emergencies.emergencies(SYSTEM, run_of([0] * 5)).iloc[0]
    assert spell.tolist() == ["2000-11", "B", 4, 0, 10 * 151 - 1000, 2, True]


def test_part_years_are_not_counted_and_a_long_emergency_counts_in_each_year():
    flows = [0, 900, 900] + [900] * 9 + [0] * 5 + [2000] * 24
    assert emergencies.worst_levels(SYSTEM, run_of(flows)).to_dict() == {2001: 1, 2002: 3, 2003: 0}


@pytest.mark.parametrize("events", [0, 13, 48])
def test_the_band_holds_its_share_of_the_likelihood(events):
    def likelihood(p):
        return p**events * (1 - p) ** (48 - events)

    held, whole = (integrate.quad(likelihood, *ends, epsabs=0)[0] for ends in (likelihood_band(events, 48), (0, 1)))
    assert held / whole == pytest.approx(0.68)


def test_the_runs_test_is_the_share_of_all_orders():
    observed = np.array([1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0], dtype=bool)
    orders = [np.isin(np.arange(11), places) for places in combinations(range(11), 4)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    test = emergencies.runs_test(observed)
    assert test["p_value"] == pytest.approx((runs <= 4).mean())
    assert test["expected_runs"] == pytest.approx(runs.mean())
    assert np.isnan(emergencies.runs_test([False] * 9)["p_value"])


def test_the_greatest_use_meets_the_risk_and_a_little_more_does_not():
    system, inflow = occoquan(), read_inflow(None).volumes
    table = emergencies.greatest_uses(system, inflow, [0.1, 0.005])
    assert table.query("risk == 0.005")["use"].isna().all()  # 48 years cannot show less than 1 in 98
    for row in table.query("risk == 0.1").itertuples():
        runs = reservoir.simulate_each(system, inflow, [row.use, row.use + 0.1])
        at, above = (emergencies.probabilities(system, run).set_index("level") for run in runs.values())
        assert at.loc[row.level, "probability"] <= 0.1 < above.loc[row.level, "probability"]
        assert row.cautious_use <= row.use


@pytest.mark.parametrize("last", ["2009-05-31", "2009-06-30", "2009-04-30"])
def test_the_search_for_a_limit_counts_the_years_that_a_run_does(last):
    dates = pd.date_range("2001-03-01", last)
    days = pd.Series(np.random.default_rng(3).lognormal(2, 1, 200).repeat(20)[: len(dates)], dates)
    system = System(Reservoir(900), [Stage("A", 600, lift=700), Stage("B", 300, saving=0.2)])
    for inflow in (days, days.resample("MS").sum()):
        counted = [emergencies.worst_levels(system, reservoir.long_run(system, inflow, use)) for use in (8, 11, 30)]
        assert emergencies._worst_at(system, inflow, np.array([8, 11, 30])).T.tolist() == [list(c) for c in counted]
