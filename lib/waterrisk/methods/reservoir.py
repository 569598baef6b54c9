"""A reservoir run month by month under emergency stages: Hirsch's (1978) general risk analysis model, GRAM.

Quantities are all US customary (Mgal, Mgal/d, acres, in) or all metric (Ml, Ml/d, ha, mm). An inflow record is a
series of monthly volumes with no gaps, indexed by the first day of each month.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk._calendar import SHORT_MONTHS
from waterrisk.checks import InputError

EMPTY = "Empty"  # the level below the last stage

_VOLUME_OF_UNIT_DEPTH = {"us": 43_560 * 144 / 231e6, "metric": 0.01}  # an acre-inch in Mgal; a hectare-mm in Ml


@dataclass(frozen=True)
class Reservoir:
    """Usable storage, its surface area, and the depth evaporated in each month from January.

    The area is `area_at_capacity` × (storage ÷ capacity) ** `area_exponent`, unless `area_table` gives
    (storage, area) pairs to interpolate.
    """

    capacity: float
    area_at_capacity: float = 0.0
    area_exponent: float = 2 / 3
    area_table: Sequence[Sequence[float]] = ()
    evaporation: Sequence[float] = (0.0,)
    units: str = "us"

    def __post_init__(self) -> None:
        checks.number("capacity", self.capacity, above=0)
        checks.number("area_at_capacity", self.area_at_capacity, at_least=0)
        checks.number("area_exponent", self.area_exponent, at_least=0, at_most=2)
        object.__setattr__(self, "units", checks.choice("units", self.units, list(_VOLUME_OF_UNIT_DEPTH)))
        object.__setattr__(self, "evaporation", checks.monthly("evaporation", self.evaporation))
        if len(self.area_table):
            self._check_area_table()

    def _check_area_table(self) -> None:
        if any(len(pair) != 2 for pair in self.area_table):
            raise InputError("area_table needs pairs of storage and area, as in [[0, 0], [500, 80], [900, 120]].")
        pairs = sorted(checks.numbers("area_table", pair, at_least=0) for pair in self.area_table)
        for (storage, area), (next_storage, next_area) in pairwise(pairs):
            if next_storage == storage or next_area < area:
                raise InputError(
                    f"area_table goes from an area of {area:g} at storage {storage:g} to {next_area:g} at "
                    f"{next_storage:g}. Give each storage once, with areas that never fall as storage rises."
                )
        if pairs[-1][0] < self.capacity:
            raise InputError(
                f"area_table stops at a storage of {pairs[-1][0]:,g}, short of the capacity of {self.capacity:,g}. "
                "Extend it, and give storage first in each pair."
            )
        object.__setattr__(self, "area_table", pairs if pairs[0][0] == 0 else [[0.0, 0.0], *pairs])

    @property
    def full_area(self) -> float:
        """The surface area when full, from the curve or the table."""
        return float(self.area(self.capacity))

    def area(self, storage: Any) -> Any:
        """The surface area at `storage`, which is first held between empty and full."""
        held = np.minimum(np.maximum(storage, 0.0), self.capacity)
        if len(self.area_table):
            return np.interp(held, *np.transpose(self.area_table))
        return self.area_at_capacity * (held / self.capacity) ** self.area_exponent

    def evaporated(self, start: Any, end: Any, month: int) -> Any:
        """The volume lost in `month` (1 to 12) from the mean of the areas at two storages."""
        depth = self.evaporation[month - 1] * _VOLUME_OF_UNIT_DEPTH[self.units]
        return depth * (self.area(start) + self.area(end)) / 2


@dataclass(frozen=True)
class Stage:
    """Emergency measures that apply for a month that starts with storage below `trigger`."""

    name: str
    trigger: float
    saving: float = 0.0  # the whole fraction of use saved
    purchase: float | None = None  # the whole rate of treated water bought; None leaves it at the usual rate
    release: float = 0.0  # volume of raw water bought in, at most once in a drought year

    def __post_init__(self) -> None:
        where = f"In stages, {self.name}'s"
        checks.number(f"{where} trigger", self.trigger, above=0)
        checks.number(f"{where} saving", self.saving, at_least=0, at_most=1)
        checks.number(f"{where} purchase", self.purchase or 0, at_least=0)
        checks.number(f"{where} release", self.release, at_least=0)

    @property
    def label(self) -> str:
        """The name as a sentence needs it: "II-A" is "Stage II-A", and "Drought watch" is itself."""
        return f"Stage {self.name}" if re.fullmatch(r"([IVX]+|\d+|[A-Z])(-?[A-Za-z])?", self.name) else self.name


@dataclass(frozen=True)
class System:
    """A reservoir and the way it is run. `stages` are mildest first."""

    reservoir: Reservoir
    stages: Sequence[Stage] = ()
    seasonal_factors: Sequence[float] = (1.0,)  # use in each month from January, as a multiple of the average
    base_purchase: float = 0.0  # rate of treated water bought outside emergencies
    treatment_loss: float = 0.0  # as a fraction of production
    other_withdrawal: float = 0.0  # a steady rate that no stage cuts
    year_start_month: int = 6  # of the drought year

    def __post_init__(self) -> None:
        object.__setattr__(self, "seasonal_factors", checks.factors("seasonal_factors", self.seasonal_factors))
        checks.number("base_purchase", self.base_purchase, at_least=0)
        checks.number("treatment_loss", self.treatment_loss, at_least=0, below=1)
        checks.number("other_withdrawal", self.other_withdrawal, at_least=0)
        checks.integer("year_start_month", self.year_start_month, at_least=1, at_most=12)
        names = [name.casefold() for name in self.levels]
        if len(set(names)) < len(names) or not all(name.strip() for name in names):
            raise InputError(f"stages needs a different name for each stage, and none called {EMPTY}.")
        for milder, worse in pairwise(self.stages):
            if worse.trigger >= milder.trigger:
                raise InputError(
                    f"stages are out of order: {worse.name}'s trigger, {worse.trigger:,g}, is not below "
                    f"{milder.name}'s, {milder.trigger:,g}. List the mildest first, with falling triggers."
                )
        if self.stages and self.stages[0].trigger > self.reservoir.capacity:
            raise InputError(
                f"In stages, {self.stages[0].name}'s trigger, {self.stages[0].trigger:,g}, is above the capacity, "
                f"{self.reservoir.capacity:,g}. Give both as volumes in the same unit."
            )

    @property
    def levels(self) -> dict[str, float]:
        """The storage at which each stage starts, by name, and last of all an empty reservoir."""
        return {stage.name: stage.trigger for stage in self.stages} | {EMPTY: 0.0}

    def label(self, level: str) -> str:
        """What a sentence calls one of `levels`."""
        return next((stage.label for stage in self.stages if stage.name == level), level)

    @property
    def rules(self) -> pd.DataFrame:
        """Normal running and then each stage, with its trigger's `share` of the capacity."""
        rows = pd.DataFrame([{"name": "Normal", "saving": 0.0, "release": 0.0}, *map(asdict, self.stages)])
        rows["share"] = rows["trigger"] / self.reservoir.capacity
        rows["purchase"] = rows["purchase"].astype(float).fillna(self.base_purchase)
        return rows[["name", "trigger", "share", "saving", "purchase", "release"]]

    @property
    def seasonal(self) -> bool:
        """Whether use varies through the year."""
        return len(set(self.seasonal_factors)) > 1

    def production(self, use: float) -> float:
        """What the reservoir's own works supply outside emergencies, at an average `use`."""
        return float(np.round(use - self.base_purchase, 9))

    def withdrawal(self, production: Any, days: Any) -> Any:
        """The volume drawn in `days` to produce treated water at the rate `production` (Eq. 4)."""
        return ((1 + self.treatment_loss) * production + self.other_withdrawal) * days


