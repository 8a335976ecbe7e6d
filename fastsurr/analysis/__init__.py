"""Which inputs matter, and how uncertain the outputs are."""

from fastsurr.analysis.propagation import Distribution, propagate
from fastsurr.analysis.sobol import Sensitivity, sensitivity

__all__ = ["Distribution", "Sensitivity", "propagate", "sensitivity"]
