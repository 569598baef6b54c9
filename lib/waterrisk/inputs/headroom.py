"""What the headroom method can take from elsewhere: another model's daily operation, and a drought index."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk._calendar import first_year
from waterrisk.checks import InputError
from waterrisk.inputs.supply import DailyRecord
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods import supply

_FEWEST_YEARS = 10
_DUST = 1e-6  # of the demand or the storage: what a linear programme leaves in place of zero

_UNMET = ("shortfall", "network_shortfall")
_OPERATION = [
    Column("date", "date", aliases=("datetime", "day", "time")),
    Column("storage", "number", aliases=("total storage", "volume", "reservoir"), minimum=-0.001, unit="Ml"),
    Column("supplied", "number", aliases=("water supplied", "supply", "delivered"), minimum=-0.001, unit="Ml/d"),
    Column("shortfall", "number", False, aliases=("deficit", "unmet demand", "unmet"), minimum=-0.001, unit="Ml/d"),
    Column("network_shortfall", "number", False, minimum=-0.001, unit="Ml/d"),
    Column("level", "integer", False, aliases=("restriction level", "restriction"), minimum=0, maximum=20),
]
_INDEX = [Column("year"), Column("index", "number", aliases=("drought index",))]


@dataclass(frozen=True, eq=False)
class Operation:
    """Another model's run in whole years, in the forms that `supply` gives for its own."""

    source: Table
    zone: supply.Zone  # greatest storage, emergency storage, mean demand and the restrictions' names and promises
    calendar: supply.FlowYears  # the days used; its flows are all zero
    daily: pd.DataFrame  # `abstraction` is the net inflow from every source, and `opening` each day's first storage
    outcome: supply.Outcome
    failed_part_years: list[int]  # left out at the ends of the file, though the zone fails in them
    named: bool  # the levels have the names and promises of the restrictions given
    rules_given: bool  # the restrictions came with curves or savings, which only the other model can apply
    units_in_doubt: bool  # storage falls far faster, or far more slowly, than the water supplied could explain

    @property
    def unread(self) -> list[str]:
        """The headings of the file's other columns, bar the river's flow."""
        river = r"(river |in)?flow|river|discharge"
        return [name for name in self.source.unused if not re.fullmatch(rf"({river})\s*([(\[].*)?", name.casefold())]

    @property
    def drift(self) -> float:
        """The change in unrestricted demand from the first third of the years to the last, or zero if under 5%."""
        daily, bounds = self.daily, self.calendar.bounds
        asked = daily[["supplied", *_UNMET]].sum(axis=1).where(daily["level"] == daily["level"].min())
        third = len(bounds) // 3
        early, late = asked.iloc[: bounds[third]].mean(), asked.iloc[bounds[-1 - third] :].mean()
        return float(late / early - 1) if abs(late - early) > 0.05 * early > 0 else 0.0

    @property
    def service_margins(self) -> np.ndarray:
        """For `levels_of_service`. With no curves to measure from, only the sign is known, so years are counted."""
        levels = np.arange(len(self.zone.restrictions))[:, None]
        return np.where(self.outcome.level > levels, -np.inf, np.inf)

    def flows(self, record: DailyRecord | None) -> supply.FlowYears:
        """The river of `record` on the days of the run, or the calendar alone if there is none."""
        if record is None:
            return self.calendar
        if len(missing := np.setdiff1d(self.calendar.years, record.flows.years)):
            raise InputError(
                f"{record.source.name} lacks whole years of flow for {_listed(missing)}, which {self.source.name} "
                "covers. Give those flows, raise max_gap_days, narrow first_year and last_year, or give an index_file."
            )
        river = pd.Series(record.flows.values, record.flows.dates)
        return replace(self.calendar, values=river.reindex(self.calendar.dates).to_numpy())


def needs_flows(flow_file: str | None, operation_file: str | None, index_file: str | None) -> bool:
    """Whether the river is needed, to run the zone or to rank its droughts. The example's cannot rank another's."""
    if operation_file and not (flow_file or index_file):
        raise InputError(
            "operation_file needs something to rank the droughts by. Give a flow_file with the river's daily flow, "
            "which may be the same file, or an index_file with a year and an index in each row."
        )
    return not (operation_file and index_file)


def unused_parameters(imported: Operation | None, index_file: str | None) -> list[str]:
    """The report's parameters that play no part, given which of these two files there are."""
    names = ["window_days" if index_file else "index_options"]
    if imported is None:
        return [*names, "operation_options"]
    names += [field.name for field in fields(supply.Zone) if field.name not in ("emergency_storage", "restrictions")]
    names += [] if imported.named else ["restrictions"]
    return names + (["flow_file", "flow_unit", "flow_options", "max_gap_days"] if index_file else [])


