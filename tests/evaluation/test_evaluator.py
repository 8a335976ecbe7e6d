"""The evaluator on its own, with no optimiser behind it."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from fastsurr.evaluation.evaluator import Evaluator
from fastsurr.space import Space
from tests.support import BOX, Counted, bowl

SPACE = Space(BOX)
POINTS = np.array([[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]])


def evaluate(evaluator, point):
    evaluator.submit(point)
    (evaluation,) = evaluator.collect()
    return evaluation


def raising(x):
    raise KeyError("no mesh")


def test_a_point_goes_in_and_its_evaluation_comes_out():
    with Evaluator(lambda x, shift: (x.sum() + shift, -x), SPACE, args=(10,)) as evaluator:
        assert evaluator.has_room
        evaluator.submit(POINTS[0])
        assert (evaluator.running, evaluator.has_room) == (1, False)
        (evaluation,) = evaluator.collect()
        assert (evaluator.running, evaluator.has_room) == (0, True)
    assert_array_equal(evaluation.point, POINTS[0])
    assert_array_equal(evaluation.constraints, -POINTS[0])
    assert evaluation.objective == pytest.approx(10.3)
    assert evaluation.seconds >= 0
    assert evaluator.fault is None


def test_fun_gets_the_users_form_of_a_point():
    space = Space({"n": fs.Integer(1, 5), "kind": fs.Choice(["a", "b"])})
    counted = Counted(lambda x: 0.0)
    with Evaluator(counted, space) as evaluator:
        evaluate(evaluator, np.array([3.0, 1.0]))
    assert counted.points == [{"n": 3, "kind": "b"}]


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_an_exception_is_a_failure_and_unless_skipped_a_fault(on_error):
    with Evaluator(raising, SPACE, on_error=on_error) as evaluator:
        evaluation = evaluate(evaluator, POINTS[0])
    assert math.isnan(evaluation.objective)
    assert isinstance(evaluation.error, KeyError)
    assert evaluator.fault is (evaluation.error if on_error == "raise" else None)


def test_the_first_fault_is_kept_even_where_errors_are_skipped():
    with Evaluator(lambda x: "3", SPACE, on_error="skip") as evaluator:
        first = evaluate(evaluator, POINTS[0])
        evaluate(evaluator, POINTS[1])
    assert isinstance(first.error, TypeError)
    assert evaluator.fault is first.error


def test_constraint_values_must_number_as_in_earlier_data():
    with Evaluator(lambda x: (1.0, [0.0]), SPACE, constraint_count=2) as evaluator:
        assert not evaluate(evaluator, POINTS[0]).succeeded
    assert "has 1 constraint values, but earlier ones had 2" in str(evaluator.fault)


def test_an_executor_gives_what_has_ended_and_is_left_open():
    released = threading.Event()

    def fun(x):
        is_slow = x[0] == POINTS[0, 0]
        return float(released.wait(120)) if is_slow else 2.0

    with ThreadPoolExecutor(2) as pool:
        with Evaluator(fun, SPACE, workers=pool) as evaluator:
            evaluator.submit(POINTS[0])
            assert evaluator.has_room
            assert list(evaluator.collect(wait=False)) == []
            assert evaluate(evaluator, POINTS[1]).objective == 2
            assert evaluator.running == 1
            released.set()
            assert [each.objective for each in evaluator.collect()] == [1]
        assert pool.submit(abs, -1).result() == 1


def test_a_journal_gives_each_stored_evaluation_once(tmp_path):
    with Evaluator(bowl, SPACE, checkpoint=tmp_path / "j") as first:
        assert not first.has_stored
        for point in POINTS:
            evaluate(first, point)
    with Evaluator(raising, SPACE, checkpoint=tmp_path / "j") as second:
        assert second.has_stored
        assert second.stored_seed == first.stored_seed is not None
        assert second.recall(POINTS[1]).objective == bowl(POINTS[1])
        assert second.recall(POINTS[1]) is None
        assert_array_equal([each.point for each in second.recall_rest()], POINTS[[0, 2]])
        assert not second.has_stored


@pytest.mark.parametrize(("on_error", "is_stored"), [("raise", False), ("skip", True)])
def test_a_fault_stays_out_of_the_journal_but_a_skipped_failure_goes_in(
    tmp_path, on_error, is_stored
):
    with Evaluator(raising, SPACE, on_error=on_error, checkpoint=tmp_path / "j") as evaluator:
        evaluate(evaluator, POINTS[0])
    with Evaluator(bowl, SPACE, checkpoint=tmp_path / "j") as evaluator:
        assert evaluator.has_stored == is_stored


def test_without_a_journal_nothing_is_stored():
    with Evaluator(bowl, SPACE) as evaluator:
        evaluate(evaluator, POINTS[0])
        assert evaluator.stored_seed is None
        assert evaluator.recall(POINTS[0]) is None
        assert list(evaluator.recall_rest()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 1025}, "workers"),
        ({"timeout": -1}, "timeout"),
        ({"workers": map, "timeout": 1}, "timeout needs workers to be a count"),
    ],
)
def test_bad_workers_are_refused_before_a_journal_is_made(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        Evaluator(bowl, SPACE, checkpoint=tmp_path / "j", **options)
    assert not (tmp_path / "j").exists()
