"""Slow, obvious NumPy forms of the kernels."""

import numpy as np

from fastsurr.kernels.models import basis as b


def basis(kind, shape, rows, columns):
    gaps = np.abs(rows[:, None] - columns[None])
    r = np.sqrt((gaps**2).sum(axis=2))
    t = np.minimum(gaps, 1)
    return {
        b.CUBIC: lambda: r**3,
        b.THIN_PLATE: lambda: r**2 * np.log(np.where(r > 0, r, 1)),
        b.GAUSSIAN: lambda: np.exp(-(r**2)),
        b.MATERN52: lambda: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
        b.MATERN32: lambda: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
        b.HYBRID: lambda: np.exp(-(r**2)) + shape * r**3,
        b.LINEAR: lambda: -r,
        b.QUINTIC: lambda: -(r**5),
        b.MULTIQUADRIC: lambda: -np.sqrt(1 + r**2),
        b.INVERSE_MULTIQUADRIC: lambda: 1 / np.sqrt(1 + r**2),
        b.INVERSE_QUADRATIC: lambda: 1 / (1 + r**2),
        b.EXPONENTIAL: lambda: np.exp(-gaps.sum(axis=2)),
        b.POWER_EXPONENTIAL: lambda: np.exp(-(gaps**shape).sum(axis=2)),
        b.PRODUCT_MATERN52: lambda: (
            (1 + 5**0.5 * gaps + 5 * gaps**2 / 3) * np.exp(-(5**0.5) * gaps)
        ).prod(axis=2),
        b.PRODUCT_MATERN32: lambda: ((1 + 3**0.5 * gaps) * np.exp(-(3**0.5) * gaps)).prod(axis=2),
        b.SPHERICAL: lambda: (1 - 1.5 * t + 0.5 * t**3).prod(axis=2),
        b.SPLINE: lambda: np.where(t < 0.5, 1 - 6 * t**2 + 6 * t**3, 2 * (1 - t) ** 3).prod(axis=2),
    }[kind]()


def terms(table, points):
    out = np.ones((len(points), len(table)))
    for column, factors in enumerate(table):
        for k, knot, side, reach in factors[factors[:, 0] >= 0]:
            gap = np.clip(points[:, int(k)], -reach, reach) - knot
            out[:, column] *= np.maximum(side * gap, 0) if side else gap
    return out


def slopes(function, points, step=1e-6):
    """Central differences (m, d) of a function of points (m, d)."""
    return np.column_stack(
        [function(points + h) - function(points - h) for h in step * np.eye(points.shape[1])]
    ) / (2 * step)


class Streams:
    """SplitMix64, one stream for each seed."""

    def __init__(self, seeds):
        self.states = seeds.copy()

    def uniform(self):
        self.states += np.uint64(0x9E3779B97F4A7C15)
        z = self.states
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
        return (z >> np.uint64(11)) * 2.0**-53


def ars(function, box, iterations, uniform, contraction=2**0.5, precision=1e-4):
    """Algorithm 1 of Müller & Piché, vectorised over the starts. `uniform()` gives (starts, d)."""
    lower, upper = box
    best = lower + uniform() * (upper - lower)
    value = function(best)
    radius = np.ones(len(best))
    for _ in range(iterations):
        reach = radius[:, None] * (upper - lower)
        low = np.maximum(best - reach, lower)
        high = np.minimum(best + reach, upper)
        trial = low + uniform() * (high - low)
        score = function(trial)
        better = score < value
        best[better] = trial[better]
        value[better] = score[better]
        radius = np.where(better, 1, radius / contraction)
        radius[radius < precision] = 1
    return best, value


def interval(points, values, slopes, queries):
    gaps = queries[:, None] - points[None]
    ends = np.stack([gaps * slopes[:, 0], gaps * slopes[:, 1]])
    return (values + ends.min(axis=0).sum(axis=2)).max(axis=1), (
        values + ends.max(axis=0).sum(axis=2)
    ).min(axis=1)


def local_covariance(left, right, weights):
    inner = 1 + left @ right.T
    return basis(b.MATERN52, 0, left, right) + weights[0] * inner**2 + weights[1] * inner**4


def combine(masses, rule):
    """One problem (sources, subsets), from the definitions."""
    state = masses[0]
    for source in masses[1:]:
        new = np.zeros(len(state))
        for a, first in enumerate(state):
            for c, second in enumerate(source):
                if a & c or rule != "pcr5":
                    new[a & c] += first * second
                elif first * second:
                    new[a] += first**2 * second / (first + second)
                    new[c] += second**2 * first / (first + second)
        state = new
    conflict = state[0]
    state = np.append(0, state[1:])
    if rule == "dempster":
        return state / (1 - conflict)
    k = 0.5 / (1 - conflict - state[-1]) if rule == "inagaki" and state[:-1].any() else 0
    state *= 1 + k * conflict
    state[-1] += conflict * (1 + k * conflict - k)
    return state
