"""Python values as the engine's settings. Their ranges are the engine's to check."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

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


def _folds(name: str, value: Any) -> int | list[int]:
    if np.ndim(value) == 0:
        return whole(name, value)
    if np.ndim(value) > 1:
        raise ValueError(f"{name} must be a number of folds, or one label for each row")
    return list(map(int, np.unique(np.asarray(value), return_inverse=True)[1]))


_Check: TypeAlias = Callable[[str, Any], object]

# Each setting that may be None, which leaves the engine's default.
_OPTIONAL: dict[str, _Check] = {
    "sparsity": whole,
    "passes": whole,
    "list_size": whole,
    "lambda_": real,
    "folds": _folds,
    "noise": real,
    "effort": lambda name, value: whole(name, value, 32),
    "residual_bound": real,
    "max_iterations": whole,
    "weights": _weights,
    "threads": whole,
    "memory_budget": whole,
    "time_limit": _seconds,
}
# Each other setting, with its default.
_DEFAULTED: dict[str, tuple[_Check, object]] = {
    "method": (_text, "auto"),
    "seed": (lambda name, value: whole(name, value, 64), 0),
    "standardize": (_flag, False),
    "intercept": (_flag, False),
    "nonnegative": (_flag, False),
    "joint": (_flag, False),
}
_FEATURE_LISTS = ("support", "keep", "ignore")


def settings(given: Mapping[str, Any], cols: int, names: Sequence[str] | None) -> dict[str, Any]:
    """Every setting that the engine reads, from those that were given."""
    if unknown := set(given).difference(_OPTIONAL, _DEFAULTED, _FEATURE_LISTS):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    out = {name: check(name, given.get(name, usual)) for name, (check, usual) in _DEFAULTED.items()}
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
