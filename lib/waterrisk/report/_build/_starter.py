"""A folder to start from: a commented parameter file, input templates and, if asked, a notebook to adapt."""

import json
from pathlib import Path
from typing import Any

import yaml

from waterrisk import resources
from waterrisk.checks import InputError
from waterrisk.report._build import _describe
from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._display import _templates
from waterrisk.report._render import _teaching


def write(
    notebook: Notebook, folder: Path, copy_notebook: bool, solutions: bool, wording: bool
) -> tuple[list[str], str]:
    """Write the files, and return their names and the command that builds them. No file is overwritten."""
    path = resources._DATA / "starters" / f"{notebook.name}.yml"
    starter = yaml.safe_load(path.read_text(encoding="utf-8")) if notebook.supplied and path.exists() else {}
    chosen: dict[str, Any] = starter.get("set") or {}
    offered: dict[str, str] = starter.get("offer") or {}
    files = {}
    for values in (chosen, offered):
        for name in [name for name in values if notebook.parameters[name].is_file]:
            template = resources._DATA / values[name]
            values[name] = name.removesuffix("_file") + template.suffix
            files[values[name]] = template.read_bytes()
    if wording:
        if not notebook.supplied:
            raise InputError("--wording copies the wording of a report that comes with waterrisk. Name one of those.")
        chosen["wording_file"] = "wording.jinja"
        files["wording.jinja"] = "\n".join(each.text for each in _templates.supplied(notebook.name, "common")).encode()
    report = notebook.name if notebook.supplied else _quoted(notebook.path)
    if copy_notebook:
        files[f"{notebook.name}.ipynb"] = notebook.content if solutions else _without_solutions(notebook.content)
        report = _quoted(folder / f"{notebook.name}.ipynb")
    inside = f"{notebook.name}.ipynb" if copy_notebook else report
    text = _describe.as_parameter_file(notebook, f"waterrisk build {inside} -f parameters.yml", chosen, offered)
    files["parameters.yml"] = text.encode("utf-8")
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose an empty folder, so that nothing is lost.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder} could not be written: {error.strerror}. Choose another folder.") from None
    return sorted(files), f"waterrisk build {report} -f {_quoted(folder / 'parameters.yml')}"


def _without_solutions(content: bytes) -> bytes:
    notebook = json.loads(content)
    notebook["cells"] = [cell for cell in notebook["cells"] if _teaching.belongs(cell, "student")]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode("utf-8")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
