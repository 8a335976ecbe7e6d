"""The likelihood, its derivatives and its search, against NumPy, differences and SciPy."""

import signal
import threading

import numba
import numpy as np
import pytest
from hypothesis import example, given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from fastsurr.kernels import parallel
from fastsurr.kernels.kriging import search
from fastsurr.kernels.kriging.blocks import Blocks, Work, _probes, padded
from fastsurr.kernels.models import basis
from fastsurr.surrogates.kriging import CORRELATIONS
from tests.support import dimensions, posix, seeds, sizes, twins


class Problem:
    """Blocks with two terms of a trend and some outputs each."""

    def __init__(self, kind, seed, n, d, blocks=2, outputs=3):
        rng = np.random.default_rng(seed)
        self.kind = kind
        self.points = rng.random((blocks, n, d))
        self.shares = rng.uniform(0.05, 0.1, (blocks, n))
        self.data = rng.normal(size=(blocks, 2 + outputs, n))
        self.box = np.log([[1e-2] * d + [1e-6], [1e2] * d + [1e2]])

    @property
    def given(self):
        arrays = self.points, self.shares, padded(self.data)
        return Blocks(self.kind, 1.5, *arrays, 2, 0.0, 0.0, 0.0, 0.0, False, np.empty((0, 0)))

    def covariance(self, block, parameters):
        points = self.points[block] * np.exp(parameters[:-1])
        noise = self.shares[block] * np.exp(parameters[-1])
        return twins.basis(self.kind, 1.5, points, points) + np.diag(noise)

    def projection(self, block, parameters):
        """P, such that y' P y is the square of the whitened residual."""
        inverse = np.linalg.inv(self.covariance(block, parameters))
        through = self.data[block, :2] @ inverse
        return inverse - through.T @ np.linalg.solve(through @ self.data[block, :2].T, through)

    def cost(self, parameters):
        logarithm = squares = 0
        for block, outputs in enumerate(self.data[:, 2:]):
            logarithm += np.linalg.slogdet(self.covariance(block, parameters))[1]
            squares += np.diag(outputs @ self.projection(block, parameters) @ outputs.T)
        count = self.shares.size
        profiled = count * np.mean(np.log(squares / count) + 1)
        return (logarithm + profiled) / 2 + 0.1 * parameters[-1]

    def at(self, parameters, vectors):
        """The cost, the gradient and the information, from a descent that has no room to move."""
        blocks, n, d = self.points.shape
        probes = _probes(vectors - (self.data.shape[1] - 2), n)
        work = Work.of(self.given, d + 1)
        work = work._replace(probes=probes, vectors=np.empty((blocks, vectors, probes.shape[1])))
        plan = search.Plan(np.array([parameters] * 2), parameters[None], search.DESCEND, 0.0, n)
        cost = search.search(self.given, plan, work).cost
        return cost, work.slopes[-1, :-1], work.slopes[:-1, :-1]

    def search(self, effort=search.RESTART):
        start = np.zeros((1, self.box.shape[1]))
        return search.search(self.given, search.Plan(self.box, start, effort, 0.0, len(start)))


def smooth(seed, n, blocks=1):
    problem = Problem(basis.MATERN52, seed, n, 2, blocks, outputs=1)
    x, z = problem.points.transpose(2, 0, 1)
    problem.data[:, 0], problem.data[:, 1] = 1, x
    problem.data[:, 2] = np.sin(6 * x) * np.cos(2 * z) + 0.05 * problem.data[:, 2]
    return problem


@pytest.mark.parametrize("kind", CORRELATIONS.values())
@given(seeds, sizes, dimensions)
def test_with_a_probe_for_each_point_all_is_exact(kind, seed, n, d):
    problem = Problem(kind, seed, n + 3, d)
    here = np.zeros(d + 1)
    cost, gradient, information = problem.at(here, 16 * (n // 16 + 2))
    assert cost == pytest.approx(problem.cost(here))
    differences = twins.slopes(lambda rows: np.array([problem.cost(rows[0])]), here[None], 1e-5)
    assert_allclose(gradient, differences[0], rtol=1e-4, atol=1e-4)

    inner = 0
    for b in range(2):
        P, y = problem.projection(b, here), problem.data[b, 2]
        steps = 1e-5 * np.eye(d + 1)
        changes = [(problem.covariance(b, h) - problem.covariance(b, -h)) / 2e-5 for h in steps]
        vectors = np.array([*(change @ P @ y for change in changes), y])
        inner += vectors @ P @ vectors.T
    inner *= problem.shares.size / (2 * inner[-1, -1])
    expected = inner[:-1, :-1] - np.outer(inner[-1, :-1], inner[-1, :-1]) / inner[-1, -1]
    assert_allclose(information, expected, atol=1e-5 * np.abs(inner).max())


@given(seeds)
@example(0)
def test_a_few_probes_miss_the_gradient_by_less_than_its_standard_error(seed):
    problem = Problem(basis.MATERN52, seed, 150, 3)
    _, exact, information = problem.at(np.zeros(4), 160)
    _, rough, _ = problem.at(np.zeros(4), 32)
    assert (np.abs(rough - exact) < np.sqrt(np.diag(information))).all()


@pytest.mark.parametrize("n", [5, 400])
def test_a_matrix_that_is_not_positive_definite_has_an_infinite_cost(n):
    problem = Problem(basis.GAUSSIAN, 0, n, 2, blocks=1)
    problem.shares[0, 3] = -2e6
    assert problem.search().cost == np.inf


@pytest.mark.parametrize("seed", range(4))
def test_the_search_ends_where_scipy_does_on_the_plain_formula(seed):
    problem = smooth(seed, 28)
    found = problem.search()
    assert found.cost == pytest.approx(problem.cost(found.parameters))
    best = optimize.minimize(problem.cost, np.zeros(3), bounds=problem.box.T)
    assert found.cost < best.fun + 0.1


@pytest.mark.parametrize(("n", "blocks"), [(150, 1), (40, 6)])
def test_a_team_of_threads_finds_the_very_same(n, blocks):
    problem = smooth(0, n, blocks)
    with parallel.serially():
        alone = problem.search()
    for _ in range(5):
        assert_array_equal(problem.search().parameters, alone.parameters)


@posix
def test_ctrl_c_ends_a_long_search_and_the_next_one_works(monkeypatch):
    before, threads = smooth(0, 30).search().cost, numba.get_num_threads()
    problem, run = smooth(0, 2000), parallel.run

    def run_interrupted(*args, **settings):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        run(*args, **settings)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(parallel, "run", run_interrupted)
            problem.search()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert np.isnan(problem.shares).all()  # which is how the kernel was told
    assert (smooth(0, 30).search().cost, numba.get_num_threads()) == (before, threads)
