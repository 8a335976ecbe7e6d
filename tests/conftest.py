import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault(
    "SCIPY_ARRAY_API", "1"
)  # without it scikit-learn skips one of its estimator checks
settings.register_profile(
    "seeded",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
