"""Arguments that pick columns, or give each column a value."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._frames import categories, cells, numbers
from ._labels import Labels
from ._results import Recovery
from ._values import real, whole
from ._warnings import warn

Features: TypeAlias = Iterable[Any] | int | str | Recovery
"""Columns, given by their indices, their names, a mask of booleans, or an earlier answer."""

ByFeature: TypeAlias = Iterable[Any] | Mapping[Any, Any]
"""A value for each column, or a dict of values for the columns that it names."""


def indices(what: str, given: Features, cols: int, labels: Labels) -> list[int]:
    """The positions of some columns. A number is always a position, never a label."""
    if isinstance(given, Recovery):
        return _support(given, labels)
    if isinstance(given, tuple) and len(given) == 1 and np.ndim(given[0]) == 1:
        given = given[0]  # What `np.nonzero` returns.
    items = _items(given)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        mask = _items(labels.in_column_order(what, given, cols))
        if len(mask) != cols:
            raise ValueError(f"{what} is a mask of {len(mask)} values, for {cols} columns")
        return [index for index, chosen in enumerate(mask) if chosen]
    named = iter(labels.find(what, (item for item in items if isinstance(item, str))))
    positions = [
        next(named) if isinstance(item, str) else whole(f"each of {what}", item) for item in items
    ]
    numbered = (at for at, item in zip(positions, items, strict=True) if not isinstance(item, str))
    _warn_of_labels(what, numbered, labels)
    return positions


def _items(given: Any) -> list[Any]:
    if isinstance(given, str) or not np.iterable(given):
        return [given]
    return list(cells(given) if hasattr(given, "__array__") else given)


def _warn_of_labels(what: str, positions: Iterable[int], labels: Labels) -> None:
    columns = labels.columns or ()
    known = set(columns)
    for at in positions:
        if at in known and at < len(columns) and columns[at] != at:
            return warn(
                f"{at} in {what} is a position, counted from 0: it is the column labelled "
                f"{columns[at]!r}, and not the one labelled {at}. A mask is never ambiguous"
            )


def _support(answer: Recovery, labels: Labels) -> list[int]:
    """Where an earlier answer's features lie in this design."""
    support = answer.support.tolist()
    located = labels.locate(answer._fitted_labels(), support)
    return list(support) if located is None else located


def _by_name(what: str, given: Mapping[Any, Any], cols: int, labels: Labels) -> dict[int, Any]:
    positions = indices(what, list(given), cols, labels)
    if any(at >= cols for at in positions):
        raise ValueError(f"{what} has column {max(positions)}, but there are {cols} columns")
    return dict(zip(positions, given.values(), strict=True))


def groups(what: str, given: ByFeature, cols: int, labels: Labels) -> list[int]:
    """A number for each column's group. Those that a dict leaves out stand alone."""
    if not isinstance(given, Mapping):
        return list(categories(what, labels.in_column_order(what, given, cols))[1].tolist())
    named = _by_name(what, given, cols, labels)
    codes = np.arange(cols) + len(named)
    codes[list(named)] = categories(what, list(named.values()))[1]
    return list(codes.tolist())


def factors(what: str, given: ByFeature, cols: int, labels: Labels) -> list[float]:
    """A factor for each column. Those that a dict leaves out get 1."""
    if isinstance(given, Mapping):
        named = _by_name(what, given, cols, labels)
        return [real(f"each of {what}", named.get(at, 1)) for at in range(cols)]
    values = numbers(what, labels.in_column_order(what, given, cols))
    if values.shape != (cols,) or values.dtype.kind == "c":
        raise ValueError(f"{what} must be one real number for each of the {cols} columns")
    return list(map(float, values))


def coefficients(what: str, given: Any, cols: int, labels: Labels) -> list[list[float]]:
    """Each value's two parts, by feature. An array of d values may have any shape."""
    if isinstance(given, list) and given and all(isinstance(one, Recovery) for one in given):
        values = np.column_stack([_dense(one, cols, labels) for one in given])
    elif isinstance(given, Recovery):
        values = _dense(given, cols, labels)
    else:
        values = numbers(what, labels.in_column_order(what, given, cols))
    if values.ndim == 0:
        raise ValueError(f"{what} must be coefficients or an earlier answer, not {given!r:.40}")
    if values.size != cols and (values.ndim != 2 or len(values) != cols):
        raise ValueError(f"{what} has shape {values.shape}, but the design has {cols} columns")
    return list(values.astype(complex).ravel().view(float).reshape(-1, 2).tolist())


def _dense(answer: Recovery, cols: int, labels: Labels) -> NDArray[Any]:
    located = labels.locate(answer._fitted_labels(), answer.support.tolist())
    if located is None:
        return answer.dense_coefficients()
    dense = np.zeros((cols, *answer.coefficients.shape[1:]), answer.coefficients.dtype)
    dense[located] = answer.coefficients
    return dense
