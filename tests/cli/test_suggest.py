"""The command suggest."""

import csv
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist


def write(header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns)]
    Path("t.csv").write_text("\n".join([header, *rows]))


def suggested(command, options):
    _, *rows = csv.reader(command(f"suggest t.csv --target y {options}").splitlines())
    return rows


def write_mixtures():
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], 20).round(2)  # sums of 0.99 to 1.01
    write("a,b,c,y", *shares.T, ((shares - [0.2, 0.5, 0.3]) ** 2).sum(axis=1))


def test_an_evident_sum_is_kept_in_a_varied_batch_of_few_digits(command):
    write_mixtures()
    rows = suggested(command, "-n 4")
    assert [sum(map(Fraction, row)) for row in rows] == [1] * 4
    assert max(len(cell) for row in rows for cell in row) <= len("0.123")
    points = np.array(rows, float)
    assert points[0] == pytest.approx([0.2, 0.5, 0.3], abs=0.03)
    assert pdist(points).min() > 0.08
    assert any(sum(map(Fraction, row)) != 1 for row in suggested(command, "-n 4 --no-sum"))


def test_declared_steps_and_sums(command):
    write_mixtures()
    rows = suggested(command, "-n 5 --sum a b c=0.9 --step a=0.1 b=0.05 --bounds a=0:1 b=0:1")
    assert len(rows) == 5
    for a, b, c in (map(Fraction, row) for row in rows):
        assert (a + b + c, a * 10 % 1, b * 20 % 1) == (Fraction("0.9"), 0, 0)


def test_rows_outside_the_bounds_inform_the_model(command):
    x = np.array([0, 1, 2, 3, 7, 8, 9, 10])
    write("x,y", x, -((x - 5.5) ** 2))
    [[best]] = suggested(command, "--bounds x=4:6 --maximize")
    assert float(best) == pytest.approx(5.5, abs=0.2)


def test_a_finite_space_gives_only_what_is_untried(command):
    write("n,kind,c,y", [1, 2, 3, 1], ["tin", "oak"] * 2, [0.7] * 4, [3, "failed", 1e300, 2])
    rows = suggested(command, "-n 9 --integer n")
    assert sorted(rows) == [["2", "tin", "0.7"], ["3", "oak", "0.7"]]
    assert len(suggested(command, "-n 9 --integer n --noisy")) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--step a=0", "above 0"),
        ("--step a", "takes NAME=STEP"),
        ("--step y=1", "not an input"),
        ("--sum a b", "takes NAME NAME=TOTAL"),
        ("--sum a b=5", "cannot hold"),
        ("--bounds a=0:inf", "takes NAME=LO:HI"),
    ],
)
def test_bad_options(command, options, message):
    write_mixtures()
    assert message in command(f"suggest t.csv --target y {options}", 2)
