"""Other assumptions for a balance, changed one at a time. Each is a named gain to the balance, in Ml/d."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk.methods.balance import what_if
from waterrisk.methods.design_output import Design
from waterrisk.methods.plan_outage import Allowances
from waterrisk.methods.plan_risk import ClimatePath, Scenarios, extremes, growth

_Gains = dict[str, ArrayLike]
_STEP = 0.05  # the change tried where nothing says how far a line may be out
_GIVEN = ("Deployable output 5% lower", "Deployable output 5% higher")
_WHOLE = ("Water available 5% lower", "Water available 5% higher")
_RECORD = ("Output at the low end of the record's interval", "Output at the high end of the record's interval")
_WITHOUT = {"climate_change": "Without the forecast's climate change", "sustainability": "No sustainability changes"}
_COUNT = ("Output at the low end of its interval", "Output at the high end of its interval")
_FLOWS, _DATED = "Flows of", "Record taken as the climate of"
_NOISE = ("Output at the low end of the simulation's interval", "Output at the high end of the simulation's interval")


def given_output(annual: pd.DataFrame, by_period: Mapping[int, pd.Series] | None = None) -> _Gains:
    """A stated deployable output, or else water available, 5% lower and 5% higher, and at other return periods."""
    whole = annual["deployable_output"].isna().any()
    output = annual["water_available" if whole else "deployable_output"].to_numpy()
    gains: _Gains = dict(zip(_WHOLE if whole else _GIVEN, (-_STEP * output, _STEP * output), strict=True))
    others = {period: values - output for period, values in (by_period or {}).items()}
    return gains | {f"Design drought of 1 in {period}": gain for period, gain in others.items() if gain.any()}


def modelled_output(annual: pd.DataFrame, design: Design, climate: ClimatePath) -> _Gains:
    """Output at each end of its two intervals, in other design droughts, and in the driest and wettest climates."""
    output, scenarios = annual["deployable_output"].to_numpy(), climate.scenarios
    response, standards = design.response, design.standards
    names = _COUNT if design.counted else _RECORD + _NOISE
    gains: _Gains = {
        name: np.clip(output + end - design.output, 0, np.maximum(design.limit, output)) - output
        for name, end in zip(names, design.interval + design.simulation_interval, strict=False)
    }
    for period in filter(design.supports, standards.quoted):
        if {period} != {standards.return_period, *standards.path}:
            other = replace(standards, return_period=period, path=()).outputs(response, climate)
            gains[f"Design drought of 1 in {period}"] = other - output
    for basis, name in (("failure", "Output set by failure alone"), ("every_level", "Output set by every level")):
        if (gain := replace(standards, basis=basis).outputs(response, climate) - output).any():
            gains[name] = gain
    if scenarios.given:
        gains["No climate change"] = standards.outputs(response, climate, growth=0 * climate.growth) - output
        outputs = standards.outputs(response, climate, mixed=False)
        for place in extremes(scenarios, outputs[:, -1]):
            gains[_name("Climate", scenarios, place)] = outputs[place] - output
    return gains


def other_flows(annual: pd.DataFrame, design: Design, outputs: Mapping[tuple[int, int], float]) -> _Gains:
    """Output from other spans of the record, given by first and last year. The climate moves each by as much."""
    output = annual["deployable_output"].to_numpy()
    return {
        f"{_FLOWS} {first} to {last}": np.maximum(found - design.output, -output)
        for (first, last), found in outputs.items()
    }


def other_dates(
    annual: pd.DataFrame, design: Design, climate: ClimatePath, recorded: np.ndarray, start: int, end: int
) -> _Gains:
    """The record taken as the climate of the middle or the last of its `recorded` years, and not that of `start`.

    `end` is the year in which the scenarios' factors reach their stated size.
    """
    gains: _Gains = {}
    for year in (int(np.mean(recorded)), int(np.max(recorded))):
        if climate.scenarios.given and year != start and 1800 <= year < end:
            share = growth(annual["year"].tolist(), year, end)
            outputs = design.standards.outputs(design.response, climate, growth=share)
            gains[f"{_DATED} {year}"] = outputs - annual["deployable_output"].to_numpy()
    return gains


def demand(annual: pd.DataFrame, scenarios: Scenarios) -> _Gains:
    """The lowest and the highest demand scenario, or 5% each way if none was given."""
    if not scenarios.given:
        return {"Demand 5% higher": -_STEP * annual["demand"], "Demand 5% lower": _STEP * annual["demand"]}
    factors = scenarios.grown(growth(annual["year"].tolist()))
    places = extremes(scenarios, scenarios.factors)
    return {_name("Demand", scenarios, place): (1 - factors[place]) * annual["demand"] for place in places}


def margins(annual: pd.DataFrame, outage: Allowances | None, chosen: str, stated: bool) -> _Gains:
    """Outage by the method not `chosen`, or by both if the forecast `stated` its own; no headroom, or no change."""
    found = outage.annual if outage and annual["outage"].notna().all() else {}
    others = {method: value for method, value in found.items() if stated or method != chosen}
    gains: _Gains = {f"Outage by the {method} method": annual["outage"] - value for method, value in others.items()}
    gains |= {case: -annual[line] for line, case in _WITHOUT.items() if line in annual and annual[line].any()}
    if annual["target_headroom"].any():
        gains["No target headroom"] = annual["target_headroom"]
    return gains


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What each of `gains` does to the `annual` balance."""

    annual: pd.DataFrame
    gains: _Gains

    @cached_property
    def table(self) -> pd.DataFrame:
        """The `what_if` table, with the plan as it stands in the first row."""
        return what_if(self.annual, {"As planned": 0.0, **self.gains})

    @property
    def largest_move(self) -> float:
        """The most that any case moves the last year's balance, up or down."""
        return float(self._moves.max())

    @property
    def largest_case(self) -> str:
        """The case that does so. Of two that tie, the first."""
        return str(self.table["case"][self._moves.round(6).idxmax()])

    @property
    def output_ends(self) -> list[int | None]:
        """The first deficit with output at its low end and at its high end."""
        return self._first_deficits(*_GIVEN, *_WHOLE, *_RECORD, *_COUNT)

    @property
    def year_ends(self) -> list[int | None]:
        """The soonest and latest first deficit over the choices of years, the plan's too, if any was tried."""
        tried = [case for case in self.gains if case.startswith((_FLOWS, _DATED))]
        found = sorted(self._first_deficits("As planned", *tried), key=lambda year: year or np.inf)
        return [found[0], found[-1]] if tried else []

    @property
    def refitted(self) -> bool:
        """Whether any case is of other years of flow."""
        return any(case.startswith(_FLOWS) for case in self.gains)

    @property
    def _moves(self) -> pd.Series:
        return (self.table["final_balance"] - self.table["final_balance"].iloc[0]).abs()

    def _first_deficits(self, *cases: str) -> list[int | None]:
        years = self.table.loc[self.table["case"].isin(cases), "first_deficit_year"]
        return [None if pd.isna(year) else int(year) for year in years]


def _name(kind: str, scenarios: Scenarios, place: int) -> str:
    weight = 100 * scenarios.weights[place]
    share = f"{weight:.2g}" if weight < 10 else f"{weight:.1f}" if 99.5 <= weight < 100 else f"{weight:.0f}"
    return f"{kind}: {scenarios.names[place]} (weight {share}%)"
