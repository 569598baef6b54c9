"""Deployable output from another simulator's counts of years with each event, at a ladder of demands in Ml/d."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from waterrisk.checks import InputError
from waterrisk.methods import _counting
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.design_output import Design, Standards
from waterrisk.methods.output_error import OutputError
from waterrisk.methods.plan_risk import ClimatePath, Scenarios
from waterrisk.methods.sampling import Floats

_FURTHEST = 0.2  # the share of a demand by which an output may lie beyond the ladder
_STIFFNESS = 10.0 ** np.arange(4, -6.1, -0.5)


def smooth_log_odds(demands: Floats, events: Floats, years: Floats) -> Floats:
    """The log odds of an event at each of the rising `demands`, from `events` in `years`.

    A binomial likelihood with a penalty on curvature (Whittaker's smoother), whose weight is chosen by Akaike's
    criterion. So the curve follows large counts, and is straight where they are few.
    """
    steps = np.diff(demands) / np.ptp(demands)
    slopes = np.diff(np.eye(len(demands)), axis=0) / steps[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]
    odds, fits = np.full(len(demands), special.logit(events.sum() / years.sum())), []

    def cost(odds: Floats, penalty: Floats) -> float:
        return float(2 * (years * np.logaddexp(0, odds) - events * odds).sum() + odds @ penalty @ odds)

    for stiffness in _STIFFNESS:
        # The slight penalty on slope keeps the curve finite where the counts leap from none to all.
        penalty = stiffness * bends.T @ bends + 1e-5 * slopes.T @ (steps[:, None] * slopes)
        for _ in range(100):
            chance = special.expit(odds)
            weights = np.diag(np.maximum(years * chance * (1 - chance), 1e-9))
            step, before = (
                np.linalg.solve(weights + penalty, events - years * chance - penalty @ odds),
                cost(odds, penalty),
            )
            while cost(odds + step, penalty) > before and np.abs(step).max() > 1e-6:
                step /= 2
            odds = odds + step
            if np.abs(step).max() < 1e-4:
                break
        fits.append((cost(odds, 0 * penalty) + 2 * np.trace(np.linalg.solve(weights + penalty, weights)), odds))
    return np.maximum.accumulate(min(fits, key=lambda fit: fit[0])[1])


@dataclass(frozen=True, eq=False)
class ScenarioPath(ClimatePath):
    """Scenarios that another simulator has run. Each grows out of the baseline as a climate scenario does."""

    def _layout(self) -> tuple[Floats, Floats, np.ndarray]:
        """As for climates, but a state is the place of a scenario and its growth. The baseline comes first."""
        nodes, size = np.unique(np.linspace(self.growth[0], self.growth[-1], 5)), len(self.scenarios.names)
        states = [(0, 0), *((place, node) for place in range(size) for node in nodes)]
        return nodes, np.array(states, float), np.arange(1, len(states)).reshape(size, -1)


@dataclass(frozen=True, eq=False)
class Counts:
    """Another simulator's results. Made by `inputs.responses.read_response`."""

    table: pd.DataFrame  # scenario, event, demand, years, years_with_event, standard_error (or NaN), by rising demand
    levels: Mapping[str, int | None]  # each restriction's level of service
    failure: str  # the name of that event
    baseline: str  # the scenario that is today's climate
    scenarios: Scenarios  # the futures, whose factors are unknown
    name: str = ""
    notes: tuple[str, ...] = ()
    equal_weights: bool = False  # the futures' weights were not given
    takes_restrictions: bool = False  # the report's parameter of that name was read for levels of service

    @property
    def events(self) -> list[str]:
        return [*self.levels, self.failure]

    @property
    def unstated(self) -> list[str]:
        """The restrictions that have no level of service."""
        return [name for name, period in self.levels.items() if not period]

    @property
    def clustered(self) -> bool:
        """Whether standard errors say how far the years depend on one another."""
        return bool(self.table["standard_error"].notna().any())

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """`table` with share, as counted, and fitted, from `smooth_log_odds`."""
        table = self.table.assign(share=self.table["years_with_event"] / self.table["years"])
        for key, rows in self._ladders.items():
            table.loc[rows.index, "fitted"] = special.expit(self._odds[key])
        return table

    def runs(self, event: str) -> pd.DataFrame:
        """The baseline's rows of `fitted` for one event."""
        return self.fitted.loc[self._ladders[self.baseline, event].index]

    def design(self, standards: Standards, path: ClimatePath, highest: float) -> Design:
        """The output and its error, from curves that reach a demand of `highest`."""
        tried = self.table["demand"].to_numpy()
        top = max(highest, (1 + 2 * _FURTHEST) * tried.max())
        demands = np.union1d(np.linspace(0, top, 200), np.linspace(0.6 * tried.min(), 1.1 * tried.max(), 800))
        demands = np.union1d(demands, tried)
        names = self.scenarios.names
        odds = {
            name: np.array([self._carried(name, event, demands) for event in self.events])
            for name in {self.baseline, *names}
        }
        mixed = [(1 - growth) * odds[self.baseline] + growth * odds[names[int(at)]] for at, growth in path.states]
        frequency = special.expit(np.maximum.accumulate(mixed, axis=-1))
        years = np.array([self._independent_years(event) for event in self.events])
        errors = np.sqrt(frequency * (1 - frequency) / years[:, -1:])
        rarest = self.runs(self.failure)
        counted = int(np.interp(1 / standards.return_period, rarest["fitted"], rarest["years"]))
        response = Response(demands, frequency, errors, counted)
        error = self._widened(_counting.error(demands, frequency[0], years), response)
        for (name, event, period), output in self._outputs(demands, list(standards.limiting.items())).items():
            low, high = self._ladders[name, event]["demand"].iloc[[0, -1]]
            if not output >= (1 - _FURTHEST) * low or (event == self.failure and output > (1 + _FURTHEST) * high):
                where = f" in {name}" if name else ""
                raise InputError(
                    f'{self.name} (response_file): the 1 in {period:,} output for "{event}"{where} '
                    f"lies far {'above' if output > low else 'below'} the demands tried, {low:,g} to {high:,g} Ml/d. "
                    "Run the model at demands on both sides of it."
                )
        spans = [self._span({self.baseline: 1 - growth, names[int(at)]: growth}) for at, growth in path.states]
        return Design(response, standards, error, counted=True, tried=np.array(spans))

    def extrapolated(self, design: Design) -> list[dict[str, object]]:
        """Stated or quoted outputs that lie beyond the demands tried, or are rarer than the years counted.

        Each has a scenario, event, once_in and output. Only the baseline's are quoted at other return periods.
        """
        standards, rows = design.standards, []
        stated = [*standards.stated.items(), *((len(self.levels), period) for period in standards.path)]
        periods = sorted({*stated, *((len(self.levels), period) for period in standards.quoted)})
        wanted = {(self.events[at], period) for at, period in stated}
        for (name, event, period), output in self._outputs(design.response.demands, periods).items():
            ladder = self._ladders[name, event]
            outside = not ladder["demand"].min() <= output <= ladder["demand"].max() or period > ladder["years"].max()
            if outside and (name == self.baseline or (event, period) in wanted):
                rows.append({"scenario": name, "event": event, "once_in": period, "output": output})
        return rows

    def outside(self, loads: Floats) -> dict[str, float]:
        """The share of the `loads` [scenario, year, value] above the demands tried, and below, in the worst year.

        A side is left out if under 5% lie there, and the lower if no year failed at the lowest demand.
        """
        ends = np.array([rows["demand"].iloc[[0, -1]] for rows in self._ladders.values()])
        sides = {"above": loads > ends[:, 1].min(), "below": loads < ends[:, 0].max()}
        sides["below"] &= any(
            rows["years_with_event"].iloc[0] for (_, event), rows in self._ladders.items() if event == self.failure
        )
        shares = {side: float(beyond.mean(axis=(0, 2)).max()) for side, beyond in sides.items()}
        return {side: share for side, share in shares.items() if share >= 0.05}

    def leap(self, design: Design) -> tuple[float, float] | None:
        """The demands tried on each side of deployable output, if the counts say little of where it lies between.

        They are the baseline's, or else those of the first scenario with such a step.
        """
        level = self.events[design.levels.index[design.levels["binding"]][0]], design.binding["once_in"]
        return next(filter(None, (self._leap(name, *level) for name in (self.baseline, *self.scenarios.names))), None)

    def _leap(self, scenario: str, event: str, period: float) -> tuple[float, float] | None:
        rows = self._ladders[scenario, event]
        shares, demands = (rows["years_with_event"] / rows["years"]).to_numpy(), rows["demand"].to_numpy()
        over = int((shares > 1 / period).argmax())
        if over and shares[over] > max(10 / period, 5 / rows["years"].iloc[over], 100 * shares[over - 1]):
            return float(demands[over - 1]), float(demands[over])
        return None

    def _widened(self, error: OutputError, response: Response) -> OutputError:
        """`error` stretched over the whole of any step of the ladder in which the counts leap."""
        below, above = error.below.copy(), error.above.copy()
        for at, place in np.ndindex(below.shape):
            period = float(error.periods[place])
            if ends := self._leap(self.baseline, self.events[at], period):
                output = response.output(period, event=at)
                below[at, place] = np.maximum(below[at, place], output - ends[0])
                above[at, place] = np.maximum(above[at, place], ends[1] - output)
        return OutputError(error.periods, below, above)

    def _span(self, parts: Mapping[str, float]) -> Floats:
        """For each event, the lowest and highest demand tried in every scenario that has a part in a climate."""
        names = [name for name, part in parts.items() if part] or [self.baseline]
        ends = np.array([[self._ladders[name, each]["demand"].iloc[[0, -1]] for each in self.events] for name in names])
        return np.column_stack([ends[..., 0].max(axis=0), ends[..., 1].min(axis=0)])

    def _outputs(self, demands: Floats, levels: list[tuple[int, int]]) -> dict[tuple[str, str, int], float]:
        """Each scenario's output at each (place of an event, return period)."""
        return {
            (name, self.events[at], period): float(
                np.interp(special.logit(1 / period), self._carried(name, self.events[at], demands), demands)
            )
            for name in dict.fromkeys([self.baseline, *self.scenarios.names])
            for at, period in levels
        }

    @cached_property
    def _ladders(self) -> dict[tuple[str, str], pd.DataFrame]:
        return {(str(name), str(event)): rows for (name, event), rows in self.table.groupby(["scenario", "event"])}

    @cached_property
    def _odds(self) -> dict[tuple[str, str], Floats]:
        columns = ["demand", "years_with_event", "years"]
        return {key: smooth_log_odds(*rows[columns].to_numpy(float).T) for key, rows in self._ladders.items()}

    def _carried(self, scenario: str, event: str, demands: Floats) -> Floats:
        """The log odds at `demands`: straight between those tried, and carried straight on beyond them."""
        tried, odds = self._ladders[scenario, event]["demand"].to_numpy(), self._odds[scenario, event]
        first, last = (np.diff(odds) / np.diff(tried))[[0, -1]]
        last = max(last, np.ptp(odds) / np.ptp(tried))  # a flat last step is no promise that risk stops rising
        beyond = first * np.minimum(demands - tried[0], 0) + last * np.maximum(demands - tried[-1], 0)
        return np.interp(demands, tried, odds) + beyond

    def _independent_years(self, event: str) -> Floats:
        """The independent years that the baseline's counts are worth, at each return period."""
        rows = self.runs(event)
        effect = (rows["standard_error"] ** 2 * rows["years"] / (rows["share"] * (1 - rows["share"]))).where(
            rows["share"] % 1 > 0
        )
        years = rows["years"] / effect.bfill().ffill().fillna(1).clip(lower=1)
        return np.interp(1 / np.array(_counting.PERIODS), rows["fitted"], years)
