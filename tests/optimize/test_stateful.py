"""Any sequence of asks, tells and resumed runs, against a plain record kept on the side.

For a longer search: FASTSURR_EXAMPLES=300 pytest tests/optimize/test_stateful.py
"""

import itertools
import os
import pickle
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_array_equal

import fastsurr as fs
from tests.support import METHODS

EXAMPLES = int(os.environ.get("FASTSURR_EXAMPLES", "2"))
VARIABLES = [
    fs.Real(-1, 2),
    fs.Integer(0, 3),
    fs.Choice(["x", "y", "z"]),
    fs.Real(0.01, 10, log=True),
    fs.Integer(1, 40, log=True),
    fs.Choice([False, True]),
    fs.Real(2, 2),
]
SPOILERS = [np.nan, np.inf, -np.inf, 1e300, -1e300, np.finfo(float).max, 1e10, 0.0]
ORDINARY_UP_TO = 1e6  # in size, of the values that are not spoiled and of their estimates
# The default method has the most abilities, and so the most examples.
every_method = pytest.mark.parametrize(
    ("name", "examples"), [(name, EXAMPLES * (3 if name == "auto" else 1)) for name in METHODS]
)


@dataclass
class Problem:
    bounds: dict
    method: object
    objectives: int
    simulated: int  # constraints
    cheap: str | None
    noisy: bool
    spoiler: float  # takes the place of one output in part of the space
    spoiled: int
    seed: int

    def numbers(self, x):
        return np.array(
            [
                each.options.index(x[name]) if isinstance(each, fs.Choice) else x[name]
                for name, each in self.bounds.items()
            ],
            float,
        )

    def point_at(self, share):
        """The point so far along the diagonal."""
        x = {}
        for name, each in self.bounds.items():
            if isinstance(each, fs.Choice):
                x[name] = each.options[round(share * (len(each.options) - 1))]
            else:
                value = min(each.hi, each.lo + share * (each.hi - each.lo))
                x[name] = round(value) if isinstance(each, fs.Integer) else value
        return x

    def slack(self, x):
        return self.numbers(self.point_at(0.5)).sum() - self.numbers(x).sum()

    def holds(self, x):
        return self.slack(x) >= 0

    def allows(self, x, tolerance=1e-9):
        if self.cheap == "eq":
            return abs(self.slack(x)) <= tolerance
        return self.cheap is None or self.slack(x) >= -tolerance

    def outputs(self, x):
        z = self.numbers(x)
        f = [np.sum((z - k - 0.7) ** 2) for k in range(self.objectives)]
        g = [np.sin(z.sum()) + 0.2, 1e3 * (1 - z[0])][: self.simulated]
        outputs = np.array(f + g)
        if np.cos(2 * z.sum()) > 0.3:
            outputs[self.spoiled % len(outputs)] = self.spoiler
        return outputs

    def __call__(self, x):
        f, g = np.split(self.outputs(x), [self.objectives])
        return (f, g) if self.simulated else f

    def options(self):
        constraints = {
            None: (),
            "ineq": {"type": "ineq", "fun": self.slack},
            "eq": {"type": "eq", "fun": self.slack},
            "bool": {"type": "ineq", "fun": self.holds},
        }[self.cheap]
        chosen = {"method": self.method, "objectives": self.objectives, "noisy": self.noisy}
        return chosen | {"constraints": constraints, "rng": self.seed}

    def check_proposal(self, x, earlier):
        for name, each in self.bounds.items():
            if isinstance(each, fs.Choice):
                assert x[name] in each.options
            else:
                assert each.lo <= x[name] <= each.hi
                assert isinstance(x[name], int if isinstance(each, fs.Integer) else float)
        assert self.allows(x)
        assert self.noisy or x not in earlier

    def check_ending(self, message, taken):
        if "Every point" not in message:
            return
        levels = []
        for each in self.bounds.values():
            if isinstance(each, fs.Real):
                assert each.lo == each.hi
                levels.append([each.lo])
            else:
                is_choice = isinstance(each, fs.Choice)
                levels.append(each.options if is_choice else range(each.lo, each.hi + 1))
        points = (dict(zip(self.bounds, values)) for values in itertools.product(*levels))
        assert all(x in taken for x in points if self.allows(x))

    def check_result(self, result, told):
        assert told == result.X
        outputs = np.reshape(list(map(self.outputs, told)), (-1, self.objectives + self.simulated))
        F, G = np.split(outputs, [self.objectives], axis=1)
        assert_array_equal(result.F.reshape(F.shape), F)
        succeeded = np.isfinite(outputs).all(axis=1)
        is_allowed = np.array(list(map(self.allows, told)), bool)
        feasible = succeeded & (G <= 0).all(axis=1) & is_allowed
        assert result.success == (feasible.any() and result.status != 9)
        assert ("finite value" in result.message) == (not succeeded.any())
        assert ("No feasible" in result.message) == (succeeded.any() and not feasible.any())
        if not feasible.any():
            if succeeded.any() and is_allowed.all():
                assert result.maxcv == G[succeeded].max(axis=1).min()
            return
        assert result.maxcv == 0
        chosen = [result.x] if self.objectives == 1 else result.x
        rows = list(map(told.index, chosen))
        assert feasible[rows].all()
        assert np.isfinite(result.fun).all()
        is_spoiled = np.abs(F[rows]) > ORDINARY_UP_TO
        assert (is_spoiled | (np.abs(np.reshape(result.fun, F[rows].shape)) < ORDINARY_UP_TO)).all()
        if not self.noisy:
            assert_array_equal(np.reshape(result.fun, F[rows].shape), F[rows])
            values = F[feasible]
            front = [f for f in values if not ((values <= f).all(1) & (values < f).any(1)).any()]
            assert sorted(map(tuple, F[rows])) == sorted(set(map(tuple, front)))


