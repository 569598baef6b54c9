"""What each step of an outage assessment found, and whether it is in doubt.

Each function judges the tables of `outage_log`, `outage_register`, `outage_draws` or `outage`. The report's wording
reads the fields of its result. Flows are in Ml/d, and shares are fractions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk.methods import _outage_events, outage_register
from waterrisk.methods.outage import _ONE_LABEL, _OVERLAPS, _OWN_LABELS, Zones
from waterrisk.methods.outage_draws import Allowance
from waterrisk.methods.outage_log import Record, Screening

_SHOWN = 12  # the most rows in a printed extract
_SHORT_YEARS = 5  # in a shorter record, one event has a frequency of over a fifth
_FEWEST_BEYOND = 20  # draws beyond a percentile, for it and its standard error to mean something
_LEAST_FLOW = 0.0005  # a smaller flow prints as 0.000
_OVERLAPS_MATTER = 0.05  # the other rule for overlaps moves the allowance by more than this share
_LABELS_MATTER = 0.2  # one cause for each source raises it by more than this share


@dataclass(frozen=True)
class _Running:
    events: int
    row: int  # of the earliest
    start: pd.Timestamp
    share: float  # of the loss that counts


def _running(audit: pd.DataFrame) -> _Running | None:
    counted = _outage_events.whole(audit[audit["status"] != "left out"])
    unended = counted[counted["end"].isna()].sort_values(["start", "row"])
    if unended.empty:
        return None
    row = audit.loc[audit["end"].isna() & (audit["event"] == unended["event"].iloc[0]), "row"].iloc[0]
    share = unended["volume_counted"].sum() / counted["volume_counted"].sum()
    return _Running(len(unended), int(row), unended["start"].iloc[0], float(share))


@dataclass(frozen=True)
class _Log:
    rows: int
    sources: int
    short: bool  # the record is too short to tell a rare event from a common one
    no_loss: int  # rows left out for a reason that may be a slip in the log
    outside: int
    running: _Running | None  # counted events with no end


def log(audit: pd.DataFrame, record: Record) -> _Log:
    """The size of a whole log, from its audit, and the signs that it or its record may mislead."""
    return _Log(
        rows=len(audit),
        sources=len(audit.drop_duplicates(["zone", "source"])),
        short=len(audit) > 0 and record.years < _SHORT_YEARS,
        no_loss=int((audit["test"] == "No loss").sum()),
        outside=int((audit["test"] == "Outside the record").sum()),
        running=_running(audit),
    )


@dataclass(frozen=True)
class _Surplus:
    tested: bool  # whether the zone in detail has an output and a demand
    fixed: float | None  # the allowance that it could adopt, if it passes
    shown: pd.DataFrame  # each surplus rounded down, so that a zone that fails never prints as 25.0%


def surplus(test: pd.DataFrame, zones: Zones) -> _Surplus:
    """What `outage.surplus_test` means for the zone in detail, and for the others."""
    passed = test[test["passes"].astype(bool)]
    fixed = dict(zip(passed["zone"], passed["fixed_allowance"], strict=True))
    return _Surplus(
        tested=zones.chosen in set(test["zone"]),
        fixed=fixed.get(zones.chosen),
        shown=test.assign(surplus=np.floor(1000 * test["surplus"] + 1e-6) / 1000),
    )


@dataclass(frozen=True)
class _Screened:
    rows: int
    kept: int
    changed: int
    left_out: int
    counted: int  # events behind the allowance
    overlapping: int
    joined: int  # rows that continue one another
    joined_events: int  # the events that they make
    affected: int  # rows changed or left out
    shown: pd.DataFrame  # those rows or, if they are many, the two largest under each test


def screening(audit: pd.DataFrame) -> _Screened:
    """What screening did to one zone's rows."""
    kept, changed, left_out = (int((audit["status"] == status).sum()) for status in ("kept", "changed", "left out"))
    counted = audit.loc[audit["status"] != "left out", "event"].nunique()
    joined = audit.loc[audit["event"].duplicated(keep=False), "event"]
    affected = audit[audit["status"] != "kept"].assign(size=lambda rows: rows["loss"] * rows["days"])
    affected = affected.sort_values(["size", "start", "source"], ascending=False)
    shown = (affected.groupby("test").head(2) if len(affected) > _SHOWN else affected).sort_values(["status", "test"])
    overlapping = int(audit["overlapping"].sum())
    return _Screened(
        len(audit), kept, changed, left_out, counted, overlapping, len(joined), joined.nunique(), len(affected), shown
    )


@dataclass(frozen=True)
class _Long:
    table: pd.DataFrame  # longest first
    share: float  # of the loss that counts
    dominant: bool  # they are most of it
    shown: pd.DataFrame


