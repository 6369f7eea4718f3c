"""Recovery on a Dask cluster. It needs the extra `dask`.

`recover_each` spreads many signals over the workers. For a design that is too large for one
machine, pass it as a Dask array, split by columns, to `lire.recover` or `lire.correct`.
"""

import uuid
from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    import dask.array as da
    from dask.base import compute
    from dask.delayed import delayed
    from distributed import Client, WorkerPlugin, get_client, get_worker
except ImportError as error:
    raise ImportError("lire.dask needs dask and distributed: install the extra 'dask'") from error

from ._arrays import is_sparse, numbers
from ._engine import solve
from ._recover import separately
from ._results import Recovery, warn_once

__all__ = ["recover_each"]

_COLUMN_CACHE_BYTES = 1 << 28


def recover_each(
    A: Any, Y: Any, sparsity: int | None = None, *, client: Client | None = None, **options: Any
) -> list[Recovery]:
    """`lire.recover_each` on a cluster, with one task for each chunk of the columns of `Y`.

    The design goes to each worker once, and only supports and their coefficients come back. Work
    that is lost with a worker is done again. `client` is by default the current one, and `threads`
    is by default 1, since Dask runs a task on each core.
    """
    if isinstance(A, da.Array):
        raise ValueError("each worker needs the whole design: compute it, or use lire.recover")
    given = separately({"threads": 1, **options}, sparsity)
    client = client or _current_client()
    if client is None:
        raise ValueError("there is no Dask client: create a `distributed.Client`, or pass `client`")
    if not isinstance(Y, da.Array):
        Y = numbers("the measurements", Y)
        tasks = 4 * max(sum(client.nthreads().values()), 1)
        Y = da.from_array(Y, chunks=(-1, Y.shape[1] // tasks + 1) if Y.ndim == 2 else -1)
    blocks = _column_blocks("the measurements", Y)
    if not blocks:
        raise ValueError("there are no signals")
    name = f"lire-design-{uuid.uuid4().hex}"
    futures = []
    # A plugin, unlike scattered data, also reaches the workers that join or restart later.
    client.register_plugin(_SharedDesign(A, given), name=name)
    try:
        futures = client.compute([delayed(_solve)(name, block, span) for span, block in blocks])
        found = [recovery for part in client.gather(futures) for recovery in part]
    finally:
        client.cancel(futures)
        client.unregister_worker_plugin(name)
    warn_once(found)
    return found


def _current_client() -> Client | None:
    try:
        return get_client()
    except ValueError:
        return None


def _column_blocks(what: str, array: Any) -> list[tuple[range, Any]]:
    """The array's chunks of whole columns, each with the columns that it holds."""
    if array.ndim != 2 or np.isnan(array.shape).any():
        raise ValueError(f"{what} must have known rows and columns, but has shape {array.shape}")
    array = array.rechunk({0: -1})
    ends = np.cumsum([0, *array.chunks[1]])
    blocks = zip(map(range, ends, ends[1:]), array.to_delayed()[0], strict=True)
    return [(span, block) for span, block in blocks if span]


class _SharedDesign(WorkerPlugin):
    def __init__(self, design: Any, given: dict[str, Any]) -> None:
        self.design = design
        self.given = given


def _solve(name: str, block: Any, span: range) -> list[Recovery]:
    shared: Any = get_worker().plugins[name]
    try:
        return solve(shared.design, numbers("the measurements", block), shared.given)
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at signal {span.start}: {error}") from None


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


class _ColumnBlocks:
    """A Dask array as an operator. The blocks stay on the workers, and only vectors travel."""

    def __init__(self, array: Any) -> None:
        self._client = _current_client()
        if self._client is not None and array.ndim == 2 and not np.isnan(array.shape).any():
            array = self._client.persist(array.rechunk({0: -1}))
        self._persisted = array  # The workers hold the blocks for as long as this lives.
        self._blocks = _column_blocks("the design", array)
        self.shape, self.dtype = array.shape, array.dtype
        # LiRE's lists overlap from one visit to the next, and each fetch is a round trip.
        self._recent: OrderedDict[int, NDArray[Any]] = OrderedDict()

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
        return np.concatenate(self._compute(*(delayed(_norms)(block) for _, block in self._blocks)))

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
