"""Write parameters.md from the notebooks' declarations, and library.md from the library's docstrings."""

import ast
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from waterrisk.report._build import _catalogue
from waterrisk.report._common import _yaml
from waterrisk.report._common._parameters import Parameter

DOCS = Path(__file__).resolve().parent
LIBRARY = DOCS.parent / "lib" / "waterrisk"
NOTICE = "<!-- Written by `python docs/make_reference.py`. Edit the {}, then run it again. -->"
LONGEST_DEFAULT = 48  # characters

PARAMETERS = """\
# Parameters

`waterrisk describe REPORT` prints a report's parameters with their types and whole defaults. A default is the example's
value, so set each one that describes your system. [Building reports](building.md#parameters) shows how, and
[Input files](input-files.md#options) explains the `_options` parameters."""

FUNCTIONS = """\
# The library

Notebooks join five folders of `waterrisk`: `inputs` reads files, `methods` calculates, `figures` draws, `published`
sets each study's printed values against ours, and `report` writes the pages. `methods` imports none of the others.

This page gives the first paragraph of each docstring. `help()` gives the rest, with the arguments and their units.
Names that start with `_` are private. [Adding a report](adding-a-report.md) shows the library in use."""

Definition = ast.FunctionDef | ast.ClassDef


def pages() -> dict[Path, str]:
    """The text of each page."""
    parts = {DOCS / "parameters.md": _parameters(), DOCS / "library.md": _library()}
    return {path: "\n\n".join(blocks) + "\n" for path, blocks in parts.items()}


def _parameters() -> Iterator[str]:
    notebooks = [_catalogue.find(name) for name in _catalogue.names()]
    common = [each for each in notebooks[0].parameters.values() if each.group == "Document"]
    yield from (NOTICE.format("notebooks"), PARAMETERS)
    yield " · ".join(f"[{notebook.name}](#{notebook.name})" for notebook in notebooks)
    yield from ("## Every report", _table(["Parameter", "Default", "Meaning"], map(_parameter, common)))
    for notebook in notebooks:
        rows = []
        own = [each for each in notebook.parameters.values() if each not in common]
        for group, members in itertools.groupby(own, lambda each: each.group):
            rows += [[f"**{group}**", "", ""], *map(_parameter, members)]
        yield from (f"## {notebook.name}", notebook.purpose, _table(["Parameter", "Default", "Meaning"], rows))


def _parameter(parameter: Parameter) -> list[str]:
    default = _yaml.inline(parameter.default)
    shown = f"`{default}`" if len(default) <= LONGEST_DEFAULT else "The example's"
    unit = f" ({parameter.unit})" if parameter.unit else ""
    choices = [ast.literal_eval(f"[{listed}]") for listed in re.findall(r"Literal\[(.*?)\]", parameter.annotation)]
    among = "".join(". One of " + ", ".join(f"`{choice}`" for choice in each) for each in choices)
    empty = parameter.default in (None, "", [], {})
    return [f"`{parameter.name}`", "" if empty else shown, parameter.meaning + unit + among]


def _library() -> Iterator[str]:
    yield from (NOTICE.format("docstrings"), FUNCTIONS)
    for folder in ("methods", "inputs", "report"):
        yield f"## {folder}"
        for path in _modules(folder):
            yield from _in_full(path)
    for folder in ("figures", "published"):
        yield from (f"## {folder}", _table(["Module", "Purpose", "Names"], map(_in_brief, _modules(folder))))
    yield "## Shared by all"
    for name in ("checks.py", "resources.py"):
        yield from _in_full(LIBRARY / name)


def _modules(folder: str) -> list[Path]:
    return sorted((LIBRARY / folder).rglob("[!_]*.py"), key=Path.as_posix)


def _in_full(path: Path) -> Iterator[str]:
    tree, rows = ast.parse(path.read_text(encoding="utf-8")), []
    for node in _public(tree):
        rows.append([f"`{node.name}`", _summary(node)])
        if node.name == "Report":  # notebooks are written with its methods
            rows += [[f"`Report.{method.name}`", _summary(method)] for method in _public(node)]
    yield from (f"### {_link(path)}", _summary(tree), _table(["Name", "Purpose"], rows))


def _in_brief(path: Path) -> list[str]:
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [_link(path), _summary(tree), ", ".join(f"`{node.name}`" for node in _public(tree))]


def _public(parent: ast.Module | Definition) -> list[Definition]:
    return [node for node in parent.body if isinstance(node, Definition) and not node.name.startswith("_")]


def _summary(node: ast.Module | Definition) -> str:
    return " ".join((ast.get_docstring(node) or "").split("\n\n")[0].split())


def _link(path: Path) -> str:
    inside = path.relative_to(LIBRARY)
    return f"[{'.'.join(inside.with_suffix('').parts)}](../lib/waterrisk/{inside.as_posix()})"


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
