"""Rows of text cells, the form that every file takes before it is interpreted."""

import re
from dataclasses import dataclass, field

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_UNPACKED_BYTES = 500_000_000  # of a workbook, which is a zip archive
MAX_CELLS = 30_000_000  # between the corners of a sheet
HEAD = 1000  # the headings must be within this many rows of the top

UNCALCULATED = "#formula never calculated"  # stands for a formula whose result the workbook does not hold

Row = tuple[str, ...]


class Exact(str):
    """A number or date that a workbook holds as such, so that no convention of writing applies to it."""

    __slots__ = ()


@dataclass
class Sheet:
    rows: list[Row]  # row n of the file is rows[n - 1]
    separator: str = ""  # none in a workbook
    name: str = ""
    notes: list[str] = field(default_factory=list)


_MONTH_NAMES = (
    "january janvier januar januari enero ene gennaio gen janeiro jänner",
    "february février févr fév fevrier februar februari febrero febbraio fevereiro fev",
    "march mars märz mär mrz maart mrt marzo março",
    "april avril avr abril abr aprile",
    "may mai mei mayo maggio mag maio",
    "june juin juni junio giugno giu junho",
    "july juillet juil juli julio luglio lug julho",
    "august août aout augustus agosto ago",
    "september sept septembre septiembre settembre setembro set",
    "october octobre oktober okt octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december décembre déc decembre dezember dez diciembre dic dicembre dezembro",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in (names[:3], *names.split())}

_NUMBER = re.compile(r"[-+−]?(\d+([ \xa0\u202f'’.,]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)? ?%?")
_NAME = f"({'|'.join(MONTHS)})"
_DATE = re.compile(
    rf"(\d\d?:\d\d(:\d\d)? |[a-z]{{3,9}},? )?"
    rf"(\d{{1,4}}([-/.] ?| )\d\d?([-/.] ?| )\d{{1,4}}|\d{{4}}[-/m]\d{{1,3}}|\d\d?[-/]\d{{4}}|\d{{8}}(?=[t ]\d)"
    rf"|\d{{1,4}}(st|nd|rd|th|\.)?[-/ ]?(of )?{_NAME}\.?([-/, ]*\d{{1,4}})?"
    rf"|{_NAME}\.?[-/ ]?\d{{1,4}}(st|nd|rd|th)?([-/, ]+\d{{2,4}})?)"
    r"(,?[t \xa0]+(\d\d?[:h]\d\d[\d:.]*|\d{4}|\d{6}) ?([ap]m|hrs)? ?(z|utc|gmt|[-+][\d:]+)?)?",
    re.IGNORECASE,
)
_FAILURES = ("#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")


def is_number(cell: str) -> bool:
    return len(cell) < 60 and _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether the cell has the shape of a date, possible or not."""
    return len(cell) < 60 and _DATE.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def failed_formula(cell: str) -> str:
    """A complaint if the cell holds a spreadsheet's error in place of a value, or else nothing."""
    if cell == UNCALCULATED:
        return "the formula has no saved result. Open the workbook in a spreadsheet and save it."
    if cell in _FAILURES:
        return f"{cell} is a formula that has failed. Correct it."
    return ""


def filled(row: Row) -> list[str]:
    """The cells of a row that hold something."""
    return [text for cell in row if (text := cell.strip())]


def cell_at(row: Row, place: int) -> str:
    return row[place].strip() if place < len(row) else ""
