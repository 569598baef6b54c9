"""Read a record of river flow or reservoir inflow, by day or by month."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk.checks import InputError
from waterrisk.inputs._reader import _clean, _files, _headings, _members, _readings, _series
from waterrisk.inputs._reader._source import FilePath, Options, Source, counted, quote
from waterrisk.inputs.gaps import find_gaps
from waterrisk.inputs.units import _parse, _Unit

_DAY = 86_400  # seconds
_LEAST_COVER = 0.8  # of a day, for its readings to give a daily mean
_FLOW = _readings.Quantity(
    name="flow",
    aliases=("flow", "inflow", "discharge", "streamflow", "river flow", "mean flow", "daily flow", "q", "runoff",
             "abfluss", "débit", "caudal", "volume", "value"),
    kinds=("flow", "volume", "monthly volume"),
    units="m3/s, l/s, Ml/d, ft3/s, Mgal/d or imperial Mgal/d, or a volume in each step such as Ml, Mm3 or Mgal",
    usgs_code="00060",
    per_area=r"(mm|in)(/(h|d|month))?|.*/km²",
)  # fmt: skip


@dataclass(frozen=True)
class FlowRecord:
    """A flow record and the account of how it was read."""

    values: pd.Series  # m³/s, for every day or month from the first to the last; NaN where missing
    step: Literal["day", "month"]
    name: str  # of the file
    unit: str  # that the file is in
    notes: list[str]
    flags: pd.DataFrame  # flag, meaning, count
    gaps: pd.DataFrame  # start, end, length in steps
    flagged: pd.Series  # True where a value is there but marked as estimated, provisional or otherwise in doubt

    def monthly(self) -> pd.Series:
        """Calendar-month means in m³/s: NaN for a month with any day missing, and no such month at either end."""
        means = self.values
        if self.step == "day":
            months = self.values.index.to_numpy().astype("datetime64[M]")
            index = _index(np.arange(months[0], months[-1] + 1))
            place = (months - months[0]).astype(np.int64)
            days = index.days_in_month.to_numpy()
            totals = np.bincount(place, weights=self.values.to_numpy())
            means = pd.Series(np.where(np.bincount(place) == days, totals / days, np.nan), index, name="flow")
        known = np.flatnonzero(means.notna())
        return means.iloc[known[0] : known[-1] + 1].copy() if len(known) else means.iloc[:0]


def read_flow(
    path: FilePath, unit: str | None = None, options: Options = None, parameter: str = "flow_file"
) -> FlowRecord:
    """Read the flow record given for `parameter`. With no `unit`, the file must state it.

    A volume, such as Mgal, is the volume in each step. Readings within a day are averaged to days.
    Runoff, such as mm/d, needs the catchment's area, from the option `area` or the file's titles.
    """
    source = Source(path, options, parameter)
    readings, parsed = _one_record(source)
    if len(parsed.times) < 2:
        source.fail("there is only one date. Give a record of at least two days or months.")
    seconds = _readings.usual_step(parsed.times)
    monthly = _is_monthly(source, parsed, seconds)
    per_step = "month" if monthly else "d" if seconds >= _DAY else f"{max(seconds // 60, 1)} min"
    stated = _readings.settle_unit(source, readings, unit, _FLOW, per_step)
    if stated.kind.startswith("monthly") and not monthly:
        source.fail(f"{stated.name} is a volume per month, but the dates are not monthly. Check the unit.")
    steps = parsed.times.astype("datetime64[M]" if monthly else "datetime64[D]")
    index = _index(np.arange(steps[0], steps[-1] + 1))
    place = (steps - steps[0]).astype(np.int64)
    flows = parsed.values * stated.size
    if stated.kind not in _FLOW.kinds:
        flows *= _area(source, readings, stated, given=unit is not None)
    elif "area" in source.options:
        source.guess(f"The option area was not used, because the values are in {stated.name}.")
    if stated.kind not in ("flow", "intensity", "specific flow"):
        flows /= index.days_in_month.to_numpy()[place] * float(_DAY) if monthly else min(seconds, _DAY)
        each = "month, of its calendar length" if monthly else "day" if seconds >= _DAY else f"step of {per_step}"
        source.note(f"Each value is the volume in one {each}.")
    if seconds < _DAY:
        flows = _daily_means(source, parsed.times, flows, place, seconds)
    every = np.full(len(index), np.nan)
    every[slice(None) if seconds < _DAY else place] = flows
    values = pd.Series(every, index, name="flow")
    flagged = (np.bincount(place, weights=parsed.flagged) > 0) & values.notna()
    step: Literal["day", "month"] = "month" if monthly else "day"
    source.finish()
    return FlowRecord(values, step, source.name, stated.name, source.notes, parsed.flags, find_gaps(values), flagged)


def _one_record(source: Source) -> tuple[_readings.Readings, _readings.Parsed]:
    """The file's record. An ensemble is refused, unless the options pick a member, which is a caution."""
    picked = set(source.columns) & set(_FLOW.aliases) or {"station", "series"} & set(source.options)
    cure = "To count failures on all of them, give the file to supply_demand_balance as replicates_file."
    again = Source(source.path, source.options, source.parameter)
    try:
        data = _files.content(source)
        clean = None if {"missing", "decimal"} & set(source.options) else _clean.split(data)
        readings = _series.read(source, _FLOW, clean[0] if clean else data)
        parsed = clean[1] if clean else _readings.parse(source, readings)
        source.stop_if_problems()
    except InputError:
        if not picked and _members.resembles(again):
            source.fail(f"this seems to hold many replicates or traces, not one record. {cure}")
        raise
    if (picked or _members.suggested(readings.unused)) and _members.resembles(again):
        source.guess(f"It seems to hold many replicates, and one alone, or their mean, can be far out. {cure}")
    return readings, parsed


