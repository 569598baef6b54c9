"""Record a release for test_promises.py, as COMMIT.tar.xz beside this file.

    python tests/releases/record.py COMMIT

It needs git, and takes a few minutes, since the release builds each of its reports. The archive holds:

    names.json    its library's names, commands and entry points, and the names in each build's outputs
    notebooks/    its notebooks
    starters/     what its `waterrisk new` wrote, and an offered.yml for the files that a starter leaves switched off
    plan.yml      a batch plan
    stored/       what its `waterrisk batch --bundle` made of that plan

It also adds the release's defaults to releases.json in the library, by which `waterrisk verify` knows its folders.
"""

import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

import names

from waterrisk.report._build import _catalogue
from waterrisk.report._common import _releases
from waterrisk.report._render import _teaching

HERE = Path(__file__).resolve().parent

# Parameter files for the inputs that a starter copies but leaves switched off.
OFFERED = {
    "iuws_resilience": "series_file: series.csv\n",
    "markov_city_x": "log_file: log.csv\nevents_file: events.csv\n",
    "thames_outage": "register_file: register.csv\noutage_file: outage.csv\n"
    "record_start: 2019-04-01\nrecord_end: 2024-03-31\n",
}

# A chain with every rate stated has exact answers, so no correction to a method should change the stored numbers.
PLAN = """\
format_version: 1
reports: [markov_city_x]
parameters:
  organisation: Example Water
zones:
  North:
    markov_city_x:
      states_file: starters/markov_city_x/states.csv
      transitions_file: starters/markov_city_x/transitions.csv
scenarios:
  Short:
    horizon_years: 10
"""


def main(commit):
    def git(*words):
        return subprocess.check_output(["git", *words], cwd=HERE.parents[1])

    commit = git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary).resolve()
        zipfile.ZipFile(io.BytesIO(git("archive", "--format=zip", commit))).extractall(work / "source")
        build(work)
        pack(work, HERE / f"{commit}.tar.xz")
        note_defaults(work / "source")


def note_defaults(source):
    version = re.search(r'__version__ = "(.+)"', (source / "lib/waterrisk/__init__.py").read_text("utf-8"))[1]
    reports = {}
    for notebook in map(_catalogue.find, sorted(source.glob("notebooks/*.ipynb"))):
        cells = json.loads(notebook.content)["cells"]
        editions = {name: [cell for cell in cells if _teaching.belongs(cell, name)] for name in _teaching.EDITIONS}
        reports[notebook.name] = {
            "defaults": {name: parameter.default for name, parameter in notebook.parameters.items()},
            "cells": {name: _releases.cells_hash(kept) for name, kept in editions.items()},
        }
    _releases.RECORD.write_bytes(json.dumps(_releases.earlier() | {version: reports}, indent=1).encode() + b"\n")


def run(work, *words):
    """Run Python on the release's library, in the folder that is to be kept."""
    environment = os.environ | {"PYTHONPATH": str(work / "source" / "lib")}
    return subprocess.check_output([sys.executable, *words], cwd=work / "kept", env=environment)


def build(work):
    def waterrisk(*words):
        print("waterrisk", *words, flush=True)
        run(work, "-m", "waterrisk", *words)

    kept = work / "kept"
    shutil.copytree(work / "source" / "notebooks", kept / "notebooks")
    for report in sorted(path.stem for path in kept.glob("notebooks/*.ipynb")):
        starter = kept / "starters" / report
        waterrisk("new", report, starter)
        if report in OFFERED:
            (starter / "offered.yml").write_bytes(OFFERED[report].encode())
        waterrisk("build", report, "--format", "html", "--out", work / "built" / "example")
        for file in sorted(starter.glob("*.yml")):
            waterrisk("build", report, "-f", file, "--format", "html", "--out", work / "built" / file.name)
    (kept / "plan.yml").write_bytes(PLAN.encode())
    waterrisk("batch", "plan.yml", "--out", "stored", "--format", "html", "--bundle")


def pack(work, archive):
    kept = work / "kept"
    project = tomllib.loads((work / "source" / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    found = json.loads(run(work, HERE / "names.py"))
    found["entry_points"] = {"console_scripts": project["scripts"], **project["entry-points"]}
    found["outputs"] = {
        f"{path.name}/{path.parent.name}": names.outputs(path) for path in sorted(work.glob("built/*/*"))
    }
    (kept / "names.json").write_text(json.dumps(found, indent=1), encoding="utf-8")
    for manifest in kept.rglob("manifest.json"):
        forget_place(manifest, kept)
    with tarfile.open(archive, "w:xz") as tar:
        for path in sorted(filter(Path.is_file, kept.rglob("*"))):
            content = path.read_bytes()
            if work.name.encode() in content:
                sys.exit(f"{path.relative_to(kept)} holds a path on this machine.")
            entry = tarfile.TarInfo(path.relative_to(kept).as_posix())  # with no owner and no time
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    print(f"Wrote {archive.name}")


def forget_place(manifest, kept):
    """An executed notebook holds its inputs' whole paths. Make them relative, and put its new hash in the manifest."""
    (notebook,) = manifest.parent.glob("*.ipynb")
    before = notebook.read_bytes()
    notebook.write_bytes(after := before.replace(f"{kept.as_posix()}/".encode(), b""))
    old, new = (hashlib.sha256(content).hexdigest().encode() for content in (before, after))
    manifest.write_bytes(manifest.read_bytes().replace(old, new))


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
