"""The GPUs that a `Coder` can run on."""

from dataclasses import dataclass

from . import _lire
from ._stored import Stored, public


@public
@dataclass(frozen=True)
class Adapter(Stored):
    """A GPU, or software that stands in for one, as a driver offers it."""

    name: str
    kind: str
    """One of "discrete", "integrated", "virtual", "software" and "other"."""
    backend: str
    """One of "vulkan", "metal" and "dx12"."""
    has_f64: bool
    """Whether it computes in double precision. Without that, more signals go back to the CPU."""


def devices() -> list[Adapter]:
    """The machine's adapters, best first. `device="gpu"` uses the first.

    If the environment variable LIRE_GPU is set, only those whose names contain its value are seen.

    Examples
    --------
    >>> device = "gpu" if any(found.kind != "software" for found in devices()) else "cpu"
    """
    return [Adapter(*fields) for fields in _lire.devices()]
