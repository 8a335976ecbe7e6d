"""KBIM: short forms of its paper's experiments, and how it uses each rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.methods import KBIM
from fastsurr.methods.kbim.priors import in_unit_cube, negated
from fastsurr.space import Space
from tests.support import BOX, bowl
from tests.support.papers import finals


@pytest.mark.slow
def test_kbim_on_peaks_and_barnes():
    assert np.median(finals("peaks_max", "kbim", 100, 5)) >= 8.1039
    assert np.median(finals("barnes", "kbim", 40, 5)) < -58


@pytest.mark.parametrize("sign", [1, -1])
def test_kbim_uses_prior_knowledge_in_the_users_units_and_sign(sign):
    optimise, word = (fs.minimize, "increasing") if sign > 0 else (fs.maximize, "decreasing")
    for slopes in (
        {"a": sorted([0.009 * sign, 0.011 * sign]), "b": (0, 0)},
        {"a": word, "b": "none"},
        {"a": (0, "A") if sign > 0 else ("-A", 0), "b": "none"},
    ):
        result = optimise(
            lambda x: sign * x["a"] / 100,
            {"a": (0, 500), "b": (0, 1)},
            method=KBIM(slopes=slopes),
            rng=0,
        )
        assert result.x["a"] < 0.5
        assert result.status == 2
        assert result.nfev < 35


def test_a_choice_among_several_has_no_slope():
    bounds = {"size": (0, 1), "kind": fs.Choice(["x", "y", "z"])}
    for slopes in ({"kind": "increasing"}, ["unknown", (0, 1)], {"kind": ("-A", "A")}):
        with pytest.raises(ValueError, match="of variable 'kind', whose options have no order"):
            fs.Optimizer(bounds, method=fs.methods.KBIM(slopes=slopes))
    method = fs.methods.KBIM(slopes={"size": "increasing", "kind": "none"}, candidates=2000)
    assert fs.minimize(lambda x: x["size"], bounds, method=method, max_evals=25, rng=0).fun < 0.02


def test_relative_knowledge_is_in_the_users_units_and_sign():
    slopes = {"a": (0, "2A"), "b": ("-A", "0.5A")}
    prior = in_unit_cube(Space({"a": (0, 10), "b": (1, 5)}), slopes, "slopes")
    assert_allclose(prior.multiples, [[0, 20], [-4, 2]])
    assert_allclose(negated(prior).multiples, [[-20, 0], [-2, 4]])
    assert_allclose(negated(prior).ends, [[-np.inf, 0], [-np.inf, np.inf]])
    with pytest.raises(ValueError, match="log-scaled"):
        fs.Optimizer({"a": fs.Real(1, 10, log=True)}, KBIM(slopes=[(0, "A")]))


def run(fun, max_evals, d=1, x0=None, **settings):
    method = KBIM(**{"candidates": 1000} | settings)
    return fs.minimize(fun, [(0, 1)] * d, method=method, max_evals=max_evals, x0=x0, rng=0)


def test_with_the_exact_slope_each_point_is_better_from_the_first_on():
    result = run(lambda x: x[0], 6, x0=[0.9], slopes=[(1, 1)], initial=1)
    assert len(result.F) > 2
    assert (np.diff(result.F) < 0).all()


def test_exact_slopes_of_a_constraint_keep_the_search_feasible():
    known = {"slopes": [(1, 1)], "constraint_slopes": [[(-1, -1)]]}
    result = run(lambda x: (x[0], [0.5 - x[0]]), 20, x0=[0.9], initial=1, **known)
    assert 0.5 <= result.X.min() < 0.51


def test_the_papers_incumbent_may_be_infeasible():
    # Nothing feasible can beat the infeasible 0.1.
    settings = {"x0": [[0.1], [0.9]], "slopes": [(1, 1)], "constraint_slopes": [[(-1, -1)]]}
    ours = run(lambda x: (x[0], [0.5 - x[0]]), 20, retries=0, **settings)
    papers = run(lambda x: (x[0], [0.5 - x[0]]), 20, retries=0, incumbent="any", **settings)
    assert ours.fun < 0.51
    assert (papers.nfev, papers.fun) == (2, 0.9)


def test_the_paper_stops_at_the_first_empty_region():
    assert run(lambda x: 1.0, 8).nfev == 8
    assert run(lambda x: 1.0, 8, persist=False).nfev == 5
    # Slopes of at least 0 rule out all but x = 0, until they are widened.
    settings = {"x0": [[0], [1]], "slopes": [(0, 2)], "alpha": 0}
    assert run(lambda x: x[0], 3, retries=0, **settings).nfev == 2
    assert run(lambda x: x[0], 3, retries=1, **settings).nfev == 3


def test_every_second_point_is_among_the_best_points_neighbours():
    def are_near(local):
        wide = {"slopes": [(-1e6, 1e6)] * 2, "alpha": 0, "initial": 10}
        result = run(lambda x: np.hypot(*(x - 0.4)), 30, d=2, local=local, **wide)
        for row in range(11, 30, 2):
            best = result.X[result.F[:row].argmin()]
            *earlier, latest = np.abs(result.X[: row + 1] - best).max(axis=1)
            yield latest <= sorted(earlier)[4]

    assert all(are_near(True))
    assert not all(are_near(False))


def test_the_papers_first_design_is_not_latin():
    for design, is_latin in (("maximin", True), ("random", False)):
        slices = (10 * run(lambda x: x[0], 10, initial=10, design=design).X).astype(int)
        assert (len(np.unique(slices)) == 10) == is_latin


def test_the_settings_of_learning_reach_the_models():
    def points(**settings):
        return run(lambda x: x @ x, 10, d=2, slopes=[(-99, 99)] * 2, **settings).X.tolist()

    assert points() != points(alpha=1) != points(alpha=1, learning="paper")
    assert points(alpha=1) != points(alpha=1, gamma=0.005)


@pytest.mark.parametrize("name", ["learning", "design", "local", "incumbent", "persist", "initial"])
def test_a_bad_setting_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must be .*, not 'no'"):
        KBIM(**{name: "no"})


def test_another_number_of_constraints_is_refused_at_the_first_result():
    method = KBIM(constraint_slopes=[["increasing"]], initial=30)
    with pytest.raises(ValueError, match="gives 2 constraint values") as refusal:
        fs.minimize(lambda x: (x[0], [0, 0]), [(0, 1)], method=method)
    assert refusal.value.result.nfev == 1


def test_slopes_by_name_need_named_variables():
    with pytest.raises(ValueError, match="only if bounds is one"):
        fs.minimize(sum, [(0, 1)], method=KBIM(slopes={"a": "none"}))


@pytest.mark.parametrize("limit", [1.8, 2])
def test_a_constraint_that_is_0_wherever_it_holds(limit):
    def fun(x):
        return bowl(x), [max(0, x.sum() - limit)]

    result = fs.minimize(fun, BOX, method=KBIM(candidates=2000), max_evals=40, rng=0)
    assert result.nfev == 40
    assert result.fun < 1e-3


@pytest.mark.parametrize("highest", [30, 31, 36])
def test_an_integer_optimum_on_the_constraint(highest):
    method = KBIM(slopes=[(-1, -1)], constraint_slopes=[[(1, 1)]], candidates=2000)
    bounds = [fs.Integer(0, highest)]
    assert fs.minimize(lambda x: (-x[0], [x[0] - 20]), bounds, method=method, rng=0).fun == -20


def test_repeats_of_one_point_do_not_end_the_search():
    repeats = {"x0": [[0.5, 0.5]] * 10, "y0": np.linspace(0.079, 0.081, 10)}
    result = fs.minimize(bowl, BOX, method=KBIM(candidates=2000), max_evals=30, rng=0, **repeats)
    assert result.fun < 0.01


def test_any_number_of_retries_ends_in_a_stop():
    method = KBIM(slopes=[(1, 1)], retries=10**9, candidates=20)
    result = fs.minimize(lambda x: x[0], [(0, 1)], method=method, x0=[[0], [1]], rng=0)
    assert (result.nfev, result.fun) == (2, 0)
    assert "No candidate" in result.message


def test_constraint_slopes_may_be_an_array():
    def samples(slopes):
        method = KBIM(constraint_slopes=slopes, candidates=200)
        return fs.minimize(
            lambda x: (x[1], [x[0] - 0.8]), BOX, method=method, max_evals=13, rng=0
        ).X

    slopes = [[(1, 1), (0, 0)]]
    assert_allclose(samples(np.array(slopes)), samples(slopes))


@pytest.mark.parametrize("slopes", [5, "increasing", {"a": "none"}])
def test_constraint_slopes_must_be_a_list(slopes):
    with pytest.raises(ValueError, match="constraint_slopes must be a list"):
        KBIM(constraint_slopes=slopes)
