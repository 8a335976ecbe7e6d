"""Copies of models, and model files."""

import copy
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastsurr as fs
from tests.support import DATA, Q, every_model, python, sample


@every_model
def test_copies_and_files_predict_the_same(make, tmp_path):
    X, y = sample()
    model = make().fit(X, np.column_stack([y, -y]))
    model.save(tmp_path / "model")
    for other in (
        copy.deepcopy(model),
        pickle.loads(pickle.dumps(model)),
        fs.load(tmp_path / "model"),
    ):
        assert other.get_params() == model.get_params()
        assert_array_equal(other.predict(Q), model.predict(Q))
        assert_array_equal(other.loo_predict(), model.loo_predict())


@pytest.mark.parametrize("model", [fs.RBF(), fs.Kriging(length_scale=0.1, nugget=1e-6)])
def test_a_pickle_is_linear_in_the_points(model):
    assert len(pickle.dumps(model.fit(*sample(1500)))) < 400 * 1500


def test_a_file_loads_in_another_process(tmp_path):
    model = fs.Mixture(members=[fs.RBF("gaussian"), fs.Kriging(length_scale=np.ones(2))]).fit(
        *sample()
    )
    model.save(tmp_path / "m")
    assert (
        float(
            python(
                "import fastsurr as fs; print(fs.load('m').predict([[0.1, 0.2]])[0])", cwd=tmp_path
            )
        )
        == model.predict([[0.1, 0.2]])[0]
    )


@every_model
def test_files_of_format_1_still_load(make):
    expected = json.loads((DATA / "formats/models-1.json").read_text())[make.__name__]
    assert_allclose(
        fs.load(DATA / f"formats/{make.__name__}-1.npz").predict([[0.2, 0.7], [0.9, 0.1]]),
        expected,
        atol=1e-6,
    )


FORMAT_2 = json.loads((DATA / "formats/models-2.json").read_text())


@pytest.mark.parametrize("name", FORMAT_2)
def test_files_of_format_2_still_load(name):
    model = fs.load(DATA / f"formats/{name}-2.npz")
    expected = FORMAT_2[name]
    assert_allclose(model.predict(expected["X"]), expected["predictions"], atol=1e-6)
    assert_allclose(model.predict_interval(expected["X"]), expected["interval"], atol=1e-4)
    assert_allclose(model.validation_.rmse, expected["rmse"])


def test_foreign_damaged_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "model.npz"
    whole = (DATA / "formats/RBF-1.npz").read_bytes()
    for content in (b"", pickle.dumps(fs.RBF()), whole[:500], whole[:900] + b"xx" + whole[902:]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="cannot be read as a fastsurr model"):
            fs.load(path)
    np.savez(path, header=json.dumps({"format": "fastsurr model", "version": 99}))
    with pytest.raises(ValueError, match="newer fastsurr"):
        fs.load(path)


def _set_learned(**entries):
    return lambda header, arrays: header["learned"][0].update(entries)


@pytest.mark.parametrize(
    ("name", "damage", "fault"),
    [
        ("RBF", lambda header, arrays: arrays.update(scale=np.ones(1)), "the array scale"),
        ("RBF", lambda header, arrays: arrays.update(y=arrays["y"][1:]), "the shape of y"),
        ("RBF", lambda header, arrays: header.update(names=["a"] * 9), "the names"),
        ("Kriging", _set_learned(stretch=[1.0]), "the length scales"),
        ("Kriging", _set_learned(nugget=-1.0), "the nugget"),
        ("MARS", _set_learned(terms=[[], [[10**6, 0.5, 1]]]), "the terms"),
        ("Mixture", _set_learned(weights=[9.0]), "the weights"),
        ("CoKriging", lambda header, arrays: header["parts"][1]["parts"].clear(), "the levels"),
        ("Composite", lambda header, arrays: header["categories"].pop(), "the categories"),
    ],
)
def test_a_file_whose_parts_disagree_never_reaches_a_kernel(name, damage, fault, tmp_path):
    with np.load(DATA / f"formats/{name}-2.npz") as file:
        arrays = dict(file)
    header = json.loads(str(arrays.pop("header")))
    damage(header, arrays)
    np.savez(tmp_path / "model.npz", header=json.dumps(header), **arrays)
    with pytest.raises(ValueError, match=f"a fault in {fault}"):
        fs.load(tmp_path / "model.npz")
