"""Threads, forks, the disk cache, and global state."""

import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from support import METHODS, ROOT, bowl, environment, python, sample
from threadpoolctl import threadpool_info

import fastsurr as fs

WORK = """
import numpy as np, fastsurr as fs
from support import bowl, sample

def work(_=None):
    X, y = sample(150, 3)
    queries = np.random.default_rng(1).random((5000, 3))
    model = fs.Kriging().fit(X, y)
    found = [*model.predict(queries, return_std=True), fs.ars(model, [(0, 1)] * 3, rng=0).X]
    return np.concatenate([*found, fs.minimize(bowl, [(0, 1)] * 2, max_evals=15, rng=0).X], axis=None).tobytes()
"""
TINY = """import numpy as np; from fastsurr.kernels import terms
print(terms.term_matrix(terms.monomials(1, 1), np.full((1, 1), 3.0)))"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_children_work_after_the_parent_ran_in_parallel():
    code = """
import multiprocessing
mine = work()
print(multiprocessing.get_context("fork").Pool(2).map(work, range(2)) == [mine] * 2)
"""
    assert python(WORK + code) == "True"


@pytest.mark.parametrize("layer", ["default", "workqueue"])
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


def test_processes_share_an_empty_cache_and_a_later_one_loads_it(tmp_path):
    env = environment(NUMBA_CACHE_DIR=str(tmp_path))
    racers = [
        subprocess.Popen([sys.executable, "-c", TINY], env=env, stdout=-1, stderr=-1, text=True)
        for _ in range(4)
    ]
    assert [racer.communicate() for racer in racers] == [("[[1. 3.]]\n", "")] * 4
    assert (
        python(TINY + "; print(len(terms._term_matrix.stats.cache_misses))", env=env)
        == "[[1. 3.]]\n0"
    )


def test_an_edit_to_a_callee_in_another_file_is_never_missed(tmp_path):
    shutil.copytree(
        ROOT / "fastsurr", tmp_path / "fastsurr", ignore=shutil.ignore_patterns("__pycache__")
    )
    env, tiles = environment(PYTHONPATH=str(tmp_path)), tmp_path / "fastsurr/kernels/tiles.py"
    assert python(TINY, env=env, cwd=tmp_path) == "[[1. 3.]]"
    tiles.write_text(tiles.read_text().replace("= at(points, row, k)", "= 2 * at(points, row, k)"))
    assert python(TINY, env=env, cwd=tmp_path) == "[[1. 6.]]"


def test_it_runs_uncached_where_no_folder_can_be_written():
    with (
        tempfile.TemporaryDirectory() as folder
    ):  # files where the folders should be stop even root
        shutil.copytree(
            ROOT / "fastsurr", f"{folder}/fastsurr", ignore=shutil.ignore_patterns("__pycache__")
        )
        (blocker := Path(folder, "fastsurr/kernels/__pycache__")).touch()
        env = environment(
            PYTHONPATH=folder, HOME=str(blocker), XDG_CACHE_HOME=str(blocker), NUMBA_CACHE_DIR=""
        )
        assert python(TINY, env=env, cwd=folder) == "[[1. 3.]]"


def test_small_models_stay_within_their_arrays():
    code = """
    import numpy as np, fastsurr as fs
    for n in (2, 3, 10):
        X = np.linspace(0, 1, n)[:, None]
        for model in (fs.RBF(), fs.Kriging(), fs.MARS()):
            assert abs(model.fit(X, 2 * X[:, 0]).predict([[0.5]])[0] - 1) < 0.05
    print("fine")
    """
    assert python(code, env=environment(NUMBA_BOUNDSCHECK="1")) == "fine"


def test_import_loads_no_optional_library():
    code = """
    import sys, fastsurr as fs
    [getattr(fs, name) for name in fs.__all__]
    print({"sklearn", "smt", "optuna", "pandas", "matplotlib", "dask"} & set(sys.modules))
    """
    assert python(code) == "set()"


def test_global_state_is_left_alone_and_nothing_is_printed(capfd):
    def state():
        blas = [
            library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
        ]
        return (
            blas,
            numba.get_num_threads(),
            str(np.random.get_state()),
            np.geterr(),
            list(warnings.filters),
        )  # noqa: NPY002

    fs.Mixture().fit(*sample())
    before = state()
    for method in METHODS.values():
        fs.minimize(bowl, [(0, 1)] * 2, method=method, max_evals=25).surrogate.loo_predict(
            refit=True
        )
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_every_kernel_has_one_signature():
    code = """
    import sys, numpy as np, pandas as pd, fastsurr as fs
    from fastsurr.cli import main
    from support import sample
    main(["warmup"])
    X, y = sample()
    locked = X.copy(); locked.flags.writeable = False
    for form in (X.astype("f4"), np.asfortranarray(X), locked, pd.DataFrame(X), X.tolist(), X[:, :1]):
        fs.Mixture().fit(form, y).gradient(form)
        fs.Kriging().fit(form, y).predict(form, return_std=True)
        fs.IntervalModel().fit(form, y).plausible(form, 1)
        fs.RBFInterpolator(form, y, epsilon=1)(form)
    fs.minimize(lambda x: x @ x, [(0, 9)] * 3, integrality=[1, 0, 0], max_evals=40, noisy=True)
    modules = [module for name, module in sys.modules.items() if name.startswith("fastsurr.kernels.")]
    everything = [item for module in modules for item in vars(module).items()]
    cached = {name: f for name, f in everything if "_cache_file" in dir(getattr(f, "_cache", 0))}
    print({name for name, f in cached.items() if len(f.signatures) > 1})
    """
    assert python(code).endswith("{'_drive'}")  # the driver has one for each kernel that it runs
