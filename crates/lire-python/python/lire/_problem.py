"""The checks that every function and estimator shares, before the engine is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments
from ._arrays import is_sparse
from ._design import readable
from ._frames import Frame, opened
from ._labels import Labels
from ._measurements import measurements_of


@dataclass(frozen=True)
class Problem:
    """A call's inputs, aligned and converted."""

    design: Any
    labels: Labels
    signals: NDArray[Any]
    classes: list[NDArray[Any]] | None
    settings: dict[str, Any]
    options: dict[str, Any]
    progress: object


def read_design(A: Any, given: Mapping[str, Any]) -> tuple[Any, Labels, dict[str, Any]]:
    """The `readable` design, its labels, and the settings, with features as positions."""
    design = opened(A)
    labels = Labels.of(design)
    labels.check_rows(_arguments.by_row(given))
    if not isinstance(design, Frame):
        design = readable(design)
    settings = _arguments.settings(given, design.shape[1], labels)
    if isinstance(design, Frame):
        # Only now, since a column that is ignored need not hold numbers.
        design = readable(design, settings["ignore"] or ())
    return design, labels, settings


def pose(A: Any, y: Any, given: Mapping[str, Any], *, infers: bool = False) -> Problem:
    """The problem of `recover` and its kin, or that of `infer`."""
    A, y, given = opened(A), opened(y), dict(given)
    options = _arguments.take_infer_options(given) if infers else None
    Labels.of(A).check_rows({"the measurements": y, **_arguments.by_row(given)})
    design, labels, settings = read_design(A, given)
    signals, settings["family"], classes = measurements_of(y, settings["family"])
    if signals.ndim == 2 and len(signals) != design.shape[0]:
        raise ValueError(
            f"the design has {design.shape[0]} rows, but the measurements have shape "
            f"{signals.shape}: each signal must be a column"
        )
    if options is None:
        options = _arguments.options(given, for_splitter(A, design), signals, labels)
    return Problem(design, labels, signals, classes, settings, options, given.get("progress"))


def for_splitter(A: Any, design: Any) -> Any:
    """What a splitter sees as X: the caller's frame or matrix, or else zeros of its shape."""
    if isinstance(A, Frame) and hasattr(A.native, "columns") and hasattr(A.native, "shape"):
        return A.native
    is_matrix = isinstance(design, np.ndarray) or is_sparse(design)
    return design if is_matrix else np.broadcast_to(False, design.shape)
