"""Redraw the docs' tables and figures from bench/results."""

import json
import re

from bench.common import RESULTS

DOCS = RESULTS.parent.parent / "docs"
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


def _rows(name):
    return json.loads((RESULTS / f"{name}.json").read_text())[1:]


def headlines():
    """For each kind of work, all its measured gains over a peer."""
    speed = _rows(f"speed-{_PROCESSOR}")
    return {
        "RBFInterpolator\nbeside SciPy's": [row[3] for row in speed if row[2] == "SciPy"],
        "Kriging fit\nbeside libKriging": [row[3] for row in speed if row[2] == "libKriging"],
        "GaussianProcessRegressor fit\nbeside scikit-learn's": [row[2] for row in _rows("sklearn")],
        "Its prediction": [row[3] for row in _rows("sklearn")],
        "Sobol indices of a model\nbeside SALib": [
            gain for row in _rows("sensitivity-speed") for gain in row[3:5]
        ],
        "The optimiser's own work\nbeside PyBADS": [row[3] for row in _rows("bbob-cpu")],
    }


def draw():
    from matplotlib import pyplot

    gains = {work: list(map(float, each)) for work, each in reversed(headlines().items())}
    least = [min(each) for each in gains.values()]
    most = [max(each) for each in gains.values()]
    figure, ax = pyplot.subplots(figsize=(8, 3.2), layout="constrained")
    bars = ax.barh(list(gains), most, 0.65, color="#a9c9e8", label="the best case")
    ax.barh(list(gains), least, 0.65, color="#1f5f9e", label="the slowest case")
    ax.bar_label(bars, [f"{_short(a)} to {_short(b)}" for a, b in zip(least, most)], padding=4)
    ax.set(xscale="log", xlim=(1, 2.5 * max(most)), xlabel="times as fast, on 2 cores")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, reverse=True, loc="center right")
    figure.savefig(DOCS / "speed.png", dpi=100)


def _short(gain):
    return f"{gain:.1f}" if gain < 10 else f"{gain:.0f}"


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page), "utf-8")
    draw()
