"""Check a report's folder against a fresh build of it. The rebuild, and not the manifest, says what should be there."""

import dataclasses
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from waterrisk import __version__
from waterrisk.checks import InputError
from waterrisk.report import words
from waterrisk.report._build import _catalogue, _compare, _earlier, _job, _manifest, _page_text, _progress
from waterrisk.report._build._folder import MANIFEST
from waterrisk.report._common import _nbformat, _provenance, _releases
from waterrisk.report._common._provenance import sha256

_PART_OF_A_REPORT = re.compile(r"\.(pdf|x?html?|docx?|odt|rtf|xls[xmb]?|ods|csv|tsv|json|ipynb|svg|png)$")
_NOTES = re.compile(r"notes?(?![a-z])|(.*/)?(\.|~\$|__pycache__/|thumbs\.db$|desktop\.ini$)")
_CLAIMS = ("versions", "code_sha256", "fingerprint", "outputs")  # fields of the manifest that other software changes

Manifest = Mapping[str, Any]


@dataclass
class _Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)  # what other software keeps from being compared
    other_software: bool = False
    corrected: dict[str, list[str]] = field(default_factory=dict)  # how an earlier release's numbers differ, by file


def verify(folder: Path, trust: bool, say: Callable[[str], None]) -> int:
    """Tell `say` whether the folder follows from its recorded inputs, and return the command's exit status."""
    manifest, found = _manifest.read(folder), _Findings()
    if not manifest["notebook"]["supplied"] and not trust:
        raise InputError(
            f"{folder} was built from a notebook that does not come with waterrisk, and rebuilding it runs that "
            "notebook's code. If you trust its author, add --trust."
        )
    if manifest["notebook"]["supplied"] and manifest["report"] not in _catalogue.names():
        raise InputError(
            f"This waterrisk has no report called {manifest['report']}. Install the version that built {folder}."
        )
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            _check(folder.resolve(), manifest, Path(scratch), found, say)
    except Exception as error:  # whatever the folder holds, the reviewer gets a verdict
        found.faults.append(f"The check could not be finished. {_progress.explain(error).splitlines()[0]}")
    faults = dict.fromkeys([*found.faults, *(each for listed in found.corrected.values() for each in listed)])
    for line in [f"Note: {note}" for note in found.notes] + [f"Differs: {fault}" for fault in faults]:
        say("".join(letter if letter.isprintable() else " " for letter in line))
    status, verdict = _verdict(manifest, found)
    say(verdict)
    return status


def _verdict(manifest: Manifest, found: _Findings) -> tuple[int, str]:
    release = manifest["versions"]["waterrisk"]
    origin = f"The manifest says that waterrisk {release} built the folder"
    origin += ", with other software than is here" if release == __version__ else f", and this is {__version__}"
    if found.faults:
        advice = f" {origin}. To check it as built, install what the manifest lists." * found.other_software
        return 1, f"Not verified: the folder is not what a rebuild makes of the recorded inputs.{advice}"
    if found.corrected:
        return 1, (
            f"Not verified: a rebuild gives other values in {words.join(found.corrected)}, and the same numbers in the "
            f"rest. The pages are not confirmed. {origin}, which may have corrected its results. Install {release} to "
            "check it as built."
        )
    if _is_earlier(manifest):
        return 0, (
            "Partly confirmed: the numbers in the tables and results follow from the recorded inputs. Not confirmed: "
            f"the sentences, the numbers in them and the figures, in any file. {origin}. "
            f"Install {release} to check them."
        )
    if found.unconfirmed:
        return 4, (
            "Partly confirmed: all the text, tables and results follow from the recorded inputs. Not confirmed: "
            f"{'; '.join(found.unconfirmed)}. {origin}. To check those, install what the manifest lists."
        )
    verdict = "Verified: every file of the report follows from the recorded inputs"
    return 0, f"{verdict}. {origin}." if found.other_software else f"{verdict}, with waterrisk {release}."


def _is_earlier(manifest: Manifest) -> bool:
    return manifest["versions"]["waterrisk"] in _releases.earlier().keys() - {__version__}


