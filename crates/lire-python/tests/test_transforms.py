"""Transforms agree with PyWavelets and SciPy, and compose as their matrices do."""

import pickle

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from scipy import fft, signal, sparse
from scipy.sparse.linalg import aslinearoperator, lsqr

import lire
from lire import transforms

WAVELETS = ["haar", *(f"db{n}" for n in range(1, 21)), *(f"sym{n}" for n in range(2, 21))]


def draw(shape, complex_=False, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return parts[0] + 1j * parts[1] if complex_ else parts[0]


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", WAVELETS)
def test_wavelets_agree_with_pywavelets(name):
    for shape, levels in [((96,), 5), ((24, 40), 3), ((4, 8, 12), 2)]:
        x, analysis = draw(shape, complex_=True), transforms.wavelet(shape, name, levels)
        expected = pywt.coeffs_to_array(pywt.wavedecn(x, name, "periodization", levels))[0].ravel()
        # PyWavelets' longest symlets have ten correct digits.
        assert_allclose(analysis @ x.ravel(), expected, atol=1e-8 if "sym" in name else 1e-11)
        assert_allclose(analysis.H @ (analysis @ x.ravel()), x.ravel(), atol=1e-11)


@pytest.mark.parametrize(
    ("size", "name", "levels"), [(512, "db4", 6), (40, "haar", 3), (4, "db4", 1)]
)
def test_the_default_levels_divide_the_signal_and_suit_the_filter(size, name, levels):
    x = draw(size)
    assert_allclose(transforms.wavelet(size, name) @ x, transforms.wavelet(size, name, levels) @ x)


@pytest.mark.parametrize("shape", [1, 97, (20, 33), (3, 1, 10)])
def test_cosine_and_fourier_transforms_agree_with_scipy(shape):
    x = draw(shape, complex_=True)
    for ours, forward, inverse in [
        (transforms.dct(shape), fft.dctn, fft.idctn),
        (transforms.fft(shape), fft.fftn, fft.ifftn),
    ]:
        assert_allclose(ours @ x.ravel(), forward(x, norm="ortho").ravel(), atol=1e-13)
        assert_allclose(ours.H @ x.real.ravel(), inverse(x.real, norm="ortho").ravel(), atol=1e-13)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("reach", [(1, 1), (3, 4), (9, 2)])
def test_convolution_agrees_with_scipy(reach, complex_):
    x, kernel = draw((9, 14)), np.asfortranarray(draw(reach, complex_, seed=1))
    expected = {mode: signal.convolve(x, kernel, mode) for mode in ("full", "same", "valid")}
    expected["periodic"] = signal.convolve2d(x, kernel, "same", boundary="wrap")
    for mode, picture in expected.items():
        found = transforms.convolution(x.shape, kernel, mode) @ x.ravel()
        assert found.dtype == picture.dtype
        assert_allclose(found, picture.ravel(), atol=1e-13)


def compositions():
    """Each with its dense matrix."""
    basis, waves = transforms.wavelet((8, 8), "db2", 2).H, transforms.fft((8, 8))
    W, F = basis.toarray(), waves.toarray()
    G, C, S = draw((40, 64)), draw((64, 50), True), sparse.random(40, 64, 0.3, random_state=0)
    mask = draw((8, 8)) > -0.3
    rows, gains = np.flatnonzero(mask), draw((8, 8), True)
    cosines = fft.idct(np.eye(64), axis=0, norm="ortho")
    return [
        (waves[mask] @ basis, F[rows] @ W),
        (G @ basis, G @ W),
        (S @ basis, S @ W),
        (basis.T[5:] @ transforms.matrix(C), W.T[5:] @ C),
        (transforms.matrix(aslinearoperator(G)) @ waves, G @ F),
        (waves[rows] @ aslinearoperator(C), F[rows] @ C),
        (lire.SubsampledDct.inverse(64, rows) @ (2j * basis), 2j * cosines[rows] @ W),
        (
            transforms.hstack([transforms.identity(64), waves.H, C]),
            np.hstack([np.eye(64), F.conj(), C]),
        ),
        (
            transforms.vstack([waves[::3] @ transforms.diagonal(gains), G]) @ basis,
            np.vstack([F[::3] * gains.ravel(), G]) @ W,
        ),
    ]


@pytest.mark.parametrize(("ours", "dense"), compositions(), ids=lambda part: str(part.shape))
def test_a_composition_is_its_matrix(ours, dense):
    assert (ours.shape, ours.dtype) == (dense.shape, dense.dtype)
    assert_allclose(ours.toarray(), dense, atol=1e-12)
    x, y = draw((dense.shape[1], 3), True), draw(dense.shape[0], True)
    assert_allclose(ours @ x, dense @ x, atol=1e-12)
    assert_allclose(ours.H @ y, dense.conj().T @ y, atol=1e-12)
    assert_allclose(y @ ours, y @ dense, atol=1e-12)
    if (norms := ours.column_norms()) is not None:
        assert_allclose(norms, np.linalg.norm(dense, axis=0), atol=1e-12)
    # The engine composes the parts by itself.
    y = dense[:, [7, 30]] @ [1.0, -2.0]
    found = lire.recover(ours, y, 2, method="omp+lire")
    assert found.support.tolist() == [7, 30]
    assert_allclose(found.coefficients, [1, -2], atol=1e-10)


def test_the_engine_does_not_call_python_for_its_own_transforms(monkeypatch):
    scan = transforms.fft(64)[:40] @ transforms.wavelet(64, "haar").H
    y = scan @ np.eye(64, dtype=np.float32)[9]
    monkeypatch.delattr(lire.Transform, "_times")
    found = lire.recover(scan, y, 1)
    assert (found.support.tolist(), found.coefficients.dtype) == ([9], np.complex64)
    assert scan.column_norms() is not None


def test_a_transform_pickles_and_serves_scipy():
    blur = transforms.convolution(16, [1, 4, 2]) @ transforms.dct(16).H @ sparse.eye(16)
    copy, x = pickle.loads(pickle.dumps(blur)), draw(16)
    assert b"lire._" not in pickle.dumps(blur)
    assert_allclose(lsqr(copy, blur @ x, atol=1e-12, btol=1e-12)[0], x, atol=1e-8)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: transforms.wavelet((8, 12), "haar", 3), "one is 12"),
        (lambda: transforms.wavelet(8, "bior2.2"), "bior2.2"),
        (lambda: transforms.dct((4, -1)), "each side"),
        (lambda: transforms.fft((2**40, 2**40)), "limit"),
        (lambda: transforms.convolution(8, [1, np.inf]), "position 1"),
        (lambda: transforms.convolution(8, [1], "wrap"), "periodic"),
        (lambda: transforms.dct(4)[[4]], "row 4"),
        (lambda: transforms.dct(4)[[-1]], "whole numbers"),
        (lambda: transforms.dct(4)[[0.5]], "whole numbers"),
        (lambda: transforms.dct(4)[[]], "empty"),
        (lambda: transforms.dct(4)[[True, False]], "mask of 2"),
        (lambda: transforms.dct(4)[:, :2], "one index"),
        (lambda: transforms.dct(4) @ transforms.dct(5), "cannot multiply"),
        (lambda: transforms.dct((4, 4)) @ np.ones((4, 4)), "ravel"),
        (lambda: transforms.fft(4).T, "adjoint is .H"),
        (lambda: transforms.vstack([transforms.dct(4), np.eye(3)]), "columns"),
        (lambda: transforms.hstack([]), "at least one"),
    ],
)
def test_bad_input_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        make()
