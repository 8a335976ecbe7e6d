"""The model of a run's history that its result offers."""

from fastsurr._typing import Floats
from fastsurr.space import Space
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.kriging import kriging_for
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.tabular.columns import Columns
from fastsurr.surrogates.tabular.composite import Composite

_DENSE_UP_TO = 2000  # points; beyond this the likelihood search takes seconds


def fit_history(space: Space, values: Floats, outputs: Floats) -> Model | None:
    """A Kriging model in the user's names and units; None without data."""
    if not len(outputs):
        return None
    kriging = kriging_for(len(outputs), "matern52", _DENSE_UP_TO)
    columns = Columns.of_space(space)
    model: Model
    if columns.is_plain:
        model = kriging.fit(values, outputs)
        model.note_columns(columns.names, len(space.variables))
    else:
        data = Data(values, outputs)
        model = Composite([kriging] * data.columns.shape[1]).fit_coded(columns, data)
    model.takes_points = True
    return model
