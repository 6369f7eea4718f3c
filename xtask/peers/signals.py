"""Real signals and images: `infer` beside Basis Pursuit and SPGL1, on one thread."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pylops
import pywt
import scipy.fft
import spgl1
from common import header, line, shared_file
from numpy.typing import NDArray
from skimage import color, data, transform
from timing import Array

import lire

SHARES = (0.3, 0.5)
PHOTOGRAPHS = ("camera", "astronaut", "coffee")
# The scan: its share of the Fourier samples, the frequency below which it takes all, and its noise.
SAMPLED, CENTRE, NOISE = 0.3, 0.04, 0.005
WAVELET, LEVELS = "db4", 3
REPEATS = 3


@dataclass(frozen=True)
class Piece:
    """A signal, and its coefficients in an orthonormal basis."""

    signal: Array
    coefficients: Array


def photograph(name: str, side: int) -> Array:
    """Its top left square in grey, from 0 to 1."""
    pixels = getattr(data, name)()
    pixels = color.rgb2gray(pixels) if pixels.ndim == 3 else pixels / 255
    square = pixels[: min(pixels.shape), : min(pixels.shape)]
    return np.asarray(transform.resize(square, (side, side), anti_aliasing=True))


def pieces() -> dict[str, list[Piece]]:
    def in_cosines(signal: Array) -> Piece:
        return Piece(signal, scipy.fft.dctn(signal, norm="ortho"))

    def in_wavelets(signal: Array) -> Piece:
        return Piece(signal, np.concatenate(pywt.wavedec(signal, "db4", "periodization", 5)))

    ecg, camera = np.loadtxt(shared_file("ecg.csv"), skiprows=1), photograph("camera", 512)
    traces = np.load(shared_file("seismic_mobil.npy")).astype(float)
    corners = [(row, col) for row in (128, 320) for col in (128, 240, 352)]
    return {
        "ECG, db4": [in_wavelets(ecg[at : at + 512]) for at in range(0, 100_000, 10_000)],
        "Photograph, cosines": [in_cosines(camera[r : r + 32, c : c + 32]) for r, c in corners],
        "Seismic, cosines": [in_cosines(trace[300:812]) for trace in traces[:56:7]],
    }


def scores(piece: Piece, share: float, seed: int) -> list[float]:
    """The dB of `bp`, `infer` and `infer` with a shape, and whether `infer` passed messages."""
    x = piece.coefficients.ravel()
    A = np.random.default_rng(seed).standard_normal((round(share * x.size), x.size))
    found = lire.infer(A, A @ x, threads=1)
    estimates = [
        lire.recover(A, A @ x, method="bp", threads=1).dense_coefficients(),
        found.mean,
        lire.infer(A, A @ x, shape=piece.coefficients.shape, threads=1).mean,
    ]
    spread = np.linalg.norm(piece.signal - piece.signal.mean())
    decibels = [20 * float(np.log10(spread / np.linalg.norm(one - x))) for one in estimates]
    return [*decibels, found.engine == "message-passing"]


def real_signals() -> Iterator[str]:
    all_pieces, gains = pieces(), []
    yield from header("Signal, share", "`bp`", "`infer`", "With a shape", "Passed messages")
    for name, some in all_pieces.items():
        for share in SHARES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", lire.RecoveryWarning)
                each = [scores(piece, share, seed) for seed, piece in enumerate(some)]
            *decibels, passed = np.mean(each, axis=0)
            gains.append(np.subtract(decibels[1:], decibels[0]))
            cells = [f"{value:.1f}" for value in decibels]
            yield line(f"{name}, {share:.0%}", *cells, f"{passed * len(some):.0f} of {len(some)}")
    for name, values in (("Mean", np.mean(gains, axis=0)), ("Least", np.min(gains, axis=0))):
        yield line(f"{name} gain over `bp`", "", *(f"{value:.2f}" for value in values), "")


class Scan:
    """A photograph's Fourier samples, denser at low frequencies, as a design on its wavelets."""

    def __init__(self, name: str, side: int) -> None:
        self.picture, self.shape = photograph(name, side), (side, side)
        rng = np.random.default_rng(0)
        frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2)).ravel()
        centre = np.flatnonzero(frequency < CENTRE)
        density = np.where(frequency < CENTRE, 0, 1 / (1 + (frequency / CENTRE) ** 2))
        count = round(SAMPLED * side**2) - len(centre)
        rows = np.sort([*centre, *rng.choice(side**2, count, False, density / density.sum())])

        self.basis = lire.transforms.wavelet(self.shape, WAVELET, LEVELS).H
        self.own = lire.transforms.fft(self.shape)[rows] @ self.basis
        self.pylops = (
            pylops.Restriction(side**2, rows, dtype=complex)
            @ pylops.signalprocessing.FFT2D(self.shape, norm="ortho")
            @ pylops.signalprocessing.DWT2D(
                self.shape, wavelet=WAVELET, level=LEVELS, dtype=complex
            ).H
        )
        noise = NOISE * rng.standard_normal((len(rows), 2)) @ [1, 1j] / np.sqrt(2)
        self.y = scipy.fft.fft2(self.picture, norm="ortho").ravel()[rows] + noise
        self.bound = NOISE * np.sqrt(len(rows))

    def psnr(self, coefficients: NDArray[Any]) -> float:
        picture = (self.basis @ np.ravel(coefficients)).real.reshape(self.shape)
        return -10 * float(np.log10(np.mean((picture - self.picture) ** 2)))

    def infer(self, design: Any, **options: Any) -> NDArray[Any]:
        options.setdefault("shape", self.shape)
        return lire.infer(design, self.y, threads=1, **options).mean

    def basis_pursuit(self) -> NDArray[Any]:
        options: dict[str, Any] = {"residual_bound": self.bound, "tolerance": 0.01, "threads": 1}
        return lire.recover(self.pylops, self.y, method="bp", **options).dense_coefficients()


