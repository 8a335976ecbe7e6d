"""Figures."""

import numpy as np
import pytest
from matplotlib import pyplot

import fastsurr as fs
from tests.support import BOX, bowl, sample


def test_figures_show_their_data(study):
    X, y = sample(20)
    model = fs.Kriging().fit(X, y)
    result = fs.minimize(bowl, BOX, method="dst", max_evals=20, rng=0)
    np.testing.assert_array_equal(fs.plot.convergence(result).lines[0].get_ydata(), result.curve())
    bands = fs.plot.convergence(study, problem="peaks_max", f_opt=8.1062)
    assert (len(bands.lines), len(bands.collections), bands.get_yscale()) == (2, 4, "log")
    assert [
        label.get_text() for label in fs.plot.boxplot(study, problem="branin").get_xticklabels()
    ] == [
        "auto",
        "es(offspring=5)",
    ]
    np.testing.assert_array_equal(
        fs.plot.parity(model).collections[0].get_offsets().T, [y, model.validation_.predictions]
    )
    np.testing.assert_array_equal(fs.plot.contour(result).collections[0].get_offsets(), result.X)
    x, line = fs.plot.slices(model, BOX, at=[0.5, 0.2])[0].lines[0].get_data()
    np.testing.assert_array_equal(line, model.predict(np.column_stack([x, np.full(len(x), 0.2)])))
    assert "100.0%" in fs.plot.plausible_region(fs.IntervalModel().fit(X, y), best=99).get_title()
    assert len(fs.plot.weights(result).collections) == len(
        {name for step in result.models for name in step["weights"]}
    )
    pyplot.close("all")


def test_a_plausible_region_needs_an_interval_model():
    with pytest.raises(TypeError, match="IntervalModel"):
        fs.plot.plausible_region(fs.RBF().fit(*sample()))


def test_a_sweep_and_several_outputs_are_told_what_would_do():
    runs = fs.sweep(lambda x: x, BOX, n=8, rng=0)
    with pytest.raises(ValueError, match=r"pass runs\.surrogate"):
        fs.plot.parity(runs)
    with pytest.raises(ValueError, match=r"shape \(8, 2\); fit one column"):
        fs.plot.slices(fs.RBF().fit(runs.X, runs.Y))
