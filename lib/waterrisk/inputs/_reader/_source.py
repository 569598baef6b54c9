"""One reading of one file: its options, the notes made on the way, and the problems found."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from waterrisk import _cautions, checks
from waterrisk.checks import InputError

Options = Mapping[str, Any] | None
FilePath = str | os.PathLike[str]
Problem = tuple[int | None, str | None, str]  # row, column, what is wrong and the cure

_KEYS: tuple[str, ...] = (
    "sheet",
    "date_order",
    "decimal",
    "encoding",
    "columns",
    "station",
    "missing",
    "negative",
    "year",
)
_KEYS += ("series", "area")
_PROBLEMS_SHOWN = 50


class Source:
    """The file given for `parameter`, to be read with the `<x>_options` in `options`."""

    def __init__(self, path: FilePath, options: Options, parameter: str) -> None:
        self.path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on "~$book.xlsx")
        self.name = self.path.name
        self.parameter = parameter
        self.stem = parameter.removesuffix("_file")
        self.sheet = ""
        self.turned = False  # its rows are being read as columns
        self.from_1904 = False  # a workbook's day numbers count from then
        self.hides_formats = self.hides_failures = False  # a workbook's percentages, and failed formulas, do not show
        self.notes: list[str] = []
        self.guesses: list[str] = []
        self.problems: list[Problem] = []
        label = f"{self.stem}_options"
        given = checks.fields(label, options or {}, [], dict.fromkeys(_KEYS))
        columns = given.pop("columns") or {}
        if not isinstance(columns, Mapping):
            raise InputError(f"{label}: columns is {columns!r}. Write {self.setting('columns', '{ours: Yours}')}.")
        self.columns = {str(ours): str(theirs) for ours, theirs in columns.items()}
        self.options = {key: str(value).strip() for key, value in given.items() if value not in (None, "")}
        for key, spelt, known in (
            ("date_order", _date_order, ("dmy", "mdy", "ymd")),
            ("decimal", lambda text: {".": "point", "dot": "point", ",": "comma"}.get(text, text), ("point", "comma")),
            ("negative", str, ("zero", "missing")),
            ("year", lambda text: {"end": "ending", "start": "starting"}.get(text, text), ("ending", "starting")),
        ):
            if key in self.options:
                self.options[key] = checks.choice(f"{label}: {key}", spelt(self.options[key]), known)

    def setting(self, key: str, value: str) -> str:
        """An option as it is typed in a parameter file."""
        return f"{self.stem}_options: {{{key}: {value}}}"

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def guess(self, sentence: str) -> None:
        """Record a choice that could change the answer. It is a caution if the file is read to the end."""
        self.note(sentence)
        self.guesses.append(sentence)

    def finish(self) -> None:
        """Raise one caution for all that was guessed."""
        if self.guesses:
            _cautions.caution("reading", " ".join([f"Check how {self.name} was read.", *dict.fromkeys(self.guesses)]))

    @property
    def label(self) -> str:
        sheet = f", sheet {quote(self.sheet)}" if self.sheet else ""
        return f"{self.name} ({self.parameter}{sheet}{', turned to have a row for each year' * self.turned})"

    def fail(self, message: str) -> NoReturn:
        """Stop at a fault of the whole file."""
        raise InputError(f"{self.label}: {message}")

    def stop_if_problems(self) -> None:
        refuse(self.label, self.problems)


def _date_order(text: str) -> str:
    words = {"dayfirst": "dmy", "day": "dmy", "monthfirst": "mdy", "month": "mdy", "yearfirst": "ymd", "year": "ymd"}
    letters = re.sub("[^a-z]", "", text.lower())
    order = words.get(letters, "".join(dict.fromkeys(letters)))
    return order if order in words.values() else text


def refuse(label: str, problems: Iterable[Problem]) -> None:
    """Raise one error that lists `problems` by row, if there are any."""
    found = sorted(dict.fromkeys(problems), key=lambda problem: problem[0] or 0)
    if not found:
        return
    lines = []
    for row, column, message in found[:_PROBLEMS_SHOWN]:
        place = ", ".join(filter(None, [f"row {row}" if row else "", column and f"column {quote(column)}"]))
        lines.append(f"{place}: {message}" if place else message)
    if len(found) == 1:
        raise InputError(f"{label}{', ' if found[0][0] or found[0][1] else ': '}{lines[0]}")
    if rest := found[_PROBLEMS_SHOWN:]:
        lines.append(f"and {len(rest):,} more, in {rows_named([row for row, _, _ in rest if row])}.")
    raise InputError("\n  ".join([f"{label} has {len(found):,} problems:", *lines]))


def quote(text: str) -> str:
    """A user's text, on one line and short enough for a message."""
    text = " ".join(text.split())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def listed(items: Sequence[str], most: int = 12) -> str:
    """The items as a phrase: a, b and c."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def rows_named(rows: Iterable[int]) -> str:
    """Row numbers as a phrase: rows 2–5 and 9."""
    numbers = sorted(set(rows))
    runs: list[list[int]] = []
    for row in numbers:
        if runs and row == runs[-1][1] + 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    return ("row " if len(numbers) == 1 else "rows ") + listed([f"{a}–{b}" if b > a else str(a) for a, b in runs])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
