"""How blocks look in JupyterLab. Each output carries its block, for the exporter, and a twin that Jupyter can show."""

from collections.abc import Mapping
from typing import Any

from waterrisk.report._common._blocks import MIME, NOUNS, REFERENCE, Block, safe_html, table_html
from waterrisk.report.words import plain

Bundle = dict[str, Any]


def bundles(block: Block, labels: Mapping[str, str]) -> list[Bundle]:
    """The outputs that show a block. `labels` numbers the figures, tables and equations seen so far."""
    kind = block["kind"]
    if kind == "figure":
        image = {MIME: {key: value for key, value in block.items() if key != "svg"}, "image/svg+xml": block["svg"]}
        return [image, {MIME: {"kind": "twin"}, "text/html": _caption("fig", block)}]
    if kind == "table":
        return [{MIME: block, "text/html": _caption("tab", block) + table_html(block["view"])}]
    if kind == "equation":
        markdown = f"$$ {block['tex']} \\tag{{{block['label']}}} $$"
    elif kind == "title":
        details = [block[key] for key in ("site", "organisation", "author", "date") if block[key]]
        markdown = f"**{plain(block['title'])}**\n\n{' · '.join(map(plain, details))}"
    elif kind == "summary":
        tiles = "".join(f"- {plain(label)}: **{plain(value)}**\n" for label, value in block["key"])
        headline = f"**{plain(block['headline'])}**" if block["headline"] else ""
        markdown = f"## Summary\n\n{headline}\n\n{tiles}\n{block['markdown']}\n\n{_quoted(block['check'])}"
    elif kind in ("text", "note"):
        markdown = _quoted(block["markdown"]) if kind == "note" else block["markdown"]
    else:
        return [{MIME: block, "text/html": ""}]
    markdown = REFERENCE.sub(lambda found: f"{NOUNS[found[1]]} {labels.get(f'{found[1]}_{found[2]}', '?')}", markdown)
    return [{MIME: block, "text/markdown": markdown.replace("&#36;", "<span>&#36;</span>")}]


def placeholder(text: str) -> Bundle:
    """An output that only Jupyter shows."""
    return {MIME: {"kind": "twin"}, "text/html": f"<em>{text}</em>" if text else ""}


def _caption(kind: str, block: Block) -> str:
    return f"<p><strong>{NOUNS[kind]} {block['label']}.</strong> {safe_html(block['caption'])}</p>"


def _quoted(markdown: str) -> str:
    return "\n".join(f"> {line}" for line in markdown.splitlines())
