"""The one way from Python's arguments, through the engine, to results."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _lire
from ._arrays import SINGLE, fit_single, flat, is_instance, numbers, precision, scalar_for
from ._design import column_names, design_dtype, matrix_of, readable
from ._progress import observer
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
    answers, names = fields_of(design, signals, given, names, infers=False)
    for answer in answers:
        if names is not None:
            answer["names"] = tuple(names[index] for index in answer["support"])
    return [Recovery(**answer) for answer in answers]


def fields_of(
    design: Any,
    signals: NDArray[Any],
    given: Mapping[str, Any],
    names: Sequence[str] | None,
    *,
    infers: bool,
) -> tuple[list[dict[str, Any]], Sequence[str] | None]:
    """The fields of each posterior or each recovery, and the names of the design's columns."""
    names = column_names(design) if names is None else names
    columns = signals[:, None] if signals.ndim == 1 else signals
    design = readable(design)
    (rows, cols), count = design.shape, columns.shape[1]
    if signals.ndim == 2 and len(signals) != rows:
        raise ValueError(
            f"the design has {rows} rows, but the measurements have shape {signals.shape}: "
            "each signal must be a column"
        )
    given = dict(given)
    options = _arguments.take_infer_options(given) if infers else _arguments.options(given, cols)
    settings = _arguments.settings(given, cols, names)
    with observer(given.get("progress")) as settings["progress"]:
        engine = _lire.infer if infers else _lire.solve
        answers = _solve_by_precision(engine, design, columns, settings, options)
    for answer in answers:
        if settings["real"] or settings["nonnegative"]:
            estimate = "mean" if infers else "coefficients"
            answer[estimate] = np.ascontiguousarray(answer[estimate].real)
        if settings["joint"] and signals.ndim == 2:
            for name in ("mean", "std") if infers else ("coefficients",):
                answer[name] = answer[name].reshape(-1, count)
        else:
            answer["intercept"] = answer["intercept"][0]
        if not infers:
            answer["n_features"] = int(cols)
    return answers, names


def _solve_by_precision(
    engine: Callable[..., list[dict[str, Any]]],
    design: Any,
    columns: NDArray[Any],
    settings: dict[str, Any],
    options: dict[str, Any],
) -> list[dict[str, Any]]:
    """Solve each signal in the design's precision, unless that would spoil it.

    A signal's own values decide, so that no signal changes the answer of another.
    """
    dtype, count = design_dtype(design, columns), columns.shape[1]
    singles = (
        fit_single(columns, settings["intercept"])
        if dtype.char in SINGLE
        else np.zeros(count, bool)
    )
    if settings["joint"]:
        singles[:] = singles.all()
    coarsest = min(precision(dtype), precision(np.dtype(np.float32)))
    settings = {
        **settings,
        "design_precision": coarsest,
        "measurement_precision": precision(columns.dtype),
    }
    kind = np.result_type(dtype, columns.dtype)
    by_precision: dict[bool, list[dict[str, Any]]] = {}
    limit, start = settings["time_limit"], time.monotonic()
    for single in set(singles.tolist()) or {False}:
        # The others count as zero, which costs nothing and leaves these their numbers.
        wanted = columns if np.all(singles == single) else np.where(singles == single, columns, 0)
        if by_precision and limit is not None:
            settings["time_limit"] = max(limit - (time.monotonic() - start), 0.0)
        matrix = matrix_of(design, scalar_for(kind, single))
        by_precision[single] = engine(
            matrix, (flat(wanted, matrix.scalar), count), settings, options
        )
    singles = singles[:1] if settings["joint"] else singles
    return [by_precision[single][signal] for signal, single in enumerate(singles.tolist())]
