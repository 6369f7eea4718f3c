"""The scikit-learn estimators that choose a support."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import MultiOutputMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from . import _baseline
from ._engine import solve
from ._features import ByFeature, Features
from ._folds import FoldsLike
from ._frames import Frame, numbers, opened
from ._prediction import expected, with_offset
from ._predictors import Classifier, Regressor
from ._problem import Problem
from ._progress import Watcher
from ._results import Recovery
from ._sklearn import Linear
from ._stored import public
from ._warnings import RecoveryWarning, warn_once

_Self = TypeVar("_Self", bound="_Estimator")


# Defaults live on the class, so an estimator pickled before a parameter existed has it too.
@dataclass(eq=False, repr=False)
class _Estimator(Linear):
    sparsity: int | None = None
    _: KW_ONLY
    method: str = "auto"
    baseline: Any = None
    passes: int | None = None
    list_size: int | None = None
    max_swaps: int | None = None
    lambda_: float | None = None
    l1_ratio: float | None = None
    penalty_weights: ByFeature | None = None
    folds: FoldsLike | None = None
    noise: float | None = None
    effort: int | None = None
    seed: int = 0
    residual_bound: float | None = None
    tolerance: float | None = None
    warm_start: bool | ArrayLike | None = None
    max_iterations: int | None = None
    standardize: bool = True
    family: str | None = None
    offset: str | ArrayLike | None = None
    groups: ByFeature | None = None
    fit_intercept: bool = True
    nonnegative: bool = False
    separation: int | None = None
    total: float | None = None
    joint: bool = False
    keep: Features | None = None
    ignore: Features | None = None
    frequency_weights: bool = False
    threads: int | None = None
    memory_budget: int | None = None
    time_limit: float | None = None
    progress: Watcher = None

    def fit(
        self: _Self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> _Self:
        """Choose the features and fit their coefficients. `y` may have a column for each target."""
        X = opened(X)
        problem = self._pose(X, y, sample_weight, offset)
        if self.baseline is None:
            self.__dict__.pop("baseline_", None)
            found = solve(problem)
        else:
            found = self._repair(X, problem)
        # Classes that can be separated get a note, but the predicted classes are in no doubt.
        warn_once(found, ConvergenceWarning, UserWarning if problem.classes else RecoveryWarning)
        self.support_ = np.unique(np.concatenate([each.support for each in found]))
        self.recovery_ = self._adopt(problem, found, [each.dense_coefficients() for each in found])
        return self

    def _first_coefficients(self, features: int, y: NDArray[Any]) -> Any:
        """`warm_start` as `lire.recover` takes it. True stands for the last fit, if it suits."""
        start = self.warm_start
        if not isinstance(start, bool | np.bool_):
            if start is None or hasattr(start, "iloc"):
                return getattr(start, "T", None)
            return numbers("warm_start", start).T
        last = getattr(self, "coef_", np.zeros(features))
        signals = len(self.classes_) if hasattr(self, "classes_") and len(last) > 1 else y[:1].size
        is_same = set(getattr(self, "classes_", ())) in (set(), set(y.flat))
        suits = is_same and last.shape in ((features,), (signals, features))
        return (last.T if suits else np.zeros(features)) if start else None

    def _repair(self, X: Any, problem: Problem) -> list[Recovery]:
        settings, targets = problem.settings, problem.signals
        if isinstance(X, Frame) and isinstance(problem.design, np.ndarray):
            X = X.like(problem.design, X.labels)  # A `ColumnTransformer` may pick by name.
        else:
            X = problem.design
        y = targets if problem.classes is None else problem.classes[0][targets]
        self.baseline_ = _baseline.fitted(self.baseline, X, y, settings["weights"])
        strengths = _baseline.strengths(self.baseline_, X)

        def repaired(strength: NDArray[Any], y: NDArray[Any]) -> list[Recovery]:
            keep, ignore = settings["keep"] or [], settings["ignore"] or []
            support = _baseline.start(strength, settings["sparsity"], keep, ignore, self.separation)
            if len(support) > len(y) and settings["sparsity"] is None:
                raise ValueError(
                    f"the baseline uses {len(support)} features, more than the {len(y)} samples: "
                    "give a sparsity"
                )
            options = {
                **problem.options,
                "method": "lire" if self.method == "auto" else self.method,
            }
            start = {**settings, "support": support}
            return solve(replace(problem, signals=y, settings=start, options=options))

        if targets.ndim == 1 or self.joint or len(strengths) != targets.shape[1]:
            return repaired(np.linalg.norm(strengths, axis=0), targets)
        return [repaired(row, y)[0] for row, y in zip(strengths, targets.T, strict=True)]

    def _means(self, X: Any, offset: Any) -> NDArray[Any]:
        return expected(self._family, self._linear(X, offset))

    def _linear(self, X: Any, offset: Any) -> NDArray[Any]:
        X, offset = self._rows_with_offset(X, offset)
        linear = np.asarray(X[:, self.support_] @ self.coef_.T[self.support_] + self.intercept_)
        return with_offset(linear, None, offset, self._has_offset)


@public
class LiRERegressor(MultiOutputMixin, Regressor, _Estimator):
    """Linear or Poisson regression on a few features.

    Parameters
    ----------
    sparsity : int, optional
        The most features to use. Without it, "auto" chooses.
    baseline : estimator, optional
        A copy is fitted first, and its support, cut to the `sparsity` strongest features, is
        repaired. `method` then names correctors, such as "lire+swap", and "auto" means "lire".
    family : {"gaussian", "poisson"}, optional
        Whether the target holds any numbers, as by default, or counts.
    offset : name or index, optional
        A column of `X` that is the offset, and no feature. It follows the rows through pipelines
        and cross-validation. Otherwise, give `fit` and `predict` an offset for each row.
    fit_intercept, standardize : bool
        Unlike in `lire.recover`, both are on by default, so the features' units do not matter.
    warm_start : bool or array, optional
        For "bp" and "lasso": True begins from the last fit, and an array is laid out as `coef_`.

    The other parameters are those of `lire.recover`.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_targets, n_features)
    intercept_ : float or array of shape (n_targets,)
    support_ : array
        The indices of the features that any target uses.
    recovery_ : Recovery, or a list with one for each target
    baseline_ : estimator
        The fitted baseline, if there is one.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = 2 * A[:, 7] + 0.3 * rng.standard_normal(60)
    >>> LiRERegressor().fit(A, y).support_.tolist()
    [7]
    """


@public
class LiREClassifier(Classifier, _Estimator):
    """Logistic regression on a few features, for two classes or more.

    It has the parameters of `LiRERegressor`. `family` is "binomial" for two classes and
    "multinomial" for more, whose classes share one support. A number of `folds` is stratified.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
    coef_ : array of shape (1, n_features) for "binomial", or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    support_ : array
    recovery_ : Recovery

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = np.where(3 * A[:, 7] + rng.standard_normal(60) > 0, "yes", "no")
    >>> LiREClassifier(1).fit(A, y).support_.tolist()
    [7]
    """

    def decision_function(self, X: Any, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The log-odds of the second of two classes, or else each class's linear predictor."""
        linear = self._linear(X, offset)
        if linear.shape[1] > 2:
            return linear
        return linear[:, 0] if linear.shape[1] == 1 else linear[:, 1] - linear[:, 0]


@public
class LiRESelector(SelectorMixin, _Estimator):
    """Keeps the features that `LiRERegressor` would use. It has the same parameters and results.

    With the `family` "binomial" or "multinomial", it keeps those of `LiREClassifier`.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = 2 * A[:, 7] + 0.3 * rng.standard_normal(60)
    >>> LiRESelector(2).fit_transform(A, y).shape
    (60, 2)
    """

    def transform(self, X: Any) -> Any:
        """The chosen columns of `X`."""
        matrix, frame = self._rows(X), opened(X)
        if isinstance(frame, Frame) and (self._ignored or frame.labels != self._labels):
            is_labelled = self._labels is not None and isinstance(matrix, np.ndarray)
            X = frame.like(matrix, self._labels or ()) if is_labelled else X
        return super().transform(X)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.support_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