def read_operation(
    path: str,
    options: Any = None,
    emergency_storage: float = 0.0,
    restrictions: Sequence[Mapping[str, Any]] = (),
    *,
    start_month: int = 4,
    first_year: int | None = None,
    last_year: int | None = None,
) -> Operation:
    """Read each day's closing storage (Ml) and water supplied (Ml/d), and any shortfall and level of restriction.

    Part years at the ends are left out. Other years must be whole or absent, though 29 February may be missing.
    `restrictions` give the levels their names and promises.
    """
    start_month = checks.integer("year_start_month", start_month, at_least=1, at_most=12)
    emergency = checks.number("emergency_storage", emergency_storage, at_least=0)
    table = read_table(path, _OPERATION, options or {}, "operation_file")
    repeats = table.frame.index[table.frame["date"].duplicated()]
    table.refuse((row, "date", "this day is repeated. Give one row a day, from one run.") for row in repeats[:3])
    days = table.frame.set_index("date").sort_index().astype(float).fillna(0).clip(lower=0)
    year = supply.resource_year(days.index, start_month)
    wanted = (year >= (first_year or 0)) & (year <= (last_year or 9999))
    used = wanted & np.isin(year, _whole_years(table, pd.DatetimeIndex(days.index), year, wanted, start_month))

    daily = _balance(table, days, emergency)
    fails = (daily["storage"] < emergency) | (daily["shortfall"] + daily["network_shortfall"] > 0)
    daily, capacity = daily[used], float(daily["storage"].max())
    asked = daily["supplied"] + daily["shortfall"] + daily["network_shortfall"]
    demand = float(f"{asked[daily['level'] == daily['level'].min()].mean():.6g}")
    if demand <= 0:
        raise InputError(f"{table.name} shows no water supplied. Check the column, or name it in operation_options.")
    levels = _levels(table, restrictions, int(daily["level"].max())) if "level" in table.present else []
    dates, (years, first) = pd.DatetimeIndex(daily.index), np.unique(year[used], return_index=True)
    month, bounds = dates.month.to_numpy(np.int8), np.append(first, len(dates))
    fall = float((daily["opening"] - daily["storage"]).quantile(0.999)) / demand
    return Operation(
        source=table,
        zone=supply.Zone(capacity, emergency, demand, restrictions=levels),
        calendar=supply.FlowYears(np.zeros(len(dates)), month, bounds, years, dates),
        daily=daily,
        outcome=_outcome(daily, bounds, emergency),
        failed_part_years=np.unique(year[wanted & ~used & fails.to_numpy()]).tolist(),
        named=bool(levels and restrictions),
        rules_given=bool(levels) and any({"below", "saving"} & set(entry) for entry in restrictions),
        units_in_doubt=fall > 5 or 0 < fall < 0.02,
    )


def _whole_years(table: Table, dates: pd.DatetimeIndex, year: np.ndarray, wanted: np.ndarray, month: int) -> np.ndarray:
    years, days = np.unique(year[wanted & ~((dates.month == 2) & (dates.day == 29))], return_counts=True)
    if broken := [
        (at, count) for at, count in zip(years, days, strict=True) if count < 365 and year[0] < at < year[-1]
    ]:
        raise InputError(
            f"{table.name} has only {broken[0][1]} days in the year from {broken[0][0]}-{month:02}-01, and a missing "
            "day could hide a failure. Give a row for every day, or remove that whole year."
        )
    if (days == 365).sum() < _FEWEST_YEARS:
        raise InputError(
            f"{table.name} gives too few whole years: {(days == 365).sum()}. At least {_FEWEST_YEARS} are needed. "
            "Give a longer run, or widen first_year and last_year."
        )
    return years[days == 365]


