"""A finite-element solver for plane trusses with a Young's modulus of 1, in plain Python.

Usage: solver.py FILE
"""

import math
import sys
from collections import defaultdict
from typing import NamedTuple

X, Y = 0, 1

Cards = dict[str, list[list[str]]]  # the first word of a line -> the other words of each such line
Freedom = tuple[str, int]  # a degree of freedom: a node, and an axis along which it can move


class Bar(NamedTuple):
    area: float
    length: float
    strains: list[float]  # for a unit displacement of each degree of freedom


def read_cards(path: str) -> Cards:
    cards = defaultdict(list)
    with open(path) as file:
        for line in file:
            if words := line.split():
                cards[words[0]].append(words[1:])
    return cards


def degrees_of_freedom(cards: Cards) -> list[Freedom]:
    freedoms = []
    for node, _, _, held in cards["node"]:
        if "x" not in held:
            freedoms.append((node, X))
        if "y" not in held:
            freedoms.append((node, Y))
    return freedoms


def make_bars(cards: Cards, freedoms: list[Freedom]) -> list[Bar]:
    positions = {node: (float(x), float(y)) for node, x, y, _ in cards["node"]}
    bars = []
    for start, end, area in cards["bar"]:
        length = math.dist(positions[start], positions[end])
        span = [b - a for a, b in zip(positions[start], positions[end])]
        strains = []
        for node, axis in freedoms:
            sign = (node == end) - (node == start)  # 0 for a node that is not on this bar
            strains.append(sign * span[axis] / length**2)
        bars.append(Bar(float(area), length, strains))
    return bars


def stiffness_matrix(bars: list[Bar], size: int) -> list[list[float]]:
    def entry(i: int, j: int) -> float:
        return sum(bar.area * bar.length * bar.strains[i] * bar.strains[j] for bar in bars)

    return [[entry(i, j) for j in range(size)] for i in range(size)]


def total_load(cards: Cards, node: str, axis: int) -> float:
    return sum(float(force[axis]) for loaded, *force in cards["load"] if loaded == node)


def solve(matrix: list[list[float]], loads: list[float]) -> list[float]:
    """Gauss-Jordan elimination; a stiffness matrix needs no pivoting."""
    rows = [[*row, load] for row, load in zip(matrix, loads)]
    for k in range(len(rows)):
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k])]
    return [row[-1] for row in rows]


def main(path: str) -> None:
    cards = read_cards(path)
    freedoms = degrees_of_freedom(cards)
    bars = make_bars(cards, freedoms)
    loads = [total_load(cards, node, axis) for node, axis in freedoms]
    displacements = solve(stiffness_matrix(bars, len(freedoms)), loads)

    # An excess is the share by which a limit is passed, so a design is feasible if none is above 0.
    stress_limit, watched_node, deflection_limit = cards["limits"][0]
    print(f"volume {sum(bar.area * bar.length for bar in bars)}")
    for number, bar in enumerate(bars, 1):
        stress = sum(strain * moved for strain, moved in zip(bar.strains, displacements))
        print(f"bar {number} stress {stress:.6f} excess {abs(stress) / float(stress_limit) - 1}")
    deflection = abs(displacements[freedoms.index((watched_node, Y))])
    print(f"deflection {deflection:.6f} excess {deflection / float(deflection_limit) - 1}")


if __name__ == "__main__":
    main(sys.argv[1])
