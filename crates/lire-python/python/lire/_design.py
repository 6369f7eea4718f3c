"""From every kind of design to the form that the engine borrows."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import SINGLE, compressed, flat, is_instance, is_sparse, require_finite, scalar_for
from ._blockwise import BLOCK_BYTES, Blockwise
from ._frames import Frame, numbers, opened
from ._matrix import Matrix, Native
from ._operator import Callbacks, dtype_of


def readable(design: Any, ignored: Collection[int] = ()) -> Any:
    """The design as a transform, an operator, a sparse matrix or an array, with a checked shape.

    A frame's `ignored` columns may hold anything.
    """
    if isinstance(design, Native):
        return design
    if is_instance(design, "dask.array", "Array"):
        from ._dask_design import ColumnBlocks

        design = ColumnBlocks(design)
    elif isinstance(frame := opened(design), Frame):
        design = frame.matrix("the design", ignored)
        require_finite(design, frame.labels)
    elif not hasattr(design, "matvec") and not is_sparse(design):
        design = numbers("the design", design)
    if len(design.shape) != 2:
        raise ValueError(f"the design must have rows and columns, but has shape {design.shape}")
    if 0 in design.shape:
        rows, cols = design.shape
        raise ValueError(f"the design is empty: it has {rows} rows and {cols} columns")
    return compressed(design) if is_sparse(design) else design


def within_budget(design: Any, scalar: np.dtype[Any], budget: int) -> tuple[Any, int]:
    """A readable design that `matrix_of` converts within the budget, and the bytes that takes."""
    if not isinstance(design, np.ndarray):
        return design, 0
    copy = design.size * scalar.itemsize
    # A copy that is no larger than a block is not counted, as the engine's vectors are not.
    if copy <= BLOCK_BYTES or (design.dtype == scalar and design.flags.forc & design.flags.aligned):
        return design, 0
    # The method needs its share too.
    if 2 * copy <= budget:
        return design, copy
    return Blockwise(design, scalar_for(design.dtype, scalar.char in SINGLE)), 0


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
    used = design.indptr[-1]
    starts, indices = (
        flat(array, np.intp).view(np.uintp) for array in (design.indptr, design.indices[:used])
    )
    return Matrix(design.format, shape, flat(design.data[:used], scalar), starts, indices)


def design_dtype(design: Any, signals: NDArray[Any] | None = None) -> np.dtype[Any]:
    """The type of a readable design. A transform takes the precision of the signals."""
    single = signals is not None and signals.dtype.char in SINGLE
    return design._dtype(single) if isinstance(design, Native) else dtype_of(design)
