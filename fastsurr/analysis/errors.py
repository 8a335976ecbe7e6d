"""Draws of a model's own error, and the intervals that they give for a statistic of its outputs.

A *design* has the shape (blocks, rows, d). The points of one row may be close to each other.
"""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.analysis.responses import Fitted, Response
from fastsurr.kernels.linalg.blas import one_thread
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.core.system import System
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.kriging.dense import DenseFit
from fastsurr.surrogates.kriging.fidelities import CoKriging
from fastsurr.surrogates.tabular.composite import Composite, exponential
from fastsurr.surrogates.validation import root_mean_square, units_of

_DRAWS = 200  # the end of a 95% interval is then right to a tenth
ERROR_ROWS = 1024  # of a design; with fewer, their own sampling error widens the intervals
_MOST_POINTS = 2**15  # of a design, with all its draws in memory
_JOINT_POINTS = 1200  # whose covariance is factorised at once
_INDUCING_POINTS = 256
_REMAINDER_POINTS = 256
_INTERPOLATED_UP_TO = 2000  # rows of data; the interpolation is another dense fit
_STAND_IN_ROWS = 800
_NEARLY_EXACT = 1e-3  # the noise of an inducing point, as a share of the least in the data


class ModelError:
    """It keeps what it needs of a model, so that drawing can wait until an interval is asked for.

    Parameters
    ----------
    response
        If it is not one of our models, there is no error.
    design, outputs
        Quasi-random points (blocks, replicates, rows, d), and the model's outputs there.
    keeps_all_rows
        `reach_of_chance` needs them. Otherwise only the first rows are kept.
    """

    def __init__(
        self,
        response: Response,
        design: Floats,
        outputs: Floats,
        rng: np.random.Generator,
        *,
        keeps_all_rows: bool = False,
    ) -> None:
        self._sources: list[_Source] = []
        if isinstance(response, Fitted):
            design = design.reshape(len(design), -1, design.shape[-1])
            outputs = outputs.reshape(len(design), -1, outputs.shape[-1])
            self._first_rows = min(design.shape[1], _rows_within(_MOST_POINTS, design), ERROR_ROWS)
            rows = design.shape[1] if keeps_all_rows else self._first_rows
            features = response.features(design[:, :rows].reshape(-1, design.shape[-1]))
            self._design = features.reshape(len(design), rows, -1)
            self._outputs = outputs[:, :rows].copy()
            self._sources = [_Source(response, k) for k in range(outputs.shape[-1])]
            self._seed = rng.integers(2**63)

    def reach(self, statistic: Callable[[Floats], Floats], level: float) -> Floats | float:
        """How far the true statistic may lie below and above the model's: (2, figures, k, ...).

        `statistic` maps outputs (blocks, rows, k) to (figures, k, ...).
        """
        if not self._sources:
            return 0.0
        rng = np.random.default_rng(self._seed)
        reaches = []
        for k in range(len(self._sources)):
            mean, draws = self._draw(k, np.arange(self._first_rows), rng)
            reaches.append(_reach_of(statistic(draws) - statistic(mean), level))
        return np.stack(reaches, axis=2)

    def reach_of_chance(self, lower: Floats, upper: Floats, level: float) -> Floats | float:
        """As `reach`, (2, k), for the chance that each output lies between its limits (k,).

        The first rows would miss a rare event. So the error is drawn at all the rows nearest to a
        limit and at ever fewer of the others, each of which counts for those that are skipped.
        """
        if not self._sources:
            return 0.0
        rng = np.random.default_rng(self._seed)
        n = self._outputs.shape[1]
        ranks = np.unique(np.geomspace(1, n, self._first_rows).round().astype(int))
        mixed = rng.permutation(len(ranks))  # any part of a design must stand for the whole
        weights = np.diff(ranks, prepend=0)[mixed] / n
        reaches = []
        for k, outputs in enumerate(self._outputs[0].T):
            distances = np.minimum(np.abs(outputs - lower[k]), np.abs(outputs - upper[k]))
            mean, draws = self._draw(k, np.argsort(distances)[ranks[mixed] - 1], rng)
            before, after = (weights @ ((y > lower[k]) & (y < upper[k])) for y in (mean, draws))
            reaches.append(_reach_of(after - before, level))
        return np.hstack(reaches)

    def _draw(self, output: int, rows: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The model's output (blocks, rows, 1), and draws of the true one (blocks, rows, draws)."""
        source = self._sources[output]
        with one_thread:
            errors = source.draw(self._design.take(rows, axis=1), rng)
        mean = self._outputs[:, rows[: errors.shape[1]], output, None]
        return mean, mean * exponential(errors) if source.is_logarithmic else mean + errors

    def undetectable_shares(self, level: float) -> Floats | float:
        """The share (k, 1) of the variance that an input may have, though the model drops it.

        A posterior takes such a choice for certain. But in n rows, a slope and a bend are lost in
        the model's errors up to a share of chi-squared(2) / n of their mean square.
        """
        if not self._sources:
            return 0.0
        shares = []
        for source, outputs in zip(self._sources, self._outputs[0].T):
            if source.is_logarithmic:
                outputs = np.log(outputs + 1e-300)
            errors = source.unseen_errors
            deviation = root_mean_square(outputs - outputs.mean())
            ratio = min(root_mean_square(errors), deviation) / deviation if deviation else 0.0
            shares.append([-2 * math.log(1 - level) * ratio**2 / len(errors)])
        return np.array(shares)


def _reach_of(shifts: Floats, level: float) -> Floats:
    """Below and above (2, figures, ...), from a statistic's shifts (figures, draws, ...)."""
    lower, upper = np.quantile(shifts, [(1 - level) / 2, (1 + level) / 2], axis=1)
    return np.maximum([-lower, upper], 0)


def interval(estimate: Floats, sampling_error: Floats, model_reach: Floats | float) -> Floats:
    """The two ends. The errors are independent, so they add in squares."""
    below, above = np.hypot(sampling_error, np.broadcast_to(model_reach, (2, *estimate.shape)))
    return np.array([estimate - below, estimate + above])


class _Source:
    """The error of one output."""

    def __init__(self, response: Fitted, output: int) -> None:
        model: Any = response.model
        validation = vars(model).get("validation_")
        self._validated = None
        self.is_logarithmic = isinstance(model, Composite) and model.parts_[output].is_logarithmic
        if validation is not None:
            pair = np.reshape(
                [validation.values, validation.predictions], (2, len(validation.values), -1)
            )[..., output]
            self._validated = np.subtract(*(np.log(pair) if self.is_logarithmic else pair))
        if isinstance(model, Composite):
            model, output = model.models_[output], 0
        self._model = copy.copy(model)  # the user may update theirs
        self._output = output

    @property
    def unseen_errors(self) -> Floats:
        """Of the rows, each from a fit without it; their own spread if there is no such fit."""
        if self._validated is not None:
            return self._validated
        data = self._model.data_
        predictions = data.values.mean(axis=0)
        if isinstance(self._model, Kriging) and units_of(data).any():
            predictions = self._model.loo_predict()
        return (data.values - predictions).reshape(len(data.values), -1)[:, self._output]

    def draw(self, design: Floats, rng: np.random.Generator) -> Floats:
        """(blocks, rows, draws), for as many of the first rows as can be afforded."""
        model = self._model
        if isinstance(model, Kriging):
            return _draw_kriging(model, self._output, design, rng)
        if isinstance(model, CoKriging):
            top = model._tops[self._output]  # noqa: SLF001 (it has no public covariance)
            return _draw_jointly(top.covariance, design, _JOINT_POINTS, rng)
        return self._draw_stand_in(design, rng)

    def _draw_stand_in(self, design: Floats, rng: np.random.Generator) -> Floats:
        """Without a posterior: Kriging's error on the same data, at the model's validated size."""
        data = self._model.data_.output(self._output)
        data = Data(data.points, data.values).take(
            rng.permutation(len(data.points))[:_STAND_IN_ROWS]
        )
        stand_in = Kriging("matern52").fitted_to(data)
        errors = _draw_kriging(stand_in, 0, design, rng)
        if not units_of(data).any():
            return errors
        own = root_mean_square(stand_in.loo_predict() - data.values)
        return errors * (root_mean_square(self.unseen_errors) / own if own > 0 else 0.0)


def _draw_kriging(model: Kriging, output: int, design: Floats, rng: np.random.Generator) -> Floats:
    scaling = model.solution_.scaling
    is_shared = len(model.posteriors) == 1
    fit = model.posteriors[0 if is_shared else output]
    if isinstance(fit, DenseFit) and len(fit.observed.points) <= _INTERPOLATED_UP_TO:
        shares = _draw_by_interpolation(fit.system, scaling.inputs(design), rng)
    else:
        shares = _draw_jointly(lambda X: fit.covariance(scaling, X), design, _JOINT_POINTS, rng)
    # The process variance is an estimate too, which makes the posterior Student's.
    freedom = max(fit.freedom, 1)
    variances = fit.process_variance[output if is_shared else 0] * freedom
    return shares * np.sqrt(variances / rng.chisquare(freedom, _DRAWS)) * scaling.spread[output]


def _draw_by_interpolation(system: System, design: Floats, rng: np.random.Generator) -> Floats:
    """Draw the error at inducing points, and carry it to the others by Kriging.

    What the inducing points leave open varies quickly. So it is drawn for a few rows only, and
    repeated with random signs for the others.
    """
    inducing = np.unique(design[0, -_INDUCING_POINTS:], axis=0)
    at_inducing = _draw_jointly(system.covariance, inducing[None], None, rng)[0]
    n = len(system.points)
    noise = np.broadcast_to(system.smoothing + system.jitter, n)
    joined = System(
        kind=system.kind,
        shape=system.shape,
        stretch=system.stretch,
        terms=system.terms,
        smoothing=np.concatenate([noise, np.full(len(inducing), noise.min() * _NEARLY_EXACT)]),
        points=np.vstack([system.points, inducing]),
        values=np.vstack([np.zeros((n, _DRAWS)), at_inducing]),
    )
    blocks, rows, d = design.shape
    errors = joined.expansion()(design.reshape(-1, d)).reshape(blocks, rows, _DRAWS)
    remainder = _draw_jointly(joined.covariance, design, _REMAINDER_POINTS, rng)
    signs = rng.choice([-1.0, 1.0], (rows, _DRAWS))
    errors += signs * remainder[:, np.arange(rows) % remainder.shape[1]]
    return errors


def _draw_jointly(
    covariance: Callable[[Floats], Floats],
    design: Floats,
    most_points: int | None,
    rng: np.random.Generator,
) -> Floats:
    """Exact draws (blocks, rows, draws) at the first rows. Equal points get equal errors."""
    if most_points is not None:
        design = design[:, : _rows_within(most_points, design)]
    points, places = np.unique(design.reshape(-1, design.shape[-1]), axis=0, return_inverse=True)
    variances, axes = np.linalg.eigh(covariance(points))  # often singular, so not Cholesky
    root = axes * np.sqrt(np.maximum(variances, 0))
    draws = root @ rng.standard_normal((len(points), _DRAWS))
    return draws[places.reshape(design.shape[:2])]


def _rows_within(points: int, design: Floats) -> int:
    """A power of 2, for which Sobol points are balanced; and enough for a variance."""
    return 2 ** (max(points // len(design), 8).bit_length() - 1)
