"""What is given (the town and its river) and what is chosen (the design), with their checks and the cost proxy."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods.wastewater import chemistry

_Record = TypeVar("_Record")


class NotConverged(ArithmeticError):
    """A simulation gave no trustworthy answer, so its design must not be scored."""


def _quantity(default: float, label: str, unit: str, least: float, most: float, **more: Any) -> Any:
    return field(default=default, metadata={"label": label, "unit": unit, "least": least, "most": most, **more})


def from_parameters(kind: type[_Record], parameters: Mapping[str, Any]) -> _Record:
    """A record such as a `Town` or a `Design`, with each field taken from the parameter of the same name."""
    return kind(**{item.name: parameters[item.name] for item in fields(kind)})  # type: ignore[arg-type]


def _check(record: Any) -> None:
    for item in fields(record):
        limits = {"at_least": item.metadata["least"], "at_most": item.metadata["most"]}
        object.__setattr__(record, item.name, checks.number(item.name, getattr(record, item.name), **limits))


@dataclass(frozen=True)
class Town:
    """The catchment, the sewage and the river. The defaults are an assumed town of about 150,000 people."""

    dry_weather_flow: float = _quantity(27_500, "Dry-weather flow (DWF)", "m³/d", 50, 5e6)
    sewage_cod: float = _quantity(592, "COD of the sewage", "mg/l", 50, 3000)
    sewage_ammonia: float = _quantity(27.7, "Ammonia in the sewage", "mg N/l", 5, 150)
    paved_area: float = _quantity(725.8, "Paved area", "ha", 0, 1e5)
    runoff_coefficient: float = _quantity(0.85, "Runoff coefficient", "", 0, 1)
    sewer_lag: float = _quantity(60, "Mean travel time in the sewer", "min", 1, 1440)
    primary_volume: float = _quantity(6785, "Primary clarifier", "m³", 0, 5e6)
    river_flow: float = _quantity(1.5, "River flow above the town", "m³/s", 0.005, 5000)
    river_length: float = _quantity(40, "Length of the reach", "km", 2, 300)
    overflow_km: float = _quantity(7, "Place of the sewer overflow", "km", 0, 300)
    outfall_km: float = _quantity(10, "Place of the works' outfall", "km", 0, 300)
    river_width: float = _quantity(10, "River width", "m", 0.5, 1000)
    river_slope: float = _quantity(0.0002, "River slope", "m/m", 1e-6, 0.05)
    river_roughness: float = _quantity(0.04, "Manning's n", "", 0.01, 0.2)
    upstream_bod: float = _quantity(2, "Ultimate BOD above the town", "mg/l", 0, 100)
    upstream_ammonia: float = _quantity(0.1, "Ammonia above the town", "mg N/l", 0, 50)
    upstream_oxygen_percent: float = _quantity(95, "Oxygen above the town", "% of saturation", 5, 150)
    river_bod_decay: float = _quantity(0.4, "Decay of fast BOD at 20 °C", "per day", 0.01, 5)
    river_nitrification: float = _quantity(0.3, "Nitrification at 20 °C", "per day", 0, 5)
    sediment_demand: float = _quantity(1, "Sediment oxygen demand at 20 °C", "g/m²/d", 0, 20)
    reaeration_factor: float = _quantity(1, "Reaeration", "× O'Connor and Dobbins' rate", 0.05, 20)
    temperature: float = _quantity(17, "Temperature of all water", "°C", 2, 32)
    ph: float = _quantity(7.8, "River pH", "", 5, 10)

    def __post_init__(self) -> None:
        _check(self)
        for name in ("overflow_km", "outfall_km"):
            if getattr(self, name) >= self.river_length:
                raise InputError(
                    f"{name} is {getattr(self, name):g}, but river_length is {self.river_length:g} km. "
                    "Place the discharge within the reach, or lengthen the reach."
                )

    @property
    def dilution(self) -> float:
        """The river's flow as a multiple of the dry-weather flow."""
        return 86_400 * self.river_flow / self.dry_weather_flow

    @property
    def unionised_fraction(self) -> float:
        """The share of the river's ammonia that is un-ionised."""
        return chemistry.unionised_fraction(self.ph, self.temperature)


