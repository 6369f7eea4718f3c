"""Answers against peers, brute force and the planted truth."""

import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import assert_recovers, planted, two_bases
from scipy.optimize import nnls
from sklearn.linear_model import Lasso, orthogonal_mp

import lire


def test_omp_is_scikit_learns_and_lire_repairs_it():
    A, y, x = planted(200, 512, 70)
    A /= (lengths := np.linalg.norm(A, axis=0))
    theirs = orthogonal_mp(A, y, n_nonzero_coefs=70)
    assert_recovers(lire.recover(A, y, 70, method="omp"), theirs)
    fixed = lire.correct(A, y, theirs != 0)
    assert_recovers(fixed, x * lengths)
    assert fixed.left.tolist() == np.flatnonzero((theirs != 0) & (x == 0)).tolist() != []


def test_lasso_is_scikit_learns():
    A, y, _ = planted(60, 150, 12)
    weights = np.arange(60) % 3
    theirs = Lasso(0.05, tol=1e-14, max_iter=10**5).fit(A, y + 5, sample_weight=weights)
    ours = lire.recover(A, y + 5, method="lasso", lambda_=0.05, intercept=True, weights=weights)
    assert_recovers(ours, theirs.coef_, 1e-5)
    assert (ours.intercept, ours.lambda_) == (pytest.approx(theirs.intercept_), 0.05)


@pytest.mark.parametrize("options", [{}, {"noise": 0.01}, {"folds": 5}])
def test_auto_chooses_the_size(options):
    A, _, x = planted(100, 200, 5)
    noise = 0.01 * np.random.default_rng(1).standard_normal(100)
    found = lire.recover(A, A @ np.sign(x) + noise, **options)
    assert_recovers(found, np.sign(x), 0.01)
    assert found.route
    assert any(np.array_equal(step["support"], found.support) for step in found.size_path)


def test_many_signals():
    A, Y, X = planted(40, 80, 4, signals=200)
    found = lire.recover_each(A, Y, 4, method="omp+lire")
    np.testing.assert_allclose(lire.to_sparse(found).toarray(), X, atol=1e-9)
    assert len(lire.recover(A, Y[:, :1], 4)) == len(lire.recover_each(A, Y[:, 0], 4)) == 1
    with pytest.raises(TypeError, match="sparsty"):
        lire.recover_each(A, Y, sparsty=4)


def test_joint_signals():
    A, _, x = planted(30, 80, 10)
    X = x[:, None] * np.random.default_rng(1).standard_normal((80, 6))
    found = lire.recover(A, A @ X + np.arange(6), 10, joint=True, intercept=True)
    np.testing.assert_allclose(found.dense_coefficients(), X, atol=1e-9)
    np.testing.assert_allclose(found.intercept, np.arange(6), atol=1e-9)
    assert lire.recover(A, 0 * A @ X, 10, joint=True).coefficients.shape == (0, 6)


def test_nonnegative_is_scipys_when_any_size_is_allowed():
    A, y, _ = planted(40, 10, 10)
    assert_recovers(lire.recover(A, y, 10, method="omp", nonnegative=True), nnls(A, y)[0])


def test_a_readable_repr():
    A, y = two_bases()
    frame = pd.DataFrame(A).add_prefix("c")
    assert repr(lire.recover(frame, y + 0.5, 1, method="omp", intercept=True)) == (
        "Recovery(support=[0], names=['c0'], coefficients=[2.46667], intercept=0.533333, "
        "rss=3.73333, status='converged', exact=False, method='omp')"
    )
    A, y, _ = planted(200, 300, 40)
    assert len(repr(lire.recover(A, y, 40))) < 300


def test_isometry_constants_against_brute_force():
    A = planted(8, 12, 1)[0]
    gram = (unit := A / np.linalg.norm(A, axis=0)).T @ unit - np.eye(12)
    subsets = itertools.combinations(range(12), 3)
    worst = max(np.linalg.norm(gram[np.ix_(subset, subset)], 2) for subset in subsets)
    assert lire.coherence(A) == pytest.approx(np.abs(gram).max())
    exact, bracket = lire.rip(A, 3), lire.rip(A, 3, budget=10)
    assert (exact.lower, exact.upper, exact.exact) == (pytest.approx(worst),) * 2 + (True,)
    assert bracket.lower - 1e-12 <= worst <= bracket.upper
    assert not bracket.exact


def test_guarantees():
    assert lire.guarantee(np.eye(8), 2, 1).verdict == "guaranteed"
    assert lire.guarantee(np.eye(8), 2, statement="standalone").verdict == "guaranteed"
    failing = lire.guarantee(two_bases()[0], 2, 1)
    short = next(condition for condition in failing.conditions if condition.name == "long_list")
    assert (failing.verdict, short.holds) == ("conditions_fail", False)
    assert (short.constant.upper, short.limit) == pytest.approx((np.sqrt(2) / 4, 0.218), abs=1e-3)
    with pytest.raises(ValueError, match="corollary_2"):
        lire.guarantee(np.eye(8), 2, 1, statement="lemma")


@pytest.mark.skipif("LIRE_SHARED" not in os.environ, reason="needs the folder of real data")
def test_the_diabetes_table():
    table = pd.read_csv(Path(os.environ["LIRE_SHARED"], "data/diabetes64.csv"))
    found = lire.recover(table.drop(columns="y"), table["y"], 2, intercept=True)
    assert (found.names, found.rss) == (("bmi", "ltg"), pytest.approx(1416694.1, abs=0.1))
