"""Redraw the docs' tables and figures from bench/results, and the API reference from the code."""

import json
import re

from bench import api
from bench.common import RESULTS

DOCS = RESULTS.parent.parent / "docs"
# References that are limits, not peers.
_FLOORS = ("square roots alone", "one Cholesky", "import numba, scipy.linalg")
_PROCESSOR = "znver4"  # of the manual's figures
_CELL = re.compile(r"(<!-- (\w+): ([^>]+?) cell -->).*?( \|)")
_BLOCK = re.compile(r"(<!-- results: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(match):
    header, *rows = json.loads((RESULTS / f"{match[2]}.json").read_text())
    return (
        match[1]
        + "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
        + match[3]
    )


def _cell(match):
    """One figure within a table that is written by hand."""
    rows = dict(json.loads((RESULTS / f"{match[2]}.json").read_text()))
    return match[1] + rows[match[3]] + match[4]


def refreshed(page):
    return _CELL.sub(_cell, _BLOCK.sub(_table, page.read_text("utf-8")))


def draw():
    from matplotlib import pyplot

    _, *rows = json.loads((RESULTS / f"speed-{_PROCESSOR}.json").read_text())
    rows = [row for row in rows if row[2] not in _FLOORS][::-1]
    figure, ax = pyplot.subplots(figsize=(8, 0.27 * len(rows) + 0.8), layout="constrained")
    ratios = [float(row[3]) for row in rows]
    ax.bar_label(
        ax.barh([f"{row[0]} / {row[2]}" for row in rows], ratios),
        [f"{r:,.{int(r < 10)}f}x" for r in ratios],
        padding=3,
    )
    ax.set(
        xscale="log",
        xlim=(1, 8 * max(ratios)),
        ylim=(-0.7, len(rows) - 0.3),
        xlabel="times as fast as the peer",
    )
    figure.savefig(DOCS / "speed.png", dpi=90)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page), "utf-8")
    (DOCS / "api.md").write_text(api.page(), "utf-8")
    draw()
