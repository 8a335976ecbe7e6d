"""What the experiments share: their options, running in parallel, and keeping their tables."""

import argparse
import json
import sys
import time
from pathlib import Path

from joblib import Parallel, delayed

from fastsurr._util.tables import format_table

RESULTS = Path(__file__).parent / "results"


def options(description, parts=(), parser=None):
    parser = parser or argparse.ArgumentParser()
    parser.description = description
    parser.add_argument(
        "--short", action="store_true", help="a small form, whose tables are not saved"
    )
    if parts:
        parser.add_argument(
            "parts", nargs="*", default=list(parts), help=f"of {', '.join(parts)} (default: all)"
        )
    return parser.parse_args()


def spread(function, jobs):
    """`function(*job)` for each job, on all cores, each on one thread."""
    return Parallel(-1)(delayed(function)(*job) for job in jobs)


def least_time(call, seconds):
    """The shortest of the calls that fit into `seconds`; at least one."""
    times = []
    end = time.perf_counter() + seconds
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def publish(name, header, rows):
    """Print a table, and save it for `python -m bench.report`."""
    rows = [
        [f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    print(f"\n{name}\n{format_table(header, rows)}", flush=True)
    if "--short" not in sys.argv:
        lines = ",\n".join(json.dumps(row) for row in [header, *rows])
        (RESULTS / f"{name}.json").write_text(f"[\n{lines}\n]\n")
