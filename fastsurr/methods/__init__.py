"""The optimisation methods. Pass one of these as `method=`, or its name for the default settings."""

from typing import TypeAlias

from fastsurr._typing import MethodName
from fastsurr._util import checks
from fastsurr.methods.auto import Auto
from fastsurr.methods.base import Method
from fastsurr.methods.capabilities import Gate
from fastsurr.methods.dst import DST
from fastsurr.methods.infill import Infill
from fastsurr.methods.kbim import KBIM
from fastsurr.methods.tea import ES, TEA, TRF
from fastsurr.methods.zoom import Zoom

__all__ = ["DST", "ES", "KBIM", "TEA", "TRF", "Auto", "Infill", "Zoom"]

MethodLike: TypeAlias = MethodName | Method | type[Method]

NAMES: dict[str, type[Method]] = {
    kind.__name__.lower(): kind for kind in (Auto, DST, KBIM, Infill, TEA, ES, TRF, Zoom)
}


def resolve(method: MethodLike | str) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and method in NAMES.values():
        return method()
    checks.one_of("method, unless it is one of fastsurr.methods,", method, NAMES)
    return NAMES[str(method)]()


def gate_for(method: Method) -> Gate:
    alternatives = {name: kind.capabilities for name, kind in NAMES.items()}
    return Gate(type(method).__name__, method.capabilities, alternatives)
