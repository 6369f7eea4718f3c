"""A `LinearOperator` as the engine calls it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import flat


def dtype_of(design: Any) -> np.dtype[Any]:
    """The type of a matrix or an operator. One that does not say is asked for a product."""
    if getattr(design, "dtype", None) is not None:
        return np.result_type(design.dtype)
    made = _finite(np.asarray(design.matvec(np.zeros(design.shape[1]))))
    return np.result_type(made.dtype, np.float64)


def _finite(made: NDArray[Any]) -> NDArray[Any]:
    """The engine checks the products that it asks for. This is for those that it never sees."""
    if made.dtype.kind in "fc" and not np.isfinite(made).all():
        raise ValueError("the operator gave NaN or infinity")
    return made


class Callbacks:
    """Takes and gives flat arrays of vectors laid one after another."""

    def __init__(self, operator: Any, scalar: np.dtype[Any]) -> None:
        self._operator = operator
        self._scalar = scalar
        self._is_real = dtype_of(operator).kind != "c"
        self._rows, self._cols = operator.shape
        self._forward = self._for_blocks("matvec", "matmat", self._cols)
        self._backward = self._for_blocks("rmatvec", "rmatmat", self._rows)

    def apply(self, vectors: NDArray[Any]) -> NDArray[Any]:
        return self._product(self._forward, vectors.reshape(-1, self._cols).T, self._rows)

    def adjoint(self, vectors: NDArray[Any]) -> NDArray[Any]:
        return self._product(self._backward, vectors.reshape(-1, self._rows).T, self._cols)

    def columns(self, indices: NDArray[Any]) -> NDArray[Any]:
        if callable(columns := getattr(self._operator, "columns", None)):
            made = np.asarray(columns(indices.astype(np.intp)))
            return self._checked(made, (self._rows, len(indices)))
        units = np.zeros((len(indices), self._cols), self._scalar)
        units[np.arange(len(indices)), indices] = 1
        return self.apply(units.ravel())

    def column_norms(self) -> list[float] | None:
        method = getattr(self._operator, "column_norms", None)
        norms = method() if callable(method) else None
        return None if norms is None else list(map(float, norms))

    def _product(
        self, function: Callable[..., Any], block: NDArray[Any], rows: int
    ) -> NDArray[Any]:
        if self._is_real and block.dtype.kind == "c":
            # A real operator may drop an imaginary part, so it never sees one.
            real, imag = (self._product(function, part, rows) for part in (block.real, block.imag))
            return flat(real + 1j * imag, self._scalar)
        return self._checked(np.array(function(block)), (rows, block.shape[1]))

    def _checked(self, made: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
        if made.shape != shape:
            raise ValueError(f"the operator gave an array of shape {made.shape}, not {shape}")
        if made.dtype.kind == "c" and self._is_real:
            raise ValueError("the operator's dtype is real, but it gave complex values")
        return flat(made, self._scalar)

    def _for_blocks(self, single: str, many: str, length: int) -> Callable[..., Any]:
        """The operator's product with a block if that is right, and otherwise a loop.

        SciPy's stand-in for `matmat` passes columns of shape (n, 1), which a function written for
        one vector, such as `dct(x)[rows]`, silently gets wrong.
        """

        def one_by_one(block: NDArray[Any]) -> NDArray[Any]:
            product = getattr(self._operator, single)
            return np.stack([np.array(product(column.copy())).ravel() for column in block.T]).T

        probe = np.random.default_rng(0).standard_normal((length, 2))
        probe = probe.astype(self._scalar.type(0).real.dtype if self._is_real else self._scalar)
        try:
            expected = _finite(one_by_one(probe))
        except NotImplementedError as error:
            raise ValueError(f"the operator needs {single}, but does not define it") from error
        try:
            at_once: Callable[..., Any] = getattr(self._operator, many)
            found = np.asarray(at_once(probe))
            agree = np.abs(found - expected).max() <= 1e-4 * np.abs(expected).max()
        except Exception:
            return one_by_one
        return at_once if _finite(found).shape == expected.shape and agree else one_by_one
