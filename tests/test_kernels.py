"""Each kernel against its NumPy twin."""

import numpy as np
import pytest
import twins
from hypothesis import example, given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.stats import norm
from support import dimensions, sample, seeds, sizes

import fastsurr as fs
from fastsurr.kernels import (
    ars,
    assembly,
    distances,
    elementary,
    evolution,
    intervals,
    likelihood,
    local,
    mars,
    newton,
    simd,
    streams,
    surface,
    terms,
    trials,
    triangular,
)
from fastsurr.surrogates.base import surface_of
from fastsurr.surrogates.expansion import Expansion, compose
from fastsurr.surrogates.kriging import CORRELATIONS

KINDS = range(15)


@njit
def exp_and_log(rows):
    out = np.empty((2, rows.shape[1]))
    for column in range(0, rows.shape[1], simd.LANES):
        simd.store(out, 0, column, elementary.exp(simd.load(rows, 0, column)))
        simd.store(out, 1, column, elementary.log(simd.load(rows, 1, column)))
    return out


def test_exp_and_log_are_within_two_ulp_over_their_whole_range():
    rng, n = np.random.default_rng(0), 2**17
    powers = np.concatenate(
        [rng.uniform(-745, 709.7, n), rng.normal(size=n), 1e-9 * rng.normal(size=n)]
    )
    positive = np.concatenate([np.exp(powers[: 2 * n]), 1 + powers[2 * n :]])
    found = exp_and_log(np.array([powers, positive]))
    exact = np.array([np.exp(powers.astype(np.longdouble)), np.log(positive.astype(np.longdouble))])
    assert (np.abs(found - exact) <= 2 * np.spacing(np.abs(exact).astype(float))).all()


def test_exp_and_log_of_special_values():
    special = np.resize(
        [0.0, -0.0, np.inf, -np.inf, np.nan, -1.0, 710.0, -746.0, 5e-324, 1.0], (2, 80)
    )[:, :16].copy()
    with np.errstate(all="ignore"):
        assert_allclose(exp_and_log(special), [np.exp(special[0]), np.log(special[1])], rtol=5e-16)


@pytest.mark.parametrize("kind", KINDS)
@given(seeds, sizes, sizes, dimensions)
def test_assembly_prediction_and_gradient(kind, seed, n, m, d):
    rng = np.random.default_rng(seed)
    centres, queries, stretch = rng.random((n, d)), rng.random((m, d)), rng.uniform(0.5, 2, d)
    assert_allclose(
        assembly.cross_matrix(kind, 1.5, queries, centres),
        twins.basis(kind, 1.5, queries, centres),
        atol=1e-13,
    )
    assert_allclose(
        np.tril(assembly.lower_gram(kind, 1.5, centres)),
        np.tril(twins.basis(kind, 1.5, centres, centres)),
        atol=1e-13,
    )

    table = np.stack(
        [rng.integers(d, size=(5, 2)), rng.random((5, 2)), rng.integers(-1, 2, (5, 2))], axis=2
    )
    part = Expansion(
        kind, 1.5, stretch, centres, rng.normal(size=(n, 1)), table, rng.normal(size=(5, 1))
    )
    compiled = compose([part, part.times(2)], 0, np.full(d, 0.1), np.full(d, 0.9), 7.0, 0.5)

    def twin(x):
        z = (x - 0.1) * 0.9
        return (
            7
            + 1.5
            * (
                twins.basis(kind, 1.5, z * stretch, centres) @ part.weights
                + twins.terms(table, z) @ part.coefficients
            )[:, 0]
        )

    assert_allclose(terms.term_matrix(table, queries), twins.terms(table, queries), atol=1e-14)
    assert_allclose(surface.predict(compiled, queries), twin(queries), rtol=1e-10, atol=1e-10)
    assert_allclose(
        surface.gradient(compiled, queries), twins.slopes(twin, queries, 1e-8), rtol=1e-3, atol=1e-3
    )


@given(seeds, sizes)
@example(0, 1003)
def test_cholesky_and_inverse(seed, n):
    root = np.random.default_rng(seed).normal(size=(n, 9))
    matrix = root @ root.T + np.eye(n)
    factor = np.tril(matrix)
    assert triangular.factorise(factor)
    assert_allclose(np.tril(factor), np.linalg.cholesky(matrix), atol=1e-11)
    assert_allclose(np.tril(triangular.inverse(factor)), np.tril(np.linalg.inv(matrix)), atol=1e-11)
    matrix[-1, -1] = -1
    assert not triangular.factorise(matrix)


