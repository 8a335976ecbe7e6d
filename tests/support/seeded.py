"""A pytest plugin that gives every test the same global random numbers.

Some of the peers' tests draw their data from NumPy's global state without seeding it, and then
hold an error to a bound that an unlucky draw exceeds.
"""

import random

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def seeded_global_state():
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002  the global state is the one that they draw from
