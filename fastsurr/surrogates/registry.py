"""The one table of model classes: what a model file, or a mixture's list of members, can name."""

import importlib
from typing import Any

# Class -> its module in this package, which is imported only once the class is needed.
MODELS = {
    "Polynomial": "polynomial",
    "RBF": "rbf",
    "Kriging": "kriging",
    "MARS": "mars",
    "Mixture": "mixture",
    "CoKriging": "kriging.fidelities",
    "Composite": "tabular.composite",
}


def model_class(name: str) -> type[Any]:
    module = importlib.import_module(f"{__package__}.{MODELS[name]}")
    return getattr(module, name)