@pytest.mark.parametrize("kind", CORRELATIONS.values())
@given(seeds, sizes, dimensions)
def test_likelihood_sensitivities(kind, seed, n, d):
    rng = np.random.default_rng(seed)
    points, weights, lower = rng.random((n, d)), rng.normal(size=n), rng.normal(size=(n, n))
    products, traces = likelihood.sensitivities(kind, 1.5, points, weights, lower)
    for k, step in enumerate(1e-6 * np.eye(d)):
        up, down = (
            twins.basis(kind, 1.5, points * np.exp(h), points * np.exp(h)) for h in (step, -step)
        )
        assert_allclose(products[k], (up - down) @ weights / 2e-6, atol=1e-6)
        assert traces[k] == pytest.approx(2 * np.tril((up - down) * lower).sum() / 2e-6, abs=1e-5)


@given(seeds, sizes, dimensions, st.sampled_from([50, 9001]))
def test_distances(seed, n, d, m):
    rng = np.random.default_rng(seed)
    designs, pool = rng.random((3, n + 1, d)), rng.random((m, d))
    assert_allclose(
        distances.nearest_distance(designs[0], pool), cdist(pool, designs[0]).min(axis=1)
    )
    assert_allclose(distances.separations(designs), [pdist(design).min() for design in designs])
    taken = [7]
    while len(taken) < 6:
        taken.append(cdist(pool, pool[taken]).min(axis=1).argmax())
    assert_array_equal(distances.farthest_points(pool, 7, 6), taken)


@given(seeds, dimensions, st.sampled_from([0.0, 50.0, -50.0, None]))
def test_random_search_follows_its_twin_step_by_step(seed, d, penalty):
    X, y = sample(30, d, seed)
    model, box, states = (
        fs.RBF("linear").fit(X, y),
        np.array([[-0.2] * d, [1.1] * d]),
        streams.seeds(np.random.default_rng(seed), 32),
    )
    area, targets = np.array([[[0.2] * d, [0.9] * d]]), np.linspace(-2, -1, 32)
    goal = ars.Goal(
        X[: 0 if penalty is None else 30], area, np.array([targets, np.full(32, penalty or 0.0)])
    )

    def score(x):
        if penalty is None:
            return model.predict(x)
        misplaced = ((x >= 0.2) & (x <= 0.9)).all(axis=1) == (penalty > 0)
        return (
            (model.predict(x) - targets) ** 2
            / cdist(x, X).min(axis=1) ** 2
            * (1 + abs(penalty) * misplaced)
        )

    stream = twins.Streams(states)
    expected = twins.ars(
        score, box, 40, lambda: np.column_stack([stream.uniform() for _ in range(d)]), 2.0, 1e-3
    )
    for found, wanted in zip(
        ars.search(surface_of(model), goal, box, (40, 2.0, 1e-3), states), expected
    ):
        assert_allclose(found, wanted, rtol=1e-8, atol=1e-10)


@given(seeds, sizes, dimensions, st.sampled_from([1, 37, 1500]))
def test_interval_ranges_screening_and_fit_measure(seed, n, d, m):
    rng = np.random.default_rng(seed)
    points, queries, values = rng.random((n + 1, d)), rng.random((m, d)), rng.random(n + 1)
    slopes = np.sort(rng.integers(-3, 4, (d, 2)), axis=1).astype(float)
    lower, upper = intervals.ranges(points, values, slopes, queries)
    assert_allclose([lower, upper], twins.interval(points, values, slopes, queries), atol=1e-13)
    assert_array_equal(
        intervals.plausible(points, values, slopes, lower[0], queries), lower < lower[0]
    )

    values, slopes = points.sum(axis=1), np.tile([0.5, 2.0], (d, 1))
    others = [
        twins.interval(np.delete(points, i, 0), np.delete(values, i), slopes, points[[i]])
        for i in range(n + 1)
    ]
    assert intervals.fit_measure(points, values[None], slopes, 0.0) == pytest.approx(
        ((np.squeeze(others).T - values) ** 2).sum()
    )
    assert intervals.fit_measure(points, values[None], 0 * slopes, 0.0) == np.inf


