"""What was written for a release keeps working, and what it stored keeps opening. record.py adds a release.

Results may be corrected, so these tests check names and that things run. Only the stored folder's numbers count.
"""

import functools
import importlib
import json
import pkgutil
import tarfile
import tomllib
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, get_args, get_origin

import pytest

from tests.releases import names
from tests.report.support import SHORTER_STARTER, files_in
from waterrisk import __version__
from waterrisk.report._build import _catalogue, _earlier, _job
from waterrisk.report._common._parameters import convert
from waterrisk.report._common._provenance import sha256

HERE = Path(__file__).parent
RELEASES = sorted(path.name.removesuffix(".tar.xz") for path in HERE.glob("*.tar.xz"))
HTML = ("--format", "html")

pytestmark = pytest.mark.usefixtures("undrawn")

# Small settings for a release's own notebooks, which no other test runs.
SMALL = {
    "iuws_resilience": {"designs": 2, "search_size": 4, "generations": 1, "rain_days": 1},
    "supply_demand_balance": {"synthetic_years": 1000, "refits": 10, "iterations": 1000},
    "thames_headroom": {"bootstrap_draws": 20},
    "thames_outage": {"iterations": 1000},
}


@functools.cache
def files_of(release):
    with tarfile.open(HERE / f"{release}.tar.xz") as tar:
        return {entry.name: tar.extractfile(entry).read() for entry in tar}


def promised(release, part):
    return json.loads(files_of(release)["names.json"])[part]


def outputs_of(release, report, case):
    """The names in one of a release's builds, less the columns that stand for the designs that a search found."""
    found = promised(release, "outputs")[f"{report}/{case}"]
    if shortlist := found.get("tables/shortlist_decisions.csv"):
        shortlist[:] = [column for column in shortlist if len(column) > 1]
    return found


def unpack(release, *starts):
    """Write part of a release's archive in the working folder."""
    for name, content in files_of(release).items():
        if name.startswith(starts):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content)


BUILDS = [(release, *build.split("/")) for release in RELEASES for build in promised(release, "outputs")]
each_release = pytest.mark.parametrize("release", RELEASES)
each_report = pytest.mark.parametrize(("release", "report"), [each[:2] for each in BUILDS if each[2] == "example"])
each_file = pytest.mark.parametrize(("release", "report", "file"), [each for each in BUILDS if each[2] != "example"])


def test_the_first_release_is_recorded():
    assert "5c06cdf" in RELEASES


@each_release
def test_its_public_names_take_the_same_calls(release):
    faults = []
    for module, members in promised(release, "library").items():
        today = importlib.import_module(module)
        for name, old in members.items():
            if hasattr(today, name):
                faults += names.broken(f"{module}.{name}", old, getattr(today, name))
            else:
                faults.append(f"{module}.{name} is gone")
    assert faults == []


@each_release
def test_its_commands_and_flags_remain(release):
    today = names.commands()
    for command, old in promised(release, "commands").items():
        new, count = today[command], len(old["positional"])
        assert new["positional"][:count] == old["positional"] and set(new["positional"][count:]) <= {"?", "*"}
        assert {flag: new["flags"].get(flag) for flag in old["flags"]} == old["flags"]
        assert not [flag for flag, (_, required, _) in new["flags"].items() if required and flag not in old["flags"]]


@each_release
def test_its_entry_points_load(release):
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    today = {"console_scripts": project["scripts"], **project["entry-points"]}
    for group, points in promised(release, "entry_points").items():
        assert all(callable(pkgutil.resolve_name(today[group][name])) for name in points)


@each_report
def test_its_parameters_keep_their_units_and_take_their_old_values(release, report, tmp_path, monkeypatch):
    def choices(kind):
        return get_args(kind) if get_origin(kind) is Literal else sum(map(choices, get_args(kind)), ())

    monkeypatch.chdir(tmp_path)
    unpack(release, f"notebooks/{report}.ipynb")
    old, new = _catalogue.find(f"notebooks/{report}.ipynb").parameters, _catalogue.find(report).parameters
    assert old and [name for name in old if name not in new] == []
    for name, was in old.items():
        assert was.unit in ("", new[name].unit), name
        for value in (was.default, *choices(was.kind)):
            assert convert(new[name], value) == convert(was, value), name


@each_report
def test_the_example_keeps_its_tables_columns_and_results(release, report, build):
    assert names.lost(outputs_of(release, report, "example"), names.outputs(build(report).folder)) == []


@each_file
def test_its_parameter_file_builds_and_keeps_its_tables_columns_and_results(
    release, report, file, command, shared_runs
):
    unpack(release, f"starters/{report}/")
    with shared_runs():
        result = command("build", report, "-f", f"starters/{report}/{file}", *SHORTER_STARTER.get(report, ()), *HTML)
    assert result.status == 0, result.err
    assert names.lost(outputs_of(release, report, file), names.outputs(Path("reports", report))) == []


