"""Mistakes that sparse solvers are known to make, on problems small enough to solve by hand."""

import numpy as np
import pytest
from problems import METHODS, assert_answer, two_bases
from scipy import sparse

import lire

A, Y = two_bases()
TRUTH = {0: 3, 21: -2}


def omp(A, y, sparsity=None, **options):
    return lire.recover(A, y, sparsity, method="omp", **options)


def lasso(A, y, penalty, **options):
    return lire.recover(A, y, method="lasso", lambda_=penalty, **options)


def bp(A, y, **options):
    return lire.recover(A, y, method="bp", **options)


def test_columns_of_unequal_length():
    scaled = A * np.where(np.arange(32) == 5, 100, np.where(np.arange(32) == 21, 0.01, 1))
    assert_answer(omp(scaled, Y, 2), {0: 3, 21: -200})
    assert np.abs(bp(scaled, Y).coefficients).sum() == pytest.approx(9.505)


def test_indices_are_the_callers():
    assert_answer(omp(A, 3 * A[:, 21] - 2 * A[:, 0], 2), {0: -2, 21: 3})
    assert_answer(omp(A[:, ::-1], Y, 2), {31: 3, 10: -2})


@pytest.mark.parametrize(("bound", "support"), [(3.2, []), (2.0, [0]), (1.9, [0, 21])])
def test_the_residual_bound_is_a_length(bound, support):
    assert omp(A, Y, residual_bound=bound).support.tolist() == support


@pytest.mark.parametrize("method", METHODS)
def test_sparsity_at_its_limits(method):
    for sparsity in (17, 33):
        with pytest.raises(ValueError, match=str(sparsity)):
            lire.recover(A, Y, sparsity, method=method)
    assert lire.recover(A, Y, 0, method=method).support.size == 0


def test_sparsity_above_the_rank():
    found = omp([[1, 0, 1], [0, 1, 1], [0, 0, 0]], [1, 2, 3], 3)
    assert (found.support.size, found.status, found.rss) == (2, "stalled", pytest.approx(9))


@pytest.mark.parametrize("method", ["omp", "omp+lire", "auto"])
def test_an_exact_fit_is_not_padded(method):
    found = lire.recover(A, Y, 5, method=method)
    assert_answer(found, TRUTH)
    assert (found.status, found.exact) == ("converged", True)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_explain(method):
    zero = lire.recover(A, 0 * Y, 2, method=method)
    level = lire.recover(A, 0 * Y + 7, 2, method=method, intercept=True)
    assert (zero.support.size, zero.status) == (0, "converged")
    assert (level.support.size, level.intercept) == (0, pytest.approx(7))


def test_zero_and_constant_columns():
    assert_answer(omp(A * (np.arange(32) != 7), Y, 2), TRUTH)
    centred = omp(A, Y + 10, 2, intercept=True)
    assert_answer(centred, TRUTH)
    assert centred.intercept == pytest.approx(10)
    assert_answer(omp(A, Y + 10, 3), {**TRUTH, 16: 40})


def test_ties_go_to_the_lowest_index():
    y = A[:, 1] + A[:, 2]
    assert_answer(omp(A, y, 1), {1: 1})
    assert_answer(lasso(A, y, 0.01), {1: 0.84, 2: 0.84})
    doubled = np.column_stack([A, A[:, 0]])
    assert_answer(lire.recover(doubled, Y, 2), TRUTH)
    assert bp(doubled, Y).dense_coefficients()[[0, 32]].sum() == pytest.approx(3)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    assert_answer(lire.recover(A, Y * unit, 2), {0: 3 * unit, 21: -2 * unit})
    assert_answer(lasso(A, Y * unit, 0.01 * unit), {0: 2.786667 * unit, 21: -1.786667 * unit})


def test_single_precision():
    found = lire.recover(np.float32(A / 3), np.float32(Y / 3), 2)
    assert_answer(found, TRUTH, 1e-5)
    assert found.coefficients.dtype == np.float32


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_small_integers_do_not_wrap(intercept, storage):
    y = np.int8(4 * Y)
    assert_answer(omp(storage(np.int8(4 * A)), y, 2, intercept=intercept), TRUTH)
    assert_answer(omp(storage(np.int8(8 * A)), y, 2, intercept=intercept), {0: 1.5, 21: -1})


