import csv
import re
import socket
import subprocess
import sys
from pathlib import Path

import openpyxl
import psutil
import pytest

from tests.report.support import wait_for, words_of, write_notebook

PLAN = """
reports: [sums.ipynb]
parameters: {log: "LOG"}
zones:
  North: {volume_file: north.txt}
  "=South <b>": {volume_file: south.txt}
scenarios:
  Baseline:
  Dry: {sums: {factor: 0.5}}
"""
BATCH = ["batch", "plan/plan.yml", "--format", "html"]

# Each run notes its process in a log, and waits while a file named after its volume is in the log's folder.
CODE = """
import os, time
from pathlib import Path
from waterrisk import checks
from waterrisk.report import Report

report = Report(globals(), title="Sums")
volume = checks.number("volume", Path(volume_file).read_text(), above=0) * factor
Path(log, f"{volume:g}-{os.getpid()}-{time.time_ns()}.run").write_text(volume_file)
while Path(log, f"{volume:g}.hold").exists():
    time.sleep(0.05)
report.results(volume=volume)
"""


@pytest.fixture
def log(tmp_path):
    """Write a plan of two zones and two scenarios, and return the folder in which its runs are logged."""
    plan, log = tmp_path / "plan", tmp_path / "log"
    plan.mkdir()
    log.mkdir()
    declared = "parameters:site: str = ''\nvolume_file: str | None = None\nfactor: float = 1.0\nlog: str = ''"
    write_notebook(plan / "sums.ipynb", declared, CODE)
    (plan / "plan.yml").write_text(PLAN.replace("LOG", log.as_posix()), encoding="utf-8")
    (plan / "north.txt").write_bytes(b"10")
    (plan / "south.txt").write_bytes(b"40")
    return log


@pytest.fixture
def start(tmp_path):
    """Start a Python module as a process that ends with the test. What it prints goes to `<name>.log`."""
    started = []

    def run(name, *words, cwd=tmp_path):
        with (tmp_path / f"{name}.log").open("wb") as printed:
            started.append(subprocess.Popen([sys.executable, "-m", *words], cwd=cwd, stdout=printed, stderr=printed))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def volumes_run(log):
    return sorted(int(path.name.split("-")[0]) for path in log.glob("*.run"))


def kernel_at_work(log, volume):
    (path,) = wait_for(lambda: list(log.glob(f"{volume}-*.run")), f"the run of {volume}")
    return psutil.Process(int(path.name.split("-")[1]))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def comparison(*columns):
    with Path("reports/comparison.csv").open(encoding="utf-8") as stream:
        return [tuple(row[name] for name in columns) for row in csv.DictReader(stream)]


def test_a_plan_builds_each_zone_in_each_scenario(command, quick, log):
    assert command(*BATCH, "--jobs", "1").status == 0
    assert comparison("zone", "scenario", "folder", "volume") == [
        ("North", "Baseline", "North/Baseline/sums", "10.0"),
        ("North", "Dry", "North/Dry/sums", "5.0"),
        ("'=South <b>", "Baseline", "South_b/Baseline/sums", "40.0"),
        ("'=South <b>", "Dry", "South_b/Dry/sums", "20.0"),
    ]
    assert openpyxl.load_workbook("reports/comparison.xlsx")["sums"]["B4"].data_type == "s"
    assert "=South <b> (Dry)" in words_of(Path("reports/South_b/Dry/sums/sums.html"))
    index = Path("reports/index.html").read_text(encoding="utf-8")
    assert "<b>" not in index and all(Path("reports", link).is_file() for link in re.findall('href="(.*?)"', index))


def test_only_runs_whose_inputs_code_or_outputs_changed_are_redone(command, quick, log):
    def redone():
        for path in log.glob("*.run"):
            path.unlink()
        assert command(*BATCH, "--jobs", "1").status == 0
        return volumes_run(log)

    assert redone() == [5, 10, 20, 40]
    assert redone() == []
    Path("plan/north.txt").write_bytes(b"12")
    assert redone() == [6, 12]
    Path("reports/South_b/Dry/sums/sums.html").unlink()
    assert redone() == [20]
    Path("plan/plan.yml").write_bytes(Path("plan/plan.yml").read_bytes().replace(b"0.5", b"0.25"))
    assert redone() == [3, 10]
    Path("plan/sums.ipynb").write_bytes(Path("plan/sums.ipynb").read_bytes().replace(b"Sums", b"Totals"))
    assert redone() == [3, 10, 12, 40]


