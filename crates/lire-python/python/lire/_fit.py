"""From a table to a model: the arguments of `fit`, put in terms of the table's columns."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _features, _folds, _lire
from ._arrays import is_instance
from ._features import ByFeature, Features
from ._folds import Folds, FoldsLike
from ._frames import Frame, cells, is_missing
from ._labels import Labels, is_numbering
from ._model import Model, model_of
from ._problem import for_splitter
from ._progress import Watcher, observer
from ._table import column_of, converted, table_of
from ._values import flag, real, text, whole
from ._warnings import warn_of


def fit(
    table: Any | str | os.PathLike[str],
    target: str | int | ArrayLike,
    *,
    method: str = "bayes",
    family: str | None = None,
    missing: str = "error",
    categorical: Features | None = None,
    keep: Features | None = None,
    ignore: Features | None = None,
    groups: ByFeature | None = None,
    weights: str | ArrayLike | None = None,
    frequency_weights: bool = False,
    offset: str | ArrayLike | None = None,
    folds: str | FoldsLike | None = None,
    sparsity: int | None = None,
    nonnegative: bool = False,
    total: float | None = None,
    passes: int | None = None,
    list_size: int | None = None,
    max_swaps: int | None = None,
    lambda_: float | None = None,
    l1_ratio: float | None = None,
    penalty_weights: ByFeature | None = None,
    noise: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    residual_bound: float | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    standardize: bool = True,
    threads: int | None = None,
    memory_budget: int | None = None,
    time_limit: float | None = None,
    progress: Watcher = None,
) -> Model:
    """Fit a model that predicts one column of a table from the others.

    There is always an intercept. A text column becomes a group of dummies. Identifiers, remarks,
    dates, and empty and constant columns are set aside with a note. Names match in any letter case.

    Parameters
    ----------
    table : frame, dict of columns, array or path
        A pandas, polars or Arrow frame, or any file that the command reads.
    target : str, int or array of shape (n,)
        The name or position of the column to predict, or its values. Text implies classes.
    method : str
        By default the posterior's mean. Any method of `recover` gives a sparse model.
    missing : {"error", "drop", "impute"}
        Whether a missing value is an error, drops its row, or counts as its column's average.
    categorical : names, indices or a mask, optional
        Columns whose values are levels, even if they look like numbers.
    groups, penalty_weights : dict or array, optional
        Values for the columns that a dict names, or one for each column that has no other role.
    weights, offset : str or array of shape (n,), optional
        A column's name, or values. New rows need the offset too.
    folds : str, or as for `recover`, optional
        Asks for the model's `held_out` error. A name is that of a column, and rows with one label
        there share a fold. "auto" and "lasso" also choose their size or penalty by the folds.

    The other parameters are those of `recover`.

    Raises
    ------
    ValueError
        For bad input, such as stray text among numbers. The message names the place.

    Warns
    -----
    RecoveryWarning
        Once, with the model's `notes`.

    Examples
    --------
    >>> table = {"soil": ["clay", "sand"] * 4, "crop": [3.0, 5.0, 3.2, 5.2, 2.8, 4.8, 3.0, 5.0]}
    >>> model = fit(table, "crop", method="omp", sparsity=1)
    >>> model.predict({"soil": ["sand"]}).round(6).tolist()
    [5.0]
    """
    given = dict(locals())
    resources = _arguments.resources(given)
    columns = _Columns(table_of(table), resources["memory_budget"])
    columns.labels.check_rows({"the measurements": target, **_arguments.by_row(given)})
    settings = {
        "method": _arguments.plain_options(given),
        "family": _arguments.family_of(family),
        "missing": text("missing", missing),
        "sparsity": None if sparsity is None else whole("sparsity", sparsity),
        "total": None if total is None else real("total", total),
        "nonnegative": flag("nonnegative", nonnegative),
        "frequency_weights": flag("frequency_weights", frequency_weights),
        **columns.settings(given),
    }
    with observer(progress) as watcher:
        model = model_of(_lire.Model.fit(columns.table, settings, resources, watcher))
    warn_of(model.method, {model.status: 1}, [*columns.table.notes, *model.notes])
    return model


class _Columns:
    """The engine's table, and the names by which it knows the columns that arguments give."""

    def __init__(self, source: Frame | str, memory: int | None) -> None:
        self.source = source
        if isinstance(source, Frame):
            self.table, self.labels = converted(source), Labels.of(source)
        else:
            self.table = _lire.Table.read(source, memory)
            self.labels = Labels(columns=tuple(self.table.names))
        self.names = self.table.names

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        if given["target"] is None:
            raise ValueError("target must name a column, or have one value for each row")
        out = {role: self._one(role, given[role]) for role in ("target", "weights", "offset")}
        settings: dict[str, Any] = {**out, **self._folds(given, out["target"])}
        taken = [name for name in (*out.values(), settings.get("fold_column")) if name is not None]
        for option in ("keep", "ignore", "categorical"):
            settings[option] = [] if given[option] is None else self._several(option, given[option])
        labelled = self._each("groups", given["groups"], taken)
        if gaps := [name for name, label in labelled if is_missing(label)]:
            raise ValueError(f"groups has no label for the column {gaps[0]!r}")
        weighted = self._each("penalty_weights", given["penalty_weights"], taken)
        return {
            **settings,
            "groups": [(name, str(label)) for name, label in labelled],
            "penalty_weights": [(name, real("each of penalty_weights", x)) for name, x in weighted],
        }

    def _several(self, what: str, given: Any) -> list[str]:
        if isinstance(given, list | tuple | set) and all(isinstance(one, str) for one in given):
            return list(given)
        if isinstance(given, str):
            return [given]
        positions = _features.indices(what, given, len(self.names), self.labels)
        if max(positions, default=0) >= len(self.names):
            raise ValueError(f"{what} has column {max(positions)}, but there are {len(self.names)}")
        return [self.names[at] for at in positions]

    def _one(self, what: str, given: Any) -> str | None:
        """The name of a column, which is added to the table if it was given by its values."""
        if given is None or isinstance(given, str | Integral):
            return None if given is None else self._several(what, given)[0]
        column = column_of(f"({what})", given)
        if len(column.cells) != self.table.rows:
            raise ValueError(f"{what} has {len(column.cells)} values, for {self.table.rows} rows")
        label = getattr(given, "name", None)
        if isinstance(label, str) and label in self.names:
            # It would otherwise be predicted from itself.
            own = _lire.Table(self.table.rows, [column], None).cells(column.name)
            if own == self.table.cells(label):
                return label
        self.table.append(column)
        return column.name

    def _each(self, what: str, given: Any, taken: list[str]) -> list[tuple[str, Any]]:
        if is_instance(given, "pandas", "Series") and not is_numbering(given.index):
            given = dict(given.items())
        if given is None or isinstance(given, Mapping):
            return [(self._several(what, key)[0], value) for key, value in (given or {}).items()]
        roles = {self.table.find([name])[0] for name in taken}
        features = [name for at, name in enumerate(self.names) if at not in roles]
        if (values := cells(given)).shape != (len(features),):
            raise ValueError(f"{what} must be a dict, or have a value for {len(features)} columns")
        return list(zip(features, values.tolist(), strict=True))

    def _folds(self, given: Mapping[str, Any], target: str | None) -> dict[str, Any]:
        folds = given["folds"]
        if folds is None or isinstance(folds, str):
            return {"fold_column": folds}
        if isinstance(folds, Folds) and isinstance(folds.labels, str):
            if folds.rule == "grouped":
                return {"fold_column": folds.labels, "fold_count": folds.count}
            folds = replace(folds, labels=self.table.cells(folds.labels))
        X = for_splitter(self.source, np.broadcast_to(False, (self.table.rows, len(self.names))))
        y = cells(self.table.cells(target)) if target and hasattr(folds, "split") else None
        return {"folds": _folds.stored(folds, _arguments.seed_of(given), X, y)}
