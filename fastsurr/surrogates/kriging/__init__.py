"""Kriging: the model, the search of its likelihood, and the solver under both."""

from fastsurr.surrogates.kriging.model import CORRELATIONS, TRENDS, Kriging

__all__ = ["CORRELATIONS", "TRENDS", "Kriging"]
