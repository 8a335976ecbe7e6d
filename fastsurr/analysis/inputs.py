"""Independent random inputs. Their *values* are as in `Space`: a choice is its option's place."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.space import Choice, Integer, Real, Space, SummedBounds
from fastsurr.space.variables import Variable

_EDGE = 2.0**-32  # keeps a chance off 0 and 1, where a quantile may be infinite
_PROBES = np.array([0.001, 0.3, 0.5, 0.8, 0.999])  # chances at which a distribution is tried
_HAS_FRACTIONS = 2.0**52  # a float above this is whole, whatever its distribution


class Marginal(NamedTuple):
    """One input: spread evenly over `variable`, unless it has a `quantile` function."""

    variable: Variable
    quantile: Callable[[Floats], Floats] | None = None

    @property
    def options(self) -> tuple[Any, ...] | None:
        return self.variable.options if isinstance(self.variable, Choice) else None

    @property
    def is_fixed(self) -> bool:
        return np.ptp(self.values(np.array([0.0, 1.0]))) == 0

    def values(self, chances: Floats) -> Floats:
        """The quantiles."""
        variable = self.variable
        if self.quantile is not None:
            return np.asarray(self.quantile(chances.clip(_EDGE, 1 - _EDGE)), float)
        if isinstance(variable, Choice):
            return np.minimum(np.floor(chances * len(variable.options)), len(variable.options) - 1)
        if isinstance(variable, Real) and not (
            variable.log or variable.step
        ):  # the usual case, quickly
            return np.minimum(variable.lo + chances * (variable.hi - variable.lo), variable.hi)
        space = Space([variable])
        return space.values(chances[..., None][..., : space.d])[..., 0]

    def cells(self, values: Floats) -> np.ndarray:
        """The values as the user knows them."""
        if self.options is None:
            return values
        return np.fromiter(self.options, object, len(self.options))[values.astype(int)]

    def holding(self, values: Floats) -> Variable:
        """A variable that can take these values."""
        if self.quantile is None:
            return self.variable
        is_whole = (values == np.rint(values)).all() and np.abs(values).max() < _HAS_FRACTIONS
        return (Integer if is_whole else Real)(values.min(), values.max())


class Inputs(NamedTuple):
    keys: list[Any] | None  # of the user's dict
    marginals: list[Marginal]

    @classmethod
    def read(cls, given: Any) -> Self:
        if isinstance(given, SummedBounds) and given.sums:
            raise ValueError(
                f"inputs are drawn independently, so the sum {given.sums[0]} cannot hold; "
                "to vary each of them freely, pass dict(bounds)"
            )
        if hasattr(given, "lb"):  # scipy.optimize.Bounds
            given = Space(given).variables
        keys = list(given) if isinstance(given, Mapping) else None
        entries = given if keys is None else list(given.values())
        if not checks.length(entries) or isinstance(entries, set | frozenset):
            raise ValueError(
                "inputs must be a list or a dict of (lower, upper) pairs, variables, "
                f"scipy.stats distributions or numbers, not {given!r:.200}"
            )
        marginals = []
        for key, entry in zip(keys or range(len(entries)), entries):
            try:
                marginals.append(_read_marginal(entry))
            except (TypeError, ValueError) as error:
                raise ValueError(f"inputs[{key!r}]: {error}") from None
        return cls(keys, marginals)

    @classmethod
    def of(cls, space: Space) -> Self:
        return cls(space.names, [Marginal(variable) for variable in space.variables])

    def places_of(self, names: Sequence[Any] | None, count: int) -> list[int]:
        """Where a model's inputs are among these: by name if both have names, else in order."""
        if names and self.keys:
            own, wanted = list(map(str, self.keys)), list(map(str, names))
            if sorted(own) != sorted(wanted):
                raise ValueError(f"inputs has the names {own}, but the model has {wanted}")
            return [own.index(name) for name in wanted]
        if count != len(self.marginals):
            raise ValueError(f"inputs has {len(self.marginals)} entries, but the model has {count}")
        return list(range(count))

    def values(self, chances: Floats) -> Floats:
        """(..., d) -> (..., d)."""
        columns = [each.values(chances[..., k]) for k, each in enumerate(self.marginals)]
        return checks.finite("A sample of inputs", np.stack(columns, axis=-1))


def _read_marginal(entry: Any) -> Marginal:
    if isinstance(entry, Variable):
        return Marginal(entry)
    if quantile := getattr(entry, "ppf", None) or getattr(entry, "icdf", None):
        return _read_distribution(entry, quantile)
    if isinstance(entry, str | bool):
        return Marginal(Choice([entry]))
    if isinstance(entry, numbers.Integral):
        return Marginal(Integer(int(entry), int(entry)))
    if isinstance(entry, numbers.Real):
        return Marginal(Real(float(entry), float(entry)))
    if checks.length(entry) == 2:
        return Marginal(Real(*entry))
    raise ValueError(
        "expected a (lower, upper) pair, Real, Integer, Choice, a scipy.stats distribution of one "
        f"variable, or a fixed value, not {entry!r:.200}"
    )


def _read_distribution(entry: Any, quantile: Callable[[Any], Floats]) -> Marginal:
    if isinstance(entry, type) or np.ndim(quantile(0.5)) != 0:
        raise ValueError("expected one distribution with its parameters, such as norm(0, 1)")
    probes = np.asarray(quantile(_PROBES), float)
    if not np.isfinite(probes).all():
        raise ValueError("the distribution has no finite quantiles; check its parameters")
    return Marginal(Real(probes[0], probes[-1]), quantile)
