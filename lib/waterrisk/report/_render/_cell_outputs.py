"""A code cell's outputs as blocks: our own, and the ordinary ones that a user's notebook may show."""

import base64
import re
from html.parser import HTMLParser
from typing import Any

from waterrisk.report._common._blocks import MIME, Block

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b-\x1f]")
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
        elif block := _block(output.get("data", {}), place, warnings):
            found.append(block)
    return [block | {"text": block["text"].rstrip()} if "text" in block else block for block in found]


def _block(data: Any, place: str, warnings: list[str]) -> Block | None:
    if MIME in data:
        return dict(data[MIME]) | ({"svg": data["image/svg+xml"]} if "image/svg+xml" in data else {})
    picture = {"kind": "picture", "alt": f"Picture shown by {place}"}
    if "image/svg+xml" in data:
        return picture | {"format": "svg", "base64": base64.b64encode(data["image/svg+xml"].encode()).decode()}
    for form in ("png", "jpeg"):
        if f"image/{form}" in data:
            return picture | {"format": form, "base64": data[f"image/{form}"].strip()}
    for form in ("text/markdown", "text/latex"):
        if form in data:
            return {"kind": "text", "markdown": data[form]}
    if "<table" in data.get("text/html", "") and (view := _TableReader().view(data["text/html"])):
        return {"kind": "table", "view": view}
    if unknown := sorted(set(data) - {"text/plain"}):
        warnings.append(f"{place}: output of type {', '.join(unknown)} cannot be printed, so its plain text stands in.")
    return {"kind": "output", "text": _COLOUR_CODES.sub("", data["text/plain"])} if "text/plain" in data else None


class _TableReader(HTMLParser):
    """Reads the cells of a DataFrame's HTML, repeating those that span rows or columns."""

    def __init__(self) -> None:
        super().__init__()
        self._grid: dict[tuple[int, int], list[str]] = {}
        self._row, self._heading_rows = -1, 0
        self._cell: list[str] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._row += tag == "tr"
        if tag in ("td", "th"):
            rows, columns = (int(dict(attrs).get(span) or 1) for span in ("rowspan", "colspan"))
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
