"""Ways in which an outage allowance can mislead although its arithmetic is right. Flows are in Ml/d.

Each function measures one on the user's own log. The report's wording reads the fields of its result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from waterrisk.methods import _outage_events, outage_register
from waterrisk.methods.outage import Study, Zones
from waterrisk.methods.outage_draws import allowance, simulate
from waterrisk.methods.outage_findings import _LABELS_MATTER, _LEAST_FLOW, _OVERLAPS_MATTER, long_events
from waterrisk.methods.outage_log import LONG_DAYS, Record, Rules, Screening, _counted

_DAY = pd.Timedelta(days=1)
_MUCH = 1 / 3  # of the logged loss, left out by choice
_WEEK_MATTERS = 1.5  # the worst week's loss, as a multiple of the worst month's
_CHOICES = ["Too short", "Covered from elsewhere", "Could be postponed", "Cause removed"]


@dataclass(frozen=True)
class _Spell:
    start: pd.Timestamp
    end: pd.Timestamp


def quiet_spell(audit: pd.DataFrame, record: Record) -> _Spell | None:
    """The longest spell with nothing logged, if it is over a year and too long to be luck. It lowers every frequency.

    With events at random in n months, a gap of a share g of the record has a chance of about (n + 1)(1 − g)ⁿ.
    The limit is 1%.
    """
    rows = audit[audit["test"] != "Outside the record"].sort_values("start")
    starts = rows["start"].clip(lower=record.start)
    ends = (rows["start"] + (rows["days"] * 86_400).round().astype("timedelta64[s]")).cummax()
    spells = zip([record.start, *ends], [*starts, record.stop], strict=True)
    start, stop = max(spells, key=lambda spell: (spell[1] - spell[0]).days)
    days, events = (stop - start).days, rows.drop_duplicates("event")["start"].dt.to_period("M").nunique()
    chance = (events + 1) * (1 - max(days, 0) / (record.stop - record.start).days) ** events
    return _Spell(start, stop - _DAY) if days > 366 and chance < 0.01 else None


@dataclass(frozen=True)
class _LeftOut:
    share: float  # of the loss logged within the record
    test: str  # the one that leaves out most, or "Capped"


def left_out(audit: pd.DataFrame, record: Record) -> _LeftOut | None:
    """How much of one zone's loss the marks, the least duration and the cap leave out, if it is over a third."""
    rows = audit[audit["test"] != "Duplicate"]
    first = (rows["start"] - record.start) / _DAY
    length = (record.stop - record.start).days
    logged = rows["loss"] * ((first + rows["days"]).clip(0, length) - first.clip(0, length))
    cause = rows["test"].where(rows["test"].isin(_CHOICES), "Capped")
    dropped = (logged - rows["loss"] * rows["days_counted"]).groupby(cause).sum()
    if dropped.sum() <= _MUCH * logged.sum():
        return None
    return _LeftOut(min(float(dropped.sum() / logged.sum()), 1.0), str(dropped.idxmax()))


def relabelled_runs(audit: pd.DataFrame, rules: Rules) -> list[list[int]]:
    """Runs of rows at one source that continue one another under different causes, and so are not joined.

    Only those runs are given that, as one event, would pass the least duration or the cap or be a long event.
    """
    rows = audit[~audit["test"].isin(["Duplicate", "Outside the record", "No loss"])].set_index("row")
    rows = rows.assign(stop=rows["start"] + (rows["days"] * 86_400).round().astype("timedelta64[s]"))
    run = _outage_events.join(rows.assign(reason=""), pd.Series(True, rows.index))["event"]
    found = []
    for _, parts in rows[rows.groupby(run)["reason"].transform("nunique") > 1].groupby(run):
        days = (parts["stop"].max() - parts["start"].min()) / _DAY
        dropped = (parts["test"] == "Too short").any() and days * 24 >= rules.minimum_hours
        if dropped or days > (rules.cap_days or np.inf) or days > LONG_DAYS >= parts["event_days"].min():
            found.append(sorted(parts.index))
    return found


@dataclass(frozen=True)
class _Elsewhere:
    overlaps: list[tuple[str, float, float]]  # each zone, its allowance, and that by the other rule for overlaps
    labels: list[tuple[str, float, float]]  # each zone, its allowance, and that with one cause for each source
    long: list[tuple[str, float]]  # each zone, and the share of its counted loss in events of over 90 days
    dropped: list[tuple[str, float]]  # each zone, and the share of its logged loss that is left out


