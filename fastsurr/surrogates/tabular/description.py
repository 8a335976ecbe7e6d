"""A fitted model, and how far to trust it, in words."""

import math

import numpy as np

from fastsurr.surrogates.base import Surrogate
from fastsurr.surrogates.kriging import Kriging
from fastsurr.surrogates.mixture import Mixture
from fastsurr.surrogates.model import Model
from fastsurr.surrogates.polynomial import Polynomial
from fastsurr.surrogates.rbf import RBF
from fastsurr.surrogates.tabular.composite import Composite
from fastsurr.surrogates.validation import LEVEL, Validation

_LITTLE_EXPLAINED = 0.5  # R squared
_LOW_COVERAGE = 0.85
_BY_CHANCE = 2.5  # standard errors; a coverage of few rows is low this often once in a hundred
_FEW_ROWS = 15  # a root mean square of so few errors is itself uncertain by a fifth or more


def describe(model: Model) -> str:
    """The kind of a model of one output."""
    if isinstance(model, Composite):
        (part,) = model.parts_
        return describe(part.model) + ", of the output's logarithm" * part.is_logarithmic
    if isinstance(model, Mixture):
        shares = zip(model.member_models(), model.weights_.values())
        return " + ".join(f"{weight:.0%} {_kind(member)}" for member, weight in shares if weight)
    return _kind(model)


def _kind(model: Model | Surrogate) -> str:
    if isinstance(model, Kriging):
        correlation = getattr(model, "correlation_", model.correlation)
        return f"Kriging ({correlation}{', from neighbours' if model.neighbors else ''})"
    if isinstance(model, Polynomial):
        return f"polynomial of degree {model.degree}"
    if isinstance(model, RBF) and model.smoothing:
        return "smoothed RBF"
    return type(model).__name__


def warnings_about(validation: Validation) -> list[str]:
    """Reasons not to rely on a model, judged by its worst output."""
    rows = len(validation.values)
    r2 = float(np.min(validation.r2))
    coverage = float(np.min(validation.coverage))
    least_by_chance = LEVEL - _BY_CHANCE * math.sqrt(LEVEL * (1 - LEVEL) / rows)
    messages = []
    if r2 < _LITTLE_EXPLAINED:
        messages.append(
            f"the model explains little of the output (R² is {r2:.2f}). "
            "An input may be missing, the noise may be large, or the rows may be too few"
        )
    if coverage < min(_LOW_COVERAGE, least_by_chance):
        messages.append(f"the 95% intervals are too narrow: they held {coverage:.0%} of the rows")
    if rows < _FEW_ROWS:
        messages.append(f"with only {rows} rows, the stated error is itself uncertain")
    return messages
