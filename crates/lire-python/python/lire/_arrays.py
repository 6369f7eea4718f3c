"""NumPy's arrays and SciPy's matrices, and the type to compute in."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Measurements that single precision would move by more than this share stay in double.
_ROUNDING_ALLOWED = 1e-5
SINGLE = "efF"
"""The characters of the types that are computed in single precision."""


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` for an optional library, which nobody can be using if it is not imported."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def is_sparse(value: object) -> bool:
    return any(is_instance(value, "scipy.sparse", name) for name in ("spmatrix", "sparray"))


def compressed(matrix: Any) -> Any:
    """A sparse matrix as CSC or CSR. Repeated entries add up, but booleans stay 0 or 1."""
    if matrix.dtype.kind == "b" and not getattr(matrix, "has_canonical_format", False):
        matrix = matrix.tocsc(copy=True)
        matrix.sum_duplicates()
    if matrix.format in ("csc", "csr"):
        return matrix
    # Converted first, since small integers would wrap.
    entries = matrix.tocoo()
    values = entries.data.astype(scalar_for(entries.dtype, entries.dtype.char in SINGLE))
    return type(entries)((values, (entries.row, entries.col)), shape=matrix.shape).tocsc()


class NotFiniteError(ValueError):
    """An input holds NaN or infinity."""


def not_finite(subject: str, value: Any, place: str, label: Any = None) -> NotFiniteError:
    """The engine's own message, with the column's label if it has one."""
    shown = str(value).replace("nan", "NaN")
    named = "" if label is None else f", in the column {label!r}"
    return NotFiniteError(f"{subject} {shown} at {place} (counted from 0){named}")


def first_not_finite(matrix: Any) -> tuple[int, int, Any] | None:
    """The row, the column and the value of NaN or infinity in an array or a sparse matrix."""
    if matrix.dtype.kind not in "fc":
        return None
    with np.errstate(all="ignore"):
        sums = np.asarray(matrix.sum(axis=0)).ravel()
    for col in np.flatnonzero(~np.isfinite(sums)).tolist():
        column = matrix[:, [col]].toarray()[:, 0] if is_sparse(matrix) else matrix[:, col]
        for row in np.flatnonzero(~np.isfinite(column))[:1].tolist():
            return row, col, column[row]
    return None


def require_finite(
    design: Any, labels: Sequence[Any] | None = None, positions: Sequence[int] | None = None
) -> None:
    """`positions` tells where its columns lie in the caller's design, which has the `labels`."""
    if found := first_not_finite(design):
        row, col, value = found
        col = col if positions is None else positions[col]
        label = None if labels is None else labels[col]
        raise not_finite("the design has", value, f"row {row}, column {col}", label)


def scalar_for(kind: np.dtype[Any], single: bool) -> np.dtype[Any]:
    """The type to compute in, which is complex if `kind` is."""
    scalars = (np.complex128, np.complex64) if kind.kind == "c" else (np.float64, np.float32)
    return np.dtype(scalars[single])


def precision(dtype: np.dtype[Any]) -> float:
    """The relative rounding of numbers of this type. Integers have none."""
    return float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0


def fit_single(signals: NDArray[Any], centred: bool) -> NDArray[np.bool_]:
    """For each column, whether single precision keeps it, or what is left of it once `centred`."""
    single = scalar_for(signals.dtype, single=True)
    if np.can_cast(signals.dtype, single) or signals.size == 0:
        return np.ones(signals.shape[1], bool)
    exact = signals.astype(np.result_type(signals.dtype, np.float64), copy=False)
    with np.errstate(all="ignore"):
        moved = np.abs(exact.astype(single) - exact).max(axis=0)
        size = np.abs(exact - exact.mean(axis=0) if centred else exact).max(axis=0)
    return np.asarray(moved <= _ROUNDING_ALLOWED * size)


def flat(array: NDArray[Any], dtype: Any, order: Any = "F") -> NDArray[Any]:
    """The values in one aligned run, which is a view if they already lie so."""
    return np.require(array, dtype, [order, "ALIGNED", "ENSUREARRAY"]).ravel(order)
