"""What `fit` returns."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _lire, _plot
from ._answer import Answer, Columns, by_signal, describe_family
from ._engine import shape_fields
from ._frames import Frame, cells
from ._labels import Labels
from ._posterior import Posterior
from ._results import Recovery
from ._stored import public
from ._table import column_of, converted, table_of
from ._values import real, text
from ._warnings import warn_of

# A model keeps only its JSON, so that it pickles. The last few that were used stay parsed.
_parsed = lru_cache(maxsize=8)(_lire.Model)


@public
class Interval(NamedTuple):
    """Predictions with the ends of their intervals."""

    prediction: NDArray[Any]
    lower: NDArray[np.float64]
    """For a new observation in each row or, for classes, for the chance of each class."""
    upper: NDArray[np.float64]


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(Answer):
    """A model of one column of a table. It is saved as JSON that the command and Rust also read."""

    target: str
    family: str
    link: str
    """The scale of the coefficients: "identity", "log", "logit" or "probit"."""
    classes: NDArray[Any] | None
    """The label of each class, sorted. "binomial" models the chance of the second."""
    method: str
    status: str
    columns: tuple[str, ...]
    """The columns that new rows need."""
    offset: str | None
    """The one of them that is added to the linear predictor."""
    names: tuple[str, ...]
    """Its terms, such as "age" or "site=west"."""
    coefficients: NDArray[np.float64]
    """One for each term, in the table's units: a row of them for "multinomial"."""
    std: NDArray[np.float64] | None
    """From the posterior, their standard deviations."""
    probabilities: NDArray[np.float64] | None
    """From the posterior, the chance that each term's column is in use."""
    intercept: Any
    noise: float | None
    """The noise's standard deviation or, for counts, the root of their overdispersion."""
    lambda_: float | None
    rows: int
    """The rows that were fitted."""
    rss: float | None
    deviance: float | None
    """On those rows, for classes and counts."""
    null_deviance: float
    """What `rss` or `deviance` would be without any column."""
    held_out: dict[str, Any] | None
    """With folds: the `error` by a `measure`, its `standard_error`, and the mean's `baseline`."""
    notes: tuple[str, ...]
    """What was set aside, dropped or imputed, and what the method had to say."""
    answer: Recovery | Posterior | None
    """The method's own answer, with its reports, on every term. A saved model has none."""
    _is_positional: bool
    _saved: str

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a saved model. One that is cut off or inconsistent raises `ValueError`."""
        return model_of(_lire.Model.load(os.fsdecode(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. The file appears whole or not at all."""
        _parsed(self._saved).save(os.fsdecode(path))

    def predict(
        self,
        table: Any,
        interval: float | None = None,
        *,
        offset: ArrayLike | None = None,
        missing: str | None = None,
    ) -> NDArray[Any] | Interval | Any:
        """The mean for each row of a frame or a file, or its likeliest class.

        Columns are matched by name, in any order and letter case. A level that was not seen in
        training gets the average effect, and a warning gives its count.

        Parameters
        ----------
        interval : float, optional
            A chance, such as 0.95. The result is then an `Interval`. Only the posterior's allow for
            the choice of the columns.
        offset : array of shape (n,), optional
            The offset, if the table has no column for it.
        missing : {"error", "drop", "impute"}, optional
            In place of the rule of the fit. A row that is dropped gets NaN, or None for a class.
        """
        level = None if interval is None else real("interval", interval)
        values, _, lower, upper = self._predict(table, level, offset, missing)
        if self.classes is not None:
            is_dropped = np.isnan(values)
            values = self.classes[np.where(is_dropped, 0, values).astype(int)]
            values = np.where(is_dropped, np.array(None), values) if is_dropped.any() else values
            lower, upper = (ends.reshape(-1, len(self.classes)) for ends in (lower, upper))
        return values if level is None else Interval(values, lower, upper)

    def predict_proba(
        self, table: Any, *, offset: ArrayLike | None = None, missing: str | None = None
    ) -> NDArray[np.float64]:
        """The chance of each of `classes`, with a row for each of the table's."""
        if self.classes is None:
            raise ValueError(f"a {self.family} model has no classes")
        return self._predict(table, None, offset, missing)[1].reshape(-1, len(self.classes))

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the leading coefficients. It needs matplotlib, and returns the axes."""
        ranks = self.probabilities
        return _plot.bars(self.names, self.coefficients, self.classes, ax, self.std, ranks)

    def plot_cross_validation(self, *, ax: Any = None) -> Any:
        """As `Recovery.plot_cross_validation`. A saved model does not keep the curve."""
        return _plot.cross_validation(self._reports(), ax)

    def plot_path(self, *, ax: Any = None) -> Any:
        """As `Recovery.plot_path`. A saved model does not keep the path."""
        reports = self._reports()
        return _plot.coefficient_path(reports, reports["_labels"], ax)

    def _reports(self) -> dict[str, Any]:
        if self.answer is None:
            raise ValueError("a saved model keeps no curve or path: draw it after the fit")
        return vars(self.answer)

    def _predict(
        self, table: Any, level: float | None, offset: Any, missing: str | None
    ) -> list[NDArray[Any]]:
        source = table_of(table)
        Labels.of(source).check_rows({"the offset": offset})
        if offset is not None and self.offset is None:
            raise ValueError("the model was fitted without an offset")
        rows: _lire.Table | str
        if isinstance(source, Frame):
            wanted = [name for name in self.columns if offset is None or name != self.offset]
            rows = converted(source, None if self._is_positional else wanted)
        else:
            is_streamed = offset is None and not self._is_positional
            rows = source if is_streamed else _lire.Table.read(source, None)
        if offset is not None and isinstance(rows, _lire.Table):
            rows.append(column_of(str(self.offset), offset))
        rule = None if missing is None else text("missing", missing)
        arrays, notes = _parsed(self._saved).predict(rows, level, rule)
        warn_of(self.method, {}, notes)
        return arrays

    def _facts(self) -> dict[str, Any]:
        facts = {
            "target": self.target,
            "method": self.method,
            "family": describe_family(self.family, self.classes),
            "link": None if self.family == "gaussian" else self.link,
            "rows": self.rows,
            "status": self.status,
            "lambda": self.lambda_,
            "noise": self.noise,
            "rss": self.rss,
            "deviance": self.deviance,
            "the mean's": self.null_deviance,
            "intercept": self.intercept,
        }
        if self.held_out is not None:
            figures = "{error:.4g} ± {standard_error:.2g}, against {baseline:.4g} for the mean"
            facts[f"held-out {self.held_out['measure']}"] = figures.format(**self.held_out)
        return facts

    def _table(self) -> Columns:
        table = {
            "name": list(self.names),
            **by_signal("coefficient", self.coefficients, self.classes),
        }
        if self.std is not None:
            table.update(by_signal("std", self.std, self.classes), probability=self.probabilities)
        return table

    def _ranking(self, table: Columns) -> NDArray[np.intp]:
        if self.probabilities is None:
            return super()._ranking(table)
        return np.argsort(-self.probabilities, kind="stable")

    def __repr__(self) -> str:
        return (
            f"Model(target={self.target!r}, family={self.family!r}, method={self.method!r}, "
            f"<{len(self.names)} terms of {len(self.columns)} columns>)"
        )


def model_of(engine: _lire.Model) -> Model:
    fields = engine.fields()
    classes = _classes(fields["classes"]) if "classes" in fields else None
    intercept, terms = fields["intercept"], fields["terms"]
    shape = (-1, *np.shape(intercept))
    each = np.size(intercept)
    is_posterior = fields["method"] == "bayes"

    def of_terms(key: str) -> NDArray[np.float64]:
        return np.array([term[key] for term in terms], float).reshape(shape)

    plain = ("target", "family", "link", "method", "status", "offset", "rows", "null_deviance")
    return Model(
        **{key: fields[key] for key in plain},
        **{key: fields.setdefault(key, None) for key in ("noise", "rss", "deviance", "held_out")},
        classes=classes,
        columns=tuple(fields["columns"]),
        names=tuple(term["name"] for term in terms[::each]),
        coefficients=of_terms("coefficient"),
        std=of_terms("std") if is_posterior else None,
        probabilities=of_terms("probability").ravel()[::each] if is_posterior else None,
        intercept=np.array(intercept) if each > 1 else intercept,
        lambda_=fields.get("lambda"),
        notes=tuple(fields["notes"]),
        answer=_answer(fields, classes),
        _is_positional=fields["is_positional"],
        _saved=fields["saved"],
    )


def _classes(labels: list[Any]) -> NDArray[Any]:
    """Booleans among numbers stay booleans."""
    return cells(labels) if len(set(map(type, labels))) == 1 else np.array(labels, object)


def _answer(fields: dict[str, Any], classes: NDArray[Any] | None) -> Recovery | Posterior | None:
    names, family = tuple(fields["features"]), fields["family"]
    if not names or (answer := fields.get("posterior", fields.get("recovery"))) is None:
        return None
    shape_fields(answer, family == "multinomial")
    answer.update(family=family, classes=classes, _labels=names, _has_offset=bool(fields["offset"]))
    if "posterior" in fields:
        return Posterior(names=names, **answer)
    chosen = tuple(names[feature] for feature in answer["support"])
    has_folds = fields.get("held_out") is not None
    return Recovery(n_features=len(names), names=chosen, _has_folds=has_folds, **answer)
