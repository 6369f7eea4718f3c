"""A table of text and numbers, from its file to predictions, beside `LassoCV` on its dummies."""

import csv
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import header, line, timed
from sklearn.linear_model import LassoCV
from sklearn.preprocessing import OneHotEncoder
from timing import Array

import lire

ROWS, TEXTS, NUMBERS = 2000, 40, 35


def survey(seed: int, in_use: int) -> tuple[Any, Array, Array]:
    """Twice `ROWS` rows. A text column has 2 to 40 levels, the k-th with a share of 1/k²."""
    rng, rows = np.random.default_rng(seed), 2 * ROWS
    numbers = rng.standard_normal((rows, NUMBERS)) + 0.5 * rng.standard_normal((rows, 1))
    y = numbers[:, :in_use] @ (rng.standard_normal(in_use) / np.arange(1, in_use + 1) ** 0.5)
    texts = []
    for column, count in enumerate(rng.integers(2, 41, TEXTS)):
        shares = 1 / np.arange(1, count + 1) ** 2
        levels = rng.choice(count, rows, p=shares / shares.sum())
        y += (column < in_use) * rng.standard_normal(count)[levels] / (column + 1) ** 0.5
        texts.append([f"level {level}" for level in levels])
    return np.array(texts).T, numbers, y + rng.standard_normal(rows)


def write(path: Path, texts: Any, numbers: Array, y: Array) -> None:
    names = [f"t{at}" for at in range(TEXTS)] + [f"x{at}" for at in range(NUMBERS)]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([[*names, "y"], *np.column_stack([texts, numbers, y])])


def by_fit(folder: Path, method: str) -> Any:
    lire.fit(folder / "old.csv", "y", method=method).save(folder / "model.json")
    return lire.Model.load(folder / "model.json").predict(folder / "new.csv")


def by_lasso_cv(texts: Any, numbers: Array, y: Array) -> Any:
    encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False).fit(texts[:ROWS])
    A = np.hstack([encoder.transform(texts), numbers])
    return LassoCV().fit(A[:ROWS], y[:ROWS]).predict(A[ROWS:])


def mixed_table(trials: int = 3) -> Iterator[str]:
    kinds = {"5 + 5 columns in use": 5, "25 + 25": 25}
    figures: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for kind, seed in ((kind, seed) for kind in kinds for seed in range(trials)):
        parts = survey(seed, kinds[kind])
        with tempfile.TemporaryDirectory() as name:
            write(Path(name, "old.csv"), *(part[:ROWS] for part in parts))
            write(Path(name, "new.csv"), *(part[ROWS:] for part in parts))
            ours = {f"`{m}`": partial(by_fit, Path(name), m) for m in ("bayes", "lasso", "auto")}
            for label, work in {**ours, "`LassoCV`": partial(by_lasso_cv, *parts)}.items():
                start = time.perf_counter()
                error = float(np.mean((timed(work)[0] - parts[2][ROWS:]) ** 2))
                runs = figures.setdefault(label, {}).setdefault(kind, [])
                runs.append((error, time.perf_counter() - start))
    yield from header("Squared error on new rows", *kinds, "Seconds, at most")
    for label, by_kind in figures.items():
        errors = [f"{np.mean(runs, axis=0)[0]:.3f}" for runs in by_kind.values()]
        yield line(label, *errors, f"{np.max(list(by_kind.values()), axis=(0, 1))[1]:.1f}")
