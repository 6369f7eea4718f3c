"""The main calls: find a support, or repair one."""

from typing import Any

from numpy.typing import ArrayLike

from ._engine import solve
from ._features import ByFeature, Features
from ._folds import FoldsLike
from ._problem import pose
from ._progress import Watcher
from ._results import Recovery
from ._warnings import warn_once


def recover(
    A: Any,
    y: ArrayLike,
    sparsity: int | None = None,
    *,
    method: str = "auto",
    passes: int | None = None,
    list_size: int | None = None,
    max_swaps: int | None = None,
    lambda_: float | None = None,
    l1_ratio: float | None = None,
    penalty_weights: ByFeature | None = None,
    folds: FoldsLike | None = None,
    noise: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    residual_bound: float | None = None,
    tolerance: float | None = None,
    warm_start: ArrayLike | Recovery | None = None,
    max_iterations: int | None = None,
    standardize: bool = False,
    family: str | None = None,
    offset: ArrayLike | None = None,
    groups: ByFeature | None = None,
    intercept: bool = False,
    nonnegative: bool = False,
    real: bool = False,
    separation: int | None = None,
    total: float | None = None,
    joint: bool = False,
    keep: Features | None = None,
    ignore: Features | None = None,
    weights: ArrayLike | None = None,
    frequency_weights: bool = False,
    threads: int | None = None,
    memory_budget: int | None = None,
    time_limit: float | None = None,
    progress: Watcher = None,
) -> Recovery | Any:
    """Find the few columns of `A` that explain `y`.

    Parameters
    ----------
    A : array, DataFrame, sparse matrix, LinearOperator, Dask array or transform
        The design: n rows by d columns. Its precision is kept.
    y : array of shape (n,) or (n, k)
        The measurements. A matrix holds a signal in each column.
    sparsity : int, optional
        The most features to return, kept ones included. Without it, "auto" chooses.
    method : str
        "auto", or a start with optional correctors, such as "omp", "omp+lire" or "bp+lire+swap".
        "bayes" refits the features that `infer` finds likeliest.
    passes, list_size : int, optional
        LiRE's two settings. By default it makes at most 5 passes, with a list of half the sparsity.
    max_swaps : int, optional
        The most exchanges that "swap" makes.
    lambda_ : float, optional
        LASSO's penalty in ‖y - Ax‖² / (2n) + λ‖x‖₁. Without it, cross-validation chooses.
    l1_ratio : float, optional
        The elastic net, as scikit-learn scales it: the share of LASSO's penalty that is ‖x‖₁, and
        not ‖x‖² / 2. The default is 1.
    penalty_weights : array of shape (d,) or dict, optional
        A factor on each feature's penalty, in LASSO. 0 leaves a feature unpenalised.
    folds : int, array of shape (n,), Folds, splitter or iterable of splits, optional
        The folds of LASSO's cross-validation (10 by default): their number, a label for each row,
        grouped or time-ordered `Folds`, any scikit-learn splitter, or pairs of training and
        held-out rows. Given to "auto", they choose the size in place of its test of significance.
    noise : float, optional
        The standard deviation of the noise, from which "auto" then chooses the size. "bayes"
        takes it as known.
    effort : int, optional
        How hard "auto" or "bayes" tries, from 0 to 10. The default is 3.
    seed : int
        Fixes random starts and shuffled folds.
    residual_bound : float, optional
        The length of residual, not its square, that is small enough.
    tolerance : float, optional
        The duality gap, as a share of the objective, at which "bp" and "lasso" may stop. The
        default is 1e-6.
    warm_start : array of shape (d,) or (d, k), or Recovery, optional
        Coefficients for "bp" and "lasso" to begin from: one set for all signals, or one for each.
    max_iterations : int, optional
        A limit for an iterative start.
    standardize : bool
        Whether "bp", "lasso" and "irls" see columns of unit variance. Other methods do not depend
        on the columns' units.
    family : {"gaussian", "binomial", "multinomial", "poisson"}, optional
        Whether `y` holds numbers, two classes, several, or counts. Classes may have any labels,
        and text implies them. "auto", "omp", "lasso", "bayes" and the correctors take all four.
    offset : array of shape (n,), optional
        Added to the linear predictor, such as a count's log exposure.
    groups : array of shape (d,) or dict, optional
        A label for each feature. A group enters and leaves whole, and counts once towards the
        sparsity. Features that a dict leaves out stand alone.
    intercept : bool
        Whether to fit a constant term.
    nonnegative : bool
        Whether every coefficient must be at least zero, and so real.
    real : bool
        Whether the coefficients are real although `A` and `y` are complex. The intercept stays
        complex.
    separation : int, optional
        The least difference between the indices of two chosen features, for columns on a grid.
    total : float, optional
        What the coefficients sum to. Only "auto", "omp" and the correctors take these two.
    joint : bool
        Whether the signals share one support.
    keep, ignore : indices, names or a mask, optional
        Features that are always, or never, in the support. A number is a position, never a label.
        A frame's ignored columns may hold anything.
    weights : array of shape (n,), optional
        A weight for each row. In a fit, whole numbers act as repeating the rows. A choice of the
        size ignores their scale.
    frequency_weights : bool
        Whether each weight counts the times that its row was observed, so that a choice of the size
        has that many observations to go by.
    threads : int, optional
        At most this many threads, by default one for each core. The answer does not depend on it.
    memory_budget : int, optional
        Bytes of working memory beyond the design. The default is the command's, which the manual
        states.
    time_limit : float, optional
        Seconds after which the best answer so far is returned.
    progress : bool or function, optional
        True shows a bar on standard error. A function is called with the latest `Progress`, on the
        calling thread, and what it raises ends the call.

    Returns
    -------
    Recovery
        Or, for a matrix of signals that are not joint, the list that `recover_each` gives.

    Raises
    ------
    ValueError
        For bad input, which includes a setting that the method cannot use.

    Warns
    -----
    ConvergenceWarning
        Once, if the iterations or the time ran out.

    Examples
    --------
    >>> recover([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], sparsity=1).support.tolist()
    [2]
    """
    return _answer(**locals())


