"""One file of another simulator's river quality, as it comes: at one node or many, with either kind of ammonia."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _headings
from waterrisk.inputs._reader._source import FilePath, Options, Problem, listed, quote
from waterrisk.inputs.tables import Column, Table, read_table
from waterrisk.methods.wastewater import chemistry

OPTION = Column("option", required=False, aliases=("design", "scenario"))
GROWTH = Column("growth_percent", "number", False, aliases=("growth", "population_growth"), minimum=0, maximum=1000)
_TIME = Column("time", aliases=("datetime", "timestamp", "date", "day", "days", "hour", "hours", "step", "t"))
_NODE = Column("node", required=False, aliases=("location", "reach", "station", "site", "element", "segment"))
FILE = Column("file", required=False, aliases=("path", "filename", "file_name"))

# The words that name each reading in a heading, in the order tried. What is left of the heading names the node.
# Simulators write "ammonia" and "NH3" for either kind, so those are taken as total only beside a pH and temperature.
_WORDS = {
    "unionised_ammonia": r"un ?ioni[sz]ed( ammonia| nh3)?|free (ammonia|nh3)|uia|uamm",
    "total_ammonia": r"total (ammonia|nh3)|ammoniacal( nitrogen)?|ammonium|tan|nh4n?|s ?nh4?",
    "ammonia": r"ammonia|amm|nh3n?",
    "dissolved_oxygen": r"(dissolved )?oxygen|do|d o|o2",
    "ph": r"ph",
    "temperature": r"(water )?temp(erature)?",
}
_NOT_A_READING = re.compile(
    r"\b(sat|saturation|deficit|demand|limit|load|flux|air|percent|fraction|(eff|inf)luent)\b|%"
)
_UNIT_WORDS = re.compile(r"\b(as n|[mµμu]?g ?n? (per )?(l|m3)|ppm|deg ?c)\b")
_RANGES = {
    "dissolved_oxygen": (0, 30),
    "unionised_ammonia": (0, 100),
    "total_ammonia": (0, 1000),
    "ph": (4, 11),
    "temperature": (-1, 40),
}


@dataclass(frozen=True)
class Readings:
    """A file's rows, with a column for each node in each kind of reading (mg/l)."""

    table: Table
    keys: pd.DataFrame  # option, growth_percent, node and time, indexed by row
    values: dict[str, np.ndarray]  # oxygen, unionised_ammonia and, if it was given, total_ammonia
    days: float | None  # in one unit of time, if the file says
    borrowed: list[str]  # the parameters that stood in for a column of pH or temperature
    guessed: list[str]  # the headings that were taken for total ammonia without saying so
    from_total: bool  # whether un-ionised ammonia was worked out


def outline(path: FilePath, options: Options) -> Table:
    """The columns that say which run and time a row is for, as text. The readings' headings are left `unused`."""
    keys = [replace(each, kind="text", required=False, blank=True) for each in (OPTION, GROWTH, _TIME, _NODE, FILE)]
    for name in _named(options):
        checks.choice("A key of series_options: columns", name, [*(key.name for key in keys), *_RANGES])
    try:
        table = read_table(path, keys, _naming(options, [key.name for key in keys], {}), "series_file")
    except checks.InputError as error:  # the options of a list of files are for the files that it lists
        with contextlib.suppress(checks.InputError):
            if options and is_list(table := outline(path, None)):
                return table
        raise error
    table.refuse([(None, None, "there are no rows under the headings. Add them.")] * table.frame.empty)
    return table


def is_list(table: Table) -> bool:
    """Whether an `outline` is that of a list of files."""
    return "file" in table.present and "time" not in table.present


