"""The RBF and Kriging infill framework of Juliani & Gomes (2020).

`method` has the steps of their section 3, `equations` its rules, and `models` the costs that the
searches minimise. `variants` has the surrogates of their section 2, where those differ from ours.
docs/infill.md lists the departures.
"""

from fastsurr.methods.infill.equations import (
    accepts_node,
    augmented_lagrangian,
    doubled_penalty,
    grid_nodes,
    is_interior_point_due,
    largest_constraint,
    subspace_boxes,
)
from fastsurr.methods.infill.method import Infill

__all__ = [
    "Infill",
    "accepts_node",
    "augmented_lagrangian",
    "doubled_penalty",
    "grid_nodes",
    "is_interior_point_due",
    "largest_constraint",
    "subspace_boxes",
]
