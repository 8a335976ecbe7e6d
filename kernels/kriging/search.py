"""The search for the maximum of Kriging's likelihood: one call, which releases the GIL.

A descent takes damped Newton steps within a box. The information matrix stands in for the Hessian.
That saves most of the factorisations that a quasi-Newton method would spend on learning the
curvature. Where the model fits the data badly the information overstates the curvature, so the last
steps correct it.
"""

from typing import NamedTuple

import numba
import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.kriging import restarts, team
from fastsurr.kernels.kriging.blocks import BEST, COST, VARIANCE, Blocks, Work
from fastsurr.kernels.kriging.cost import by_parameters, differentiate, evaluate
from fastsurr.kernels.linalg.box_newton import newton_step
from fastsurr.kernels.linalg.triangular import back_substitute
from fastsurr.kernels.parallel import run_as_one
from fastsurr.kernels.runtime import compact, integer, serial
from fastsurr.kernels.simd import LANES
from fastsurr.kernels.tiles import scratch

RATE, DESCEND, RESTART = range(3)  # how far a search goes beyond rating its starts

_MOST_STEPS = 40  # about ten are usual
_STRETCH_STEP = 1.5  # the usual longest step in a logarithm; the quadratic model holds no farther
_NUGGET_STEP = 4.5  # the nugget ranges over many more orders of magnitude
_STEP_LENGTHS = (1.0, 0.4, 0.12)  # of the line search; each costs a factorisation
# The search ends at a gain of this, plus so much for each point. Without noise, that much changes a
# typical predicted deviation by 0.2%. Measured data have plateaus, which small gains must cross.
_TOLERANCE = 0.02
_PER_EXACT_POINT = 2e-3
_PER_NOISY_POINT = 2e-4
_OVERSHOT = 20  # times the tolerance
_SECANTS = 2  # older steps were taken too far away to say anything of the curvature here

_AS_GIVEN, _AS_NOISE, _AS_SIGNAL, _AT_SHORTER_SCALES = range(4)  # the attempts, in their order
_USUAL_LIKELIHOODS = 25  # in one search, with their slopes counted in
_TEAM_FROM = 100  # points; a smaller phase takes little longer than handing it to another core


class Plan(NamedTuple):
    box: Floats  # (2, size): the lower and the upper limits of the parameters
    starts: Floats  # (count, size)
    effort: int
    log_typical: float  # of the stretch
    settings: int  # in the data that the blocks were taken from


class Optimum(NamedTuple):
    parameters: Floats
    cost: float  # infinite if no covariance was positive definite
    start_costs: Floats


@compact
def _consider(given: Blocks, work: Work, spare: Floats, box: Floats, parameters: Floats) -> float:
    """The cost at the nearest point of the box, which becomes the best slot if it is better."""
    best = work.board[BEST]
    for k in range(len(parameters)):
        work.parameters[1 - best, k] = min(max(parameters[k], box[0, k]), box[1, k])
    evaluate(given, work, spare, 1 - best)
    cost = work.outcomes[1 - best, COST]
    if not cost >= work.outcomes[best, COST]:  # which is NaN before the first
        work.board[BEST] = 1 - best
    return cost


@compact
def _descend(
    given: Blocks, work: Work, spare: Floats, box: Floats, path: Floats, rows: Floats
) -> None:
    """From the best slot to a local optimum.

    `path` (steps, 2, size) gets the parameters and the gradient at each visit. `rows` is scratch.
    """
    blocks, n, d = given.points.shape
    size = box.shape[1]
    longest, step, trial, hessian = rows[0], rows[1], rows[2], rows[3 : 3 + size]
    for k in range(size):
        longest[k] = _STRETCH_STEP if k < size - 1 else _NUGGET_STEP
    for visit in range(_MOST_STEPS):
        best = work.board[BEST]
        here, cost = work.parameters[best], work.outcomes[best, COST]
        is_noisy = np.exp(here[size - 1]) * work.outcomes[best, VARIANCE] > restarts.SOME_NOISE
        tolerance = _TOLERANCE + (_PER_NOISY_POINT if is_noisy else _PER_EXACT_POINT) * blocks * n
        differentiate(given, work, spare, best)
        if len(given.loadings):
            by_parameters(given.loadings, given.shape, here, work.slopes, rows[3 + size :])
        for k in range(size):
            path[visit, 0, k] = here[k]
            path[visit, 1, k] = work.slopes[d + 1, k]
            for j in range(size):
                hessian[k, j] = work.slopes[k, j]
        recent = path[max(0, visit - _SECANTS) : visit + 1]
        promise = newton_step(recent, hessian, box, longest, step, trial)

        gain = 0.0
        for length in _STEP_LENGTHS:
            if gain > 0 or not length * promise > tolerance:
                break
            for k in range(size):
                trial[k] = here[k] + length * step[k]
            gain = cost - _consider(given, work, spare, box, trial)
        has_overshot = promise > _OVERSHOT * tolerance
        if not gain > 0 or (gain < tolerance and not has_overshot):
            return


