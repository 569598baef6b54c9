"""Numbers as people write them: decimal points or commas, thousands separators, and codes for missing values."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from waterrisk.inputs._reader._cells import Exact, failed_formula
from waterrisk.inputs._reader._source import Source, counted, listed, quote

_NO_NAME = {"", "n/a", "n.a.", "n.a", "n\\a", "#n/a", "#na", "<na>", "not applicable", "\\n"}
_NO_NAME |= {"-", "--", "---", "–", "—", "−", ".", "..", "...", "…"}
_NOTHING = _NO_NAME | {"na", "nan", "nat", "null", "none", "missing", "no data", "nodata", "?"}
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


def is_nothing(source: Source, cell: str, name: bool = False) -> bool:
    """Whether the cell is empty, or a word that says so. Where there must be a `name`, None or NA may be one."""
    return cell.casefold() in (_NO_NAME if name else _NOTHING) or cell == source.options.get("missing")


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    return cell.replace("−", "-").replace("–", "-").removeprefix("'").removesuffix("%").strip()


def decimal_mark(source: Source, columns: Iterable[Sequence[str]], separator: str) -> str:
    """The file's decimal mark, decided from all its columns of numbers together."""
    if "decimal" in source.options:
        return "," if source.options["decimal"] == "comma" else "."
    votes = {".": 0, ",": 0}
    unclear: list[str] = []  # each mark is followed by three digits
    beside: set[int] = set()  # the lengths of whole numbers in the same columns
    for column in columns:
        joined = "".join(column)
        if "," not in joined and ("." not in joined or (separator == "," and len(column) > 1000)):
            votes["."] += "." in joined
            continue
        lengths, known = set(), len(unclear)
        for text in (_tidy(cell) for cell in column if type(cell) is not Exact):
            marks = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
            if "." not in text and "," not in text:
                lengths.add(len(text.lstrip("0")) if text.isdecimal() else 0)
            elif len(marks) == 2:
                unclear.append(text)
            elif marks and not _CODE.fullmatch(text.replace(",", ".")):
                votes[marks[0]] += 1
                if votes[marks[0]] > votes["," if marks[0] == "." else "."] + 200:
                    break
        beside |= lengths if len(unclear) > known else set()
    if votes[","] > votes["."]:
        source.note("Numbers were read with a decimal comma.")
        return ","
    if votes["."] or not unclear:
        return "."
    example = next((text for text in unclear if "," in text), unclear[0])
    small, large = (source.setting("decimal", mark) for mark in ("point", "comma")[:: -1 if "," in example else 1])
    fault = f"{example} could be about {re.split('[.,]', example)[0]} or a thousand times that."
    cure = f"Set {small} for the first or {large} for the second."
    thousands = max(beside, default=0) == 3  # beside values such as 987, the mark probably separates thousands
    if "," in example and separator != ";" and thousands:
        source.guess(f"{fault} It was read as the second. {cure}")
    elif "," not in example and separator == ",":
        # Those who separate columns with commas write decimal points, but seldom pad a few numbers with noughts.
        if thousands or (len(unclear) <= 30 and any(text.endswith("0") for text in unclear)):
            source.guess(f"{fault} It was read as the first. {cure}")
    elif "," not in example and separator != ";" and not thousands and (beside - {0} or len(unclear) > 30):
        source.guess(f"{fault} It was read as the first. {cure}")
    else:
        source.problems.append((None, None, f"{fault} {cure}"))
        return "," if "," in example else "."
    return "."


def loosely(cell: str) -> list[float]:
    """What a cell may be worth, before the file's decimal mark is known."""
    return [value for mark in ".," if (value := _value(cell, mark)) is not None]


def _value(cell: str, mark: str) -> float | None:
    if isinstance(cell, Exact):
        mark = "."
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _tidy(cell)
    if not _WRITTEN[mark].fullmatch(text):
        return float(text) if _CODE.fullmatch(text) else None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def _plainly(cells: Sequence[str], mark: str) -> np.ndarray | None:
    """A quick way through a column of nothing but digits and the decimal mark."""
    if "".join(cells).encode().translate(None, f"0123456789-{mark}".encode()):
        return None
    texts = cells if mark == "." else "\n".join(cells).replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, texts if all(texts) else (text or "nan" for text in texts)), float, len(cells))
    except ValueError:
        return None


def parse(
    source: Source,
    cells: Sequence[str],
    rows: Sequence[int],
    heading: str,
    mark: str,
    percent: float | None = None,
    least: float = 0.0,
) -> np.ndarray:
    """The cells as floats: NaN where missing, and infinity where a problem has been recorded.

    `percent` is the value of 1%, in a column that may hold percentages. -99 is a number if `least` allows it.
    """
    declared = _value(source.options.get("missing", ""), ".")
    codes: dict[str, int] = {}
    values = _plainly(cells, mark)
    if values is None:
        values = np.full(len(cells), math.inf)
    for at in np.flatnonzero(np.isinf(values) | (values < -9) | np.isin(values, declared or 0)).tolist():
        cell = cells[at]
        value = _value(cell, mark) if cell else math.nan
        if value is None:
            absent = is_nothing(source, cell)
        elif value < max(least, -100) and value < -9 and _CODE.fullmatch(f"{value:.12g}") and value != declared:
            absent = True
            if value >= least:
                source.guess(f"In the column {quote(heading)}, {cell} was taken as no value. Round it if it is real.")
        else:
            absent = value == declared
        if absent:
            codes[cell] = codes.get(cell, 0) + 1
            value = math.nan
        elif value is None or math.isinf(value) or (percent is None and cell.endswith("%")):
            source.problems.append((rows[at], heading, _complaint(source, cell, mark)))
            value = math.inf
        elif percent is not None and cell.endswith("%"):
            value = value / (1 / percent)
        values[at] = value
    if codes:
        shown = listed([quote(code) for code in codes])
        source.note(
            f"In the column {quote(heading)}, {shown} stood for no value ({counted(sum(codes.values()), 'cell')})."
        )
    return values


def _complaint(source: Source, cell: str, mark: str) -> str:
    if fault := failed_formula(cell):
        return fault
    if cell.endswith("%"):
        return f"{quote(cell)} is a percentage. Give the quantity itself."
    if _WRITTEN["," if mark == "." else "."].fullmatch(_tidy(cell)):
        name = "point" if mark == "." else "comma"
        return f"{quote(cell)} does not fit the decimal {name} that the file is read with. Use one decimal mark."
    if cell.casefold() in ("nil", "zero"):
        return f"{quote(cell)} is not a number. Write 0."
    if re.search(r"\d", cell):
        return f"{quote(cell)} is not a number. Give the number alone."
    setting = source.setting("missing", quote(cell))
    return f"{quote(cell)} is not a number. Correct it or, if it means no value, set {setting}."
