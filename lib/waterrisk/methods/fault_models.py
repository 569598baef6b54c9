"""A supply system as states and transitions, and the three standard models of the city X study.

A table of states has the columns state, severity (up, partial or complete) and loss (0 to 1). A table of
transitions has from_state, to_state and rate (per day).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import markov

YEAR = 365.25  # days
SEVERITIES = ("up", "partial", "complete")
MAX_STATES = 60

_UP, _PARTIAL, _COMPLETE = _NAMES = ("Up", "Partial fault", "Complete fault")
_SLOWEST, _FASTEST = 1e-20, 1e12  # per day
_SYMBOLS = {"lambda0": "λ₀", "lambda1": "λ₁", "lambda2": "λ₂", "mu1": "μ₁", "mu2": "μ₂"}
_DECLINE = {"lambda0": (_UP, _PARTIAL), "lambda1": (_PARTIAL, _COMPLETE)}
_MODELS = {
    "A": _DECLINE | {"mu1": (_PARTIAL, _UP), "mu2": (_COMPLETE, _PARTIAL)},
    "B": _DECLINE | {"lambda2": (_UP, _COMPLETE), "mu1": (_PARTIAL, _UP), "mu2": (_COMPLETE, _UP)},
    "C": _DECLINE | {"mu2": (_COMPLETE, _UP)},
}


@dataclass(frozen=True, eq=False)
class System:
    """States, their losses and the matrix of rates between them. Make one with `system` or `standard_system`."""

    states: tuple[str, ...]
    severities: tuple[str, ...]
    losses: np.ndarray
    rates: np.ndarray
    unknown: tuple[str, ...] = ()  # severities that can occur, but that the evidence cannot put into the chain

    @property
    def start(self) -> int:
        """The place of normal service among the states: the first that is up."""
        return self.severities.index("up")

    @property
    def faults(self) -> list[str]:
        """Those of "partial" and "complete" that the system has a state for."""
        return [severity for severity in SEVERITIES[1:] if severity in self.severities]

    @property
    def ranks(self) -> np.ndarray:
        """A number for each state that is higher for a worse one: by severity, and then by loss.

        Normal service is better than any other state that is up, such as running on a standby.
        """
        ranks = 2 * np.array([SEVERITIES.index(severity) for severity in self.severities]) + self.losses
        ranks[self.start] = -1
        return ranks

    @property
    def state_table(self) -> pd.DataFrame:
        """The table of states."""
        return pd.DataFrame({"state": self.states, "severity": self.severities, "loss": self.losses})

    @property
    def transition_table(self) -> pd.DataFrame:
        """The table of transitions."""
        rows = [(self.states[i], self.states[j], self.rates[i, j]) for i, j in np.argwhere(self.rates)]
        return pd.DataFrame(rows, columns=["from_state", "to_state", "rate"])

    def having(self, severity: str) -> np.ndarray:
        """True for each state of this severity."""
        return np.array(self.severities) == checks.choice("severity", severity, SEVERITIES)


def system(states: pd.DataFrame, transitions: pd.DataFrame, unknown: Sequence[str] = ()) -> System:
    """The system that two tables describe, checked to have a single steady state. Its faults may all be `unknown`."""
    names = tuple(states["state"])
    if not (1 if unknown else 2) <= len(names) <= MAX_STATES or len(set(names)) < len(names):
        raise InputError(f"Give 2 to {MAX_STATES} states with different names, not {len(names):,} like these.")
    severities = tuple(checks.choice("severity", value, SEVERITIES) for value in states["severity"])
    if "up" not in severities or set(severities).union(unknown) == {"up"}:
        raise InputError("Give at least one state that is up, and one that is a partial or complete fault.")
    losses = [
        checks.number(f"The loss of {name!r}", loss, at_least=0, at_most=0 if severity == "up" else 1)
        for name, severity, loss in zip(names, severities, states["loss"], strict=True)
    ]
    rates = np.zeros((len(names), len(names)))
    for source, target, rate in transitions[["from_state", "to_state", "rate"]].itertuples(index=False):
        i, j = (names.index(checks.choice("A transition's state", name, names)) for name in (source, target))
        if i == j:
            raise InputError(f"A transition leads from {source!r} to itself. Remove it.")
        rates[i, j] += _rate(f"The rate from {source!r} to {target!r}", rate)
    markov.steady_state(rates, names)
    return System(names, severities, np.array(losses), rates, tuple(unknown))


def standard_states(loss_partial: float = 0.2, loss_complete: float = 1.0) -> pd.DataFrame:
    """The table of the three standard states."""
    complete = checks.number("loss_complete", loss_complete, at_least=0, at_most=1)
    partial = checks.number("loss_partial", loss_partial, at_least=0, at_most=1)
    if partial > complete:
        raise InputError(f"loss_partial is {partial:g}, above loss_complete at {complete:g}. Give it the smaller loss.")
    return pd.DataFrame({"state": _NAMES, "severity": SEVERITIES, "loss": [0.0, partial, complete]})


def standard_transitions(model: str, rates: Mapping[str, Any]) -> pd.DataFrame:
    """The table of transitions of model A, B or C, with the parameter and symbol of each.

    `rates` holds lambda0, lambda1, lambda2, mu1 and mu2, per day. Those that the model lacks may be left out.
    """
    layout = _MODELS[checks.choice("model", model, list(_MODELS))]
    checks.fields(f"The set of rates for model {model}", rates, list(layout), dict.fromkeys(_SYMBOLS.keys() - layout))
    values = {name: _rate(name, value) for name, value in rates.items()}
    rows = [(name, _SYMBOLS[name], *ends, values[name]) for name, ends in layout.items()]
    return pd.DataFrame(rows, columns=["parameter", "symbol", "from_state", "to_state", "rate"])


def standard_system(model: str, *, loss_partial: float = 0.2, loss_complete: float = 1.0, **rates: Any) -> System:
    """Model A, B or C with the rates lambda0, lambda1, lambda2, mu1 and mu2, per day."""
    return system(standard_states(loss_partial, loss_complete), standard_transitions(model, rates))


def described_system(name: str, description: Mapping[str, Any]) -> System:
    """A standard system from the mapping parameter `name`, whose keys are the arguments of `standard_system`."""
    checks.fields(name, description, ["model"], dict.fromkeys([*_SYMBOLS, "loss_partial", "loss_complete"]))
    try:
        return standard_system(**description)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def closed_form(model: str, rates: Mapping[str, Any]) -> np.ndarray:
    """The steady probabilities of up, partial fault and complete fault, by the study's formulas.

    They are NaN if the rates leave no single steady state.
    """
    given = standard_transitions(model, rates).set_index("parameter")["rate"]
    l0, l1, l2, m1, m2 = (given.get(name, 0.0) for name in _SYMBOLS)
    weights = {
        "A": [m1 * m2, l0 * m2, l0 * l1],  # equations 4 to 6
        "B": [m2 * (m1 + l1), l0 * m2, l0 * l1 + l2 * (m1 + l1)],  # equations 8 to 10
        "C": [l1 * m2, l0 * m2, l0 * l1],  # equations 12 to 14
    }[model.strip().upper()]
    return np.array(weights) / (sum(weights) or np.nan)


def _rate(name: str, value: Any) -> float:
    rate = checks.number(name, value, at_least=0, at_most=_FASTEST)
    if 0 < rate < _SLOWEST:
        raise InputError(f"{name} is {rate:g} a day, too small to mean anything. Give 0, or at least {_SLOWEST:g}.")
    return rate
