"""From validation errors to a choice of models, by Dempster-Shafer theory (Müller & Piché, section 3)."""

from typing import NamedTuple

import numpy as np

from .. import dst
from ..kernels.runtime import Floats

CRITERIA = ("CC", "RMSE", "MAE", "MAD")  # MAE is the maximal absolute error, MAD the median
_LEAST_CC = 1e-6  # a mass of 0 would be a veto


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
    centred, spread = values - values.mean(), predicted - predicted.mean(axis=0)
    correlation = centred @ spread / (np.linalg.norm(centred) * np.linalg.norm(spread, axis=0) + 1e-300)
    sizes = np.sort(np.abs(errors), axis=0)
    median = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2
    return np.array([correlation, np.sqrt(np.square(errors).mean(axis=0)), sizes[-1], median])


def masses(criteria: Floats) -> Floats:
    """Each criterion as shares that sum to one: of the correlation, and of the reciprocal errors."""
    correlation = criteria[0]
    if correlation.min() < 0:
        correlation = (correlation - correlation.min()) / (np.ptp(correlation) + 1e-300)
    goodness = np.vstack([np.maximum(correlation, _LEAST_CC), 1 / np.maximum(criteria[1:], 1e-15)])
    return goodness / goodness.sum(axis=1, keepdims=True)


def _combined(shares: Floats, rule: str) -> Floats:
    """The mass function of evidence that names single hypotheses only."""
    sources = np.zeros((len(shares), 2 ** shares.shape[1]))
    sources[:, 1 << np.arange(shares.shape[1])] = shares
    return dst.combine(sources, rule)


def _exclusive_scores(shares: Floats, rule: str) -> Floats:
    """What each of many exclusive hypotheses gets, without a frame of 2**hypotheses subsets.

    Dempster's, Yager's and Inagaki's rules all rank them by the product of their masses.
    """
    scores = shares.prod(axis=0)
    if rule == "pcr5":
        scores = shares[0]
        for source in shares[1:]:
            split = np.outer(scores, source) / (scores[:, None] + source)
            scores = scores * split.sum(axis=1) + source * split.sum(axis=0)
    return scores / scores.sum()


def select(values: Floats, errors: Floats, rule: str, choose: str) -> Selection:
    """Weigh the members whose validation errors are `errors` (n, members), and choose among their subsets."""
    count = errors.shape[1]
    criteria = statistics(values, errors)
    probabilities = dst.pignistic(_combined(masses(criteria), rule)) + 1e-300
    subsets = np.arange(1, 2**count)
    weights = (subsets[:, None] >> np.arange(count) & 1) * probabilities
    weights /= weights.sum(axis=1, keepdims=True)
    subset_criteria = statistics(values, errors @ weights.T)
    shares = masses(subset_criteria)
    if choose == "best":
        scores = _exclusive_scores(shares, rule)
    elif choose == "single":
        scores = (weights > 0) @ probabilities * ((weights > 0).sum(axis=1) == 1)
    else:  # the whole frame is always fully plausible, so it is left out
        scores = dst.plausibility(dst.combine(np.hstack([np.zeros((4, 1)), shares]), rule))[1:]
        scores[-1] = count == 1
    return Selection(criteria, probabilities, subsets.tolist(), subset_criteria, scores, weights[scores.argmax()])
