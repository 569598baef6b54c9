"""A document for Word, with real headings, tables and equations, so that it can be pasted into a plan."""

import base64
import io
import re
import zipfile
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from waterrisk.report._common._blocks import Block
from waterrisk.report._render import _columns, _pandoc, _pdf
from waterrisk.report._render._document import Document
from waterrisk.report._render._pandoc import NO_ATTRIBUTES, Node

_PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}  # mm
_MARGIN = 22.4  # mm
_TEXT_WIDTH = 468.0  # points
_ACCENT = RGBColor(0x0B, 0x4F, 0x7C)
_HEADING_SIZES = {"Title": 21, "Subtitle": 13, "Heading 1": 14, "Heading 2": 12, "Heading 3": 11}
_TABLE_STYLES = dict(zip(_columns.SIZES, ("Table Text", "Small Table Text"), strict=True))
_W = nsdecls("w")


def render(document: Document) -> bytes:
    title = document.title
    nodes = [_styled("Title", document.full_title), _styled("Subtitle", title["site"])]
    nodes += [_pandoc.para(" · ".join(title[key] for key in ("organisation", "author", "date") if title[key]))]
    if title["logo"]:
        nodes.insert(0, _image(title["logo"]["format"], base64.b64decode(title["logo"]["data"]), "Logo", height="15mm"))
    if document.front:
        nodes += [_heading(1, "Summary"), *document.front]
    solutions = [node for node in document.body if _pandoc.is_div(node, "solution")]
    nodes += [node for node in document.body if node not in solutions]
    nodes += [_heading(1, "Solutions"), *solutions] if solutions else []
    word = docx.Document(io.BytesIO(_pandoc.write(_pandoc.walk(nodes, _node), "-t", "docx", "-o", "-")))
    _set_styles(word)
    _set_tables(word)
    _set_page(word, document)
    word.core_properties.title, word.core_properties.author = document.full_title[:255], title["author"][:255]
    buffer = io.BytesIO()
    word.save(buffer)
    return _undated(buffer)


def _node(node: Node) -> Node | list[Node]:
    if node["t"] == "Header":
        level, attributes, inlines = node["c"]
        number = dict(attributes[2]).get("number")
        return {"t": "Header", "c": [level, attributes, _text(f"{number}  " if number and level < 3 else "") + inlines]}
    if _pandoc.is_div(node, "solution"):
        return [_heading(2, dict(node["c"][0][2])["title"]), *node["c"][1]]
    if _pandoc.is_div(node, "note"):
        return _in_style("Note", *node["c"][1])
    if node["t"] == "Math":
        return {"t": "Math", "c": [node["c"][0], _portable(node["c"][1])]}
    return _item(node["block"]) if node["t"] == "Item" else node


def _item(block: Block) -> list[Node]:
    if block["kind"] == "summary":
        tiles = [[{"t": "Plain", "c": [*_text(f"{label}: "), _strong(value)]}] for label, value in block["key"]]
        return [{"t": "Para", "c": [_strong(block["headline"])]}, {"t": "BulletList", "c": tiles}]
    if block["kind"] == "equation":
        # Word numbers an equation as its users do, in a table without rules.
        number = {"t": "Span", "c": [[block["id"], [], []], _text(f"({block['label']})")]}
        cells = [{"t": "Plain", "c": [inline]} for inline in (_pandoc.display_math(_portable(block["tex"])), number)]
        return [_grid([("Center", 0.9), ("Right", 0.1)], [], [cells])]
    if block["kind"] == "picture":
        return [_image(block["format"], base64.b64decode(block["base64"]), block["alt"])]
    if block["kind"] == "figure":
        picture = _image("svg", block["svg"].encode(), block["caption"], width="165mm")
        return [_in_style("Captioned Figure", picture), _caption("Image Caption", "Figure", block)]
    parts = _columns.fit(block["view"], _TEXT_WIDTH, _TEXT_WIDTH)
    tables = [node for part in parts for node in (_table(part), _pandoc.para("\u00a0"))]
    return [_caption("Table Caption", "Table", block), *tables] if "id" in block else tables


