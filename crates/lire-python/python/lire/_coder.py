"""Many signals on a design that is prepared once."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _lire
from ._arrays import SINGLE, flat, is_sparse, precision, scalar_for
from ._codes import Codes
from ._design import design_dtype, matrix_of
from ._frames import opened
from ._labels import Labels
from ._matrix import Matrix
from ._measurements import signals_of
from ._problem import for_splitter, read_design
from ._progress import Watcher, observer
from ._stored import Stored, public
from ._warnings import warn_of

# A design in another storage is made dense, for the kernels, up to so many entries and columns.
_DENSE_ENTRIES = 1 << 22
_DENSE_COLUMNS = 4096
# The columns of an operator that are asked for at once.
_COLUMNS_AT_ONCE = 256
# The types of signals that the engine converts itself, block by block.
_STREAMED = frozenset(map(np.dtype, ["f8", "f4", "c16", "c8", "u1", "i2", "u2", "i4", "i8"]))


@public
class Coder(Stored):
    """Sparse coding of any number of signals on one design, which is prepared once.

    "omp" and "omp+lire" on a real design run in kernels on its Gram matrix. Each signal gets the
    support that `recover` would give it. Calls may come from any thread.

    Parameters
    ----------
    A : array, DataFrame, sparse matrix, LinearOperator or transform
        The design: n rows by d columns. An array is copied. A design in another storage is made
        dense if it is small, and otherwise is prepared again at each call.
    sparsity : int, optional
        The most features for each signal.
    method : str
        Any method of `recover`.
    residual_bound : float, optional
        The length of residual, not its square, that is small enough.
    device : str
        "cpu", or "gpu" for the first of `devices()`, which has "omp" and "omp+lire".
    threads : int, optional
        At most this many threads for a call, by default one for each core.
    progress : bool or function, optional
        As in `recover`, for each call.
    **options
        The other options of `recover`, except `joint`, `family` and `offset`. A `time_limit` is for
        each call.

    Examples
    --------
    >>> coder = Coder([[1, 0, 1], [0, 1, 1], [0, 0, 1]], sparsity=1)
    >>> coder.encode([[2, 0], [2, 3], [2, 0]]).toarray().round(9).tolist()
    [[0.0, 0.0], [0.0, 3.0], [2.0, 0.0]]
    """

    def __init__(
        self,
        A: Any,
        sparsity: int | None = None,
        *,
        method: str = "omp",
        residual_bound: float | None = None,
        device: str = "cpu",
        threads: int | None = None,
        progress: Watcher = None,
        **options: Any,
    ) -> None:
        if options.get("joint"):
            raise ValueError("a Coder gives each signal its own support: for joint, use recover")
        if "support" in options:
            raise TypeError("unexpected keyword argument 'support'")
        if not isinstance(device, str):
            raise ValueError(f"device must be a string, not {device!r:.40}")
        if options.get("family") not in (None, "gaussian") or options.get("offset") is not None:
            raise ValueError("a Coder takes no family and no offset: use recover_each")
        given = dict(options, sparsity=sparsity, threads=threads)
        given.update(method=method, residual_bound=residual_bound)
        design, labels, self._settings = read_design(A := opened(A), given)
        self._options = _arguments.options(given, for_splitter(A, design), None, labels)
        self._rows = None if labels.rows is None else labels.rows.tolist()
        self._labels = labels.columns
        is_array = isinstance(design, np.ndarray)
        self._design = np.array(design, order="F") if is_array else design
        if is_sparse(design):
            self._design = design.copy()
        self._device, self._progress = device, progress
        self._engines: dict[object, _lire.Engine] = {}
        self._prepare(np.empty(0, design_dtype(design)))

    @property
    def shape(self) -> tuple[int, int]:
        """The design's (n, d)."""
        return int(self._design.shape[0]), int(self._design.shape[1])

    def encode(self, Y: ArrayLike, *, progress: Watcher = None) -> Any:
        """The coefficients of each signal.

        n × k values give a SciPy `csc_array` of d × k, and n values a dense vector of d. They are
        in single precision if the design and the signals both are. The signals pass through in
        blocks, and one that is not finite is named by its index.
        """
        signals = self._signals(Y)
        starts, features, values, *_ = self._run(signals, progress)
        if signals.ndim == 2:
            return self._sparse(starts, features, values)
        dense = np.zeros(self._design.shape[1], values.dtype)
        dense[features] = values
        return dense

    def codes(self, Y: ArrayLike, *, progress: Watcher = None) -> Codes:
        """As `encode`, with each signal's intercept, residual and status."""
        *entries, intercepts, norms, statuses, tallies = self._run(self._signals(Y), progress)
        by_kernel, by_gpu = tallies
        names = np.array(_lire.STATUSES, object)[statuses]
        return Codes(
            self._sparse(*entries), intercepts, norms, names, by_kernel, by_gpu, self._labels
        )

    def _signals(self, Y: Any) -> NDArray[Any]:
        # Asking what else it might be takes as long as coding a patch.
        if type(Y) is np.ndarray and Y.dtype in _STREAMED and Y.ndim in (1, 2):
            return Y
        Labels(self._rows).check_rows({"the measurements": Y})
        return signals_of(Y)

    def _run(self, signals: NDArray[Any], progress: Watcher) -> tuple[Any, ...]:
        if len(signals) != self._design.shape[0]:
            raise ValueError(
                f"the design has {self.shape[0]} rows, but the measurements have shape "
                f"{signals.shape}: each signal must be a column"
            )
        engine = self._engines.get(signals.dtype) or self._prepare(signals)
        if signals.dtype not in _STREAMED or not signals.flags.aligned:
            signals = signals.astype(scalar_for(signals.dtype, signals.dtype.char in SINGLE))
        columns = signals[:, None] if signals.ndim == 1 else signals
        watcher = self._progress if progress is None else progress
        if watcher is None:
            found = engine.encode(columns, None)
        else:
            with observer(watcher) as show:
                found = engine.encode(columns, show)
        starts, features, values, intercepts, norms, statuses, (in_doubt, notes, *tallies) = found
        if in_doubt or notes:
            counts = dict(zip(_lire.STATUSES, np.bincount(statuses).tolist(), strict=False))
            warn_of(self._options["method"], counts, notes)
        if values.dtype.kind == "c" and (self._settings["real"] or self._settings["nonnegative"]):
            values = np.ascontiguousarray(values.real)
        return starts, features, values, intercepts, norms, statuses, tallies

    def _prepare(self, signals: NDArray[Any]) -> _lire.Engine:
        """The engine for signals of this type. Types that compute alike share one."""
        dtype = design_dtype(self._design, signals)
        kind = np.result_type(dtype, signals.dtype)
        scalar = scalar_for(kind, single=dtype.char in SINGLE and kind.char in SINGLE)
        coarseness = max(precision(signals.dtype), precision(scalar))
        key = (scalar.name, coarseness)
        if key not in self._engines:
            settings = {
                **self._settings,
                "design_precision": min(precision(dtype), precision(np.dtype(np.float32))),
                "measurement_precision": coarseness,
                "progress": None,
            }
            matrix = _dense_if_small(self._design, scalar)
            self._engines[key] = _lire.Engine(matrix, settings, self._options, self._device)
        return self._engines.setdefault(signals.dtype, self._engines[key])

    def _sparse(self, starts: NDArray[Any], features: NDArray[Any], values: NDArray[Any]) -> Any:
        from scipy.sparse import csc_array

        shape = (self.shape[1], len(starts) - 1)
        # Much of SciPy and scikit-learn takes only the narrower indices.
        index = np.int32 if max(*shape, len(values)) < 1 << 31 else np.int64
        return csc_array((values, features.astype(index), starts.astype(index)), shape=shape)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state["attributes"]["_engines"] = {}
        return state

    def __repr__(self) -> str:
        (rows, cols), method = self.shape, self._options["method"]
        return f"Coder({rows} × {cols}, sparsity={self._settings['sparsity']}, method={method!r})"


def _dense_if_small(design: Any, scalar: np.dtype[Any]) -> Matrix:
    matrix = matrix_of(design, scalar)
    rows, cols = matrix.shape
    if matrix.kind == "col_major" or rows * cols > _DENSE_ENTRIES or cols > _DENSE_COLUMNS:
        return matrix
    if is_sparse(design):
        return matrix_of(np.asfortranarray(design.astype(scalar).toarray()), scalar)
    units = (
        np.eye(cols, min(_COLUMNS_AT_ONCE, cols - first), -first, scalar)
        for first in range(0, cols, _COLUMNS_AT_ONCE)
    )
    values = np.concatenate([_lire.apply(matrix, flat(block, scalar)) for block in units])
    return Matrix("col_major", matrix.shape, values)
