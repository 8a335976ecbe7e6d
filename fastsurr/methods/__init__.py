"""The optimisation methods. Pass one of these as `method=`, or its name for the default settings."""

from typing import Any

from .. import checks
from .auto import Auto
from .base import Method
from .dst import DST
from .infill import Infill
from .kbim import KBIM
from .tea import ES, TEA, TRF
from .zoom import Zoom

__all__ = ["DST", "ES", "KBIM", "TEA", "TRF", "Auto", "Infill", "Zoom"]

NAMES: dict[str, type[Method]] = {kind.__name__.lower(): kind for kind in (Auto, DST, KBIM, Infill, TEA, ES, TRF, Zoom)}


def resolve(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and method in NAMES.values():
        return method()
    checks.one_of("method, unless it is one of fastsurr.methods,", method, NAMES)
    return NAMES[method]()
