"""Check a report's folder: its hashes first, then its numbers against a fresh run."""

import csv
import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._build import _catalogue, _job, _manifest
from waterrisk.report._common import _provenance
from waterrisk.report import words
from waterrisk.report._common._provenance import sha256

# Processors and library builds round differently in the last digits.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
_MOST_NAMED = 10  # differences named in one table

_Findings = tuple[list[str], list[str]]  # faults and notes


def verify(folder: Path, trust: bool, say: Callable[[str], None]) -> bool:
    """Whether the folder is as it was built and a rebuild gives the same numbers. The findings go to `say`."""
    manifest = _manifest.read(folder)
    if not manifest["notebook"]["supplied"] and not trust:
        raise InputError(
            f"{folder} was built from a notebook that does not come with waterrisk, and rebuilding it runs that "
            "notebook's code. If you trust its author, add --trust."
        )
    if manifest["notebook"]["supplied"] and manifest["report"] not in _catalogue.names():
        raise InputError(
            f"This waterrisk has no report called {manifest['report']}. Install the version that built {folder}."
        )
    faults = _manifest.altered_outputs(folder, manifest)
    wanted = _manifest.sources(manifest)
    paths = {role: _locate(folder, entry) for role, entry in wanted.items()}
    for role, entry in wanted.items():
        if (path := paths[role]) is None:
            faults.append(
                f"The input {entry['name']} ({role}) is missing. A build made with --bundle carries its inputs."
            )
        elif sha256(path) != entry["sha256"]:
            faults.append(f"The input {entry['name']} ({role}) is not the file that the report was built from.")
    say(f"Checked the hashes of {len(manifest['outputs'])} outputs and {len(wanted)} of the author's inputs.")
    notes: list[str] = []
    if None not in paths.values():
        say(f"Rebuilding {manifest['report']}.")
        notebook = _catalogue.find(paths.pop("notebook", None) or manifest["report"])
        notes += _changed_software(manifest, notebook)
        values = {name: manifest["parameters"][name] for name in manifest["given"]} | paths
        try:
            job = _job.prepare(notebook, [(values, folder)], manifest["formats"], manifest["edition"])
            product = _job.produce(job)
        except InputError as error:
            faults.append(f"The rebuild was refused: {error}")
        else:
            faults += _changed_numbers(folder, manifest, product)
            if not faults:
                faults, more = _changed_pages(folder, manifest, product, exact=not notes)
                notes += more
    for line in [f"Note: {note}" for note in notes] + [f"Differs: {fault}" for fault in faults]:
        say(line)
    say("Not verified." if faults else "Verified: the files are as built, and a rebuild gives the same numbers.")
    return not faults


def _locate(folder: Path, entry: Mapping[str, str]) -> Path | None:
    """Where an input is now: the recorded place that holds the same bytes, or else any that holds a file."""
    places = [(folder / entry[key]).resolve() for key in ("relative_path", "path") if key in entry]
    present = [place for place in places if place.is_file()]
    return min(present, key=lambda place: sha256(place) != entry["sha256"], default=None)


def _changed_software(manifest: Mapping[str, Any], notebook: _catalogue.Notebook) -> list[str]:
    now = _provenance.versions()
    notes = [
        f"{name} was {version} and is {now.get(name, 'absent')} here."
        for name, version in manifest["versions"].items()
        if now.get(name) != version
    ]
    if manifest["code_sha256"] != _provenance.code_hash():
        notes.append("waterrisk's library or example data are not the same as those that built the report.")
    if notebook.supplied and manifest["notebook"]["sha256"] != sha256(notebook.content):
        notes.append(f"The notebook {notebook.name} is not the same as the one that built the report.")
    return notes


def _changed_numbers(folder: Path, manifest: Mapping[str, Any], product: _job.Product) -> list[str]:
    examples = {name: digest for _, name, digest in product.files_read}
    faults = [
        f"The example file {name} is not the one that the report was built from."
        for name, digest in manifest["example_inputs"].items()
        if examples.get(name, digest) != digest
    ]
    for name in manifest["outputs"]:
        if not _holds_numbers(name) or not (folder / name).is_file():
            continue
        if name not in product.files:
            faults.append(f"{name} is not written by the rebuild.")
            continue
        stored, rebuilt = (folder / name).read_text("utf-8-sig", "replace"), product.files[name].decode("utf-8")
        found = _results(stored, rebuilt) if name == "results.json" else _table(stored, rebuilt)
        faults += [f"{name}, {difference}" for difference in found[:_MOST_NAMED]]
        if len(found) > _MOST_NAMED:
            faults.append(f"{name} has {len(found) - _MOST_NAMED:,} more differences.")
    return faults


def _changed_pages(folder: Path, manifest: Mapping[str, Any], product: _job.Product, exact: bool) -> _Findings:
    """Compare the pages and the workbook, once the numbers are confirmed. `exact` says that the software is the same.

    Other software, or other rounding, can change a page's bytes. When neither has changed, the page has been edited.
    """
    recorded = manifest["outputs"]
    numbers = [name for name in product.files if _holds_numbers(name)]
    pages = [name for name in product.files if name not in numbers and not name.endswith(".ipynb")]
    differing = [name for name in pages if name not in recorded or not _same_file(folder / name, product.files[name])]
    if exact and all(sha256(product.files[name]) == recorded[name] for name in numbers if name in recorded):
        faults = [
            f"{name} is written by the rebuild, but is not in the manifest." for name in numbers if name not in recorded
        ]
        faults += [f"{name} is not what the same software makes of the same numbers." for name in differing]
        if faults:
            return faults, []
    if differing:
        return [], [f"{words.join(differing)} rebuilt to other bytes, so only the tables and results are confirmed."]
    return [], [f"{words.join(pages)} rebuilt identically."]


def _same_file(stored: Path, rebuilt: bytes) -> bool:
    """Whether two files hold the same. Word and Excel files are zip archives, and compressors differ."""

    def members(source: Path | io.BytesIO) -> dict[str, bytes]:
        with zipfile.ZipFile(source) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    try:
        return stored.read_bytes() == rebuilt or members(stored) == members(io.BytesIO(rebuilt))
    except (zipfile.BadZipFile, zlib.error):
        return False


def _holds_numbers(name: str) -> bool:
    return name == "results.json" or name.startswith("tables/")


def _results(stored: str, rebuilt: str) -> list[str]:
    try:
        old, new = dict(json.loads(stored)), json.loads(rebuilt)
    except (ValueError, TypeError):
        return ["which can no longer be read."]
    return [f"{key}: {old[key]} stored, {new.get(key)} rebuilt." for key in old if not _same(old[key], new.get(key))]


def _table(stored: str, rebuilt: str) -> list[str]:
    old, new = (list(csv.DictReader(io.StringIO(text))) for text in (stored, rebuilt))
    if old and "parameter" in old[0] and "meaning" in old[0]:  # a later version may add parameters or reword them
        values = {row["parameter"]: row["value"] for row in new}
        old = [{row["parameter"]: row.get("value")} for row in old]
        new = [{name: values.get(name) for name in row} for row in old]
    found = [f"{len(old):,} rows stored, {len(new):,} rebuilt."] if len(old) != len(new) else []
    return found + [
        f"row {place}, column {column}: {value} stored, {after.get(column)} rebuilt."
        for place, (before, after) in enumerate(zip(old, new, strict=False), 2)
        for column, value in before.items()
        if not _same(value, after.get(column))
    ]


def _same(old: Any, new: Any) -> bool:
    try:
        return bool(old == new) or math.isclose(float(old), float(new), rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    except (TypeError, ValueError):
        return False
