"""The wastewater report's inputs: a spell of rain for the model, or another simulator's river quality."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader._source import FilePath, Options, Problem, listed, quote
from waterrisk.inputs.rain import RainRecord, read_rain
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.resilience import Series
from waterrisk.resources import example_file

_RESPONSE_DAYS = 2  # left after the rain that a spell is chosen for, so that the river's response is scored
_WETTEST_DAY = 2000.0  # mm; more than has been measured anywhere


@dataclass(frozen=True)
class Spell:
    """Whole days of rain with no gap, taken from a record."""

    values: pd.Series  # mm in each step, from midnight
    step_minutes: int
    record: RainRecord
    reason: str  # why these days, as the end of a sentence
    doubtful_steps: int  # of the record, within the spell

    @property
    def days(self) -> int:
        """The length of the spell."""
        return len(self.values) * self.step_minutes // 1440

    @property
    def depth(self) -> float:
        """All the rain of the spell (mm)."""
        return float(self.values.sum())

    @property
    def peak(self) -> float:
        """The greatest intensity in a step (mm/h)."""
        return float(self.values.max() * 60 / self.step_minutes)

    @property
    def doubtful_share(self) -> float:
        """The share of the spell that the file flags as in doubt."""
        return min(1.0, self.doubtful_steps * self.record.step_minutes / (1440 * self.days))

    @property
    def hides_peaks(self) -> bool:
        """Whether the record's step is over an hour, which is too long to show the bursts that cause spills."""
        return self.record.step_minutes > 60


def read_spell(
    path: FilePath | None, unit: str | None = None, options: Options = None, *, start: str | None = None, days: int = 7
) -> Spell:
    """`days` of the rain record at `path`, or of the synthetic week if that is None.

    With no `start` date, the spell is the one without gaps that has most rain before its last two days. A record of
    fewer days is used whole. Each reading is the rain in the step that begins at its time.
    """
    days = checks.integer("rain_days", days, at_least=1, at_most=366)
    record = read_rain(example_file("iuws/synthetic-rain.csv")) if path is None else read_rain(path, unit, options)
    label = f"{record.name} (rain_file)"
    first, depths, minutes = _by_day(record)
    if not len(depths):
        raise InputError(f"{label} covers no whole day from midnight. Add rows of 0 before and after the storm.")
    totals = depths.sum(axis=1)
    if start:
        at = (_date(start) - first.date()).days
        if not 0 <= at <= len(totals) - days:
            last = first + pd.Timedelta(days=len(totals) - 1)
            raise InputError(
                f"{label} has whole days from {first:%Y-%m-%d} to {last:%Y-%m-%d}, so it does not cover {days} from "
                f"{start}. Change rain_start or rain_days."
            )
        if (gaps := np.flatnonzero(np.isnan(totals[at : at + days]))).size:
            raise InputError(
                f"{label} has missing rain on {first + pd.Timedelta(days=at + gaps[0]):%Y-%m-%d}. Fill it in, with 0 "
                "if it was dry, or change rain_start."
            )
        reason = "as requested"
    else:
        days = min(days, len(totals))
        spells = sliding_window_view(totals, days)
        counted = max(days - _RESPONSE_DAYS, 1)
        wetness = np.where(np.isnan(spells).any(axis=1), -1, spells[:, :counted].sum(axis=1))
        at = int(wetness.round(6).argmax())
        if wetness[at] < 0:
            raise InputError(
                f"{label} has no {days} whole days in a row without a gap. A step with no row is missing, not dry. "
                "Fill the gaps, with 0 where it was dry, or lower rain_days."
            )
        wettest = "first day is" if counted == 1 else f"first {counted} days are"
        reason = f"the spell without gaps whose {wettest} wettest" if len(spells) > 1 else "every whole day of it"
    if (most := totals[at : at + days].max()) > _WETTEST_DAY:
        raise InputError(f"{label} has {most:,.0f} mm of rain in one day. Check rain_unit, and any missing-value code.")
    chosen = depths[at : at + days].ravel()
    index = pd.date_range(first + pd.Timedelta(days=at), periods=len(chosen), freq=f"{minutes}min", name="time")
    doubtful = int(record.flagged.loc[index[0] : index[-1]].sum())
    return Spell(pd.Series(chosen, index, name="rain"), minutes, record, reason, doubtful)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(text).strip())
    except ValueError:
        raise InputError(f"rain_start is {text!r}. Give a date as year-month-day, such as 2016-03-05.") from None


