"""Numbers as people write them: decimal points or commas, thousands separators, and codes for missing values."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from waterrisk.inputs._reader._cells import Exact, failed_formula
from waterrisk.inputs._reader._source import Source, counted, listed, quote

_NOTHING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "missing",
    "no data",
    "nodata",
}
_NOTHING |= {"-", "--", "---", "–", "—", ".", "..", "...", "?", "\\n"}
_CODE = re.compile(r"-(99+(\.9+)?|9\.99+)")  # -99, -999, -999.9 and so on
_GAP = r"[ \xa0\u202f\u2009'’]"
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}((\{group}\d{{3}})+|({_GAP}\d{{3}})+|(\{group}\d\d)+\{group}\d{{3}}))(\{mark}\d*)?"
        rf"|\{mark}\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)


def is_nothing(source: Source, cell: str) -> bool:
    """Whether the cell is empty, or a word that says so."""
    return cell.casefold() in _NOTHING or cell == source.options.get("missing")


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    return cell.replace("−", "-").replace("–", "-").removeprefix("'").removesuffix("%").strip()


def decimal_mark(source: Source, columns: Iterable[Sequence[str]], separator: str) -> str:
    """The file's decimal mark, decided from all its columns of numbers together."""
    if "decimal" in source.options:
        return "," if source.options["decimal"] == "comma" else "."
    texts = dict.fromkeys(cell for column in columns for cell in column if not isinstance(cell, Exact))
    votes = {".": 0, ",": 0}
    unclear, digits = "", set()
    for text in map(_tidy, texts):
        if "." not in text and "," not in text:
            digits.add(len(text) if text.isdecimal() else 0)
            continue
        marks = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(marks) == 2:
            unclear = text if not unclear or "," in text else unclear
        elif marks and not _CODE.fullmatch(text.replace(",", ".")):
            votes[marks[0]] += 1
            if votes[marks[0]] > 1000:
                break
    if votes[","] > votes["."]:
        source.note("Numbers were read with a decimal comma.")
        return ","
    if votes["."] or not unclear:
        return "."
    # Every mark is followed by three digits. Beside values such as 987 it probably separates thousands.
    thousands = 3 in digits and max(digits) == 3
    if "," not in unclear and (separator == "," or (separator != ";" and not thousands)):
        return "."
    if "," in unclear and separator != ";" and thousands:
        source.note(f"The comma in numbers such as {unclear} was taken to separate thousands.")
        return "."
    marks = ["comma", "point"] if "," in unclear else ["point", "comma"]
    small, large = (source.setting("decimal", mark) for mark in marks)
    fault = f"{unclear} could be about {re.split('[.,]', unclear)[0]} or a thousand times that."
    source.problems.append((None, None, f"{fault} Set {small} for the first or {large} for the second."))
    return "," if "," in unclear else "."


def _value(cell: str, mark: str) -> float | None:
    if isinstance(cell, Exact):
        mark = "."
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _tidy(cell)
    if not _WRITTEN[mark].fullmatch(text):
        return float(text) if _CODE.fullmatch(text) else None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def parse(
    source: Source, cells: Sequence[str], rows: Sequence[int], heading: str, mark: str, percent: float | None = None
) -> np.ndarray:
    """The cells as floats: NaN where missing, and infinity where a problem has been recorded.

    `percent` is the value of 1%, in a column that may hold percentages.
    """
    declared = _value(source.options.get("missing", ""), ".")
    codes: dict[str, int] = {}
    values = []
    for row, cell in zip(rows, cells, strict=True):
        value = _value(cell, mark) if cell else math.nan
        if value is None:
            absent = is_nothing(source, cell)
        else:
            absent = value == declared or (value < -9 and _CODE.fullmatch(f"{value:.12g}") is not None)
        if absent:
            codes[cell] = codes.get(cell, 0) + 1
            value = math.nan
        elif value is None or math.isinf(value) or (percent is None and cell.endswith("%")):
            source.problems.append((row, heading, _complaint(source, cell, mark)))
            value = math.inf
        elif percent is not None and cell.endswith("%"):
            value = value / (1 / percent)
        values.append(value)
    if codes:
        shown = listed([quote(code) for code in codes])
        source.note(
            f"In the column {quote(heading)}, {shown} stood for no value ({counted(sum(codes.values()), 'cell')})."
        )
    return np.array(values, dtype=float)


def _complaint(source: Source, cell: str, mark: str) -> str:
    if fault := failed_formula(cell):
        return fault
    if cell.endswith("%"):
        return f"{quote(cell)} is a percentage. Give the quantity itself."
    if _WRITTEN["," if mark == "." else "."].fullmatch(_tidy(cell)):
        name = "point" if mark == "." else "comma"
        return f"{quote(cell)} does not fit the decimal {name} that the file is read with. Use one decimal mark."
    if re.search(r"\d", cell):
        return f"{quote(cell)} is not a number. Give the number alone."
    setting = source.setting("missing", quote(cell))
    return f"{quote(cell)} is not a number. Correct it or, if it means no value, set {setting}."
