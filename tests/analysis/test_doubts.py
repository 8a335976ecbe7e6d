"""A stated interval holds, or the result says why it may not."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import fastsurr as fs

TUBE = {"outer": (1, 2), "inner": (1, 2)}
ANALYSES = [fs.propagate, fs.sensitivity]


def wall(x):
    return x["outer"] - x["inner"]


def sweep_of_tubes(thinnest=0.0):
    limit = {"type": "ineq", "fun": lambda x: wall(x) - thinnest}
    return fs.sweep(lambda x: np.sqrt(wall(x) - thinnest), TUBE, constraints=limit, n=64, rng=0)


@pytest.fixture(autouse=True)
def _no_other_warnings():
    with warnings.catch_warnings(action="error"):
        yield


def doubts_of(analysis, *args, **settings):
    with warnings.catch_warnings(action="ignore"):
        return " ".join(analysis(*args, **settings).warnings)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_the_share_of_inputs_that_break_constraints_is_given(analysis):
    runs = sweep_of_tubes(-0.6)  # cuts off a triangle with sides of 0.4
    assert "8% of the inputs break the sweep's constraints" in doubts_of(analysis, runs)
    assert "constraints" not in doubts_of(analysis, runs, {"inner": (1, 1.4), "outer": (1, 2)})


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_sum_is_a_constraint(analysis):
    shares = dict.fromkeys("abc", (0, 1))
    runs = fs.sweep(lambda x: x["a"], shares, constraints=fs.Sum(list("abc"), 1), n=7, rng=0)
    assert "100% of the inputs break the sweep's constraints" in doubts_of(analysis, runs)


def test_constraints_that_are_no_longer_known_show_in_the_data():
    runs = sweep_of_tubes()
    for model in (runs.surrogate, pickle.loads(pickle.dumps(runs))):
        assert "that has no data" in doubts_of(fs.propagate, model, TUBE)
        assert "no data" not in doubts_of(fs.propagate, model, {"outer": 1.8, "inner": (1, 1.5)})


def test_noise_is_noticed_and_the_intervals_allow_for_it():
    rng = np.random.default_rng(0)

    def noisy(X):  # the noise has a fifth of the variance
        return X[:, 0] + rng.normal(0, np.sqrt(1 / 48), len(X))

    with pytest.warns(UserWarning, match=r"noise causes about (18|19|20|21)\.\d%"):
        found = fs.sensitivity(noisy, [(0, 1)] * 2, vectorized=True)
    for lower, upper in (found.first_order_interval, found.total_order_interval):
        assert (lower <= [1, 0]).all() and (upper >= [0.999, 0]).all()


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("seed", range(3))
def test_only_a_heavy_tail_is_warned_of(analysis, seed):
    def doubts(first, n=16_384):
        inputs = [first, (0, 1)]
        return doubts_of(analysis, lambda X: X.sum(axis=1), inputs, n=n, vectorized=True, rng=seed)

    assert "heavy tail" in doubts(stats.lognorm(3))
    assert "heavy tail" in doubts(stats.cauchy())
    assert not doubts(stats.lognorm(0.5)) and not doubts(stats.norm(), n=64)


def test_a_rare_event_has_an_interval_and_a_warning():
    found = fs.propagate(lambda X: X[:, 0], [stats.norm()], vectorized=True)
    limit = stats.norm.isf(1e-6)
    with pytest.warns(UserWarning, match="not resolved.* 0 to 5.6e-05"):
        assert found.probability(above=limit) == 0
    with pytest.warns(UserWarning, match="not resolved"):
        found.probability(below=limit)
    with pytest.warns(UserWarning, match="not resolved"):
        found.quantile([0.5, 1 - 1e-6])
    assert found.warnings
    # No event in n trials has the chance (1 - p)^n.
    expected = [0, 1 - 0.025 ** (1 / 65_536)]
    np.testing.assert_allclose(found.probability_interval(above=limit), expected)
    lower, upper = found.probability_interval(above=1, below=2)
    assert lower < stats.norm.cdf(2) - stats.norm.cdf(1) < upper < lower + 0.01


def test_the_interval_of_a_probability_covers_the_error_of_the_model():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(10):
        X = rng.uniform(-5, 5, (60, 1))
        model = fs.Kriging().fit(X, X[:, 0] + rng.normal(0, 0.5, 60))
        with warnings.catch_warnings(action="ignore"):
            lower, upper = fs.propagate(model, [stats.norm()]).probability_interval(above=2.5)
        held.append(lower < stats.norm.sf(2.5) < upper < 0.03)
    assert sum(held) >= 8


def test_a_chance_that_depends_on_inputs_beyond_the_sweep_is_warned_of():
    def load(x):  # the second way to fail is not seen within the bounds
        return x[0] + 100 * (x[1] > 3.3)

    runs = fs.sweep(load, [(-3, 3)] * 2, n=64, rng=0)
    for model in (runs, runs.surrogate):
        found = fs.propagate(model, [stats.norm()] * 2)
        assert found.probability(above=1) == pytest.approx(stats.norm.sf(1), abs=1e-3)
        with pytest.warns(UserWarning, match="beyond the range of the model's data"):
            found.probability(above=3.4)
        with pytest.warns(UserWarning, match="beyond the range of the model's data"):
            found.quantile(0.9995)
    assert fs.propagate(runs).probability(above=2.94) == pytest.approx(0.01, abs=1e-3)
