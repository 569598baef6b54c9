"""Seconds to build each report as HTML and PDF, stage by stage, and then all of them side by side.

    python bench_build.py [REPORT ...] [--against PYTHON] [--repeats N]

`--against` names the Python of another release's environment, whose builds take turns with ours. Each figure is from
the quickest of the repeats. Build everything once beforehand in both, or the times will include numba's compiling.
Start-up lasts until the notebook's imports are done. Processor time reads 0 on Windows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

from waterrisk.report._build import _catalogue

# The command, printing every step as it begins. Its console would skip most of them.
VERBOSE = """
from waterrisk import cli
from waterrisk.report._build import _progress
_progress._QUIET_SECONDS = 0
cli._program()
"""


def timed(*words):
    """Run a program, and return its wall and processor times, and each line that it printed with its moment."""
    before, began = os.times(), time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        lines = [(line, time.perf_counter() - began) for line in process.stdout]
    wall, after = time.perf_counter() - began, os.times()
    if process.returncode:
        sys.exit("The build failed.")
    return wall, after.children_user + after.children_system - before.children_user - before.children_system, lines


def row(reports, against, repeats):
    ours, theirs = [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            ours.append(timed(sys.executable, "-P", "-c", VERBOSE, "build", *reports, "--out", f"{out}/ours"))
            if against:
                theirs.append(timed(against, "-P", "-m", "waterrisk", "build", *reports, "--out", f"{out}/theirs")[0])
    wall, processor, lines = min(ours)
    imported = [moment for line, moment in lines if ": running" in line][1]  # the second cell of code begins
    ran = next(moment for line, moment in lines if ": writing" in line)
    stages = [f"{seconds:.1f}" if reports else "" for seconds in (imported, ran - imported, wall - ran)]
    used = f"{processor:.1f}" if reports else ""  # copied kernels are not counted as children
    other = [f"{min(theirs):.1f}", f"{wall / min(theirs):.0%}"] if theirs else []
    return [f"`{reports[0]}`" if reports else "All side by side", *stages, f"{wall:.1f}", used, *other]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("reports", nargs="*")
    parser.add_argument("--against")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    print("| Report | Start-up | Running | Rendering | Total | Processor time | The other | Ours as a share |")
    for reports in [[name] for name in options.reports or _catalogue.names()] + [[]] * (not options.reports):
        print(f"| {' | '.join(row(reports, options.against, options.repeats))} |", flush=True)
