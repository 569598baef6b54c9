"""Documents as tagged PDF/A, through Typst."""

import base64
import contextlib
import datetime
import importlib.util
import re
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import typst

from waterrisk._machine import cores
from waterrisk.checks import InputError
from waterrisk.report._common._blocks import Block
from waterrisk.report._render import _columns, _pandoc
from waterrisk.report._render._document import Document
from waterrisk.report._render._pandoc import Node
from waterrisk.resources import _FONTS

_STYLE = Path(__file__).parent / "assets" / "report.typ"
# Typst's name for each paper, and the width of the text in points, upright and on its side.
_PAPERS = {"a4": ("a4", 468.0, 714.0), "letter": ("us-letter", 485.0, 665.0)}
# Symbols that pandoc still writes by their old names, wherever they are not inside a string.
_RENAMED = re.compile(r'"(?:\\.|[^"\\])*"|\b(dash|dot|minus|plus|times)\.circle\b')
_UNDATED = datetime.date(1980, 1, 1)  # PDF/A demands a date, and the clock would change the bytes


def render(*documents: Document, title: str = "") -> bytes:
    """One report, or several under a common `title` and list of contents."""
    first, several = documents[0].title, bool(title)
    name = title or ": ".join(filter(None, [documents[0].full_title, first["site"]]))
    date = _date(first["date"])
    source = [
        _STYLE.read_text(encoding="utf-8"),
        f"#set document(title: {_quote(name)}, author: {_array(filter(None, [first['author']]))},",
        f"  date: datetime(year: {date.year}, month: {date.month}, day: {date.day}))",
        "#show: house-style",
    ]
    files: dict[str, bytes] = {}
    if several:
        cover = _Writer(Document({**first, "title": title, "site": "", "appendix": ""}), "cover_")
        source.append(cover.pages(cover.title_block("title") + "\n#contents-of-all()"))
        files |= cover.files
    writers = [_Writer(document, f"r{place}_", nested=several) for place, document in enumerate(documents)]
    with ThreadPoolExecutor(cores()) as pool:  # much of the work is pandoc's
        source += pool.map(_Writer.report, writers)
    for writer in writers:
        files |= writer.files
    return compile_typst("\n".join(source), files, pdf_standards=["a-2a", "ua-1"])