def elsewhere(study: Study, log: pd.DataFrame, screened: Screening, zones: Zones, risk: float) -> _Elsewhere:
    """The zones not in detail that have any of four doubts, judged as they are for the zone in detail.

    `log` and `screened` are of every zone. An edited register is taken to have settled all but the long events.
    """
    found = _Elsewhere([], [], [], [])
    if zones.table is None:
        return found
    audit, log = (rows[rows["zone"] != zones.chosen] for rows in (screened.audit, log))
    for zone, rows in audit.groupby("zone"):
        if (long := long_events(replace(screened, audit=rows))).dominant:
            found.long.append((str(zone), long.share))
        if study.edited is None and (dropped := left_out(rows, study.record)):
            found.dropped.append((str(zone), dropped.share))
    if study.edited is not None:
        return found
    assessed = zones.table.set_index("zone")["allowance"]

    def again(rows: pd.DataFrame, rules: Rules, labels: pd.Series | None = None) -> Iterator[tuple[str, float, float]]:
        if rows.empty:
            return
        counted = _counted(rows, study.record, rules, labels)
        register = outage_register.from_log(counted, study.record, study.longer_records)
        for zone in sorted(set(rows["zone"])):
            draws = simulate(register[register["zone"] == zone], study.iterations, study.seed)
            yield zone, float(assessed[zone]), allowance(draws.published, risk).value

    switched = replace(study.rules, overlaps="largest" if study.rules.overlaps == "add" else "add")
    for zone, own, other in again(log[log["zone"].isin(audit.loc[audit["overlapping"], "zone"])], switched):
        if abs(other - own) > max(_OVERLAPS_MATTER * own, _LEAST_FLOW):
            found.overlaps.append((zone, own, other))
    for zone, own, other in again(log, study.rules, study._labels(log)):
        if other - own > max(_LABELS_MATTER * own, _LEAST_FLOW):
            found.labels.append((zone, own, other))
    return found


@dataclass(frozen=True)
class _Margins:
    understated: list[tuple[str, float, float]]  # zones with a fixed allowance below the assessed one, and those two
    used_up: list[tuple[str, float, float]]  # zones with less output over demand than their allowance, and those two


def margins(test: pd.DataFrame, zones: Zones, assessed: float) -> _Margins:
    """`outage.surplus_test` against each zone's allowance. `assessed` is that of the zone in detail."""
    own = {zones.chosen: assessed} if zones.table is None else zones.table.set_index("zone")["allowance"]
    rows = [(row, float(own[row.zone])) for row in test.itertuples()]
    spare = [(row.zone, row.deployable_output - row.demand, value) for row, value in rows]
    return _Margins(
        [(row.zone, row.fixed_allowance, value) for row, value in rows if value > row.fixed_allowance + _LEAST_FLOW],
        [(zone, margin, value) for zone, margin, value in spare if value > margin],
    )


@dataclass(frozen=True)
class _Luck:
    years: int  # in which the record holds the month
    error: float | None  # the standard error of their mean loss, if there are two or more


def luck(observed: pd.Series, month: int) -> _Luck:
    """How well the record fixes the mean loss in the critical `month`, from `outage_log.monthly_loss`."""
    losses = observed[observed.index.month == month]
    return _Luck(len(losses), float(losses.sem()) if len(losses) > 1 else None)


@dataclass(frozen=True)
class _Step:
    week: float  # the record's highest mean loss over seven days
    month: float  # and over a calendar month
    matters: bool


def weekly_step(screening: Screening, record: Record, months: Sequence[int] = ()) -> _Step:
    """What monthly means hide: the worst week centred in `months`, or in any, against the worst of those months.

    Each row's loss is spread evenly over the days that it counts.
    """
    rows = screening.audit[screening.audit["volume_counted"] > 0]
    first = ((rows["start"] - record.start) / _DAY).clip(lower=0).to_numpy()
    rate = (rows["volume_counted"] / rows["days_counted"]).to_numpy()
    times, changes = np.append(first, first + rows["days_counted"]), np.append(rate, -rate)
    order = np.argsort(times)
    times, level = np.append(0, times[order]), np.append(0, changes[order].cumsum())
    lost = np.append(0, (level[:-1] * np.diff(times)).cumsum())
    days = pd.date_range(record.start, record.end, unit="s")
    daily = pd.Series(np.diff(np.interp(np.arange(len(days) + 1), times, lost)), days)
    worst = (daily.rolling(7, center=True).mean(), daily.resample("MS").mean())
    week, month = (float(loss[loss.index.month.isin(months or range(1, 13))].max()) for loss in worst)
    return _Step(week, month, week > _WEEK_MATTERS * month + _LEAST_FLOW)
