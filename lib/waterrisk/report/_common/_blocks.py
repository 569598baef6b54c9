"""Tables and figures as plain data, which every format renders in its own way."""

import base64
import datetime
import io
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

from waterrisk.report._common import _glyphs
from waterrisk.report.words import _one_line, significant

MIME = "application/vnd.waterrisk+json"
PAINTER = "WATERRISK_PAINTER"  # set in a kernel whose build will draw its figures
NOUNS = {"fig": "Figure", "tab": "Table", "eq": "Equation"}
REFERENCE = re.compile(r"@(fig|tab|eq):([A-Za-z0-9_]+)")

Block = dict[str, Any]
Format = str | Callable[[Any], str | list[str]]
Columns = Mapping[Any, str | tuple[str, Format]]

_LONGEST_AMONG_NUMBERS = 32  # characters; a column that holds longer text is set as text
_UNIT = re.compile(r"\b\w{1,5}(/\w{1,5}){1,2}\b")
_DECIMAL = re.compile(r"[−+]?[\d,]+(\.\d+)?%?")
_NUMERIC = re.compile(r"(under|over)?[−+<>≤≥ ]*\d([\d,.%×⁻⁰¹²³⁴⁵⁶⁷⁸⁹e−+–\s()*†]|under|over)*(to [−\d,.%]+\)?)?")


def scalar(value: Any) -> Any:
    """A cell as JSON holds it: missing values are None, and dates and infinities are text."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value if value is None or isinstance(value, str | int | float) else str(value)


def data(frame: Any) -> Block:
    """Every cell of a DataFrame at full precision."""
    rows = [[scalar(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    return {"columns": [str(name) for name in frame.columns], "rows": rows}


def view(frame: Any, columns: Columns | None) -> Block:
    """The cells of a DataFrame as they are printed, with each column's heading and alignment."""
    columns = columns or {name: str(name).replace("_", " ").capitalize() for name in frame.columns}
    described = {name: (each, None) if isinstance(each, str) else each for name, each in columns.items()}
    printed = [column(heading, frame[name], form) for name, (heading, form) in described.items()]
    return {"columns": printed, "length": len(frame)}


def column(heading: str, series: Any, form: Format | None) -> Block:
    """One column of a view."""
    values = series.tolist()
    cells = [_cell(value, form, series.dtype.kind) for value in values]
    return aligned(heading, values, cells, left=form in ("<", list))


def aligned(heading: str, values: list[Any], cells: list[str], left: bool = False) -> Block:
    """A column of `cells`, set to the right on their decimal points if they or their `values` are mostly numbers."""
    present = [(value, cell) for value, cell in zip(values, cells, strict=True) if cell not in ("", "–")]
    numeric = [
        bool(_NUMERIC.fullmatch(cell)) or (isinstance(value, int | float) and bool(re.search(r"[\d∞]", cell)))
        for value, cell in present
    ]
    right = 2 * sum(numeric) > len(numeric) or (not numeric and any(isinstance(value, float) for value in values))
    texts = [cell for is_number, (_, cell) in zip(numeric, present, strict=True) if not is_number]
    right = right and not left and all(len(text) <= _LONGEST_AMONG_NUMBERS for text in texts)
    pads = _pads(cells) if right else [0.0] * len(cells)
    return {"heading": _one_line(heading), "right": right, "cells": cells, "pads": pads}


def _cell(value: Any, form: Format | None, kind: str) -> str:
    held = scalar(value)
    if held is None:
        return "–"
    if callable(form):
        if isinstance(formatted := form(value), list):
            return "\n".join(map(_one_line, formatted))
        text = str(formatted)
    elif isinstance(value, str):
        text = value
    elif isinstance(held, bool):
        text = "Yes" if held else "No"
    elif held in ("inf", "-inf"):
        text = significant(value)
    elif form:
        text = format(value, form)
    elif isinstance(held, float):
        text = f"{held:,.0f}" if abs(held) >= 1000 and kind == "f" else f"{held:,.6g}"
    else:
        text = str(held)
    if isinstance(held, int | float):
        text = re.sub(r"^[-−](?=[0.,]+%?$)", "", text)
        text = re.sub(r"(?<![\w])-(?=\d)", "−", text)
    return _one_line(text)


