"""From a workbook to rows of text cells. Calamine gives the values, and what it does not tell is looked up."""

import datetime
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import python_calamine as calamine

from waterrisk import checks
from waterrisk.inputs._reader._cells import MAX_CELLS, MAX_UNPACKED_BYTES, UNCALCULATED, Exact, Row, Sheet
from waterrisk.inputs._reader._source import Source, listed, quote

_CELL = rb'<c r="([A-Z]+)(\d+)"'
# The records that mark the 1904 calendar and a formula with no result, in .xlsx, .ods, .xls and .xlsb.
_FROM_1904 = {
    "xl/workbook.xml": rb'date1904="(1|true)"',
    "content.xml": rb'null-date[^>]*"1904-',
    "": rb"\x22\0\x02\0\x01\0",
    "xl/workbook.bin": rb"(?s)\A.{0,400}\x99\x01.[%s]" % re.escape(bytes(range(1, 256, 2))),
}
_FAILURE = {
    "content.xml": rb'value-type="error"|<table:table-cell(?=[^>]*:formula=)(?![^>]*value=)(?![^>]*"string")',
    "": rb"(?s)\x05\x02\x08\0.{6}[\0\x07\x0f\x17\x1d\x24]\x01|\x06\0.{8}\x02.[\0\x07\x0f\x17\x1d\x24]...\xff\xff"
    rb"|\x06\0.{8}\x03\0{5}\xff\xff.\0{5}",
    "xl/workbook.bin": rb"(?s)(\x03\x09|\x0b[\x10-\x7f])..\0\0..\0\0[\x07\x0f\x17\x1d\x24]",
}


def main_part(archive: zipfile.ZipFile) -> str | None:
    """The entry that makes a zip archive a workbook, if it is one."""
    return next((name for name in archive.namelist() if name and name in _FROM_1904), None)


def sheets(source: Source, data: bytes) -> list[Sheet]:
    """The sheet named in the options, or else every visible sheet that holds something."""
    try:
        result = [sheet for sheet in _sheets(source, data) if any(map(any, sheet.rows))]
    except (checks.InputError, KeyboardInterrupt, SystemExit):
        raise
    except calamine.PasswordError:
        source.fail("the workbook has a password. Save a copy without one.")
    except BaseException:  # a panic in Calamine is not an Exception
        source.fail("the workbook is damaged, or is another kind of document. Save the table as .xlsx or as CSV.")
    if not result:
        what = "sheet" if "sheet" in source.options else "workbook"
        source.fail(f"the {what} is empty. Give one that holds the table.")
    return result


