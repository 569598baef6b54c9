"""A document as one HTML file that needs no network and runs no script."""

import base64
from html import escape
from pathlib import Path

from waterrisk.report._common._blocks import Block, safe_html, table_html
from waterrisk.report._render import _pandoc
from waterrisk.report._render._document import Document
from waterrisk.report._render._pandoc import Node
from waterrisk.resources import _FONTS

_STYLE = Path(__file__).parent / "assets" / "report.css"


def render(document: Document) -> bytes:
    nodes = [_raw('<h2 id="summary">Summary</h2>'), *document.front] if document.front else []
    nodes += [_raw(_contents(document)), *document.body]
    body = _pandoc.write(
        _pandoc.walk(nodes, lambda node: _node(node, document.beside_tables)), "-t", "html5", "--mathml"
    ).decode("utf-8")
    name = ": ".join(filter(None, [document.full_title, document.title["site"]]))
    return page(name, f"{_title_block(document.title)}\n<main>\n{body}</main>", "report")


def page(title: str, body: str, layout: str = "") -> bytes:
    """A whole page in the house style. `layout` is a class of the style sheet."""
    style = _STYLE.read_text(encoding="utf-8")
    if "<math" in body:  # browsers' own maths fonts are poor
        font = base64.b64encode((_FONTS / "STIXTwoMath.woff2").read_bytes()).decode()
        style += f'@font-face {{ font-family: "STIX Two Math"; src: url(data:font/woff2;base64,{font}); }}\n'
    head = '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">'
    return (
        f'<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n{head}\n<title>{escape(title)}</title>\n'
        f'<style>\n{style}</style>\n</head>\n<body class="{layout}">\n{body}\n</body>\n</html>\n'
    ).encode()


def headline(summary: Block) -> str:
    """The summary's one-sentence answer and its key values."""
    keys = [map(safe_html, pair) for pair in summary["key"]]
    tiles = "".join(f"<div><strong>{value}</strong> {label}</div>\n" for label, value in keys)
    return f'<p class="headline">{safe_html(summary["headline"])}</p>\n<div class="tiles">{tiles}</div>'


def _title_block(title: Block) -> str:
    details = " · ".join(title[key] for key in ("organisation", "author", "date") if title[key])
    kicker = f'<p class="kicker">Appendix {title["appendix"]}</p>' if title["appendix"] else ""
    logo = f'<img alt="Logo" src="{_address(title["logo"]["format"], title["logo"]["data"])}">' if title["logo"] else ""
    draft = '<div class="draft">DRAFT</div>\n' if title["draft"] else ""
    return (
        f"{draft}<header><div>{kicker}<h1>{escape(title['title'])}</h1>\n"
        f'<p class="site">{escape(title["site"])}</p>\n<p class="details">{escape(details)}</p></div>{logo}</header>'
    )


def _contents(document: Document) -> str:
    entries = ['<li><a href="#summary">Summary</a></li>'] if document.front else []
    entries += [
        f'<li class="level-{level}"><a href="#{identity}">{_number(number)}{escape(_pandoc.text_of(inlines))}</a></li>'
        for level, identity, number, inlines in document.headings()
    ]
    listed = "\n".join(entries)
    return f'<nav aria-label="Contents"><h2>Contents</h2><ol>\n{listed}\n</ol></nav>' if entries else ""


def _node(node: Node, beside_tables: bool) -> Node | list[Node]:
    if node["t"] == "Str" and "/" in node["c"]:
        return {"t": "RawInline", "c": ["html", safe_html(node["c"])]}
    if node["t"] == "Header":
        level, (identity, _, attributes), inlines = node["c"]
        number = dict(attributes).get("number")
        numbered = [{"t": "RawInline", "c": ["html", _number(number)]}] if number and level < 3 else []
        return {"t": "Header", "c": [level + 1, [identity, [], []], numbered + inlines]}
    if _pandoc.is_div(node, "solution"):
        name = dict(node["c"][0][2])["title"]
        return [_raw(f"<details><summary>{name}</summary>"), *node["c"][1], _raw("</details>")]
    if node["t"] == "Table":
        return [_raw('<div class="scroll">'), node, _raw("</div>")]
    return _item(node["block"], beside_tables) if node["t"] == "Item" else node


def _item(block: Block, beside_tables: bool) -> Node | list[Node]:
    if block["kind"] == "summary":
        return _raw(headline(block))
    if block["kind"] == "picture":
        address = _address(block["format"], block["base64"])
        return _raw(f'<p><img class="picture" alt="{escape(block["alt"])}" src="{address}"></p>')
    if block["kind"] == "equation":
        return [
            _raw(f'<div class="equation" id="{block["id"]}"><div class="scroll">'),
            {"t": "Plain", "c": [_pandoc.display_math(block["tex"])]},
            _raw(f"</div><span>({block['label']})</span></div>"),
        ]
    if block["kind"] == "figure":
        address = _address("svg", base64.b64encode(block["svg"].encode()).decode())
        image = f'<img alt="{escape(block["caption"])}" src="{address}">'
        return _raw(f'<figure id="{block["id"]}">{image}\n{_caption("Figure", block)}</figure>')
    table = f'<div class="scroll" tabindex="0">{table_html(block["view"])}</div>'
    if "id" not in block:
        return _raw(table)
    link = f' <a class="data" href="tables/{block["name"]}.csv">CSV</a>' if beside_tables else ""
    return _raw(f'<figure id="{block["id"]}">{_caption("Table", block, link)}\n{table}</figure>')


def _caption(noun: str, block: Block, link: str = "") -> str:
    return f"<figcaption><strong>{noun} {block['label']}.</strong> {safe_html(block['caption'])}{link}</figcaption>"


def _number(number: str) -> str:
    return f'<span class="number">{number}</span> '


def _address(form: str, encoded: str) -> str:
    return f"data:image/{'svg+xml' if form == 'svg' else form};base64,{escape(encoded)}"


def _raw(html: str) -> Node:
    return {"t": "RawBlock", "c": ["html", html]}