def long_events(screened: Screening) -> _Long:
    """The events of over 90 days that are in actual outage (J.5, J.73)."""
    audit = screened.audit
    long = _outage_events.whole(audit[audit["over_90_days"] & audit["event"].isin(screened.actual["event"])])
    long = long.sort_values(["days", "start", "source"], ascending=False)
    volume = audit["volume_counted"].sum()
    share = float(long["volume_counted"].sum() / volume) if volume else 0.0
    return _Long(long, share, share > 0.5, long.head(_SHOWN))


@dataclass(frozen=True)
class _Actual:
    mean: float  # over the whole record
    worst_year: str
    worst: float
    parts: list[str]  # those of planned, unplanned and not_stated that hold some loss
    years: int
    stated_share: float  # marked as planned or unplanned
    planned_share: float | None  # of the loss that is marked, if any is
    part_years: bool  # the record covers some reporting year only in part


def actual(by_year: pd.DataFrame) -> _Actual:
    """The mean, the worst year and the planned share of `outage_log.actual_by_year`."""
    volumes = by_year[["planned", "unplanned", "not_stated"]].mul(by_year["days"], axis=0).sum()
    stated = volumes["planned"] + volumes["unplanned"]
    worst = by_year.loc[by_year["actual_outage"].idxmax()]
    return _Actual(
        mean=float(np.average(by_year["actual_outage"], weights=by_year["days"])),
        worst_year=str(worst["year"]),
        worst=float(worst["actual_outage"]),
        parts=list(volumes.index[volumes > 0]),
        years=len(by_year),
        stated_share=float(stated / volumes.sum()) if stated else 0.0,
        planned_share=float(volumes["planned"] / stated) if stated else None,
        part_years=bool((by_year["days"] < 365).any()),
    )


@dataclass(frozen=True)
class _Leaders:
    source: str
    source_share: float
    cause: str
    cause_share: float


def leaders(losses: pd.DataFrame, column: str) -> _Leaders | None:
    """The source and the cause with the largest shares of `column`, or None if it holds no loss."""
    if not (total := losses[column].sum()):
        return None
    sources, causes = (losses.groupby(name)[column].sum() / total for name in ("source", "reason"))
    return _Leaders(str(sources.idxmax()), float(sources.max()), str(causes.idxmax()), float(causes.max()))


@dataclass(frozen=True)
class _Register:
    rows: int
    issues: int
    largest: float  # the greatest magnitude
    once: int  # rows whose frequency was counted from a single year
    shown: pd.DataFrame  # the rows with the largest expected loss, as text


def register(rows: pd.DataFrame, expected_loss: pd.Series) -> _Register:
    """The size of one zone's register, how much of it rests on one event, and its largest rows."""
    ranked = rows.assign(expected_loss=expected_loss).sort_values("expected_loss", ascending=False, kind="stable")
    return _Register(
        rows=len(rows),
        issues=len(rows.drop_duplicates(["source", "reason"])),
        largest=max((cell.greatest for cell in rows["magnitude"]), default=0.0),
        once=sum(cell.kind == "counted" and cell.values[0] == 1 for cell in rows["frequency"]),
        shown=outage_register.as_text(ranked.head(_SHOWN), digits=3),
    )


def event_gives(published: Allowance, event: Allowance) -> Literal["more", "less", "the same"]:
    """How the event method's allowance compares with the published method's."""
    if np.isclose(event.value, published.value):
        return "the same"
    return "less" if event.value < published.value else "more"


@dataclass(frozen=True)
class _Experience:
    months: int
    above: dict[str, int]  # months of the record above each method's allowance
    expected: dict[str, float]  # as the event method's draws predict them
    years_above: int  # with an actual outage above the published method's allowance
    too_many: bool  # far more months lie above the event method's allowance than it predicts


def experience(check: pd.DataFrame, by_year: pd.DataFrame) -> _Experience:
    """Whether the record bears the draws out, from `outage.against_record` and `outage_log.actual_by_year`.

    A count of rare months is roughly Poisson, so "far more" is three standard deviations and one month over.
    """
    rows = check.set_index("method")
    above, expected = rows["months_above"].to_dict(), rows["months_expected"].to_dict()
    return _Experience(
        months=int(rows["months"].iloc[0]),
        above=above,
        expected=expected,
        years_above=int((by_year["actual_outage"] > rows["allowance"]["published"] * (1 + 1e-6)).sum()),
        too_many=bool(above["event"] > expected["event"] + 3 * np.sqrt(expected["event"]) + 1),
    )


