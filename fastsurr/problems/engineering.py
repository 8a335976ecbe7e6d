"""The G-problems with inequality constraints (CEC 2006) and four classic designs. Each returns (f, g)."""

from math import pi, sin, sqrt
from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr.problems.problem import Problem

Answer = tuple[float, Floats]


def g01(x: Any) -> Answer:
    x = np.asarray(x, float)
    first, second = [0, 0, 1], [1, 2, 2]
    shared = 2 * (x[first] + x[second]) + x[9:12][first] + x[9:12][second] - 10
    g = np.concatenate([shared, x[9:12] - 8 * x[:3], x[9:12] - 2 * x[3:9:2] - x[4:9:2]])
    return float(5 * (x[:4] - x[:4] ** 2).sum() - x[4:].sum()), g


def g04(x: Any) -> Answer:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    f = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return f, np.array([u - 92, -u, v - 110, 90 - v, w - 25, 20 - w])


def g06(x: Any) -> Answer:
    a, b = x
    return (a - 10) ** 3 + (b - 20) ** 3, np.array(
        [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]
    )


def g07(x: Any) -> Answer:
    a, b, c, d, e, f, g, h, i, j = x
    rest = (
        np.array([1, 4, 1, 2, 5, 7, 2, 1]) @ (np.asarray(x[2:]) - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2
    )
    constraints = [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]
    return a**2 + b**2 + a * b - 14 * a - 16 * b + rest + 45, np.array(constraints)


def g08(x: Any) -> Answer:
    a, b = x
    f = -(sin(2 * pi * a) ** 3) * sin(2 * pi * b) / (a**3 * (a + b))
    return f, np.array([a**2 - b + 1, 1 - a + (b - 4) ** 2])


def g09(x: Any) -> Answer:
    a, b, c, d, e, f, g = x
    value = (
        (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2 + g**4
    )
    constraints = [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]
    return value - 4 * f * g - 10 * f - 8 * g, np.array(constraints)


def g10(x: Any) -> Answer:
    a, b, c, d, e, f, g, h = x
    constraints = [
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        833.33252 * d + 100 * a - a * f - 83333.333,
        1250 * (e - d) + b * (d - g),
        1250000 - 2500 * e + c * (e - h),
    ]
    return a + b + c, np.array(constraints)


def g24(x: Any) -> Answer:
    a, b = x
    return -a - b, np.array([b - 2 * a**2 * (a - 2) ** 2 - 2, b - 4 * ((a - 1) * (a - 3)) ** 2])


def welded_beam(x: Any) -> Answer:
    weld, length, height, width = x
    load, span, young, shear = 6000, 14, 30e6, 12e6
    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = (
        load / (sqrt(2) * weld * length),
        load * (span + length / 2) * radius / inertia,
    )
    buckling = (
        4.013
        * young
        * height
        * width**3
        / (6 * span**2)
        * (1 - height / (4 * span) * sqrt(young / shear))
    )
    g = [
        sqrt(direct**2 + direct * torsion * length / radius + torsion**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length), np.array(g)


def spring(x: Any) -> Answer:
    wire, coil, turns = x
    stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire) + 1e-300) + 1 / (
        5108 * wire**2
    )
    g = [
        1 - coil**3 * turns / (71785 * wire**4),
        stress - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]
    return (turns + 2) * coil * wire**2, np.array(g)


def speed_reducer(x: Any) -> Answer:
    a, b, c, d, e, f, g = x
    gears = 0.7854 * a * b**2 * (3.3333 * c**2 + 14.9334 * c - 43.0934)
    shafts = -1.508 * a * (f**2 + g**2) + 7.4777 * (f**3 + g**3) + 0.7854 * (d * f**2 + e * g**2)
    ratios = [
        27 / (a * b**2 * c),
        397.5 / (a * b**2 * c**2),
        1.93 * d**3 / (b * c * f**4),
        1.93 * e**3 / (b * c * g**4),
        sqrt((745 * d / (b * c)) ** 2 + 16.9e6) / (110 * f**3),
        sqrt((745 * e / (b * c)) ** 2 + 157.5e6) / (85 * g**3),
        b * c / 40,
        5 * b / a,
        a / (12 * b),
        (1.5 * f + 1.9) / d,
        (1.1 * g + 1.9) / e,
    ]
    return gears + shafts, np.array(ratios) - 1


def pressure_vessel(x: Any) -> Answer:
    shell, head, radius, length = x
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + shell**2 * (3.1661 * length + 19.84 * radius)
    )
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, np.array([0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume])


PROBLEMS = [
    Problem("g01", g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0, [1] * 9 + [3, 3, 3, 1]),
    Problem(
        "g04",
        g04,
        [(78, 102), (33, 45)] + [(27, 45)] * 3,
        -30665.53867,
        (78, 33, 29.995256026, 45, 36.775812906),
    ),
    Problem("g06", g06, [(13, 100), (0, 100)], -6961.813876, (14.095, 0.84296078922)),
    Problem(
        "g07",
        g07,
        [(-10, 10)] * 10,
        24.30620907,
        (
            2.1719963,
            2.3636830,
            8.7739257,
            5.0959844,
            0.9906548,
            1.4305739,
            1.3216442,
            9.8287258,
            8.2800916,
            8.3759266,
        ),
    ),
    Problem("g08", g08, [(1e-5, 10)] * 2, -0.09582504142, (1.22797135, 4.24537337)),
    Problem(
        "g09",
        g09,
        [(-10, 10)] * 7,
        680.6300574,
        (2.33049935, 1.95137237, -0.47754140, 4.36572625, -0.62448696, 1.03813099, 1.59422668),
    ),
    Problem(
        "g10",
        g10,
        [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        7049.248021,
        (
            579.306685,
            1359.970678,
            5109.970657,
            182.0176996,
            295.6011737,
            217.9823004,
            286.4165259,
            395.6011737,
        ),
    ),
    Problem("g24", g24, [(0, 3), (0, 4)], -5.508013272, (2.3295201975, 3.1784930741)),
    Problem(
        "welded_beam",
        welded_beam,
        [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.724852309,
        (0.20572964, 3.47048867, 9.03662391, 0.20572964),
    ),
    Problem(
        "spring",
        spring,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.01266523279,
        (0.051689061, 0.356717736, 11.288966),
    ),
    Problem(
        "speed_reducer",
        speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471066,
        (3.5, 0.7, 17, 7.3, 7.71531991, 3.35021467, 5.28665446),
    ),
    Problem(
        "pressure_vessel",
        pressure_vessel,
        [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        5885.332774,
        (0.778168641, 0.384649163, 40.31961872, 200),
    ),
]
