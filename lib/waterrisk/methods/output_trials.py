"""Trials of a deployable output that need the zone's own model: on the record, on fresh years, and changed. In Ml/d."""

import contextlib
import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from waterrisk.checks import InputError
from waterrisk.methods.daily_generator import DailyGenerator, end_to_end, fit_generator
from waterrisk.methods.deployable_output import Response, fresh_check, historical_outputs, system_response
from waterrisk.methods.design_output import Design
from waterrisk.methods.supply import FlowYears, Zone, simulate

_COMMON = 20  # a return period short enough for the record to test
_MOST_YEARS = 40_000  # for each trial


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
class Trials:
    """A `design` that came from running `zone` on a `generator` fitted to `record`. Each trial starts `rng` afresh."""

    design: Design
    zone: Zone
    record: FlowYears
    generator: DailyGenerator
    rng: np.random.Generator

    @property
    def years(self) -> int:
        """The synthetic years in each trial."""
        return min(self.design.response.years, _MOST_YEARS)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The design's table, with the columns of `fresh_check`."""
        periods, rng = self.design.standards.quoted, copy.deepcopy(self.rng)
        fresh = fresh_check(self.zone, self.generator, self.design.response, periods, rng, self.years)
        return self.design.table.join(fresh)

    @property
    def strays(self) -> list[int]:
        """The return periods whose count of failures in fresh years is outside the range expected."""
        return self.table.loc[~self.table["fresh_agrees"], "return_period"].tolist()

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The design's levels, with savings_worth: how much lower each output is if restrictions save nothing."""
        levels = self.design.levels
        if not self.saves:
            return levels.assign(savings_worth=0.0)
        idle = replace(self.zone, restrictions=[replace(level, saving=0) for level in self.zone.restrictions])
        saving, without = (self._response(zone, self.generator) for zone in (self.zone, idle))
        stated = self.design.standards.stated.items()
        worth = [saving.output(period, event=at) - without.output(period, event=at) for at, period in stated]
        return levels.assign(savings_worth=np.where(levels["output"].notna(), np.round(worth, 9), np.nan))

    @property
    def saves(self) -> bool:
        """Whether any restriction saves water."""
        return any(level.saving for level in self.zone.restrictions)

    @property
    def savings_worth(self) -> float:
        """What the savings add to deployable output."""
        levels = self.levels.loc[list(self.design.standards.limiting)]
        return float(self.design.output - (levels["output"] - levels["savings_worth"]).min())

    def outputs_from(self, records: Sequence[FlowYears]) -> dict[tuple[int, int], float]:
        """Deployable output from each of `records` that a generator can be fitted to, by its first and last year."""
        found = {}
        for record in records:
            with contextlib.suppress(InputError):
                other = fit_generator(end_to_end(record.to_array(), record.years), self.generator.first_month)
                response = self._response(self.zone, other, beyond=True)
                found[int(record.years[0]), int(record.years[-1])] = self.design.standards.lowest_output(response)
        return found

    @property
    def chance_in_record(self) -> float:
        """The chance that a record of this length holds the design drought."""
        return 1 - (1 - 1 / self.design.standards.return_period) ** len(self.record.years)

    @property
    def droughts(self) -> pd.DataFrame:
        """The `historical_outputs` of the years in which drought, and not the network, is the limit."""
        return self._historical[self._historical["output"] < self.design.limit * (1 - 1e-4)]

    @property
    def worst(self) -> _WorstYear:
        year, output = self._historical.iloc[0][["year", "output"]]
        limited = bool(np.isclose(output, self.design.limit, rtol=1e-4))
        return _WorstYear(int(year), float(output), float(self.design.response.probability(output)), limited)

    @cached_property
    def on_record(self) -> _RecordTest:
        demand, length = self.design.response.output(_COMMON), len(self.record.years)
        seen = int(simulate(self.zone, self.record, demand=demand).failed.sum())
        too_many = bool(stats.binom.sf(seen - 1, length, 1 / _COMMON) < 0.025)
        return _RecordTest(demand, seen, length / _COMMON, too_many, demand < 0.999 * self.design.limit)

    @property
    def results(self) -> dict[str, float]:
        """The headline values, by their names in `results.json`."""
        return {"historical_output": self.worst.output, "savings_worth": self.savings_worth}

    @cached_property
    def _historical(self) -> pd.DataFrame:
        return historical_outputs(self.zone, self.record)

    def _response(self, zone: Zone, generator: DailyGenerator, beyond: bool = False) -> Response:
        """On the same random numbers each time. `beyond` adds higher demands, for a wetter river."""
        demands = self.design.response.demands
        higher = demands[-1] * np.array([1.1, 1.25, 1.5, 2, 4, 10] if beyond else [])
        return system_response(zone, generator, np.append(demands, higher), self.years, copy.deepcopy(self.rng))
