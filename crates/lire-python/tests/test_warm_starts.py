"""The tolerance and the warm start of "bp" and "lasso"."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import planted
from scipy.sparse.linalg import LinearOperator
from sklearn.base import clone

import lire
from lire import transforms


def test_a_loose_tolerance_needs_few_products_and_keeps_the_bound():
    rng = np.random.default_rng(0)
    scan = transforms.fft((64, 64))[rng.random(4096) < 0.3] @ transforms.wavelet((64, 64), "db4").H
    y = scan @ (rng.standard_normal(4096) ** 7)
    calls, bound = [], 0.01 * np.linalg.norm(y)

    def counted(product):
        return lambda vector: calls.append(1) or product(vector)

    operator = LinearOperator(
        scan.shape, counted(scan.matvec), counted(scan.rmatvec), dtype=complex
    )
    loose = lire.recover(operator, y, method="bp", residual_bound=bound, tolerance=0.01)
    assert len(calls) < len(loose.support) / 2
    assert np.linalg.norm(y - scan @ loose.dense_coefficients()) <= bound * (1 + 1e-6)
    start = loose.dense_coefficients().reshape(64, 64)
    tight = lire.recover(scan, y, method="bp", residual_bound=bound, warm_start=start)
    ours, least = (np.abs(found.coefficients).sum() for found in (loose, tight))
    assert ours - loose.gap <= least <= ours <= least / 0.99


def test_every_form_of_a_start_is_taken():
    A, Y, _ = planted(30, 80, 5, signals=3)
    options = {"method": "lasso", "lambda_": 0.05, "tolerance": 1e-4}
    cold = lire.recover(1j * A, Y, **options)
    X = np.column_stack([found.dense_coefficients() for found in cold])
    for start in (cold, X, np.asfortranarray(X), X.tolist()):
        assert not any(
            found.iterations for found in lire.recover(1j * A, Y, warm_start=start, **options)
        )
    assert lire.recover(1j * A, Y[:, 1], warm_start=cold[1], **options).iterations == 0
    for start, words in [
        (X.T, r"shape \(3, 80\)"),
        (True, "coefficients"),
        (X[:, :2], "160 values"),
    ]:
        with pytest.raises(ValueError, match=words):
            lire.recover(1j * A, Y, warm_start=start, **options)
    with pytest.raises(ValueError, match="warm start"):
        lire.recover(A, Y, method="omp", warm_start=X.real)


@pytest.mark.parametrize("signals", [None, 2])
def test_an_estimator_begins_from_its_last_fit(signals):
    X, y, _ = planted(60, 150, 12, signals=signals)
    model = lire.LiRERegressor(method="lasso", lambda_=0.01, joint=bool(signals), warm_start=True)
    first, coef = model.fit(X, y).recovery_.iterations, model.coef_
    for again in (model, clone(model).set_params(warm_start=coef)):
        assert again.fit(X, y).recovery_.iterations < first / 4
        assert_allclose(again.coef_, coef, atol=1e-6)
    assert model.fit(X[:, :100], y).coef_.shape[-1] == 100
