"""Everything public works for a user who makes errors of NumPy's complaints and of warnings."""

import doctest
import importlib
import inspect
import warnings

import numpy as np
import pytest
from matplotlib import pyplot

import fastsurr as fs
from tests.support import METHODS, MODELS, Q, sample

NAMES = [
    *(name for name in fs.__all__ if not inspect.ismodule(getattr(fs, name))),
    *(
        f"{module}.{name}"
        for module in ("designs", "dst", "methods", "problems", "plot")
        for name in importlib.import_module(f"fastsurr.{module}").__all__
    ),
]


@pytest.fixture(autouse=True)
def strict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with np.errstate(all="raise"), warnings.catch_warnings(action="error"):
        yield
        assert set(np.geterr().values()) == {"raise"}
    pyplot.close("all")


def public(name):
    module, _, last = name.rpartition(".")
    return getattr(getattr(fs, module) if module else fs, last)


@pytest.mark.parametrize("name", [name for name in NAMES if inspect.isfunction(public(name))])
def test_the_example_of_each_public_function(name):
    examples = doctest.DocTestParser().get_examples(public(name).__doc__)
    assert examples
    names = {"np": np, "fs": fs}
    for example in examples:
        if example.exc_msg is None and not example.options.get(doctest.SKIP):
            exec(example.source, names)


@pytest.mark.parametrize("method", METHODS)
def test_each_method(method):
    def bowl(x):
        assert np.geterr()["under"] == "raise"  # the user's function has the user's setting
        return float(x @ x)

    assert fs.minimize(bowl, [(-1, 2)] * 2, method=METHODS[method], max_evals=60, rng=0).fun < 0.5


@pytest.mark.parametrize("size", [0.0, 1e-200, 1.0])
@pytest.mark.parametrize("kind", MODELS)
def test_each_model(kind, size):
    X, y = sample(30)
    model = kind().fit(X, size * y).update(Q[:1], [0.0])
    results = model.predict_interval(X), model.gradient(Q), model.loo_predict()
    assert all(np.isfinite(each).all() for each in results)
    assert np.isfinite([model.validation_.rmse, model.score(X, size * y)]).all()


@pytest.mark.parametrize("size", [0.0, 1e-200, 1.0])
def test_a_study(size):
    def outputs(x):
        return {"mass": size * (x["a"] ** 2 + x["n"]), "load": x["a"] + x["b"]}

    space = {"a": (0, 1), "b": fs.Real(0, 1, step=0.1), "n": fs.Integer(0, 3)}
    runs = fs.sweep(outputs, space, n=32, rng=0)
    assert np.isfinite(runs.surrogate.validation_.rmse).all()
    result = fs.minimize(outputs, space, objective="mass", data=runs, max_evals=10, rng=0)
    assert result.fun <= 0.1 * size
