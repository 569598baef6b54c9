"""Whole resource years of daily flow for the supply model, from a file or from the example."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs.flows import read_flow
from waterrisk.inputs.gaps import fill_gaps
from waterrisk.methods import supply
from waterrisk.methods.drought import drought_index
from waterrisk.resources import example_file

KINGSTON_CREDIT = (
    "Environment Agency Hydrology data, Thames at Kingston, station 8496ce69-482c-406a-a2f0-ac418ef8f099. "
    "Contains public sector information licensed under the Open Government Licence v3.0."
)

_ML_PER_DAY = 86.4  # in one m³/s
# The last 60 usable years to March 1998, the year of the demand in McIntyre et al. (2003). 1984 has a long gap.
_EXAMPLE_YEARS = (1937, 1997)
_STUDY_MEAN_FLOW = 4200 / _ML_PER_DAY  # their Table 1
_STUDY_MEAN_INDEX = 6.9 + 17.6 * math.gamma(1 + 1 / 2.5)  # the mean of their Eq. 7, m³/s


@dataclass(frozen=True, eq=False)
class DailyRecord:
    """A daily flow record cut into whole years, with an account of everything that was changed or left out."""

    flows: supply.FlowYears  # the years used, gaps filled, Ml/d
    source: Any  # the whole file as `read_flow` read it: name, unit, notes and flags
    observed: pd.Series  # the period asked for, m³/s, NaN where missing; rescaled if this is the example
    gaps: pd.DataFrame  # start, end, length, filled: every gap that touches the period
    left_out: pd.DataFrame  # year, days_missing, reason: the years of the period that are not used
    stand_in: tuple[float, float] | None = None  # the example's flows are scale × gauged + offset (m³/s)

    @property
    def days_missing(self) -> int:
        """Days of the period without a value, before any were filled."""
        return int(self.observed.isna().sum())

    @property
    def mean_flow(self) -> float:
        """The mean of the values recorded in the period, m³/s."""
        return float(self.observed.mean())

    @property
    def short(self) -> bool:
        """Whether fewer than 30 years are used, which may well hold no severe drought."""
        return len(self.flows.years) < 30


def read_flow_years(
    path: str | None,
    unit: str | None = None,
    options: Any = None,
    *,
    start_month: int = 4,
    max_gap_days: int = 30,
    first_year: int | None = None,
    last_year: int | None = None,
    min_years: int = 10,
) -> DailyRecord:
    """Read a daily flow file, or the example if `path` is None, as whole years from the 1st of `start_month`.

    Gaps of up to `max_gap_days` are interpolated. A year is left out if any day is still missing, or if the record
    starts or ends within it. Years are named by the calendar year in which they begin.

    The example is a stand-in for the unpublished flows of McIntyre et al. (2003): the gauged Thames at Kingston,
    scaled and shifted to have their mean flow and their mean 100-day drought index.
    """
    start_month = checks.integer("year_start_month", start_month, at_least=1, at_most=12)
    max_gap_days = checks.integer("max_gap_days", max_gap_days, at_least=0, at_most=180)
    first, last = (
        None if year is None else checks.integer(name, year, at_least=1, at_most=9998)
        for name, year in (("first_year", first_year), ("last_year", last_year))
    )
    if path is None:
        if unit or options:
            raise InputError(
                "flow_unit or flow_options is given without a flow_file. Name the file, or leave them out."
            )
        source = read_flow(example_file("thames/kingston-daily-flow.csv"), "m3/s", {}, parameter="flow_file")
        scale, offset = _stand_in(source)
        first, last = first or _EXAMPLE_YEARS[0], last or _EXAMPLE_YEARS[1]
        record = _cut(source, scale * source.values + offset, start_month, max_gap_days, first, last, min_years)
        return replace(record, stand_in=(scale, offset))
    source = read_flow(path, unit, options or {}, parameter="flow_file")
    if source.step != "day":
        raise InputError(f"{source.name} holds monthly flows. Give a flow_file with one value for each day.")
    return _cut(source, source.values, start_month, max_gap_days, first, last, min_years)


def every_year(record: DailyRecord, max_gap_days: int = 30) -> supply.FlowYears:
    """All the whole years of the file behind `record`, whatever period was asked for, without reading it again."""
    scale, offset = record.stand_in or (1.0, 0.0)
    values, month = scale * record.source.values + offset, int(record.flows.month[0])
    return _cut(record.source, values, month, max_gap_days, None, None, 1).flows


def _stand_in(source: Any) -> tuple[float, float]:
    gauged = _cut(source, source.values, 4, 30, *_EXAMPLE_YEARS, 1)
    mean_index = float(drought_index(gauged.flows, 100).mean())
    scale = (_STUDY_MEAN_FLOW - _STUDY_MEAN_INDEX) / (gauged.mean_flow - mean_index)
    return scale, _STUDY_MEAN_FLOW - scale * gauged.mean_flow


def _cut(
    source: Any, values: pd.Series, month: int, max_gap: int, first: int | None, last: int | None, min_years: int
) -> DailyRecord:
    filled, gaps = fill_gaps(values, max_gap)
    year = supply.resource_year(pd.DatetimeIndex(values.index), month)
    wanted = (year >= (first or year[0])) & (year <= (last or year[-1]))
    if not wanted.any():
        raise InputError(
            f"first_year and last_year select nothing from {source.name}, whose years run from {year[0]} to "
            f"{year[-1]}. Give years in that range, the earlier first."
        )
    observed, filled, year = values[wanted], filled[wanted], year[wanted]
    days = filled.groupby(year).agg(["size", "count"])
    length = supply.year_length(days.index.to_numpy(), month)
    whole = (days["count"] == length).to_numpy()
    if whole.sum() < min_years:
        raise InputError(
            f"{source.name} gives too few whole years: {whole.sum()}, after {(~whole).sum()} were left out as part "
            f"years or for gaps of more than {max_gap} days. At least {min_years} are needed. Give a longer record, "
            "widen first_year and last_year, or raise max_gap_days."
        )
    left_out = pd.DataFrame(
        {
            "year": days.index,
            "days_missing": length - observed.groupby(year).count().to_numpy(),
            "reason": np.where(days["size"] < length, "Part year at an end of the record", "Gap that was not filled"),
        }
    )[~whole]
    flows = supply.FlowYears.from_series(filled[np.isin(year, days.index[whole])] * _ML_PER_DAY, month)
    gaps = gaps[(gaps["end"] >= observed.index[0]) & (gaps["start"] <= observed.index[-1])]
    return DailyRecord(flows, source, observed, gaps.reset_index(drop=True), left_out.reset_index(drop=True))


def zone_table(zone: supply.Zone) -> pd.DataFrame:
    """The zone's sizes and rules read back for checking, as an item and a value with its unit."""
    peak = max(zone.demand_profile)
    rows = [
        ("Capacity", _amount(zone.capacity, "Ml") if zone.capacity else "No reservoir"),
        ("Emergency storage", _amount(zone.emergency_storage, "Ml")),
        ("Mean unrestricted demand", _amount(zone.demand)),
        *([("Peak month's unrestricted demand", _amount(float(f"{zone.demand * peak:.3g}")))] if peak > 1 else []),
        ("Groundwater and other sources", _amount(zone.groundwater)),
        ("Pump capacity", _amount(zone.pump_capacity)),
        *([("Annual licence on the river", _amount(zone.annual_licence, "Ml"))] if zone.annual_licence else []),
        ("Network capacity", _amount(zone.network_capacity)),
        ("Hands-off flow", _amount(zone.hands_off_flow)),
        *((f"Hands-off flow {_trigger(band.below)}", _amount(band.flow)) for band in zone.hands_off_bands),
        *((f"{level.name} {_trigger(level.below)}", f"Saves {_share(level.saving)}") for level in zone.restrictions),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])