def _check(folder: Path, manifest: Manifest, scratch: Path, found: _Findings, say: Callable[[str], None]) -> None:
    found.faults += _manifest.altered(folder, manifest["outputs"])
    paths, missing = _sources(folder, manifest)
    companions = {name: paths["notebook"].parent / name for name in manifest["notebook_files"] if "notebook" in paths}
    found.faults += missing
    _sort_other_files(folder, manifest, {*paths.values(), *companions.values()}, found)
    inputs = len(_manifest.sources(manifest))
    say(f"Checked the hashes of {len(manifest['outputs'])} outputs and {inputs} of the author's inputs.")
    if missing:
        return
    if "notebook" in paths and "path" not in manifest["notebook"]:  # run it where only the recorded files can be found
        for name, path in (companions | {paths["notebook"].name: paths["notebook"]}).items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, scratch / name)
        paths["notebook"] = scratch / paths["notebook"].name
    notebook = _catalogue.find(paths.pop("notebook") if "notebook" in paths else manifest["report"])
    changes = _changed_software(manifest, notebook)
    found.notes += changes
    found.other_software = bool(changes)

    say(f"Rebuilding {notebook.name}.")
    recorded = manifest["parameters"] | manifest["overridden"]
    values = {name: recorded[name] for name in manifest["given"]} | paths
    job = _job.prepare(notebook, [(values, folder)], manifest["formats"], manifest["edition"])
    stored = {name: (folder / name).read_bytes() for name in manifest["outputs"] if (folder / name).is_file()}
    (_check_earlier if _is_earlier(manifest) else _check_current)(manifest, stored, job, found)


def _sources(folder: Path, manifest: Manifest) -> tuple[dict[str, Path], list[str]]:
    """Where each of the author's files is now, and a sentence for each that is missing or changed."""
    paths, faults = {}, []
    for role, entry in _manifest.sources(manifest).items():
        places = [Path(os.path.normpath(folder / entry[key])) for key in ("relative_path", "path") if key in entry]
        present = [place for place in places if place.is_file()]
        if intact := [place for place in present if sha256(place) == entry["sha256"] and place.name == entry["name"]]:
            paths[role] = intact[0]
        elif present:
            faults.append(f"The input {entry['name']} ({role}) is not the file that the report was built from.")
        else:
            faults.append(
                f"The input {entry['name']} ({role}) is missing. A build made with --bundle carries its inputs."
            )
    if "notebook" in paths:
        faults += [
            f"Beside the notebook, {each}"
            for each in _manifest.altered(paths["notebook"].parent, manifest["notebook_files"])
        ]
    return paths, faults


def _sort_other_files(folder: Path, manifest: Manifest, inputs: set[Path], found: _Findings) -> None:
    """Name what the build did not write. It is a fault if a reader would take it for part of the report."""
    own = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if name in (MANIFEST, *manifest["outputs"]) or path in inputs or (path.is_dir() and not path.is_symlink()):
            continue
        lower = name.lower()
        placed = lower.startswith(("tables", "inputs/", "results.", "manifest.", f"{manifest['report'].lower()}."))
        if (placed or _PART_OF_A_REPORT.search(lower)) and not _NOTES.match(lower):
            found.faults.append(f"{name} looks like part of the report, but is not. Move it out, or into notes/.")
        else:
            own.append(name)
    if own:
        found.notes.append(f"No part of the report, and not checked: {words.join(own)}.")


def _changed_software(manifest: Manifest, notebook: _catalogue.Notebook) -> list[str]:
    then, now = manifest["versions"], _provenance.versions()
    notes = [
        f"{name} was {_compare.short(then.get(name, 'absent'))} and is {now.get(name, 'absent')} here."
        for name in then | now
        if now.get(name) != then.get(name)
    ]
    if manifest["code_sha256"] != _provenance.code_hash():
        notes.append("waterrisk's library or example data are not the same as those that built the report.")
    if notebook.supplied and manifest["notebook"]["sha256"] != sha256(notebook.content):
        notes.append(f"The notebook {notebook.name} is not the same as the one that built the report.")
    return notes


def _check_earlier(manifest: Manifest, stored: Mapping[str, bytes], job: _job.Job, found: _Findings) -> None:
    then, declared = _earlier.defaults(manifest, job.notebook), job.notebook.parameters
    left = {name: value for name, value in then.items() if name not in manifest["given"]}
    given = {name: manifest["parameters"][name] for name in manifest["given"] if name in then}
    expected = {"parameters": left | given, "seed": (left | given).get("seed")}
    found.faults += _changed_fields(manifest, expected, f"release {manifest['versions']['waterrisk']}")
    changed = {name: value for name, value in left.items() if value != declared[name].default}
    changed |= _earlier.implied(manifest, job.notebook)
    if changed:
        found.notes.append(f"Rebuilt with that release's defaults for {words.join(changed)}, which have since changed.")
    product = _job.produce(dataclasses.replace(job, defaults=changed, formats=()))
    found.corrected, notes = _earlier.against_rebuild(stored, product)
    found.notes += notes
    found.faults += _earlier.against_itself(manifest, stored, job.notebook)