def _by_day(record: RainRecord) -> tuple[pd.Timestamp, np.ndarray, int]:
    """The first midnight, a row of depths for each whole day, and their step. Steps across midnight are split."""
    begins = record.values.index[0].floor("min")
    first = begins.ceil("D")
    wait = (first - begins) // pd.Timedelta(minutes=1)
    minutes = math.gcd(record.step_minutes, wait, 1440)
    parts, day = record.step_minutes // minutes, 1440 // minutes
    depths = np.repeat(record.values.to_numpy() / parts, parts)[wait // minutes :]
    return first, depths[: len(depths) // day * day].reshape(-1, day), minutes


def model_basis() -> pd.DataFrame:
    """Each unit of the model, with its equations and where its constants come from."""
    return pd.read_csv(example_file("iuws/model-basis.csv"), encoding="utf-8")


@dataclass(frozen=True)
class Simulations:
    """River quality from another simulator."""

    options: dict[str, Series]  # in the order of the file
    levels: list[float]  # of growth (%), the same for every option
    steps: int  # in every run
    name: str  # of the file
    notes: list[str]


def read_series(path: FilePath, options: Options = None, *, rain_file: FilePath | None = None) -> Simulations:
    """Read a run for each option and level of growth: the worst oxygen and un-ionised ammonia at each time.

    Times are numbers in any one unit, or dates with times. Every run must have the same number of equal steps, and
    every option the same levels of growth, or their measures could not be compared. A `rain_file` is refused,
    because the runs have had their rain.
    """
    if rain_file:
        raise InputError(
            "series_file takes the place of the model, so rain_file would not be used. Leave out one of them."
        )
    table = _read_runs(path, options)
    frame = table.frame
    if frame.empty:
        table.refuse([(None, None, "there are no rows under the headings. Add a row for each step of each run.")])
    if frame["time"].dtype.kind == "M":
        frame = frame.assign(time=(frame["time"] - frame["time"].min()).dt.total_seconds())
    frame = frame.assign(growth_percent=frame["growth_percent"].round(6))
    runs = {key: run.sort_values("time", kind="stable") for key, run in frame.groupby(["option", "growth_percent"])}
    table.refuse([problem for key, run in runs.items() for problem in _uneven(key, run)])

    sizes = pd.DataFrame([(len(run), np.ptp(run["time"])) for run in runs.values()], columns=["steps", "period"])
    steps = int(sizes["steps"].mode().max())
    period = sizes.loc[sizes["steps"] == steps, "period"].median()
    problems: list[Problem] = []
    for key, run in runs.items():
        if len(run) != steps or abs(np.ptp(run["time"]) - period) > period / steps / 2:
            fault = f"has {len(run):,} steps where others have {steps:,}"
            fault = fault if len(run) != steps else "has a different step from the others"
            cure = "Give every run the same period and step, and leave out an option whose run did not finish."
            problems.append((int(run.index[-1]), None, f"{_named(key)} {fault}. {cure}"))
    names, levels = frame["option"].unique().tolist(), sorted({0.0, *frame["growth_percent"].unique().tolist()})
    for name in names:
        if absent := [f"{level:g}%" for level in levels if (name, level) not in runs]:
            cure = "Every option needs the same levels, and one must be 0."
            problems.append((None, None, f"{quote(name)} has no run at {listed(absent)} growth. {cure}"))
    if len(levels) < 2:
        problems.append((None, "growth_percent", "every run has no growth. Add runs at higher levels."))
    elif levels[-1] <= 1.5:
        problems.append((None, "growth_percent", f"the greatest is {levels[-1]:g}. Write 15 for 15%, and not 0.15."))
    table.refuse(problems)

    def quality(run: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return run["dissolved_oxygen"].to_numpy(), run["unionised_ammonia"].to_numpy()

    series: dict[str, Series] = {name: {level: quality(runs[name, level]) for level in levels} for name in names}
    return Simulations(series, levels, steps, table.name, table.notes)


def _read_runs(path: FilePath, options: Options) -> Table:
    def read(time: Literal["number", "datetime", "text"]) -> Table:
        oxygen, ammonia = ("do", "oxygen", "o2"), ("unionized_ammonia", "free_ammonia", "uia")
        columns = [
            Column("option", aliases=("design", "scenario")),
            Column("growth_percent", "number", aliases=("growth", "population_growth"), minimum=0, maximum=1000),
            Column("time", time, aliases=("datetime", "timestamp", "date", "day", "hour", "step", "t")),
            Column("dissolved_oxygen", "number", aliases=oxygen, minimum=0, maximum=30, unit="mg/l"),
            Column("unionised_ammonia", "number", aliases=ammonia, minimum=0, maximum=100, unit="mg/l"),
        ]
        return read_table(path, columns, options, "series_file")

    try:
        return read("number")
    except InputError:
        times = read("text").frame["time"].head(100)
        if times.map(lambda text: bool(re.fullmatch(r"[-+]?\d*[.,]?\d*(e[-+]?\d+)?", text, re.I))).mean() > 0.5:
            raise
    return read("datetime")


def _named(key: tuple[str, float]) -> str:
    return f"the run of {quote(key[0])} at {key[1]:g}% growth"


def _uneven(key: tuple[str, float], run: pd.DataFrame) -> list[Problem]:
    """The first fault in a run's times. They may have been rounded, by up to a fifth of a step."""
    times = run["time"].to_numpy()
    if len(times) < 2:
        return [(int(run.index[0]), None, f"{_named(key)} has one row. Give a row for each time step.")]
    gaps = np.diff(times)
    if (repeats := np.flatnonzero(gaps == 0)).size:
        cure = "Give one row for each time, with the worst values in the river."
        return [(int(run.index[repeats[0] + 1]), "time", f"{_named(key)} already has this time. {cure}")]
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > gaps.mean() / 5:
        row = int(run.index[1 + np.abs(gaps - np.median(gaps)).argmax()])
        return [(row, "time", f"the step of {_named(key)} changes here. Give equal steps, with none missing.")]
    return []
