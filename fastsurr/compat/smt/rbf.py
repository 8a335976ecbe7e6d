"""SMT's `RBF`, solved and evaluated by our kernels."""

from typing import Any

from smt.surrogate_models import rbf

from fastsurr._typing import Floats
from fastsurr.compat.smt import standalone
from fastsurr.compat.smt.lenient import Lenient

_SMTS_SOLUTION = ("sol", "mtx")


class RBF(Lenient, rbf.RBF):
    """A drop-in for `smt.surrogate_models.RBF`. It keeps nothing in `data_dir`."""

    def _train(self) -> None:
        self._setup()
        for name in _SMTS_SOLUTION:
            self.__dict__.pop(name, None)
        self._ours = standalone.RBF(
            **{name: self.options[name] for name in ("d0", "poly_degree", "reg")}
        )
        self._ours.set_training_values(*self.training_points[None][0])
        self._ours.train()

    def __getattr__(self, name: str) -> Any:
        """SMT's own solution is made only for what needs it, such as output derivatives."""
        if name not in _SMTS_SOLUTION or "_ours" not in vars(self):
            raise AttributeError(f"'RBF' object has no attribute {name!r}")
        self._new_train()
        return vars(self)[name]

    def _predict_values(self, x: Floats) -> Floats:
        return self._ours.predict_values(x)

    def _predict_derivatives(self, x: Floats, kx: int) -> Floats:
        return self._ours.predict_derivatives(x, kx)
