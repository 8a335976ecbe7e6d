"""The rows that a model is fitted to, with whatever else is known of each."""

from typing import Any, NamedTuple, Self

import numpy as np

from fastsurr._typing import ArrayLike, Flags, Floats, Ints
from fastsurr._util import checks


class Data(NamedTuple):
    points: Floats  # (n, d)
    values: Floats  # (n,) or (n, k)
    weights: Floats | None = None  # (n,): a row counts as this many measurements
    noise: Floats | None = None  # known variances, in the shape of `values`
    groups: Ints | None = None  # (n,): rows with one number leave a validation together

    @property
    def details(self) -> dict[str, Any]:
        """The optional fields that are given. A model's steps get them as keyword arguments."""
        optional = {"weights": self.weights, "noise": self.noise, "groups": self.groups}
        return {name: column for name, column in optional.items() if column is not None}

    @property
    def columns(self) -> Floats:
        """The values (n, k)."""
        return self.values[:, None] if self.values.ndim == 1 else self.values

    def take(self, rows: Ints | Flags) -> Self:
        columns: list[Any] = [None if column is None else column[rows] for column in self]
        return type(self)(*columns)

    def without(self, rows: Ints | int) -> Self:
        return self.take(np.delete(np.arange(len(self.points)), rows))

    def output(self, column: int) -> Self:
        """With that output alone, as (n,)."""
        noise = self.noise
        if noise is not None:
            noise = noise.reshape(self.columns.shape)[:, column].copy()
        return self._replace(values=self.columns[:, column].copy(), noise=noise)

    def followed_by(self, new: Self) -> Self:
        """Where only one of the two has a detail, the other's rows are taken for ordinary ones."""
        if (self.noise is None) and (new.noise is not None):
            raise ValueError("noise can be given only to a model that was fitted with it")
        count = len(new.points)
        weights = noise = groups = None
        if self.weights is not None or new.weights is not None:
            weights = np.concatenate(
                [
                    np.ones(len(part.points)) if part.weights is None else part.weights
                    for part in (self, new)
                ]
            )
        if self.noise is not None:
            typical = np.broadcast_to(self.noise.mean(axis=0), new.values.shape)
            noise = np.concatenate([self.noise, typical if new.noise is None else new.noise])
        if self.groups is not None:
            groups = np.append(self.groups, self.groups.max() + 1 + np.arange(count))
        points = np.concatenate([self.points, new.points])
        return type(self)(points, np.concatenate([self.values, new.values]), weights, noise, groups)


def with_details(
    data: Data,
    *,
    sample_weight: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Data:
    """Check the user's arguments against `data`, and add them. Rows of weight 0 are left out."""
    n = len(data.points)
    if noise is not None:
        data = data._replace(noise=read_noise(noise, data.values.shape))
    if groups is not None:
        data = data._replace(groups=read_groups(groups, n))
    if sample_weight is None:
        return data
    weights = _not_negative("sample_weight", sample_weight)
    if weights.shape not in ((), (n,)):
        raise ValueError(f"sample_weight must have shape ({n},), not {weights.shape}")
    if not weights.any():
        raise ValueError("sample_weight is zero in every row; at least one weight must be positive")
    weights = np.full(n, weights)
    return data._replace(weights=weights).take(weights > 0)


def read_noise(noise: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Variances for values of this shape, from one for all, for each row, or for each value."""
    variances = _not_negative("noise", noise)
    if variances.shape not in ((), shape[:1], shape):
        raise ValueError(
            f"noise must be one variance, or one for each of the {shape[0]} rows, or have "
            f"the shape of y; not the shape {variances.shape}"
        )
    return np.broadcast_to(variances.T, shape[::-1]).T.copy()


def read_groups(groups: ArrayLike, n: int) -> Ints:
    """Labels of any kind, as numbers from 0."""
    labels = np.asarray(groups, dtype=object)
    if isinstance(groups, str):
        raise ValueError(f"groups must be the labels themselves, such as table[{groups!r}]")
    if labels.shape != (n,):
        raise ValueError(f"groups must have a label for each of the {n} rows, not {labels.shape}")
    numbers: dict[object, int] = {}
    for row, label in enumerate(labels):
        if is_missing(label):
            raise ValueError(f"groups has no label in row {row}")
        numbers.setdefault(label, len(numbers))
    return np.array([numbers[label] for label in labels], np.int64)


def is_missing(cell: object) -> bool:
    """None, NaN, or pandas's NA and NaT."""
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _not_negative(name: str, given: ArrayLike) -> Floats:
    array = checks.finite(name, checks.floats(name, given))
    if (array < 0).any():
        row = np.argwhere(np.atleast_1d(array) < 0)[0, 0]
        raise ValueError(f"{name} is negative in row {row}; it must be 0 or more")
    return array