@st.composite
def problems(draw, name):
    can = METHODS[name].capabilities
    # From a seed, since a few examples of Hypothesis's own choice would all be the simplest.
    rng = np.random.default_rng([draw(st.integers(0, 2**32)), *name.encode()])

    def pick(is_able, *options):
        return options[rng.integers(len(options)) if is_able else 0]

    variables = [pick(True, *VARIABLES) for _ in range(rng.integers(1, 5))]
    reals = sum(isinstance(each, fs.Real) and each.lo < each.hi for each in variables)
    # On one real variable an equality leaves only isolated points, which are slow to find.
    equality = None if reals == 1 else "eq"
    return Problem(
        bounds={f"v{k}": each for k, each in enumerate(variables)},
        method=METHODS[name],
        objectives=pick(can.several_objectives, 1, 1, 2, 3),
        simulated=pick(can.constraint_values, 0, 1, 2),
        cheap=pick(can.cheap_constraints, None, None, "ineq", equality, "bool"),
        noisy=pick(can.noise, False, False, True),
        spoiler=pick(True, *SPOILERS),
        spoiled=int(rng.integers(6)),
        seed=int(rng.integers(100)),
    )


class AskAndTell(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.name = name
        self.asked, self.pending, self.told = [], [], []

    @initialize(data=st.data())
    def start(self, data):
        self.problem = data.draw(problems(self.name))
        self.optimizer = fs.Optimizer(self.problem.bounds, **self.problem.options())

    @rule(n=st.sampled_from([1, 2, 5, 9]))
    def ask(self, n):
        try:
            batch = self.optimizer.ask(n)
        except fs.Exhausted as error:
            self.problem.check_ending(str(error), self.asked + self.told)
            return
        for x in batch:
            self.problem.check_proposal(x, self.asked + self.told)
            self.asked.append(x)
        self.pending += batch

    @precondition(lambda self: self.pending)
    @rule(random=st.randoms(use_true_random=True), lost=st.integers(0, 1))
    def tell_some(self, random, lost):
        random.shuffle(self.pending)
        count = random.randint(1, len(self.pending))
        self.tell(self.pending[:count])
        del self.pending[: count + lost]

    @rule(steps=st.integers(3, 8))
    def take_turns(self, steps):
        for _ in range(steps):
            self.ask(1)
            if self.pending:
                self.tell([self.pending.pop()])

    @rule(share=st.sampled_from(np.linspace(0, 1, 9).tolist()))
    def tell_unasked(self, share):
        self.tell([self.problem.point_at(share)])

    @precondition(lambda self: self.name == "auto")
    @rule()
    def pickle_and_load(self):
        original = self.optimizer
        self.optimizer = pickle.loads(pickle.dumps(original))
        count = len(self.asked)
        self.ask(1)
        if len(self.asked) > count:
            assert original.ask() == self.asked[-1]

    def tell(self, points):
        self.optimizer.tell(points, list(map(self.problem, points)))
        self.told += points

    @invariant()
    def result_is_that_of_the_history(self):
        result = self.optimizer.result()
        assert result.nfev == len(self.told)
        self.problem.check_result(result, self.told)


@every_method
def test_ask_and_tell(name, examples):
    chosen = settings(max_examples=examples, stateful_step_count=12)
    run_state_machine_as_test(lambda: AskAndTell(name), settings=chosen)


@every_method
@pytest.mark.slow
def test_a_run_that_is_interrupted_and_resumed(name, examples):
    @settings(max_examples=examples)
    @given(problems(name), st.lists(st.integers(0, 12), min_size=1, max_size=2))
    def check(problem, lives):
        paid = []

        def run(journal, life, budget):
            last = len(paid) + life

            def fun(x):
                if len(paid) == last:
                    raise KeyboardInterrupt
                problem.check_proposal(x, paid)
                paid.append(x)
                return problem(x)

            options = problem.options() | {"max_evals": budget, "checkpoint": journal}
            try:
                return fs.minimize(fun, problem.bounds, **options)
            except KeyboardInterrupt as error:
                assert not error.result.success
                return error.result

        budget = sum(lives) + 12
        with tempfile.TemporaryDirectory() as folder:
            for life in [*lives, np.inf]:
                result = run(Path(folder) / "journal", life, budget)
                assert paid == result.X
        assert result.nfev == len(paid) <= budget
        assert "max_evals" not in result.message or len(paid) == budget
        problem.check_result(result, paid)
        problem.check_ending(result.message, paid)
        if result.surrogate is not None:
            assert np.isfinite(result.surrogate.predict(paid)).all()

    check()
