"""Each method against its memory budget and its time limit. The peaks need Linux."""

import ctypes
import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import header, line, timed
from timing import Array

import lire

STARTS = "omp cosamp sp htp bp bp-lp lasso irls vamp bayes omp+lire omp+swap auto".split()
# Every method has its arrays by then.
PEAK_SECONDS = 3.0
M_MMAP_THRESHOLD = -3


def planted(rows: int, cols: int, size: int, noise: float) -> tuple[Array, Array, int]:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((cols, rows)).T
    y = A[:, :size] @ rng.standard_normal(size) / size**0.5
    return A, y + noise * rng.standard_normal(rows), size


def calls(A: Array, y: Array, size: int) -> dict[str, Callable[..., Any]]:
    classes = partial(lire.recover, A, y > 0, family="binomial")
    counts = np.round(np.exp(y / 2))
    return {
        **{f"`{name}`": partial(lire.recover, A, y, size, method=name) for name in STARTS},
        "`auto`, no m": partial(lire.recover, A, y),
        "`auto`, groups": partial(lire.recover, A, y, groups=np.arange(A.shape[1]) // 4),
        "`auto`, classes": classes,
        "`lasso`, classes": partial(classes, method="lasso"),
        "`infer`, sampler": partial(lire.infer, A, y, engine="sampler"),
        "`infer`, messages": partial(lire.infer, A, y, engine="message-passing"),
        "`infer`, classes": partial(lire.infer, A, y > 0, family="binomial"),
        "`infer`, counts": partial(lire.infer, A, counts, family="poisson"),
    }


def megabytes(field: str) -> float:
    found = re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[0]) * 1024 / 1e6


def rise(call: Callable[[], Any]) -> tuple[float, float]:
    """The call's CPU seconds, and the megabytes by which it raises the resident memory."""
    # Otherwise the allocator's reuse of freed memory hides the peak.
    ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 1 << 16)
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    return timed(call)[1], megabytes("VmHWM") - before


def peak(call: Callable[..., Any], budget: int) -> str:
    limited = partial(call, memory_budget=budget * 10**6, time_limit=PEAK_SECONDS, threads=4)
    try:
        return f"{rise(limited)[1]:.0f}"
    except ValueError as error:
        return "refused" if "budget" in str(error) else "no exact fit"


def memory() -> Iterator[str]:
    wide, tall = calls(*planted(1265, 3238, 316, 0.03)), calls(*planted(400_000, 20, 5, 0.5))
    yield from header("Peak, MB", "Wide, budget 30", "Wide, 200", "Tall, 80")
    for name in wide:
        yield line(name, peak(wide[name], 30), peak(wide[name], 200), peak(tall[name], 80))


def posterior_growth() -> Iterator[str]:
    yield from header("n × d", "CPU seconds", "Peak beyond the design, MB")
    for rows, cols in [(200, 2000), (200, 20_000), (2000, 200), (20_000, 200)]:
        A, y, _ = planted(rows, cols, 10, 0.3)
        seconds, most = rise(partial(lire.infer, A, y, intercept=True, threads=1))
        yield line(f"{rows:,} × {cols:,}", f"{seconds:.2f}", f"{most:.0f}")


def overruns() -> Iterator[str]:
    limits = (0.3, 2.0)
    yield from header("Seconds past", *(f"{limit:g} s" for limit in limits))
    for name, call in calls(*planted(1500, 3000, 900, 0.0)).items():
        cells = []
        for limit in limits:
            start = time.perf_counter()
            timed(partial(call, time_limit=limit, threads=1))
            cells.append(f"{max(time.perf_counter() - start - limit, 0):.2f}")
        yield line(name, *cells)
