"""An executed notebook's cells as blocks, in reading order."""

import re
from collections.abc import Iterator
from typing import Any

from waterrisk.report._common._blocks import Block
from waterrisk.report._render import _cell_outputs, _teaching

_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)+?)\\tag\{(\w+)\}\s*\$\$(?:\s*<!--\s*spoken:(.*?)-->)?", re.DOTALL)
_FOLD = re.compile(r"\A\s*<details>\s*<summary>.*?</summary>|</details>\s*\Z", re.DOTALL)
_UNSEEN = ("title", "results", "export", "twin")


def blocks(notebook: Any, edition: str, warnings: list[str]) -> tuple[str, list[Block]]:
    """The notebook's opening heading, and its blocks."""
    heading, exercises = "", 0
    result: list[Block] = []
    optional: list[Block] = []  # explanation that waits to see whether its step shows anything
    for place, cell in enumerate(notebook.cells, 1):
        tags = _teaching.tags(cell)
        if not _teaching.belongs(cell, edition) or "explore" in tags:
            continue
        found: list[Block] = []
        if cell.cell_type == "markdown":
            source = _FOLD.sub("", cell.source) if "solution" in tags else cell.source
            if place == 1 and (opening := re.match(r"\s*# +(.+)", source)):
                heading = opening[1].strip()
                if any("Report(" in other.source for other in notebook.cells):
                    continue
                source = source[opening.end() :]
            if "exercise" in tags:
                exercises += 1
                source = f"**Exercise {exercises}.** {source}"
            found = list(_prose(source))
            if "optional" in tags and edition == "submission":
                optional += found
                continue
        elif cell.cell_type == "code":
            found = _cell_outputs.blocks(cell, f"cell {cell.metadata.get(_cell_outputs.PLACE, place)}", warnings)
            # The table of parameters gives the values that ran, which the parameters cell does not.
            if edition != "submission" and cell.source.strip() and not tags & {"parameters", "injected-parameters"}:
                found.insert(0, {"kind": "code", "text": cell.source.strip()})
            found, optional = optional + found if any(map(is_seen, found)) else found, []
        if "solution" in tags:
            if not result or result[-1]["kind"] != "solution":
                result.append({"kind": "solution", "title": f"Solution to exercise {exercises}", "blocks": []})
            result[-1]["blocks"] += filter(is_seen, found)
        else:
            result += found
    return heading, result


def is_seen(block: Block) -> bool:
    """Whether a block is printed where it stands."""
    return block["kind"] not in _UNSEEN and block.get("here", True)


def _prose(source: str) -> Iterator[Block]:
    """A Markdown cell's text and its tagged equations."""
    start = 0
    for found in _EQUATION.finditer(source):
        tex, tag, spoken = found[1].strip(), found[2], " ".join((found[3] or found[1]).split())
        yield {"kind": "text", "markdown": source[start : found.start()]}
        yield {"kind": "equation", "name": tag, "id": f"eq_{tag}", "label": tag, "tex": tex, "spoken": spoken}
        start = found.end()
    yield {"kind": "text", "markdown": source[start:]}
