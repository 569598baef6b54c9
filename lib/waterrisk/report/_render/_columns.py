"""Column widths for a printed table, worked out from the font's own metrics."""

import functools
import itertools
from dataclasses import dataclass

from waterrisk.report._common._blocks import Block
from waterrisk.resources import _FONTS

GUTTER = 8.0  # points between columns
LONGEST_WORD = 28  # characters; a longer run may break anywhere
KEPT_ROWS = 3  # the fewest rows that a page break may leave at the end of a table
UNBROKEN_ROWS = 11  # a table no longer than this is kept on one page
SIZES = (8.5, 7.5)


@dataclass(frozen=True)
class Fit:
    """The columns of one part of a table, their widths and type size in points, and the page's orientation."""

    columns: list[Block]
    widths: list[float]
    size: float
    landscape: bool


def fit(view: Block, portrait: float, landscape: float) -> list[Fit]:
    """A table set to the width of the text, or of a page on its side, or else cut into parts that each fit."""
    columns = view["columns"]
    spans = [_span(column) for column in columns]
    after_numbers = [False] + [left["right"] and not right["right"] for left, right in itertools.pairwise(columns)]
    gutters = [GUTTER * (1 + wider) for wider in after_numbers]
    for room in (portrait, landscape):
        for size in SIZES:
            least, most = ([span[end] * size + gap for span, gap in zip(spans, gutters, strict=True)] for end in (0, 1))
            if sum(least) <= room or (room, size, len(columns) <= 2) == (landscape, SIZES[-1], True):
                return [Fit(columns, _share(least, most, [span[2] for span in spans], room), size, room > portrait)]
    half = (len(columns) + 1) // 2  # each part repeats the first column
    parts = (columns[:half], columns[:1] + columns[half:])
    return [part for chosen in parts for part in fit({**view, "columns": chosen}, portrait, landscape)]


def _share(least: list[float], most: list[float], claims: list[float], room: float) -> list[float]:
    """Widths that fill `room`. Each column gets its least, and what is left goes where text would otherwise wrap."""
    if sum(most) <= room:
        return [width + (room - sum(most)) / len(most) for width in most]
    wanted = [high - low for low, high in zip(least, most, strict=True)]
    widths, spare = list(least), room - sum(least)
    # Shares follow the claims, and no column gets more than it wants.
    order = sorted(range(len(wanted)), key=lambda place: wanted[place] / claims[place])
    for rank, place in enumerate(order):
        extra = min(wanted[place], spare * claims[place] / sum(claims[other] for other in order[rank:]))
        widths[place] += extra
        spare -= extra
    return widths


def _span(column: Block) -> tuple[float, float, float]:
    """The least width a column can take and the most it can use, in ems, and its claim on spare width.

    The claim grows with the text that would wrap in all rows, so that one long cell cannot starve a column of prose.
    """
    cells = [
        (line, pad) for cell, pad in zip(column["cells"], column["pads"], strict=True) for line in cell.split("\n")
    ]
    whole = max((_width(cell) + pad for cell, pad in cells), default=0.0)
    unbroken = [_width(cell) + pad for cell, pad in cells if len(cell) <= (20 if column["right"] else 11)]
    words = [_width(word[:LONGEST_WORD]) for cell, _ in cells for word in cell.split(" ")]
    heading = [1.06 * _width(word[:LONGEST_WORD]) for word in column["heading"].split(" ")]
    least = max(*unbroken, *words, *heading, min(whole, 9.0), 0.3 * _width(column["heading"])) + 0.1
    wrapped = sum(max(0.0, _width(text) - least) for text in (column["heading"], *(cell for cell, _ in cells)))
    return least, max(least, whole + 0.1, 1.06 * _width(column["heading"])), (wrapped + 0.1) ** 0.6


@functools.lru_cache(maxsize=4096)
def _width(text: str) -> float:
    advances = _advances()
    return sum(advances.get(character, 1.0) for character in text)


@functools.cache
def _advances() -> dict[str, float]:
    from fontTools.ttLib import TTFont

    with TTFont(_FONTS / "SourceSans3-Regular.ttf") as font:
        metrics, em = font["hmtx"], font["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}
