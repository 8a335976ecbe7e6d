"""The models as scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import fastsurr as fs
from tests.support import sample


@pytest.mark.filterwarnings("ignore:Estimator .* does not inherit", "ignore:Rows .* have nearly")
@pytest.mark.parametrize("make", [fs.RBF, fs.Kriging, fs.Polynomial, fs.MARS, fs.Mixture])
@pytest.mark.slow
def test_scikit_learns_estimator_checks(make):
    assert {check["status"] for check in check_estimator(make())} == {"passed"}


@pytest.mark.slow
def test_pipelines_searches_and_parallel_validation():
    X, y = sample(60)
    frame = pd.DataFrame(X, columns=["a", "b"])
    pipeline = make_pipeline(StandardScaler(), fs.RBF())
    assert GridSearchCV(pipeline, {"rbf__kernel": ["linear", "quintic"]}).fit(
        frame, y
    ).best_params_ == {"rbf__kernel": "quintic"}
    assert cross_val_score(fs.Kriging(), frame, y, n_jobs=2).min() > 0.999


def test_metadata_routing():
    X, y = sample(30)
    spoiled = np.where(np.arange(30) == 0, 100, y)
    with sklearn.config_context(enable_metadata_routing=True):
        assert make_pipeline(StandardScaler(), fs.RBF()).fit(X, y).score(X, y) > 0.999
        pipeline = make_pipeline(fs.Kriging().set_fit_request(sample_weight=True))
        assert (
            sklearn.clone(pipeline).fit(X, spoiled, sample_weight=spoiled < 100).score(X, y) > 0.99
        )