SCAN_METHODS: dict[str, Callable[[Scan], NDArray[Any]]] = {
    "SPGL1": lambda scan: spgl1.spgl1(scan.pylops, scan.y, sigma=scan.bound, iscomplex=True)[0],
    "`bp`, tolerance 0.01": Scan.basis_pursuit,
    "`infer`": lambda scan: scan.infer(scan.pylops),
    "`infer`, `real`": lambda scan: scan.infer(scan.pylops, real=True),
    "`infer`, no shape": lambda scan: scan.infer(scan.pylops, shape=None),
    "`infer`, lire's transforms": lambda scan: scan.infer(scan.own),
    "`infer`, lire's transforms, `real`": lambda scan: scan.infer(scan.own, real=True),
}


def measured(method: Callable[[Scan], NDArray[Any]], scan: Scan, runs: int) -> tuple[float, float]:
    """The PSNR, and the least CPU seconds."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        coefficients = method(scan)
        times.append(time.process_time() - start)
    return scan.psnr(coefficients), min(times)


def scans() -> Iterator[str]:
    all_scans = [Scan(name, 128) for name in PHOTOGRAPHS]
    yield from header("Method", *PHOTOGRAPHS, "Gain over SPGL1", "CPU seconds", "Times SPGL1's")
    peer = None
    for name, method in SCAN_METHODS.items():
        each = np.array([measured(method, scan, REPEATS) for scan in all_scans])
        psnr, seconds = each.mean(axis=0)
        peer = peer or (psnr, seconds)
        costs = f"{seconds:.2f}", f"{seconds / peer[1]:.2f}"
        yield line(name, *(f"{one:.2f}" for one in each[:, 0]), f"{psnr - peer[0]:.2f}", *costs)


def large_scan() -> Iterator[str]:
    import resource  # Windows lacks it, and can still run the other rows.

    scan = Scan("camera", 512)
    yield from header("512 × 512", "PSNR", "CPU seconds", "Peak of the process so far")
    for name in [name for name in SCAN_METHODS if "transforms" in name] + ["SPGL1"]:
        psnr, seconds = measured(SCAN_METHODS[name], scan, 1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield line(name, f"{psnr:.2f}", f"{seconds:.1f}", f"{peak:.0f} MB")


ROWS: dict[str, Callable[[], Iterator[str]]] = {
    "large-scan": large_scan,
    "real-signals": real_signals,
    "scans": scans,
}
