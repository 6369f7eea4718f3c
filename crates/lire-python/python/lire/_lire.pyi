from typing import Any

from numpy.typing import NDArray

from ._matrix import Matrix

__version__: str
OPTIONS: list[tuple[str, str]]

def solve(
    matrix: Matrix,
    signals: tuple[NDArray[Any], int],
    settings: dict[str, Any],
    options: dict[str, Any],
) -> list[dict[str, Any]]: ...
def infer(
    matrix: Matrix,
    signals: tuple[NDArray[Any], int],
    settings: dict[str, Any],
    options: dict[str, Any],
) -> list[dict[str, Any]]: ...
def apply(matrix: Matrix, vectors: NDArray[Any]) -> NDArray[Any]: ...
def credible_sets(stored: dict[str, Any], level: float) -> list[tuple[NDArray[Any], float]]: ...
def select(stored: dict[str, Any], fdr: float) -> NDArray[Any]: ...
def coherence(matrix: Matrix, effort: dict[str, Any]) -> float: ...
def constant(matrix: Matrix, order: int, effort: dict[str, Any]) -> dict[str, Any]: ...
def check(
    matrix: Matrix, name: str, sizes: tuple[int, int, int], effort: dict[str, Any]
) -> tuple[str, list[dict[str, Any]]]: ...
