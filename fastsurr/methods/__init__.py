"""The optimisation methods. Pass one as `method=`, or its name for the default settings."""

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

# A new method is a line here, and its name in `MethodName`.
NAMES: dict[str, type[Method]] = {
    "auto": Auto,
    "dst": DST,
    "kbim": KBIM,
    "infill": Infill,
    "tea": TEA,
    "es": ES,
    "trf": TRF,
    "zoom": Zoom,
}


def resolve(method: MethodLike | str) -> Method:
    """The settings that `method=` stands for: those given, or the defaults of a class or name."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and method in NAMES.values():
        return method()
    checks.one_of("method, unless it is one of fastsurr.methods,", method, NAMES)
    return NAMES[str(method)]()


def gate_for(method: Method) -> Gate:
    """The check of a run against what `method` can do."""
    alternatives = {name: kind.capabilities for name, kind in NAMES.items()}
    return Gate(type(method).__name__, method.capabilities, alternatives)
