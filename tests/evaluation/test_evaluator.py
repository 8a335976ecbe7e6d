"""The evaluator on its own, with no optimiser behind it."""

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
    evaluator.submit(point[None])
    (evaluation,) = evaluator.collect()
    return evaluation


def raising(x):
    raise KeyError("no mesh")


def test_a_point_goes_in_and_its_evaluation_comes_out():
    with Evaluator(
        lambda x, shift: (x.sum() + shift, -x), SPACE, "optimiser", args=(10,)
    ) as evaluator:
        assert evaluator.has_room
        evaluator.submit(POINTS[:1])
        assert (evaluator.running, evaluator.has_room) == (1, False)
        (evaluation,) = evaluator.collect()
        assert (evaluator.running, evaluator.has_room) == (0, True)
    assert_array_equal(evaluation.points, POINTS[:1])
    assert evaluation.values[0] == pytest.approx([10.3, -0.1, -0.2])
    assert evaluation.seconds >= 0
    assert evaluator.fault is None


def test_fun_gets_the_users_form_of_a_point():
    space = Space({"n": fs.Integer(1, 5), "kind": fs.Choice(["a", "b"])})
    counted = Counted(lambda x: 0.0)
    with Evaluator(counted, space, "optimiser") as evaluator:
        evaluate(evaluator, np.array([3.0, 1.0]))
    assert counted.points == [{"n": 3, "kind": "b"}]


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_an_exception_is_a_failure_and_unless_skipped_a_fault(on_error):
    with Evaluator(raising, SPACE, "optimiser", on_error=on_error) as evaluator:
        evaluation = evaluate(evaluator, POINTS[0])
    assert evaluation.error == "KeyError: 'no mesh'"
    assert isinstance(evaluator.fault, KeyError if on_error == "raise" else type(None))


def test_an_invalid_value_is_a_fault_even_where_errors_are_skipped():
    with Evaluator(lambda x: "3", SPACE, "optimiser", on_error="skip") as evaluator:
        assert evaluate(evaluator, POINTS[0]).error.startswith("TypeError")
        evaluator.submit(POINTS[1:])
        assert not evaluator.is_busy
    assert isinstance(evaluator.fault, TypeError)


def test_constraint_values_must_number_as_in_earlier_data(tmp_path):
    with pytest.raises(ValueError, match="has 1 constraint values, but earlier ones had 2"):
        fs.minimize(lambda x: (1, [0]), BOX, x0=[0, 0], y0=(1, [0, 0]), checkpoint=tmp_path / "j")
    assert len(fs.read_runs(tmp_path / "j")) == 0


def test_an_executor_gives_what_has_ended_and_is_left_open():
    released = threading.Event()

    def fun(x):
        is_slow = x[0] == POINTS[0, 0]
        return float(released.wait(120)) if is_slow else 2.0

    with ThreadPoolExecutor(2) as pool:
        with Evaluator(fun, SPACE, "optimiser", workers=pool) as evaluator:
            evaluator.submit(POINTS[:1])
            assert evaluator.has_room
            assert list(evaluator.collect(wait=False)) == []
            assert evaluate(evaluator, POINTS[1]).values == 2
            assert evaluator.running == 1
            released.set()
            assert [each.values.item() for each in evaluator.collect()] == [1]
        assert pool.submit(abs, -1).result() == 1


def test_the_store_gives_back_what_was_evaluated(tmp_path):
    with Evaluator(bowl, SPACE, "sweep", checkpoint=tmp_path / "j") as first:
        for point in POINTS:
            evaluate(first, point)
    with Evaluator(raising, SPACE, "optimiser", checkpoint=tmp_path / "j") as second:
        assert second.store.seed == first.store.seed
        stored = [(each.values.item(), each.by) for each in second.store.evaluations]
    assert stored == [(bowl(point), "sweep") for point in POINTS]


@pytest.mark.parametrize(("on_error", "is_stored"), [("raise", False), ("skip", True)])
def test_a_fault_stays_out_of_the_journal_but_a_skipped_failure_goes_in(
    tmp_path, on_error, is_stored
):
    with Evaluator(
        raising, SPACE, "optimiser", on_error=on_error, checkpoint=tmp_path / "j"
    ) as evaluator:
        evaluate(evaluator, POINTS[0])
    with Evaluator(bowl, SPACE, "optimiser", checkpoint=tmp_path / "j") as evaluator:
        assert len(evaluator.store.evaluations) == is_stored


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
        Evaluator(bowl, SPACE, "optimiser", checkpoint=tmp_path / "j", **options)
    assert not (tmp_path / "j").exists()
