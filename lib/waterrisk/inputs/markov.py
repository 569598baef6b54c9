"""Files for fault-state risk: states, transitions, a dated log of states, and events to score."""

import datetime
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.fault_models import MAX_STATES, YEAR, standard_states
from waterrisk.methods.risk_matrix import VULNERABILITIES

_Options = Mapping[str, Any] | None
_Problems = list[tuple[Any, str, str]]

_SPELLINGS = {
    "up": ("up", "up state", "ups", "normal", "ok"),
    "partial": ("partial", "partial fault", "partial fault state", "pfs"),
    "complete": ("complete", "complete fault", "complete fault state", "cfs"),
}
_SEVERITY = {spelling: severity for severity, spellings in _SPELLINGS.items() for spelling in spellings}
_NO_RECORD = ("no record", "not recorded")
_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": YEAR / 12, "year": YEAR}
_SHORT = {"h": "hour", "hr": "hour", "d": "day"} | dict.fromkeys(("y", "yr", "a", "annum", "annual", "yearly"), "year")
_STARTS = ("start", "from", "began", "start date", "start time", "timestamp", "date time", "date and time", "started")
_DURATIONS = tuple(f"duration {unit}" for unit in ("h", "hr", "hrs", "h:mm", "hh:mm", "min", "mins", "minutes"))
_ENDS = ("to", "until", "ended", "end date", "end time", "finish", "finished", "restored", "resolved")
_ONE_AT_A_TIME = "Give one state at a time, or set assets_file if the log is by asset."
_DAY, _MINUTE = pd.Timedelta(days=1), pd.Timedelta(minutes=1)


@dataclass(frozen=True)
class Reading:
    """A checked table, with the name of its file and plain sentences on how it was read."""

    frame: pd.DataFrame
    name: str
    notes: list[str]
    unused: Sequence[str] = ()  # the headings of columns that were not read
    doubts: Sequence[str] = ()  # short names for what the notes say that could change a decision


def read_states(path: str | Path, options: _Options = None, parameter: str = "states_file") -> Reading:
    """Columns: state, loss (0 to 1) and, optionally, severity.

    Where severity is empty it follows the loss: 0 is up, 1 is a complete fault and the rest are partial.
    """
    columns = [
        Column("state", kind="text", aliases=("name",)),
        Column("loss", kind="number", aliases=("losses", "relative loss"), minimum=0, maximum=1),
        Column("severity", kind="text", required=False, blank=True, aliases=("class", "type", "kind", "category")),
    ]
    table = read_table(path, columns, options, parameter=parameter)
    frame, notes = table.frame, list(table.notes)
    implied = np.select([frame["loss"] == 0, frame["loss"] == 1], ["up", "complete"], "partial")
    unstated = frame["severity"] == ""
    severity = frame["severity"].map(lambda text: _SEVERITY.get(_key(text))).mask(unstated, implied)
    keys = frame["state"].map(_key)
    table.refuse(
        _where(severity.isna(), "severity", "this is not a severity. Write up, partial or complete.")
        + _where(keys.duplicated(), "state", "this state is already listed. Give each state one row.")
        + _where(keys.isin(_NO_RECORD), "state", "this name marks a gap in a log. Choose another.")
        + _where(
            (severity == "up") & (frame["loss"] > 0), "loss", "an up state has no loss. Give 0, or call it partial."
        )
    )
    if len(frame) > MAX_STATES or "up" not in set(severity) or set(severity) == {"up"}:
        raise InputError(
            f"{table.name} needs a state that is up (loss 0), one that is a fault, and at most {MAX_STATES} in all. "
            f"It has {(severity == 'up').sum():,} up and {(severity != 'up').sum():,} in fault."
        )
    if unstated.any():
        notes.append("Where no severity is given, a loss of 0 is taken as up, 1 as complete and the rest as partial.")
    return Reading(frame.assign(severity=severity)[["state", "severity", "loss"]], table.name, notes, table.unused)


