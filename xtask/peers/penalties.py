"""Penalised fits beside scikit-learn's and skglm's: their answers, and a logistic path's time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import skglm
from common import header, line, table, timed
from scipy.special import expit
from sklearn.linear_model import ElasticNet, LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import scale
from timing import Array, require

import lire

PENALTY = 0.03
# A peer's fit has reached the objective if it is within this share of it.
SAME_OBJECTIVE = 1e-3
# Ten times scikit-learn's default. On wide data saga would go on for minutes.
MOST_ITERATIONS = 1000


def agreement() -> Iterator[str]:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 30)) + 0.5 * rng.standard_normal((200, 1))
    linear, factors = A[:, :4] @ [0.6, -0.5, 0.4, 0.3], rng.uniform(0.5, 2, 30)
    y, counts = linear + rng.standard_normal(200), rng.poisson(np.exp(linear)).astype(float)
    two, three, groups = 1.0 * (y > 0), np.digitize(y, [-0.5, 0.5]), np.arange(30) // 3
    blocks = skglm.utils.data.grp_converter(3, 30)[::-1]
    saga = partial(
        LogisticRegression, C=1 / (200 * PENALTY), solver="saga", tol=1e-10, max_iter=10**5
    )
    poisson = skglm.GeneralizedLinearEstimator(
        skglm.datafits.Poisson(), skglm.penalties.L1(PENALTY), skglm.solvers.ProxNewton(tol=1e-10)
    )
    grouped = skglm.GeneralizedLinearEstimator(
        skglm.datafits.LogisticGroup(*blocks),
        skglm.penalties.WeightedGroupL2(PENALTY, np.full(10, 3**0.5), *blocks),
        skglm.solvers.GroupProxNewton(tol=1e-10, fit_intercept=True),
    )
    cases: dict[str, tuple[Any, dict[str, Any], Any]] = {
        "Elastic net": (y, {"l1_ratio": 0.5}, ElasticNet(PENALTY, tol=1e-12)),
        "Penalty weights": (
            y,
            {"penalty_weights": factors},
            skglm.WeightedLasso(PENALTY, factors, tol=1e-10),
        ),
        "Groups": (
            y,
            {"groups": groups},
            skglm.GroupLasso(3, PENALTY, np.full(10, 3**0.5), tol=1e-10),
        ),
        "Logistic": (two, {"family": "binomial"}, saga(l1_ratio=1)),
        "Logistic, elastic net": (two, {"family": "binomial", "l1_ratio": 0.5}, saga(l1_ratio=0.5)),
        "Logistic, groups": (2 * two - 1, {"family": "binomial", "groups": groups}, grouped),
        "Multinomial": (three, {"family": "multinomial"}, saga(l1_ratio=1)),
        "Poisson": (counts, {"family": "poisson"}, poisson),
    }
    yield from header("Fit", "Peer", "Features", "Largest difference of a coefficient")
    for name, (target, options, peer) in cases.items():
        found = lire.recover(A, target, method="lasso", lambda_=PENALTY, intercept=True, **options)
        theirs = np.squeeze(peer.fit(A, target).coef_).T
        difference = np.abs(found.dense_coefficients() - theirs).max()
        require(difference < 1e-3, f"{name} differs by {difference}")
        library = "skglm" if "skglm" in type(peer).__module__ else "scikit-learn"
        yield line(name, library, len(found.support), f"{difference:.0e}")


def planted(rows: int, cols: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((rows, cols))
    return A, 1.0 * (rng.random(rows) < expit(A[:, :20] @ rng.normal(0, 0.6, 20)))


def objective(A: Array, y: Array, x: Array, intercept: float, penalty: float) -> float:
    linear = A @ x + intercept
    return float(np.mean(np.logaddexp(0, linear) - y * linear) + penalty * np.abs(x).sum())


def peer_seconds(solver: str, A: Array, y: Array, splits: Any, found: Any) -> float:
    """On the penalties that lire fitted, at the loosest tolerance that reaches its objective."""
    penalty, curve = found.lambda_, found.cross_validation
    best = objective(A, y, found.dense_coefficients(), found.intercept, penalty)
    # liblinear penalises the intercept, by the inverse of this scaling.
    options = {
        "solver": solver,
        "intercept_scaling": 10,
        "max_iter": MOST_ITERATIONS,
        "random_state": 0,
    }
    for tolerance in 0.1 ** np.arange(1, 8):
        one = LogisticRegression(C=1 / (len(y) * penalty), l1_ratio=1, tol=tolerance, **options)
        timed(partial(one.fit, A, y))
        if objective(A, y, one.coef_[0], one.intercept_[0], penalty) < (1 + SAME_OBJECTIVE) * best:
            break
        if one.n_iter_[0] >= MOST_ITERATIONS:
            return np.inf
    fitted = np.array(curve["lambdas"])[[error is not None for error in curve["mean_errors"]]]
    path = LogisticRegressionCV(
        Cs=1 / (len(splits[0][0]) * fitted),
        l1_ratios=[1],
        cv=splits,
        tol=tolerance,
        scoring="neg_log_loss",
        use_legacy_attributes=False,
        **options,
    )
    return timed(partial(path.fit, A, y))[1]


def logistic_path() -> Iterator[str]:
    problems = {name: table(name) for name in ("colon", "sonar", "splice")}
    problems.update({"Planted, wide": planted(300, 1000), "Planted, tall": planted(3000, 100)})
    yield from header("CPU seconds", "n × d", "lire", "liblinear", "saga", "Speed-up")
    for name, (raw, y) in problems.items():
        A, splits = scale(raw), list(StratifiedKFold(5, shuffle=True, random_state=0).split(raw, y))
        lasso = partial(lire.recover, method="lasso", family="binomial", intercept=True, threads=1)
        solve = partial(lasso, A, y, folds=splits)
        found, ours = min((timed(solve) for _ in range(3)), key=lambda run: run[1])
        theirs = [peer_seconds(solver, A, y, splits, found) for solver in ("liblinear", "saga")]
        times = [f"{seconds:.3g}".replace("inf", "not reached") for seconds in (ours, *theirs)]
        yield line(name, f"{len(A)} × {A.shape[1]}", *times, f"{min(theirs) / ours:.1f}×")
