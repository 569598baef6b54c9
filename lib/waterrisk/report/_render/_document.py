"""An executed notebook as one document: a pandoc tree whose figures, tables and equations are still data."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._common._blocks import NOUNS, REFERENCE, Block
from waterrisk.report._display._settings import title_block
from waterrisk.report._render import _cell_outputs, _pandoc, _teaching
from waterrisk.report._render._pandoc import Node
from waterrisk.report.words import plain

_BREAK = "<!-- next block -->"


@dataclass
class Document:
    """`front` is the summary and `body` the rest. A node of type "Item" holds one of our blocks."""

    title: Block
    summary: Block | None = None
    front: list[Node] = field(default_factory=list)
    body: list[Node] = field(default_factory=list)
    tables: dict[str, Block] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def headings(self) -> Iterator[tuple[int, str, str, list[Node]]]:
        """The level, identifier, number and text of each numbered heading."""
        for node in self.body:
            if node["t"] == "Header" and node["c"][0] <= 2:
                level, (identity, _, attributes), inlines = node["c"]
                yield level, identity, dict(attributes)["number"], inlines

    @property
    def full_title(self) -> str:
        appendix = self.title["appendix"]
        return (f"Appendix {appendix}: " if appendix else "") + self.title["title"]


def assemble(notebook: Any, edition: str = "submission") -> Document:
    """The document that an executed notebook holds."""
    warnings: list[str] = []
    heading, blocks = _blocks(notebook, edition, warnings)
    titles = [block for block in blocks if block["kind"] == "title"]
    document = Document(titles[-1] if titles else title_block({}, heading or "Report", ""), warnings=warnings)
    front, body = [], []
    for block in blocks:
        if block["kind"] == "results":
            document.results |= block["values"]
        if "data" in block:
            if block["name"] in document.tables:
                raise InputError(f"The notebook has two tables called {block['name']}. Rename one.")
            document.tables[block["name"]] = block
        if block["kind"] == "summary":
            document.summary = block
            front += [block, {"kind": "text", "markdown": block["markdown"]}]
            front += [{"kind": "note", "markdown": block["check"]}] if block["check"] else []
        elif block.get("id") == "fig_summary":
            front.append(block)
        elif block["kind"] not in ("title", "results", "export", "twin"):
            body.append(block)
    labels: dict[str, str] = {}
    for block in front + body:
        if "id" in block:
            if block["id"] in labels:
                raise InputError(f"The notebook has two {block['kind']}s called {block['name']}. Rename one.")
            labels[block["id"]] = block["label"]
    parsed = _parse(front + body, labels, warnings)
    document.front = [node for nodes in parsed[: len(front)] for node in nodes]
    document.body = [node for nodes in parsed[len(front) :] for node in nodes]
    _number_headings(document)
    return document


def _blocks(notebook: Any, edition: str, warnings: list[str]) -> tuple[str, list[Block]]:
    """The notebook's opening heading, and its blocks in reading order."""
    heading, exercises = "", 0
    blocks: list[Block] = []
    listings = _teaching.listings(notebook.cells) if edition == "teaching" else [""] * len(notebook.cells)
    for place, (cell, listing) in enumerate(zip(notebook.cells, listings, strict=True), 1):
        tags = cell.metadata.get("tags", [])
        if edition != "teaching" and _teaching.is_teaching(cell):
            continue
        found: list[Block] = []
        if cell.cell_type == "markdown":
            source = cell.source
            if place == 1 and (opening := re.match(r"\s*# +(.+)", source)):
                heading = opening[1].strip()
                if any("Report(" in other.source for other in notebook.cells):
                    continue
                source = source[opening.end() :]
            if "exercise" in tags:
                exercises += 1
                source = f"**Exercise {exercises}.** {source}"
            found = [{"kind": "text", "markdown": source}]
        elif cell.cell_type == "code":
            found = _cell_outputs.blocks(cell, f"cell {cell.metadata.get(_cell_outputs.PLACE, place)}", warnings)
            if listing:
                found.insert(len(list(itertools.takewhile(_introduces, found))), {"kind": "code", "text": listing})
        if "teaching" in tags and _is_set_up(blocks):  # the learning goals read better before it
            blocks = [*found, {"kind": "text", "markdown": "## Setting up"}, *blocks]
        elif "solution" in tags:
            if not blocks or blocks[-1]["kind"] != "solution":
                blocks.append({"kind": "solution", "title": f"Solution to exercise {exercises}", "blocks": []})
            blocks[-1]["blocks"] += found
        else:
            blocks += found
    return heading, blocks


