"""The limit on BLAS's threads is lifted again, whichever threads set it."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

import fastsurr as fs
from fastsurr.kernels.linalg import blas
from fastsurr.kernels.linalg.blas import one_thread
from tests.support import posix, sample

CONTROLLER = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not CONTROLLER.lib_controllers, reason="this BLAS has no limit")


def counts():
    return {library.num_threads for library in CONTROLLER.lib_controllers}


@pytest.fixture
def other():
    """`other(function)` calls it in a second thread, always the same."""
    with ThreadPoolExecutor(1) as pool:
        yield lambda function: pool.submit(function).result()


def test_the_first_to_come_may_be_the_first_to_leave(other):
    with CONTROLLER.limit(limits=3):
        with one_thread:
            other(one_thread.__enter__)
        within = other(counts)
        other(one_thread.__exit__)
        assert (within, counts()) == ({1}, {3})


def test_after_a_fit_another_thread_can_set_its_own_limit(other):
    def limited():
        with CONTROLLER.limit(limits=5):
            return counts()

    def fit():
        fs.RBF().fit(*sample())

    with CONTROLLER.limit(limits=3):
        fit()
    fit()
    assert other(limited) == {5}


def test_a_limit_that_is_per_thread_is_set_and_lifted_in_each(other, monkeypatch):
    class Library(threading.local):
        num_threads = 4

        def set_num_threads(self, count):
            self.num_threads = count

    library = Library()
    monkeypatch.setattr(blas, "_libraries", lambda: ([], [library]))
    with one_thread:
        other(one_thread.__enter__)
    assert (library.num_threads, other(lambda: library.num_threads)) == (4, 1)
    other(one_thread.__exit__)
    assert other(lambda: library.num_threads) == 4


@posix
def test_a_child_forked_during_another_threads_fit_has_no_limit(other):
    with CONTROLLER.limit(limits=3):
        other(one_thread.__enter__)
        if not (child := os.fork()):
            os._exit(min(counts()))
        other(one_thread.__exit__)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
