"""The one form of a design that the engine borrows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._lire import Plan
from ._operator import Callbacks


def _no_indices() -> NDArray[np.uintp]:
    return np.empty(0, np.uintp)


@dataclass(frozen=True)
class Matrix:
    """What `src/design.rs` reads. The arrays that a kind lacks are empty."""

    kind: str
    shape: tuple[int, int]
    values: NDArray[Any]
    starts: NDArray[np.uintp] = field(default_factory=_no_indices)
    indices: NDArray[np.uintp] = field(default_factory=_no_indices)
    operator: Callbacks | None = None
    plan: Plan | None = None
    parts: tuple["Matrix", ...] = ()


class Native(ABC):
    """A design whose products the engine computes itself, in whichever precision it is asked."""

    @abstractmethod
    def _dtype(self, single: bool) -> np.dtype[Any]: ...

    @abstractmethod
    def _matrix(self, scalar: np.dtype[Any]) -> Matrix: ...
