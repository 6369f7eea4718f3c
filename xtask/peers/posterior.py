"""The posterior beside SuSiE, abess and scikit-learn: accuracy, and CPU seconds on one thread."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import abess
import numpy as np
import pysusie
from common import header, line, table, timed
from numpy.typing import NDArray
from sklearn.linear_model import LassoCV, RidgeCV
from timing import Array

import lire

# Hastie, Tibshirani and Tibshirani's simulation: n, d, m, whether the features are spread out,
# the correlation of neighbours, and the ratio of signal to noise.
SIMULATIONS = [
    (100, 1000, 10, False, 0.35, 1.22),
    (100, 1000, 10, False, 0.35, 3.52),
    (100, 1000, 10, False, 0.35, 6),
    (100, 1000, 10, False, 0.7, 2.07),
    (100, 1000, 10, True, 0.35, 6),
    (500, 100, 5, False, 0.35, 0.14),
    (500, 100, 5, False, 0.7, 0.42),
]
TABLES = "diabetes64 gasoline trim32 riboflavin cookie ozone35 crime".split()
FDR = 0.1


@dataclass
class Fit:
    coefficients: Array
    intercept: float
    chosen: NDArray[np.bool_]
    sets: list[set[int]] = field(default_factory=list)
    selected: set[int] = field(default_factory=set)
    is_in_doubt: bool = False
    seconds: float = 0


Method = Callable[[Array, Array], Fit]


def by_infer(A: Array, y: Array) -> Fit:
    found = lire.infer(A, y, intercept=True, threads=1)
    sets = [set(each.features.tolist()) for each in found.credible_sets()]
    chosen, selected = found.probabilities > 0.5, set(found.select(FDR).tolist())
    return Fit(found.mean, found.intercept, chosen, sets, selected, found.status != "converged")


def by_lire(method: str, A: Array, y: Array, standardize: bool = True) -> Fit:
    found = lire.recover(A, y, method=method, intercept=True, standardize=standardize, threads=1)
    coefficients = found.dense_coefficients()
    return Fit(coefficients, found.intercept, coefficients != 0)


def by_susie(A: Array, y: Array) -> Fit:
    found = pysusie.susie(A, y, L=10)
    values = pysusie.coef_susie(found)
    sets = [set(each.tolist()) for each in found["sets"]["cs"] or []]
    return Fit(values[1:], values[0], found["pip"] > 0.5, sets)


def by_estimator(make: Callable[[], Any], A: Array, y: Array) -> Fit:
    scale = A.std(axis=0) + (A.std(axis=0) == 0)
    model = make().fit(A / scale, y)
    return Fit(model.coef_ / scale, float(model.intercept_), model.coef_ != 0)


METHODS: dict[str, Method] = {
    "`infer`": by_infer,
    "`lasso`": partial(by_lire, "lasso"),
    "`lasso`, raw": partial(by_lire, "lasso", standardize=False),
    "SuSiE": by_susie,
    "abess": partial(by_estimator, partial(abess.LinearRegression, cv=5, thread=1)),
    "`LassoCV`": partial(by_estimator, partial(LassoCV, cv=10, tol=1e-3)),
    "`RidgeCV`": partial(by_estimator, partial(RidgeCV, np.logspace(-4, 4, 40))),
}


def fit(name: str, A: Array, y: Array) -> Fit:
    found, seconds = timed(partial(METHODS[name], A, y))
    return replace(found, seconds=seconds)


def correlated(rng: np.random.Generator, n: int, d: int, rho: float) -> Array:
    """A Gaussian design whose neighbouring columns correlate by `rho`."""
    A = rng.standard_normal((d, n)).T
    for col in range(1, d):
        A[:, col] = rho * A[:, col - 1] + np.sqrt(1 - rho**2) * A[:, col]
    return A


def simulate(row: int, name: str, seed: int) -> list[float]:
    """One trial's relative risk, F1, seconds, and whether the chains disagreed."""
    n, d, m, is_spread, rho, snr = SIMULATIONS[row]
    rng = np.random.default_rng([row, seed])
    A, x = correlated(rng, n, d, rho), np.zeros(d)
    x[np.linspace(0, d - 1, m).astype(int) if is_spread else np.arange(m)] = 1
    covariance = (rho ** np.arange(d))[np.abs(np.subtract.outer(np.arange(d), np.arange(d)))]
    signal = x @ covariance @ x
    found = fit(name, A, A @ x + np.sqrt(signal / snr) * rng.standard_normal(n))
    error, hits = found.coefficients - x, np.sum(found.chosen & (x != 0))
    f1 = 2 * hits / (found.chosen.sum() + m)
    return [float(error @ covariance @ error / signal), f1, found.seconds, found.is_in_doubt]


