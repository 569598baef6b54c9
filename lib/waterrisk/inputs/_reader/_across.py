"""Plans laid out as regulators' tables are, with a row for each line and the years across the top."""

import re
from dataclasses import replace

from waterrisk.inputs._reader._cells import HEAD, Row, Sheet, cell_at, is_number

_YEAR = re.compile(r"(?:FY ?)?((?:19|2[0-3])\d\d)(\.0+|\s*[-/–]\s*\d{2,4})?")


def turned(sheet: Sheet) -> list[Sheet]:
    """The sheet with a row for each year, if its first row of figures is a row of rising years.

    It is given once for each column that could name the lines, such as a reference code and a description, the wordiest
    first. Rows with no figures, such as titles and footnotes, go above the table. Empty years at the end are dropped.
    """
    top = next((at for at, row in enumerate(sheet.rows[:HEAD]) if _has_figures(row)), None)
    if top is None:
        return []
    heading = sheet.rows[top]
    places = [place for place, cell in enumerate(heading) if _YEAR.fullmatch(cell.strip())]
    years = [int(_YEAR.sub(r"\1", heading[place].strip())) for place in places]
    if len(places) < 2 or places[0] == 0 or years != sorted(set(years)):
        return []
    words: list[Row] = sheet.rows[:top]
    lines: list[Row] = []
    for row in sheet.rows[top + 1 :]:
        (lines if any(cell_at(row, place) for place in places) else words).append(row)
    if not lines:
        return []
    labels = [place for place in range(places[0]) if cell_at(heading, place).lower() not in ("unit", "units")]
    units = [place for place in range(places[0]) if place not in labels]
    labels.sort(key=lambda place: -sum(len(cell_at(row, place)) for row in lines))
    last = max(place for place in places if any(cell_at(row, place) for row in lines))
    body = [
        tuple(row[place] if place < len(row) else "" for row in [heading, *lines])
        for place in range(places[0], max(map(len, [heading, *lines])))
        if place <= last or any(cell_at(row, place) for row in lines)
    ]

    def name(row: Row, label: int) -> str:
        unit = cell_at(row, units[0]) if units else ""
        return f"{cell_at(row, label)} ({unit})" if unit else cell_at(row, label)

    return [replace(sheet, rows=[*words, ("year", *(name(row, at) for row in lines)), *body]) for at in labels]


def _has_figures(row: Row) -> bool:
    return sum(is_number(cell.strip()) or bool(_YEAR.fullmatch(cell.strip())) for cell in row) > 1