def monthly_production(system: System, uses: Sequence[float]) -> pd.DataFrame:
    """Each average `use`, its mean `production`, and production from `jan` to `dec`, outside emergencies."""
    means = pd.DataFrame({"use": uses, "production": [system.production(use) for use in uses]})
    by_month = np.maximum(np.outer(uses, system.seasonal_factors) - system.base_purchase, 0)
    return means.join(pd.DataFrame(by_month, columns=[name.lower() for name in SHORT_MONTHS]))


def simulate(system: System, inflow: pd.Series, average_use: float, start: float | None = None) -> pd.DataFrame:
    """Run the record at one average rate of unrestricted use, from the storage `start` or else from full.

    Each row is a month. `stage` is the stage in force, counted from 1, or 0. The other columns are volumes:
    `start_storage`, `inflow`, `release`, `evaporation`, `withdrawal` (as wanted), `deficit` (the part of it not
    there), `spill`, `storage` (at the month's end), unrestricted `demand`, `saving` and `purchase`.
    """
    return simulate_each(system, inflow, [average_use], start)[average_use]


def simulate_each(
    system: System, inflow: pd.Series, uses: Sequence[float], start: float | None = None
) -> dict[float, pd.DataFrame]:
    """`simulate` for several rates of use at once, by rate."""
    months = list(_months(system, inflow, np.array(checks.numbers("average_use", uses, at_least=0)), start))
    columns = {name: np.array([month[name] for month in months]) for name in months[0]}
    return {
        use: pd.DataFrame({"inflow": inflow} | {name: values[:, at] for name, values in columns.items()}, inflow.index)
        for at, use in enumerate(uses)
    }


