"""Kriging's likelihood as its search sees it, whichever solver computes it.

The trend and the process variance are profiled out. What is left are the *parameters*: the
logarithms of the stretch (1 / length scale) of each input, and last that of the nugget.
"""

import math
from typing import Any, Protocol

import numpy as np

from fastsurr._typing import Floats

LEAST_NUGGET = 1e-13  # about the rounding of a Cholesky factorisation
_MOST_NUGGET = 10.0  # beyond this the process explains nothing anyway
_STRETCH_RANGE = (1e-3, 1e3)  # from an input without effect to one that 1,000 points resolve
# A charge for each factor of e in the nugget. Real noise pays for it many times over; a few points
# of a smooth function do not, and so are interpolated.
NUGGET_PRICE = 0.1
SOME_NOISE = 1e-3  # of the data's variance: about the least that measurements have


class Trial(Protocol):
    """The likelihood at some parameters, with whatever its solver keeps for the gradient."""

    @property
    def parameters(self) -> Floats: ...

    @property
    def cost(self) -> float:
        """The negative log-likelihood and the nugget's price, up to a constant."""

    @property
    def variance(self) -> float:
        """Of the process."""


class Likelihood(Protocol):
    points: Floats  # that it is the likelihood of
    setting_count: int  # of the data that those were taken from

    def at(self, parameters: Floats) -> Trial: ...

    def slopes(self, trial: Any) -> tuple[Floats, Floats]:
        """The gradient of the cost at a trial of its own, and a stand-in for its Hessian."""

    def innovation(self, trial: Any) -> float:
        """The typical variance of a point given many of the others. The data's own is 1."""

    def noise_estimates(self, trial: Any) -> Floats:
        """What a trial of its own takes for noise at each point, up to a factor."""


def noise_of(trial: Trial) -> float:
    """As a share of the data's variance."""
    return math.exp(trial.parameters[-1]) * trial.variance


def parameter_box(n: int, d: int) -> Floats:
    """The lower and upper limits (2, d + 1) of the parameters."""
    lowest, highest = _STRETCH_RANGE
    highest = max(highest, n)
    return np.log([[lowest] * d + [LEAST_NUGGET], [highest] * d + [_MOST_NUGGET]])
