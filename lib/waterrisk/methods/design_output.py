"""The deployable output that a plan may count on: the lowest over its levels of service, and how well it is known.

Everything here follows from a `Response`, however that was made. Outputs are in Ml/d.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.deployable_output import Response
from waterrisk.methods.output_error import OutputError
from waterrisk.methods.plan_risk import ClimatePath
from waterrisk.methods.sampling import Floats

_USUAL = (100, 200, 500)  # return periods that are always quoted
_ENOUGH = 40  # events on which an output should rest


@dataclass(frozen=True)
class Standards:
    """A plan's levels of service, in years: one for each restriction that has one, and `return_period` for failure."""

    restrictions: Mapping[str, int | None]  # in the order of the response's events
    return_period: int
    basis: str = "every_level"  # or "failure", if the restrictions' levels do not limit deployable output
    path: Sequence[int] = ()  # failure's level in each year of a plan; `return_period` is then the rarest of them

    def __post_init__(self) -> None:
        checks.integer("return_period", self.return_period, at_least=10, at_most=1_000)
        checks.choice("output_basis", self.basis, ("every_level", "failure"))

    @property
    def once_in(self) -> dict[str, int | None]:
        """Every event's level of service, with failure last."""
        failure = "Failure of supply" if "Failure" in self.restrictions else "Failure"
        return {**self.restrictions, failure: self.return_period}

    @property
    def yearly(self) -> list[int | Sequence[int] | None]:
        """The same levels, with failure's given for each year of the plan if it changes."""
        return [*self.restrictions.values(), self.path if len(set(self.path)) > 1 else self.return_period]

    @property
    def stated(self) -> dict[int, int]:
        """The levels that are stated, by the place of their event."""
        return {event: period for event, period in enumerate(self.once_in.values()) if period}

    @property
    def limiting(self) -> dict[int, int]:
        """Those of them that deployable output must meet."""
        return self.stated if self.basis == "every_level" else {len(self.restrictions): self.return_period}

    @property
    def quoted(self) -> list[int]:
        """The return periods of failure to tabulate."""
        return sorted({*_USUAL, *self.path, self.return_period})

    @property
    def plotted(self) -> list[int]:
        return sorted({10, 20, 30, 50, 70, 140, 300, *self.quoted})

    def lowest_output(self, response: Response) -> float:
        """The highest demand that meets every limiting level, in the record's climate."""
        return float(np.nanmin([response.output(period, event=event) for event, period in self.limiting.items()]))

    def outputs(
        self, response: Response, climate: ClimatePath, mixed: bool = True, growth: Floats | None = None
    ) -> Floats:
        """The same in each year of a plan: over the weighted climates if `mixed`, or else with a row for each.

        `growth` stands in for that of the weighted climates.
        """
        if periods := sorted(set(self.path)):
            each = [replace(self, return_period=period, path=()) for period in periods]
            outputs = [standards.outputs(response, climate, mixed, growth) for standards in each]
            return np.select([np.equal(self.path, period) for period in periods], outputs)
        find = partial(climate.weighted_outputs, growth=growth) if mixed else climate.outputs
        return np.fmin.reduce([find(response, period, event) for event, period in self.limiting.items()])