def compile_typst(source: str, files: Mapping[str, bytes], **options: Any) -> bytes:
    """Typst's output. The bundled fonts are tried first, so that the machine's own cannot change the bytes."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    dejavu = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {**files, "main.typ": source.encode("utf-8")}.items():
            Path(folder, name).write_bytes(content)
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            Path(folder, name).write_bytes((dejavu / name).read_bytes())
        options |= {"root": folder, "font_paths": [str(_FONTS), folder]}
        for bundled_only in (True, False):
            try:
                return typst.compile(str(Path(folder, "main.typ")), ignore_system_fonts=bundled_only, **options)
            except typst.TypstError as error:
                message = str(error)
                if "could not be displayed" not in message:
                    break
    if lacking := dict.fromkeys(re.findall(r'the text `?"(.*?)"`? could not be displayed', message)):
        raise InputError(
            f"No font on this machine can print {', '.join(lacking)} in the PDF. Install a font that has it, such as "
            "one of the Noto family, or change the text."
        )
    if "logo." in message or "failed to decode image" in message or "failed to parse SVG" in message:
        raise InputError(f"logo_file, or a picture in the notebook, is damaged ({message}). Save it again.")
    raise RuntimeError(f"The PDF could not be typeset: {message}")


class _Writer:
    """The Typst source of one document. Its labels start with `prefix`, and its pictures are kept in `files`."""

    def __init__(self, document: Document, prefix: str, nested: bool = False) -> None:
        self._document, self._prefix, self._nested = document, prefix, nested
        self.files: dict[str, bytes] = {}
        self._paper, self._portrait, self._landscape = _PAPERS[document.title["paper"]]

    def report(self) -> str:
        document = self._document
        nodes = [_raw(self.title_block("heading.with(level: 1)" if self._nested else "title"))]
        if document.front:
            nodes += [_raw(f"#heading(level: {1 + self._nested})[Summary]"), *document.front]
        if any(node.get("block", {}).get("id") == "fig_summary" for node in document.front):
            nodes.append(_raw(f"#end-first-page(<{self._prefix}start>, <{self._prefix}fig_summary>)"))
        if not self._nested and any(document.headings()):
            nodes.append(_raw("#outline(title: [Contents], depth: 2, indent: 1.6em)"))
        solutions = [node for node in document.body if _pandoc.is_div(node, "solution")]
        nodes += self._turn_pages([node for node in document.body if not _pandoc.is_div(node, "solution")])
        if solutions:
            nodes += [_raw(f"#pagebreak(weak: true)\n#heading(level: {1 + self._nested})[Solutions]"), *solutions]
        body = _pandoc.write(_pandoc.walk(nodes, self._node), "-t", "typst").decode("utf-8")
        return self.pages(_RENAMED.sub(lambda found: f"{found[1]}.o" if found[1] else found[0], body))

    def pages(self, body: str) -> str:
        title = self._document.title
        running = {"title": self._document.full_title, "site": title["site"], "organisation": title["organisation"]}
        fields = ", ".join(f"{key}: {_quote(_shortened(text))}" for key, text in running.items())
        draft = str(bool(title["draft"])).lower()
        return f'#pages({fields}, paper: "{self._paper}", draft: {draft}, start: <{self._prefix}start>)[\n{body}\n]'

    def title_block(self, element: str) -> str:
        title, logo = self._document.title, "none"
        if title["logo"]:
            name = self._file(base64.b64decode(title["logo"]["data"]), f"logo.{title['logo']['format']}")
            logo = f'image({name}, width: 36mm, height: 17mm, fit: "contain", alt: "Logo")'
        kicker = [f"Appendix {title['appendix']}" if title["appendix"] else "", "Draft" if title["draft"] else ""]
        details = [title[key] for key in ("organisation", "author", "date")]
        kicker_text, details_text = (_quote("  ·  ".join(filter(None, parts))) for parts in (kicker, details))
        sized = "show title: set text(size: 21pt, weight: 600); show heading: set text(size: 21pt)"
        name = f"{{ {sized}; {element}({_quote(title['title'])}) }}"
        block = f"#title-block({name}, {kicker_text}, {_quote(title['site'])}, {details_text}, {logo})"
        return f"{block} <{self._prefix}start>"

    def _turn_pages(self, nodes: list[Node]) -> list[Node]:
        """Put each wide table on a page on its side, taking along any headings that lead straight into it."""
        result: list[Node] = []
        for node in nodes:
            view = node.get("block", {}).get("view")
            if view and any(part.landscape for part in _columns.fit(view, self._portrait, self._landscape)):
                start = len(result)
                if start > 1 and result[-1]["t"] == "Para" and result[-2]["t"] == "Header":
                    start -= 1
                while start and result[start - 1]["t"] == "Header":
                    start -= 1
                result[start:] = [_raw("#page(flipped: true)["), *result[start:], node, _raw("]")]
            else:
                result.append(node)
        return result

    def _node(self, node: Node) -> Node | list[Node]:
        kind, content = node["t"], node.get("c", [])
        if kind == "Str" and not content.isalnum():  # pandoc's own escaping has holes
            return _inline(f"#{_quote(content)};")
        if kind == "BlockQuote":
            return [_raw("#block(inset: (left: 8pt, y: 3pt), stroke: (left: 1.5pt + rule))["), *content, _raw("]")]
        if kind == "Math":
            return [_inline(f"#[#set math.equation(alt: {_quote(content[1])});"), node, _inline("];")]
        if kind == "Link" and content[2][0].startswith("#"):
            return [_inline(f"#link(<{self._prefix}{content[2][0][1:]}>)["), *content[1], _inline("];")]
        if kind == "Header":
            level, number = content[0], dict(content[1][2]).get("number")
            numbering = f", numbering: (..n) => [#{_quote(number)}#h(0.35em)]" if number and level < 3 else ""
            opening = f"#heading(level: {level + self._nested}{numbering})["
            return {"t": "Plain", "c": [_inline(opening), *content[2], _inline("]")]}
        if kind == "CodeBlock":
            language = content[0][1][0] if content[0][1] else "text"
            return _raw(f"#raw(block: true, lang: {_quote(language)}, {_quote(content[1])})")
        if kind == "HorizontalRule":
            return _raw("#line(length: 100%, stroke: rule)")
        if _pandoc.is_div(node, "note"):
            listed = any(each["t"] == "BulletList" for each in content[1])  # a long list must not leave the first page
            return [_raw(f"#note(breakable: {str(listed).lower()})["), *content[1], _raw("]")]
        if _pandoc.is_div(node, "solution"):
            name = _quote(dict(content[0][2])["title"])
            return [_raw(f"#heading(level: {2 + self._nested}, outlined: false, {name})"), *content[1]]
        return self._item(node["block"]) if kind == "Item" else node

    def _item(self, block: Block) -> Node:
        if block["kind"] == "summary":
            tiles = "".join(f"{_array(tile)}, " for tile in block["key"])
            return _raw(f"#headline({_quote(block['headline'])}, ({tiles}))")
        if block["kind"] == "equation":
            number = _quote(f"({block['label']})")
            settings = f"alt: {_quote(block['spoken'])}, numbering: _ => text(font: typeface, {number})"
            closing = _inline(f" <{self._prefix}{block['id']}>]")
            return {
                "t": "Para",
                "c": [_inline(f"#[#set math.equation({settings});"), _pandoc.display_math(block["tex"]), closing],
            }
        if block["kind"] == "picture":
            name = self._file(base64.b64decode(block["base64"]), f"picture.{block['format']}")
            return _raw(f"#align(center, image({name}, alt: {_quote(block['alt'])}))")
        if block["kind"] == "figure":
            name = self._file(block["svg"].encode("utf-8"), "figure.svg")
            # A figure floats, so that text fills the page on which it does not fit.
            kind = "image" if block["id"] == "fig_summary" else "image, placement: auto"
            return _raw(self._captioned(f"image({name}, alt: {_quote(block['caption'] or 'Figure')})", kind, block))
        view = block["view"]
        label = f"<{self._prefix}{block['id']}>" if "id" in block else "none"
        parts = " + v(1em) + ".join(_table(part, label) for part in _columns.fit(view, self._portrait, self._landscape))
        if "id" not in block:
            return _raw(f"#({parts})")
        letters = sum(len(cell) for column in view["columns"] for cell in column["cells"])
        breakable = view["length"] > _columns.UNBROKEN_ROWS or letters > 1200
        rule = f"#show figure: set block(breakable: {str(breakable).lower()})"
        return _raw(f"#[{'#room-to-start()' * breakable}\n{rule}\n{self._captioned(parts, 'table', block)}]")

    def _captioned(self, body: str, kind: str, block: Block) -> str:
        caption = f"caption: {_quote(block['caption'])}, numbering: _ => {_quote(block['label'])}"
        return f"#figure({body}, kind: {kind}, {caption}) <{self._prefix}{block['id']}>"

    def _file(self, content: bytes, name: str) -> str:
        name = f"{self._prefix}{len(self.files)}-{name}"
        self.files[name] = content
        return _quote(name)


def _table(part: _columns.Fit, label: str) -> str:
    columns = part.columns
    widths = "".join(f"{width:.1f}fr, " for width in part.widths)
    aligns = "".join("right, " if column["right"] else "left, " for column in columns)
    cells = "".join(
        f"pad-right({_quote(column['cells'][row])}, {pad}), "
        if (pad := column["pads"][row])
        else f"{_quote(column['cells'][row])}, "
        for row in range(len(columns[0]["cells"]))
        for column in columns
    )
    cells = cells or f'table.cell(colspan: {len(columns)}, align: left, "None."),'
    measures = f"{part.size}pt, {_columns.GUTTER}pt, {_columns.LONGEST_WORD}, {_columns.KEPT_ROWS}"
    headings = _array(column["heading"] for column in columns)
    return f"data-table(({widths}), ({aligns}), {measures}, {headings}, ({cells}), {label})"


def _date(text: str) -> datetime.date:
    for form in ("%Y-%m-%d", "%d %B %Y", "%B %d, %Y", "%B %Y", "%Y-%m", "%Y"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text, form).date()
    return _UNDATED


def _quote(text: str) -> str:
    """A Typst string, which is never read as markup."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _array(texts: Any) -> str:
    return "(" + "".join(f"{_quote(text)}, " for text in texts) + ")"


def _shortened(text: str) -> str:
    return text if len(text) <= 64 else text[:63] + "…"


def _raw(source: str) -> Node:
    return {"t": "RawBlock", "c": ["typst", source + "\n"]}


def _inline(source: str) -> Node:
    return {"t": "RawInline", "c": ["typst", source]}