def read(path: FilePath, options: Options, first_look: Table, water: Mapping[str, float]) -> Readings:
    """Read the file whose `outline` is `first_look`. `water` has any `ph` and `temperature` for a file without them."""
    found, guessed = _sort_headings(first_look, _named(options))
    columns: dict[str, list[Column]] = {}
    headings: dict[str, str] = {}
    for kind, each in found.items():
        names = [kind if len(each) == 1 else f"{kind}_no{at}" for at in range(1, len(each) + 1)]
        headings |= dict(zip(names, each, strict=True))
        low, high = _RANGES[kind]
        columns[kind] = [
            Column(name, "number", minimum=low, maximum=high, unit=_unit(kind, headings[name])) for name in names
        ]
    times = first_look.frame["time"].head(100)
    numeric = times.str.fullmatch(r"(?i)[-+]?\d*[.,]?\d*(e[-+]?\d+)?").mean() > 0.5
    clock: Literal["number", "datetime"] = "number" if numeric else "datetime"
    keys = [OPTION, GROWTH, replace(_TIME, kind=clock), _NODE]
    wanted = [*keys, *(column for each in columns.values() for column in each)]
    table = read_table(path, wanted, _naming(options, [key.name for key in keys], headings), "series_file")
    frame = table.frame
    values = {kind: frame[[column.name for column in each]].to_numpy() for kind, each in columns.items()}

    from_total = "unionised_ammonia" not in values
    borrowed = [name for name in ("ph", "temperature") if from_total and name not in values]
    if from_total:
        if lacking := [name for name in borrowed if name not in water]:
            table.refuse([(None, None, f"total ammonia needs {listed(lacking)}. Add a column of each.")])
        ph, temperature = (
            water[name] if name in borrowed else values[name][:, _pair(table, found["total_ammonia"], found[name])]
            for name in ("ph", "temperature")
        )
        values["unionised_ammonia"] = values["total_ammonia"] * chemistry.unionised_fraction(ph, temperature)
    values["oxygen"] = values["dissolved_oxygen"]
    values = {name: values[name] for name in ("oxygen", "unionised_ammonia", "total_ammonia") if name in values}

    rows = (
        frame[["option", "growth_percent", "node", "time"]].fillna({"growth_percent": 0.0}).round({"growth_percent": 6})
    )
    if not numeric:
        rows["time"] = (rows["time"] - pd.Timestamp("2000-01-01")).dt.total_seconds()
    days = _days_in_unit(table.headings["time"]) if numeric else 1 / 86_400
    notes = [note for note in table.notes if not note.startswith("Columns were read as")]
    read_as = [
        f"{kind} from {listed([quote(name) for name in each])}" for kind, each in found.items() if each != [kind]
    ]
    notes += [f"Readings were taken as follows: {'; '.join(read_as)}."] * bool(read_as)
    return Readings(replace(table, notes=notes), rows, values, days, borrowed, guessed, from_total)


def _unit(kind: str, heading: str) -> str | None:
    """The unit to convert to. None where a node's name, such as the A of "DO A", would be taken for another."""
    stated = _headings.read(heading).unit
    bare = stated is not None and stated.kind == "time" and not re.search(r"[(\[/]", heading)
    return None if bare or kind in ("ph", "temperature") else "mg/l"


def _named(options: Options) -> dict[str, str]:
    columns = (options or {}).get("columns")
    return (
        {str(ours).strip().lower(): str(theirs) for ours, theirs in columns.items()}
        if isinstance(columns, Mapping)
        else {}
    )


def _naming(options: Options, keys: list[str], headings: dict[str, str]) -> Options:
    """`options`, naming only the user's columns among `keys`, and these `headings`."""
    if not isinstance((options or {}).get("columns") or {}, Mapping):
        return options  # which the reader refuses
    named = {ours: theirs for ours, theirs in _named(options).items() if ours in keys}
    return {**(options or {}), "columns": named | headings}


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=\bdo)(?=\d)|° ?c\b|\(c\)", " ", heading.lower().replace("_", " "))
    return " ".join(re.sub(r"[^\w%]+", " ", spaced.translate(str.maketrans("₂₃₄³", "2343"))).split())


def _kind(heading: str) -> str | None:
    words = _words(heading)
    if _NOT_A_READING.search(words):
        return None
    return next((kind for kind, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)), None)


