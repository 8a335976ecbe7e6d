"""The papers' problems with bounds only.

Misprints in their formulas are corrected; docs/problems.md lists them.
"""

from collections.abc import Callable
from math import cos, e, exp, hypot, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from fastsurr._typing import Floats
from fastsurr.problems.problem import Coordinates, Problem


def branin(x: Coordinates) -> float:
    x1, x2 = x
    valley = x2 - 5.1 * x1**2 / (4 * pi**2) + 5 * x1 / pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x1) + 10


def camelback(x: Coordinates) -> float:
    x1, x2 = x
    return (4 - 2.1 * x1**2 + x1**4 / 3) * x1**2 + x1 * x2 + (4 * x2**2 - 4) * x2**2


def goldstein_price(x: Coordinates) -> float:
    x1, x2 = x
    first = 1 + (x1 + x2 + 1) ** 2 * (19 - 14 * x1 + 3 * x1**2 - 14 * x2 + 6 * x1 * x2 + 3 * x2**2)
    second = 30 + (2 * x1 - 3 * x2) ** 2 * (
        18 - 32 * x1 + 12 * x1**2 + 48 * x2 - 36 * x1 * x2 + 27 * x2**2
    )
    return first * second


_HARTMAN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMAN3_WIDTHS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMAN3_CENTRES = (
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]])
    / 1e4
)
_HARTMAN6_WIDTHS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN6_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)
_SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
_SHEKEL_WIDTHS = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10


def _hartman(x: Coordinates, widths: Floats, centres: Floats) -> float:
    """Four Gaussian wells."""
    exponents = (widths * (x - centres) ** 2).sum(axis=1)
    return -float(_HARTMAN_DEPTHS @ np.exp(-exponents))


def hartman3(x: Coordinates) -> float:
    return _hartman(x, _HARTMAN3_WIDTHS, _HARTMAN3_CENTRES)


def hartman6(x: Coordinates) -> float:
    return _hartman(x, _HARTMAN6_WIDTHS, _HARTMAN6_CENTRES)


def shekel10(x: Coordinates) -> float:
    squared_distances = ((x - _SHEKEL_CENTRES) ** 2).sum(axis=1)
    return -float((1 / (_SHEKEL_WIDTHS + squared_distances)).sum())


def peaks(x: Coordinates) -> float:
    x1, x2 = x
    first = 3 * (1 - x1) ** 2 * exp(-(x1**2) - (x2 + 1) ** 2)
    second = 10 * (x1 / 5 - x1**3 - x2**5) * exp(-(x1**2) - x2**2)
    third = exp(-((x1 + 1) ** 2) - x2**2) / 3
    return first - second - third


def cross_in_tray(x: Coordinates) -> float:
    x1, x2 = x
    envelope = exp(abs(100 - hypot(x1, x2) / pi))
    return -1e-4 * (abs(sin(x1) * sin(x2) * envelope) + 1) ** 0.1


def ackley(x: Coordinates) -> float:
    x = np.asarray(x, float)
    funnel = 20 * exp(-0.2 * sqrt(x @ x / len(x)))
    ripples = exp(np.cos(2 * pi * x).mean())
    return 20 - funnel + e - ripples


def griewank(x: Coordinates) -> float:
    x = np.asarray(x, float)
    ripples = np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()
    return float(1 + x @ x / 4000 - ripples)


def rosenbrock(x: Coordinates) -> float:
    x = np.asarray(x, float)
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


_TRAY = 1.34940661  # the size of each coordinate of cross_in_tray's four optima
PROBLEMS = [
    Problem(
        "branin",
        branin,
        bounds=[(-5, 10), (0, 15)],
        f_opt=5 / (4 * pi),
        x_opt=[(-pi, 12.275), (pi, 2.275), (3 * pi, 2.475)],
    ),
    Problem(
        "camelback",
        camelback,
        bounds=[(-3, 3), (-2, 2)],
        f_opt=-1.0316284534898774,
        x_opt=np.outer([1, -1], [-0.08984201, 0.7126564]),
    ),
    Problem("goldstein_price", goldstein_price, bounds=[(-2, 2)] * 2, f_opt=3.0, x_opt=(0, -1)),
    Problem(
        "hartman3",
        hartman3,
        bounds=[(0, 1)] * 3,
        f_opt=-3.862782147820755,
        x_opt=(0.11461434, 0.55564885, 0.85254695),
    ),
    Problem(
        "hartman6",
        hartman6,
        bounds=[(0, 1)] * 6,
        f_opt=-3.322368011415515,
        x_opt=(0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053),
    ),
    Problem(
        "shekel10",
        shekel10,
        bounds=[(0, 10)] * 4,
        f_opt=-10.536409816692045,
        x_opt=(4.00074653, 4.00059293, 3.9996634, 3.9995098),
    ),
    Problem(
        "peaks_max",
        peaks,
        bounds=[(-3, 3)] * 2,
        f_opt=8.106213589442337,
        x_opt=(-0.00931758, 1.58136796),
        sense="max",
    ),
    Problem(
        "peaks_min",
        peaks,
        bounds=[(-3, 3)] * 2,
        f_opt=-6.551133332835836,
        x_opt=(0.22827892, -1.62553496),
    ),
    Problem(
        "cross_in_tray",
        cross_in_tray,
        bounds=[(-10, 10)] * 2,
        f_opt=-2.062611870822739,
        x_opt=[(a, b) for a in (_TRAY, -_TRAY) for b in (_TRAY, -_TRAY)],
    ),
]


class Family(NamedTuple):
    """A problem in any number of variables, whose least value is 0."""

    fun: Callable[[Coordinates], float]
    bounds: tuple[float, float]  # of each variable
    optimum: float  # of each variable
    dimensions: tuple[int, ...]  # those that the papers use


FAMILIES = {
    "ackley": Family(ackley, (-5, 10), optimum=0.0, dimensions=(2,)),
    "rosenbrock": Family(rosenbrock, (-5, 10), optimum=1.0, dimensions=(2, 10)),
    "tea_ackley": Family(ackley, (-10, 10), optimum=0.0, dimensions=(2, 5, 10, 15, 20)),
    "tea_griewank": Family(griewank, (-600, 600), optimum=0.0, dimensions=(5, 10, 15, 20)),
}
