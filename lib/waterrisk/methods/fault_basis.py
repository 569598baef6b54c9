"""What a fault-state report rests on: which of its inputs supply the chain, and which play no part."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from waterrisk.checks import InputError
from waterrisk.methods import fault_models, risk_matrix
from waterrisk.methods.fault_models import SEVERITIES, System

_ENDS = ["from_state", "to_state"]
_SAMPLING = ["credibility", "iterations", "seed"]


@dataclass(frozen=True)
class Basis:
    """The files, if any, that take the place of a standard model and its rates."""

    states_file: str | None
    transitions_file: str | None
    log_file: str | None
    assets_file: str | None = None

    def __post_init__(self) -> None:
        if self.assets_file and (self.states_file or self.transitions_file):
            raise InputError("assets_file builds the chain itself. Leave out states_file and transitions_file, or it.")
        if self.states_file and not (self.transitions_file or self.log_file):
            raise InputError("states_file gives no rates. Set transitions_file or log_file too.")

    @property
    def standard(self) -> bool:
        """Whether the chain is model A, B or C, or is a log of their three states."""
        return not (self.states_file or self.transitions_file or self.assets_file)

    @property
    def stated_model(self) -> bool:
        """Whether the chain is model A, B or C, and its rates are parameters."""
        return self.standard and not self.log_file

    @property
    def logged_states(self) -> bool:
        """Whether there is a log of the whole system's states."""
        return bool(self.log_file and not self.assets_file)

    def stated(self, model: str, rates: Mapping[str, float], chosen: Collection[str]) -> pd.DataFrame | None:
        """The transitions that the parameters state, of which the user set those in `chosen`.

        Beside a log, no rate of the example's is used, and the model's routes count only once it or a rate is chosen.
        """
        if not self.standard:
            return None
        table = fault_models.standard_transitions(model, rates)
        if not self.log_file:
            return table
        own = table["parameter"].isin(chosen)
        return table.assign(rate=table["rate"].where(own)) if own.any() or "model" in chosen else None

    def states(self, states: pd.DataFrame, transitions: pd.DataFrame | None) -> pd.DataFrame:
        """The states of the chain. A file of stated transitions need not use all three standard ones."""
        if transitions is not None and self.transitions_file and not (self.states_file or self.log_file):
            return states[states["state"].isin(transitions[_ENDS].to_numpy().ravel())]
        return states

    def vulnerability(self, model: str) -> str:
        """The class to assume: low, medium or high for model A, B or C, and medium for any other chain."""
        return risk_matrix.VULNERABILITIES["ABC".index(model)] if self.standard else "medium"

    def roles(
        self,
        model: str,
        rates: Mapping[str, float],
        transitions: Any,
        system: System,
        chosen: Collection[str],
        *,
        example: bool,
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
        lost = [] if self.states_file or self.assets_file else system.faults
        needed += [f"loss_{fault}" for fault in lost]
        unused += [f"loss_{fault}" for fault in SEVERITIES[1:] if fault not in lost]
        unused += ["kind"] if self.assets_file else ["required_capacity", "storage_hours", "repair_crews"]
        unused += [name.replace("_file", "_options") for name, path in vars(self).items() if not path]
        if not self.log_file:
            unused += ["log_start", "log_end", "prior_weight"]
            unused += [] if example else _SAMPLING  # the example draws on a synthetic log
        elif not transitions["basis"].str.contains("stated").any():
            unused.append("prior_weight")
        available = {*needed, *(rates if example else chosen)}
        return _Roles(
            needed,
            [name for name in spare if name in chosen and self.stated_model],
            unused,
            [name for name in needed if name in rates and name not in chosen and not example],
            [each for each in "ABC" if set(fault_models.standard_transitions(each, rates)["parameter"]) <= available],
        )


@dataclass(frozen=True)
class _Roles:
    relied_on: list[str]  # the parameters behind the answer
    other_models: list[str]  # rates that were set, but enter only the comparison of the three models
    unused: list[str]
    borrowed: list[str]  # rates behind the answer that are still the example's
    comparable: list[str]  # the standard models that need no further rate of the example's


@dataclass(frozen=True)
class _Evidence:
    states: pd.DataFrame
    spells: pd.DataFrame
    stated: pd.DataFrame | None
    left_out: list[str]  # states
    unknown: list[str]  # severities
    uncounted: dict[str, float]  # the share of the log's time in each state of fault that is left out

    @property
    def faults(self) -> list[str]:
        """The faults whose risk is unknown."""
        return [severity for severity in self.unknown if severity != "up"]

    @property
    def up(self) -> list[str]:
        return list(self.states.loc[self.states["severity"] == "up", "state"])


def evidence(states: pd.DataFrame, spells: pd.DataFrame, stated: pd.DataFrame | None) -> _Evidence:
    """The three tables, less the states whose risk neither the log nor the user can measure.

    A state needs a way in and a way out, each logged or listed. A listed way out needs a rate, unless the log spends
    time in the state. A severity is unknown if it has no state left, or if it loses one that the log spends time in.
    If that leaves no chain, normal service alone remains and every severity is unknown.
    """
    moves = spells[spells["next_state"] != ""]
    routes = set(zip(moves["state"], moves["next_state"], strict=True))
    visited = set(spells["state"])
    if stated is not None:
        rows = stated[[*_ENDS, "rate"]].itertuples(index=False)
        routes |= {(source, target) for source, target, rate in rows if rate > 0 or (rate != 0 and source in visited)}
    severity = dict(zip(states["state"], states["severity"], strict=True))
    kept: set[str] = set()
    remaining = set(severity)
    while kept != remaining:
        kept = remaining
        routes = {route for route in routes if set(route) <= kept}
        remaining = {source for source, _ in routes} & {target for _, target in routes}
        spoilt = {severity[state] for state in visited - remaining} - {"up"}
        remaining = {state for state in remaining if severity[state] not in spoilt}
    present = {severity[state] for state in kept}
    if "up" not in present or len(present) < 2:
        kept, present, routes = {next(state for state in severity if severity[state] == "up")}, set(), set()
    shares = spells.groupby("state")["days"].sum() / spells["days"].sum()
    unknown = [name for name in SEVERITIES if name in severity.values() and name not in present]
    spells = spells.assign(next_state=spells["next_state"].where(spells["next_state"].isin(kept), ""))
    if stated is not None:
        stated = stated[[route in routes for route in zip(stated["from_state"], stated["to_state"], strict=True)]]
    return _Evidence(
        states[states["state"].isin(kept)],
        spells[spells["state"].isin(kept)],
        stated,
        [state for state in severity if state not in kept],
        list(dict.fromkeys(["up"] * bool(visited - kept) + unknown)),
        {state: float(shares[state]) for state in severity if state in visited - kept and severity[state] != "up"},
    )


def second_system(contamination: Mapping[str, str | float], kind: str) -> System:
    """The chain that the parameter `contamination` describes, to set beside a main chain of this `kind`."""
    if kind == "contamination":
        raise InputError("kind and contamination both describe contamination. Leave one of them out.")
    return fault_models.described_system("contamination", contamination)
