"""What the papers' experiments share."""

import numpy as np

# Of each range. Enough to take an optimum off a design's points, and little enough to keep it
# inside the box on every problem here.
_LARGEST_SHIFT = 0.2


def moved(problem, seed):
    """The problem's function with its optimum moved at random, off the centre and off any grid.

    The bounds stay. The shift is drawn among those that keep the first known optimum at least 5%
    of each range inside them, so the least value is the same wherever the function has no lower
    one just outside its usual box.
    """
    low, high = np.array(problem.bounds, dtype=float).T
    width = high - low
    optimum = np.atleast_2d(problem.x_opt)[0]
    least = np.maximum(-_LARGEST_SHIFT * width, low + 0.05 * width - optimum)
    most = np.minimum(_LARGEST_SHIFT * width, high - 0.05 * width - optimum)
    shift = np.random.default_rng(seed).uniform(least, most)
    return lambda x: problem.fun(np.asarray(x) - shift)
