"""From coefficients and new rows to predictions."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _lire
from ._arrays import SINGLE, flat, is_sparse, require_finite, scalar_for
from ._blockwise import Blockwise
from ._design import design_dtype, matrix_of, readable
from ._frames import Frame, numbers, opened
from ._labels import Labels


class Fitted(NamedTuple):
    """What an answer knows of the design that it was fitted to."""

    cols: int
    labels: Sequence[Hashable] | None


def product(A: Any, fitted: Fitted, used: NDArray[np.intp], values: Any) -> NDArray[Any]:
    """The columns `used` of the design, times a row of `values` for each. It reads no others."""
    design = opened(A)
    labels, features = Labels.of(design), used.tolist()
    located = labels.locate(fitted.labels, features)
    design = design if isinstance(design, Frame) else readable(design)
    if located is None and design.shape[1] != fitted.cols:
        raise ValueError(
            f"the design has {design.shape[1]} columns, but the answer has {fitted.cols} features"
        )
    if isinstance(design, Frame):
        positions = features if located is None else located
        columns = design.take("the design", positions)
        require_finite(columns, labels.columns, positions)
        return np.asarray(columns @ values)
    if isinstance(design, np.ndarray) and len(used) == fitted.cols and not is_sparse(values):
        return Blockwise(design, np.result_type(design, values)).matmat(values)
    if isinstance(design, np.ndarray) or is_sparse(design):
        require_finite(columns := design[:, used], positions=features)
        return numbers("the product", columns @ values)
    dense = np.zeros((fitted.cols, *values.shape[1:]), values.dtype)
    dense[used] = numbers("the coefficients", values)
    kind = np.result_type(design_dtype(design, dense), dense.dtype)
    scalar = scalar_for(kind, kind.char in SINGLE)
    made = _lire.apply(matrix_of(design, scalar), flat(dense, scalar))
    return made.reshape((design.shape[0], *values.shape[1:]), order="F")


def with_offset(linear: NDArray[Any], A: Any, offset: Any, is_needed: bool) -> NDArray[Any]:
    """The linear predictor of the rows of `A`, with their offset added."""
    if offset is None:
        if is_needed:
            raise ValueError("the fit had an offset, so predict needs one: pass offset=0 for none")
        return linear
    Labels().check_rows({"the design": A, "the offset": offset})
    values = numbers("the offset", offset)
    if values.shape not in ((), linear.shape[:1]) or values.dtype.kind == "c":
        raise ValueError(f"the offset must be one real number for each of the {len(linear)} rows")
    if not np.isfinite(values).all():
        raise ValueError(f"the offset has NaN or infinity at row {np.argmin(np.isfinite(values))}")
    return np.asarray((linear.T + values).T)


def expected(
    family: str, linear: NDArray[Any], link: str | None = None, loadings: NDArray[Any] | None = None
) -> NDArray[Any]:
    """The mean measurement at each linear predictor, averaged over its `loadings` if it has any."""
    if family == "gaussian":
        return linear
    signals = linear.shape[1] if family == "multinomial" else 1
    spread = flat(np.empty(0) if loadings is None else loadings, np.float64, "C")
    means = _lire.expected(family, link, signals, flat(linear, np.float64, "C"), spread)
    return means.reshape(linear.shape)
