"""From an Excel workbook to rows of text cells."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.inputs._reader._cells import MAX_ROWS, MAX_UNPACKED_BYTES, UNCALCULATED, Exact, Row, Sheet
from waterrisk.inputs._reader._source import Source, listed, quote

_UNSAVED_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>|/>)(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def sheets(source: Source, data: bytes) -> list[Sheet]:
    """The sheet named in the options, or else every visible sheet that holds something."""
    import openpyxl  # slow to import, and most files are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not affect values
            if "xl/workbook.xml" not in archive.namelist():
                source.fail("this is a zip archive or document, but not an .xlsx workbook. Save it as .xlsx or as CSV.")
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                source.fail(f"the workbook unpacks to over {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV.")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            result = [_read(source, page, archive.read(page._worksheet_path)) for page in _chosen(source, book)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        source.fail(f"the workbook is damaged ({type(error).__name__}). Open it in a spreadsheet and save it again.")
    result = [sheet for sheet in result if any(map(any, sheet.rows))]
    if not result:
        source.fail(
            f"the {'sheet' if 'sheet' in source.options else 'workbook'} is empty. Give one that holds the table."
        )
    return result


def _chosen(source: Source, book: Any) -> list[Any]:
    wanted = source.options.get("sheet")
    if wanted is None:
        return [page for page in book.worksheets if page.sheet_state == "visible"]
    names = [page.title for page in book.worksheets]
    named = [page for page in book.worksheets if page.title.strip().casefold() == wanted.casefold()]
    if not named and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [book.worksheets[int(wanted) - 1]]
    if not named:
        near = checks.suggestion(wanted, names)
        source.fail(
            f"{source.stem}_options names the sheet {quote(wanted)}, but the workbook has "
            f"{listed([quote(name) for name in names])}. {near if near.startswith('Did') else 'Name one of them.'}"
        )
    return named


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        percent = "%" in cell.number_format and not re.search(r'"[^"]*%|\\%', cell.number_format)
        return Exact(f"{100 * value:.15g}%" if percent else repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        rounded = value + datetime.timedelta(milliseconds=500)
        return Exact(rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _read(source: Source, page: Any, xml: bytes) -> Sheet:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    page.reset_dimensions()  # some programs record the wrong size
    rows: list[Row] = []
    for cells in page.iter_rows():
        rows.append(tuple(map(_text, cells)))
        if len(rows) > MAX_ROWS:
            source.fail(f"the sheet has more than {MAX_ROWS:,} rows, which is the limit. Cut it down.")
    sheet = Sheet(rows, name=page.title)

    def put(row: int, column: int, text: str) -> None:
        old = rows[row - 1] + ("",) * (column - len(rows[row - 1]))
        rows[row - 1] = (*old[: column - 1], text, *old[column:])

    # A formula that was never calculated would otherwise pass for an empty cell.
    for place in _UNSAVED_FORMULA.findall(xml) if b"<f" in xml else []:
        row, column = coordinate_to_tuple(place.decode())
        put(row, column, UNCALCULATED)
    for block in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(block.decode())
        if left == right and top < bottom <= len(rows) and left <= len(rows[top - 1]):
            for row in range(top + 1, bottom + 1):
                put(row, left, rows[top - 1][left - 1])
            sheet.notes[:] = ["A cell merged down several rows was taken to hold for each of them."]
    return sheet
