"""Say how a stored file differs from a rebuilt one, allowing for rounding in the last digits."""

import base64
import csv
import io
import itertools
import json
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any

# Processors and library builds round differently in the last digits.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
_POINTS, _SHADES = 1e-4, 8  # how far that can move a line in a drawing, and a pixel's colour out of 255
_MOST_NAMED = 10  # differences named in one file
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")

Row = dict[str, str]


def identical(stored: bytes, rebuilt: bytes) -> bool:
    """Whether two files hold the same. Word and Excel files are zip archives, and compressors differ."""

    def members(content: bytes) -> list[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return [(entry.filename, archive.read(entry)) for entry in archive.infolist()]

    try:
        return stored == rebuilt or (stored[:2] == b"PK" and members(stored) == members(rebuilt))
    except Exception:  # a damaged archive fails in many ways
        return False


def holds_numbers(name: str) -> bool:
    return name == "results.json" or name.startswith("tables/")


def same(old: Any, new: Any) -> bool:
    """Whether two values, or two cells of a CSV file, are equal but for rounding."""
    if isinstance(old, str) and isinstance(new, str) and _NUMBER.fullmatch(old) and _NUMBER.fullmatch(new):
        old, new = (int(text) if text.lstrip("-").isdecimal() else float(text) for text in (old, new))
    kinds = {type(old), type(new)}
    if float in kinds and kinds <= {int, float}:
        return math.isclose(old, new, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return len(kinds) == 1 and old == new


def rows(name: str, content: bytes) -> list[Row]:
    """A table's rows. The results are a table of one row."""
    text = content.decode("utf-8")
    if name == "results.json":
        return [{key: json.dumps(value, ensure_ascii=False) for key, value in json.loads(text).items()}]
    csv.field_size_limit(max(len(text), csv.field_size_limit()))
    return list(csv.DictReader(io.StringIO(text, newline=""), restkey="", restval=""))


def tables(name: str, old: Sequence[Row], new: Sequence[Row], alike: Callable[[str, Any, Any], bool] = lambda _, *cells: same(*cells)) -> list[str]:
    """The differences between two tables' rows. `alike` is given a column's name and its two cells."""
    found = [f"{name} has {len(old):,} rows stored, {len(new):,} rebuilt."] if len(old) != len(new) else []
    for place, (before, after) in enumerate(zip(old, new, strict=False), 2):
        where = "" if name == "results.json" else f"row {place}, column "
        found += [
            f"{name}, {where}{key}: {short(before.get(key))} stored, {short(after.get(key))} rebuilt."
            for key in before | after
            if not alike(key, before.get(key), after.get(key))
        ]
    return found[:_MOST_NAMED] + [f"{name} has {len(found) - _MOST_NAMED:,} more differences."] * (
        len(found) > _MOST_NAMED
    )


def numbers(name: str, stored: bytes, rebuilt: bytes) -> list[str]:
    """The differences between two CSV files, or two sets of results."""
    if name != "results.json" and stored.partition(b"\n")[0] != rebuilt.partition(b"\n")[0]:
        return [f"{name} has other columns than the rebuild gives it."]
    return tables(name, rows(name, stored), rows(name, rebuilt))


def notebooks(stored: Any, rebuilt: Any) -> tuple[list[str], list[str]]:
    """The places where two executed notebooks differ: in anything but a picture, and in a picture."""
    other: dict[str, None] = {}
    pictures: dict[str, None] = {}
    for path, old, new in _differences(stored, rebuilt, ()):
        place = "its list of cells" if path == ("cells",) else "its metadata"
        if path[:1] == ("cells",) and len(path) > 1:
            place = f"the {'output' if path[2:3] == ('outputs',) else 'text'} of cell {path[1] + 1}"
        if not (str(path[-1:]).startswith("('image/") and old and new):
            other[place] = None
        elif not _same_picture(path[-1], old, new):
            pictures[place] = None
    return list(other), list(pictures)


def _differences(old: Any, new: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            yield from _differences(old[key], new[key], (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, (*path, place))
    elif not same(old, new):
        yield path, old, new


def _same_picture(kind: str, old: str, new: str) -> bool:
    if kind == "image/svg+xml":
        before, after = (re.split(r"(?<![\w#-])(-?\d+\.?\d*)(?!\w)", _numbered(text)) for text in (old, new))
        pairs = zip(before[1::2], after[1::2], strict=False)
        return before[::2] == after[::2] and all(abs(float(one) - float(two)) <= _POINTS for one, two in pairs)
    from PIL import Image, ImageChops

    try:
        one, two = (Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG", "JPEG"]) for text in (old, new))
        if one.size != two.size:
            return False
        return max(ImageChops.difference(one.convert("RGBA"), two.convert("RGBA")).tobytes()) <= _SHADES
    except Exception:  # a damaged picture fails in many ways
        return False


def _numbered(svg: str) -> str:
    """A drawing with its identifiers numbered in order. Matplotlib hashes them from unrounded coordinates."""
    seen: dict[str, int] = {}
    return re.sub(r'(?<=["#])[a-zA-Z]+[0-9a-f]{10}\b', lambda found: f"id{seen.setdefault(found[0], len(seen))}", svg)


def texts(name: str, stored: Sequence[str], rebuilt: Sequence[str]) -> list[str]:
    """The first place where two files' lines of text differ."""
    for old, new in itertools.zip_longest(stored, rebuilt, fillvalue=""):
        if old != new:
            start = max(0, len(os.path.commonprefix([old, new])) - 30)
            return [f'{name} says "{short(old[start:])}" where the rebuild says "{short(new[start:])}".']
    return []


def short(value: Any) -> str:
    text = "nothing" if value is None else str(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
