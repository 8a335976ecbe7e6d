"""Radial basis function models."""

from fastsurr.surrogates.rbf.model import RBF

__all__ = ["RBF"]
