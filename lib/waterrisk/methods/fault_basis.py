"""What a fault-state report rests on: which of its inputs supply the chain, and which play no part."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from waterrisk.checks import InputError
from waterrisk.methods import fault_models, risk_matrix
from waterrisk.methods.fault_models import System

_ENDS = ["from_state", "to_state"]


@dataclass(frozen=True)
class Basis:
    """The files, if any, that take the place of a standard model and its rates."""

    states_file: str | None
    transitions_file: str | None
    log_file: str | None

    def __post_init__(self) -> None:
        if self.states_file and not (self.transitions_file or self.log_file):
            raise InputError("states_file gives no rates. Set transitions_file or log_file too.")

    @property
    def standard(self) -> bool:
        """Whether the chain is model A, B or C."""
        return not (self.states_file or self.transitions_file)

    @property
    def stated_model(self) -> bool:
        """Whether the chain is model A, B or C, and its rates are parameters."""
        return self.standard and not self.log_file

    def states(self, states: pd.DataFrame, transitions: pd.DataFrame) -> pd.DataFrame:
        """The states of the chain. A file of transitions need not use all three standard ones."""
        if self.transitions_file and not self.states_file:
            return states[states["state"].isin(transitions[_ENDS].to_numpy().ravel())]
        return states

    def vulnerability(self, model: str) -> str:
        """The class to assume: low, medium or high for model A, B or C, and medium for any other chain."""
        return risk_matrix.VULNERABILITIES["ABC".index(model)] if self.standard else "medium"

    def roles(
        self, model: str, rates: Mapping[str, float], transitions: pd.DataFrame, system: System, *, example: bool
    ) -> "_Roles":
        """The part that each parameter plays. With a log, `transitions` comes from `state_log.estimate`."""
        needed: list[str] = []
        if self.standard:
            used = fault_models.standard_transitions(model, rates)
            if self.log_file:
                used = used.merge(transitions[transitions["basis"].str.contains("stated")], on=_ENDS)
            needed = list(used["parameter"])
        spare = [name for name in rates if name not in needed]
        if self.stated_model:
            unused = []
        else:  # beside a log, a rate of zero still rules its transition out
            unused = [name for name in spare if rates[name]] if self.standard else ["model", *rates]
        if self.states_file:
            unused += ["loss_partial", "loss_complete"]
        else:
            needed += [f"loss_{fault}" for fault in system.faults]
        if not self.log_file:
            unused += ["log_start", "log_end", "prior_weight"]
            unused += [] if example else ["credibility", "iterations", "seed"]  # the example draws on a synthetic log
        return _Roles(needed, spare if self.stated_model else [], unused)


@dataclass(frozen=True)
class _Roles:
    relied_on: list[str]  # the parameters behind the answer
    other_models: list[str]  # rates that enter only the comparison of the three models
    unused: list[str]


def second_system(contamination: Mapping[str, str | float], kind: str) -> System:
    """The chain that the parameter `contamination` describes, to set beside a main chain of this `kind`."""
    if kind == "contamination":
        raise InputError("kind and contamination both describe contamination. Leave one of them out.")
    return fault_models.described_system("contamination", contamination)
