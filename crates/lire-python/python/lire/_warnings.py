"""Warnings, each shown at the caller's own line."""

import inspect
import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Protocol

from ._stored import public

_UNFINISHED = {
    "iteration_limit": "did not converge within its limit of iterations",
    "time_limit": "was stopped by the time limit",
}
_NOTES_SHOWN = 5
_PACKAGE = os.path.dirname(__file__) + os.sep


@public
class RecoveryWarning(UserWarning):
    """Something about an answer that a person should see."""


@public
class ConvergenceWarning(RecoveryWarning):
    """A method ran out of iterations or time, and returned its best answer so far."""


class _Outcome(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """The default is for what leaves the answer in no doubt: users make errors of our own kinds."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_once(
    answers: Sequence[_Outcome],
    unfinished_category: type[Warning] = ConvergenceWarning,
    note_category: type[Warning] = RecoveryWarning,
) -> None:
    """Give at most one warning for a call, however many signals it solved."""
    counts = Counter(found.status for found in answers)
    notes = list(dict.fromkeys(note for found in answers for note in found.notes))
    warn_of(answers[0].method if answers else "", counts, notes, unfinished_category, note_category)


def warn_of(
    method: str,
    counts: Mapping[str, int],
    notes: Sequence[str],
    unfinished_category: type[Warning] = ConvergenceWarning,
    note_category: type[Warning] = RecoveryWarning,
) -> None:
    """The same from the number of signals with each status, and their distinct notes."""
    sentences, total = [], sum(counts.values())
    for status, phrase in _UNFINISHED.items():
        if count := counts.get(status):
            share = f" on {count} of {total} signals" if total > 1 else ""
            sentences.append(f"{method} {phrase}{share}")
    category = unfinished_category if sentences else note_category
    sentences += notes[:_NOTES_SHOWN]
    if len(notes) > _NOTES_SHOWN:
        sentences.append(f"see `notes` for {len(notes) - _NOTES_SHOWN} more")
    if sentences:
        warn("; ".join(sentences), category)
