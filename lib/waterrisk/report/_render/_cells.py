"""An executed notebook's cells as blocks, in reading order."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote

from waterrisk.report._common._blocks import Block
from waterrisk.report._render import _cell_outputs, _teaching

_APART = re.compile(
    r"\$\$(?P<tex>(?:(?!\$\$).)+?)\\tag\{(?P<tag>\w+)\}\s*\$\$(?:\s*<!--\s*spoken:(?P<spoken>.*?)-->)?"
    r"|!\[(?P<alt>[^]]*)\]\(attachment:(?P<file>[^)]+)\)"
    r"|\$\$.+?\$\$|```.*?```|`[^`]+`",  # passed over
    re.DOTALL,
)
_FOLD = re.compile(r"\A\s*<details>\s*<summary>.*?</summary>|</details>\s*\Z", re.DOTALL)
_UNSEEN = ("title", "results", "export", "twin")


def blocks(notebook: Any, edition: str, warnings: list[str]) -> tuple[str, list[Block]]:
    """The notebook's opening heading, and its blocks."""
    heading, exercises = "", 0
    result: list[Block] = []
    optional: list[Block] = []  # explanation that waits to see whether its step shows anything
    for place, cell in enumerate(notebook.cells, 1):
        tags = _teaching.tags(cell)
        if not _teaching.belongs(cell, edition):
            continue
        found: list[Block] = []
        where = f"cell {cell.metadata.get(_cell_outputs.PLACE, place)}"
        if cell.cell_type == "raw" and cell.source.strip():
            found = [{"kind": "output", "text": cell.source.strip(), "place": where}]
        elif cell.cell_type == "markdown":
            source = _FOLD.sub("", cell.source) if "solution" in tags else cell.source
            if place == 1 and (opening := re.match(r"\s*# +(.+)", source)):
                heading = opening[1].strip()
                if any("Report(" in other.source for other in notebook.cells):
                    continue
                source = source[opening.end() :]
            if "exercise" in tags:
                exercises += 1
                source = f"**Exercise {exercises}.** {source}"
            found = [block | {"place": where} for block in _prose(source, cell.get("attachments", {}))]
            if "optional" in tags and edition == "submission":
                optional += found
                continue
        elif cell.cell_type == "code":
            found = [] if "explore" in tags else _cell_outputs.blocks(cell, where, warnings)
            if edition != "submission" and "injected-parameters" in tags:  # its paths are the author's own business
                found = [{"kind": "text", "markdown": "*This run replaced some of those values: see its parameters.*"}]
            elif edition != "submission" and cell.source.strip():
                found.insert(0, {"kind": "code", "text": cell.source.strip()})
            found = [block | {"place": where} for block in found]
            found, optional = optional + found if any(map(is_seen, found)) else found, []
        if "solution" in tags:
            if not result or result[-1]["kind"] != "solution":
                result.append(
                    {"kind": "solution", "title": f"Solution to exercise {exercises}", "blocks": [], "place": where}
                )
            result[-1]["blocks"] += filter(is_seen, found)
        else:
            result += found
    return heading, result


def is_seen(block: Block) -> bool:
    """Whether a block is printed where it stands."""
    return block["kind"] not in _UNSEEN and block.get("here", True)


def _prose(source: str, attachments: Mapping[str, Any]) -> Iterator[Block]:
    """A Markdown cell's text, its tagged equations and its attached pictures."""
    start = 0
    for found in _APART.finditer(source):
        if found["tex"]:
            tex, tag = found["tex"].strip(), found["tag"]
            spoken = " ".join((found["spoken"] or tex).split())
            block = {"kind": "equation", "name": tag, "id": f"eq_{tag}", "label": tag, "tex": tex, "spoken": spoken}
        elif not (block := _cell_outputs.picture(attachments.get(unquote(found["file"] or ""), {}), found["alt"])):
            continue
        yield from ({"kind": "text", "markdown": source[start : found.start()]}, block)
        start = found.end()
    yield {"kind": "text", "markdown": source[start:]}
