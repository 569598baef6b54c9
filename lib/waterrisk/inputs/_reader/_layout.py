"""Which rows under a line of headings are data, and which are units, totals or notes."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np

from waterrisk.inputs._reader import _headings, _numbers
from waterrisk.inputs._reader._cells import (
    HEAD,
    Exact,
    Row,
    Sheet,
    cell_at,
    failed_formula,
    filled,
    is_date,
    is_number,
    is_value,
)
from waterrisk.inputs._reader._source import Source, listed, quote, rows_named
from waterrisk.inputs.units import _parse

_TOTAL = re.compile(
    r"\W*(<b>)?(((grand|sub|overall)[- ]?)?(totals?|sum|summe)"
    r"|(\w+[- ])?weighted( (average|mean|avg|total|sum))?)(</b>)?\W*",
    re.IGNORECASE,
)
_TOTAL_OF = re.compile(
    r"\W*(<b>)?((grand|sub|annual|overall|weighted|long.term|\w+ly)[- ]?)?"
    r"(totals?|sum|summe|mean|average|avg|median|(min|max)(imum)?|count|st(d|andard)\W*dev\w*|expected|overall|all|combined)\b.*"
    r"|.*\b((sub)?totals?|average|mean)\W*",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"#( |$)|[*†‡©¹²³]|\(?\d+ (rows?|records?)|(foot)?notes?\b|n\.?b\b|(data )?sources? ?:|end of |copyright"
    r"|[(\[]?(\d\d?|[a-z])[.)\]] +\D|(date|key|author|status) ?:"
    r"|(generated|exported|printed|downloaded|prepared|created|updated|checked|approved|authori[sz]ed|reviewed|signed"
    r"|signature|verified|issued|compiled|version|revision|page)\b",
    re.IGNORECASE,
)
_DITTO = re.compile(r"""["'〃″“”„^↑]+|-"-|do\.|-do-|(ditto|idem|same|(same )?as above)\.?""", re.IGNORECASE)
_RUN = 2000  # rows that are checked together


def is_ditto(cell: str) -> bool:
    return _DITTO.fullmatch(cell) is not None


@dataclass
class Body:
    """The data rows of a sheet."""

    headings: list[str]
    rows: list[Row]
    numbers: list[int]  # of the rows in the file
    separator: str

    def column(self, place: int) -> list[str]:
        try:
            cells = list(map(itemgetter(place), self.rows))
        except IndexError:
            cells = [row[place] if place < len(row) else "" for row in self.rows]
        if self.separator:
            return list(map(str.strip, cells))
        return [cell if type(cell) is Exact else cell.strip() for cell in cells]

    def sample(self, place: int) -> list[str]:
        """Enough of a column's filled cells to tell what it holds."""
        rows = self.rows[:200] + self.rows[200 :: len(self.rows) // 200 + 1]
        return [cell for row in rows if (cell := cell_at(row, place))]

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows, self.numbers = list(compress(self.rows, wanted)), list(compress(self.numbers, wanted))

    def repeat_above(self, source: Source, place: int, empty: bool = False) -> None:
        """Put the cell above in place of each ditto mark in a column and, if `empty`, of each empty cell."""
        cells = self.column(place)
        marks = {cell for cell in set(cells) if is_ditto(cell) or (empty and not cell)}
        for at in (at for at, cell in enumerate(cells) if cell in marks) if marks else ():
            row, heading = self.rows[at], self.headings[place]
            if at and cells[at - 1] and place < len(row):
                source.note(
                    f"{'A ditto mark' if cells[at] else 'An empty cell'} under {quote(heading)} repeats the one above."
                )
                cells[at] = cells[at - 1]
                self.rows[at] = (*row[:place], cells[at], *row[place + 1 :])
            elif cells[at]:
                source.problems.append((self.numbers[at], heading, "the ditto mark has nothing above it. Fill it in."))

    def dates(self, places: Sequence[int], by_day_of_year: bool = False) -> tuple[str, list[str]]:
        """A heading and one text for each date, from one column, or from the year and its month, day or both."""
        cells = self.column(places[0])
        if len(places) > 1:
            parts = [[part.removesuffix(".0") for part in self.column(place)] for place in places]
            if by_day_of_year:
                parts[1] = [part and part.zfill(3) for part in parts[1]]
            cells = ["-".join(date) if any(date) else "" for date in zip(*parts, strict=True)]
            short = [cell.find("-") for cell in cells if cell]
            if short and set(short) != {2}:  # a synthetic record may count its years from 1
                cells = [cell and "0" * (4 - cell.find("-")) + cell for cell in cells]
        return ", ".join(self.headings[place] for place in places), cells


def stacked(upper: Row, lower: Row, known: Callable[[str], object] = bool) -> Row | None:
    """Two rows of words as one row of headings. An upper heading also holds for the empty cells to its right.

    The two parts of each are put together in whichever way is `known`.
    """
    if not filled(lower) or not any(filled(upper[1:])) or any(map(is_value, filled(lower))) or _is_units(lower):
        return None
    names, group = [], ""
    for place in range(max(len(upper), len(lower))):
        above, below = cell_at(upper, place), cell_at(lower, place)
        group = above or (group if below else "")
        if not group or not below or below == group:
            names.append(group or below)
            group = ""
        else:
            ways = (f"{group} {below}", f"{below} {group}", f"{below} ({group})", f"{group} ({below})")
            names.append(next(filter(known, ways), ways[0]))
    return tuple(names)


def with_row(sheet: Sheet, header: int, names: Row) -> Sheet:
    """The sheet with `names` in place of the two rows of headings that start at `header`."""
    return Sheet([*sheet.rows[:header], names, (), *sheet.rows[header + 2 :]], sheet.separator, sheet.name)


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
    rows: list[Row] = []
    numbers: list[int] = []
    left_out: dict[str, list[tuple[int, str]]] = {}
    anchor, width = min(dated, default=-1), len(names)
    shape, after_gap, subtotal = _Shape(names, dated, numeric, needed), False, 0
    tail = len(sheet.rows)  # notes may stand from here on
    while tail > start and not shape.has_data(sheet.rows[tail - 1]):
        tail -= 1
    for first in range(start, len(sheet.rows), _RUN):
        run = sheet.rows[first : first + _RUN]
        if first + _RUN < tail and _all_dated(run, anchor, width):
            rows += run
            numbers += range(first + 1, first + _RUN + 1)
            continue
        for number, row in enumerate(run, first + 1):
            if not (
                number <= tail and 0 <= anchor < len(row) and row[anchor][:1].isdigit() and row[anchor][-1].isdigit()
            ):
                cells = filled(row)
                if not cells:
                    after_gap = number > tail > start
                    continue
                reason = shape.not_data(row, number > tail, after_gap)
                if not reason and shape.is_unlabelled(row) and (_sums_up(row, rows[subtotal:]) or _sums_up(row, rows)):
                    reason, subtotal = "a total or summary", len(rows)
                elif not reason and number == tail and not dated and _TOTAL_OF.fullmatch(cells[0]):
                    reason = _last_row(source, number, row, rows)
                if reason:
                    left_out.setdefault(reason, []).append((number, ", ".join(cells)))
                    continue
            if len(row) > width and filled(row[width:]):
                if sheet.separator:
                    fault = f"there are {len(row)} cells under {width} headings. Put quotation marks round any cell"
                    source.problems.append(
                        (number, None, f"{fault} that holds a separator, or add the missing heading.")
                    )
                else:
                    source.note("Cells to the right of the last heading were not used.")
            rows.append(row)
            numbers.append(number)
    for reason, found in left_out.items():
        texts = listed([quote(text) for text in dict.fromkeys(text for _, text in found)], most=3)
        source.note(f"Left out as {reason}: {rows_named(number for number, _ in found)} ({texts}).")
    return Body([name or f"column {place}" for place, name in enumerate(names, 1)], rows, numbers, sheet.separator)


def _all_dated(rows: list[Row], anchor: int, width: int) -> bool:
    """Whether every row is as wide as the headings, and has a date in figures."""
    if anchor < 0 or set(map(len, rows)) != {width}:
        return False
    cells = list(map(itemgetter(anchor), rows))
    return min(cells)[:1].isdigit() and not "".join(cells).encode().translate(None, b"0123456789-/.:+ TZ")


def _sums_up(row: Row, above: list[Row]) -> bool:
    """Whether each number in `row` is the sum, mean or weighted mean of those above it, to the digits it shows."""
    places = [place for place, cell in enumerate(row) if is_number(cell.strip())]
    if len(above) < 2 or not places:
        return False
    for way in (0, -1):  # with either decimal mark
        table = np.array([[(_numbers.loosely(cell_at(each, at)) or [np.nan])[way] for at in places] for each in above])
        sums, counts, table = np.nansum(table, axis=0), np.isfinite(table).sum(axis=0), np.nan_to_num(table)
        weighted = [table[:, at] @ table / sums[at] for at in range(len(places)) if sums[at]]
        possible = np.array([sums, sums / np.maximum(counts, 1), *weighted])
        given = np.array([(_numbers.loosely(row[place].strip()) or [np.nan])[way] for place in places])
        digits = np.array([len(re.sub(r"^[^.,]*.?|\D", "", row[place])) for place in places])
        close = np.abs(possible - given) <= np.minimum(0.51 * 10.0**-digits, 0.02 * np.abs(given)) + 1e-9 * np.abs(
            given
        )
        if close.any(axis=0).all():
            return True
    return False


def _last_row(source: Source, number: int, row: Row, above: list[Row]) -> str:
    """Why to leave out a last row that is complete, but is called something like "Average"; or nothing."""
    label = filled(row)[0]
    if _sums_up(row, above):
        source.guess(
            f"Row {number} ({quote(label)}) sums up the rows above, so it was left out. Rename it if it is data."
        )
        return "a total or summary"
    say = source.guess if re.search(r"(total|sum|mean|average|avg)s?\W*$", label.lower()) else source.note
    say(f"Row {number} ({quote(label)}) was read as data. Delete it if it is a total or an average.")
    return ""


def _is_figure(cell: str) -> bool:
    """Whether a cell holds a number, or a year such as 2030/31."""
    return is_number(cell) or re.fullmatch(r"\d{4} ?[-/–] ?\d{2,4}", cell) is not None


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

    def is_unlabelled(self, row: Row) -> bool:
        """Whether a row holds only numbers, and nothing in the first column that is needed."""
        return not cell_at(row, min(self.dated or self.needed, default=0)) and all(map(is_number, filled(row)))

    def is_note(self, row: Row) -> bool:
        cells = filled(row)
        numbered = len(cells) > 1 and re.fullmatch(r"[(\[]?\d\d?[.)\]]?", cells[0]) and cells[1].count(" ") > 1
        return bool(_NOTE.match(cells[0]) or (numbered and not any(map(is_value, cells[1:]))))

    def has_data(self, row: Row) -> bool:
        """Whether a row near the foot of the sheet is still part of the table."""
        cells = filled(row)
        if not cells:
            return False
        typed = {*self.dated, *self.numeric}
        values = sum(is_value(cell_at(row, place)) for place in self.dated)
        values += sum(_is_figure(cell_at(row, place)) for place in self.numeric if place not in self.dated)
        if self.is_note(row) and (values < 2 or not self.complete(row)):
            named = next(place for place, cell in enumerate(row) if cell.strip()) not in typed
            return (
                named
                and self.complete(row)
                and len(cells) > 1
                and (self.has_date(row) or bool(values and not self.dated))
            )
        return not self.is_total(row) and (values > 0 or (self.complete(row) and not typed & set(self.needed)))

    def is_total(self, row: Row) -> bool:
        place, first = next((place, cell.strip()) for place, cell in enumerate(row) if cell.strip())
        if self.has_date(row):
            return False
        if not (_TOTAL_OF.fullmatch(first) or _TOTAL.fullmatch(first)):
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
        if any(map(failed_formula, cells)) and len(cells) > 1:
            return ""
        worded = first[1:2] in " /" or not any(map(is_value, cells))
        if first.startswith(("#", "//", "%", "!")) and worded and not self.has_data(row):
            return "a comment"
        signed = 0 in self.numeric and cell_at(row, 0)[:1].isalpha() and any(map(is_date, cells))
        if last and (len(cells) == 1 or apart or signed or self.is_note(row)):
            return "a note below the table"
        return ""


def check_split_numbers(
    source: Source, table: Body, numeric: Collection[int], textual: Collection[int], optional: Collection[int] = ()
) -> None:
    """Refuse 1,234 or 1,5 without quotation marks, where its second half has slid into the next column.

    `optional` are the places of numbers that may have been left off the end of every row.
    """
    if table.separator != "," or not table.rows:
        return
    lengths, width = set(map(len, table.rows)), len(table.headings)
    for place in (place for place in numeric if place + 1 < max(lengths)):
        if place + 1 not in numeric and max(lengths) <= width:
            continue
        limit = width if place + 1 in textual else max(width, min(lengths))
        pairs = list(zip(table.column(place), table.column(place + 1), strict=True))
        split = [re.fullmatch(r"[1-9]\d?,\d{3}(\.\d+)?", ",".join(pair)) is not None for pair in pairs]
        # The column is in the hundreds in the shortest rows, or the next one is always ten times as large.
        hundreds = any(
            len(row) == min(lengths) and len(pair[0]) == 3 for row, pair in zip(table.rows, pairs, strict=True)
        )
        always = all(split) and place + 1 in optional and place not in optional and width - 1 in optional
        always = always and "decimal" not in source.options and all(float(b) > 10 * int(a) for a, b in pairs)
        if always:
            joined = np.array([float(a + b) for a, b in pairs])  # as one number, it would change gradually
            fault = f"{','.join(pairs[0])} could be one number or two. If it is one, take out each such comma."
            fault += f" If it is two, set {source.setting('decimal', 'point')}."
            if max(len(a) for a, _ in pairs) == 1 and (np.abs(np.diff(joined)) < 0.15 * joined[1:]).all():
                source.problems.append((table.numbers[0], table.headings[place], fault))
            source.guess(f"Under {quote(table.headings[place])}, {fault} It was read as two.")
        for number, row, (left, right), like in zip(table.numbers, table.rows, pairs, split, strict=True):
            slid = place + 1 not in numeric and len(row) > limit and not row[-1].strip()
            grown = like and place + 1 in numeric and (right[0] == "0" or (hundreds and len(row) > min(lengths)))
            if grown or (slid and left.isdecimal() and right[:1].isdecimal()):
                fault = f"the comma in {left},{right} seems to split one number. Take it out, or quote it."
                source.problems.append((number, table.headings[place], fault))


def note_preamble(source: Source, sheet: Sheet, header: int) -> None:
    if above := [number for number, row in enumerate(sheet.rows[:header], 1) if filled(row)]:
        source.note(f"Left out as a title above the table: {rows_named(above)}.")


def note_unused(source: Source, table: Body, used: Collection[int], values: Collection[int] = ()) -> list[str]:
    """Note the other columns that hold anything, and give their headings. `values` are those read as figures."""
    unused = [
        name
        for place, name in enumerate(table.headings)
        if place not in used and any(cell_at(row, place) for row in table.rows[:5000])
    ]
    if source.hides_failures and not all(all(table.column(place)) for place in values or used):
        source.guess("In this format, formulas with no result pass for empty cells, and it has some. Save it as .xlsx.")
    if unused:
        source.note(f"{'Columns' if len(unused) > 1 else 'Column'} not used: {listed([quote(n) for n in unused])}.")
    return unused


def around(sheet: Sheet, top: int, body: Body) -> list[Row]:
    """The titles above the row `top`, and the footnotes under `body`."""
    return [*sheet.rows[:top], *(sheet.rows[body.numbers[-1] :][:HEAD] if body.numbers else [])]
