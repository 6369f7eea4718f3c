"""What `infer` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _lire, _plot
from ._answer import Answer, Columns, by_signal, describe_family
from ._prediction import Fitted, expected, product, with_offset
from ._stored import Stored, public
from ._values import real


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
class Posterior(Answer):
    """How sure the data are of each feature, and the best estimate of the coefficients."""

    method: ClassVar[str] = "infer"

    probabilities: NDArray[np.float64]
    """The chance that each feature is in use. Exact copies of a column share its chance.

    From message passing, the chance that its magnitude is above its entry of `thresholds`.
    """
    mean: NDArray[Any]
    """Each coefficient's mean, in the caller's units. For joint signals or classes, a row."""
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
    family: str = "gaussian"
    link: str = "identity"
    """The scale of the coefficients: "identity", "log" for counts, or "probit" for classes."""
    classes: NDArray[Any] | None = None
    """The label of each class, sorted. "binomial" models the chance of the second."""
    _inclusion: dict[str, Any]
    _covariance_factor: NDArray[np.float64] | None = None
    _labels: tuple[Hashable, ...] | None = None
    _has_offset: bool = False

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

    def predict(self, A: Any, *, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The mean measurement for each row of `A`, which has the columns that were fitted.

        For "binomial" that is the chance of `classes[1]`, and for "multinomial" a row of chances.
        A frame's columns are matched by label. `offset` is needed if the fit had one.
        """
        cols = len(self.mean)
        fitted = Fitted(cols, self._labels or self.names)
        used = np.flatnonzero(self.mean.reshape(cols, -1).any(axis=1) | (self.probabilities > 0))
        if self._covariance_factor is None:
            linear = product(A, fitted, used, self.mean[used]) + self.intercept
            return with_offset(linear, A, offset, self._has_offset)
        # Beside each mean lies its row of the factor, so that one product gives both.
        means = np.vstack([self.intercept, self.mean.reshape(cols, -1)])[:, :, None]
        terms = np.dstack([means, self._covariance_factor.reshape(*means.shape[:2], -1)])
        sums = product(A, fitted, used, terms[1:].reshape(cols, -1)[used])
        sums = sums.reshape(-1, *terms.shape[1:]) + terms[0]
        linear = sums[:, :, 0].reshape(-1, *self.mean.shape[1:])
        linear = with_offset(linear, A, offset, self._has_offset)
        return expected(self.family, linear, self.link, sums[:, :, 1:])

    def plot(self, level: float = 0.95, *, ax: Any = None) -> Any:
        """Draw the probabilities, with the credible sets at `level` marked. It needs matplotlib.

        Returns the axes: `ax`, or else those of a new figure.
        """
        # A signal has too many sets to mark, and each is one feature.
        found = self.credible_sets(level) if self.engine == "sampler" else []
        sets = [(each.features, each.probability) for each in found]
        return _plot.probabilities(self.probabilities, sets, self.names, ax)

    def _facts(self) -> dict[str, Any]:
        return {
            "method": f"the posterior, by the engine {self.engine}",
            "family": describe_family(self.family, self.classes),
            "link": None if self.family == "gaussian" else self.link,
            "features": f"{self.probabilities.sum():.1f} of {len(self.mean)} in use, on average",
            "status": self.status,
            "noise": self.noise if self.family == "gaussian" else None,
            "intercept": self.intercept if np.any(self.intercept) else None,
        }

    def _table(self) -> Columns:
        labels = self._labels or self.names
        return {
            "feature": np.arange(len(self.mean)),
            **({} if labels is None else {"name": list(labels)}),
            "probability": self.probabilities,
            **by_signal("mean", self.mean, self.classes),
            **by_signal("std", self.std, self.classes),
        }

    def _ranking(self, table: Columns) -> NDArray[np.intp]:
        return np.argsort(-self.probabilities, kind="stable")

    def __repr__(self) -> str:
        used = f"{self.probabilities.sum():.1f} of {len(self.probabilities)} features in use"
        return (
            f"Posterior(<{used}, on average>, noise={self.noise:.4g}, status={self.status!r}, "
            f"engine={self.engine!r}, reason={self.reason!r})"
        )
