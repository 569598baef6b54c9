"""A reservoir system from a report's parameters, with the study's values standing in for those left empty."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._gauges import _text
from waterrisk.inputs.inflow import Inflow
from waterrisk.inputs.units import convert
from waterrisk.methods.reservoir import Reservoir, Stage, System, fullest_month
from waterrisk.methods.storage_yield import firm_yield, without_measures

_MOST_RATES = 40


@dataclass(frozen=True)
class Units:
    """The names of the units in one system."""

    name: str
    volume: str
    rate: str
    area: str
    depth: str

    def from_mgal(self, value: float) -> float:
        """A volume in Mgal, or a rate in Mgal/d, in this system."""
        return _tidy(convert(value, "Mgal", self.volume))


_SYSTEMS = {"us": Units("us", "Mgal", "Mgal/d", "acres", "in"), "metric": Units("metric", "Ml", "Ml/d", "ha", "mm")}


def unit_system(name: str) -> Units:
    """The units called "us" or "metric"."""
    return _SYSTEMS[checks.choice("units", name, list(_SYSTEMS))]


def occoquan(units: str = "us") -> System:
    """The Occoquan system of Hirsch (1978): his Tables 3 and 5, and Eq. 4.

    The area curve is fitted to his Table 11. The seasonal factors are those of his Table 4, to two decimals.
    """
    system = unit_system(units)
    volume = system.from_mgal
    inches = [1.3, 1.1, 1.5, 2.4, 3.3, 4.1, 4.6, 5.0, 4.5, 3.7, 2.7, 1.8]
    depths = [_tidy(convert(depth, "in", system.depth)) for depth in inches]
    return System(
        Reservoir(volume(9800), _tidy(convert(1805, "acres", system.area)), 0.858, (), depths, system.name),
        [
            Stage("I", volume(4300), 0.05, volume(12)),
            Stage("II-A", volume(3400), 0.10, volume(19)),
            Stage("II-B", volume(1900), 0.20, volume(19), volume(1200)),
            Stage("III", volume(1100), 0.20, volume(19), volume(1200)),
        ],
        seasonal_factors=[0.90, 0.91, 0.91, 1.01, 1.03, 1.13, 1.14, 1.11, 1.02, 0.96, 0.94, 0.93],
        base_purchase=volume(5),
        treatment_loss=0.05,
        other_withdrawal=volume(1),
    )


def read_stages(stages: Sequence[Mapping[str, Any]], reservoir: Reservoir | None = None) -> list[Stage]:
    """Stages from mappings whose keys are the fields of `Stage`.

    `trigger_level` and `lift_level` give the trigger and the lift as water levels, by the `reservoir`'s table.
    """
    optional = ["trigger", "saving", "purchase", "release", "lift", "other_withdrawal", "trigger_level", "lift_level"]
    result = []
    for place, entry in enumerate(stages, 1):
        where = f"stages, entry {place},"
        values = checks.fields(where, entry, ["name"], dict.fromkeys(optional))
        name = _text(values.pop("name"))
        numbers = {key: checks.monthly(f"{where} {key}", value) for key, value in values.items() if value is not None}
        for key in ("trigger", "lift"):
            if levels := numbers.pop(f"{key}_level", None):
                if key in numbers:
                    raise InputError(f"{where} has both {key} and {key}_level. Keep one.")
                lake = reservoir or Reservoir(1)
                numbers[key] = [lake.storage_at(level, f"{where} {key}_level") for level in levels]
        if "trigger" not in numbers:
            raise InputError(f"{where} has no trigger. Add it.")
        if reservoir and (lift := max(numbers.get("lift", [0]))) > reservoir.capacity:
            raise InputError(
                f"In stages, {name}'s lift, {lift:,g}, is above the capacity, {reservoir.capacity:,g}, so the stage "
                "would never end. Lower it."
            )
        result.append(Stage(name, **numbers))
    if reservoir and reservoir.capacity > 100 and result and max(np.max(stage.trigger) for stage in result) <= 1:
        raise InputError("The triggers in stages look like fractions of capacity. Give each as a volume.")
    return result


def reservoir_system(
    units: str,
    *,
    own: bool,
    capacity: float | None = None,
    area_at_capacity: float | None = None,
    area_exponent: float = 0.858,
    area_table: Sequence[Sequence[float]] = (),
    evaporation: Sequence[float] | None = None,
    stages: Sequence[Mapping[str, Any]] | None = None,
    seasonal_factors: Sequence[float] = (1.0,),
    base_purchase: float | None = None,
    treatment_loss: float = 0.05,
    other_withdrawal: float | Sequence[float] | None = None,
    level_table: Sequence[Sequence[float]] = (),
) -> tuple[System, dict[str, Any]]:
    """The system described, and the values that stood in for those left as None.

    They are the Occoquan's, in `units`. A reservoir that is the user's `own` gets none of its purchases or other
    withdrawals, and stages at the same fractions of capacity.
    """
    study = occoquan(units)
    size = study.reservoir.capacity if capacity is None else checks.number("capacity", capacity, above=0)
    scale = size / study.reservoir.capacity
    if len(area_table) and area_at_capacity is not None:
        raise InputError("area_table and area_at_capacity both give the surface area. Keep one.")
    usual = [replace(stage, purchase=None, release=0) if own else stage for stage in study.stages]
    if own or study.highest_trigger > size:
        usual = [replace(stage, trigger=float(f"{study.levels[stage.name] * scale:.3g}")) for stage in usual]
    area = study.reservoir.area_at_capacity
    stand_ins = {
        "capacity": (capacity, size),
        "area_at_capacity": (
            0.0 if len(area_table) else area_at_capacity,
            area if scale == 1 else float(f"{area * scale**study.reservoir.area_exponent:.3g}"),
        ),
        "evaporation": (evaporation, study.reservoir.evaporation),
        "stages": (stages, [{key: value for key, value in asdict(stage).items() if value} for stage in usual]),
        "base_purchase": (base_purchase, 0.0 if own else study.base_purchase),
        "other_withdrawal": (other_withdrawal, 0.0 if own else study.other_withdrawal),
    }
    used: dict[str, Any] = {name: other if value is None else value for name, (value, other) in stand_ins.items()}
    if not used["stages"]:
        raise InputError("stages is empty. Give at least one, with its name and trigger.")
    reservoir = Reservoir(
        size, used["area_at_capacity"], area_exponent, area_table, used["evaporation"], units, level_table
    )
    system = System(
        reservoir,
        read_stages(used["stages"], reservoir),
        seasonal_factors,
        used["base_purchase"],
        treatment_loss,
        used["other_withdrawal"],
    )
    return system, {name: used[name] for name, (value, _) in stand_ins.items() if value is None}


def round_rates(middle: float, count: int) -> list[float]:
    """An odd `count` of round rates about `middle`, about a tenth of it apart."""
    power = 10.0 ** math.floor(math.log10(middle / 10))
    step = min((power * size for size in (1, 2, 5, 10)), key=lambda size: abs(math.log(10 * size / middle)))
    return [_tidy(step * (round(middle / step) + place)) for place in range(-(count // 2), count // 2 + 1)]


def rates_to_try(
    listed: tuple[str, Sequence[float] | None], planned: tuple[str, float | None], usual: Sequence[float], place: int
) -> tuple[list[float], float]:
    """The rates to simulate in rising order, and the planned one among them, from two (name, value) parameters.

    With no list, the rates are `usual`. With no planned rate, it is `usual[place]`, or the middle of a list given.
    """
    rates = sorted(set(usual if listed[1] is None else checks.numbers(listed[0], listed[1], above=0)))
    if len(rates) > _MOST_RATES:
        raise InputError(f"{listed[0]} has {len(rates)} rates. Give at most {_MOST_RATES}.")
    if planned[1] is None:
        return rates, rates[place if listed[1] is None else len(rates) // 2]
    chosen = checks.number(planned[0], planned[1], above=0)
    return sorted({*rates, chosen}), chosen


def read_uses(
    system: System, record: Inflow, average_use: Sequence[float] | None, planned_use: float | None, *, own: bool
) -> tuple[list[float], float]:
    """The average rates of use to simulate, and the planned one among them.

    Those not given are the study's, or for the user's `own` reservoir lie about the planned use or the firm yield.
    """
    if not record.mean_rate:
        raise InputError(f"The inflow from {record.source.name} is zero in every month. Check it, and added_flow.")
    usual = [unit_system(system.reservoir.units).from_mgal(use) for use in range(40, 90, 5)]
    if own:
        if planned_use is None:
            middle = (firm_yield(system, record.at_step()) or record.mean_rate / 2) + system.base_purchase
        else:
            middle = checks.number("planned_use", planned_use, above=0)
        usual = [use for use in round_rates(middle, 9) if use > system.base_purchase]
    if planned_use is not None and 0 < planned_use <= system.base_purchase:
        raise InputError(f"planned_use is {planned_use:g}, which base_purchase alone meets. Raise it.")
    place = max(-5, -len(usual)) if own else 7
    uses, planned = rates_to_try(("average_use", average_use), ("planned_use", planned_use), usual, place)
    if uses[0] <= system.base_purchase:
        raise InputError(f"average_use goes down to {uses[0]:g}, which base_purchase alone meets. Raise it.")
    return uses, planned


def with_drought_year(system: System, month: int | None, inflow: pd.Series, use: float, *, own: bool) -> System:
    """`system` with its drought year starting in `month`. With none, the user's `own` starts when it is fullest."""
    if month is None:
        month = fullest_month(system, inflow, use) if own else system.year_start_month
    return replace(system, year_start_month=month)


