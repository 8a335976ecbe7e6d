"""Ask and tell, for those who evaluate the points themselves."""

from __future__ import annotations

from typing import Generic, TypeVar, overload

import numpy as np

from fastsurr._typing import (
    ArrayLike,
    Bounds,
    Constraints,
    Floats,
    NamedBounds,
    NamedPoint,
    Objectives,
    Point,
    Points,
    Seed,
    UnnamedBounds,
)
from fastsurr._util import checks
from fastsurr.methods import MethodLike
from fastsurr.methods.task import Finished
from fastsurr.optimize.core import Core
from fastsurr.optimize.result import Result, Status

Form = TypeVar("Form", Floats, NamedPoint)  # of a point


class Exhausted(RuntimeError):
    """`ask` was called when no new point could be found. The message says if none exists."""


class Optimizer(Generic[Form]):
    """Minimise a function that you evaluate yourself.

    Results may be told in any order or never, and for points that were never asked for.

    Parameters
    ----------
    bounds, method, objectives, constraints, integrality, noisy, rng
        As in `minimize`.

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
        objectives: Objectives = ...,
        constraints: Constraints = ...,
        integrality: ArrayLike | None = ...,
        noisy: bool = ...,
        rng: Seed = ...,
    ) -> None: ...

    @overload
    def __init__(
        self: Optimizer[Floats],
        bounds: UnnamedBounds,
        method: MethodLike = ...,
        *,
        objectives: Objectives = ...,
        constraints: Constraints = ...,
        integrality: ArrayLike | None = ...,
        noisy: bool = ...,
        rng: Seed = ...,
    ) -> None: ...

    def __init__(
        self,
        bounds: Bounds,
        method: MethodLike = "auto",
        *,
        objectives: Objectives = 1,
        constraints: Constraints = (),
        integrality: ArrayLike | None = None,
        noisy: bool = False,
        rng: Seed = None,
    ) -> None:
        self._core = Core(
            bounds,
            method,
            objectives=objectives,
            constraints=constraints,
            integrality=integrality,
            noisy=noisy,
            rng=rng,
        )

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

    def tell(self, x: Points, f: ArrayLike, g: ArrayLike | None = None) -> None:
        """Record the results of one point, or of several.

        Parameters
        ----------
        x
            The points, in the form that `ask` gives.
        f
            The value of each, or its objectives. NaN or infinity marks a failed evaluation.
        g
            The constraint values of each, feasible at 0 or below.
        """
        self._core.tell(x, f if g is None else (f, g), names=("x", "f"))

    def result(self) -> Result:
        """The best point so far and the history, as `minimize` returns them."""
        return self._core.result(Status.RUNNING, nfev=len(self._core.history))
