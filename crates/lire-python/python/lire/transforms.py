"""Fast transforms to build a design from. A signal on a grid is a vector in C order.

>>> import numpy as np
>>> from lire import recover, transforms
>>> basis = transforms.wavelet((16, 16), "db2", levels=2).H
>>> scan = transforms.fft((16, 16))[np.random.default_rng(0).random((16, 16)) < 0.4] @ basis
>>> recover(scan, scan @ np.eye(256)[37], sparsity=1).support.tolist()
[37]
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._composition import Transform, as_transform, choice_of_rows
from ._frames import numbers
from ._values import whole

__all__ = [
    "Transform",
    "convolution",
    "dct",
    "diagonal",
    "fft",
    "hstack",
    "identity",
    "matrix",
    "rows",
    "vstack",
    "wavelet",
]


def wavelet(shape: int | Iterable[int], wavelet: str, levels: int | None = None) -> Transform:
    """The orthogonal, periodic wavelet transform. Its `.H` makes a signal of coefficients.

    `wavelet` is "haar", "db1" to "db20", or "sym2" to "sym20". Each side must be a multiple of
    `2**levels`. By default there are as many levels as divide the sides and suit the filter.
    The coefficients lie on the signal's grid, as PyWavelets lays them out in
    `coeffs_to_array(wavedecn(signal, wavelet, "periodization", levels))`.

    >>> (wavelet(4, "haar") @ [3, 3, 1, 1]).round().tolist()
    [4.0, 2.0, 0.0, 0.0]
    """
    levels = None if levels is None else whole("levels", levels)
    return Transform("wavelet", _sides(shape), str(wavelet), levels)


def dct(shape: int | Iterable[int]) -> Transform:
    """The cosine transform along every axis: SciPy's `dctn(signal, norm="ortho")`.

    >>> float((dct((2, 2)) @ np.ones(4))[0].round())
    2.0
    """
    return Transform("dct", _sides(shape))


def fft(shape: int | Iterable[int]) -> Transform:
    """The Fourier transform along every axis: SciPy's `fftn(signal, norm="ortho")`.

    >>> complex((fft(4) @ np.ones(4))[0])
    (2+0j)
    """
    return Transform("fft", _sides(shape))


def convolution(shape: int | Iterable[int], kernel: Any, mode: str = "same") -> Transform:
    """SciPy's `signal.convolve(signal, kernel, mode)`, for a signal of this shape.

    `mode` is "full", "same", "valid", or "periodic", which is "same" for a signal that repeats.

    >>> (convolution(3, [1, 2, 3]) @ [0, 1, 0]).round().tolist()
    [1.0, 2.0, 3.0]
    """
    kernel = numbers("the kernel", kernel)
    taps = kernel.astype(complex).ravel()
    return Transform("convolution", _sides(shape), taps, kernel.shape, str(mode))


def rows(size: int, rows: Any) -> Transform:
    """Picks entries of a vector of `size` values: by indices, a slice, or a mask of any shape.

    >>> (rows(3, [2, 0]) @ [4, 5, 6]).tolist()
    [6.0, 4.0]
    """
    return choice_of_rows(size, rows)


def diagonal(entries: Any) -> Transform:
    """Multiplies each value by its own entry. An array of any shape is read in C order.

    >>> (diagonal([2, -1]) @ [4, 5]).tolist()
    [8.0, -5.0]
    """
    return Transform("diagonal", numbers("the diagonal", entries).astype(complex).ravel())


def identity(size: int) -> Transform:
    """The identity, whose columns are spikes. `hstack` has an example."""
    return Transform("identity", whole("size", size))


def matrix(design: Any) -> Transform:
    """Any design as a transform: an array, a sparse matrix or an operator. It is not copied.

    >>> dct(4) @ matrix(np.ones((4, 2)))
    <lire.Transform of 4 × 2: dct @ matrix>
    """
    return as_transform(design)


def hstack(parts: Iterable[Any]) -> Transform:
    """Designs side by side: the columns of the first, then those of the second, and so on.

    >>> hstack([identity(64), dct(64).H]).shape
    (64, 128)
    """
    return Transform("hstack", *_aligned(parts, axis=0))


def vstack(parts: Iterable[Any]) -> Transform:
    """Designs one above another: the rows of the first, then those of the second, and so on.

    >>> (vstack([identity(2), [[1, 1]]]) @ [4, 5]).tolist()
    [4.0, 5.0, 9.0]
    """
    return hstack(part.H for part in _aligned(parts, axis=1)).H


def _sides(shape: Any) -> tuple[int, ...]:
    return tuple(whole("each side", side) for side in (shape if np.iterable(shape) else [shape]))


def _aligned(designs: Iterable[Any], axis: int) -> list[Transform]:
    parts = [as_transform(design) for design in designs]
    if not parts:
        raise ValueError("a stack needs at least one part")
    sizes = [part.shape[axis] for part in parts]
    if len(set(sizes)) > 1:
        shared = ("rows", "columns")[axis]
        raise ValueError(f"the parts of a stack must have equally many {shared}, but have {sizes}")
    return parts
