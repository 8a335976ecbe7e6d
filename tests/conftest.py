import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# Without this, scikit-learn skips one of its estimator checks. SciPy reads it on import.
os.environ.setdefault("SCIPY_ARRAY_API", "1")

pytest_plugins = ["tests.support.seeded"]

settings.register_profile(
    "seeded",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def study():
    """Four seeds of two methods on two problems, one of them maximised."""
    import fastsurr as fs  # here, so that SciPy is imported after its variable is set

    methods = ["auto", fs.methods.ES(offspring=5)]
    return fs.study(["branin", "peaks_max"], methods, seeds=4, max_evals=40, n_jobs=1)


@pytest.fixture(scope="session")
def program():
    """`program(name)` is its path. If it is missing, skip; or with FASTSURR_NO_SKIPS, fail."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            stop = pytest.fail if os.environ.get("FASTSURR_NO_SKIPS") else pytest.skip
            stop(f"{name} is not installed")
        return path

    return find
