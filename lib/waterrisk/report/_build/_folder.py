"""Put a build's files in place, all or none, without losing anything of the user's."""

import contextlib
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from waterrisk.checks import InputError
from waterrisk.report import words
from waterrisk.report._build._progress import Remark
from waterrisk.report._common._provenance import sha256

MANIFEST = "manifest.json"


def publish(folder: Path, files: Mapping[str, bytes], keep: Collection[Path] = ()) -> list[str]:
    """Replace the last build's files in `folder` with `files`, and return notices for the user.

    Whatever the last build did not write stays, and so do the files in `keep`. One that is in the way of a new file,
    as an edited report is, gets another name.
    """
    folder, kept = folder.resolve(), {path.resolve() for path in keep}
    with _alone(folder, folder.with_name(f".{folder.name}.lock")):
        change = _Change(folder)
        change.undo()  # of a build that was killed
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, where the report's folder should go. Move it, or change --out.")
        ours = [name for name in _as_built(folder) if folder / name not in kept]
        same = {name for name, content in files.items() if _holds(folder, name, sha256(content))}
        try:
            notices = change.make(
                {name: files[name] for name in files if name not in same}, [name for name in ours if name not in same]
            )
        finally:
            change.undo()
        removed = [name for name in ours if name not in files]
        for parent in sorted({parent for name in removed for parent in Path(name).parents[:-1]}, reverse=True):
            with contextlib.suppress(OSError):  # it is not empty
                if folder / parent != Path.cwd():
                    (folder / parent).rmdir()
    return notices + [Remark(f"Removed {words.join(removed)}, which only the earlier build wrote.")] * bool(removed)


def publish_files(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write loose files, such as an index, into a folder that holds other things, and return notices."""
    record, notices = folder / ".waterrisk.json", []
    with _alone(folder, folder / ".waterrisk.lock"):
        written = _written(record)
        for name, content in files.items():
            path = folder / name
            if path.exists() and (path.is_dir() or sha256(path) not in (written.get(name), sha256(content))):
                notices.append(_notice(name, path.rename(_free_name(path))))
            written[name] = sha256(content)
        for name, content in {**files, record.name: json.dumps({"outputs": written}).encode()}.items():
            partial = folder / f".{name}.partial"
            partial.write_bytes(content)
            partial.replace(folder / name)
    return notices


class _Change:
    """A change to a folder, made by renaming alone. Each move is logged first, so that it can be undone after a kill.

    The folder is never replaced by another, which would strand a shell that is inside it. It goes by a hidden name
    while its files move, so that nobody finds half of one report with half of another.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._hidden = folder.with_name(f".{folder.name}.previous")
        self._work = folder.with_name(f".{folder.name}.partial")
        self._log = self._work / "moves"
        self._under_way = False

    def make(self, new: Mapping[str, bytes], old: Collection[str]) -> list[str]:
        """Take out the files named in `old` and put in the `new`. Return a notice of each that was in their way."""
        fresh, notices = self._work / "new", []
        fresh.mkdir(parents=True)
        for name, content in new.items():
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            (fresh / name).write_bytes(content)
        if not self._folder.exists():
            fresh.rename(self._folder)
            return []
        self._log.touch()
        self._under_way, root = True, self._folder
        with contextlib.suppress(PermissionError):  # Windows will not rename a folder that is in use
            root = self._folder.rename(self._hidden)
        for number, name in enumerate(old):
            self._move(root / name, self._work / str(number))
        for name in new:
            for part in [*reversed(Path(name).parents[:-1]), Path(name)]:
                path = root / part
                if path.is_symlink() or (path.exists() if part == Path(name) else path.is_file()):
                    notices.append(_notice(part.as_posix(), self._move(path, _free_name(path))))
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            self._move(fresh / name, root / name)
        if root != self._folder:
            root.rename(self._folder)
        self._under_way = False
        return notices

    def undo(self) -> None:
        """Put back whatever an unfinished change moved, and clear up."""
        if (self._under_way or self._hidden.is_dir()) and self._log.exists():
            for line in reversed(self._log.read_text(encoding="utf-8").split("\n")[:-1]):
                source, target = (self._folder.parent / name for name in json.loads(line))
                if os.path.lexists(target) and not os.path.lexists(source):
                    target.rename(source)
        if self._hidden.is_dir():
            self._hidden.rename(_free_name(self._folder) if self._folder.exists() else self._folder)
        if self._work.exists():
            self._log.unlink(missing_ok=True)
            shutil.rmtree(self._work)

    def _move(self, source: Path, target: Path) -> Path:
        with self._log.open("a", encoding="utf-8") as log:
            print(json.dumps([path.relative_to(self._folder.parent).as_posix() for path in (source, target)]), file=log)
        return source.rename(target)


@contextlib.contextmanager
def _alone(folder: Path, lock: Path) -> Iterator[None]:
    """Wait until no other build is writing to `folder`, and explain any failure to write."""
    from filelock import FileLock

    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            try:
                yield
            finally:
                # A build that waits on a deleted lock starts again on a new one. On Windows, filelock deletes it.
                with contextlib.suppress(OSError):
                    lock.unlink()
    except OSError as error:
        raise InputError(
            f"{folder} could not be written: {error.strerror or error}. Close any of its files that are open, or "
            "change --out."
        ) from None


def _written(manifest: Path) -> dict[str, str]:
    """The hash of each file that the last build wrote."""
    try:
        return dict(json.loads(manifest.read_text(encoding="utf-8-sig"))["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _as_built(folder: Path) -> list[str]:
    """The files that are still as the last build wrote them."""
    written = _written(folder / MANIFEST)
    intact = [name for name, digest in written.items() if name != MANIFEST and _holds(folder, name, digest)]
    return intact + [MANIFEST] * bool(written)


def _holds(folder: Path, name: str, digest: str) -> bool:
    """Whether a file with this hash is inside the folder itself, and not reached by a link or by `..`."""
    path = folder / name
    return path.is_file() and path.resolve() == path and folder in path.parents and sha256(path) == digest


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in range(1, 10**6))
    return next(name for name in names if not os.path.lexists(name))


def _notice(name: str, kept: Path) -> str:
    return f"{name} was not as a build left it, or was an input, so it is kept as {kept.name}."
