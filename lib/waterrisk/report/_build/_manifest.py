"""Read a stored manifest, and check a folder against it."""

import json
from pathlib import Path
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._build._folder import MANIFEST
from waterrisk.report._build._job import MANIFEST_VERSION
from waterrisk.report._common._provenance import sha256

_FIELDS = {"report": str, "edition": str, "formats": list, "given": list, "code_sha256": str, "fingerprint": str}
_FIELDS |= dict.fromkeys(("notebook", "parameters", "inputs", "example_inputs", "versions", "outputs"), dict)


def read(folder: Path) -> dict[str, Any]:
    """The manifest of a report's folder."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        later = manifest["format_version"] > MANIFEST_VERSION
        whole = later or (
            all(isinstance(manifest[field], kind) for field, kind in _FIELDS.items())
            and set(manifest["given"]) <= set(manifest["parameters"])
            and {"supplied", "sha256"} <= set(manifest["notebook"])
            and all({"name", "sha256"} <= set(entry) for entry in sources(manifest).values())
            and set(manifest["inputs"]) <= {name for name in manifest["given"] if name.endswith("_file")}
            and not any(Path(name).anchor or ".." in Path(name).parts for name in manifest["outputs"])
        )
    except OSError:
        raise InputError(f"{folder} has no {MANIFEST}. Name one report's folder, such as reports/NAME.") from None
    except (ValueError, KeyError, TypeError):
        later = whole = False
    if later:
        raise InputError(f"{path} was written by a later waterrisk. Upgrade waterrisk to read it.")
    if not whole:
        raise InputError(f"{path} is damaged. Restore it, or build the report again.")
    return manifest


def cautions(folder: Path) -> list[str]:
    """What each caution of the report in a folder says."""
    return [text for _, text in read(folder).get("cautions", [])]


def sources(manifest: dict[str, Any]) -> dict[str, Any]:
    """The record of each of the author's own files: the inputs by parameter, and any notebook of their own."""
    return dict(manifest["inputs"]) | ({} if manifest["notebook"]["supplied"] else {"notebook": manifest["notebook"]})


def altered_outputs(folder: Path, manifest: dict[str, Any]) -> list[str]:
    """A sentence for each output that is missing or no longer has its recorded hash."""
    return [
        f"{name} has been changed since it was built." if (folder / name).is_file() else f"{name} is missing."
        for name, digest in manifest["outputs"].items()
        if not (folder / name).is_file() or sha256(folder / name) != digest
    ]
