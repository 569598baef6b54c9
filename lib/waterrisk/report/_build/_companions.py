"""The modules and files beside a user's notebook that it imported or read, and that a rebuild will need."""

import importlib.util
import json
import site
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from waterrisk import resources
from waterrisk.report import words
from waterrisk.report._build._progress import Remark

# Outside the notebook's folder, a process reads fonts, time zones and much else that is no input of the user's.
_DATA = {".py", ".csv", ".tsv", ".txt", ".dat", ".rdb", ".xlsx", ".xls", ".yml", ".yaml", ".parquet", ".npy", ".nc"}


def among(opened: Iterable[str], notebook: Path, inputs: Iterable[Path]) -> tuple[dict[str, bytes], list[Path]]:
    """Of the files that a notebook opened: the contents of those in its folder, and those that lie elsewhere.

    Installed software is passed over. So is a hidden file, which may hold a password and must not go into a bundle.
    """
    home, known = notebook.parent.resolve(), {path.resolve() for path in (notebook, *inputs)}
    installed = [sys.prefix, sys.base_prefix, site.getusersitepackages(), *site.getsitepackages()]
    ours = [resources._PACKAGE, resources._DATA, resources._WORDING]
    software = [Path(folder).resolve() for folder in (*map(str, ours), *installed)]
    software = [folder for folder in software if not home.is_relative_to(folder)]
    companions, strays = {}, []
    for path in sorted({_source(Path(name)) for name in opened}):
        if not path.is_file() or path.resolve() in known or any(map(path.resolve().is_relative_to, software)):
            continue
        inside = next((path.relative_to(root) for root in (home, notebook.parent) if path.is_relative_to(root)), None)
        if any(part.startswith(".") or part == "__pycache__" for part in (inside or path).parts):
            continue
        if inside:
            companions[inside.as_posix()] = path.read_bytes()
        elif path.suffix.lower() in _DATA:
            strays.append(path)
    return companions, strays


def notices(home: Path, companions: Iterable[str], files: Mapping[str, bytes]) -> list[str]:
    """What an author should know before sending a bundle made from a notebook in the folder `home`."""
    folders = [folder for folder in (home, Path("~").expanduser()) if len(folder.parts) > 2]
    spellings = {text for each in folders for text in (str(each), each.as_posix(), json.dumps(str(each))[1:-1])}
    telling = [name for name, content in files.items() if any(text.encode() in content for text in spellings)]
    said: list[str] = []
    if names := list(companions):
        said.append(Remark(f"The bundle also holds {words.join(names)}, which the notebook read."))
    if telling:
        said.append(
            f"A path on this machine is written in {words.join(telling)}. A reviewer will see it and cannot use it, "
            "so make the notebook's paths relative."
        )
    return said


def _source(path: Path) -> Path:
    """The module that a compiled file was made from."""
    try:
        return Path(importlib.util.source_from_cache(str(path))) if path.suffix == ".pyc" else path
    except ValueError:
        return path
