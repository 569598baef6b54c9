"""Ways in which an outage allowance can mislead although its arithmetic is right. Flows are in Ml/d.

Each function measures one on the user's own log. The report's wording reads the fields of its result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from waterrisk.methods.outage import Study, Zones
from waterrisk.methods.outage_draws import allowance
from waterrisk.methods.outage_findings import _LEAST_FLOW, _OVERLAPS_MATTER
from waterrisk.methods.outage_log import Record, Screening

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


def overlaps_elsewhere(
    study: Study, log: pd.DataFrame, audit: pd.DataFrame, zones: Zones, risk: float
) -> list[tuple[str, float, float]]:
    """Zones not in detail whose allowance turns on the rule for overlaps: each with its own, and by the other rule.

    `log` and `audit` are of every zone. An edited register is taken to have settled the matter.
    """
    if zones.table is None or study.edited is not None:
        return []
    assessed, found = zones.table.set_index("zone")["allowance"], []
    rules = replace(study.rules, overlaps="largest" if study.rules.overlaps == "add" else "add")
    for zone in sorted(set(audit.loc[audit["overlapping"], "zone"]) - {zones.chosen}):
        draws = replace(study, log=log[log["zone"] == zone], rules=rules).assess().draws
        other = allowance(draws.published, risk).value
        if abs(other - assessed[zone]) > max(_OVERLAPS_MATTER * assessed[zone], _LEAST_FLOW):
            found.append((zone, float(assessed[zone]), other))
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
