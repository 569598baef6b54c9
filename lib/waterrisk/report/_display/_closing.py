"""The sections that end every report: agreement, parameters and provenance."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from waterrisk import resources
from waterrisk.report import words
from waterrisk.report._common import _provenance

if TYPE_CHECKING:
    from waterrisk.report.display import Report

STATUSES = {
    "agrees": ("Agrees", "Computed independently, and within tolerance"),
    "calibrated": ("Calibrated", "Used to fit or correct an input, so it is no evidence"),
    "source_error": ("Source error", "The source contradicts itself"),
    "differs": ("Differs", "Outside tolerance"),
    "not_reproducible": ("Not reproducible", "Its inputs are unpublished, or missing from the copy used"),
}
_MISSES = ["differs", "source_error"]  # each is printed, however many there are
_WORST_FIRST = [*_MISSES, "not_reproducible", "calibrated"]
_MOST_ALIKE = 5  # other rows that share a note; a longer run is cut short


def agreement(report: "Report", reproduction: Any, figure: Any, introduction: str) -> None:
    import pandas as pd

    counts = pd.DataFrame(
        [(status, int((reproduction["status"] == status).sum()), STATUSES[status][1]) for status in STATUSES],
        columns=["status", "values", "meaning"],
    )
    status = ("Status", lambda value: STATUSES[value][0])
    report.text("## Agreement with the published study")
    report.text(introduction)
    report.text(
        f"@tab:agreement_counts sorts the {words.count(len(reproduction), 'printed value')} checked"
        f"{', @fig:agreement plots them' * (figure is not None)} and @tab:reproduction gives the exceptions. "
        "The comparison uses the study's own settings, whatever this report's parameters."
    )
    columns: dict[str, Any] = {"status": status, "values": "Values", "meaning": "Meaning"}
    report.table("agreement_counts", counts, "Printed values by status.", columns)
    if figure is not None:
        report.figure(
            "agreement",
            figure,
            "Printed against computed values, without their signs (left), and each difference as a multiple of its "
            "tolerance, up to 100 (right). Points in the shaded band are within tolerance.",
        )
    rows = []
    for group in _worst_first(reproduction[reproduction["status"] != "agrees"].to_dict("records")):
        if group[0]["status"] not in _MISSES and len(group) > _MOST_ALIKE:
            more = {"item": f"{len(group) - 2} more like these, in the workbook", "published": "", "computed": ""}
            group = [*group[:2], group[2] | more]
        rows += group
    others = pd.DataFrame(rows, columns=reproduction.columns)
    others["note"] = others["note"].mask(
        (others["note"] == others["note"].shift()) & (others["note"] != ""), "As above."
    )
    columns = {
        "item": "Item",
        "published": ("Published", _figure),
        "computed": ("Computed", _figure),
        "status": status,
        "note": "Note",
    }
    caption = "Printed values that do not simply agree, worst first. The workbook has all rows, with their tolerances."
    report.table("reproduction", reproduction, caption, columns, show=others)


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


def _figure(value: Any) -> str:
    if isinstance(value, str):
        return value
    if 0 < abs(value) < 1e-3:
        return words.significant(value, len(f"{abs(value):.2e}".split("e")[0].rstrip("0").replace(".", "")))
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.5g}" if value == round(value, 2) else f"{value:.4g}"


def parameters(report: "Report") -> None:
    import pandas as pd

    rows, lines = [], []
    for name, parameter in report._declared.items():
        value = report._values[name]
        origin = "Given" if report._set(name) else "Default" if parameter.group == "Document" else "Example"
        if name in report._assumed and not report.given(name) and _spelt(report._assumed[name]) != _spelt(value):
            value, origin = report._assumed[name], "Example" if report.example else "Filled in"
        elif origin == "Example" and value in (None, "", {}, []):
            origin = "Default"
        if name in report._unused:
            origin = "Given, not used" if report._set(name) else "Not used"
        if parameter.is_file and value is not None:
            value = Path(value).name
        listed = isinstance(value, list) and any(isinstance(item, Mapping) for item in value)
        lines.append([_spelt(item) for item in value] if listed else [_spelt(value)])
        rows.append((name, _spelt(value), parameter.unit, origin, parameter.meaning, parameter.group))
    frame = pd.DataFrame(rows, columns=["parameter", "value", "unit", "origin", "meaning", "group"])
    shown = frame.assign(value=lines)[(frame["group"] != "Document") & ~frame["origin"].isin(["Default", "Not used"])]
    shown = shown.assign(meaning=shown["meaning"] + shown["unit"].map(lambda unit: f" ({unit})" if unit else ""))
    report.text(
        "## Parameters\n\n@tab:parameters lists the settings behind these results. *Given* marks a value set for this "
        "run, *Example* one left at the example's value, and *Filled in* one assumed or worked out because "
        "none was given."
    )
    columns: dict[str, Any] = {
        "parameter": "Parameter",
        "value": ("Value", list),
        "origin": "Origin",
        "meaning": "Meaning",
    }
    caption = "Parameters of this run. The workbook also has those that are empty or unused, or only set the page."
    report.table("parameters", frame, caption, columns, show=shown)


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


def provenance(report: "Report") -> None:
    import pandas as pd

    given = {name: report._values[name] for name, parameter in report._declared.items() if parameter.is_file}
    files = [(name, Path(value).name, Path(value)) for name, value in given.items() if value is not None]
    files += [("supplied with waterrisk", name, path) for name, path in sorted(resources._examples_used.items())]
    frame = pd.DataFrame(
        [(role, name, _provenance.sha256(path)) for role, name, path in files if path.is_file()],
        columns=["role", "file", "sha256"],
    )
    versions = _provenance.versions()
    packages = words.join(f"{name} {versions[name]}" for name in _provenance.CALCULATING)
    report.text(
        f"## Provenance\n\nThis report was computed by waterrisk {versions['waterrisk']}, with {packages}. Its folder "
        "holds the executed notebook, every table at full precision, and a manifest of parameters, versions and "
        "hashes. `waterrisk verify` rebuilds the report from that folder and names anything that differs. The report "
        "can support a submission, but does not by itself show compliance with any regulation."
        + " @tab:input_files lists the files that were read."
        * bool(len(frame))
    )
    if len(frame):
        columns: dict[str, Any] = {"file": "File", "role": "Role", "sha256": ("SHA-256", lambda text: text[:16] + "…")}
        report.table("input_files", frame, "Files read, with the first 16 digits of each hash.", columns)
