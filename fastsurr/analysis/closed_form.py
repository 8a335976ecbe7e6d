"""Sobol's indices of a Kriging mean whose correlation is a product over the inputs.

The mean is a constant plus sum_j w_j prod_k r_kj(x_k), so its variances are quadratic forms in w
whose matrices are products of integrals along one input each.
"""

from typing import NamedTuple

import numpy as np

from fastsurr._typing import Flags, Floats
from fastsurr.analysis.inputs import Marginal
from fastsurr.analysis.responses import Fitted, Response
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.kernels.models import basis
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.space import Choice, Integer, Space
from fastsurr.surrogates.core.expansion import Expansion
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.tabular.composite import Composite

_PANELS = 32  # of the quadrature; none may be wider than a length scale
_NODES = 4  # in a panel
_MOST_LEVELS = 256  # of an integer
_MOST_ENTRIES = 2**23  # of the matrices of all inputs; beyond this, sampling is as fast
# The weights of a nearly singular fit are huge and cancel. This is the share of the variance that
# their rounding may reach.
_ROUNDING_ALLOWED = 1e-5


class _Rule(NamedTuple):
    nodes: Floats
    chances: Floats
    has_panels: bool = False  # otherwise the nodes are all that the input can be


def exact_indices(response: Response) -> Floats | None:
    """(orders, k, d); None if they must be sampled."""
    if not isinstance(response, Fitted):
        return None
    model = response.model
    if isinstance(model, Composite) and any(part.is_logarithmic for part in model.parts_):
        return None
    rules = [rule for each in response.inputs.marginals if (rule := _quadrature(each))]
    if len(rules) < len(response.names):
        return None
    found = []
    for part in model.models_ if isinstance(model, Composite) else [model]:
        if not isinstance(part, Kriging) or part.trend != "constant":
            return None
        lines = [part.solution_.scaling.inputs(line) for line in _lines(response, rules)]
        for fit in part.posteriors:
            if not isinstance(fit, DenseFit):
                return None
            with one_thread:
                indices = _indices(fit.system.expansion(), lines, rules)
            if indices is None:
                return None
            found += indices
    return np.stack(found, axis=1)


def _quadrature(marginal: Marginal) -> _Rule | None:
    """None for a distribution, whose tails and steps are unknown."""
    variable = marginal.variable
    if marginal.quantile is not None:
        return None
    if isinstance(variable, Choice | Integer) or variable.step:
        count = int(Space({"input": variable}).size)
        if count > _MOST_LEVELS or getattr(variable, "log", False):
            return None
        return _Rule(marginal.values((np.arange(count) + 0.5) / count), np.full(count, 1 / count))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    chances = (np.arange(_PANELS)[:, None] + (nodes + 1) / 2) / _PANELS
    return _Rule(marginal.values(chances.ravel()), np.tile(weights / (2 * _PANELS), _PANELS), True)


def _lines(response: Fitted, rules: list[_Rule]) -> list[Floats]:
    """For each input, the model's features at its nodes, with the others at their first."""
    corner = np.array([rule.nodes[0] for rule in rules])
    lines = []
    for k, (nodes, *_) in enumerate(rules):
        values = np.tile(corner, (len(nodes), 1))
        values[:, k] = nodes
        lines.append(response.features(values))
    return lines


def _indices(mean: Expansion, lines: list[Floats], rules: list[_Rule]) -> list[Floats] | None:
    """(orders, d) for each output of `mean`."""
    is_product = mean.kind == basis.GAUSSIAN or mean.kind >= basis.EXPONENTIAL
    if not is_product or len(lines) * len(mean.centres) ** 2 > _MOST_ENTRIES:
        return None
    lines = [line * mean.stretch for line in lines]
    if any(rule.has_panels and _is_too_coarse(line) for line, rule in zip(lines, rules)):
        return None
    moves = np.array([np.ptp(line, axis=0) > 0 for line in lines])
    factors = [_factor(mean, line, features) for line, features in zip(lines, moves)]
    (fixed,) = _factor(mean, lines[0][:1], moves.sum(axis=0) == 0)
    chances = [rule.chances for rule in rules]
    found = []
    for weights in mean.weights.T * fixed:
        first, total, whole = _variances(weights, factors, chances)
        if not np.finfo(float).eps * (weights @ weights) < _ROUNDING_ALLOWED * whole:
            return None
        found.append(np.array([first, total]) / whole)
    return found


def _is_too_coarse(line: Floats) -> bool:
    """Whether a panel is wider than a length scale."""
    return bool(np.abs(line[_NODES:] - line[:-_NODES]).max() > 1)


def _factor(mean: Expansion, points: Floats, features: Flags) -> Floats:
    """The correlations (points, centres) along these features alone."""
    if not features.any():
        return np.ones((len(points), len(mean.centres)))
    return cross_matrix(
        mean.kind, mean.shape, points[:, features].copy(), mean.centres[:, features].copy()
    )


def _variances(
    weights: Floats, factors: list[Floats], chances: list[Floats]
) -> tuple[Floats, Floats, float]:
    """The first-order and the total variances (d,), and the whole."""
    d = len(factors)
    means = np.array([chance @ factor for factor, chance in zip(factors, chances)])
    roots = [np.sqrt(chances[k])[:, None] * (factors[k] - means[k]) for k in range(d)]
    covariances = [root.T @ root for root in roots]
    squares = [covariance + np.outer(mean, mean) for covariance, mean in zip(covariances, means)]
    after = [np.ones_like(squares[0])]  # at k, the product of the squares of the later inputs
    for square in squares[:0:-1]:
        after.insert(0, after[0] * square)

    first, total = np.empty((2, d))
    whole = 0.0
    before = np.ones_like(squares[0])
    for k in range(d):
        later_averaged = weights * means[k + 1 :].prod(axis=0)
        first[k] = np.square(roots[k] @ (later_averaged * means[:k].prod(axis=0))).sum()
        form = before * covariances[k]
        total[k] = weights @ (form * after[k]) @ weights
        whole += later_averaged @ form @ later_averaged  # what input k adds to the earlier ones
        before *= squares[k]
    return first, total, whole
