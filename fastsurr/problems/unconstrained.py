"""The papers' problems with bounds only. Misprints in their formulas are corrected; docs/problems.md lists them."""

from math import cos, e, exp, hypot, pi, sin, sqrt
from typing import Any

import numpy as np

from fastsurr.problems.problem import Problem


def branin(x: Any) -> float:
    a, b = x
    return (
        (b - 5.1 * a**2 / (4 * pi**2) + 5 * a / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
    )


def camelback(x: Any) -> float:
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def goldstein_price(x: Any) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (
        30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    )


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


def hartman3(x: Any) -> float:
    return -float(
        _HARTMAN_DEPTHS @ np.exp(-(_HARTMAN3_WIDTHS * (x - _HARTMAN3_CENTRES) ** 2).sum(axis=1))
    )


def hartman6(x: Any) -> float:
    return -float(
        _HARTMAN_DEPTHS @ np.exp(-(_HARTMAN6_WIDTHS * (x - _HARTMAN6_CENTRES) ** 2).sum(axis=1))
    )


def shekel10(x: Any) -> float:
    return -float((1 / (_SHEKEL_WIDTHS + ((x - _SHEKEL_CENTRES) ** 2).sum(axis=1))).sum())


def peaks(x: Any) -> float:
    a, b = x
    middle = 10 * (a / 5 - a**3 - b**5) * exp(-(a**2) - b**2)
    return 3 * (1 - a) ** 2 * exp(-(a**2) - (b + 1) ** 2) - middle - exp(-((a + 1) ** 2) - b**2) / 3


def cross_in_tray(x: Any) -> float:
    a, b = x
    return -1e-4 * (abs(sin(a) * sin(b) * exp(abs(100 - hypot(a, b) / pi))) + 1) ** 0.1


def ackley(x: Any) -> float:
    x = np.asarray(x, float)
    return 20 - 20 * exp(-0.2 * sqrt(x @ x / len(x))) + e - exp(np.cos(2 * pi * x).mean())


def griewank(x: Any) -> float:
    x = np.asarray(x, float)
    return float(1 + x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod())


def rosenbrock(x: Any) -> float:
    x = np.asarray(x, float)
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


_TRAY = 1.34940661
PROBLEMS = [
    Problem(
        "branin",
        branin,
        [(-5, 10), (0, 15)],
        5 / (4 * pi),
        [(-pi, 12.275), (pi, 2.275), (3 * pi, 2.475)],
    ),
    Problem(
        "camelback",
        camelback,
        [(-3, 3), (-2, 2)],
        -1.0316284534898774,
        np.outer([1, -1], [-0.08984201, 0.7126564]),
    ),
    Problem("goldstein_price", goldstein_price, [(-2, 2)] * 2, 3.0, (0, -1)),
    Problem(
        "hartman3", hartman3, [(0, 1)] * 3, -3.862782147820755, (0.11461434, 0.55564885, 0.85254695)
    ),
    Problem(
        "hartman6",
        hartman6,
        [(0, 1)] * 6,
        -3.322368011415515,
        (0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053),
    ),
    Problem(
        "shekel10",
        shekel10,
        [(0, 10)] * 4,
        -10.536409816692045,
        (4.00074653, 4.00059293, 3.9996634, 3.9995098),
    ),
    Problem("peaks_max", peaks, [(-3, 3)] * 2, 8.106213589442337, (-0.00931758, 1.58136796), "max"),
    Problem("peaks_min", peaks, [(-3, 3)] * 2, -6.551133332835836, (0.22827892, -1.62553496)),
    Problem(
        "cross_in_tray",
        cross_in_tray,
        [(-10, 10)] * 2,
        -2.062611870822739,
        [(a, b) for a in (_TRAY, -_TRAY) for b in (_TRAY, -_TRAY)],
    ),
]
# name -> function, bounds and optimum of each variable, and the dimensions that the papers use
FAMILIES = {
    "ackley": (ackley, (-5, 10), 0.0, (2,)),
    "rosenbrock": (rosenbrock, (-5, 10), 1.0, (2, 10)),
    "tea_ackley": (ackley, (-10, 10), 0.0, (2, 5, 10, 15, 20)),
    "tea_griewank": (griewank, (-600, 600), 0.0, (5, 10, 15, 20)),
}
