import functools
import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from tests.report.support import words_of
from waterrisk import _cautions
from waterrisk.report import build as build_report
from waterrisk.report._common import _blocks

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every collection would sweep all that has been imported
    gc.set_threshold(50_000)


@dataclass
class Built:
    """A report's output folder."""

    folder: Path

    @property
    def results(self):
        return json.loads((self.folder / "results.json").read_text(encoding="utf-8"))

    @property
    def html(self):
        return (self.folder / f"{self.folder.name}.html").read_text(encoding="utf-8")

    @functools.cached_property
    def text(self):
        return words_of(self.folder / f"{self.folder.name}.html")

    def table(self, name):
        return pd.read_csv(self.folder / "tables" / f"{name}.csv")


@pytest.fixture(scope="session")
def build(tmp_path_factory, shared_runs):
    """Build a report as HTML, once for each set of parameters."""
    built = {}

    def run(report, **parameters):
        key = repr((report, sorted(parameters.items())))
        if key not in built:
            with shared_runs():
                folder = build_report(report, parameters, out=tmp_path_factory.mktemp("out"), formats=["html"])
            built[key] = Built(folder)
        return built[key]

    return run


@pytest.fixture(autouse=True)
def _no_report_is_listening():
    _cautions.listen(None)


@pytest.fixture
def undrawn(monkeypatch):
    """Make figures, but show one blank for them all. Drawing is a third of a build, and each report's tests do it."""
    drawing = '<svg xmlns="http://www.w3.org/2000/svg" width="9pt" height="9pt" viewBox="0 0 9 9"></svg>'
    blank = {"svg": drawing, "png": _blocks.png(drawing)}
    monkeypatch.setattr(_blocks, "pictures", lambda figure: blank)


@pytest.fixture
def cautions():
    """The name and text of each caution that the library raises."""
    heard = []
    _cautions.listen(lambda name, text: heard.append((name, text)))
    return heard


@pytest.fixture
def file(tmp_path):
    """Write some lines to a CSV file, and return its path."""

    def write(*lines):
        (tmp_path / "file.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "file.csv"

    return write


@pytest.fixture(scope="session")
def samples():
    """Other people's files, which the project may not hold."""
    folder = os.environ.get("WATERRISK_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("WATERRISK_SAMPLES does not name a folder of samples")
    return Path(folder)
