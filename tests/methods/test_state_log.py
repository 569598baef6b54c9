import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.benchmarks.bench_markov import coverage
from waterrisk import InputError
from waterrisk.methods import fault_models, fault_risk, state_log

UP, PARTIAL, COMPLETE = "Up", "Partial fault", "Complete fault"
RATES = {"lambda0": 0.01, "lambda1": 0.1, "lambda2": 0.001, "mu1": 0.4, "mu2": 0.2}
STATES, MODEL = fault_models.standard_states(), fault_models.standard_transitions("B", RATES)
TRUTH = fault_models.system(STATES, MODEL)
SPELLS = pd.DataFrame(
    [(UP, 100.0, PARTIAL), (PARTIAL, 2.0, UP), (UP, 300.0, PARTIAL), (PARTIAL, 3.0, UP), (UP, 600.0, "")],
    columns=["state", "days", "next_state"],
)


def estimated(*arguments, **options):
    return state_log.estimate(*arguments, **options).set_index(["from_state", "to_state"])


def test_an_unfinished_spell_adds_time_but_no_transition():
    row = estimated(SPELLS).loc[UP, PARTIAL]
    assert (row["count"], row["days"], row["rate"]) == (2, 1000, 2 / 1000)
    assert [row["low"], row["high"]] == pytest.approx(stats.chi2.ppf([0.05, 0.95], 5) / 2000)
    assert list(state_log.describe(SPELLS, STATES)["unfinished"]) == [1, 0, 0]


def test_a_transition_never_seen_keeps_a_rate():
    row = estimated(SPELLS, MODEL).loc[UP, COMPLETE]
    assert (row["basis"], row["rate"], row["low"]) == ("never seen", 0.5 / 1000, 0)
    assert row["high"] == pytest.approx(1.96**2 / 2000, rel=1e-4)


def test_a_state_never_visited_uses_its_stated_rate_or_is_refused():
    row = estimated(SPELLS, MODEL).loc[COMPLETE, UP]
    assert (row["basis"], row["rate"]) == ("stated", 0.2)
    with pytest.raises(InputError, match="no time in 'Complete fault'"):
        state_log.estimate(SPELLS, MODEL.assign(rate=np.nan))


def test_a_prior_counts_as_so_many_events():
    assert estimated(SPELLS, MODEL, prior_weight=4).loc[(UP, PARTIAL), "rate"] == pytest.approx(6 / 1400)


def test_a_transition_outside_the_model_is_kept_and_marked():
    table = estimated(SPELLS, fault_models.standard_transitions("C", RATES))
    assert list(table.index[~table["listed"]]) == [(PARTIAL, UP)]


def test_two_state_draws_follow_the_f_distribution():
    estimates = state_log.estimate(SPELLS).assign(spread=0.0)
    system = fault_models.system(STATES[:2], estimates)
    drawn, intervals = state_log.carry_through(system, estimates, 25, iterations=40_000)
    odds = stats.f(5, 5, scale=5 / 1000)  # failure rate over repair rate
    bounds = odds.ppf([0.05, 0.95])
    assert list(intervals.loc["p_partial"]) == pytest.approx(bounds / (1 + bounds), rel=0.04)
    assert state_log.level_chances(drawn).loc["partial", "unacceptable"] == pytest.approx(odds.sf(1 / 19), abs=0.002)


def test_rates_are_recovered_from_a_long_log():
    spells = state_log.simulate(TRUTH, 2e6, 1)
    assert spells["days"].sum() == pytest.approx(2e6)
    table = state_log.estimate(spells, MODEL)
    np.testing.assert_allclose(table["rate"], MODEL["rate"], rtol=0.07)  # three standard errors of the rarest


@pytest.mark.parametrize(("sigma", "logs"), [(0, 50), (1.5, 100)])
def test_intervals_cover_as_often_as_they_claim_with_exponential_or_skewed_repairs(sigma, logs):
    covered = coverage("B", RATES, 20, sigma, logs, draws=300)
    np.testing.assert_allclose(covered, 0.9, atol=3 * np.sqrt(0.9 * 0.1 / logs))


def test_a_rates_interval_holds_nine_tenths_of_its_draws():
    estimates = state_log.estimate(SPELLS)
    drawn = state_log._draw_rates(estimates, 100_000, np.random.default_rng(1))
    assert estimates["spread"][1] > 0.3
    np.testing.assert_allclose(np.quantile(drawn, [0.05, 0.95], axis=0).T, estimates[["low", "high"]], rtol=0.03)


@pytest.mark.parametrize("model", "ABC")
def test_the_estimated_chain_keeps_the_logs_frequencies_and_spells_whatever_else_is_listed(model):
    stays = [(UP, 900.0, PARTIAL), (PARTIAL, 1.0, UP), (UP, 98.75, COMPLETE), (COMPLETE, 0.25, UP)]
    estimates = state_log.estimate(
        pd.DataFrame(stays, columns=SPELLS.columns), fault_models.standard_transitions(model, RATES)
    )
    found = fault_risk.by_state(fault_models.system(STATES, estimates))
    assert list(found["probability"]) == pytest.approx([0.99875, 0.001, 0.00025])
    assert list(found["mean_spell_days"][1:]) == pytest.approx([1, 0.25])


def test_a_log_with_no_complete_fault_puts_no_floor_under_its_risk():
    estimates = state_log.estimate(SPELLS, MODEL)
    _, bounds = state_log.carry_through(fault_models.system(STATES, estimates), estimates, 25)
    assert bounds.loc["risk_complete", "low"] == 0 < bounds.loc["risk_partial", "low"]
    assert bounds.loc["mean_days_to_complete_fault", "high"] == np.inf


def test_trend_is_the_binomial_test():
    assert state_log.trend(SPELLS, TRUTH) == (2, 0, pytest.approx(stats.binomtest(2, 2).pvalue))


def test_too_many_draws_are_refused():
    with pytest.raises(InputError, match="iterations"):
        state_log.carry_through(TRUTH, state_log.estimate(SPELLS, MODEL), 25, iterations=10**9)
