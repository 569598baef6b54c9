"""How blocks look in JupyterLab. Each output carries its block, for the exporter, and a twin that Jupyter can show."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from waterrisk.report._common._blocks import MIME, NOUNS, REFERENCE, Block, cautions, safe_html, table_html
from waterrisk.report.words import plain

Bundle = dict[str, Any]


def bundles(block: Block, labels: Mapping[str, str]) -> list[Bundle]:
    """The outputs that show a block. `labels` numbers the figures, tables and equations seen so far."""
    kind = block["kind"]
    if kind == "figure":
        image: Bundle = {MIME: {key: value for key, value in block.items() if key not in ("svg", "png")}}
        image |= {"image/svg+xml": block["svg"], "image/png": block["png"]}
        return [image, {MIME: {"kind": "twin"}, "text/html": _caption("fig", block)}]
    if kind == "table":
        return [{MIME: block, "text/html": _caption("tab", block) + table_html(block["view"])}]
    if kind == "equation":
        markdown = f"$$ {block['tex']} \\tag{{{block['label']}}} $$"
    elif kind == "title":
        details = [block[key] for key in ("site", "organisation", "author", "date") if block[key]]
        markdown = f"**{plain(block['title'])}**\n\n{' · '.join(map(plain, details))}"
    elif kind == "caution" and block["here"]:
        markdown = _quoted(cautions([block["markdown"]]))
    elif kind == "text":
        markdown = block["markdown"]
    elif kind == "output":
        folded = f"<details><summary>What the solution prints</summary><pre>{escape(block['text'])}</pre></details>"
        return [{MIME: block, "text/html": folded}]
    else:
        return [{MIME: block, "text/html": ""}]
    return [_with_markdown(block, markdown, labels)]


def summary(block: Block, doubts: Iterable[str], labels: Mapping[str, str]) -> Bundle:
    """The output that shows the summary, with the cautions raised so far."""
    tiles = "".join(f"- {plain(label)}: **{plain(value)}**\n" for label, value in block["key"])
    headline = f"**{plain(block['headline'])}**" if block["headline"] else ""
    markdown = f"## Summary\n\n{headline}\n\n{tiles}\n{block['markdown']}\n\n{_quoted(cautions(doubts))}"
    return _with_markdown(block, markdown, labels)


def placeholder(text: str) -> Bundle:
    """An output that only Jupyter shows."""
    return {MIME: {"kind": "twin"}, "text/html": f"<em>{text}</em>" if text else ""}


def _with_markdown(block: Block, markdown: str, labels: Mapping[str, str]) -> Bundle:
    markdown = REFERENCE.sub(lambda found: f"{NOUNS[found[1]]} {labels.get(f'{found[1]}_{found[2]}', '?')}", markdown)
    return {MIME: block, "text/markdown": markdown.replace("&#36;", "<span>&#36;</span>")}


def _caption(kind: str, block: Block) -> str:
    return f"<p><strong>{NOUNS[kind]} {block['label']}.</strong> {safe_html(block['caption'])}</p>"


def _quoted(markdown: str) -> str:
    return "\n".join(f"> {line}" for line in markdown.splitlines())
