"""What is to be explained: numbers, or classes with any labels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import first_not_finite, is_sparse, not_finite
from ._frames import Frame, categories, cells, is_missing, numbers, opened

_WHAT = "the measurements"
CLASS_FAMILIES = ("binomial", "multinomial")
# Above this many rows, a label for every second one marks numbers or identifiers, not classes.
_FEW_ROWS = 20


class Measurements(NamedTuple):
    signals: NDArray[Any]
    """One signal, or a column for each. Classes are numbered from 0."""
    family: str | None
    classes: list[NDArray[Any]] | None = None
    """For each signal, the label of each class."""


def signals_of(y: Any) -> NDArray[Any]:
    """Numeric measurements as one signal, or as a column for each signal."""
    y = opened(y)
    signals = _shaped(numbers(_WHAT, y))
    if isinstance(y, Frame):
        require_finite_signals(signals, y.labels)
    return signals


def require_finite_signals(signals: NDArray[Any], labels: tuple[Any, ...] | None = None) -> None:
    if found := first_not_finite(signals[:, None] if signals.ndim == 1 else signals):
        row, signal, value = found
        place = f"row {row}" + (f" of signal {signal}" if signals[0].size > 1 else "")
        raise not_finite(f"{_WHAT} have", value, place, labels and labels[signal])


def measurements_of(y: Any, family: str | None) -> Measurements:
    """The same for any family. Without one, text stands for classes."""
    y = opened(y)
    if family in CLASS_FAMILIES:
        return _classes(_cells(y), family)
    try:
        return Measurements(signals_of(y), family)
    except ValueError:
        if family is not None or not _is_words(labels := _cells(y)):
            raise
    return _classes(labels, None)


def checked_cells(y: Any, family: str | None) -> NDArray[Any]:
    """Measurements that `measurements_of` accepts, as an array that still has the labels."""
    found = measurements_of(y, family)
    return found.signals if found.classes is None else _cells(opened(y))


def _cells(y: Any) -> NDArray[Any]:
    if isinstance(y, Frame):
        return np.stack([cells(y.column(at)).astype(object) for at in range(y.shape[1])], axis=1)
    if isinstance(y, list | tuple) and len({np.shape(row) for row in y}) > 1:
        raise ValueError(f"{_WHAT} must have rows of equal length")
    return _shaped(y.toarray() if is_sparse(y) else cells(y))


def _shaped(signals: NDArray[Any]) -> NDArray[Any]:
    if signals.ndim not in (1, 2):
        raise ValueError(
            f"{_WHAT} must be a vector, or a matrix with a column for each signal, "
            f"but have shape {signals.shape}"
        )
    return signals


def _is_words(labels: NDArray[Any]) -> bool:
    """Whether all is text, and most of it no number. Numbers with stray text are not classes."""
    present = [label for label in labels.flat if not is_missing(label)]
    if not all(isinstance(label, str) for label in present):
        return False
    return 2 * sum(map(_is_numeral, present)) < len(present)


def _is_numeral(label: str) -> bool:
    try:
        float(label.replace(",", "."))
    except ValueError:
        return False
    return True


def _classes(labels: NDArray[Any], family: str | None) -> Measurements:
    columns = [categories(_WHAT, column) for column in labels.reshape(len(labels), -1).T]
    counts = [len(classes) for classes, _ in columns]
    family = family or ("binomial" if max(counts) == 2 else "multinomial")
    for (classes, _), count in zip(columns, counts, strict=True):
        if count < 2:
            raise ValueError(f"{_WHAT} have only one class, {classes.tolist()[0]!r}")
        if count > 2 and family == "binomial":
            raise ValueError(f"binomial is for two classes, but {_WHAT} have {count}")
        if len(labels) > _FEW_ROWS and 2 * count > len(labels):
            raise ValueError(f"{_WHAT} have {count} labels in {len(labels)} rows: not classes")
    # A byte is exact in any precision, so the design alone decides that.
    codes = np.array([codes for _, codes in columns], np.min_scalar_type(max(counts, default=0)))
    return Measurements(codes.T.reshape(labels.shape), family, [classes for classes, _ in columns])
