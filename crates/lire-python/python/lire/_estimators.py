"""The scikit-learn estimators."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arguments, _baseline
from ._arguments import Features
from ._arrays import numbers
from ._engine import solve
from ._infer import posteriors
from ._progress import Watcher
from ._results import Recovery, warn_once
from ._stored import Stored, public

_Self = TypeVar("_Self", bound="_Estimator")
_Bayes = TypeVar("_Bayes", bound="BayesRegressor")

_ACCEPTED: dict[str, Any] = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32]}


class _Linear(Stored, BaseEstimator):
    def _problem(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Any, NDArray[Any], dict[str, Any], list[str] | None]:
        """The checked design and targets, the engine's settings, and the features' names."""
        X, y = validate_data(self, X, y, y_numeric=True, multi_output=True, **_ACCEPTED)
        targets = numbers("y", y)
        names = list(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None
        given = self.get_params(deep=False)
        given["intercept"] = given.pop("fit_intercept")
        if sample_weight is not None:
            weights = numbers("sample_weight", sample_weight)
            given["weights"] = np.full(len(targets), weights) if weights.ndim == 0 else weights
        return X, targets, given, names

    def __sklearn_is_fitted__(self) -> bool:
        # Otherwise scikit-learn would take the parameter `lambda_` for a fitted attribute.
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags


# Defaults live on the class, so an estimator pickled before a parameter existed has it too.
@dataclass(eq=False, repr=False)
class _Estimator(_Linear):
    sparsity: int | None = None
    _: KW_ONLY
    method: str = "auto"
    baseline: Any = None
    passes: int | None = None
    list_size: int | None = None
    max_swaps: int | None = None
    lambda_: float | None = None
    folds: int | None = None
    noise: float | None = None
    effort: int | None = None
    seed: int = 0
    residual_bound: float | None = None
    tolerance: float | None = None
    warm_start: bool | ArrayLike | None = None
    max_iterations: int | None = None
    standardize: bool = True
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

    def fit(self: _Self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _Self:
        """Choose the features and fit their coefficients. `y` may have a column for each target."""
        X, targets, given, names = self._problem(X, y, sample_weight)
        del given["baseline"]
        given["warm_start"] = self._first_coefficients(X.shape[1], targets[0].size)
        if self.baseline is None:
            self.__dict__.pop("baseline_", None)
            found = solve(X, targets, given, names)
        else:
            found = self._repair(X, targets, given, names)
        warn_once(found, ConvergenceWarning)
        self._adopt(found, targets.ndim)
        return self

    def _first_coefficients(self, features: int, targets: int) -> NDArray[Any] | None:
        """`warm_start` as `lire.recover` takes it. True stands for the last fit, if it suits."""
        start = self.warm_start
        if not isinstance(start, bool | np.bool_):
            return None if start is None else numbers("warm_start", start).T
        last = getattr(self, "coef_", np.zeros(features))
        suits = last.shape in ((features,), (targets, features))
        return (last.T if suits else np.zeros(features)) if start else None

    def _repair(
        self, X: Any, targets: NDArray[Any], given: dict[str, Any], names: list[str] | None
    ) -> list[Recovery]:
        settings = _arguments.settings(given, X.shape[1], names)
        self.baseline_ = _baseline.fitted(self.baseline, X, targets, given.get("weights"))
        strengths = _baseline.strengths(self.baseline_, X)

        def repaired(strength: NDArray[Any], y: NDArray[Any]) -> list[Recovery]:
            keep, ignore = settings["keep"] or [], settings["ignore"] or []
            support = _baseline.start(strength, settings["sparsity"], keep, ignore, self.separation)
            if len(support) > len(y) and settings["sparsity"] is None:
                raise ValueError(
                    f"the baseline uses {len(support)} features, more than the {len(y)} samples: "
                    "give a sparsity"
                )
            method = "lire" if self.method == "auto" else self.method
            return solve(X, y, {**given, "method": method, "support": support}, names)

        if targets.ndim == 1 or self.joint or len(strengths) != targets.shape[1]:
            return repaired(np.linalg.norm(strengths, axis=0), targets)
        return [repaired(row, y)[0] for row, y in zip(strengths, targets.T, strict=True)]

    def _adopt(self, found: list[Recovery], target_dimensions: int) -> None:
        self.support_ = np.unique(np.concatenate([each.support for each in found]))
        if target_dimensions == 1 or self.joint:
            self.recovery_: Any = found[0]
            self.coef_ = found[0].dense_coefficients().T
            self.intercept_ = found[0].intercept
        else:
            self.recovery_ = found
            self.coef_ = np.stack([each.dense_coefficients() for each in found])
            self.intercept_ = np.array([each.intercept for each in found])


@public
class LiRERegressor(MultiOutputMixin, RegressorMixin, _Estimator):
    """Linear regression on a few features.

    Parameters
    ----------
    sparsity : int, optional
        The most features to use. Without it, "auto" chooses.
    baseline : estimator, optional
        A copy is fitted first, and its support, cut to the `sparsity` strongest features, is
        repaired. `method` then names correctors, such as "lire+swap", and "auto" means "lire".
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
    """

    def predict(self, X: Any) -> NDArray[Any]:
        """The fitted model's values on the rows of `X`."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_ACCEPTED)
        return np.asarray(X[:, self.support_] @ self.coef_.T[self.support_] + self.intercept_)


@public
class LiRESelector(SelectorMixin, _Estimator):
    """Keeps the features that `LiRERegressor` would use. It has the same parameters and results."""

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.support_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


@public
@dataclass(eq=False, repr=False, kw_only=True)
class BayesRegressor(MultiOutputMixin, RegressorMixin, _Linear):
    """Linear regression by the posterior mean of `lire.infer`.

    It has no parameter to tune. With an intercept and no shape, the prior is a spike and a slab,
    and the features' units do not matter.

    Parameters
    ----------
    fit_intercept : bool
        Unlike `intercept` in `lire.infer`, it is on by default.

    The other parameters are those of `lire.infer`.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_targets, n_features)
        The posterior mean, which is not sparse.
    intercept_ : float or array of shape (n_targets,)
    probabilities_ : array of shape (n_features,) or (n_targets, n_features)
        The chance that each feature is in use. Joint targets share one row.
    posterior_ : Posterior, or a list with one for each target
    """

    shape: int | tuple[int, ...] | None = None
    engine: str | None = None
    effort: int | None = None
    noise: float | None = None
    seed: int = 0
    sparsity: int | None = None
    fit_intercept: bool = True
    joint: bool = False
    keep: Features | None = None
    ignore: Features | None = None
    frequency_weights: bool = False
    threads: int | None = None
    memory_budget: int | None = None
    time_limit: float | None = None
    progress: Watcher = None

    def fit(self: _Bayes, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _Bayes:
        """Sample the posterior. `y` may have a column for each target."""
        X, targets, given, names = self._problem(X, y, sample_weight)
        found = posteriors(X, targets, given, names, ConvergenceWarning)
        if targets.ndim == 1 or self.joint:
            self.posterior_: Any = found[0]
            self.coef_, self.intercept_ = found[0].mean.T, found[0].intercept
            self.probabilities_ = found[0].probabilities
        else:
            self.posterior_ = found
            self.coef_ = np.stack([each.mean for each in found])
            self.intercept_ = np.array([each.intercept for each in found])
            self.probabilities_ = np.stack([each.probabilities for each in found])
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """The posterior mean of the targets on the rows of `X`."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_ACCEPTED)
        return np.asarray(X @ self.coef_.T + self.intercept_)
