"""Markdown, and any HTML in it, as pandoc's nodes. Nothing in the result can fetch or run anything."""

import json
import re
from collections.abc import Collection, Sequence

from waterrisk.checks import InputError
from waterrisk.report._render import _pandoc, _tex
from waterrisk.report._render._pandoc import NO_ATTRIBUTES, Node

_BREAK = "<!-- next block -->"


def parse(sources: Sequence[tuple[str, str]], labels: Collection[str], warnings: list[str]) -> list[list[Node]]:
    """The nodes of each (place, Markdown), through one call of pandoc. Links may lead to `labels`."""
    text = "".join(f"{_tex.delimited(source)}\n\n{_BREAK}\n\n" for _, source in sources)
    split: list[list[Node]] = [[]]
    for node in _read(text, _pandoc.MARKDOWN):
        if node["t"] == "RawBlock" and node["c"][1].strip() == _BREAK:
            split.append([])
        else:
            split[-1].append(node)
    if len(split) != len(sources) + 1:  # one of them never closes a code fence or a tag, and has swallowed others
        split = [_read(_tex.delimited(source), _pandoc.MARKDOWN) for _, source in sources]
    return [
        _safe(_without_html(nodes), place, labels, warnings) for (place, _), nodes in zip(sources, split, strict=False)
    ]


def _read(text: str, form: str) -> list[Node]:
    try:
        return list(json.loads(_pandoc.run(text, "--sandbox", "--quiet", "-f", form, "-t", "json"))["blocks"])
    except RecursionError:
        raise InputError("Some text in the notebook is nested too deeply to print. Simplify it.") from None


def _without_html(nodes: list[Node]) -> list[Node]:
    """Nodes with their raw HTML read as a browser would, by way of a page that holds it in context."""
    if not re.search(r'"t": "Raw(Inline|Block)"', json.dumps(nodes)):
        return nodes
    kept: list[Node] = []

    def set_aside(node: Node) -> Node:
        if node["t"] not in ("Math", "CodeBlock"):
            return node
        kept.append(node)
        mark = {"t": "Code", "c": [["", ["kept"], []], str(len(kept) - 1)]}
        return mark if node["t"] == "Math" else {"t": "Para", "c": [mark]}

    def restore(node: Node) -> Node:
        if node["t"] == "Code" and node["c"][0][1] == ["kept"] and node["c"][1] in map(str, range(len(kept))):
            return kept[int(node["c"][1])]
        return node["c"][0] if node["t"] == "Para" and [each["t"] for each in node["c"]] == ["CodeBlock"] else node

    page = _pandoc.write(_pandoc.walk(nodes, set_aside), "-t", "html5", "--syntax-highlighting=none").decode("utf-8")
    page = re.sub(r"(?is)<(iframe|script|style)\b.*?(</\1>|\Z)", "", page)
    return _pandoc.walk(_read(page, "html-native_divs-native_spans"), restore)


def _safe(nodes: list[Node], place: str, labels: Collection[str], warnings: list[str]) -> list[Node]:
    def safe(node: Node) -> Node | list[Node]:
        kind, content = node["t"], node.get("c", [])
        if kind == "Math":
            return {"t": "Math", "c": [content[0], _tex.modern(content[1])]}
        if kind == "Image":
            warnings.append(f"{place}: the picture {content[2][0][:60]} is left out. Attach it to the cell.")
            return content[1]
        if kind == "Link":
            target = content[2][0]
            allowed = re.match(r"https?://|mailto:", target) or (target[:1] == "#" and target[1:] in labels)
            return {"t": "Link", "c": [NO_ATTRIBUTES, content[1], [target, ""]]} if allowed else content[1]
        if kind in ("Span", "Div"):
            return content[1]
        if kind == "Figure":
            return content[2] + content[1][1]
        if kind in ("RawInline", "RawBlock", "Note"):
            return []
        return node

    def bold(node: Node) -> Node:
        return {"t": "Para", "c": [{"t": "Strong", "c": node["c"][2]}]} if node["t"] == "Header" else node

    # Only a heading that stands by itself has a place among the sections.
    cleaned = [node for node in _pandoc.walk(_bare(nodes), safe) if node["t"] != "Header" or node["c"][2]]
    return [node if node["t"] == "Header" else _pandoc.walk([node], bold)[0] for node in cleaned]


def _bare(tree: list) -> list:
    """A tree with no attributes but a code block's language. HTML's can hold scripts."""
    match tree:
        case [str(), list() as classes, list()]:
            return ["", [name for name in classes[:1] if name.isalnum()], []]
    return [
        _bare(item)
        if isinstance(item, list)
        else item | {"c": _bare(item["c"])}
        if isinstance(item, dict) and isinstance(item.get("c"), list)
        else item
        for item in tree
    ]
