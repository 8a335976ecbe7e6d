"""The gate that checks a run against what its method declares."""

import pytest

import fastsurr as fs
from fastsurr import methods
from fastsurr.methods.capabilities import MOST_COORDINATES, MOST_ROWS, Capabilities, Gate
from fastsurr.space import Space
from tests.support import BOX, METHODS

PLAIN = Capabilities(most_variables=3)
ABLE = Capabilities(constraint_values=True, cheap_constraints=True, noise=True)
ALTERNATIVES = {"plain": PLAIN, "able": ABLE, "robust": Capabilities(noise=True)}
GATE = Gate("Plain", PLAIN, ALTERNATIVES)


def check(gate, bounds, cheap_constraints=False, noise=False):
    gate.check_problem(Space(bounds), cheap_constraints=cheap_constraints, noise=noise)


@pytest.mark.parametrize(
    ("ability", "message"),
    [
        ("constraint_values", "constraint values g; these can: able"),
        ("cheap_constraints", "the argument constraints; these can: able"),
        ("noise", "the argument noisy; these can: able, robust"),
    ],
)
def test_a_refusal_names_the_method_the_request_and_those_that_can(ability, message):
    Gate("Able", ABLE, ALTERNATIVES).require(ability)
    with pytest.raises(ValueError, match=f"^The method Plain cannot honour {message}$"):
        GATE.require(ability)


def test_a_problem_needs_only_the_abilities_that_it_uses():
    check(GATE, BOX)
    with pytest.raises(ValueError, match="argument noisy"):
        check(GATE, BOX, noise=True)
    with pytest.raises(ValueError, match="argument constraints"):
        check(GATE, BOX, cheap_constraints=True)


def test_fixed_variables_do_not_count_against_the_limit():
    check(GATE, [(0, 1)] * 3 + [(2, 2)] * 5)
    with pytest.raises(ValueError, match="at most 3 free variables, not 4"):
        check(GATE, [(0, 1)] * 4)


def test_each_option_of_a_choice_counts_as_a_coordinate():
    choice = fs.Choice(list(range(MOST_COORDINATES)))
    check(GATE, {"kind": choice})
    with pytest.raises(ValueError, match=f"number {MOST_COORDINATES + 1}; the limit is"):
        check(GATE, {"kind": choice, "x": (0, 1)})


@pytest.mark.parametrize(("evaluations", "limit"), [(10, MOST_ROWS), (10**6, 10**6)])
def test_a_method_takes_at_least_as_many_rows_as_it_can_evaluate(evaluations, limit):
    gate = Gate("Long", Capabilities(most_evaluations=evaluations), {})
    gate.check_rows(limit)
    with pytest.raises(ValueError, match=f"at most {limit:,} rows of data, not {limit + 1:,}"):
        gate.check_rows(limit + 1)


def test_only_auto_takes_noise_and_cheap_constraints():
    for ability in ("noise", "cheap_constraints"):
        with pytest.raises(ValueError, match=r"The method Zoom .* these can: auto$"):
            methods.gate_for(methods.Zoom()).require(ability)


def test_every_method_gets_the_hard_inputs():
    assert {name: type(method) for name, method in METHODS.items()} == methods.NAMES
