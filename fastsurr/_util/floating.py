"""NumPy's floating-point errors, as the user may have set them."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def allowing_underflow(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For our own arithmetic, in which a result too small for a float is rightly 0.

    It is NumPy's default, but users may ask for an error. Their own function keeps their setting.
    """

    @functools.wraps(function)
    def allowing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(under="ignore"):  # NumPy 1's own decorator cannot be entered twice
            return function(*args, **kwargs)

    return allowing
