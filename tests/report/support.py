"""Fixtures and helpers for tests that build reports. pyproject.toml loads this as a pytest plugin."""

import contextlib
import html
import io
import json
import os
import re
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a build's kernel; the tests already fill the cores

SMALL = Path(__file__).parent / "fixtures" / "small.ipynb"
# The two slow examples run with a shorter search and fewer years, so that CI stays well within ten minutes.
SHORTER = {
    "iuws_resilience": {"designs": 40, "generations": 2, "search_size": 12},
    "supply_demand_balance": {"synthetic_years": 40_000, "refits": 20},
}
SHORTER_STARTER = {
    "iuws_resilience": ("-p", "rain_days", 2),
    "supply_demand_balance": ("-p", "synthetic_years", 20_000),
}


def write_notebook(path, *sources):
    """Save code cells as a notebook. A source may start with `md:`, `parameters:`, or tags as in `md exercise:`."""
    cells = []
    for place, source in enumerate(sources):
        kind, tags, text = re.fullmatch(r"(?:(md|code|parameters)((?: \w+)*):)?(.*)", source, flags=re.S).groups("")
        cell = {
            "id": f"c{place}",
            "source": text,
            "metadata": {"tags": [kind] if kind == "parameters" else tags.split()},
        }
        code = {"cell_type": "code", "outputs": [], "execution_count": None}
        cells.append(cell | ({"cell_type": "markdown"} if kind == "md" else code))
    path.write_text(json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}), encoding="utf-8")
    return path


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def words_of(page):
    """The words that a browser shows for an HTML file."""
    source = page.read_text(encoding="utf-8")
    source = re.sub(r"<(style|annotation)\b.*?</\1>|</?(span|a|strong|em|code)\b[^>]*>", "", source, flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())


def pages_of(pdf):
    """The words on each page of a PDF."""
    import pypdf

    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(pdf).pages]


def wait_for(condition, what):
    deadline = time.monotonic() + 400
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `waterrisk` in an empty folder, and return its status and what it printed."""
    from waterrisk.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@contextlib.contextmanager
def no_kernel():
    """Run notebooks' cells in this process, one notebook at a time, which saves three seconds a build."""
    with _executed_by(_run_here):
        yield


@pytest.fixture
def quick():
    with no_kernel():
        yield


@pytest.fixture(scope="session")
def shared_runs(tmp_path_factory):
    """A context in which a notebook runs once for each set of inputs, however many tests and processes build it.

    A report with no parameters is run by plain papermill, so that one run serves both editions. Any other is
    run in this process.
    """
    from waterrisk.report._common import _nbformat
    from waterrisk.report._common._provenance import sha256

    base = tmp_path_factory.getbasetemp()
    store = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "runs"
    store.mkdir(exist_ok=True)

    def execute(source, values, edition, progress):
        files = {name: Path(value) for name, value in values.items() if name.endswith("_file") and value}
        inputs = values | {name: [path.name, sha256(path)] for name, path in files.items()}
        key = sha256(source.content + repr([sorted(inputs.items()), values and edition]).encode())
        done, claim = store / f"{key}.ipynb", store / f"{key}.claim"
        wait_for(lambda: _claim(claim), f"another process to run {source.name}")
        try:
            if not done.exists():
                executed = _run_here(source, values, edition, progress) if values else _run_papermill(source, store)
                done.write_text(_nbformat.writes(executed), encoding="utf-8")
        finally:
            claim.rmdir()
        return _edition(done.read_text(encoding="utf-8"), edition)

    return lambda: _executed_by(execute)


@contextlib.contextmanager
def _executed_by(execute):
    from waterrisk.report._common import _nbformat  # noqa: F401  # isort: skip
    from waterrisk.report._build import _execute

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_execute, "execute", execute)
        patch.setattr("waterrisk.cli.cores", lambda: 1)
        yield


def _edition(text, edition):
    from waterrisk.report._common import _nbformat
    from waterrisk.report._render import _teaching

    notebook = _nbformat.reads(text, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if _teaching.belongs(cell, edition)]
    return notebook


def _run_papermill(source, folder):
    import papermill

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_DATA_DIR", str(folder))  # hides any stale kernel in the developer's home
        options = {"progress_bar": False, "start_timeout": 300, "iopub_timeout": 300}
        options["parameters"] = SHORTER.get(source.name)
        options["resources"] = {"metadata": {"path": str(folder)}}
        try:
            return papermill.execute_notebook(source.path, None, **options)
        except RuntimeError as error:
            if "died before replying" not in str(error):  # another process took one of the kernel's ports
                raise
            return papermill.execute_notebook(source.path, None, **options)


def _run_here(source, values, edition, progress):
    from nbformat.v4 import new_output

    notebook, namespace, outputs = _edition(source.content.decode(), edition), {"In": []}, []
    injected = "# Parameters\n" + "".join(f"{name} = {value!r}\n" for name, value in values.items())

    def show(bundle):
        outputs.append(output := new_output("display_data", json.loads(json.dumps(bundle))))
        return SimpleNamespace(update=lambda new, raw: output.update(data=json.loads(json.dumps(new))))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("waterrisk.report._display._page.display", show)
        patch.setattr("waterrisk.resources._examples_used", {})
        for cell in (
            cell
            for cell in notebook.cells
            if cell.cell_type == "code" and not {"explore", "injected-parameters"} & set(cell.metadata.get("tags", []))
        ):
            outputs = cell.outputs
            with (
                contextlib.redirect_stdout(io.StringIO()) as out,
                contextlib.redirect_stderr(io.StringIO()) as err,
                warnings.catch_warnings(record=True) as warned,
            ):
                warnings.simplefilter("ignore", ResourceWarning)  # may come from another test's garbage
                for code in [cell.source] + [injected] * ("parameters" in cell.metadata.get("tags", [])):
                    namespace["In"].append(code)
                    exec(code, namespace)
            streams = {"stdout": out.getvalue(), "stderr": err.getvalue() + "".join(map(str, warned))}
            outputs += [new_output("stream", name=name, text=text) for name, text in streams.items() if text]
    return notebook


def _claim(path):
    with contextlib.suppress(FileExistsError):
        path.mkdir()
        return True
    return False
