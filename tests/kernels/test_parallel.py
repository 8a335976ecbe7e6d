"""Parallel kernels under forks and threads."""

import os

import pytest

from tests.support import environment, python

WORK = """
import numpy as np, fastsurr as fs
from tests.support import bowl, sample

def work(_=None):
    X, y = sample(150, 3)
    queries = np.random.default_rng(1).random((5000, 3))
    model = fs.Kriging().fit(X, y)
    found = [*model.predict(queries, return_std=True), fs.ars(model, [(0, 1)] * 3, rng=0).X]
    X, y = sample(700, 3)
    found.append(fs.Kriging().fit(X, np.column_stack([y, y**2])).predict(queries[:50]))
    found.append(fs.Kriging(neighbors=9).fit(X, y).predict(queries[:200], return_std=True))
    found.append(fs.minimize(bowl, [(0, 1)] * 2, max_evals=15, rng=0).X)
    return np.concatenate(found, axis=None).tobytes()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_children_work_after_the_parent_ran_in_parallel():
    code = """
import multiprocessing
mine = work()
print(multiprocessing.get_context("fork").Pool(2).map(work, range(2)) == [mine] * 2)
"""
    assert python(WORK + code) == "True"


@pytest.mark.parametrize("layer", ["default", "workqueue"])
@pytest.mark.slow
def test_python_threads_and_thread_counts_give_the_same_bits(layer):
    code = """
import numba, concurrent.futures as cf
together = set(cf.ThreadPoolExecutor(4).map(work, range(8))) | {work()}
numba.set_num_threads(1)
print(together == {work()})
"""
    assert (
        python(WORK + code, env=environment(NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2"))
        == "True"
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_children_can_run_the_users_parallel_code_after_ours():
    code = """
    import multiprocessing, numba, numpy as np, fastsurr as fs
    from concurrent.futures import ProcessPoolExecutor
    X = np.random.default_rng(0).random((5000, 2))
    model = fs.RBF().fit(X[:150], X[:150, 0])
    before = model.predict(X)
    numba.threading_layer()  # an error unless the threads have started

    @numba.njit(parallel=True)
    def total(n):
        found = 0
        for k in numba.prange(n):
            found += k
        return found

    def work(n):
        return total(n)

    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        print(pool.submit(work, 100).result(), (model.predict(X) == before).all())
    """
    assert python(code, env=environment(NUMBA_NUM_THREADS="2")) == "4950 True"
