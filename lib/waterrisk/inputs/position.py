"""A reservoir's position and plan from a report's parameters, with stand-ins for those left empty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from waterrisk import checks
from waterrisk.inputs.inflow import Inflow
from waterrisk.inputs.reservoir import rates_to_try, round_rates, unit_system
from waterrisk.methods import position, storage_yield
from waterrisk.methods.reservoir import EMPTY, Stage, System


@dataclass(frozen=True)
class Outset:
    """Where the reservoir stands, what is planned, and the stage to be avoided."""

    system: System
    plan: position.Plan
    rates: list[float]  # of production, to compare with the plan's
    critical: str  # one of the system's levels
    as_in_1977: bool  # whether this is the study's reservoir, record and season

    @property
    def level(self) -> float:
        """The storage at which the critical stage starts."""
        return self.system.levels[self.critical]

    @property
    def levels(self) -> pd.DataFrame:
        """Each `level` with its `storage`, that as a `share` of capacity, and the present `margin` above it."""
        frame = pd.DataFrame(self.system.levels.items(), columns=["level", "storage"])
        share = frame["storage"] / self.system.reservoir.capacity
        return frame.assign(share=share, margin=self.plan.initial_storage - frame["storage"])

    @property
    def in_force(self) -> Stage | None:
        levels, storage = self.system.levels_in(self.plan.start_month), self.plan.initial_storage
        return next((stage for stage in self.system.stages[::-1] if levels[stage.name] > storage), None)

    @property
    def share(self) -> float:
        """The present storage as a fraction of capacity."""
        return self.plan.initial_storage / self.system.reservoir.capacity

    @property
    def withdrawal(self) -> float:
        """The mean rate at which the plan draws water."""
        return float(self.system.withdrawal(self.plan.production, 1))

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

    def recent(
        self, inflow: float | None, threshold: float | None, before: pd.Series, months: int
    ) -> tuple[float, float | None]:
        """The dry threshold and this year's inflow. Those not given are the study's, or the median and None."""
        if self.as_in_1977 and months == 1:
            volume = unit_system(self.system.reservoir.units).from_mgal
            return volume(1500) if threshold is None else threshold, volume(630) if inflow is None else inflow
        return float(before.median()) if threshold is None else threshold, inflow


def read_outset(
    system: System,
    record: Inflow,
    *,
    example: bool,
    own: bool,
    start_month: int = 10,
    horizon_months: int = 6,
    initial_storage: float | None = None,
    production: Sequence[float] | None = None,
    planned_production: float | None = None,
    purchases: Sequence[float] | None = None,
    spill: bool | None = None,
    critical_stage: str | None = None,
) -> Outset:
    """The position described. `example` says that the record is the study's, and `own` that the reservoir is not.

    What is left as None comes from October 1977, but only where it belongs to the study's reservoir and season.
    """
    volume, size = unit_system(system.reservoir.units).from_mgal, system.reservoir.capacity
    autumn = not own and start_month == 10
    usual = [volume(value) for value in (32, 40, 48)]
    if own:
        middle = planned_production or storage_yield.firm_yield(system, record.volumes) or record.mean_rate / 2
        usual = round_rates(middle, 5)[::2]
    rates, planned = rates_to_try(("production", production), ("planned_production", planned_production), usual, 1)
    if purchases is None:
        purchases = [volume(600)] * min(2, horizon_months) if autumn and (example or initial_storage is None) else []
    storage = size / 4 if initial_storage is None else initial_storage
    plan = position.Plan(storage, planned, start_month, horizon_months, purchases, spill is not False)
    if spill is None and autumn and storage <= size / 2:
        plan = replace(plan, spill=position.spill_matters(system, record.volumes, plan, rates))
    return Outset(system, plan, rates, _critical(system, storage, critical_stage), example and autumn)


def _critical(system: System, storage: float, given: str | None) -> str:
    if given is None:
        ahead = [name for name, trigger in system.levels.items() if trigger <= storage]
        return ahead[-2] if len(ahead) > 1 else EMPTY
    names = {system.label(name): name for name in system.levels} | {name: name for name in system.levels}
    return names[checks.choice("critical_stage", given, list(names))]