def _balance(table: Table, days: pd.DataFrame, emergency: float) -> pd.DataFrame:
    """Each day's water balance. Unmet demand is the reservoir's once it is down to `emergency`, else the network's."""
    storage, supplied = days["storage"], days["supplied"]
    top, floor = storage.max(), storage.min()
    if emergency >= top:
        raise InputError(
            f"emergency_storage is {emergency:,.10g} Ml, but storage in {table.name} is never above {top:,.10g} Ml. "
            "Set emergency_storage to the storage below which the zone has failed, and give storage as a volume."
        )
    storage = storage.mask((storage - emergency).abs() < _DUST * top, emergency)
    resting = int((storage < floor + _DUST * top).sum())
    if "shortfall" not in table.present and emergency <= storage.min() < top and (resting > 3 or floor == emergency):
        raise InputError(
            f"Storage in {table.name} stops at {floor:,.6g} Ml and never falls below the emergency_storage, so the "
            "model may have cut the supply unseen. Add a shortfall column, or set emergency_storage above that storage."
        )
    short, uncarried = (days[name].where(days[name] > _DUST * supplied.mean(), 0) for name in _UNMET)
    # The storage before the first day is not given. It is taken as the most that it could have been.
    opening = storage.shift(fill_value=min(top, storage.iloc[0] + supplied.iloc[0]))
    return days.assign(
        storage=storage,
        opening=opening,
        abstraction=storage - opening + supplied,
        groundwater=0.0,
        shortfall=short.where(storage <= emergency, 0),
        network_shortfall=uncarried + short.where(storage > emergency, 0),
        level=days["level"].astype(int),
    )


def _levels(table: Table, restrictions: Sequence[Mapping[str, Any]], deepest: int) -> list[dict[str, Any]]:
    named = list(restrictions) or [{"name": f"Level {level}"} for level in range(1, deepest + 1)]
    if deepest > len(named):
        raise InputError(
            f"{table.name} reaches level {deepest}, but restrictions lists only {len(named)}. Give a name for each "
            "level from 1, mildest first. Level 0 is no restriction."
        )
    return [{**entry, "below": 0.0, "saving": 0.0} for entry in named]


def _outcome(daily: pd.DataFrame, bounds: np.ndarray, emergency: float) -> supply.Outcome:
    """Each year's summary, by the rules of the supply model's own loop."""
    opening, storage, short, uncarried, level = (
        daily[name].to_numpy() for name in ("opening", "storage", *_UNMET, "level")
    )
    periods = []
    for first, last in zip(bounds[:-1], bounds[1:], strict=True):
        net = np.append(opening[first], storage[first:last] - short[first:last].cumsum())
        end = 1 + int(net[1:].argmin())
        periods.append((end - 1 - int(net[:end][::-1].argmax()), end))
    starts = bounds[:-1]
    lowest, (start, end) = np.minimum.reduceat(storage, starts), np.transpose(periods)
    dry, network, restricted = (np.add.reduceat(values, starts) for values in (short, uncarried, np.sign(level)))
    failed = (lowest < emergency) | (dry > 0) | (network > 0)
    deepest = np.maximum.reduceat(level, starts)
    return supply.Outcome(lowest, storage[bounds[1:] - 1], dry, network, deepest, restricted, start, end, failed)


@dataclass(frozen=True, eq=False)
class OwnIndex:
    """A drought index of the user's own, lower being drier."""

    source: Table
    values: np.ndarray  # for each year asked for
    other_years: int  # in the file, but not asked for


def read_index(path: str, years: np.ndarray, options: Any = None) -> OwnIndex:
    """Read the index of each of `years`. None may be missing, since dropping a year could drop a failure."""
    table = read_table(path, _INDEX, options or {}, "index_file")
    found = table.frame["year"].map(first_year)
    odd = found.index[found.isna()]
    table.refuse((row, "year", "this is not a year. Write it as 1976 or 1976/77.") for row in odd[:3])
    table.frame["year"] = found.astype(int)
    repeats = table.frame.index[table.frame["year"].duplicated()]
    table.refuse((row, "year", "this year is repeated. Give one index for each resource year.") for row in repeats[:3])
    index = table.frame.set_index("year")["index"]
    if len(missing := np.setdiff1d(years, index.index)):
        raise InputError(
            f"{table.name} has no index for {_listed(missing)}. Add a row for each, under the calendar year in which "
            "the resource year starts, or narrow first_year and last_year."
        )
    values = index.loc[years].to_numpy(float)
    if (tied := int(np.isclose(values, values.min(), rtol=1e-9, atol=0).sum())) > len(values) / 6:
        raise InputError(
            f"{table.name} has its lowest index, {values.min():g}, in {tied} of {len(values)} years, so it cannot rank "
            "the droughts. Give a measure that tells the dry years apart, such as rainfall over a longer season."
        )
    return OwnIndex(table, values, len(index) - len(values))


def _listed(years: np.ndarray) -> str:
    return ", ".join(map(str, years)) if len(years) < 6 else f"{len(years)} years between {years[0]} and {years[-1]}"
