"""Python values as the engine's settings. Their ranges are the engine's to check."""

import keyword
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from . import _lire
from ._arrays import numbers
from ._results import Recovery

Features: TypeAlias = Iterable[Any] | int | str | Recovery
"""Columns, given by their indices, their names, a mask of booleans, or an earlier answer."""


def whole(name: str, value: Any, bits: int = 63) -> int:
    try:
        number = -1 if isinstance(value, bool | np.bool_) else operator.index(value)
    except TypeError:
        number = -1
    if not 0 <= number < 1 << bits:
        limit = f"below 2**{bits}" if number > 0 else "of at least 0"
        raise ValueError(f"{name} must be a whole number {limit}, not {value!r:.40}")
    return number


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a real number, not {value!r:.40}")
    return float(value)


def _seconds(name: str, value: Any) -> float:
    if not real(name, value) >= 0:
        raise ValueError(f"{name} must be at least 0 seconds, not {value}")
    return float(value)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r:.40}")
    return bool(value)


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name} must be a string, not {value!r:.40}")
    return value


def _weights(name: str, value: Any) -> list[float]:
    weights = numbers(name, value)
    if weights.ndim != 1 or weights.dtype.kind == "c":
        raise ValueError(f"{name} must be one real number for each row")
    return list(map(float, weights))


def _folds(name: str, value: Any, seed: int) -> dict[str, Any]:
    if np.ndim(value) == 0:
        return {"shuffled": {"count": whole(name, value), "seed": seed}}
    if np.ndim(value) > 1:
        raise ValueError(f"{name} must be a number of folds, or one label for each row")
    return {"labelled": np.unique(np.asarray(value), return_inverse=True)[1].tolist()}


def _coefficients(name: str, value: Any, cols: int | None = None) -> list[list[float]]:
    """Each value's two parts, by feature. An array of d values may have any shape."""
    if isinstance(value, list) and value and all(isinstance(one, Recovery) for one in value):
        value = np.column_stack([one.dense_coefficients() for one in value])
    values = numbers(name, value.dense_coefficients() if isinstance(value, Recovery) else value)
    if values.ndim == 0:
        raise ValueError(f"{name} must be coefficients or an earlier answer, not {value!r:.40}")
    if cols is not None and values.size != cols and (values.ndim != 2 or len(values) != cols):
        raise ValueError(f"{name} has shape {values.shape}, but the design has {cols} columns")
    return list(values.astype(complex).ravel().view(float).reshape(-1, 2).tolist())


def _shape(name: str, value: Any) -> list[int]:
    return [whole(f"each of {name}", length) for length in np.ravel(np.array(value, object))]


_Check: TypeAlias = Callable[[str, Any], object]

# How a value becomes each Rust type of the engine's table of options.
_BY_TYPE: dict[str, _Check] = {
    "usize": whole,
    "u32": lambda name, value: whole(name, value, 32),
    "u64": lambda name, value: whole(name, value, 64),
    "f64": real,
    "bool": _flag,
}
# That table's options by their names here, each with its own name and its type.
_OPTIONS = {
    f"{name}_" if keyword.iskeyword(name) else name: (name, kind)
    for name, kind in _lire.OPTIONS
    if kind in _BY_TYPE or kind in ("Folds", "WarmStart")
}
# What only `infer` takes.
_OF_INFER: dict[str, _Check] = {"shape": _shape, "engine": _text}
# The settings of the problem and its resources. None leaves the engine's default.
_OPTIONAL: dict[str, _Check] = {
    "sparsity": whole,
    "separation": whole,
    "total": real,
    "weights": _weights,
    "threads": whole,
    "memory_budget": whole,
    "time_limit": _seconds,
}
_FLAGS = ("intercept", "nonnegative", "real", "joint", "frequency_weights")
_FEATURE_LISTS = ("support", "keep", "ignore")


def options(given: Mapping[str, Any], cols: int | None = None) -> dict[str, Any]:
    """The method with its options, in the form in which the engine stores them."""
    seed = whole("seed", given.get("seed", 0), 64)
    out: dict[str, Any] = {"method": _text("method", given.get("method", "auto"))}
    checks: dict[str, _Check] = {
        **_BY_TYPE,
        "Folds": partial(_folds, seed=seed),
        "WarmStart": partial(_coefficients, cols=cols),
    }
    for spelling, (name, kind) in _OPTIONS.items():
        if (value := given.get(spelling)) is not None:
            out[name] = checks[kind](spelling, value)
    return out


def take_infer_options(given: dict[str, Any]) -> dict[str, Any]:
    """The same for `infer`. Those that only it has are taken out of `given`."""
    out = {name: value for name, value in options(given).items() if name != "method"}
    for name, check in _OF_INFER.items():
        if (value := given.pop(name, None)) is not None:
            out[name] = check(name, value)
    return out


def settings(given: Mapping[str, Any], cols: int, names: Sequence[str] | None) -> dict[str, Any]:
    """Every other setting that the engine reads, from those that were given."""
    if unknown := set(given).difference(
        ["method", "progress"], _OPTIONS, _OPTIONAL, _FLAGS, _FEATURE_LISTS
    ):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    out: dict[str, Any] = {name: _flag(name, given.get(name, False)) for name in _FLAGS}
    for name, check in _OPTIONAL.items():
        out[name] = None if given.get(name) is None else check(name, given[name])
    for name in _FEATURE_LISTS:
        out[name] = None if given.get(name) is None else indices(name, given[name], cols, names)
    return out


def indices(what: str, given: Features, cols: int, names: Sequence[str] | None) -> list[int]:
    """The positions of some columns. A number is always a position, never a label."""
    if isinstance(given, Recovery):
        given = given.support
    if isinstance(given, tuple) and len(given) == 1 and np.ndim(given[0]) == 1:
        given = given[0]  # What `np.nonzero` returns.
    single = isinstance(given, str) or not np.iterable(given)
    items = [given] if single else list(given)  # type: ignore[arg-type]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != cols:
            raise ValueError(f"{what} is a mask of {len(items)} values, for {cols} columns")
        return [index for index, chosen in enumerate(items) if chosen]
    return [
        _position(what, item, names) if isinstance(item, str) else whole(f"each of {what}", item)
        for item in items
    ]


def _position(what: str, name: str, names: Sequence[str] | None) -> int:
    if names is None:
        raise ValueError(f"{what} names {str(name)!r}, but the design's columns have no names")
    if (count := names.count(name)) != 1:
        raise ValueError(f"{what} names {str(name)!r}, but {count or 'no'} columns have that name")
    return names.index(name)
