"""The comparisons. Each peer gets its fastest options, and each answer is checked."""

import itertools
import statistics
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import abess
import numpy as np
import sklearn
import spams
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import linprog
from skimage.data import camera
from sklearn.linear_model import Lasso, LassoCV, orthogonal_mp
from sklearn.model_selection import PredefinedSplit
from timing import Array, Call, Problem, Timed, in_turns, require, table, timed

import lire

sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
# One pass is asked for, and need not be the last that would change something.
warnings.simplefilter("ignore", lire.ConvergenceWarning)

# A coefficient below this is rounding: the planted ones are standard normal.
DUST = 1e-7
# A call that takes a second or so is still repeated this often, where the ratio is close.
ROUNDS = 5
# The noise of the photograph, and the residual that a patch of it is coded to.
PATCH_NOISE = 20
PATCH_BOUND = 1.15 * PATCH_NOISE * 8


def planted(n: int, d: int, m: int, noise: float = 0, signals: int = 1) -> Iterator[Problem]:
    """The problems of seeds 0, 1, 2 and so on."""
    for seed in itertools.count():
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((d, n)).T
        A /= np.linalg.norm(A, axis=0)
        x = np.zeros((d, signals))
        for column in x.T:
            column[rng.choice(d, m, replace=False)] = rng.standard_normal(m)
        yield Problem(A, np.asfortranarray(A @ x + noise * rng.standard_normal((n, signals))), x, m)


def patches() -> Problem:
    """Every 8 × 8 piece of a noisy 256 × 256 photograph, less its mean, and 256 unit cosines."""
    picture = np.asarray(camera(), np.float64).reshape(256, 2, 256, 2).mean(axis=(1, 3))
    picture += PATCH_NOISE * np.random.default_rng(0).standard_normal(picture.shape)
    pieces = sliding_window_view(picture, (8, 8)).reshape(-1, 64).T
    waves = np.cos(np.pi * np.outer(np.arange(8), np.arange(16)) / 16)
    waves[:, 1:] -= waves[:, 1:].mean(axis=0)
    atoms = np.asarray(np.kron(waves, waves), np.float64)
    A = np.asfortranarray(atoms / np.linalg.norm(atoms, axis=0))
    return Problem(A, np.asfortranarray(pieces - pieces.mean(axis=0)), np.empty(0), 8)


def first(count: int, problems: Iterator[Problem]) -> list[Problem]:
    return list(itertools.islice(problems, count))


def dense(answer: Any) -> Array:
    """Any library's coefficients, with a column for each signal."""
    if isinstance(answer, list):
        answer = lire.to_sparse(answer)
    values = answer.toarray() if hasattr(answer, "toarray") else np.asarray(answer)
    return np.asarray(values.reshape(len(values), -1), np.float64)


def found(problems: Sequence[Problem], run: Timed) -> str:
    """The share of the planted features that the answers hold."""
    pairs = zip(problems, run.answers, strict=True)
    hits = [np.abs(dense(answer))[problem.x != 0] > DUST for problem, answer in pairs]
    return f"{np.floor(1000 * np.mean(hits)) / 10:g}%"


def planted_found(problems: Sequence[Problem], ours: Timed, theirs: Timed) -> tuple[Timed, str]:
    return theirs, f"finds {found(problems, theirs)} of the features, lire {found(problems, ours)}"


def require_equal(ours: Sequence[Any], theirs: Sequence[Any], what: str) -> None:
    for a, b in zip(ours, theirs, strict=True):
        require(np.abs(dense(a) - dense(b)).max() < 1e-5, f"the coefficients differ from {what}")


def ours_by(method: str, threads: int = 1, **options: Any) -> Call:
    def call(A: Array, problem: Problem) -> Any:
        return lire.recover_each(A, problem.y, problem.m, method=method, threads=threads, **options)

    return call


def scikit_learns_omp(A: Array, problem: Problem) -> Any:
    return orthogonal_mp(A, problem.y, n_nonzero_coefs=problem.m, precompute=False, copy_X=False)


def coder_by(method: str, threads: int = 1) -> Call:
    return lambda A, p: lire.Coder(A, p.m, method=method, threads=threads).encode(p.y)


def spams_omp(A: Array, problem: Problem) -> Any:
    return spams.omp(problem.y, A, L=problem.m, numThreads=1)


