"""Deployable output at the design return period: how well it is known, and whether it passes its checks. In Ml/d."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.deployable_output import Response, historical_outputs, output_table
from waterrisk.methods.sampling import Floats
from waterrisk.methods.supply import FlowYears, Zone, simulate

_USUAL = (100, 200, 500)  # return periods that are always quoted
_COMMON = 20  # a return period short enough for the record to test


@dataclass(frozen=True)
class ReturnPeriods:
    """The `design` return period and those shown beside it. Refuses one that `synthetic_years` cannot measure."""

    design: int
    synthetic_years: int

    def __post_init__(self) -> None:
        checks.integer("return_period", self.design, at_least=10, at_most=1_000)
        if self.synthetic_years < 2 * self.design:
            raise InputError(
                f"synthetic_years is too few for return_period. Give {2 * self.design:,} at the very least."
            )

    @property
    def quoted(self) -> list[int]:
        return sorted({*_USUAL, self.design})

    @property
    def plotted(self) -> list[int]:
        return sorted({10, 20, 30, 50, 70, 140, 300, *self.quoted})


@dataclass(frozen=True)
class _RecordTest:
    """The failures counted on the record when demand is the synthetic flows' 1 in 20 output."""

    demand: float
    failures: int
    expected: float
    too_many: bool  # for chance, at the 2.5% level
    informative: bool  # false if the network, and not drought, sets that demand


@dataclass(frozen=True)
class _WorstYear:
    """The record's worst year, the demand that it supports, and the synthetic flows' chance of failing at that."""

    year: int
    output: float
    chance: float
    network_limited: bool


@dataclass(frozen=True, eq=False)
class Design:
    """A zone's output in the record's climate, set against the `record` itself, the refits and the fresh years."""

    zone: Zone
    record: FlowYears
    response: Response
    periods: ReturnPeriods
    refitted: Floats  # from `refitted_outputs`, for the plotted periods
    fresh: pd.DataFrame  # from `fresh_check`, for the quoted periods

    @property
    def network_limit(self) -> float:
        """The greatest annual demand whose peak month the network can carry."""
        return (self.zone.network_capacity or np.inf) / max(self.zone.demand_profile)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The `output_table` for the plotted periods, with no interval reaching past the network's limit."""
        table = output_table(self.response, self.periods.plotted, self.refitted)
        return table.assign(record_high=table["record_high"].clip(upper=self.network_limit))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The quoted rows of `curve`, with the check on fresh years."""
        return self.curve[self.curve["return_period"].isin(self.periods.quoted)].reset_index(drop=True).join(self.fresh)

    @property
    def output(self) -> float:
        return self._at("output")

    @property
    def margin(self) -> float:
        """Half the 90% interval that comes from the length of the record, on its wider side."""
        return max(self._at("record_high") - self.output, self.output - self._at("record_low"))

    @property
    def simulation_interval(self) -> tuple[float, float]:
        """The 90% interval that comes from the number of synthetic years."""
        return self._at("simulation_low"), self._at("simulation_high")

    @property
    def noise(self) -> float:
        """Half that interval."""
        low, high = self.simulation_interval
        return (high - low) / 2

    @property
    def record_years(self) -> int:
        return len(self.record.years)

    @property
    def beyond_record(self) -> bool:
        """Whether the design drought is rarer than the record is long."""
        return self.record_years < self.periods.design

    @property
    def chance_in_record(self) -> float:
        """The chance that a record of this length holds the design drought."""
        return 1 - (1 - 1 / self.periods.design) ** self.record_years

    @property
    def holds_hundred(self) -> bool:
        """Whether the record's interval, for a rarer drought, takes in the 1 in 100 output."""
        return self.periods.design > 100 and self._at("record_low") < self._at("output", 100) < self._at("record_high")

    @property
    def interval_cut(self) -> bool:
        """Whether the network's limit ends the record's interval."""
        return bool(np.isclose(self._at("record_high"), self.network_limit))

    @property
    def network_binds(self) -> bool:
        """Whether the network sets any quoted output."""
        return bool(self.table["output"].max() > 0.999 * self.network_limit)

    @property
    def strays(self) -> list[int]:
        """The return periods whose count of failures in fresh years is outside the range expected."""
        return self.table.loc[~self.table["fresh_agrees"], "return_period"].tolist()

    @property
    def failures(self) -> int:
        """About how many simulated failures the design figure rests on."""
        return round(self.response.years / self.periods.design)

    @property
    def years_needed(self) -> int:
        """The synthetic years that give forty such failures."""
        return 40 * self.periods.design

    @property
    def trial_run(self) -> bool:
        return self.response.years < self.years_needed

    @property
    def droughts(self) -> pd.DataFrame:
        """The `historical_outputs` of the years in which drought, and not the network, is the limit."""
        return self._historical[self._historical["output"] < self.network_limit * (1 - 1e-4)]

    @property
    def worst(self) -> _WorstYear:
        year, output = self._historical.iloc[0][["year", "output"]]
        limited = bool(np.isclose(output, self.network_limit, rtol=1e-4))
        return _WorstYear(int(year), float(output), float(self.response.probability(output)), limited)

    @cached_property
    def on_record(self) -> _RecordTest:
        demand = self.response.output(_COMMON)
        seen = int(simulate(self.zone, self.record, demand=demand).failed.sum())
        too_many = bool(stats.binom.sf(seen - 1, self.record_years, 1 / _COMMON) < 0.025)
        return _RecordTest(demand, seen, self.record_years / _COMMON, too_many, demand < 0.999 * self.network_limit)

    @property
    def results(self) -> dict[str, float]:
        """The headline values, by their names in `results.json`."""
        return {f"output_1_in_{period}": self.response.output(period) for period in _USUAL} | {
            "design_output": self.output,
            "design_output_low": self._at("record_low"),
            "design_output_high": self._at("record_high"),
            "historical_output": self.worst.output,
            "synthetic_years": self.response.years,
        }

    @cached_property
    def _historical(self) -> pd.DataFrame:
        return historical_outputs(self.zone, self.record)

    def _at(self, column: str, period: int | None = None) -> float:
        return float(self.curve.set_index("return_period")[column][period or self.periods.design])
