"""Risk through a plan, over weighted scenarios: the step that McIntyre et al. (2003, section 10) leave open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.daily_generator import month_days
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.sampling import Floats
from waterrisk.methods.target_headroom import Uncertainty

_GROUPS = 500


def growth(years: Sequence[int], start: int | None = None, end: int | None = None) -> Floats:
    """How much of a change has arrived in each of `years`: none until `start`, all in `end`, and more after that.

    `start` and `end` default to the first and last of `years`.
    """
    first, last = (
        default if year is None else checks.integer(name, year, at_least=1800, at_most=2300)
        for name, year, default in (("climate_start_year", start, years[0]), ("climate_end_year", end, years[-1]))
    )
    if start is None and end is None and first == last:
        return np.ones(1)
    if last <= first:
        raise InputError(f"climate_end_year ({last}) must come after climate_start_year ({first}). Change one of them.")
    return np.maximum((np.asarray(years) - first) / (last - first), 0)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Named futures. Their weights add up to 1."""

    names: Sequence[str]
    weights: Floats
    factors: Floats  # one for each demand scenario; twelve, January first, for each climate scenario
    given: bool = True  # false for the one future, with no change, that stands in when none is given

    def grown(self, share: ArrayLike) -> Floats:
        """The factors when `share` of the change has arrived. The first axis is the scenario, then `share`'s axes."""
        return np.array([np.maximum(1 + np.multiply.outer(share, factor - 1), 0) for factor in self.factors])


def scenario_table(kinds: Mapping[str, Scenarios]) -> pd.DataFrame:
    """A row for each scenario of each named kind: kind, name, weight, lowest_factor and highest_factor."""
    rows = [
        (kind, name, weight, np.min(factors), np.max(factors))
        for kind, group in kinds.items()
        for name, weight, factors in zip(group.names, group.weights, group.factors, strict=True)
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "weight", "lowest_factor", "highest_factor"])


def extremes(scenarios: Scenarios, values: ArrayLike) -> list[int]:
    """The places of the scenarios with the lowest and the highest of `values`, among those that have any weight."""
    counted = np.where(scenarios.weights > 0, values, np.nan)
    return list(dict.fromkeys([int(np.nanargmin(counted)), int(np.nanargmax(counted))]))


@dataclass(frozen=True, eq=False)
class ClimatePath:
    """Climate scenarios through a plan. The zone is run at the start, middle and end of their growth."""

    scenarios: Scenarios
    growth: Floats  # for each year of the plan

    @property
    def states(self) -> Floats:
        """The climates to simulate: rows of twelve flow factors, the record's own first."""
        return self._layout()[1]

    def _layout(self) -> tuple[Floats, Floats, np.ndarray]:
        """The growths simulated, the distinct climates, and which of them each scenario has at each growth."""
        nodes = np.unique(np.linspace(self.growth[0], self.growth[-1], 3))
        rows = {(1.0,) * 12: 0}
        index = [[rows.setdefault(tuple(row), len(rows)) for row in path] for path in self.scenarios.grown(nodes)]
        return nodes, np.array(list(rows)), np.array(index)

    def outputs(self, response: Response, return_period: float, event: int = -1) -> Floats:
        """Deployable output (Ml/d) of shape (scenarios, years), from a response measured for `states`."""
        nodes, _, index = self._layout()
        at_nodes = [[response.output(return_period, state, event) for state in path] for path in index]
        return np.array([np.interp(self.growth, nodes, values) for values in at_nodes])

    def weighted_outputs(
        self, response: Response, return_period: float, event: int = -1, growth: Floats | None = None
    ) -> Floats:
        """For each year, the demand at which the chance of `event`, weighted over the scenarios, is 1/`return_period`.

        That is lower than the weighted mean of their outputs, since a dry climate adds more risk than a wet one takes
        away. With another `growth`, the output is carried on in a straight line past the last growth simulated.
        """
        nodes, _, index = self._layout()
        mixed = replace(response, frequency=np.tensordot(self.scenarios.weights, response.frequency[index], 1))
        outputs = {0.0: response.output(return_period, 0, event)}
        outputs |= {node: mixed.output(return_period, place, event) for place, node in enumerate(nodes)}
        known, values = np.array(list(outputs.items())).T
        wanted = self.growth if growth is None else growth
        found = np.interp(wanted, known, values)
        if wanted.max() > known[-1] > 0:
            found += (values[-1] - values[0]) / known[-1] * np.maximum(wanted - known[-1], 0)
        return np.maximum(found, 0)

    def table(self, outputs: Floats, years: Sequence[int]) -> pd.DataFrame:
        """`outputs` with a row for each scenario and year. Columns: scenario, year, deployable_output."""
        index = pd.MultiIndex.from_product([self.scenarios.names, years], names=["scenario", "year"])
        return pd.DataFrame({"deployable_output": outputs.ravel()}, index).reset_index()

    def probabilities(self, response: Response, loads: Floats, event: int) -> Floats:
        """The chance of `event`, of shape (scenarios, years), when the load is any one of `loads[year]`."""
        nodes, _, index = self._layout()
        nearness = np.array([np.interp(self.growth, nodes, row) for row in np.eye(len(nodes))])
        result = []
        for path in index:
            chances = np.array([response.probability(loads, state, event).mean(axis=-1) for state in path])
            # Risk grows about exponentially with the change in flow, so interpolate its logarithm where there is one.
            logs = np.log(np.where(chances > 0, chances, 1))
            possible = ((chances > 0) | (nearness == 0)).all(axis=0)
            result.append(np.where(possible, np.exp((nearness * logs).sum(axis=0)), (nearness * chances).sum(axis=0)))
        return np.array(result)


