"""What a `Coder` returns in full."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _plot
from ._answer import Answer, Columns
from ._prediction import Fitted, product
from ._stored import public


@public
@dataclass(frozen=True, eq=False)
class Codes(Answer):
    """The answers to k signals."""

    coefficients: Any
    """A SciPy `csc_array` of d × k."""
    intercepts: NDArray[Any]
    """Zeros, unless the coder fits an intercept."""
    residual_norms: NDArray[np.float64]
    """The length of each residual, weighted if the rows are."""
    statuses: NDArray[np.object_]
    """Why the method stopped, as in `Recovery.status`."""
    by_kernel: int
    """How many signals a kernel answered. The others took the method's general path."""
    by_gpu: int = 0
    """How many signals a GPU decided. On one, the others went back to the CPU."""
    _labels: tuple[Hashable, ...] | None = None

    def predict(self, A: Any) -> NDArray[Any]:
        """The signals that the codes stand for, a column each, on the rows of `A`."""
        used = np.unique(self.coefficients.indices).astype(np.intp)
        fitted = Fitted(self.coefficients.shape[0], self._labels)
        return np.asarray(product(A, fitted, used, self.coefficients[used]) + self.intercepts)

    def plot(self, *, ax: Any = None) -> Any:
        """Draw how many signals use each feature. Returns `ax`, or a new figure's axes."""
        cols = self.coefficients.shape[0]
        return _plot.usage(np.bincount(self.coefficients.indices, minlength=cols), ax)

    def _facts(self) -> dict[str, Any]:
        (cols, count), statuses = self.coefficients.shape, Counter(self.statuses).items()
        return {
            "signals": count,
            "features": f"{self.coefficients.nnz / max(count, 1):.1f} of {cols}, on average",
            "status": [f"{number} {status}" for status, number in statuses],
            "mean residual": self.residual_norms.mean() if count else None,
        }

    def _table(self) -> Columns:
        entries = self.coefficients.tocoo()
        table = {"signal": entries.col, "feature": entries.row}
        if self._labels is not None:
            table["name"] = np.fromiter(self._labels, object)[entries.row]
        return {**table, "coefficient": entries.data}
