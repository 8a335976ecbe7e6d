"""What takes a result, given one with several objectives."""

import types

import numpy as np
import pytest
import scipy.optimize
from matplotlib import pyplot

import fastsurr as fs
from fastsurr.reports.subject import Subject


def told(F, senses, G=None):
    optimizer = fs.Optimizer([(0, 1)], objectives=senses)
    optimizer.tell(np.linspace(0, 1, len(F))[:, None], np.array(F, float), G)
    return optimizer.result()


@pytest.fixture
def result():
    F = [[2, 1], [1, 1], [np.nan, np.nan], [0, 9], [3, 4]]
    yield told(F, ["min", "max"], np.array([[0], [0], [0], [1], [0]]))
    pyplot.close("all")


def test_two_objectives_are_drawn_against_each_other(result):
    ax = fs.plot.pareto(result)
    assert ax.lines[0].get_xydata().tolist() == [[1, 1], [3, 4]]
    assert [dots.get_offsets().tolist() for dots in ax.collections] == [[[2, 1]], [[0, 9]]]
    assert fs.plot.pareto(told([[1, 2], [2, 1], [1e9, 3]], 2)).get_xlim()[1] < 3


def test_more_are_parallel_coordinates_with_the_best_at_the_bottom():
    ax = fs.plot.pareto(told([[1, 5, 7], [3, 9, 7], [4, 0, 8]], ["min", "max", "min"]))
    assert [line.get_ydata().tolist() for line in ax.lines] == [[0, 1, 0], [1, 0, 0]]
    pyplot.close("all")


def test_convergence_is_the_hypervolume_up_to_one_reference(result):
    ax = fs.plot.convergence(result, reference=[4, 0])
    assert ax.lines[0].get_ydata().tolist() == [2, 3, 3, 3, 6]
    runs = {"a": result, "b": told([[1, 1], [11, 4]], ["min", "max"])}
    finals = [line.get_ydata()[-1] for line in fs.plot.convergence(runs).lines]
    assert finals == pytest.approx([11 * 0.3 + 9 * 3, 11 * 0.3 + 1 * 3])  # up to (12, 0.7)
    assert Subject.of(result, None, None).hypervolumes() == pytest.approx(result.curve())


@pytest.mark.parametrize("bounds", [[(0, 1)] * 2, {"a": (0, 1), "b": (0, 1)}])
def test_sensitivity_has_indices_for_each_objective(bounds):
    def fun(x):
        a, b = x.values() if isinstance(x, dict) else x
        return [a, 2 * b - a]

    indices = fs.sensitivity(fs.minimize(fun, bounds, objectives=2, max_evals=20, rng=0), bounds)
    first_order = np.sort(indices.first_order, axis=None)
    assert first_order == pytest.approx([0, 0.2, 0.8, 1], abs=0.02)


def test_what_needs_one_objective_refuses(result):
    for draw in (fs.plot.slices, fs.plot.contour, fs.plot.parity, fs.plot.plausible_region):
        with pytest.raises(ValueError, match="several objectives"):
            draw(result)
    single = told([1, 2], 1)
    with pytest.raises(ValueError, match="several objectives"):
        fs.plot.pareto(single)
    with pytest.raises(ValueError, match="same objectives"):
        fs.plot.convergence([single, result])
    with pytest.raises(ValueError, match="one objective"):
        fs.plot.convergence(result, f_opt=0)
    with pytest.raises(ValueError, match="one objective"):
        scipy.optimize.minimize(
            list, [0, 0], bounds=[(0, 1)] * 2, method=fs.scipy_method, options={"objectives": 2}
        )
    with pytest.raises(ValueError, match="one objective"):
        fs.study(types.SimpleNamespace(fun=list, bounds=[(0, 1)] * 2, objectives=2))
