"""`fs.suggest`. The tests of the command, in tests/cli, cover what the two share."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import fastsurr as fs

A, B = np.random.default_rng(0).random((2, 25))
TABLE = {"a": A, "b": B, "y": (A - 0.3) ** 2 + (B - A) ** 2}


def test_every_form_of_table_gives_the_same_varied_batch(tmp_path, capfd):
    frame = pd.DataFrame(TABLE)
    frame.to_csv(tmp_path / "t.csv", index=False)
    forms = [frame, frame.to_dict("records"), tmp_path / "t.csv", fs.read_table(tmp_path / "t.csv")]
    batch = fs.suggest(TABLE, target="y", n=4)
    assert all(fs.suggest(form, "Y", 4) == batch for form in forms)
    assert batch[0] == pytest.approx({"a": 0.3, "b": 0.3}, abs=0.02)
    assert pdist(pd.DataFrame(batch)).min() > 0.12
    assert capfd.readouterr() == ("", "")


def test_variables_in_bounds():
    bounds = {"a": fs.Real(0.05, 1, step=0.25), "b": fs.Real(0.01, 1, log=True)}
    batch = fs.suggest(TABLE, "y", 5, bounds=bounds)
    assert all(0.01 <= point["b"] <= 1 for point in batch)
    assert {point["a"] for point in batch} <= {0.05, 0.3, 0.55, 0.8}
    [point] = fs.suggest(TABLE | {"a": 100 * A}, "y", bounds={"a": fs.Integer(0, 99, step=7)})
    assert repr(point["a"]) == "28"


@pytest.mark.filterwarnings("ignore:no row has")
def test_rows_inform_the_model_at_a_fixed_value_or_another_sum():
    batch = fs.suggest(TABLE, "y", 3, bounds={"a": (0.7, 0.7)})
    assert [point["a"] for point in batch] == [0.7] * 3
    assert batch[0]["b"] == pytest.approx(0.7, abs=0.02)
    [point] = fs.suggest(TABLE, "y", sums=fs.Sum(["a", "b"], 1))
    assert point == pytest.approx({"a": 0.46, "b": 0.54}, abs=0.02)
    assert point["a"] + point["b"] == pytest.approx(1, abs=1e-12)


@pytest.mark.filterwarnings("ignore:no row has")
def test_narrow_bounds():
    [point] = fs.suggest(TABLE, "y", bounds={"a": fs.Integer(1, 1)})
    assert repr(point["a"]) == "1"
    with pytest.warns(UserWarning, match="too far outside"):
        assert len(fs.suggest(TABLE, "y", 2, bounds={"a": (5, 5.0001)})) == 2


def test_categories_keep_their_objects_and_may_be_restricted():
    grade = pd.Categorical([1, 2, 3, 4, 5] * 5)
    frame = pd.DataFrame({"a": A, "grade": grade, "wet": B > 0.5})
    frame["y"] = (A - 0.3) ** 2 + np.array(grade) - frame["wet"]
    [point] = fs.suggest(frame, "y")
    assert (point["grade"], point["wet"]) == (1, True)
    batch = fs.suggest(frame, "y", 4, bounds={"grade": fs.Choice([2, 9])})
    assert {point["grade"] for point in batch} <= {2, 9}


def test_remarks_are_warnings_that_name_arguments():
    y = np.where(np.arange(25) == 3, np.nan, TABLE["y"])
    table = {"run": range(25), "a": A, "rest": 1 - A, "y": y}
    with pytest.warns(UserWarning, match="left out|keeping") as remarks:
        fs.suggest(table, "y")
    assert {each.filename for each in remarks} == {__file__}
    said = "\n".join(str(each.message) for each in remarks)
    assert all(part in said for part in ("inputs= can name it", "y: row 3", "find_sums=False"))


def test_a_row_that_lacks_only_a_limited_column_is_no_failure():
    load = np.where(np.hypot(A - 0.3, B - 0.3) < 0.3, np.nan, A + B)
    [point] = fs.suggest(TABLE | {"load": load}, "y", subject_to="load <= 1.5")
    assert point == pytest.approx({"a": 0.3, "b": 0.3}, abs=0.03)


@pytest.mark.parametrize("y", [[1, 2], [np.nan, np.nan], [1e300, -1e300]])
@pytest.mark.filterwarnings("ignore:left out of the model")
def test_too_few_results_fill_the_space(y):
    batch = fs.suggest({"x": [0.0, 8.0], "y": y}, "y", 3, steps={"x": 1})
    assert sorted(point["x"] for point in batch) == [2, 4, 6]


def test_a_mixture_of_many_ingredients():
    shares = np.random.default_rng(0).dirichlet(np.ones(10), 40)
    table = {f"x{k}": shares[:, k] for k in range(10)} | {"y": shares[:, 0] - shares[:, 1]}
    with pytest.warns(UserWarning, match="keeping"):
        batch = pd.DataFrame(fs.suggest(table, "y", 25))
    assert np.allclose(batch.sum(axis=1), 1)
    assert pdist(batch).min() > 0.02
    assert batch["x0"][0] - batch["x1"][0] < table["y"].min()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"table": np.zeros((3, 2))}, "table must be a DataFrame"),
        ({"table": {"a": [1, 2], "y": [1]}}, "one length"),
        ({"table": {"a": [1, 2, "x", 4], "y": [1, 2, 3, 4]}}, r"row 2, column 1 \(a\)"),
        ({"target": "z"}, "no column is named 'z'"),
        ({"n": 0}, "n must be"),
        ({"maximize": "a"}, "maximize= names 'a'"),
        ({"subject_to": "a < 1"}, "a limit must be"),
        ({"bounds": [(0, 1)] * 2}, "bounds must be a dict"),
        ({"bounds": {"a": (1, 0)}}, "'a': the lower bound"),
        ({"steps": {"a": 5}}, "range of a"),
        ({"steps": {"y": 1}}, "steps= names 'y'"),
        ({"sums": ["a", "b"]}, "fs.Sum"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fs.suggest(**{"table": TABLE, "target": "y"} | arguments)