def _check_current(manifest: Manifest, stored: Mapping[str, bytes], job: _job.Job, found: _Findings) -> None:
    places = {
        role: {key: entry[key] for key in ("path", "relative_path") if key in entry}
        if "path" in entry
        else {"relative_path": f"inputs/{role}/{entry['name']}"}
        for role, entry in _manifest.sources(manifest).items()
    }
    expected, rebuilt = _job.record(job, _job.produce(job), places)
    if job.notebook.supplied:
        expected["notebook"]["sha256"] = manifest["notebook"]["sha256"]  # a change has been noted
    fingerprints = {dataclasses.replace(job, bundle=bundle).fingerprint() for bundle in (False, True)}
    if not found.other_software and manifest["fingerprint"] not in fingerprints:
        found.faults.append("The manifest's fingerprint is not that of its parameters, inputs and formats.")
    fields = {name: expected.get(name) for name in {**expected, **manifest} if name not in _CLAIMS}
    found.faults += _changed_fields(manifest, fields, "the rebuild")
    found.faults += [
        f"{name} is written by the rebuild, but is not in the manifest."
        for name in rebuilt
        if name not in manifest["outputs"]
    ]
    found.faults += [f"{name} is not written by the rebuild." for name in stored if name not in rebuilt]

    shared = [name for name in stored if name in rebuilt]
    rounded = [name for name in shared if _compare.holds_numbers(name) and stored[name] != rebuilt[name]]
    for name in rounded:
        found.faults += _compare.numbers(name, stored[name], rebuilt[name])
    executed = f"{job.notebook.name}.ipynb"
    if executed in stored and stored[executed] != rebuilt[executed]:
        lenient = found.other_software or bool(rounded)
        rebuilt |= _from_stored_notebook(manifest, stored[executed], rebuilt[executed], job, lenient, found)
    for name in shared:
        if name == executed or _compare.identical(stored[name], rebuilt[name]):
            continue
        if not found.other_software or name.startswith("inputs/"):
            found.faults.append(f"{name} is not what the same software makes of the same inputs.")
        elif not _compare.holds_numbers(name):
            found.faults += _compare.texts(name, *(_page_text.lines(name, each[name]) for each in (stored, rebuilt)))
            found.unconfirmed.append(f"the layout{'' if name.endswith('.xlsx') else ' and figures'} of {name}")


def _from_stored_notebook(
    manifest: Manifest, stored: bytes, rebuilt: bytes, job: _job.Job, lenient: bool, found: _Findings
) -> dict[str, bytes]:
    """Compare the executed notebooks. If only rounding or software parts them, render the stored one."""
    name, text, now = f"{job.notebook.name}.ipynb", stored.decode("utf-8"), _provenance.versions()
    for package in ("waterrisk", *_provenance.CALCULATING):  # the page names these
        then = manifest["versions"].get(package, now[package])
        text = text.replace(words.plain(f"{package} {then}"), words.plain(f"{package} {now[package]}"))
    places, pictures = _compare.notebooks(*(_nbformat.reads(each, as_version=4) for each in (text, rebuilt.decode())))
    if places := places + pictures * (not found.other_software):
        found.faults.append(
            f"{name} differs from the rebuild in {words.join(places[:3] + ['more'] * (len(places) > 3))}."
        )
    elif not lenient:
        found.faults.append(f"{name} is not what the same software makes of the same inputs.")
    else:
        found.unconfirmed += ["the figures"] * bool(pictures)
        return _job.render(_nbformat.reads(stored.decode(), as_version=4), job.notebook.name, job.formats, job.edition)[
            1
        ]
    return {}


def _changed_fields(manifest: Manifest, expected: Manifest, source: str) -> list[str]:
    """A sentence for each of the manifest's values that is not as expected."""
    faults = []
    for name, wanted in json.loads(json.dumps(expected, default=list)).items():
        pairs = {name: (manifest.get(name, "nothing"), wanted)}
        if isinstance(held := manifest.get(name), dict) and isinstance(wanted, dict):
            pairs = {
                f"{key} in {name}": (held.get(key, "nothing"), wanted.get(key, "nothing")) for key in held | wanted
            }
        faults += [
            f"The manifest has {_compare.short(old)} for {place}, and {source} has {_compare.short(new)}."
            for place, (old, new) in pairs.items()
            if old != new
        ]
    return faults
