"""The scikit-learn estimators that predict by the posterior."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import MultiOutputMixin
from sklearn.exceptions import ConvergenceWarning

from ._engine import posteriors
from ._features import ByFeature, Features
from ._prediction import with_offset
from ._predictors import Classifier, Regressor
from ._progress import Watcher
from ._sklearn import Linear
from ._stored import public

_Self = TypeVar("_Self", bound="_Bayes")


# Defaults live on the class, so an estimator pickled before a parameter existed has it too.
@dataclass(eq=False, repr=False, kw_only=True)
class _Bayes(Linear):
    shape: int | tuple[int, ...] | None = None
    engine: str | None = None
    effort: int | None = None
    noise: float | None = None
    seed: int = 0
    sparsity: int | None = None
    family: str | None = None
    offset: str | ArrayLike | None = None
    groups: ByFeature | None = None
    fit_intercept: bool = True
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
        """Sample the posterior. For a regressor, `y` may have a column for each target."""
        problem = self._pose(X, y, sample_weight, offset, infers=True)
        found = posteriors(problem, ConvergenceWarning)
        self.posterior_ = self._adopt(problem, found, [each.mean for each in found])
        chances = np.stack([each.probabilities for each in found])
        self.probabilities_ = chances if isinstance(self.posterior_, list) else chances[0]
        return self

    def _means(self, X: Any, offset: Any) -> NDArray[Any]:
        X, offset = self._rows_with_offset(X, offset)
        if self._family == "gaussian":
            linear = np.asarray(X @ self.coef_.T + self.intercept_)
            return with_offset(linear, None, offset, self._has_offset)
        if isinstance(self.posterior_, list):
            return np.column_stack([each.predict(X, offset=offset) for each in self.posterior_])
        return np.asarray(self.posterior_.predict(X, offset=offset))


@public
class BayesRegressor(MultiOutputMixin, Regressor, _Bayes):
    """Linear or Poisson regression by the posterior of `lire.infer`.

    It has no parameter to tune. With an intercept and no shape, the prior is a spike and a slab,
    and the features' units do not matter.

    Parameters
    ----------
    family, offset
        As in `LiRERegressor`.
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

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = 2 * A[:, 7] + 0.3 * rng.standard_normal(60)
    >>> round(BayesRegressor().fit(A, y).coef_[7])
    2
    """


@public
class BayesClassifier(Classifier, _Bayes):
    """Classification by the posterior of `lire.infer`, for two classes or more.

    It has the parameters of `BayesRegressor`, and none to tune. Its probabilities are averaged
    over the posterior, so they allow for doubt about which features matter.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
    coef_ : array of shape (1, n_features) for two classes, or (n_classes, n_features)
        The posterior mean, on the scale of `posterior_.link`.
    intercept_ : array of shape (1,) or (n_classes,)
    probabilities_ : array of shape (n_features,)
        The chance that each feature is in use.
    posterior_ : Posterior

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = np.where(3 * A[:, 7] + rng.standard_normal(60) > 0, "yes", "no")
    >>> BayesClassifier().fit(A, y).predict(2 * np.eye(20)[[7]]).tolist()
    ['yes']
    """
