"""Rows and columns whose labels contradict their order, and gaps that look like categories."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastsurr as fs

X = pd.DataFrame(np.random.default_rng(0).random((12, 2)), columns=["a", "b"])
Y = X.a + 2 * X.b
GROUPS = pd.Series(np.arange(12) // 2)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        (r"X\['b'\]", lambda: fs.RBF().fit({"a": X.a, "b": X.b[::-1]}, Y)),
        ("y", lambda: fs.RBF().fit(dict(X), Y[::-1])),
        ("y", lambda: fs.RBF().fit(X, Y).score(X, Y[::-1])),
        ("y", lambda: fs.RBF().fit(X[:6], Y[:6]).update(X[6:], Y[6:][::-1])),
        ("sample_weight", lambda: fs.RBF().fit(X, Y).score(X, Y, GROUPS[::-1])),
        ("noise", lambda: fs.fit(X, Y, noise=GROUPS[::-1])),
        ("noise", lambda: fs.Kriging().fit(X, Y, noise=GROUPS[::-1])),
        ("sample_weight", lambda: fs.Kriging().fit(X, Y).update(X, Y, 1 + GROUPS[::-1])),
        ("groups", lambda: fs.fit(X, Y, groups=GROUPS[::-1])),
        ("groups", lambda: fs.validate(fs.RBF(), X, Y, groups=GROUPS[::-1])),
        ("groups", lambda: fs.Mixture().fit(X, Y, groups=GROUPS[::-1])),
    ],
)
def test_rows_in_another_order_warn(name, call):
    with pytest.warns(UserWarning, match=f"and {name} have the same index in different orders"):
        call()


@pytest.mark.parametrize("labels", [[400, 500], ["T", 5], [("T", "K"), ("p", "bar")]], ids=str)
@pytest.mark.parametrize("has_categories", [False, True])
def test_columns_that_are_not_named_by_text_keep_their_order(labels, has_categories, tmp_path):
    table = X.assign(b=np.where(X.b > 0.5, "tin", "zinc")) if has_categories else X
    table = table.set_axis(pd.Index(labels), axis=1)
    model = fs.fit(table, X.a) if has_categories else fs.RBF().fit(table, X.a)
    model.save(tmp_path / "model.npz")
    for each in (model, fs.load(tmp_path / "model.npz")):
        assert_allclose(each.predict(table), X.a, atol=1e-3)
        with pytest.raises(ValueError, match="but the model was fitted on"):
            each.predict(table.iloc[:, ::-1])


@pytest.mark.parametrize("gap", ["n/a", "", "--", "#DIV/0!"])
def test_a_gap_among_a_few_levels_makes_no_categories(gap):
    with pytest.raises(ValueError, match="in row 2, among numbers"):
        fs.fit(X.assign(b=["1.5", "2.5", gap] * 4), Y)
