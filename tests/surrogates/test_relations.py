"""Points whose inputs are each ordinary, but do not go together as they do in the data."""

import numpy as np
import pytest
from scipy import stats

import fastsurr as fs
from fastsurr.cli import main
from fastsurr.surrogates.core.relations import Relations

pytestmark = pytest.mark.filterwarnings("error")


def shares(n=30):
    X = np.random.default_rng(0).dirichlet([1, 1, 1], n)
    return X, X @ [1, 2, 5]


@pytest.mark.parametrize("model", [fs.Kriging(), fs.Kriging(neighbors=10), fs.RBF()], ids=repr)
def test_an_interval_off_a_fixed_sum_warns(model):
    model.fit(*shares())
    model.predict_interval([[0.33, 0.33, 0.33], [0.1, 0.2, 0.7]])
    with pytest.warns(UserWarning, match="1 of the points, the first in row 1, break a relation"):
        model.predict_interval([[0.2, 0.3, 0.5], [0.4, 0.4, 0.4]])


def test_new_rows_can_lift_a_relation():
    model = fs.Kriging().fit(*shares())
    assert len(model.rows_off_relations([[0.4, 0.4, 0.4]])) == 1
    model.update([[0.5, 0.5, 0.5]], [4])
    assert len(model.rows_off_relations([[0.4, 0.4, 0.4]])) == 0


def test_a_category_that_goes_with_a_number():
    metal = np.repeat(["tin", "brass", "steel"], 8)
    heat = np.repeat([300, 500, 900], 8) + np.random.default_rng(0).normal(0, 5, 24)
    model = fs.fit({"metal": metal, "heat": heat}, heat / 100)
    new = {"metal": ["tin", "tin", "steel"], "heat": [305, 900, 895]}
    assert model.rows_off_relations(new).tolist() == [1]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_constant_input_in_any_units(scale):
    relations = Relations.of(np.array([[0, 0.1], [1, 0.1]]) * scale)
    queries = np.array([[5, 0.1], [0, np.float32(0.1)], [0, 0.11]]) * scale
    assert relations.are_broken_by(queries).tolist() == [False, False, True]


@pytest.mark.parametrize(("n", "d"), [(3, 5), (10, 2), (12, 5), (42, 20), (200, 10)])
def test_independent_inputs_have_no_relation(n, d):
    rng = np.random.default_rng(0)
    alarms = [
        Relations.of(rng.random((n, d))).are_broken_by(rng.random((50, d))).any()
        for _ in range(100)
    ]
    assert sum(alarms) <= 1


def test_an_analysis_of_inputs_that_moved_together_warns():
    rng = np.random.default_rng(0)
    heat = rng.random(30)
    X = np.column_stack([heat, heat + rng.normal(0, 0.005, 30), np.full(30, 2)])
    model = fs.Kriging().fit(X, 3 * heat)
    with pytest.warns(UserWarning, match="break a relation"):
        fs.sensitivity(model, [(0, 1), (0, 1), 2], n=256)
    assert not fs.propagate(model, [stats.norm(0.5, 0.002), 0.5, 2], n=256).warnings
    with pytest.warns(UserWarning, match="100% of the inputs break a relation"):
        fs.propagate(model, [stats.norm(0.5, 0.002), 0.5, 3], n=256)


def test_the_command_names_the_line(tmp_path, capsys):
    fs.RBF().fit(*shares()).save(tmp_path / "model.npz")
    (tmp_path / "points.csv").write_text("a,b,c\n0.2,0.3,0.5\n0.6,0.6,0.6\n")
    assert main(["predict", str(tmp_path / "model.npz"), str(tmp_path / "points.csv")]) == 0
    assert "the first on line 3, break a relation" in capsys.readouterr().err
