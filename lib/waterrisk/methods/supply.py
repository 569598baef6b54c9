"""A daily supply model of one resource zone: a river, groundwater, one reservoir and a network.

Volumes are in Ml and rates in Ml/d. Each day:

1. The storage at the start of the day sets the hands-off flow and the level of restriction.
2. Demand, less the saving at that level, is capped at the network's capacity.
3. Groundwater meets what it can, and the reservoir is drawn on for the rest.
4. The river above the hands-off flow is abstracted, up to the pump's limit, the room in the reservoir and what
   is left of the year's licence.

Supply goes on from the emergency storage until the reservoir is empty. There is no evaporation or other loss.
A capacity of zero is a zone with no reservoir, which fails on any day when the river and groundwater fall short.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from waterrisk import checks
from waterrisk._calendar import MONTH_DAYS
from waterrisk._machine import cores
from waterrisk.checks import InputError

_DAILY = [
    "storage",
    "abstraction",
    "river_left",
    "groundwater",
    "supplied",
    "saved",
    "shortfall",
    "network_shortfall",
    "level",
]
_LARGEST = 1e12  # Ml or Ml/d: far above any real system, and far below overflow
_MOST_RUN_YEARS = 50_000_000
_DAYS_PER_THREAD = 500_000  # less work than this does not repay starting a thread


@dataclass(frozen=True)
class HandsOff:
    """A lower hands-off `flow` (Ml/d) that applies while storage is `below` a fraction of capacity, by month."""

    flow: float
    below: tuple[float, ...]


@dataclass(frozen=True)
class Restriction:
    """A demand restriction in force while storage is `below` a fraction of capacity, by month from January.

    `saving` is the whole fraction of demand saved at this level, milder levels included. The level of service is
    that it is needed no more than once in `once_in` years; None means that none is stated.
    """

    name: str
    below: tuple[float, ...]
    saving: float
    once_in: int | None = None


@dataclass(frozen=True)
class Zone:
    """A resource zone, checked when it is made. `dataclasses.replace` gives a checked variant.

    `hands_off_bands` and `restrictions` run from the highest curve to the lowest, and their entries may be mappings
    with the fields of `HandsOff` and `Restriction`. Anything given by month may be one number for the whole year.
    """

    capacity: float  # gross storage, Ml; 0 for no reservoir
    emergency_storage: float  # Ml; the zone fails in a year when storage falls below it
    demand: float  # unrestricted, losses included, Ml/d
    groundwater: float = 0.0  # Ml/d
    pump_capacity: float | None = None  # Ml/d; None for no limit
    network_capacity: float | None = None  # Ml/d; None for no limit
    hands_off_flow: float = 0.0  # Ml/d left in the river while storage is above every band
    hands_off_bands: Sequence[Any] = ()
    restrictions: Sequence[Any] = ()
    demand_profile: Any = 1.0  # factors by month, rescaled so that `demand` is the mean over a 365-day year
    annual_licence: float | None = None  # most river abstraction in a resource year, Ml; None for no limit

    def __post_init__(self) -> None:
        capacity = checks.number("capacity", self.capacity, at_least=0, at_most=_LARGEST)
        clean: dict[str, Any] = {"capacity": capacity}
        for name in ("emergency_storage", "groundwater", "hands_off_flow"):
            clean[name] = checks.number(name, getattr(self, name), at_least=0, at_most=_LARGEST)
        for name in ("demand", "pump_capacity", "network_capacity", "annual_licence"):
            if name == "demand" or getattr(self, name) is not None:
                clean[name] = checks.number(name, getattr(self, name), above=0, at_most=_LARGEST)
        needing = {"emergency_storage": "0", "hands_off_bands": "[]", "restrictions": "[]"}
        if not capacity and (cures := [f"{name} to {to}" for name, to in needing.items() if getattr(self, name)]):
            raise InputError(
                "A capacity of 0 means no reservoir, so there is no storage to keep in reserve or to trigger a rule. "
                f"Set {', and '.join(cures)}."
            )
        if clean["emergency_storage"] >= capacity > 0:
            raise InputError(
                f"emergency_storage is {clean['emergency_storage']:,.10g} Ml, which leaves nothing of a capacity of "
                f"{capacity:,.10g} Ml. Give an emergency_storage below the capacity."
            )
        profile = np.array(checks.monthly("demand_profile", self.demand_profile, above=0, at_most=_LARGEST))
        mean = np.average(profile, weights=MONTH_DAYS)
        clean["demand_profile"] = tuple((profile if math.isclose(mean, 1) else profile / mean).tolist())
        clean["hands_off_bands"] = _bands(self.hands_off_bands)
        clean["restrictions"] = _restrictions(self.restrictions)
        for name, value in clean.items():
            object.__setattr__(self, name, value)


def _entries(name: str, entries: Any, required: list[str], optional: dict[str, Any]) -> list[tuple[str, Any]]:
    """Each entry's place in words and its fields, with the curve checked to lie under the one before."""
    if isinstance(entries, (str, Mapping)) or not isinstance(entries, Sequence) or len(entries) > 20:
        raise InputError(f"{name} must be a list of at most 20 entries, each with the keys {', '.join(required)}.")
    result, ceiling = [], [1.0] * 12
    for number, entry in enumerate(entries, 1):
        place = f"{name}, entry {number},"
        given = vars(entry) if isinstance(entry, (HandsOff, Restriction)) else entry
        fields = checks.fields(place, given, required, optional)
        curve = checks.monthly(f"{place} below (a fraction of capacity)", fields["below"], at_least=0, at_most=1)
        if crossed := [m + 1 for m in range(12) if curve[m] > ceiling[m]]:
            raise InputError(
                f"{place} has a curve above that of entry {number - 1} in month {crossed[0]}. "
                "List the entries from the highest curve to the lowest."
            )
        ceiling = curve
        result.append((place, fields | {"below": tuple(curve)}))
    return result


