"""A sweep's plot: the first parameter across, a curve for each scheme and backend, and a panel for each other value."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spt_cvx.experiments.parameters import METRIC_UNITS, Value, scale_of
from spt_cvx.experiments.plots import COLUMN_INCHES, add_note, draw_curve, paper_style
from spt_cvx.experiments.schemes import SCHEMES
from spt_cvx.experiments.tables import Record

Grid = Mapping[str, tuple[Value, ...]]

MAX_PANELS = 12
_PANELS_ACROSS = 3
_PANEL_INCHES, _SHARE_INCHES, _LEGEND_LINE_INCHES = 2.4, 1.0, 0.16
_LOG_AXIS_RATIO = 100


def sweep_figure(rows: Sequence[Record], grid: Grid, metric: str) -> Figure:
    """Return the figure. If any draw has no solution, their share is drawn under each panel."""
    others = list(grid)[1:]
    every_panel = list(_grouped(rows, others).values())
    panels = every_panel[:MAX_PANELS]
    has_unsolved = any(row["solved"] < row["draws"] for row in rows)
    heights = [_PANEL_INCHES, _SHARE_INCHES] if has_unsolved else [_PANEL_INCHES]
    down = -(-len(panels) // _PANELS_ACROSS)
    across = -(-len(panels) // down)
    legend_lines = -(-len(_grouped(rows, ("scheme", "backend"))) // across)
    height = down * sum(heights) + _LEGEND_LINE_INCHES * (legend_lines + 3)
    with paper_style():
        figure = Figure((COLUMN_INCHES * across, height), layout="constrained")
        cells = figure.add_gridspec(down * len(heights), across, height_ratios=heights * down)
        first: list[Axes] = []
        for index, panel in enumerate(panels):
            top, column = index // across * len(heights), index % across
            stack = [
                figure.add_subplot(cells[top + level, column], sharey=first[level] if first else None)
                for level in range(len(heights))
            ]
            first = first or stack
            _draw_panel(stack, panel, grid, metric)
            stack[0].set_title(
                "\n".join(f"{name} = {scale_of(name, grid[name]).text(panel[0][name])}" for name in others)
            )
        lines = first[0].get_lines()
        labels = [str(line.get_label()) for line in lines]
        figure.legend(lines, labels, loc="outside upper center", ncols=across, frameon=False)
        notes = [f"Means over the solved draws, of {rows[0]['draws']:,}. Bands: 95% confidence."]
        if len(panels) < len(every_panel):
            notes.append(
                f"Only the first {len(panels)} of {len(every_panel)} panels are shown; the rows hold them all."
            )
        add_note(figure, notes)
    return figure


def _draw_panel(stack: Sequence[Axes], rows: Sequence[Record], grid: Grid, metric: str) -> None:
    shown = METRIC_UNITS[metric]
    backends = {row["backend"] for row in rows}
    for axes in stack[1:]:
        axes.sharex(stack[0])
        axes.set_ylabel("No solution (%)")
        stack[0].tick_params(labelbottom=False)
    x = _horizontal_axis(stack[-1], grid)
    for look, ((scheme, backend), curve) in enumerate(_grouped(rows, ("scheme", "backend")).items()):
        label = SCHEMES[scheme].title + ("" if backends == {"analytic"} else f", {backend}")
        mean, ci95 = ([row[name] / shown.size for row in curve] for name in (metric, f"{metric}_ci95"))
        draw_curve(stack[0], look, label, x, mean, ci95)
        for axes in stack[1:]:
            draw_curve(axes, look, label, x, [100 * (1 - row["solved"] / row["draws"]) for row in curve])
    stack[0].set_ylabel(shown.label)


def _horizontal_axis(axes: Axes, grid: Grid) -> Any:
    """Label the axis, and return the position of each value of the grid's first parameter."""
    if not grid:
        axes.set_xticks([])
        return [0]
    name, values = next(iter(grid.items()))
    scale = scale_of(name, values)
    if not all(isinstance(value, int | float) for value in values):
        axes.set_xlabel(name)
        axes.set_xticks(range(len(values)), [scale.text(value) for value in values])
        return range(len(values))
    x = scale.convert(np.array(values, dtype=float))
    axes.set_xlabel(f"{name} ({scale.unit})" if scale.unit else name)
    uneven = len(x) > 2 and not np.allclose(np.diff(x), x[1] - x[0], atol=0)
    if uneven and not scale.unit.startswith("dB") and 0 < _LOG_AXIS_RATIO * x.min() <= x.max():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    elif name.endswith("_count"):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return x


def _grouped(rows: Iterable[Record], names: Sequence[str]) -> dict[tuple[Any, ...], list[Record]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups
