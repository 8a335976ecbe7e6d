"""Mixtures of models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.surrogates.mixture.selection import CRITERIA
from tests.support import Q, sample


@pytest.mark.parametrize("rule", ["dempster", "yager", "inagaki", "pcr5"])
@pytest.mark.parametrize(
    ("choose", "counts"), [("best", {1, 2, 3, 4}), ("single", {1}), ("plausible", {3})]
)
def test_a_mixture_is_the_weighted_sum_of_its_members(rule, choose, counts):
    X, y = sample(30)
    mixture = fs.Mixture(rule, choose=choose).fit(X, y)
    weights = mixture.weights_
    assert sum(weights.values()) == pytest.approx(1)
    assert np.count_nonzero(list(weights.values())) in counts
    assert max(weights, key=weights.get) == "Kriging"
    assert_allclose(
        mixture.predict(Q),
        sum(w * getattr(fs, name)().fit(X, y).predict(Q) for name, w in weights.items()),
        atol=1e-5,
    )
    assert mixture.table().count("\n") == 23  # 4 members and 15 subsets


def test_a_mixture_with_folds_and_with_rare_choices():
    X = sample(40)[0]
    model = fs.Mixture(members=["rbf", fs.Polynomial(1), fs.Polynomial(2)], folds=5, every=2).fit(
        X[:30], X[:30, 0] * X[:30, 1]
    )
    first = model.weights_
    assert first["Polynomial 2"] > 0.999
    assert model.update(X[30:35], np.ones(5)).weights_ == first
    assert model.update(X[35:], np.ones(5)).weights_ != first


def test_the_evidence_comes_from_rows_that_no_member_saw():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.random((40, 4)), 3, axis=0)
    noise = np.repeat(rng.normal(size=40), 3)

    def least_error(evidence):
        (learned,) = fs.Mixture(evidence=evidence).fit(X, noise).solution_.learned
        return min(learned["statistics"][CRITERIA.index("RMSE")])

    assert least_error("refit") > 0.9
    assert least_error("held") < 0.1
