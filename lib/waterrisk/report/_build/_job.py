"""One build: its checked settings, the files it produces and the manifest that records it."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.report._build import _executed, _folder
from waterrisk.report._common import _provenance
from waterrisk.report._render import _teaching
from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._common._parameters import convert
from waterrisk.report._common._provenance import sha256

FORMATS = ("html", "pdf", "docx")
MANIFEST_VERSION = 1

# Values that belong together, with the folder that their paths are relative to.
Layer = tuple[Mapping[str, Any], Path]


@dataclass(frozen=True)
class Job:
    """`values` holds the parameters that were given, converted, with absolute paths."""

    notebook: Notebook
    values: dict[str, Any]
    formats: tuple[str, ...]
    edition: str
    bundle: bool

    @property
    def inputs(self) -> dict[str, Path]:
        """The user's files, by parameter."""
        return {
            name: Path(value)
            for name, value in self.values.items()
            if self.notebook.parameters[name].is_file and value is not None
        }

    def fingerprint(self) -> str:
        """A hash of everything that decides the output: parameters, inputs, code, versions and options."""
        values = self.values | {name: [path.name, sha256(path)] for name, path in self.inputs.items()}
        code = [sha256(self.notebook.content), _provenance.code_hash(), _provenance.versions()]
        options = [sorted(self.formats), self.edition, self.bundle]
        return sha256(json.dumps([sorted(values.items()), code, options]).encode())


@dataclass(frozen=True)
class Product:
    """What a run made, and what it ran with."""

    files: dict[str, bytes]
    files_read: list[list[str]]
    versions: dict[str, str]
    warnings: list[str]
    cautions: list[list[str]]


def options(formats: str | Iterable[str], edition: str) -> tuple[tuple[str, ...], str]:
    """The formats, as a list or separated by commas, and the edition, both checked."""
    listed = formats.split(",") if isinstance(formats, str) else formats
    chosen = tuple(dict.fromkeys(checks.choice("The format", name, FORMATS) for name in listed))
    return chosen, checks.choice("The edition", edition, _teaching.EDITIONS)


def prepare(
    notebook: Notebook,
    layers: Sequence[Layer],
    formats: str | Iterable[str] = ("html", "pdf"),
    edition: str = "submission",
    bundle: bool = False,
) -> Job:
    """A job whose parameters have been checked. Later layers win, and names the notebook lacks are passed over."""
    declared = notebook.parameters
    given = {name: (each.default, notebook.path.parent) for name, each in declared.items() if each.is_file}
    given = {name: entry for name, entry in given.items() if entry[0]}  # an adapted notebook may name its own files
    given |= {name: (value, folder) for values, folder in layers for name, value in values.items() if name in declared}
    values = {}
    for name, (value, folder) in given.items():
        values[name] = convert(declared[name], value)
        if declared[name].is_file and values[name] is not None:
            values[name] = str(_provenance.input_path(name, str(values[name]), folder))
    return Job(notebook, values, *options(formats, edition), bundle)


def produce(job: Job, progress: Callable[[str], None] = lambda _: None) -> Product:
    """Run and render a job. Nothing is written to its folder."""
    from waterrisk.report._common import _nbformat  # isort: skip
    from waterrisk.report._render import _document, _spreadsheets
    from waterrisk.report._build import _execute
    from waterrisk.report.exporter import _EXPORTERS

    name = job.notebook.name
    notebook = _execute.execute(job.notebook, job.values, job.edition, progress)
    notebook.metadata.pop(_executed.OPENED, None)
    _executed.tidy(notebook, job.inputs)
    _executed.set_parameters(notebook, job.values)
    document = _document.assemble(notebook, job.edition)
    files = {f"{name}.ipynb": _nbformat.writes(notebook).encode("utf-8"), "results.json": _json(document.results)}
    for form in job.formats:
        progress(f"writing {form}")
        files[f"{name}.{form}"], _ = _EXPORTERS[form]().from_notebook_node(notebook, {"document": document})
    files |= {f"tables/{key}.csv": _spreadsheets.csv_file(table["data"]) for key, table in document.tables.items()}
    files["tables.xlsx"] = _spreadsheets.workbook(document.tables, document.full_title)
    files_read = document.tables["input_files"]["data"]["rows"] if "input_files" in document.tables else []
    return Product(files, files_read, _provenance.versions(), document.warnings, document.cautions)


def store(job: Job, product: Product, folder: Path, fingerprint: str) -> list[str]:
    """Write a product and its manifest to `folder`, and return notices. `fingerprint` was taken before the run."""
    if fingerprint != job.fingerprint():
        raise InputError("An input file changed while the report was being built. Build it again.")
    files, notebook = dict(product.files), job.notebook

    def locate(role: str, path: Path, digest: str) -> dict[str, str]:
        if job.bundle:
            files[f"inputs/{role}/{path.name}"] = path.read_bytes()
            return {"name": path.name, "sha256": digest, "relative_path": f"inputs/{role}/{path.name}"}
        entry = {"name": path.name, "sha256": digest, "path": str(path)}
        with contextlib.suppress(ValueError):  # there is no relative path to another drive
            entry["relative_path"] = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        return entry

    defaults = {name: parameter.default for name, parameter in notebook.parameters.items()}
    parameters = defaults | job.values | {name: path.name for name, path in job.inputs.items()}
    digest = sha256(notebook.content)
    manifest = {
        "format_version": MANIFEST_VERSION,
        "report": notebook.name,
        "notebook": {"supplied": notebook.supplied}
        | ({"sha256": digest} if notebook.supplied else locate("notebook", notebook.path, digest)),
        "edition": job.edition,
        "formats": list(job.formats),
        "parameters": parameters,
        "given": sorted(job.values),
        "seed": parameters.get("seed"),
        "inputs": {name: locate(name, path, sha256(path)) for name, path in job.inputs.items()},
        "example_inputs": {name: digest for role, name, digest in product.files_read if role not in job.inputs},
        "cautions": product.cautions,
        "versions": product.versions,
        "code_sha256": _provenance.code_hash(),
        "fingerprint": fingerprint,
    }
    manifest["outputs"] = {name: sha256(content) for name, content in sorted(files.items())}
    keep = [*job.inputs.values(), notebook.path]
    return product.warnings + _folder.publish(folder, files | {_folder.MANIFEST: _json(manifest)}, keep)


def run(job: Job, folder: Path, progress: Callable[[str], None] = lambda _: None) -> list[str]:
    """Build a job into `folder`, and return notices for the user."""
    fingerprint = job.fingerprint()
    return store(job, produce(job, progress), folder, fingerprint)


def _json(value: Any) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, default=list) + "\n").encode("utf-8")
