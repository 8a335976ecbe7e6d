"""The evaluations of a run, and the points that are still out."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .kernels.runtime import Flags, Floats, Ints
from .space import Space

_ROUNDED = 1e-3  # a told point this close to a pending one, in unit coordinates, is its answer


class Outcome(NamedTuple):
    f: float
    g: Floats | None = None


FAILURE = Outcome(np.nan)


def read_outcome(returned: Any, source: str = "fun") -> Outcome:
    """From `f` or `(f, g)`."""
    f, g = returned if isinstance(returned, tuple) and len(returned) == 2 else (returned, None)
    value, constraints = _real_numbers(f), None if g is None else _real_numbers(g)
    if value is None or value.size != 1 or (g is not None and constraints is None):
        kind = ValueError if value is not None else TypeError
        raise kind(
            f"{source} must give one real number f, or a tuple (f, g) with constraint values g, not {returned!r:.200}"
        )
    return Outcome(float(value[0]), constraints if constraints is not None and constraints.size else None)


def _real_numbers(value: Any) -> Floats | None:
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    except ValueError:
        return None
    exact = array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat)  # Fraction, Decimal
    return array.astype(float).ravel() if array.dtype.kind in "biuf" or exact else None


class History:
    """Rows in the order told. `U` has the unit coordinates, `V` the values, and `F` is always to be minimised."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.keys: list[bytes] = []
        self.rows: dict[bytes, int] = {}
        self.pending: dict[bytes, tuple[int, Floats]] = {}  # key -> the number of its request, and its coordinates
        self.best: int | None = None  # feasible and lowest, or else least infeasible; never a failure
        self.requests = self.last_answered = 0  # how many were made, and the number of the latest with a result
        self._burst = self._longest_burst = 0  # requests in a row
        widths = {"U": space.d, "V": len(space.variables), "G": 0}
        self._store: dict[str, Floats] = {name: np.empty((64, width)) for name, width in widths.items()}
        self._store |= {"F": np.empty(64), "violation": np.empty(64)}
        self._expose()

    def _expose(self) -> None:
        self.U, self.V, self.G, self.F, self.violation = (column[: len(self)] for column in self._store.values())

    def __len__(self) -> int:
        return len(self.keys)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._expose()

    @property
    def succeeded(self) -> Flags:
        """`violation` is infinite for a failed evaluation, and 0 for a feasible one."""
        return self.violation < np.inf

    def key(self, unit: Floats) -> bytes:
        return self.space.values(unit).tobytes()

    def is_taken(self, key: bytes) -> bool:
        return key in self.rows or key in self.pending

    def request(self, unit: Floats, values: Floats) -> None:
        """Note a point that is handed out."""
        self.requests, self._burst = self.requests + 1, self._burst + 1
        self._longest_burst = max(self._longest_burst, self._burst)
        self.pending[values.tobytes()] = self.requests, unit

    def awaited(self) -> Floats:
        """The pending points (p, d), without those so long overdue that they may never be told."""
        recent = [
            unit for number, unit in self.pending.values() if number > self.requests - 3 * self._longest_burst - 5
        ]
        return np.array(recent).reshape(len(recent), self.space.d)

    def occupied(self) -> Floats:
        """Every point told or pending."""
        return np.vstack([self.U, *(unit for _, unit in self.pending.values())])

    def check(self, outcome: Outcome) -> None:
        given, known = 0 if outcome.g is None else len(outcome.g), self.G.shape[1]
        if given != known and np.isfinite(outcome.f) and (known or self.best is not None):
            raise ValueError(f"This evaluation has {given} constraint values, but earlier ones had {known}")

    def add(self, values: Floats, outcome: Outcome, excess: float = 0.0) -> None:
        """`excess` is by how much the point breaks the cheap constraints."""
        self.check(outcome)
        row, key, (f, g) = len(self), values.tobytes(), outcome
        if row == len(self._store["F"]):
            self._store = {name: np.concatenate([column, column]) for name, column in self._store.items()}
        if g is not None and np.isfinite(f) and len(g) != self.G.shape[1]:
            self._store["G"] = np.full((len(self._store["F"]), len(g)), np.nan)
        g = g if g is not None and len(g) == self._store["G"].shape[1] else np.full(self._store["G"].shape[1], np.nan)
        violation = g.max(initial=excess) if np.isfinite(f) and np.isfinite(g).all() else np.inf
        unit = self._answer(key) if key in self.pending else self._settle(self.space.unit(values), row)
        for column, entry in zip(self._store.values(), (unit, values, g, f, violation)):
            column[row] = entry
        self.keys.append(key)
        self.rows[key], self._burst = row, 0
        self._expose()
        if violation < np.inf and (
            self.best is None or (violation, f) < (self.violation[self.best], self.F[self.best])
        ):
            self.best = row

    def _answer(self, key: bytes) -> Floats:
        number, unit = self.pending.pop(key)
        self.last_answered = max(self.last_answered, number)
        return unit

    def _settle(self, unit: Floats, row: int) -> Floats:
        """Let a point that was rounded on its way through the user's hands answer the request for it."""
        gaps = {key: np.abs(asked - unit).max(initial=0) for key, (_, asked) in self.pending.items()}
        if gaps and gaps[nearest := min(gaps, key=gaps.__getitem__)] < _ROUNDED:
            self._answer(nearest)
            self.rows[nearest] = row
        return unit

    def has_value(self, rows: Ints) -> Flags:
        """Whether each row succeeded; -1 stands for a point that was never told."""
        return (self.violation[rows] < np.inf) & (rows >= 0)

    def filled(self) -> tuple[Floats, Floats]:
        """F and G, with each failure given the worst values seen, so that a surrogate of them steers away from it."""
        ok = self.succeeded
        if not ok.any():
            return np.zeros(self.F.shape), np.zeros(self.G.shape)
        return np.where(ok, self.F, self.F[ok].max()), np.where(ok[:, None], self.G, self.G[ok].max(axis=0))

    def ranked(self, rows: Ints) -> Ints:
        """`rows`, best first: feasible ones by value, then the others by violation, each constraint to its scale."""
        violation = self.violation[rows]
        if self.G.shape[1] > 1 and violation.any():
            size = np.median(np.abs(self.G[self.succeeded]), axis=0) + 1e-300
            scaled = (np.maximum(self.G[rows], 0) / size).sum(axis=1)
            violation = np.where((violation < np.inf) & (scaled > 0), scaled, violation)
        return rows[np.lexsort((self.F[rows], violation))]