def read_policies(system: System, policies: Mapping[str, Sequence[Mapping[str, Any]]]) -> dict[str, System]:
    """`system` as stated, then under the stages of each of `policies`. With none, under variations of its own."""
    result = {"As stated": system}
    for name, stages in policies.items():
        if name in result:
            raise InputError(f"policies cannot have one called {name}. Rename it.")
        try:
            result[name] = replace(system, stages=read_stages(stages, system.reservoir))
        except InputError as error:
            raise InputError(f"In policies, {name}: {error}") from None
    if policies:
        return result
    variations = {}
    for name, factor in (("higher", 1.25), ("lower", 0.75)):
        if factor * system.highest_trigger <= system.reservoir.capacity:
            variations[f"Triggers 25% {name}"] = [stage.moved(factor) for stage in system.stages]
    if any(s.saving for s in system.stages) and any(s.purchase or s.release for s in system.stages):
        variations["Savings only"] = [
            replace(s, purchase=None, release=0, other_withdrawal=None) for s in system.stages
        ]
        variations["Purchases only"] = [replace(s, saving=0, other_withdrawal=None) for s in system.stages]
    if any(s.other_withdrawal is not None for s in system.stages):
        variations["Other withdrawal not cut"] = [replace(s, other_withdrawal=None) for s in system.stages]
    result |= {name: replace(system, stages=stages) for name, stages in variations.items()}
    return result | {"No measures": without_measures(system)}


def _tidy(value: float) -> float:
    return float(f"{value:.10g}")
