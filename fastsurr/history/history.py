"""The evaluations of a run, and the points that are still out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastsurr._typing import Flags, Floats, Ints
from fastsurr._util.huge import tamed
from fastsurr.history import ranking
from fastsurr.history.goal import ConstraintCount, Score
from fastsurr.history.penalties import are_penalties, tamed_constraint
from fastsurr.space import Space

# A told point this close to a pending one, in unit coordinates, is that point, written down with
# three or four digits.
_ROUNDED = 1e-3
# A request is overdue once this many of the widest batches, and a few requests more, have followed.
_OVERDUE_BATCHES = 3
_OVERDUE_GRACE = 5
_FIRST_CAPACITY = 64  # rows; it doubles when they are used up


class Request(NamedTuple):
    number: int  # counted from 1
    unit: Floats


class History:
    """Rows in the order told. A point's *key* is the bytes of its values."""

    U: Floats  # (n, d): unit coordinates
    V: Floats  # (n, variables): values
    G: Floats  # (n, constraints)
    Y: Floats  # (n, objectives): times their `signs`, and so always to be minimised
    F: Floats  # (n,): the first of them, and usually the only one
    violation: Floats  # (n,): see `ranking`
    is_inside: Flags  # (n,): whether the space contains the point; if not, only models use the row

    def __init__(self, space: Space, sign: float | Sequence[float] = 1.0) -> None:
        self.space = space
        self.signs: Floats = np.atleast_1d(np.array(sign, float))
        self.sign = float(self.signs[0])
        self.keys: list[bytes] = []
        self.rows: dict[bytes, int] = {}  # the latest row of each key that is inside
        self.best: int | None = None  # inside: feasible and lowest, or else least infeasible
        # With several objectives: the feasible rows that no other dominates.
        self.front: Ints = np.empty(0, np.int64)
        self._is_usable: Flags = np.empty(0, bool)
        self._tame_G: Floats = np.empty((0, 0))
        self.constraint_count = ConstraintCount()

        self.pending: dict[bytes, Request] = {}
        self.requests = 0
        self.last_answered = 0  # the number of the latest request with a result
        self._batch = 0  # requests since the last result
        self._widest_batch = 0
        self._last_width = 1

        self._columns: dict[str, np.ndarray] = {
            "U": np.empty((_FIRST_CAPACITY, space.d)),
            "V": np.empty((_FIRST_CAPACITY, len(space.variables))),
            "G": np.empty((_FIRST_CAPACITY, 0)),
            "Y": np.empty((_FIRST_CAPACITY, len(self.signs))),
            "F": np.empty(_FIRST_CAPACITY),
            "violation": np.empty(_FIRST_CAPACITY),
            "is_inside": np.empty(_FIRST_CAPACITY, bool),
        }
        self._expose_columns()

    def _expose_columns(self) -> None:
        for name, column in self._columns.items():
            setattr(self, name, column[: len(self)])

    def __len__(self) -> int:
        return len(self.keys)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling turns the views of the columns into copies."""
        self.__dict__.update(state)
        self._expose_columns()

    # Points that are out

    def key(self, unit: Floats) -> bytes:
        return self.space.values(unit).tobytes()

    def is_taken(self, key: bytes) -> bool:
        return key in self.rows or key in self.pending

    def request(self, unit: Floats, values: Floats) -> None:
        """Note a point that is handed out."""
        self.requests += 1
        self._batch += 1
        self._widest_batch = max(self._widest_batch, self._batch)
        self.pending[values.tobytes()] = Request(self.requests, unit)

    def withdraw(self, values: Floats) -> None:
        """Forget the request for a point that was not evaluated after all."""
        del self.pending[values.tobytes()]

    def is_awaited(self, key: bytes) -> bool:
        """Whether a point is pending, and not so long overdue that it may never be told."""
        return key in self.pending and self.pending[key].number > self._last_overdue

    @property
    def _last_overdue(self) -> int:
        return self.requests - _OVERDUE_BATCHES * self._widest_batch - _OVERDUE_GRACE

    def _awaited_units(self) -> list[Floats]:
        overdue = self._last_overdue
        return [request.unit for request in self.pending.values() if request.number > overdue]

    def awaited(self) -> Floats:
        """Those points (p, d)."""
        recent = self._awaited_units()
        return np.array(recent).reshape(len(recent), self.space.d)

    @property
    def out(self) -> int:
        """Their number."""
        return len(self._awaited_units())

    @property
    def width(self) -> int:
        """How many points are evaluated at once: now, or when results last began to come in."""
        return max(self.out + 1, self._last_width)

    def occupied(self) -> Floats:
        """Every point told or pending."""
        return np.vstack([self.U, *(request.unit for request in self.pending.values())])

    # Recording

    def add(self, score: Score, excess: float = 0.0, *, is_inside: bool = True) -> None:
        """`excess` is by how much the point breaks the cheap constraints."""
        self.constraint_count.note(score)
        if self._batch:
            self._last_width = self.out
        row = len(self)
        key = score.point.tobytes()
        self._make_room()
        columns = self._columns
        if key in self.pending:
            columns["U"][row] = self._answer(key)
        else:
            columns["U"][row] = self.space.unit(score.point)
            if is_inside:
                self._answer_nearest(columns["U"][row], row)
        is_complete = len(score.constraints) == columns["G"].shape[1]
        columns["V"][row] = score.point
        columns["G"][row] = score.constraints if is_complete else np.nan
        columns["Y"][row] = self.signs * score.objectives
        columns["F"][row] = columns["Y"][row, 0]
        columns["violation"][row] = ranking.violation_of(
            score, excess if is_inside else ranking.OUTSIDE
        )
        columns["is_inside"][row] = is_inside

        self.keys.append(key)
        self._batch = 0
        self._expose_columns()
        if not is_inside:
            return
        self.rows[key] = row
        if ranking.takes_the_lead(self.F, self.violation, row, self.best):
            self.best = row
        if self.objectives > 1 and self.is_feasible(row):
            self.front = ranking.front_with(self.Y, self.front, row)

    def _make_room(self) -> None:
        if len(self) == len(self._columns["F"]):
            self._columns = {
                name: np.concatenate([column, column]) for name, column in self._columns.items()
            }
        capacity, width = self._columns["G"].shape
        if (count := self.constraint_count.count or 0) != width:  # all earlier rows failed
            self._columns["G"] = np.full((capacity, count), np.nan)

    def _answer(self, key: bytes) -> Floats:
        request = self.pending.pop(key)
        self.last_answered = max(self.last_answered, request.number)
        return request.unit

    def _answer_nearest(self, unit: Floats, row: int) -> None:
        """Let a point that was rounded in the user's hands answer the request for it."""
        gaps = {
            key: np.abs(request.unit - unit).max(initial=0) for key, request in self.pending.items()
        }
        nearest = min(gaps, key=gaps.__getitem__, default=None)
        if nearest is not None and gaps[nearest] < _ROUNDED:
            self._answer(nearest)
            self.rows[nearest] = row

    # Reading

    @property
    def objectives(self) -> int:
        return len(self.signs)

    @property
    def has_constraints(self) -> bool:
        return self.G.shape[1] > 0

    @property
    def succeeded(self) -> Flags:
        return self.violation < np.inf

    @property
    def is_usable(self) -> Flags:
        """Whether a model may learn from each row: it succeeded, and has no penalty for a value."""
        if len(self._is_usable) != len(self):
            is_penalty = np.any([are_penalties(values) for values in (*self.Y.T, *self.G.T)], 0)
            has_others = (self.succeeded & ~is_penalty).any()
            if self.best is not None and (self.objectives == 1 or not has_others):
                is_penalty[self.best] = False
            self._is_usable = self.succeeded & ~is_penalty
        return self._is_usable

    @property
    def tame_G(self) -> Floats:
        """G for a model: values that are off the scale lie just beyond the others."""
        if self._tame_G.shape != self.G.shape:
            self._tame_G = self.G.copy()
            for column in self._tame_G.T:
                column[:] = tamed_constraint(column)
        return self._tame_G

    def can_model(self, rows: Ints) -> Flags:
        """Whether each row `is_usable`; -1 stands for a point that was never told."""
        return self.is_usable[rows] & (rows >= 0)

    def has_value(self, rows: Ints) -> Flags:
        """Whether each row succeeded; -1 stands for a point that was never told."""
        return (self.violation[rows] < np.inf) & (rows >= 0)

    def filled(self) -> tuple[Floats, Floats]:
        """F and G, each failure or penalty given the worst other values, to steer a model clear.

        Any value that is still off the scale is brought to its edge.
        """
        succeeded = self.is_usable
        if not succeeded.any():
            return np.zeros(self.F.shape), np.zeros(self.G.shape)
        F = np.where(succeeded, self.F, self.F[succeeded].max())
        G = self.tame_G
        worst = G[self.succeeded].max(axis=0)  # a penalty may be all that breaks a constraint
        return tamed(F), np.where(succeeded[:, None], G, worst)

    # Ranking

    def is_feasible(self, row: int) -> bool:
        return self.violation[row] == 0

    @property
    def incumbent(self) -> float | None:
        """The lowest feasible value, if there is one."""
        return self.F[self.best] if self.best is not None and self.is_feasible(self.best) else None

    def ranked(self, rows: Ints) -> Ints:
        """`rows`, best first: feasible ones by value, then the others inside by their violation.

        The first is `best`, except while nothing is feasible under several constraints. Then `best`
        has the least `maxcv`, which the user can check, and this order ignores their units.
        """
        violations = self.violation[rows]
        if self.G.shape[1] > 1 and violations.any() and self.succeeded.any():
            seen = self.tame_G[self.succeeded]
            balanced = ranking.balanced_violations(violations, self.G[rows], seen)
            violations = np.where(self.is_inside[rows], balanced, violations)
        return rows[ranking.order(self.F[rows], violations)]

    def is_better(self, row: int, other: int) -> bool:
        return self.ranked(np.array([other, row]))[0] == row
