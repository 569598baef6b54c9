"""A reservoir run by month or by day under emergency stages: Hirsch's (1978) general risk analysis model, GRAM.

Quantities are all US customary (Mgal, Mgal/d, acres, in) or all metric (Ml, Ml/d, ha, mm). An inflow record is a
series of volumes with no gaps, one for each day or one for the first day of each month. That sets the step.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk._calendar import MONTH_NAMES, SHORT_MONTHS
from waterrisk.checks import InputError

EMPTY = "Empty"  # the level below the last stage

_VOLUME_OF_UNIT_DEPTH = {"us": 43_560 * 144 / 231e6, "metric": 0.01}  # an acre-inch in Mgal; a hectare-mm in Ml
_RULES = ("trigger", "lift", "saving", "purchase", "release", "other_withdrawal")
_ACCOUNTS = ("stage", "start_storage", "release", "evaporation", "withdrawal", "deficit", "spill", "storage", "demand",
             "saving", "purchase", "withheld")  # fmt: skip
_MOST_REPEATS = 60  # of a record, in search of the storage that it returns to
_MONTH_COLUMNS = [name.lower() for name in SHORT_MONTHS]

_Monthly = float | Sequence[float]  # one value, or twelve from January


def _checked(name: str, value: _Monthly, **bounds: float) -> _Monthly:
    """One number if `value` is the same all year, and otherwise twelve."""
    values = checks.monthly(name, value, **bounds)
    return values[0] if len(set(values)) == 1 else tuple(values)


def _twelve(value: _Monthly) -> np.ndarray:
    return np.broadcast_to(np.asarray(value, dtype=float), 12)


def _when(month: int, *values: _Monthly) -> str:
    """The month to name in an error, if any of `values` varies."""
    return f", in {MONTH_NAMES[month]}" if any(np.ndim(value) for value in values) else ""


@dataclass(frozen=True)
class Reservoir:
    """Usable storage, its surface area, and the depth evaporated in each month from January.

    The area is `area_at_capacity` × (storage ÷ capacity) ** `area_exponent`, unless `area_table` gives
    (storage, area) pairs to interpolate. `level_table` has (water level, storage) pairs.
    """

    capacity: float
    area_at_capacity: float = 0.0
    area_exponent: float = 2 / 3
    area_table: Sequence[Sequence[float]] = ()
    evaporation: Sequence[float] = (0.0,)
    units: str = "us"
    level_table: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        checks.number("capacity", self.capacity, above=0)
        checks.number("area_at_capacity", self.area_at_capacity, at_least=0)
        checks.number("area_exponent", self.area_exponent, at_least=0, at_most=2)
        object.__setattr__(self, "units", checks.choice("units", self.units, list(_VOLUME_OF_UNIT_DEPTH)))
        object.__setattr__(self, "evaporation", checks.monthly("evaporation", self.evaporation))
        if len(self.area_table):
            self._check_area_table()
        if len(self.level_table):
            self._check_level_table()

    def _check_level_table(self) -> None:
        if any(len(pair) != 2 for pair in self.level_table):
            raise InputError("level_table needs pairs of level and storage, as in [[55, 0], [88, 1100], [120, 9800]].")
        pairs = sorted(checks.numbers("level_table", pair) for pair in self.level_table)
        for (level, storage), (next_level, next_storage) in pairwise(pairs):
            if next_level == level or next_storage <= storage:
                raise InputError(
                    f"level_table goes from a storage of {storage:,g} at level {level:,g} to {next_storage:,g} at "
                    f"{next_level:,g}. Give each level once, with storage that rises with it."
                )
        if pairs[0][1] > 0 or pairs[-1][1] < self.capacity:
            raise InputError(
                f"level_table covers storage from {pairs[0][1]:,g} to {pairs[-1][1]:,g}. It must run from 0, the level "
                f"that counts as empty, to the capacity of {self.capacity:,g}. Give the level first in each pair."
            )
        object.__setattr__(self, "level_table", pairs)

    def storage_at(self, level: float, name: str = "The level") -> float:
        """The storage at a water `level`, by straight lines in `level_table`. `name` is what the user calls it."""
        if not len(self.level_table):
            raise InputError(f"{name} needs level_table to turn it into storage. Give that, or give a volume instead.")
        level = checks.number(name, level, at_least=self.level_at(0), at_most=self.level_at(self.capacity))
        return float(np.clip(np.interp(level, *np.transpose(self.level_table)), 0, self.capacity))

    def level_at(self, storage: float) -> float:
        """The water level at `storage`, or NaN with no `level_table`."""
        if not len(self.level_table):
            return np.nan
        return round(float(np.interp(storage, *np.transpose(self.level_table)[::-1])), 9)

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
    """Emergency measures that start when storage is below `trigger`, and last until it is back up to `lift`.

    Each number may be twelve, from January. A trigger of zero keeps the stage from starting in that month.
    """

    name: str
    trigger: _Monthly
    saving: _Monthly = 0.0  # the whole fraction of use saved
    purchase: _Monthly | None = None  # the whole rate of treated water bought; None leaves it at the usual rate
    release: _Monthly = 0.0  # volume of raw water bought in, at most once in a drought year
    lift: _Monthly | None = None  # None is the trigger
    other_withdrawal: _Monthly | None = None  # the whole rate, such as a reduced release to the river; None is as usual

    def __post_init__(self) -> None:
        where = f"In stages, {self.name}'s"
        for rule in _RULES:
            if (value := getattr(self, rule)) is not None:
                bounds = {"at_least": 0, "at_most": 1} if rule == "saving" else {"at_least": 0}
                object.__setattr__(self, rule, _checked(f"{where} {rule}", value, **bounds))
        checks.number(f"{where} trigger", np.max(self.trigger), above=0)
        if self.lift is not None:
            for month, (trigger, lift) in enumerate(zip(_twelve(self.trigger), _twelve(self.lift), strict=True)):
                if lift < trigger:
                    raise InputError(
                        f"{where} lift, {lift:,g}, is below its trigger, {trigger:,g}"
                        f"{_when(month, self.trigger, self.lift)}. Give the higher storage at which the stage ends."
                    )

    def moved(self, factor: float) -> "Stage":
        """The stage with its trigger and lift multiplied by `factor`."""
        lift = None if self.lift is None else (factor * _twelve(self.lift)).tolist()
        return replace(self, trigger=(factor * _twelve(self.trigger)).tolist(), lift=lift)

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
    other_withdrawal: _Monthly = 0.0  # rate of raw water supplied, or released to the river, outside emergencies
    year_start_month: int = 6  # of the drought year

    def __post_init__(self) -> None:
        object.__setattr__(self, "seasonal_factors", checks.factors("seasonal_factors", self.seasonal_factors))
        checks.number("base_purchase", self.base_purchase, at_least=0)
        checks.number("treatment_loss", self.treatment_loss, at_least=0, below=1)
        object.__setattr__(self, "other_withdrawal", _checked("other_withdrawal", self.other_withdrawal, at_least=0))
        checks.integer("year_start_month", self.year_start_month, at_least=1, at_most=12)
        names = [name.casefold() for name in self.levels]
        if len(set(names)) < len(names) or not all(name.strip() for name in names):
            raise InputError(f"stages needs a different name for each stage, and none called {EMPTY}.")
        for milder, worse in combinations(self.stages, 2):
            upper, lower = _twelve(milder.trigger), _twelve(worse.trigger)
            if (wrong := ((lower > upper) & (upper > 0)) | (lower == upper).all()).any():
                month = int(wrong.argmax())
                raise InputError(
                    f"stages are out of order: {worse.name}'s trigger, {lower[month]:,g}, is not below "
                    f"{milder.name}'s, {upper[month]:,g}{_when(month, milder.trigger, worse.trigger)}. "
                    "List the mildest first, with falling triggers."
                )
        for name, trigger in self.levels.items():
            if trigger > self.reservoir.capacity:
                raise InputError(
                    f"In stages, {name}'s trigger, {trigger:,g}, is above the capacity, "
                    f"{self.reservoir.capacity:,g}. Give both as volumes in the same unit."
                )

    @property
    def levels(self) -> dict[str, float]:
        """Each stage's trigger by name, at its highest if it varies, and last of all an empty reservoir."""
        return {stage.name: float(np.max(stage.trigger)) for stage in self.stages} | {EMPTY: 0.0}

    def levels_in(self, month: int) -> dict[str, float]:
        """The `levels` that hold in `month` (1 to 12)."""
        return {stage.name: float(_twelve(stage.trigger)[month - 1]) for stage in self.stages} | {EMPTY: 0.0}

    @property
    def highest_trigger(self) -> float:
        """The storage above which no stage starts in any month."""
        return max(self.levels.values())

    def label(self, level: str) -> str:
        """What a sentence calls one of `levels`."""
        return next((stage.label for stage in self.stages if stage.name == level), level)

    def rule(self, name: str) -> np.ndarray:
        """One of a `Stage`'s numbers as it is applied: a row for each month, and a column for normal running and then
        for each stage. A lift is at most the capacity."""
        usual = {"purchase": self.base_purchase, "other_withdrawal": self.other_withdrawal}.get(name, 0.0)
        values = [usual]
        for stage in self.stages:
            value = getattr(stage, name)
            values.append(value if value is not None else stage.trigger if name == "lift" else usual)
        table = np.column_stack([_twelve(value) for value in values])
        return np.minimum(table, self.reservoir.capacity) if name == "lift" else table

    @property
    def rules(self) -> pd.DataFrame:
        """Normal running and then each stage, with its trigger's `share` of the capacity and its `water_level`.

        A number that varies by month is given at its highest.
        """
        names = ["Normal", *(stage.name for stage in self.stages)]
        rows = pd.DataFrame({"name": names} | {rule: self.rule(rule).max(axis=0) for rule in _RULES})
        rows.loc[0, ["trigger", "lift"]] = np.nan
        rows.insert(2, "share", rows["trigger"] / self.reservoir.capacity)
        return rows.assign(water_level=rows["trigger"].map(self.reservoir.level_at))

    @property
    def monthly_rules(self) -> pd.DataFrame:
        """The `name` and `rule` of each number that was given by month, and its values from `jan` to `dec`."""
        given = [("Normal", "other_withdrawal", self.other_withdrawal)]
        given += [(stage.name, rule, getattr(stage, rule)) for rule in _RULES for stage in self.stages]
        rows = [(name, rule, *values) for name, rule, values in given if isinstance(values, tuple)]
        return pd.DataFrame(rows, columns=["name", "rule", *_MONTH_COLUMNS])

    @property
    def slackening(self) -> list[tuple[Stage, str]]:
        """Each stage and rule that in some month does less to spare the reservoir than the stage before it does."""
        signs = {"saving": 1, "purchase": 1, "other_withdrawal": -1}
        changes = {rule: sign * np.diff(self.rule(rule)) for rule, sign in signs.items()}
        return [
            (stage, rule) for at, stage in enumerate(self.stages) for rule in signs if min(changes[rule][:, at]) < 0
        ]

    @property
    def seasonal(self) -> bool:
        """Whether use varies through the year."""
        return len(set(self.seasonal_factors)) > 1

    def production(self, use: float) -> float:
        """What the reservoir's own works supply outside emergencies, at an average `use`."""
        return float(np.round(use - self.base_purchase, 9))

    def withdrawal(self, production: Any, days: Any, month: Any = None) -> Any:
        """The volume drawn in `days` to produce treated water at the rate `production`, outside emergencies (Eq. 4).

        The other withdrawal is that of `month` (1 to 12), or else the year's mean.
        """
        other = np.mean(self.other_withdrawal) if month is None else _twelve(self.other_withdrawal)[month - 1]
        return ((1 + self.treatment_loss) * production + other) * days