def _amount(value: float | None, unit: str = "Ml/d") -> str:
    return "No limit" if value is None else f"{value:,.6g} {unit}" if value < 1e5 else f"{value:,.0f} {unit}"


def _share(fraction: float) -> str:
    return f"{100 * fraction:.2g}%" if fraction < 0.995 else f"{100 * fraction:.4g}%"


def _trigger(below: tuple[float, ...]) -> str:
    low, high = _share(min(below)), _share(max(below))
    if min(below) == max(below):
        return f"below {low} full"
    return f"below about {low} full, by month" if low == high else f"below {low} to {high} full, by month"


def example_zone() -> supply.Zone:
    """The zone in Table 1 of McIntyre et al. (2003), with assumed operating rules, since theirs are unpublished.

    The restriction curves are near the study's 45,000 and 30,000 Ml in October. Their seasonal shape, the
    savings and the hands-off flows are assumed. The pump limit and the levels of service are from the study's text.
    """
    return supply.Zone(
        capacity=110_000.0,
        emergency_storage=25_000.0,
        demand=1360.0,
        groundwater=77.0,
        pump_capacity=2500.0,
        network_capacity=1650.0,
        hands_off_flow=800.0,
        hands_off_bands=[{"below": 0.75, "flow": 600.0}, {"below": 0.5, "flow": 400.0}],
        restrictions=[
            {
                "name": "Publicity campaign",
                "below": [0.41, 0.48, 0.58, 0.66, 0.70, 0.68, 0.62, 0.54, 0.46, 0.41, 0.39, 0.39],
                "saving": 0.05,
                "once_in": 5,
            },
            {
                "name": "Hosepipe ban",
                "below": [0.27, 0.31, 0.36, 0.41, 0.43, 0.42, 0.38, 0.33, 0.29, 0.27, 0.26, 0.26],
                "saving": 0.12,
                "once_in": 10,
            },
        ],
    )
