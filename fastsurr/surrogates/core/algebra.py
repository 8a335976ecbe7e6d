"""Dense linear algebra straight on LAPACK: SciPy's checks would be most of a small fit's time."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import blas, lapack

from fastsurr._typing import Floats, Ints

_DEPENDENT = 1e-10  # a singular value below this share of the largest is rounding
_SINGULAR_BLOCK = 1e-14  # likewise, for an eigenvalue


def solve_lower(factor: Floats, columns: Floats, transposed: bool = False) -> Floats:
    """factor^-1 columns, or factor'^-1 columns."""
    if columns.size == 0:
        return columns.copy()
    return lapack.dtrtrs(factor.T, columns, trans=not transposed)[0]


def solve_square(matrix: Floats, columns: Floats) -> Floats:
    """matrix^-1 columns."""
    return lapack.dgesv(matrix, columns)[2]


def orthonormal(columns: Floats) -> Floats:
    """The Q of independent columns."""
    reflectors, scales, _, _ = lapack.dgeqrf(columns)
    return lapack.dorgqr(reflectors, scales)[0]


def independent_terms(terms: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis (n, r) of the columns (n, t), and the least-norm map (t, r) back."""
    if terms.shape[1] == 0:
        return terms, np.empty((0, 0))
    left, singular, right, _ = lapack.dgesdd(terms, full_matrices=False)
    rank = int(np.count_nonzero(singular > _DEPENDENT * singular[0]))
    return left[:, :rank], right[:rank].T / singular[:rank]


def add_product(left: Floats, right: Floats, out: Floats) -> None:
    """out += left @ right, for a C-ordered `out`, with no temporary of its size."""
    if left.size and right.size:
        blas.dgemm(1.0, right.T, left.T, 1.0, out.T, overwrite_c=True)


def add_to_diagonal(matrix: Floats, amounts: float | Floats) -> None:
    matrix.flat[:: len(matrix) + 1] += amounts


def grams(stack: Floats) -> Floats:
    """A A' for each matrix A of a stack."""
    return stack @ stack.transpose(0, 2, 1)


def solve_blocks(
    blocks_at: Callable[[Ints], Floats], columns: Floats, folds: Sequence[Ints], least: float = 0.0
) -> Floats:
    """P[f, f]^-1 columns[f] for each fold f: the errors of a linear model that leaves it out.

    `blocks_at(rows)` gives the blocks (folds, size, size) of P for folds of one size, which are
    solved together. A block with an eigenvalue of `least` or less gives NaN.
    """
    solved = np.empty(columns.shape)
    for size in {len(fold) for fold in folds}:
        rows = np.array([fold for fold in folds if len(fold) == size])
        eigenvalues, axes = np.linalg.eigh(blocks_at(rows))
        is_rounding = eigenvalues <= least + _SINGULAR_BLOCK * eigenvalues[:, -1:]
        eigenvalues[is_rounding] = np.nan
        solved[rows] = axes @ (axes.transpose(0, 2, 1) @ columns[rows] / eigenvalues[:, :, None])
    return solved
