"""The cost that the search minimises, and its slopes. Only the leader of a team calls these.

The cost is the negative log-likelihood and the nugget's price, up to a constant.
"""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats
from fastsurr.kernels.kriging import team
from fastsurr.kernels.kriging.blocks import COST, ROWS_DONE, VARIANCE, Blocks, Work
from fastsurr.kernels.runtime import compact, inline, integer
from fastsurr.kernels.simd import LANES

# A charge for each factor of e in the nugget. Real noise pays for it many times over; a few points
# of a smooth function do not, and so are interpolated.
NUGGET_PRICE = 0.1


@inline
def _part(loadings: Floats, shape: float, parameters: Floats, k: int, component: int) -> float:
    """What a component of KPLS adds to stretch^shape of the input k."""
    return (loadings[k, component] + TINY) * np.exp(shape * parameters[component])


@compact
def _stretch(loadings: Floats, shape: float, parameters: Floats, k: int) -> float:
    if len(loadings) == 0:
        return np.exp(parameters[k])
    power = 0.0
    for component in range(loadings.shape[1]):
        power += _part(loadings, shape, parameters, k, component)
    return power ** (1 / shape)


@compact
def evaluate(given: Blocks, work: Work, spare: Floats, slot: int) -> None:
    """Set the outcome of a slot from its parameters. The cost is infinite if K is singular."""
    blocks, n, d = given.points.shape
    parameters = work.parameters[slot]
    log_nugget = parameters[len(parameters) - 1]
    nugget = np.exp(log_nugget)
    for k in range(d):
        stretch = _stretch(given.loadings, given.shape, parameters, k)
        for block in range(blocks):
            for i in range(n):
                work.stretched[slot, block, i, k] = given.points[block, i, k] * stretch
    for block in range(blocks):
        work.board[ROWS_DONE + block] = 0
        for i in range(n):
            work.ridge[block, i] = given.floor + nugget * given.shares[block, i]
    items = blocks if blocks > 1 else -(-n // LANES) + 1
    team.share(given, work, spare, integer(team.FACTORISE), slot, items)

    outcome = work.outcomes[slot]
    outputs = len(outcome) - 1
    pooled = 0.0
    for column in range(len(outcome)):
        outcome[column] = 0.0
        for block in range(blocks):
            outcome[column] += work.sums[block, column]
        pooled += outcome[column] / outputs if column >= VARIANCE else 0.0
    cost = outcome[COST] + 0.5 * given.freedom * log_nugget
    if not given.known_noise:
        cost += NUGGET_PRICE * log_nugget
    count = blocks * n + given.freedom
    for column in range(VARIANCE, len(outcome)):
        square = (pooled if given.has_one_variance else outcome[column]) + given.scatter / nugget
        square += TINY
        variance = given.known_noise / nugget if given.known_noise else square / count
        outcome[column] = variance
        cost += 0.5 * (count * np.log(variance) + square / variance) / outputs
    outcome[COST] = cost if np.isfinite(cost) else np.inf


@compact
def differentiate(given: Blocks, work: Work, spare: Floats, slot: int) -> None:
    """Set `work.slopes`: the gradient, and the average information (Gilmour et al. 1995).

    That needs only the inner products of the whitened vectors K_j w; see `likelihood_slopes`.
    """
    blocks, n, d = given.points.shape
    groups = -(-work.vectors.shape[1] // LANES)
    phase_items = (blocks * groups, len(work.contractions), blocks)
    for phase in range(team.UNWHITEN, team.INNER_PRODUCTS + 1):
        team.share(given, work, spare, phase, slot, phase_items[phase - team.UNWHITEN])

    nugget_place, residual = d, d + 1
    inner = work.inner[0]
    for block in range(1, blocks):
        for i in range(d + 2):
            for j in range(d + 2):
                inner[i, j] += work.inner[block, i, j]
    gradient = work.slopes[residual]
    for k in range(d + 1):
        gradient[k] = 0.0
        for item in range(len(work.contractions)):
            gradient[k] += 0.5 * work.contractions[item, k]

    outcome = work.outcomes[slot]
    outputs = len(outcome) - 1
    count = blocks * n + given.freedom
    scatter = given.scatter / np.exp(work.parameters[slot, work.parameters.shape[1] - 1])
    if given.known_noise:  # the variance falls as the nugget rises
        square = scatter
        for block in range(blocks):
            for row in range(given.terms, given.terms + outputs):
                for i in range(n):
                    square += work.whitened[slot, block, row, i] ** 2 / outputs
        gradient[nugget_place] += 0.5 * (square / outcome[VARIANCE] - count)
        for i in range(d + 2):
            inner[nugget_place, i] -= inner[residual, i]
        for i in range(d + 2):
            inner[i, nugget_place] -= inner[i, residual]
        factor, profiled = 0.5 / outcome[VARIANCE], 0.0
    else:
        gradient[nugget_place] += 0.5 * given.freedom + NUGGET_PRICE
        for column in range(VARIANCE, len(outcome)):
            gradient[nugget_place] -= 0.5 * scatter / (outputs * outcome[column])
        for i in range(nugget_place, d + 2):
            for j in range(nugget_place, d + 2):
                inner[i, j] += scatter
        profiled = 1 / (inner[residual, residual] + TINY)  # the part that the variance takes up
        factor = 0.5 * count * profiled
    for i in range(d + 1):
        for j in range(d + 1):
            through_variance = inner[residual, i] * (inner[residual, j] * profiled)
            work.slopes[i, j] = factor * (inner[i, j] - through_variance)


@compact
def by_parameters(
    loadings: Floats, shape: float, parameters: Floats, slopes: Floats, jacobian: Floats
) -> None:
    """Take `slopes` from the d stretches to the components of KPLS, in its top left corner.

    The gradient stays in the last row. `jacobian` is scratch (2 d + 3, size).
    """
    d, components = loadings.shape
    half = jacobian[d + 1 :]  # `slopes` times the Jacobian
    for k in range(d + 1):
        power = _stretch(loadings, shape, parameters, k) ** shape if k < d else 1.0
        for c in range(components):
            jacobian[k, c] = _part(loadings, shape, parameters, k, c) / power if k < d else 0.0
        jacobian[k, components] = k == d
    for i in range(d + 2):
        for c in range(components + 1):
            half[i, c] = 0.0
            for k in range(d + 1):
                half[i, c] += slopes[i, k] * jacobian[k, c]
    for c in range(components + 1):
        slopes[d + 1, c] = half[d + 1, c]
        for other in range(components + 1):
            slopes[other, c] = 0.0
            for k in range(d + 1):
                slopes[other, c] += jacobian[k, other] * half[k, c]
