"""Spikes, directions and abundances beside the usual methods: accuracy, and CPU seconds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import header, line, shared_file, timed
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.signal import find_peaks
from timing import Array, Disagreement

import lire

Indices = NDArray[np.intp]

DEGREES = np.arange(-90.0, 91.0)
SENSORS, SNAPSHOTS, SOURCES = 16, 8, 3
MATERIALS = 4


def support(A: Any, y: Any, **options: Any) -> Indices:
    return lire.recover(A, y, threads=1, **options).support


def apart(rng: np.random.Generator, count: int, span: float, gap: float) -> Array:
    """Ascending places from 0 to `span`, uniform among those that are `gap` apart or more."""
    return np.sort(rng.uniform(0, span - gap * (count - 1), count)) + gap * np.arange(count)


def spike_train(seed: int, samples: int = 500, count: int = 25) -> tuple[Array, Array, Indices]:
    """A 25 Hz Ricker wavelet at 2 ms, and its convolution with the spikes at 30 dB."""
    rng = np.random.default_rng(seed)
    phase = (np.pi * 25 * 0.002 * np.subtract.outer(np.arange(samples), np.arange(samples))) ** 2
    A = (1 - 2 * phase) * np.exp(-phase)
    places = apart(rng, count, samples, 3).astype(np.intp)
    y = A[:, places] @ (rng.uniform(0.3, 1, count) * rng.choice([-1, 1], count))
    return A, y + np.sqrt(np.mean(y**2) / 1000) * rng.standard_normal(samples), places


def spikes(trials: int = 20) -> Iterator[str]:
    methods: dict[str, dict[str, Any]] = {
        "`bayes`": {"method": "bayes"},
        "`omp`, given their number": {"method": "omp", "sparsity": 25},
        "The same with `+swap` and separation 3": {
            "method": "omp+swap",
            "sparsity": 25,
            "separation": 3,
        },
    }
    yield from header("Method", "Mean F1", "Least F1", "Seconds")
    for name, options in methods.items():
        scores, seconds = [], 0.0
        for A, y, places in map(spike_train, range(trials)):
            found, taken = timed(partial(support, A, y, **options))
            scores.append(2 * np.isin(found, places).sum() / (len(found) + len(places)))
            seconds += taken / trials
        yield line(name, f"{np.mean(scores):.3f}", f"{min(scores):.2f}", f"{seconds:.2g}")


def steering(degrees: Array) -> NDArray[np.complex128]:
    phases = np.pi * np.outer(np.arange(SENSORS), np.sin(np.radians(degrees)))
    return np.asarray(np.exp(1j * phases))


def snapshots(seed: int, snr_db: float) -> tuple[NDArray[np.complex128], Array]:
    rng = np.random.default_rng(seed)

    def gaussian(rows: int) -> NDArray[np.complex128]:
        return np.asarray(rng.standard_normal((rows, SNAPSHOTS, 2)) @ [1, 1j] / np.sqrt(2))

    angles = apart(rng, SOURCES, 120, 10) - 60
    return steering(angles) @ gaussian(SOURCES) + 10 ** (-snr_db / 20) * gaussian(SENSORS), angles


def music(A: Any, Y: Any) -> Indices:
    """The peaks of MUSIC's spectrum, as many as Wax and Kailath's MDL finds sources."""
    basis, values, _ = np.linalg.svd(Y, full_matrices=False)

    def description_length(count: int) -> float:
        # There are fewer snapshots than sensors, so the two change roles.
        noise = values[count:] ** 2
        misfit = SENSORS * len(noise) * (np.log(noise.mean()) - np.log(noise).mean())
        return float(misfit + count * (2 * SNAPSHOTS - count) * np.log(SENSORS) / 2)

    count = min(range(SNAPSHOTS), key=description_length)
    spectrum = np.linalg.norm(basis[:, :count].conj().T @ A, axis=0)
    peaks = find_peaks(spectrum)[0]
    return np.sort(peaks[np.argsort(-spectrum[peaks])[:count]])


def directions(trials: int = 100) -> Iterator[str]:
    auto = partial(support, joint=True)
    methods: dict[str, Callable[[Any, Any], Indices]] = {
        "`auto`, separation 3": partial(auto, separation=3),
        "`auto`": auto,
        "MUSIC with MDL": music,
    }
    yield from header("Method", "10 dB", "20 dB", "30 dB", "Seconds")
    for name, method in methods.items():
        right, seconds = dict.fromkeys((10, 20, 30), 0), []
        for snr_db, seed in ((snr_db, seed) for snr_db in right for seed in range(trials)):
            Y, angles = snapshots(seed, snr_db)
            found, taken = timed(partial(method, steering(DEGREES), Y))
            right[snr_db] += len(found) == SOURCES and abs(DEGREES[found] - angles).max() <= 1
            seconds.append(taken)
        shares = (f"{count / trials:.0%}" for count in right.values())
        yield line(name, *shares, f"{np.mean(seconds):.2g}")


def by_nnls(A: Array, Y: Array) -> Array:
    """Each pixel's largest abundances from SciPy's `nnls`, refitted to sum to one."""
    X = np.zeros((A.shape[1], Y.shape[1]))
    for x, y in zip(X.T, Y.T, strict=True):
        largest = np.argsort(-nnls(A, y)[0])[:MATERIALS]
        # The solution of this problem is a multiple of the constrained one.
        bordered = np.vstack([A[:, largest] - y[:, None], np.ones(MATERIALS)])
        shares = nnls(bordered, np.append(np.zeros_like(y), 1))[0]
        x[largest] = shares / shares.sum()
    return X


def by_lire(A: Array, Y: Array, **options: Any) -> Array:
    found = lire.recover_each(A, Y, MATERIALS, nonnegative=True, total=1, threads=1, **options)
    return np.asarray(lire.to_sparse(found).toarray())


def abundances(stride: int = 1) -> Iterator[str]:
    A = np.loadtxt(shared_file("jasper_library.csv"), delimiter=",", skiprows=1)
    Y = np.load(shared_file("jasper_cube.npy"))[:, ::stride] / 5000
    methods: dict[str, Callable[[Array, Array], Array]] = {
        "SciPy's `nnls`, refitted": by_nnls,
        "`omp`": partial(by_lire, method="omp"),
        "`omp+swap`": partial(by_lire, method="omp+swap"),
        "`auto`, effort 0": partial(by_lire, effort=0),
    }
    yield from header("Method", "Median residual", "Pixels worse than SciPy's", "Seconds")
    peer = None
    for name, method in methods.items():
        X, seconds = timed(partial(method, A, Y))
        sizes, miss = np.count_nonzero(X, axis=0), abs(X.sum(axis=0) - 1).max()
        if X.min() < 0 or miss > 1e-14 or sizes.max() > MATERIALS:
            raise Disagreement(f"{name} breaks a constraint")
        residuals = np.linalg.norm(Y - A @ X, axis=0)
        peer = residuals if peer is None else peer
        worse = np.mean(residuals > peer + 1e-9)
        yield line(name, f"{np.median(residuals):.4f}", f"{worse:.1%}", f"{seconds:.1f}")


ROWS: dict[str, Callable[[], Iterator[str]]] = {
    "spikes": spikes,
    "directions": directions,
    "abundances": abundances,
}
