"""Ask and tell, for those who evaluate the points themselves."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar, overload

import numpy as np

from fastsurr._typing import (
    ArrayLike,
    Bounds,
    Constraints,
    FilePath,
    Floats,
    NamedBounds,
    NamedPoint,
    Names,
    Objectives,
    Point,
    Points,
    Seed,
    UnnamedBounds,
)
from fastsurr._util import checks
from fastsurr.evaluation.store.makers import Maker
from fastsurr.evaluation.store.store import Store
from fastsurr.history.goal import Goal
from fastsurr.methods import MethodLike
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Result, Status
from fastsurr.optimize.start import take_data

Form = TypeVar("Form", Floats, NamedPoint)  # of a point


class Exhausted(RuntimeError):
    """`ask` was called when no new point could be found. The message says if none exists."""


class Optimizer(Generic[Form]):
    """Minimise a function that you evaluate yourself.

    Results may be told in any order or never, and for points that were never asked for.

    Parameters
    ----------
    bounds, method, objective, subject_to, objectives, constraints, integrality, noisy, rng, data
        As in `minimize`.
    checkpoint
        The file that stores each result as it is told. What it already holds counts as told.

    Examples
    --------
    >>> optimizer = fs.Optimizer([(-1, 2)], rng=0)
    >>> for _ in range(10):
    ...     x = optimizer.ask()
    ...     optimizer.tell(x, (x[0] - 1) ** 2)
    >>> optimizer.result().x.round(2)
    array([1.])
    """

    @overload
    def __init__(
        self: Optimizer[NamedPoint],
        bounds: NamedBounds,
        method: MethodLike = ...,
        *,
        objective: Names | None = ...,
        subject_to: Names = ...,
        objectives: Objectives = ...,
        constraints: Constraints = ...,
        integrality: ArrayLike | None = ...,
        noisy: bool = ...,
        rng: Seed = ...,
        data: object = ...,
        checkpoint: FilePath | None = ...,
    ) -> None: ...

    @overload
    def __init__(
        self: Optimizer[Floats],
        bounds: UnnamedBounds,
        method: MethodLike = ...,
        *,
        objective: Names | None = ...,
        subject_to: Names = ...,
        objectives: Objectives = ...,
        constraints: Constraints = ...,
        integrality: ArrayLike | None = ...,
        noisy: bool = ...,
        rng: Seed = ...,
        data: object = ...,
        checkpoint: FilePath | None = ...,
    ) -> None: ...

    def __init__(
        self,
        bounds: Bounds,
        method: MethodLike = "auto",
        *,
        objective: Names | None = None,
        subject_to: Names = (),
        objectives: Objectives = 1,
        constraints: Constraints = (),
        integrality: ArrayLike | None = None,
        noisy: bool = False,
        rng: Seed = None,
        data: object = None,
        checkpoint: FilePath | None = None,
    ) -> None:
        self._core = Core(
            bounds,
            method,
            goal=Goal.read("min", objectives, objective, subject_to),
            constraints=constraints,
            integrality=integrality,
            noisy=noisy,
            rng=rng,
        )
        self._checkpoint = None if checkpoint is None else os.path.abspath(checkpoint)
        with self._store() as store:
            own = take_data(self._core, store, data)
        for evaluation in own:
            self._core.record(evaluation)
        self._told = len(own)

    def _store(self) -> contextlib.closing[Store]:
        """It is open only for a moment, since an optimiser may live for weeks, or be pickled."""
        return contextlib.closing(Store(self._checkpoint, self._core.space, Maker()))

    @overload
    def ask(self, n: None = None) -> Form: ...

    @overload
    def ask(self: Optimizer[NamedPoint], n: int) -> list[NamedPoint]: ...

    @overload
    def ask(self: Optimizer[Floats], n: int) -> Floats: ...

    def ask(self, n: int | None = None) -> Point | list[NamedPoint]:
        """Points to evaluate.

        A method that is waiting for its batch, or has converged, gives space-filling points.

        Parameters
        ----------
        n
            How many different points. None is a single one, without the outer list.

        Returns
        -------
        Point | list[NamedPoint]
            An array (d,) or (n, d); for named variables a dict, or a list of them. There are fewer
            than `n` if a finite space runs out, and `Exhausted` is raised if none is left.
        """
        widest = self._core.method.capabilities.widest_batch
        count = 1 if n is None else checks.whole("n", n, 1, widest)
        rows: list[Floats] = []
        try:
            while len(rows) < count:
                rows.append(self._core.propose_or_fill())
        except Finished as end:
            if not rows:
                untold = len(self._core.history.pending)
                remark = f" That counts {untold} asked for and not yet told." if untold else ""
                raise Exhausted(f"{end}{remark}") from None
        space = self._core.space
        return space.point(rows[0]) if n is None else space.points(np.array(rows))

    def tell(
        self,
        x: Points,
        f: ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]],
        g: ArrayLike | None = None,
    ) -> None:
        """Record the results of one point, or of several.

        Parameters
        ----------
        x
            The points, in the form that `ask` gives.
        f
            The value of each, its objectives, or a dict of its named outputs. NaN or infinity marks
            a failed evaluation.
        g
            The constraint values of each, feasible at 0 or below.
        """
        evaluations = self._core.read_told(x, f if g is None else (f, g), names=("x", "f"))
        if self._checkpoint is not None:
            with self._store() as store:
                store.add(evaluations)
        for evaluation in evaluations:
            self._core.record(evaluation)
        self._told += len(evaluations)

    def result(self) -> Result:
        """The best point so far and the history, as `minimize` returns them."""
        return self._core.result(Status.RUNNING, nfev=self._told)
