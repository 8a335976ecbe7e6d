"""The papers' constrained problems. Each function returns (f, g), feasible at g <= 0."""

from functools import partial
from math import atan2, cos, exp, sin, sqrt
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr.problems.problem import Problem

# The powers of x1 and x2, and the coefficient as Yang et al. round it and as Schittkowski (problem 236) gives it.
_BARNES = np.array(
    [
        (0, 0, -75.1964, -75.1963666677),
        (1, 0, 3.81, 3.8112755343),
        (2, 0, -0.1269, -0.1269366345),
        (3, 0, 2.0568e-3, 2.0567665e-3),
        (4, 0, -1.0345e-5, -1.0345e-5),
        (0, 1, 6.831, 6.8306567613),
        (1, 1, -0.0302, -0.0302344793),
        (2, 1, 1.281e-3, 1.2813448e-3),
        (3, 1, -3.5256e-5, -3.52559e-5),
        (4, 1, 2.266e-7, 2.266e-7),
        (0, 2, -0.25646, -0.2564581253),
        (0, 3, 3.4604e-3, 3.460403e-3),
        (0, 4, -1.3514e-5, -1.35139e-5),
        (2, 2, 5.2375e-6, 5.2375e-6),
        (3, 3, -7e-10, -7e-10),
        (3, 2, 6.3e-9, 6.3e-9),
        (1, 2, -3.40546e-4, -3.405462e-4),
        (1, 3, 1.6638e-6, 1.6638e-6),
    ]
)
_ROOT2, _ROOT3 = sqrt(2), sqrt(3)
# The 7-bar Warren truss is statically determinate: bar forces under the load, and under a unit load where the
# deflection is limited.
_LENGTHS = np.array([_ROOT2, _ROOT2, 2, _ROOT2, _ROOT2, 2, 2])
_FORCES = np.array([-_ROOT2, _ROOT2, -2, _ROOT2, -_ROOT2, 1, 1]) / 2
_UNIT_FORCES = np.array([-3 * _ROOT2, -_ROOT2, -2, _ROOT2, -_ROOT2, 1, 3]) / 4


def barnes(x: Any, full: bool = False) -> tuple[float, Floats]:
    a, b = x
    pole, growth = (28.1064434908, 2.8673112392) if full else (28.106, 2.8673)
    polynomial = _BARNES[:, 2 + full] @ (a ** _BARNES[:, 0] * b ** _BARNES[:, 1])
    g = [
        700 - a * b,
        5 * a**2 - 625 * b,
        5 * (a - 55) - (b - 50) ** 2,
        20 * (a - 45) - 30 * (b - 45),
        40 * (b - 40) - 25 * (a - 35),
    ]
    return float(polynomial + pole / (b + 1) + growth * exp(0.0005 * a * b)), np.array(g, float)


def simionescu(x: Any) -> tuple[float, Floats]:
    a, b = x
    return 0.1 * a * b, np.array([a**2 + b**2 - (1 + 0.2 * cos(8 * atan2(a, b))) ** 2])


def townsend(x: Any) -> tuple[float, Floats]:
    a, b = x
    t = atan2(a, b)
    heart = (2 * cos(t) - cos(2 * t) / 2 - cos(3 * t) / 4 - cos(4 * t) / 8) ** 2 + (2 * sin(t)) ** 2
    return -(cos((a - 0.1) * b) ** 2) - a * sin(3 * a + b), np.array([a**2 + b**2 - heart])


def truss4(x: Any) -> tuple[float, Floats]:
    a, b = 29 * x[0], 29 * x[1]
    return 3 * a + _ROOT3 * b, np.array([6 * (3 / a + _ROOT3 / b) - 3, 7.172 - b, 5.721 - a])


def truss7(x: Any) -> tuple[float, Floats]:
    stresses = _FORCES / np.asarray(x, float)
    deflection = (stresses * _UNIT_FORCES) @ _LENGTHS
    return float(_LENGTHS @ x), np.append(np.abs(stresses) - 1, deflection / 4 - 1)


PROBLEMS = [
    Problem("barnes", barnes, [(0, 75), (0, 65)], -58.72794663872508, (75, 65)),
    Problem(
        "barnes_full", partial(barnes, full=True), [(0, 75), (0, 65)], -58.90343600903531, (75, 65)
    ),
    Problem(
        "simionescu",
        simionescu,
        [(-1.25, 1.25)] * 2,
        -0.072,
        np.outer([1, -1], [1, -1]) * sqrt(0.72),
    ),
    Problem(
        "townsend",
        townsend,
        [(-2.25, 2.5), (-2.5, 1.75)],
        -2.023988362325765,
        (2.0052927117970656, 1.194452890687922),
    ),
    Problem("truss4", truss4, [(0.1, 5)] * 2, 24 + 12 * _ROOT3, [(6 + 2 * _ROOT3) / 29] * 2),
    Problem(
        "truss7",
        truss7,
        [(0.45, 1.1)] * 7,
        9.0,
        np.array([3 * _ROOT2, 2 * _ROOT2, 4, 2 * _ROOT2, 2 * _ROOT2, 2, 3]) / 4,
    ),
]