def monthly_production(system: System, uses: Sequence[float]) -> pd.DataFrame:
    """Each average `use`, its mean `production`, and production from `jan` to `dec`, outside emergencies."""
    means = pd.DataFrame({"use": uses, "production": [system.production(use) for use in uses]})
    by_month = np.maximum(np.outer(uses, system.seasonal_factors) - system.base_purchase, 0)
    return means.join(pd.DataFrame(by_month, columns=_MONTH_COLUMNS))


def simulate(system: System, inflow: pd.Series, average_use: float, start: float | None = None) -> pd.DataFrame:
    """Run the record at one average rate of unrestricted use, from the storage `start` or else from full.

    Each row is a month. `stage` is the stage in force, counted from 1, or 0. The other columns are volumes:
    `start_storage`, `inflow`, `release`, `evaporation`, `withdrawal` (as wanted), `deficit` (the part of it not
    there), `spill`, `storage` (at the month's end), unrestricted `demand`, `saving` and `purchase`. If any stage
    has its own other withdrawal, `withheld` is what that kept in the reservoir.

    A daily record is run day by day and then summed to months. `stage` is then the month's worst, and there are two
    more columns: `min_storage`, the lowest at the end of any day, and `days_in_stage`.
    """
    return simulate_each(system, inflow, [average_use], start)[average_use]


