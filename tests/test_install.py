"""The wheel works away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tests.report.support import pages_of
from waterrisk.report._build import _catalogue
from waterrisk.report._common import _provenance

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_report_and_builds_one(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site packages"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    notebooks = site / "waterrisk" / "notebooks"
    assert sorted(path.stem for path in notebooks.glob("*.ipynb")) == _catalogue.names()

    # The new name shows that the installed copy is at work, and not the checkout.
    (notebooks / "markov_city_x.ipynb").rename(notebooks / "installed.ipynb")
    words = [sys.executable, "-m", "waterrisk", "build", "installed"]
    subprocess.run(words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
    folder = tmp_path / "reports" / "installed"
    assert "City X" in pages_of(folder / "installed.pdf")[0]
    assert json.loads((folder / "manifest.json").read_bytes())["code_sha256"] == _provenance.code_hash()

    # Verifying draws the figures in the kernel, where the build drew them on a spare core.
    subprocess.run([*words[:3], "verify", folder], env=os.environ | {"PYTHONPATH": str(site)}, check=True)


def test_compiled_code_runs_where_nothing_can_be_written(tmp_path):
    shutil.copytree(ROOT / "lib", tmp_path / "lib", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "lib" / "waterrisk" / "methods" / "__pycache__"
    blocked.touch()  # a file in its place stops even an administrator from making the folder
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    code = "from waterrisk.methods import _ladder_kernel as k, _reservoir_kernel, _supply_kernel\n"
    code += "import waterrisk.methods.wastewater.model; print(k.run.stats.cache_path)"
    settings = {"env": os.environ | nowhere | {"PYTHONPATH": str(tmp_path / "lib")}, "capture_output": True}
    assert subprocess.run([sys.executable, "-c", code], check=True, **settings).stdout.strip() == b"None"
