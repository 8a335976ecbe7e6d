"""The one form that every fitted model takes, and its translation for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels.linalg.blas import threads_for_product
from fastsurr.kernels.models import outputs
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.kernels.models.surface import Surface
from fastsurr.kernels.terms import constant_terms, term_matrix
from fastsurr.surrogates.core.algebra import add_product

_BLOCK = 2**19  # entries of the basis matrix held at once: 4 MB, which stays in the cache
_LEAST_ROWS = 64  # of a block; with fewer, BLAS spends its time packing the weights
_OUTPUTS_IN_KERNEL = 64  # beyond, the weights outgrow the cache, and BLAS is faster


class Expansion(NamedTuple):
    """sum_j weights_j basis(z * stretch - centres_j) + sum_t coefficients_t terms_t(z)."""

    kind: int  # of `kernels.basis`
    shape: float
    stretch: Floats  # (d,)
    centres: Floats  # (n, d), already stretched
    weights: Floats  # (n, outputs)
    terms: Floats  # (t, factors, 4)
    coefficients: Floats  # (t, outputs)

    @classmethod
    def of_terms(cls, d: int, terms: Floats, coefficients: Floats) -> Self:
        """Without basis functions."""
        no_weights = np.empty((0, coefficients.shape[1]))
        return cls(0, 0.0, np.ones(d), np.empty((0, d)), no_weights, terms, coefficients)

    @property
    def outputs(self) -> int:
        return self.weights.shape[1]

    def times(self, factor: float) -> Self:
        return self._replace(weights=self.weights * factor, coefficients=self.coefficients * factor)

    def __call__(
        self, points: Floats, shift: Floats | None = None, scale: Floats | None = None
    ) -> Floats:
        """All outputs (m, k) at z = (points - shift) * scale, from one pass over the basis."""
        frame = np.empty((3, len(self.stretch)))
        frame[0] = 0.0 if shift is None else shift
        frame[1] = 1.0 if scale is None else scale
        frame[2] = self.stretch
        if self.outputs > _OUTPUTS_IN_KERNEL:
            return self._by_products(points, frame)
        # Unpickling may have made the arrays read-only, and LAPACK gives them by columns.
        arrays = [checks.floats("model", array) for array in (*self[3:], points)]
        return outputs.predict(self.kind, self.shape, frame, *arrays)

    def _by_products(self, points: Floats, frame: Floats) -> Floats:
        shift, scale, stretch = frame
        n = len(self.centres)
        out = np.zeros((len(points), self.outputs))
        step = max(_LEAST_ROWS, _BLOCK // (n + len(self.terms)))
        with threads_for_product(len(points) * self.weights.size):
            for first in range(0, len(points), step):
                rows = slice(first, first + step)
                scaled = (points[rows] - shift) * scale
                add_product(term_matrix(self.terms, scaled), self.coefficients, out[rows])
                if n:
                    basis = cross_matrix(self.kind, self.shape, scaled * stretch, self.centres)
                    add_product(basis, self.weights, out[rows])
        return out


def compose(
    parts: Sequence[Expansion],
    column: int,
    shift: Floats,
    scale: Floats,
    mean: float,
    spread: float,
) -> Surface:
    """x -> mean + spread * (output `column` of the sum of `parts`, at (x - shift) * scale)."""
    term_ends = 1 + np.cumsum([len(part.terms) for part in parts])  # the first term carries `mean`
    terms = constant_terms(term_ends[-1], max(part.terms.shape[1] for part in parts))
    for part, end in zip(parts, term_ends):
        count, factors, _ = part.terms.shape
        terms[end - count : end, :factors] = part.terms
    centre_ends = np.cumsum([len(part.centres) for part in parts])
    kinds = [part.kind for part in parts]
    coefficients = [spread * part.coefficients[:, column] for part in parts]
    return Surface(
        frames=np.array([(shift, scale, part.stretch) for part in parts]),
        layout=np.array(list(zip(kinds, centre_ends, term_ends)), np.int64),
        shapes=np.array([part.shape for part in parts], float),
        centres=np.ascontiguousarray(np.concatenate([part.centres for part in parts])),
        weights=np.concatenate([spread * part.weights[:, column] for part in parts]),
        terms=terms,
        coefficients=np.concatenate([[mean], *coefficients]),
    )
