"""Read a rain gauge's record, at any regular step from a minute to a day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from waterrisk.inputs._reader import _readings, _series
from waterrisk.inputs._reader._cells import MAX_ROWS
from waterrisk.inputs._reader._source import FilePath, Options, Source, quote
from waterrisk.inputs.gaps import find_gaps

_RAIN = _readings.Quantity(
    name="rain",
    aliases=("rain", "rainfall", "precipitation", "precip", "prcp", "depth", "intensity", "niederschlag", "value"),
    kinds=("depth", "intensity"),
    units="mm or in for the depth in each step, or mm/h or in/h for an intensity",
    usgs_code="00045",
)


@dataclass(frozen=True)
class RainRecord:
    """A rain record and the account of how it was read."""

    values: pd.Series  # mm in each step from the first to the last; NaN where missing
    step_minutes: int
    name: str  # of the file
    unit: str  # that the file is in
    notes: list[str]
    flags: pd.DataFrame  # flag, meaning, count
    gaps: pd.DataFrame  # start, end, length in steps
    flagged: pd.Series  # True where a value is there but marked as in doubt

    @property
    def missing_steps(self) -> int:
        """How many steps have no value."""
        return int(self.values.isna().sum())


def read_rain(
    path: FilePath, unit: str | None = None, options: Options = None, parameter: str = "rain_file"
) -> RainRecord:
    """Read the rain record given for `parameter`. With no `unit`, the file must state it.

    A step with no row is missing, not dry.
    """
    source = Source(path, options, parameter)
    readings = _series.read(source, _RAIN)
    heading, cells = readings.values
    if traces := {cell for cell in set(cells) if cell.casefold() in ("t", "tr", "trace")}:
        readings.values = heading, ["0" if cell in traces else cell for cell in cells]
        source.note("A trace of rain was taken as zero.")
    parsed = _readings.parse(source, readings, add_repeated_hour=True)
    if len(parsed.times) < 2:
        source.fail("there is only one reading. Give a record of at least two steps.")
    seconds = _readings.usual_step(parsed.times)
    if seconds % 60 or seconds > 86_400:
        source.fail(f"readings are mostly {seconds / 60:,g} minutes apart. Give a step of whole minutes, up to a day.")
    minutes = seconds // 60
    stated = _readings.settle_unit(source, readings, unit, _RAIN, f"{minutes} min")
    if "intensity" in heading.lower() and stated.kind == "depth" and minutes != 60:
        source.guess(f"{quote(heading)} was read as the depth in each step. If it is a rate, give a unit such as mm/h.")
    place, late = np.divmod((parsed.times - parsed.times[0]).astype(np.int64), seconds)
    for row in parsed.rows[late != np.bincount(late).argmax()]:
        fault = f"the time is off the record's step of {minutes} minutes. Give the rain at one regular step."
        source.problems.append((int(row), readings.dates[0], fault))
    source.stop_if_problems()
    if place[-1] >= 4 * MAX_ROWS:
        source.fail(f"{parsed.times[0]} to {parsed.times[-1]} is over {4 * MAX_ROWS:,} steps. Check those dates.")
    wet = parsed.values[~np.isnan(parsed.values)]
    if len(wet) > 20 and (np.diff(wet) >= 0).all() and len(np.unique(wet)) > 5:
        source.fail("the values never fall, so they look like a running total. Give the rain in each step.")
    index = pd.DatetimeIndex(parsed.times[0] + np.arange(place[-1] + 1) * np.timedelta64(seconds, "s"), name="time")
    values = pd.Series(np.nan, index, name="rain")
    values.iloc[place] = parsed.values * (1000 * stated.size * (seconds if stated.kind == "intensity" else 1))
    flagged = (np.bincount(place, weights=parsed.flagged) > 0) & values.notna()
    source.finish()
    return RainRecord(values, minutes, source.name, stated.name, source.notes, parsed.flags, find_gaps(values), flagged)
