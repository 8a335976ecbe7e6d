"""The one form that every fitted model takes, and its translation for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats
from fastsurr.kernels.assembly import cross_matrix
from fastsurr.kernels.surface import Surface
from fastsurr.kernels.terms import constant_terms, term_matrix

_BLOCK = 2**19  # entries of the basis matrix held at once: 4 MB, which stays in the cache
_LEAST_ROWS = 16  # of a block: one tile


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

    def __call__(self, points: Floats) -> Floats:
        """All outputs (m, k) from one basis matrix: for many, faster than a surface for each."""
        out = np.empty((len(points), self.outputs))
        step = max(_LEAST_ROWS, _BLOCK // (len(self.centres) + len(self.terms)))
        for first in range(0, len(points), step):
            rows = slice(first, first + step)
            out[rows] = term_matrix(self.terms, points[rows]) @ self.coefficients
            if len(self.centres):
                stretched = points[rows] * self.stretch
                out[rows] += (
                    cross_matrix(self.kind, self.shape, stretched, self.centres) @ self.weights
                )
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
        centres=np.concatenate([part.centres for part in parts]),
        weights=np.concatenate([spread * part.weights[:, column] for part in parts]),
        terms=terms,
        coefficients=np.concatenate([[mean], *coefficients]),
    )
