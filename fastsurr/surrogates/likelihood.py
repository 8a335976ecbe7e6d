"""Kriging's likelihood, with the trend and the variance profiled out, and its maximisation.

The parameters are the logarithms of the stretch (1 / length scale) of each input, and of the nugget. Steps are Newton's
on the *average information* matrix (Gilmour, Thompson & Cullis 1995), which costs O(n^2 d) on top of the gradient and
saves most of the factorisations that a quasi-Newton method spends on learning the curvature.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..kernels.assembly import lower_gram
from ..kernels.likelihood import sensitivities
from ..kernels.runtime import Floats
from ..kernels.triangular import factorise, inverse
from .system import solve_lower

LEAST_NUGGET = 1e-13
_STRETCH_RANGE = (1e-3, 1e3)
# Per e-fold of the nugget. Real noise pays for this many times over; a few points of a smooth function do not.
_NUGGET_PRICE = 0.1
_LONGEST_STEP = 1.5
_NUGGET_STRIDE = 3.0  # the nugget ranges over many more orders of magnitude than a length scale


class Trial(NamedTuple):
    parameters: Floats
    cost: float  # the negative log-likelihood, up to a constant
    factor: Floats
    trend: Floats  # an orthonormal basis of the whitened trend
    residual: Floats  # whitened


class Likelihood:
    """Of `values` (n, 1) at `points` (n, d), with a trend in the span of the columns of `trend`."""

    def __init__(self, kind: int, shape: float, points: Floats, values: Floats, trend: Floats) -> None:
        self.kind, self.shape, self.points = kind, shape, points
        self.columns = np.asfortranarray(np.hstack([trend, values]))
        d = points.shape[1]
        self.lower, self.upper = np.log([[_STRETCH_RANGE[0]] * d + [LEAST_NUGGET], [_STRETCH_RANGE[1]] * d + [10.0]])

    def at(self, parameters: Floats) -> Trial:
        n = len(self.points)
        factor = lower_gram(self.kind, self.shape, self.points * np.exp(parameters[:-1]))
        factor.flat[:: n + 1] += math.exp(parameters[-1])
        if not factorise(factor):
            return Trial(parameters, math.inf, factor, factor, factor)
        whitened = solve_lower(factor, self.columns)
        trend = lapack.dorgqr(*lapack.dgeqrf(whitened[:, :-1])[:2])[0]
        residual = whitened[:, -1] - trend @ (whitened[:, -1] @ trend)
        cost = 0.5 * n * math.log(residual @ residual + 1e-300) + np.log(factor.diagonal()).sum()
        return Trial(parameters, cost + _NUGGET_PRICE * parameters[-1], factor, trend, residual)

    def slopes(self, trial: Trial) -> tuple[Floats, Floats]:
        """The gradient of the cost, and the average information."""
        nugget, square = math.exp(trial.parameters[-1]), trial.residual @ trial.residual + 1e-300
        weights = solve_lower(trial.factor, trial.residual, transposed=True)
        precision = inverse(trial.factor)
        stretched = self.points * np.exp(trial.parameters[:-1])
        products, traces = sensitivities(self.kind, self.shape, stretched, weights, precision)
        whitened = solve_lower(trial.factor, np.vstack([products, nugget * weights]).T)
        whitened -= trial.trend @ (trial.trend.T @ whitened)
        along, half_precision = trial.residual @ whitened, 0.5 * len(weights) / square
        gradient = 0.5 * np.append(traces, nugget * precision.trace() + 2 * _NUGGET_PRICE) - half_precision * along
        return gradient, half_precision * (whitened.T @ whitened - along[:, None] * (along / square))

    def maximise(self, starts: list[Floats], iterations: int = 40) -> Floats:
        """Descend from the best of `starts`, within `lower` and `upper`."""
        best = min((self.at(np.clip(start, self.lower, self.upper)) for start in starts), key=lambda t: t.cost)
        if best.cost == math.inf:
            return best.parameters
        reach = np.append(np.full(len(self.lower) - 1, _LONGEST_STEP), _LONGEST_STEP * _NUGGET_STRIDE)
        tolerance = 0.02 + 5e-4 * len(self.points)  # far below what the data can tell apart
        path: list[tuple[Floats, Floats]] = []
        for _ in range(iterations):
            gradient, information = self.slopes(best)
            path.append((best.parameters, gradient))
            information = _corrected(information, path[-3:])
            step = self._step(best.parameters, gradient, information, reach)
            for length in (1.0, 0.4, 0.12):
                trial = self.at(np.clip(best.parameters + length * step, self.lower, self.upper))
                if trial.cost < best.cost:
                    break
            else:
                break
            gain, best = best.cost - trial.cost, trial
            if gain < tolerance:
                break
        return best.parameters

    def _step(self, parameters: Floats, gradient: Floats, information: Floats, reach: Floats) -> Floats:
        """Newton's step in the parameters that no bound holds, each damped so that it moves about `reach` at most."""
        held = np.where(gradient > 0, parameters <= self.lower, parameters >= self.upper)
        information.flat[:: len(gradient) + 1] += np.abs(gradient) / reach * 0.5 + 1e-3 + 1e30 * held
        step = -lapack.dgesv(information, gradient)[2] * ~held
        return step / max(1.0, (np.abs(step) / reach).max() / 2)


def _corrected(information: Floats, path: list[tuple[Floats, Floats]]) -> Floats:
    """Where the model fits badly the information overstates the curvature: damped BFGS updates from the last steps."""
    for (before, old), (after, new) in zip(path, path[1:]):
        step, change = after - before, new - old
        expected = information @ step
        curvature, measured = step @ expected, step @ change
        if curvature > 1e-12:
            if measured < 0.25 * curvature:
                share = 0.75 * curvature / (curvature - measured)
                change, measured = share * change + (1 - share) * expected, 0.25 * curvature
            information += change[:, None] * (change / measured) - expected[:, None] * (expected / curvature)
    return information
