"""The models keep their accuracy on the benchmarks' real data."""

import numpy as np
import pytest

import fastsurr as fs
from bench import cases


def test_the_engine_deck_with_default_settings():
    X, y, queries, true = cases.b777()
    model = fs.Kriging().fit(X, y)
    kriging_error = cases.error(model.predict(queries), true)
    mixture_error = cases.error(fs.Mixture().fit(X, y).predict(queries), true)
    assert kriging_error < 0.0032  # egobox's figure
    assert mixture_error < 1.2 * kriging_error

    found = fs.ars(model, np.column_stack([X.min(axis=0), X.max(axis=0)]), rng=0)
    assert found.fun == pytest.approx(model.predict([found.x])[0])
    assert found.fun <= model.predict(queries).min()
