"""Run a notebook with papermill, in a kernel of this same Python."""

import json
import logging
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report._build import _launch, _painter
from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._build._executed import INJECTED, OPENED
from waterrisk.report._common._blocks import PAINTER
from waterrisk.report._render import _teaching
from waterrisk.report._render._cell_outputs import PLACE, PROGRESS

# Papermill reads the parameters cell less well than we do, and warns of what it misses.
logging.getLogger("papermill").setLevel(logging.CRITICAL)

_PATIENCE = 300  # seconds to wait for a kernel to start or to deliver its output, on a busy machine


class NotebookError(RuntimeError):
    """A notebook failed for a reason other than bad input."""


class _Relay:
    """Stands in for the notebook's standard error, and passes on its progress lines."""

    def __init__(self, progress: Callable[[str], None]) -> None:
        self._progress = progress

    def write(self, text: str) -> None:
        for line in PROGRESS.findall(text)[-1:]:
            self._progress(line)

    def flush(self) -> None:
        """Nothing is buffered."""


def execute(source: Notebook, values: Mapping[str, Any], edition: str, progress: Callable[[str], None]) -> Any:
    """The cells of one edition of a notebook, run in the notebook's folder with the parameters in `values`.

    The files that a user's own notebook opened are listed in the result's metadata, under `OPENED`.
    """
    if source.supplied:
        if painter := _painter.current:
            executed = _execute(source, values, edition, progress, {PAINTER: "1"}, painter.send)
            if painter.fill(executed.cells):  # or else the notebook draws for itself, and names the fault
                return executed
        return _execute(source, values, edition, progress, {})
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "opened")
        log.touch()
        executed = _execute(source, values, edition, progress, {"WATERRISK_OPENED": str(log)})
        executed.metadata[OPENED] = [json.loads(line) for line in log.read_bytes().splitlines()]
        return executed


def _execute(
    source: Notebook,
    values: Mapping[str, Any],
    edition: str,
    progress: Callable[[str], None],
    environment: Mapping[str, str],
    watch: Callable[[list[Any]], None] = lambda _: None,
) -> Any:
    reached: list[int] = []

    def run() -> Any:
        with _launch.kernel(source.path.parent, environment) as kernel:
            return _in_kernel(kernel, source, values, edition, reached, progress, watch)

    try:
        return run()
    except RuntimeError:
        if reached:
            raise
        return run()  # another process took one of the kernel's ports before it could bind them


def _in_kernel(
    kernel: Any,
    source: Notebook,
    values: Mapping[str, Any],
    edition: str,
    reached: list[int],
    progress: Callable[[str], None],
    watch: Callable[[list[Any]], None],
) -> Any:
    """Run the notebook, adding the number of each cell to `reached`. Its imports pass the time as the kernel starts."""
    from waterrisk.report._common import _nbformat  # isort: skip
    import papermill
    from nbclient.exceptions import DeadKernelError
    from papermill.engines import papermill_engines
    from papermill.execute import raise_for_execution_errors

    notebook = _nbformat.reads(source.content.decode("utf-8-sig"), as_version=4)
    total = len(notebook.cells)
    for place, cell in enumerate(notebook.cells, 1):
        cell.metadata[PLACE] = place
        if "explore" in _teaching.tags(cell):  # sliders need a live kernel
            cell.metadata.tags = list(dict.fromkeys([*cell.metadata.tags, "skip-execution"]))
    notebook.cells = [cell for cell in notebook.cells if _teaching.belongs(cell, edition)]
    notebook.cells = [cell for cell in notebook.cells if INJECTED not in _teaching.tags(cell)]  # by an earlier run
    begun: list[Any] = []

    def started(cell: Any, cell_index: int) -> None:
        watch(begun)
        begun.append(cell)
        if PLACE in cell.metadata:
            reached.append(cell.metadata[PLACE])
            progress(f"running, cell {reached[-1]} of {total}")

    # In two steps, since in one papermill would also check the finished notebook and write it out to nowhere.
    prepared = papermill.execute_notebook(
        notebook, None, dict(values), prepare_only=True, kernel_name="python3", language="python"
    )
    try:
        executed = papermill_engines.execute_notebook_with_engine(
            None,
            prepared,
            kernel_name="python3",
            progress_bar=False,
            autosave_cell_every=0,
            start_timeout=_PATIENCE,
            iopub_timeout=_PATIENCE,
            stderr_file=_Relay(progress),
            km=kernel,
            resources={"metadata": {"path": str(source.path.parent)}},
            on_cell_execute=started,
            record_timing=False,
        )
        raise_for_execution_errors(executed, None)
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError":
            raise InputError(error.evalue) from None
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise NotebookError(f"Cell {reached[-1]} failed: {error.ename}: {error.evalue}\n{trace}") from None
    except DeadKernelError:
        raise NotebookError("The notebook's kernel stopped. The machine may have run out of memory.") from None
    return executed
