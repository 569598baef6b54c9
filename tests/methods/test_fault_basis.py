import pandas as pd
import pytest

from waterrisk import InputError
from waterrisk.methods import fault_models, state_log
from waterrisk.methods.fault_basis import Basis, second_system

RATES = {"lambda0": 1e-3, "lambda1": 1e-4, "lambda2": 1e-5, "mu1": 0.5, "mu2": 0.1}
STATES = fault_models.standard_states()
STATED = fault_models.standard_transitions("A", RATES)
SYSTEM = fault_models.system(STATES, STATED)


def test_a_stated_model_relies_on_its_own_rates_only():
    roles = Basis(None, None, None).roles("C", RATES, STATED, SYSTEM, example=False)
    assert roles.relied_on == ["lambda0", "lambda1", "mu2", "loss_partial", "loss_complete"]
    assert roles.other_models == ["lambda2", "mu1"]
    assert {"seed", "prior_weight"} <= set(roles.unused)


def test_a_log_overrules_every_rate_that_it_can_estimate():
    spells = pd.DataFrame({"state": ["Up", "Partial fault"], "days": [99, 1], "next_state": ["Partial fault", "Up"]})
    roles = Basis(None, None, "log.csv").roles("A", RATES, state_log.estimate(spells, STATED), SYSTEM, example=False)
    assert roles.relied_on == ["mu2", "loss_partial", "loss_complete"]
    assert roles.unused == ["lambda0", "lambda1", "lambda2", "mu1"]


def test_an_own_chain_relies_on_no_parameter():
    basis = Basis("states.csv", "transitions.csv", None)
    roles = basis.roles("A", RATES, STATED, SYSTEM, example=False)
    assert roles.relied_on == []
    assert {"model", "loss_partial", *RATES} <= set(roles.unused)
    assert (basis.vulnerability("C"), Basis(None, None, None).vulnerability("C")) == ("medium", "high")


def test_only_a_standard_state_is_dropped_for_having_no_transition():
    assert list(Basis(None, "t.csv", None).states(STATES, STATED[:1])["state"]) == ["Up", "Partial fault"]
    assert len(Basis("s.csv", "t.csv", None).states(STATES, STATED[:1])) == 3


def test_inputs_that_cannot_stand_together_are_refused():
    with pytest.raises(InputError, match="gives no rates"):
        Basis("states.csv", None, None)
    with pytest.raises(InputError, match="both describe contamination"):
        second_system({"model": "A", **RATES}, "contamination")
