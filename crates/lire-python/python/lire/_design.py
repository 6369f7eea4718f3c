"""From every kind of design to the form that the engine borrows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import SINGLE, flat, is_instance, is_sparse, numbers, scalar_for
from ._matrix import Matrix, Native
from ._operator import Callbacks


def column_names(design: Any) -> list[str] | None:
    """The names of a table's columns, if all are text."""
    labels = getattr(design, "columns", None)
    if labels is None or callable(labels) or not all(isinstance(label, str) for label in labels):
        return None
    return [str(label) for label in labels]


def readable(design: Any) -> Any:
    """The design as a transform, an operator, a sparse matrix or an array, with a checked shape."""
    if isinstance(design, Native):
        return design
    if is_instance(design, "dask.array", "Array"):
        from ._dask_design import ColumnBlocks

        design = ColumnBlocks(design)
    is_operator = hasattr(design, "matvec") and not is_instance(design, "pandas", "DataFrame")
    if not is_operator and not is_sparse(design):
        design = numbers("the design", design)
    if len(design.shape) != 2:
        raise ValueError(f"the design must have rows and columns, but has shape {design.shape}")
    if 0 in design.shape:
        rows, cols = design.shape
        raise ValueError(f"the design is empty: it has {rows} rows and {cols} columns")
    return design


def matrix_of(design: Any, scalar: np.dtype[Any] | None = None) -> Matrix:
    """The design in the given scalar: by default double, for bounds on the design alone."""
    design = readable(design)
    scalar = scalar_for(design_dtype(design), single=False) if scalar is None else scalar
    shape = (int(design.shape[0]), int(design.shape[1]))
    if isinstance(design, Native):
        return design._matrix(scalar)
    if hasattr(design, "matvec"):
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


def design_dtype(design: Any, signals: NDArray[Any] | None = None) -> np.dtype[Any]:
    """The type of a readable design. A transform takes the precision of the signals."""
    single = signals is not None and signals.dtype.char in SINGLE
    return design._dtype(single) if isinstance(design, Native) else np.dtype(design.dtype)