@dataclass(frozen=True, eq=False)
class Design:
    """A zone's output in the record's climate, with the `error` that comes from the record's length."""

    response: Response
    standards: Standards
    error: OutputError
    limit: float = np.inf  # the greatest annual demand that the network can carry
    counted: bool = False  # on the user's own years: `error` is then that of the count, and stands for both intervals
    rarest: float = np.inf  # the longest return period that may be quoted
    tried: Floats | None = None  # [climate, event, 2]: another model's lowest and highest demand

    def __post_init__(self) -> None:
        if not self.counted and self.response.years < 2 * (rarest := max(self.standards.stated.values())):
            raise InputError(
                f"synthetic_years is too few for a return period of {rarest:,} years. "
                f"Give {2 * rarest:,} at the very least."
            )

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each stated level of service: event, once_in, output, its two intervals, and whether it is binding.

        An output is missing if the event is rare enough at every demand that the zone can carry.
        """
        names, stated = list(self.standards.once_in), self.standards.stated
        rows = [{"event": names[at], "once_in": period, **self._row(period, at)} for at, period in stated.items()]
        table = pd.DataFrame(rows, index=list(stated))
        table.loc[~(table["output"] <= self.limit * (1 + 1e-6)), "output":] = np.nan
        binding = table.loc[list(self.standards.limiting)[::-1], "output"].idxmin()  # failure wins a tie
        return table.assign(binding=table.index == binding)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Output against the return period of failure: return_period, output, its two intervals and refit_bias."""
        periods = list(filter(self.supports, self.standards.plotted))
        table = pd.DataFrame([{"return_period": period, **self._row(period)} for period in periods])
        return table.assign(refit_bias=self.error.centre(periods) - table["output"])

    def supports(self, period: int) -> bool:
        """Whether the response gives an output for failure at this return period."""
        return not self.counted or (period <= self.rarest and self.response.output(period) >= 0)

    @property
    def at_worst(self) -> Response:
        """The response if risk falls no further below the demands `tried`, and is certain above them."""
        if self.tried is None:
            return self.response
        demands, frequency = self.response.demands, self.response.frequency.copy()
        for place in np.ndindex(frequency.shape[:2]):
            low, high = self.tried[place]
            frequency[place] = np.interp(np.maximum(demands, low), demands, frequency[place])
            frequency[place][demands > high] = 1
        return replace(self.response, frequency=frequency)

    @property
    def table(self) -> pd.DataFrame:
        """The quoted rows of `curve`."""
        return self.curve[self.curve["return_period"].isin(self.standards.quoted)].reset_index(drop=True)

    @property
    def binding(self) -> pd.Series:
        """The row of `levels` that sets deployable output."""
        return self.levels[self.levels["binding"]].iloc[0]

    @property
    def failure(self) -> pd.Series:
        """The row of `levels` for failure."""
        return self.levels.iloc[-1]

    @property
    def restricted(self) -> bool:
        """Whether a restriction's level of service, and not failure's, sets deployable output."""
        return not self.failure["binding"]

    @property
    def network_limited(self) -> bool:
        """Whether the network sets it, and not drought."""
        return bool(np.isclose(self.output, self.limit))

    @property
    def unlimited(self) -> bool:
        """Whether any level sets no limit on demand."""
        return bool(self.levels["output"].isna().any())

    @property
    def waived(self) -> pd.Series | None:
        """The level that would lower deployable output most, if the plan's basis leaves out any that would."""
        lowest = self.levels.loc[self.levels["output"].idxmin()]
        return lowest if lowest["output"] < self.output else None

    @property
    def output(self) -> float:
        return float(self.binding["output"])

    @property
    def interval(self) -> tuple[float, float]:
        """The 90% interval that comes from the length of the record."""
        return self._lowest("record_low"), self._lowest("record_high")

    @property
    def simulation_interval(self) -> tuple[float, float]:
        """The 90% interval that comes from the number of years simulated."""
        return self._lowest("simulation_low"), self._lowest("simulation_high")

    @property
    def noise(self) -> float:
        """Half that interval."""
        low, high = self.simulation_interval
        return (high - low) / 2

    @property
    def holds_hundred(self) -> bool:
        """Whether the record's interval for failure, in a rarer drought, takes in the 1 in 100 output."""
        within = self.failure["record_low"] < self.response.output(100) < self.failure["record_high"]
        return self.standards.return_period > 100 and bool(within)

    @property
    def interval_cut(self) -> bool:
        """Whether the network's limit ends the record's interval."""
        return bool(np.isclose(self.interval[1], self.limit))

    @property
    def network_binds(self) -> bool:
        """Whether the network sets any quoted output."""
        return bool(self.table["output"].max() > 0.999 * self.limit)

    @property
    def events(self) -> int:
        """About how many simulated events the rarest limiting level rests on."""
        return round(self.response.years / max(self.standards.limiting.values()))

    @property
    def years_needed(self) -> int:
        """The years that give forty such events."""
        return _ENOUGH * max(self.standards.limiting.values())

    @property
    def trial_run(self) -> bool:
        return self.response.years < self.years_needed

    @property
    def results(self) -> dict[str, float | str]:
        """The headline values, by their names in `results.json`."""
        return {
            **{
                f"output_1_in_{period}": self.response.output(period) if self.supports(period) else np.nan
                for period in _USUAL
            },
            "design_output": self.output,
            "design_output_low": self.interval[0],
            "design_output_high": self.interval[1],
            "binding_level": self.binding["event"],
            "synthetic_years": self.response.years,
        }

    def _row(self, period: int, event: int = -1) -> dict[str, float]:
        output = self.response.output(period, event=event)
        low, high = self.error.interval(output, period, event)
        if self.tried is not None:  # an extrapolated output may be out by as far as it was carried
            carried = abs(output - np.clip(output, *self.tried[0, event]))
            low, high = np.maximum(low - carried, 0), high + carried
        least, most = (float(low), float(high)) if self.counted else self.response.interval(period, event=event)
        row = {"output": output, "simulation_low": least, "simulation_high": most}
        return row | {"record_low": float(low), "record_high": float(np.minimum(high, self.limit))}

    def _lowest(self, column: str) -> float:
        return float(self.levels.loc[list(self.standards.limiting), column].min())
