"""How far a descent trusts its models, and how the verdict on a step changes that."""

import numpy as np

from fastsurr._typing import Floats

# Radii are in spacings of the centre's neighbours. The neighbours close in as a descent converges,
# so the radius itself has only a short range to cover.
DEFAULT_RADIUS = 1.0
RESTART_RADIUS = 0.4  # a restart's first neighbours are far apart
_MIN_RADIUS = 1e-3
_MAX_RADIUS = 1.5

_EXPAND = 1.5
# A failure multiplies the radius by _SHRINK ** (1 / d ** _SHRINK_SLOWING): more variables need
# more failures before the model is to blame.
_SHRINK = 0.6
_SHRINK_SLOWING = 0.7

# The neighbours also close in along a narrow valley or a constraint, far from any minimum. So the
# radius is at least a *stride*: a multiple of the last successful step, which failures wear down.
_STRIDE = 1.5
_STRIDE_SHRINK = 0.5
_OVERSHOT_STRIDE_SHRINK = 0.8  # the step was downhill, and failed only by crossing a constraint

# The failures in a row that end a descent.
_PATIENCE = 10
_PATIENCE_PER_VARIABLE = 6

# The spacing is the distance to the neighbour at the quantile _QUANTILE + _QUANTILE_BY_D / d: the
# median one for two variables, and a nearer one for more.
_QUANTILE = 0.1
_QUANTILE_BY_D = 0.8
_FALLBACK_SQUARED_SPACING = 0.01  # if every neighbour is a repeat of the centre


class TrustRegion:
    """The trust radius of a descent in `d` variables, in spacings of the centre's neighbours."""

    def __init__(self, d: int, radius: float) -> None:
        self.d = d
        self.radius = radius
        self.failures = 0.0  # since the last success, each counted by its weight
        self._stride = np.zeros(d)  # an offset, so that it outlasts a change of metric

    @property
    def is_exhausted(self) -> bool:
        return self.failures >= _PATIENCE_PER_VARIABLE * self.d + _PATIENCE

    def expand(self) -> None:
        self.failures = 0.0
        self.radius = min(_MAX_RADIUS, _EXPAND * self.radius)

    def shrink(self, weight: float, only_overshot: bool = False) -> None:
        """After a failure that counts for `weight` of a whole one."""
        self.failures += weight
        self._stride *= _OVERSHOT_STRIDE_SHRINK if only_overshot else _STRIDE_SHRINK
        exponent = weight * self.d**-_SHRINK_SLOWING
        self.radius = max(_MIN_RADIUS, self.radius * _SHRINK**exponent)

    def reset(self) -> None:
        self.failures = 0.0
        self.radius = DEFAULT_RADIUS
        self.forget_stride()

    def note_stride(self, successful_step: Floats) -> None:
        self._stride = _STRIDE * successful_step

    def forget_stride(self) -> None:
        self._stride = np.zeros(self.d)

    def length(self, offsets: Floats, metric: Floats) -> float:
        """The radius as a distance in `metric`, given the neighbours' `offsets` (n, d)."""
        neighbours = offsets @ metric
        squares = np.sort(np.einsum("ij,ij->i", neighbours, neighbours))
        quantile = _QUANTILE + _QUANTILE_BY_D / max(self.d, 2)
        rank = max(1, int(quantile * len(squares)))  # rank 0 is the centre itself
        square = squares[min(rank, len(squares) - 1)] or squares[-1] or _FALLBACK_SQUARED_SPACING
        return max(self.radius * np.sqrt(square), float(np.linalg.norm(self._stride @ metric)))


def failure_weight(others_pending: int) -> float:
    """How much a failed step counts, if it was one of a batch: most of those are bound to fail."""
    return (1 + others_pending) ** -0.5
