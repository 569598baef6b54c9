"""The columns that a forecast may have, and how they become one figure for each line of the balance in each year."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from waterrisk import _cautions
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.balance import CHANGES, LOSSES

LARGEST = 1e9  # Ml/d
PREFIXES = ("", "peak_")
WHOLE = ("own_water_available", "water_available")
SUPPLY = ("deployable_output", *WHOLE)  # any one of these says what the sources give
SUDDEN = (*SUPPLY, "sustainability", "other_changes", "imports", "exports")  # lines that often change overnight

_YEAR = Column("year", aliases=("plan year", "planning year", "financial year", "reporting year"))
ALIASES = {
    "demand": ("distribution input", "di", "dry year demand", "demand forecast"),
    "deployable_output": ("do", "deployable output forecast"),
    "climate_change": ("climate change impact", "climate change impacts", "climate impact", "climate change reduction"),
    "sustainability": ("sustainability reductions", "sustainability reduction", "sustainability changes"),
    "other_changes": ("other change", "other changes to deployable output", "other changes to do", "other reductions"),
    "losses": (
        "total losses",
        "raw water and treatment losses",
        "raw water losses, treatment works losses and operational use",
    ),
    "raw_water_losses": ("raw losses", "raw water losses and operational use"),
    "treatment_losses": ("treatment works losses", "treatment works losses and operational use"),
    "process_losses": (),
    "operational_use": (),
    "outage": ("outage allowance",),
    "own_water_available": ("water available for use own sources", "water available own sources", "wafu own sources"),
    "imports": ("import", "bulk imports"),
    "exports": ("export", "bulk exports"),
    "water_available": (
        "total water available for use",
        "total water available for use including transfers",
        "total water available",
        "total wafu",
        "water available for use",
        "wafu",
    ),
    "target_headroom": (),
    "available_headroom": (),
    "balance": ("supply demand balance", "sdb", "surplus or deficit", "surplus/deficit"),
}
_SIGNED = (*CHANGES, "available_headroom", "balance")
_BY_PERIOD = re.compile(r"(peak_)?deployable_output_(\d+)")
_PERIOD = re.compile(r"\b1 ?(?:in|:|/) ?(\d[\d,]*)|\b([1-9]\d+) ?(?:years?|yrs?)\b|(?:\bdo|output) ?([1-9]\d{0,2}0)\b")


def read(path: Any, options: Any) -> Table:
    """The file's columns. A first reading finds the headings that name a return period, which no list could hold."""
    options = options or {}
    named = options.get("columns") if isinstance(options, Mapping) else None
    if not isinstance(options, Mapping) or not isinstance(named or {}, Mapping):
        return read_table(path, [_YEAR], options, parameter="forecast_file")  # which says what is wrong
    named = dict(named or {})
    needed = {ours: theirs for ours, theirs in named.items() if ours in ("year", "demand")}
    first = read_table(path, [_YEAR, _column("demand")], {**options, "columns": needed}, parameter="forecast_file")
    for heading in first.unused:
        if (name := _by_period(heading)) and not any(heading.startswith(str(theirs)) for theirs in named.values()):
            bare = re.sub(r" \([^()]*\)$", "", heading)  # its unit may stand in a cell of its own
            named.setdefault(name, bare if _by_period(bare) else heading)
    columns = [_YEAR, *(_column(line, prefix) for line in ALIASES for prefix in PREFIXES)]
    columns += [
        Column(name, "number", minimum=0, maximum=LARGEST, unit="Ml/d") for name in named if _BY_PERIOD.fullmatch(name)
    ]
    return read_table(path, columns, {**options, "columns": named}, parameter="forecast_file")


def _column(line: str, prefix: str = "") -> Column:
    names = [line, *ALIASES[line]]
    if prefix:
        names = [form.format(name) for name in names for form in ("peak {}", "critical period {}", "{} peak")]
    least = -LARGEST if line in _SIGNED else 0
    required = prefix + line == "demand"
    return Column(prefix + line, "number", required, aliases=names, minimum=least, maximum=LARGEST, unit="Ml/d")


