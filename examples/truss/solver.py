"""A finite-element solver for plane trusses with a Young's modulus of 1, in plain Python: solver.py FILE."""

import math
import sys
from collections import defaultdict


def solve(matrix: list[list[float]], loads: list[float]) -> list[float]:
    """Gauss-Jordan elimination; a stiffness matrix needs no pivoting."""
    rows = [[*row, load] for row, load in zip(matrix, loads)]
    for k in range(len(rows)):
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [
            pivot if i == k else [a - row[k] * b for a, b in zip(row, pivot)]
            for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


def main(path: str) -> None:
    cards = defaultdict(list)
    with open(path) as file:
        for kind, *words in filter(None, map(str.split, file)):
            cards[kind].append(words)
    places = {name: (float(x), float(y)) for name, x, y, _ in cards["node"]}
    free = [
        (name, axis)
        for name, _, _, held in cards["node"]
        for axis in (0, 1)
        if "xy"[axis] not in held
    ]

    bars = []  # area, length, and the strain for a unit move of each free coordinate
    for start, end, area in cards["bar"]:
        length = math.dist(places[start], places[end])
        span = [b - a for a, b in zip(places[start], places[end])]
        bars.append(
            (
                float(area),
                length,
                [((n == end) - (n == start)) * span[axis] / length**2 for n, axis in free],
            )
        )
    size = range(len(free))
    stiffness = [
        [sum(area * length * b[i] * b[j] for area, length, b in bars) for j in size] for i in size
    ]
    moves = solve(
        stiffness,
        [sum(float(f[axis]) for at, *f in cards["load"] if at == node) for node, axis in free],
    )

    stress_limit, watched, deflection_limit = cards["limits"][0]
    print(f"volume {sum(area * length for area, length, _ in bars)}")
    for number, (_, _, strains) in enumerate(bars, 1):
        stress = sum(strain * move for strain, move in zip(strains, moves))
        print(f"bar {number} stress {stress:.6f} excess {abs(stress) / float(stress_limit) - 1}")
    deflection = abs(moves[free.index((watched, 1))])
    print(f"deflection {deflection:.6f} excess {deflection / float(deflection_limit) - 1}")


if __name__ == "__main__":
    main(sys.argv[1])
