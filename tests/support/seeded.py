"""A pytest plugin under which a test draws the same random numbers in every run.

Many tests, ours and the peers', leave `rng` out or draw from a global state. Unseeded, any of them
could fail on a rare draw that nobody can repeat.
"""

import random

import numpy as np
import pytest


def _seed_everything(seed):
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    # Where `default_rng(None)` gets its seed. Each generator still gets another.
    np.random.bit_generator.randbits = random.Random(seed).getrandbits


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    _seed_everything(0)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call():
    _seed_everything(1)  # again, since a shared fixture may or may not have been made just now
