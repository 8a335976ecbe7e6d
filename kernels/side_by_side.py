"""Whole fits on a thread each. Their kernels release the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

from fastsurr.kernels.linalg.blas import THREADED_FROM, one_thread
from fastsurr.kernels.parallel import serially

# Rows. A smaller fit is mostly Python, so threads would only queue for the GIL. From THREADED_FROM
# one fit uses the cores by itself, and several would need too much memory.
_FEWEST_ROWS = 250

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def side_by_side(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], rows: int
) -> list[_Result]:
    """`function` of each task, which fits a model to about so many rows."""
    if len(tasks) > 1 and _FEWEST_ROWS <= rows < THREADED_FROM:
        with serially() as has_cores:  # not if this is itself one of several tasks
            threads = min(numba.get_num_threads(), len(tasks)) if has_cores else 1
            if threads > 1:
                with one_thread, ThreadPoolExecutor(threads) as pool:
                    return list(pool.map(function, tasks))  # an error cancels those not begun
    return [function(task) for task in tasks]
