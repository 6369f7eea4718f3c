"""Each way to hold a design gives the same answer, and bad input is named."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from problems import assert_answer, assert_recovers, planted, two_bases
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lire

A, Y = two_bases()
TRUTH = {0: 3, 21: -2}
NAMES = [f"c{index}" for index in range(32)]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


STORAGES = {
    "column-major": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "unaligned": unaligned,
    "big-endian": lambda A: A.astype(">f8"),
    "half": np.float16,
    "long": np.longdouble,
    "objects": lambda A: A.astype(object),
    "lists": np.ndarray.tolist,
    "matrix": lambda A: sparse.csr_matrix(A).todense(),
    "masked": np.ma.masked_invalid,
    "frame": pd.DataFrame,
    "nullable": lambda A: pd.DataFrame(A).convert_dtypes(),
    "operator": aslinearoperator,
    **{
        f"{form}_{kind}": getattr(sparse, f"{form}_{kind}")
        for form in ("csc", "csr", "coo", "lil", "dok", "bsr", "dia")
        for kind in ("array", "matrix")
    },
}


@pytest.mark.parametrize("storage", STORAGES)
def test_every_storage(storage):
    design = STORAGES[storage](A)
    assert_answer(lire.recover(design, read_only(Y), 2), TRUTH, 1e-5)
    assert_answer(lire.correct(design, list(Y + 1), [0, 5], intercept=True), TRUTH, 1e-5)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("wrap", [np.asarray, lambda A: pd.DataFrame(A, copy=False)])
def test_a_contiguous_design_is_neither_copied_nor_converted(order, dtype, wrap):
    design, y, x = planted(300, 2000, 3)
    design = np.array(design, dtype, order=order)
    design.flags.writeable = False
    wrapped = wrap(design)
    tracemalloc.start()
    found = lire.recover(wrapped, y, 3, method="omp")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < design.nbytes / 4
    assert found.coefficients.dtype == dtype
    assert_recovers(found, x, 1e-5)


def test_measurements_that_single_precision_would_spoil_stay_double():
    single = np.float32(A)
    assert_answer(lire.recover(single, Y + 1e9, 2, intercept=True), TRUTH)
    for unit in (1e-60, 1e60):
        assert_answer(lire.recover(single, Y * unit, 2), {0: 3 * unit, 21: -2 * unit})


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array, aslinearoperator])
def test_complex_measurements_on_a_real_design(storage):
    found = lire.recover(storage(A), 3j * A[:, 0] - 2 * A[:, 21], 2)
    assert_answer(found, {0: 3j, 21: -2})


def test_repeated_sparse_entries_add_up_without_wrapping():
    design = sparse.coo_array((np.int8([100, 100, 1]), ([0, 0, 1], [0, 0, 1])))
    assert_answer(lire.recover(design, [400, 0], 1), {0: 2})


def test_features_by_name_index_or_mask():
    frame = pd.DataFrame(A, columns=NAMES)
    mask = np.isin(np.arange(32), [0, 5])
    for start in (
        ["c5", "c0"],
        {0, 5},
        mask,
        np.nonzero(mask),
        np.uint8([5, 0]),
        pd.Series([0, 5]),
    ):
        found = lire.correct(frame, pd.Series(Y), start)
        assert (found.names, list(found.left), list(found.entered)) == (("c0", "c21"), [5], [21])
    found = lire.recover(frame, Y, 3, keep="c9", ignore=["c21"])
    assert "c9" in found.names
    assert "c21" not in found.names


def with_cell(value):
    frame = pd.DataFrame(A, columns=NAMES).astype({"c4": object})
    frame.loc[2, "c4"] = value
    return frame


@pytest.mark.parametrize(
    ("design", "y", "options", "message"),
    [
        (A[0], Y, {}, r"rows and columns, but has shape \(32,\)"),
        (A[:, :0], Y, {}, "empty"),
        ([[1, 2], [3]], Y, {}, "equal length"),
        (None, Y, {}, "rows and columns"),
        (A.astype(str), Y, {}, "must hold numbers"),
        (with_cell("high"), Y, {}, r"column 'c4'.*'high' at \[2\]"),
        (with_cell(pd.NA), Y, {}, "NaN at row 2, column 4"),
        (pd.DataFrame({"a": Y, "t": pd.date_range("2020", periods=16)}), Y, {}, "column 't'"),
        (np.ma.masked_equal(A, 1), Y, {}, "NaN at row 0, column 0"),
        (pd.DataFrame(A), pd.Series(Y)[::-1], {}, "different orders"),
        (A, Y[:15], {}, "16 rows, but there are 15"),
        (A, np.stack([Y, Y]), {}, "each signal must be a column"),
        (A, np.zeros((16, 0)), {}, "no signals"),
        (A, 3.0, {}, "must be a vector"),
        (A, Y, {"sparsity": -1}, "sparsity must be a whole number"),
        (A, Y, {"sparsity": 2.5}, "sparsity must be a whole number"),
        (A, Y, {"sparsity": 10**30}, "sparsity must be a whole number below"),
        (A, Y, {"method": "lars"}, "lars"),
        (A, Y, {"method": "omp", "lambda_": 0.1}, "omp"),
        (A, Y, {"intercept": "no"}, "True or False"),
        (A, Y, {"time_limit": np.nan}, "time_limit"),
        (A, Y, {"folds": 3, "noise": 0.1}, "give one"),
        (A, Y, {"keep": [32]}, "32 is out of range"),
        (A, Y, {"keep": [-1]}, "each of keep"),
        (A, Y, {"keep": "c1"}, "no names"),
        (A, Y, {"ignore": [True, False]}, "mask of 2 values"),
        (pd.DataFrame(A, columns=["a"] * 32), Y, {"keep": "a"}, "32 columns have that name"),
        (A, Y, {"weights": -np.ones(16)}, "weight"),
        (A, Y, {"weights": np.ones(3)}, "3"),
    ],
)
def test_bad_input_is_a_value_error_that_names_it(design, y, options, message):
    with pytest.raises(ValueError, match=message):
        lire.recover(design, y, **options)


@pytest.mark.parametrize(
    ("start", "message"), [([3, 3], "twice"), ([0.5], "whole"), (None, "None"), ([99], "99")]
)
def test_a_bad_start(start, message):
    with pytest.raises(ValueError, match=message):
        lire.correct(A, Y, start)


def spectrum(size, count, dtype):
    rng = np.random.default_rng(1)
    x = np.zeros(size, dtype)
    x[rng.choice(size, count, replace=False)] = 1 + rng.random(count)
    return x, rng.choice(size, 120, replace=False)


@pytest.mark.parametrize(
    ("design", "transform", "dtype"),
    [
        (lire.SubsampledDct.forward, fft.dct, np.float64),
        (lire.SubsampledDct.inverse, fft.idct, np.float32),
        (lire.SubsampledFft.forward, fft.fft, np.complex64),
        (lire.SubsampledFft.inverse, fft.ifft, np.complex128),
    ],
)
def test_the_transforms_are_scipys(design, transform, dtype):
    x, rows = spectrum(509, 20, dtype)
    found = lire.recover(design(509, rows), transform(x, norm="ortho")[rows], 20)
    assert_recovers(found, x, 1e-4)
    assert found.coefficients.dtype == dtype


def test_an_operator_written_for_one_vector_at_a_time():
    x, rows = spectrum(256, 10, float)
    reused = np.zeros(256)

    def adjoint(r):
        reused[:] = 0
        reused[rows] = r.ravel()
        reused[:] = fft.idct(reused, norm="ortho")
        return reused

    operator = LinearOperator((120, 256), lambda x: fft.dct(x, norm="ortho")[rows], adjoint)
    assert_recovers(lire.recover(operator, operator @ x, 10, method="omp+lire"), x)


def test_faulty_operators():
    def recover(*products):
        return lire.recover(LinearOperator(A.shape, *products, dtype=float), Y, 2)

    with pytest.raises(ValueError, match="needs rmatvec"):
        recover(A.dot)
    with pytest.raises(ValueError, match="adjoint is wrong"):
        recover(A.dot, (2 * A.T).dot)
    with pytest.raises(ValueError, match="real, but it gave complex"):
        recover((1j * A).dot, (-1j * A.T).dot)

    calls = []

    def wears_out(r):
        calls.append(r)
        if len(calls) > 6:
            raise OSError("the disk is gone")
        return A.T @ r

    with pytest.raises(OSError, match="the disk is gone"):
        recover(A.dot, wears_out)
