"""Tables as CSV files and as one workbook. Text stays text in both."""

import csv
import datetime
import io
import re
from collections.abc import Mapping
from typing import Any

from waterrisk.report._common._blocks import Block

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|-inf")
_DICTIONARY = "data dictionary"  # no table's name has a space
_EXCEL_ROWS = 1_048_575


def csv_file(data: Block) -> bytes:
    """A table as UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([_inert(value) for value in row] for row in [data["columns"], *data["rows"]])
    return buffer.getvalue().encode("utf-8")


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def workbook(tables: Mapping[str, Block], title: str) -> bytes:
    """A sheet for each table, after a sheet that lists them and before one that explains their columns."""
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties({"title": title, "created": datetime.datetime(1980, 1, 1)})
        bold = book.add_format({"bold": True, "bg_color": "#eef4f8", "bottom": 1})
        figures = [book.add_format({"num_format": "#,##0.00", "bold": total}) for total in (False, True)]
        names: dict[str, str] = {}
        for name in tables:  # Excel allows 31 characters, ignores case and keeps "History" for itself
            taken = name[:31].lower() in ("contents", "history", *map(str.lower, names.values()))
            names[name] = f"{name[:27]}_{len(names)}" if taken else name[:31]
        listed = [
            [names[name], f"Table {table['label']}" if "label" in table else "Not shown", table["caption"]]
            for name, table in tables.items()
        ]
        sheets: dict[str, Block] = {"contents": {"columns": ["sheet", "in the report", "description"], "rows": listed}}
        sheets |= {names[name]: table["data"] for name, table in tables.items()}
        if terms := [[names[name], *row] for name, table in tables.items() for row in table.get("dictionary", [])]:
            sheets[_DICTIONARY] = {"columns": ["sheet", "column", "heading", "unit", "meaning"], "rows": terms}
            listed.append([_DICTIONARY, "Not shown", "What each column of each sheet holds."])
        for name, data in sheets.items():
            sheet, rows = book.add_worksheet(name), data["rows"]
            if len(rows) > _EXCEL_ROWS:
                rows = [*rows[: _EXCEL_ROWS - 1], ["Excel holds no more rows. The CSV file has them all."]]
            for place, row in enumerate([data["columns"], *rows]):
                for column, value in enumerate(row):
                    write = sheet.write_string if isinstance(value, str) else sheet.write
                    write(place, column, value, None if place else bold)
            for column, heading in enumerate(data["columns"]):
                longest = max((len(row[column]) for row in rows[:200] if isinstance(row[column], str)), default=0)
                sheet.set_column(column, column, min(max(len(heading), longest, 11) + 2, 90))
            sheet.freeze_panes(1, 0)
            if "sums" in data:
                _write_sums(sheet, data, figures)
        for place, (name, *_) in enumerate(listed, 1):
            book.get_worksheet_by_name("contents").write_url(place, 0, f"internal:'{name}'!A1", string=name)
    return buffer.getvalue()


def _write_sums(sheet: Any, data: Block, formats: list[Any]) -> None:
    """Write the rows that are sums of others as formulas, with their values. Only cell addresses go into a formula."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    sums = dict(data["sums"])
    for place, row in enumerate(data["rows"]):
        for column, value in enumerate(row):
            if isinstance(value, float) and place in sums:
                terms = (("-" if sign < 0 else "+") + xl_rowcol_to_cell(at + 1, column) for at, sign in sums[place])
                sheet.write_formula(place + 1, column, "=" + "".join(terms).removeprefix("+"), formats[1], value)
            elif isinstance(value, float):
                sheet.write_number(place + 1, column, value, formats[0])