def _sheets(source: Source, data: bytes) -> Iterator[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive and sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        source.fail(f"the workbook unpacks to over {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV.")
    kind = (archive and main_part(archive)) or ""
    main = archive.read(kind) if archive else data
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    source.from_1904 = re.search(_FROM_1904[kind], main) is not None
    xlsx = _Xlsx(archive, main) if archive and kind == "xl/workbook.xml" else None
    if not xlsx:
        pages = [name for name in archive.namelist() if re.search(r"sheets/[^/]+bin$", name)] if archive else []
        parts = map(archive.read, pages) if archive and pages else [main]
        source.hides_formats, source.hides_failures = True, any(re.search(_FAILURE[kind], part) for part in parts)
    for name in _chosen(source, book):
        xml = xlsx.page(source, name) if xlsx else b""
        page = book.get_sheet_by_name(name)
        rows = [tuple(map(_text, row)) for row in page.to_python(skip_empty_area=False)]
        sheet = Sheet(rows, name=name)
        for letters, row, text in xlsx.corrections(xml) if xlsx else ():
            _put(rows, int(row) - 1, _place(letters), text)
        for (top, left), (bottom, right) in page.merged_cell_ranges or ():
            if left == right and top < bottom < len(rows) and left < len(rows[top]):
                for below in range(top + 1, bottom + 1):
                    _put(rows, below, left, rows[top][left])
                sheet.notes[:] = ["A cell merged down several rows was taken to hold for each of them."]
        yield sheet


def _chosen(source: Source, book: calamine.CalamineWorkbook) -> list[str]:
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    wanted = source.options.get("sheet")
    if wanted is None:
        return [page.name for page in pages if page.visible == calamine.SheetVisibleEnum.Visible]
    names = [page.name for page in pages]
    named = [name for name in names if name.strip().casefold() == wanted.casefold()]
    if not named and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [names[int(wanted) - 1]]
    if not named:
        near = checks.suggestion(wanted, names)
        source.fail(
            f"{source.stem}_options names the sheet {quote(wanted)}, but the workbook has "
            f"{listed([quote(name) for name in names])}. {near if near.startswith('Did') else 'Name one of them.'}"
        )
    return named


def _text(value: Any) -> str:
    kind = type(value)
    if kind is float or kind is int or kind is datetime.date:
        return Exact(str(value).removesuffix(".0"))
    if kind is datetime.datetime:
        rounded = value + datetime.timedelta(milliseconds=500)
        return Exact(rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00"))
    if kind is datetime.time:
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _place(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _put(rows: list[Row], row: int, place: int, text: str) -> None:
    rows += [()] * (row + 1 - len(rows))
    old = rows[row] + ("",) * (place + 1 - len(rows[row]))
    rows[row] = (*old[:place], text, *old[place + 1 :])


class _Xlsx:
    """What an .xlsx workbook says of its cells beyond their values."""

    def __init__(self, archive: zipfile.ZipFile, main: bytes) -> None:
        def elements(part: str, path: str) -> list[ElementTree.Element]:
            return ElementTree.fromstring(archive.read(part)).findall(path) if part in archive.namelist() else []

        targets = {each.get("Id"): each.attrib["Target"] for each in elements("xl/_rels/workbook.xml.rels", "*")}
        self._archive = archive
        self._parts = {
            page.get("name"): "xl/" + targets[identity].removeprefix("/").removeprefix("xl/")
            for page in elements("xl/workbook.xml", "{*}sheets/*")
            for name, identity in page.items()
            if name.endswith("}id")
        }
        codes = {each.get("numFmtId"): each.attrib["formatCode"] for each in elements("xl/styles.xml", "{*}numFmts/*")}
        codes = {"9": "%", "10": "%"} | codes
        styles = (codes.get(style.get("numFmtId"), "") for style in elements("xl/styles.xml", "{*}cellXfs/*"))
        self._percent = [b"%d" % at for at, code in enumerate(styles) if "%" in re.sub(r'"[^"]*"|\\.', "", code)]
        # A program that writes formulas without working them out leaves that to whoever opens the workbook.
        self._uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', main) is not None

    def page(self, source: Source, name: str) -> bytes:
        """A sheet's XML, once its cells are known to be close enough together to be held in memory."""
        xml = self._archive.read(self._parts[name])
        if prefix := re.search(rb"<(\w+:)worksheet", xml[:500]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        last = re.compile(_CELL).match(xml, max(xml.rfind(b"<c ", 0, max(xml.rfind(b"<v>"), xml.rfind(b"<is>"))), 0))
        width = max(map(_place, set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))), default=0)
        if last and int(last[2]) * width > MAX_CELLS:
            source.fail(f"the sheet {quote(name)} spans over {MAX_CELLS:,} cells. Delete any far from the table.")
        return xml

    def corrections(self, xml: bytes) -> Iterator[tuple[bytes, bytes, str]]:
        """The column, row and text of each percentage, failed formula and formula that was never calculated."""
        if self._percent:
            styled = rb'(?=[^>]* s="(?:%s)")(?![^>]* t="[^n])[^>/]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)'
            for letters, row, value in re.findall(_CELL + styled % b"|".join(self._percent), xml):
                yield letters, row, Exact(f"{100 * float(value):.15g}%")
        if b' t="e"' in xml:
            for letters, row, value in re.findall(_CELL + rb'[^>]* t="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)', xml):
                yield letters, row, value.decode()
        formula = _CELL + rb"([^>/]*)><f[^<]*(?:</f>)?(?:<v>([^<]*))?"
        columns = defaultdict(list)
        for letters, row, details, value in re.findall(formula, xml) if b"<f" in xml else ():
            if value or b't="str"' not in details:
                columns[letters].append((row, value))
        for letters, cells in columns.items():
            placeholders = self._uncalculated and all(value in (b"", b"0") for _, value in cells)
            yield from ((letters, row, UNCALCULATED) for row, value in cells if placeholders or not value)