def require_least_squares(problems: Sequence[Problem], run: Timed) -> None:
    for problem, answer in zip(problems, run.answers, strict=True):
        x = dense(answer)
        slopes = (problem.A.T @ (problem.y - problem.A @ x))[x != 0]
        require(slopes.size and np.abs(slopes).max() < 1e-6, f"{run.name} is no least-squares fit")


def timed_spams_omp(problems: Sequence[Problem]) -> Timed:
    run = timed("SPAMS `omp`", problems, spams_omp)
    require_least_squares(problems, run)
    return run


def omp(n: int, d: int, m: int, count: int, target: float) -> list[str]:
    problems = first(count, planted(n, d, m))
    ours = timed("lire", problems, ours_by("omp"))
    theirs = timed("scikit-learn", problems, scikit_learns_omp)
    require_equal(ours.answers, theirs.answers, "scikit-learn's")
    peers = [(theirs, "the same"), planted_found(problems, ours, timed_spams_omp(problems))]
    return table(f"OMP, {n} × {d}, {m}", ours, peers, target)


def require_scikit_learns(problem: Problem, codes: Any, **stop: float) -> None:
    # scikit-learn loops over the signals in Python, so it only checks a sample. It takes a
    # step even where none is needed.
    sample = np.flatnonzero(np.diff(codes.indptr))[::50]
    theirs = orthogonal_mp(problem.A, problem.y[:, sample], **stop)
    require_equal([codes[:, sample]], [theirs], "scikit-learn's")


def batch(n: int, d: int, m: int, signals: int, target: float) -> list[str]:
    problems = first(1, planted(n, d, m, signals=signals))
    calls = {"lire": coder_by("omp"), "SPAMS `omp`": spams_omp}
    ours, theirs = in_turns(problems, calls, least=ROUNDS)
    require_scikit_learns(problems[0], ours.answers[0], n_nonzero_coefs=m)
    require_least_squares(problems, theirs)
    peers = [planted_found(problems, ours, theirs)]
    return table(f"OMP on {signals} signals, {n} × {d}, {m}", ours, peers, target)


def patch_batch(bounded: bool, target: float) -> list[str]:
    problem, calls = patches(), {"lire": coder_by("omp"), "SPAMS `omp`": spams_omp}
    if bounded:
        calls = {
            "lire": lambda A, p: lire.Coder(A, residual_bound=PATCH_BOUND, threads=1).encode(p.y),
            "SPAMS `omp`": lambda A, p: spams.omp(p.y, A, eps=PATCH_BOUND**2, numThreads=1),
        }
    ours, theirs = in_turns([problem], calls, least=ROUNDS)
    stop = {"tol": PATCH_BOUND**2} if bounded else {"n_nonzero_coefs": problem.m}
    require_scikit_learns(problem, ours.answers[0], **stop)
    require_least_squares([problem], theirs)

    def outcome(run: Timed) -> str:
        residuals = np.linalg.norm(problem.y - problem.A @ run.answers[0], axis=0)
        return f"{run.answers[0].nnz / len(residuals):.2f} features leave {residuals.mean():.0f}"

    until = "a residual bound" if bounded else f"{problem.m} features"
    work = f"OMP on {problem.y.shape[1]:,} patches, 64 × 256, to {until}"
    return table(
        work, ours, [(theirs, f"on average {outcome(theirs)}; lire's {outcome(ours)}")], target
    )


def patch_by_patch(target: float) -> list[str]:
    problem = patches()
    some, coder = list(problem.y[:, ::100].T.copy()), lire.Coder(problem.A, problem.m, threads=1)
    calls: dict[str, Call] = {
        "lire": lambda A, p: [coder.encode(y) for y in some],
        "SPAMS `omp`": lambda A, p: [spams.omp(y[:, None], A, L=p.m, numThreads=1) for y in some],
    }
    runs = in_turns([problem], calls)
    whole = coder.encode(np.transpose(some))
    require_equal([np.transpose(runs[0].answers[0])], [whole], "those of one call")
    ours, theirs = (replace(run, seconds=run.seconds / len(some)) for run in runs)
    return table("One patch a call, on a prepared coder", ours, [(theirs, "as above")], target)


