"""Chosen rows of fast transforms, which the engine computes without calling Python."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._arrays import flat, scalar_for
from ._features import indices
from ._labels import Labels
from ._matrix import Matrix, Native
from ._stored import Stored, public
from ._values import whole

_Self = TypeVar("_Self", bound="Subsampled")


@dataclass(frozen=True, eq=False, repr=False)
class Subsampled(Stored, Native):
    _family: ClassVar[str]

    _direction: str
    size: int
    rows: NDArray[np.intp]

    @classmethod
    def forward(cls: type[_Self], size: int, rows: Iterable[Any]) -> _Self:
        """x is a sparse signal of `size` values, and y its spectrum at the frequencies `rows`."""
        return cls._checked("forward", size, rows)

    @classmethod
    def inverse(cls: type[_Self], size: int, rows: Iterable[Any]) -> _Self:
        """x is a sparse spectrum of `size` values, and y the signal at the instants `rows`."""
        return cls._checked("inverse", size, rows)

    @classmethod
    def _checked(cls: type[_Self], direction: str, size: int, rows: Iterable[Any]) -> _Self:
        size = whole("size", size)
        return cls(direction, size, np.array(indices("rows", rows, size, Labels()), np.intp))

    @property
    def shape(self) -> tuple[int, int]:
        """The rows n and the columns d."""
        return len(self.rows), self.size

    def _dtype(self, single: bool) -> np.dtype[Any]:
        return scalar_for(np.dtype(complex if self._family == "fft" else float), single)

    def _matrix(self, scalar: np.dtype[Any]) -> Matrix:
        kind = f"{self._family}_{self._direction}"
        return Matrix(kind, self.shape, np.empty(0, scalar), indices=flat(self.rows, np.uintp))

    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self._direction}({self.size}, <{len(self.rows)} rows>)"


@public
class SubsampledDct(Subsampled):
    """A matrix-free design made of rows of the orthonormal cosine transform of type II.

    `forward(size, rows)` is `dct(x, norm="ortho")[rows]`, and `inverse` is the same with `idct`.

    Examples
    --------
    >>> from lire import recover
    >>> A = SubsampledDct.inverse(64, [0, 3, 10, 29])
    >>> recover(A, [1, 1, 1, 1], sparsity=1).support.tolist()
    [0]
    """

    _family = "dct"


@public
class SubsampledFft(Subsampled):
    """A matrix-free design made of rows of the orthonormal Fourier transform.

    `forward(size, rows)` is `fft(x, norm="ortho")[rows]`, and `inverse` is the same with `ifft`.

    Examples
    --------
    >>> from lire import recover
    >>> A = SubsampledFft.forward(64, [0, 3, 10, 29])
    >>> recover(A, [1, 1, 1, 1], sparsity=1).support.tolist()
    [0]
    """

    _family = "fft"
