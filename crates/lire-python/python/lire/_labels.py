"""Matching by label: rows against rows, and columns against those that were fitted."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ._arrays import is_instance
from ._frames import Frame


def _indexes(what: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The row labels of an input, which only pandas has. A dict has some for each column."""
    value = value.native if isinstance(value, Frame) else value
    if is_instance(value, "pandas", "Series") or is_instance(value, "pandas", "DataFrame"):
        yield what, value.index
    elif type(value) is dict:
        for label, column in value.items():
            yield from _indexes(f"column {label!r} of {what}", column)


def is_shuffled(ours: Any, theirs: Any) -> bool:
    """Whether two pandas indexes, or lists, hold the same labels in different orders."""
    if len(ours) != len(theirs):
        return False
    if hasattr(ours, "equals") and hasattr(theirs, "equals"):
        return not ours.equals(theirs) and set(ours) == set(theirs)
    return set(ours) == set(theirs) and list(ours) != list(theirs)


def is_numbering(labels: Sequence[Hashable]) -> bool:
    """Whether they are 0, 1, 2…, as pandas labels what has no labels."""
    return all(type(label) is int and label == place for place, label in enumerate(labels))


@dataclass(frozen=True)
class Labels:
    """What a design calls its rows and its columns. An array has neither."""

    rows: Any = None
    columns: tuple[Hashable, ...] | None = None

    @classmethod
    def of(cls, design: Any) -> "Labels":
        """Those of an `opened` design."""
        if not isinstance(design, Frame):
            return cls()
        cls().check_rows({"the design": design})
        return cls(next((rows for _, rows in _indexes("", design)), None), design.labels)

    @cached_property
    def names(self) -> tuple[str, ...] | None:
        """The columns' labels, if all are text."""
        if self.columns is None or not all(isinstance(label, str) for label in self.columns):
            return None
        return tuple(map(str, self.columns))

    def check_rows(self, inputs: Mapping[str, Any]) -> None:
        """Refuse inputs whose labels show that pairing their rows by position would be wrong."""
        seen = [] if self.rows is None else [("the design", self.rows)]
        for what, rows in (found for pair in inputs.items() for found in _indexes(*pair)):
            for other, known in seen:
                if is_shuffled(sys.modules["pandas"].Index(known), rows):
                    raise ValueError(
                        f"{other} and {what} have the same row labels in different orders: "
                        "align them, or pass `.to_numpy()` to pair the rows by position"
                    )
            if not any(rows is known for _, known in seen):
                seen.append((what, rows))

    def find(self, what: str, labels: Iterable[Hashable]) -> list[int]:
        """The position of the one column with each label."""
        columns, positions = self.columns or (), []
        counts, places = Counter(columns), {label: at for at, label in enumerate(columns)}
        for label in labels:
            shown = str(label) if isinstance(label, str) else label
            if self.columns is None:
                raise ValueError(f"{what} names {shown!r}, but the design's columns have no names")
            if counts[label] != 1:
                count = counts[label] or "no"
                raise ValueError(f"{what} names {shown!r}, but {count} columns have that name")
            positions.append(places[label])
        return positions

    def locate(self, fitted: Sequence[Hashable] | None, features: list[int]) -> list[int] | None:
        """Where some of the columns that were `fitted` lie here, or None if labels cannot tell.

        They cannot if either side has none, or has only its numbering against other labels.
        """
        if self.columns is None or fitted is None or tuple(fitted) == self.columns:
            return None
        for numbered, other in ((fitted, self.columns), (self.columns, fitted)):
            if is_numbering(numbered) and not set(other) <= set(numbered):
                return None
        present = set(self.columns)
        for feature in features:
            if fitted[feature] not in present:
                raise ValueError(f"the design has no column {fitted[feature]!r}")
        return self.find("the answer", (fitted[feature] for feature in features))

    def in_column_order(self, what: str, value: Any, cols: int) -> Any:
        """A value for each column. If pandas labels them, they are put in the design's order."""
        if (index := next((rows for _, rows in _indexes(what, value)), None)) is None:
            return value
        theirs, ours = index.tolist(), list(range(cols) if self.columns is None else self.columns)
        if theirs == ours:
            return value
        if index.is_unique and set(ours) <= set(theirs) and not _is_only_numbered(theirs, ours):
            return value.iloc[Labels(columns=tuple(theirs)).find(what, ours)]
        if is_numbering(theirs) or self.columns is None:
            return value
        raise ValueError(
            f"the labels of {what} are not those of the design's columns: "
            "align them, or pass `.to_numpy()` to pair them by position"
        )


def _is_only_numbered(theirs: list[Any], ours: list[Any]) -> bool:
    """Whether a list of the wrong length would pass for one that has labels to spare."""
    return len(theirs) != len(ours) and (is_numbering(theirs) or is_numbering(ours))
