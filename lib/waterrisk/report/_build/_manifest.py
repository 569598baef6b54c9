"""Read a stored manifest, and check files against their hashes."""

import json
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._build._folder import MANIFEST
from waterrisk.report._build._job import FORMATS, MANIFEST_VERSION
from waterrisk.report._common._provenance import sha256
from waterrisk.report._render._teaching import EDITIONS

_LATER_FIELDS: dict[str, Any] = {"cautions": [], "overridden": {}, "notebook_files": {}}  # release 0.1.0 wrote none
_HASHES = ("example_inputs", "notebook_files", "outputs")
_FIELDS = {"report": str, "formats": list, "given": list, "cautions": list, "code_sha256": str, "fingerprint": str}
_FIELDS |= dict.fromkeys(("notebook", "parameters", "overridden", "inputs", "versions", *_HASHES), dict)
_VERSION = re.compile(r"\d[\w.+!]{0,39}")


def read(folder: Path) -> dict[str, Any]:
    """The manifest of a report's folder."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"), object_pairs_hook=_without_repeats)
        manifest = _LATER_FIELDS | manifest
        later = manifest["format_version"] > MANIFEST_VERSION
        whole = later or _is_whole(manifest)
    except OSError:
        raise InputError(f"{folder} has no {MANIFEST}. Name one report's folder, such as reports/NAME.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        later = whole = False
    if later:
        raise InputError(f"{path} was written by a later waterrisk. Upgrade waterrisk to read it.")
    if not whole:
        raise InputError(f"{path} is damaged. Restore it, or build the report again.")
    return dict(manifest)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader would see the first of two entries, and Python the second."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError
    return dict(pairs)


def _is_whole(manifest: dict[str, Any]) -> bool:
    if not all(isinstance(manifest[field], kind) for field, kind in _FIELDS.items()):
        return False
    entries, versions = sources(manifest).values(), manifest["versions"]
    texts = [manifest["notebook"]["sha256"], versions["waterrisk"], *versions.values()]
    texts += [digest for field in _HASHES for digest in manifest[field].values()]
    texts += [entry[key] for entry in entries for key in {"name", "sha256", *entry} - {"supplied"}]
    texts += [text for name, said in manifest["cautions"] for text in (name, said)]
    names = [manifest["report"], *manifest["outputs"], *manifest["notebook_files"], *(each["name"] for each in entries)]
    return (
        manifest["format_version"] == MANIFEST_VERSION
        and all(isinstance(text, str) for text in texts)
        and all(_VERSION.fullmatch(version) for name, version in versions.items() if name != "platform")
        and manifest["edition"] in EDITIONS
        and set(manifest["formats"]) <= set(FORMATS)
        and set(manifest["overridden"]) <= set(manifest["given"]) <= set(manifest["parameters"])
        and set(manifest["inputs"]) <= {name for name in manifest["given"] if name.endswith("_file")}
        and all({"path", "relative_path"} & set(entry) for entry in entries)
        and not any(_leads_out(name) for name in names)
    )


def _leads_out(name: str) -> bool:
    return not name or "\0" in name or bool(Path(name).anchor) or ".." in PureWindowsPath(name).parts


def cautions(folder: Path) -> list[str]:
    """What each caution of the report in a folder says."""
    return [text for _, text in read(folder)["cautions"]]


def sources(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The record of each of the author's own files: the inputs by parameter, and any notebook of their own."""
    return dict(manifest["inputs"]) | ({} if manifest["notebook"]["supplied"] else {"notebook": manifest["notebook"]})


def altered(folder: Path, hashes: Mapping[str, str]) -> list[str]:
    """A sentence for each file that is missing or no longer has its recorded hash."""
    return [
        f"{name} has been changed since it was built." if (folder / name).is_file() else f"{name} is missing."
        for name, digest in hashes.items()
        if not (folder / name).is_file() or sha256(folder / name) != digest
    ]
