"""Sampling plans. Each gives `n` points (n, d), by default in the unit cube."""

from fastsurr.designs.farthest import farthest_point
from fastsurr.designs.hypercubes import gaussian_lhs, maximin_lhs, pareto_lhs

__all__ = ["farthest_point", "gaussian_lhs", "maximin_lhs", "pareto_lhs"]
