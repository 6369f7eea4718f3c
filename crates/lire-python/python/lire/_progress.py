"""Watching a long call: a caller's function, or a bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np

from ._stored import public

_BAR_WIDTH = 30
_LINE_WIDTH = 64


@public
class Progress(NamedTuple):
    """How far a long call has come."""

    stage: str
    """What is being counted, in a word or two."""
    done: int
    """Steps finished."""
    total: int
    """Steps at most. A stage may end early."""


Watcher: TypeAlias = bool | Callable[[Progress], object] | None
"""True for a bar on standard error, or a function that takes each `Progress`."""


class _Bar:
    def __init__(self) -> None:
        self.start = time.monotonic()
        self.is_drawn = False

    def __call__(self, progress: Progress) -> None:
        share = min(progress.done / max(progress.total, 1), 1)
        filled, seconds = "#" * int(share * _BAR_WIDTH), time.monotonic() - self.start
        line = f"{progress.stage} [{filled:{_BAR_WIDTH}}] {share:.0%} {seconds:.0f} s"
        print(f"\r{line:{_LINE_WIDTH}}", end="", file=sys.stderr, flush=True)
        self.is_drawn = True

    def close(self) -> None:
        if self.is_drawn:
            print(file=sys.stderr)


@contextmanager
def observer(watcher: object) -> Iterator[Callable[[str, int, int], object] | None]:
    """What the engine is to call. A call that succeeds ends with the stage "done"."""
    if watcher is None or (isinstance(watcher, bool | np.bool_) and not watcher):
        yield None
        return
    if not callable(watcher) and not isinstance(watcher, bool | np.bool_):
        raise ValueError(f"progress must be True, False or a function, not {watcher!r:.40}")
    bar = _Bar()
    show = watcher if callable(watcher) else bar
    try:
        yield lambda stage, done, total: show(Progress(stage, done, total))
        show(Progress("done", 1, 1))
    finally:
        bar.close()
