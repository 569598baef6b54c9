"""An executed notebook as one document: a pandoc tree whose figures, tables and equations are still data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._common import _blocks
from waterrisk.report._common._blocks import NOUNS, REFERENCE, Block
from waterrisk.report._render import _cells, _markdown, _pandoc, _tex
from waterrisk.report._render._pandoc import Node
from waterrisk.report.words import _one_line, plain

_UNTITLED = dict.fromkeys(("site", "author", "date", "organisation", "appendix", "draft", "logo"), "") | {"paper": "a4"}
_CITED_EQUATIONS = re.compile(r"\bEquation \d+\b|\bEquations \d+((, | and | to )\d+)+\b")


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
    beside_tables: bool = True  # whether its folder holds the CSV files
    cells: dict[str, list[Node]] = field(default_factory=dict)  # the nodes of the body, by the cell that made them
    cautions: list[list[str]] = field(default_factory=list)  # the name and plain text of each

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
    heading, blocks = _cells.blocks(notebook, edition, warnings)
    titles = [block for block in blocks if block["kind"] == "title"]
    document = Document(titles[-1] if titles else _UNTITLED | {"title": _one_line(heading or "Report")})
    document.warnings = warnings
    front, figure, body = [], [], []
    cautions: dict[str, str] = {}  # the name of each text
    for block in blocks:
        if block["kind"] == "results":
            document.results |= block["values"]
        if "data" in block:
            if block["name"] in document.tables:
                raise InputError(f"The notebook has two tables called {block['name']}. Rename one.")
            document.tables[block["name"]] = block
        if block["kind"] == "caution":
            cautions[block["markdown"]] = block["name"]
            block = block | {"kind": "note", "markdown": _blocks.cautions([block["markdown"]])}
        if block["kind"] == "summary":
            document.summary = block
            front += [block, {"kind": "text", "markdown": block["markdown"]}]
            if block.get("check"):  # as release 0.1.0 stored it
                cautions[block["check"]] = "example_values"
        elif block.get("id") == "fig_summary":
            figure.append(block)
        elif _cells.is_seen(block):
            body.append(block)
    front += [{"kind": "note", "markdown": _blocks.cautions(cautions)}] * bool(cautions) + figure
    if titles:
        _number_equations(body, document.title["appendix"])
    alone = [{"kind": "text", "markdown": " ".join(text.split("\n"))} for text in cautions]
    parsed = iter(_parse(front + body + alone, _labels(front + body), warnings))
    document.front = [node for _ in front for node in next(parsed)]
    for block in body:
        nodes = next(parsed)
        document.body += nodes
        document.cells.setdefault(block["place"], []).extend(nodes)
    document.cautions = [[name, _pandoc.text_of(next(parsed)).replace("\u00a0", " ")] for name in cautions.values()]
    _record_cautions(document)
    _number_headings(document)
    return document


def _record_cautions(document: Document) -> None:
    """Add the table and the count, unless the notebook has taken their name for something of its own."""
    table = {
        "caption": "Doubts that could change a decision, as listed on the first page.",
        "data": {"columns": ["name", "text"], "rows": document.cautions},
        "dictionary": [["name", "Name", "", "The caution's fixed name"], ["text", "Text", "", "What the report says"]],
    }
    document.tables.setdefault("cautions", table)
    document.results.setdefault("cautions", len(document.cautions))


def _number_equations(blocks: list[Block], appendix: str) -> None:
    """Number the equations that are printed, so that one left out of this edition or run leaves no gap."""
    for number, block in enumerate((block for block in blocks if block["kind"] == "equation"), 1):
        block["label"] = f"{appendix}-{number}" if appendix else str(number)


def _labels(blocks: list[Block]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for block in (child for each in blocks for child in each.get("blocks", [each]) if "id" in child):
        if block["id"] in labels:
            raise InputError(f"The notebook has two {block['kind']}s called {block['name']}. Rename one.")
        labels[block["id"]] = block["label"]
    return labels


def _parse(blocks: list[Block], labels: dict[str, str], warnings: list[str]) -> list[list[Node]]:
    """The nodes of each block."""

    def linked(block: Block) -> str:
        def link(found: re.Match[str]) -> str:
            identity = f"{found[1]}_{found[2]}"
            if identity not in labels:
                where = block.get("place", "the first page").capitalize()
                raise InputError(f"{where} refers to {found[0]} but never shows it. Check the name.")
            return f"[{NOUNS[found[1]]}\u00a0{plain(labels[identity])}](#{identity})"

        return REFERENCE.sub(link, _CITED_EQUATIONS.sub(link_equations, block["markdown"]))

    def link_equations(found: re.Match[str]) -> str:
        """Link "Equation 2" to the equation tagged 2 in a Markdown cell, under the number that it is printed with."""
        if all(f"eq_{tag}" in labels for tag in re.findall(r"\d+", found[0])):
            return re.sub(
                r"(Equation )?(\d+)",
                lambda cited: f"[{cited[1] or ''}{plain(labels[f'eq_{cited[2]}'])}](#eq_{cited[2]})".replace(
                    " ", "\u00a0"
                ),
                found[0],
            )
        return found[0]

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
        return [{"t": "Item", "block": block | {"tex": _tex.modern(block["tex"])} if "tex" in block else block}]

    flat = [child for block in blocks for child in block.get("blocks", [block])]
    sources = [(block.get("place", ""), linked(block)) for block in flat if block["kind"] in ("text", "note")]
    chunks = iter(_markdown.parse(sources, labels, warnings))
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
