"""The one form of a design that the engine borrows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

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

    @property
    def scalar(self) -> str:
        return self.values.dtype.name
