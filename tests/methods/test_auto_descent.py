"""The default method's first sweep along the axes, and what keeps a descent from stalling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.methods.auto import candidates
from fastsurr.methods.auto.compass import parabola_vertex
from fastsurr.methods.auto.constrained import ConstrainedStep
from fastsurr.methods.auto.local import LocalModel
from fastsurr.methods.auto.trust_region import TrustRegion
from tests.support import Counted, bowl


@pytest.mark.parametrize("size", [1e-300, 1, 1e307])
def test_the_vertex_of_a_parabola(size):
    places = np.array([0.5, 0.2, 0.9])
    assert parabola_vertex(places, size * (places - 0.37) ** 2) == pytest.approx(0.37)
    assert np.isnan(parabola_vertex(places, -size * (places - 0.37) ** 2))
    assert np.isnan(parabola_vertex(places, np.zeros(3)))


def test_the_first_design_solves_a_quadratic_without_cross_terms():
    bottom = np.linspace(-4, 3, 30)
    weights = np.geomspace(1, 1e4, 30)
    result = fs.minimize(lambda x: weights @ (x - bottom) ** 2, [(-5, 5)] * 30, max_evals=62, rng=0)
    assert_allclose(result.x, bottom, atol=1e-8)


def test_each_probe_changes_one_variable_of_the_best_point_and_seeds_differ():
    runs = [Counted(), Counted()]
    for seed, fun in enumerate(runs):
        fs.minimize(fun, [(0, 1)] * 4, max_evals=9, rng=seed)
        for axis in range(4):
            best = min(fun.points[: 1 + 2 * axis], key=bowl)
            for probe in fun.points[1 + 2 * axis : 3 + 2 * axis]:
                assert np.flatnonzero(probe != best).tolist() == [axis]
    assert not np.allclose(runs[0].points, runs[1].points)


def test_the_probes_close_in_on_a_good_start_in_a_huge_box():
    fun = Counted(lambda x: np.sum((x - 2) ** 4))
    fs.minimize(fun, [(-900, 1100)] * 6, x0=np.ones(6), max_evals=14, rng=0)
    assert np.abs(fun.points[2]).max() > 300
    assert np.abs(fun.points[-1]).max() < 10


def test_a_saddle_at_the_centre_is_left_though_it_is_the_bottom_of_every_axis():
    result = fs.minimize(lambda x: x @ x - 3 * x[0] * x[1], [(-1, 1)] * 2, max_evals=25, rng=0)
    assert result.fun == pytest.approx(-1)


def test_a_first_batch_is_spread_over_all_variables():
    assert (np.ptp(fs.Optimizer([(0, 1)] * 6, rng=0).ask(4), axis=0) > 0).all()


def test_a_model_knows_when_far_rows_drown_the_nearest():
    rng = np.random.default_rng(0)
    near, far = 1e-9 * rng.normal(size=(6, 2)), rng.normal(size=(12, 2))
    for offsets, is_resolved in ((np.vstack([near, far]), False), (near, True)):
        values = np.sin(9 * offsets).sum(axis=1)
        model = LocalModel(2)
        model.fit(offsets, values, 5)
        assert model.resolves_nearest() == is_resolved


def test_the_radius_keeps_up_with_a_successful_step_until_failures_wear_it_down():
    cluster = 1e-6 * np.vstack([np.zeros(2), np.eye(2), -np.eye(2)])
    trust = TrustRegion(2, 1.0)
    trust.note_stride(np.array([0.3, 0.4]))
    assert trust.length(cluster, 2 * np.eye(2)) == pytest.approx(1.5)
    trust.shrink(1.0)
    trust.shrink(1.0, only_overshot=True)
    assert trust.length(cluster, 2 * np.eye(2)) == pytest.approx(1.5 * 0.5 * 0.8)


def test_candidates_stay_near_a_thin_oblique_trust_region_at_a_bound():
    to_ball = np.array([[1.0, 1e3], [1.0, -1e3]])  # long along the diagonal
    centre = np.array([0.5, 1.0])
    clipped = np.array([[0.9, 1.0], [0.4, 0.9]])
    drawn = candidates._drawn_back(clipped.copy(), centre, to_ball)  # noqa: SLF001
    assert_allclose(drawn, [[0.5015, 1.0], clipped[1]], atol=1e-6)


def test_a_step_from_an_infeasible_centre_hardly_breaks_a_constraint_that_held():
    offsets = np.vstack([np.zeros(2), np.random.default_rng(0).uniform(-1, 1, (15, 2))])
    x, y = offsets.T
    models = [LocalModel(2), LocalModel(2, signed=True), LocalModel(2, signed=True)]
    for model, values in zip(models, (y, 1 - x, x - y)):
        model.fit(offsets, values, 5)
    krigings = [model.kriging for model in models]
    excesses = np.array([model.targets[0] for model in models[1:]])
    box = np.array([[-1.0, -1], [1, 1]])
    step = ConstrainedStep(krigings, np.zeros(2), np.eye(2) / 0.4, box, np.zeros(2), excesses)
    x, y = step.solve(np.zeros(2), None)
    assert x > 0.25
    assert x - y < 0.03  # the steepest way down from the larger violation gives 0.4


@pytest.mark.parametrize("seed", range(3))
def test_steps_from_a_tight_cluster_follow_its_slope_though_far_rows_would_drown_it(seed):
    def cone(x):
        return np.linalg.norm(x - 0.5) ** 0.5

    rng = np.random.default_rng(seed)
    X = np.vstack([0.501 + 1e-9 * rng.normal(size=(25, 6)), rng.random((40, 6))])
    y = [cone(x) for x in X]
    fun = Counted(cone)
    fs.minimize(fun, [(0, 1)] * 6, x0=X, y0=y, max_evals=5, rng=seed)
    assert (np.diff([min(y), *map(cone, fun.points)]) < 0).all()


@pytest.mark.parametrize("radius", [0.2, 0.02])
@pytest.mark.parametrize("batch", [1, 4])
def test_a_start_on_a_small_island_among_failures_is_improved(radius, batch):
    def fun(x):
        return np.sum((x - 0.5 + radius / 4) ** 2) if np.linalg.norm(x - 0.5) < radius else np.nan

    optimizer = fs.Optimizer([(0, 1)] * 3, rng=0)
    values = []
    for _ in range(80 // batch):
        points = optimizer.ask(batch)
        values += [fun(x) for x in points]
        optimizer.tell(points, values[-batch:])
    assert np.nanmin(values) < 1e-3 * values[0]
