"""A code cell's outputs as blocks: our own, and the ordinary ones that a user's notebook may show."""

import base64
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

from waterrisk.report._common._blocks import MIME, Block

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b-\x1f]")
_SPANS = ("rowspan", "colspan")
PLACE = "waterrisk_cell"  # metadata: a cell's number in the notebook as written, before any was added or left out
PROGRESS = re.compile(r"\r([^\r\n]*)\n?")


def blocks(cell: Any, place: str, warnings: list[str]) -> list[Block]:
    """The blocks that a cell shows. What it warned of, and any output that cannot be printed, go to `warnings`."""
    found: list[Block] = []
    for output in cell.outputs:
        if output.output_type == "stream":
            if output.name == "stderr":
                warnings += [f"{place}: {text}" for text in [PROGRESS.sub("", output.text).strip()] if text]
            elif found and found[-1].get("stream"):  # the kernel cuts printed text wherever it happens to flush
                found[-1]["text"] += _COLOUR_CODES.sub("", output.text)
            else:
                found.append({"kind": "output", "text": _COLOUR_CODES.sub("", output.text), "stream": True})
        elif output.output_type == "error":
            found.append({"kind": "output", "text": _COLOUR_CODES.sub("", f"{output.ename}: {output.evalue}")})
        else:
            found += _blocks(output.get("data", {}), place, warnings)
    return [block | {"text": block["text"].rstrip()} if "text" in block else block for block in found]


def picture(data: Any, description: str) -> Block:
    """The picture in an output or attachment, or nothing."""
    for form in ("svg+xml", "png", "jpeg"):
        if content := data.get(f"image/{form}"):
            encoded = base64.b64encode(content.encode()).decode() if "<" in content else "".join(content.split())
            return {"kind": "picture", "alt": description or "Picture", "format": form.split("+")[0], "base64": encoded}
    return {}


def _blocks(data: Any, place: str, warnings: list[str]) -> list[Block]:
    if MIME in data:
        return [dict(data[MIME]) | ({"svg": data["image/svg+xml"]} if "image/svg+xml" in data else {})]
    if found := picture(data, f"Picture shown by {place}"):
        return [found]
    for form in ("text/markdown", "text/latex"):
        if form in data:
            return [{"kind": "text", "markdown": data[form]}]
    html = data.get("text/html", "")
    if ("<script" not in html or "<table" in html) and (shown := list(_html(html, place, warnings))):
        return shown
    if unknown := sorted(set(data) - {"text/plain"}):
        warnings.append(f"{place}: output of type {', '.join(unknown)} cannot be printed, so its plain text stands in.")
    return [{"kind": "output", "text": _COLOUR_CODES.sub("", data["text/plain"])}] if "text/plain" in data else []


def _html(html: str, place: str, warnings: list[str]) -> Iterator[Block]:
    """Each table as data, which can be fitted to the page, and whatever lies between them as text."""
    for part in re.split(r"(?is)(<table\b.*?</table>)", re.sub(r"(?is)<(script|style)\b.*?</\1>", "", html)):
        if part[:6].lower() != "<table":
            if re.sub(r"<(?!img)[^>]*>", "", part).strip():
                yield {"kind": "text", "markdown": f"<div>{part.replace(chr(10), '&#10;')}</div>"}
        elif view := _TableReader().view(part):
            if caption := re.search(r"(?is)<caption\b[^>]*>(.*?)</caption>", part):
                yield {"kind": "text", "markdown": f"<p><b>{' '.join(caption[1].split())}</b></p>"}
            yield {"kind": "table", "view": view}
            if 'class="dataframe"' in part and re.search(r"\.\.\.</t[dh]>", part):
                yield {"kind": "text", "markdown": "*This table is cut short where it shows three dots.*"}
                warnings.append(f"{place}: pandas cut a table short. Show it with report.table to print it whole.")


class _TableReader(HTMLParser):
    """Reads the cells of a DataFrame's HTML, repeating those that span rows or columns."""

    def __init__(self) -> None:
        super().__init__()
        self._grid: dict[tuple[int, int], list[str]] = {}
        self._row, self._heading_rows = -1, 0
        self._cell: list[str] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._row += tag == "tr"
        if tag == "br":
            self.handle_data(" ")
        if tag in ("td", "th"):
            rows, columns = (int(re.sub(r"\D", "", dict(attrs).get(span) or "")[:3] or 1) for span in _SPANS)
            first = next(column for column in range(len(self._grid) + 1) if (self._row, column) not in self._grid)
            self._cell = []
            self._grid |= {(self._row + i, first + j): self._cell for i in range(rows) for j in range(columns)}

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._cell = None
        elif tag == "thead":
            self._heading_rows = self._row + 1

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)

    def view(self, html: str) -> Block | None:
        self.feed(html)
        columns = []
        for column in sorted({column for _, column in self._grid}):
            texts = [" ".join("".join(self._grid.get((row, column), [])).split()) for row in range(self._row + 1)]
            heading, cells = " ".join(texts[: self._heading_rows]).strip(), texts[self._heading_rows :]
            right = all(re.fullmatch(r"[-+\d.,e%]*|NaN", cell) for cell in cells)
            columns.append({"heading": heading, "right": right, "cells": cells, "pads": [0.0] * len(cells)})
        return {"columns": columns, "length": self._row + 1 - self._heading_rows} if columns else None
