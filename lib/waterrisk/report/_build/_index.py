"""The page, and the single PDF, that gather all the reports."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from waterrisk.report._build import _folder, _job, _progress
from waterrisk.report._common import _nbformat
from waterrisk.report._display._closing import STATUSES
from waterrisk.report._render import _document, _html, _pdf

_TITLE = "Water risk reports"
_COMBINED = "all_reports.pdf"
_LINKS = {"html": "Web page", "pdf": "PDF", "docx": "Word"}


def write_suite(out: Path, jobs: Sequence[_job.Job], failures: Mapping[str, Exception]) -> list[str]:
    """Write `index.html` and the combined PDF for reports just built in `out`, and return notices."""
    documents, sections = [], []
    for job in jobs:
        name = job.notebook.name
        if name in failures:
            reason = escape(_progress.explain(failures[name]).split("\n")[0])
            sections.append(f'<h2>{escape(job.notebook.title)}</h2><div class="note"><p>Not built: {reason}</p></div>')
            continue
        executed = _nbformat.v4.reads((out / name / f"{name}.ipynb").read_text(encoding="utf-8"))  # needs no checking
        documents.append(_document.assemble(executed, job.edition))
        sections.append(_section(documents[-1], links(name, name, job.formats)))
    files = {_COMBINED: _pdf.render(*documents, title=_TITLE)} if "pdf" in jobs[0].formats else {}
    together = f'<p class="details"><a href="{_COMBINED}">All of them in one PDF</a></p>' if files else ""
    body = f"<header><div><h1>{_TITLE}</h1>{together}</div></header>\n<main>\n{''.join(sections)}</main>"
    return _folder.publish_files(out, files | {"index.html": _html.page(_TITLE, body)})


def links(folder: str, report: str, formats: Iterable[str]) -> str:
    """Links to a report's files, from a page that `folder` is relative to."""
    targets = {_LINKS[form]: f"{report}.{form}" for form in formats} | {"Workbook": "tables.xlsx"}
    return " · ".join(f'<a href="{quote(f"{folder}/{name}")}">{label}</a>' for label, name in targets.items())


def cautions(texts: Sequence[str]) -> str:
    """A box that lists cautions, if there are any."""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f'<div class="note"><p><strong>Cautions</strong></p><ul>{items}</ul></div>\n' if texts else ""


def _section(document: _document.Document, linked: str) -> str:
    agreement = "No printed values are reproduced in this report."
    if "agreement_counts" in document.tables:
        rows = document.tables["agreement_counts"]["data"]["rows"]
        listed = [f"{STATUSES[status][0]}: {values}" for status, values, *_ in rows if values]
        _, agreeing, _, *kinds = rows[0]
        if agreeing and kinds:
            listed[0] += f" ({kinds[0]} on our model, {kinds[1]} on arithmetic alone)"
        counts = " · ".join(f'<span class="whole">{count}</span>' for count in listed)
        agreement = f"Printed values checked against the study.<br>{counts}"
    return (
        f'<section><h2>{escape(document.full_title)}</h2>\n<p class="details">{escape(document.title["site"])}</p>\n'
        f"{_html.headline(document.summary) if document.summary else ''}\n"
        f"{cautions([text for _, text in document.cautions])}"
        f'<p class="details">{agreement}</p>\n<p>{linked}</p></section>\n'
    )
