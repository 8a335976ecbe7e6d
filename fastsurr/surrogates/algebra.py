"""Dense linear algebra straight on LAPACK: SciPy's checks would be most of a small fit's time."""

import numpy as np
from scipy.linalg import lapack

from fastsurr._typing import Floats

_DEPENDENT = 1e-10  # a singular value below this share of the largest is rounding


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


def add_to_diagonal(matrix: Floats, amounts: float | Floats) -> None:
    matrix.flat[:: len(matrix) + 1] += amounts
