"""Dempster-Shafer theory: combining evidence about which of k hypotheses is true.

A mass function is an array of 2**k masses. Index i is the subset whose members are the set bits of
i, so with hypotheses A, B the order is: empty, A, B, A or B.
"""

from __future__ import annotations

import numpy as np

from fastsurr._typing import ArrayLike, Floats, Rule
from fastsurr._util import checks
from fastsurr.kernels.models import evidence

__all__ = ["belief", "combine", "pignistic", "plausibility"]

RULES: dict[Rule, int] = {
    "dempster": evidence.DEMPSTER,
    "yager": evidence.INAGAKI,  # with k = 0
    "inagaki": evidence.INAGAKI,
    "pcr5": evidence.PCR5,
}
MOST_HYPOTHESES = 20  # one mass function then takes 8 MB
_MOST_PRODUCTS = 2e9  # for one problem: about ten seconds
_TOLERANCE = 1e-6  # lets through masses that were rounded to float32
_LEAST_MASS = -1e-12  # a mass found by subtraction may be rounded to just below 0
_K_TOLERANCE = 1e-9  # lets through the largest k in spite of rounding
_BYTES_PER_MASS = 16.0  # the masses, and as much again for the result
_BYTES_PER_MASS_IN_WORK = 512.0  # of one problem: the kernel's tiles have 16 lanes for each


def combine(masses: ArrayLike, rule: Rule = "dempster", *, k: float | None = None) -> Floats:
    """Combine sources of evidence.

    Parameters
    ----------
    masses
        A mass function for each source (..., sources, 2**k). Leading axes are separate problems.
    rule
        Where conflict goes. "dempster": to every subset in proportion; total conflict is an error.
        "yager": to the whole frame. "inagaki": between the two, by `k`. "pcr5": back to the two
        subsets that caused it, folding in the sources in their order.
    k
        Inagaki's parameter; 0 is Yager's rule. The default is half the largest that the evidence
        allows.

    Returns
    -------
    ndarray
        The combined masses (..., 2**k).

    Examples
    --------
    >>> import fastsurr as fs
    >>> for_a, for_b = [0, 0.8, 0, 0.2], [0, 0, 0.5, 0.5]
    >>> fs.dst.combine([for_a, for_b], "yager").round(3)
    array([0. , 0.4, 0.1, 0.5])
    """
    checks.one_of("rule", rule, RULES)
    parameter = _inagaki_parameter(rule, k)
    array = _read(masses, axes=2)
    *batch_shape, sources, subsets = array.shape
    problems = array.reshape(-1, sources, subsets)
    _refuse_if_slow(problems)

    # The kernel measures invalid masses on its way, which spares valid ones a pass of their own.
    # Its note on a problem is 0 for total conflict, or for Inagaki's rule 1 / the largest k.
    combined, invalidity, notes = evidence.combine(RULES[rule], parameter, problems)
    if not (invalidity <= _TOLERANCE).all():
        _refuse_if_invalid(array)
    if rule == "dempster" and not notes.all():
        place = [int(i) for i in np.unravel_index(notes.argmin(), batch_shape)]
        raise ValueError(
            f"masses{place or ''} are in total conflict, where Dempster's rule is undefined; "
            "use another rule"
        )
    if k and k * notes.max(initial=0) > 1 + _K_TOLERANCE:
        raise ValueError(f"k must be at most {1 / notes.max():.9g} for this evidence, not {k}")
    return combined.reshape(*batch_shape, subsets)


def belief(m: ArrayLike) -> Floats:
    """For each subset, the mass that lies wholly within it.

    Parameters
    ----------
    m
        Mass functions (..., 2**k).

    Returns
    -------
    ndarray
        Beliefs (..., 2**k).

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.dst.belief([0, 0.4, 0.1, 0.5])
    array([0. , 0.4, 0.1, 1. ])
    """
    masses = _read_valid(m)
    rows = masses.reshape(-1, masses.shape[-1])
    return evidence.subset_sums(rows).reshape(masses.shape)


def plausibility(m: ArrayLike) -> Floats:
    """For each subset, the mass that does not contradict it.

    Parameters
    ----------
    m
        Mass functions (..., 2**k).

    Returns
    -------
    ndarray
        Plausibilities (..., 2**k).

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.dst.plausibility([0, 0.4, 0.1, 0.5])
    array([0. , 0.9, 0.6, 1. ])
    """
    beliefs = belief(m)
    total = beliefs[..., -1:]
    in_complement = beliefs[..., ::-1]  # reversing the index flips every bit
    return total - in_complement


