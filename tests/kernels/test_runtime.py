"""What holds for all kernels: array bounds, and one signature each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from tests.support import Q, environment, measured, python


@pytest.mark.slow
def test_small_models_stay_within_their_arrays():
    code = """
    import numpy as np, fastsurr as fs
    for n in (2, 3, 10):
        X = np.linspace(0, 1, n)[:, None]
        for model in (fs.RBF(), fs.Kriging(), fs.MARS()):
            assert abs(model.fit(X, 2 * X[:, 0]).predict([[0.5]])[0] - 1) < 0.05
    X = np.linspace(0, 1, 41)[:, None]
    assert abs(fs.Kriging(neighbors=2).fit(X, X[:, 0]).gradient([[0.5]]) - 1) < 0.05
    print("fine")
    """
    assert python(code, env=environment(NUMBA_BOUNDSCHECK="1")) == "fine"


@pytest.mark.slow
def test_every_kernel_has_one_signature():
    code = """
    import sys, numpy as np, pandas as pd, fastsurr as fs
    from fastsurr.cli import main
    from tests.support import sample
    main(["warmup"])
    X, y = sample()
    locked = X.copy(); locked.flags.writeable = False
    forms = (X.astype("f4"), np.asfortranarray(X), locked, pd.DataFrame(X), X.tolist(), X[:, :1])
    for form in forms:
        fs.Mixture().fit(form, y).gradient(form)
        fs.Kriging().fit(form, y).predict(form, return_std=True)
        fs.IntervalModel().fit(form, y).plausible(form, 1)
        fs.RBFInterpolator(form, y, epsilon=1)(form)
    fs.minimize(lambda x: x @ x, [(0, 9)] * 3, integrality=[1, 0, 0], max_evals=40, noisy=True)
    modules = [sys.modules[name] for name in sys.modules if name.startswith("fastsurr.kernels.")]
    everything = [item for module in modules for item in vars(module).items()]
    cached = {name: f for name, f in everything if "_cache_file" in dir(getattr(f, "_cache", 0))}
    del cached["_drive"]  # which has one for each kernel that it runs
    print(len(cached) > 30, [name for name, f in cached.items() if len(f.signatures) > 1])
    """
    assert python(code).endswith("True []")


@pytest.mark.slow
def test_the_narrow_vectors_of_other_processors_give_the_same_model():
    code = """
    import fastsurr as fs
    from fastsurr.kernels.simd import LANES
    from tests.support import Q, measured
    print(LANES, *fs.Kriging().fit(*measured(45)).predict(Q))
    """
    lanes, *found = python(code, env=environment(NUMBA_CPU_NAME="generic")).split()
    assert lanes == "8"
    assert_allclose(np.array(found, float), fs.Kriging().fit(*measured(45)).predict(Q), atol=1e-6)


def test_without_numbas_compiler_the_error_names_the_variable():
    code = """
    import fastsurr as fs
    try:
        fs.minimize(print, [(0, 1)])
    except RuntimeError as error:
        print(error)
    """
    [line] = python(code, env=environment(NUMBA_DISABLE_JIT="1")).splitlines()
    assert "Unset NUMBA_DISABLE_JIT" in line