def yearly_outage(monthly: Floats, rng: np.random.Generator) -> Floats:
    """A sample of the mean loss in a year, from draws of shape (12, draws) for each month, taken as independent."""
    return np.average(rng.permuted(monthly, axis=1), axis=0, weights=month_days(1))


def uncertain_loads(
    uncertainty: Uncertainty, years: Sequence[int], outage: ArrayLike, rng: np.random.Generator
) -> Floats:
    """The components plus a year's outage (Ml/d), as 500 equally likely values for each of `years`.

    `outage` is a sample of a year's mean loss, or one number. It is taken to be independent of the components.
    """
    losses = rng.permutation(np.resize(rng.permutation(np.ravel(outage)), uncertainty.iterations))
    rows = []
    for year in years:
        total = np.sort(uncertainty.draws(year).sum(axis=0) + losses)
        running = np.interp(
            np.linspace(0, len(total), _GROUPS + 1), np.arange(len(total) + 1), np.append(0, total.cumsum())
        )
        rows.append(np.diff(running) * _GROUPS / len(total))
    return np.array(rows)


def scenario_loads(demand: ArrayLike, other: Floats, scenarios: Scenarios) -> Floats:
    """The load on the zone (Ml/d), of shape (demand scenarios, years, values): `demand` scaled, plus `other`.

    Each scenario's factor grows in a straight line from 1 in the first year to its full size in the last.
    """
    factors = scenarios.grown(growth(range(len(other))))
    return (factors * np.asarray(demand))[..., None] + other


def scenario_risks(
    response: Response,
    climate: ClimatePath,
    demand: Scenarios,
    loads: Floats,
    years: Sequence[int],
    events: Sequence[str],
) -> pd.DataFrame:
    """The annual probability of each event in each pair of scenarios, which are taken to be independent.

    `loads` is from `scenario_loads`, and `events` names the zone's restrictions and then failure.
    Columns: event, demand_scenario, climate_scenario, year, weight, probability.
    """
    chances = [[climate.probabilities(response, load, event) for load in loads] for event in range(len(events))]
    names = ["event", "demand_scenario", "climate_scenario", "year"]
    index = pd.MultiIndex.from_product([events, demand.names, climate.scenarios.names, years], names=names)
    weights = np.broadcast_to(np.outer(demand.weights, climate.scenarios.weights)[..., None], np.shape(chances))
    return pd.DataFrame({"weight": weights.ravel(), "probability": np.ravel(chances)}, index).reset_index()


def total_risk(risks: pd.DataFrame) -> pd.DataFrame:
    """`scenario_risks` weighted into one (the theorem of total probability): event, year, probability, low, high.

    `low` and `high` are the probabilities in the best and the worst pair of scenarios that has any weight.
    """
    counted = risks[risks["weight"] > 0].assign(part=risks["weight"] * risks["probability"])
    grouped = counted.groupby(["event", "year"], sort=False)
    total = grouped.agg(probability=("part", "sum"), low=("probability", "min"), high=("probability", "max"))
    return total.clip(upper=1).round(15).reset_index()


def service_levels(total: pd.DataFrame, once_in: Sequence[int | Sequence[int] | None]) -> pd.DataFrame:
    """Each event of `total_risk` against its level of service, which allows an annual probability of 1/`once_in`.

    Columns: event, once_in, first (year's probability), last, highest, expected_years (with the event, in the whole
    plan) and first_missed (the first year above the level; missing if none is, or if no level is stated).
    A level may be given for each year, and once_in is then the rarest.
    """
    rows = []
    for (event, path), period in zip(total.groupby("event", sort=False), once_in, strict=True):
        chance = path["probability"].to_numpy()
        missed = path["year"][chance > 1 / np.asarray(period or 1)]
        rows.append((event, period and np.max(period), chance[0], chance[-1], chance.max(), chance.sum(), missed.min()))
    columns = ["event", "once_in", "first", "last", "highest", "expected_years", "first_missed"]
    return pd.DataFrame(rows, columns=columns).astype({"once_in": "Int64", "first_missed": "Int64"})


def streams(seed: int) -> Callable[[int], np.random.Generator]:
    """A function that starts a numbered step's random numbers afresh, so that no step depends on another's draws."""
    seed = checks.integer("seed", seed, at_least=0)
    return lambda step: np.random.default_rng([seed, step])
