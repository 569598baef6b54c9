"""Which rows under a line of headings are data, and which are units, totals or notes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from waterrisk.inputs._reader import _headings
from waterrisk.inputs._reader._cells import HEAD, Exact, Row, Sheet, cell_at, filled, is_value
from waterrisk.inputs._reader._source import Source, listed, quote, rows_named
from waterrisk.inputs.units import _parse

_TOTAL = re.compile(r"\W*(<b>)?((grand|sub|overall)[- ]?)?(totals?|sum|summe)(</b>)?\W*", re.IGNORECASE)
_TOTAL_OF = re.compile(
    r"\W*(<b>)?((grand|sub|annual|overall)[- ]?)?(totals?|sum|summe|mean|average|avg|median|(min|max)(imum)?|count)\b.*"
    r"|.*\b(sub)?totals?\W*",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"#( |$)|[*†©]|\(?\d+ (rows?|records?)|(foot)?notes?\b|n\.?b\b|(data )?sources? ?:|end of |copyright"
    r"|(generated|exported|printed|downloaded|prepared|created|updated|checked|page)\b",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)


@dataclass
class Body:
    """The data rows of a sheet."""

    headings: list[str]
    rows: list[Row]
    numbers: list[int]  # of the rows in the file
    separator: str

    def column(self, place: int) -> list[str]:
        cells = (row[place] if place < len(row) else "" for row in self.rows)
        return [cell if type(cell) is Exact else cell.strip() for cell in cells]

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        self.numbers = [number for number, keep in zip(self.numbers, wanted, strict=True) if keep]

    def dates(self, places: Sequence[int], clock: int | None = None) -> tuple[str, list[str]]:
        """A heading and one text for each date, from a column of dates or from year, month and perhaps day columns."""
        cells = self.column(places[0])
        if len(places) > 1:
            parts = zip(*map(self.column, places), strict=True)
            cells = ["-".join(part.removesuffix(".0") for part in date) if any(date) else "" for date in parts]
            short = [cell.find("-") for cell in cells if cell]
            if short and set(short) != {2}:  # a synthetic record may count its years from 1
                cells = [cell and "0" * (4 - cell.find("-")) + cell for cell in cells]
        if clock is not None:
            times = (f"{time}:00" if time.isdecimal() and len(time) < 3 else time for time in self.column(clock))
            cells = [f"{day} {time}" if day and time else day for day, time in zip(cells, times, strict=True)]
        return ", ".join(self.headings[place] for place in places), cells

    def is_clock(self, place: int) -> bool:
        """Whether a column holds times of day."""
        cells = [cell for row in self.rows[:200] if (cell := cell_at(row, place))]
        return 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in cells) > len(cells)


def _is_units(row: Row) -> bool:
    cells = filled(row)
    known = [bool(_parse(cell) or re.search("yy|hh:mm", cell, re.IGNORECASE)) for cell in cells]
    labels = [bool(re.fullmatch(r"[(\[].*[)\]]|units?:?|date|text|[-–]", cell, re.IGNORECASE)) for cell in cells]
    if any(map(is_value, cells)):
        return False
    return bool(cells) and all(labels) or (any(known) and 2 * sum(map(max, known, labels)) > len(cells))


def headings(sheet: Sheet, header: int) -> tuple[list[str], int]:
    """The headings in row `header`, counted from 0, joined to any units under them; and the first row below."""
    names = [" ".join(cell.split()) for cell in sheet.rows[header]]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    below = header + 1
    while below < len(sheet.rows) - 1 and not filled(sheet.rows[below]):
        below += 1
    under = sheet.rows[below] if below < len(sheet.rows) else ()
    # A heading merged down two rows appears in both.
    under = tuple(
        "" if cell.strip() == cell_at(sheet.rows[header], place) else cell for place, cell in enumerate(under)
    )
    if not _is_units(under):
        return names, header + 1
    units = [cell_at(under, place).strip("()[]-–") for place in range(len(names))]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)], below + 1


def body(
    source: Source,
    sheet: Sheet,
    names: list[str],
    start: int,
    *,
    dated: Collection[int],
    numeric: Collection[int],
    needed: Collection[int],
) -> Body:
    """The data from row `start`, counted from 0. Every other row that holds anything is named in a note.

    `dated` and `numeric` are the places of dates and numbers, and `needed` those that cannot be empty.
    """
    rows, numbers = [], []
    left_out: dict[str, list[tuple[int, str]]] = {}
    anchor, width = min(dated, default=-1), len(names)
    shape, after_gap = _Shape(names, dated, numeric, needed), False
    tail = len(sheet.rows)  # notes may stand from here on
    while tail > start and not shape.has_data(sheet.rows[tail - 1]):
        tail -= 1
    for number, row in enumerate(sheet.rows[start:], start + 1):
        if not (number <= tail and 0 <= anchor < len(row) and row[anchor][:1].isdigit() and row[anchor][-1].isdigit()):
            cells = filled(row)
            if not cells:
                after_gap = number > tail > start
                continue
            if reason := shape.not_data(row, number > tail, after_gap):
                left_out.setdefault(reason, []).append((number, ", ".join(cells)))
                continue
            if number == tail and not dated and _TOTAL_OF.fullmatch(cells[0]):
                source.note(f"Row {number} ({quote(cells[0])}) was read as data. Delete it if it is a total.")
        if len(row) > width and filled(row[width:]):
            if sheet.separator:
                fault = f"there are {len(row)} cells under {width} headings. Put quotation marks round any cell"
                source.problems.append((number, None, f"{fault} that holds a separator, or add the missing heading."))
            else:
                source.note("Cells to the right of the last heading were not used.")
        rows.append(row)
        numbers.append(number)
    for reason, found in left_out.items():
        texts = listed([quote(text) for text in dict.fromkeys(text for _, text in found)], most=3)
        source.note(f"Left out as {reason}: {rows_named(number for number, _ in found)} ({texts}).")
    return Body([name or f"column {place}" for place, name in enumerate(names, 1)], rows, numbers, sheet.separator)


@dataclass(frozen=True)
class _Shape:
    """What a row of data looks like."""

    names: list[str]
    dated: Collection[int]
    numeric: Collection[int]
    needed: Collection[int]

    def complete(self, row: Row) -> bool:
        return all(cell_at(row, place) for place in self.needed)

    def has_date(self, row: Row) -> bool:
        return any(is_value(cell_at(row, place)) for place in self.dated)

    def has_data(self, row: Row) -> bool:
        """Whether a row near the foot of the sheet is still part of the table."""
        cells = filled(row)
        if not cells:
            return False
        typed = {*self.dated, *self.numeric}
        values = sum(is_value(cell_at(row, place)) for place in typed)
        if _NOTE.match(cells[0]) and values < 2:
            return self.complete(row) and len(cells) > 1 and (self.has_date(row) or bool(values and not self.dated))
        return not self.is_total(row) and (values > 0 or (self.complete(row) and not typed & set(self.needed)))

    def is_total(self, row: Row) -> bool:
        place, first = next((place, cell.strip()) for place, cell in enumerate(row) if cell.strip())
        if self.has_date(row):
            return False
        if not _TOTAL_OF.fullmatch(first):
            return not self.complete(row) and any(map(_TOTAL.fullmatch, filled(row)))
        # In a complete row, "Average" or "Total loss of power" may be a name.
        return bool(self.dated or place in self.numeric or not self.complete(row) or _TOTAL.fullmatch(first))

    def not_data(self, row: Row, last: bool, apart: bool) -> str:
        """Why a row is not data, or nothing if it may be. `last` and `apart` say that it is below all the data."""
        cells = filled(row)
        first = cells[0]
        if self.has_date(row) and not last:
            return ""
        if all(re.fullmatch(r"[-=_:+ ]{2,}", cell) for cell in cells):
            return "a ruled line"
        pairs = zip(row, self.names, strict=False)
        if len(cells) > 1 and all(_headings.key(cell) in _headings.read(name).names for cell, name in pairs):
            return "repeated headings"
        if self.is_total(row):
            return "a total or summary"
        if first.startswith("#") and (first.startswith("# ") or len(cells) == 1) and not self.has_data(row):
            return "a comment"
        if last and (len(cells) == 1 or apart or _NOTE.match(first)):
            return "a note below the table"
        return ""


def check_split_numbers(source: Source, table: Body, numeric: Collection[int], textual: Collection[int]) -> None:
    """Refuse 1,234 or 1,5 without quotation marks, where its second half has slid into an empty last column."""
    if table.separator != ",":
        return
    usual = max(len(table.headings), min(map(len, table.rows), default=0))
    for place in set(numeric) - {place - 1 for place in numeric}:
        limit = len(table.headings) if place + 1 in textual else usual
        for number, row in zip(table.numbers, table.rows, strict=True):
            if len(row) > limit and row[place].isdecimal() and row[place + 1][:1].isdecimal() and not row[-1].strip():
                fault = (
                    f"the comma in {row[place]},{row[place + 1]} seems to split one number. Take it out, or quote it."
                )
                source.problems.append((number, table.headings[place], fault))


def note_preamble(source: Source, sheet: Sheet, header: int) -> None:
    if above := [number for number, row in enumerate(sheet.rows[:header], 1) if filled(row)]:
        source.note(f"Left out as a title above the table: {rows_named(above)}.")


def note_unused(source: Source, table: Body, used: Collection[int]) -> list[str]:
    """Note the other columns that hold anything, and give their headings."""
    unused = [
        name
        for place, name in enumerate(table.headings)
        if place not in used and any(cell_at(row, place) for row in table.rows[:1000])
    ]
    if unused:
        source.note(f"{'Columns' if len(unused) > 1 else 'Column'} not used: {listed([quote(n) for n in unused])}.")
    return unused


def around(sheet: Sheet, top: int, body: Body) -> list[Row]:
    """The titles above the row `top`, and the footnotes under `body`."""
    return [*sheet.rows[:top], *(sheet.rows[body.numbers[-1] :][:HEAD] if body.numbers else [])]
