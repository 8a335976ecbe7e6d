"""The models of the Surrogate Modeling Toolbox.

Where SMT is installed they are subclasses of its own. Without it there are only `KRG` and `RBF`,
with their commonest options.
"""

import importlib.util
from typing import TYPE_CHECKING

__all__ = ["KRG", "RBF"]

if TYPE_CHECKING or importlib.util.find_spec("smt"):
    from fastsurr.compat.smt.kriging import KPLS as KPLS
    from fastsurr.compat.smt.kriging import KRG
    from fastsurr.compat.smt.kriging import MFK as MFK
    from fastsurr.compat.smt.rbf import RBF

    __all__ += ["KPLS", "MFK"]
else:
    from fastsurr.compat.smt.standalone import KRG, RBF

    def __getattr__(name: str) -> object:
        if name in ("KPLS", "MFK"):
            raise ImportError(f"{name} extends SMT's own class; pip install smt")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
