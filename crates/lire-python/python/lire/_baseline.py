"""The support that another scikit-learn estimator finds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.sparsefuncs import mean_variance_axis

from ._arrays import is_sparse, numbers

# Where the estimators that wrap another keep the fitted one.
_WRAPPED = ("best_estimator_", "regressor_", "estimator_")


def fitted(baseline: Any, X: Any, y: Any, weights: NDArray[Any] | None) -> Any:
    """A fitted copy of the baseline."""
    model = clone(baseline)
    if weights is None:
        return model.fit(X, y)
    prefix = f"{model.steps[-1][0]}__" if isinstance(model, Pipeline) else ""
    try:
        return model.fit(X, y, **{f"{prefix}sample_weight": weights})
    except TypeError as error:
        if "sample_weight" not in str(error):
            raise
        raise ValueError(f"the baseline {baseline} does not take sample_weight") from error


def strengths(model: Any, X: Any) -> NDArray[Any]:
    """How much each feature matters whatever its units: one row, or a row for each target."""
    if isinstance(model, Pipeline):
        return strengths(model[-1], _transformed(model[:-1], X) if len(model) > 1 else X)
    if hasattr(model, "coef_"):
        sizes = np.abs(np.atleast_2d(numbers("the baseline's coef_", model.coef_)))
        if sizes.shape[1] != X.shape[1]:
            raise ValueError(
                f"the baseline's coef_ has {sizes.shape[1]} values for {X.shape[1]} features"
            )
        spread = np.sqrt(mean_variance_axis(X, axis=0)[1]) if is_sparse(X) else X.std(axis=0)
        # A constant column has no spread, but stands for the intercept where none is fitted.
        first = np.abs(numbers("X", X[:1])[0])
        return np.asarray(sizes * np.where(spread > 1e-12 * first, spread, first))
    if hasattr(model, "feature_importances_"):
        return np.atleast_2d(np.asarray(model.feature_importances_))
    if hasattr(model, "get_support"):
        return np.atleast_2d(np.asarray(model.get_support(), float))
    for name in _WRAPPED:
        if hasattr(model, name):
            return strengths(getattr(model, name), X)
    raise ValueError(f"the baseline {model} has no coef_, feature_importances_ or get_support")


def _transformed(steps: Any, X: Any) -> Any:
    names = [f"x{index}" for index in range(X.shape[1])]
    if list(steps.get_feature_names_out(names)) != names:
        raise ValueError("the baseline's pipeline must leave each feature in its own column")
    return steps.transform(X)


def start(
    strength: NDArray[Any],
    sparsity: int | None,
    keep: list[int],
    ignore: list[int],
    separation: int | None,
) -> list[int]:
    """The features that matter at all, cut to the strongest that fit beside the kept ones."""
    barred, least = {*keep, *ignore}, separation or 1
    ranked = [int(at) for at in np.argsort(-strength, kind="stable") if strength[at] > 0]
    free: list[int] = []
    for feature in ranked:
        is_apart = least == 1 or all(abs(feature - other) >= least for other in (*keep, *free))
        if is_apart and feature not in barred:
            free.append(feature)
    return free if sparsity is None else free[: max(sparsity - len(set(keep)), 0)]
