"""TEA and its two baselines: that each rule is used the right way round, and to what effect."""

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

import fastsurr as fs
from fastsurr.kernels.models.surface import predict
from fastsurr.kernels.numerics import streams
from fastsurr.methods import ES, TEA, TRF
from fastsurr.methods.tea import equations, subproblem, trust_region, trusted
from fastsurr.surrogates.base import surface_of
from tests.support import Counted, bowl, sample
from tests.support.papers import finals

PAPER = {"patience": 1, "escape": "none", "radius_floor": 0, "tail": False}


class Staged:
    """The loop of figure 2 in one variable, with each step and its true gain dictated.

    The samples 0.1, 0.5 and 0.7 give the centre 0.5 and the radius 0.2. A stage is a step, as a
    share of the radius, and its rho: the predicted gain is always 2.
    """

    def __init__(self, monkeypatch, stages, start=(0.1, 0.5, 0.7), **settings):
        self.stages = iter([*stages, (0.123, 0)])
        self.centres = []
        self.radii = []
        self.values = dict(zip(start, [5.0, 0.0, 5.0]))
        monkeypatch.setattr(trust_region, "solve_subproblem", self.solve)
        monkeypatch.setattr(trust_region, "hop", self.hop)
        optimizer = fs.Optimizer([(0, 1)], TRF(m=3, initial=3, escape="hop", **settings), rng=0)
        for x, value in self.values.items():
            optimizer.tell([x], value)
        while len(self.radii) <= len(stages):
            x = optimizer.ask()
            optimizer.tell(x, self.values[x[0]])

    def solve(self, task, model, origin, radius, solver):
        self.centres.append(origin[0])
        self.radii.append(radius[0])
        share, rho = next(self.stages)
        x = origin + share * radius
        self.values[x[0]] = self.values[origin[0]] - 2 * rho
        return x, 2.0

    def hop(self, task, m, solver):
        self.values[0.25] = 1.0
        return np.array([0.25]), np.array([0.08])


def test_the_loop_follows_equations_4_to_6(monkeypatch):
    stages = [(0.5, 0.9), (0.7, -1), (-1, 0.9), (-1, 0.5), (0.3, 0.1)]
    run = Staged(monkeypatch, stages, patience=1)
    # Good but inside: kept. A loss: quartered, and no move. Good at the boundary: doubled.
    # Fair at the boundary: kept. A poor gain: quartered, but the centre moves.
    assert_allclose(run.radii, [0.2, 0.2, 0.05, 0.1, 0.1, 0.025])
    assert_allclose(run.centres, [0.5, 0.6, 0.6, 0.55, 0.45, 0.48])


def test_patience_counts_poor_steps_in_a_row(monkeypatch):
    rhos = [-1, 0.5, -1, -1, -1, -1]
    run = Staged(monkeypatch, list(zip(np.linspace(0.1, 0.35, 6) ** 2, rhos)), patience=2)
    assert_allclose(run.radii, [0.2, 0.2, 0.2, 0.2, 0.05, 0.05, 0.0125])


def test_a_restart_forgets_the_poor_steps_before_it(monkeypatch):
    # The first region has collapsed already, so it is left after one poor step of the two allowed.
    start = (0.5 - 2e-5, 0.5, 0.5 + 2e-5)
    run = Staged(monkeypatch, [(0.5, -1), (0.5, -1), (0.7, -1)], start, patience=2)
    assert_allclose(run.radii, [2e-5, 0.08, 0.08, 0.02])
    assert run.centres == [0.5, 0.25, 0.25, 0.25]


@pytest.mark.parametrize(("floor", "expected"), [(0, 0.01), (0.1, 0.041)])
def test_the_floor_of_the_first_radius(monkeypatch, floor, expected):
    run = Staged(monkeypatch, [], (0.1, 0.5, 0.51), radius_floor=floor)
    assert_allclose(run.radii, [expected], atol=1e-8)