@compact
def _innovation(factors: Floats) -> float:
    """The typical variance of a point given half of its block or more, as a share."""
    blocks, n, _ = factors.shape
    logarithms = 0.0
    for block in range(blocks):
        for i in range(n // 2, n):
            logarithms += np.log(factors[block, i, i])
    return np.exp(2 * logarithms / (blocks * (n - n // 2)))


@compact
def _supposed_noise(
    factors: Floats, whitened: Floats, terms: int, shares: Floats, spare: Floats, out: Floats
) -> None:
    """What a trial takes for noise at each point of the first output, up to a factor."""
    blocks, n = shares.shape
    for block in range(blocks):
        for i in range(n):
            for lane in range(LANES):
                spare[i, lane] = whitened[block, terms, i]
        back_substitute(factors[block], spare, integer(0), n)
        for i in range(n):
            out[block * n + i] = np.sqrt(shares[block, i]) * spare[i, 0]


@compact
def _lead(
    given: Blocks,
    work: Work,
    spare: Floats,
    plan: Plan,
    out: Floats,
    path: Floats,
    rows: Floats,
    starts: Floats,
    ladders: Ints,
    order: Ints,
    noise: Floats,
) -> None:
    """The first descent and the restarts. The arguments after `out` are scratch."""
    box, size, points = plan.box, plan.box.shape[1], len(noise)
    nugget_is_free = box[0, size - 1] < box[1, size - 1]
    lengths_are_free = False
    for k in range(size - 1):
        lengths_are_free |= box[0, k] < box[1, k]

    best = out[:size]
    best_cost = np.inf
    variance = innovation = noise_share = 0.0
    for attempt in range(_AT_SHORTER_SCALES + 1 if plan.effort == RESTART else 1):
        # A descent begins at the best start if that costs less than `reach`. A ladder ends at a
        # rung that costs more than `hopeless`.
        reach = hopeless = np.inf
        count = 0
        if attempt == _AS_GIVEN:
            count = len(plan.starts)
        elif attempt == _AS_NOISE and nugget_is_free:
            count = restarts.as_noise(best, variance, innovation, plan.log_typical, starts)
            reach = best_cost + restarts.WITHIN_REACH
        elif attempt == _AS_SIGNAL:
            count = restarts.as_signal(points, noise_share, plan.log_typical, starts)
        elif (
            attempt == _AT_SHORTER_SCALES
            and lengths_are_free
            and noise_share >= restarts.TINY_NOISE
        ):
            count = restarts.at_shorter_scales(
                best, given.points, noise, plan.log_typical, plan.settings, starts, ladders, order
            )
            reach = best_cost + restarts.FAIR_RUNG * points
            hopeless = best_cost + restarts.HOPELESS_RUNG * points

        work.outcomes[work.board[BEST], COST] = np.nan
        ended_ladder = -1
        for row in range(count):
            ladder = ladders[row] if attempt == _AT_SHORTER_SCALES else 0
            if ladder != ended_ladder:
                start = plan.starts[row] if attempt == _AS_GIVEN else starts[row]
                cost = _consider(given, work, spare, box, start)
                ended_ladder = ladder if cost > hopeless else -1
                if attempt == _AS_GIVEN:
                    out[size + 1 + row] = cost
        if plan.effort != RATE and work.outcomes[work.board[BEST], COST] < reach:
            _descend(given, work, spare, box, path, rows)
        elif attempt != _AS_GIVEN:
            continue

        slot = work.board[BEST]
        if attempt == _AS_GIVEN or work.outcomes[slot, COST] < best_cost:
            best_cost, variance = work.outcomes[slot, COST], work.outcomes[slot, VARIANCE]
            for k in range(size):
                best[k] = work.parameters[slot, k]
            if plan.effort != RESTART or best_cost == np.inf:
                break
            noise_share = np.exp(best[size - 1]) * variance
            innovation = variance * _innovation(work.factors[slot])
            if noise_share >= restarts.TINY_NOISE:
                factors, whitened = work.factors[slot], work.whitened[slot]
                _supposed_noise(factors, whitened, given.terms, given.shares, spare, noise)
    out[size] = best_cost


@serial
def _search(first: int, last: int, given: Blocks, work: Work, plan: Plan, out: Floats) -> None:
    """An item is a thread of the team, and item 0 leads.

    `out` gets the best parameters, then their cost, and then the costs of the starts.
    """
    if first == last:
        return
    blocks, n, d = given.points.shape
    spare = scratch(n + 3 * d + 2 * LANES + work.vectors.shape[1])
    if first > 0:
        team.follow(given, work, spare)
        return
    size = plan.box.shape[1]
    path = np.empty((_MOST_STEPS, 2, size))
    rows = np.empty((size + 2 * d + 6, size))
    starts = np.empty(((d + 1) * restarts.MOST_RUNGS, size))
    ladders = np.empty(len(starts), np.int64)
    order = np.empty(blocks * n, np.int64)
    noise = np.empty(blocks * n)
    _lead(given, work, spare, plan, out, path, rows, starts, ladders, order, noise)
    team.dismiss(work)


def search(given: Blocks, plan: Plan, work: Work | None = None) -> Optimum:
    """The best end of a descent from the best start, and of any restarts that it calls for."""
    blocks, n, d = given.points.shape
    size = plan.box.shape[1]
    work = work or Work.of(given, size)
    out = np.empty(size + 1 + len(plan.starts))
    likelihoods = len(plan.starts) + _USUAL_LIKELIHOODS * (plan.effort != RATE)
    cost = likelihoods * blocks * n * n * (0.015 * n + 3 + 0.3 * d)
    threads = numba.get_num_threads() if blocks * n >= _TEAM_FROM else 1

    def abandon() -> None:
        """With NaN on its diagonal, this and every later factorisation fails at once."""
        given.shares.fill(np.nan)
        work.ridge.fill(np.nan)

    run_as_one(_search, threads, cost, abandon, given, work, plan, out)
    return Optimum(out[:size], float(out[size]), out[size + 1 :])
