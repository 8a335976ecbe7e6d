"""The history's columns, its best row, and its pending points."""

import pickle

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from fastsurr.history import History
from fastsurr.space import Space
from tests.support import score

SPACE = Space([(0, 1000)])


def tell(history, x, returned):
    history.add(score(np.array([float(x)]), returned))


def request(history, x):
    values = np.array([float(x)])
    history.request(SPACE.unit(values), values)


def history_of(results, sign=1.0):
    """With the results at the points 0, 1, 2 and so on."""
    history = History(SPACE, sign)
    for x, returned in enumerate(results):
        tell(history, x, returned)
    return history


def test_the_best_row_moves_from_none_to_least_infeasible_to_lowest_feasible():
    history = History(SPACE)
    steps = [
        (nan, None, None),
        ((-9.0, [2.0]), 1, None),
        ((7.0, [1.0]), 2, None),
        ((8.0, [0.0]), 3, 8.0),
        ((8.0, [-1.0]), 3, 8.0),
        ((-9.0, [1e-9]), 3, 8.0),
        ((3.0, [-1.0]), 6, 3.0),
    ]
    for x, (returned, best, incumbent) in enumerate(steps):
        tell(history, x, returned)
        assert (history.best, history.incumbent) == (best, incumbent)
    assert history.ranked(np.arange(7)).tolist() == [6, 3, 4, 5, 2, 1, 0]
    assert history.is_better(6, 3)
    assert not history.is_better(4, 3)  # a tie


def test_a_maximised_objective_is_kept_negated():
    history = history_of([1.0, 5.0, 2.0], sign=-1.0)
    assert_array_equal(history.F, [-1, -5, -2])
    assert (history.best, history.incumbent) == (1, -5)


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_the_ranking_of_infeasible_rows_does_not_depend_on_a_constraints_unit(unit):
    constraints = np.array([[3.0, -1.0], [-1.0, 2.0], [1.0, -1.0]]) * [unit, 1]
    history = history_of([(0.0, row) for row in constraints])
    assert history.ranked(np.arange(3)).tolist() == [2, 1, 0]


def test_failures_are_filled_with_the_worst_values_seen():
    history = history_of([nan, (1.0, [5.0, -2.0]), (4.0, [0.0, -3.0]), (-9.0, [inf, 0.0])])
    F, G = history.filled()
    assert_array_equal(history.succeeded, [False, True, True, False])
    assert_array_equal(F, [4, 1, 4, 4])
    assert_array_equal(G, [[5, -2], [5, -2], [0, -3], [5, -2]])


def test_a_changed_number_of_constraints_leaves_the_history_as_it_was():
    history = history_of([(1.0, [0.0, 0.0])])
    with pytest.raises(ValueError, match="earlier ones had 2"):
        tell(history, 1, (0.0, [0.0]))
    assert (len(history), history.best) == (1, 0)


def test_the_columns_grow_and_survive_pickling():
    history = pickle.loads(pickle.dumps(history_of(range(100))))
    for x in range(100, 300):
        tell(history, x, x)
    assert_array_equal(history.F, np.arange(300))
    assert_array_equal(history.V[:, 0], np.arange(300))
    assert_allclose(history.U, history.V / 1000)


@pytest.mark.parametrize(("told", "pending"), [(500, 0), (500.4, 0), (510, 1)])
def test_a_request_is_answered_by_its_point_even_if_rounded(told, pending):
    history = History(SPACE)
    request(history, 500)
    tell(history, told, 1.0)
    assert len(history.pending) == pending
    assert history.is_taken(np.array([500.0]).tobytes())


def test_a_request_long_overdue_is_no_longer_awaited_but_stays_occupied():
    history = History(SPACE)
    request(history, 999)
    assert len(history.awaited()) == 1
    for x in range(30):
        request(history, x)
        tell(history, x, 1.0)
    assert history.awaited().shape == (0, 1)
    assert len(history.occupied()) == 31
