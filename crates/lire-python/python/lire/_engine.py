"""The one way from a problem, through the engine, to the fields of its answers."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _lire
from ._arrays import SINGLE, fit_single, flat, precision, scalar_for
from ._design import design_dtype, matrix_of, within_budget
from ._posterior import Posterior
from ._problem import Problem
from ._progress import observer
from ._results import Recovery
from ._warnings import ConvergenceWarning, warn, warn_once

_Engine = Callable[..., list[dict[str, Any]]]


def solve(problem: Problem) -> list[Recovery]:
    """An answer for each signal, or one in all if they are joint."""
    if problem.settings["support"] is None and (warning := _lire.warning(problem.options)):
        warn(warning)
    answers, names = _fields(problem, _lire.solve), problem.labels.names
    for answer in answers:
        if names is not None:
            answer["names"] = tuple(names[index] for index in answer["support"])
        answer["_has_folds"] = "folds" in problem.options
    return [Recovery(n_features=int(problem.design.shape[1]), **answer) for answer in answers]


def posteriors(problem: Problem, category: type[Warning] = ConvergenceWarning) -> list[Posterior]:
    """A posterior for each signal, or one in all if they are joint. Only doubt gives a warning."""
    answers = _fields(problem, _lire.infer)
    found = [Posterior(names=problem.labels.names, **answer) for answer in answers]
    if any(each.status != "converged" for each in found):
        warn_once(found, category)
    return found


def _fields(problem: Problem, engine: _Engine) -> list[dict[str, Any]]:
    signals, settings = problem.signals, dict(problem.settings)
    columns = signals[:, None] if signals.ndim == 1 else signals
    with observer(problem.progress) as settings["progress"]:
        answers = _solve_by_precision(engine, problem.design, columns, settings, problem.options)
    has_rows = settings["family"] == "multinomial" or (settings["joint"] and signals.ndim == 2)
    for signal, answer in enumerate(answers):
        shape_fields(answer, has_rows, settings["real"] or settings["nonnegative"])
        answer.update(
            family=settings["family"] or "gaussian",
            classes=problem.classes and problem.classes[signal],
            _labels=problem.labels.columns,
            _has_offset=settings["offset"] is not None,
        )
    return answers


def shape_fields(answer: dict[str, Any], has_rows: bool, is_real: bool = False) -> None:
    """Give the engine's flat arrays a row for each feature, if there are several signals."""
    for name in answer.keys() & {"coefficients", "mean", "std"}:
        if is_real:
            answer[name] = np.ascontiguousarray(answer[name].real)
        if has_rows:
            answer[name] = answer[name].reshape(-1, len(answer["intercept"]))
    answer["intercept"] = answer["intercept"] if has_rows else answer["intercept"][0]


def _solve_by_precision(
    engine: _Engine,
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
        scalar = scalar_for(kind, single)
        by_precision[single] = _call(engine, design, wanted, scalar, settings, options)
    singles = singles[:1] if settings["joint"] else singles
    return [by_precision[single][signal] for signal, single in enumerate(singles.tolist())]


def _call(
    engine: _Engine,
    design: Any,
    columns: NDArray[Any],
    scalar: np.dtype[Any],
    settings: dict[str, Any],
    options: dict[str, Any],
) -> list[dict[str, Any]]:
    """One call in one scalar. A copy of the design is paid for from the memory budget."""
    budget = _lire.memory_budget(settings["memory_budget"], getattr(design, "nbytes", 0))
    design, copied = within_budget(design, scalar, budget)
    settings = {**settings, "memory_budget": budget - copied} if copied else settings
    signals = (flat(columns, scalar), columns.shape[1])
    return engine(matrix_of(design, scalar), signals, settings, options)
