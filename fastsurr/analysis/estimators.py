"""Sobol's indices from samples, by the estimators (b) and (f) of Saltelli et al. (2010), table 2.

Outputs have the shape (d + 2, ..., rows, k) of a `crossed` design. The *moments* of such outputs
are (3, ..., k, d): each input's first-order variance, its total variance, and the output's.
"""

import numpy as np

from fastsurr._typing import Floats

_ROUNDING = 1e-13  # an output that varies by less than this share of its size is constant
_DEGREE = 8  # of the main effects that serve as a control variate; enough for two waves


def crossed(a: Floats, b: Floats) -> Floats:
    """(d + 2, ..., d): A, B, and for each input A with that column of B."""
    d = a.shape[-1]
    design = np.repeat(a[None], d + 2, axis=0)
    design[1] = b
    for k in range(d):
        design[2 + k, ..., k] = b[..., k]
    return design


def plain_indices(outputs: Floats) -> Floats:
    """(orders, k, d), from outputs (d + 2, rows, k)."""
    outputs = _centred(outputs)
    return _shares(_moments(outputs[0], outputs[1], outputs[2:] - outputs[0]))


def replicated_indices(outputs: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """The indices (orders, k, d), and those of each replicate (orders, replicates, k, d).

    `chances` (2, d, replicates, rows) are those of A and B. The estimators are also tried on a sum
    of Legendre polynomials of the chances that is close to the model. Its moments are known, so its
    errors are too, and they are most of the model's.
    """
    outputs = _centred(outputs)
    changes = outputs[2:] - outputs[0]
    effects = np.empty((2, *changes.shape))
    variances = np.empty((outputs.shape[-1], len(changes)))
    for k, change in enumerate(changes):
        basis = _legendre(chances[:, k])
        coefficients = np.tensordot(basis[:, 1] - basis[:, 0], change, 2) / (2 * basis[0, 0].size)
        effects[:, k] = np.tensordot(basis, coefficients, (0, 0))
        variances[:, k] = np.square(coefficients).sum(axis=0)
    whole = np.broadcast_to(variances.sum(axis=1, keepdims=True), variances.shape)
    known = np.array([variances, variances, whole])[:, None]
    at_a, at_b = effects.sum(axis=1)
    errors = _moments(at_a, at_b, effects[1] - effects[0]) - known
    moments = _moments(outputs[0], outputs[1], changes) - errors
    return _shares(moments.mean(axis=1)), _shares(moments)


def _legendre(chances: Floats) -> Floats:
    """(degrees, ...) from degree 1, each with a variance of 1."""
    table = np.moveaxis(np.polynomial.legendre.legvander(2 * chances - 1, _DEGREE), -1, 0)[1:]
    for degree, values in enumerate(table, 1):
        values *= np.sqrt(2 * degree + 1)
    return np.asarray(table, float)


def _centred(outputs: Floats) -> Floats:
    """And of size 1 before that, since squares may overflow."""
    samples = tuple(range(outputs.ndim - 1))
    outputs = outputs / (np.abs(outputs[:2]).max(axis=samples) + 1e-300)
    outputs -= outputs[:2].mean(axis=samples)
    return outputs


def _moments(at_a: Floats, at_b: Floats, changes: Floats) -> Floats:
    first = np.einsum("...rk,i...rk->...ki", at_b, changes)
    total = np.einsum("i...rk,i...rk->...ki", changes, changes) / 2
    whole = (np.square(at_a) + np.square(at_b)).sum(axis=-2)[..., None] / 2
    return np.array(np.broadcast_arrays(first, total, whole)) / at_a.shape[-2]


def _shares(moments: Floats) -> Floats:
    return moments[:2] / np.where(moments[2] > _ROUNDING**2, moments[2], np.inf)
