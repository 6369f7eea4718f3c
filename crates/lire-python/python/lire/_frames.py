"""The one reader of frames, columns and masks, whichever library holds them.

pandas is read directly: it has row labels, columns of mixed objects and repeated names, which
narwhals does not model. polars, Arrow and the rest are read through narwhals, which is imported
only when one of them arrives. `_labels.py` matches the rows and columns that are read here.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import first_not_finite, is_instance, is_sparse

# NumPy would turn these into numbers without a word.
_NOT_NUMBERS = (str, bytes, np.datetime64, np.timedelta64)


class Frame(ABC):
    """Labelled columns of one length."""

    def __init__(self, native: Any, labels: Sequence[Hashable], rows: int) -> None:
        self.native = native
        self.labels = tuple(labels)
        self.shape = (rows, len(labels))

    @abstractmethod
    def column(self, position: int) -> Any:
        """A column as its library holds it, for `cells` or `numbers`."""

    def like(self, matrix: NDArray[Any], labels: Sequence[Hashable]) -> Any:
        """A frame of the same library with other contents, or the array where there is none."""
        return matrix

    def matrix(self, what: str, ignored: Collection[int] = ()) -> Any:
        """All its numbers, copied only if they must be. An ignored column may hold anything."""
        whole = self._all_numbers()
        if whole is not None and not (ignored and first_not_finite(whole)):
            return whole
        barred = set(ignored)
        return self.take(what, [None if at in barred else at for at in range(self.shape[1])])

    def take(self, what: str, positions: Sequence[int | None]) -> NDArray[Any]:
        """The numbers of some columns. None stands for a column of zeros."""
        columns = {
            place: _as_numbers(f"column {self.labels[at]!r} of {what}", cells(self.column(at)))
            for place, at in enumerate(positions)
            if at is not None
        }
        dtype = np.result_type(*{column.dtype for column in columns.values()} or {np.dtype(float)})
        matrix = np.zeros((self.shape[0], len(positions)), dtype, order="F")
        for place, column in columns.items():
            matrix[:, place] = column
        return matrix

    def _all_numbers(self) -> Any:
        """The matrix in one step, if every column is plainly numeric."""
        return None


class _Pandas(Frame):
    def __init__(self, native: Any) -> None:
        super().__init__(native, native.columns.tolist(), len(native))

    def column(self, position: int) -> Any:
        return self.native.iloc[:, position]

    def like(self, matrix: NDArray[Any], labels: Sequence[Hashable]) -> Any:
        index = self.native.index if len(matrix) == self.shape[0] else None
        return sys.modules["pandas"].DataFrame(matrix, index, list(labels), copy=False)

    def _all_numbers(self) -> Any:
        dtypes = set(self.native.dtypes)
        if all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in dtypes):
            return self.native.to_numpy()
        is_zero_filled = (
            dtype.kind in "biuf" and getattr(dtype, "fill_value", None) == 0 for dtype in dtypes
        )
        if "scipy.sparse" in sys.modules and all(is_zero_filled):
            return self.native.sparse.to_coo().tocsc()
        return None


class _Narwhals(Frame):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.to_native(), frame.columns, len(frame))
        self._frame = frame

    def column(self, position: int) -> Any:
        return self._frame.get_column(self.labels[position])

    def like(self, matrix: NDArray[Any], labels: Sequence[Hashable]) -> Any:
        backend = self._frame.implementation
        return sys.modules["narwhals"].from_numpy(matrix, list(labels), backend=backend).to_native()

    def _all_numbers(self) -> Any:
        is_plain = self.labels and all(map(_is_plain_number, self._frame.schema.values()))
        return self._frame.to_numpy() if is_plain else None


class _Columns(Frame):
    def __init__(self, columns: Mapping[Any, Any]) -> None:
        shapes = {label: cells(column).shape for label, column in columns.items()}
        first = next(iter(shapes.values()), (0,))
        for label, shape in shapes.items():
            if len(shape) != 1:
                raise ValueError(f"column {label!r} must have one value for each row")
            if shape != first:
                raise ValueError(f"column {label!r} has {shape[0]} rows, and the first {first[0]}")
        super().__init__(columns, list(columns), first[0])

    def column(self, position: int) -> Any:
        return self.native[self.labels[position]]


def opened(value: Any) -> Any:
    """A `Frame` for any kind of table. Anything else stays as it is."""
    if isinstance(value, np.ndarray):
        fields = value.dtype.names
        return value if fields is None else _Columns({name: value[name] for name in fields})
    if isinstance(value, Frame | list | tuple) or is_sparse(value):
        return value
    if is_instance(value, "dask.dataframe", "DataFrame"):
        value = value.compute()
    if is_instance(value, "pandas", "DataFrame"):
        return _Pandas(value)
    if isinstance(value, Mapping):
        return _Columns(value)
    if is_instance(foreign := _through_narwhals(value), "narwhals", "DataFrame"):
        return _Narwhals(foreign)
    labels = getattr(type(value), "__array__", None) and getattr(value, "columns", None)
    if isinstance(labels, list | tuple) and len(set(labels)) == len(labels):
        return _Columns(dict(zip(labels, np.asarray(value).T, strict=True)))
    return value


def _through_narwhals(value: Any) -> Any:
    """narwhals' view of a frame or a column that is not pandas'. Anything else stays as it is."""
    if is_instance(value, "pyarrow", "RecordBatch"):
        value = sys.modules["pyarrow"].table(value)
    elif is_instance(value, "pyarrow", "Array"):
        value = sys.modules["pyarrow"].chunked_array([value])
    is_columnar = hasattr(type(value), "__arrow_c_stream__") or hasattr(type(value), "collect")
    if not is_columnar or is_instance(value, "pandas", "Series"):
        return value
    import narwhals

    found = narwhals.from_native(value, allow_series=True, pass_through=True)
    return found.collect() if isinstance(found, narwhals.LazyFrame) else found


def _is_plain_number(dtype: Any) -> bool:
    """Whether NumPy has this type of narwhals'."""
    return bool(dtype.is_float() or (dtype.is_integer() and "128" not in str(dtype)))


