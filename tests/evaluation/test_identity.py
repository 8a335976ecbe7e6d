"""A journal resumes with the `args` that it was begun with, and no others."""

import array
import collections
import dataclasses
import functools
import json
import threading
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import fastsurr as fs
from tests.support import BOX, Counted, bowl, environment, python


@dataclasses.dataclass
class Load:
    size: float


class Solver:
    def __init__(self, load):
        self.loads = [load]


CONTAINERS = {
    "list": lambda a: [a],
    "tuple": lambda a: (1, (a,)),
    "dict": lambda a: {"case": {"loads": [{"size": a}]}},
    "key": lambda a: {a: None},
    "set": lambda a: {a, "b"},
    "text": str,
    "path": lambda a: Path(f"{a}.csv"),
    "complex": lambda a: complex(1, a),
    "deque": lambda a: collections.deque([a]),
    "array": lambda a: array.array("d", [a]),
    "arrays": lambda a: [np.full(2000, a)],
    "objects": lambda a: np.array([a, None]),
    "sparse": lambda a: scipy.sparse.csr_array([[0, a]]),
    "series": lambda a: pd.Series({"load": a}),
    "frame": lambda a: pd.DataFrame({"load": [a], "name": ["beam"]}),
    "dataclass": Load,
    "namespace": lambda a: types.SimpleNamespace(load=a),
    "partial": lambda a: functools.partial(max, a),
}


def run(fun, arg, path, count=3):
    fs.minimize(fun, BOX, args=(arg,), method="es", max_evals=count, checkpoint=path)


def sweep(fun, arg, path, count=3):
    fs.sweep(fun, BOX, args=(arg,), n=count, checkpoint=path)


def study(fun, arg, path, count=3):
    problems = {"bowl": (functools.partial(fun, arg=arg), BOX)}
    fs.study(problems, "es", seeds=count, max_evals=1, n_jobs=1, store=path)


every_job = pytest.mark.parametrize("job", [run, sweep, study])


@every_job
@pytest.mark.parametrize("container", CONTAINERS)
def test_other_contents_are_refused_and_equal_ones_resume(job, container, tmp_path):
    make, path, counted = CONTAINERS[container], tmp_path / "journal", Counted()
    job(lambda x, arg: counted(x), make(0.2), path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="another file"):
        job(lambda x, arg: counted(x), make(0.8), path)
    assert path.read_bytes() == before
    job(lambda x, arg: counted(x), make(0.2), path, 4)
    assert len(counted.points) == 4


@every_job
def test_what_the_function_itself_changes_is_no_other_problem(job, tmp_path):
    counted = Counted()

    def fun(x, arg):
        if len(counted.points) >= 4:
            arg["log"].append(1)
        return counted(x)

    used = {"load": 1, "log": [], "lock": threading.Lock()}
    job(fun, used, tmp_path / "journal", 6)
    job(fun, used, tmp_path / "journal", 7)
    job(fun, {"lock": threading.Lock(), "log": [], "load": 1.0}, tmp_path / "journal", 8)
    assert len(counted.points) == 8
    with pytest.raises(ValueError, match="another file"):
        job(fun, used | {"load": 2}, tmp_path / "journal", 8)


@every_job
def test_a_key_that_the_function_adds_hides_no_other_change(job, tmp_path):
    def fun(x, arg):
        arg["design"] = x
        return bowl(x)

    job(fun, {"load": 1}, tmp_path / "journal")
    job(fun, {"load": 1}, tmp_path / "journal")
    with pytest.raises(ValueError, match="another file"):
        job(fun, {"load": 100}, tmp_path / "journal")


@pytest.mark.parametrize("job", [run, sweep])
def test_a_partial_with_other_arguments_gives_a_warning(job, tmp_path):
    def fun(x, arg, load):
        return bowl(x) + load

    job(functools.partial(fun, load=1), None, tmp_path / "journal")
    with pytest.warns(RuntimeWarning, match=r"fun\['load'\] changed"):
        job(functools.partial(fun, load=100), None, tmp_path / "journal")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([Solver(0.2), Solver(0.8)], "m's option 0's attributes"),
        ([lambda: 1, lambda: 2], "by their order alone"),
    ],
)
def test_options_without_names_do_not_swap_unseen(options, message, tmp_path):
    def resume(order):
        bounds = {"a": (0, 1), "m": fs.Choice(order)}
        fs.minimize(lambda x: x["a"], bounds, max_evals=3, checkpoint=tmp_path / "journal")

    resume(options)
    with pytest.warns(RuntimeWarning, match=message):
        resume(options[::-1])


def test_bounds_may_be_widened_and_narrowed_again(tmp_path):
    settings = {"rng": 0, "checkpoint": tmp_path / "journal"}
    fs.minimize(sum, [(0, 1)], max_evals=4, **settings)
    assert fs.minimize(sum, [(-5, 1)], max_evals=8, **settings).x < 0
    assert fs.minimize(sum, [(0, 1)], max_evals=8, **settings).x >= 0


@pytest.mark.parametrize("job", [run, sweep])
def test_an_ordinary_object_with_other_attributes_gives_a_warning(job, tmp_path):
    job(lambda x, arg: bowl(x), Solver(0.2), tmp_path / "journal")
    with pytest.warns(RuntimeWarning, match=r"args\[0\]'s attributes changed"):
        job(lambda x, arg: bowl(x), Solver(0.8), tmp_path / "journal")


@pytest.mark.parametrize("job", [run, sweep])
def test_a_journal_from_before_contents_were_kept_resumes(job, tmp_path):
    path, counted = tmp_path / "journal", Counted()
    job(lambda x, arg: counted(x), [0.2], path)
    first, *rest = path.read_text().splitlines(keepends=True)
    header = json.loads(first)
    del header["contents"]
    path.write_text(json.dumps(header) + "\n" + "".join(rest))
    job(lambda x, arg: counted(x), [0.2], path, 4)
    assert len(counted.points) == 4


def test_digests_are_the_same_in_every_process_and_release():
    code = """
    from fastsurr.evaluation.store.fingerprint import fingerprint
    print(*fingerprint("a", [set("abcdef"), {"b": 1, 2: (None, 0.5)}, object(), print]).values())
    """
    for seed in "12":
        assert python(code, env=environment(PYTHONHASHSEED=seed)) == "61d4cbd28c25c16c"