def _area(source: Source, readings: _readings.Readings, unit: _Unit, given: bool) -> float:
    """The catchment's area in m², by which runoff in `unit` becomes a flow."""
    said = " ".join(map(_headings.words, [*readings.labels, *map(" ".join, readings.titles)]))
    if unit.kind != "specific flow" and not given and not re.search(r"run.?off|flow|discharge|\bq\b", said):
        source.fail(f"the values are in {unit.name}, and nothing says that they are runoff. Give a record of flow.")
    label = r"(?:catchment|drainage|basin) area ?"
    text = source.options.get("area") or _headings.labelled(readings.titles, label)
    for name in ("km2", "km²", "ha", "mi2") if not text else ():
        if number := _headings.labelled(readings.titles, rf"{label}[(\[]{name}[)\]]"):
            text = f"{number} {name}"
    found = re.fullmatch(r"(\d+(?:\.\d+)?) *(\D.*)", text)
    area = _parse(found[2]) if found else None
    if not found or not area or area.kind != "area" or not float(found[1]):
        fault = (
            f"the area {quote(text)} cannot be used" if text else f"{unit.name} is not a unit of flow without an area"
        )
        source.fail(f"{fault}. Give the catchment's area and its unit, as in {source.setting('area', '1250 km2')}.")
    source.note(f"Runoff was multiplied by a catchment area of {found[1]} {area.name}.")
    return float(found[1]) * area.size


def _index(steps: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(steps.astype("datetime64[s]"), name="date")


def _is_monthly(source: Source, parsed: _readings.Parsed, seconds: int) -> bool:
    if seconds <= _DAY:
        return False
    apart = np.diff(parsed.times.astype("datetime64[M]")).astype(np.int64)
    days = np.diff(parsed.times).astype(np.int64) // _DAY
    if np.median(days) < 28 or not (apart == 1).any():
        if np.mean(days == 1) >= 0.3:
            return False
        source.fail(f"the dates are mostly {seconds // _DAY} days apart. Give a value for each day or each month.")
    for at in np.flatnonzero(apart == 0):
        fault = f"this month is also in row {parsed.rows[at]}, though the record is monthly. Keep one."
        source.problems.append((int(parsed.rows[at + 1]), None, fault))
    source.stop_if_problems()
    return True


def _daily_means(source: Source, times: np.ndarray, flows: np.ndarray, day: np.ndarray, usual: int) -> np.ndarray:
    """Time-weighted means. Each reading stands until the next, unless that is across a gap in the record."""
    seconds = times.astype(np.int64)
    to_next = np.diff(seconds, append=seconds[-1] + usual)
    # A record may change its step, so an interval as long as its neighbour is no gap.
    steady = (to_next <= _DAY) & ((to_next == np.roll(to_next, 1)) | (to_next == np.roll(to_next, -1)))
    weights = np.where(steady, to_next, np.minimum(to_next, max(usual, 3600))).astype(float)
    weights[np.isnan(flows)] = 0
    cover = np.bincount(day, weights=weights)
    enough = cover >= _LEAST_COVER * _DAY
    if not enough.any():
        source.fail(f"no day has readings for {_LEAST_COVER:.0%} of its length. Give daily means.")
    source.note(f"Readings, mostly {usual / 60:g} minutes apart, were averaged over each calendar day.")
    if short := int(((cover > 0) & ~enough).sum()):
        source.note(f"Taken as missing: {counted(short, 'day')} with readings for under {_LEAST_COVER:.0%} of the day.")
    return np.where(enough, np.bincount(day, weights=weights * np.nan_to_num(flows)) / np.maximum(cover, 1), np.nan)