def cells(value: Any) -> NDArray[Any]:
    """An array of whatever a column, a list or an array holds. What is missing is NaN or None."""
    if hasattr(type(value), "__dask_graph__"):
        value = value.compute()
    if is_instance(value, "pandas", "Index") or is_instance(value, "pandas", "Categorical"):
        value = sys.modules["pandas"].Series(value)
    if is_instance(value, "pandas", "Series"):
        return np.asarray(_of_pandas(value))
    if is_instance(value := _through_narwhals(value), "narwhals", "Series"):
        if _is_plain_number(value.dtype) or (value.dtype.is_boolean() and not value.null_count()):
            return np.asarray(value.to_numpy())
        return np.fromiter(value.to_list(), object, len(value))
    if _is_masked(value):
        data = np.asarray(value.data)
        if not value.mask.any():
            return data
        gap = np.nan if data.dtype.kind in "iufc" else np.array(None)
        return np.where(value.mask, gap, data if data.dtype.kind not in "mM" else _boxed(data))
    if isinstance(value, list | tuple):
        value = [cells(row)[()] if _is_masked(row) else row for row in value]
        array = np.asarray(value)
        # NumPy would make text of the numbers that lie among text.
        return np.asarray(value, object) if array.dtype.kind in "SU" else array
    return np.asarray(value)


def _is_masked(value: Any) -> bool:
    return isinstance(value, np.ndarray) and is_instance(value, "numpy.ma", "MaskedArray")


def _boxed(array: NDArray[Any]) -> NDArray[Any]:
    """Its values as objects. `astype` would make integers of fine dates."""
    return np.fromiter(array.flat, object, array.size).reshape(array.shape)


def _of_pandas(series: Any) -> Any:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biufc":
        return series.to_numpy()
    if dtype.kind in "biuf" and not series.hasnans:
        return series.to_numpy(getattr(dtype, "numpy_dtype", None))
    if dtype.kind in "iuf":
        return series.to_numpy(np.float64, na_value=np.nan)
    return np.where(series.isna(), None, series.astype(object))


def is_categorical(column: Any) -> bool:
    """Whether its library declares that a column holds categories, even if they are numbers."""
    if is_instance(column := _through_narwhals(column), "narwhals", "Series"):
        return type(column.dtype).__name__ in ("Categorical", "Enum")
    return is_instance(getattr(column, "dtype", None), "pandas", "CategoricalDtype")


def is_missing(cell: Any) -> bool:
    """None, NaN, NaT, or pandas' NA, which will not say whether it equals itself."""
    try:
        return cell is None or bool(cell != cell)
    except TypeError:
        return True
    except ValueError:
        return False


def numbers(what: str, value: Any) -> NDArray[Any]:
    """A numeric array, copied only if it must be. Missing values become NaN, to be refused."""
    if isinstance(value := opened(value), Frame):
        value = value.matrix(what)
    try:
        array = value.toarray() if is_sparse(value) else cells(value)
    except ValueError as error:
        if not isinstance(value, list | tuple):
            raise
        raise ValueError(f"{what} must have rows of equal length") from error
    return _as_numbers(what, array)


def _as_numbers(what: str, array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind != "O":
        raise ValueError(f"{what} must hold numbers, not {array.dtype}")
    real = (Real, Decimal, np.bool_, type(None))
    types = set(map(type, array.flat))
    if all(issubclass(kind, real) and not issubclass(kind, _NOT_NUMBERS) for kind in types):
        with suppress(OverflowError):
            return array.astype(np.float64)
    out = np.empty(array.shape, np.complex128)
    for place, cell in np.ndenumerate(array):
        try:
            if isinstance(cell, _NOT_NUMBERS):
                raise TypeError("not a number")
            out[place] = np.nan if is_missing(cell) else complex(cell)
        except (TypeError, ValueError, OverflowError):
            where = f" at {list(place)}" if place else ""
            raise ValueError(f"{what} must hold numbers, but has {cell!r:.40}{where}") from None
    return out if out.imag.any() else out.real


def categories(what: str, value: Any) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct labels of a column, sorted if they can be, and each entry's place among them."""
    is_tuples = isinstance(value, list) and all(isinstance(label, tuple) for label in value)
    labels = np.fromiter(value, object, len(value)) if is_tuples else cells(value)
    if labels.ndim != 1:
        raise ValueError(f"{what} must be a list of labels, but has shape {labels.shape}")
    is_objects = labels.dtype.kind == "O"
    gaps = np.flatnonzero(list(map(is_missing, labels)) if is_objects else labels != labels)
    if gaps.size:
        raise ValueError(f"a label is missing (NaN) at position {gaps[0]} of {what}")
    if not is_objects:
        return np.unique(labels, return_inverse=True)
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError as error:
        raise ValueError(f"{what} must be a list of labels: {error}") from None
    with suppress(TypeError):  # Labels of several types stay in the order in which they came.
        distinct = sorted(distinct)
    places = {label: place for place, label in enumerate(distinct)}
    codes = np.fromiter(map(places.get, labels), np.intp, len(labels))
    return np.fromiter(distinct, object, len(distinct)), codes