@dataclass(frozen=True)
class _Precision:
    lowest_risk: float
    beyond: int  # draws beyond the allowance at that risk
    too_few: bool
    relative_error: float  # the standard error as a share of the allowance
    negligible: bool  # it is under 0.01%
    rivals: list[int]  # other months within two standard errors of the critical one


def precision(published: Allowance, monthly: pd.DataFrame, risks: pd.DataFrame, iterations: int) -> _Precision:
    """How far the draws can be trusted, from `outage_draws.by_month` and `by_risk`. No draws are too few for zero."""
    lowest = float(risks["risk"].min())
    beyond = lowest * iterations
    if published.month is None:
        return _Precision(lowest, int(beyond), False, 0.0, True, [])
    close = monthly[published.value - monthly["loss_at_risk"] <= 2 * published.error + 1e-9 * published.value]
    rivals = [month for month in close["month"] if month != published.month]
    relative = published.error / published.value
    return _Precision(lowest, int(beyond), beyond < _FEWEST_BEYOND, relative, relative < 1e-4, rivals)


@dataclass(frozen=True)
class _Readings:
    overlaps: dict[str, float] | None  # the allowance by each rule, "add" and "largest", if any events overlap
    overlaps_matter: bool
    labels: tuple[float, float] | None  # its least and greatest over the ways of labelling causes, if they differ
    one_label: float  # with one cause for each source
    labels_matter: bool


def readings(cases: pd.DataFrame, assessed: float, column: str = "allowance") -> _Readings:
    """How far overlaps and the labelling of causes move the `assessed` allowance, from `outage.log_what_ifs`.

    Finer labels narrow the published method's draws, so labels matter only if coarser ones would give much more.
    """
    found = dict(zip(cases["case"], cases[column], strict=True))
    rules = {rule: float(found.get(name, assessed)) for rule, name in _OVERLAPS.items()}
    one, own = (float(found.get(name, assessed)) for name in (_ONE_LABEL, _OWN_LABELS))
    low, high = min(one, own, assessed), max(one, own, assessed)
    return _Readings(
        overlaps=rules if found.keys() & _OVERLAPS.values() else None,
        overlaps_matter=abs(rules["add"] - rules["largest"]) > max(_OVERLAPS_MATTER * assessed, _LEAST_FLOW),
        labels=(low, high) if high - low > max(0.01 * assessed, _LEAST_FLOW) else None,
        one_label=one,
        labels_matter=one - assessed > max(_LABELS_MATTER * assessed, _LEAST_FLOW),
    )


@dataclass(frozen=True)
class _Cure:
    source: str
    cause: str
    gain: float


@dataclass(frozen=True)
class _WhatIfs:
    table: pd.DataFrame  # every case, with its `change` from the allowance as assessed
    span: (
        tuple[float, float] | None
    )  # of the allowance over the ways of treating the record, labels apart, if they differ
    shorter_gives_more: bool
    cure: _Cure | None  # the removal that gains most, if any gains


def what_ifs(removals: pd.DataFrame, largest: pd.DataFrame, choices: pd.DataFrame | None = None) -> _WhatIfs:
    """The cases of `outage.issue_what_ifs` for the `largest` issues and of `outage.log_what_ifs`, taken together."""
    assessed, cure = removals["allowance"].iloc[0], None
    treatments = pd.concat([removals[:1], choices])
    table = pd.concat([treatments, removals[1:]], ignore_index=True)
    table.insert(2, "change", table["allowance"] - assessed)
    record = treatments.loc[~treatments["case"].isin([_ONE_LABEL, _OWN_LABELS]), "allowance"]
    low, high = float(record.min()), float(record.max())
    gains = assessed - removals["allowance"].to_numpy()[1:]
    if len(gains) and gains.max() >= _LEAST_FLOW:
        best = largest.iloc[gains.argmax()]
        cure = _Cure(best["source"], best["reason"], float(gains.max()))
    more = treatments["case"].str.startswith("Last") & (treatments["allowance"] > assessed)
    return _WhatIfs(
        table, (low, high) if high - low > max(0.02 * assessed, _LEAST_FLOW) else None, bool(more.any()), cure
    )


@dataclass(frozen=True)
class _Peak:
    months: list[int]
    allowance: float
    allowance_event: float
    against_peak_output: bool  # or else against deployable output
    lacking: int  # rows of the log with no peak output


def peak(cases: pd.DataFrame, months: Sequence[int], events: pd.DataFrame | None = None) -> _Peak:
    """The allowance to quote from `outage.peak_period`: against peak output, if the zone's `events` give any."""
    last = cases.iloc[-1]
    lacking = 0 if events is None else int(events["peak_output"].isna().sum())
    return _Peak(
        list(dict.fromkeys(months)), float(last["allowance"]), float(last["allowance_event"]), len(cases) > 1, lacking
    )