@pytest.mark.parametrize(("kind", "tail"), [(TEA, True), (TRF, False)])
def test_after_2m_samples_the_model_is_of_the_m_nearest_to_the_best(monkeypatch, kind, tail):
    fits = []

    def noted(*arguments):
        fits.append(arguments)
        return subproblem.local_model(*arguments)

    monkeypatch.setattr(trust_region, "local_model", noted)
    fun = Counted()
    fs.minimize(fun, [(0, 1)] * 3, method=kind(m=10, tail=tail), max_evals=21, rng=0)
    first = fun.points[:20]
    best = min(first, key=bowl)
    expected = sorted(first, key=lambda x: np.linalg.norm(x - best))[:10]
    ((points, values, has_tail),) = fits
    assert_allclose(points, expected)
    assert_allclose(values, [bowl(x) for x in expected])
    assert has_tail is tail


def test_the_model_without_a_tail_is_scipys():
    X, y = sample(20, 3)
    queries = sample(9, 3, seed=1)[0]
    expected = RBFInterpolator(X, y, kernel="cubic", degree=-1)(queries)
    assert_allclose(predict(subproblem.local_model(X, y, tail=False), queries), expected)


def test_the_inner_strategy_is_the_plain_one_with_the_region_for_its_bounds():
    X, y = sample(30, 3)
    model = fs.RBF().fit(X, y)
    box = np.array([[0.2, 0.1, 0.5], [0.4, 0.7, 0.6]])
    low, width = box[0], box[1] - box[0]
    x = box.mean(axis=0)
    solver = subproblem.inner_strategy("mirrored", 5, 6, 0.4, np.random.default_rng(0))
    value = solver.solve(surface_of(model), box, x)

    state = streams.seeds(np.random.default_rng(0), 1)
    normal = njit(lambda state: streams.normal(state, 0))  # only kernels can call that
    parent = np.full(3, 0.5)
    sigma = 0.4
    met = [parent]
    for _ in range(6):
        normals = np.array([[normal(state) for _ in range(4)] for _ in range(5)])
        sigmas = equations.adapted_sigmas(sigma, normals[:, 0], 3)
        children = equations.mutated(parent, sigmas, normals[:, 1:])
        heir = model.predict(low + children * width).argmin()
        parent, sigma = children[heir], sigmas[heir]
        met.append(parent)
    values = model.predict(low + np.array(met) * width)
    assert_allclose(x, low + met[values.argmin()] * width)
    assert value == pytest.approx(values.min())


def test_tea_hands_its_settings_to_the_inner_strategy(monkeypatch):
    given = []

    def noted(*arguments):
        given.append(arguments[:4])
        return subproblem.inner_strategy(*arguments)

    monkeypatch.setattr(trusted, "inner_strategy", noted)
    method = TEA(m=5, t=7, offspring=4, sigma=0.2, inner="clipped")
    fs.minimize(bowl, [(0, 1)] * 2, method=method, max_evals=15, rng=0)
    assert given == [("clipped", 4, 7, 0.2)]


@pytest.mark.parametrize("name", ["cg", "sqp", "clipped", "mirrored"])
def test_each_solver_reaches_what_it_takes_for_the_boundary(name):
    X = sample(20)[0]
    surface = surface_of(fs.Polynomial().fit(X, np.square(X - [0.9, 0.3]).sum(axis=1)))
    rng = np.random.default_rng(0)
    if name in ("cg", "sqp"):
        solver = subproblem.gradient_solver(name)
    else:
        solver = subproblem.inner_strategy(name, 10, 40, 0.3, rng)
    origin = np.array([0.4, 0.4])
    x = origin.copy()
    value = solver.solve(surface, np.array([[0.2, 0.2], [0.6, 0.6]]), x)
    assert_allclose([*x, value], [0.6, 0.3, 0.09], atol=0.02)
    assert equations.is_at_boundary(x - origin, np.full(2, 0.2), solver.boundary)


def test_the_best_child_replaces_even_a_better_parent():
    optimizer = fs.Optimizer([(0, 1)] * 20, ES(offspring=4, sigma=1e-3), rng=0)
    optimizer.tell(np.full(20, 0.5), -1.0)
    children = []
    for value in [3.0, 2.0, 1.0, 4.0]:
        children.append(optimizer.ask())
        optimizer.tell(children[-1], value)
    grandchildren = optimizer.ask(4)
    elders = np.array([*children, np.full(20, 0.5)])
    assert np.linalg.norm(elders - np.mean(grandchildren, axis=0), axis=1).argmin() == 2


