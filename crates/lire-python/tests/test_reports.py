"""Mixed precision, weights, and what an answer tells beyond its support."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from problems import planted, two_bases
from scipy import sparse

import lire

FAULTS = Path(__file__).parents[3] / "tests/fixtures/faults"


def test_signals_never_affect_each_other():
    A, Y, X = planted(40, 100, 3, signals=30)
    A = np.float32(A)
    Y = np.float64(A @ np.float32(X))
    Y[:, 7], Y[:, 8] = 0.1, Y[:, 8] + 4e6
    found = lire.recover_each(A, Y, method="omp", intercept=True)
    for signal, answer in enumerate(found):
        alone = lire.recover(A, Y[:, signal], method="omp", intercept=True)
        expected = [] if signal == 7 else np.flatnonzero(X[:, signal]).tolist()
        assert answer.support.tolist() == alone.support.tolist() == expected
        assert answer.coefficients.dtype == alone.coefficients.dtype


@pytest.mark.parametrize("method", ["omp", "bp", "irls", "auto"])
def test_tolerances_follow_the_coarser_input(method):
    A, y, x = planted(32, 80, 3)
    found = lire.recover(A, np.float32(y), method=method)
    assert (found.support.tolist(), found.exact) == (np.flatnonzero(x).tolist(), True)


@pytest.mark.filterwarnings("ignore::lire.ConvergenceWarning")
@pytest.mark.parametrize("sparsity", [None, 3, 5])
def test_vamp_does_not_depend_on_the_storage_of_a_design_of_low_rank(sparsity):
    with np.load(FAULTS / "vamp-low-rank.npz") as stored:
        A, y = stored["A"], stored["y"]
    designs = [A, np.asfortranarray(A), sparse.csc_array(A)]
    supports = {tuple(lire.recover(each, y, sparsity, method="vamp").support) for each in designs}
    assert len(supports) == 1


def test_steps_copies_and_routes():
    A, y = two_bases()
    fixed = lire.correct(np.column_stack([A, -A[:, 21]]), y, [7], sparsity=2)
    assert (fixed.padded.tolist(), fixed.pruned.tolist()) == ([0], [])
    [step] = fixed.steps
    assert (step["pass"], step["left"], step["entered"], step["list_size"]) == (1, 7, 21, 1)
    assert {feature: copies.tolist() for feature, copies in fixed.copies.items()} == {21: [32]}
    found = lire.recover(A, y)
    assert (found.tried, found.skipped, found.copies, found.steps) == (("omp",), (), None, None)


def test_weights_are_counts_only_on_request():
    A, y, x = planted(60, 8, 2)
    y = A @ np.sign(x) + 0.05 * np.random.default_rng(0).standard_normal(60)
    weights = np.full(60, 100)
    assert lire.recover(A, y, weights=weights).support.tolist() == np.flatnonzero(x).tolist()
    counted = lire.LiRERegressor(frequency_weights=True).fit(A, y, sample_weight=weights)
    assert len(counted.support_) > 4


def test_folds_beside_a_penalty_get_a_plain_warning():
    with pytest.warns(UserWarning, match="folds are ignored") as caught:
        lire.recover(*two_bases(), method="lasso", lambda_=0.1, folds=4)
    assert [(each.category, each.filename) for each in caught] == [(UserWarning, __file__)]


def test_an_old_pickle_has_the_new_parameters_and_fields():
    stored = pickle.loads((Path(__file__).parent / "fixtures/format-1.pickle").read_bytes())
    assert stored["regressor"].get_params() == lire.LiRERegressor(2).get_params()
    assert (stored["lasso"].steps, stored["recovery"].copies) == (None, None)
