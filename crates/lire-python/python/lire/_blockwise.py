"""An array that is too large to convert, as an operator that converts a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import require_finite

BLOCK_BYTES = 1 << 20


class Blockwise:
    """Computes in `dtype`, and reads the array in the order in which it lies."""

    def __init__(self, array: NDArray[Any], dtype: np.dtype[Any]) -> None:
        require_finite(array)
        self._array, self.shape, self.dtype = array, array.shape, dtype

    def _blocks(self) -> Iterator[tuple[slice, slice, NDArray[Any]]]:
        by_rows = abs(self._array.strides[0]) >= abs(self._array.strides[1])
        count, length = self.shape if by_rows else self.shape[::-1]
        step = max(BLOCK_BYTES // (length * self.dtype.itemsize), 1)
        for first in range(0, count, step):
            some, every = slice(first, first + step), slice(None)
            rows, cols = (some, every) if by_rows else (every, some)
            yield rows, cols, self._array[rows, cols].astype(self.dtype)

    def matmat(self, vectors: NDArray[Any]) -> NDArray[Any]:
        out = np.zeros((self.shape[0], *vectors.shape[1:]), np.result_type(self.dtype, vectors))
        for rows, cols, block in self._blocks():
            out[rows] += block @ vectors[cols]
        return out

    def rmatmat(self, vectors: NDArray[Any]) -> NDArray[Any]:
        out = np.zeros((self.shape[1], *vectors.shape[1:]), np.result_type(self.dtype, vectors))
        for rows, cols, block in self._blocks():
            out[cols] += (block.T @ vectors[rows].conj()).conj()
        return out

    matvec, rmatvec = matmat, rmatmat

    def columns(self, indices: NDArray[Any]) -> NDArray[Any]:
        return self._array[:, indices]

    def column_norms(self) -> NDArray[np.float64]:
        norms = np.zeros(self.shape[1])
        for _, cols, block in self._blocks():
            norms[cols] = np.hypot(norms[cols], np.linalg.norm(block, axis=0))
        return norms
