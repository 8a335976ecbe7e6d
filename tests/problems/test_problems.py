"""The built-in test problems."""

import json

import numpy as np
import pytest

import fastsurr as fs
from tests.support import DATA

VECTORS = json.loads((DATA / "problems.json").read_text())


def evaluate(problem, x):
    answer = problem.fun(np.array(x, float))
    return answer if isinstance(answer, tuple) else (answer, np.empty(0))


@pytest.mark.parametrize("name", VECTORS)
def test_paper_problems_match_independent_values(name):
    problem = fs.problems.get(name)
    known = VECTORS[name]
    assert name in fs.problems.names()
    assert problem.sense == known["sense"]
    np.testing.assert_array_equal(problem.bounds, known["bounds"])
    np.testing.assert_allclose(problem.x_opt, known["x_opt"], atol=1e-8)
    assert problem.f_opt == pytest.approx(known["f_opt"], rel=1e-12)
    for probe in known["probes"]:
        f, g = evaluate(problem, probe["x"])
        assert f == pytest.approx(probe["f"], rel=1e-10)
        np.testing.assert_allclose(g, probe.get("g", []), rtol=1e-10)


@pytest.mark.parametrize("name", fs.problems.names())
def test_the_stated_optimum_is_feasible_and_beats_random_points(name):
    problem = fs.problems.get(name)
    lower, upper = np.array(problem.bounds).T
    sample = [
        evaluate(problem, x)
        for x in np.random.default_rng(0).uniform(lower, upper, (300, len(lower)))
    ]
    size = np.median(np.abs([g for _, g in sample]), axis=0)
    for x in problem.x_opt:
        f, g = evaluate(problem, x)
        assert f == pytest.approx(problem.f_opt, rel=1e-6, abs=1e-12)
        assert (g <= 1e-6 * size).all()
    sign = 1 if problem.sense == "min" else -1
    assert all(sign * f >= sign * problem.f_opt for f, g in sample if (g <= 0).all())


def test_families_take_any_dimension_and_unknown_names_list_the_known():
    assert len(fs.problems.get("rosenbrock7").bounds) == 7
    with pytest.raises(ValueError, match="branin"):
        fs.problems.get("brannin")
