"""Keyword arguments as the engine's options and settings."""

import keyword
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from . import _features, _folds, _lire
from ._frames import numbers
from ._labels import Labels
from ._values import flag, real, seconds, text, whole


def _by_row(name: str, value: Any) -> list[float]:
    values = numbers(name, value)
    if values.ndim != 1 or values.dtype.kind == "c":
        raise ValueError(f"{name} must be one real number for each row")
    return list(map(float, values))


def _shape(name: str, value: Any) -> list[int]:
    return [whole(f"each of {name}", length) for length in np.ravel(np.array(value, object))]


_Check: TypeAlias = Callable[[str, Any], object]

# How a value becomes each Rust type of the engine's table of options.
_BY_TYPE: dict[str, _Check] = {
    "usize": whole,
    "u32": lambda name, value: whole(name, value, 32),
    "u64": lambda name, value: whole(name, value, 64),
    "f64": real,
    "bool": flag,
}
# The options with a value for each feature.
_BY_FEATURE = {"warm_start": _features.coefficients, "penalty_weights": _features.factors}
# That table's options by their names here, each with its own name and its type.
_OPTIONS = {
    f"{name}_" if keyword.iskeyword(name) else name: (name, kind)
    for name, kind in _lire.OPTIONS
    if kind in _BY_TYPE or name in (*_BY_FEATURE, "folds")
}
# What only `infer` takes.
_OF_INFER: dict[str, _Check] = {"shape": _shape, "engine": text}
# None leaves the engine's default.
_RESOURCES: dict[str, _Check] = {"threads": whole, "memory_budget": whole, "time_limit": seconds}
_OF_PROBLEM: dict[str, _Check] = {
    "sparsity": whole,
    "separation": whole,
    "total": real,
    "weights": _by_row,
    "offset": _by_row,
    "family": lambda _, name: family_of(name),
}
_OF_FEATURES = {
    **dict.fromkeys(("support", "keep", "ignore"), _features.indices),
    "groups": _features.groups,
}
_FLAGS = ("intercept", "nonnegative", "real", "joint", "frequency_weights")


def family_of(name: Any) -> str | None:
    return None if name is None else _lire.family_name(text("family", name))


def seed_of(given: Mapping[str, Any]) -> int:
    return whole("seed", given.get("seed", 0), 64)


def by_row(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that may have a value for each row, for `Labels.check_rows`."""
    return {
        "the weights": given.get("weights"),
        "the offset": given.get("offset"),
        "the folds": _folds.row_labels(given.get("folds")),
    }


def plain_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The method with those of its options that are single values, as the engine stores them."""
    out: dict[str, Any] = {"method": text("method", given.get("method", "auto"))}
    for spelling, (name, kind) in _OPTIONS.items():
        if kind in _BY_TYPE and given.get(spelling) is not None:
            out[name] = _BY_TYPE[kind](spelling, given[spelling])
    return out


def options(given: Mapping[str, Any], X: Any, y: Any, labels: Labels) -> dict[str, Any]:
    """The same with all its options. `X` has the design's shape, and a splitter sees it and `y`."""
    out, seed = plain_options(given), seed_of(given)
    for name, check in _BY_FEATURE.items():
        if given.get(name) is not None:
            out[name] = check(name, given[name], X.shape[1], labels)
    if given.get("folds") is not None:
        out["folds"] = _folds.stored(given["folds"], seed, X, y)
    return out


def take_infer_options(given: dict[str, Any]) -> dict[str, Any]:
    """The same for `infer`. Those that only it has are taken out of `given`."""
    out = {name: value for name, value in plain_options(given).items() if name != "method"}
    for name, check in _OF_INFER.items():
        if (value := given.pop(name, None)) is not None:
            out[name] = check(name, value)
    return out


def _checked(given: Mapping[str, Any], checks: Mapping[str, _Check]) -> dict[str, Any]:
    return {
        name: None if given.get(name) is None else check(name, given[name])
        for name, check in checks.items()
    }


def resources(given: Mapping[str, Any]) -> dict[str, Any]:
    """The limits on threads, memory and time."""
    return _checked(given, _RESOURCES)


def settings(given: Mapping[str, Any], cols: int, labels: Labels) -> dict[str, Any]:
    """Every other setting that the engine reads, from those that were given."""
    if unknown := set(given).difference(
        ["method", "progress"], _OPTIONS, _RESOURCES, _OF_PROBLEM, _OF_FEATURES, _FLAGS
    ):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    of_features = {
        name: partial(check, cols=cols, labels=labels) for name, check in _OF_FEATURES.items()
    }
    flags = {name: flag(name, given.get(name, False)) for name in _FLAGS}
    return {**flags, **resources(given), **_checked(given, {**_OF_PROBLEM, **of_features})}
