"""Batches on a GPU. These rows run only when they are named, since most machines have none."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from rows import planted
from timing import Array, Call, Problem, in_turns, require, table

import lire

# Each row's n, d and m, and its signals.
SHAPES = [
    (256, 1024, 32, 5000),
    (256, 1024, 32, 100_000),
    (64, 256, 8, 1_000_000),
    (512, 2048, 64, 5000),
]
PRECISIONS = ("float64", "float32")
# With this noise no fit is exact, so LiRE visits every slot.
NOISE = 0.01
# The signals that are planted for a row, and repeated to fill it.
DISTINCT = 5000
# A software adapter is given this many of a row's signals, over m².
SAMPLED_WORK = {"omp": 1_024_000, "omp+lire": 102_400}
# The first calls open the device and fill the driver's caches.
ROUNDS = 3
# Rounding may part the peer's supports from ours on this share of the signals.
PARTED = 0.01

warnings.filterwarnings("ignore", ".*software adapter")


def batch(n: int, d: int, m: int, signals: int, noise: float, dtype: str) -> Problem:
    problem = next(planted(n, d, m, noise, min(signals, DISTINCT)))
    y = np.tile(problem.y.T.astype(dtype), (max(signals // DISTINCT, 1), 1)).T
    return replace(problem, A=problem.A.astype(dtype), y=y)


def coder_on(device: str, method: str) -> Call:
    return lambda A, p: lire.Coder(A, p.m, method=method, device=device).codes(p.y)


def peers_omp(A: Array, problem: Problem) -> Any:
    """The features and coefficients of each signal, which are picked out on the device."""
    import torch
    from batched_omp import run_omp

    design, signals = torch.from_numpy(A).cuda(), torch.from_numpy(problem.y.T).cuda()
    dense = run_omp(
        design, signals, n_nonzero_coefs=problem.m, normalize=False, fit_intercept=False
    )
    features = dense.abs().topk(problem.m).indices
    return features.cpu().numpy(), dense.gather(1, features).cpu().numpy()


def parted(ours: lire.Codes, cpu: lire.Codes) -> int:
    """The signals whose supports differ."""
    return int(np.count_nonzero(((ours.coefficients != 0) != (cpu.coefficients != 0)).sum(axis=0)))


def redone(codes: lire.Codes) -> str:
    return f"{1 - codes.by_gpu / codes.coefficients.shape[1]:.1%}"


def against_peer(work: str, problem: Problem) -> list[str]:
    calls = {"lire": coder_on("gpu", "omp"), "orthogonal-matching-pursuit-gpu": peers_omp}
    ours, theirs = in_turns([problem], calls, least=ROUNDS)
    codes, (features, _) = ours.answers[0], theirs.answers[0]
    # An exact fit may need fewer features than the peer returns.
    entries = codes.coefficients[:, :DISTINCT].tocoo()
    missed = entries.col[(features[entries.col] != entries.row[:, None]).all(axis=1)]
    apart = len(np.unique(missed)) / DISTINCT
    require(apart <= PARTED, f"{apart:.1%} of the supports are not the peer's")
    answers = f"{apart:.1%} of the supports differ; {redone(codes)} redone on the CPU"
    return table(f"OMP on {work}", ours, [(theirs, answers)], 2)


def against_cores(work: str, problem: Problem) -> list[str]:
    calls = {"lire": coder_on("gpu", "omp+lire"), "lire on every core": coder_on("cpu", "omp+lire")}
    ours, cpu = in_turns([problem], calls, least=ROUNDS)
    require(not parted(ours.answers[0], cpu.answers[0]), "the supports are not the CPU's")
    answers = f"the same; {redone(ours.answers[0])} redone on the CPU"
    return table(f"`omp+lire` on {work}, σ = {NOISE}", ours, [(cpu, answers)], 10)


def adapter() -> lire.Adapter:
    if not (found := lire.devices()):
        raise SystemExit("error: there is no GPU adapter")
    return found[0]


def speeds() -> Iterator[str]:
    """From arrays on the host to sparse answers on the host, with preparation counted."""
    if (used := adapter()).kind == "software":
        raise SystemExit(f"error: {used.name} is a software adapter, whose speed says nothing")
    print(f"On {used.name} ({used.backend}):")
    yield "| Work (n × d, m) | lire | Against | Their time | Speed-up | Target | Answers |"
    yield "|---|--:|---|--:|--:|---|---|"
    for n, d, m, signals in SHAPES:
        for dtype in PRECISIONS:
            work = f"{signals} signals in {dtype}, {n} × {d}, {m}"
            yield from against_peer(work, batch(n, d, m, signals, 0, dtype))
            yield from against_cores(work, batch(n, d, m, signals, NOISE, dtype))


def share(n: int, d: int, m: int, method: str, dtype: str) -> str:
    signals = DISTINCT
    if adapter().kind == "software":
        signals = min(signals, SAMPLED_WORK[method] // m**2)
    problem = batch(n, d, m, signals, 0 if method == "omp" else NOISE, dtype)
    ours, cpu = (coder_on(device, method)(problem.A, problem) for device in ("gpu", "cpu"))
    require(not parted(ours, cpu), "the supports are not the CPU's")
    return f"{signals - ours.by_gpu} of {signals}"


def shares() -> Iterator[str]:
    """The signals that go back to the CPU, on any adapter."""
    print(f"On {adapter().name}:")
    yield "| n × d, m | `omp`, f64 | `omp`, f32 | `omp+lire`, f64 | `omp+lire`, f32 |"
    yield "|---|--:|--:|--:|--:|"
    for n, d, m in dict.fromkeys(shape[:3] for shape in SHAPES):
        cells = [share(n, d, m, method, dtype) for method in SAMPLED_WORK for dtype in PRECISIONS]
        yield f"| {n} × {d}, {m} | {' | '.join(cells)} |"


ROWS: dict[str, Callable[[], Iterator[str]]] = {"gpu": speeds, "gpu-redone": shares}
