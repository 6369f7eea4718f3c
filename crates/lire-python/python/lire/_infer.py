"""How sure is it? The posterior over supports."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ._engine import posteriors
from ._features import ByFeature, Features
from ._posterior import Posterior
from ._problem import pose
from ._progress import Watcher


def infer(
    A: Any,
    y: ArrayLike,
    *,
    shape: int | Sequence[int] | None = None,
    engine: str | None = None,
    effort: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    sparsity: int | None = None,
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
) -> Posterior | Any:
    """The chance that each column of `A` is in use, and the best estimate of the coefficients.

    It has two engines, picks one from the problem, and says which and why. For a few effects in
    noise, it samples supports under a spike-and-slab prior. For a signal or an image, whose
    coefficients come in all sizes, it passes messages under a mixture of scales. Both learn their
    priors, so there is nothing to tune.

    Parameters
    ----------
    shape : int or tuple of int, optional
        The coefficients lie on a line or a grid of this shape, in C order, and neighbours tend to
        be large together. It implies message passing.
    engine : {"sampler", "message-passing"}, optional
        The engine, in place of the one that the problem would pick.
    effort : int, optional
        How long to work, from 0 to 10. The default is 3, and each step up doubles the budget.
    noise : float, optional
        The standard deviation of the noise, if it is known.
    sparsity : int, optional
        The most features that any support may have, kept ones included. It implies the sampler.
    nonnegative, separation, total
        These are refused.

    The other parameters are those of `recover`.

    Returns
    -------
    Posterior
        Or, for a matrix of signals that are not joint, a list with one for each.

    Raises
    ------
    ValueError
        For bad input.

    Warns
    -----
    ConvergenceWarning
        Once, if the chains disagree, the messages do not settle, or the time ran out.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 20))
    >>> y = 2 * A[:, 7] + 0.3 * rng.standard_normal(60)
    >>> infer(A, y).select(fdr=0.05).tolist()
    [7]
    """
    given = dict(locals())
    problem = pose(given.pop("A"), given.pop("y"), given, infers=True)
    found = posteriors(problem)
    return found[0] if problem.signals.ndim == 1 or joint else found
