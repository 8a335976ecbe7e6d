"""Rules for combining mass functions. A subset of the frame is the bit mask that indexes its mass.

The lanes are separate problems, so that every step is the same for all of them.
"""

import numpy as np

from .arrays import Floats, Ints
from .parallel import run
from .runtime import helper, integer, serial
from .simd import LANES, Vec, absolute, fma, load, maximum, minimum, splat, store, total, where
from .tiles import gather, scratch, tile_count

DEMPSTER, INAGAKI, PCR5 = range(3)  # Yager's rule is Inagaki's with k = 0
HALF_OF_LARGEST = -1.0  # as k


@helper
def _focal(masses: Floats, out: Ints) -> int:
    """List in `out` the subsets with mass in any lane: most evidence has few."""
    count = 0
    for subset in range(len(masses)):
        if total(load(masses, subset, 0)) > 0:
            out[count] = subset
            count += 1
    return count


@helper
def _conjoin(left: Floats, right: Floats, proportional: bool, lists: Ints, out: Floats) -> None:
    """Each product of masses goes to the intersection; with `proportional`, conflict goes back to its two sources."""
    for subset in range(len(out)):
        store(out, subset, 0, splat(0.0))
    count = _focal(right, lists[1])
    for i in range(_focal(left, lists[0])):
        a = lists[0, i]
        first = load(left, a, 0)
        for j in range(count):
            b = lists[1, j]
            second = load(right, b, 0)
            if a & b or not proportional:
                store(out, a & b, 0, fma(first, second, load(out, a & b, 0)))
            else:
                share = first * second / maximum(first + second, 1e-300)
                store(out, a, 0, fma(share, first, load(out, a, 0)))
                store(out, b, 0, fma(share, second, load(out, b, 0)))


@helper
def _sum(masses: Floats, first: int, last: int) -> Vec:
    result = splat(0.0)
    for subset in range(first, last):
        result += load(masses, subset, 0)
    return result


@helper
def _combine_tile(
    rule: int, k: float, tile: Floats, lists: Ints, state: Floats, spare: Floats, notes: Floats
) -> None:
    size = len(state)
    flaw, agreement = splat(0.0), splat(1.0)
    for start in range(0, len(tile), size):
        source = tile[start : start + size]
        mass = _sum(source, integer(0), size)
        flaw += absolute(mass - 1.0) + absolute(load(source, 0, 0))
        for subset in range(size):
            flaw -= minimum(load(source, subset, 0), 0.0) * 1e6
            store(source, subset, 0, maximum(load(source, subset, 0), 0.0) / mass)
        if start:
            _conjoin(state, source, rule == PCR5, lists, spare)
        result = spare if start else source
        kept = _sum(result, integer(1), size)  # normalising as we go, many sources cannot underflow
        agreement *= kept
        scale = where(kept > 0.0, 1.0 / kept, 0.0)
        for subset in range(1, size):
            store(state, subset, 0, load(result, subset, 0) * scale)
    store(notes, 0, 0, flaw)
    store(notes, 1, 0, _sum(state, integer(1), size))
    if rule == INAGAKI:
        conflict, specific = maximum(1.0 - agreement, 0.0), _sum(state, integer(1), size - 1)
        largest = agreement * specific  # 1 / the largest k
        gain = (
            agreement
            + (k * agreement if k >= 0 else where(specific > 0.0, 0.5 / specific, 0.0)) * conflict
        )
        for subset in range(1, size - 1):
            store(state, subset, 0, load(state, subset, 0) * gain)
        store(state, size - 1, 0, maximum(1.0 - gain * specific, 0.0))
        store(notes, 1, 0, where(conflict > 1e-15, largest, 0.0))


@serial
def _combine(
    first: int, last: int, rule: int, k: float, masses: Floats, out: Floats, notes: Floats
) -> None:
    size = out.shape[1]
    tile, state, spare, lane_notes = (
        scratch(masses.shape[1]),
        scratch(size),
        scratch(size),
        scratch(2),
    )
    lists = np.empty((2, size), np.int64)
    for item in range(first, last):
        count = gather(masses, item * LANES, tile)
        _combine_tile(rule, k, tile, lists, state, spare, lane_notes)
        for lane in range(count):
            row = item * LANES + lane
            notes[0, row], notes[1, row] = lane_notes[0, lane], lane_notes[1, lane]
            for subset in range(size):
                out[row, subset] = state[subset, lane]


def combine(rule: int, k: float, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """Combine `masses` (problems, sources, subsets). Returns the masses (problems, subsets), and for each problem:

    how far its sources are from being mass functions; and for Inagaki's rule 1 / the largest k (0 if any k will do),
    for the others 0 at total conflict.
    """
    problems, sources, size = masses.shape
    out, notes = np.empty((problems, size)), np.empty((2, problems))
    cost = sources * size * (20 + 2.0 * min(size, 256))
    run(
        _combine,
        tile_count(problems),
        cost,
        rule,
        k,
        masses.reshape(problems, sources * size),
        out,
        notes,
    )
    return out, notes[0], notes[1]


@serial
def _sum_subsets(first: int, last: int, masses: Floats) -> None:
    for row in range(first, last):
        bit = 1
        while bit < masses.shape[1]:
            for subset in range(masses.shape[1]):
                if subset & bit:
                    masses[row, subset] += masses[row, subset ^ bit]
            bit *= 2


def subset_sums(masses: Floats) -> Floats:
    """For each subset in `masses` (problems, subsets), the mass of all its subsets: the fast zeta transform."""
    out = masses.copy()
    run(_sum_subsets, len(out), out.shape[1] * np.log2(out.shape[1]), out)
    return out
