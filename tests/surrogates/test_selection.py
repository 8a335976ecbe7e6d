"""The evidence by which a mixture chooses its members."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastsurr import dst
from fastsurr.surrogates import selection


@pytest.mark.parametrize("rule", ["dempster", "pcr5"])
def test_scores_of_rival_subsets_equal_the_rule_on_their_full_frame(rule):
    shares = np.random.default_rng(0).dirichlet(np.ones(7), 4)
    assert_allclose(
        selection.exclusive_scores(shares, rule),
        dst.pignistic(selection.combine_singletons(shares, rule)),
    )


def test_the_criteria():
    values, errors = np.random.default_rng(0).normal(size=(2, 10))
    expected = [
        np.corrcoef(values, values - errors)[0, 1],
        np.sqrt(np.mean(errors**2)),
        abs(errors).max(),
        np.median(abs(errors)),
    ]
    assert_allclose(selection.statistics(values, errors[:, None])[:, 0], expected)