def read_transitions(
    path: str | Path,
    states: pd.DataFrame,
    options: _Options = None,
    parameter: str = "transitions_file",
    *,
    need_rates: bool = True,
) -> Reading:
    """Columns: from_state, to_state, and on each row one of rate, mean_days, mean_hours and mean_years.

    A rate is per day unless its heading, a column called unit or a title says otherwise. A mean time is one over
    the rate. The frame has from_state, to_state and rate per day, which may be NaN unless `need_rates`.
    """
    optional: dict[str, Any] = {"required": False, "blank": True}
    means = {f"mean_{unit}s": _DAYS[unit] for unit in ("hour", "day", "year")}
    rate_names = ["intensity", "transition rate", "annual rate", *(f"rate per {unit}" for unit in _DAYS)]
    columns = [
        Column("from_state", kind="text", aliases=("from", "source")),
        Column("to_state", kind="text", aliases=("to", "target")),
        Column("rate", kind="number", minimum=0, aliases=rate_names, **optional),
        Column("unit", kind="text", aliases=("units", "rate unit", "per"), **optional),
        *(Column(name, kind="number", **optional) for name in means),
    ]
    table = read_table(path, columns, options, parameter=parameter)
    frame = table.frame
    source, unknown_sources = _matched(table, "from_state", states)
    target, unknown_targets = _matched(table, "to_state", states)
    table.refuse(unknown_sources + unknown_targets)
    result = pd.DataFrame({"from_state": source, "to_state": target})
    heading = table.headings.get("rate", "")
    found = re.search(r"(?<=[(\[]).*(?=[)\]])|(\bper |/).*", _key(heading))
    found = found or re.search("annual|yearly", _key(heading))
    titles = " ".join(cell for row in table._around for cell in row).lower()
    titles = re.sub(
        r"((\b1|events?|\(|\bin) ?/ ?|\bper )(year|yr|annum)\b|\b(year|yr) ?\^?(-1|⁻¹)|\bp\.a\.", " per year", titles
    )
    titles = re.sub(r"\b(1|events?) ?/ ?(?=hour|day|week|month)", "per ", titles)
    stated = {
        per or "year" for per in re.findall(rf"\bper ({'|'.join(_DAYS)})\b|\b(?:annual|yearly) (?:\w+ )?rates?", titles)
    }
    if len(stated) > 1 and not found and (frame["rate"].notna() & (frame["unit"] == "")).any():
        table.refuse([(None, "rate", "the title and notes give several units. Put the unit in this heading.")])
    in_title = min(stated, default="")
    in_heading = _period(found[0] if found else in_title)
    if np.isnan(in_heading):
        table.refuse(
            [(None, "rate", "the unit in this heading is not known. Write it as rate (per year), for example.")]
        )
    period = frame["unit"].map(_period).astype(float).where(frame["unit"] != "", in_heading)
    filled = frame[["rate", *means]].notna().sum(axis=1)
    table.refuse(
        _where(source == target, "to_state", "the transition leads back to its own state. Remove the row.")
        + _where(result.duplicated(), "to_state", "this transition is already listed. Add the two rates on one row.")
        + _where(period.isna() & frame["rate"].notna(), "unit", "write per hour, day, week, month or year.")
        + _where(
            period.notna() & (period != in_heading) & bool(found), "unit", f"this contradicts {heading!r}. Keep one."
        )
        + _where(filled > 1, "rate", "the row has more than one rate or mean time. Keep one.")
        + _where((filled == 0) & need_rates, "rate", "give a rate, or a mean time in a column called mean_days.")
        + [problem for name in means for problem in _where(frame[name] <= 0, name, "give a mean time above zero.")]
    )
    rate = frame["rate"] / period
    for name, days in means.items():
        rate = rate.fillna(1 / (frame[name] * days))
    notes = list(table.notes)
    if found:
        notes.append(f"Rates are in the unit of the heading {heading!r}.")
    elif (frame["rate"].notna() & (frame["unit"] == "")).any():
        notes.append(f"Rates with no unit are taken as per {in_title or 'day'}{', as the file says' * bool(in_title)}.")
    return Reading(result.assign(rate=rate), table.name, notes, table.unused)


