"""Importing and using the package leaves the rest of the process alone."""

import pydoc
import warnings

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import fastsurr as fs
from tests.support import METHODS, bowl, python, sample


@pytest.mark.slow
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
            str(np.random.get_state()),  # noqa: NPY002
            np.geterr(),
            list(warnings.filters),
        )

    fs.Mixture().fit(*sample())
    before = state()
    for method in METHODS.values():
        fs.minimize(bowl, [(0, 1)] * 2, method=method, max_evals=25).surrogate.loo_predict(
            refit=True
        )
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_help_shows_types_by_their_short_names():
    public = [getattr(fs, name) for name in fs.__all__]
    for thing in filter(callable, public):
        assert "_SupportsArray" not in pydoc.render_doc(thing), thing
