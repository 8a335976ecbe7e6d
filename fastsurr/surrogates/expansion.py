"""The one form that every fitted model takes, and its translation for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..kernels.assembly import cross_matrix
from ..kernels.runtime import Floats
from ..kernels.surface import Surface
from ..kernels.terms import constant_terms, term_matrix

_BLOCK = 2**19  # entries of the basis matrix held at once


class Scaling(NamedTuple):
    """Inputs to a unit range around 0 (constant ones to 0); outputs to mean 0 and deviation 1."""

    shift: Floats
    scale: Floats
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, points: Floats, values: Floats) -> Self:
        low, high = points.min(axis=0), points.max(axis=0)
        varies = high - low > 4e-16 * np.abs(high)  # a range of rounding errors is no range
        scale = varies / np.where(varies, high - low, 1.0)
        size = np.abs(values).max(axis=0)
        size[size == 0] = 1
        unit = values / size  # squares of the values themselves may overflow
        spread = unit.std(axis=0)
        return cls(low / 2 + high / 2, scale, unit.mean(axis=0) * size, np.where(spread > 0, spread, 1.0) * size)

    def inputs(self, points: Floats) -> Floats:
        return (points - self.shift) * self.scale

    def outputs(self, values: Floats) -> Floats:
        return (values - self.mean) / self.spread


class Expansion(NamedTuple):
    """sum_j weights_j basis(z * stretch - centres_j) + sum_t coefficients_t terms_t(z), for k outputs."""

    kind: int
    shape: float
    stretch: Floats  # (d,)
    centres: Floats  # (n, d)
    weights: Floats  # (n, k)
    terms: Floats  # (t, factors, 3)
    coefficients: Floats  # (t, k)

    @classmethod
    def of_terms(cls, d: int, terms: Floats, coefficients: Floats) -> Self:
        return cls(0, 0.0, np.ones(d), np.empty((0, d)), np.empty((0, coefficients.shape[1])), terms, coefficients)

    def times(self, factor: float) -> Self:
        return self._replace(weights=self.weights * factor, coefficients=self.coefficients * factor)

    def __call__(self, points: Floats) -> Floats:
        """All outputs (m, k) from one matrix of basis functions: faster than a surface each when there are many."""
        out = np.empty((len(points), self.weights.shape[1]))
        step = max(16, _BLOCK // (len(self.centres) + len(self.terms)))
        for first in range(0, len(points), step):
            block = points[first : first + step]
            out[first : first + step] = term_matrix(self.terms, block) @ self.coefficients
            if len(self.centres):
                basis = cross_matrix(self.kind, self.shape, block * self.stretch, self.centres)
                out[first : first + step] += basis @ self.weights
        return out


def compose(
    parts: Sequence[Expansion], column: int, shift: Floats, scale: Floats, mean: float, spread: float
) -> Surface:
    """x -> mean + spread * (output `column` of the sum of `parts`, at (x - shift) * scale)."""
    term_ends = np.cumsum([len(part.terms) for part in parts]) + 1
    terms = constant_terms(term_ends[-1], max(part.terms.shape[1] for part in parts))
    for part, end in zip(parts, term_ends):
        terms[end - len(part.terms) : end, : part.terms.shape[1]] = part.terms
    centre_ends = np.cumsum([len(part.centres) for part in parts])
    return Surface(
        frames=np.array([(shift, scale, part.stretch) for part in parts]),
        layout=np.array([(part.kind, c, t) for part, c, t in zip(parts, centre_ends, term_ends)], np.int64),
        shapes=np.array([part.shape for part in parts], float),
        centres=np.concatenate([part.centres for part in parts]),
        weights=np.concatenate([spread * part.weights[:, column] for part in parts]),
        terms=terms,
        coefficients=np.concatenate([[mean], *(spread * part.coefficients[:, column] for part in parts)]),
    )
