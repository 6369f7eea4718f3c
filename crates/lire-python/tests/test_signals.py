"""`infer` on signals and images."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lire
from lire import transforms

RNG = np.random.default_rng(0)
A = RNG.standard_normal((128, 256))
X = RNG.standard_normal(256) / np.arange(1, 257) ** 1.5
Y = A @ X


def error(found, truth=X):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("store", [np.array, np.float32, sparse.csr_array, aslinearoperator])
def test_every_design(store):
    found = lire.infer(store(A), Y, shape=256)
    assert (found.engine, found.status) == ("message-passing", "converged")
    assert error(found.mean) < 0.7 * error(lire.recover(A, Y, method="bp").dense_coefficients())
    assert found.thresholds.shape == (256,)
    assert 0 in found.select(0.01)


def test_it_says_which_engine_and_why():
    found = lire.infer(A, Y)
    assert found.engine == "message-passing"
    assert found.reason in repr(found)
    assert np.array_equal(pickle.loads(pickle.dumps(found)).mean, found.mean)
    assert found.plot().get_lines() or found.plot().collections
    sure = np.flatnonzero(found.probabilities >= 0.95).tolist()
    assert sorted(each.features.item() for each in found.credible_sets()) == sure
    with pytest.warns(lire.RecoveryWarning, match="infer"):
        lire.recover(A, Y, effort=1)

    sampled = lire.infer(A, A[:, 5] + 0.1 * Y[::-1], engine="sampler", effort=1)
    assert (sampled.engine, sampled.thresholds) == ("sampler", None)


def test_the_estimator_takes_a_shape():
    model = lire.BayesRegressor(shape=(256,)).fit(A, Y + 3)
    assert error(model.coef_) < 0.05
    assert model.intercept_ == pytest.approx(3, abs=0.05)


def test_a_callers_operator_does_as_well_as_a_transform():
    y, x = np.ogrid[-1:1:64j, -1:1:64j]
    picture = (np.hypot(x, y) < 0.7) + 0.3 * x * y
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64)] * 2))
    mask = np.random.default_rng(1).random((64, 64)) * frequency**2 < 0.015
    analysis = transforms.wavelet((64, 64), "db2", levels=3)
    own = transforms.fft((64, 64))[mask] @ analysis.H
    products = LinearOperator(own.shape, own.__matmul__, own.H.__matmul__, dtype=complex)
    truth = analysis @ picture.ravel()
    errors = [
        error(lire.infer(design, own @ truth, shape=(64, 64), real=True).mean, truth)
        for design in (own, products)
    ]
    assert max(errors) < min(1.2 * min(errors), 0.6 * error((own.H @ (own @ truth)).real, truth))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (16, 15)}, "the shape is .16, 15., but the design has 256 columns"),
        ({"shape": (16, 16.0)}, "each of shape must be a whole number"),
        ({"shape": (-16, -16)}, "each of shape must be a whole number"),
        ({"shape": 256, "sparsity": 9}, "a sparsity was given"),
        ({"engine": "gibbs"}, "message-passing"),
    ],
)
def test_a_bad_setting_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        lire.infer(A, Y, **options)
