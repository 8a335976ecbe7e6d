"""A model of a table: categories among the inputs, and a model and a scale for each output."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Ints, Table
from fastsurr._util import checks
from fastsurr.kernels.models.single_point import LARGEST_EXPONENT, Features, Step
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.core import storage
from fastsurr.surrogates.core.data import Data, with_details
from fastsurr.surrogates.core.estimator import require_fit, training_data
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.tabular.columns import Columns
from fastsurr.surrogates.validation import LEVEL, Forecast


class Part(NamedTuple):
    """A fitted model of one output, or of its logarithm."""

    model: Surrogate
    is_logarithmic: bool

    @classmethod
    def of(cls, model: Surrogate, is_logarithmic: bool, data: Data) -> Self:
        return cls(model.fitted_to(logarithm(data) if is_logarithmic else data), is_logarithmic)

    def predict(self, inputs: Floats) -> Floats:
        return self._mean(self.model.solution_.like_values(checks.floats("X", inputs)))

    def spread(self, inputs: Floats, is_joint: bool) -> Floats:
        """The standard deviations, or the covariance. For a logarithm they are to first order."""
        if not isinstance(self.model, Kriging):
            raise ValueError(
                f"A {type(self.model).__name__} has no standard deviation; use predict_interval"
            )
        _, spread = self.model.predict(inputs, return_std=not is_joint, return_cov=is_joint)
        if not self.is_logarithmic:
            return spread
        means = self.predict(inputs)
        return spread * (np.outer(means, means) if is_joint else means)

    def loo_predict(self, refit: bool) -> Floats:
        return self._mean(self.model.loo_predict(refit=refit))

    def gradient(self, inputs: Floats) -> Floats:
        slopes = self.model.solution_.gradient(checks.floats("X", inputs))[:, 0]
        return slopes * self.predict(inputs)[:, None] if self.is_logarithmic else slopes

    def forecast(self, inputs: Floats, level: float, noise: Floats | None) -> Forecast:
        if self.is_logarithmic and noise is not None:  # to first order
            noise = noise / np.square(self.predict(inputs))
        mean, lower, upper = self.model.forecast(inputs, level, noise)
        return Forecast(self._mean(mean), self._plain(lower), self._plain(upper))

    def _plain(self, values: Floats) -> Floats:
        return exponential(values) if self.is_logarithmic else values

    def _mean(self, values: Floats) -> Floats:
        return exponential(values + self.lift) if self.is_logarithmic else values

    @property
    def lift(self) -> float:
        """Noise in the logarithm lifts the mean of the measurements above their median."""
        if not (self.is_logarithmic and isinstance(self.model, Kriging)):
            return 0.0
        solution = self.model.solution_
        return (
            self.model.posteriors[0].noise_variance.item() * solution.scaling.spread.item() ** 2 / 2
        )


def logarithm(data: Data) -> Data:
    if (data.values <= 0).any():
        row = np.argwhere(data.values <= 0)[0, 0]
        raise ValueError(f"The model is one of log(y), but y is not positive in row {row}")
    return data._replace(values=np.log(data.values))


def exponential(logarithms: Floats) -> Floats:
    return np.exp(np.minimum(logarithms, LARGEST_EXPONENT))


def forecast_by(parts: Sequence[Part], unseen: Data, level: float = LEVEL) -> Forecast:
    """Of all outputs, in the shape of the values."""
    forecasts = [
        part.forecast(unseen.points, level, unseen.output(k).noise) for k, part in enumerate(parts)
    ]
    return Forecast._make(np.stack(forecasts, axis=-1).reshape(3, *unseen.values.shape))


class Composite(Model):
    """What `fastsurr.fit` returns for categories, for a logarithm, or for outputs of unlike models.

    Parameters
    ----------
    models
        One for each output. It sees an indicator for each category.
    logarithmic
        For each output, whether its model is one of log(y).

    Attributes
    ----------
    models_
        The fitted models.
    categories_
        For each column, its categories, or None if it holds numbers.
    """

    columns_: Columns
    parts_: list[Part]

    def __init__(self, models: Sequence[Surrogate], *, logarithmic: Sequence[bool] = ()) -> None:
        self.models = models
        self.logarithmic = logarithmic

    @property
    def data_(self) -> Data:
        """With the categories as codes."""
        return self._data

    @property
    def X_train_(self) -> np.ndarray:
        return self.columns_.cells(self._data.points)

    @property
    def models_(self) -> list[Surrogate]:
        return [part.model for part in self.parts_]

    @property
    def categories_(self) -> list[Any]:
        return self.columns_.categories

    def fit(self, X: Table, y: ArrayLike) -> Self:
        """Fit the same kinds of model to other data. `fastsurr.fit` would choose them anew."""
        columns = Columns.of(X)
        data = Data(*training_data(columns.codes(X), y))
        self.note_outputs(X, y)
        return self.fit_coded(columns, data)

    def update(self, X: Table, y: ArrayLike) -> Self:
        """Add samples, keeping the hyperparameters. Returns the model itself."""
        self._check_outputs(X, y)
        codes, values = training_data(self._queries(X), np.atleast_1d(y))
        if values.size != len(codes) * len(self.parts_):
            raise ValueError(
                f"y has shape {values.shape}, but the model has {len(self.parts_)} output(s)"
            )
        new = Data(codes, values.reshape(-1, *self._data.values.shape[1:]))
        outputs = [  # all are checked before any part changes
            logarithm(new.output(k)) if part.is_logarithmic else new.output(k)
            for k, part in enumerate(self.parts_)
        ]
        for part, output in zip(self.parts_, outputs):
            part.model.update(self.columns_.inputs(codes), output.values)
        return self.adopt(self.columns_, self._data.followed_by(new), self.parts_)

    def predict(self, X: Table, return_std: bool = False, return_cov: bool = False) -> Any:
        """The values at the rows of `X`: (m,), or (m, k) if `y` had k columns.

        If every model is a `Kriging`, `return_std` and `return_cov` work as they do there.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both")
        codes = self._queries(X)
        inputs = self.columns_.inputs(codes)
        means = self._by_output([part.predict(inputs) for part in self.parts_])
        if not (return_std or return_cov):
            return means
        return means, self._by_output([part.spread(inputs, return_cov) for part in self.parts_], -1)

    def loo_predict(self, *, refit: bool = False) -> Floats:
        """Each training value, predicted from all the other rows, as `Kriging` does it."""
        require_fit(self)
        return self._by_output([part.loo_predict(refit) for part in self.parts_])

    def gradient(self, X: Table) -> Floats:
        """(m, d) or (m, k, d), with NaN for a column of categories."""
        codes = self._queries(X)
        inputs = self.columns_.inputs(codes)
        if self.columns_.is_plain:
            return self._by_output([part.gradient(inputs) for part in self.parts_])
        chain = np.ones(codes.shape)
        chain[:, self.columns_.log_scales] /= codes[:, self.columns_.log_scales]
        firsts = np.cumsum([0, *self.columns_.widths[:-1]])
        slopes = self._by_output([part.gradient(inputs)[:, firsts] * chain for part in self.parts_])
        return np.where([each is None for each in self.categories_], slopes, np.nan)

    def forecast(
        self, queries: Floats, level: float = LEVEL, noise: ArrayLike | None = None
    ) -> Forecast:
        unknown = np.empty((len(queries), *self.y_train_.shape[1:]))
        unseen = with_details(Data(self.columns_.inputs(queries), unknown), noise=noise)
        return forecast_by(self.parts_, unseen, level)

    def point_steps(self) -> list[Step]:
        return [
            Step(part.model.point_steps()[0].surface, output, part.lift, part.is_logarithmic)
            for output, part in enumerate(self.parts_)
        ]

    def fit_coded(self, columns: Columns, data: Data) -> Self:
        return self.adopt(columns, data, self._fitted_parts(columns, data))

    def adopt(self, columns: Columns, data: Data, parts: list[Part]) -> Self:
        self.columns_ = columns
        self.parts_ = parts
        self._data = data
        self.note_columns(columns.names, len(columns.categories))
        self._forget_validation()
        return self

    def _queries(self, X: Table) -> Floats:
        """With the categories as codes."""
        if self._is_ready(X) and not self.columns_.has_categories:
            return X
        table = self._table(X)
        return self.columns_.codes(table)

    def _features(self, queries: Floats) -> Floats:
        return self.columns_.inputs(queries)

    def _point_features(self) -> Features:
        return self.columns_.features()

    def _fitted_parts(self, columns: Columns, data: Data) -> list[Part]:
        outputs = data.columns.shape[1]
        logarithmic = list(self.logarithmic) or [False] * outputs
        if not len(self.models) == len(logarithmic) == outputs:
            raise ValueError(f"y has {outputs} output(s), and there are {len(self.models)} models")
        data = data._replace(points=columns.inputs(data.points))
        return [Part.of(self.models[k], logarithmic[k], data.output(k)) for k in range(outputs)]

    def _forecast_without(self, rows: Ints) -> Forecast:
        unseen = self._data.take(rows)
        parts = self._fitted_parts(self.columns_, self._data.without(rows))
        return forecast_by(parts, unseen._replace(points=self.columns_.inputs(unseen.points)))

    def _record(self) -> storage.Record:
        parts = [model.to_record() for model in self.models_]
        notes = {"categories": self.categories_, "log_scales": self.columns_.log_scales}
        record = storage.Record(self, notes, parts=parts)
        record.put_data(self._data)
        return record

    def _restore(self, record: storage.Record) -> None:
        models = [part.estimator.restore(part) for part in record.parts]
        logarithmic = list(self.logarithmic) or [False] * len(models)
        notes = record.notes
        columns = Columns(notes["names"], notes["categories"], tuple(notes.get("log_scales", ())))
        self.adopt(columns, record.data(), list(map(Part, models, logarithmic)))
