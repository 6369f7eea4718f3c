"""Baselines that wrap, rename, reorder and weigh."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from problems import planted
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import lire

A = planted(80, 12, 1)[0]
FRAME = pd.DataFrame(A).add_prefix("c")
Y = A[:, [2, 9]] @ [3, -2]
WEIGHTS = 1.0 + np.arange(80) % 3


def assert_started_right(model):
    assert (model.support_.tolist(), model.recovery_.left.tolist()) == ([2, 9], [])
    assert model.recovery_.padded.tolist() == []


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    "step",
    [
        FunctionTransformer(np.arcsinh),
        FunctionTransformer(lambda X: np.asarray(X)[:, ::-1]),
        ColumnTransformer([("scaled", StandardScaler(), ["c9", "c4"])], remainder="passthrough"),
        ColumnTransformer([("some", "passthrough", ["c11", "c9", "c2"])]),
        SelectKBest(f_regression, k=4),
    ],
)
def test_a_pipelines_columns_are_traced_to_their_sources(step, make):
    baseline = make_pipeline(step, Lasso(0.1))
    assert_started_right(lire.LiRERegressor(2, baseline=baseline).fit(make(FRAME), Y))


@pytest.mark.filterwarnings("ignore:The scoring .* does not support sample_weight")
@pytest.mark.parametrize(
    ("baseline", "last"),
    [
        (GridSearchCV(Ridge(), {"alpha": [30]}), lambda fit: fit.best_estimator_),
        (
            GridSearchCV(make_pipeline("passthrough", Ridge()), {"ridge__alpha": [30]}),
            lambda fit: fit.best_estimator_[-1],
        ),
        (make_pipeline(FunctionTransformer(), make_pipeline(Ridge(30))), lambda fit: fit[-1][-1]),
        (TransformedTargetRegressor(make_pipeline(Ridge(30))), lambda fit: fit.regressor_[-1]),
    ],
)
def test_weights_reach_the_last_step(baseline, last):
    model = lire.LiRERegressor(2, baseline=baseline).fit(A, Y, WEIGHTS)
    assert_started_right(model)
    np.testing.assert_allclose(last(model.baseline_).coef_, Ridge(30).fit(A, Y, WEIGHTS).coef_)


def test_routed_weights():
    with sklearn.config_context(enable_metadata_routing=True):
        steps = (step.set_fit_request(sample_weight=True) for step in (StandardScaler(), Ridge()))
        model = lire.LiRERegressor(2, baseline=make_pipeline(*steps)).fit(A, Y, WEIGHTS)
    assert_started_right(model)
    np.testing.assert_allclose(model.baseline_[0].mean_, np.average(A, 0, WEIGHTS))


def test_a_classifier_as_the_baseline():
    classes = np.where(Y + 2 * np.random.default_rng(1).standard_normal(80) > 0, "up", "down")
    model = lire.LiREClassifier(2, baseline=LogisticRegression()).fit(A, classes)
    assert_started_right(model)
    assert model.baseline_.classes_.tolist() == ["down", "up"]
