"""A document in one format, or else a message that names the cell at fault."""

import importlib
from dataclasses import replace

from waterrisk.checks import InputError
from waterrisk.report._render import _pandoc
from waterrisk.report._render._document import Document
from waterrisk.report._render._pandoc import Node


def render(document: Document, form: str) -> bytes:
    """The bytes of `document` as html, pdf or docx."""
    renderer = importlib.import_module(f"waterrisk.report._render._{form}")
    try:
        return bytes(renderer.render(document))
    except (InputError, RuntimeError):
        bare = replace(document, front=[], body=[])
        renderer.render(bare)  # a fault in the title or the logo is no cell's
        for place, nodes in document.cells.items():
            try:
                renderer.render(replace(bare, body=_pandoc.walk(nodes, _by_itself)))
            except (InputError, RuntimeError) as error:
                cure = "" if "Install" in str(error) else " Correct it, or write it more simply."
                raise InputError(f"In {place} of the notebook: {str(error).rstrip('.')}.{cure}") from None
        raise


def _by_itself(node: Node) -> Node | list[Node]:
    """A node that needs no other cell: links and headings lose their places."""
    if node["t"] == "Link":
        return list(node["c"][1])
    return {"t": "Para", "c": node["c"][2]} if node["t"] == "Header" else node
