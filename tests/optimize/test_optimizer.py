"""Ask and tell."""

import pickle

import pytest
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import BOX, bowl


def test_ask_and_tell_equal_minimize_and_survive_pickling():
    optimizer = fs.Optimizer(BOX, rng=3)
    assert not optimizer.result().success
    for _ in range(20):
        x = optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(x, bowl(x))
    assert_array_equal(optimizer.result().X, fs.minimize(bowl, BOX, max_evals=20, rng=3).X)


def test_telling_batches_with_constraints_is_all_or_nothing():
    optimizer = fs.Optimizer(BOX)
    optimizer.tell(optimizer.ask(2), [1, 2], [[1, 0], [0, -1]])
    with pytest.raises(TypeError):
        optimizer.tell(optimizer.ask(2), [0, None], [[0, 0], [0, 0]])
    assert (optimizer.result().fun, optimizer.result().nfev) == (2, 2)


def test_asking_past_the_end_of_a_finite_space():
    optimizer = fs.Optimizer({"a": fs.Choice([True, 1, None])})
    assert sorted(repr(point["a"]) for point in optimizer.ask(5)) == ["1", "None", "True"]
    with pytest.raises(fs.Exhausted):
        optimizer.ask()
