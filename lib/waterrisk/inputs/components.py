"""The components of target headroom: one row for each component and year, or for each outcome if it is discrete."""

from typing import Any

import numpy as np
import pandas as pd

from waterrisk.inputs.balance import _Notes, plan_years
from waterrisk.inputs.tables import Column, read_table
from waterrisk.methods.target_headroom import DISTRIBUTIONS, Component

_NUMBERS = {
    "low": ("minimum", "min"),
    "mode": ("most likely", "likely"),
    "high": ("maximum", "max"),
    "mean": (),
    "sd": ("standard deviation", "std dev", "stdev"),
    "value": (),
}
_COLUMNS = [
    Column("name", aliases=("component",)),
    Column("year", blank=True),
    Column("distribution", choices=tuple(DISTRIBUTIONS)),
    *(Column(name, "number", False, True, also, -1e9, 1e9, unit="Ml/d") for name, also in _NUMBERS.items()),
    Column("probability", "number", False, True, ("chance",), 0, 1),
    Column("period", required=False, blank=True, choices=("annual", "peak", "both")),
    Column("covered_by", required=False, blank=True, choices=("climate", "demand", "outage")),
]


class _Fault(Exception):
    """The row, the column and what is wrong there."""


def read_components(path: Any, years: list[int], options: Any = None) -> tuple[list[Component], list[str]]:
    """The components for a plan of `years`, and notes on how they were read. No path gives none."""
    if path is None:
        return [], []
    table = read_table(path, _COLUMNS, options, parameter="components_file")
    frame = table.frame.assign(year=plan_years(table), period=table.frame["period"].replace("", "both"))
    if frame.empty or frame["name"].nunique() > 500:
        table.refuse([(None, None, f"it has {frame['name'].nunique():,} components. Give from 1 to 500.")])
    problems: list[Any] = []
    spellings: dict[str, str] = {}
    for row, name in frame["name"].drop_duplicates().items():
        if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
            problems.append((row, "name", f"{name!r} is spelt {first!r} in an earlier row. Use one spelling."))
    components, held = [], []
    for (name, period), rows in frame.groupby(["name", "period"], sort=False):
        if period != "both" and ((frame["name"] == name) & (frame["period"] == "both")).any():
            fault = f"other rows of {name!r} apply to both periods. Mark each of its rows annual or peak."
            problems.append((rows.index[0], "period", fault))
        try:
            components.append(_component(name, period, rows, years[0]))
        except _Fault as error:
            problems.append(error.args)
        if rows["year"].notna().all() and (rows["year"].min() > years[0] or rows["year"].max() < years[-1]):
            held.append(name)
    table.refuse(problems)
    notes = _Notes(table)
    if held:
        names = ", ".join(dict.fromkeys(held))
        notes.append(f"Not given for the whole plan, and so held level before and after the years given: {names}.")
    return components, notes


def _component(name: str, period: str, rows: pd.DataFrame, first_year: int) -> Component:
    if rows["year"].isna().any() and rows["year"].notna().any():
        raise _Fault(rows["year"].isna().idxmax(), "year", f"other rows of {name!r} have a year. Give one here too.")
    # A fixed row may stand among rows of another kind, as when a component starts from nothing.
    kinds = rows.loc[rows["distribution"] != "fixed", "distribution"].drop_duplicates()
    covers = rows.loc[rows["covered_by"] != "", "covered_by"].drop_duplicates()
    for column, values in (("distribution", kinds), ("covered_by", covers)):
        if len(values) > 1:
            raise _Fault(values.index[1], column, f"an earlier row of {name!r} says {values.iloc[0]}. Keep to one.")
    kind = kinds.iloc[0] if len(kinds) else "fixed"

    by_year = dict(list(rows.groupby(rows["year"].fillna(first_year))))
    outcomes = max(map(len, by_year.values()))
    parameters = []
    for part in by_year.values():
        if (part["distribution"] == "discrete").all():
            parameters.append(_outcomes(part, outcomes))
        elif len(part) > 1:
            raise _Fault(part.index[1], "year", f"{name!r} already has a row for this year. Keep one.")
        else:
            parameters.append(_numbers(part.iloc[0], kind, outcomes))
    return Component(name, kind, [int(year) for year in by_year], parameters, period, "".join(covers))


def _value(row: pd.Series) -> float:
    """The one value of a fixed row or a discrete outcome, from whichever columns hold it."""
    values = row[["value", "mode", "mean", "low", "high"]].dropna().unique()
    if len(values) != 1 or (pd.notna(row["sd"]) and row["sd"] != 0):
        each = ", with a row for each outcome" if row["distribution"] == "discrete" else ""
        fault = f"a {row['distribution']} row needs one value and no spread. Put it under value, mode or mean{each}."
        raise _Fault(row.name, None, fault)
    return float(values[0])


def _outcomes(rows: pd.DataFrame, count: int) -> list[float]:
    values, chances = np.array([_value(row) for _, row in rows.iterrows()]), rows["probability"].to_numpy()
    if np.isnan(chances).any():
        raise _Fault(rows["probability"].isna().idxmax(), "probability", "a discrete outcome needs one. Fill it in.")
    if abs(chances.sum() - 1) > 0.011:
        fault = f"this year's probabilities add up to {chances.sum():.6g}. Give a row for every outcome, even 0 Ml/d."
        raise _Fault(rows.index[0], "probability", fault)
    if len(rows) != count:
        fault = f"another year has {count} outcomes. Give each year as many, with a probability of 0 if need be."
        raise _Fault(rows.index[0], "year", fault)
    order = np.lexsort((chances, values))
    return [*values[order], *chances[order] / chances.sum()]


def _numbers(row: pd.Series, kind: str, outcomes: int) -> list[float]:
    if pd.notna(row["probability"]) and row["probability"] != 1:
        raise _Fault(row.name, "probability", "only a discrete outcome takes one. Clear it, or make the row discrete.")
    if row["distribution"] == "fixed":
        value = _value(row)
        if kind == "discrete":
            return [value] * outcomes + [1 / outcomes] * outcomes
        numbers = [0.0 if name == "sd" else value for name in DISTRIBUTIONS[kind]]
    else:
        needs = f"a {kind} distribution is given by {', '.join(DISTRIBUTIONS[kind])}"
        for name in _NUMBERS:
            if name in DISTRIBUTIONS[kind] and pd.isna(row[name]):
                raise _Fault(row.name, name, f"{needs}. Fill it in.")
            if name not in DISTRIBUTIONS[kind] and pd.notna(row[name]) and row[name] != 0:
                raise _Fault(row.name, name, f"{needs}, so this would not be used. Clear it.")
        numbers = [float(row[name]) for name in DISTRIBUTIONS[kind]]
    if kind in ("triangular", "uniform") and numbers != sorted(numbers):
        raise _Fault(row.name, "low", f"the values are out of order. Give {' ≤ '.join(DISTRIBUTIONS[kind])}.")
    if kind in ("normal", "lognormal") and numbers[1] < 0:
        raise _Fault(row.name, "sd", "it is negative. Give zero or more.")
    if kind == "lognormal" and numbers[0] <= 0 and any(numbers):
        raise _Fault(row.name, "mean", "a lognormal component's must be above 0. Give it in Ml/d, not as a logarithm.")
    return numbers
