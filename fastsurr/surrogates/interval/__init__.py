"""The knowledge-based interval model of Yang, Danai & Krishnamurty (2001), their section II."""

from fastsurr.surrogates.interval.knowledge import KNOWLEDGE, Slope, Slopes, read_slopes
from fastsurr.surrogates.interval.model import IntervalModel

__all__ = ["KNOWLEDGE", "IntervalModel", "Slope", "Slopes", "read_slopes"]
