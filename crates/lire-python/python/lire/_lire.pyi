from typing import Any

from numpy.typing import NDArray

from ._design import Matrix

__version__: str

def solve(
    matrix: Matrix, measurements: NDArray[Any], signals: int, settings: dict[str, Any]
) -> list[dict[str, Any]]: ...
def coherence(matrix: Matrix, effort: dict[str, Any]) -> float: ...
def constant(matrix: Matrix, order: int, effort: dict[str, Any]) -> dict[str, Any]: ...
def check(
    matrix: Matrix, name: str, sizes: tuple[int, int, int], effort: dict[str, Any]
) -> tuple[str, list[dict[str, Any]]]: ...
