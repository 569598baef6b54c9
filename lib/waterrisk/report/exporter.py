"""nbconvert exporters for executed notebooks: `jupyter nbconvert --to waterrisk_pdf`, and likewise HTML and Word."""

from dataclasses import replace
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import Enum
from traitlets.config import Application

from waterrisk.checks import InputError
from waterrisk.report._render import _document, _formats, _teaching


class _ReportExporter(Exporter):
    """Renders the document that a notebook holds. It is left in `resources`, so that other formats can reuse it."""

    edition = Enum(_teaching.EDITIONS, default_value="submission", help="Which edition to write.").tag(config=True)
    default_preprocessors: Any = ["nbconvert.preprocessors.ExecutePreprocessor"]  # which --execute switches on
    _format = ""

    def _file_extension_default(self) -> str:
        return f".{self._format}"

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> tuple[Any, Any]:
        resources = self._init_resources(resources)
        try:
            if "document" not in resources:
                nb, resources = self._preprocess(nb, resources)
                resources["document"] = replace(_document.assemble(nb, self.edition), beside_tables=False)
                for warning in resources["document"].warnings:
                    self.log.warning(warning)
            return _formats.render(resources["document"], self._format), resources
        except InputError as error:
            if Application.initialized() and Application.instance().name == "jupyter-nbconvert":  # shows tracebacks
                raise SystemExit(f"error: {error}") from None
            raise


class HTMLExporter(_ReportExporter):
    """One offline HTML file."""

    _format = "html"


class PDFExporter(_ReportExporter):
    """A tagged PDF/A."""

    _format = "pdf"


class DocxExporter(_ReportExporter):
    """A Word document with real headings, tables and equations."""

    _format = "docx"


_EXPORTERS = {"html": HTMLExporter, "pdf": PDFExporter, "docx": DocxExporter}
