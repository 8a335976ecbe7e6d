"""Sampling where the model is least sure.

A Kriging deviation alone depends only on where the points are, and so would just fill the space.
Here the distance to the nearest point is weighed by how wrong the model is near there, when each
point is left out in turn.
"""

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util.huge import are_huge
from fastsurr.kernels.numerics import tree
from fastsurr.space import Space
from fastsurr.surrogates.kriging import kriging_for

_DENSE_UP_TO = 1000  # rows; a model is fitted for every batch
_CANDIDATES = 2000  # and so many more for each point wanted
_CANDIDATES_PER_POINT = 20
_FEWEST_VALUES = 4  # for a model
_NEAR = 3  # points, whose errors speak for a candidate
# The error counts by this power. It falls so fast with the spacing that with a higher one the
# points would crowd into one feature.
_ERROR_POWER = 0.35
_ERROR_FLOOR = 0.1  # of the mean error, so that a feature which no point has met can still be found
_LEAST_STRETCH = 0.2  # of the largest, since an input that seems idle may not be


def next_points(
    space: Space, values: Floats, outputs: Floats, candidates: Floats, count: int
) -> Floats:
    """`count` of the `candidates`, given the `outputs` (n, k) at `values`; NaN for failures."""
    known, unknown = space.unit(values), space.unit(candidates)
    errors, stretch = _errors(known, outputs)
    known, unknown = known * stretch, unknown * stretch
    rows, squares = tree.nearest(tree.build(known), unknown, min(_NEAR, len(known)))
    closeness = 1 / (squares + 1e-300)
    nearby_error = (errors[rows] * (closeness / closeness.sum(axis=1, keepdims=True))).sum(axis=1)
    weights = nearby_error**_ERROR_POWER
    gaps = squares.min(axis=1)
    chosen = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(np.argmax(weights * np.sqrt(gaps))))
        gaps = np.minimum(gaps, np.square(unknown - unknown[chosen[-1]]).sum(axis=1))
        weights[chosen[-1]] = -1
    return candidates[list(dict.fromkeys(chosen))]


def candidate_count(count: int, are_costly: bool) -> int:
    """Costly ones are from a thin region, where each may take milliseconds."""
    return (0 if are_costly else _CANDIDATES) + _CANDIDATES_PER_POINT * count


def _errors(points: Floats, outputs: Floats) -> tuple[Floats, Floats]:
    """Of each point, over all outputs in their own deviations; and the stretch of each input."""
    succeeded = np.isfinite(outputs).all(axis=1) & (outputs.shape[1] > 0)
    for column in outputs.T:
        succeeded &= ~are_huge(column)
    varies = np.ptp(outputs[succeeded], axis=0) > 0 if succeeded.sum() >= _FEWEST_VALUES else []
    if not np.any(varies):
        return np.ones(len(points)), np.ones(points.shape[1])
    values = outputs[succeeded][:, varies]
    values = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    model = kriging_for(len(values), "matern52", _DENSE_UP_TO).set_params(shared=True)
    model.fit(points[succeeded], values)
    misses = np.sqrt(np.square((model.loo_predict() - values) / values.std(axis=0)).mean(axis=1))
    errors = np.zeros(len(points))  # a failure's neighbourhood gets only the floor
    errors[succeeded] = misses
    stretch = 1 / model.length_scale_[0]
    stretch = np.maximum(stretch / (stretch.max() or 1), _LEAST_STRETCH)
    return errors + _ERROR_FLOOR * misses.mean() + 1e-300, stretch
