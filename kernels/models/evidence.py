"""Rules for combining mass functions. A subset of the frame is the bit mask that indexes its mass.

So the empty set comes first, the whole frame last, and an intersection is `a & b`. The lanes are
separate problems, so that every step is the same for all of them: a mass function is stored as
(subsets, LANES).
"""

import numpy as np

from fastsurr.kernels.arrays import TINY, Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import (
    LANES,
    Vec,
    absolute,
    fma,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from fastsurr.kernels.tiles import gather, scratch, tile_count

DEMPSTER, INAGAKI, PCR5 = range(3)  # Yager's rule is Inagaki's with k = 0
HALF_OF_LARGEST = -1.0  # as k

_NEGATIVE_WEIGHT = 1e6  # in the flaw: rounding excuses a sum that is off, but hardly a mass below 0
_NO_CONFLICT = 1e-15  # up to this, conflict is rounding

_FLAW, _LIMIT = range(2)  # the rows of `checks`: see `combine`


@helper
def _focal(masses: Floats, out: Ints) -> int:
    """List in `out` the subsets with mass in any lane, and count them: most evidence has few."""
    count = 0
    for subset in range(len(masses)):
        if total(load(masses, subset, 0)) > 0:
            out[count] = subset
            count += 1
    return count


@helper
def _conjoin(left: Floats, right: Floats, proportional: bool, focal: Ints, out: Floats) -> None:
    """The conjunctive rule: each product of two masses goes to the intersection of their sets.

    With `proportional` (PCR5), the product of disjoint sets goes back to them in proportion to
    their masses. Only pairs of focal sets are visited; `focal` (2, subsets) is scratch for those.
    """
    for subset in range(len(out)):
        store(out, subset, 0, splat(0.0))
    right_count = _focal(right, focal[1])
    left_count = _focal(left, focal[0])
    for i in range(left_count):
        a = focal[0, i]
        mass_a = load(left, a, 0)
        for j in range(right_count):
            b = focal[1, j]
            mass_b = load(right, b, 0)
            intersection = a & b
            if intersection or not proportional:
                store(out, intersection, 0, fma(mass_a, mass_b, load(out, intersection, 0)))
            else:
                share = mass_a * mass_b / maximum(mass_a + mass_b, TINY)
                store(out, a, 0, fma(share, mass_a, load(out, a, 0)))
                store(out, b, 0, fma(share, mass_b, load(out, b, 0)))


@helper
def _sum(masses: Floats, first: int, last: int) -> Vec:
    """The mass of the subsets `first:last`."""
    result = splat(0.0)
    for subset in range(first, last):
        result += load(masses, subset, 0)
    return result


@helper
def _combine_tile(
    rule: int, k: float, tile: Floats, focal: Ints, combined: Floats, spare: Floats, checks: Floats
) -> None:
    """Fold the sources in `tile` (sources * subsets, LANES), in order, into `combined`.

    Each source is checked and normalised in place as it is met. `checks` is (2, LANES).
    """
    size = len(combined)
    flaw = splat(0.0)
    agreement = splat(1.0)  # 1 - conflict
    for start in range(0, len(tile), size):
        source = tile[start : start + size]
        mass = _sum(source, integer(0), size)
        flaw += absolute(mass - 1.0) + absolute(load(source, 0, 0))
        for subset in range(size):
            flaw -= minimum(load(source, subset, 0), 0.0) * _NEGATIVE_WEIGHT
            store(source, subset, 0, maximum(load(source, subset, 0), 0.0) / mass)

        if start:
            _conjoin(combined, source, rule == PCR5, focal, spare)
        conjoined = spare if start else source

        # Normalising as we go, many sources cannot underflow.
        not_empty = _sum(conjoined, integer(1), size)
        agreement *= not_empty
        scale = where(not_empty > 0.0, 1.0 / not_empty, 0.0)
        for subset in range(1, size):
            store(combined, subset, 0, load(conjoined, subset, 0) * scale)
    store(checks, _FLAW, 0, flaw)
    store(checks, _LIMIT, 0, _sum(combined, integer(1), size))

    if rule == INAGAKI:
        # A proper subset gets (1 + k conflict) times its conjunctive mass, which is `agreement`
        # times the normalised one. The whole frame gets the rest, which limits k.
        conflict = maximum(1.0 - agreement, 0.0)
        proper = _sum(combined, integer(1), size - 1)
        inverse_largest_k = agreement * proper
        # k * agreement; for HALF_OF_LARGEST the agreement cancels, and may have underflowed.
        scaled_k = k * agreement if k >= 0 else where(proper > 0.0, 0.5 / proper, 0.0)
        gain = agreement + scaled_k * conflict
        for subset in range(1, size - 1):
            store(combined, subset, 0, load(combined, subset, 0) * gain)
        store(combined, size - 1, 0, maximum(1.0 - gain * proper, 0.0))
        store(checks, _LIMIT, 0, where(conflict > _NO_CONFLICT, inverse_largest_k, 0.0))


@serial
def _combine(
    first: int, last: int, rule: int, k: float, masses: Floats, out: Floats, checks: Floats
) -> None:
    """An item is a tile of the rows of `masses` (problems, sources * subsets)."""
    size = out.shape[1]
    tile = scratch(masses.shape[1])
    combined = scratch(size)
    spare = scratch(size)
    tile_checks = scratch(integer(2))
    focal = np.empty((2, size), np.int64)
    for item in range(first, last):
        count = gather(masses, item * LANES, tile)
        _combine_tile(rule, k, tile, focal, combined, spare, tile_checks)
        for lane in range(count):
            row = item * LANES + lane
            checks[_FLAW, row] = tile_checks[_FLAW, lane]
            checks[_LIMIT, row] = tile_checks[_LIMIT, lane]
            for subset in range(size):
                out[row, subset] = combined[subset, lane]


def combine(rule: int, k: float, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """Combine the sources of each problem in `masses` (problems, sources, subsets).

    Returns
    -------
    combined : (problems, subsets)
    flaws : (problems,)
        How far the sources are from being mass functions.
    limits : (problems,)
        For Inagaki's rule, 1 / the largest k, or 0 if any k will do. For the other rules, 0 at
        total conflict.
    """
    problems, sources, size = masses.shape
    out = np.empty((problems, size))
    checks = np.empty((2, problems))
    rows = masses.reshape(problems, sources * size)
    cost = sources * size * (20 + 2.0 * min(size, 256))
    run(_combine, tile_count(problems), cost, rule, k, rows, out, checks)
    return out, checks[_FLAW], checks[_LIMIT]


@serial
def _sum_subsets(first: int, last: int, masses: Floats) -> None:
    """An item is a row, summed in place. One pass for each element takes size log(size) steps."""
    for row in range(first, last):
        bit = 1
        while bit < masses.shape[1]:
            for subset in range(masses.shape[1]):
                if subset & bit:
                    masses[row, subset] += masses[row, subset ^ bit]
            bit *= 2


def subset_sums(masses: Floats) -> Floats:
    """For each set in `masses` (problems, subsets), the mass of its subsets: the zeta transform."""
    out = masses.copy()
    problems, size = out.shape
    cost = size * np.log2(size)
    run(_sum_subsets, problems, cost, out)
    return out
