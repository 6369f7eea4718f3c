"""Recovery on a Dask cluster. It needs the extra `dask`.

`recover_each` spreads many signals over the workers. For a design that is too large for one
machine, pass it as a Dask array, split by columns, to `lire.recover` or `lire.correct`.
"""

import uuid
from collections.abc import Iterator
from typing import Any

try:
    import dask.array as da
    from dask.delayed import delayed
    from distributed import Client, WorkerPlugin, get_worker
except ImportError as error:
    raise ImportError("lire.dask needs dask and distributed: install the extra 'dask'") from error

from . import _arguments
from ._dask_design import ColumnBlocks as _ColumnBlocks  # noqa: F401  (The first release had it.)
from ._dask_design import column_blocks, current_client
from ._engine import solve
from ._frames import Frame, opened
from ._labels import Labels
from ._measurements import checked_cells
from ._problem import pose
from ._recover import separately
from ._results import Recovery
from ._warnings import warn_once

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
    design, Y = opened(A), opened(Y)
    labels = Labels.of(design)
    labels.check_rows({"the measurements": Y, **_arguments.by_row(given)})
    if isinstance(design, Frame):
        _arguments.settings(given, design.shape[1], labels)  # A worker's warnings never come back.
    if isinstance(given.get("folds"), Iterator):
        given["folds"] = list(given["folds"])
    if not isinstance(Y, da.Array):
        Y = checked_cells(Y, _arguments.family_of(given.get("family")))
        tasks = 4 * max(sum(client.nthreads().values()), 1)
        Y = da.from_array(Y, chunks=(-1, Y.shape[1] // tasks + 1) if Y.ndim == 2 else -1)
    Y = Y[:, None] if Y.ndim == 1 else Y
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
        return solve(pose(shared.design, block, shared.given))
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at signal {span.start}: {error}") from None
