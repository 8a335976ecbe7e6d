"""Choosing a varied batch of experiments, by expected improvement over a lattice of settings.

`Optimizer` takes only data within its bounds and on its steps. Here the model learns from every
row, and the bounds, steps and sums restrict only the candidates.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fastsurr._typing import Floats
from fastsurr.cli.worth import SAME, Worth
from fastsurr.space.relations import Relations, Sum
from fastsurr.space.variables import Choice

_CANDIDATES = 3000  # drawn over the whole lattice, and as many around the best rows
_PARENTS = 10  # the best rows or candidates, around which more are drawn
_CHILDREN = 300  # in each round of refinement
_ROUNDS = 4
_STRIDES = (-2.5, -0.5)  # a move's length is between these powers of ten of the range
_CAREFUL_PICKS = 20  # are refined and added to the model; later ones are only kept apart
_SEPARATION = 0.3  # between picks, as a share of the spacing that would fill the space evenly
_TRACE = 0.002  # of an ingredient's range
_BISECTIONS = 40


class Lattice:
    """The allowed settings. A row has a number for each variable: for a choice, its place."""

    def __init__(
        self, relations: Relations, steps: Mapping[str, float], sums: Sequence[Sum]
    ) -> None:
        self._relations = relations
        self._names = list(relations.variables)
        self._stepped = set(steps)
        variables = list(relations.variables.values())
        self._choices = {k: each for k, each in enumerate(variables) if isinstance(each, Choice)}
        ends = [
            (0, len(v.options) - 1) if isinstance(v, Choice) else (v.lo, v.hi) for v in variables
        ]
        self._low, high = np.array(ends, float).T
        self._step = np.array([steps.get(name, 1.0) for name in self._names])
        self._counts = np.floor((high - self._low) / self._step + 1e-7)  # 0.3 / 0.1 is under 3
        self._width = self._counts * self._step
        self._sums = [(list(map(self._names.index, entry.names)), entry.total) for entry in sums]
        self.dimensions = max(1, int(np.count_nonzero(self._width)) - len(sums))

    def rows_of(self, columns: Mapping[str, Any]) -> Floats:
        coded = [columns[name] for name in self._names]
        for k, choice in self._choices.items():
            places = {option: place for place, option in enumerate(choice.options)}
            coded[k] = [places[option] for option in coded[k]]
        return np.array(coded, float).T

    def values(self, row: Floats) -> dict[str, Any]:
        """The user's values, in clean decimals."""
        point: dict[str, Any] = {}
        for k, name in enumerate(self._names):
            count = round((row[k] - self._low[k]) / self._step[k])
            if k in self._choices:
                point[name] = self._choices[k].options[count]
            else:  # only a constant has no step
                point[name] = count if name in self._stepped else self._low[k].item()
        return self._relations.values(point)

    def coordinates(self, rows: Floats) -> Floats:
        """For models and distances: numbers as shares of their ranges, and choices one-hot."""
        scale = np.where(self._width > 0, self._width, np.maximum(np.abs(self._low), 1.0))
        numbers = np.delete((rows - self._low) / scale, list(self._choices), axis=1)
        one_hot = [rows[:, [k]] == np.arange(len(c.options)) for k, c in self._choices.items()]
        return np.hstack([numbers, *one_hot])

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        shares = rng.random((count, len(self._low)))
        return self._snap(self._low + (shares * (self._counts + 1) - 0.5) * self._step)

    def around(self, parents: Floats, count: int, rng: np.random.Generator) -> Floats:
        rows = parents[rng.integers(len(parents), size=count)]
        strides = 10 ** rng.uniform(*_STRIDES, (count, 1))
        lengths = np.maximum(strides * self._width, self._step / 2)
        return self._snap(rows + lengths * rng.standard_normal(rows.shape))

    def _snap(self, rows: Floats) -> Floats:
        """Nearby allowed settings. Rows that rounding takes off a sum are dropped."""
        for members, total in self._sums:
            rows[:, members] = self._project(rows[:, members], members, total)
        counts = np.rint((rows - self._low) / self._step)
        counts = counts.clip(0, self._counts)
        is_allowed = np.ones(len(rows), bool)
        for members, total in self._sums:
            [k] = [k for k in members if self._names[k] not in self._relations.bounds]
            reached = (self._low + counts * self._step)[:, members].sum(axis=1)
            counts[:, k] += np.rint((total - reached) / self._step[k])
            is_allowed &= (counts[:, k] >= 0) & (counts[:, k] <= self._counts[k])
        return self._low + counts[is_allowed] * self._step

    def _project(self, shares: Floats, members: list[int], total: float) -> Floats:
        """Shift all members by one part of their ranges, as far as they go, to meet the total."""
        low, width = self._low[members], self._width[members]
        shares = shares.clip(low, low + width)
        # An absent ingredient stays absent if the others can do, or it would come as a trace.
        is_absent = shares < low + _TRACE * width
        can_do = (low + width * ~is_absent).sum(axis=1, keepdims=True) >= total
        shares = np.where(is_absent & can_do, low, shares)
        width = width * ~(is_absent & can_do)
        shift = np.zeros((len(shares), 1))
        for halving in range(1, _BISECTIONS):
            reached = (shares + shift * width).clip(low, low + width).sum(axis=1, keepdims=True)
            shift += np.sign(total - reached) / 2**halving
        return (shares + shift * width).clip(low, low + width)


