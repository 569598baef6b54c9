"""Other assumptions for a balance, changed one at a time. Each is a named gain to the balance, in Ml/d."""

from dataclasses import dataclass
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
_RECORD = ("Output at the low end of the record's interval", "Output at the high end of the record's interval")
_NOISE = ("Output at the low end of the simulation's interval", "Output at the high end of the simulation's interval")


def given_output(annual: pd.DataFrame) -> _Gains:
    """A stated deployable output, 5% lower and 5% higher."""
    output = annual["deployable_output"].to_numpy()
    return dict(zip(_GIVEN, (-_STEP * output, _STEP * output), strict=True))


def modelled_output(annual: pd.DataFrame, design: Design, climate: ClimatePath) -> _Gains:
    """Output at each end of its two intervals, in other design droughts, and in the driest and wettest climates."""
    output, scenarios = annual["deployable_output"].to_numpy(), climate.scenarios
    room = np.maximum(design.network_limit - output, 0)
    gains: _Gains = {_RECORD[0]: -np.minimum(design.margin, output), _RECORD[1]: np.minimum(design.margin, room)}
    gains |= {name: end - design.output for name, end in zip(_NOISE, design.simulation_interval, strict=True)}
    for period in design.periods.quoted:
        if period != design.periods.design:
            other = scenarios.weights @ climate.outputs(design.response, period)
            gains[f"Design drought of 1 in {period}"] = other - output
    if scenarios.given:
        gains["No climate change"] = design.output - output
        outputs = climate.outputs(design.response, design.periods.design)
        for place in extremes(scenarios, outputs[:, -1]):
            gains[_name("Climate", scenarios, place)] = outputs[place] - output
    return gains


def demand(annual: pd.DataFrame, scenarios: Scenarios) -> _Gains:
    """The lowest and the highest demand scenario, or 5% each way if none was given."""
    if not scenarios.given:
        return {"Demand 5% higher": -_STEP * annual["demand"], "Demand 5% lower": _STEP * annual["demand"]}
    factors = scenarios.grown(growth(annual["year"].tolist()))
    places = extremes(scenarios, scenarios.factors)
    return {_name("Demand", scenarios, place): (1 - factors[place]) * annual["demand"] for place in places}


def margins(annual: pd.DataFrame, outage: Allowances | None, chosen: str, stated: bool) -> _Gains:
    """Outage by the method not `chosen`, or by both if the forecast `stated` its own, and no target headroom."""
    found = outage.annual if outage else {}
    others = {method: value for method, value in found.items() if stated or method != chosen}
    gains: _Gains = {f"Outage by the {method} method": annual["outage"] - value for method, value in others.items()}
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
        return self._first_deficits(*_GIVEN, *_RECORD)

    @property
    def noise_ends(self) -> list[int | None]:
        """The first deficit at each end of the simulation's interval. Empty if output was stated."""
        return self._first_deficits(*_NOISE)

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
