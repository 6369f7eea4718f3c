"""Numbers from whatever holds them, and the type to compute in."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Measurements that single precision would move by more than this share stay in double.
_ROUNDING_ALLOWED = 1e-5
SINGLE = "efF"
"""The characters of the types that are computed in single precision."""


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` for an optional library, which nobody can be using if it is not imported."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def is_sparse(value: object) -> bool:
    return any(is_instance(value, "scipy.sparse", name) for name in ("spmatrix", "sparray"))


def numbers(what: str, value: Any) -> NDArray[Any]:
    """A numeric array, copied only if it must be. Missing values become NaN, to be refused."""
    if is_sparse(value):
        value = value.toarray()
    elif is_instance(value, "pandas", "DataFrame"):
        value = _from_frame(what, value)
    elif is_instance(value, "pandas", "Series"):
        value = _from_frame(what, value.to_frame())[:, 0]
    elif is_instance(value, "numpy.ma", "MaskedArray"):
        value = np.where(value.mask, np.nan, numbers(what, value.data))
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{what} must have rows of equal length") from error
    if array.dtype.kind == "O":
        return _from_objects(what, array)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{what} must hold numbers, not {array.dtype}")
    return array


def _from_frame(what: str, frame: Any) -> Any:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in set(frame.dtypes)):
        return frame.to_numpy()
    columns = []
    for name, column in frame.items():
        if column.dtype.kind in "mM":
            raise ValueError(f"column {name!r} of {what} must hold numbers, not {column.dtype}")
        if column.dtype.kind in "biuf":
            single = column.dtype.kind == "f" and getattr(column.dtype, "itemsize", 8) <= 4
            columns.append(column.to_numpy(np.float32 if single else np.float64, na_value=np.nan))
        else:
            cells = column.astype(object).to_numpy(na_value=np.nan)
            columns.append(_from_objects(f"column {name!r} of {what}", cells))
    return np.stack(columns).T


def _from_objects(what: str, cells: NDArray[Any]) -> NDArray[Any]:
    out = np.empty(cells.shape, np.complex128)
    for place, cell in np.ndenumerate(cells):
        try:
            if isinstance(cell, str | bytes):
                raise TypeError("text")
            out[place] = np.nan if cell is None else complex(cell)
        except (TypeError, ValueError, OverflowError):
            where = f" at {list(place)}" if place else ""
            raise ValueError(f"{what} must hold numbers, but has {cell!r:.40}{where}") from None
    return out if out.imag.any() else out.real


def scalar_for(kind: np.dtype[Any], single: bool) -> np.dtype[Any]:
    """The type to compute in, which is complex if `kind` is."""
    scalars = (np.complex128, np.complex64) if kind.kind == "c" else (np.float64, np.float32)
    return np.dtype(scalars[single])


def precision(dtype: np.dtype[Any]) -> float:
    """The relative rounding of numbers of this type. Integers have none."""
    return float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0


def fit_single(signals: NDArray[Any], centred: bool) -> NDArray[np.bool_]:
    """For each column, whether single precision keeps it, or what is left of it once `centred`."""
    single = scalar_for(signals.dtype, single=True)
    if np.can_cast(signals.dtype, single) or signals.size == 0:
        return np.ones(signals.shape[1], bool)
    exact = signals.astype(np.result_type(signals.dtype, np.float64), copy=False)
    with np.errstate(all="ignore"):
        moved = np.abs(exact.astype(single) - exact).max(axis=0)
        size = np.abs(exact - exact.mean(axis=0) if centred else exact).max(axis=0)
    return np.asarray(moved <= _ROUNDING_ALLOWED * size)


def flat(array: NDArray[Any], dtype: Any, order: Any = "F") -> NDArray[Any]:
    """The values in one aligned run, which is a view if they already lie so."""
    return np.require(array, dtype, [order, "ALIGNED", "ENSUREARRAY"]).ravel(order)