@dataclass(frozen=True)
class Design:
    """The sizes and control settings that can be chosen. `span` is the range explored, as multiples of the base."""

    sewer_storage: float = _quantity(13_200, "Sewer storage", "m³", 0, 1e8, span=(0.5, 3))
    storm_tank: float = _quantity(6750, "Storm tank", "m³", 0, 1e8, span=(0.5, 3))
    aeration_volume: float = _quantity(10_400, "Aeration volume", "m³", 5, 1e8, span=(0.75, 2))
    settler_area: float = _quantity(1650, "Settler area", "m²", 1, 1e7, span=(0.75, 2))
    throttle: float = _quantity(5, "Sewer throttle", "× DWF", 1, 50, span=(0.6, 1.6))
    inlet_limit: float = _quantity(3, "Inlet limit", "× DWF", 1, 50, span=(2 / 3, 5 / 3))
    emptying_trigger: float = _quantity(24_192, "Emptying trigger", "m³/d", 0, 1e8, span=(0.7, 1.3))
    emptying_rate: float = _quantity(12_096, "Emptying rate", "m³/d", 0, 1e8, span=(0.6, 2))
    return_sludge: float = _quantity(14_400, "Return sludge", "m³/d", 1, 1e8, span=(0.5, 2))
    waste_sludge: float = _quantity(660, "Waste sludge", "m³/d", 0.01, 1e7, span=(0.4, 1.5))
    kla: float = _quantity(160, "Aeration kLa", "per day", 5, 1000, span=(0.5, 1.5))

    def __post_init__(self) -> None:
        _check(self)


Ranges = Mapping[str, tuple[float, float]]  # the lowest and highest value of each decision

DECISIONS = tuple(item.name for item in fields(Design))
# What a real system cannot safely borrow from the example.
KEY_PARAMETERS = (
    *("oxygen_limit", "ammonia_limit", "growth_mean_percent", "growth_sd_percent"),
    *("dry_weather_flow", "sewage_cod", "sewage_ammonia", "paved_area", "primary_volume"),
    *("river_flow", "river_width", "river_slope", "temperature", "ph"),
    *DECISIONS,
)
LABELS = {item.name: item.metadata["label"] for kind in (Town, Design) for item in fields(kind)}
UNITS = {item.name: item.metadata["unit"] for kind in (Town, Design) for item in fields(kind)}

# Annual cost of one unit, in any one currency (assumed). Flow limits are priced per m³/d, and energy per kWh.
UNIT_COSTS = {
    "sewer_storage": 60.0,
    "storm_tank": 30.0,
    "aeration_volume": 36.0,
    "settler_area": 120.0,
    "throttle": 1.0,
    "inlet_limit": 3.0,
    "energy": 0.15,
}

# The least and greatest that a works could have for each m³/d of dry-weather flow. They are far wider than practice,
# and catch a size in the wrong unit or one left over from another town.
_PROPORTIONS = {
    "aeration_volume": (0.02, 10.0),
    "settler_area": (0.004, 2.0),
    "return_sludge": (0.02, 10.0),
    "waste_sludge": (0.0002, 0.4),
}


def check_proportions(town: Town, design: Design, where: str = "") -> None:
    """Refuse a works that is out of all proportion to its town. `where` goes before the name in the message."""
    for name, limits in _PROPORTIONS.items():
        least, most = (limit * town.dry_weather_flow for limit in limits)
        if not least <= getattr(design, name) <= most:
            raise InputError(
                f"{where}{name} is {getattr(design, name):,.6g} {UNITS[name]}, which is out of proportion to a "
                f"dry_weather_flow of {town.dry_weather_flow:,.6g} m³/d. Give {least:,.6g} to {most:,.6g}."
            )


