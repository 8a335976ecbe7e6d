"""Every kind of model, as one function from the inputs' values to its outputs."""

import abc
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsurr._typing import Floats, Workers
from fastsurr._util import checks
from fastsurr.analysis import coverage
from fastsurr.analysis.inputs import Inputs
from fastsurr.optimize.result import Result
from fastsurr.space import Space
from fastsurr.surrogates.core.estimator import require_fit
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.tabular.composite import Composite
from fastsurr.surrogates.tabular.description import warnings_about
from fastsurr.surrogates.validation import r_squared, units_of
from fastsurr.sweeps import Runs, sweep

_OFTEN_OUTSIDE = 0.01  # of the samples; the tails of a normal input may be out less often
_CHECKED_SAMPLES = 2048
_EXACT = 1 - 1e-12  # R squared; the coverage of such errors is a matter of rounding
# A validation is five more fits. Kriging whose leave-one-out R squared is so high would pass it.
_PLAINLY_GOOD = 0.9
_PLAINLY_ENOUGH = 10  # rows for each input, so that the hyperparameters cannot flatter it


class Response(abc.ABC):
    """`output_names` and `is_scalar` are known once it has been called."""

    output_names: Sequence[str] = ()
    is_scalar = True

    def __init__(self, inputs: Inputs, names: Sequence[Any] | None = None) -> None:
        self.inputs = inputs
        numbered = [f"x{k}" for k in range(len(inputs.marginals))]
        self.names = list(map(str, inputs.keys or names or numbered))

    @abc.abstractmethod
    def _outputs(self, values: Floats) -> Floats: ...

    def __call__(self, values: Floats) -> Floats:
        """(..., d) -> (..., outputs)."""
        rows = values.reshape(-1, values.shape[-1])
        outputs = self._outputs(rows)
        self.is_scalar = outputs.ndim == 1
        outputs = outputs.reshape(len(rows), -1)
        if not np.isfinite(outputs).all():
            failed = np.flatnonzero(~np.isfinite(outputs).all(axis=1))
            raise ValueError(
                f"model has no finite value at {len(failed):,} of {len(rows):,} points, such as "
                f"{dict(zip(self.names, self._table(rows[failed[:1]])[0].tolist()))}. "
                "Narrow the inputs, or analyse the runs of a sweep, which leaves failures out"
            )
        numbered = [f"y{k}" for k in range(outputs.shape[1])]
        self.output_names = list(self.output_names or (["y"] if self.is_scalar else numbered))
        return outputs.reshape(*values.shape[:-1], -1)

    def doubts(self, values: Floats) -> list[str]:
        """Reasons not to rely on the outputs at samples (m, d) of the inputs."""
        return []

    def share_beyond_data(self, values: Floats) -> float:
        """The share of the samples (m, d) outside the range of the data, by however little."""
        return 0.0

    def _table(self, values: Floats) -> np.ndarray:
        marginals = self.inputs.marginals
        if not any(each.options for each in marginals):
            return values
        return np.column_stack([each.cells(column) for each, column in zip(marginals, values.T)])


class Function(Response):
    def __init__(self, fun: Any, inputs: Inputs, vectorized: bool, workers: Workers) -> None:
        super().__init__(inputs)
        self._fun = fun
        self._vectorized = vectorized
        self._workers = workers

    def _outputs(self, values: Floats) -> Floats:
        variables = [each.holding(column) for each, column in zip(self.inputs.marginals, values.T)]
        bounds: Any = dict(zip(self.inputs.keys, variables)) if self.inputs.keys else variables
        runs = sweep(
            self._fun,
            bounds,
            design=Space(bounds).points(values),
            vectorized=self._vectorized,
            workers=self._workers,
            on_error="raise",
            progress=False,
        )
        self.output_names = runs.output_names
        return runs.Y


class Regressor(Response):
    """Anything with scikit-learn's `predict`."""

    def __init__(self, model: Any, inputs: Inputs) -> None:
        self._columns = list(getattr(model, "feature_names_in_", ()))
        count = getattr(model, "n_features_in_", len(inputs.marginals))
        self._places = inputs.places_of(self._columns, count)
        self._model = model
        super().__init__(inputs, self._columns)

    def _outputs(self, values: Floats) -> Floats:
        table: Any = self._table(values)[:, self._places]
        if self._columns:
            import pandas as pd

            table = pd.DataFrame(table, columns=self._columns).infer_objects()
        return checks.floats("A prediction", self._model.predict(table))


