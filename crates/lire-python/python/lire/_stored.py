"""The pickled form of lire's classes."""

from typing import Any, TypeVar

FORMAT = 1

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Name a class as `lire.Name`, so that pickles do not depend on the private modules."""
    cls.__module__ = "lire"
    return cls


class Stored:
    """Pickles as its attributes and a format version."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "attributes": dict(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was stored in format {state.get('format')}, "
                f"but this release of lire reads format {FORMAT}"
            )
        vars(self).update(state["attributes"])
