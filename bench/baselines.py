"""Plain NumPy forms of work that no peer library does, to time the kernels against."""

import numpy as np
from scipy.spatial.distance import cdist


def cubic_rbf(X, y):
    """The cubic interpolant with a linear tail, as a function of points (m, d)."""
    n, d = X.shape
    tail = np.column_stack([np.ones(n), X])
    system = np.block([[cdist(X, X) ** 3, tail], [tail.T, np.zeros((d + 1, d + 1))]])
    weights = np.linalg.solve(system, np.append(y, np.zeros(d + 1)))

    def predict(points):
        r = cdist(points, X)
        return (r * r * r) @ weights[:n] + weights[n] + points @ weights[n + 1 :]

    return predict


def random_search(function, box, rng, *, starts, iterations, contraction=2**0.5, precision=1e-4):
    """Algorithm 1 of Müller & Piché in `box` (2, d), vectorised over the starts."""
    lower, upper = box
    shape = (starts, len(lower))
    best = lower + rng.random(shape) * (upper - lower)
    value = function(best)
    radius = np.ones(starts)
    for _ in range(iterations):
        reach = radius[:, None] * (upper - lower)
        low = np.maximum(best - reach, lower)
        high = np.minimum(best + reach, upper)
        trial = low + rng.random(shape) * (high - low)
        score = function(trial)
        better = score < value
        best[better] = trial[better]
        value[better] = score[better]
        radius = np.where(better, 1, radius / contraction)
        radius[radius < precision] = 1
    return best, value


def farthest_points(pool, count):
    """`count` rows of `pool`: the most central, then each the farthest from those before."""
    rows = [cdist([np.full(pool.shape[1], 0.5)], pool).argmin()]
    gaps = np.full(len(pool), np.inf)
    for _ in range(count - 1):
        np.minimum(gaps, cdist(pool[rows[-1:]], pool, "sqeuclidean")[0], out=gaps)
        rows.append(gaps.argmax())
    return pool[rows]
