"""The mixture surrogate algorithm of Müller & Piché (2011): Algorithm 2, in their section 3.

`method` has its steps in order, `equations` its rules, and `areas` the clustering. Steps 2 to 4 are
`Mixture`, whose equations are in `surrogates.selection`, and Algorithm 1 is `search.ars`.
docs/dst.md lists the departures, and the readings taken where the paper is silent.
"""

from fastsurr.methods.dst.areas import dense_areas
from fastsurr.methods.dst.equations import (
    area_around,
    area_penalty,
    crowded_points,
    ends_phase,
    has_stalled,
    is_wild,
    representatives,
    target_values,
    value_span,
)
from fastsurr.methods.dst.method import DST, default_members

__all__ = [
    "DST",
    "area_around",
    "area_penalty",
    "crowded_points",
    "default_members",
    "dense_areas",
    "ends_phase",
    "has_stalled",
    "is_wild",
    "representatives",
    "target_values",
    "value_span",
]
