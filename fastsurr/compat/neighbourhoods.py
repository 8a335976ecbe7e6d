"""`RBFInterpolator` with `neighbors`: each query from the system of its own nearest points."""

import functools
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr._util import checks
from fastsurr.compat.interpolant import check_conditioning
from fastsurr.kernels.models import bordered
from fastsurr.kernels.numerics import tree

_AT_ONCE = 2**20  # numbers for a block of queries: 8 MB
_TIE = 1e-12  # squared distances within this share of each other may be ordered either way
_FEW_QUERIES = 16  # these are not worth sorting
_AGREEMENT = 1e-10  # of the two ways to one output; an ill-conditioned system misses it
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which scatters the bits of a product


class Neighbourhoods:
    """For `count` of the `points`, which are more than that."""

    def __init__(self, points: Floats, count: int) -> None:
        if not np.isfinite(points).all():
            raise ValueError("data must be finite, check for nan or inf values")
        self._points = points
        self._count = count

    def __getstate__(self) -> dict[str, Any]:
        return {"_points": self._points, "_count": self._count}

    @functools.cached_property
    def _tree(self) -> tree.Tree:
        return tree.build(checks.floats("y", self._points))

    @functools.cached_property
    def _scipys_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._points)

    def interpolate(self, data: bordered.Data, queries: Floats) -> Floats:
        """The values (m, outputs)."""
        if not np.isfinite(queries).all():
            raise ValueError("'x' must be finite, check for nan or inf values")
        outputs = data.values.shape[1]
        out = np.empty((len(queries), outputs))
        worst_error = 0.0
        worst_rows = np.empty(0, np.int64)
        step = _AT_ONCE // self._count + 1
        for first in range(0, len(queries), step):
            block = queries[first : first + step]
            rows = self._nearest_rows(block)
            order = _alike_together(rows)
            rows = rows[order]
            out[first : first + step][order], errors = _interpolate(data, rows, block[order])
            if errors.max() > worst_error:
                worst_error = errors.max()
                worst_rows = rows[errors.argmax()]
        check_conditioning(worst_error, data.points[worst_rows], data.terms)
        return out

    def _nearest_rows(self, queries: Floats) -> Ints:
        """(m, count), sorted, so that queries with the same neighbours have the same system."""
        rows, squares = tree.nearest(self._tree, queries, self._count + 1)
        rows = rows[:, :-1].copy()
        # On a grid the last neighbour is often one of several. Only SciPy knows which it takes.
        is_tied = squares[:, :-1].max(axis=1) >= (1 - _TIE) * squares[:, -1]
        if is_tied.any():
            _, found = self._scipys_tree.query(queries[is_tied], self._count)
            rows[is_tied] = found.reshape(-1, self._count)
        rows.sort()
        return rows


def _alike_together(rows: Ints) -> Ints | slice:
    """An order in which equal rows follow each other, so that the kernel solves them once."""
    if len(rows) <= _FEW_QUERIES:
        return slice(None)
    factors = np.cumprod(np.full(rows.shape[1], _MIXER, np.uint64))
    return np.argsort(np.einsum("ij,j->i", rows.view(np.uint64), factors))


def _interpolate(data: bordered.Data, rows: Ints, queries: Floats) -> tuple[Floats, Floats]:
    """As `bordered.interpolate`. Many outputs are mixed by the results for the unit vectors."""
    count = rows.shape[1]
    if data.values.shape[1] > 2 * count:
        from scipy.sparse import csr_array

        telling = np.abs(data.values[rows[0]]).max(axis=0).argmax()
        one_output = data._replace(values=data.values[:, [telling]].copy(), with_cardinals=True)
        found, errors = bordered.interpolate(one_output, rows, queries)
        starts = np.arange(0, rows.size + 1, count)
        shape = len(rows), len(data.points)
        mixed = csr_array((found[:, 1:].ravel(), rows.ravel(), starts), shape) @ data.values
        if np.abs(mixed[:, telling] - found[:, 0]).max() < _AGREEMENT * np.abs(found[:, 0]).max():
            return mixed, errors
    return bordered.interpolate(data, rows, queries)
