"""The G-problems with inequality constraints (CEC 2006), and four classic designs.

Each function returns (f, g), feasible at g <= 0.
"""

from math import pi, sin, sqrt

import numpy as np

from fastsurr.problems.problem import Answer, Coordinates, Problem

_TINY = 1e-300  # keeps the spring's stress finite where the coil is as narrow as the wire


def g01(x: Coordinates) -> Answer:
    x = np.asarray(x, float)
    wide = x[9:12]  # the three variables that go up to 100
    first, second = [0, 0, 1], [1, 2, 2]  # each pair of three
    of_pairs = 2 * (x[first] + x[second]) + wide[first] + wide[second] - 10
    g = np.concatenate([of_pairs, wide - 8 * x[:3], wide - 2 * x[3:9:2] - x[4:9:2]])
    f = 5 * (x[:4] - x[:4] ** 2).sum() - x[4:].sum()
    return float(f), g


def g04(x: Coordinates) -> Answer:
    x1, x2, x3, x4, x5 = x
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    f = 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141
    return f, np.array([u - 92, -u, v - 110, 90 - v, w - 25, 20 - w])


def g06(x: Coordinates) -> Answer:
    x1, x2 = x
    f = (x1 - 10) ** 3 + (x2 - 20) ** 3
    g = [100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81]
    return f, np.array(g)


def g07(x: Coordinates) -> Answer:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    offsets = np.asarray(x[2:]) - [10, 5, 3, 1, 0, 11, 10, 7]
    rest = np.array([1, 4, 1, 2, 5, 7, 2, 1]) @ offsets**2
    value = x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + rest + 45
    constraints = [
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]
    return value, np.array(constraints)


def g08(x: Coordinates) -> Answer:
    x1, x2 = x
    f = -(sin(2 * pi * x1) ** 3) * sin(2 * pi * x2) / (x1**3 * (x1 + x2))
    return f, np.array([x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2])


def g09(x: Coordinates) -> Answer:
    x1, x2, x3, x4, x5, x6, x7 = x
    powers = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2
    value = powers + 10 * x5**6 + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    constraints = [
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]
    return value, np.array(constraints)


def g10(x: Coordinates) -> Answer:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    constraints = [
        0.0025 * (x4 + x6) - 1,
        0.0025 * (x5 + x7 - x4) - 1,
        0.01 * (x8 - x5) - 1,
        833.33252 * x4 + 100 * x1 - x1 * x6 - 83333.333,
        1250 * (x5 - x4) + x2 * (x4 - x7),
        1250000 - 2500 * x5 + x3 * (x5 - x8),
    ]
    return x1 + x2 + x3, np.array(constraints)


def g24(x: Coordinates) -> Answer:
    x1, x2 = x
    g = [x2 - 2 * x1**2 * (x1 - 2) ** 2 - 2, x2 - 4 * ((x1 - 1) * (x1 - 3)) ** 2]
    return -x1 - x2, np.array(g)


def welded_beam(x: Coordinates) -> Answer:
    weld, length, height, width = x
    load = 6000  # lb
    span = 14  # in
    young_modulus = 30e6  # psi
    shear_modulus = 12e6  # psi

    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (sqrt(2) * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear_stress = sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending_stress = 6 * load * span / (width * height**2)
    deflection = 4 * load * span**3 / (young_modulus * height**3 * width)
    correction = 1 - height / (4 * span) * sqrt(young_modulus / shear_modulus)
    buckling_load = 4.013 * young_modulus * height * width**3 / (6 * span**2) * correction

    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length)
    g = [
        shear_stress - 13600,
        bending_stress - 30000,
        weld - width,
        deflection - 0.25,
        load - buckling_load,
    ]
    return cost, np.array(g)


def spring(x: Coordinates) -> Answer:
    wire, coil, turns = x
    torsion = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire) + _TINY)
    stress = torsion + 1 / (5108 * wire**2)
    g = [
        1 - coil**3 * turns / (71785 * wire**4),
        stress - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]
    return (turns + 2) * coil * wire**2, np.array(g)


def speed_reducer(x: Coordinates) -> Answer:
    x1, x2, x3, x4, x5, x6, x7 = x
    gears = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934)
    shafts = (
        -1.508 * x1 * (x6**2 + x7**2)
        + 7.4777 * (x6**3 + x7**3)
        + 0.7854 * (x4 * x6**2 + x5 * x7**2)
    )
    ratios = [
        27 / (x1 * x2**2 * x3),
        397.5 / (x1 * x2**2 * x3**2),
        1.93 * x4**3 / (x2 * x3 * x6**4),
        1.93 * x5**3 / (x2 * x3 * x7**4),
        sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6) / (110 * x6**3),
        sqrt((745 * x5 / (x2 * x3)) ** 2 + 157.5e6) / (85 * x7**3),
        x2 * x3 / 40,
        5 * x2 / x1,
        x1 / (12 * x2),
        (1.5 * x6 + 1.9) / x4,
        (1.1 * x7 + 1.9) / x5,
    ]
    return gears + shafts, np.array(ratios) - 1


def pressure_vessel(x: Coordinates) -> Answer:
    shell, head, radius, length = x
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + shell**2 * (3.1661 * length + 19.84 * radius)
    )
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, np.array([0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume])


PROBLEMS = [
    Problem(
        "g01",
        g01,
        bounds=[(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        f_opt=-15.0,
        x_opt=[1] * 9 + [3, 3, 3, 1],
    ),
    Problem(
        "g04",
        g04,
        bounds=[(78, 102), (33, 45)] + [(27, 45)] * 3,
        f_opt=-30665.53867,
        x_opt=(78, 33, 29.995256026, 45, 36.775812906),
    ),
    Problem(
        "g06", g06, bounds=[(13, 100), (0, 100)], f_opt=-6961.813876, x_opt=(14.095, 0.84296078922)
    ),
    Problem(
        "g07",
        g07,
        bounds=[(-10, 10)] * 10,
        f_opt=24.30620907,
        x_opt=(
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
    Problem(
        "g08", g08, bounds=[(1e-5, 10)] * 2, f_opt=-0.09582504142, x_opt=(1.22797135, 4.24537337)
    ),
    Problem(
        "g09",
        g09,
        bounds=[(-10, 10)] * 7,
        f_opt=680.6300574,
        x_opt=(
            2.33049935,
            1.95137237,
            -0.47754140,
            4.36572625,
            -0.62448696,
            1.03813099,
            1.59422668,
        ),
    ),
    Problem(
        "g10",
        g10,
        bounds=[(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        f_opt=7049.248021,
        x_opt=(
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
    Problem(
        "g24", g24, bounds=[(0, 3), (0, 4)], f_opt=-5.508013272, x_opt=(2.3295201975, 3.1784930741)
    ),
    Problem(
        "welded_beam",
        welded_beam,
        bounds=[(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        f_opt=1.724852309,
        x_opt=(0.20572964, 3.47048867, 9.03662391, 0.20572964),
    ),
    Problem(
        "spring",
        spring,
        bounds=[(0.05, 2), (0.25, 1.3), (2, 15)],
        f_opt=0.01266523279,
        x_opt=(0.051689061, 0.356717736, 11.288966),
    ),
    Problem(
        "speed_reducer",
        speed_reducer,
        bounds=[(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        f_opt=2994.471066,
        x_opt=(3.5, 0.7, 17, 7.3, 7.71531991, 3.35021467, 5.28665446),
    ),
    Problem(
        "pressure_vessel",
        pressure_vessel,
        bounds=[(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        f_opt=5885.332774,
        x_opt=(0.778168641, 0.384649163, 40.31961872, 200),
    ),
]