def simulate_each(
    system: System, inflow: pd.Series, uses: Sequence[float], start: float | None = None
) -> dict[float, pd.DataFrame]:
    """`simulate` for several rates of use at once, by rate."""
    checks.numbers("average_use", uses, at_least=0)
    model = _Model(system, inflow.index)
    return {use: model.months(inflow, use, start) for use in uses}


def long_run(system: System, inflow: pd.Series, average_use: float) -> pd.DataFrame:
    """`simulate` from full, unless the reservoir does not refill in the record's last five years.

    Such a reservoir may be living on the water that it started with, so it starts from where repeating the record
    leaves it.
    """
    model, use = _Model(system, inflow.index), checks.number("average_use", average_use, at_least=0)
    return model.months(inflow, use, model.long_run(inflow.to_numpy(), use)["start_storage"][0])


def simulate_steps(system: System, inflow: pd.Series, average_use: float, start: float | None = None) -> pd.DataFrame:
    """`simulate` with a row for each step of `inflow`, so that days are not summed to months."""
    return _Model(system, inflow.index).table(inflow, checks.number("average_use", average_use, at_least=0), start)


def _by_month(days: pd.DataFrame) -> pd.DataFrame:
    firsts = np.union1d([0], np.flatnonzero(days.index.day == 1))
    stage, storage = days["stage"].to_numpy(), days["storage"].to_numpy()
    columns = {name: np.add.reduceat(days[name].to_numpy(), firsts) for name in days} | {
        "stage": np.maximum.reduceat(stage, firsts),
        "start_storage": days["start_storage"].to_numpy()[firsts],
        "storage": storage[np.append(firsts[1:], len(days)) - 1],
        "min_storage": np.minimum.reduceat(storage, firsts),
        "days_in_stage": np.add.reduceat(stage > 0, firsts),
    }
    return pd.DataFrame(columns, days.index[firsts])


