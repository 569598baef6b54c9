"""One build: its checked settings, the files it produces and the manifest that records it."""

import contextlib
import importlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.report._build import _companions, _executed, _folder
from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._common import _provenance
from waterrisk.report._common._parameters import EARLIER_DEFAULTS, convert
from waterrisk.report._common._provenance import sha256
from waterrisk.report._render import _teaching

FORMATS = ("html", "pdf", "docx")
MANIFEST_VERSION = 1

# Values that belong together, with the folder that their paths are relative to.
Layer = tuple[Mapping[str, Any], Path]


@dataclass(frozen=True)
class Job:
    """`values` holds the parameters that were given, converted, with absolute paths.

    `defaults` stand in for the notebook's own, when a folder from an earlier release is rebuilt.
    """

    notebook: Notebook
    values: dict[str, Any]
    formats: tuple[str, ...]
    edition: str
    bundle: bool
    defaults: dict[str, Any] = field(default_factory=dict)

    @property
    def inputs(self) -> dict[str, Path]:
        """The user's files, by parameter."""
        return {
            name: Path(value)
            for name, value in self.values.items()
            if self.notebook.parameters[name].is_file and value is not None
        }

    def fingerprint(self, versions: Mapping[str, str] | None = None) -> str:
        """A hash of everything that decides the output: parameters, inputs, code, versions and options."""
        values = self.values | {name: [path.name, sha256(path)] for name, path in self.inputs.items()}
        code = [sha256(self.notebook.content), _provenance.code_hash(), versions or _provenance.versions()]
        options = [sorted(self.formats), self.edition, self.bundle]
        return sha256(json.dumps([sorted(values.items()), code, options]).encode())


@dataclass(frozen=True)
class Product:
    """What a run made, and what it ran with. `files` holds all but the executed notebook, which is JSON."""

    files: dict[str, bytes]
    executed: str
    parameters: dict[str, Any]
    files_read: list[list[str]]
    companions: dict[str, bytes]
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
    layers = [(notebook.own_values, notebook.path.parent), *layers]
    given = {name: (value, folder) for values, folder in layers for name, value in values.items() if name in declared}
    values = {}
    for name, (value, folder) in given.items():
        values[name] = convert(declared[name], value)
        if declared[name].is_file and values[name] is not None:
            values[name] = str(_provenance.input_path(name, str(values[name]), folder))
    return Job(notebook, values, *options(formats, edition), bundle)


def produce(job: Job, progress: Callable[[str], None] = lambda _: None) -> Product:
    """Run and render a job. Nothing is written to its folder."""
    from waterrisk.report._build import _execute

    earlier = job.defaults | {EARLIER_DEFAULTS: job.defaults} if job.defaults else {}
    with ThreadPoolExecutor(1) as pool:

        def running(step: str) -> None:  # this process is idle while the notebook does its own imports
            pool.submit(importlib.import_module, "waterrisk.report.exporter")
            progress(step)

        notebook = _execute.execute(job.notebook, earlier | job.values, job.edition, running)
    opened = notebook.metadata.pop(_executed.OPENED, [])
    companions, strays = _companions.among(opened, job.notebook.path, job.inputs.values())
    _executed.tidy(notebook, job.inputs)
    document, files = render(notebook, job.notebook.name, job.formats, job.edition, progress)
    _executed.drop_messages(notebook)
    warnings = document.warnings + [
        f"The notebook read {path}, which is outside its folder, so the manifest does not record it and a bundle "
        "lacks it. Move it beside the notebook, or name it in a parameter that ends in _file."
        for path in strays
    ]
    files_read = document.tables["input_files"]["data"]["rows"] if "input_files" in document.tables else []
    ran, versions = document.title.get("parameters", {}), _provenance.versions()
    return Product(
        files, json.dumps(notebook), ran, files_read, companions, versions, warnings, document.cautions
    )


def render(
    notebook: Any, name: str, formats: Iterable[str], edition: str, progress: Callable[[str], None] = lambda _: None
) -> tuple[Any, dict[str, bytes]]:
    """The document in an executed notebook, and its pages, tables and results as files."""
    from waterrisk.report._render import _document, _spreadsheets
    from waterrisk.report.exporter import _EXPORTERS

    document = _document.assemble(notebook, edition)
    files = {"results.json": _json(document.results)}
    progress("writing")
    with ThreadPoolExecutor() as pool:  # pandoc and Typst work outside Python, so the formats can be made at once
        exporters = {form: _EXPORTERS[form]().from_notebook_node for form in formats}
        pages = {form: pool.submit(export, notebook, {"document": document}) for form, export in exporters.items()}
        files |= {f"tables/{key}.csv": _spreadsheets.csv_file(each["data"]) for key, each in document.tables.items()}
        files["tables.xlsx"] = _spreadsheets.workbook(document.tables, document.full_title)
    files |= {f"{name}.{form}": page.result()[0] for form, page in pages.items()}
    return document, files


