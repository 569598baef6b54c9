"""The parameters of a running notebook: found among the cells it has run, checked, and converted in place."""

import ast
import base64
import contextlib
import copy
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from waterrisk import _cautions
from waterrisk.checks import InputError
from waterrisk.report._common._blocks import Block
from waterrisk.report._common._parameters import EARLIER_DEFAULTS, Parameter, convert, declarations, refuse_unknown
from waterrisk.report._common._provenance import input_path
from waterrisk.report._common._releases import original_defaults
from waterrisk.report.words import _one_line, join

_MAX_LOGO_BYTES = 5_000_000
_RETYPED = (
    "Text was expected, but papermill passed {}. It reads 007 as a number and NO as false, so this may not be what "
    "was typed. Pass text with -r, or put it in quotes in a parameter file."
)


class Settings:
    """The parameters in `namespace`, each converted in place to its declared type, and what became of them.

    IPython keeps the source of every cell it has run in `In`. The parameters cell is the latest that declares
    `site`, and papermill heads the cell that it injects with "# Parameters".
    """

    def __init__(self, namespace: dict[str, Any]) -> None:
        cells = list(namespace.get("In", []))
        places = [place for place, cell in enumerate(cells) if re.search(r"^site\s*:", cell, re.MULTILINE)]
        self.declared: dict[str, Parameter] = declarations(cells[places[-1]]) if places else {}
        injected = [cell for cell in cells[places[-1] + 1 :] if cell.startswith("# Parameters\n")] if places else []
        assignments = [node for cell in injected for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
        passed = [ast.unparse(node.targets[0]) for node in assignments]
        earlier = namespace.get(EARLIER_DEFAULTS, {})
        passed = [name for name in passed if name != EARLIER_DEFAULTS and name not in earlier]
        refuse_unknown(passed, self.declared)
        self._defaults = original_defaults(self.declared) | earlier
        self.files: dict[str, Path] = {}
        retyped = []
        for name, parameter in self.declared.items():
            arrived, namespace[name] = namespace[name], convert(parameter, namespace[name])
            if name in passed and _became_text(arrived, namespace[name]):
                retyped.append(f"{name} as {arrived!r}")
            if parameter.is_file and namespace[name] is not None:
                self.files[name] = input_path(name, namespace[name], Path.cwd())
                namespace[name] = str(self.files[name])
        self.values = {name: copy.deepcopy(namespace[name]) for name in self.declared}
        self.assumed: dict[str, Any] = {}
        self.unused: set[str] = set()
        self._passed = {name for name in passed if namespace[name] not in (None, "", [], {})}
        if retyped:
            _cautions.caution("retyped_text", _RETYPED.format(join(retyped)))

    def given(self, name: str) -> bool:
        """Whether a parameter differs from its default. In an edited copy, that is the supplied notebook's default."""
        default = self._defaults[name]
        with contextlib.suppress(InputError):  # a copy may have changed the type
            default = convert(self.declared[name], default)
        return bool(self.values[name] != default)

    def chosen(self, name: str) -> bool:
        """Whether the user chose a parameter's value, even if it is the default."""
        return name in self._passed or self.given(name)

    def mark_unused(self, names: Collection[str]) -> None:
        """Record that these parameters, or groups of them, play no part."""
        refuse_unknown(names, {*self.declared, *(parameter.group for parameter in self.declared.values())})
        self.unused |= {name for name, parameter in self.declared.items() if {name, parameter.group} & set(names)}


def _became_text(before: Any, after: Any) -> bool:
    """Whether a number or a truth value, at any depth, had to be turned into text."""
    if isinstance(before, list) and isinstance(after, list):
        return any(map(_became_text, before, after))
    if isinstance(before, dict) and isinstance(after, dict):
        return any(
            key not in after or _became_text(item, after[key]) for key, item in before.items() if item is not None
        )
    return isinstance(before, int | float) and isinstance(after[0] if isinstance(after, list) else after, str)


def title_block(values: dict[str, Any], title: str, site: str) -> Block:
    """What heads the first page. `title` and `site` stand in for parameters that were left empty."""
    texts = {key: values.get(key) or "" for key in ("author", "date", "organisation", "appendix")}
    texts |= {"title": values.get("title") or title, "site": values.get("site") or site}
    block: Block = {key: _one_line(text).strip() for key, text in texts.items()}
    if not re.fullmatch(r"[A-Za-z0-9]{0,4}", block["appendix"]):
        raise InputError(f"appendix is {block['appendix']!r}. Give up to four letters or digits, such as J.")
    logo = _logo(Path(values["logo_file"])) if values.get("logo_file") else None
    return block | {
        "kind": "title",
        "paper": values.get("paper", "a4"),
        "draft": values.get("draft", False),
        "logo": logo,
        "parameters": {  # as they ran, for the manifest
            name: Path(value).name if value and name.endswith("_file") else value for name, value in values.items()
        },
    }


def _logo(path: Path) -> Block:
    if path.stat().st_size > _MAX_LOGO_BYTES:
        raise InputError(f"logo_file: {path.name} is over {_MAX_LOGO_BYTES // 10**6} MB. Save a smaller picture.")
    content = path.read_bytes()
    forms = {"png": content.startswith(b"\x89PNG"), "jpeg": content.startswith(b"\xff\xd8"), "svg": b"<svg" in content}
    if not any(forms.values()):
        raise InputError(f"logo_file: {path.name} is not a picture that can be used. Save it as PNG, JPEG or SVG.")
    return {"format": next(form for form in forms if forms[form]), "data": base64.b64encode(content).decode()}
