"""Poisson regression beside abess: held-out deviance, and CPU seconds on one thread."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import abess
import numpy as np
from posterior import header, line, table
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import RepeatedKFold
from timing import Array

import lire

# The expected counts of some new rows, and the number of features that they rest on.
Predictor = Callable[[Array, Array, Array], tuple[Array, int]]


def by_recover(method: str, A: Array, y: Array, new: Array) -> tuple[Array, int]:
    found = lire.recover(A, y, family="poisson", method=method, intercept=True, threads=1)
    return found.predict(new), len(found.support)


def by_infer(A: Array, y: Array, new: Array) -> tuple[Array, int]:
    found = lire.infer(A, y, family="poisson", intercept=True, threads=1)
    return found.predict(new), int(np.sum(found.probabilities > 0.5))


def by_abess(folds: int, A: Array, y: Array, new: Array) -> tuple[Array, int]:
    model = abess.PoissonRegression(cv=folds, thread=1).fit(A, y)
    return model.predict(new), int(np.count_nonzero(model.coef_))


def by_all(A: Array, y: Array, new: Array) -> tuple[Array, int]:
    model = PoissonRegressor(alpha=0, solver="newton-cholesky").fit(A, y)
    return model.predict(new), A.shape[1]


METHODS: dict[str, Predictor] = {
    "`infer`": by_infer,
    "`lasso`": partial(by_recover, "lasso"),
    "`auto`": partial(by_recover, "auto"),
    "abess": partial(by_abess, 1),
    "abess, 5 folds": partial(by_abess, 5),
    "Every feature": by_all,
    "The mean": lambda A, y, new: (np.full(len(new), y.mean()), 0),
}


def counts() -> Iterator[str]:
    A, y = table("biochemists")
    splits = list(RepeatedKFold(n_splits=5, n_repeats=4, random_state=0).split(A))
    yield from header("`biochemists`, 915 × 5", "Held-out deviance", "Features", "CPU ms")
    for name, method in METHODS.items():
        figures = []
        for training, held_out in splits:
            start = time.process_time()
            expected, size = method(A[training], y[training], A[held_out])
            seconds = time.process_time() - start
            figures.append([mean_poisson_deviance(y[held_out], expected), size, seconds])
        deviance, size, seconds = np.mean(figures, axis=0)
        yield line(name, f"{deviance:.3f}", f"{size:.1f}", f"{1e3 * seconds:.1f}")
    yield ""
    yield "Means over four draws of five folds, by `cargo xtask bench-peers counts`."


ROWS: dict[str, Callable[[], Iterator[str]]] = {"counts": counts}
