"""From a table to a validated model: categories, the choice among candidates, `fit` itself."""

from fastsurr.surrogates.tabular.functions import fit, validate

__all__ = ["fit", "validate"]
