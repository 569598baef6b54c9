"""Screening an outage log, and the actual outage in it (Thames Water 2019, Appendix J, J.14–J.20 and J.30–J.34).

A log is a table of events, indexed by row number, with the columns that `inputs.outage` gives it. `end` is the
instant at which supply returns, or NaT for an event that is still running. Outputs and losses are in Ml/d.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.methods import _outage_events

LONG_DAYS = 90  # beyond this, the regulator asks whether an outage is really a loss of deployable output (J.5, J.73)

_DAY = pd.Timedelta(days=1)
_SAME_EVENT = ["zone", "source", "reason", "start", "end", "reduced_to", "deployable_output"]
_FLAGS = ["covered_elsewhere", "postponable", "cause_removed"]


@dataclass(frozen=True)
class Record:
    """The period that a log covers, quiet years included: from `start` up to, but not including, `stop`."""

    start: pd.Timestamp
    stop: pd.Timestamp

    @classmethod
    def between(cls, record_start: Any, record_end: Any) -> "Record":
        """The record from one date to another, both included. It must hold every month of the year."""
        record = cls(_date("record_start", record_start), _date("record_end", record_end) + _DAY)
        if not record.start + pd.DateOffset(years=1) <= record.stop <= record.start + pd.DateOffset(years=200):
            raise InputError(
                f"record_start is {record.start:%Y-%m-%d} and record_end is {record.end:%Y-%m-%d}. "
                "Give a record of 1 to 200 years, so that every month of the year has been observed."
            )
        return record

    @property
    def end(self) -> pd.Timestamp:
        """The last day of the record."""
        return self.stop - _DAY

    @property
    def years(self) -> float:
        """The length of the record."""
        return float(self.months()["share"].sum() / 12)

    def last(self, years: int) -> "Record":
        """The most recent `years` of the record."""
        return Record(max(self.start, self.stop - pd.DateOffset(years=years)), self.stop)

    def months(self) -> pd.DataFrame:
        """The `days` of each calendar month that lie in the record, and their `share` of it, by month start."""
        start, stop = np.datetime64(self.start, "D"), np.datetime64(self.stop, "D")
        edges = np.arange(start.astype("datetime64[M]"), (stop - 1).astype("datetime64[M]") + 2).astype("datetime64[D]")
        days = np.diff(edges.clip(start, stop)).astype(np.int64)
        index = pd.DatetimeIndex(edges[:-1].astype("datetime64[s]"), freq="infer")
        return pd.DataFrame({"days": days, "share": days / index.days_in_month.to_numpy()}, index)


def _date(name: str, value: Any) -> pd.Timestamp:
    if value is None or value == "":
        raise InputError(
            f"{name} is not given. State the first and last days that the log covers in record_start and record_end, "
            "such as 2007-04-01 and 2018-03-31. They cannot be taken from the events, because quiet years count too."
        )
    try:
        day = datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        day = None
    if day is None or not 1800 <= day.year <= 2200:
        raise InputError(f"{name} is {value!r}. Give a date as year-month-day, such as 2018-03-31.")
    return pd.Timestamp(day).as_unit("s")


@dataclass(frozen=True)
class Rules:
    """The choices that screening leaves open.

    Events shorter than `minimum_hours` are left out (J.20). Only the first `cap_days` of an event count towards the
    allowance (J.75). Where events overlap at a source, `overlaps` says whether their losses "add", up to the source's
    deployable output, or only the "largest" applies.
    """

    minimum_hours: float = 24.0
    cap_days: float | None = None
    overlaps: str = "add"

    def __post_init__(self) -> None:
        checks.number("minimum_hours", self.minimum_hours, at_least=0, at_most=8760)
        if self.cap_days is not None:
            checks.number("cap_days", self.cap_days, at_least=1, at_most=73_000)
        object.__setattr__(self, "overlaps", checks.choice("overlaps", self.overlaps, ["add", "largest"]))


@dataclass(frozen=True)
class Screening:
    """What screening made of a log.

    `audit` has every row of the log, with its `status` (kept, changed or left out), the `test` that decided it and an
    `explanation`. Its `end` is written as in a log, so an event of whole days ends on its last day. Rows that
    continue one another share an `event`, which is the number of the earliest, and its `event_days`. `actual` and
    `counted` split each row among calendar months, with its `days` and its `volume` in Ml: `actual` for the outage
    that happened, `counted` for the part that the allowance rests on.
    """

    audit: pd.DataFrame
    actual: pd.DataFrame
    counted: pd.DataFrame


def screen(log: pd.DataFrame, record: Record, rules: Rules | None = None) -> Screening:
    """Decide which events are legitimate outage, and split them among the months of the record.

    Rows that continue one another are one event, for the least duration and for the cap. A cause since removed by
    investment (J.56) and the days beyond the cap (J.75) leave the allowance, but they did happen, so they stay in
    actual outage.
    """
    rules = rules or Rules()
    events = _events(log, record, rules)
    failed = _failed(events, record, rules)
    happened = ~failed.drop(columns=["Cause removed", "Beyond the cap"]).any(axis=1)
    counts, capped, stop, running = ~failed.any(axis=1), events["capped"], events["stop"], events["end"].isna()
    actual = _by_month(events[happened], rules.overlaps)
    alike = counts.equals(happened) and capped.equals(events["last"])
    counted = actual.copy() if alike else _by_month(events.assign(last=capped)[counts], rules.overlaps)

    marked_alike = (events[_FLAGS].to_numpy() == events.loc[events["original"], _FLAGS].to_numpy()).all(axis=1)
    other_marks = ", but with other screening marks. That row's marks were used."
    parts = events.groupby("event")["event"].transform("size")
    one_event = [
        f"One of {n} rows that continue one another: one event of {days:,.4g} days, from row {row}. " if n > 1 else ""
        for n, days, row in zip(parts, events["event_days"].round(2), events["event"], strict=True)
    ]
    part = pd.Series(one_event, events.index, dtype=str)
    why = {
        "Duplicate": "Repeats row " + events["original"].astype(str) + np.where(marked_alike, ".", other_marks),
        "Outside the record": "Lies wholly outside the record.",
        "No loss": "The reduced capacity still meets the deployable output.",
        "Too short": part + (events["event_days"] * 24).map("Lasted {:.4g} h, too short to count.".format).astype(str),
        "Covered from elsewhere": "Covered by other resources, replaced within seven days.",
        "Could be postponed": "The work could be postponed in a drought.",
        "Cause removed": "Investment has since removed the cause. Still in actual outage.",
        "Beyond the cap": part
        + np.where(capped <= record.start, "Reached the cap before the record began.", "Lies beyond the cap.")
        + " Still in actual outage.",
    }

    volume = counted.groupby("row")["volume"].sum().reindex(events.index, fill_value=0.0)
    days_counted = ((capped - events["first"]) / _DAY).where(counts, 0.0)
    shared = events["loss"] * days_counted - volume
    changes = {
        "Joined": (parts > 1, part.str.strip()),
        "Capped": (capped < events["last"], f"Only the first {rules.cap_days or 0:g} days count."),
        "Still running": (running, "Has no end date, so it runs to the end of the record."),
        "Cut to the record": (
            (events["start"] < record.start) | (stop > record.stop),
            "Only the days inside the record count.",
        ),
        "Overlap": (
            shared > 1e-9 * volume,
            shared.map("Overlaps another event at the source; {:,.1f} Ml is not counted twice.".format),
        ),
    }
    whole_days = (events["start"] == events["start"].dt.normalize()) & (events["end"] == events["end"].dt.normalize())
    audit = events[[*_SAME_EVENT, "peak_output", "planned", *_FLAGS, "days", "loss", "event", "event_days"]].assign(
        end=events["end"].mask(whole_days, events["end"] - _DAY),
        days_counted=days_counted,
        volume_counted=volume,
        over_90_days=events["event_days"] > LONG_DAYS,
        overlapping=_overlapping(events[happened]).reindex(events.index, fill_value=False),
    )
    audit = audit.join(_verdicts(events.index, {test: (failed[test], why[test]) for test in why}, changes))
    untouched = audit["overlapping"] & (audit["status"] == "kept")
    audit.loc[untouched, "explanation"] = "Overlaps another event at the source, but its whole loss counts."
    return Screening(audit.sort_index().reset_index(), actual, counted)


def _counted(log: pd.DataFrame, record: Record, rules: Rules, labels: pd.Series | None = None) -> pd.DataFrame:
    """`Screening.counted` alone, which is all that a what-if needs. `labels` take the place of the causes."""
    events = _events(log, record, rules, labels)
    return _by_month(events.assign(last=events["capped"])[~_failed(events, record, rules).any(axis=1)], rules.overlaps)


def _events(log: pd.DataFrame, record: Record, rules: Rules, labels: pd.Series | None = None) -> pd.DataFrame:
    """The rows joined into events, with their time in the record. Duplicates are judged on the logged cause."""
    events = log.fillna(dict.fromkeys(_FLAGS, False)).astype(dict.fromkeys(_FLAGS, bool)).rename_axis("row")
    # One order whatever the file's, so that neither sums nor the choice among duplicates can depend on it.
    events = events.sort_values([*_SAME_EVENT, *_FLAGS, "planned", "peak_output", "row"])
    events["original"] = events.index.to_series().mask(events.duplicated(_SAME_EVENT)).ffill().astype(int)
    if labels is not None:
        events = events.assign(reason=labels).sort_values(["zone", "source", "reason", "start"], kind="stable")
    loss = (events["deployable_output"] - events["reduced_to"]).clip(lower=0)
    stop = events["end"].fillna(record.stop).clip(lower=events["start"])
    joined = _outage_events.join(events.assign(stop=stop), (events["original"] == events.index) & (loss > 0))
    event, stop = joined["event"], joined["stop"]
    began, last = events["start"].groupby(event).transform("min"), stop.clip(upper=record.stop)
    return events.assign(
        stop=stop,
        days=(stop - events["start"]) / _DAY,
        loss=loss,
        event=event,
        event_days=(stop.groupby(event).transform("max") - began) / _DAY,
        first=events["start"].clip(lower=record.start),
        last=last,
        capped=last if rules.cap_days is None else last.clip(upper=began + (rules.cap_days * _DAY).round("s")),
    )


def _failed(events: pd.DataFrame, record: Record, rules: Rules) -> pd.DataFrame:
    """Whether each row of `_events` fails each test."""
    hours, unended = events["event_days"] * 24, events["end"].isna().groupby(events["event"]).transform("any")
    before = (events["stop"] <= record.start) & (events["start"] < record.start)
    return pd.DataFrame(
        {
            "Duplicate": events["original"] != events.index,
            "Outside the record": (events["start"] >= record.stop) | before,
            "No loss": events["loss"] == 0,
            "Too short": ~unended & ((hours < rules.minimum_hours - 1e-9) | (hours == 0)),
            "Covered from elsewhere": events["covered_elsewhere"],
            "Could be postponed": events["postponable"],
            "Cause removed": events["cause_removed"],
            "Beyond the cap": events["capped"] <= events["first"],
        }
    )


def _overlapping(events: pd.DataFrame) -> pd.Series:
    """Whether each event shares any time in the record with another at its source."""
    events = events.sort_values("first")
    source = events.groupby(["zone", "source"]).ngroup()
    latest = events["last"].groupby(source).cummax().groupby(source).shift()
    return (events["first"] < latest) | (events["first"].groupby(source).shift(-1) < events["last"])


def tally(audit: pd.DataFrame) -> pd.DataFrame:
    """The number of `rows` of an audit with each status and test, and the volume that counts, in Ml."""
    counts = audit.groupby(["status", "test"], as_index=False).agg(
        rows=("row", "size"), volume_counted=("volume_counted", "sum")
    )
    counts["order"] = counts["status"].map({"kept": 0, "changed": 1, "left out": 2})
    return counts.sort_values(["order", "rows", "test"], ascending=[True, False, True]).drop(columns="order")


def _verdicts(rows: pd.Index, exclusions: dict[str, Any], changes: dict[str, Any]) -> pd.DataFrame:
    """Status, test and explanation by row. The first exclusion decides; every change is explained."""
    status, test, explanation = (np.full(len(rows), text, dtype=object) for text in ("kept", "Legitimate", ""))
    for outcome, tests in (("changed", changes), ("left out", exclusions)):
        for name, (applies, why) in reversed(tests.items()):
            at = np.flatnonzero(applies)
            words = why if isinstance(why, str) else why.to_numpy(object)[at]
            status[at], test[at] = outcome, name
            explanation[at] = words + " " + explanation[at] if outcome == "changed" else words
    explained = [text.strip() or "Passes every test." for text in explanation]
    return pd.DataFrame({"status": status, "test": test, "explanation": explained}, index=rows, dtype=str)


def _by_month(events: pd.DataFrame, overlaps: str) -> pd.DataFrame:
    """Split events, sorted by issue and start, among calendar months. `days` counts an issue's overlaps once."""
    first, last = (events[name].to_numpy("datetime64[s]") for name in ("first", "last"))
    spans = ((last - np.timedelta64(1, "s")).astype("datetime64[M]") - first.astype("datetime64[M]")).astype(int) + 1
    event = np.repeat(np.arange(len(events)), spans)
    month = first.astype("datetime64[M]")[event] + np.arange(len(event)) - np.repeat(np.cumsum(spans) - spans, spans)
    opens, closes = np.maximum(first[event], month), np.minimum(last[event], month + 1)

    pieces = (
        events[["event", "zone", "source", "reason", "planned", "deployable_output", "loss"]].iloc[event].reset_index()
    )
    pieces = pieces.assign(month=month.astype("datetime64[s]"), opens=opens.astype(float), closes=closes.astype(float))
    issue = pieces.groupby(["zone", "source", "reason", "month"]).ngroup()
    already = pieces["closes"].groupby(issue).cummax().groupby(issue).shift()
    pieces["days"] = (pieces["closes"] - np.fmax(pieces["opens"], already)).clip(lower=0) / 86_400

    seconds = np.zeros(len(pieces))
    columns = pieces[["opens", "closes", "loss"]].to_numpy(float).T
    limit = pieces["deployable_output" if overlaps == "add" else "loss"].to_numpy(float)
    for place in pieces.groupby(["zone", "source"]).indices.values():
        seconds[place] = _effective_seconds(columns[0, place], columns[1, place], columns[2, place], limit[place])
    pieces["volume"] = pieces["loss"] * (seconds / 86_400)
    return pieces.drop(columns=["opens", "closes", "loss"])


