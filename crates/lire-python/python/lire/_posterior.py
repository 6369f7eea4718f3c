"""What `infer` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _lire
from ._arguments import real
from ._arrays import SINGLE, flat, scalar_for
from ._design import column_names, design_dtype, matrix_of, readable
from ._plot import draw_probabilities
from ._stored import Stored, public


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class CredibleSet(Stored):
    """Correlated features, of which at least one is in use with a high chance."""

    features: NDArray[np.intp]
    """Their columns, ascending and counted from 0."""
    probability: float
    """The chance that at least one of them is in use."""
    names: tuple[str, ...] | None = None
    """Their names, if the design had names."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Stored):
    """How sure the data are of each feature, and the best estimate of the coefficients."""

    method: ClassVar[str] = "infer"

    probabilities: NDArray[np.float64]
    """The chance that each feature is in use. Exact copies of a column share its chance.

    From message passing, the chance that its magnitude is above its entry of `thresholds`.
    """
    mean: NDArray[Any]
    """Each coefficient's mean, in the caller's units. For joint signals, a row of them."""
    std: NDArray[np.float64]
    """Each coefficient's standard deviation, laid out as the mean is.

    Those of message passing are approximate.
    """
    thresholds: NDArray[np.float64] | None = None
    """From message passing: twice the error with which the rows measure each coefficient."""
    intercept: Any
    """The mean constant term, or 0 if none was fitted. For joint signals, an array."""
    noise: float
    """The noise's standard deviation, in a row of weight 1.

    It is 0 for noiseless data, and where message passing cannot tell it from small coefficients.
    """
    status: str
    """Whether the chains agree, or the messages have settled.

    It is "converged", "iteration_limit" or "stalled" if they have not, or "time_limit".
    """
    engine: str
    """What computed it: "sampler" or "message-passing"."""
    reason: str
    """Why that engine did."""
    monte_carlo_error: float
    """The largest standard error of any probability, judged by the spread between the chains."""
    iterations: int
    """The sweeps of all chains together, or the rounds of messages."""
    notes: tuple[str, ...] = ()
    """Sentences on how it was computed, such as that the background was too costly."""
    names: tuple[str, ...] | None = None
    """The name of every column, if the design had names."""
    _inclusion: dict[str, Any]

    def credible_sets(self, level: float = 0.95) -> list[CredibleSet]:
        """Disjoint sets, each of which holds a feature in use with a chance of `level` or more.

        Every pair in a set is correlated at 0.5 or more in magnitude. An effect that cannot be
        pinned to such a set has none, and kept features are in none.

        Message passing judges each feature alone, so its sets are the single features that reach
        the level.
        """
        return [
            CredibleSet(
                features=features,
                probability=probability,
                names=self.names and tuple(self.names[feature] for feature in features),
            )
            for features, probability in _lire.credible_sets(self._inclusion, real("level", level))
        ]

    def select(self, fdr: float = 0.1) -> NDArray[np.intp]:
        """The most features whose expected share of false ones is at most `fdr`, ascending."""
        return _lire.select(self._inclusion, real("fdr", fdr))

    def predict(self, A: Any) -> NDArray[Any]:
        """The mean measurements for the rows of `A`, which has the columns that were fitted.

        If both have names, a table's columns are matched by name.
        """
        design = readable(self._in_order(A))
        if design.shape[1] != len(self.mean):
            raise ValueError(
                f"the design has {design.shape[1]} columns, "
                f"but the posterior has {len(self.mean)} features"
            )
        kind = np.result_type(design_dtype(design, self.mean), self.mean.dtype)
        scalar = scalar_for(kind, kind.char in SINGLE)
        values = _lire.apply(matrix_of(design, scalar), flat(self.mean, scalar))
        return np.asarray(values.reshape((-1, *self.mean.shape[1:]), order="F") + self.intercept)

    def _in_order(self, table: Any) -> Any:
        given = column_names(table)
        if self.names is None or given is None or tuple(given) == self.names:
            return table
        if missing := set(self.names).difference(given):
            raise ValueError(f"the design has no column {min(missing)!r}")
        return table[list(self.names)]

    def plot(self, level: float = 0.95, *, ax: Any = None) -> Any:
        """Draw the probabilities, with the credible sets at `level` marked. It needs matplotlib.

        Returns the axes: `ax`, or else those of a new figure.
        """
        # A signal has too many sets to mark, and each is one feature.
        found = self.credible_sets(level) if self.engine == "sampler" else []
        sets = [(each.features, each.probability) for each in found]
        return draw_probabilities(self.probabilities, sets, self.names, ax)

    def __repr__(self) -> str:
        used = f"{self.probabilities.sum():.1f} of {len(self.probabilities)} features in use"
        return (
            f"Posterior(<{used}, on average>, noise={self.noise:.4g}, status={self.status!r}, "
            f"engine={self.engine!r}, reason={self.reason!r})"
        )
