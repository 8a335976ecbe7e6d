"""Putting our classes in the place of other libraries', with no edit to a program."""

import importlib
import importlib.util
import sys
import types
from collections.abc import Iterator
from typing import Any, NamedTuple, Self


class _Swap(NamedTuple):
    name: str
    home: str  # our module
    public: str  # the module that the library's manual imports it from


_SWAPS = (
    _Swap("RBFInterpolator", "fastsurr.compat.interpolate", "scipy.interpolate"),
    _Swap("Rbf", "fastsurr.compat.rbf", "scipy.interpolate"),
    _Swap("GaussianProcessRegressor", "fastsurr.compat.sklearn", "sklearn.gaussian_process"),
    _Swap("KRG", "fastsurr.compat.smt", "smt.surrogate_models"),
    _Swap("KPLS", "fastsurr.compat.smt", "smt.surrogate_models"),
    _Swap("RBF", "fastsurr.compat.smt", "smt.surrogate_models"),
    _Swap("MFK", "fastsurr.compat.smt", "smt.applications"),
)


class Patch:
    """What `patch` has done, until it is undone."""

    def __init__(self) -> None:
        swaps = [swap for swap in _SWAPS if importlib.util.find_spec(_library(swap.public))]
        # Ours are all loaded first, since they are subclasses of what is to be replaced.
        ours = [getattr(importlib.import_module(swap.home), swap.name) for swap in swaps]
        theirs = [getattr(importlib.import_module(swap.public), swap.name) for swap in swaps]
        self._swaps = [entry for entry in zip(swaps, theirs, ours) if entry[1] is not entry[2]]
        self._asked_for = {(id(names), key) for *_, new in self._swaps for names, key in _uses(new)}
        self._masked: list[types.ModuleType] = []
        for swap, old, new in self._swaps:
            for names, key in _uses(old):
                module = names.get("__name__", "")
                if module == swap.public or _library(module) != _library(swap.public):
                    names[key] = new
            if _library(swap.public) == "smt":
                self._mask(sys.modules[old.__module__], swap.name, new)

    def _mask(self, module: types.ModuleType, name: str, new: type) -> None:
        """SMT's users import from a class's own module too, whose code needs the old class."""
        if type(module) is types.ModuleType:
            module.__class__ = type("Patched", (types.ModuleType,), {name: property(lambda _: new)})
            self._masked.append(module)

    def undo(self) -> None:
        """Put the libraries' own classes back, also in modules that were imported meanwhile."""
        for module in self._masked:
            module.__class__ = types.ModuleType
        for _, old, new in self._swaps:
            for names, key in _uses(new):
                if (id(names), key) not in self._asked_for:
                    names[key] = old
        self._masked = []
        self._swaps = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()


def _library(module: str) -> str:
    return str(module).partition(".")[0]


def _uses(kind: type) -> Iterator[tuple[dict[str, Any], str]]:
    """Where a class is bound, in any module but ours."""
    for name, module in list(sys.modules.items()):
        if isinstance(module, types.ModuleType) and _library(name) != "fastsurr":
            names = object.__getattribute__(module, "__dict__")  # a lazy module is not to be woken
            yield from ((names, key) for key, value in list(names.items()) if value is kind)


def patch() -> Patch:
    """Replace the classes of SciPy, scikit-learn and SMT that we have drop-ins for.

    It reaches modules that are already imported, but not other processes, nor a subclass that was
    defined before.

    Returns
    -------
    Patch
        A context manager that undoes it all on leaving, as its `undo()` does.

    Examples
    --------
    >>> import scipy.interpolate
    >>> with fs.compat.patch():
    ...     scipy.interpolate.RBFInterpolator is fs.RBFInterpolator
    True
    """
    return Patch()