def test_a_failed_run_stops_no_other_and_shows_no_old_result(command, quick, log):
    command(*BATCH, "--jobs", "1")
    Path("plan/north.txt").write_bytes(b"-1")
    Path("plan/south.txt").write_bytes(b"2")
    result = command(*BATCH, "--jobs", "1")
    assert result.status == 2 and "2 of 4 runs succeeded" in result.out
    assert comparison("status", "volume") == [("failed", ""), ("failed", ""), ("built", "2.0"), ("built", "1.0")]
    assert "Failed. volume is -1" in words_of(Path("reports/index.html"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("factor", "facter", "facter (in plan/plan.yml, scenarios, Dry, sums). Did you mean factor?"),
        ("zones", "zone", "Did you mean zones?"),
        ("sums.ipynb", "thames", "no report called thames"),
        ("Baseline", "dry", "dry and Dry would share a folder"),
        ("reports:", "format_version: 2\nreports:", "later waterrisk"),
    ],
)
def test_a_slip_in_the_plan_is_refused_before_anything_runs(command, log, old, new, message):
    plan = Path("plan/plan.yml")
    plan.write_bytes(plan.read_bytes().replace(old.encode(), new.encode()))
    result = command(*BATCH)
    assert result.status == 2 and message in result.err.replace("\\", "/") and not Path("reports").exists()


def test_a_killed_batch_resumes_where_it_stopped(command, log, start):
    (log / "40.hold").touch()
    batch = start("batch", "waterrisk", *BATCH, "--jobs", "1")
    kernel = kernel_at_work(log, 40)
    batch.kill()
    wait_for(lambda: has_ended(kernel), "the kernel to end with its batch")
    assert not Path("reports/South_b").exists()

    (log / "40.hold").unlink()
    result = command(*BATCH, "--jobs", "2")
    assert result.status == 0 and result.out.count("up to date") == 2
    assert volumes_run(log) == [5, 10, 20, 40, 40]
    assert comparison("volume") == [("10.0",), ("5.0",), ("40.0",), ("20.0",)]


def test_a_cluster_finishes_the_batch_though_a_worker_is_killed(command, log, start, tmp_path):
    pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("scheduler", "distributed.cli.dask_scheduler", *local, "--port", "0")
    printed = Path("scheduler.log")
    address = wait_for(lambda: re.search(r"Scheduler at:\s+(\S+)\s", printed.read_text("utf-8")), "the scheduler")[1]
    workers = {}
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        options = [*local, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        workers[name] = start(name, "distributed.cli.dask_worker", address, *options, cwd=tmp_path / name)
    wait_for(lambda: printed.read_text("utf-8").count("Register worker") == 2, "both workers")

    (log / "40.hold").touch()
    Path("plan/north.txt").write_bytes(b"-1")
    batch = start("batch", "waterrisk", *BATCH, "--scheduler", address)
    parents = [parent.pid for parent in kernel_at_work(log, 40).parents()]
    (victim,) = [worker for worker in workers.values() if worker.pid in parents]
    victim.kill()
    victim.wait()
    (log / "40.hold").unlink()

    assert batch.wait(400) == 2, Path("batch.log").read_text("utf-8")
    assert comparison("status", "volume") == [("failed", ""), ("failed", ""), ("built", "40.0"), ("built", "20.0")]
    assert comparison("error")[0] == ("volume is -1. Give a number that is above 0.",)
    assert volumes_run(log).count(40) == 2
    assert not any(str(tmp_path / "plan") in run.read_text("utf-8") for run in log.glob("*.run"))  # no shared disk
    assert command("verify", "reports/South_b/Dry/sums", "--trust").status == 0


def test_a_lost_scheduler_is_named_for_each_run(command, log, start):
    pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = start("scheduler", "distributed.cli.dask_scheduler", *local, "--port", "0")
    printed = Path("scheduler.log")
    address = wait_for(lambda: re.search(r"Scheduler at:\s+(\S+)\s", printed.read_text("utf-8")), "the scheduler")[1]
    batch = start("batch", "waterrisk", *BATCH, "--scheduler", address, "--jobs", "2")
    wait_for(lambda: "starting" in Path("batch.log").read_text("utf-8"), "the batch")
    scheduler.kill()
    assert batch.wait(400) == 1
    said = Path("batch.log").read_text("utf-8")
    assert said.count(f"scheduler at {address} was lost") == 4 and "Traceback" not in said, said
    assert comparison("status") == [("failed",)] * 4


def test_a_scheduler_that_does_not_answer_is_named(command, log, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("waterrisk.report._build._cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        result = command(*BATCH, "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
    assert result.status == 2 and "nothing answered" in result.err