def correct(
    A: Any,
    y: ArrayLike,
    support: Features,
    *,
    passes: int = 5,
    list_size: int | None = None,
    max_swaps: int | None = None,
    sparsity: int | None = None,
    method: str = "lire",
    family: str | None = None,
    offset: ArrayLike | None = None,
    groups: ByFeature | None = None,
    intercept: bool = False,
    nonnegative: bool = False,
    real: bool = False,
    separation: int | None = None,
    total: float | None = None,
    joint: bool = False,
    keep: Features | None = None,
    ignore: Features | None = None,
    weights: ArrayLike | None = None,
    threads: int | None = None,
    memory_budget: int | None = None,
    time_limit: float | None = None,
    progress: Watcher = None,
) -> Recovery | Any:
    """Repair a support from anywhere. The answer's `left`, `entered` and `steps` tell what changed.

    Parameters
    ----------
    support : indices, names, a mask or a Recovery
        Where to start, in any order.
    sparsity : int, optional
        By default the size of `support`. A shorter start is padded as OMP would continue it.
    method : str
        "lire", "swap", or a chain such as "lire+swap".

    The other parameters, the answer and the errors are those of `recover`.

    Examples
    --------
    >>> fixed = correct([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], [0])
    >>> fixed.left.tolist(), fixed.entered.tolist()
    ([0], [2])
    """
    given = dict(locals())
    if support is None:
        raise ValueError("support must be indices, names or a mask, not None")
    if isinstance(passes, int) and passes == 5:
        given["passes"] = None  # The default must not be refused by a corrector that has no passes.
    return _answer(**given)


def recover_each(
    A: Any, Y: ArrayLike, sparsity: int | None = None, **options: Any
) -> list[Recovery]:
    """Solve each column of `Y` on its own, in parallel, with the options of `recover`.

    The design is prepared once, and its Gram matrix is shared when that pays and fits.

    Examples
    --------
    >>> each = recover_each([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [[2, 0], [2, 3], [2, 0]], sparsity=1)
    >>> [found.support.tolist() for found in each]
    [[2], [1]]
    """
    found = solve(pose(A, Y, separately(options, sparsity)))
    warn_once(found)
    return found


def separately(options: dict[str, Any], sparsity: int | None) -> dict[str, Any]:
    """The settings of a call that gives each signal a support of its own."""
    if options.get("joint"):
        raise ValueError("recover_each gives each signal its own support: for joint, use recover")
    return {**options, "sparsity": sparsity}


def _answer(A: Any, y: ArrayLike, **given: Any) -> Recovery | list[Recovery]:
    problem = pose(A, y, given)
    found = solve(problem)
    warn_once(found)
    return found[0] if problem.signals.ndim == 1 or given["joint"] else found
