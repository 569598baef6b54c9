"""Build a report from Python."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from waterrisk.report._build import _catalogue, _job
from waterrisk.report._common._parameters import refuse_unknown


def build(
    report: str | Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    out: str | Path = "reports",
    formats: Iterable[str] = ("html", "pdf"),
    edition: str = "submission",
    bundle: bool = False,
) -> Path:
    """Build a report, given by name or as the path of a notebook, and return its folder inside `out`.

    `bundle` copies the input files into the folder. Bad input raises `InputError` and leaves the folder as it was.
    """
    notebook = _catalogue.find(report)
    refuse_unknown(parameters or {}, notebook.parameters, f" in {notebook.name}")
    job = _job.prepare(notebook, [(parameters or {}, Path.cwd())], formats, edition, bundle)
    folder = Path(out) / notebook.name
    _, notices = _job.run(job, folder)
    for notice in notices:
        warnings.warn(notice, stacklevel=2)
    return folder