def fullest_month(system: System, inflow: pd.Series, average_use: float) -> int:
    """The month that starts fullest on average, and so the best start for a drought year. Of equals, the last."""
    storage = simulate(system, inflow, average_use)["start_storage"].groupby(inflow.index.month).mean()
    fall = storage - np.roll(storage, -1)
    return int(fall[storage >= storage.max() * (1 - 1e-9)].idxmax())


def _months(
    system: System, inflow: pd.Series, uses: np.ndarray, start: float | None = None
) -> Iterator[dict[str, np.ndarray]]:
    """Each month's accounts, with one value for each of `uses`."""
    reservoir, stages, usual = system.reservoir, system.stages, system.base_purchase
    triggers = np.array([-stage.trigger for stage in stages])
    savings = np.array([0.0, *(stage.saving for stage in stages)])
    purchases = np.array([usual, *(usual if stage.purchase is None else stage.purchase for stage in stages)])
    releases = np.array([0.0, *(stage.release for stage in stages)])
    storage = np.full(len(uses), float(reservoir.capacity if start is None else start))
    released = np.zeros(len(uses), dtype=bool)
    for month, days, flow in zip(inflow.index.month, inflow.index.days_in_month, inflow.to_numpy(), strict=True):
        if month == system.year_start_month:
            released[:] = False
        stage = triggers.searchsorted(-storage)
        release = releases[stage] * ~released
        released |= release > 0
        demand = system.seasonal_factors[month - 1] * uses
        use = (1 - savings[stage]) * demand  # Eq. 6
        purchase = np.minimum(purchases[stage], use)
        withdrawal = system.withdrawal(use - purchase, days)  # Eqs 4 and 5
        water = storage + flow + release
        evaporation = np.minimum(reservoir.evaporated(storage, water - withdrawal, month), water)
        tentative = water - evaporation - withdrawal  # Eq. 1
        end = np.minimum(np.maximum(tentative, 0.0), reservoir.capacity)  # Eq. 2
        yield {
            "stage": stage,
            "start_storage": storage,
            "release": release,
            "evaporation": evaporation,
            "withdrawal": withdrawal,
            "deficit": np.maximum(end - tentative, 0.0),
            "spill": np.maximum(tentative - end, 0.0),
            "storage": end,
            "demand": demand * days,
            "saving": (demand - use) * days,
            "purchase": purchase * days,
        }
        storage = end