def _pads(cells: list[str]) -> list[float]:
    """The space, in ems, to leave on the right of each number so that the decimal points line up."""
    matches = [_DECIMAL.fullmatch(cell) for cell in cells]
    tails = [0.5 * len(match[1]) - 0.25 if match and match[1] else 0.0 for match in matches]
    widest = max(tails, default=0.0)
    unlike = widest >= 3.5 or any(match and "," in match[0] and not match[1] for match in matches)  # 13,200 and 5.5
    return [widest - tail if match and not unlike else 0.0 for match, tail in zip(matches, tails, strict=True)]


def table_html(shown: Block) -> str:
    """The printed cells as an HTML table, with all text escaped."""

    def cell(tag: str, column: Block, text: str, pad: float = 0.0) -> str:
        style = "text-align:right" if column["right"] else "text-align:left"
        short = tag == "td" and len(text) <= (24 if column["right"] else 12)
        style += ";white-space:nowrap" if short else f";min-width:{min(len(text) // 3, 11)}em" * (len(text) > 20)
        body = safe_html(text).replace("\n", "<br>") + (f'<span style="padding-left:{pad}em"></span>' if pad else "")
        scope = ' scope="col"' if tag == "th" else ""
        return f'<{tag}{scope} style="{style}">{body}</{tag}>'

    columns = shown["columns"]
    head = "".join(cell("th", column, column["heading"]) for column in columns)
    rows = (
        "".join(cell("td", column, column["cells"][row], column["pads"][row]) for column in columns)
        for row in range(shown["length"])
    )
    body = "".join(f"<tr>{row}</tr>\n" for row in rows) or f'<tr><td colspan="{len(columns)}">None.</td></tr>'
    return f"<table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"


def safe_html(text: str) -> str:
    """Escaped text, with each unit such as Ml/d kept on one line.

    Dollar signs are set apart, so that JupyterLab does not typeset what lies between them.
    """
    return _UNIT.sub(r'<span class="whole">\g<0></span>', escape(text)).replace("$", "<span>$</span>")


def pictures(figure: Any) -> dict[str, str]:
    """A figure as `svg` and `png`, or else pickled for the build's painter."""
    if PAINTER in os.environ:
        import cloudpickle

        return {"svg": "", "png": base64.b64encode(cloudpickle.dumps(figure)).decode()}
    return {"svg": (drawing := svg(figure)), "png": png(drawing)}


def png(drawing: str) -> str:
    """An SVG `drawing` as a PNG in base 64. Jupyter hides SVG in a notebook that someone else has run."""
    import typst  # several times quicker than having matplotlib draw it again

    files: Any = {"main.typ": b'#set page(width: auto, height: auto, margin: 0pt)\n#image("a.svg")'}
    picture: Any = typst.compile(files | {"a.svg": drawing.encode()}, format="png", ppi=110, ignore_system_fonts=True)
    return base64.b64encode(picture).decode()


def cautions(texts: Iterable[str]) -> str:
    """The Markdown that lists cautions on the first page."""
    items = [" ".join(text.split("\n")) for text in dict.fromkeys(texts)]
    if len(items) < 2:
        return "".join(f"**Caution.** {item}" for item in items)
    return "**Cautions**\n\n" + "".join(f"- {item}\n" for item in items)


def svg(figure: Any) -> str:
    """A matplotlib figure as SVG that is the same on every run."""
    import matplotlib as mpl
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    def draw() -> str:
        buffer = io.StringIO()
        with mpl.rc_context({"svg.hashsalt": "waterrisk", "svg.fonttype": "path"}):
            # savefig would go through the whole figure twice.
            FigureCanvasSVG(figure).print_svg(buffer, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
        return buffer.getvalue()

    canvas, dpi = figure.canvas, figure.dpi
    try:
        text = _glyphs.drawn(figure, draw)
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
    if canvas.manager is not None:  # made through pyplot, which would show it a second time
        mpl.pyplot.close(figure)  # type: ignore[attr-defined]
    # Each label is echoed in a comment, which a user's text could close.
    return re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)