def _lows(run: pd.DataFrame) -> pd.Series:
    """The lowest storage that a run sees in each month."""
    return run["min_storage" if "min_storage" in run else "storage"]


def _step_days(dates: pd.Index) -> np.ndarray:
    """The length in days of each step of a record."""
    daily = len(dates) > 1 and (dates[1] - dates[0]).days == 1
    return np.ones(len(dates)) if daily else dates.days_in_month.to_numpy(float)


def fullest_month(system: System, inflow: pd.Series, average_use: float) -> int:
    """The month that starts fullest on average, and so the best start for a drought year. Of equals, the last."""
    run = simulate(system, inflow, average_use)
    storage = run["start_storage"].groupby(run.index.month).mean()
    fall = storage - np.roll(storage, -1)
    return int(fall[storage >= storage.max() * (1 - 1e-9)].idxmax())


def _whole_years(dates: pd.Index) -> int:
    """The number of steps in a record's whole years from its start: the part that can be repeated in season."""
    after = dates[-1] + pd.Timedelta(days=int(_step_days(dates)[-1]))
    months = 12 * (after.year - dates[0].year) + after.month - dates[0].month - (after.day < dates[0].day)
    return int(dates.searchsorted(dates[0] + pd.DateOffset(years=months // 12)))


class _Model:
    """A system on a calendar of days or months, set up once to be run many times."""

    def __init__(self, system: System, dates: pd.Index) -> None:
        lake, months, self.days = system.reservoir, dates.month.to_numpy(np.int64), _step_days(dates)
        self.system, self.daily, self.whole_years = system, bool(self.days[0] == 1), _whole_years(dates)
        self.new_year = (months == system.year_start_month) & (np.diff(months, prepend=0) != 0)
        self.new_year[0] &= not self.daily or dates[0].day == 1
        depths = np.array(lake.evaporation)[months - 1] * _VOLUME_OF_UNIT_DEPTH[lake.units]
        self._settings: tuple[Any, ...] = (
            months - 1,
            self.days,
            self.new_year,
            depths * (self.days / dates.days_in_month.to_numpy()),
            np.array(system.seasonal_factors, dtype=float),
            np.ascontiguousarray(np.stack([system.rule(rule) for rule in _RULES], axis=-1)),
            float(system.treatment_loss),
            float(lake.capacity),
            (float(lake.area_at_capacity), float(lake.area_exponent)),
            np.array(lake.area_table, dtype=float).reshape(-1, 2),
        )

    def run(
        self, flows: Any, use: float, start: float | None = None, stage: int = 0, bounds: Sequence[float] = ()
    ) -> dict[str, np.ndarray]:
        """Each step's accounts, from the storage `start` with `stage` in force. `flows` may stop short of the calendar.

        `bounds` are the least and most storage, in place of empty and full.
        """
        from waterrisk.methods._reservoir_kernel import run

        if len(flows) > len(self.days):
            raise ValueError("There are more flows than dates.")
        full = self.system.reservoir.capacity
        least, most = bounds or (0, full)
        state = float(full if start is None else start), int(stage), (float(least), float(most))
        arguments: tuple[Any, ...] = (*self._settings, float(use), *state)
        accounts = run(np.array(flows, dtype=float), *arguments)
        return dict(zip(_ACCOUNTS, accounts.T, strict=True))

    def long_run(self, flows: np.ndarray, use: float) -> dict[str, np.ndarray]:
        """`run` from the start that the function `long_run` describes."""
        year, start = 365 if self.daily else 12, self.system.reservoir.capacity
        run = self.run(flows, use)
        if len(flows) < 2 * year or (run["storage"][year:][-5 * year :] >= start).any():
            return run
        for _ in range(_MOST_REPEATS):
            end = run["storage"][self.whole_years - 1]
            if end > start - 1e-4 * self.system.reservoir.capacity:
                break
            start, run = end, self.run(flows, use, end)
        return run

    def months(self, inflow: pd.Series, use: float, start: float | None = None) -> pd.DataFrame:
        return _by_month(self.table(inflow, use, start)) if self.daily else self.table(inflow, use, start)

    def table(self, inflow: pd.Series, use: float, start: float | None = None) -> pd.DataFrame:
        accounts = self.run(inflow, use, start)
        if all(stage.other_withdrawal is None for stage in self.system.stages):
            del accounts["withheld"]
        return pd.DataFrame({"inflow": inflow} | accounts | {"stage": accounts["stage"].astype(int)}, inflow.index)
