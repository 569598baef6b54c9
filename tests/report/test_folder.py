import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import pytest

from tests.report.support import files_in
from waterrisk import InputError
from waterrisk.report._build import _folder


def product(files):
    outputs = {name: sha256(content).hexdigest() for name, content in files.items()}
    return files | {"manifest.json": json.dumps({"outputs": outputs}).encode()}


OLD = product({"r.pdf": b"old", "tables/gone.csv": b"1"})
NEW = product({"r.pdf": b"new", "tables/a.csv": b"2"})


@pytest.fixture
def folder(tmp_path):
    _folder.publish(tmp_path / "out" / "r", OLD)
    return tmp_path / "out" / "r"


def test_a_build_replaces_the_last_one_and_leaves_nothing_behind(folder):
    assert _folder.publish(folder, NEW) == ["Removed tables/gone.csv, which only the earlier build wrote."]
    assert files_in(folder) == NEW
    assert os.listdir(folder.parent) == ["r"]  # noqa: PTH208


def test_the_users_files_are_kept(folder):
    theirs = {"notes.txt": b"mine", "tables/mine.csv": b"mine too", "drafts/old/letter.doc": b"and mine"}
    for name, content in theirs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    _folder.publish(folder, NEW)
    assert files_in(folder) == NEW | theirs


def test_an_edited_output_is_kept_under_another_name(folder):
    for number in (1, 2):
        (folder / "r.pdf").write_bytes(b"annotated %d" % number)
        notice = _folder.publish(folder, NEW)[0]
        assert f"r.kept-{number}.pdf" in notice
    assert files_in(folder) == NEW | {"r.kept-1.pdf": b"annotated 1", "r.kept-2.pdf": b"annotated 2"}


def test_an_output_that_became_an_input_is_kept(folder):
    _folder.publish(folder, NEW, keep=[folder / "tables" / "gone.csv"])
    assert files_in(folder) == NEW | {"tables/gone.csv": b"1"}


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "r").write_bytes(b"mine")
    with pytest.raises(InputError, match="is a file"):
        _folder.publish(tmp_path / "r", NEW)
    assert files_in(tmp_path) == {"r": b"mine"}


@pytest.mark.parametrize("step", range(11))
def test_a_failure_or_kill_at_any_step_loses_nothing(folder, tmp_path, monkeypatch, step):
    (folder / "notes.txt").write_bytes(b"mine")
    before, steps = files_in(folder.parent), iter(range(99))

    def failing(real):
        def method(*arguments):
            if next(steps) == step:
                shutil.copytree(folder.parent, tmp_path / "killed")  # what a kill would leave
                raise OSError(28, "No space left on device")
            return real(*arguments)

        return method

    with monkeypatch.context() as patch:
        for name in ("write_bytes", "rename"):
            patch.setattr(Path, name, failing(getattr(Path, name)))
        with pytest.raises(InputError, match="No space left"):
            _folder.publish(folder, NEW)
    assert files_in(folder.parent) == before

    killed = tmp_path / "killed"
    assert files_in(killed / "r") in ({}, files_in(folder))  # never half of each
    _folder.publish(killed / "r", NEW)
    assert files_in(killed) == {f"r/{name}": content for name, content in (NEW | {"notes.txt": b"mine"}).items()}


def test_a_shell_inside_the_folder_sees_the_new_report(folder, monkeypatch):
    monkeypatch.chdir(folder)
    _folder.publish(Path(), NEW)
    assert Path.cwd() == folder and files_in(Path()) == NEW


def test_a_manifest_cannot_make_a_build_remove_a_file_elsewhere(folder):
    (folder.parent / "mine.txt").write_bytes(b"mine")
    (folder / "manifest.json").write_bytes(product({"../mine.txt": b"mine"})["manifest.json"])
    _folder.publish(folder, NEW)
    assert (folder.parent / "mine.txt").read_bytes() == b"mine"


def test_builds_that_publish_together_lose_nothing(folder):
    (folder / "notes.txt").write_bytes(b"mine")
    builds = [product({"r.pdf": b"%d" % number, f"tables/{number}.csv": b"1"}) for number in range(3)]
    together = threading.Barrier(len(builds))

    def publish(files):
        together.wait()
        _folder.publish(folder, files)

    with ThreadPoolExecutor(len(builds)) as pool:
        for _ in range(10):
            list(pool.map(publish, builds))
            assert files_in(folder) in [files | {"notes.txt": b"mine"} for files in builds]
            assert list(folder.parent.iterdir()) == [folder]


def test_an_index_replaces_only_an_index_that_a_build_wrote(tmp_path):
    (tmp_path / "index.html").write_bytes(b"mine")
    assert len(_folder.publish_files(tmp_path, {"index.html": b"first"})) == 1
    assert _folder.publish_files(tmp_path, {"index.html": b"second"}) == []
    assert (tmp_path / "index.html").read_bytes() == b"second"
    assert (tmp_path / "index.kept-1.html").read_bytes() == b"mine"
