"""Time and peak memory of the supply–demand balance report, at its default years and at a tenth as many.

Runs on Linux and macOS. Memory is that of the largest process in the build, which is the notebook's kernel.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPORT = "supply_demand_balance"


def build(years):
    with tempfile.TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-m",
            "waterrisk",
            "build",
            REPORT,
            "-p",
            "synthetic_years",
            str(years),
            "--out",
            out,
        ]
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        assert status == 0, f"{' '.join(command)} failed"
        results = json.loads((Path(out) / REPORT / "results.json").read_text(encoding="utf-8"))
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{years:,} years: {wall:.0f} s wall, {usage.ru_utime + usage.ru_stime:.0f} s processor, {megabytes:,.0f} MB; "
        f"1 in 500 output {results['output_1_in_500']:,.0f} Ml/d, first deficit {results['first_deficit_year']}"
    )
    return megabytes


def main():
    tenth, default = build(20_000), build(200_000)
    print(f"Ten times the years take {default / tenth:.2f} times the memory")
    assert default < 2_000 and default < 1.2 * tenth


if __name__ == "__main__":
    main()
