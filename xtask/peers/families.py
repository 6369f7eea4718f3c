"""Classes, counts and groups on real tables: held-out error, and CPU seconds on one thread."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import abess
import numpy as np
from common import header, line, table, text_rows, timed
from sklearn.linear_model import LinearRegression, LogisticRegressionCV, PoissonRegressor
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from timing import Array

import lire

# From training rows and new ones: the expected values of those, and the features that they rest on.
Predictor = Callable[[Array, Array, Array], tuple[Array, int]]

TARGETED = ("colon", "sonar", "splice")


def by_recover(A: Array, y: Array, new: Array, **options: Any) -> tuple[Array, int]:
    found = lire.recover(A, y, intercept=True, standardize=True, threads=1, **options)
    return found.predict(new), len(found.support)


def by_infer(A: Array, y: Array, new: Array, **options: Any) -> tuple[Array, int]:
    found = lire.infer(A, y, intercept=True, threads=1, **options)
    return found.predict(new), int(np.sum(found.probabilities > 0.5))


def by_mean(A: Array, y: Array, new: Array) -> tuple[Array, int]:
    return np.full(len(new), y.mean()), 0


def by_estimator(make: Callable[[], Any]) -> Predictor:
    def predict(A: Array, y: Array, new: Array) -> tuple[Array, int]:
        model = make().fit(A, y)
        return model.predict(new), int(np.count_nonzero(model.coef_))

    return predict


def ours(**options: Any) -> dict[str, Predictor]:
    return {
        "`infer`": partial(by_infer, **options),
        "`lasso`": partial(by_recover, method="lasso", **options),
        "`auto`": partial(by_recover, **options),
    }


def compare(
    name: str, measure: str, loss: Callable[[Array, Array], float], methods: Mapping[str, Predictor]
) -> Iterator[str]:
    A, y = table(name)
    splits = list(RepeatedKFold(n_splits=5, n_repeats=4, random_state=0).split(A))
    yield from header(f"`{name}`, {len(A)} × {A.shape[1]}", measure, "Features", "CPU ms")
    for label, method in {**methods, "The mean": by_mean}.items():
        figures = []
        for training, held_out in splits:
            (expected, size), seconds = timed(
                partial(method, A[training], y[training], A[held_out])
            )
            figures.append([loss(y[held_out], expected), size, seconds])
        error, size, seconds = np.mean(figures, axis=0)
        yield line(label, f"{error:.3f}", f"{size:.1f}", f"{1e3 * seconds:.1f}")


def counts() -> Iterator[str]:
    methods: dict[str, Predictor] = {
        **ours(family="poisson"),
        "abess": by_estimator(partial(abess.PoissonRegression, thread=1)),
        "abess, 5 folds": by_estimator(partial(abess.PoissonRegression, cv=5, thread=1)),
        "Every feature": by_estimator(partial(PoissonRegressor, alpha=0, solver="newton-cholesky")),
    }
    return compare("biochemists", "Held-out deviance", mean_poisson_deviance, methods)


def groups() -> Iterator[str]:
    names = [group for _, group in text_rows("birthwt.groups")]
    labels = np.array([list(dict.fromkeys(names)).index(name) for name in names])
    # By default abess tries more groups than there are, and aborts.
    sizes = range(labels.max() + 2)
    peer = partial(abess.LinearRegression, support_size=sizes, group=labels, thread=1)
    methods: dict[str, Predictor] = {
        **ours(groups=labels),
        "`auto`, 5 folds": partial(by_recover, groups=labels, folds=5),
        "abess": by_estimator(peer),
        "abess, 5 folds": by_estimator(partial(peer, cv=5)),
        "Every feature": by_estimator(LinearRegression),
    }
    return compare("birthwt", "Held-out squared error", mean_squared_error, methods)


def l1_logistic() -> Any:
    options = {"solver": "liblinear", "scoring": "neg_log_loss", "use_legacy_attributes": False}
    return make_pipeline(
        StandardScaler(), LogisticRegressionCV(l1_ratios=[1], random_state=0, **options)
    )


def classes(repeats: int = 3) -> Iterator[str]:
    classifiers: dict[str, Callable[[], Any]] = {
        "`LogisticRegressionCV`, L1": l1_logistic,
        "`BayesClassifier`": partial(lire.BayesClassifier, threads=1),
        "`LiREClassifier`, `lasso`": partial(lire.LiREClassifier, method="lasso", threads=1),
        "`LiREClassifier`": partial(lire.LiREClassifier, threads=1),
    }
    names, peer = (*TARGETED, "leukemia"), None
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=0)
    yield from header(
        "Held-out log-loss", *names, "Share of the peer's, first three", "CPU seconds"
    )
    for label, make in classifiers.items():
        losses, seconds = [], []
        for A, y in map(table, names):
            each = []
            for training, held_out in folds.split(A, y):
                model, taken = timed(partial(make().fit, A[training], y[training]))
                each.append(log_loss(y[held_out], model.predict_proba(A[held_out])))
                seconds.append(taken)
            losses.append(float(np.mean(each)))
        mean = np.exp(np.mean(np.log(losses[: len(TARGETED)])))
        peer = peer or mean
        cells = [f"{loss:.3f}" for loss in losses]
        yield line(label, *cells, f"{mean / peer:.2f}", f"{np.mean(seconds):.2f}")
