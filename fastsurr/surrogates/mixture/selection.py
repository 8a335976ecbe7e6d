"""From validation errors to a choice of models, by evidence theory (Müller & Piché, section 3)."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fastsurr import dst
from fastsurr._typing import Flags, Floats, Rule

Choose: TypeAlias = Literal["best", "single", "plausible", "all", "accurate"]

CRITERIA = ("CC", "RMSE", "MAE", "MAD")  # MAE is the maximal absolute error, MAD the median
_LEAST_CC = 1e-6  # a mass of 0 would be a veto
_LEAST_ERROR = 1e-15  # of standardised values: rounding
# Members whose mean square errors are within this factor of the least get weights that fall with
# this power of it. On 24 measured tables that did better than the evidence, or than least squares.
CLOSE = 2.0
_SHARPNESS = 4


class Selection(NamedTuple):
    statistics: Floats  # (4, members), in the order of CRITERIA
    probabilities: Floats  # pignistic, of each member
    subsets: list[int]  # bit masks
    subset_statistics: Floats  # (4, subsets)
    scores: Floats
    weights: Floats


def statistics(values: Floats, errors: Floats) -> Floats:
    """The criteria (4, models) of `errors` (n, models) in predicting `values` (n,)."""
    predicted = values[:, None] - errors
    predicted = predicted - predicted.mean(axis=0)
    centred = values - values.mean()
    norms = np.linalg.norm(centred) * np.linalg.norm(predicted, axis=0)
    correlation = centred @ predicted / (norms + 1e-300)
    sizes = np.sort(np.abs(errors), axis=0)
    median = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2
    return np.array([correlation, np.sqrt(np.square(errors).mean(axis=0)), sizes[-1], median])


def masses(criteria: Floats) -> Floats:
    """Each criterion as shares that sum to one: of the correlation, and of 1 / error."""
    correlation, errors = criteria[0], criteria[1:]
    if correlation.min() < 0:
        correlation = (correlation - correlation.min()) / (np.ptp(correlation) + 1e-300)
    goodness = np.vstack([np.maximum(correlation, _LEAST_CC), 1 / np.maximum(errors, _LEAST_ERROR)])
    return goodness / goodness.sum(axis=1, keepdims=True)


def combine_singletons(shares: Floats, rule: Rule) -> Floats:
    """The mass function of sources (rows of `shares`) that name single hypotheses only."""
    sources, hypotheses = shares.shape
    evidence = np.zeros((sources, 2**hypotheses))
    evidence[:, 1 << np.arange(hypotheses)] = shares
    return dst.combine(evidence, rule)


def exclusive_scores(shares: Floats, rule: Rule) -> Floats:
    """What each of many exclusive hypotheses gets, without a frame of 2**hypotheses subsets.

    Dempster's, Yager's and Inagaki's rules all rank them by the product of their masses.
    """
    scores = shares.prod(axis=0)
    if rule == "pcr5":
        scores = shares[0]
        for source in shares[1:]:
            conflict = np.outer(scores, source) / (scores[:, None] + source)
            scores = scores * conflict.sum(axis=1) + source * conflict.sum(axis=0)
    return scores / scores.sum()


def accuracy_weights(square_errors: Floats) -> Floats:
    """From each member's mean square error, which may be infinite."""
    errors = np.clip(square_errors, _LEAST_ERROR**2, 1 / _LEAST_ERROR**2)
    closeness = errors.min() / errors
    weights = np.where(closeness >= 1 / CLOSE, closeness**_SHARPNESS, 0)
    return weights / weights.sum()


def subset_weights(is_member: Flags, probabilities: Floats) -> Floats:
    """The weights (subsets, members) of equation 1: each member's share of its subset's BetP."""
    weights = is_member * probabilities
    return weights / weights.sum(axis=1, keepdims=True)


def proper_plausibilities(shares: Floats, rule: Rule) -> Floats:
    """Of each subset but the empty one, from the masses (sources, subsets) that they were given.

    The whole frame is always fully plausible, so it gets 0 unless it is the only subset (the
    paper's footnote 1).
    """
    with_empty_set = np.hstack([np.zeros((len(shares), 1)), shares])
    plausibilities = dst.plausibility(dst.combine(with_empty_set, rule))[1:]
    plausibilities[-1] = len(plausibilities) == 1
    return plausibilities


def select(values: Floats, errors: Floats, rule: Rule, choose: Choose) -> Selection:
    """Weigh members by their validation `errors` (n, members), and choose among their subsets."""
    count = errors.shape[1]
    criteria = statistics(values, errors)
    probabilities = dst.pignistic(combine_singletons(masses(criteria), rule)) + 1e-300
    if choose == "accurate":
        chosen = accuracy_weights(np.square(errors).mean(axis=0))
        subset = sum(1 << int(place) for place in np.flatnonzero(chosen))
        mixed = statistics(values, errors @ chosen[:, None])
        return Selection(criteria, probabilities, [subset], mixed, np.ones(1), chosen)

    subsets = np.arange(1, 2**count)
    is_member = (subsets[:, None] >> np.arange(count) & 1).astype(bool)
    weights = subset_weights(is_member, probabilities)
    subset_criteria = statistics(values, errors @ weights.T)
    shares = masses(subset_criteria)
    if choose == "best":
        scores = exclusive_scores(shares, rule)
    elif choose == "single":
        scores = is_member @ probabilities * (is_member.sum(axis=1) == 1)
    elif choose == "plausible":
        scores = proper_plausibilities(shares, rule)
    else:  # "all", the mixture of section 4.7
        scores = is_member.all(axis=1).astype(float)
    chosen = weights[scores.argmax()]
    return Selection(criteria, probabilities, subsets.tolist(), subset_criteria, scores, chosen)
