import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.methods import fault_findings, fault_models, fault_risk, state_log
from waterrisk.methods.fault_basis import Basis, evidence, second_system

RATES = {"lambda0": 1e-3, "lambda1": 1e-4, "lambda2": 1e-5, "mu1": 0.5, "mu2": 0.1}
STATES = fault_models.standard_states()
STATED = fault_models.standard_transitions("A", RATES)
SYSTEM = fault_models.system(STATES, STATED)


def log(*stays):
    spells = pd.DataFrame(stays, columns=["state", "days"])
    return spells.assign(next_state=spells["state"].shift(-1, fill_value=""))


LOGGED = Basis(None, None, "log.csv")
SPELLS = log(("Up", 99), ("Partial fault", 1), ("Up", 50))


def test_a_stated_model_relies_on_its_own_rates_only():
    roles = Basis(None, None, None).roles("C", RATES, STATED, SYSTEM, ["lambda0", "lambda1", "mu1"], example=False)
    assert roles.relied_on == ["lambda0", "lambda1", "mu2", "loss_partial", "loss_complete"]
    assert (roles.other_models, roles.borrowed, roles.comparable) == (["mu1"], ["mu2"], ["A", "C"])
    assert {"seed", "prior_weight", "storage_hours"} <= set(roles.unused)


def test_a_log_overrules_every_rate_that_it_can_estimate():
    roles = LOGGED.roles("A", RATES, state_log.estimate(SPELLS, STATED), SYSTEM, RATES, example=False)
    assert roles.relied_on == ["mu2", "loss_partial", "loss_complete"]
    assert [name for name in roles.unused if name in RATES] == ["lambda0", "lambda1", "lambda2", "mu1"]


@pytest.mark.parametrize("chosen", [[], ["model"], ["lambda0", "lambda1", "mu1"]])
def test_a_fault_never_logged_is_unknown_until_its_repair_rate_is_chosen(chosen):
    known = evidence(STATES, SPELLS, LOGGED.stated("A", RATES, chosen))
    assert (known.left_out, known.unknown) == (["Complete fault"], ["complete"])
    system = fault_models.system(known.states, state_log.estimate(known.spells, known.stated, 0.9, 5), known.unknown)
    found = fault_risk.compare({"": system}, 25).iloc[0]
    assert (
        found[["risk_complete", "level_complete", "chance_within_horizon"]].isna().all() and found["risk_partial"] > 0
    )
    assert not evidence(STATES, SPELLS, LOGGED.stated("A", RATES, [*chosen, "mu2"])).unknown


def test_a_fault_that_the_log_only_begins_or_ends_in_is_unknown_too():
    stays = list(SPELLS[["state", "days"]].itertuples(index=False))
    for spells in (log(*stays, ("Complete fault", 9)), log(("Complete fault", 9), *stays)):
        assert evidence(STATES, spells, None).unknown == ["up", "complete"]


@pytest.mark.parametrize("stays", [[("Up", 730.5)], [("Up", 730.5), ("Partial fault", 9)], [("Complete fault", 9)]])
def test_a_log_with_no_whole_fault_gives_no_result_but_a_ceiling(stays):
    known = evidence(STATES, spells := log(*stays), None)
    system = fault_models.system(known.states, state_log.estimate(known.spells, known.stated), known.unknown)
    assert pd.Series(fault_risk.outcomes(system, 25)).isna().all()
    assert known.uncounted == {state: days / spells["days"].sum() for state, days in stays if state != "Up"}
    found = fault_findings.ceiling(spells, STATES, fault_risk.LIMITS)
    if stays[0][0] == "Up":  # half the 95% point of chi-squared with 1 or 3 degrees of freedom, over two years
        assert found.per_year == pytest.approx([3.841, 7.815][len(stays) - 1] / 4, rel=1e-3)
        rates = {"lambda0": found.per_year / 365.25, "lambda1": 0, "mu1": 1 / found.longest_days["partial"], "mu2": 1}
        assert fault_risk.outcomes(fault_models.standard_system("A", **rates), 1)["risk_partial"] == pytest.approx(1e-4)
    else:
        assert found.per_year is None


def test_a_route_never_seen_does_not_shorten_a_logged_fault():
    known = evidence(STATES, log(("Up", 99), ("Complete fault", 2), ("Up", 50)), LOGGED.stated("A", RATES, ["mu1"]))
    system = fault_models.system(known.states, state_log.estimate(known.spells, known.stated))
    assert fault_risk.by_severity(system).loc["complete", "mean_spell_days"] == pytest.approx(2)


def test_a_fault_with_no_route_in_is_not_simply_tolerable():
    system = fault_models.standard_system("A", **RATES | {"lambda1": 0})
    assert fault_findings.assess(system, fault_risk.LIMITS).unreached == ["complete"]


def test_an_own_chain_relies_on_no_parameter():
    basis = Basis("states.csv", "transitions.csv", None)
    roles = basis.roles("A", RATES, STATED, SYSTEM, [], example=False)
    assert roles.relied_on == []
    assert {"model", "loss_partial", *RATES} <= set(roles.unused)
    assert (basis.vulnerability("C"), Basis(None, None, None).vulnerability("C")) == ("medium", "high")


def test_only_a_standard_state_is_dropped_for_having_no_transition():
    assert list(Basis(None, "t.csv", None).states(STATES, STATED[:1])["state"]) == ["Up", "Partial fault"]
    assert len(Basis("s.csv", "t.csv", None).states(STATES, STATED[:1])) == 3


def test_inputs_that_cannot_stand_together_are_refused():
    with pytest.raises(InputError, match="gives no rates"):
        Basis("states.csv", None, None)
    with pytest.raises(InputError, match="builds the chain itself"):
        Basis(None, "transitions.csv", None, "assets.csv")
    with pytest.raises(InputError, match="both describe contamination"):
        second_system({"model": "A", **RATES}, "contamination")
