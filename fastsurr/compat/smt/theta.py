"""Our search of the likelihood, in SMT's terms.

SMT's correlations act on sum over the components c of theta_c * loadings[k, c] * |gap_k|^power,
where the gaps are of standardised inputs. For KRG the loadings are the identity.
"""

from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.kernels.terms import constant_terms
from fastsurr.surrogates.kriging.blocks import BlockLikelihood, BlockTrial
from fastsurr.surrogates.kriging.likelihood import LEAST_NUGGET, Likelihood
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import Process
from fastsurr.surrogates.kriging.search import descend
from fastsurr.surrogates.kriging.starts import first_starts, maximise

_TINY = 1e-300  # 0 has no logarithm
_USUAL_STARTS = 10  # SMT's n_start
_DESCENTS = 2  # from the best starts, where restarts do not apply


class Problem(NamedTuple):
    kind: int  # of `kernels.basis`
    power: float
    points: Floats  # (n, d), standardised
    values: Floats  # (n, k), likewise
    trend: Floats  # (n, p)
    loadings: Floats | None  # (d, components)
    noise: Floats  # (n,) or one number: as a share of the process variance; the least, if learned
    most_noise: float | None  # None unless it is learned
    theta_bounds: Floats  # (2,)


def best_theta(problem: Problem, thetas: Floats) -> tuple[Floats, float]:
    """The most likely theta and noise. `thetas` are rows to try as starts, beside our own."""
    ranges = np.ptp(problem.points, axis=0)
    ranges[ranges == 0] = 1
    points = (problem.points - problem.points.mean(axis=0)) / ranges
    likelihood = _likelihood(problem, points)
    # Our parameters are log(theta) / power + offsets, and then the logarithm of the noise.
    offsets: Any = np.log(ranges)
    search: Any = maximise
    if problem.loadings is not None:
        likelihood = _Components(
            likelihood, problem.loadings * ranges[:, None] ** problem.power, problem.power
        )
        offsets, search = np.zeros(problem.loadings.shape[1]), _from_best_starts

    def parameters(theta: Floats, noise: float) -> Floats:
        return np.append(np.log(theta) / problem.power + offsets, np.log(max(noise, LEAST_NUGGET)))

    least_noise = float(np.mean(problem.noise))
    noises = least_noise, problem.most_noise or least_noise
    box = np.array([parameters(*corner) for corner in zip(problem.theta_bounds, noises)])
    starts = [parameters(theta, least_noise) for theta in thetas]
    if problem.loadings is None:
        starts += first_starts(points)
    elif problem.most_noise:
        starts += [parameters(theta, 0.01) for theta in thetas]
    with one_thread:
        found = [search(likelihood, box, starts)]
        if len(thetas) > _USUAL_STARTS:  # the user expects many optima
            found.append(_from_best_starts(likelihood, box, starts, len(thetas) // 3))
    best = min(found, key=_cost).parameters
    theta = np.exp((best[:-1] - offsets) * problem.power)
    return theta.clip(*problem.theta_bounds), float(np.exp(best[-1]))


def _likelihood(problem: Problem, points: Floats) -> Any:
    n = len(points)
    shares = np.full(n, np.maximum(problem.noise, LEAST_NUGGET))
    values = problem.values
    observed = Observations(points, values, shares, False, 0.0, 0, None, values, shares, 0.0)
    process = Process(
        problem.kind, problem.power, constant_terms(0, 1), None, has_one_variance=True
    )
    return BlockLikelihood(process, observed, trend=problem.trend)


def _from_best_starts(
    likelihood: Likelihood, box: Floats, starts: list[Floats], count: int = _DESCENTS
) -> Any:
    trials = sorted((likelihood.at(start.clip(*box)) for start in starts), key=_cost)
    return min((descend(likelihood, box, trial) for trial in trials[:count]), key=_cost)


def _cost(trial: Any) -> float:
    return trial.cost


class _ComponentTrial(NamedTuple):
    parameters: Floats
    cost: float
    variance: float
    inner: BlockTrial
    shares: Floats  # (d, components): of each component in each input's theta


class _Components:
    """A likelihood by the few thetas of KPLS."""

    def __init__(self, inner: BlockLikelihood, loadings: Floats, power: float) -> None:
        self.points = inner.points
        self._inner = inner
        self._loadings = loadings + _TINY
        self._power = power

    def at(self, parameters: Floats) -> _ComponentTrial:
        parts = self._loadings * np.exp(self._power * parameters[:-1])
        thetas = parts.sum(axis=1)
        trial = self._inner.at(np.append(np.log(thetas) / self._power, parameters[-1]))
        return _ComponentTrial(
            parameters, trial.cost, trial.variance, trial, parts / thetas[:, None]
        )

    def slopes(self, trial: _ComponentTrial) -> tuple[Floats, Floats]:
        gradient, information = self._inner.slopes(trial.inner)
        jacobian = np.zeros((len(gradient), len(trial.parameters)))
        jacobian[:-1, :-1] = trial.shares
        jacobian[-1, -1] = 1
        return gradient @ jacobian, jacobian.T @ information @ jacobian
