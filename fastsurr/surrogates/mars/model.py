"""Multivariate adaptive regression splines (Friedman 1991)."""

import math
from typing import Any, NamedTuple

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core.fitting import Fit, Learned
from fastsurr.surrogates.mars.backward import Probes, prune, prune_within_bounds, term_table
from fastsurr.surrogates.mars.forward import Factor, Growth
from fastsurr.surrogates.polynomial import LeastSquares

_TERM_LIMITS = (21, 101)  # of the default; the cost of the forward pass grows as its cube


class Term(NamedTuple):
    """A factor (input, knot, side) is max(0, side * (x - knot)), or x - knot for side 0."""

    coefficient: float
    factors: tuple[Factor, ...]


def usual_terms(n: int, d: int) -> int:
    """Room for a pair of hinges on each input, and more as the data allow."""
    least, most = _TERM_LIMITS
    return min(most, max(least, 2 * d + n // 20, n // 8))


class MARS(Surrogate):
    """A sum of products of hinge functions, grown greedily and pruned by cross-validation.

    Parameters
    ----------
    max_terms
        The size at which the forward pass stops. None chooses it from the size of the data.
    max_degree
        The most factors in a term; 1 gives an additive model.
    penalty
        The cost of a knot in the generalised cross-validation, in parameters.
    bounded
        Drop terms that throw the model far outside the range of the values, between the points or
        in the corners of their box; and level off outside that box, unless a term is a gentle line.
        False is Friedman's algorithm as it stands.

    Attributes
    ----------
    terms_
        The model in the data's units, but for the levelling off; a list for each output, if there
        are several. A term is a coefficient times factors (input's number, knot, side), each of
        which is max(0, side * (x - knot)), or x - knot for side 0.

    Examples
    --------
    >>> X = np.linspace(-1, 1, 41)[:, None]
    >>> fs.MARS().fit(X, np.abs(X[:, 0])).predict([[-0.5], [0.8]]).round(2)
    array([0.5, 0.8])
    """

    def __init__(
        self,
        *,
        max_terms: int | None = None,
        max_degree: int = 3,
        penalty: float = 3.0,
        bounded: bool = True,
    ) -> None:
        self.max_terms = max_terms
        self.max_degree = max_degree
        self.penalty = penalty
        self.bounded = bounded

    @property
    def terms_(self) -> list[Any]:
        outputs = [self._terms_of(fit, output) for output, fit in enumerate(self.solution_.fits)]
        return outputs[0] if self.y_train_.ndim == 1 else outputs

    def _terms_of(self, fit: Fit, output: int) -> list[Term]:
        shift, scale, means, spreads = self.solution_.scaling
        coefficients = spreads[output] * fit.parts()[0].coefficients[:, 0]
        terms = []
        for factors, coefficient in zip(fit.learned["terms"], coefficients):
            coefficient *= math.prod(scale[k] for k, _, _ in factors)
            if not factors:
                coefficient += means[output]
            unscaled = [(k, float(shift[k] + knot / scale[k]), side) for k, knot, side in factors]
            terms.append(Term(float(coefficient), tuple(unscaled)))
        return terms

    def _limit(self, n: int, d: int) -> int:
        return min(n, usual_terms(n, d) if self.max_terms is None else int(self.max_terms))

    def _check(self, n: int, d: int) -> None:
        if self.max_terms is not None:
            checks.whole("max_terms", self.max_terms, 1, 1000)
        checks.whole("max_degree", self.max_degree, 1)
        checks.real("penalty", self.penalty, 0)
        checks.one_of("bounded", self.bounded, [True, False])
        columns = 6 * self._limit(n, d) + 2 * d  # the terms, their basis and its decomposition
        checks.fits_in_memory(f"MARS on {n:,} points", 8.0 * n * columns, "lower max_terms")

    def _solve(self, points: Floats, values: Floats, learned: Learned) -> LeastSquares:
        table = term_table(learned["terms"], learned.get("reach", ()))
        return LeastSquares(table, points, values, learned)

    def _learn(
        self, points: Floats, values: Floats, scale: Floats, start: Learned | None
    ) -> Learned:
        growth = Growth(points, values[:, 0], self._limit(*points.shape), int(self.max_degree))
        while growth.grow():
            pass
        regression = growth.regression()
        if not self.bounded:
            return {"terms": [growth.terms[place] for place in prune(regression, self.penalty)]}
        probes = Probes(growth.terms, points, values[:, 0])
        places, reach = prune_within_bounds(regression, self.penalty, probes)
        return {"terms": [growth.terms[place] for place in places], "reach": reach}