def _effective_seconds(opens: np.ndarray, closes: np.ndarray, loss: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Each event's duration at full loss, when concurrent events share the greatest of their limits pro rata."""
    times = np.unique(np.concatenate([opens, closes]))
    begin, finish = np.searchsorted(times, opens), np.searchsorted(times, closes)
    total, most = np.zeros((2, len(times) - 1))
    for i, j, size, ceiling in zip(begin, finish, loss, limit, strict=True):
        total[i:j] += size
        np.maximum(most[i:j], ceiling, out=most[i:j])
    excess = np.divide(total - most, total, out=np.zeros_like(total), where=total > most)
    forgone = np.concatenate([[0], np.cumsum(excess * np.diff(times))])
    return closes - opens - (forgone[finish] - forgone[begin])


def _reporting_years(months: pd.DatetimeIndex, year_start_month: int) -> np.ndarray:
    first = checks.integer("year_start_month", year_start_month, at_least=1, at_most=12)
    years = months.year - (months.month < first)
    return np.array([str(year) if first == 1 else f"{year}/{(year + 1) % 100:02d}" for year in years], dtype=str)


def actual_by_year(losses: pd.DataFrame, record: Record, year_start_month: int = 4) -> pd.DataFrame:
    """Actual outage in each reporting year (J.15): the volume lost over the `days` of that year in the record.

    `losses` is `Screening.actual`. The total is split into `planned`, `unplanned` and `not_stated`.
    """
    months = record.months()
    planned = losses["planned"].astype("boolean")
    parts = {"planned": planned.fillna(False), "unplanned": ~planned.fillna(True), "not_stated": planned.isna()}
    volumes = pd.DataFrame({"actual_outage": losses["volume"]} | {k: losses["volume"] * v for k, v in parts.items()})
    volumes = volumes.astype(float).groupby(losses["month"]).sum().reindex(months.index, fill_value=0.0)
    totals = volumes.assign(days=months["days"]).groupby(_reporting_years(months.index, year_start_month)).sum()
    totals[volumes.columns] = totals[volumes.columns].div(totals["days"], axis=0)
    return totals.rename_axis("year").reset_index()


def actual_by_zone(
    losses: pd.DataFrame, zones: Sequence[str], record: Record, year_start_month: int = 4
) -> pd.DataFrame:
    """`actual_by_year` for each of `zones`, in one table."""
    tables = {zone: actual_by_year(losses[losses["zone"] == zone], record, year_start_month) for zone in zones}
    return pd.concat(tables, names=["zone"]).reset_index("zone").reset_index(drop=True)


def actual_in_detail(losses: pd.DataFrame, record: Record, year_start_month: int = 4) -> pd.DataFrame:
    """Actual outage for each zone, year, source and reason that had any."""
    months = record.months()
    year = pd.Series(_reporting_years(months.index, year_start_month), months.index)
    named = losses.assign(year=year.reindex(losses["month"]).to_numpy())
    totals = named.groupby(["zone", "year", "source", "reason"], as_index=False)["volume"].sum()
    days = months["days"].groupby(year).sum().reindex(totals["year"]).to_numpy()
    return totals.assign(actual_outage=totals["volume"] / days)


def actual_by(losses: pd.DataFrame, record: Record, column: str) -> pd.DataFrame:
    """Events, actual outage over the whole record and its share, for each "source" or "reason", largest first."""
    totals = losses.groupby(column).agg(events=("event", "nunique"), actual_outage=("volume", "sum"))
    totals["actual_outage"] /= record.months()["days"].sum()
    totals["share"] = totals["actual_outage"] / totals["actual_outage"].sum()
    return totals.sort_values("actual_outage", ascending=False, kind="stable").reset_index()


def monthly_loss(losses: pd.DataFrame, record: Record) -> pd.Series:
    """The mean loss in every month of the record, by month start."""
    days = record.months()["days"]
    return losses.groupby("month")["volume"].sum().reindex(days.index, fill_value=0.0) / days


def against_peak(log: pd.DataFrame) -> pd.DataFrame:
    """The log with losses measured from each row's peak output, where it has one."""
    return log.assign(deployable_output=log["peak_output"].fillna(log["deployable_output"]))
