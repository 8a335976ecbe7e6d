"""Zoom: a short form of its paper's experiment, and how it uses each rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.kernels.models.surface import predict
from fastsurr.methods import Zoom
from fastsurr.methods.zoom import equations, surfaces
from tests.support import BOX
from tests.support.papers import results


def test_zoom_on_peaks_with_the_papers_samples():
    runs = results("peaks_min", "zoom", 62, 9)
    assert np.median([np.hypot(*(result.x - [0.2283, -1.6255])) for result in runs]) < 0.005
    assert results("peaks_min", "zoom", 300, 1)[0].status == 2


def bowl(max_evals, **settings):
    def fun(x):
        return np.sum((x - [0.45, 0.6]) ** 2)

    return fs.minimize(fun, [(0, 1)] * 2, method=Zoom(**settings), max_evals=max_evals, rng=0)


def test_each_batch_fills_a_smaller_window_about_its_pseudo_optimum():
    # So wide a normal is nearly uniform, and a hypercube of 20 has a point in each outer twentieth.
    points = bowl(75, batches=[12, 20], zoom=0.5, sigma=1, focus=1, margin=0, tolerance=0).X
    for row, half_width in ((12, 0.25), (33, 0.125), (54, 0.0625)):
        offsets = (points[row + 1 : row + 21] - points[row]) / half_width
        assert_allclose(
            [offsets.min(axis=0), offsets.max(axis=0)], [[-0.94] * 2, [0.94] * 2], atol=0.06
        )


def test_the_window_keeps_its_margin():
    points = bowl(33, batches=[12, 20], zoom=0.01, sigma=0.1, margin=1).X
    assert 0.085 < np.abs(points[13:] - points[12]).max() <= 0.1


def test_the_normal_narrows_by_the_focus():
    points = bowl(74, batches=[12, 30], sigma=0.1, focus=0.5, tolerance=0).X
    assert_allclose(
        [points[13:43].std(axis=0), points[44:].std(axis=0)], [[0.1] * 2, [0.05] * 2], rtol=0.15
    )


def test_the_paper_evaluates_only_the_last_pseudo_optimum():
    settings = {"batches": [12, 6], "tolerance": 0.1}
    assert bowl(99, **settings).nfev == 12 + 1 + 6 + 1
    result = bowl(99, evaluate_optima=False, constant=False, **settings)
    assert (result.nfev, result.status) == (12 + 6 + 1, 2)
    assert result.F[-1] == result.fun < 1e-5


@pytest.mark.parametrize("constant", [True, False])
def test_the_search_for_the_shape_has_lambda_offspring(constant, monkeypatch):
    generations = []
    strategy = surfaces.one_plus_lambda

    def watched(costs, *arguments):
        return strategy(lambda shapes: generations.append(len(shapes)) or costs(shapes), *arguments)

    monkeypatch.setattr(surfaces, "one_plus_lambda", watched)
    bowl(9, batches=[8], offspring=11, constant=constant)
    assert generations == [1, 11, 11, 11]  # the parent, and at least 32 children


def test_the_search_finds_the_shape_of_least_cost():
    found = surfaces.best_epsilon(lambda epsilon: np.log(epsilon / 20) ** 2, 3, 16, seed=0)
    assert found == pytest.approx(20, rel=0.3)


@pytest.mark.parametrize("kind", [surfaces.WithConstant, surfaces.WithoutConstant])
def test_the_surface_is_equation_4(kind):
    rng = np.random.default_rng(0)
    points = np.vstack([[0, 0], [1, 1], rng.random((10, 2))])  # they span the cube: no rescaling
    values = 5 + np.abs(points - 0.5).sum(axis=1)
    queries = rng.random((5, 2))
    model = kind(16)
    found = predict(model.surface(points, values), queries)

    basis = equations.multiquadrics(points, points, 1 / model.epsilon_)
    at_queries = equations.multiquadrics(queries, points, 1 / model.epsilon_)
    if kind is surfaces.WithConstant:
        basis = np.block([[basis, np.ones((12, 1))], [np.ones(12), 0]])
        at_queries = np.column_stack([at_queries, np.ones(5)])
        values = np.append(values, 0)
    assert_allclose(found, at_queries @ np.linalg.solve(basis, values), rtol=1e-7)


@pytest.mark.parametrize("name", ["margin", "constant", "evaluate_optima"])
def test_a_bad_setting_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must be .*, not 'no'"):
        Zoom(**{name: "no"})


def test_ask_and_tell_in_its_own_batches_is_the_run_of_minimize():
    problem = fs.problems.get("peaks_min")
    optimizer = fs.Optimizer(problem.bounds, "zoom", rng=0)
    for size in (25, 17, 12, 7):
        X = optimizer.ask(size)
        optimizer.tell(X, [problem.fun(x) for x in X])
    serial = fs.minimize(problem.fun, problem.bounds, method="zoom", max_evals=61, rng=0)
    assert_allclose(optimizer.result().X, serial.X)


@pytest.mark.filterwarnings("error")
def test_values_near_the_largest_float_do_not_overflow_without_a_constant():
    def fun(x):
        return 1e300 * np.sum((x - 0.3) ** 2)

    method = Zoom(batches=[6, 3], constant=False)
    result = fs.minimize(fun, BOX, method=method, max_evals=35, rng=0)
    assert_allclose(result.x, 0.3, atol=1e-3)
