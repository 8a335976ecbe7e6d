"""The models that `fastsurr.fit` tries on one output, each with its errors on rows left out.

These errors only choose. The error that is reported comes from rows that the choice never saw.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core import folds
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.fitting import Fit, Learned
from fastsurr.surrogates.core.scaling import Scaling, varying_inputs
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.estimation import Estimate
from fastsurr.surrogates.mars.model import MARS, usual_terms
from fastsurr.surrogates.mixture import selection
from fastsurr.surrogates.polynomial import Polynomial
from fastsurr.surrogates.rbf import RBF

_SMOOTHINGS = (0.0, 1e-3, 1e-2, 0.1, 1.0, 10.0)  # of a cubic RBF, from none to nearly a plane
_USUAL_SMOOTHING = 2  # its place in that list
_ROWS_PER_TERM = 1.5  # with fewer, a polynomial's validation is mostly luck
_MOST_TERMS = 300  # beyond this a polynomial costs as much as Kriging
# Each step of MARS tries every term with every input. 1,000 rows get their usual terms up to
# 16 inputs. A wider table, where MARS wins by using few of them, gets fewer.
_MARS_PAIRS = 2000
_FEWEST_MARS_TERMS = 21  # ten pairs of hinges and the constant
_MARS_FOLDS = 4  # each is a fit, and on a small table these take nearly half of the time


class Candidate(NamedTuple):
    model: Surrogate  # not fitted
    learned: Learned
    errors: Floats  # (n,), in the units of the scaled values
    is_given_up: bool = False  # before it was fitted to all the rows

    @property
    def square_error(self) -> float:
        """The mean; infinite if some row could not be left out."""
        mean = float(np.mean(np.square(self.errors)))
        return mean if math.isfinite(mean) else math.inf


class Trials:
    """One output of a table, scaled and split for trying candidates."""

    def __init__(self, data: Data) -> None:
        self.scaling = Scaling.of(data.points, data.columns)
        self.data = self.scaling.data(data._replace(groups=None))
        self._groups = data.groups

    @functools.cached_property
    def units(self) -> Ints:
        return folds.inseparable(self.data.points, self._groups)

    @functools.cached_property
    def unit_rows(self) -> list[Ints]:
        return folds.rows_of_units(self.units)

    def errors(self, fit: Fit) -> Floats:
        """Of each unit from all the others, in closed form, with the hyperparameters held."""
        rows_are_units = len(self.unit_rows) == len(self.units)
        return (fit.loo_errors() if rows_are_units else fit.fold_errors(self.unit_rows))[:, 0]

    def held(self, model: Surrogate) -> Candidate:
        learned = model.learner.learn(self.data, self.scaling.scale)
        return Candidate(model, learned, self.errors(model.learner.solve(self.data, learned)))

    def estimates(self, model: Kriging, start: Learned | None = None) -> list[Estimate]:
        return model.estimates(self.data, self.scaling.scale, start)

    @property
    def optimism(self) -> float:
        """The factor by which Kriging's errors fall short, as its hyperparameters saw every row.

        It is Akaike's: a square error rises by 2 / n for each parameter.
        """
        parameters = varying_inputs(self.data.points) + 1
        return math.sqrt(1 + 2 * parameters / self.setting_count)

    @functools.cached_property
    def setting_count(self) -> int:
        return int(folds.inseparable(self.data.points, None).max()) + 1

    def kriging(self, learned: Learned) -> Candidate:
        model = Kriging(learned["correlation"])
        errors = self.errors(model.learner.solve(self.data, learned))
        return Candidate(model, learned, self.optimism * errors)

    def polynomials(self) -> list[Candidate]:
        d = self.data.points.shape[1]
        most = min(_MOST_TERMS, self.setting_count / _ROWS_PER_TERM)
        degrees = [degree for degree in (1, 2, 3) if math.comb(d + degree, d) <= most]
        return [self.held(Polynomial(degree)) for degree in degrees]

    def rbf(self) -> Candidate:
        """Walk along the smoothings, either way, while the error falls."""
        start = self.held(RBF(smoothing=_SMOOTHINGS[_USUAL_SMOOTHING]))
        best = start
        for way in (_SMOOTHINGS[_USUAL_SMOOTHING + 1 :], _SMOOTHINGS[_USUAL_SMOOTHING - 1 :: -1]):
            for smoothing in way:
                neighbour = self.held(RBF(smoothing=smoothing))
                if neighbour.square_error >= best.square_error:
                    break
                best = neighbour
            if best is not start:
                break
        return best

    def mars(self, leader: Candidate) -> Candidate:
        """Refitted for each fold, since its knots follow the data too closely to be held.

        Once it is too far behind the `leader` to be mixed with it, its other errors stay NaN.
        """
        n, d = self.data.points.shape
        affordable = max(_FEWEST_MARS_TERMS, _MARS_PAIRS // d)
        model = MARS(max_terms=affordable if affordable < usual_terms(n, d) else None)
        scale = self.scaling.scale
        errors = np.full(len(self.units), np.nan)
        for rows in folds.split(self.units, np.random.default_rng(0), _MARS_FOLDS):
            errors[rows] = model.learner.honest_errors(self.data, scale, [rows])[rows, 0]
            is_scored = ~np.isnan(errors)
            allowed = selection.CLOSE * np.square(leader.errors[is_scored]).sum()
            allowed /= math.sqrt(is_scored.mean())  # early folds may be unlucky
            if np.square(errors[is_scored]).sum() > allowed:
                return Candidate(model, {}, errors, is_given_up=True)
        return Candidate(model, model.learner.learn(self.data, scale), errors)