def choose_batch(
    lattice: Lattice,
    rows: Floats,
    values: Floats,
    count: int,
    *,
    excesses: Sequence[Floats] = (),
    noisy: bool,
    rng: np.random.Generator,
) -> list[Floats]:
    """Up to `count` different settings that promise low `values` (n, targets).

    NaN there marks a failure. `excesses` are those of each limit, and NaN where not measured.
    Only if the results are `noisy` may a setting of `rows` come again.
    """
    with warnings.catch_warnings(action="ignore"):  # of repeats and extrapolation: both are meant
        worth = Worth(lattice.coordinates(rows), values, excesses)
        best_rows = rows[worth.best_rows(_PARENTS)]
        drawn = [lattice.random(_CANDIDATES, rng), lattice.around(best_rows, _CANDIDATES, rng)]
        batch = _Batch(lattice, worth, _SEPARATION * count ** (-1 / lattice.dimensions), noisy)
        batch.offer(np.unique(np.vstack(drawn), axis=0))
        while len(batch.picks) < count and len(batch.best(1)):
            is_careful = len(batch.picks) < _CAREFUL_PICKS
            for _ in range(_ROUNDS if is_careful else 0):
                batch.offer(lattice.around(batch.best(_PARENTS), _CHILDREN, rng))
            batch.pick(learn=is_careful and len(batch.picks) + 1 < count)
    return batch.picks


class _Batch:
    """The picks so far, and the candidates with their worth and their distance to the picks."""

    def __init__(self, lattice: Lattice, worth: Worth, separation: float, noisy: bool) -> None:
        self.picks: list[Floats] = []
        self._lattice = lattice
        self._worth = worth
        self._separation = separation
        self._noisy = noisy
        self._rows: list[Floats] = []
        self._scores = np.empty(0)
        self._gaps = np.empty(0)

    def offer(self, rows: Floats) -> None:
        if not self._noisy:
            rows = rows[self._worth.distance(self._lattice.coordinates(rows)) > SAME]
        if not len(rows):
            return
        points = self._lattice.coordinates(rows)
        gaps = np.full(len(rows), np.inf)
        if self.picks:
            gaps = KDTree(self._lattice.coordinates(np.array(self.picks))).query(points)[0]
        self._rows.extend(rows)
        self._scores = np.append(self._scores, self._worth(points))
        self._gaps = np.append(self._gaps, gaps)

    def best(self, count: int) -> Floats:
        """Of the candidates that keep their distance from the picks, or else most of it."""
        separation = min(self._separation, self._gaps.max(initial=0) / 2)
        places = np.flatnonzero(self._gaps > max(separation, SAME))
        scores = self._scores
        if not self._worth.has_model:  # the scores are distances to the data, and picks count too
            scores = np.minimum(scores, np.log(self._gaps + SAME))
        order = places[np.argsort(-scores[places], kind="stable")[:count]]
        return np.array([self._rows[place] for place in order])

    def pick(self, learn: bool) -> None:
        """Take the best candidate. With `learn`, the model gets a fantasy there."""
        chosen = self.best(1)
        self.picks.append(chosen[0])
        point = self._lattice.coordinates(chosen)
        points = self._lattice.coordinates(np.array(self._rows))
        self._gaps = np.minimum(self._gaps, np.linalg.norm(points - point, axis=1))
        if learn:
            self._worth.add_fantasy(point)
            self._scores = self._worth(points)