def _table(part: _columns.Fit) -> Node:
    columns = [
        ("Right" if column["right"] else "Left", width / sum(part.widths))
        for column, width in zip(part.columns, part.widths, strict=True)
    ]
    texts = zip(*([column["heading"], *column["cells"]] for column in part.columns), strict=True)
    head, *rows = ([_styled(_TABLE_STYLES[part.size], text) for text in row] for row in texts)
    return _grid(columns, [head], rows)


def _grid(columns: list[tuple[str, float]], head: list[list[Node]], rows: list[list[Node]]) -> Node:
    """A table, from each column's alignment and share of the width, and the cells of its heading and other rows."""

    def row(cells: list[Node]) -> list[Any]:
        return [NO_ATTRIBUTES, [[NO_ATTRIBUTES, {"t": "AlignDefault"}, 1, 1, [cell]] for cell in cells]]

    layout = [[{"t": f"Align{side}"}, {"t": "ColWidth", "c": share}] for side, share in columns]
    top, body = [NO_ATTRIBUTES, list(map(row, head))], [[NO_ATTRIBUTES, 0, [], list(map(row, rows))]]
    return {"t": "Table", "c": [NO_ATTRIBUTES, [None, []], layout, top, body, [NO_ATTRIBUTES, []]]}


def _portable(tex: str) -> str:
    """TeX that LibreOffice reads as Word does.

    Wide spaces, upright words and stars become text, and braces go round each bracket that has a power or subscript.
    """
    tex = re.sub(r"\\(q?)quad\b", lambda found: r"\text{" + "\u2003" * (1 + len(found[1])) + "}", tex)
    tex = re.sub(r"\\mathrm(?=\{[A-Za-z]+\})", r"\\text", tex)
    tex = re.sub(r"\^(\*|\{\*\})", r"^{\\text{*}}", tex)
    parts, opened = re.split(r"(\\(?:left|right|[Bb]igg?[lr]?)\s*[][()]|[][()])", tex), []
    for place, part in enumerate(parts):
        if part in ("(", "["):
            opened.append(place)
        elif part in (")", "]") and opened:
            start = opened.pop()
            inside = "".join(parts[start:place])
            if parts[place + 1].startswith(("^", "_")) and inside.count("{") == inside.count("}"):
                parts[start], parts[place] = "{" + parts[start], part + "}"
    return "".join(parts)


def _image(form: str, content: bytes, description: str, **size: str) -> Node:
    if form == "svg":  # Word needs a bitmap beside any SVG, and other editors show only the bitmap
        source = '#set page(width: auto, height: auto, margin: 0pt)\n#image("picture.svg")'
        form, content = "png", _pdf.compile_typst(source, {"picture.svg": content}, format="png", ppi=220)
    address = f"data:image/{form};base64,{base64.b64encode(content).decode()}"
    return {"t": "Para", "c": [{"t": "Image", "c": [["", [], list(size.items())], _text(description), [address, ""]]}]}


def _caption(style: str, noun: str, block: Block) -> Node:
    label = {"t": "Span", "c": [[block["id"], [], []], [_strong(f"{noun} {block['label']}.")]]}
    return _in_style(style, {"t": "Para", "c": [label, *_text(f" {block['caption']}")]})


def _heading(level: int, text: str) -> Node:
    return {"t": "Header", "c": [level, NO_ATTRIBUTES, _text(text)]}


def _styled(style: str, text: str) -> Node:
    lines = [node for line in text.split("\n") for node in ({"t": "LineBreak"}, *_text(line or "\u00a0"))]
    return _in_style(style, {"t": "Para", "c": lines[1:]})


def _in_style(style: str, *paragraphs: Node) -> Node:
    return {"t": "Div", "c": [["", [], [["custom-style", style]]], list(paragraphs)]}


def _strong(text: str) -> Node:
    return {"t": "Strong", "c": _text(text)}


def _text(text: str) -> list[Node]:
    return [{"t": "Str", "c": text}]


