"""What the estimators share: scikit-learn's checks of their inputs, beside our own."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from . import _arguments, _features
from ._arrays import NotFiniteError, compressed, is_sparse, require_finite
from ._design import readable
from ._frames import Frame, categories, cells, is_missing, numbers, opened
from ._labels import Labels
from ._measurements import CLASS_FAMILIES, require_finite_signals, signals_of
from ._problem import Problem, pose
from ._stored import Stored

_ACCEPTED: dict[str, Any] = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32]}


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begins the refusal of a missing value with the words that scikit-learn's users know."""
    try:
        yield
    except NotFiniteError as error:
        what = "NaN" if " NaN at " in str(error) else "infinity"
        raise ValueError(f"Input {name} contains {what}: {error}") from None


def checked_array(X: Any, **accepted: Any) -> Any:
    """scikit-learn's check of what is no frame. Alone, it would read dates and masked values."""
    if is_sparse(X):
        X = compressed(X) if X.ndim == 2 else X
    elif (X := cells(X)).dtype.kind in "mM":
        X = numbers("X", X)
    return check_array(X, input_name="X", ensure_all_finite=False, **{**_ACCEPTED, **accepted})


def require_real(*arrays: Any) -> None:
    if any(array.dtype.kind == "c" for array in arrays):
        raise ValueError("Complex data not supported: use lire.recover or lire.infer")


class Linear(Stored, BaseEstimator):
    """A model with a coefficient for each feature."""

    # What an estimator that was pickled by an earlier release lacks.
    _labels: tuple[Any, ...] | None = None
    _ignored: tuple[int, ...] = ()
    _offset_column: int | None = None
    _has_offset = False
    _family = "gaussian"

    def _targets(self, y: Any, family: str | None) -> tuple[NDArray[Any], str | None]:
        """The targets as an array, and their family. Only a family of classes takes text."""
        if family in CLASS_FAMILIES:
            return class_labels(y), family
        with naming("y"):
            require_finite_signals(targets := signals_of(y))
        require_real(targets)
        return targets, family

    def _pose(self, X: Any, y: Any, weights: Any, offset: Any, *, infers: bool = False) -> Problem:
        """The problem that `fit` is to solve. It records what later calls need to read their X."""
        X = self._validated(X, y, reset=True)
        given = self.get_params(deep=False)
        given.pop("baseline", None)
        given.update(intercept=given.pop("fit_intercept"), weights=weights)
        given["offset"] = self.offset if offset is None else offset
        labels, y = Labels.of(X), opened(y)
        labels.check_rows({"the measurements": y, **_arguments.by_row(given)})
        y, given["family"] = self._targets(y, _arguments.family_of(self.family))
        check_consistent_length(np.empty((X.shape[0], 0)), y)
        if weights is not None and (weight := numbers("sample_weight", weights)).ndim == 0:
            given["weights"] = np.full(len(y), weight)
        if "warm_start" in given:
            given["warm_start"] = self._first_coefficients(X.shape[1], y)
        self._offset_column = self._take_offset_column(X, given, labels)
        with naming("X"):
            problem = pose(X, y, given, infers=infers)
        require_real(problem.design)
        self._labels, self._has_offset = labels.columns, given["offset"] is not None
        self._ignored = tuple(set(problem.settings["ignore"] or ()) - {self._offset_column})
        return problem

    @staticmethod
    def _take_offset_column(X: Any, given: dict[str, Any], labels: Labels) -> int | None:
        """If the offset names a column of `X`, give its values instead, and ignore the column."""
        offset, ignore, cols = given["offset"], given["ignore"], X.shape[1]
        if not isinstance(offset, str | int | np.integer):
            return None
        [at] = _features.indices("offset", [offset], cols, labels)
        ignored = [
            at,
            *([] if ignore is None else _features.indices("ignore", ignore, cols, labels)),
        ]
        if max(ignored) >= cols:
            raise ValueError(f"column {max(ignored)} is out of range: there are {cols}")
        column = X.take("the design", [at]) if isinstance(X, Frame) else X[:, [at]]
        given["offset"] = numbers("the offset", column)[:, 0]
        given["ignore"] = np.isin(np.arange(cols), ignored)
        return at

    def _validated(self, X: Any, y: Any = "no_validation", *, reset: bool) -> Any:
        """A `Frame`, or a checked array, with its names and its width recorded or compared."""
        if isinstance(X := opened(X), Frame):
            shown = X.native if hasattr(X.native, "columns") else np.broadcast_to(0, X.shape)
        else:
            shown = X = checked_array(X, estimator=self)
            with naming("X"):
                require_finite(X)
        validate_data(self, shown, y, reset=reset, skip_check_array=True)
        return X

    def _rows(self, X: Any) -> Any:
        """New rows as a matrix whose columns are those that were fitted, in their order."""
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        if not isinstance(X, Frame):
            return X
        order = Labels.of(X).locate(self._labels, list(range(X.shape[1])))
        with naming("X"):
            if order is None:
                matrix = readable(X, self._ignored)
            else:
                matrix = readable(X, [order[at] for at in self._ignored])[:, order]
        require_real(matrix)
        return matrix

    def _rows_with_offset(self, X: Any, offset: Any) -> tuple[Any, Any]:
        matrix = self._rows(X)
        Labels().check_rows({"the design": X, "the offset": offset})
        if offset is None and self._offset_column is not None:
            offset = numbers("the offset", matrix[:, [self._offset_column]])[:, 0]
        return matrix, offset

    def _adopt(self, problem: Problem, found: list[Any], coefficients: list[NDArray[Any]]) -> Any:
        """Lay the answers out as scikit-learn does, and return the one, or the list."""
        self._family = found[0].family
        if problem.classes is not None:
            self.classes_ = problem.classes[0]
            self.coef_ = np.atleast_2d(coefficients[0].T)
            self.intercept_ = np.atleast_1d(found[0].intercept)
        elif problem.signals.ndim == 1 or self.joint:
            self.coef_, self.intercept_ = coefficients[0].T, found[0].intercept
        else:
            self.coef_ = np.stack(coefficients)
            self.intercept_ = np.array([each.intercept for each in found])
            return found
        return found[0]

    def __sklearn_is_fitted__(self) -> bool:
        # Otherwise scikit-learn would take the parameter `lambda_` for a fitted attribute.
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        tags.target_tags.positive_only = self.family == "poisson"
        return tags


def class_labels(y: Any) -> NDArray[Any]:
    """One label for each row, as an array that scikit-learn would take for classes."""
    if isinstance(y, Frame) and y.shape[1] == 1:
        y = cells(y.column(0))[:, None]
    labels = column_or_1d(y.native if isinstance(y, Frame) else cells(y), warn=True)
    if labels.dtype.kind == "O" and not any(map(is_missing, labels)):
        # As from a categorical column, or a list, where they are all of one plain type.
        labels = np.array(labels.tolist()) if len(set(map(type, labels))) == 1 else labels
    if labels.dtype.kind != "O":
        with naming("y"):
            require_finite_signals(labels)
        check_classification_targets(labels)
    categories("y", labels)
    return np.asarray(labels)