def record(
    job: Job, product: Product, places: Mapping[str, Mapping[str, str]]
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """A product's manifest and its other files. `places` says where each input is, and any notebook of the user's."""
    from waterrisk.report._common import _nbformat

    notebook, files, sources = job.notebook, dict(product.files), {}
    for role, path in _sources(job).items():
        content = notebook.content if role == "notebook" else path.read_bytes()
        sources[role] = {"name": path.name, "sha256": sha256(content), **places[role]}
        if "path" not in places[role]:
            files[f"inputs/{role}/{path.name}"] = content
    if "notebook" in places and "path" not in places["notebook"]:
        files |= {f"inputs/notebook/{name}": content for name, content in product.companions.items()}

    executed = _nbformat.v4.reads(product.executed)
    found = {name: places[name].get("relative_path") or places[name]["path"] for name in job.inputs}
    _executed.set_parameters(executed, job.values | found)
    files[f"{notebook.name}.ipynb"] = _nbformat.v4.writes(executed).encode("utf-8")

    passed = job.values | {name: path.name for name, path in job.inputs.items()}
    parameters = {name: each.default for name, each in notebook.parameters.items()} | passed | product.parameters
    manifest = {
        "format_version": MANIFEST_VERSION,
        "report": notebook.name,
        "notebook": {"supplied": notebook.supplied} | sources.pop("notebook", {"sha256": sha256(notebook.content)}),
        "edition": job.edition,
        "formats": list(job.formats),
        "parameters": parameters,
        "given": sorted(job.values),
        "overridden": {name: value for name, value in passed.items() if _as_stored(value) != _as_stored(parameters[name])},
        "seed": parameters.get("seed"),
        "inputs": sources,
        "example_inputs": {
            name: digest for role, name, digest in product.files_read if role not in notebook.parameters
        },
        "notebook_files": {name: sha256(content) for name, content in product.companions.items()},
        "cautions": product.cautions,
        "versions": product.versions,
        "code_sha256": _provenance.code_hash(),
        "fingerprint": job.fingerprint(product.versions),
        "outputs": {name: sha256(content) for name, content in sorted(files.items())},
    }
    return manifest, files


def store(job: Job, product: Product, folder: Path, fingerprint: str) -> list[str]:
    """Write a product and its manifest to `folder`, and return notices. `fingerprint` was taken before the run."""
    if fingerprint != job.fingerprint():
        raise InputError("An input file changed while the report was being built. Build it again.")
    folder, sources = folder.resolve(), _sources(job)
    replaced = {folder / name for name in [*product.files, f"{job.notebook.name}.ipynb"]}

    def place(role: str, path: Path) -> dict[str, str]:
        if job.bundle or path.resolve() in replaced:  # an input that this build replaces is copied too
            return {"relative_path": f"inputs/{role}/{path.name}"}
        with contextlib.suppress(ValueError):  # there is no relative path to another drive
            return {"path": str(path), "relative_path": Path(os.path.relpath(path.resolve(), folder)).as_posix()}
        return {"path": str(path)}

    places = {role: place(role, path) for role, path in sources.items()}
    manifest, files = record(job, product, places)
    notices = product.warnings + [
        f"{name} was given as {value!r}, but the notebook's own code changed it to {manifest['parameters'][name]!r}."
        for name, value in manifest["overridden"].items()
    ]
    if job.bundle and not job.notebook.supplied:
        notices += _companions.notices(job.notebook.path.parent, product.companions, files)
    keep = [path for role, path in sources.items() if "path" in places[role] or path.resolve() not in replaced]
    keep += [job.notebook.path.parent / name for name in product.companions]
    return notices + _folder.publish(folder, files | {_folder.MANIFEST: _json(manifest)}, keep)


def run(job: Job, folder: Path, progress: Callable[[str], None] = lambda _: None) -> tuple[list[str], list[str]]:
    """Build a job into `folder`, and return the report's cautions and notices for the user."""
    fingerprint, folder = job.fingerprint(), folder.resolve()
    product = produce(job, progress)
    return [text for _, text in product.cautions], store(job, product, folder, fingerprint)


def _sources(job: Job) -> dict[str, Path]:
    return job.inputs | ({} if job.notebook.supplied else {"notebook": job.notebook.path})


def _as_stored(value: Any) -> Any:
    """A value as it comes back from a notebook or a manifest, where the keys of a mapping are text."""
    return json.loads(_json(value))


def _json(value: Any) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, default=list) + "\n").encode("utf-8")
