import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterrisk.methods import fault_findings, fault_models, fault_risk, state_log
from waterrisk.methods.fault_risk import LIMITS

RATES = {"lambda0": 5.5e-4, "lambda1": 5.5e-5, "lambda2": 5.5e-6, "mu1": 0.33, "mu2": 0.033}
CITY = fault_models.standard_system("A", **RATES)


def chain(losses, *moves):
    severities = ["up" if loss == 0 else "complete" if loss == 1 else "partial" for loss in losses.values()]
    states = pd.DataFrame({"state": list(losses), "severity": severities, "loss": list(losses.values())})
    return fault_models.system(states, pd.DataFrame(moves, columns=["from_state", "to_state", "rate"]))


def with_intervals(partial, complete):
    bounds = pd.DataFrame([partial, complete], ["risk_partial", "risk_complete"], ["low", "high"])
    chances = pd.DataFrame([[0.2, 0.799, 0.001]] * 2, ["partial", "complete"], fault_risk.LEVELS)
    return fault_findings.assess(CITY, LIMITS, bounds, chances)


def remedies(system, limits=LIMITS):
    return fault_findings.remedies(system, limits, fault_findings.targets(fault_risk.sensitivity(system, limits)))


def review(*stays):
    spells = pd.DataFrame(stays, columns=["state", "days"])
    spells["next_state"] = spells["state"].shift(-1, fill_value="")
    spells["end"] = pd.Timestamp("2019-01-01") + pd.to_timedelta(spells["days"].cumsum(), unit="D")
    spells["start"] = spells["end"].shift(fill_value=pd.Timestamp("2019-01-01"))
    estimates = state_log.estimate(spells, fault_models.standard_transitions("A", RATES))
    return fault_findings.review_log(spells, estimates, fault_models.system(fault_models.standard_states(), estimates))


def test_stated_rates_give_one_level_each_and_a_complete_fault_wins_a_tie():
    found = fault_findings.assess(CITY, LIMITS)
    assert found.results == {"level_partial": "controlled", "level_complete": "controlled"}
    assert found.alike and found.any_controlled and not found.in_doubt and not found.only_bounded
    assert found.worst.fault == "complete"
    assert fault_findings.assess(CITY, {**LIMITS, "partial": (1e-6, 1e-5)}).worst.fault == "partial"


def test_a_two_state_chain_comes_round_once_in_the_sum_of_its_spells():
    found = fault_findings.assess(chain({"On": 0, "Off": 1}, ("On", "Off", 1 / 399), ("Off", "On", 1)), LIMITS)
    assert (found.worst.every_days, found.worst.spell_days) == pytest.approx((400, 1))
    assert found.results == {"level_partial": "tolerable", "level_complete": "unacceptable"}
    assert not found.alike


def test_an_interval_across_a_limit_is_in_doubt_and_one_from_zero_is_only_a_bound():
    found = with_intervals((5e-5, 1e-3), (0, 1e-3))
    assert [verdict.fault for verdict in found.in_doubt] == ["partial"]
    assert found.only_bounded == ["complete"]
    assert found.results["level_partial"] == "controlled"
    assert found.results["level_complete"] == "between tolerable and unacceptable"
    assert (found.results["risk_partial_low"], found.results["chance_tolerable_partial"]) == (5e-5, 0.2)
    assert list(found.verdicts[0].odds) == ["tolerable", "controlled"]
    assert list(found.uncertainty["high"]) == [1e-3, 1e-3]
    assert not with_intervals((2e-4, 1e-3), (2e-6, 1e-5)).in_doubt


def test_the_layout_shows_dead_ends_and_the_lack_of_sudden_failure():
    assert fault_findings.shape(CITY).always_warned
    assert not fault_findings.shape(fault_models.standard_system("B", **RATES)).always_warned
    assert fault_findings.shape(CITY).left_for_good == []
    assert fault_findings.shape(chain({"On": 0, "Off": 1}, ("On", "Off", 1))).left_for_good == ["On"]


def test_the_outlook_knows_a_slow_chain_and_a_fault_that_never_comes():
    outcomes = fault_risk.outcomes(chain({"On": 0, "Low": 0.5}, ("On", "Low", 1e-6), ("Low", "On", 1)), 1)
    found = fault_findings.outlook(outcomes, 366, 1)
    assert found.slow and found.all_but_always_up and found.wait_days is None and found.chance == 0
    assert not fault_findings.outlook(outcomes, 365, 1).slow


def test_model_b_is_on_its_controlled_limit_at_the_sudden_limit():
    found = fault_findings.contrast(fault_risk.standard_systems(RATES, 0.2, 1), RATES, LIMITS)
    assert fault_models.closed_form("B", RATES | {"lambda2": found.sudden_limit})[2] == pytest.approx(1e-4)
    assert found.unrepaired_days == pytest.approx(1 / 5.5e-5)


def test_the_leading_rates_are_those_in_the_product_form():
    cases = {str(factor): fault_risk.scale_failures(CITY, factor) for factor in (1, 0.5)}
    found = fault_findings.influence(fault_risk.sensitivity(CITY))
    assert found.leading["partial"] == [("Up", "Partial fault"), ("Partial fault", "Up")]
    assert len(found.leading["complete"]) == 4
    # A quarter of 2.8e-6 is below 1e-6, but half of 3.3e-4 is above 1e-4.
    assert fault_findings.shifted(fault_risk.compare(cases, 25), CITY) == ["complete"]


@given(st.floats(0.15, 6).filter(lambda factor: abs(factor - 1) > 0.01))
def test_a_remedy_puts_the_risk_on_its_limit(factor):
    risk = fault_models.closed_form("A", RATES)[2]
    remedy = remedies(CITY, {**LIMITS, "complete": (factor * risk, 1)})["complete"]
    names = fault_models.standard_transitions("A", RATES).set_index(["from_state", "to_state"])["parameter"]
    changed = RATES | {names[tuple(remedy.change.route)]: remedy.change.new_rate}
    assert fault_models.closed_form("A", changed)[2] == pytest.approx(factor * risk)
    assert remedy.tolerable == (factor > 1)


def test_moving_all_failure_rates_is_offered_only_when_it_is_the_smaller_change():
    found = remedies(CITY)
    assert found["partial"].divisor is None
    assert found["complete"].divisor == pytest.approx(np.sqrt(2.77), rel=0.01)
    far = remedies(CITY, {**LIMITS, "complete": (2.77e-10, 1)})["complete"]
    assert far.change is None and far.reachable and far.divisor == pytest.approx(100, rel=0.01)


def test_a_short_log_shows_what_it_lacks():
    found = review(("Partial fault", 2), ("Up", 100), ("Partial fault", 1), ("Up", 50))
    assert (found.days, found.changes, found.scarce) == (153, 3, {"partial": 2})
    assert (found.last - found.first).days == 153
    assert found.never_seen and found.unvisited == ["Complete fault"] and not found.unlisted and not found.trending
    assert found.misses_quiet_time(None, "2020-01-01") and found.misses_quiet_time("2019-01-01", None)
    assert not found.misses_quiet_time("2019-01-01", "2020-01-01")


def test_a_run_of_late_faults_is_a_trend_and_a_move_outside_the_model_is_named():
    found = review(("Up", 1000), *[("Complete fault", 1), ("Up", 1)] * 6)
    assert found.trending and found.p_value == pytest.approx(2 / 2**6)
    assert found.unlisted == [("Up", "Complete fault"), ("Complete fault", "Up")]
    assert not found.scarce and not found.misses_quiet_time(None, "2020-01-01")
