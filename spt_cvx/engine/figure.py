"""The look of a report's picture. It leaves pyplot and the user's own settings alone."""

import io
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from spt_cvx.engine.picture import Step

_COLOURS = ("#0072B2", "#D55E00", "#009E73")  # Colour-blind readers can tell these apart.
_LOG_FROM = 50  # The ratio of an axis's ends above which it is logarithmic.


class _NotebookFigure(Figure):
    """A notebook shows a plain ``Figure`` only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(
    name: str, input_name: str, steps: "list[Step]", entries: list[str], marked: float | None, units: Mapping[str, str]
) -> Figure:
    """Draw the optimum as lines and the formula as marks, and shade where the formula fails."""

    def with_unit(label: str) -> str:
        unit = units.get(label.partition("[")[0])
        return f"{label} ({unit})" if unit else label

    with matplotlib.rc_context({"text.parse_math": True, "text.usetex": False}):
        figure = _NotebookFigure(figsize=(7, 4), dpi=110, layout="constrained")
        axes, across = figure.subplots(), np.array([step.value for step in steps])
        sides = np.array([[[side.get(entry, np.nan) for side in step[1:3]] for step in steps] for entry in entries])
        for entry, colour, (answer, optimum) in zip(entries, _COLOURS, sides.real.transpose(0, 2, 1), strict=False):
            axes.plot(across, optimum, "-", color=colour, label=f"{entry}, optimum")
            axes.plot(across, answer, "o", color=colour, markersize=4, fillstyle="none", label=f"{entry}, formula")
        edges = pairwise([across[0], *(across[1:] + across[:-1]) / 2, across[-1]])
        for place, edge in enumerate(edge for edge, step in zip(edges, steps, strict=True) if step.failed):
            axes.axvspan(*edge, color="#FBE9E7", linewidth=0, zorder=0, label=None if place else "the formula fails")
        if marked is not None:
            axes.axvline(marked, color="0.4", linestyle=":", label="the example")
        ylabel = "real part of " * bool(sides.imag.any()) + with_unit(entries[0].partition("[")[0])
        title = f"{'The formula' if name == '<lambda>' else name} beside the optimum"
        axes.set(title=title, xlabel=with_unit(input_name), ylabel=ylabel)
        axes.set(xscale=_scale(across), yscale=_scale(sides.real))
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _scale(values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    return "log" if values.size and values.max() > _LOG_FROM * values.min() > 0 else "linear"
