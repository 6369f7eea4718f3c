"""The one way from Python's arguments, through the engine, to results."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from . import _arguments, _lire
from ._arrays import flat, is_instance, numbers
from ._design import column_names, matrix_of
from ._results import Recovery


def signals_of(design: Any, measurements: Any) -> NDArray[Any]:
    """The measurements as one signal, or as a column for each signal."""
    if is_instance(design, "pandas", "DataFrame") and any(
        is_instance(measurements, "pandas", name) for name in ("Series", "DataFrame")
    ):
        ours, theirs = design.index, measurements.index
        if len(ours) == len(theirs) and not ours.equals(theirs) and set(ours) == set(theirs):
            raise ValueError(
                "the design and the measurements have the same row labels in different orders: "
                "align them, or pass `.to_numpy()` to pair the rows by position"
            )
    signals = numbers("the measurements", measurements)
    if signals.ndim not in (1, 2):
        raise ValueError(
            "the measurements must be a vector, or a matrix with a column for each signal, "
            f"but have shape {signals.shape}"
        )
    return signals


def solve(
    design: Any,
    signals: NDArray[Any],
    given: Mapping[str, Any],
    names: Sequence[str] | None = None,
) -> list[Recovery]:
    """An answer for each signal, or one in all if they are joint."""
    names = column_names(design) if names is None else names
    columns = signals[:, None] if signals.ndim == 1 else signals
    matrix = matrix_of(design, columns, centred=bool(given.get("intercept")))
    (rows, cols), count = matrix.shape, columns.shape[1]
    if signals.ndim == 2 and len(signals) != rows:
        raise ValueError(
            f"the design has {rows} rows, but the measurements have shape {signals.shape}: "
            "each signal must be a column"
        )
    settings = _arguments.settings(given, cols, names)
    answers = _lire.solve(matrix, flat(columns, matrix.scalar), count, settings)
    for answer in answers:
        if settings["joint"] and signals.ndim == 2:
            answer["coefficients"] = answer["coefficients"].reshape(-1, count)
        else:
            answer["intercept"] = answer["intercept"][0]
        if names is not None:
            answer["names"] = tuple(names[index] for index in answer["support"])
    return [Recovery(n_features=cols, **answer) for answer in answers]
