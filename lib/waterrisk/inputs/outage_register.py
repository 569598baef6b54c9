"""Read back a register of outage issues that was exported and edited, or written from scratch."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from waterrisk._calendar import MONTH_DAYS, MONTH_NAMES
from waterrisk.inputs._reader import _headings
from waterrisk.inputs._reader._cells import MONTHS
from waterrisk.inputs._reader._source import FilePath, Options, Problem, listed, quote, rows_named
from waterrisk.inputs.outage import _OUTPUT, _REASON, _SOURCE, _ZONE, OutageLog, _one_spelling
from waterrisk.inputs.tables import Column, read_table
from waterrisk.methods.outage_register import Distribution, from_rows

_COLUMNS = [
    replace(_ZONE, blank=True),
    _SOURCE,
    _REASON,
    Column("month", aliases=("months",)),
    Column("frequency"),
    Column("magnitude", aliases=("magnitude Ml/d",)),
    Column("duration", aliases=("duration days",)),
    Column("deployable_output", required=False, blank=True, **_OUTPUT),
    Column("exclusive_group", required=False, blank=True),
    Column("correlation_group", required=False, blank=True),
    Column("correlation", "number", required=False, blank=True, minimum=-1, maximum=1),
    Column("comment", required=False, blank=True, aliases=("comments",)),
]
_ISSUE = ["zone", "source", "reason"]
_LIMITS = {
    "frequency": (1, "It is the chance in one month, from 0 to 1. For several events a month, add up their days."),
    "magnitude": (1e6, "Give a loss from 0 to 1,000,000 Ml/d."),
    "duration": (31, "Give the days within one month, from 0 to 31. List every month that a longer outage takes in."),
}
_UNITS = {"magnitude": ("ml/d", "mi/d", "mld", "ml/day"), "duration": ("d", "day", "days")}
_FORMS = "Write a number, triangular(least, most likely, greatest) or discrete(value: weight, value: weight)."


@dataclass(frozen=True)
class RegisterFile:
    """A checked register, in the form that `methods.outage_register` describes."""

    register: pd.DataFrame
    name: str
    notes: list[str]


def read_outage_register(
    path: FilePath, options: Options = None, log: OutageLog | None = None, parameter: str = "register_file"
) -> RegisterFile:
    """Read a register. If there is a `log`, names are spelt as they are there, and zones follow the log's."""
    table = read_table(path, _COLUMNS, options, parameter)
    rows, notes = table.frame.copy(), list(table.notes)
    for name in (*_ISSUE, "exclusive_group", "correlation_group"):
        rows[name] = _one_spelling(rows[name], notes, sorted(set(log.events.get(name, []))) if log else ())

    problems: list[Problem] = []
    for name, units in _UNITS.items():
        stated = re.search(r"[(\[](.*)[)\]]", table.headings[name])
        if stated and stated[1].strip().lower() not in units:
            problems.append(
                (None, name, "the unit cannot be converted. Give magnitudes in Ml/d and durations in days.")
            )
    if other := sorted({unit.name for unit in _headings.units_mentioned(table._around, "flow")} - {"Ml/d"}):
        problems.append((None, "magnitude", f"the file speaks of {other[0]}. Give magnitudes in Ml/d."))
    unnamed = rows["zone"] == ""
    if log is not None and log.zones == [""] and len(log.events):
        if rows["zone"].nunique() > 1:
            problems.append((None, "zone", "there are several zones, but the log names none. Add them to the log."))
        rows["zone"] = ""
    elif unnamed.any() and not unnamed.all():
        problems += [(row, "zone", "there is no value. Fill it in.") for row in rows.index[unnamed]]
    elif unnamed.any() and log is not None:
        if len(log.zones) > 1:
            problems.append(
                (None, None, "no zone is named, but the log has several. Add a zone column and fill it in.")
            )
        rows["zone"] = log.zones[0]
    elif log is not None and (new := sorted(set(rows["zone"]) - set(log.zones))) and len(log.events):
        notes.append(f"The log has no events in {listed([quote(zone) for zone in new])}. Check the spelling.")
    rows["month"] = _parsed(rows["month"], _months, problems)
    for name in _LIMITS:
        rows[name] = _parsed(rows[name], lambda text, name=name: _distribution(text, name), problems)  # type: ignore[misc]
    table.refuse(problems)

    rows = rows.explode("month").astype({"month": int}).reset_index()
    # Groups belong to an issue and output to a source, so each need be stated only once.
    for name in ("exclusive_group", "correlation_group"):
        rows[name] = _shared(rows, name, _ISSUE, "issue", problems).fillna("")
    rows["correlation"] = _shared(rows, "correlation", ["zone", "correlation_group"], "group", problems)
    rows["deployable_output"] = _shared(rows, "deployable_output", ["zone", "source"], "source", problems)
    table.refuse(problems or [*_row_problems(rows), *_group_problems(rows)])

    if long := [row.row for row in rows.itertuples() if row.duration.greatest > MONTH_DAYS[row.month - 1]]:
        notes.append(f"A duration longer than its month counts as the whole month: {rows_named(long)}.")
    return RegisterFile(from_rows(rows.to_dict("records")), table.name, notes)


def _parsed(cells: pd.Series, parse: Callable[[str], Any], problems: list[Problem]) -> pd.Series:
    found = {}
    for row, text in cells.items():
        try:
            found[row] = parse(text)
        except ValueError as error:
            problems.append((row, str(cells.name), f"{quote(text)} cannot be used. {error}"))
    return pd.Series(found, cells.index, dtype=object)


