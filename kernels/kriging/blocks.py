"""The arrays of one search of Kriging's likelihood: what is given, and what the threads share.

The likelihood is that of independent *blocks* of n points each. A dense model is one block. The
trend and the process variance are profiled out. What is left are the *parameters*: the logarithms
of the stretch (1 / length scale) of each input, and last that of the nugget. Vectors of n entries
are rows, padded with zeros to whole tiles.
"""

import functools
from typing import NamedTuple, Self

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.simd import LANES, MOST_LANES

_PROBES_PER_PARAMETER = 3  # their noise then costs under 1/6 in log-likelihood
# The entries of `Work.board`. Those that threads spin on have a cache line each.
BEST, PHASE, SLOT, FIRST_TICKET = range(4)
TICKETS, POSTED, FINISHED, ROWS_DONE = 8, 16, 24, 32  # the last has an entry for each block
COST, VARIANCE = range(2)  # the columns of `Work.outcomes`; further outputs' variances follow


class Blocks(NamedTuple):
    """The covariance of a block is variance * (R + diag(floor + nugget * shares)).

    Several outputs count as one, by their mean cost.
    """

    kind: int  # of `basis`
    shape: float
    points: Floats  # (blocks, n, d)
    shares: Floats  # (blocks, n)
    data: Floats  # (blocks, t + k, padded): the independent terms of the trend, and the outputs
    terms: int  # t
    floor: float
    known_noise: float  # if above 0, the variance is this over the nugget, and is not profiled out
    scatter: float  # the sum of squares of repeats about their means
    freedom: float  # its degrees of freedom
    has_one_variance: bool  # for all the outputs
    # Usually empty. For KPLS it is (d, components), the parameters belong to the components, and
    # stretch^shape = loadings @ exp(shape * parameters).
    loadings: Floats


class Work(NamedTuple):
    """There are two *slots*: one has the best trial of a descent, and the other takes the next."""

    parameters: Floats  # (2, size)
    outcomes: Floats  # (2, 1 + k)
    stretched: Floats  # (2, blocks, n, d)
    factors: Floats  # (2, blocks, n, n): L for K = L L', of which only the lower triangle is set
    whitened: Floats  # (2, blocks, t + k, padded): an orthonormal basis of L^-1 trend; residuals
    ridge: Floats  # (blocks, n)
    sums: Floats  # (blocks, 1 + k): half the logarithm of the determinant; the residuals' squares
    probes: Floats  # (v - k, padded); see `likelihood_slopes`
    vectors: Floats  # (blocks, v, padded)
    products: Floats  # (blocks, d + 2, padded)
    contractions: Floats  # (blocks * tiles, d + 1)
    inner: Floats  # (blocks, d + 2, d + 2)
    slopes: Floats  # (d + 2, d + 2): the information, with the gradient in the last row
    board: Ints

    @classmethod
    def of(cls, given: Blocks, size: int) -> Self:
        blocks, n, d = given.points.shape
        _, rows, width = given.data.shape
        outputs = rows - given.terms
        needed = outputs + _PROBES_PER_PARAMETER * (d + 1)
        vectors = MOST_LANES * max(2, -(-needed // MOST_LANES))
        return cls(
            np.empty((2, size)),
            np.empty((2, 1 + outputs)),
            np.empty((2, blocks, n, d)),
            np.empty((2, blocks, n, n)),
            np.empty((2, blocks, rows, width)),
            np.empty((blocks, n)),
            np.empty((blocks, 1 + outputs)),
            _probes(vectors - outputs, n),
            np.empty((blocks, vectors, width)),
            np.zeros((blocks, d + 2, width)),
            np.empty((blocks * width // LANES, d + 1)),
            np.empty((blocks, d + 2, d + 2)),
            np.empty((d + 2, d + 2)),
            np.zeros(ROWS_DONE + blocks, np.int64),
        )


def padded(rows: Floats) -> Floats:
    """With zeros along the last axis, to whole tiles."""
    *others, n = rows.shape
    out = np.zeros((*others, -(-n // LANES) * LANES))
    out[..., :n] = rows
    return out


@functools.lru_cache(maxsize=32)
def _probes(count: int, n: int) -> Floats:
    """Z' (count, padded): each point is +1 or -1 in one probe. Shared: do not change it."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], n)
    return padded(signs * (np.arange(n) % count == np.arange(count)[:, None]))
