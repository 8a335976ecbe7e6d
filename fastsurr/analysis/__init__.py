"""Which inputs matter, and how uncertain the outputs are."""

from fastsurr.analysis.sobol import Sensitivity, sensitivity

__all__ = ["Sensitivity", "sensitivity"]
