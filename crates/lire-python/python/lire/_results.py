"""What a method returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _plot
from ._answer import Answer, Columns, by_signal, describe_family
from ._prediction import Fitted, expected, product, with_offset
from ._stored import public


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recovery(Answer):
    """A support with its coefficients, in the caller's indices and units."""

    support: NDArray[np.intp]
    """The columns used, ascending and counted from 0."""
    coefficients: NDArray[Any]
    """One for each entry of `support`: a row of them for joint signals, or for "multinomial".

    For classes and counts they are on the scale of the log-odds, or of the mean's logarithm.
    """
    intercept: Any
    """The constant term, or 0 if none was fitted. For joint signals or classes, an array."""
    rss: float
    """The residual sum of squares, weighted if the rows are. For other families, the deviance."""
    status: str
    """Why the method stopped: "converged", "stalled", "iteration_limit" or "time_limit"."""
    exact: bool
    """Whether the fit is exact with rows to spare: strong evidence of the right support."""
    method: str
    """The method that was asked for."""
    iterations: int
    """The steps that the last method took, in its own unit."""
    n_features: int
    """The number of columns of the design."""
    family: str = "gaussian"
    classes: NDArray[Any] | None = None
    """The label of each class, sorted. "binomial" models the chance of the second."""
    deviance: float | None = None
    """For classes and counts: twice the log-likelihood by which a perfect fit is better."""
    null_deviance: float | None = None
    """The same with no features."""
    separable: bool | None = None
    """Whether the features separate the classes, so that the coefficients' size means nothing."""
    notes: tuple[str, ...] = ()
    """Sentences that were also given as a warning."""
    names: tuple[str, ...] | None = None
    """The names of the columns in `support`, if the design had names."""
    left: NDArray[np.intp] | None = None
    """The features that the last corrector removed, if one ran."""
    entered: NDArray[np.intp] | None = None
    """The features that the last corrector brought in."""
    passes: int | None = None
    """The passes that the last corrector made."""
    steps: tuple[dict[str, Any], ...] | None = None
    """Each exchange: its `pass`, who `left` and `entered`, the `list_size` and `residual_norm`."""
    padded: NDArray[np.intp] | None = None
    """The features that a corrector brought in by no exchange, as to fill a short start."""
    pruned: NDArray[np.intp] | None = None
    """The features that it removed by no exchange, as those that an exact fit does not need."""
    copies: dict[int, NDArray[np.intp]] | None = None
    """For each chosen column that has exact copies, those copies. None if none has any."""
    probabilities: NDArray[np.float64] | None = None
    """From "bayes", the chance that each column of the design is in use."""
    gap: float | None = None
    """How far from optimal the objective of "bp" or "lasso" can be."""
    lambda_: float | None = None
    """LASSO's penalty, as given or as cross-validation chose it."""
    cross_validation: dict[str, Any] | None = None
    """LASSO's `lambdas`, with their `mean_errors` and `fold_errors`: None where a path ended."""
    coefficient_path: dict[str, Any] | None = None
    """At each of its `lambdas`, the `coefficients` of the `features` that ever enter."""
    route: str | None = None
    """The chain of methods whose answer "auto" kept."""
    tried: tuple[str, ...] | None = None
    """The starts that "auto" ran, in order."""
    skipped: tuple[str, ...] | None = None
    """The starts that it passed over, each with the reason."""
    size_path: tuple[dict[str, Any], ...] | None = None
    """Each `size` that "auto" chose among: `rss`, `score`, `support`, and if `searched` in full."""
    _labels: tuple[Hashable, ...] | None = None
    _has_offset: bool = False
    _has_folds: bool = False

    def dense_coefficients(self) -> NDArray[Any]:
        """The coefficient of every column of the design, zero off the support."""
        shape = (self.n_features, *self.coefficients.shape[1:])
        dense = np.zeros(shape, self.coefficients.dtype)
        dense[self.support] = self.coefficients
        return dense

    def predict(self, A: Any, *, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The mean measurement for each row of `A`, which has the columns that were fitted.

        For "binomial" that is the chance of `classes[1]`, and for "multinomial" a row of chances.
        A frame's columns are matched by label, and it needs only those of the support. `offset` is
        needed if the fit had one.
        """
        fitted = Fitted(self.n_features, self._fitted_labels())
        linear = product(A, fitted, self.support, self.coefficients) + self.intercept
        return expected(self.family, with_offset(linear, A, offset, self._has_offset))

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the coefficients. It needs matplotlib, and returns `ax` or a new figure's axes."""
        if self.names is None:
            return _plot.stems(self.support, self.coefficients, self.n_features, self.classes, ax)
        return _plot.bars(self.names, self.coefficients, self.classes, ax)

    def plot_cross_validation(self, *, ax: Any = None) -> Any:
        """Draw the held-out error by penalty for "lasso", or by size for "auto" with `folds`."""
        return _plot.cross_validation(vars(self), ax)

    def plot_path(self, *, ax: Any = None) -> Any:
        """Draw each coefficient by penalty, for "lasso" with a cross-validated one."""
        return _plot.coefficient_path(vars(self), self._labels, ax)

    def _fitted_labels(self) -> Sequence[Hashable] | None:
        """Every column's label. The first release stored only the names of the support."""
        if self._labels is not None or self.names is None:
            return self._labels
        names = dict(zip(self.support.tolist(), self.names, strict=True))
        return [names.get(feature) for feature in range(self.n_features)]

    def _facts(self) -> dict[str, Any]:
        return {
            "method": f"{self.method}, by way of {self.route}" if self.route else self.method,
            "family": describe_family(self.family, self.classes),
            "features": f"{len(self.support)} of {self.n_features}",
            "status": f"{self.status}, exact" if self.exact else self.status,
            "lambda": self.lambda_,
            "rss": self.rss if self.deviance is None else None,
            "deviance": self.deviance,
            "null deviance": self.null_deviance,
            "intercept": self.intercept if np.any(self.intercept) else None,
        }

    def _table(self) -> Columns:
        table: Columns = {"feature": self.support}
        if (labels := self._fitted_labels()) is not None:
            table["name"] = [labels[feature] for feature in self.support]
        table.update(by_signal("coefficient", self.coefficients, self.classes))
        if self.probabilities is not None:
            table["probability"] = self.probabilities[self.support]
        return table

    def __repr__(self) -> str:
        arrays: dict[str, Any] = {"support": self.support}
        if self.names is not None:
            arrays["names"] = np.array(self.names, dtype=str)
        arrays["coefficients"] = self.coefficients
        if np.any(self.intercept):
            arrays["intercept"] = np.asarray(self.intercept)
        fields = [f"{name}={_short(array)}" for name, array in arrays.items()]
        fields += [f"rss={self.rss:.6g}", f"status={self.status!r}", f"exact={self.exact}"]
        return f"Recovery({', '.join(fields)}, method={self.method!r})"


def _short(array: NDArray[Any]) -> str:
    def show(value: Any) -> str:
        return f"{value:.6g}"

    text = np.array2string(
        array,
        separator=", ",
        threshold=12,
        edgeitems=4,
        formatter={"float_kind": show, "complex_kind": show, "int_kind": str},
    )
    return " ".join(text.split())


def to_sparse(recoveries: Sequence[Recovery]) -> Any:
    """Many signals' coefficients as a SciPy `csc_array`: a row per feature, a column per signal.

    Examples
    --------
    >>> from lire import recover_each
    >>> to_sparse(recover_each([[1, 0], [0, 1]], [[0, 5], [3, 0]], 1)).toarray().round(9).tolist()
    [[0.0, 5.0], [3.0, 0.0]]
    """
    from scipy.sparse import csc_array

    if not recoveries or any(found.coefficients.ndim != 1 for found in recoveries):
        raise ValueError("to_sparse takes one or more recoveries, each of a single signal")
    widths = sorted({found.n_features for found in recoveries})
    if len(widths) > 1:
        raise ValueError(f"the recoveries come from designs of different widths: {widths}")
    values = np.concatenate([found.coefficients for found in recoveries])
    rows = np.concatenate([found.support for found in recoveries])
    starts = np.cumsum([0, *(found.support.size for found in recoveries)])
    return csc_array((values, rows, starts), shape=(widths[0], len(recoveries)))
