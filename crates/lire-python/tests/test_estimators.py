"""The scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest
from problems import planted
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lars, Lasso, LinearRegression, OrthogonalMatchingPursuit, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from lire import LiRERegressor, LiRESelector

X, _, COEF = planted(80, 120, 5)
COEF = np.sign(COEF)
Y = X @ COEF + 4
SUPPORT = np.flatnonzero(COEF).tolist()


@pytest.mark.filterwarnings("ignore:No features were selected")
@parametrize_with_checks([LiRERegressor(), LiRESelector(), LiRERegressor(1, method="omp+lire")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_pipeline_in_a_grid_search():
    noisy = Y + 0.1 * np.random.default_rng(1).standard_normal(80)
    pipeline = make_pipeline(StandardScaler(), LiRESelector(method="omp+lire"), LinearRegression())
    search = GridSearchCV(pipeline, {"lireselector__sparsity": [2, 5, 20]}, n_jobs=2).fit(X, noisy)
    assert search.best_estimator_[1].get_support(indices=True).tolist() == SUPPORT


def test_feature_names():
    frame = pd.DataFrame(X).add_prefix("gene")
    selector = LiRESelector(6, keep="gene0").set_output(transform="pandas").fit(frame, Y)
    names = [f"gene{index}" for index in [0, *SUPPORT]]
    assert list(selector.transform(frame).columns) == list(selector.recovery_.names) == names
    with pytest.raises(ValueError, match="feature names"):
        LiRERegressor(5).fit(frame, Y).predict(frame.iloc[:, ::-1])


def test_weights_act_as_repeats():
    weights = np.arange(80) % 3
    weighted = LiRERegressor(3).fit(X, Y, sample_weight=weights)
    repeated = LiRERegressor(3).fit(X.repeat(weights, axis=0), Y.repeat(weights))
    np.testing.assert_allclose(weighted.predict(X), repeated.predict(X))


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("baseline", [None, Lasso(0.1)])
def test_several_targets(joint, baseline):
    targets = np.column_stack([Y, 2 * X[:, 0] - 1])
    model = LiRERegressor(6, joint=joint, baseline=baseline).fit(sparse.csr_array(X), targets)
    np.testing.assert_allclose(model.coef_, [COEF, 2 * np.eye(120)[0]], atol=1e-9)
    np.testing.assert_allclose(model.predict(X), targets)
    assert model.support_.tolist() == [0, *SUPPORT]


@pytest.mark.parametrize(
    "baseline",
    [
        Ridge(),
        Lars(n_nonzero_coefs=2),
        RandomForestRegressor(5, random_state=0),
        SelectKBest(f_regression, k=5),
        make_pipeline(StandardScaler(), Lasso(0.3)),
        GridSearchCV(Ridge(), {"alpha": [1, 10]}),
    ],
)
def test_any_baseline_is_repaired(baseline):
    model = LiRERegressor(5, baseline=baseline).fit(X, Y)
    np.testing.assert_allclose(model.coef_, COEF, atol=1e-9)
    assert model.baseline_ is not baseline


def test_the_repair_starts_from_the_baselines_support():
    design, y, x = planted(200, 512, 70)
    model = LiRERegressor(baseline=OrthogonalMatchingPursuit(n_nonzero_coefs=70)).fit(design, y)
    wrong = np.flatnonzero((model.baseline_.coef_ != 0) & (x == 0))
    assert model.recovery_.left.tolist() == wrong.tolist() != []
    np.testing.assert_allclose(model.coef_, x, atol=1e-9)


def test_a_baselines_coefficients_are_ranked_whatever_their_units():
    tall = X[:, :3] * [1e4, 1, 1]
    model = LiRERegressor(1, baseline=LinearRegression()).fit(tall, X[:, :3] @ [5, 1, 1])
    assert (model.support_.tolist(), model.recovery_.left.tolist()) == ([0], [])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LiRERegressor(baseline=Ridge()), "give a sparsity"),
        (LiRERegressor(5, baseline=KNeighborsRegressor()), "no coef_"),
        (LiRERegressor(5, baseline=make_pipeline(PCA(), Ridge())), "its own column"),
        (LiRERegressor(5, baseline=Ridge(), effort=5), "cannot use effort"),
        (LiRERegressor(5, baseline=Ridge(), method="omp"), "omp"),
    ],
)
def test_a_baseline_that_cannot_serve(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)


def test_the_warning_is_scikit_learns():
    with pytest.warns(ConvergenceWarning):
        LiRERegressor(method="lasso", lambda_=1e-3, max_iterations=1).fit(X, Y)