def _months(text: str) -> list[int]:
    """The months in "7", "July", "Jun-Aug", "Nov to Feb", "Jan, Mar" or "all"."""
    if text.lower() in ("all", "all year", "any"):
        return list(range(1, 13))
    months: list[int] = []
    for part in re.split("[,;]", text.lower()):
        ends = [word.strip() for word in re.split(r"[-–]| to ", part)]
        found = [int(word) if word.isdecimal() else MONTHS.get(word, 0) for word in ends]
        if len(found) > 2 or not all(1 <= month <= 12 for month in found):
            raise ValueError("Give a month from 1 to 12 or by name, a span such as Jun-Aug, or all.")
        months += [(found[0] - 1 + step) % 12 + 1 for step in range((found[-1] - found[0]) % 12 + 1)]
    return sorted(set(months))


def _number(text: str) -> float:
    text = text.strip()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError("The comma could mark thousands or decimals. Write the number without it.")
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise ValueError(_FORMS)
    return value / 100 if text.endswith("%") else value


def _distribution(text: str, quantity: str) -> Distribution:
    """The inverse of `str(Distribution)`. Semicolons may separate values, and then a comma is a decimal mark."""
    if quantity != "frequency" and "%" in text:
        raise ValueError("Only a frequency can be a percentage.")
    if quantity == "frequency" and (counted := re.fullmatch(r"(\S+) in (\S+)( years?)?", text.lower())):
        times, years = _number(counted[1]), _number(counted[2])
        if not 0 <= times <= years or years == 0:
            raise ValueError("Give the years in which the issue struck, then the years of record, such as 2 in 11.")
        return Distribution("counted", (times, years))
    if form := re.fullmatch(r"(triangular|discrete) ?\((.*)\)", text.lower()):
        parts = [part.split(":") for part in form[2].split(";" if ";" in text else ",")]
        if {len(part) for part in parts} not in ([{1}] if form[1] == "triangular" else [{1}, {2}]):
            raise ValueError(_FORMS)
        values = tuple(_number(part[0]) for part in parts)
        weights = tuple(_number(part[1]) for part in parts if len(part) == 2)
        if form[1] == "triangular" and (len(values) != 3 or sorted(values) != list(values)):
            raise ValueError("Give three values in rising order: least, most likely and greatest.")
        if weights and (min(weights) < 0 or sum(weights) == 0):
            raise ValueError("Weights cannot be negative or all zero.")
        result = Distribution("triangular" if form[1] == "triangular" else "discrete", values, weights)
    else:
        result = Distribution("fixed", (_number(text),))
    most, cure = _LIMITS[quantity]
    if min(result.values) < 0 or result.greatest > most:
        raise ValueError(cure)
    return result


def _shared(rows: pd.DataFrame, name: str, keys: list[str], owner: str, problems: list[Problem]) -> pd.Series:
    """The one value of a column that the rows with the same `keys` state."""
    stated = rows[name].mask(rows[name] == "")
    first = stated.groupby([rows[key] for key in keys]).transform("first")
    for row in rows["row"][stated.notna() & (stated != first)]:
        problems.append((row, name, f"an earlier row gives this {owner} another value. Make them the same."))
    return first.fillna(stated) if name != "correlation" else first.where(rows["correlation_group"] != "", stated)


def _row_problems(rows: pd.DataFrame) -> Iterator[Problem]:
    earlier = rows.groupby([*_ISSUE, "month"])["row"].transform("first")
    for row, first in zip(rows.itertuples(), earlier, strict=True):
        if row.row != first:
            yield (
                row.row,
                "month",
                f"row {first} already covers this source, reason and month. Keep one, or rename one.",
            )
        if row.magnitude.greatest > row.deployable_output * (1 + 1e-6):
            yield row.row, "magnitude", f"it exceeds the deployable output of {row.deployable_output:g} Ml/d. Lower it."
        if row.exclusive_group and row.correlation_group:
            yield row.row, "correlation_group", "the issue is also in an exclusive group. Keep it in only one."
        if bool(row.correlation_group) == math.isnan(row.correlation):
            yield row.row, "correlation", "a correlation_group and a correlation go together. Give both or neither."


def _group_problems(rows: pd.DataFrame) -> Iterator[Problem]:
    for name in ("exclusive_group", "correlation_group"):
        for (_, group), members in rows[rows[name] != ""].groupby(["zone", name]):
            first, size = members["row"].min(), len(members.drop_duplicates(_ISSUE))
            if size == 1:
                yield first, name, f"no other issue in the zone is in {quote(group)}. Add one, or check the spelling."
            elif name == "correlation_group" and members["correlation"].iloc[0] < -1 / (size - 1):
                fault = f"{size} issues cannot all oppose one another so strongly. Give at least {-1 / (size - 1):.3g}."
                yield first, "correlation", fault
            elif name == "exclusive_group":
                chances = members["frequency"].map(lambda cell: cell.mean).groupby(members["month"]).sum()
                if chances.max() > 1 + 1e-9:
                    month = MONTH_NAMES[chances.idxmax() - 1]
                    fault = f"the frequencies in {quote(group)} add up to {chances.max():.3g} in {month}"
                    yield first, name, f"{fault}, so its issues must sometimes coincide. Lower them to a total of 1."
