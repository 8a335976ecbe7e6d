"""The folds of `fs.fit` skip the candidates that cannot win, and only those."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs
from fastsurr.surrogates.core.data import Data
from fastsurr.surrogates.kriging.estimation import Estimate
from fastsurr.surrogates.tabular import field
from fastsurr.surrogates.tabular.candidates import Candidate, Trials
from tests.support import sample


def estimates(**costs):
    return [Estimate({"correlation": name}, cost) for name, cost in costs.items()]


def test_a_rival_that_lost_by_one_row_is_tried_in_the_fold_without_that_row():
    errors = {field.KRIGING: np.ones(20), field.MARS: np.append(np.ones(19), 100)}
    standings = field.Standings(estimates(matern52=0, gaussian=1), errors)
    assert standings.field_without(np.array([19])).has(field.MARS)
    assert not standings.field_without(np.array([0])).has(field.MARS)


@pytest.mark.parametrize(
    ("costs", "tried"),
    [({"gaussian": -30}, "gaussian"), ({"gaussian": -5}, "auto"), ({"exponential": -30}, "auto")],
)
def test_only_the_smoothest_correlation_is_ever_tried_alone(costs, tried):
    standings = field.Standings(estimates(matern52=0, **costs), {})
    assert standings.field_without(np.array([0])).correlation == tried


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_the_validation_is_that_of_trying_everything(noise, monkeypatch):
    X, y = sample(90)
    y = y + noise * np.random.default_rng(1).normal(size=90)
    short = fs.fit(X, y).validation_
    monkeypatch.setattr(field.Standings, "field_without", lambda *_: field.Field())
    assert_allclose(short.rmse, fs.fit(X, y).validation_.rmse, rtol=0.1)


@pytest.mark.slow
def test_mars_is_tried_with_fewer_terms_on_a_wide_table():
    X = np.random.default_rng(0).random((160, 100))
    trials = Trials(Data(X, np.abs(X[:, 0] - 0.5)))
    mars = trials.mars(leader=Candidate(fs.RBF(), {}, np.ones(160)))
    assert mars.model.max_terms < 60
    assert mars.square_error < 0.01
