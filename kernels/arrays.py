"""The kinds of array that kernels take. Importing this does not load Numba."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

TINY = 1e-300  # keeps a divisor, or the argument of a logarithm, away from 0
