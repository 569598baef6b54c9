"""From a file's bytes to rows of text cells, whatever its encoding or separator."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import shlex
import zipfile
import zlib
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader import _workbooks
from waterrisk.inputs._reader._cells import MAX_BYTES, MAX_ROWS, Row, Sheet, is_value
from waterrisk.inputs._reader._source import Source, listed, quote

Found = TypeVar("Found")

_SAVE_AS = "Save the table as .xlsx or as CSV."
_BINARY = f"this is not plain text or a workbook: it holds NUL or other control characters. {_SAVE_AS}"
# Among bytes that are not UTF-8: one that Western text never uses, or three other than ASCII in a row.
_NOT_WESTERN = re.compile(
    "[\udc81\udc83\udc8d\udc8f\udc90\udc9d]|(?=.{0,2}[\udc80-\udcff])[^\0-\x7f\udca0\udc91-\udc97]{3}"
)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_NO_TABLE = re.compile(r"(^|/)(\.|__MACOSX|read.?me|licen[cs]e|disclaimer)|/$|\.(pdf|html?|xml|json|md)$", re.I)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_SAMPLE = 300  # lines from which the separator is decided


def content(source: Source) -> bytes:
    """The file's bytes, unpacked."""
    return _unpacked(source, _bytes(source))


def locate(source: Source, find: Callable[[Sheet], Found], data: bytes | None = None) -> Found:
    """What `find` makes of the file, or of the one sheet on which it raises no InputError."""
    data = content(source) if data is None else data
    if data.startswith(b"%PDF"):
        source.fail(f"this is a PDF. {_SAVE_AS}")
    if not data.startswith((_ZIP, _OLD_EXCEL)):
        return _in_text(source, _decode(source, data), find)
    sheets = _workbooks.sheets(source, data)
    found, errors = {}, []
    for sheet in sheets:
        source.sheet = sheet.name
        try:
            found[sheet.name] = find(sheet)
        except InputError as error:
            errors.append((len(sheet.rows), error))
    if not found:
        raise max(errors, key=lambda pair: pair[0])[1]
    if len(found) > 1:
        source.sheet = ""
        names = [quote(name) for name in found]
        source.fail(f"the sheets {listed(names)} could each be the one. Set {source.setting('sheet', names[0])}.")
    [(source.sheet, result)] = found.items()
    source.note(f"Read from the sheet {quote(source.sheet)}.")
    source.notes.extend(next(sheet.notes for sheet in sheets if sheet.name == source.sheet))
    return result


def _in_text(source: Source, text: str, find: Callable[[Sheet], Found]) -> Found:
    errors = []
    for separator in _separators(text):
        try:
            return find(_split(source, text, separator))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _bytes(source: Source) -> bytes:
    path = source.path
    try:
        if path.is_dir():
            source.fail(f"{path} is a folder. Give the path of a file.")
        if not path.is_file():
            near = checks.suggestion(path.name, (other.name for other in islice(path.parent.glob("*"), 2000)))
            source.fail(f"there is no file {path}. {near if near.startswith('Did') else 'Check the path.'}")
        if (size := path.stat().st_size) > MAX_BYTES:
            source.fail(f"the file is {size / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:.0f} MB. Cut it down.")
        return path.read_bytes()
    except OSError as error:
        source.fail(f"the file cannot be opened ({error.strerror}). Close it in other programs and check its path.")


def _unpacked(source: Source, data: bytes) -> bytes:
    """The table inside a compressed file or a zip archive, or else `data` as it is."""
    try:
        if packer := next((module for mark, module in _COMPRESSED.items() if data.startswith(mark)), None):
            stream = packer.open(io.BytesIO(data))
        elif data.startswith(_ZIP) and not _workbooks.main_part(archive := zipfile.ZipFile(io.BytesIO(data))):
            names = [name for name in archive.namelist() if not _NO_TABLE.search(name)]
            if "[Content_Types].xml" in archive.namelist() or not names:
                source.fail(f"this document or archive holds no table that can be read. {_SAVE_AS}")
            if len(names) > 1:
                source.fail(f"the archive holds {listed([quote(name) for name in names])}. Unpack it, and give one.")
            source.note(f"Read from {quote(names[0])} in the archive.")
            stream = archive.open(names[0])
        else:
            return data
        with stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        source.fail("the workbook or archive is damaged, or has a password. Save or download it again.")
    if len(data) > MAX_BYTES:
        source.fail(f"unpacked, the file is over the limit of {MAX_BYTES / 1e6:.0f} MB. Cut it down.")
    return data


