"""Every kind of design, in the one form that the engine borrows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import flat, is_instance, is_sparse, numbers, scalar_for
from ._operator import Callbacks
from ._transforms import SubsampledFft, Transform


def _no_indices() -> NDArray[np.uintp]:
    return np.empty(0, np.uintp)


@dataclass(frozen=True)
class Matrix:
    """What `src/design.rs` reads. The arrays that a kind lacks are empty."""

    kind: str
    shape: tuple[int, int]
    values: NDArray[Any]
    starts: NDArray[np.uintp] = field(default_factory=_no_indices)
    indices: NDArray[np.uintp] = field(default_factory=_no_indices)
    operator: Callbacks | None = None

    @property
    def scalar(self) -> str:
        return self.values.dtype.name


def column_names(design: Any) -> list[str] | None:
    """The names of a table's columns, if all are text."""
    labels = getattr(design, "columns", None)
    if labels is None or callable(labels) or not all(isinstance(label, str) for label in labels):
        return None
    return [str(label) for label in labels]


def matrix_of(design: Any, signals: NDArray[Any] | None = None, centred: bool = False) -> Matrix:
    """The design, in the scalar that suits it and the signals."""
    if isinstance(design, Transform):
        return _transform(design, signals)
    if is_instance(design, "dask.array", "Array"):
        from .dask import _ColumnBlocks

        design = _ColumnBlocks(design)
    is_operator = hasattr(design, "matvec") and not is_instance(design, "pandas", "DataFrame")
    if not is_operator and not is_sparse(design):
        design = numbers("the design", design)
    if len(design.shape) != 2:
        raise ValueError(f"the design must have rows and columns, but has shape {design.shape}")
    shape = (int(design.shape[0]), int(design.shape[1]))
    if 0 in shape:
        raise ValueError(f"the design is empty: it has {shape[0]} rows and {shape[1]} columns")
    scalar = scalar_for(np.dtype(design.dtype), signals, centred)
    if is_operator:
        return Matrix("operator", shape, np.empty(0, scalar), operator=Callbacks(design, scalar))
    if is_sparse(design):
        return _sparse(design, shape, scalar)
    if design.flags.c_contiguous and not design.flags.f_contiguous:
        return Matrix("row_major", shape, flat(design, scalar, "C"))
    return Matrix("col_major", shape, flat(design, scalar))


def _sparse(design: Any, shape: tuple[int, int], scalar: np.dtype[Any]) -> Matrix:
    if design.format not in ("csc", "csr"):
        # Converted first, since repeated entries add up and small integers would wrap.
        entries = design.tocoo()
        places = (entries.row, entries.col)
        design = type(entries)((entries.data.astype(scalar), places), shape=shape).tocsc()
    used = design.indptr[-1]
    starts, indices = (
        flat(array, np.intp).view(np.uintp) for array in (design.indptr, design.indices[:used])
    )
    return Matrix(design.format, shape, flat(design.data[:used], scalar), starts, indices)


def _transform(design: Transform, signals: NDArray[Any] | None) -> Matrix:
    """A transform has no precision of its own, so it takes that of the signals."""
    scalar = scalar_for(np.dtype(float) if signals is None else signals.dtype, signals, False)
    if isinstance(design, SubsampledFft):
        scalar = np.result_type(scalar, np.complex64)
    kind = f"{design._family}_{design._direction}"
    return Matrix(kind, design.shape, np.empty(0, scalar), indices=flat(design.rows, np.uintp))
