"""The optimisation methods. Pass one of these as `method=`, or its name for the default settings."""

from typing import Any

from .. import checks
from .auto import Auto
from .base import Method
from .dst import DST

__all__ = ["DST", "Auto"]

NAMES: dict[str, type[Method]] = {"auto": Auto, "dst": DST}


def resolve(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and method in NAMES.values():
        return method()
    checks.one_of("method, unless it is one of fastsurr.methods,", method, NAMES)
    return NAMES[method]()