def batch_with_lire(n: int, d: int, m: int, signals: int, noise: float, target: float) -> list[str]:
    problems = first(1, planted(n, d, m, noise, signals))
    calls = {"lire": coder_by("omp+lire"), "lire's `omp`": coder_by("omp")}
    ours, alone = in_turns(problems, calls, least=ROUNDS)
    A, sample = problems[0].A, problems[0].y[:, ::50]
    general = [lire.recover(A, y, m, method="omp+lire") for y in sample.T]
    require_equal([ours.answers[0][:, ::50]], [general], "the general path's")
    work = f"`omp+lire` on {signals} signals, {n} × {d}, {m}, σ = {noise}"
    return table(work, ours, [planted_found(problems, ours, alone)], target)


def omp_and_a_pass(n: int, d: int, m: int, count: int, target: float) -> list[str]:
    def errs(problem: Problem) -> bool:
        return not ours_by("omp")(problem.A, problem)[0].exact

    problems = first(count, filter(errs, planted(n, d, m)))
    calls = {
        "lire": ours_by("omp+lire", passes=1),
        "scikit-learn, OMP alone": scikit_learns_omp,
        "SPAMS, `omp` alone": spams_omp,
    }
    ours, *runs = in_turns(problems, calls, least=ROUNDS)
    starts = [ours_by("omp")(problem.A, problem) for problem in problems]
    require_equal(starts, runs[0].answers, "scikit-learn's")
    require_least_squares(problems, runs[1])
    peers = [planted_found(problems, ours, run) for run in runs]
    return table(f"OMP and one LiRE pass where OMP errs, {n} × {d}, {m}", ours, peers, target)


def pass_against_bp(n: int, d: int, m: int, count: int, target: float) -> list[str]:
    problems = first(count, planted(n, d, m))
    calls: dict[str, Call] = {
        "lire": ours_by("omp+lire", passes=1),
        "lire's `bp`": lambda A, p: lire.recover_each(A, p.y, method="bp", threads=1),
    }
    ours, theirs = in_turns(problems, calls, statistics.median, least=ROUNDS)
    work = f"OMP and one LiRE pass, the median of {count} problems, {n} × {d}, {m}"
    return table(work, ours, [planted_found(problems, ours, theirs)], target)


def basis_pursuit(n: int, d: int, m: int, target: float) -> list[str]:
    def homotopy(A: Array, problem: Problem) -> Any:
        return spams.lasso(problem.y, A, lambda1=1e-7, mode=spams.PENALTY, numThreads=1)

    def program(A: Array, problem: Problem) -> Any:
        split, options = np.hstack([A, -A]), {"presolve": False}
        parts = linprog(np.ones(2 * d), A_eq=split, b_eq=problem.y[:, 0], options=options).x
        return parts[:d] - parts[d:]

    problems = first(2, planted(n, d, m))
    ours = timed("lire", problems, lambda A, p: lire.recover_each(A, p.y, method="bp", threads=1))
    runs = [
        timed("SPAMS's homotopy", problems, homotopy),
        timed("SciPy's HiGHS", problems, program),
    ]
    for run in runs:
        require_equal(ours.answers, run.answers, run.name)
    return table(f"BP, {n} × {d}, {m}", ours, [(run, "the same") for run in runs], target)


def lasso(n: int, d: int, m: int, noise: float, target: float) -> list[str]:
    folds = np.arange(n) % 10

    def cross_validate(A: Array, problem: Problem) -> Any:
        return lire.recover(A, problem.y[:, 0], method="lasso", folds=folds, threads=1)

    def lasso_cv(precompute: bool, A: Array, problem: Problem) -> Any:
        model = LassoCV(alphas=curve["lambdas"], cv=PredefinedSplit(folds), precompute=precompute)
        return model.set_params(fit_intercept=False, copy_X=False).fit(A, problem.y[:, 0])

    problems = first(1, planted(n, d, m, noise))
    ours = timed("lire", problems, cross_validate)
    fit, curve = ours.answers[0], ours.answers[0].cross_validation
    runs = [
        timed("scikit-learn `LassoCV`", problems, partial(lasso_cv, gram)) for gram in (False, True)
    ]
    theirs = min(runs, key=lambda run: run.seconds)
    # At its default tolerance LassoCV stops early, which moves its curve and so its choice of λ.
    errors = np.array(curve["mean_errors"], float)
    apart = np.nanmax(np.abs(theirs.answers[0].mse_path_.mean(axis=1) / errors - 1))
    require(apart < 0.1, f"the error curves are {apart:.1%} apart")
    tight = Lasso(fit.lambda_, fit_intercept=False, tol=1e-10, max_iter=10**6)
    tight.fit(problems[0].A, problems[0].y[:, 0])
    require_equal([fit.dense_coefficients()], [tight.coef_], "scikit-learn's Lasso")
    answers = f"error curves within {apart:.1%} at its default tolerance; the same fit at lire's λ"
    return table(f"Ten-fold LASSO, {n} × {d}, {m}, σ = {noise}", ours, [(theirs, answers)], target)


