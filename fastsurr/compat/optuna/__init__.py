"""An Optuna sampler on the ask-and-tell core."""

from fastsurr.compat.optuna.sampler import Sampler

__all__ = ["Sampler"]
