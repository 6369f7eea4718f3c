"""The ways to split rows for cross-validation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from ._frames import categories, cells
from ._stored import Stored, public
from ._values import whole


@public
@dataclass(frozen=True, eq=False)
class Folds(Stored):
    """Folds that respect groups, classes or time, for any `folds=`. They need no scikit-learn.

    Examples
    --------
    >>> by_patient = Folds.grouped(["ann", "ann", "bo", "cy", "cy", "di"], 2)
    >>> forecasts = Folds.time_ordered(5)
    """

    rule: str
    count: int
    labels: Any = None

    @classmethod
    def grouped(cls, labels: Any, count: int = 10) -> "Folds":
        """Rows with one label stay together. For `fit`, `labels` may name a column."""
        return cls("grouped", whole("count", count), labels)

    @classmethod
    def stratified(cls, classes: Any, count: int = 10) -> "Folds":
        """Each fold gets its share of every class. For a target of classes, a count does too."""
        return cls("stratified", whole("count", count), classes)

    @classmethod
    def time_ordered(cls, count: int = 5) -> "Folds":
        """The rows are in order of time, and each fold is predicted from the rows before it."""
        return cls("time_ordered", whole("count", count))


class _Splitter(Protocol):
    def split(self, X: Any, y: Any) -> Iterable[Any]: ...


FoldsLike: TypeAlias = int | Folds | _Splitter | Iterable[Any]
"""A count, a label for each row, `Folds`, a scikit-learn splitter, or pairs of rows."""


def row_labels(folds: Any) -> Any:
    """The part of `folds` that may have a value for each row."""
    return folds.labels if isinstance(folds, Folds) else folds


def stored(folds: Any, seed: int, X: Any, y: Any) -> dict[str, Any]:
    """The form in which the engine reads them. A splitter is shown `X` and `y`."""
    if isinstance(folds, Folds):
        if folds.rule == "time_ordered":
            return {folds.rule: {"count": folds.count}}
        key = "classes" if folds.rule == "stratified" else "labels"
        return {folds.rule: {key: _codes(folds.labels), "count": folds.count, "seed": seed}}
    if isinstance(folds, str | bytes) or not (np.iterable(folds) or hasattr(folds, "split")):
        return {"shuffled": {"count": whole("folds", folds), "seed": seed}}
    if callable(getattr(type(folds), "split", None)) and not hasattr(folds, "__len__"):
        folds = _split(folds, X, y)
    elif not hasattr(folds, "__len__"):
        folds = list(folds)
        if not folds:
            raise ValueError("folds is an iterator that has been used up: pass a list")
    if isinstance(folds, list | tuple) and folds and all(map(_is_split, folds)):
        return {"splits": [[_rows(part, X.shape[0]) for part in split] for split in folds]}
    return {"labelled": _codes(folds)}


def _split(splitter: Any, X: Any, y: Any) -> list[Any]:
    try:
        return list(splitter.split(X, y))
    except ValueError as error:
        if "'groups'" not in str(error):
            raise
        raise ValueError(
            f"{type(splitter).__name__} needs the rows' groups: pass "
            "list(splitter.split(X, y, groups)), or lire.Folds.grouped(groups, count)"
        ) from error


def _is_split(pair: Any) -> bool:
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    return is_pair and all(np.ndim(part) == 1 for part in pair)


def _rows(part: Any, count: int) -> list[int]:
    rows = cells(part)
    if rows.dtype.kind == "b" and len(rows) == count:
        rows = np.flatnonzero(rows)
    if rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0):
        raise ValueError("each split of folds must be two lists of rows, counted from 0, or masks")
    return list(rows.tolist())


def _codes(labels: Any) -> list[int]:
    return list(categories("folds", labels)[1].tolist())