def pignistic(m: ArrayLike) -> Floats:
    """The probability of each hypothesis when every mass is shared evenly among its members.

    Parameters
    ----------
    m
        Mass functions (..., 2**k).

    Returns
    -------
    ndarray
        Probabilities (..., k).

    Examples
    --------
    >>> import fastsurr as fs
    >>> fs.dst.pignistic([0, 0.4, 0.1, 0.5])
    array([0.65, 0.35])
    """
    masses = _read_valid(m)
    subsets = masses.shape[-1]
    hypotheses = np.arange(_hypothesis_count(subsets))
    is_member = (np.arange(subsets)[:, None] >> hypotheses) & 1
    sizes = np.maximum(is_member.sum(axis=1, keepdims=True), 1)  # 1 for the empty set
    return masses @ (is_member / sizes)


def _inagaki_parameter(rule: Rule, k: float | None) -> float:
    """The k that the kernel takes. Dempster's rule and PCR5 ignore it."""
    if k is not None:
        checks.one_of("with k, rule", rule, ["inagaki"])
        return checks.real("k", k, 0)
    return 0.0 if rule == "yager" else evidence.HALF_OF_LARGEST


def _hypothesis_count(subsets: int) -> int:
    return subsets.bit_length() - 1


def _read(masses: ArrayLike, axes: int) -> Floats:
    """An array whose last `axes` hold one problem. Its size is checked before it is copied."""
    shape = getattr(masses, "shape", None) or np.shape(masses)
    has_axes = len(shape) >= axes and 0 not in shape[-axes:]
    subsets = shape[-1] if has_axes else 0
    is_power_of_two = subsets >= 2 and subsets.bit_count() == 1
    if not is_power_of_two:
        form = "(..., sources, 2**k)" if axes == 2 else "(..., 2**k)"
        raise ValueError(
            f"masses must have shape {form}, with a mass for each subset of k hypotheses, "
            f"not {shape}"
        )
    hypotheses = _hypothesis_count(subsets)
    if hypotheses > MOST_HYPOTHESES:
        raise ValueError(
            f"A frame of {hypotheses} hypotheses is too large for memory (limit: {MOST_HYPOTHESES})"
        )
    stored = _BYTES_PER_MASS * np.prod(shape, dtype=float)
    in_work = _BYTES_PER_MASS_IN_WORK * np.prod(shape[-axes:])
    checks.fits_in_memory("This frame", stored + in_work, "split the batch")
    return checks.floats("masses", masses)


def _read_valid(m: ArrayLike) -> Floats:
    masses = _read(m, axes=1)
    _refuse_if_invalid(masses)
    return masses


def _refuse_if_invalid(masses: Floats) -> None:
    """Name the first row that is no mass function, and why."""
    sums = masses.sum(axis=-1)
    flaws = {
        "has NaN or infinity": ~np.isfinite(sums),
        "has a negative mass": masses.min(axis=-1) < _LEAST_MASS,
        "does not sum to one": np.abs(sums - 1) > _TOLERANCE,
        "gives mass to the empty set (index 0)": masses[..., 0] > _TOLERANCE,
    }
    for flaw, has_flaw in flaws.items():
        if has_flaw.any():
            place = np.argwhere(has_flaw)[0].tolist()
            raise ValueError(f"masses{place or ''} {flaw}: its sum is {sums[tuple(place)]:.9g}")


def _refuse_if_slow(problems: Floats) -> None:
    """Bound the products of focal sets, the subsets with mass, in (problems, sources, subsets)."""
    _, sources, subsets = problems.shape
    if sources * subsets**2 <= _MOST_PRODUCTS:  # even if every subset is focal
        return
    focal = problems.any(axis=0).sum(axis=1, dtype=float)  # of each source
    # What is combined so far has at most the product of its sources' focal sets, and at most every
    # subset. In logarithms that product cannot overflow; 1e-9 guards a source with no mass.
    log_products = np.log(focal + 1e-9).cumsum()
    focal_so_far = np.exp(np.minimum(log_products, np.log(subsets)))
    pairs = (focal_so_far[:-1] * focal[1:]).sum()
    if pairs > _MOST_PRODUCTS:
        raise ValueError(
            f"The frame is too large: its focal sets form over {_MOST_PRODUCTS:.0e} pairs"
        )
