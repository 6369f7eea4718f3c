"""Recovery on a Dask cluster. It needs the extra `dask`.

`recover_each` spreads many signals over the workers. For a design that is too large for one
machine, pass it as a Dask array, split by columns, to `lire.recover` or `lire.correct`.
"""

import uuid
from typing import Any

try:
    import dask.array as da
    from dask.delayed import delayed
    from distributed import Client, WorkerPlugin, get_worker
except ImportError as error:
    raise ImportError("lire.dask needs dask and distributed: install the extra 'dask'") from error

from ._arrays import numbers
from ._dask_design import ColumnBlocks as _ColumnBlocks  # noqa: F401  (The first release had it.)
from ._dask_design import column_blocks, current_client
from ._engine import solve
from ._recover import separately
from ._results import Recovery, warn_once

__all__ = ["recover_each"]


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
    client = client or current_client()
    if client is None:
        raise ValueError("there is no Dask client: create a `distributed.Client`, or pass `client`")
    if not isinstance(Y, da.Array):
        Y = numbers("the measurements", Y)
        tasks = 4 * max(sum(client.nthreads().values()), 1)
        Y = da.from_array(Y, chunks=(-1, Y.shape[1] // tasks + 1) if Y.ndim == 2 else -1)
    blocks = column_blocks("the measurements", Y)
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