@pytest.mark.parametrize("method", METHODS)
def test_inputs_are_left_alone(method):
    inputs = design, y, start = A.copy(), Y + 10, np.array([21, 3])
    before = [array.tobytes() for array in inputs]
    lire.recover(design, y, 2, method=method, intercept=True, standardize=True)
    lire.correct(design, y, start, intercept=True)
    with pytest.raises(ValueError, match="33"):
        lire.recover(design, y, 33, method=method, intercept=True)
    assert [array.tobytes() for array in inputs] == before


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_a_refit_updates_the_intercept(storage):
    shrunk = lasso(storage(A), Y + 10, 0.01, intercept=True)
    assert_answer(shrunk, {0: 2.771429, 21: -1.782857})
    assert shrunk.intercept == pytest.approx(10.014286)
    refit = lire.correct(storage(A), Y + 10, shrunk, intercept=True)
    assert_answer(refit, TRUTH)
    assert refit.intercept == pytest.approx(10)


def test_output_shapes():
    first, second = omp(A, np.column_stack([Y, 5 * A[:, 3]]), 2)
    assert_answer(first, TRUTH)
    assert_answer(second, {3: 5})
    assert_answer(lasso([[1], [2], [2]], [2, 4, 4], 1), {0: 1.666667})


def test_nan_and_infinity_are_named():
    with pytest.raises(ValueError, match="measurements have NaN at row 3"):
        omp(A, np.where(np.arange(16) == 3, np.nan, Y), 2)
    spoiled = A.copy()
    spoiled[2, 7] = np.inf
    with pytest.raises(ValueError, match="design has inf at row 2, column 7"):
        omp(spoiled, Y, 2)
    with pytest.raises(ValueError, match=r"(lambda|λ|penalty).*NaN"):
        lasso(A, Y, np.nan)
    with pytest.raises(ValueError, match=r"residual.*NaN"):
        omp(A, Y, residual_bound=np.nan)


def test_the_top_of_the_penalty_grid():
    assert lasso(A, Y, 0.15625).support.size == 0
    assert_answer(lasso(A, Y, 0.15), {0: 0.1})
    for storage in (np.asarray, sparse.csc_array):
        curve = lasso(storage(A), Y + 10, None, intercept=True).cross_validation
        assert curve["lambdas"][0] == pytest.approx(0.14453125)


def test_held_out_rows_do_not_leak():
    curve = lasso(np.ones((4, 1)), [1, 1, 3, 3], None, folds=list("aabb")).cross_validation
    for penalty, *errors in zip(curve["lambdas"], *curve["fold_errors"], strict=True):
        expected = [(max(3 - penalty, 0) - 1) ** 2, (max(1 - penalty, 0) - 3) ** 2]
        for error, value in zip(errors, expected, strict=True):
            assert error is None or error == pytest.approx(value)
    assert curve["mean_errors"][0] == pytest.approx(4.5)


@pytest.mark.parametrize("signals", [Y, np.column_stack([Y, -Y, 2 * Y])])
def test_an_iteration_limit_gives_one_warning(signals):
    with pytest.warns(lire.ConvergenceWarning, match="did not converge.*gap") as caught:
        found = lasso(A, signals, 0.01, max_iterations=1)
    found = found if signals.ndim == 1 else found[0]
    assert [warning.filename for warning in caught] == [__file__]
    assert found.status == "iteration_limit"
    assert found.gap > 0


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_complex_data(dtype):
    design = (np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)).astype(dtype)
    found = lire.recover(design, 2 * design[:, 0], 1)
    assert_answer(found, {0: 2})
    assert found.coefficients.dtype == dtype
    with pytest.raises(ValueError, match=r"complex|real"):
        lire.recover(design, 2 * design[:, 0], 1, method="bp-lp")


def test_basis_pursuit_is_feasible_and_free_of_dust():
    assert_answer(bp(A, Y), TRUTH)
    assert_answer(bp(A, Y, residual_bound=0.5), {0: 2.591752, 21: -1.591752})
    assert_answer(bp(A, Y + 1e-4 * A[:, 9]), {**TRUTH, 9: 1e-4})
    repeated = np.vstack([A, A[0]])
    assert_answer(bp(repeated, np.append(Y, 2.5)), TRUTH)
    with pytest.raises(ValueError, match="infeasible"):
        bp(repeated, np.append(Y, 3.5))


def test_a_wide_design_needs_no_gram_matrix():
    wide = np.hstack([A, np.repeat(A[:, [1]], 200_000 - 32, axis=1)])
    assert_answer(omp(wide, Y, 2, memory_budget=4 * wide.nbytes), TRUTH)


def test_threads_do_not_change_a_bit():
    first, *others = (lasso(A, Y, None, folds=4, seed=3, threads=n) for n in (1, 2, 8) * 3)
    assert np.isfinite(first.cross_validation["mean_errors"][0])
    for other in others:
        assert other.cross_validation == first.cross_validation
        assert other.coefficients.tobytes() == first.coefficients.tobytes()
