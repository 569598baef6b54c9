"""The supplied notebooks' own defaults, today and in each earlier release."""

import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from waterrisk import resources
from waterrisk.report._common import _parameters
from waterrisk.report._common._parameters import Parameter
from waterrisk.report._common._provenance import sha256

RECORD = Path(__file__).with_name("releases.json")  # written by tests/releases/record.py
_ALIKE = 0.8  # the share of a supplied notebook's parameters that a copy of it still declares


@functools.cache
def earlier() -> dict[str, dict[str, Any]]:
    """By version and then report: its `defaults`, and the hash of its `cells` in each edition.

    `implied` is added by hand. It holds the values of later parameters under which a report works as it did then.
    """
    return dict(json.loads(RECORD.read_bytes()))


def cells_hash(cells: Iterable[Mapping[str, Any]]) -> str:
    """One hash of what a notebook's cells say, whatever they showed and whatever parameters were passed."""
    written = [cell for cell in cells if "injected-parameters" not in cell["metadata"].get("tags", [])]
    return sha256(json.dumps(["".join(cell["source"]) for cell in written]).encode())


def original_defaults(declared: Mapping[str, Parameter]) -> dict[str, Any]:
    """Each parameter's default before anybody edited it: that of the supplied notebook of which this is a copy."""
    own = {name: parameter.default for name, parameter in declared.items()}
    known = [*_supplied(resources._NOTEBOOKS), *(each["defaults"] for r in earlier().values() for each in r.values())]
    alike = [defaults for defaults in known if defaults and len(defaults.keys() & own) >= _ALIKE * len(defaults)]
    original = min(alike, key=lambda defaults: len(defaults.keys() ^ own), default={})
    return {name: original.get(name, default) for name, default in own.items()}


@functools.cache
def _supplied(folder: Path) -> list[dict[str, Any]]:
    found = []
    released = {report for reports in earlier().values() for report in reports}
    for path in sorted(folder.glob("*.ipynb"), key=lambda path: (path.stem not in released, path.stem)):  # copies last
        try:
            cells = json.loads(path.read_bytes())["cells"]
            source = next("".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", []))
            found.append(_parameters.defaults(source))
        except Exception:  # somebody's work in progress, saved beside ours, must not stop another notebook
            continue
    return found
