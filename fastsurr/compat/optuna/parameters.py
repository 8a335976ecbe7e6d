"""Optuna's distributions as our variables."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Self

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from fastsurr.methods.capabilities import MOST_COORDINATES
from fastsurr.space import Choice, Integer, Real, Variable

_MOST_OPTIONS = 100  # of one choice, which would otherwise crowd out all the other parameters
_MOST_STEPS = 2**50  # a float still tells so many apart


class Parameter(NamedTuple):
    """A distribution, and the part of it that is searched.

    Its *numbers* are the values of the variable: for a choice the places of its options, and for
    a stepped range the steps from the lower bound.
    """

    distribution: Any
    variable: Variable

    @classmethod
    def of(cls, distribution: Any) -> Self | None:
        """None if it is too large to model."""
        if isinstance(distribution, CategoricalDistribution):
            count = len(distribution.choices)  # the choices themselves may repeat
            return cls(distribution, Choice(range(count))) if count <= _MOST_OPTIONS else None
        low, high, step = distribution.low, distribution.high, distribution.step
        variable: Variable | None
        if step is None:
            variable = Real(low, high, log=distribution.log) if math.isfinite(high - low) else None
        elif not (high - low) / step < _MOST_STEPS:
            variable = None
        elif distribution.log:
            variable = Integer(low, high, log=True) if high < _MOST_STEPS else None
        else:
            variable = Integer(0, round((high - low) / step))
        return None if variable is None else cls(distribution, variable)

    @property
    def coordinates(self) -> int:
        return len(self.variable.options) if isinstance(self.variable, Choice) else 1

    @property
    def _counts_steps(self) -> bool:
        return isinstance(self.variable, Integer) and not self.variable.log

    def number(self, value: Any) -> Any:
        """Of a trial's value; None if that is not in the distribution."""
        distribution = self.distribution
        if isinstance(distribution, CategoricalDistribution):
            try:
                return int(distribution.to_internal_repr(value))
            except ValueError:
                return None
        if not distribution.low <= value <= distribution.high:
            return None
        return (
            round((value - distribution.low) / distribution.step) if self._counts_steps else value
        )

    def value(self, number: Any) -> Any:
        distribution = self.distribution
        if isinstance(distribution, CategoricalDistribution):
            return distribution.choices[number]
        if self._counts_steps:  # rounding may carry the last step past the upper bound
            return min(distribution.low + number * distribution.step, distribution.high)
        return number

    def without(self, barred: Collection[int], own: Collection[int]) -> Self:
        """A discrete one without the `barred` numbers; a range keeps the stretch with its `own`."""
        variable = self.variable
        if isinstance(variable, Choice):
            return self._replace(variable=Choice(k for k in variable.options if k not in barred))
        low = max((k + 1 for k in barred if k < min(own)), default=variable.lo)
        high = min((k - 1 for k in barred if k > max(own)), default=variable.hi)
        return self._replace(variable=Integer(int(low), int(high), log=variable.log))


def within_limits(distributions: dict[str, Any], most_variables: int) -> dict[str, Parameter]:
    """As many as can be modelled, the first first."""
    modelled: dict[str, Parameter] = {}
    coordinates = 0
    for name, distribution in distributions.items():
        parameter = Parameter.of(distribution)
        fits = parameter and coordinates + parameter.coordinates <= MOST_COORDINATES
        if parameter and fits and len(modelled) < most_variables:
            modelled[name] = parameter
            coordinates += parameter.coordinates
    return modelled


def current(history: Sequence[Any]) -> Any:
    """The distribution to search, from those that a parameter has had, the oldest first.

    One that keeps changing, as when its bounds depend on another parameter, gets its widest range.
    """
    latest = history[-1]
    is_settled = len(history) < 3 or history[-2] in (latest, history[-3])
    if is_settled or isinstance(latest, CategoricalDistribution):
        return latest
    low, high = min(each.low for each in history), max(each.high for each in history)
    kind = IntDistribution if isinstance(latest, IntDistribution) else FloatDistribution
    if latest.step is not None:  # keep to the latest steps
        low = latest.low - (latest.low - low) // latest.step * latest.step
        high = latest.high + (high - latest.high) // latest.step * latest.step
    return kind(low, high, log=latest.log, step=latest.step)


def nearest_in(distribution: Any, value: Any) -> Any:
    """For a value that a range, which has since changed, does not hold."""
    low, high, step = distribution.low, distribution.high, distribution.step
    value = min(max(value, low), high)
    return value if step is None else min(low + round((value - low) / step) * step, high)