def read_log(
    path: str | Path,
    states: pd.DataFrame | None = None,
    options: _Options = None,
    parameter: str = "log_file",
    *,
    start: str | None = None,
    end: str | None = None,
) -> Reading:
    """A dated log as spells, with the columns start, end, state, days and next_state.

    The file has the columns date and state; each state holds until the next row. With a column called end,
    duration_hours or duration_days it may list only the faults, and the time between them is normal service.
    The state "no record" marks a gap.
    `start` and `end` are the ISO dates between which the log was kept. `states` defaults to the three
    standard ones. A spell cut short by a gap or by the end of the log has an empty next_state.
    """
    states = standard_states() if states is None else states
    table = read_table(path, _log_columns(states=True), options, parameter=parameter)
    first, last = _moment("log_start", start), _moment("log_end", end)
    named, unknown = _matched(table, "state", states, dict.fromkeys(_NO_RECORD, ""))
    table.refuse(unknown)
    notes = list(table.notes)
    rows = table.frame.assign(state=named, end=_ends(table)).drop_duplicates(["date", "state", "end"])
    if len(rows) < len(named):
        notes.append(f"Exact repeats of an earlier row were left out: {len(named) - len(rows):,} in all.")
    if not rows["date"].is_monotonic_increasing:
        notes.append("The rows were not in order of date, and were sorted.")
        rows = rows.sort_values("date", kind="stable")
    table.refuse(_where(rows["date"].duplicated(), "date", "another row starts at this same moment. Add times of day."))
    normal = states.loc[states["severity"] == "up", "state"].iloc[0]
    has_normal, has_ends = (rows["state"] == normal).any(), bool(table.present - {"date", "state"})
    if rows.empty:
        if not (has_ends and first and last):
            raise InputError(
                f"{table.name} has no rows. For a list of no faults, add an end column and set log_start and log_end."
            )
        changes = pd.Series([normal], [first])
    elif rows["end"].notna().any() or (has_ends and not has_normal):
        changes = _from_periods(table, rows, normal, first, notes)
    elif has_normal:
        changes = rows.set_index("date")["state"]
    else:
        raise InputError(
            f"{table.name} never shows the state {normal!r}, so its faults never end. "
            "Add a row for each return to normal service, or a column called end, duration_hours or duration_days."
        )
    if len(rows) and (changes.index == pd.DatetimeIndex(changes.index).normalize()).all():
        notes.append("The log gives no times of day, so every change is taken to happen at the start of its day.")
    if first is not None and first < changes.index[0]:
        notes.append("The state between log_start and the first row is not known, so that time is not counted.")
    if last is None:
        notes.append("The log is taken to end at its last date. If it was kept for longer, set log_end.")
    spells = _spells(changes, first, changes.index[-1] if last is None else last)
    if spells.empty:
        raise InputError(
            f"{table.name} covers no time. Give at least two dates, and a log_start and log_end that enclose them."
        )
    outside = (rows["date"] < (first or rows["date"].min())) | (rows["date"] > (last or rows["date"].max()))
    if outside.any():
        notes.append(f"Only the time from log_start to log_end counts. Rows dated outside it: {outside.sum():,}.")
    if missing := (spells["start"] - spells["end"].shift()).sum() / _DAY:
        notes.append(f"Time with no record is left out: {missing:,.1f} days in all.")
    return Reading(spells, table.name, notes, table.unused, ("outside",) * bool(outside.any()))


def read_events(path: str | Path, options: _Options = None, parameter: str = "events_file") -> Reading:
    """Events for the risk matrix. The frame gives production as a fraction.

    Columns: event, return_period_years, production_percent and interruption_hours; optionally contaminated
    (yes or no) and vulnerability (low, medium or high).
    """
    columns = [
        Column("event", kind="text", aliases=("name", "hazard")),
        Column("return_period_years", kind="number"),
        Column("production_percent", kind="number", minimum=0, maximum=1000),
        Column("interruption_hours", kind="number", minimum=0),
        Column("contaminated", kind="flag", required=False, blank=True, aliases=("contamination",)),
        Column("vulnerability", kind="text", required=False, blank=True, choices=VULNERABILITIES),
    ]
    table = read_table(path, columns, options, parameter=parameter)
    frame, percent = table.frame, table.frame["production_percent"]
    if frame.empty:
        raise InputError(f"{table.name} has no rows. Add an event, or leave {parameter} empty.")
    fractions = (percent > 0) & (percent.max() <= 1)
    table.refuse(
        _where(frame["return_period_years"] <= 0, "return_period_years", "give a period above zero.")
        + _where(fractions, "production_percent", "this looks like a fraction. Write 60 for 60%.")
    )
    frame = frame.assign(production=percent / 100, contaminated=frame["contaminated"].fillna(False).astype(bool))
    return Reading(frame.drop(columns="production_percent"), table.name, list(table.notes), table.unused)


def _log_columns(*, states: bool) -> list[Column]:
    length: dict[str, Any] = {"kind": "number", "required": False, "blank": True, "minimum": 0}
    return [
        Column("date", kind="datetime", aliases=_STARTS),
        Column("state", kind="text", required=states, blank=not states, aliases=("status", "condition", "severity")),
        Column("end", kind="datetime", required=False, blank=True, aliases=_ENDS),
        Column("duration_hours", maximum=1e6, aliases=_DURATIONS, **length),
        Column("duration_days", maximum=1e5, aliases=("duration d",), **length),
    ]


