"""Our search of the likelihood, in SMT's terms.

SMT's correlations act on sum over the components c of theta_c * loadings[k, c] * |gap_k|^power,
where the gaps are of standardised inputs. For KRG the loadings are the identity.
"""

from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.kriging.search import DESCEND, Optimum
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.kernels.terms import constant_terms
from fastsurr.surrogates.kriging.likelihood import Likelihood, first_starts
from fastsurr.surrogates.kriging.observations import Observations
from fastsurr.surrogates.kriging.process import LEAST_NUGGET, Process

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
    # Our parameters are log(theta) / power + offsets, and then the logarithm of the noise.
    if problem.loadings is None:
        loadings, offsets = np.empty((0, 0)), np.log(ranges)
    else:
        loadings = problem.loadings * ranges[:, None] ** problem.power
        offsets = np.zeros(loadings.shape[1])

    def parameters(theta: Floats, noise: float) -> Floats:
        return np.append(np.log(theta) / problem.power + offsets, np.log(max(noise, LEAST_NUGGET)))

    least_noise = float(np.mean(problem.noise))
    noises = least_noise, problem.most_noise or least_noise
    box = np.array([parameters(*corner) for corner in zip(problem.theta_bounds, noises)])
    starts = [parameters(theta, least_noise) for theta in thetas]
    if problem.loadings is None:
        starts += list(first_starts(points))
    elif problem.most_noise:
        starts += [parameters(theta, 0.01) for theta in thetas]
    with one_thread:
        likelihood = _likelihood(problem, points, loadings)
    search = Likelihood.maximise if problem.loadings is None else _from_best_starts
    found = [search(likelihood, box, np.array(starts))]
    if len(thetas) > _USUAL_STARTS:  # the user expects many optima
        found.append(_from_best_starts(likelihood, box, np.array(starts), len(thetas) // 3))
    best = min(found, key=_cost).parameters
    theta = np.exp((best[:-1] - offsets) * problem.power)
    return theta.clip(*problem.theta_bounds), float(np.exp(best[-1]))


def _likelihood(problem: Problem, points: Floats, loadings: Floats) -> Likelihood:
    n = len(points)
    shares = np.full(n, np.maximum(problem.noise, LEAST_NUGGET))
    values = problem.values
    observed = Observations(points, values, shares, False, 0.0, 0, None, values, shares, 0.0)
    process = Process(
        problem.kind, problem.power, constant_terms(0, 1), None, has_one_variance=True
    )
    return Likelihood(process, observed, trend=problem.trend, loadings=loadings)


def _from_best_starts(
    likelihood: Likelihood, box: Floats, starts: Floats, count: int = _DESCENTS
) -> Optimum:
    best = np.argsort(likelihood.costs(box, starts), kind="stable")[:count]
    return min((likelihood.maximise(box, starts[[row]], DESCEND) for row in best), key=_cost)


def _cost(optimum: Optimum) -> float:
    return optimum.cost