@given(seeds, st.integers(30, 70), st.integers(1, 20))
def test_mars_sweep_finds_the_knot_that_least_squares_would(seed, n, count):
    rng = np.random.default_rng(seed)
    x, y = rng.random(n).round(2), rng.normal(size=n)
    columns = np.vstack([np.ones(n), np.maximum(rng.normal(0.7, 1, (count - 1, n)), 0)])
    basis = np.column_stack([y, np.zeros((n, 31))])
    assert all(mars.append_column(column, basis, place) for place, column in enumerate(columns))
    assert not mars.append_column(columns.sum(axis=0), basis, count)

    def error(*more):
        design = np.vstack([columns, *more]).T
        return np.square(y - design @ np.linalg.lstsq(design, y, rcond=None)[0]).sum()

    parent = columns[-1]
    gains = {
        t: error() - error(parent * x, parent * np.maximum(x - t, 0))
        for t in np.unique(x[parent > 0])[1:-1]
    }
    order, job = np.argsort(-x, kind="stable")[None], np.array([[count - 1, 0, 1, 0]])
    ((gain, knot, linear),) = mars.price_knots(x[None], order, columns, basis, count, job)
    assert (gain, gains[knot], linear) == pytest.approx(
        (max(gains.values()), gain, error() - error(parent * x)), rel=1e-6
    )


@given(seeds, st.integers(2, 9))
def test_mars_elimination_drops_the_cheapest_term_each_time(seed, size):
    rng = np.random.default_rng(seed)
    design, y, kept = rng.normal(size=(30, size)), rng.normal(size=30), list(range(size))
    dropped, losses, inverse = (
        np.zeros(size - 1, np.int64),
        np.zeros(size - 1),
        np.linalg.inv(design.T @ design),
    )
    mars.elimination_order(inverse, inverse @ design.T @ y, dropped, losses)

    def error(columns):
        return np.linalg.lstsq(design[:, columns], y, rcond=None)[1][0]

    for term, loss in zip(dropped, losses):
        assert loss == pytest.approx(
            min(error([k for k in kept if k != j]) for j in kept[1:]) - error(kept), abs=1e-9
        )
        kept.remove(term)
    assert kept == [0]


def local_model(seed, n, d, steps, rate=1e-7):
    rng = np.random.default_rng(seed)
    offsets, metric = rng.normal(size=(n, d)), np.eye(d) + 0.1 * rng.normal(size=(d, d))
    values, knobs = (
        np.sin(offsets).sum(axis=1) + (offsets**2).sum(axis=1),
        np.array([0.2, -1.0, -5.0]),
    )
    rules = np.array([[rate] * 4, [1.0] * 4, [-99.0] * 4, [99.0] * 4])
    fitted = local.learn(
        offsets,
        np.array([rng.normal(size=n), values]),
        np.array([-1e6, 0.0]),
        metric,
        knobs,
        rules,
        steps,
    )
    return offsets, values, metric, knobs, fitted


@given(seeds, sizes, dimensions)
def test_local_model_steps_along_the_likelihood_gradient(seed, n, d):
    offsets, values, metric, knobs, (model, moved, choice) = local_model(seed, n + 3, d, 1)

    def cost(knobs, turn):
        z = offsets @ metric @ (np.eye(d) + turn) * np.exp(knobs[0])
        matrix = twins.local_covariance(z, z, np.exp(knobs[1])) + np.exp(knobs[2]) * np.eye(len(z))
        return (
            0.5 * len(z) * np.log(values @ np.linalg.solve(matrix, values))
            + 0.5 * np.linalg.slogdet(matrix)[1]
        )

    by_knob = twins.slopes(lambda k: cost(k[0], 0), knobs[None], 1e-4)[0]
    by_turn = twins.slopes(
        lambda e: cost(knobs, e.reshape(d, d)), np.zeros((1, d * d)), 1e-4
    ).reshape(d, d)
    turn = np.linalg.solve(metric, model.metric / np.exp(moved[0])) - np.eye(d)
    assert choice == 1
    assert_allclose((knobs - moved) / 1e-7, by_knob, rtol=1e-3, atol=1e-3)
    assert_allclose(-turn / 1e-7, by_turn - np.trace(by_turn) / d * np.eye(d), rtol=1e-3, atol=1e-3)


