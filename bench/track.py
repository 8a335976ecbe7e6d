"""Run the speed suite, and fail if a ratio fell against that saved for this processor.

Each run is saved under .benchmarks.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
from llvmlite import binding

from bench.common import RESULTS, publish
from bench.speed import CASES

ALLOWED = 0.65  # of the saved ratio; timings on a shared machine swing by about a quarter
_EVERYDAY = "Everyday "  # these cases also have a table of their own in the manual


def regressions(saved, ratios):
    """(case, saved ratio, new ratio) for each case that fell too far."""
    return [
        (row[0], float(row[3]), ratios[row[0]])
        for row in saved
        if ratios.get(row[0], float("inf")) < ALLOWED * float(row[3])
    ]


def processor():
    """LLVM's name for the kind that the kernels are compiled for, such as znver4."""
    return numba.config.CPU_NAME or binding.get_host_cpu_name()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accept", action="store_true", help="make this run the saved one")
    parser.add_argument("-k", default="", help="only the cases that match, as in pytest")
    given = parser.parse_args()
    table = f"speed-{processor()}"
    path = RESULTS / f"{table}.json"
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "run.json")
        flags = [
            "-q",
            "-k",
            given.k,
            "--benchmark-enable",
            "--benchmark-autosave",
            "--benchmark-quiet",
            f"--benchmark-json={report}",
        ]
        subprocess.run(
            [sys.executable, "-m", "pytest", str(RESULTS.parent / "test_speed.py"), *flags],
            check=True,
        )
        found = [entry["extra_info"] for entry in json.loads(report.read_text())["benchmarks"]]
    saved = json.loads(path.read_text())[1:] if path.exists() else []
    if not saved:
        print(f"No ratios are saved for {processor()}; this run becomes the saved one.")
    if given.accept or not saved:
        new = {
            run["case"]: [run["case"], 1e3 * run["seconds"], run["reference"], run["ratio"]]
            for run in found
        }
        rows = {row[0]: row for row in saved} | new
        header = ["work", "ms", "beside", "times as fast"]
        publish(table, header, [rows[name] for name in CASES if name in rows])
        everyday = [rows[name] for name in CASES if name in rows and name.startswith(_EVERYDAY)]
        publish(
            "everyday", header, [[work.removeprefix(_EVERYDAY), *rest] for work, *rest in everyday]
        )
        return 0
    fallen = regressions(saved, {run["case"]: run["ratio"] for run in found})
    for name, before, after in fallen:
        print(f"slower: {name} was {before:.3g}x its reference, and is {after:.3g}x")
    return int(bool(fallen))


if __name__ == "__main__":
    raise SystemExit(main())