def _bands(entries: Any) -> tuple[HandsOff, ...]:
    return tuple(
        HandsOff(checks.number(f"{place} flow", fields["flow"], at_least=0, at_most=_LARGEST), fields["below"])
        for place, fields in _entries("hands_off_bands", entries, ["below", "flow"], {})
    )


def _restrictions(entries: Any) -> tuple[Restriction, ...]:
    result: list[Restriction] = []
    for place, fields in _entries("restrictions", entries, ["name", "below", "saving"], {"once_in": None}):
        name, once_in = str(fields["name"]).strip(), fields["once_in"]
        if not name or name in [earlier.name for earlier in result]:
            raise InputError(f"{place} has a blank or repeated name. Give each restriction a name of its own.")
        saving = checks.number(f"{place} saving (a fraction of demand)", fields["saving"], at_least=0, below=1)
        if result and saving < result[-1].saving:
            raise InputError(
                f"{place} saves less than the entry before it. Give the whole saving at each level, "
                "milder levels included."
            )
        if once_in is not None:
            once_in = checks.integer(f"{place} once_in", once_in, at_least=2, at_most=10_000)
        result.append(Restriction(name, fields["below"], saving, once_in))
    return tuple(result)


@dataclass(frozen=True, eq=False)
class FlowYears:
    """Whole years of daily river flow, end to end. Make one with `from_series` or `from_array`."""

    values: np.ndarray  # Ml/d, (..., days); any leading axes are separate traces
    month: np.ndarray  # calendar month of each day, 1 to 12
    bounds: np.ndarray  # year i is values[..., bounds[i]:bounds[i + 1]]
    years: np.ndarray  # the calendar year in which each begins; 1, 2, 3 ... if synthetic
    dates: pd.DatetimeIndex | None = None

    def __post_init__(self) -> None:
        if not self.values.size or not 0 <= self.values.min() <= self.values.max() < math.inf:
            raise InputError("The flows are empty, or have missing or negative values. Give whole years of flow.")
        # The compiled loop does not check its indices.
        if not (
            self.values.shape[-1] == len(self.month) == self.bounds[-1]
            and self.bounds[0] == 0
            and (np.diff(self.bounds) > 0).all()
            and 1 <= self.month.min() <= self.month.max() <= 12
        ):
            raise InputError("The flows do not match their calendar. Use FlowYears.from_series or from_array.")

    @classmethod
    def from_series(cls, flow: pd.Series, start_month: int = 4) -> "FlowYears":
        """From dated flows in Ml/d. Years may be absent, but each one present must have every day."""
        start_month = checks.integer("year_start_month", start_month, at_least=1, at_most=12)
        dates = pd.DatetimeIndex(flow.index)
        if not (dates.is_monotonic_increasing and dates.normalize().is_unique):
            raise InputError("The flows are not in date order with one value a day. Sort them and remove repeats.")
        years, first, days = np.unique(resource_year(dates, start_month), return_index=True, return_counts=True)
        if len(short := years[days != year_length(years, start_month)]):
            raise InputError(f"The year beginning in {short[0]} lacks some days. Fill them or leave the year out.")
        month = dates.month.to_numpy(np.int8)
        return cls(np.array(flow, float), month, np.append(first, len(dates)), years, dates)

    @classmethod
    def from_array(cls, flow: ArrayLike, start_month: int = 4) -> "FlowYears":
        """From undated flows in Ml/d of shape (..., years, 365), each year beginning on the 1st of `start_month`."""
        start_month = checks.integer("year_start_month", start_month, at_least=1, at_most=12)
        values = np.ascontiguousarray(flow, float)
        if values.ndim < 2 or values.shape[-1] != 365:
            raise InputError(f"The flows have shape {values.shape}. Give one row of 365 days for each year.")
        count = values.shape[-2]
        order = np.roll(np.arange(12), 1 - start_month)
        month = np.tile(np.repeat(order + 1, np.take(MONTH_DAYS, order)).astype(np.int8), count)
        flat = values.reshape(*values.shape[:-2], count * 365)
        return cls(flat, month, np.arange(count + 1) * 365, np.arange(1, count + 1))

    def to_array(self) -> np.ndarray:
        """The flows with shape (..., years, 365), leaving out every 29 February."""
        keep = slice(None) if self.dates is None else ~((self.dates.month == 2) & (self.dates.day == 29))
        return self.values[..., keep].reshape(*self.values.shape[:-1], len(self.years), 365)