def selection(trials: int = 30, few: int = 2) -> Iterator[str]:
    """The slow peers get few trials, with `infer` on those same ones beside them."""
    runs = [("`infer`", trials), ("`lasso`", trials), ("`infer`", few)]
    runs += [(name, few) for name in ("SuSiE", "abess", "`LassoCV`")]
    yield from header(
        "n × d, m, correlation, SNR", *(f"{name}, {count} trials" for name, count in runs)
    )
    trial, means = cache(simulate), []
    for row, (n, d, m, is_spread, rho, snr) in enumerate(SIMULATIONS):
        means.append([np.mean([trial(row, name, s) for s in range(k)], 0) for name, k in runs])
        title = f"{n} × {d}, {m}{' spread' * is_spread}, {rho}, {snr}"
        yield line(title, *(f"{risk:.2f} / {f1:.2f}" for risk, f1, *_ in means[-1]))
    risks, scores, seconds, doubts = np.mean(means, 0).T
    yield line("Mean", *(f"{risk:.3f} / {f1:.3f}" for risk, f1 in zip(risks, scores, strict=True)))
    yield line("CPU seconds", *(f"{each:.2f}" for each in seconds))
    yield line("Chains disagree", f"{doubts[0]:.1%}", *[""] * (len(runs) - 1))


def held_out(name: str, data: str, splits: int) -> Array:
    """The mean squared error and seconds over five folds, for each split."""
    A, y = table(data)

    def fold(tested: NDArray[np.bool_]) -> list[float]:
        found = fit(name, A[~tested], y[~tested])
        errors = A[tested] @ found.coefficients + found.intercept - y[tested]
        return [5 * np.sum(errors**2) / len(y), found.seconds]

    labels = [np.random.default_rng(seed).permutation(len(y)) % 5 for seed in range(splits)]
    return np.array([np.mean([fold(each == k) for k in range(5)], 0) for each in labels])


def prediction(splits: int = 3) -> Iterator[str]:
    names = ["`infer`", "`lasso`, raw", "`RidgeCV`"]
    yield from header("Table", *names, "`infer` by split", "`infer`, s", "`lasso`, s")
    ratios = []
    for data in TABLES:
        lasso, runs = held_out("`lasso`", data, splits), [held_out(n, data, splits) for n in names]
        ratios.append([run[:, 0].sum() / lasso[:, 0].sum() for run in runs])
        by_split = ", ".join(f"{ratio:.2f}" for ratio in runs[0][:, 0] / lasso[:, 0])
        seconds = (f"{run[:, 1].mean():.2f}" for run in (runs[0], lasso))
        yield line(data, *(f"{ratio:.2f}" for ratio in ratios[-1]), by_split, *seconds)
    means = np.exp(np.log(ratios).mean(0))
    yield line("Geometric mean", *(f"{mean:.3f}" for mean in means), "", "", "")


