"""Seconds to build each report as HTML and PDF, stage by stage, and then all of them side by side.

Takes about four minutes. Name some reports to time only those. Build everything once beforehand, or the times will
include numba's compiling. Start-up lasts until the notebook's imports are done. Processor time reads 0 on Windows.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time

from waterrisk.report._build import _catalogue

# A build in a new interpreter, as the command runs it, that prints each step as it begins.
ONE_BUILD = """
import pathlib, sys
from waterrisk.report._build import _catalogue, _job
job = _job.prepare(_catalogue.find(sys.argv[1]), [])
_job.run(job, pathlib.Path(sys.argv[2], sys.argv[1]), lambda step: print(step, flush=True))
"""


def timed(*words):
    """Run Python, and return its wall and processor times, and each line that it printed with its moment."""
    before, began = os.times(), time.perf_counter()
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as process:
        lines = [(line, time.perf_counter() - began) for line in process.stdout]
    wall, after = time.perf_counter() - began, os.times()
    if process.returncode:
        sys.exit("The build failed.")
    return wall, after.children_user + after.children_system - before.children_user - before.children_system, lines


def stages(report, out):
    wall, processor, lines = timed("-c", ONE_BUILD, report, out)
    imported = [moment for line, moment in lines if line.startswith("running")][1]  # the second cell of code begins
    ran = next(moment for line, moment in lines if line.startswith("writing"))
    return [*(end - start for start, end in itertools.pairwise([0, imported, ran, wall])), wall, processor]


if __name__ == "__main__":
    print("| Report | Start-up | Running | Rendering | Total | Processor time |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as out:
        for report in sys.argv[1:] or _catalogue.names():
            print(f"| `{report}` | {' | '.join(f'{seconds:.1f}' for seconds in stages(report, out))} |", flush=True)
        if not sys.argv[1:]:
            wall, processor, _ = timed("-m", "waterrisk", "build", "--out", out)
            print(f"| All, with the index and combined PDF | | | | {wall:.1f} | {processor:.1f} |")
