"""Steps and sums between variables."""

import itertools
from fractions import Fraction

import pytest

import fastsurr as fs
from fastsurr.space.relations import Relations, Sum

SHARES = dict.fromkeys("abc", fs.Real(0, 1))
WHOLE = [Sum("abc", 1)]


def test_a_stepped_sum_has_every_mixture_once():
    relations = Relations(SHARES, steps=dict.fromkeys("abc", 0.1), sums=WHOLE)
    points = fs.Optimizer(relations.bounds, constraints=relations.constraints, rng=0).ask(80)
    tenths = [row for row in itertools.product(range(11), repeat=3) if sum(row) == 10]
    found = sorted(tuple(relations.values(point).values()) for point in points)
    assert found == [tuple(k / 10 for k in row) for row in tenths]
    assert [relations.point(relations.values(point)) for point in points] == points


def test_a_continuous_sum_holds_exactly_on_the_boundary_too():
    relations = Relations({**SHARES, "metal": fs.Choice(["tin", "lead"])}, sums=WHOLE)
    points = fs.Optimizer(relations.bounds, constraints=relations.constraints, rng=0).ask(10)
    for point in [*points, {"a": 1 / 3 + 4e-13, "b": 2 / 3 + 4e-13, "metal": "tin"}]:
        values = relations.values(point)
        assert sum(Fraction(str(values[name])) for name in "abc") == 1
        assert min(values[name] for name in "abc") >= 0
        assert values["metal"] == point["metal"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": {"d": 1}}, "names 'd'"),
        ({"steps": {"a": 0}}, "above 0"),
        ({"steps": {"a": 2}}, "longer than its range"),
        ({"sums": [Sum("abc", 4)]}, "cannot hold"),
        ({"sums": [Sum("aa", 1)]}, "each named once"),
        ({"sums": WHOLE, "steps": dict.fromkeys("abc", 0.3)}, "steps do not fit"),
    ],
)
def test_what_cannot_hold_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Relations(SHARES, **settings)


def test_values_off_a_step_or_a_sum_are_refused():
    relations = Relations(SHARES, steps={"a": 0.25}, sums=WHOLE)
    with pytest.raises(ValueError, match="plus steps of"):
        relations.point({"a": 0.3, "b": 0.3, "c": 0.4})
    with pytest.raises(ValueError, match="does not hold"):
        relations.point({"a": 0.25, "b": 0.3, "c": 0.4})
