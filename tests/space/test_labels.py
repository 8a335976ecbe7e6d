"""Wherever a point is taken, its labels count and its order does not."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs

BOUNDS = {"a": (0, 1), "b": (0, 1)}
POINT = {"a": 0.25, "b": 0.75}
ROW = pd.Series({"b": 0.75, "a": 0.25})
RECORDS = np.array([(0.75, 0.25)], [("b", float), ("a", float)])
SINGLE = [ROW, ROW.to_dict(), namedtuple("Row", "b a")(0.75, 0.25), RECORDS[0]]
SEVERAL = [ROW.to_frame().T, RECORDS, *([row] for row in SINGLE)]


def slope(x):
    return x["a"] + 10 * x["b"]


@pytest.fixture(scope="module")
def model():
    return fs.minimize(slope, BOUNDS, max_evals=10, rng=0).surrogate


@pytest.mark.parametrize("given", SINGLE + SEVERAL)
def test_starts_designs_and_predictions(given, model):
    assert [POINT] == fs.minimize(slope, BOUNDS, x0=given, max_evals=1).X
    assert [POINT] == fs.sweep(slope, BOUNDS, design=given).X
    assert_array_equal(model.predict(given), model.predict([POINT]))


@pytest.mark.parametrize(
    ("given", "y"), [(each, 1.0) for each in SINGLE] + [(each, [1.0]) for each in SEVERAL]
)
def test_told_points(given, y):
    optimizer = fs.Optimizer(BOUNDS)
    optimizer.tell(given, y)
    assert optimizer.result().x == POINT


def test_a_frame_keeps_its_options_and_whole_numbers():
    optimizer = fs.Optimizer({"n": fs.Integer(0, 9), "kind": fs.Choice(["x", "y"])})
    frame = pd.DataFrame({"kind": ["y", "x"], "n": [3, 4]})
    optimizer.tell(frame[:1], [1.0])
    optimizer.tell(frame.iloc[1], 2.0)
    assert frame.to_dict("records") == optimizer.result().X


def test_bounds_in_a_series_label_the_variables():
    bounds = pd.Series({"a": (0, 1), "b": (0, 5)})
    whole = pd.Series({"b": True, "a": False})
    start = pd.Series({"b": 1, "a": 0.5})
    result = fs.minimize(np.sum, bounds, integrality=whole, x0=start, max_evals=6, rng=0)
    assert result.X[0].tolist() == [0.5, 1]
    assert not (result.X[:, 1] % 1).any()


def test_a_row_without_labels_is_read_in_order():
    assert fs.minimize(slope, BOUNDS, x0=pd.Series([0.25, 0.75]), max_evals=1).x == POINT


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.Series({"a": 0.5, "c": 0.5}), r"x0 must be a dict of \['a', 'b'\]"),
        (pd.Series([0.1, 0.2, 0.3], ["a", "b", "a"]), "must differ"),
        ({"a": [0.1, 0.2], "b": [0.3, 0.4]}, "several values for 'a'"),
    ],
)
def test_labels_that_do_not_fit(given, message):
    with pytest.raises(ValueError, match=message):
        fs.minimize(slope, BOUNDS, x0=given)


def test_results_in_another_order_than_their_points():
    frame = pd.DataFrame({"a": [0.1, 0.2], "b": [0.3, 0.4]})
    with pytest.raises(ValueError, match="same index in different orders"):
        fs.Optimizer(BOUNDS).tell(frame, slope(frame)[::-1])
