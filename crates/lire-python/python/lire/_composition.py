"""Products and stacks of transforms, which the engine computes without calling Python."""

from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _lire
from ._arrays import SINGLE, flat, is_sparse, scalar_for
from ._design import matrix_of, readable
from ._frames import numbers
from ._matrix import Matrix, Native
from ._operator import Callbacks, dtype_of
from ._stored import Stored, public
from ._transforms import Subsampled
from ._values import whole


@public
class Transform(Stored, Native):
    """A matrix-free design, made by the functions of `lire.transforms`.

    `A @ B` composes it with a transform, a sparse matrix or an operator, `M @ A` with a matrix on
    its left, and `A @ x` applies it to a vector or to each column of an array. `A.H` is the
    adjoint, `A[rows]` a choice of rows, and `2 * A` a multiple. SciPy takes it as an operator.

    Examples
    --------
    >>> from lire import transforms
    >>> (transforms.dct(8)[[0, 3, 5]] @ transforms.wavelet(8, "haar").H).shape
    (3, 8)
    """

    # NumPy then leaves `M @ A` to this class, and does not take indexing for a sequence.
    __array_ufunc__ = None
    __iter__ = None

    def __init__(self, kind: str, *operands: Any) -> None:
        """`kind` is a way to compose `operands`, or the function of `Plan` that takes them."""
        self._kind, self._operands = kind, operands
        self._shape = self._checked_shape()

    @property
    def shape(self) -> tuple[int, int]:
        """The rows n and the columns d."""
        return self._shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """Real or complex. Single precision stays single, unless a matrix in it is double."""
        return self._dtype(single=False)

    @property
    def H(self) -> "Transform":
        """The conjugate transpose: the inverse of a wavelet, cosine or Fourier transform."""
        return self._operands[0] if self._kind == "adjoint" else Transform("adjoint", self)

    @property
    def T(self) -> "Transform":
        """The transpose of a real transform."""
        if self.dtype.kind == "c":
            raise ValueError("the transform is complex: its adjoint is .H")
        return self.H

    def matvec(self, x: Any) -> NDArray[Any]:
        """The product with a vector of d values, or with each column of an array of d rows."""
        x = numbers("x", x)
        if x.ndim not in (1, 2) or len(x) != self.shape[1]:
            raise ValueError(
                f"the transform has {self.shape[1]} columns, but x has shape {x.shape}: "
                "pass a vector, such as picture.ravel(), or a column for each"
            )
        single = x.dtype.char in SINGLE
        kind = np.result_type(self._dtype(single), scalar_for(x.dtype, single))
        made = self._times(x[:, None] if x.ndim == 1 else x, adjoint=False)
        return np.asarray(made[:, 0] if x.ndim == 1 else made, kind)

    def rmatvec(self, y: Any) -> NDArray[Any]:
        """The adjoint's product with a vector of n values, or with each column of an array."""
        return self.H.matvec(y)

    matmat, rmatmat = matvec, rmatvec

    def toarray(self) -> NDArray[Any]:
        """The dense matrix."""
        rows, cols = self.shape
        return self.matvec(np.eye(cols)) if cols <= rows else self.rmatvec(np.eye(rows)).conj().T

    def column_norms(self) -> NDArray[np.float64] | None:
        """The length of each column, or None where that would take many products."""
        return _lire.column_norms(matrix_of(self))

    @overload
    def __matmul__(self, right: "Transform") -> "Transform": ...
    @overload
    def __matmul__(self, right: Any) -> Any: ...
    def __matmul__(self, right: Any) -> Any:
        if isinstance(right, Native) or hasattr(right, "matvec") or is_sparse(right):
            return Transform("product", self, as_transform(right))
        return self.matvec(right)

    def __rmatmul__(self, left: Any) -> Any:
        if np.ndim(left) == 1:
            return self.rmatvec(np.conj(left)).conj()
        return Transform("product", as_transform(left), self)

    def __mul__(self, factor: complex) -> "Transform":
        if not isinstance(factor, int | float | complex | np.number):
            return NotImplemented
        return Transform("diagonal", np.full(self.shape[0], factor, complex)) @ self

    __rmul__ = __mul__

    def __getitem__(self, rows: Any) -> "Transform":
        if isinstance(rows, tuple):
            raise ValueError("a transform takes one index, of rows: A.H[columns].H chooses columns")
        return choice_of_rows(self.shape[0], rows) @ self

    def __repr__(self) -> str:
        return f"<lire.Transform of {self.shape[0]} × {self.shape[1]}: {self._formula()}>"

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        for cache in ("_plan", "_callbacks"):
            state["attributes"].pop(cache, None)
        return state

    @cached_property
    def _plan(self) -> _lire.Plan:
        plan: _lire.Plan = getattr(_lire.Plan, self._kind)(*self._operands)
        return plan

    @cached_property
    def _callbacks(self) -> Callbacks:
        return Callbacks(self._operands[0], np.dtype(complex))

    def _checked_shape(self) -> tuple[int, int]:
        if self._kind not in ("matrix", "adjoint", "product", "hstack"):
            return self._plan.shape
        shapes = [(int(part.shape[0]), int(part.shape[1])) for part in self._operands]
        if self._kind == "product" and shapes[0][1] != shapes[1][0]:
            raise ValueError(f"a transform of shape {shapes[0]} cannot multiply one of {shapes[1]}")
        if self._kind == "hstack":
            return shapes[0][0], sum(cols for _, cols in shapes)
        return shapes[0][::-1] if self._kind == "adjoint" else (shapes[0][0], shapes[-1][1])

    def _dtype(self, single: bool) -> np.dtype[Any]:
        match self._kind:
            case "matrix":
                given = dtype_of(self._operands[0])
                return scalar_for(given, given.char in SINGLE)
            case "adjoint" | "product" | "hstack":
                return np.result_type(*{part._dtype(single) for part in self._operands})
        return scalar_for(np.dtype(complex if self._plan.is_complex else float), single)

    def _matrix(self, scalar: np.dtype[Any]) -> Matrix:
        match self._kind:
            case "matrix":
                return matrix_of(self._operands[0], scalar)
            case "adjoint" | "product" | "hstack":
                parts = tuple(part._matrix(scalar) for part in self._operands)
                return Matrix(self._kind, self.shape, np.empty(0, scalar), parts=parts)
        return Matrix("plan", self.shape, np.empty(0, scalar), plan=self._plan)

    def _times(self, block: NDArray[Any], adjoint: bool) -> NDArray[Any]:
        parts = self._operands
        match self._kind:
            case "adjoint":
                return np.asarray(parts[0]._times(block, not adjoint))
            case "product":
                first, second = parts if adjoint else parts[::-1]
                return np.asarray(second._times(first._times(block, adjoint), adjoint))
            case "hstack" if adjoint:
                return np.vstack([part._times(block, True) for part in parts])
            case "hstack":
                shares = np.split(
                    block, np.cumsum([part.shape[1] for part in parts[:-1]], dtype=int)
                )
                return np.asarray(sum(map(Transform._times, parts, shares, [False] * len(parts))))
            case "matrix" if not hasattr(parts[0], "matvec"):
                return np.asarray(
                    (parts[0].T @ block.conj()).conj() if adjoint else parts[0] @ block
                )
        vectors = flat(block, np.result_type(self.dtype, scalar_for(block.dtype, single=False)))
        if self._kind == "matrix":
            made = (self._callbacks.adjoint if adjoint else self._callbacks.apply)(vectors)
            made = made if vectors.dtype.kind == "c" else made.real
        else:
            made = self._plan.product(vectors, adjoint)
        return made.reshape(block.shape[1], self.shape[adjoint]).T

    def _formula(self) -> str:
        match self._kind:
            case "adjoint":
                inner = self._operands[0]
                return ("({}).H" if inner._kind == "product" else "{}.H").format(inner._formula())
            case "product":
                return " @ ".join(part._formula() for part in self._operands)
            case "hstack":
                return f"hstack([{', '.join(part._formula() for part in self._operands)}])"
        return self._kind


def as_transform(design: Any) -> Transform:
    if isinstance(design, Transform):
        return design
    if isinstance(design, Subsampled):
        square = Transform(design._family, (design.size,))
        return (square if design._direction == "forward" else square.H)[design.rows]
    return Transform("matrix", readable(design))


def choice_of_rows(size: int, rows: Any) -> Transform:
    size = whole("size", size)
    if isinstance(rows, slice):
        rows = np.arange(*rows.indices(size))
    chosen = numbers("rows", rows)
    if chosen.dtype.kind == "b":
        if chosen.size != size:
            raise ValueError(f"rows is a mask of {chosen.size} values, but there are {size} rows")
        chosen = np.flatnonzero(chosen)
    elif chosen.ndim != 1 or (chosen.size and (chosen.dtype.kind not in "iu" or chosen.min() < 0)):
        raise ValueError("rows must be a list of whole numbers from 0, a slice or a mask")
    return Transform("rows", size, chosen.astype(np.uintp))
