"""Random generators that travel to workers with the function."""

import multiprocessing
import os
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import fastsurr as fs
from tests.support import BOX


def draw(x, rng):
    return {"draw": rng.random()}


def draws(fun=draw, **options):
    return fs.sweep(fun, BOX, n=16, rng=0, **options)["draw"]


@pytest.mark.slow
def test_each_worker_has_its_own_draws_wherever_the_generator_is():
    enclosed, parent = np.random.default_rng(), np.random.default_rng()
    distribution = stats.uniform()

    def fun(x, rng, others):
        return {
            "argument": rng.random(),
            "enclosed": enclosed.random(),
            "spawned": parent.spawn(1)[0].random(),
            "distribution": distribution.rvs(),
            **{name: each.random() for name, each in others.items()},
        }

    others = {
        "legacy": np.random.RandomState(),
        "python": random.Random(),
        "philox": np.random.Generator(np.random.Philox(key=1)),
    }
    runs = fs.sweep(fun, BOX, n=16, args=(np.random.default_rng(), others), workers=2)
    for name in ["argument", "enclosed", "spawned", "distribution", *others]:
        assert len(set(runs[name])) == 16, name


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["executor", "map"])
def test_the_users_processes_and_a_second_sweep_repeat_no_draw(kind):
    rng = np.random.default_rng()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        workers = pool.map if kind == "map" else pool
        assert len({*draws(args=rng, workers=workers), *draws(args=rng, workers=workers)}) == 32


@pytest.mark.slow
def test_the_successor_of_a_dead_worker_repeats_no_draw_and_a_seed_repeats_all():
    def fun(x, rng):
        return os._exit(1) if x[0] < 1 / 16 else draw(x, rng)

    first, second = (draws(fun, args=np.random.default_rng(1), timeout=600) for _ in range(2))
    assert len(set(first[np.isfinite(first)])) == np.isfinite(first).sum() < 16
    assert_array_equal(first, second)


def test_in_this_process_the_generator_is_used_as_it_is():
    with ThreadPoolExecutor(1) as pool:
        for workers in (1, pool):
            found = draws(args=np.random.default_rng(1), workers=workers)
            assert_array_equal(found, np.random.default_rng(1).random(16))
