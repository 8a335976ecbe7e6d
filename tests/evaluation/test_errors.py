"""What a worker raises arrives as itself."""

import json
import multiprocessing
import subprocess
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import fastsurr as fs
from tests.support import BOX, posix


class Locked(Exception):
    def __init__(self, mesh):
        super().__init__(f"{mesh} is in use")
        self.mesh = mesh
        self.lock = threading.Lock()


class Wrapping(Exception):
    def __init__(self, mesh):
        super().__init__(f"no {mesh}")


ERRORS = {
    "json": lambda: json.JSONDecodeError("Expecting value", "{", 1),
    "program": lambda: subprocess.CalledProcessError(3, ["solver"]),
    "file": lambda: FileNotFoundError(2, "No such file", "out.txt"),
    "locked": lambda: Locked("wing"),
    "wrapping": lambda: Wrapping("wing"),
}


def raises(x, name):
    raise ERRORS[name]()


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        yield executor


@posix
@pytest.mark.parametrize("name", ERRORS)
@pytest.mark.parametrize(("job", "size"), [(fs.minimize, {"max_evals": 2}), (fs.sweep, {"n": 2})])
def test_an_error_keeps_its_type_and_message(pool, job, size, name):
    expected = ERRORS[name]()
    with pytest.raises(type(expected)) as caught:
        job(raises, BOX, args=(name,), workers=pool, on_error="raise", **size)
    assert str(caught.value) == str(expected)
    assert "in raises" in caught.value.__notes__[0]


def test_an_error_that_cannot_be_pickled_is_skipped():
    def fun(x):
        if x[0] >= 0.5:
            raise ValueError("locked", threading.Lock())
        return 1.0

    result = fs.minimize(fun, BOX, workers=2, on_error="skip", max_evals=8, rng=0)
    assert np.isnan(result.F).tolist() == (result.X[:, 0] >= 0.5).tolist()
    runs = fs.sweep(fun, BOX, n=8, workers=2, rng=0)
    assert len(runs.errors) == 4
    assert all(error.startswith("ValueError: ('locked'") for error in runs.errors.values())