def resource_year(dates: pd.Index, start_month: int) -> np.ndarray:
    """The calendar year in which each date's resource year began."""
    return np.asarray(dates.year - (dates.month < start_month), int)


def year_length(years: np.ndarray, start_month: int) -> np.ndarray:
    """The days in each resource year."""
    first = ((years - 1970) * 12 + start_month - 1).astype("datetime64[M]")
    return ((first + np.timedelta64(12, "M")).astype("datetime64[D]") - first.astype("datetime64[D]")).astype(int)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happened in each year of each run. Every array has shape (..., years)."""

    min_storage: np.ndarray  # lowest storage at the end of any day, Ml
    end_storage: np.ndarray  # Ml; pass end_storage[..., -1] as `storage` to carry on with more years
    shortfall: np.ndarray  # restricted demand unmet because the reservoir was empty, Ml
    network_shortfall: np.ndarray  # restricted demand unmet because the network could not carry it, Ml
    level: np.ndarray  # deepest restriction: 0 for none, 1 for the zone's first
    restricted_days: np.ndarray
    drawdown_start: np.ndarray  # the critical period is days [start, end) of the year, counted from 0:
    drawdown_end: np.ndarray  # it ends at the lowest storage and starts from the highest before that
    failed: np.ndarray  # storage fell below the emergency storage, or there was a shortfall of either kind
    least_spare: np.ndarray | None = None  # with no reservoir, the sources less demand on the tightest day, Ml/d


def simulate(
    zone: Zone,
    flows: FlowYears,
    *,
    demand: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    storage: ArrayLike | None = None,
    flow_factors: ArrayLike = (1.0,) * 12,
) -> Outcome:
    """Run the zone and keep a summary of each year. Runs share the processor's cores.

    `demand` and `capacity` replace the zone's, and `storage` is the opening storage (full if None). `flow_factors`,
    of shape (..., 12), multiplies the river by month from January. These and the traces of `flows` broadcast
    together as numpy arrays do, with one run for each element. Control curves keep their fraction of capacity.
    """
    return _run(zone, flows, demand, capacity, storage, flow_factors, np.empty((0, len(_DAILY))))


def simulate_daily(zone: Zone, flows: FlowYears, *, storage: float | None = None) -> pd.DataFrame:
    """Run the zone on one trace and keep every day, indexed by date if the flows have dates.

    `storage` is at the end of the day and `level` is the restriction in force. The other columns are Ml/d:

        flow = abstraction + river_left
        change in storage = abstraction + groundwater - supplied
        unrestricted demand = supplied + saved + shortfall + network_shortfall
    """
    if flows.values.ndim != 1 or (storage is not None and np.ndim(storage)):
        raise InputError("simulate_daily runs one trace from one opening storage. Use simulate for several.")
    daily = np.empty((len(flows.values), len(_DAILY)))
    _run(zone, flows, None, None, storage, np.ones(12), daily)
    frame = pd.DataFrame(daily, index=flows.dates, columns=_DAILY).astype({"level": int})
    frame.insert(0, "flow", flows.values)
    return frame


def _licence(zone: Zone) -> float:
    """The annual licence, widened so that rounding in a year's sum cannot fail a demand that just fits it."""
    return (zone.annual_licence or math.inf) * (1 + 1e-12)