@each_report
def test_its_notebook_runs_on_todays_library_with_its_solutions(release, report, command, quick):
    unpack(release, f"notebooks/{report}.ipynb")
    settings = [word for setting in SMALL.get(report, {}).items() for word in ("-p", *setting)]
    result = command("build", f"notebooks/{report}.ipynb", *settings, "--edition", "teaching", *HTML)
    assert result.status == 0, result.err
    old, new = outputs_of(release, report, "example"), names.outputs(Path("reports", report))
    assert names.lost({file: old[file] for file in old if file in new}, new) == []  # a small run has fewer tables


@each_release
def test_its_stored_folder_verifies_with_nothing_but_its_bundle(release, command, shared_runs):
    unpack(release, "stored/")
    (manifest,) = Path("stored").rglob("manifest.json")
    with shared_runs():
        result = command("verify", manifest.parent)
    assert result.status == 0, result.out + result.err
    release, verdict = json.loads(manifest.read_bytes())["versions"]["waterrisk"], result.out.splitlines()[-1]
    assert verdict.startswith("Partly confirmed") and "Not confirmed: the sentences" in verdict and release in verdict


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        ("manifest.json", b'"seed": 1,\n    "kind"', b'"seed": 2,\n    "kind"', "has 2 for seed in parameters"),
        ("markov_city_x.html", b"controlled", b"tolerable", "markov_city_x.html does not say what"),
        ("markov_city_x.ipynb", b"import numpy", b"import  numpy", "is not the notebook that the manifest says"),
        ("results.json", b'"controlled"', b'"tolerable"', "results.json does not say what"),
    ],
)
def test_the_first_releases_folder_does_not_pass_once_altered(name, old, new, finding, command, shared_runs):
    unpack("5c06cdf", "stored/")
    (manifest,) = Path("stored").rglob("manifest.json")
    before = (manifest.parent / name).read_bytes()
    (manifest.parent / name).write_bytes(after := before.replace(old, new))
    manifest.write_bytes(manifest.read_bytes().replace(sha256(before).encode(), sha256(after).encode()))
    with shared_runs():
        result = command("verify", manifest.parent)
    assert result.status == 1 and finding in result.out, result.out


@pytest.mark.parametrize(
    ("column", "now", "forgiven"),
    [("standard_error_event", 0.0, True), ("standard_error", 7e-06, False), ("risk", 0.0, False)],
)
def test_only_a_tiny_standard_error_may_have_become_zero_since(column, now, forgiven):
    stored, rebuilt = ({"tables/a.csv": f"{column}\n{value}\n".encode()} for value in (2.77e-06, now))
    faults, _ = _earlier.against_rebuild(stored, SimpleNamespace(files=rebuilt))
    assert bool(faults) != forgiven


def test_a_result_corrected_since_is_named_with_the_release_that_built_the_folder(command, shared_runs, monkeypatch):
    def corrected(job):
        product = produce(job)
        product.files["results.json"] = product.files["results.json"].replace(b'"controlled"', b'"tolerable"')
        return product

    unpack("5c06cdf", "stored/")
    produce = _job.produce
    monkeypatch.setattr(_job, "produce", corrected)
    with shared_runs():
        result = command("verify", next(Path("stored").rglob("manifest.json")).parent)
    verdict = result.out.splitlines()[-1]
    assert result.status == 1 and verdict.startswith("Not verified: a rebuild gives other values in results.json, and")
    assert f"waterrisk 0.1.0 built the folder, and this is {__version__}, which may have corrected" in verdict


@each_release
def test_its_plan_builds_over_its_stored_folder_without_loss(release, command, shared_runs):
    unpack(release, "stored/", "starters/", "plan.yml")
    (manifest,) = Path("stored").rglob("manifest.json")
    folder = manifest.parent
    (folder / "notes.txt").write_bytes(b"Mine")
    (page,) = folder.glob("*.html")
    page.write_bytes(edited := page.read_bytes() + b"<p>Checked.</p>")
    before, old = files_in(Path("stored")), names.outputs(folder)
    compared = Path("stored/comparison.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")

    with shared_runs():
        result = command("batch", "plan.yml", "--out", "stored", "--bundle", *HTML)
    assert result.status == 0, result.err
    after = files_in(Path("stored"))
    assert set(before) <= set(after) and names.lost(old, names.outputs(folder)) == []
    assert set(compared) <= set(
        Path("stored/comparison.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    )
    assert (folder / "notes.txt").read_bytes() == b"Mine"
    assert [content for name, content in after.items() if ".kept-" in name] == [edited]


def test_a_firm_yield_that_needed_no_correction_keeps_the_digits_that_the_first_release_stored(build):
    assert build("occoquan_gram").results["firm_yield"] == pytest.approx(49.56620908854166, rel=1e-9)


def test_the_first_releases_position_is_rebuilt_on_its_own_split_and_step():
    manifest = {"versions": {"waterrisk": "0.1.0"}, "report": "occoquan_position"}
    notebook = _catalogue.find("occoquan_position")
    implied = _earlier.implied(manifest, notebook)
    assert [convert(notebook.parameters[name], implied[name]) for name in sorted(implied)] == ["split", "month"]