def _node(heading: str) -> str:
    words = _words(heading)
    words = re.sub(rf"\b({_WORDS.get(_kind(heading) or '', '$')})\b( n\b)?", " ", words)
    return " ".join(_UNIT_WORDS.sub(" ", words).split())


def _sort_headings(table: Table, named: Mapping[str, str]) -> tuple[dict[str, list[str]], list[str]]:
    """The headings of each kind of reading that is needed, and those only guessed to be total ammonia.

    A name that the user gives stands for that heading, or else for every heading with those words in it.
    """
    found: dict[str, list[str]] = {}
    for kind, theirs in named.items():
        if kind in _RANGES:
            exact = [name for name in table.unused if name.strip() == theirs.strip()]
            found[kind] = exact or [name for name in table.unused if f" {_words(theirs)} " in f" {_words(name)} "]
            if not found[kind]:
                table.refuse([(None, None, f"there is no column {quote(theirs)}. Correct series_options: columns.")])
    taken = {name for each in found.values() for name in each}
    for heading in table.unused:
        if heading not in taken and (sort := _kind(heading)) and sort not in named:
            found.setdefault(sort, []).append(heading)
    for kind, each in found.items():  # our own name for a reading is the whole river's, whatever stands beside it
        plain = [name for name in each if not _node(name) and _words(name).startswith(_words(kind))]
        found[kind] = plain if len(plain) == 1 and kind not in named else each
    unclear, guessed = found.pop("ammonia", []), []
    if unclear and not {"unionised_ammonia", "total_ammonia"} & found.keys() and {"ph", "temperature"} <= found.keys():
        found["total_ammonia"] = guessed = unclear
    if "unionised_ammonia" in found:
        places = [set(map(_node, found.get(kind, []))) for kind in ("unionised_ammonia", "total_ammonia")]
        kept = ["dissolved_oxygen", "unionised_ammonia", *["total_ammonia"] * (places[0] == places[1])]
        found = {kind: found[kind] for kind in kept if kind in found}

    problems: list[Problem] = []
    if not {"unionised_ammonia", "total_ammonia"} & found.keys():
        theirs = quote(unclear[0] if unclear else "Your heading")
        cure = f"Say which yours is, as in series_options: {{columns: {{total_ammonia: {theirs}}}}}."
        problems.append((None, None, f"there is no column of unionised_ammonia or total_ammonia. {cure}"))
    if "dissolved_oxygen" not in found:
        cure = "Add it in mg/l, or name yours with series_options: {columns: {dissolved_oxygen: Your heading}}."
        problems.append((None, None, f"there is no column of dissolved_oxygen. {cure}"))
    for heading in found.get("temperature", []):
        if re.search(r"(°|deg|\() ?f\b|fahrenheit", heading.lower()):
            problems.append((None, heading, "this is in °F. Give the temperature in °C."))
    if problems:
        seen = listed([quote(name) for name in (*table.headings.values(), *table.unused)], most=20)
        table.refuse([*problems, (None, None, f"the headings found are {seen}.")])
    return found, guessed


def _pair(table: Table, ammonia: list[str], others: list[str]) -> list[int]:
    """For each node's ammonia, which of the `others` is at that node. A single column serves them all."""
    if len(others) == 1:
        return [0] * len(ammonia)
    nodes = [_node(heading) for heading in others]
    cure = f"Give one column for the whole river, or one for each node under the same names as in {quote(others[0])}."
    lost = [name for name in ammonia if nodes.count(_node(name)) != 1]
    table.refuse([(None, name, f"no one column of {_kind(others[0])} is for this node. {cure}") for name in lost])
    return [nodes.index(_node(name)) for name in ammonia]


def _days_in_unit(heading: str) -> float | None:
    unit = _headings.read(heading).unit or _headings.read(f"time ({heading})").unit
    return unit.size / 86_400 if unit and unit.kind == "time" else None
