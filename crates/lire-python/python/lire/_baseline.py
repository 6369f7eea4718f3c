"""The support that another scikit-learn estimator finds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.sparsefuncs import mean_variance_axis
from sklearn.utils.validation import has_fit_parameter

from ._arrays import is_sparse
from ._frames import Frame, numbers, opened

# Where the estimators that wrap another keep the fitted one.
_WRAPPED = ("best_estimator_", "regressor_", "estimator_")


def fitted(baseline: Any, X: Any, y: Any, weights: list[float] | None) -> Any:
    """A fitted copy of the baseline."""
    model = clone(baseline)
    if weights is None:
        return model.fit(X, y)
    try:
        return model.fit(X, y, **{_weight_keyword(model): np.array(weights)})
    except TypeError as error:
        if "sample_weight" not in str(error):
            raise
        raise ValueError(f"the baseline {baseline} does not take sample_weight") from error


def _weight_keyword(model: Any) -> str:
    """The keyword by which weights reach the last step, through pipelines and searches."""
    if get_config()["enable_metadata_routing"] or has_fit_parameter(model, "sample_weight"):
        return "sample_weight"
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return f"{name}__{_weight_keyword(last)}"
    inner = getattr(model, "estimator", getattr(model, "regressor", None))
    return "sample_weight" if inner is None else _weight_keyword(inner)


def strengths(model: Any, X: Any) -> NDArray[Any]:
    """How much each feature matters whatever its units: one row, or a row for each target."""
    if isinstance(model, Pipeline):
        return _through(model[:-1], model[-1], X) if len(model) > 1 else strengths(model[-1], X)
    if hasattr(model, "coef_"):
        X, sizes = _matrix(X), np.abs(np.atleast_2d(numbers("the baseline's coef_", model.coef_)))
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


def _matrix(X: Any) -> Any:
    return frame.matrix("X") if isinstance(frame := opened(X), Frame) else X


def _through(steps: Any, last: Any, X: Any) -> NDArray[Any]:
    """The strengths that the last step of a pipeline gives, by the columns that went into it."""
    made, sources = strengths(last, steps.transform(X)), _sources(steps, X)
    summed = np.zeros((X.shape[1], len(made)))
    np.add.at(summed, sources[sources >= 0], made.T[sources >= 0])
    return summed.T


def _sources(steps: Any, X: Any) -> NDArray[np.intp]:
    """The column from which each output of some transformers comes, or -1 for a constant one."""
    cols = X.shape[1]
    names = list(getattr(steps, "feature_names_in_", (f"x{index}" for index in range(cols))))
    try:
        if list(steps.get_feature_names_out(names)) == names:
            return np.arange(cols)
    except AttributeError:
        pass  # As for a `FunctionTransformer`.
    # Names do not tell, so ask. For each bit, the columns whose index has it take their largest
    # value and the rest their least, and then the reverse. An output spells its source's index.
    matrix, bits = _matrix(X), np.arange(cols.bit_length())[:, None]
    is_set = (np.arange(cols) >> bits & 1).astype(bool)
    is_high = np.vstack([np.zeros(cols, bool), np.ones(cols, bool), is_set, ~is_set])
    probes = np.where(is_high, numbers("X", matrix.max(axis=0)), numbers("X", matrix.min(axis=0)))
    if isinstance(frame := opened(X), Frame):
        probes = frame.like(probes, frame.labels)
    low, high, *made = numbers("X", steps.transform(type(X)(probes) if is_sparse(X) else probes))
    near = 1e-6 * np.abs(high - low)
    rose, stayed = np.abs(made - high) <= near, np.abs(made - low) <= near
    sources, count = (rose[: len(bits)] << bits).sum(axis=0), len(bits)
    has_one = (rose[:count] & stayed[count:] | stayed[:count] & rose[count:]).all(axis=0)
    if not np.all((low == high) | has_one & (sources < cols)):
        raise ValueError("the baseline's pipeline must leave each feature in its own column")
    return np.where(low == high, -1, sources)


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