def _set_styles(word: Any) -> None:
    """The house style, set on Word's named styles so that a plan's own template can override it."""
    styles = {style.name: style for style in word.styles}
    sizes = {"Normal": 10.5, "Image Caption": 9, "Table Caption": 9, "Verbatim Char": 8}
    sizes |= {name: size for size, name in _TABLE_STYLES.items()}
    for name, size in (sizes | _HEADING_SIZES).items():
        if style := styles.get(name):
            style.font.size, style.font.italic = Pt(size), False
            if name != "Verbatim Char":
                style.element.get_or_add_rPr()._remove_rFonts()
                style.font.name = "Calibri"
            if name in _HEADING_SIZES:
                style.font.color.rgb, style.font.bold = _ACCENT, name != "Subtitle"
                style.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.LEFT
    for style in filter(None, map(styles.get, _TABLE_STYLES.values())):
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
    for name, fill in (("Note", "FDF5E6"), ("Source Code", "F4F6F8")):
        if style := styles.get(name):
            style.element.get_or_add_pPr().insert(0, parse_xml(f'<w:shd {_W} w:val="clear" w:fill="{fill}"/>'))
    for margin in styles["Table"].element.xpath(".//w:tblCellMar/w:left | .//w:tblCellMar/w:right"):
        margin.set(qn("w:w"), str(round(Pt(_columns.GUTTER / 2).twips)))


def _set_tables(word: Any) -> None:
    """Rules and a shaded heading for each table of data, with no row split between pages."""
    rules = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="C9D0D6"/>' for side in ("bottom", "insideH"))
    for table in word.tables:
        if not table._tbl.xpath(".//w:tblHeader"):  # an equation and its number
            for cell in table.rows[0].cells:
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
            continue
        table._tbl.tblPr.find(qn("w:tblW")).addnext(parse_xml(f"<w:tblBorders {_W}>{rules}</w:tblBorders>"))
        for row in table._tbl.tr_lst:
            row.get_or_add_trPr().insert(0, parse_xml(f"<w:cantSplit {_W}/>"))
        kept = table._tbl.tr_lst[:-1] if len(table.rows) <= _columns.UNBROKEN_ROWS else table._tbl.tr_lst[:1]
        for paragraph in (paragraph for row in kept for paragraph in row.iter(qn("w:p"))):
            paragraph.get_or_add_pPr().keepNext_val = True
        for cell in table.rows[0].cells:
            cell._tc.get_or_add_tcPr().append(parse_xml(f'<w:shd {_W} w:val="clear" w:fill="EEF4F8"/>'))
            for run in cell.paragraphs[0].runs:
                run.bold = True


def _set_page(word: Any, document: Document) -> None:
    section, title = word.sections[0], document.title
    width, height = _PAPERS[title["paper"]]
    section.page_width, section.page_height = Mm(width), Mm(height)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(_MARGIN)
    section.header_distance = section.footer_distance = Mm(11)
    section.gutter = 0
    running = ("DRAFT · " if title["draft"] else "") + document.full_title
    small = '<w:rPr><w:color w:val="5B6570"/><w:sz w:val="17"/></w:rPr>'
    for part, left, right in (
        (section.header, running, title["site"]),
        (section.footer, title["organisation"], "Page "),
    ):
        paragraph = part.paragraphs[0]
        paragraph.paragraph_format.tab_stops.add_tab_stop(Mm(width - 2 * _MARGIN), WD_TAB_ALIGNMENT.RIGHT)
        texts = "<w:tab/>".join(f'<w:t xml:space="preserve">{escape(text)}</w:t>' for text in (left, right))
        paragraph._p.append(parse_xml(f"<w:r {_W}>{small}{texts}</w:r>"))
    number = f'<w:fldSimple {_W} w:instr="PAGE"><w:r>{small}<w:t>1</w:t></w:r></w:fldSimple>'
    section.footer.paragraphs[0]._p.append(parse_xml(number))


def _undated(archive: io.BytesIO) -> bytes:
    """A zip file again, without the clock times that would make each build differ."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