def design_ranges(town: Town, base: Design, given: Mapping[str, float | Sequence[float]]) -> Ranges:
    """The lowest and highest value to explore for each decision: as `given`, or else usual multiples of the `base`.

    One value, or two equal ones, holds a decision fixed.
    """
    check_proportions(town, base)
    stated = checks.fields("ranges", given, [], dict.fromkeys(DECISIONS))
    ranges = {}
    for item in fields(Design):
        name, least, most = item.name, item.metadata["least"], item.metadata["most"]
        if name in _PROPORTIONS:
            low, high = (limit * town.dry_weather_flow for limit in _PROPORTIONS[name])
            least, most = max(least, low), min(most, high)
        if stated[name] is None:
            usual = (float(f"{factor * getattr(base, name):.3g}") for factor in item.metadata["span"])
            ends = [min(most, max(least, end)) for end in usual]
        else:
            values = stated[name] if isinstance(stated[name], list | tuple) else [stated[name]]
            ends = checks.numbers(f"ranges: {name}", values, at_least=least, at_most=most)
        if len(ends) > 2 or ends[0] > ends[-1]:
            raise InputError(f"ranges: {name} is {given[name]}. Give [lowest, highest], or one value to hold it fixed.")
        ranges[name] = (ends[0], ends[-1])
    if all(low == high for low, high in ranges.values()):
        raise InputError("ranges holds every decision fixed, so there is nothing to explore. Widen at least one.")
    return ranges


def range_table(base: Design, ranges: Ranges) -> pd.DataFrame:
    """Each decision with its unit, its value in the `base` design, and its range."""
    rows = [(name, UNITS[name], getattr(base, name), *ends) for name, ends in ranges.items()]
    return pd.DataFrame(rows, columns=["decision", "unit", "base", "lowest", "highest"])


def unit_prices(given: Mapping[str, float]) -> dict[str, float]:
    """`UNIT_COSTS`, with any that are `given` in their place."""
    prices = checks.fields("unit_costs", given, [], UNIT_COSTS)
    prices = {
        name: checks.number(f"unit_costs: {name}", price, at_least=0, at_most=1e12) for name, price in prices.items()
    }
    if not any(prices[name] for name in UNIT_COSTS if name not in ("sewer_storage", "storm_tank")):
        raise InputError("unit_costs gives the works no cost, so designs cannot be compared. Price at least one part.")
    return prices


def annual_cost(town: Town, design: Design, prices: Mapping[str, float] = UNIT_COSTS) -> float:
    """A proxy for the yearly cost of owning and running `design`, as if it were all built new.

    Energy follows Benchmark Simulation Model No. 1: aeration at 1.8 kg of oxygen per kWh against a deficit of 8 g/m³,
    and pumping at 0.008 and 0.05 kWh/m³ for return and waste sludge.
    """
    amounts = _amounts(town, design)
    return sum(price * amounts[name] for name, price in prices.items())


def costs(town: Town, design: Design, prices: Mapping[str, float] = UNIT_COSTS) -> pd.DataFrame:
    """The parts of `annual_cost`: each item's unit, price, amount and share of the total."""
    amounts, units = _amounts(town, design), UNITS | {"throttle": "m³/d", "inlet_limit": "m³/d", "energy": "kWh"}
    rows = [(name, units[name], price, amounts[name]) for name, price in prices.items()]
    table = pd.DataFrame(rows, columns=["item", "unit", "price", "amount"])
    return table.assign(share=table["price"] * table["amount"] / annual_cost(town, design, prices))


def _amounts(town: Town, design: Design) -> dict[str, float]:
    amounts = asdict(design)
    amounts["throttle"] *= town.dry_weather_flow
    amounts["inlet_limit"] *= town.dry_weather_flow
    aeration = 8 * design.aeration_volume * design.kla / 1800
    amounts["energy"] = 365 * (aeration + 0.008 * design.return_sludge + 0.05 * design.waste_sludge)
    return amounts
