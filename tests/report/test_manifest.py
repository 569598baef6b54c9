"""The manifest and the table of parameters record the values that ran, and whose they are."""

import csv
import dataclasses
import json
from pathlib import Path

import pytest

from tests.report.support import SMALL, words_of
from waterrisk import resources
from waterrisk.report._build import _catalogue, _job


@pytest.fixture
def build_copy(command, quick, monkeypatch):
    """Build a copy of a supplied notebook with some text replaced."""
    monkeypatch.setattr(resources, "_NOTEBOOKS", SMALL.parent)

    def run(old, new, *words):
        assert old in SMALL.read_bytes()
        Path("copy.ipynb").write_bytes(SMALL.read_bytes().replace(old, new))
        result = command("build", "copy.ipynb", "--format", "html", *words)
        assert result.status == 0 and command("verify", "reports/copy", "--trust").status == 0
        with Path("reports/copy/tables/parameters.csv").open(encoding="utf-8") as stream:
            result.origins = {row["parameter"]: row["origin"] for row in csv.DictReader(stream)}
        result.manifest = json.loads(Path("reports/copy/manifest.json").read_bytes())
        return result

    return run


def test_a_value_edited_in_a_copy_is_the_users(build_copy):
    result = build_copy(b"rate: float = 2.0", b"rate: float = 5.0")
    assert (result.origins["rate"], result.origins["rows"]) == ("Given", "Example")
    assert result.manifest["given"] == ["rate"] and result.manifest["parameters"]["rate"] == 5
    assert "assumed from the example" not in words_of(Path("reports/copy/copy.html"))


def test_a_value_that_the_notebook_changes_is_recorded_as_it_ran(build_copy):
    result = build_copy(b"report = Report(", b"rate *= 2; report = Report(", "-p", "rate", "3")
    assert result.manifest["parameters"]["rate"] == 6 and result.manifest["overridden"] == {"rate": 3}
    assert "rate was given as 3.0, but the notebook's own code changed it to 6.0" in result.err


def test_an_earlier_releases_default_is_run_but_not_called_given(quick):
    job = dataclasses.replace(_job.prepare(_catalogue.find(SMALL), [], []), defaults={"rows": 5})
    files = _job.produce(job).files
    assert files["tables/days.csv"].count(b"\n") == 6 and b"rows,5,,Example" in files["tables/parameters.csv"]
