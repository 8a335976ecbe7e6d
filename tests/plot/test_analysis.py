"""Figures of sensitivities and distributions."""

import numpy as np
import pytest
from matplotlib import pyplot

import fastsurr as fs
from fastsurr.analysis import propagate, sensitivity

INPUTS = {"$^a^$": (0, 1), "b": (0, 2)}


def fun(x):
    return {"sum": sum(x.values()), "constant": 0 * x["b"] + 1e20}


def test_bars_are_the_indices_in_order_of_size():
    found = sensitivity(fun, INPUTS, vectorized=True, n=1024)
    ax = fs.plot.sensitivity(found, output="sum")
    ax.figure.canvas.draw()  # a name that was taken for mathematics would fail
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], [0.8, 0.2] * 2, atol=0.01)
    assert ax.get_yticklabels()[0].get_text() == "b"
    with pytest.raises(ValueError, match="output"):
        fs.plot.sensitivity(found)
    pyplot.close("all")


@pytest.mark.parametrize(("output", "mean"), [(0, 1.5), ("constant", 1e20)])
def test_the_histogram_is_a_density(output, mean):
    ax = fs.plot.distribution(propagate(fun, INPUTS, vectorized=True, n=4096), output=output)
    heights, edges, _ = ax.patches[-1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=2e-3)
    assert ax.lines[0].get_xdata()[0] == pytest.approx(mean, rel=1e-3)
    pyplot.close("all")
