"""What the comparisons share: the real tables, CPU time, and lines of Markdown."""

import csv
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from timing import Array

Result = TypeVar("Result")


def shared_file(name: str) -> Path:
    if "LIRE_SHARED" not in os.environ:
        raise FileNotFoundError("it reads real tables, from the folder that LIRE_SHARED names")
    return Path(os.environ["LIRE_SHARED"], "data", name)


def text_rows(name: str) -> list[list[str]]:
    """Without the header."""
    with shared_file(f"{name}.csv").open(newline="") as file:
        return list(csv.reader(file))[1:]


@cache
def table(name: str) -> tuple[Array, Array]:
    """The design and the target. A column of letters gives a dummy for each."""
    *columns, target = np.array(text_rows(name)).T
    parts = [c[:, None] == np.unique(c) if c[0].isalpha() else c.astype(float) for c in columns]
    return np.asfortranarray(np.column_stack(parts), float), target.astype(float)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result and its CPU seconds, without warnings of convergence or separable classes."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return work(), time.process_time() - start


def line(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(first: str, *others: str) -> Iterator[str]:
    yield line(first, *others)
    yield "|---|" + "--:|" * len(others)
