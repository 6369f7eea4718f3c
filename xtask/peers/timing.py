"""Timing a call, and setting the times side by side."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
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


Call = Callable[[Array, Problem], Any]


def timed(name: str, problems: Sequence[Problem], call: Call) -> Timed:
    return in_turns(problems, {name: call})[0]


def in_turns(
    problems: Sequence[Problem],
    calls: Mapping[str, Call],
    average: Callable[[list[float]], float] = statistics.fmean,
    least: int = 1,
) -> list[Timed]:
    """Times the calls in turns, at `least` so often, so that a slow spell of the machine hits all.

    Each call gets a fresh copy of the design, made off the clock, which it may overwrite.
    """
    times: dict[str, list[float]] = {name: [] for name in calls}
    answers: dict[str, list[Any]] = {name: [None] * len(problems) for name in calls}
    for at, problem in enumerate(problems):
        rounds: list[list[float]] = []
        design, allowed = problem.A.copy("F"), len(calls) * SECONDS_EACH / len(problems)
        while len(rounds) < least or np.sum(rounds) < allowed:
            rounds.append([])
            for name, call in calls.items():
                design[:] = problem.A
                start = time.perf_counter()
                answer = call(design, problem)
                rounds[-1].append(time.perf_counter() - start)
                answers[name][at] = answer
        for name, best in zip(calls, np.min(rounds, axis=0), strict=True):
            times[name].append(float(best))
    return [Timed(name, average(times[name]), answers[name]) for name in calls]


def _duration(seconds: float) -> str:
    if seconds < 0.9995e-3:
        return f"{seconds * 1e6:.3g} µs"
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
