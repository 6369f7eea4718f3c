"""Pictures, by matplotlib, which is imported only when one is drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot needs matplotlib: install the extra 'plot'") from error
    return pyplot.subplots(figsize=(8, 3.5), layout="constrained")[1]


def draw_probabilities(
    probabilities: NDArray[np.float64],
    sets: Sequence[tuple[NDArray[np.intp], float]],
    names: Sequence[str] | None,
    axes: Any,
) -> Any:
    """A dot for each feature, and a ring around it in the colour of its credible set."""
    axes = _new_axes() if axes is None else axes
    axes.scatter(np.arange(len(probabilities)), probabilities, s=8, color="#555555", zorder=3)
    for place, (features, probability) in enumerate(sets):
        best = features[np.argmax(probabilities[features])]
        others = f" and {len(features) - 1} more" if len(features) > 1 else ""
        name = (names[best] if names else f"feature {best}").replace("$", r"\$")
        style = {"facecolors": "none", "edgecolors": _COLOURS[place % len(_COLOURS)], "s": 70}
        label = f"{place + 1}: {name}{others} ({probability:.2f})"
        axes.scatter(features, probabilities[features], label=label, **style)
    # With more sets than colours, a legend would be ambiguous.
    if 0 < len(sets) <= len(_COLOURS):
        axes.legend(title="Credible sets", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(xlabel="feature", ylabel="probability of being in use", ylim=(-0.04, 1.04))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return axes
