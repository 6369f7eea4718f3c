"""Coherence, isometry constants and the paper's guarantees, on columns scaled to unit length."""

from dataclasses import dataclass
from typing import Any

from . import _lire
from ._design import matrix_of
from ._stored import Stored, public
from ._values import whole


@public
@dataclass(frozen=True, kw_only=True)
class RipConstant(Stored):
    """Bounds on δ: how far from 1 an eigenvalue of the Gram matrix of `order` columns can lie."""

    order: int
    lower: float
    """What the `witness` reaches. It can refute a condition, and never prove one."""
    upper: float
    """What no set of columns exceeds."""
    exact: bool
    """Whether the two bounds meet."""
    witness: list[int]
    """The worst columns found."""


@public
@dataclass(frozen=True, kw_only=True)
class Condition(Stored):
    """One inequality of a statement."""

    name: str
    text: str
    """The inequality, such as "δ_3 < 0.2181"."""
    holds: bool | None
    """None if the constant's bounds straddle the limit."""
    limit: float
    margin: float
    """The room that is proved. It is negative if there is none."""
    constant: RipConstant | None
    """The constant that is limited, or None if the list size is."""


@public
@dataclass(frozen=True, kw_only=True)
class Guarantee(Stored):
    """A statement of the paper held against a design."""

    statement: str
    verdict: str
    """One of "guaranteed", "conditions_fail" and "undecided". Conditions are only sufficient."""
    conditions: tuple[Condition, ...]


def coherence(A: Any, *, threads: int | None = None) -> float:
    """The largest size of the product of two different unit columns.

    Examples
    --------
    >>> round(coherence([[1, 3], [0, 4]]), 9)
    0.6
    """
    return _lire.coherence(matrix_of(A), _effort(None, 0, threads))


def rip(
    A: Any, order: int, *, budget: int | None = None, seed: int = 0, threads: int | None = None
) -> RipConstant:
    """The restricted isometry constant of the given order.

    It is exact if `budget`, a million by default, covers every subset of that many columns.
    Otherwise it is bracketed, from below by a search that `seed` fixes.

    Examples
    --------
    >>> round(rip([[1, 3], [0, 4]], 2).upper, 6)
    0.6
    """
    effort = _effort(budget, seed, threads)
    return RipConstant(**_lire.constant(matrix_of(A), whole("order", order), effort))


def guarantee(
    A: Any,
    sparsity: int,
    errors: int | None = None,
    *,
    statement: str = "theorem_1",
    list_size: int | None = None,
    budget: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Guarantee:
    """Whether one pass of LiRE is sure to repair a start that misses `errors` true features.

    `statement` is "theorem_1" (exactly that many errors, with a list of `list_size`, by default as
    long), "corollary_1", or "corollary_2" (up to that many, with a list of one). Two more take no
    `errors`: "standalone" (any start) and "omp" (OMP by itself). The rest is as in `rip`.

    Examples
    --------
    >>> import numpy as np
    >>> guarantee(np.c_[np.eye(64), np.ones(64)], sparsity=2, errors=1).verdict
    'guaranteed'
    """
    if (errors is None) != (statement in ("standalone", "omp")):
        raise ValueError(f"{statement} {'needs' if errors is None else 'cannot use'} errors")
    if list_size is not None and statement != "theorem_1":
        raise ValueError(f"{statement} cannot use list_size")
    errors = 0 if errors is None else whole("errors", errors)
    list_size = max(errors, 1) if list_size is None else whole("list_size", list_size)
    sizes = (whole("sparsity", sparsity), errors, list_size)
    verdict, found = _lire.check(matrix_of(A), statement, sizes, _effort(budget, seed, threads))
    conditions = tuple(
        Condition(
            **{**fields, "constant": (bounds := fields["constant"]) and RipConstant(**bounds)}
        )
        for fields in found
    )
    return Guarantee(statement=statement, verdict=verdict, conditions=conditions)


def _effort(budget: int | None, seed: int, threads: int | None) -> dict[str, int | None]:
    return {
        "budget": None if budget is None else whole("budget", budget, 64),
        "seed": whole("seed", seed, 64),
        "threads": None if threads is None else whole("threads", threads),
    }
