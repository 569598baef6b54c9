"""Put a build's files in place all at once, without losing anything of the user's."""

import contextlib
import glob
import json
import os
import shutil
import time
import uuid
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from waterrisk.checks import InputError
from waterrisk.report._common._provenance import sha256

MANIFEST = "manifest.json"
_ABANDONED_SECONDS = 3600


def publish(folder: Path, files: Mapping[str, bytes], keep: Collection[Path] = ()) -> list[str]:
    """Replace `folder` with one that holds `files`, and return notices for the user.

    Whatever the last build did not write is carried over, and so are the files in `keep`. One that is in the way of
    a new file, as an edited report is, is carried over under another name.
    """
    folder = folder.resolve()
    previous = folder.with_name(f".{folder.name}.previous")
    staging = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.partial")
    with _explained(folder):
        if previous.is_dir():  # a build was killed while it swapped the folders
            shutil.rmtree(previous) if folder.exists() else previous.rename(folder)
        for abandoned in folder.parent.glob(f".{glob.escape(folder.name)}.????????.partial"):
            with contextlib.suppress(OSError):  # a recent one may be another build's, still under way
                if time.time() - abandoned.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(abandoned)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, where the report's folder should go. Move it, or change --out.")
        try:
            for name, content in files.items():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).write_bytes(content)
            notices = _carry_over(folder, staging, {path.resolve() for path in keep}) if folder.exists() else []
            if folder.exists():
                folder.rename(previous)
            staging.rename(folder)
        finally:
            if previous.is_dir() and not folder.exists():
                previous.rename(folder)
            shutil.rmtree(staging, ignore_errors=True)
    shutil.rmtree(previous, ignore_errors=True)
    return notices


def publish_files(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write loose files, such as an index, into a folder that holds other things, and return notices."""
    record, notices = folder / ".waterrisk.json", []
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        written = _written(record)
        for name, content in files.items():
            path = folder / name
            if path.exists() and (path.is_dir() or sha256(path) not in (written.get(name), sha256(content))):
                notices.append(_notice(name, path.rename(_free_name(path, folder))))
            written[name] = sha256(content)
        for name, content in {**files, record.name: json.dumps({"outputs": written}).encode()}.items():
            partial = folder / f".{name}.partial"
            partial.write_bytes(content)
            partial.replace(folder / name)
    return notices


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder} could not be written: {error.strerror or error}. Close any of its files that are open, or "
            "change --out."
        ) from None


def _written(manifest: Path) -> dict[str, str]:
    """The hash of each file that the last build wrote."""
    try:
        return dict(json.loads(manifest.read_text(encoding="utf-8"))["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _carry_over(folder: Path, staging: Path, keep: set[Path]) -> list[str]:
    written, notices = _written(folder / MANIFEST), []
    moved: dict[Path, Path] = {folder: staging}
    for parent, directories, names in os.walk(folder):
        for path in (Path(parent, name) for name in directories + names):
            name, target = path.relative_to(folder).as_posix(), moved[path.parent] / path.name
            is_file = path.is_file() and not path.is_symlink()
            if path.is_dir() and not path.is_symlink():
                moved[path] = _free_name(target, path.parent) if target.is_file() else target
                if not any(output.startswith(f"{name}/") for output in written):
                    moved[path].mkdir(parents=True, exist_ok=True)
                continue
            ours = is_file and (bool(written) if name == MANIFEST else written.get(name) == sha256(path))
            if (ours and path not in keep) or (is_file and target.is_file() and sha256(path) == sha256(target)):
                continue
            if target.exists():
                target = _free_name(target, path.parent)
                notices.append(_notice(name, target))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target, follow_symlinks=False)
    return notices


def _free_name(path: Path, other_folder: Path) -> Path:
    """A name like that of `path` which is free in its own folder and in `other_folder`."""
    names = (f"{path.stem}.kept-{number}{path.suffix}" for number in range(1, 10**6))
    return next(
        path.with_name(name) for name in names if not path.with_name(name).exists() | (other_folder / name).exists()
    )


def _notice(name: str, kept: Path) -> str:
    return f"{name} was not as a build left it, or was an input, so it is kept as {kept.name}."
