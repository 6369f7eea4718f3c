"""What every answer offers: a summary, a frame, and a table in a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Integral, Number
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._stored import Stored

Columns: TypeAlias = dict[str, Any]
"""A table: a list or an array for each heading."""

_ROWS_SHOWN = 20


class Summary(str):
    """Text that shows as it is at a prompt, and as a table in a notebook."""

    markup = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup


class Answer(Stored, ABC):
    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """What the summary says of the whole. It leaves out None."""

    @abstractmethod
    def _table(self) -> Columns:
        """The columns of `to_frame`."""

    def _ranking(self, table: Columns) -> NDArray[np.intp]:
        """The rows of the table, with those first that a summary should show."""
        return np.arange(len(next(iter(table.values()))))

    def to_frame(self) -> Any:
        """The features and their figures, as a pandas frame. It needs pandas."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: install the extra 'pandas'") from error
        return pandas.DataFrame(self._table())

    def summary(self) -> str:
        """The answer in words and figures, with its leading features.

        It has no p-values: those of a refit would ignore that the same rows chose the features.
        """
        facts = {name: _cell(value) for name, value in self._facts().items() if value is not None}
        table = self._table()
        order = self._ranking(table)
        shown = {
            _cell(heading): [column[row] for row in order[:_ROWS_SHOWN]]
            for heading, column in table.items()
        }
        notes = [f"note: {_cell(note)}" for note in getattr(self, "notes", ())]
        if len(order) > _ROWS_SHOWN:
            notes.insert(0, f"and {len(order) - _ROWS_SHOWN} more rows, which to_frame() has")
        shown = shown if len(order) else {}
        summary = Summary(_as_text(facts, shown, notes))
        summary.markup = _as_html(facts, shown, notes)
        return summary

    def _repr_html_(self) -> str:
        return str(getattr(self.summary(), "markup", ""))


def by_signal(heading: str, values: NDArray[Any], classes: NDArray[Any] | None) -> Columns:
    """One column, or one for each class or joint signal."""
    if values.ndim == 1:
        return {heading: values}
    labels = range(values.shape[1]) if classes is None else classes.tolist()
    return {f"{heading}[{label}]": column for label, column in zip(labels, values.T, strict=True)}


def describe_family(family: str, classes: NDArray[Any] | None) -> str | None:
    if family == "binomial" and classes is not None:
        return f"binomial, for the chance of {classes[1]} against {classes[0]}"
    return None if family == "gaussian" else family


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray | list | tuple):
        return ", ".join(map(_cell, value if np.ndim(value) else [np.asarray(value)[()]]))
    if isinstance(value, Number) and not isinstance(value, Integral):
        return f"{value:.4g}"
    # A label's control characters would break the lines, or steer a terminal.
    text = "" if value is None else str(value)
    return "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in text)


def _is_words(column: Sequence[Any]) -> bool:
    return any(isinstance(value, str) for value in column)


def _as_text(facts: Mapping[str, str], table: Columns, notes: Sequence[str]) -> str:
    width, columns = max(map(len, facts)), []
    for heading, column in table.items():
        cells = [heading, *map(_cell, column)]
        pad, longest = str.ljust if _is_words(column) else str.rjust, max(map(len, cells))
        columns.append([pad(cell, longest) for cell in cells])
    paragraphs = (
        [f"{name:{width}}  {value}" for name, value in facts.items()],
        ["  ".join(row).rstrip() for row in zip(*columns, strict=True)],
        notes,
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _as_html(facts: Mapping[str, str], table: Columns, notes: Sequence[str]) -> str:
    def tag(name: str, value: Any, is_left: bool = True) -> str:
        side = "left" if is_left else "right"
        return f'<{name} style="text-align: {side}">{html.escape(_cell(value))}</{name}>'

    def rows(cells: Any) -> str:
        return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in cells) + "</table>"

    columns = [
        [tag("th", heading, _is_words(column)), *(tag("td", x, _is_words(column)) for x in column)]
        for heading, column in table.items()
    ]
    parts = [
        rows((tag("th", name), tag("td", value)) for name, value in facts.items()),
        rows(zip(*columns, strict=True)) if columns else "",
        *(tag("p", note) for note in notes),
    ]
    # These classes keep MathJax from reading a label's dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
