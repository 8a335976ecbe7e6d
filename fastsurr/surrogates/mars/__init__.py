"""Multivariate adaptive regression splines: the model, and the two passes that fit it."""

from fastsurr.surrogates.mars.model import MARS, Term

__all__ = ["MARS", "Term"]
