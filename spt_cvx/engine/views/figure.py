"""The look of a report's picture. It leaves pyplot and the user's own settings alone."""

import io
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from spt_cvx.engine.views.sketch import Curve, Sketch

_COLOURS = ("#0072B2", "#D55E00", "#009E73")  # Colour-blind readers can tell these apart.
_LOG_FROM = 50  # The ratio of an axis's ends above which it is logarithmic.
_VISIBLE = 1e-6  # A difference below this share of the values is rounding.


class _NotebookFigure(Figure):
    """A notebook shows a plain ``Figure`` only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(sketch: Sketch) -> Figure:
    """Draw the curves, and shade where the claim fails. Of complex values, draw the part in which they differ more."""
    across, curves, y_label = sketch.across, sketch.curves, sketch.y_label
    if any(np.nan_to_num(curve.values).imag.any() for curve in curves):
        name, part = max((("real", np.real), ("imaginary", np.imag)), key=lambda row: _difference(curves, row[1]))
        curves, y_label = [one._replace(values=part(one.values)) for one in curves], f"{name} part of {y_label}"

    with matplotlib.rc_context({"text.parse_math": True, "text.usetex": False}):
        figure = _NotebookFigure(figsize=(7, 4), dpi=110, layout="constrained")
        axes = figure.subplots()
        for curve in (curve for curve in curves if np.isfinite(curve.values).any()):
            look: dict[str, Any] = {"color": _COLOURS[curve.colour], "markersize": 4, "fillstyle": "none"}
            axes.plot(curve.across, curve.values.real, curve.style, label=curve.label, **look)
        edges = pairwise([across[0], *(across[1:] + across[:-1]) / 2, across[-1]])
        for place, edge in enumerate(edge for edge, fails in zip(edges, sketch.fails, strict=True) if fails):
            axes.axvspan(*edge, color="#FBE9E7", linewidth=0, zorder=0, label=None if place else "the claim fails")
        if sketch.marked is not None:
            axes.axvline(sketch.marked, color="0.4", linestyle=":", label="the example")
        axes.set(title=sketch.title, xlabel=sketch.x_label, ylabel=y_label)
        if sketch.scales:
            axes.set(xscale=_scale(across), yscale=_scale(np.concatenate([curve.values.real for curve in curves])))
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _difference(curves: list[Curve], part: Callable[[Any], Any]) -> tuple[float, float]:
    """Return how far this part of each curve lies from the next, its rival, and then how far it moves."""
    values = [part(curve.values) for curve in curves]
    size = np.nanmax(np.abs(np.concatenate([curve.values for curve in curves])))
    apart = sum(np.nansum(np.abs(one - other)) for one, other in zip(values[::2], values[1::2], strict=False))
    return float(apart) if apart > _VISIBLE * size else 0.0, float(
        sum(np.nansum(np.abs(np.diff(one))) for one in values)
    )


def _scale(values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    return "log" if values.size and values.max() > _LOG_FROM * values.min() > 0 else "linear"
