from typing import Any

from numpy.typing import NDArray

from ._matrix import Matrix

__version__: str
OPTIONS: list[tuple[str, str]]

def solve(
    matrix: Matrix,
    measurements: NDArray[Any],
    signals: int,
    settings: dict[str, Any],
    options: dict[str, Any],
) -> list[dict[str, Any]]: ...
def coherence(matrix: Matrix, effort: dict[str, Any]) -> float: ...
def constant(matrix: Matrix, order: int, effort: dict[str, Any]) -> dict[str, Any]: ...
def check(
    matrix: Matrix, name: str, sizes: tuple[int, int, int], effort: dict[str, Any]
) -> tuple[str, list[dict[str, Any]]]: ...
