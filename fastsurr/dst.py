"""Dempster-Shafer theory: combining evidence about which of k hypotheses is true.

A mass function is an array of 2**k masses. Index i is the subset whose members are the set bits of i, so with
hypotheses A, B the order is: empty, A, B, A or B.
"""

from typing import Any

import numpy as np

from fastsurr._typing import Floats
from fastsurr._util import checks
from fastsurr.kernels import evidence

__all__ = ["belief", "combine", "pignistic", "plausibility"]

RULES = {
    "dempster": evidence.DEMPSTER,
    "yager": evidence.INAGAKI,
    "inagaki": evidence.INAGAKI,
    "pcr5": evidence.PCR5,
}
MOST_HYPOTHESES = 20
_MOST_PRODUCTS = 2e9  # for one problem: about ten seconds
_TOLERANCE = 1e-6  # lets through masses that were rounded to float32


def _read(masses: Any, axes: int) -> Floats:
    shape = getattr(masses, "shape", None) or np.shape(masses)
    form = "(..., sources, 2**k)" if axes == 2 else "(..., 2**k)"
    if len(shape) < axes or shape[-1] < 2 or shape[-1] & (shape[-1] - 1) or 0 in shape[-axes:]:
        raise ValueError(
            f"masses must have shape {form}, with a mass for each subset of k hypotheses, not {shape}"
        )
    if shape[-1] > 2**MOST_HYPOTHESES:
        raise ValueError(
            f"A frame of {shape[-1].bit_length() - 1} hypotheses is too large for memory (limit: {MOST_HYPOTHESES})"
        )
    checks.fits_in_memory(
        "This frame",
        16.0 * np.prod(shape, dtype=float) + 512.0 * np.prod(shape[-axes:]),
        "split the batch",
    )
    return checks.floats("masses", masses)


def _refuse_flaws(masses: Floats) -> None:
    sums = masses.sum(axis=-1)
    flaws = {
        "has NaN or infinity": ~np.isfinite(sums),
        "has a negative mass": masses.min(axis=-1) < -1e-12,
        "does not sum to one": np.abs(sums - 1) > _TOLERANCE,
        "gives mass to the empty set (index 0)": masses[..., 0] > _TOLERANCE,
    }
    for flaw, where in flaws.items():
        if where.any():
            place = np.argwhere(where)[0].tolist()
            raise ValueError(f"masses{place or ''} {flaw}: its sum is {sums[tuple(place)]:.9g}")


def combine(masses: Any, rule: str = "dempster", *, k: float | None = None) -> Floats:
    """Combine sources of evidence: (..., sources, 2**k) -> (..., 2**k). The rules differ in where conflict goes.

    "dempster": to every subset in proportion; total conflict is an error.
    "yager": to the whole frame.
    "inagaki": between the two, by `k`: 0 is Yager's rule. The default is half the largest k that the evidence allows.
    "pcr5": back to the two subsets that caused it, folding in the sources in their order.
    """
    checks.one_of("rule", rule, RULES)
    if k is not None:
        checks.one_of("with k, rule", rule, ["inagaki"])
    share = (
        0.0
        if rule == "yager"
        else evidence.HALF_OF_LARGEST
        if k is None
        else checks.real("k", k, 0)
    )
    array = _read(masses, 2)
    sources, size = array.shape[-2:]
    if sources * size**2 > _MOST_PRODUCTS:
        focal = array.reshape(-1, sources, size).any(axis=0).sum(axis=1, dtype=float)
        if (
            np.exp(np.minimum(np.log(focal + 1e-9).cumsum(), np.log(size)))[:-1] * focal[1:]
        ).sum() > _MOST_PRODUCTS:
            raise ValueError(
                f"The frame is too large: its focal sets form over {_MOST_PRODUCTS:.0e} pairs"
            )
    combined, flaws, notes = evidence.combine(RULES[rule], share, array.reshape(-1, sources, size))
    if not (flaws <= _TOLERANCE).all():
        _refuse_flaws(array)
    if rule == "dempster" and not notes.all():
        place = [int(i) for i in np.unravel_index(notes.argmin(), array.shape[:-2])]
        raise ValueError(
            f"masses{place or ''} are in total conflict, where Dempster's rule is undefined; use another rule"
        )
    if k and k * notes.max(initial=0) > 1 + 1e-9:
        raise ValueError(f"k must be at most {1 / notes.max():.9g} for this evidence, not {k}")
    return combined.reshape(*array.shape[:-2], size)


def _checked(m: Any) -> Floats:
    masses = _read(m, 1)
    _refuse_flaws(masses)
    return masses


def belief(m: Any) -> Floats:
    """For each subset, the mass that lies wholly within it: (..., 2**k)."""
    masses = _checked(m)
    return evidence.subset_sums(masses.reshape(-1, masses.shape[-1])).reshape(masses.shape)


def plausibility(m: Any) -> Floats:
    """For each subset, the mass that does not contradict it: (..., 2**k)."""
    beliefs = belief(m)
    return beliefs[..., -1:] - beliefs[..., ::-1]  # reversing the index takes the complement


def pignistic(m: Any) -> Floats:
    """The probability of each hypothesis when every mass is shared evenly among its members: (..., k)."""
    masses = _checked(m)
    size = masses.shape[-1]
    members = np.arange(size)[:, None] >> np.arange(size.bit_length() - 1) & 1
    return masses @ (members / np.maximum(members.sum(axis=1, keepdims=True), 1))
