"""A frame's cells, as the engine's table takes them. The engine judges what each column is."""

import datetime
import os
from collections.abc import Sequence
from decimal import Decimal
from numbers import Number, Real
from typing import Any, NamedTuple

import numpy as np

from . import _lire
from ._frames import Frame, cells, is_categorical, is_missing, opened
from ._labels import Labels, is_numbering


class Column(NamedTuple):
    """What `src/table.rs` reads."""

    name: str
    cells: Any
    """An array of doubles, or a list of None, booleans, floats and text."""
    is_categorical: bool = False
    unreadable: str | None = None
    """What it holds, if that is neither numbers nor text."""


def table_of(table: Any) -> Frame | str:
    """A frame, or the path of a file. The columns of an array are labelled by their indices."""
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table)
    if isinstance(frame := opened(table), Frame):
        return frame
    if (array := cells(table)).ndim != 2:
        kind = type(table).__name__
        raise ValueError(f"the table must be a frame, a dict of columns or a path, not {kind}")
    return table_of(dict(enumerate(array.T)))


def converted(frame: Frame, wanted: Sequence[str] | None = None) -> _lire.Table:
    """The engine's table of all the columns, or of those that it finds for the `wanted` names."""
    # Columns that are merely numbered are like those of a file without a header.
    names = [""] * frame.shape[1] if is_numbering(frame.labels) else list(map(str, frame.labels))
    positions: Sequence[int] = range(len(names))
    if wanted is not None:
        header = _lire.Table(0, [Column(name, []) for name in names], None)
        positions, names = header.find(wanted), header.names
    index = Labels.of(frame).rows
    labels = None if index is None or is_numbering(index) else list(map(str, index))
    columns = [column_of(names[at], frame.column(at)) for at in positions]
    return _lire.Table(frame.shape[0], columns, labels)


def column_of(name: str, column: Any) -> Column:
    values, declared = cells(column), is_categorical(column)
    if values.ndim != 1:
        raise ValueError(f"{name} must name a column, or have one value for each row")
    if values.dtype.kind in "iuf":
        return Column(name, np.require(values, np.float64, ["C", "A"]), declared)
    try:
        return Column(name, list(map(_cell, values)), declared)
    except TypeError as error:
        return Column(name, [None] * len(values), unreadable=str(error))


def _cell(value: Any) -> bool | float | str | None:
    """The cell that a file with this value would give."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | dict | set | bytes | np.ndarray):
        raise TypeError(f"values of the type {type(value).__name__}")
    if is_missing(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.datetime):
        if value.tzinfo is not None:
            value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, Number):
        raise TypeError("complex numbers")
    return str(value)
