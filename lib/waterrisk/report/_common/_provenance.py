"""What a result depends on: input files, code and package versions."""

import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path

from waterrisk import __version__, resources
from waterrisk.checks import InputError

CALCULATING = ("numpy", "scipy", "pandas", "numba", "pymoo")
_RENDERING = (
    "matplotlib",
    "seaborn",
    "papermill",
    "nbconvert",
    "pypandoc_binary",
    "typst",
    "python-docx",
    "xlsxwriter",
)
_MAX_INPUT_BYTES = 2 * 10**9


def input_path(parameter: str, value: str, folder: Path) -> Path:
    """The file that a `*_file` parameter names, relative to `folder`."""
    try:
        path = folder / Path(value).expanduser()
        if not path.exists() and (folder / value.replace("\\", "/")).exists():  # written on Windows
            path = folder / value.replace("\\", "/")
        if path.is_dir():
            raise InputError(f"{parameter}: {path} is a folder. Name a file inside it.")
        if not path.is_file():
            raise InputError(f"{parameter}: the file {path} does not exist. Check its name and folder.")
        if path.stat().st_size > _MAX_INPUT_BYTES:
            raise InputError(f"{parameter}: {path} is too large, at over 2 GB. Check that it is the file you meant.")
        path.open("rb").close()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{parameter}: {value} cannot be opened ({error}). Check the path.") from None
    return path.absolute()


def sha256(content: bytes | Path) -> str:
    """The SHA-256 of some bytes or of a file."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def versions() -> dict[str, str]:
    """The platform, and the versions of Python and of the packages that calculate or draw a report."""
    packages = {name: metadata.version(name) for name in CALCULATING + _RENDERING}
    system = f"{platform.system()} {platform.machine()}"
    return {"waterrisk": __version__, "python": platform.python_version(), "platform": system, **packages}


@functools.cache
def code_hash() -> str:
    """One hash of the library, its wording and its example data, the same in a checkout and in an installed copy."""
    files = {f"data/{path.relative_to(resources._DATA).as_posix()}": path for path in resources._DATA.rglob("*")}
    files |= {path.relative_to(resources._PACKAGE).as_posix(): path for path in resources._PACKAGE.rglob("*")}
    files |= {f"notebooks/wording/{path.name}": path for path in resources._WORDING.iterdir()}
    kept = (".py", ".typ", ".css", ".csv", ".yml", ".jinja", ".json")
    lines = [
        f"{name} {sha256(path)}"
        for name, path in sorted(files.items())
        if path.suffix in kept and ".ipynb_checkpoints" not in name
    ]
    return sha256("\n".join(lines).encode())