def _array(name: str, value: Any, **bounds: float) -> np.ndarray:
    values = np.asarray(value, float)
    for extreme in checks.numbers(name, []) if not values.size else (values.min(), values.max()):
        checks.number(name, float(extreme), at_most=_LARGEST, **bounds)
    return values


def _run(
    zone: Zone, flows: FlowYears, demand: Any, capacity: Any, storage: Any, factors: Any, daily: np.ndarray
) -> Outcome:
    from waterrisk.methods import _supply_kernel

    demand = _array("demand", zone.demand if demand is None else demand, at_least=0)
    least = {"above": zone.emergency_storage} if zone.capacity else {"at_least": 0.0}
    capacity = _array("capacity", zone.capacity if capacity is None else capacity, **least)
    storage = _array("storage", capacity if storage is None else storage, at_least=0)
    factors = _array("flow_factors", factors, at_least=0)
    if factors.shape[-1:] != (12,):
        raise InputError("flow_factors needs twelve values, from January to December, along its last axis.")
    if (storage > capacity).any():
        raise InputError("The opening storage is more than the capacity. Give a storage that fits.")
    shape = np.broadcast_shapes(
        flows.values.shape[:-1], factors.shape[:-1], demand.shape, capacity.shape, storage.shape
    )
    years, runs = len(flows.bounds) - 1, math.prod(shape)
    if runs * years > _MOST_RUN_YEARS:
        raise InputError(f"{runs:,} runs of {years:,} years is too many at once. Run the years in parts.")

    demand, capacity, storage = (np.broadcast_to(values, shape) for values in (demand, capacity, storage))
    rivers = np.broadcast_to(np.ascontiguousarray(flows.values, float), (*shape, len(flows.month)))
    factors = np.broadcast_to(np.ascontiguousarray(factors), (*shape, 12))
    profile = np.array(zone.demand_profile)
    limits = (zone.groundwater, zone.pump_capacity or math.inf, zone.network_capacity or math.inf, _licence(zone))
    bands, curves = (
        np.array([entry.below for entry in entries]).reshape(-1, 12).T.copy()
        for entries in (zone.hands_off_bands, zone.restrictions)
    )
    hands_off = np.array([zone.hands_off_flow, *(band.flow for band in zone.hands_off_bands)])
    shares = 1 - np.array([0.0, *(level.saving for level in zone.restrictions)])
    month, bounds = np.array(flows.month, np.int8), np.array(flows.bounds, np.int64)
    yearly = np.empty((*shape, 9, years))
    kernel: Any = _supply_kernel.run

    def work(part: list[tuple[int, ...]]) -> None:
        for at in part:
            size = float(capacity[at])
            rules: tuple[Any, ...] = (limits, bands * size, hands_off, curves * size, shares)
            opening = (demand[at] * profile, size, float(storage[at]))
            kernel(rivers[at], month, bounds, factors[at], *opening, *rules, yearly[at], daily)

    places = list(np.ndindex(shape))
    threads = min(cores(), runs, runs * len(month) // _DAYS_PER_THREAD)
    if threads > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, [places[start::threads] for start in range(threads)]))
    else:
        work(places)

    low, end, dry, uncarried, spare, *counts = np.moveaxis(yearly, -2, 0)
    level, days, first, last = (values.astype(np.int16) for values in counts)
    failed = (low < zone.emergency_storage) | (dry > 0) | (uncarried > 0)
    return Outcome(low, end, dry, uncarried, level, days, first, last, failed, None if capacity.any() else spare)
