"""Many signals on a design that is prepared once."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from problems import planted
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.base import clone
from sklearn.linear_model import Ridge, orthogonal_mp
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from test_process import on_unix, run

import lire

A, Y, X = planted(30, 70, 4, signals=200)
NOISY = Y + 0.3 * np.random.default_rng(1).standard_normal(Y.shape)


def each(design, signals, *arguments, **options):
    found = [lire.recover(design, y, *arguments, **options) for y in signals.T]
    return lire.to_sparse(found).toarray()


def test_omp_is_scikit_learns():
    lengths = np.linalg.norm(A, axis=0)
    for ours, theirs in [
        ({"sparsity": 6}, {"n_nonzero_coefs": 6}),
        ({"residual_bound": 1.5}, {"tol": 1.5**2}),
    ]:
        found = lire.Coder(A, **ours).codes(NOISY)
        expected = orthogonal_mp(A / lengths, NOISY, **theirs) / lengths[:, None]
        assert isinstance(found.coefficients, sparse.csc_array)
        assert found.coefficients.has_canonical_format
        np.testing.assert_allclose(found.coefficients.toarray(), expected, atol=1e-10)
        residuals = np.linalg.norm(NOISY - A @ expected, axis=0)
        np.testing.assert_allclose(found.residual_norms, residuals)
        assert (found.by_kernel, set(found.statuses)) == (200, {"converged"})


@pytest.mark.filterwarnings("ignore::lire.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "omp+lire", "passes": 2},
        {"method": "omp", "keep": 3, "ignore": [5], "weights": np.arange(30) % 4},
        {"method": "omp+lire", "intercept": True},
        {"method": "omp", "nonnegative": True},
        {"method": "omp", "separation": 3},
        {"method": "omp", "total": 1.0},
        {"method": "lasso", "lambda_": 0.2},
    ],
)
def test_options_mean_what_they_do_in_recover(options):
    found = lire.Coder(A, 5, **options).encode(NOISY[:, :40]).toarray()
    np.testing.assert_allclose(found, each(A, NOISY[:, :40], 5, **options), atol=1e-9)


def test_intercepts():
    found = lire.Coder(A, 4, method="omp+lire", intercept=True).codes(Y[:, :9] + np.arange(9))
    np.testing.assert_allclose(found.intercepts, np.arange(9), atol=1e-9)


@pytest.mark.parametrize("storage", [pd.DataFrame, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("small", [True, False])
def test_designs(storage, small, monkeypatch):
    monkeypatch.setattr(lire._coder, "_DENSE_COLUMNS", 70 if small else 69)
    found = lire.Coder(storage(A), 4).codes(NOISY[:, :30])
    np.testing.assert_allclose(
        found.coefficients.toarray(), each(A, NOISY[:, :30], 4, method="omp")
    )
    assert found.by_kernel == (30 if small or storage is pd.DataFrame else 0)


def test_signals_of_any_layout_and_type():
    coder, whole = lire.Coder(A, 4), np.clip(np.round(9 * NOISY), -120, 120) + 120
    expected = coder.encode(whole).toarray()
    layouts = [np.asfortranarray(whole), np.repeat(whole, 2, 1)[:, ::2], whole.tolist()]
    types = [whole.astype(kind) for kind in ("u1", "i2", "u4", "i8", "f4", ">f8", "c16")]
    for signals in [*layouts, *types, sparse.csc_array(whole), pd.DataFrame(whole)]:
        np.testing.assert_allclose(coder.encode(signals).toarray(), expected)
    np.testing.assert_array_equal(coder.encode(whole[:, ::-1]).toarray(), expected[:, ::-1])
    np.testing.assert_array_equal(coder.encode(whole[:, 7]), expected[:, 7])
    assert [coder.encode(whole[:, :k]).shape for k in (0, 1)] == [(70, 0), (70, 1)]


def test_precision():
    coder = lire.Coder(A.astype("f4"), 9, method="omp+lire")
    single, double = coder.encode(Y.astype("f4")), coder.encode(1e-60 * Y)
    assert (single.dtype, double.dtype, single.nnz, double.nnz) == ("f4", "f8", 800, 800)
    np.testing.assert_allclose(single.toarray(), X, atol=1e-5)
    real = lire.Coder(A + 1j * A[::-1], 4, real=True).encode((A + 1j * A[::-1]) @ X[:, 0])
    assert real.dtype == float
    np.testing.assert_allclose(real, X[:, 0], atol=1e-12)


def test_a_coder_keeps_its_design_across_threads_and_pickles():
    design = A.copy()
    coder = lire.Coder(design, 4)
    expected = coder.encode(NOISY).toarray()
    design[:] = 0
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(np.transpose(list(pool.map(coder.encode, NOISY.T))), expected)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(coder)).encode(NOISY).toarray(), expected
    )


def test_errors_name_their_cause():
    spoilt = Y.copy()
    spoilt[2, 137] = np.nan
    for call, words in [
        (lambda: lire.Coder(A, 4).encode(spoilt), "signal 137: .* NaN at row 2"),
        (lambda: lire.Coder(A, 4).encode(Y.T), "each signal must be a column"),
        (lambda: lire.Coder(A, 4, device="tpu"), 'the device is "tpu"'),
        (lambda: lire.Coder(A, 31), "the sparsity is 31"),
        (lambda: lire.Coder(A, 4, passes=2), "omp takes no number of passes"),
        (lambda: lire.Coder(A, method="sp"), "needs a sparsity"),
        (lambda: lire.Coder(A, 4, joint=True), "for joint, use recover"),
        (lambda: lire.Coder(spoilt, 4), "the design has NaN at row 2, column 137"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_progress_and_warnings():
    seen = []
    lire.Coder(A, 4, progress=seen.append).encode(Y)
    assert [step.stage for step in seen[-2:]] == ["signals", "done"]
    with pytest.warns(lire.ConvergenceWarning, match="time limit on 200 of 200") as caught:
        assert lire.Coder(A, 4, time_limit=0).encode(Y).nnz == 0
    assert [warning.filename for warning in caught] == [__file__]


@on_unix
def test_a_long_stream_is_not_copied_and_stops_at_ctrl_c():
    script = """
        import os, resource, signal, sys, numpy as np, lire

        def interrupt(progress):
            if progress.done > 300_000:
                os.kill(os.getpid(), signal.SIGINT)

        def peak():
            kilobyte = 1 if sys.platform == "darwin" else 1024
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * kilobyte

        signal.signal(signal.SIGINT, signal.default_int_handler)
        coder = lire.Coder(np.random.default_rng(0).standard_normal((64, 64)), 1)
        signals, before = np.broadcast_to(np.arange(64, dtype="u1")[:, None], (64, 10**7)), peak()
        try:
            coder.encode(signals, progress=interrupt)
        except KeyboardInterrupt:
            print(peak() - before < 100e6)
    """
    assert run(script) == "True\n"


def test_the_transformer():
    expected = lire.Coder(A, 4).encode(NOISY).toarray().T
    for dictionary in (A, A.T):
        transformer = lire.SparseCoder(dictionary, 4)
        np.testing.assert_array_equal(transformer.transform(NOISY.T).toarray(), expected)
        fitted = pickle.loads(pickle.dumps(clone(transformer).fit(NOISY.T)))
        np.testing.assert_allclose(
            fitted.inverse_transform(fitted.transform(NOISY.T)), expected @ A.T
        )
    dense = transformer.set_params(sparse_output=False).set_output(transform="pandas")
    assert dense.fit_transform(NOISY.T).columns[-1] == "sparsecoder69"

    search = GridSearchCV(
        make_pipeline(lire.SparseCoder(A), Ridge(0.01)), {"sparsecoder__sparsity": [1, 6]}
    )
    assert search.fit(Y.T, X.sum(axis=0)).best_params_ == {"sparsecoder__sparsity": 6}


def test_the_transformer_never_guesses_where_the_atoms_are():
    square = A[:, :30]
    with pytest.raises(ValueError, match="square"):
        lire.SparseCoder(square, 1).fit(Y.T)
    with pytest.raises(ValueError, match="X has 30 features"):
        lire.SparseCoder(A, 1, atoms="rows").fit(Y.T)
    found = lire.SparseCoder(square, 1, atoms="columns").transform(square.T)
    np.testing.assert_allclose(found.toarray(), np.eye(30))