def _is_set_up(blocks: list[Block]) -> bool:
    """Whether the blocks put nothing but code in the body of the report."""
    kinds = {block["kind"] for block in blocks if block.get("id") != "fig_summary"}
    return kinds - {"title", "summary", "twin"} == {"code"}


def _introduces(block: Block) -> bool:
    """Whether a block, at the start of a cell's output, reads better above the cell's code."""
    return block["kind"] == "equation" or (block["kind"] == "text" and block["markdown"].startswith("#"))


def _parse(blocks: list[Block], labels: dict[str, str], warnings: list[str]) -> list[list[Node]]:
    """The nodes of each block. All the Markdown goes through pandoc in one call."""

    def link(found: re.Match[str]) -> str:
        identity = f"{found[1]}_{found[2]}"
        if identity not in labels:
            raise InputError(f"The notebook refers to {found[0]} but never shows it. Check the name.")
        return f"[{NOUNS[found[1]]}\u00a0{plain(labels[identity])}](#{identity})"

    def safe(node: Node) -> Node:
        """Show raw HTML as text, and let nothing be fetched or run."""
        if node["t"] in ("RawInline", "RawBlock"):
            return {"t": "Str", "c": node["c"][1]} if node["t"] == "RawInline" else _pandoc.para(node["c"][1].strip())
        if node["t"] == "Image":
            warnings.append(f"The picture {node['c'][2][0][:60]} is left out. Display it from a code cell.")
        elif node["t"] != "Link" or re.match(r"https?://|mailto:", node["c"][2][0]) or node["c"][2][0][1:] in labels:
            return node
        return {"t": "Span", "c": [_pandoc.NO_ATTRIBUTES, node["c"][1]]}

    def nodes(block: Block) -> list[Node]:
        if block["kind"] == "solution":
            inner = [node for child in block["blocks"] for node in nodes(child)]
            return [{"t": "Div", "c": [["", ["solution"], [["title", block["title"]]]], inner]}]
        if block["kind"] == "text":
            return next(chunks)
        if block["kind"] == "note":
            return [{"t": "Div", "c": [["", ["note"], []], next(chunks)]}]
        if block["kind"] in ("code", "output"):
            return [
                {"t": "CodeBlock", "c": [["", ["python" if block["kind"] == "code" else "text"], []], block["text"]]}
            ]
        return [{"t": "Item", "block": block}]

    flat = [child for block in blocks for child in block.get("blocks", [block])]
    sources = [REFERENCE.sub(link, block["markdown"]) for block in flat if block["kind"] in ("text", "note")]
    text = "".join(f"{source}\n\n{_BREAK}\n\n" for source in sources)
    split: list[list[Node]] = [[]]
    for node in json.loads(_pandoc.run(text, "-f", _pandoc.MARKDOWN, "-t", "json"))["blocks"]:
        if node["t"] == "RawBlock" and node["c"][1].strip() == _BREAK:
            split.append([])
        else:
            split[-1] += _pandoc.walk([node], safe)
    if len(split) != len(sources) + 1:
        raise InputError(
            "Some Markdown in the notebook opens a code fence or an HTML tag and never closes it. Close it."
        )
    chunks = iter(split)
    return [nodes(block) for block in blocks]


def _number_headings(document: Document) -> None:
    """Make the highest headings level 1, and give each its number and an identifier."""
    headings = [node["c"] for node in document.body if node["t"] == "Header"]
    top = min((heading[0] for heading in headings), default=1)
    counts: list[int] = []
    for heading in headings:
        level = min(heading[0] - top + 1, len(counts) + 1)  # tagged PDF allows no skipped level
        counts = [*counts, 0][:level]
        counts[-1] += 1
        number = ".".join(filter(None, [document.title["appendix"], *map(str, counts)]))
        heading[:2] = level, [f"section_{'_'.join(map(str, counts))}", [], [["number", number]]]
