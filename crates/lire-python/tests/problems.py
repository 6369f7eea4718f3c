"""Problems whose answers are known."""

import numpy as np
from scipy.linalg import hadamard

STARTS = ["omp", "cosamp", "sp", "htp", "bp", "bp-lp", "lasso", "irls", "vamp"]
METHODS = ["auto", *STARTS, "omp+lire", "bp+lire", "random+lire", "omp+swap"]


def two_bases():
    """Spikes beside Hadamard columns, all of length 1, with y = 3 a₀ - 2 a₂₁."""
    A = np.hstack([np.eye(16), hadamard(16) / 4])
    return A, 3 * A[:, 0] - 2 * A[:, 21]


def planted(rows, cols, sparsity, seed=0, signals=None):
    """A Gaussian design, the measurements, and the coefficients that made them."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((rows, cols))
    X = np.zeros((cols, signals or 1))
    for x in X.T:
        x[rng.choice(cols, sparsity, replace=False)] = rng.standard_normal(sparsity)
    X = X if signals else X[:, 0]
    return A, A @ X, X


def assert_answer(found, expected, tolerance=1e-6):
    """`expected` maps each feature of the support to its coefficient."""
    assert found.support.tolist() == sorted(expected)
    values = [expected[feature] for feature in sorted(expected)]
    np.testing.assert_allclose(found.coefficients, values, rtol=tolerance)


def assert_recovers(found, x, tolerance=1e-8):
    assert found.support.tolist() == np.flatnonzero(x).tolist()
    np.testing.assert_allclose(found.dense_coefficients(), x, atol=tolerance)