@given(seeds, sizes, dimensions)
def test_local_moments_gradient_and_minimiser(seed, n, d):
    _, values, _, knobs, (model, _, _) = local_model(seed, n + 3, d, 0)
    queries = np.random.default_rng(seed + 1).normal(size=(19, d))
    z, weight = queries @ model.metric, model.quadratic
    matrix = twins.local_covariance(model.points, model.points, weight) + np.exp(knobs[2]) * np.eye(
        n + 3
    )
    cross, weights = (
        twins.local_covariance(z, model.points, weight),
        np.linalg.solve(matrix, values),
    )
    variance = np.diag(
        twins.local_covariance(z, z, weight) - cross @ np.linalg.solve(matrix, cross.T)
    )
    assert_allclose(
        local.moments(model, queries),
        [cross @ weights, np.sqrt(variance * (values @ weights) / (n + 3))],
        1e-6,
        1e-8,
    )

    def mean(x):
        return local.moments(model, np.array(x, ndmin=2))[0]

    gradient, x, box = np.empty(d), np.zeros(d), np.array([[-0.2] * d, [1.0] * d])
    assert newton.mean_and_gradient(model, queries[0], gradient) == pytest.approx(
        mean(queries[0])[0], abs=1e-9
    )
    assert_allclose(gradient, twins.slopes(mean, queries[:1])[0], atol=1e-5)
    reached, ball = (
        newton.descend(model, 4 * np.eye(d), box, x),
        {"type": "ineq", "fun": lambda x: 0.25 - x @ x},
    )
    polished = minimize(lambda x: mean(x)[0], x, bounds=box.T, constraints=ball).fun
    assert x @ x <= 0.25 + 1e-12 and (x >= -0.2).all()
    assert reached - polished <= 0.1 * (mean(0 * x)[0] - polished) + 1e-9


@given(seeds, dimensions, st.booleans())
def test_evolution_and_descent_reach_the_known_minimum(seed, d, plus):
    rng = np.random.default_rng(seed)
    X, aim, box = (
        rng.random((60, d)),
        rng.uniform(-0.3, 1.3, d),
        np.array([np.zeros(d), np.ones(d)]),
    )
    model = fs.Polynomial().fit(X, ((X - aim) ** 2 * np.arange(1, d + 1)).sum(axis=1))
    evolved, descended = np.full(d, 0.5), np.full(d, 0.5)
    value = evolution.evolve(
        surface_of(model), box, evolved, 0.2, 21, 200, plus, streams.seeds(rng, 1)
    )
    evolution.descend(surface_of(model), box, descended, 60)
    assert value == pytest.approx(model.predict([evolved])[0])
    assert_allclose([evolved, descended], [aim.clip(0, 1)] * 2, atol=0.02)


@given(seeds, dimensions)
def test_breeding_keeps_the_best_stays_in_its_box_and_improves(seed, d):
    rng = np.random.default_rng(seed)
    boxes = np.array([[np.zeros(d), np.ones(d)], [np.full(d, 2), np.full(d, 3)]])
    islands = rng.uniform(boxes[:, :1], boxes[:, 1:], (2, 501, d))
    costs = islands.sum(axis=2)
    children = evolution.breed(islands, costs, boxes, 0.1, streams.seeds(rng, 2))
    assert_array_equal(children[:, 0], islands[[0, 1], costs.argmin(axis=1)])
    assert ((children >= boxes[:, :1]) & (children <= boxes[:, 1:])).all()
    assert (children.sum(axis=2).mean(axis=1) < costs.mean(axis=1)).all()


def test_expected_improvement_far_into_its_tail():
    t = np.linspace(-35, 8, 87)
    assert_allclose(
        trials.log_improvement(3 * t, np.full(87, 3.0)),
        np.log(3 * (t * norm.cdf(t) + norm.pdf(t))),
        atol=1e-4,
    )
    assert (np.diff(trials.log_improvement(-np.geomspace(10, 1e9, 50), np.ones(50))) < 0).all()


@given(seeds, dimensions, st.booleans())
def test_trial_points_fill_their_ellipsoid(seed, d, is_wide):
    rng = np.random.default_rng(seed)
    from_ball, focus = 0.02 * (rng.normal(size=(d, d)) + 3 * np.eye(d)), 0.8 * np.eye(d)[0]
    points = trials.scatter_in_ball(
        np.full(d, 0.5), focus, from_ball, is_wide, 301, streams.seeds(rng, 1)
    )
    z = (points - 0.5) @ np.linalg.inv(from_ball)
    assert np.linalg.norm(z, axis=1).max() == pytest.approx(1)
    assert_allclose(np.median(z[::2], axis=0), focus, atol=0.1)
    assert (z[:, 0].min() < -0.3) == is_wide