def best_subset(n: int, d: int, m: int, noise: float) -> list[str]:
    def splicing(A: Array, problem: Problem) -> Any:
        model = abess.LinearRegression(support_size=[m], fit_intercept=False, thread=1)
        return model.fit(A, problem.y[:, 0]).coef_

    def rss(run: Timed) -> float:
        pairs = zip(problems, run.answers, strict=True)
        return float(np.mean([np.sum((p.y - p.A @ dense(answer)) ** 2) for p, answer in pairs]))

    problems = first(3, planted(n, d, m, noise))
    ours, theirs = timed("lire", problems, ours_by("auto")), timed("abess", problems, splicing)
    for answer in (*ours.answers, *theirs.answers):
        require(0 < np.count_nonzero(dense(answer)) <= m, "an answer has the wrong size")
    answers = (
        f"{planted_found(problems, ours, theirs)[1]}; rss {rss(theirs):.3g}, lire {rss(ours):.3g}"
    )
    return table(f"`auto`, {n} × {d}, {m}, σ = {noise}", ours, [(theirs, answers)], None)


def on_two_threads(
    work: str, problem: Problem, call: Callable[[int], Call], target: float
) -> list[str]:
    two, one = in_turns([problem], {"lire": call(2), "lire on one thread": call(1)}, least=ROUNDS)
    require(np.array_equal(dense(two.answers[0]), dense(one.answers[0])), "threads changed a bit")
    return table(work, two, [(one, "the same, bit for bit")], target)


def threaded_batch(n: int, d: int, m: int, signals: int, target: float) -> list[str]:
    work = f"OMP on {signals} signals and two threads, {n} × {d}, {m}"
    problem = next(planted(n, d, m, signals=signals))
    return on_two_threads(work, problem, partial(coder_by, "omp"), target)


def threaded_pass(n: int, d: int, m: int, noise: float, target: float) -> list[str]:
    problem = next(planted(n, d, m, noise))
    start = ours_by("omp")(problem.A, problem)[0]

    def correct(threads: int) -> Call:
        return lambda A, p: lire.correct(A, p.y, start, passes=1, threads=threads)

    work = f"A LiRE pass from OMP's support on two threads, {n} × {d}, {m}, σ = {noise}"
    return on_two_threads(work, problem, correct, target)


ROWS: dict[str, Callable[[], list[str]]] = {
    "omp-small": partial(omp, 400, 1024, 100, count=5, target=2),
    "omp-medium": partial(omp, 1024, 4096, 200, count=2, target=3),
    "omp-large": partial(omp, 2048, 16384, 400, count=1, target=3),
    "lire-small": partial(omp_and_a_pass, 400, 1024, 130, count=5, target=1),
    "lire-medium": partial(omp_and_a_pass, 720, 4096, 200, count=3, target=2),
    "lire-bp": partial(pass_against_bp, 457, 1024, 143, count=15, target=1),
    "lire-threads": partial(threaded_pass, 1500, 8000, 300, noise=0.01, target=1.7),
    "bp": partial(basis_pursuit, 400, 1024, 100, target=2),
    "lasso": partial(lasso, 400, 1024, 100, noise=0.03, target=5),
    "batch": partial(batch, 256, 1024, 32, signals=5000, target=2),
    "patches-bound": partial(patch_batch, bounded=True, target=1.5),
    "patches": partial(patch_batch, bounded=False, target=1.5),
    "one-patch": partial(patch_by_patch, target=3),
    "batch-lire": partial(batch_with_lire, 256, 1024, 32, signals=5000, noise=0.01, target=0.25),
    "threads": partial(threaded_batch, 256, 1024, 32, signals=5000, target=1.85),
    "abess": partial(best_subset, 400, 1024, 130, noise=0.03),
}
