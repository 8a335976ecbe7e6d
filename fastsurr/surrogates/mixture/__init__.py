"""Weighted sums of models, and the choice of their members."""

from fastsurr.surrogates.mixture.model import Mixture

__all__ = ["Mixture"]
