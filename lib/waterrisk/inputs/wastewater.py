"""The wastewater report's inputs: a spell of rain for the model, or another simulator's river quality."""

import datetime
import hashlib
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs import _runs
from waterrisk.inputs._reader._source import FilePath, Options, Problem, listed, quote
from waterrisk.inputs.rain import RainRecord, read_rain
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.resilience import Criteria, Series, looks_like_total_ammonia
from waterrisk.resources import example_file

_RESPONSE_DAYS = 2  # left after the rain that a spell is chosen for, so that the river's response is scored
_WETTEST_DAY = 2000.0  # mm; more than has been measured anywhere
_LONGEST_RECORD = 14_610  # days that are counted over: forty years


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

    @property
    def whole_record(self) -> pd.Series:
        """Every whole day of the record, up to its latest forty years. Missing and impossible rain is NaN."""
        first, depths, minutes = _by_day(self.record)
        depths = np.where(np.nansum(depths, axis=1, keepdims=True) > _WETTEST_DAY, np.nan, depths)
        known = np.flatnonzero(~np.isnan(depths).all(axis=1))
        start = max(known[0], known[-1] + 1 - _LONGEST_RECORD)
        kept = depths[start : known[-1] + 1].ravel()
        return pd.Series(kept, pd.date_range(first + pd.Timedelta(days=start), periods=len(kept), freq=f"{minutes}min"))

    @property
    def impossible_days(self) -> int:
        """How many days of the record have more rain than has ever been measured."""
        return int((np.nansum(_by_day(self.record)[1], axis=1) > _WETTEST_DAY).sum())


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
class Recording:
    """One run from another simulator, at every node."""

    growth_percent: float
    values: dict[str, np.ndarray]  # mg/l of each substance, by step and node
    days: float | None  # in a step, if the file says
    scored: slice = field(default_factory=lambda: slice(None))

    @property
    def step(self) -> float:
        """The days in a step, which a limit with a duration needs."""
        if self.days is None:
            raise InputError(
                "river_limits needs the length of a step, but series_file does not give its unit of time. Head the "
                "column as time (h), time (min) or time (d), or give dates with times."
            )
        return self.days

    def readings(self, substance: str) -> np.ndarray:
        """The concentrations of `substance`."""
        if substance not in self.values:
            raise InputError(f"river_limits has {substance}, but series_file does not. Leave that limit out.")
        return self.values[substance]

    def worst(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest oxygen and the highest un-ionised ammonia at any node, at each step."""
        return self.values["oxygen"].min(axis=1), self.values["unionised_ammonia"].max(axis=1)


@dataclass(frozen=True)
class Simulations:
    """River quality from another simulator."""

    options: dict[str, Series]  # in the order of the file
    levels: list[float]  # of growth (%), the same for every option
    steps: int  # in every run
    name: str  # of the file
    notes: list[str]
    base_runs: list[Recording] = field(default_factory=list)  # the first option's, by level of growth
    files: pd.DataFrame = field(default_factory=pd.DataFrame)  # those listed, if there is one for each run
    borrowed: list[str] = field(default_factory=list)  # which of ph and temperature came from the parameters
    guessed: list[str] = field(default_factory=list)  # headings taken for total ammonia without saying so
    unused: list[str] = field(default_factory=list)  # headings of columns that play no part
    from_total: bool = False  # whether un-ionised ammonia was worked out from total ammonia

    @property
    def nodes(self) -> int:
        """At how many places the river is given."""
        return max(each.shape[1] for each in self.base_runs[0].values.values())

    @property
    def coarse_hours(self) -> float | None:
        """The step, if the file states it and it is long enough to hide a storm's worst quality."""
        hours = round(24 * (self.base_runs[0].days or 0), 2)
        return hours if hours > 1 else None

    @property
    def needless(self) -> list[str]:
        """The parameters that these runs leave without a use."""
        growth = ["growth_mean_percent", "growth_sd_percent", "risk_growth_percent", "resilience_growth_percent"]
        water = [name for name in ("ph", "temperature") if name not in self.borrowed]
        return ["effluent_limits", "spills_per_year", *water, *growth * (len(self.levels) < 2)]

    def may_be_total(self, criteria: Criteria) -> bool:
        """Whether what the file calls un-ionised ammonia looks like total ammonia."""
        return not self.from_total and looks_like_total_ammonia(next(iter(self.options.values())), criteria)


def read_series(
    path: FilePath,
    options: Options = None,
    *,
    rain_file: FilePath | None = None,
    ph: float | None = None,
    temperature: float | None = None,
) -> Simulations:
    """Read a run for each option and level of growth, from one file or from the files that it lists.

    Times are numbers in any one unit, or dates with times. Every run must have the same number of equal steps, and
    every option the same levels of growth, or their measures could not be compared. With no column of options there is
    one, and with none of growth there is none. `ph` and `temperature` serve for total ammonia that comes without them.
    A `rain_file` is refused, because the runs have had their rain.
    """
    if rain_file:
        raise InputError(
            "series_file takes the place of the model, so rain_file would not be used. Leave out one of them."
        )
    given = {"ph": (ph, 5, 10), "temperature": (temperature, 0, 40)}
    water = {name: checks.number(name, x, at_least=a, at_most=b) for name, (x, a, b) in given.items() if x is not None}
    table, files = _runs.outline(path, options), pd.DataFrame()
    if _runs.is_list(table):
        table, files, read = _read_listed(path, options, water)
    else:
        read = [_runs.read(path, options, table, water)]
        table = read[0].table

    runs: dict[tuple[str, float], Recording] = {}
    sizes = []
    for part in read:
        keys = part.keys.assign(option=part.keys["option"].replace("", Path(path).stem), at=range(len(part.keys)))
        for (name, level), rows in keys.groupby(["option", "growth_percent"], sort=False):
            key = str(name), float(level)
            runs[key], period = _recording(key, rows, part)
            sizes.append((key, part.table, int(rows.index.max()), len(runs[key].values["oxygen"]), period))
    steps = _check_alike(sizes, runs)

    names, levels = list(dict.fromkeys(name for name, _ in runs)), sorted({0.0, *(level for _, level in runs)})
    problems: list[Problem] = []
    for name in names:
        if absent := [f"{level:g}%" for level in levels if (name, level) not in runs]:
            cure = "Every option needs the same levels, and one must be 0."
            problems.append((None, None, f"{quote(name)} has no run at {listed(absent)} growth. {cure}"))
    if 0 < levels[-1] <= 1.5:
        problems.append((None, "growth_percent", f"the greatest is {levels[-1]:g}. Write 15 for 15%, and not 0.15."))
    table.refuse(problems)

    series: dict[str, Series] = {name: {level: runs[name, level].worst() for level in levels} for name in names}
    notes, borrowed, guessed, unused = (
        list(dict.fromkeys(item for part in read for item in take(part)))
        for take in (lambda x: x.table.notes, lambda x: x.borrowed, lambda x: x.guessed, lambda x: x.table.unused)
    )
    base, unused = [runs[names[0], level] for level in levels], list(dict.fromkeys([*table.unused, *unused]))
    from_total = any(part.from_total for part in read)
    return Simulations(series, levels, steps, table.name, notes, base, files, borrowed, guessed, unused, from_total)


def _read_listed(
    path: FilePath, options: Options, water: dict[str, float]
) -> tuple[Table, pd.DataFrame, list[_runs.Readings]]:
    """The list at `path`, each file in it with its hash, and what the files hold. `options` are for those files."""
    columns = [
        _runs.OPTION,
        _runs.GROWTH,
        replace(_runs.FILE, required=True),
        Column("sheet", required=False, blank=True),
    ]
    named = _runs._naming({"columns": (options or {}).get("columns")}, [column.name for column in columns], {})
    table = read_table(path, columns, named, "series_file")
    runs = table.frame.fillna({"growth_percent": 0.0}).round({"growth_percent": 6})
    paths = {row: Path(path).parent / name.replace("\\", "/") for row, name in runs["file"].items()}
    faults = {
        "there is no such file. Give its path from this list's folder.": [
            not each.is_file() for each in paths.values()
        ],
        "this run is already listed. Give each option and growth once.": runs.duplicated(["option", "growth_percent"]),
        "this file is already listed. Give each run its own.": runs.duplicated(["file", "sheet"]),
    }
    table.refuse([(int(row), "file", fault) for fault, wrong in faults.items() for row in runs.index[wrong]])
    read = []
    for row, run in runs.iterrows():
        own = _runs._naming(options, ["time", "node", *_runs._RANGES], {}) or {}
        own = {**own, "sheet": run["sheet"]} if run["sheet"] else own
        part = _runs.read(paths[row], own, _runs.outline(paths[row], own), water)
        for name in ("option", "growth_percent"):
            if name in part.table.present and part.keys[name].nunique() > 1:
                part.table.refuse(
                    [(None, name, "a listed file must hold one run. Split it, or give it as series_file.")]
                )
        read.append(replace(part, keys=part.keys.assign(option=run["option"], growth_percent=run["growth_percent"])))
    hashes = [hashlib.sha256(each.read_bytes()).hexdigest() for each in paths.values()]
    return table, runs.assign(sha256=hashes).reset_index(drop=True), read


def _recording(key: tuple[str, float], rows: pd.DataFrame, part: _runs.Readings) -> tuple[Recording, float]:
    """One run's `rows` by step and node, and the time from its first step to its last."""
    if rows["time"].is_unique:  # any nodes only say where the worst place was
        rows = rows.assign(node="")
    nodes = [node.sort_values("time", kind="stable") for _, node in rows.groupby("node", sort=False)]
    times = nodes[0]["time"].to_numpy()
    part.table.refuse(_uneven(key, nodes[0]))
    fault = f"in {_named(key)}, this node's times are not those of the first. Give every node a row at every time."
    odd = [node for node in nodes if not np.array_equal(node["time"], times)]
    part.table.refuse([(int(node.index[0]), "node", fault) for node in odd])
    values = {name: np.hstack([each[node["at"]] for node in nodes]) for name, each in part.values.items()}
    period = float(np.ptp(times)) * (part.days or 1)
    return Recording(key[1], values, period / (len(times) - 1) if part.days else None), period


def _check_alike(sizes: list[tuple], runs: dict[tuple[str, float], Recording]) -> int:
    """Refuse a run whose steps or nodes differ from those of most, and return the number of steps."""
    steps = int(pd.Series([count for *_, count, _ in sizes]).mode().max())
    usual = np.median([period for *_, count, period in sizes if count == steps])
    nodes = {key: [run.values[name].shape[1] for name in ("oxygen", "unionised_ammonia")] for key, run in runs.items()}
    for key, table, row, count, period in sizes:
        cure = "Give every run the same period, step and nodes, and leave out an option whose run did not finish."
        if count != steps:
            table.refuse([(row, None, f"{_named(key)} has {count:,} steps where others have {steps:,}. {cure}")])
        if abs(period - usual) > usual / steps / 2:
            table.refuse([(row, None, f"{_named(key)} has a different step from the others. {cure}")])
        if nodes[key] != next(iter(nodes.values())):
            table.refuse([(row, None, f"{_named(key)} has a different number of nodes from the first. {cure}")])
    return steps


def _named(key: tuple[str, float]) -> str:
    return f"the run of {quote(key[0])} at {key[1]:g}% growth"


def _uneven(key: tuple[str, float], run: pd.DataFrame) -> list[Problem]:
    """The first fault in a run's times. They may have been rounded, by up to a fifth of a step."""
    times = run["time"].to_numpy()
    if len(times) < 2:
        return [(int(run.index[0]), None, f"{_named(key)} has one row. Give a row for each time step.")]
    gaps = np.diff(times)
    if (repeats := np.flatnonzero(gaps == 0)).size:
        cure = "Give one row for each time, or tell the rows apart with a column of node, option or growth_percent."
        return [(int(run.index[repeats[0] + 1]), "time", f"{_named(key)} already has this time. {cure}")]
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > gaps.mean() / 5:
        row = int(run.index[1 + np.abs(gaps - np.median(gaps)).argmax()])
        return [(row, "time", f"the step of {_named(key)} changes here. Give equal steps, with none missing.")]
    return []