@pytest.mark.parametrize("method", [TEA(m=15, **PAPER), TRF(m=15, solver="sqp", **PAPER)])
def test_the_papers_rules_converge_and_stop(method):
    result = fs.minimize(bowl, [(0, 1)] * 3, method=method, max_evals=500, rng=0)
    assert result.message == "The trust region has shrunk to a point."
    assert result.nfev < 500
    assert result.fun < 1e-3


def test_only_the_trend_asks_for_a_generation_of_opposite_pairs():
    def pairs(escape):
        fun = Counted(lambda x: bowl(x - 0.2))
        fs.minimize(fun, [(0, 1)] * 2, method=TEA(m=10, escape=escape), max_evals=90, rng=0)
        points = np.array(fun.points)
        midpoints = (points[:-10] + points[10:]) / 2
        return (np.abs(np.diff(midpoints, axis=0)).max(axis=1) < 1e-14).sum()

    assert pairs("trend") >= 5
    assert pairs("hop") == 0


@pytest.mark.slow
def test_the_trend_leads_out_of_ackleys_ripples_wherever_the_optimum_is():
    problem = fs.problems.get("tea_ackley10")
    rng = np.random.default_rng(0)
    values = []
    for shift in rng.uniform(-4, 4, (3, 10)):
        fun = Counted(lambda x, shift=shift: problem.fun(x - shift))
        values.append(fs.minimize(fun, problem.bounds, method="tea", rng=rng).fun)
    assert np.median(values) < 0.0945  # the paper's mean; the next ripple is at 1.16


@pytest.mark.parametrize("method", [TEA(m=10), TEA(m=10, **PAPER), TRF(m=10, solver="sqp")])
def test_failures_and_integers_do_not_stop_the_search(method):
    def fun(x):
        return np.nan if x[0] > 0.6 else bowl(x[:2]) + (x[2] - 2) ** 2

    result = fs.minimize(
        fun, [(0, 1), (0, 1), (0, 4)], integrality=[0, 0, 1], method=method, max_evals=200, rng=0
    )
    assert_array_equal(result.x[2], 2)
    assert result.fun < 0.1


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (TEA, {"escape": None}),
        (TEA, {"inner": "plus"}),
        (TEA, {"radius_floor": -0.1}),
        (TRF, {"tail": "no"}),
        (TRF, {"solver": "fsqp"}),
    ],
)
def test_a_bad_setting_is_named(kind, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        kind(**settings)


@pytest.mark.parametrize("name", ["tea_ackley10", "tea_griewank10"])
def test_tea_beats_the_plain_evolution_strategy(name):
    assert finals(name, TEA(m=100), 500, 4).mean() < finals(name, "es", 500, 4).mean()


def test_trf_converges_on_a_bowl():
    assert fs.minimize(bowl, [(0, 1)] * 5, method=TRF(m=30), max_evals=200, rng=0).fun < 1e-5


@pytest.mark.parametrize("kind", [TEA, TRF])
def test_the_message_says_if_the_budget_ended_within_the_first_phase(kind):
    for budget, is_said in ((20, True), (21, False)):
        result = fs.minimize(bowl, [(0, 1)] * 2, method=kind(initial=20), max_evals=budget, rng=0)
        assert ("No surrogate was fitted" in result.message) == is_said


def test_the_message_goes_by_the_fits_and_not_by_the_number_of_samples():
    last_generation_is_cut = TEA(initial=32, offspring=10)
    result = fs.minimize(bowl, [(0, 1)] * 2, method=last_generation_is_cut, max_evals=35, rng=0)
    assert "No surrogate was fitted" in result.message
    has_repeats = [fs.Integer(0, 5)] * 2
    result = fs.minimize(bowl, has_repeats, method="trf", max_evals=30, rng=0)
    assert result.nit > 0
    assert "No surrogate was fitted" not in result.message
