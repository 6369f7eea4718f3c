"""Classes, counts, groups, penalties and folds, against statsmodels and scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn import model_selection
from sklearn.base import clone
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss
from sklearn.utils.estimator_checks import parametrize_with_checks

import lire

RNG = np.random.default_rng(0)
A = RNG.standard_normal((300, 10))
SUPPORT = [1, 4]
LINEAR = A[:, SUPPORT] @ [1.0, -0.8]
OFFSET = RNG.uniform(-1, 1, 300)
Y = LINEAR + RNG.standard_normal(300)
TWO = (1.5 * LINEAR + RNG.logistic(size=300) > 0.5).astype(int)
THREE = np.argmax(np.c_[np.zeros(300), 2 * A[:, SUPPORT]] + RNG.gumbel(size=(300, 3)), axis=1)
COUNTS = RNG.poisson(np.exp(0.6 * LINEAR + OFFSET))
TARGETS = {"binomial": TWO, "multinomial": THREE, "poisson": COUNTS}
CHOSEN = sm.add_constant(A[:, SUPPORT])
FRAME = pd.DataFrame(A).add_prefix("x")


@pytest.mark.parametrize("method", ["auto", "omp", "omp+lire+swap", "bayes"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_refit_is_statsmodels(family, method):
    y = TARGETS.get(family, Y)
    theirs = sm.GLM(y, CHOSEN, getattr(sm.families, family.title())(), OFFSET).fit(tol=1e-12)
    ours = lire.recover(A, y, 2, method=method, family=family, offset=OFFSET, intercept=True)
    assert ours.support.tolist() == SUPPORT
    np.testing.assert_allclose([ours.intercept, *ours.coefficients], theirs.params, atol=1e-6)
    np.testing.assert_allclose(ours.predict(A, offset=OFFSET), theirs.fittedvalues, atol=1e-5)
    assert ours.rss == pytest.approx(theirs.deviance)
    assert ours.null_deviance == (None if y is Y else pytest.approx(theirs.null_deviance))
    with pytest.raises(ValueError, match="had an offset"):
        ours.predict(A)


@pytest.mark.parametrize("store", [np.array, np.float32, sparse.csr_array, aslinearoperator])
def test_a_multinomial_refit_is_statsmodels(store):
    theirs = sm.MNLogit(THREE, CHOSEN).fit(disp=False)
    ours = lire.correct(store(A), THREE, [1, 7], family="multinomial", intercept=True)
    contrasts = ours.coefficients[:, 1:] - ours.coefficients[:, :1]
    np.testing.assert_allclose(contrasts, theirs.params[1:], atol=1e-3)
    np.testing.assert_allclose(ours.predict(store(A)), theirs.predict(), atol=1e-3)
    assert ours.deviance == pytest.approx(-2 * theirs.llf, rel=1e-4)


def test_the_elastic_net_and_penalty_weights_are_scikit_learns():
    lasso = {"method": "lasso", "lambda_": 0.05, "intercept": True, "tolerance": 1e-12}
    theirs = ElasticNet(0.05, l1_ratio=0.3, tol=1e-12).fit(A, Y)
    ours = lire.recover(A, Y, l1_ratio=0.3, **lasso)
    np.testing.assert_allclose(ours.dense_coefficients(), theirs.coef_, atol=1e-6)
    factors = pd.Series(1.0, FRAME.columns).mask(FRAME.columns == "x1", 4)
    expected = Lasso(0.05, tol=1e-12).fit(FRAME / factors, Y).coef_ / factors
    for given in (factors[::-1], factors.tolist(), {"x1": 4}):
        ours = lire.recover(FRAME, Y, penalty_weights=given, **lasso)
        np.testing.assert_allclose(ours.dense_coefficients(), expected, atol=1e-6)


def test_penalised_classes_and_counts_are_scikit_learns():
    ours = {"method": "lasso", "lambda_": 0.02, "standardize": False, "tolerance": 1e-10}
    theirs = LogisticRegression(C=1 / 6, l1_ratio=0.5, solver="saga", tol=1e-10, max_iter=10**4)
    model = lire.LiREClassifier(l1_ratio=0.5, **ours).fit(A, TWO)
    np.testing.assert_allclose(model.coef_, theirs.fit(A, TWO).coef_, atol=1e-4)
    # With no L1 part, it does not matter that our classes share one support.
    model = lire.LiREClassifier(l1_ratio=0, **ours).fit(A, THREE)
    theirs = LogisticRegression(C=1 / 6, tol=1e-10).fit(A, THREE)
    np.testing.assert_allclose(model.predict_proba(A), theirs.predict_proba(A), atol=1e-4)
    model = lire.LiRERegressor(family="poisson", l1_ratio=0, **ours).fit(A, COUNTS)
    theirs = PoissonRegressor(alpha=0.02, tol=1e-10).fit(A, COUNTS)
    np.testing.assert_allclose(model.predict(A), theirs.predict(A), rtol=1e-4)


@pytest.mark.parametrize("family", TARGETS)
def test_the_posterior_predicts_as_a_refit_does_when_it_is_sure(family):
    options = {"family": family, "intercept": True}
    found = pickle.loads(pickle.dumps(lire.infer(FRAME, TARGETS[family], effort=1, **options)))
    assert found.probabilities[SUPPORT].min() > 0.99
    expected = lire.recover(A, TARGETS[family], 2, **options).predict(A)
    assert np.abs(found.predict(FRAME.iloc[:, ::-1]) - expected).mean() < 0.1 * expected.mean()


@pytest.mark.parametrize(
    ("labels", "family"),
    [
        (np.array(["no", "yes"])[TWO], None),
        (pd.Categorical.from_codes(1 - TWO, ["yes", "no"]), None),
        (pl.Series(np.array(["no", "yes"])[TWO]), None),
        (TWO == 1, "binomial"),
        (2.0 * TWO - 1, "Binomial"),
    ],
)
def test_classes_have_any_labels_and_text_implies_them(labels, family):
    found = lire.recover(A, labels, 2, family=family)
    assert (found.family, found.classes.tolist()) == ("binomial", sorted(set(labels)))
    expected = lire.recover(A, TWO, 2, family="binomial")
    np.testing.assert_array_equal(found.coefficients, expected.coefficients)


def test_each_signal_has_its_own_classes():
    both = pd.DataFrame({"a": np.array(list("xy"))[TWO], "b": np.array(list("qp"))[TWO]})
    first, second = lire.recover_each(A, both, 2)
    assert (first.classes.tolist(), second.classes.tolist()) == (["x", "y"], ["p", "q"])
    np.testing.assert_allclose(first.coefficients, -second.coefficients)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (THREE, {"family": "binomial"}, "two classes, but .* have 3"),
        (0 * TWO, {"family": "binomial"}, "only one class, 0"),
        (Y, {"family": "multinomial"}, "300 labels in 300 rows"),
        (-COUNTS, {"family": "poisson"}, "count"),
        (TWO, {"family": "logit"}, "the families are"),
        (["n/a", *TWO[1:]], {}, r"must hold numbers, but has 'n/a' at \[0\]"),
        (["n/a", *TWO[1:].astype(str)], {}, "must hold numbers"),
        ([None, *["a"] * 299], {}, "missing"),
        (Y, {"offset": OFFSET[1:]}, "299"),
        (Y, {"groups": [0, 1]}, "2"),
        (Y, {"folds": model_selection.GroupKFold()}, "Folds.grouped"),
        (Y, {"folds": iter([])}, "used up"),
        (Y, {"folds": [([0, 1], [-1])]}, "counted from 0"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        lire.recover(A, y, **options)


@pytest.mark.parametrize("method", ["auto", "omp+lire", "bayes"])
def test_a_group_enters_whole_and_counts_once(method):
    labels = [None, "pair", "pair", *range(7)]
    labels[0] = ("any", "label")
    for groups in (pd.Series(labels, FRAME.columns), {"x1": "pair", "x2": "pair"}):
        assert lire.recover(FRAME, Y, 2, method=method, groups=groups).names == ("x1", "x2", "x4")


SITES = np.arange(300) // 25


@pytest.mark.parametrize(
    ("folds", "splitter"),
    [
        (model_selection.TimeSeriesSplit(3, gap=10), None),
        (model_selection.ShuffleSplit(3, random_state=0), None),
        (model_selection.GroupKFold(3).split(A, Y, SITES), model_selection.GroupKFold(3)),
        ([f"site {site:02}" for site in SITES], model_selection.LeaveOneGroupOut()),
        (lire.Folds.grouped(SITES, 12), model_selection.LeaveOneGroupOut()),
        (lire.Folds.time_ordered(4), model_selection.TimeSeriesSplit(4)),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_held_out_errors_are_scikit_learns_on_the_same_splits(folds, splitter):
    curve = lire.recover(A, Y, method="lasso", folds=folds, intercept=True).cross_validation
    scores = model_selection.cross_val_score(
        Lasso(curve["lambdas"][10], tol=1e-10),
        A,
        Y,
        groups=SITES,
        cv=splitter or folds,
        scoring="neg_mean_squared_error",
    )
    ours = sorted(errors[10] for errors in curve["fold_errors"])
    np.testing.assert_allclose(ours, sorted(-scores), rtol=1e-3)


@pytest.mark.parametrize("model", [lire.LiREClassifier(folds=5), lire.BayesClassifier(effort=1)])
@pytest.mark.parametrize("y", [TWO, THREE])
def test_a_classifier_is_about_as_good_as_the_true_model(model, y):
    labels = np.array(["ant", "bee", "cat"])[y]
    model = clone(model).fit(A[:200], labels[:200])
    oracle = LogisticRegression(C=1e6).fit(A[:200, SUPPORT], labels[:200])
    ours, best = model.predict_proba(A[200:]), oracle.predict_proba(A[200:, SUPPORT])
    assert log_loss(labels[200:], ours) < 1.1 * log_loss(labels[200:], best)
    assert model.classes_.tolist() == oracle.classes_.tolist()
    assert model.coef_.shape == (len(oracle.coef_), 10)


def test_folds_are_stratified_so_that_no_rare_class_is_lost():
    rare = np.zeros(300, int)
    rare[np.argsort(Y)[-10::2]] = 1
    for seed in range(3):
        model = lire.LiREClassifier(method="lasso", folds=5, seed=seed).fit(A, rare)
        first = [errors[0] for errors in model.recovery_.cross_validation["fold_errors"]]
        assert np.ptp(first) < 0.1 * np.mean(first)


def test_separable_classes_give_finite_coefficients_and_a_note():
    with pytest.warns(lire.RecoveryWarning, match="separa"):
        found = lire.recover(A, A[:, 3] > 0, 1, family="binomial")
    assert found.separable
    np.testing.assert_array_equal(found.predict(A) > 0.5, A[:, 3] > 0)


@pytest.mark.parametrize("model", [lire.LiRERegressor(2), lire.BayesRegressor(effort=0)])
def test_an_estimators_offset_is_given_or_is_a_column(model):
    model = clone(model).set_params(family="poisson")
    expected = sm.GLM(COUNTS, CHOSEN, sm.families.Poisson(), OFFSET).fit().fittedvalues
    given = clone(model).fit(A, COUNTS, offset=OFFSET).predict(A, OFFSET)
    table = FRAME.assign(exposure=OFFSET)
    by_column = model.set_params(offset="exposure").fit(table, COUNTS).predict(table)
    np.testing.assert_allclose([given, by_column], [expected] * 2, rtol=0.15)
    assert model.coef_[-1] == 0


def test_regressors_go_on_refusing_text():
    for model in (lire.LiRERegressor(), lire.LiRESelector(), lire.BayesRegressor()):
        with pytest.raises(ValueError, match="must hold numbers"):
            model.fit(A, np.array(["no", "yes"])[TWO])
    selector = lire.LiRESelector(family="binomial").fit(A, np.array(["no", "yes"])[TWO])
    assert selector.support_.tolist() == SUPPORT


@pytest.mark.filterwarnings("ignore:.*separa")
@parametrize_with_checks(
    [lire.LiREClassifier(), lire.BayesClassifier(effort=1), lire.LiRERegressor(family="poisson")],
    expected_failed_checks=lambda _: {"check_regressor_multioutput": "its counts are negative"},
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
