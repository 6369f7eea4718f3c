"""Pictures, by matplotlib, which is imported only when one is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY, _PALE = "#555555", "#bbbbbb"
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
# More names, or longer ones, could not be read.
_MOST_NAMES = 25
_LONGEST_NAME = 30


def _axes(given: Any, height: float = 3.5) -> Any:
    if given is not None:
        return given
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot needs matplotlib: install the extra 'plot'") from error
    return pyplot.subplots(figsize=(8, height), layout="constrained")[1]


def _plain(label: object) -> str:
    """A label on one short line, which matplotlib will not take for a formula."""
    text = "".join(mark if mark.isprintable() else " " for mark in str(label))
    text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return text.replace("$", r"\$")


def _by_signal(values: NDArray[Any]) -> tuple[NDArray[Any], str]:
    """Real values with a column for each signal, and what to call them."""
    columns = values[:, None] if values.ndim == 1 else values
    return (np.abs(columns), "magnitude") if values.dtype.kind == "c" else (columns, "coefficient")


def _colour(signal: int, count: int) -> str:
    return _COLOURS[(signal + 1) % len(_COLOURS)] if count <= len(_COLOURS) else _GREY


def _name_signals(axes: Any, marks: list[Any], classes: NDArray[Any] | None) -> None:
    # With more of them than colours, a legend would be ambiguous.
    if 1 < len(marks) <= len(_COLOURS):
        labels = range(len(marks)) if classes is None else classes
        title = "Signal" if classes is None else "Class"
        axes.legend(marks, [_plain(label) for label in labels], title=title, **_BESIDE)


def stems(
    features: NDArray[np.intp],
    values: NDArray[Any],
    cols: int,
    classes: NDArray[Any] | None,
    axes: Any,
) -> Any:
    """Each coefficient as a stem at its feature's index."""
    axes, (columns, name), marks = _axes(axes), _by_signal(values), []
    axes.axhline(0, color=_PALE, linewidth=0.8)
    for signal, column in enumerate(columns.T):
        colour = _colour(signal, columns.shape[1])
        axes.vlines(features, 0, column, color=colour, linewidth=1)
        marks.append(axes.scatter(features, column, s=16, color=colour, zorder=3))
    _name_signals(axes, marks, classes)
    margin = 0.5 + cols / 100
    axes.set(xlabel="feature", ylabel=name, xlim=(-margin, cols - 1 + margin))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return axes


def bars(
    names: Sequence[str],
    values: NDArray[Any],
    classes: NDArray[Any] | None,
    axes: Any,
    errors: NDArray[Any] | None = None,
    ranks: NDArray[Any] | None = None,
) -> Any:
    """A bar for each named coefficient, highest rank first. By default that is its size."""
    (columns, name), marks = _by_signal(values), []
    ranks = np.abs(columns).max(axis=1) if ranks is None else ranks
    shown, count = np.argsort(-ranks, kind="stable")[:_MOST_NAMES], columns.shape[1]
    axes = _axes(axes, height=max(1 + 0.24 * len(shown), 2.2))
    for signal, column in enumerate(columns[shown].T):
        places = np.arange(len(shown)) + 0.8 * ((signal + 0.5) / count - 0.5)
        spread = None if errors is None else errors.reshape(columns.shape)[shown, signal]
        style = {"color": _colour(signal, count), "error_kw": {"elinewidth": 1}}
        marks.append(axes.barh(places, column, 0.8 / count, xerr=spread, **style))
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.set_yticks(range(len(shown)), [_plain(names[at]) for at in shown])
    axes.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    name += "" if errors is None else " ± one standard deviation"
    axes.set_xlabel(name if len(shown) == len(names) else f"{name}: {len(shown)} of {len(names)}")
    _name_signals(axes, marks if len(shown) else [], classes)
    return axes


def probabilities(
    chances: NDArray[np.float64],
    sets: Sequence[tuple[NDArray[np.intp], float]],
    names: Sequence[str] | None,
    axes: Any,
) -> Any:
    """A dot for each feature, and a ring around it in the colour of its credible set."""
    axes, rings, labels = _axes(axes), [], []
    axes.scatter(np.arange(len(chances)), chances, s=8, color=_GREY, zorder=3)
    for place, (features, probability) in enumerate(sets):
        best = features[np.argmax(chances[features])]
        others = f" and {len(features) - 1} more" if len(features) > 1 else ""
        name = _plain(names[best]) if names else f"feature {best}"
        style = {"facecolors": "none", "edgecolors": _COLOURS[place % len(_COLOURS)], "s": 70}
        rings.append(axes.scatter(features, chances[features], **style))
        labels.append(f"{place + 1}: {name}{others} ({probability:.2f})")
    if 0 < len(sets) <= len(_COLOURS):
        axes.legend(rings, labels, title="Credible sets", **_BESIDE)
    axes.set(xlabel="feature", ylabel="probability of being in use", ylim=(-0.04, 1.04))
    axes.xaxis.get_major_locator().set_params(integer=True)
    return axes


