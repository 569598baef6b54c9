"""A reservoir's position and plan from a report's parameters, with stand-ins for those left empty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs.forecast import Forecast
from waterrisk.inputs.inflow import Inflow
from waterrisk.inputs.reservoir import rates_to_try, round_rates, unit_system
from waterrisk.inputs.units import mismatch
from waterrisk.methods import position, storage_yield
from waterrisk.methods.futures import Case, Futures, Horizon, past_years
from waterrisk.methods.outlook import Split
from waterrisk.methods.reservoir import EMPTY, Stage, System


@dataclass(frozen=True)
class Outset:
    """Where the reservoir stands, what is planned, and the stage to be avoided."""

    case: Case  # with the forecast's members, or else every past year
    samples: dict[str, Futures]  # the `forecast` and `all` past years, or whichever there is
    rates: list[float]  # of production, to compare with the plan's
    daily: bool  # whether the daily inflows are real
    as_in_1977: bool  # whether this is the study's reservoir, record and season
    doubt: str | None  # about the unit of the inflows

    @property
    def system(self) -> System:
        return self.case.system

    @property
    def plan(self) -> position.Plan:
        return self.case.plan

    @property
    def horizon(self) -> Horizon:
        return self.case.futures.horizon

    @property
    def level(self) -> float | None:
        """The storage at which the critical stage starts, unless that varies within the horizon."""
        triggers = self.case.triggers()
        return None if np.ptp(triggers) else float(triggers[0])

    @property
    def levels(self) -> pd.DataFrame:
        """Each `level` with its `storage` in the first month, that as a `share` of capacity, and the present `margin`
        above it. With a table of levels, it has the `water_level` too."""
        frame = pd.DataFrame(self.system.levels_in(self.plan.start_month).items(), columns=["level", "storage"])
        lake, storage = self.system.reservoir, frame["storage"]
        frame = frame.assign(share=storage / lake.capacity, margin=self.plan.initial_storage - storage)
        return frame.assign(water_level=storage.map(lake.level_at)) if len(lake.level_table) else frame

    @property
    def in_force(self) -> Stage | None:
        levels, storage = self.system.levels_in(self.plan.start_month), self.plan.initial_storage
        return next((stage for stage in self.system.stages[::-1] if levels[stage.name] > storage), None)

    @property
    def ahead(self) -> list[str]:
        """The levels not yet reached, mildest first."""
        names = list(self.system.levels)
        return names[names.index(self.in_force.name) + 1 :] if self.in_force else names

    @property
    def reached(self) -> bool:
        """Whether the critical stage, or a worse one, is in force already."""
        return self.case.critical not in self.ahead

    @property
    def has_measures(self) -> bool:
        """Whether any stage does anything."""
        rules = ("saving", "purchase", "release", "other_withdrawal")
        return any(np.ptp(self.system.rule(rule), axis=1).any() for rule in rules)

    @property
    def may_count_twice(self) -> bool:
        """Whether the raw water that a stage buys may have been bought already, or be among the plan's purchases."""
        releases = [stage for stage in self.system.stages if np.any(stage.release)]
        return bool(releases) and (any(self.plan.purchases) or releases[0].name not in self.ahead)

    @property
    def unlike_record(self) -> bool:
        """Whether the forecast's median inflow is outside the range of all past years over the same dates."""
        if len(self.samples) < 2:
            return False
        forecast, past = (self.samples[name].daily.sum(axis=1) for name in ("forecast", "all"))
        return not past.min() <= np.median(forecast) <= past.max()

    @property
    def share(self) -> float:
        """The present storage as a fraction of capacity."""
        return self.plan.initial_storage / self.system.reservoir.capacity

    @property
    def withdrawal(self) -> float:
        """The mean rate at which the plan draws water over its months."""
        return float(position._withdrawals(self.system, self.plan, 1, np.array(self.months)).mean())

    @property
    def months(self) -> list[int]:
        """The calendar months of the plan."""
        return [(self.plan.start_month + step - 1) % 12 + 1 for step in range(self.plan.horizon_months)]

    @property
    def arrivals(self) -> list[tuple[int, float]]:
        """The calendar month and volume of each purchase."""
        return [(month, bought) for month, bought in zip(self.months, self.plan.purchases, strict=False) if bought]

    @property
    def month_before(self) -> int:
        return (self.plan.start_month - 2) % 12 + 1

    def split(self, before: pd.Series, months: int, inflow: float | None, threshold: float | None) -> Split:
        """The years by their inflow `before`. What is not given is the study's, or else the median and no `inflow`."""
        if self.as_in_1977 and months == 1:
            volume = unit_system(self.system.reservoir.units).from_mgal
            inflow = volume(630) if inflow is None else inflow
            threshold = volume(1500) if threshold is None else threshold
        return Split(before, float(before.median()) if threshold is None else threshold, inflow)

    def conditioning(self, given: str | None, inflow: float | None, threshold: float | None) -> str:
        """The method `given`. Otherwise it is the split if there is a `threshold`, or for the study's own September."""
        return given or ("split" if threshold is not None or (self.as_in_1977 and inflow is None) else "scaled")