def _ends(table: Table) -> pd.Series:
    """When each row of a log ends, if it says."""
    frame = table.frame
    seconds = (frame["duration_hours"].fillna(24 * frame["duration_days"]) * 3600).round()
    return frame["end"].fillna(frame["date"] + pd.to_timedelta(seconds, unit="s"))


def _from_periods(
    table: Table, rows: pd.DataFrame, normal: str, first: pd.Timestamp | None, notes: list[str]
) -> pd.Series:
    """Rows with a start and an end, as the state from each moment onwards."""
    starts, ends = rows["date"], rows["end"]
    following = starts.shift(-1)
    faults_only = not (rows["state"] == normal).any()
    if not faults_only and len(rows) > 1 and ((following - ends).iloc[:-1] == _DAY).all():
        notes.append("Every row starts the day after the last one ends, so each end date is counted as a whole day.")
        ends = ends + _DAY
    gap = following - ends > _MINUTE
    column = next(name for name in ("end", "duration_hours", "duration_days") if name in table.present)
    table.refuse(
        _where(ends.isna() & following.notna(), column, "only the latest row may be unfinished. Fill this in.")
        + _where(ends < starts, column, "the end comes before the start. Correct one of them.")
        + _where(ends == starts, column, "the spell has no length. Add times of day.")
        + _where(ends > following, column, f"the next row starts before this one ends. {_ONE_AT_A_TIME}")
        + _where(
            gap & (not faults_only),
            column,
            "nothing covers the time to the next row. Add a row for it, with the state 'no record' if need be.",
        )
    )
    returns = list(ends[gap | (following.isna() & ends.notna())])
    if faults_only:
        notes.append("The log lists only faults, so the time between them is taken as normal service.")
        if first is None:
            notes.append("The log is taken to begin with its first fault. If it was kept from earlier, set log_start.")
        elif first < starts.iloc[0]:
            returns.append(first)
    between = pd.Series(normal if faults_only else "", pd.DatetimeIndex(returns), dtype=rows["state"].dtype)
    return pd.concat([rows.set_index("date")["state"], between]).sort_index()


def _spells(changes: pd.Series, first: pd.Timestamp | None, last: pd.Timestamp) -> pd.DataFrame:
    """The spells between two moments, from the state at each moment onwards. The empty state is a gap."""
    changes = changes[(changes != changes.shift()) & (changes.index <= last)]
    starts = pd.Series(changes.index)
    spells = pd.DataFrame(
        {
            "start": starts.clip(lower=first),
            "end": starts.shift(-1).fillna(last),
            "state": changes.to_numpy(),
            "next_state": changes.shift(-1, fill_value="").to_numpy(),
        }
    )
    spells.insert(3, "days", (spells["end"] - spells["start"]) / _DAY)
    return spells[(spells["days"] > 0) & (spells["state"] != "")].reset_index(drop=True)


def _matched(
    table: Table, column: str, states: pd.DataFrame, extra: Mapping[str, str] | None = None
) -> tuple[pd.Series, _Problems]:
    """A column's states spelt as `states` spells them, and the first row of each that is unknown."""
    known = {_key(name): name for name in states["state"]}
    for name, severity in zip(states["state"], states["severity"], strict=True):
        if _SEVERITY.get(_key(name)) == severity:
            known = dict.fromkeys(_SPELLINGS[severity], name) | known
    known |= extra or {}
    written = table.frame[column]
    names = written.map({text: known.get(_key(text)) for text in written.unique()})
    cure = "Other states must be listed in states_file."
    return names, [
        (row, column, f"{text!r} is an unknown state. {checks.suggestion(text, states['state'])} {cure}")
        for row, text in written[names.isna()].drop_duplicates().head(50).items()
    ]


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split()).removesuffix(".")


def _period(unit: str) -> float:
    """The days in a unit such as "per year" or "1/d". An empty unit is a day, and an unknown one is NaN."""
    word = re.sub(r"^(events ?)?(per |1? ?/ ?)|\^?[-−]1$", "", _key(unit))
    return _DAYS.get(_SHORT.get(word, word), np.nan) if unit else 1.0


def _moment(name: str, text: str | None) -> pd.Timestamp | None:
    if not text:
        return None
    try:
        moment = datetime.datetime.fromisoformat(str(text).strip())
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo:
        raise InputError(f"{name} is {text!r}. Write it as 2024-12-31 or 2024-12-31 18:00, with no time zone.")
    return pd.Timestamp(moment).as_unit("s")


def _where(wrong: pd.Series, column: str, message: str) -> _Problems:
    return [(row, column, message) for row in wrong.index[wrong]]
