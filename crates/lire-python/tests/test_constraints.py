"""Real coefficients, a separation and a total, through each way in."""

import numpy as np
import pytest
from problems import METHODS, planted
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Ridge

import lire

STORAGES = [np.asarray, sparse.csr_array, aslinearoperator]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("method", [name for name in METHODS if name != "lasso"])
def test_real_is_the_stacked_problem(method, storage):
    A, y, _ = planted(24, 40, 4)
    expected = lire.recover(A, y, 4, method=method)
    found = lire.recover(
        storage(A[:12] + 1j * A[12:]), y[:12] + 1j * y[12:], 4, method=method, real=True
    )
    assert found.coefficients.dtype == np.float64
    np.testing.assert_allclose(found.dense_coefficients(), expected.dense_coefficients(), atol=1e-9)


def test_real_coefficients_have_a_complex_intercept():
    parts, _, x = planted(40, 30, 3)
    A = (parts[:20] + 1j * parts[20:]).astype(np.complex64)
    y = (A @ abs(x) + 2 - 3j).astype(np.complex64)
    found = lire.correct(A, y, [0, 1, 2], method="swap", nonnegative=True, intercept=True)
    posterior = lire.infer(A, y, real=True, intercept=True)
    for estimate, intercept in [
        (found.dense_coefficients(), found.intercept),
        (posterior.mean, posterior.intercept),
    ]:
        assert estimate.dtype == np.float32
        np.testing.assert_allclose([*estimate, intercept], [*abs(x), 2 - 3j], atol=1e-4)


@pytest.mark.parametrize("storage", STORAGES)
def test_proportions_are_scipys(storage):
    A, y, _ = planted(15, 25, 6)
    expected = minimize(
        lambda x: np.sum((A @ x - y / 5) ** 2),
        np.full(25, 0.04),
        bounds=[(0, None)] * 25,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
        tol=1e-14,
    )
    found = lire.recover(storage(A), y / 5, method="omp", nonnegative=True, total=1)
    np.testing.assert_allclose(found.dense_coefficients(), expected.x, atol=1e-6)


@pytest.mark.parametrize("baseline", [None, Ridge()])
def test_an_estimator_keeps_both_for_each_target(baseline):
    A, Y, _ = planted(40, 20, 8, signals=3)
    model = lire.LiRERegressor(4, separation=3, total=-1.5, baseline=baseline).fit(A, Y)
    np.testing.assert_allclose(model.coef_.sum(axis=1), -1.5)
    assert all(np.diff(np.flatnonzero(row)).min() >= 3 for row in model.coef_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lasso", "separation": 2}, "lasso cannot keep a separation"),
        ({"method": "bp+lire", "total": 1}, "bp cannot make its coefficients sum to a total"),
        ({"separation": 1.5}, "separation must be a whole number"),
        ({"total": 1j}, "total must be a real number"),
        ({"total": np.inf}, "the total is inf"),
        ({"real": "yes"}, "real must be True or False"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        lire.recover(*planted(10, 20, 2)[:2], **options)


@pytest.mark.parametrize("option", ["separation", "total"])
def test_infer_refuses_by_name(option):
    with pytest.raises(ValueError, match=f"infer cannot .* {option}"):
        lire.infer(*planted(10, 20, 2)[:2], **{option: 2})
