"""Designs in a constrained region, against the exact uniform distribution or plain rejection."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastsurr as fs
from fastsurr.space.region import read_space
from fastsurr.space.sampler import Sampler, stratified
from fastsurr.sweeps.plans import Planner
from tests.support import Counted

RARE = 1e-4  # the p-value below which a sample is taken to be from another distribution
SIZES = [
    3,
    5,
    6,
    pytest.param(10, marks=pytest.mark.slow),
    pytest.param(20, marks=pytest.mark.slow),
]
KINDS = ["limited", "function", "equality", "Sum"]


def shares(d, kind):
    return {
        "limited": LinearConstraint(np.ones(d), ub=1),
        "function": {"type": "ineq", "fun": lambda x: 1 - x.sum()},
        "equality": LinearConstraint(np.ones(d), 1, 1),
        "Sum": fs.Sum(range(d), 1),
    }[kind]


def swept(bounds, constraints, n=256, **settings):
    runs = fs.sweep(lambda x: 0.0, bounds, constraints=constraints, n=n, rng=0, **settings)
    assert len(np.unique(runs.values, axis=0)) == n
    return runs.values


def assert_flat_dirichlet(X, kind):
    if kind in ("limited", "function"):
        X = np.column_stack([X, 1 - X.sum(axis=1)])
    parts = X.shape[1]
    assert np.allclose(X.sum(axis=1), 1) and X.min() > 0
    for column in X.T:
        assert stats.kstest(column, stats.beta(1, parts - 1).cdf).pvalue > RARE
    # The least share is the distance to the boundary: P(least > t) = (1 - parts t)^(parts - 1).
    assert stats.kstest(parts * X.min(axis=1), stats.beta(1, parts - 1).cdf).pvalue > RARE


def assert_alike(X, reference):
    for column, expected in zip(X.T, reference.T):
        assert stats.ks_2samp(column, expected, method="asymp").pvalue > RARE


@pytest.mark.parametrize("design", ["sobol", "lhs", "maximin"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("d", SIZES)
def test_a_sweep_of_shares_is_uniform(d, kind, design):
    assert_flat_dirichlet(swept([(0, 1)] * d, shares(d, kind), design=design), kind)


@pytest.mark.parametrize("kind", ["limited", "Sum"])
@pytest.mark.parametrize("d", SIZES)
def test_the_optimisers_first_design_is_uniform(d, kind):
    designs = [
        fs.Optimizer([(0, 1)] * d, constraints=shares(d, kind), rng=seed).ask(2 * d)[1:]
        for seed in range(60 // d)
    ]
    assert_flat_dirichlet(np.vstack(designs), kind)


@pytest.mark.parametrize("d", SIZES)
def test_suggestions_that_no_result_guides_are_uniform(d):
    names = [f"part{k}" for k in range(d)]
    rows = np.random.default_rng(0).dirichlet(np.ones(d), 4)
    table = dict(zip(names, rows.T)) | {"y": np.ones(4)}
    settings = {"bounds": dict.fromkeys(names, (0, 1)), "steps": dict.fromkeys(names, 1e-7)}
    with pytest.warns(UserWarning, match="same y"):
        points = fs.suggest(table, "y", 100, sums=fs.Sum(names, 1), **settings)
    assert_flat_dirichlet(np.array([list(each.values()) for each in points]), "Sum")


@pytest.mark.slow
def test_an_adaptive_sweep_stays_off_the_boundary_and_its_model_is_right():
    def fun(x):
        return np.sin(3 * x.sum()) + x[0]

    limit = shares(5, "limited")
    runs = fs.sweep(fun, [(0, 1)] * 5, constraints=limit, n=64, design="adaptive", rng=0)
    assert runs.X.min() > 0 and runs.X.sum(axis=1).max() < 1 - 1e-6
    X = np.random.default_rng(0).dirichlet(np.ones(6), 200)[:, :5]
    assert np.std(runs.surrogate.predict(X) - list(map(fun, X))) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("width", [4e-3, 1e-4])
def test_a_thin_curved_band_is_as_by_rejection(width):
    def place(x):  # from -1 to 1 across a band that widens to the right
        return (x[1] - 0.1 - 0.8 * x[0] ** 2) / (width * (0.5 + x[0]))

    X = swept([(0, 1)] * 2, NonlinearConstraint(place, -1, 1), n=128)
    trials = np.random.default_rng(0).random((2, 4_000_000))
    kept = trials[:, np.abs(place(trials)) <= 1]
    assert_alike(np.column_stack([X, place(X.T)]), np.vstack([kept, place(kept)]).T)


@pytest.mark.slow
@pytest.mark.parametrize("is_boolean", [False, True])
def test_a_ball_that_chance_never_meets(is_boolean):
    def inside(x):
        return x @ x <= 1 if is_boolean else 1 - x @ x

    d = 10
    space, region = read_space(
        [(-2, 2)] * d, {"type": "ineq", "fun": inside}, known=lambda _: np.zeros((1, d))
    )
    X = space.values(Sampler(region).spread(48, np.random.default_rng(0)))
    assert stats.kstest(np.linalg.norm(X, axis=1) ** d, "uniform").pvalue > RARE
    assert stats.kstest((X.ravel() + 1) / 2, stats.beta(*[(d + 1) / 2] * 2).cdf).pvalue > RARE


@pytest.mark.slow
def test_a_sphere_has_uniform_coordinates():  # Archimedes
    X = swept([(0, 1)] * 3, NonlinearConstraint(lambda x: x @ x, 1, 1), n=128)
    assert min(stats.kstest(column, "uniform").pvalue for column in X.T) > RARE


def test_ordered_variables_are_order_statistics():
    X = swept([(0, 1)] * 8, LinearConstraint(np.diff(np.eye(8), axis=0), lb=0))
    assert_alike(X, np.sort(np.random.default_rng(0).random((5000, 8)), axis=1))


def test_log_scales_integers_steps_and_choices_are_as_by_rejection():
    bounds = {
        "a": fs.Real(1e-3, 1e3, log=True),
        "b": fs.Integer(1, 1000, log=True),
        "c": fs.Integer(0, 100),
        "d": fs.Real(0, 100, step=0.5),
        "e": fs.Choice(["p", "q", "r"]),
    }
    X = swept(bounds, LinearConstraint([1, 1, 1, 1, 0], ub=15), n=512)
    rng, n = np.random.default_rng(0), 200_000
    a, b = 10 ** rng.uniform(-3, 3, n), np.rint(np.exp(rng.uniform(*np.log([0.5, 1000.5]), n)))
    trials = np.column_stack([a, b, *(rng.integers([16, 31, 3], size=(n, 3)) * [1, 0.5, 1]).T])
    assert_alike(X, trials[trials[:, :4].sum(axis=1) <= 15])


def test_an_equality_of_integers_is_as_its_list_of_solutions():
    X = swept([fs.Integer(0, 400)] * 3, LinearConstraint([7, 11, 13], 3001, 3001), n=128)
    pairs = np.array(list(itertools.product(range(401), repeat=2)))
    third = (3001 - pairs @ [7, 11]) / 13
    assert_alike(X, np.column_stack([pairs, third])[(third >= 0) & (third % 1 == 0)])


def test_the_stratified_choice_takes_one_point_from_each_slice():
    rng = np.random.default_rng(0)
    pool = rng.permutation(80)[:, None] / 80
    assert sorted(np.floor(10 * pool[stratified(pool, 10, rng), 0] + 1e-9)) == list(range(10))


def test_a_store_with_the_points_of_another_sampler_loses_none(tmp_path, monkeypatch):
    settings = {"constraints": shares(5, "limited"), "checkpoint": tmp_path / "store", "n": 20}
    on_boundary = np.random.default_rng(0).dirichlet(np.ones(5), 20) * (1 - 1e-10)
    counted = Counted(np.sum)
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="Only 12"):
        patch.setattr(Planner, "sampled", lambda *_: on_boundary[:12])
        fs.sweep(counted, [(0, 1)] * 5, **settings)
    for _ in range(2):
        runs = fs.sweep(counted, [(0, 1)] * 5, **settings)
        assert_array_equal(runs.X, counted.points)
        assert len(runs) == 20


def test_like_shares_on_a_log_scale_are_the_largest_equally_often():
    space = {name: fs.Real(1e-3, 1, log=True) for name in "abcde"}
    runs = fs.sweep(lambda x: 1.0, space, constraints=fs.Sum(list(space), 1), n=200, rng=0)
    largest = np.bincount(runs.values.argmax(axis=1), minlength=5)
    assert largest.min() > 25  # of a binomial count with mean 40 and deviation 5.7
