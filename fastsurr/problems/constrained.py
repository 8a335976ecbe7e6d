"""The papers' constrained problems. Each function returns (f, g), feasible at g <= 0."""

from functools import partial
from math import atan2, cos, exp, sin, sqrt

import numpy as np

from fastsurr.problems.problem import Answer, Coordinates, Problem

# The powers of x1 and x2, and the coefficient as Yang et al. round it and as Schittkowski
# (problem 236) gives it.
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
_ROOT2 = sqrt(2)
_ROOT3 = sqrt(3)
# The 7-bar Warren truss is statically determinate: bar forces under the load, and under a unit
# load where the deflection is limited.
_LENGTHS = np.array([_ROOT2, _ROOT2, 2, _ROOT2, _ROOT2, 2, 2])
_FORCES = np.array([-_ROOT2, _ROOT2, -2, _ROOT2, -_ROOT2, 1, 1]) / 2
_UNIT_FORCES = np.array([-3 * _ROOT2, -_ROOT2, -2, _ROOT2, -_ROOT2, 1, 3]) / 4


def barnes(x: Coordinates, full: bool = False) -> Answer:
    """With `full`, the coefficients are not rounded."""
    x1, x2 = x
    x1_powers, x2_powers, rounded, unrounded = _BARNES.T
    coefficients = unrounded if full else rounded
    pole = 28.1064434908 if full else 28.106
    growth = 2.8673112392 if full else 2.8673
    polynomial = coefficients @ (x1**x1_powers * x2**x2_powers)
    f = polynomial + pole / (x2 + 1) + growth * exp(0.0005 * x1 * x2)
    g = [
        700 - x1 * x2,
        5 * x1**2 - 625 * x2,
        5 * (x1 - 55) - (x2 - 50) ** 2,
        20 * (x1 - 45) - 30 * (x2 - 45),
        40 * (x2 - 40) - 25 * (x1 - 35),
    ]
    return float(f), np.array(g, float)


def simionescu(x: Coordinates) -> Answer:
    x1, x2 = x
    radius = 1 + 0.2 * cos(8 * atan2(x1, x2))
    return 0.1 * x1 * x2, np.array([x1**2 + x2**2 - radius**2])


def townsend(x: Coordinates) -> Answer:
    x1, x2 = x
    t = atan2(x1, x2)
    heart = (2 * cos(t) - cos(2 * t) / 2 - cos(3 * t) / 4 - cos(4 * t) / 8) ** 2 + (2 * sin(t)) ** 2
    f = -(cos((x1 - 0.1) * x2) ** 2) - x1 * sin(3 * x1 + x2)
    return f, np.array([x1**2 + x2**2 - heart])


def truss4(x: Coordinates) -> Answer:
    a = 29 * x[0]
    b = 29 * x[1]
    g = [6 * (3 / a + _ROOT3 / b) - 3, 7.172 - b, 5.721 - a]
    return 3 * a + _ROOT3 * b, np.array(g)


def truss7(x: Coordinates) -> Answer:
    stresses = _FORCES / np.asarray(x, float)
    deflection = (stresses * _UNIT_FORCES) @ _LENGTHS
    g = np.append(np.abs(stresses) - 1, deflection / 4 - 1)
    return float(_LENGTHS @ x), g


PROBLEMS = [
    Problem("barnes", barnes, bounds=[(0, 75), (0, 65)], f_opt=-58.72794663872508, x_opt=(75, 65)),
    Problem(
        "barnes_full",
        partial(barnes, full=True),
        bounds=[(0, 75), (0, 65)],
        f_opt=-58.90343600903531,
        x_opt=(75, 65),
    ),
    Problem(
        "simionescu",
        simionescu,
        bounds=[(-1.25, 1.25)] * 2,
        f_opt=-0.072,
        x_opt=np.outer([1, -1], [1, -1]) * sqrt(0.72),
    ),
    Problem(
        "townsend",
        townsend,
        bounds=[(-2.25, 2.5), (-2.5, 1.75)],
        f_opt=-2.023988362325765,
        x_opt=(2.0052927117970656, 1.194452890687922),
    ),
    Problem(
        "truss4",
        truss4,
        bounds=[(0.1, 5)] * 2,
        f_opt=24 + 12 * _ROOT3,
        x_opt=[(6 + 2 * _ROOT3) / 29] * 2,
    ),
    Problem(
        "truss7",
        truss7,
        bounds=[(0.45, 1.1)] * 7,
        f_opt=9.0,
        x_opt=np.array([3 * _ROOT2, 2 * _ROOT2, 4, 2 * _ROOT2, 2 * _ROOT2, 2, 3]) / 4,
    ),
]
