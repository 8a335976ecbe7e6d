"""SciPy's older `Rbf`: a subclass that replaces the matrix and the evaluation."""

from typing import Any

import numpy as np
from scipy.interpolate import Rbf as SciPyRbf

from fastsurr._typing import ArrayLike, Floats
from fastsurr._util import checks
from fastsurr.kernels.models import basis
from fastsurr.kernels.models.assembly import cross_matrix
from fastsurr.kernels.terms import constant_terms
from fastsurr.surrogates.core.algebra import add_to_diagonal
from fastsurr.surrogates.core.expansion import Expansion

# SciPy's function -> our kind, the sign that turns ours into it, and whether it uses epsilon.
_FUNCTIONS = {
    "multiquadric": (basis.MULTIQUADRIC, -1, True),
    "inverse_multiquadric": (basis.INVERSE_MULTIQUADRIC, 1, True),
    "gaussian": (basis.GAUSSIAN, 1, True),
    "linear": (basis.LINEAR, -1, False),
    "cubic": (basis.CUBIC, 1, False),
    "quintic": (basis.QUINTIC, -1, False),
    "thin_plate": (basis.THIN_PLATE, 1, False),
}
_NO_TERMS = constant_terms(0, 1)


class Rbf(SciPyRbf):
    """A drop-in for `scipy.interpolate.Rbf`, with its arguments and attributes.

    A `function` or a `norm` of your own, and complex values, are left to SciPy.

    Examples
    --------
    >>> from fastsurr.compat.interpolate import Rbf
    >>> Rbf([0, 1, 2], [0, 1, 4], function="linear")([0.5, 1.5]).round(6)
    array([0.5, 2.5])
    """

    def _basis(self) -> tuple[int, int, float] | None:
        """Our kind, its sign and the factor on distances; None for what only SciPy computes."""
        if not (isinstance(self.function, str) and self.norm == "euclidean"):
            return None
        self._init_function(np.ones(1))  # checks the name, and gives it its usual spelling
        method = f"_h_{self.function}"
        is_scipys = getattr(type(self), method) is getattr(SciPyRbf, method, None)
        if not (is_scipys and np.ndim(self.epsilon) == 0 and np.isfinite(self.xi).all()):
            return None
        kind, sign, uses_epsilon = _FUNCTIONS[self.function]
        return kind, sign, 1 / self.epsilon if uses_epsilon else 1.0

    def _centred(self) -> tuple[Floats, Floats]:
        """A point amid the nodes, and the nodes' offsets from it, which keep their digits."""
        origin = self.xi[:, self.N // 2]
        return origin, checks.floats("The nodes", self.xi.T - origin)

    @property
    def A(self) -> Floats:
        if (found := self._basis()) is None:
            return super().A
        kind, sign, stretch = found
        centres = self._centred()[1] * stretch
        matrix = cross_matrix(kind, 0.0, centres, centres)
        matrix *= sign
        add_to_diagonal(matrix, -self.smooth)
        return matrix

    def __call__(self, *args: ArrayLike) -> Any:
        """The values at the points whose coordinates are `args`, in the shape of each."""
        found = self._basis()
        coordinates = [np.asarray(each) for each in args]
        are_points = len(args) == len(self.xi) and len({each.shape for each in coordinates}) == 1
        if found is None or np.iscomplexobj(self.nodes) or not are_points:
            return super().__call__(*args)
        queries = np.stack([each.ravel() for each in coordinates], axis=1).astype(float, copy=False)
        if not np.isfinite(queries).all():
            return super().__call__(*args)
        kind, sign, stretch = found
        origin, offsets = self._centred()
        weights = sign * np.reshape(self.nodes, (self.N, -1)).astype(float)
        stretches = np.full(len(origin), stretch)
        no_tail = np.empty((0, weights.shape[1]))
        model = Expansion(kind, 0.0, stretches, offsets * stretch, weights, _NO_TERMS, no_tail)
        outputs = (self._target_dim,) if self._target_dim > 1 else ()
        return model(queries, origin).reshape(coordinates[0].shape + outputs)
