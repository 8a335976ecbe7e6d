"""Infill: that it uses each rule the right way round, and its paper's experiments in short."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from scipy.stats import norm

import fastsurr as fs
from fastsurr.methods import Infill
from fastsurr.methods.infill import equations, method, variants
from fastsurr.methods.infill.models import Models, shows_noise
from tests.support import BOX, bowl
from tests.support.papers import finals

LINE = [(0, 1)]
KRIGING_II = {"surrogate": "kriging", "global_search": "ei"}


def run(fun, bounds, max_evals, **settings):
    infill = Infill(**{"candidates": 2000} | settings)
    return fs.minimize(fun, bounds, method=infill, max_evals=max_evals, rng=0)


@pytest.fixture
def watch(monkeypatch):
    """Gives a list that grows by `note(*arguments)` at each call of `owner.name`."""

    def watch(owner, name, note=lambda *arguments: arguments):
        notes = []
        original = getattr(owner, name)

        def watched(*arguments):
            notes.append(note(*arguments))
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)
        return notes

    return watch


def cut_bowl(x):
    return bowl(x), 0.6 - x[0]


@pytest.mark.parametrize(
    "method",
    [Infill(), Infill(surrogate="kriging"), Infill(**KRIGING_II)],
    ids=["rbf", "I", "II"],
)
@pytest.mark.parametrize("name", ["rosenbrock2", "simionescu", "truss4"])
def test_infill_reaches_the_optimum(method, name):
    assert finals(name, method, 200, 1) == pytest.approx(fs.problems.get(name).f_opt, abs=1e-3)


def test_infill_with_a_swarm_for_the_likelihood(watch):
    swarms = watch(variants, "swarm")
    assert finals("branin", Infill(surrogate="kriging", likelihood="pso"), 60, 1) == pytest.approx(
        0.397887, abs=1e-2
    )
    assert swarms


@pytest.mark.parametrize("is_constrained", [False, True])
@pytest.mark.parametrize("global_search", ["mean", "ei"])
def test_only_kriging_ii_takes_the_greatest_expected_improvement(global_search, is_constrained):
    def fun(x):
        f = np.sin(11 * x[0]) + x[0]
        return (f, np.cos(7 * x[0]) + 0.6) if is_constrained else f

    settings = {"surrogate": "kriging", "global_search": global_search}
    X = run(fun, LINE, 7, initial=5, subspaces=1, **settings).X
    design = X[:5]
    outputs = np.array([np.atleast_1d(fun(x)) for x in design])
    incumbent = outputs[(outputs[:, 1:] <= 0).all(axis=1), 0].min()

    def worth(points):
        mean, deviation = (
            fs.Kriging(nugget=0).fit(design, outputs[:, 0]).predict(points, return_std=True)
        )
        z = (incumbent - mean) / deviation
        improvement = deviation * (z * norm.cdf(z) + norm.pdf(z))
        if not is_constrained:
            return improvement
        mean, deviation = (
            fs.Kriging(nugget=0).fit(design, outputs[:, 1]).predict(points, return_std=True)
        )
        return improvement * norm.cdf(-mean / deviation)

    greatest = worth(np.linspace(0, 1, 2001)[:, None]).max()
    assert (worth(X[5:]).max() > 0.999 * greatest) == (global_search == "ei")


def test_rho_doubles_with_each_infeasible_infill_point(watch):
    fits = watch(Models, "fit", lambda models: (len(models.history), models.rho))
    X = run(cut_bowl, BOX, 32, initial=10, stall=99).X
    counts = [int((X[10:size, 0] < 0.6).sum()) for size, _ in fits[:9]]
    assert counts[-1] > 3
    assert_allclose([rho for _, rho in fits[:9]], np.minimum(1, 1e-5 * 2.0 ** np.array(counts)))


@pytest.mark.parametrize("penalty", ["scaled", "paper"])
def test_the_searches_minimise_the_penalty_that_is_asked_for(watch, penalty):
    fits = watch(Models, "fit", lambda models: models)
    X = run(cut_bowl, BOX, 11, initial=10, rho=0.25, penalty=penalty).X[:10]
    f, g = np.array([cut_bowl(x) for x in X]).T
    scaled = np.ptp(f) * (1 + (g / np.median(abs(g))) ** 2)
    charges = 0.25 * (scaled if penalty == "scaled" else f.max() + g**2)
    expected = np.where(g > 0, f + charges, f)
    assert_allclose(fits[0].penalised(X), expected, atol=1e-6)
    assert_allclose(fits[0].penalised_samples()[:10], expected)


@pytest.mark.parametrize(("boxes", "least_side"), [("moved", 0.5), ("centred", 0.25)])
def test_there_is_a_search_in_each_subspace_and_in_the_cube(watch, boxes, least_side):
    searches = watch(method, "genetic", lambda cost, boxes, *_: boxes)
    run(bowl, BOX, 6, initial=5, subspaces=4, boxes=boxes)  # the centre and the corners
    *local, whole = searches[0]
    assert len(local) == 4
    assert np.ptp(local, axis=1).min() == pytest.approx(least_side, abs=0.03)
    assert_array_equal(whole, [[0, 0], [1, 1]])


def watch_refinements(watch):
    """The iteration of each interior-point search, and whether it starts from the best point."""

    def note(_, task, start):
        return task.iterations, start == task.best()

    return watch(Infill, "_interior_point_search", note)


@pytest.mark.parametrize(("stall", "first"), [(1, 2), (3, 4), (99, 10)])
def test_the_true_function_is_searched_at_a_stall_or_in_iteration_10(watch, stall, first):
    refinements = watch_refinements(watch)
    grids = watch(Infill, "_grid_point", lambda _, task, *rest: task.iterations)
    run(lambda x: max(0.0, abs(x[0] - 0.5) - 0.05), LINE, 50, stall=stall)  # the centre is best
    assert refinements[0] == (first, True)
    assert grids[: first - 1] == list(range(1, first))
    assert first not in grids


@pytest.mark.parametrize("restart", ["new", "always"])
def test_only_the_papers_refinement_starts_again_where_one_ended(watch, restart):
    refinements = watch_refinements(watch)
    run(lambda x: abs(x[0] - 0.3) ** 1.5, LINE, 100, restart=restart)
    assert (len(refinements) > 1) == (restart == "always")


@pytest.mark.parametrize(("grid", "sides"), [("paper", [2, 3, 3]), ("capped", [2, 3, 4])])
def test_the_grid_is_refined_when_its_node_is_refused(watch, grid, sides):
    # The ends are the worst points. The node 1/2 is good, but a sample.
    seen = watch(Infill, "_grid_point", lambda _, task, models, side: side)
    run(lambda x: (x[0] - 0.45) ** 2, LINE, 22, candidates=10**5, grid=grid)
    assert seen[:3] == sides


@pytest.mark.parametrize("grid", ["paper", "capped"])
def test_the_grids_best_node_is_evaluated(grid):
    X = run(lambda x: x[0] - x[1], BOX, 16, initial=10, candidates=10, grid=grid).X
    assert [0, 1] in X[10:].tolist()


def test_infill_points_keep_their_distance():
    X = run(bowl, BOX, 12, initial=10, distance=0.05).X
    assert pdist(X).min() > 0.05


def test_the_papers_kriging_interpolates(watch):
    def rough(x):
        return bowl(x) + 0.02 * np.sin(1e4 * x.sum())

    misfits = []
    for nugget in (0, None):
        fits = watch(Models, "fit", lambda models: models)
        X = run(rough, BOX, 41, initial=40, surrogate="kriging", nugget=nugget).X[:40]
        misfits.append(abs(fits[0].penalised(X) - [rough(x) for x in X]).max())
    assert misfits[0] < 1e-6 < 1e-2 < misfits[1]


def with_noise(fun):
    rng = np.random.default_rng(1)
    return lambda x: fun(x) + 0.02 * rng.normal()


@pytest.mark.parametrize(
    ("settings", "first", "last"),
    [({}, 0, None), ({"nugget": 0}, 0, 0), ({"nugget": 0.1}, 0.1, 0.1)],
)
def test_by_default_only_the_noisy_output_gets_a_learned_nugget(watch, settings, first, last):
    fits = watch(Models, "fit", lambda models: (models.objective.nugget, models.constraint.nugget))
    noisy = with_noise(bowl)
    run(lambda x: (noisy(x), x[0] - 0.9), BOX, 100, surrogate="kriging", **settings)
    assert fits[0] == (first, first)
    assert fits[-1] == (last, first)


@pytest.mark.parametrize("global_search", ["mean", "ei"])
@pytest.mark.parametrize("fun", [bowl, lambda x: round(bowl(x), 2)], ids=["exact", "rounded"])
def test_without_noise_the_default_is_the_papers_kriging(fun, global_search):
    settings = {"surrogate": "kriging", "global_search": global_search, "distance": 1e-10}
    default = run(fun, BOX, 70, **settings)
    assert_array_equal(default.X, run(fun, BOX, 70, nugget=0, **settings).X)
    assert bowl(default.x) < 0.005


@pytest.mark.parametrize(
    ("near_values", "expected"),
    [
        ([0, 1e-6, 2e-6, 3e-6], False),  # a slope of 100
        ([0, 0, 0.5, 0.5], False),  # a jump
        ([0, 1e-3, -1e-3, 2e-3], True),
    ],
)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_noise_is_told_from_a_slope_and_from_a_jump(near_values, expected, unit):
    points = np.array([1, 0, 1e-8, 2e-8, 3e-8])[:, None]
    values = unit * np.array([1, *near_values])
    assert shows_noise(points, values) == expected
    assert not shows_noise(points[:2], values[:2])


@pytest.mark.parametrize("tail", ["linear", "none"])
def test_only_a_tail_makes_a_plane_exact(watch, tail):
    fits = watch(Models, "fit", lambda models: models)
    run(lambda x: x.sum(), BOX, 7, initial=6, tail=tail)
    error = abs(fits[0].penalised(np.array([[0.3, 0.4]]))[0] - 0.7)
    assert error < 0.05
    assert (error < 1e-10) == (tail == "linear")


@pytest.mark.filterwarnings("error")
def test_a_singular_system_without_a_tail_gives_no_warning():
    settings = Infill(candidates=500, tail="none", distance=1e-9, stall=1)
    assert fs.minimize(bowl, [(0, 1)], method=settings, max_evals=30, rng=0).fun < 1e-10


def hidden_well(x):
    """A spike at the centre, a deep well beside it, and shallow ones far from both."""
    spike = 5 * np.exp(-(((x[0] - 0.5) / 0.005) ** 2))
    well = 3 * np.exp(-(((x[0] - 0.54) / 0.012) ** 2))
    return spike - well + np.cos(4 * np.pi * x[0])


@pytest.mark.parametrize("surrogate", ["rbf", "kriging"])
@pytest.mark.parametrize("explore", ["stalled", "never"])
def test_a_sample_on_a_spike_does_not_hide_the_well_beside_it(surrogate, explore):
    result = run(hidden_well, LINE, 100, surrogate=surrogate, explore=explore)
    assert (result.fun < -1.1) == (explore == "stalled")  # the shallow wells reach -1


def test_far_points_come_only_at_a_stall_that_refining_has_not_ended(watch):
    refinements = watch_refinements(watch)
    explorations = watch(Infill, "_far_points", lambda _, task: task.iterations)
    designs = watch(equations, "continued_design", lambda samples, pool, count: count)
    run(lambda x: 1.0, BOX, 90)
    assert [iteration for iteration, _ in refinements] == [4]
    assert explorations[:2] == [8, 12]
    assert designs[0] == 10


def test_without_exploring_a_run_stops_when_it_finds_nothing_new():
    result = run(lambda x: (x[0] - 3) ** 2, [fs.Integer(0, 99)], 90, explore="never")
    assert (result.fun, result.success) == (0, True)
    assert "No search found a new point" in result.message


@pytest.mark.parametrize(
    "settings",
    [
        {"nugget": 0},
        {"nugget": -1, "surrogate": "kriging"},
        {"nugget": "learn", "surrogate": "kriging"},
        {"tail": "none", "surrogate": "kriging"},
        *({name: "x"} for name in ("tail", "penalty", "boxes", "restart", "grid", "explore")),
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Infill(**settings)


def test_a_grid_that_would_never_end_is_refused():
    with pytest.raises(ValueError, match="grid='capped'"):
        fs.Optimizer([(0, 1)] * 31, Infill(grid="paper"))


def test_values_whose_squares_overflow_are_refined_like_any_others():
    def fun(x):
        return 1e160 * ((x - 0.3) ** 2).sum()

    method = fs.methods.Infill(candidates=3000)
    result = fs.minimize(fun, [(-1, 2)] * 2, method=method, max_evals=80, rng=0)
    assert result.x == pytest.approx([0.3, 0.3], abs=1e-5)