def read_outset(
    system: System,
    record: Inflow | None,
    forecast: Forecast | None = None,
    *,
    example: bool,
    own: bool,
    start_month: int = 10,
    horizon_months: int = 6,
    initial_storage: float | None = None,
    initial_level: float | None = None,
    production: Sequence[float] | None = None,
    planned_production: float | None = None,
    purchases: Sequence[float] | None = None,
    spill: bool | None = None,
    critical_stage: str | None = None,
    time_step: str | None = None,
) -> Outset:
    """The position described. `example` says that the record is the study's, and `own` that the reservoir is not.

    A `forecast` sets the dates. What is left as None comes from October 1977, but only where it belongs to the study's
    reservoir and season.
    """
    if forecast:
        start_month, horizon_months = forecast.futures.horizon.start.month, forecast.futures.horizon.months
    storage, autumn = _storage(system, initial_storage, initial_level), not (own or forecast) and start_month == 10
    usual = _usual_rates(system, record, own, planned_production or max(production or [0]))
    rates, planned = rates_to_try(("production", production), ("planned_production", planned_production), usual, 1)
    if purchases is None:
        as_studied = autumn and (example or (initial_storage is None and initial_level is None))
        purchases = [unit_system(system.reservoir.units).from_mgal(600)] * min(2, horizon_months) if as_studied else []
    plan = position.Plan(storage, planned, start_month, horizon_months, purchases, spill is not False)
    position._check_storage(system, plan)
    horizon = forecast.futures.horizon if forecast else Horizon.of(plan)
    samples = {"forecast": forecast.futures} if forecast else {}
    if record:
        samples["all"] = past_years(horizon, record.volumes, record.daily)
        if spill is None and autumn and storage <= system.reservoir.capacity / 2:
            plan = replace(plan, spill=position.spill_matters(system, record.volumes, plan, rates))
    futures = next(iter(samples.values()))
    daily = forecast.daily if forecast else record is not None and record.daily is not None
    case = Case(system, plan, futures, _critical(system, plan, critical_stage), _step(time_step, daily, horizon))
    doubt = mismatch(record.mean_rate, planned) if record else None
    if forecast and not planned / 20 < futures.mean_rate < planned:  # a dry season's inflow is rightly below its use
        doubt = mismatch(futures.mean_rate, planned) or doubt
    return Outset(case, samples, rates, daily, example and autumn, doubt)


def _storage(system: System, storage: float | None, level: float | None) -> float:
    if level is None:
        return system.reservoir.capacity / 4 if storage is None else storage
    if storage is not None:
        raise InputError("initial_storage and initial_level both give today's storage. Keep one.")
    return system.reservoir.storage_at(level, "initial_level")


def _usual_rates(system: System, record: Inflow | None, own: bool, given: float) -> list[float]:
    if not own:
        return [unit_system(system.reservoir.units).from_mgal(value) for value in (32, 40, 48)]
    if given > 0:
        return round_rates(given, 5)[::2]
    if record is None or not record.mean_rate:
        raise InputError("Give planned_production, above zero: there is no record of inflow from which to suggest it.")
    return round_rates(storage_yield.firm_yield(system, record.volumes) or record.mean_rate / 2, 5)[::2]


def _step(given: str | None, daily: bool, horizon: Horizon) -> str:
    step = checks.choice("time_step", given or ("day" if daily else "month"), ["day", "month"])
    if step == "day" and not daily:
        raise InputError("time_step is day, but the inflows are monthly. Give daily flows, or leave it empty.")
    if step == "month" and not horizon.whole:
        raise InputError("time_step is month, but the forecast starts or ends within a month. Leave time_step empty.")
    return step


def _critical(system: System, plan: position.Plan, given: str | None) -> str:
    if given is None:
        last = system.stages[-1].name
        return last if system.levels_in(plan.start_month)[last] <= plan.initial_storage else EMPTY
    names = {system.label(name): name for name in system.levels} | {name: name for name in system.levels}
    return names[checks.choice("critical_stage", given, list(names))]
