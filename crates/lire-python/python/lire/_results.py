"""What a method returns, and the warnings that go with it."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._stored import Stored, public

_UNFINISHED = {
    "iteration_limit": "did not converge within its limit of iterations",
    "time_limit": "was stopped by the time limit",
}
_NOTES_SHOWN = 5


@public
class RecoveryWarning(UserWarning):
    """Something about an answer that a person should see."""


@public
class ConvergenceWarning(RecoveryWarning):
    """A method ran out of iterations or time, and returned its best answer so far."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recovery(Stored):
    """A support with its coefficients, in the caller's indices and units."""

    support: NDArray[np.intp]
    """The columns used, ascending and counted from 0."""
    coefficients: NDArray[Any]
    """One for each entry of `support`. For joint signals, a row with a value for each signal."""
    intercept: Any
    """The constant term, or 0 if none was fitted. For joint signals, an array."""
    rss: float
    """The residual sum of squares, weighted if the rows are."""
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
    route: str | None = None
    """The chain of methods whose answer "auto" kept."""
    tried: tuple[str, ...] | None = None
    """The starts that "auto" ran, in order."""
    skipped: tuple[str, ...] | None = None
    """The starts that it passed over, each with the reason."""
    size_path: tuple[dict[str, Any], ...] | None = None
    """Each `size` that "auto" chose among: `rss`, `score`, `support`, and if `searched` in full."""

    def dense_coefficients(self) -> NDArray[Any]:
        """The coefficient of every column of the design, zero off the support."""
        shape = (self.n_features, *self.coefficients.shape[1:])
        dense = np.zeros(shape, self.coefficients.dtype)
        dense[self.support] = self.coefficients
        return dense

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
    """Many signals' coefficients as a SciPy `csc_array`: a row per feature, a column per signal."""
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


class _Outcome(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def warn_once(
    recoveries: Sequence[_Outcome],
    unfinished_category: type[Warning] = ConvergenceWarning,
    stacklevel: int = 3,
) -> None:
    """Give at most one warning for a call, however many signals it solved."""
    counts = Counter(found.status for found in recoveries)
    notes = list(dict.fromkeys(note for found in recoveries for note in found.notes))
    method = recoveries[0].method if recoveries else ""
    warn_of(method, counts, notes, unfinished_category, stacklevel + 1)


def warn_of(
    method: str,
    counts: Mapping[str, int],
    notes: Sequence[str],
    unfinished_category: type[Warning],
    stacklevel: int,
) -> None:
    """The same from the number of signals with each status, and their distinct notes."""
    sentences, total = [], sum(counts.values())
    for status, phrase in _UNFINISHED.items():
        if count := counts.get(status):
            share = f" on {count} of {total} signals" if total > 1 else ""
            sentences.append(f"{method} {phrase}{share}")
    category = unfinished_category if sentences else RecoveryWarning
    sentences += notes[:_NOTES_SHOWN]
    if len(notes) > _NOTES_SHOWN:
        sentences.append(f"see `notes` for {len(notes) - _NOTES_SHOWN} more")
    if sentences:
        warnings.warn("; ".join(sentences), category, stacklevel=stacklevel)