def _by_period(heading: str) -> str | None:
    """Our name for a heading such as "DO (1 in 200)"."""
    text = re.sub(r"[\s_-]+", " ", heading.casefold())
    if not (found := _PERIOD.search(text)):
        return None
    period = next(filter(None, found.groups()))
    words = set(re.findall(r"[a-z]+", re.sub(r"\([^()\d]*\)$|\S+/[a-z]+", "", text)))
    allowed = {"do", "deployable", "output", "peak", "critical", "period", "in", "at", "year", "years", "yr", "drought"}
    if not words & {"do", "deployable"} or words - allowed - {"dyaa", "dycp"}:
        return None
    return f"{'peak_' * bool(re.search('peak|critical|dycp', text))}deployable_output_{int(period.replace(',', ''))}"


def line_of(column: str) -> str:
    """The line that a column belongs to, whatever its period and return period."""
    return re.sub(r"^peak_|_\d+$", "", column)


def outputs(columns: Collection[str], prefix: str = "") -> dict[int, str]:
    """The columns of deployable output that name a return period, by that period."""
    found = (_BY_PERIOD.fullmatch(name) for name in columns)
    return dict(sorted((int(each[2]), each[0]) for each in found if each and (each[1] or "") == prefix))


def signed(given: pd.DataFrame, table: Table) -> pd.DataFrame:
    """`given`, with every change negative where it takes water away. A sign that may be wrong is a caution."""
    given = given.copy()
    for name in (name for name in given if line_of(name) in CHANGES and given[name].max() > 0):
        heading = table.headings[name]
        if re.search("reduction|loss|cut", heading.casefold()) and given[name].min() >= 0:
            given[name] = 0.0 - given[name]
            text = "is positive, and was taken off deployable output. Write a reduction as negative to settle it."
        elif line_of(name) != "other_changes" or "reduction" in heading.casefold():
            text = f"adds up to {given[name].max():,.6g} Ml/d to deployable output. Write a reduction as negative."
        else:
            continue
        _cautions.caution("change_sign", f"In {table.name}, “{heading}” {text}")
    return given


def every_year(given: pd.DataFrame, steps: Collection[str]) -> pd.DataFrame:
    """`given` with the years that it skips: held level for the lines in `steps`, and otherwise interpolated."""
    frame = given.reindex(pd.RangeIndex(given.index.min(), given.index.max() + 1, name="year"))
    held = [name for name in frame if line_of(name) in steps or (line_of(name) in LOSSES and "losses" in steps)]
    frame[held] = frame[held].ffill()
    return frame.interpolate()


def settled(frame: pd.DataFrame, periods: Sequence[int], table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines that the balance is worked out from, and apart from them the file's own totals of those lines."""
    frame, totals = frame.copy(), pd.DataFrame(index=frame.index)
    for prefix in PREFIXES:
        output, own, whole, losses = (prefix + line for line in (*SUPPLY, "losses"))
        stated = outputs(frame.columns, prefix)
        if (frame[list(stated.values())].diff(axis=1) > 0).any(axis=None):
            fault = "gives more deployable output in a rarer drought than in a commoner one. Check the headings."
            _cautions.caution("output_order", f"{table.name} {fault}")
        if stated and set(periods) <= set(stated):
            if output in frame:
                totals[output] = frame[output]
            frame[output] = [frame[stated[period]].iloc[at] for at, period in enumerate(periods)]
        elif stated and output not in frame:
            frame[output] = frame[_only_output(stated, periods, table)]
        if kinds := [prefix + kind for kind in LOSSES if prefix + kind in frame]:
            parts = frame[kinds].sum(axis=1)
            if losses in frame:
                totals[losses] = frame[losses]
            frame[losses] = np.maximum(parts, frame.get(losses, 0))
        transfers = any(start + line in frame for start in ("", prefix) for line in ("imports", "exports"))
        sums = [own, whole] if output in frame else [whole] if own in frame and transfers else []
        for name in (*sums, f"{prefix}available_headroom", f"{prefix}balance"):
            if name in frame:
                totals[name] = frame.pop(name)
    return frame.reset_index(), totals.reset_index()


def _only_output(stated: Mapping[int, str], periods: Sequence[int], table: Table) -> str:
    lacking = min(set(periods) - set(stated))
    if len(stated) > 1:
        fault = f"it gives deployable output at 1 in {' and 1 in '.join(map(str, stated))}, but not at 1 in {lacking}."
        table.refuse([(None, None, f"{fault} Add that column, or change return_period.")])
    [(period, name)] = stated.items()
    _cautions.caution(
        "output_period",
        f"The balance uses “{table.headings[name]}”, which is for a 1 in {period:,} drought, but return_period asks "
        f"for 1 in {lacking:,}. Add a column for that drought, or change return_period.",
    )
    return name