class Fitted(Response):
    """One of our models. `runs` are those that it was fitted to, if they are known."""

    def __init__(self, model: Model, inputs: Inputs, runs: Runs | None = None) -> None:
        require_fit(model)
        names = list(getattr(model, "feature_names_in_", ()))
        self._places = inputs.places_of(names, model.n_features_in_)
        super().__init__(inputs, names)
        self.model = model
        self.output_names = model.output_names
        self._runs = runs

    def features(self, values: Floats) -> Floats:
        """(m, d) -> what the model, or each part of a composite, takes."""
        codes = self._codes(values)
        return self.model.columns_.inputs(codes) if isinstance(self.model, Composite) else codes

    def _outputs(self, values: Floats) -> Floats:
        features = self.features(values)
        if not isinstance(self.model, Composite):
            return self.model.predict(features)
        outputs = np.column_stack([part.predict(features) for part in self.model.parts_])
        return outputs.reshape(-1, *self.model.y_train_.shape[1:])

    def _codes(self, values: Floats) -> Floats:
        codes = values[:, self._places]
        for k, place in enumerate(self._places):
            if self.model.categories_[k] or self.inputs.marginals[place].options:
                codes[:, k] = self._recoded(k, codes[:, k])
        return codes

    def _recoded(self, column: int, values: Floats) -> Floats:
        """From the places of the user's options to those of the model's, or to numbers."""
        place = self._places[column]
        name = f"inputs[{self.names[place]!r}]"
        distinct, rows = np.unique(values, return_inverse=True)
        cells = self.inputs.marginals[place].cells(distinct).tolist()
        if isinstance(self.model, Composite) and self.model.categories_[column]:
            title = f"{name} must be a Choice of the model's categories, but it"
            return self.model.columns_.places(column, title, cells)[rows]
        if any(isinstance(cell, str) for cell in cells):
            raise ValueError(f"{name} has the options {cells}, but the model takes a number")
        return checks.floats(name, cells)[rows]

    def doubts(self, values: Floats) -> list[str]:
        return self._doubts_of_fit() + self._doubts_of_reach(values[:_CHECKED_SAMPLES])

    def share_beyond_data(self, values: Floats) -> float:
        points = self.model.data_.points
        lower, upper = coverage.covered_range(points)
        if self._runs is not None:  # no run could stand for more than the bounds
            lower = np.maximum(lower, np.minimum(self._runs.space.lower, points.min(axis=0)))
            upper = np.minimum(upper, np.maximum(self._runs.space.upper, points.max(axis=0)))
        codes = self._codes(values)
        is_beyond = (codes < lower) | (codes > upper)
        return float(is_beyond[:, lower < upper].any(axis=1).mean())

    def _doubts_of_fit(self) -> list[str]:
        model = self.model
        if not np.ptp(model.data_.columns, axis=0).any():
            return ["every run gave the same value, so the model knows of no other, however likely"]
        if "validation_" not in vars(model):
            if _is_plainly_good(model):
                return []
            if not units_of(model.data_).any():
                return ["the model has too few different rows to be validated"]
        is_exact = np.min(model.validation_.r2) > _EXACT
        return [] if is_exact else warnings_about(model.validation_)

    def _doubts_of_reach(self, values: Floats) -> list[str]:
        model = self.model
        codes = self._codes(values)
        table = model.columns_.cells(codes) if isinstance(model, Composite) else codes
        share = len(model.rows_outside(table)) / len(codes)
        doubts = []
        if share > _OFTEN_OUTSIDE:
            doubts.append(
                f"{share:.0%} of the inputs lie far outside the range of the model's data"
            )
        is_unseen = (np.ptp(model.data_.points, axis=0) == 0) & (np.ptp(codes, axis=0) > 0)
        if is_unseen.any():
            doubts.append("an input varies that is constant in the data, so its effect is unknown")
        elif (share := self._share_not_allowed(codes)) > _OFTEN_OUTSIDE:
            doubts.append(
                f"{share:.0%} of the inputs break the sweep's constraints or sums, which an "
                "analysis does not apply, so the model only guesses there"
            )
        elif (share := len(model.rows_off_relations(table)) / len(codes)) > _OFTEN_OUTSIDE:
            doubts.append(
                f"{share:.0%} of the inputs break a relation that holds in all the model's data, "
                "such as a fixed sum, ratio or value, so the model only guesses there"
            )
        elif (share := coverage.share_in_empty_part(codes, model.data_.points)) > _OFTEN_OUTSIDE:
            doubts.append(
                f"{share:.0%} of the inputs lie in a part of the box that has no data, as when a "
                "constraint kept the runs out, so the model only guesses there"
            )
        if coverage.is_one_at_a_time(model.data_.points):
            doubts.append("the data vary one input at a time, so interactions are unknown")
        if self._runs is not None and len(failed := self._runs.values[~self._runs.succeeded]):
            share = coverage.share_nearer(codes, failed, model.data_.points)
            if share > _OFTEN_OUTSIDE:
                doubts.append(
                    f"{share:.0%} of the inputs lie nearest to one of the {len(failed)} "
                    "failed runs, where the model only guesses"
                )
        return doubts

    def _share_not_allowed(self, codes: Floats) -> float:
        if self._runs is None or self._runs.constraints_hold is None:
            return 0.0
        space = self._runs.space
        # A constraint may be undefined outside the bounds, and between the steps.
        levels = space.levels(codes.clip(space.lower, space.upper))
        nearest = space.from_levels(np.where(space.is_discrete, np.rint(levels), levels))
        is_allowed = self._runs.constraints_hold(nearest)
        for balance in space.balances:
            is_allowed &= balance.holds(codes)
        return float(np.mean(~is_allowed))


def _is_plainly_good(model: Model) -> bool:
    if not isinstance(model, Kriging):
        return False
    units = units_of(model.data_)
    has_repeats = units.max() + 1 < len(units)  # they would vouch for each other
    if has_repeats or len(units) < _PLAINLY_ENOUGH * (model.n_features_in_ + 1):
        return False
    return bool(np.min(r_squared(model.y_train_, model.loo_predict())) > _PLAINLY_GOOD)


def response_of(model: Any, given: Any, vectorized: bool, workers: Workers) -> Response:
    checks.one_of("vectorized", vectorized, [False, True])
    if given is None and not isinstance(model, Runs):
        raise TypeError("inputs must be given, unless model is the runs of a sweep")
    inputs = Inputs.of(model.space) if given is None else Inputs.read(given)
    if isinstance(model, Runs):
        return Fitted(model.surrogate, inputs, model)
    if isinstance(model, Result):
        model = model.surrogate
    if isinstance(model, Model):
        return Fitted(model, inputs)
    if hasattr(model, "predict") and not isinstance(model, type):
        return Regressor(model, inputs)
    if callable(model) and not isinstance(model, type):
        return Function(model, inputs, vectorized, workers)
    raise TypeError(
        f"model must be a fitted model, the runs of a sweep or a function, not {model!r:.200}"
    )
