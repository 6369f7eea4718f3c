"""What makes an estimator a regressor or a classifier. Its `_means` gives the mean targets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin

from ._labels import Labels
from ._measurements import CLASS_FAMILIES
from ._sklearn import Linear, class_labels


class Regressor(RegressorMixin, Linear):
    def predict(self, X: Any, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The mean target for each row of `X`."""
        return np.asarray(self._means(X, offset))

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, R²."""
        Labels().check_rows({"the design": X, "the measurements": y, "the weights": sample_weight})
        return float(super().score(X, y, sample_weight))

    def _targets(self, y: Any, family: str | None) -> tuple[NDArray[Any], str | None]:
        if family in CLASS_FAMILIES:
            raise ValueError(f"{family} is for classes: use LiREClassifier or BayesClassifier")
        return super()._targets(y, family)


class Classifier(ClassifierMixin, Linear):
    def predict_proba(self, X: Any, offset: ArrayLike | None = None) -> NDArray[np.float64]:
        """The chance of each of `classes_`, for each row of `X`."""
        chances = self._means(X, offset)
        if self._family == "multinomial":
            return np.asarray(chances)
        return np.column_stack([1 - chances, chances])

    def predict_log_proba(self, X: Any, offset: ArrayLike | None = None) -> NDArray[np.float64]:
        """The logarithm of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X, offset))

    def predict(self, X: Any, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The likeliest class for each row of `X`."""
        likeliest = self.predict_proba(X, offset).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of rows whose class is predicted."""
        Labels().check_rows({"the design": X, "the measurements": y, "the weights": sample_weight})
        return float(super().score(X, y, sample_weight))

    def _targets(self, y: Any, family: str | None) -> tuple[NDArray[Any], str | None]:
        if family not in (None, *CLASS_FAMILIES):
            raise ValueError(f'family must be "binomial" or "multinomial", not {family!r}')
        labels = class_labels(y)
        return labels, family or CLASS_FAMILIES[len(set(labels.tolist())) > 2]