def usage(counts: NDArray[Any], axes: Any) -> Any:
    """How many signals use each feature."""
    axes = _axes(axes)
    axes.stairs(counts, np.arange(len(counts) + 1) - 0.5, fill=True, color=_colour(0, 1))
    axes.set(xlabel="feature", ylabel="signals that use it")
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_locator().set_params(integer=True)
    return axes


def _mark_penalty(axes: Any, penalty: float) -> Any:
    axes.set(xscale="log", xlabel="penalty λ")
    return axes.axvline(penalty, color=_GREY, linestyle="--", linewidth=1)


def cross_validation(fields: Mapping[str, Any], axes: Any) -> Any:
    """The held-out error by penalty or by size, from the fields of a `Recovery`."""
    curve, sizes = fields.get("cross_validation"), fields.get("size_path")
    if curve is None and not (sizes and fields.get("_has_folds")):
        raise ValueError(
            'there is no curve: it comes from "lasso" without lambda_, or from "auto" with folds'
        )
    axes, style = _axes(axes), {"color": _colour(0, 1), "marker": "o", "markersize": 3}
    if curve is not None:
        means, errors = (np.array(curve[key], float) for key in ("mean_errors", "fold_errors"))
        spread = errors.std(axis=0, ddof=len(errors) > 1) / np.sqrt(len(errors))
        band = {"color": style["color"], "alpha": 0.2, "linewidth": 0}
        axes.plot(curve["lambdas"], means, label="mean of the folds", **style)
        axes.fill_between(
            curve["lambdas"], means - spread, means + spread, label="± one standard error", **band
        )
        _mark_penalty(axes, fields["lambda_"]).set_label(f"chosen: {fields['lambda_']:.3g}")
    else:
        sizes = sizes or ()
        means = np.array([step["score"] for step in sizes])
        axes.plot([step["size"] for step in sizes], means, label="mean of the folds", **style)
        chosen = sizes[int(np.argmin(means))]["size"]
        chosen = next(
            (step["size"] for step in sizes if np.array_equal(step["support"], fields["support"])),
            chosen,
        )
        axes.axvline(chosen, color=_GREY, linestyle="--", linewidth=1, label=f"chosen: {chosen}")
        axes.set_xlabel("size")
        axes.xaxis.get_major_locator().set_params(integer=True)
    is_gaussian = fields.get("family", "gaussian") == "gaussian"
    axes.set_ylabel("held-out squared error" if is_gaussian else "held-out deviance")
    axes.legend(**_BESIDE)
    return axes


def coefficient_path(fields: Mapping[str, Any], labels: Sequence[Any] | None, axes: Any) -> Any:
    """A line for each feature that ever enters, with the first of the chosen ones named."""
    if (path := fields.get("coefficient_path")) is None:
        raise ValueError('there is no path: it comes from "lasso" without lambda_')
    axes, lambdas, values = _axes(axes), path["lambdas"], path["coefficients"]
    name = "coefficient" if values.ndim == 2 else "length of the coefficients"
    values = values if values.ndim == 2 else np.linalg.norm(values, axis=2)
    at_choice = np.abs(values[np.argmin(np.abs(lambdas - fields["lambda_"]))])
    by_entry = np.lexsort((-at_choice, np.argmax(values != 0, axis=0)))
    named = [at for at in by_entry if at_choice[at]][: len(_COLOURS)]
    axes.plot(lambdas, np.delete(values, named, axis=1), color=_PALE, linewidth=0.8)
    lines, names = [], []
    for colour, at in zip(_COLOURS, named, strict=False):
        feature = path["features"][at]
        lines += axes.plot(lambdas, values[:, at], color=colour)
        names.append(f"feature {feature}" if labels is None else _plain(labels[feature]))
    lines.append(_mark_penalty(axes, fields["lambda_"]))
    axes.legend(lines, [*names, f"chosen: {fields['lambda_']:.3g}"], **_BESIDE)
    axes.set_ylabel(name)
    return axes
