"""The form of a Gaussian process: all that is fixed before the likelihood is searched."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.models import basis
from fastsurr.surrogates.kriging.observations import Observations

Correlation: TypeAlias = Literal[
    "auto",
    "gaussian",
    "matern52",
    "matern32",
    "product_matern52",
    "product_matern32",
    "exponential",
    "generalized_exponential",
    "spherical",
    "spline",
]
Trend: TypeAlias = Literal["constant", "linear", "quadratic"]

CORRELATIONS = {
    "gaussian": basis.GAUSSIAN,
    "matern52": basis.MATERN52,
    "matern32": basis.MATERN32,
    "product_matern52": basis.PRODUCT_MATERN52,
    "product_matern32": basis.PRODUCT_MATERN32,
    "exponential": basis.EXPONENTIAL,
    "generalized_exponential": basis.POWER_EXPONENTIAL,
    "spherical": basis.SPHERICAL,
    "spline": basis.SPLINE,
}
TRENDS = {"constant": 0, "linear": 1, "quadratic": 2}  # -> the degree

LEAST_NUGGET = 1e-13  # about the rounding of a Cholesky factorisation
# The scatter of so few repeats is kept out of the likelihood: one stray pair would have all the
# data explained as noise.
_FEW_REPEATS = 4
_INTERPOLATING = 1e-9  # a fixed nugget below this is no statement about the noise


class Process(NamedTuple):
    kind: int  # of `kernels.basis`
    shape: float
    terms: Floats  # of the trend
    nugget: float | None  # None if it is to be learned
    stretch: Floats | None = None  # likewise; 1 / length scale, in scaled units
    has_one_variance: bool = False  # for all the outputs that share it
    drifts: int = 0  # so many of the last inputs act through the trend alone

    def masked(self, stretch: Floats) -> Floats:
        """With 0 for the drifts, along the last axis."""
        if not self.drifts:
            return stretch
        d = stretch.shape[-1]
        return stretch * (np.arange(d) < d - self.drifts)

    def pooled(self, observed: Observations) -> Observations:
        """With the scatter of the repeats only where it is evidence about the nugget."""
        if self.nugget is None:
            is_evidence = observed.freedom > _FEW_REPEATS
        else:
            is_evidence = self.nugget > _INTERPOLATING
        return (
            observed if is_evidence and not observed.noise_is_known else observed.without_scatter()
        )

    def floor(self, observed: Observations) -> float:
        """The nugget beside a known noise."""
        return max(self.nugget or 0.0, LEAST_NUGGET) if observed.noise_is_known else 0.0