def plant(
    A: Array, rng: np.random.Generator, effects: Array, share: float
) -> tuple[Array, set[int]]:
    """Measurements in which the effects, on random columns, explain this share of the variance."""
    used = rng.choice(A.shape[1], len(effects), replace=False)
    signal = A[:, used] @ effects
    noise = np.sqrt(signal.var() * (1 / share - 1))
    return signal + noise * rng.standard_normal(len(A)), set(used.tolist())


def fine_mapping(trials: int = 100) -> Iterator[str]:
    A, own = table("finemap_n3")
    columns = ("Sets with a true effect", "Effects caught", "Mean size", "CPU seconds", "Its own y")
    yield from header(f"{trials} trials", *columns)
    for name in ("`infer`", "SuSiE"):
        counts = np.zeros(6)
        for seed in range(trials):
            rng = np.random.default_rng(seed)
            y, used = plant(A, rng, rng.standard_normal(1 + seed % 5), 0.3)
            found = fit(name, A, y)
            hits, named = sum(bool(each & used) for each in found.sets), set().union(*found.sets)
            counts += (
                len(found.sets),
                hits,
                len(used),
                len(named & used),
                len(named),
                found.seconds,
            )
        sets, right, effects, caught, size, seconds = counts
        found = fit(name, A, own)
        held = sum(any(effect in each for each in found.sets) for effect in (402, 652, 772))
        yield line(
            name,
            f"{right / sets:.1%} of {sets:.0f}",
            f"{caught / effects:.1%} of {effects:.0f}",
            f"{size / sets:.1f}",
            f"{seconds / trials:.2f}",
            f"{len(found.sets)} sets hold {held} of 3 effects",
        )


def false_selections(trials: int = 10) -> Iterator[str]:
    """Real designs, with effects of one size or a tail of small ones: neither is the prior."""
    kinds: dict[str, Callable[[np.random.Generator], Array]] = {
        "Five equal effects": lambda rng: rng.choice([-1.0, 1.0], 5),
        "Thirty that fall as 1/k": lambda rng: rng.choice([-1.0, 1.0], 30) / np.arange(1, 31),
    }

    def cells(A: Array, effects: Callable[[np.random.Generator], Array]) -> Sequence[str]:
        counts = np.zeros(4, int)
        for seed in range(trials):
            rng = np.random.default_rng(seed)
            y, used = plant(A, rng, effects(rng), 0.8)
            found = fit("`infer`", A, y)
            missed = sum(not each & used for each in found.sets)
            counts += len(found.selected - used), len(found.selected), missed, len(found.sets)
        return [f"{counts[0]} of {counts[1]}", f"{counts[2]} of {counts[3]}"]

    yield from header("Design", *(f"{kind}: {of}" for kind in kinds for of in ("features", "sets")))
    for data in ("diabetes64", "trim32", "riboflavin", "finemap_n3"):
        A = table(data)[0] / table(data)[0].std(axis=0)
        yield line(data, *(cell for effects in kinds.values() for cell in cells(A, effects)))


def calibration(trials: int = 150) -> Iterator[str]:
    """Probabilities against frequencies, with few features in use and no background."""
    chances, in_use = [], []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        A, used = correlated(rng, 50, 30, 0.7), rng.random(30) < rng.uniform(0, 0.3)
        y = A @ (used * rng.standard_normal(30)) + rng.standard_normal(50)
        chances += lire.infer(A, y, threads=1).probabilities.tolist()
        in_use += used.tolist()
    thirds = np.digitize(chances, [1 / 3, 2 / 3])
    yield from header("Probabilities", "Below ⅓", "Between", "Above ⅔")
    for name, values in (("Their sum", chances), ("Features in use", in_use)):
        yield line(name, *(f"{total:.0f}" for total in np.bincount(thirds, values, 3)))


ROWS: dict[str, Callable[[], Iterator[str]]] = {
    "selection": selection,
    "prediction": prediction,
    "fine-mapping": fine_mapping,
    "calibration": calibration,
    "false-selections": false_selections,
}
