"""The words and numbers that a reader finds in a page or a workbook."""

import html
import io
import logging
import re
import zipfile

_UNSEEN = re.compile(r"<(style|annotation)\b.*?</\1>|<!--.*?-->", re.DOTALL)
_BREAKS = re.compile(r"</?(p|div|li|tr|h\d|title|figcaption|pre|summary)\b[^>]*>|</w:p>")
_CELLS = re.compile(r"</t[dh]>|<br>")


def lines(name: str, content: bytes) -> list[str]:
    """A line for each paragraph or row of an HTML, Word or Excel file, and for each printed line of a PDF."""
    if name.endswith(".pdf"):
        import pypdf

        logging.getLogger("pypdf").setLevel(logging.CRITICAL)
        found = [
            line for page in pypdf.PdfReader(io.BytesIO(content)).pages for line in page.extract_text().split("\n")
        ]
    elif name.endswith(".xlsx"):
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        found = [f"{sheet.title}: {row}" for sheet in book for row in sheet.values]
    elif name.endswith(".docx"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = sorted(part for part in archive.namelist() if re.fullmatch(r"word/\w+\.xml", part))
            found = _unmarked("".join(archive.read(part).decode("utf-8") for part in parts))
    else:
        found = _unmarked(content.decode("utf-8"))
    return [" ".join(line.split()) for line in found if line.strip()]


def _unmarked(markup: str) -> list[str]:
    broken = _BREAKS.sub("\0", _CELLS.sub(" ", _UNSEEN.sub("", markup)))
    return html.unescape(re.sub(r"<[^>]*>", "", broken)).split("\0")
