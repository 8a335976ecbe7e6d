"""The model of a run's history that its result offers."""

from typing import Any

import numpy as np

from fastsurr._typing import Floats, Points
from fastsurr.space import Space
from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.kriging import kriging_for
from fastsurr.surrogates.validation import Validation

_DENSE_UP_TO = 2000  # points; beyond this the likelihood search takes seconds


class SpaceModel:
    """A model of the unit coordinates that is asked in the user's points."""

    def __init__(self, space: Space, model: Surrogate) -> None:
        self.space = space
        self.model = model

    def predict(self, X: Points, **options: bool) -> Any:
        values, _ = self.space.read("X", X, inside=False)
        return self.model.predict(_features(self.space, values), **options)

    def predict_interval(self, X: Points, level: float = 0.95) -> tuple[Floats, Floats]:
        values, _ = self.space.read("X", X, inside=False)
        return self.model.predict_interval(_features(self.space, values), level)

    @property
    def validation_(self) -> Validation:
        return self.model.validation_

    def loo_predict(self, *, refit: bool = False) -> Floats:
        return self.model.loo_predict(refit=refit)


def _features(space: Space, values: Floats) -> Floats:
    """A model needs an input even if every variable is fixed."""
    return space.unit(values) if space.d else np.zeros((len(values), 1))


def fit_history(space: Space, values: Floats, outputs: Floats) -> Surrogate | SpaceModel | None:
    """A plain model where the user's points are fit to be its inputs; None without data."""
    if not len(outputs):
        return None
    model = kriging_for(len(outputs), "matern52", _DENSE_UP_TO)
    has_log_scale = any(getattr(variable, "log", False) for variable in space.variables)
    if space.names is None and not has_log_scale:
        model.fit(values, outputs)
        if space.labels is not None:
            model.note_columns(list(map(str, space.labels)), len(space.labels))
        return model
    return SpaceModel(space, model.fit(_features(space, values), outputs))
