"""Timing a call, and setting the times side by side."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A call is repeated until it has had this long on a row. One that takes longer runs once.
SECONDS_EACH = 2.0


class Disagreement(Exception):
    """Two answers that should agree do not."""


def require(condition: object, what: str) -> None:
    if not condition:
        raise Disagreement(what)


@dataclass(frozen=True)
class Problem:
    A: Array
    y: Array
    x: Array
    m: int


@dataclass(frozen=True)
class Timed:
    name: str
    seconds: float
    answers: list[Any]


def timed(name: str, problems: Sequence[Problem], call: Callable[[Array, Problem], Any]) -> Timed:
    """Each call gets a fresh copy of the design, made off the clock, which it may overwrite."""
    times, answers = [], []
    for problem in problems:
        best, spent, design = math.inf, 0.0, problem.A.copy("F")
        while spent < SECONDS_EACH / len(problems):
            design[:] = problem.A
            start = time.perf_counter()
            answer = call(design, problem)
            elapsed = time.perf_counter() - start
            best, spent = min(best, elapsed), spent + elapsed
        times.append(best)
        answers.append(answer)
    return Timed(name, float(np.mean(times)), answers)


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def table(
    work: str, ours: Timed, peers: Sequence[tuple[Timed, str]], target: float | None
) -> list[str]:
    """A line for each peer, with what was found of its answers. The fastest bears the target."""
    lines = []
    for rank, (peer, answers) in enumerate(sorted(peers, key=lambda entry: entry[0].seconds)):
        ratio = peer.seconds / ours.seconds
        lead, goal = ([work, _duration(ours.seconds)] if rank == 0 else ["", ""]), ""
        if rank == 0 and target is not None:
            goal = f"{target:g}×, {'met' if ratio >= target else 'missed'}"
        speed_up = f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.0f}×"
        cells = [*lead, peer.name, _duration(peer.seconds), speed_up, goal, answers]
        lines.append(f"| {' | '.join(cells)} |")
    return lines
