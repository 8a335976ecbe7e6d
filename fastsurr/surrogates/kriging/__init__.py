"""Kriging: the model, the search of its likelihood, and the solver under both."""

from fastsurr.surrogates.kriging.model import Kriging, kriging_for
from fastsurr.surrogates.kriging.process import CORRELATIONS, TRENDS

__all__ = ["CORRELATIONS", "TRENDS", "Kriging", "kriging_for"]
