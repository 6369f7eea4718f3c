"""A Dask array as a design."""

from collections import OrderedDict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    from dask.base import compute
    from dask.delayed import delayed
    from distributed import Client, get_client
except ImportError as error:
    raise ImportError("lire.dask needs dask and distributed: install the extra 'dask'") from error

from ._arrays import is_instance, is_sparse, require_finite
from ._frames import numbers

_COLUMN_CACHE_BYTES = 1 << 28


def current_client() -> Client | None:
    try:
        return get_client()
    except ValueError:
        return None


def column_blocks(what: str, array: Any) -> list[tuple[range, Any]]:
    """The array's chunks of whole columns, each with the columns that it holds."""
    if array.ndim != 2 or np.isnan(array.shape).any():
        raise ValueError(f"{what} must have known rows and columns, but has shape {array.shape}")
    array = array.rechunk({0: -1})
    ends = np.cumsum([0, *array.chunks[1]])
    blocks = zip(map(range, ends, ends[1:]), array.to_delayed()[0], strict=True)
    return [(span, block) for span, block in blocks if span]


def _times(block: Any, vectors: NDArray[Any]) -> Any:
    return block @ vectors


def _adjoint_times(block: Any, vectors: NDArray[Any]) -> Any:
    return (block.T @ vectors.conj()).conj()


def _gather(block: Any, indices: NDArray[Any]) -> Any:
    return (block.tocsc()[:, indices].toarray() if is_sparse(block) else block[:, indices]).T


def _norms(block: Any) -> Any:
    squares = abs(block.astype(np.result_type(block.dtype, np.float64)))
    squares = squares.multiply(squares) if is_sparse(squares) else squares * squares
    return np.sqrt(np.asarray(squares.sum(axis=0)).ravel())


class ColumnBlocks:
    """A Dask array as an operator. The blocks stay on the workers, and only vectors travel."""

    def __init__(self, array: Any) -> None:
        self._client = current_client()
        if is_instance(array._meta, "numpy.ma", "MaskedArray"):
            meta = np.empty((0, 0), np.result_type(array.dtype, np.nan))
            array = array.map_blocks(partial(numbers, "the design"), meta=meta)
        if self._client is not None and array.ndim == 2 and not np.isnan(array.shape).any():
            array = self._client.persist(array.rechunk({0: -1}))
        self._persisted = array  # The workers hold the blocks for as long as this lives.
        self._blocks = column_blocks("the design", array)
        self.shape, self.dtype = array.shape, array.dtype
        # LiRE's lists overlap from one visit to the next, and each fetch is a round trip.
        self._recent: OrderedDict[int, NDArray[Any]] = OrderedDict()
        tasks = (delayed(_norms)(block) for _, block in self._blocks)
        self._norms = np.concatenate([np.empty(0), *self._compute(*tasks)])
        if (spoilt := np.flatnonzero(~np.isfinite(self._norms))[:1]).size:
            require_finite(self.columns(spoilt), positions=spoilt.tolist())

    def _compute(self, *tasks: Any) -> Any:
        return compute(*tasks, scheduler=self._client)

    def matmat(self, vectors: NDArray[Any]) -> Any:
        parts = [(block, vectors[span.start : span.stop]) for span, block in self._blocks]
        terms = [delayed(_times)(block, part) for block, part in parts if part.any()]
        zeros = np.zeros((self.shape[0], vectors.shape[1]), vectors.dtype)
        return zeros + self._compute(delayed(sum)(terms))[0]

    def rmatmat(self, vectors: NDArray[Any]) -> Any:
        shared = delayed(vectors, traverse=False)
        terms = [delayed(_adjoint_times)(block, shared) for _, block in self._blocks]
        return np.concatenate(self._compute(*terms))

    def matvec(self, vector: NDArray[Any]) -> Any:
        return self.matmat(vector[:, None])[:, 0]

    def rmatvec(self, vector: NDArray[Any]) -> Any:
        return self.rmatmat(vector[:, None])[:, 0]

    def column_norms(self) -> Any:
        return self._norms

    def columns(self, indices: NDArray[Any]) -> Any:
        missing = np.array(sorted(set(indices.tolist()).difference(self._recent)), np.intp)
        tasks = []
        for span, block in self._blocks:
            inside = missing[(missing >= span.start) & (missing < span.stop)]
            if inside.size:
                tasks.append(delayed(_gather)(block, inside - span.start))
        fetched = (np.array(column) for part in self._compute(*tasks) for column in part)
        self._recent.update(zip(missing.tolist(), fetched, strict=True))
        for index in indices.tolist():
            self._recent.move_to_end(index)
        out = np.stack([self._recent[index] for index in indices.tolist()]).T
        while len(self._recent) * out[:, 0].nbytes > _COLUMN_CACHE_BYTES:
            self._recent.popitem(last=False)
        return out