def _decode(source: Source, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), source.options.get("encoding"))
    if encoding is None:
        even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
        if max(even, odd) > min(len(data), 2000) / 4 > 4 * min(even, odd):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    cure = f"Save it as CSV UTF-8, or set its encoding, as in {source.setting('encoding', 'cp1250')}."
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        source.fail(f"{quote(str(encoding))} is not an encoding. {cure}")
    except UnicodeError:
        if encoding:
            source.fail(f"the file is not in {encoding}. {cure}")
        # Byte by byte, because a file pieced together from two programs can hold both encodings.
        windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
        text = data.decode("utf-8", errors="surrogateescape")
        if foreign := _NOT_WESTERN.search(text):
            row = text.count("\n", 0, foreign.start()) + 1
            binary = "\0" in text
            source.fail(_BINARY if binary else f"the encoding of row {row} is not UTF-8 or Western European. {cure}")
        text = text.translate(windows)
        source.note(
            "Characters that are not UTF-8 were read as Western European Windows text. "
            f"If names look wrong, set the encoding, as in {source.setting('encoding', 'cp1250')}."
        )
    text = text.rstrip("\x1a\0")  # old programs end a file with these
    if re.search("[\0-\x08\x0e-\x19]", text[:20_000]) or "\0" in text:
        source.fail(_BINARY)
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text) if not text.isascii() else text
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if not re.search(r'[^\s,;|"]', text):
        source.fail("the file is empty. Give a file that holds the table.")
    if re.match(r'\s*(<[!?]|<html|<table|\{\s*"|\[\s*\{)', text, re.IGNORECASE):
        source.fail(f"this is a web page, XML or JSON, not a table. {_SAVE_AS}")
    if text.count("\n") > MAX_ROWS:
        source.fail(f"the file has more than {MAX_ROWS:,} rows, which is the limit. Cut it down.")
    return text


def _cells(lines: Iterable[str], separator: str, strict: bool = False) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separators(text: str) -> list[str]:
    """The separators worth trying, starting with the one that splits most lines and lays bare numbers or dates."""
    if declared := re.match(r'"?sep=([^"\n])"?[,;\s]*\n', text):
        return [declared[1]]
    lines = [line[:5000] for line in text[:200_000].split("\n") if line.strip() and line[0] != "#"][:_SAMPLE]
    split, valued = {}, {}
    for separator in "\t;|,":
        rows = [row for line in lines for row in _cells([line], separator) if len(row) > 1]
        split[separator], valued[separator] = (
            len(rows),
            sum(any(is_value(cell.strip()) for cell in row) for row in rows),
        )
    ranked = sorted(filter(split.get, split), key=lambda each: -split[each] - valued[each]) or [","]
    spaced = sum(len(words := line.split()) > 1 and any(map(is_value, words)) for line in lines)
    if spaced > 2 * valued[ranked[0]] and 2 * split[ranked[0]] <= len(lines):
        return [" ", ranked[0]]
    return ranked


def _words(line: str) -> Row:
    """The cells of a line in a table laid out with spaces."""
    if line.startswith("#"):
        return (line,)
    line = re.sub(r"(?<=\S) (?=[(\[]|\d\d?:\d\d)", "\xa0", line)  # a unit stays with its heading, a time with its date
    if '"' in line and line.count('"') % 2 == 0 and not re.search(r"['\\]", line):
        return tuple(shlex.split(line))
    return tuple(re.findall(r"[^ \t]+", line))


def _split(source: Source, text: str, separator: str) -> Sheet:
    if separator == " ":
        return Sheet([_words(line) for line in text.split("\n")], separator)
    try:
        rows = list(map(tuple, _cells(io.StringIO(text) if '"' in text else text.split("\n"), separator, strict=True)))
    except csv.Error:
        rows = []
    if not rows or (len(rows) < text.count("\n") and any(_swallows(row, separator) for row in rows)):
        rows = [_line(source, number, line, separator) for number, line in enumerate(text.split("\n"), 1)]
    return Sheet(rows, separator)


def _swallows(row: Row, separator: str) -> bool:
    """Whether a stray quotation mark has drawn other rows into a cell of this one."""
    return any(
        "\n" in cell
        and cell.count(separator) >= len(row) - 1
        and any(map(is_value, re.split(f"[\n{separator}]", cell)))
        for cell in row
    )


def _line(source: Source, number: int, line: str, separator: str) -> Row:
    if line.startswith("#") and line.count('"') % 2:
        return (line,)
    try:
        row = tuple(next(iter(_cells([line + "\n"], separator))))
    except csv.Error:
        source.fail(f"row {number} is too long to be a row of a table. {_SAVE_AS}")
    if row and row[-1].endswith("\n"):
        source.fail(f'row {number} opens a quotation mark (") and does not close it. Close it or take it out.')
    return row
