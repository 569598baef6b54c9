"""The tables that end every report: agreement, parameters and the files read."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from waterrisk import resources
from waterrisk.report._common import _provenance
from waterrisk.report._display._settings import Settings

STATUSES = {
    "agrees": ("Agrees", "Within tolerance, and not used to set an input"),
    "calibrated": ("Calibrated", "Used to fit or correct an input, so it is no evidence"),
    "source_error": ("Source error", "The source contradicts itself"),
    "differs": ("Differs", "Outside tolerance"),
    "not_reproducible": ("Not reproducible", "Its inputs are unpublished, or missing from the copy used"),
}
_MISSES = ["differs", "source_error"]  # each is printed, however many there are
_WORST_FIRST = [*_MISSES, "not_reproducible", "calibrated"]
_MOST_ALIKE = 5  # other rows that share a note; a longer run is cut short


def counts(reproduction: Any) -> Any:
    """How many printed values have each status and, if the table says, how many test the model or only arithmetic."""
    import pandas as pd

    rows = [(status, int((reproduction["status"] == status).sum()), STATUSES[status][1]) for status in STATUSES]
    frame = pd.DataFrame(rows, columns=["status", "values", "meaning"])
    for kind in ("model", "arithmetic") if "tests" in reproduction else ():
        statuses = reproduction.loc[reproduction["tests"] == kind, "status"]
        frame[kind] = [int((statuses == status).sum()) for status in STATUSES]
    return frame


def exceptions(reproduction: Any) -> Any:
    """The rows that do not agree, worst first. `more` counts the like rows that one stands for."""
    import pandas as pd

    rows = []
    for group in _worst_first(reproduction[reproduction["status"] != "agrees"].to_dict("records")):
        if group[0]["status"] not in _MISSES and len(group) > _MOST_ALIKE:
            group = [*group[:2], group[2] | {"more": len(group) - 2, "published": "", "computed": ""}]
        rows += [{"more": 0} | row for row in group]
    shown = pd.DataFrame(rows, columns=[*reproduction.columns, "more"])
    return shown.assign(repeated=(shown["note"] == shown["note"].shift()) & (shown["note"] != ""))


def _worst_first(rows: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Rows by status, then by their miss as a multiple of the tolerance, in groups that share a note."""

    def miss(row: Mapping[str, Any]) -> float:
        if row["status"] not in _MISSES:
            return 0.0
        try:
            multiple = abs(float(row["computed"]) - float(row["published"])) / float(row["tolerance"])
        except (KeyError, TypeError, ValueError, ZeroDivisionError):  # text, or a value that should match exactly
            return math.inf
        return math.inf if math.isnan(multiple) else multiple

    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: (_WORST_FIRST.index(row["status"]), -miss(row))):
        groups.setdefault((row["status"], row["note"]), []).append(row)
    return list(groups.values())


def parameters(settings: Settings, example: bool) -> tuple[Any, Any]:
    """Every parameter with its value and origin, and the rows to print."""
    import pandas as pd

    rows, lines = [], []
    for name, parameter in settings.declared.items():
        value = settings.values[name]
        origin = "Given" if settings.chosen(name) else "Default" if parameter.group == "Document" else "Example"
        if name in settings.assumed and not settings.given(name) and _spelt(settings.assumed[name]) != _spelt(value):
            value, origin = settings.assumed[name], "Example" if example else "Filled in"
        elif origin == "Example" and value in (None, "", {}, []):
            origin = "Default"
        if name in settings.unused:
            origin = "Given, not used" if settings.chosen(name) else "Not used"
        if parameter.is_file and value is not None:
            value = Path(value).name
        listed = isinstance(value, list) and any(isinstance(item, Mapping) for item in value)
        lines.append([_spelt(item) for item in value] if listed else [_spelt(value)])
        rows.append((name, _spelt(value), parameter.unit, origin, parameter.meaning, parameter.group))
    frame = pd.DataFrame(rows, columns=["parameter", "value", "unit", "origin", "meaning", "group"])
    printed = (frame["group"] != "Document") & ~frame["origin"].isin(["Default", "Not used"])
    return frame, frame.assign(value=lines)[printed]


def _spelt(value: Any) -> str:
    """A parameter's value as a reader would write it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        nested = {key: "({})" if isinstance(item, Mapping | list) else "{}" for key, item in value.items()}
        return ", ".join(f"{key}: {nested[key].format(_spelt(item))}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ("; " if any(isinstance(item, Mapping | list) for item in value) else ", ").join(map(_spelt, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def input_files(settings: Settings) -> Any:
    """The role, name and hash of each file that was read."""
    import pandas as pd

    files = [(name, path.name, path) for name, path in settings.files.items()]
    files += [("supplied with waterrisk", name, path) for name, path in sorted(resources._examples_used.items())]
    rows = [(role, name, _provenance.sha256(path)) for role, name, path in files if path.is_file()]
    return pd.DataFrame(rows, columns=["role", "file", "sha256"])
