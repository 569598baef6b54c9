"""Calling pandoc, and walking its document tree."""

import functools
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from importlib import metadata
from typing import Any

from waterrisk.checks import InputError

Node = dict[str, Any]

MARKDOWN = "commonmark+tex_math_dollars+pipe_tables+smart+strikeout"
NO_ATTRIBUTES: list[Any] = ["", [], []]
_API_VERSION = [1, 23, 1]


@functools.cache
def _program() -> str:
    """The pandoc that was installed with us. Another on the path may write different Typst."""
    name = "pandoc.exe" if os.name == "nt" else "pandoc"
    return str(metadata.distribution("pypandoc_binary").locate_file(f"pypandoc/files/{name}"))


def run(text: str, *arguments: str) -> bytes:
    """What pandoc makes of `text`. A warning, such as TeX that it cannot read, is an error."""
    with tempfile.TemporaryFile() as source:  # a pipe is filled in sips, and each would wait for other threads
        source.write(text.encode("utf-8"))
        source.seek(0)
        done = subprocess.run(
            [_program(), "--fail-if-warnings", *arguments],
            stdin=source,
            capture_output=True,
            env={**os.environ, "SOURCE_DATE_EPOCH": "315532800"},
        )
    if done.returncode:
        said = done.stderr.decode("utf-8", "replace")
        if formula := re.search(r"TeX math (.*?), rendering as TeX.*?(unexpected.*?)$", said, re.DOTALL | re.MULTILINE):
            said = f"The formula {formula[1]} has an {formula[2]}."
        said = " ".join(said.split())
        raise InputError(f"The text could not be typeset. {said}")
    return done.stdout


def write(nodes: list[Node], *arguments: str) -> bytes:
    """Blocks written in the format that `arguments` ask for."""
    tree = {"pandoc-api-version": _API_VERSION, "meta": {}, "blocks": nodes}
    return run(json.dumps(tree), "-f", "json", "--wrap=none", "--eol=lf", *arguments)


def walk(tree: Any, change: Callable[[Node], Node | list[Node]]) -> Any:
    """A copy of `tree` with each node, innermost first, replaced by the node or nodes that `change` returns."""
    if not isinstance(tree, list):
        return tree
    result = []
    for item in tree:
        if isinstance(item, dict):
            changed = change({**item, "c": walk(item["c"], change)} if "c" in item else item)
            result += changed if isinstance(changed, list) else [changed]
        else:
            result.append(walk(item, change))
    return result


def text_of(inlines: list[Node]) -> str:
    """The words of some inline nodes, without their formatting."""
    parts = []

    def collect(node: Node) -> Node:
        if node["t"] in ("Str", "Space", "SoftBreak", "Code", "Math"):
            content = node.get("c", " ")
            parts.append(content if isinstance(content, str) else content[1])
        return node

    walk(inlines, collect)
    return "".join(parts)


def is_div(node: Node, name: str) -> bool:
    """Whether a node is a group of blocks of the class `name`."""
    return bool(node["t"] == "Div" and name in node["c"][0][1])


def para(text: str) -> Node:
    """A paragraph of plain text."""
    return {"t": "Para", "c": [{"t": "Str", "c": text}]}


def display_math(tex: str) -> Node:
    return {"t": "Math", "c": [{"t": "DisplayMath"}, tex]}
