"""Single Python values, checked for their type. Their ranges are the engine's to check."""

import operator
from numbers import Real
from typing import Any

import numpy as np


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


def seconds(name: str, value: Any) -> float:
    if not real(name, value) >= 0:
        raise ValueError(f"{name} must be at least 0 seconds, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r:.40}")
    return bool(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name} must be a string, not {value!r:.40}")
    return value
