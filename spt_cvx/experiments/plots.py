"""The look of every figure. Curves differ in marker and dashes as well as colour, so they survive grey print."""

import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from spt_cvx.support.storage import PathLike, atomic_writer

COLUMN_INCHES = 3.5  # One column of a two-column paper.
_DOTS_PER_INCH = 300
_NOTE_CHARACTERS_PER_INCH = 20
_MAX_MARKERS = 20

# Colours that colour-blind readers can tell apart. The first three markers nest, for curves that coincide.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#882255", "#E69F00", "#56B4E9")
_MARKERS = (("s", 6.5), ("o", 4.4), ("x", 2.8), ("^", 4.5), ("v", 4.5), ("D", 3.5), ("+", 5.0), ("*", 5.5))
_DASHES = ("-", "--", ":", "-.", (0, (6, 3)))

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,  # Publishers refuse Matplotlib's default, Type 3.
    "text.usetex": False,
    "text.parse_math": False,  # A user's label may hold a dollar sign.
}


def paper_style() -> AbstractContextManager[None]:
    """Apply the style inside a ``with`` block, and leave the user's own settings as they were."""
    return matplotlib.rc_context(_STYLE)


def draw_curve(axes: Axes, look: int, label: str, x: ArrayLike, y: ArrayLike, ci95: ArrayLike | None = None) -> None:
    """Draw a curve in look number ``look``, with its confidence band. Points without data leave a gap."""
    order = np.argsort(x)
    across, mean = np.asarray(x, dtype=float)[order], np.asarray(y, dtype=float)[order]
    colour = _COLOURS[look % len(_COLOURS)]
    marker, size = _MARKERS[look % len(_MARKERS)]
    axes.plot(
        across,
        mean,
        label=label,
        color=colour,
        linestyle=_DASHES[look % len(_DASHES)],
        marker=marker,
        markersize=size,
        markerfacecolor="none",
        markevery=-(-len(across) // _MAX_MARKERS),
    )
    if ci95 is None:
        return
    half = np.asarray(ci95, dtype=float)[order]
    if np.isfinite(mean).sum() == 1:
        axes.vlines(across, mean - half, mean + half, color=colour, linewidth=0.7)
    else:
        axes.fill_between(across, mean - half, mean + half, color=colour, alpha=0.15, linewidth=0)


def add_note(figure: Figure, sentences: Sequence[str]) -> None:
    """Say under a figure what its means are taken over."""
    width = int(figure.get_figwidth() * _NOTE_CHARACTERS_PER_INCH)
    figure.supxlabel(textwrap.fill(" ".join(sentences), width), fontsize=6, color="0.25")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure whole, in the format that its name ends in. No date is stored, so a rerun changes no byte."""
    kind = Path(path).suffix.lower().removeprefix(".")
    undated = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
    if kind not in undated:
        raise ValueError(f"{path}: a plot's name must end in .png, .pdf or .svg")
    with paper_style(), atomic_writer(path) as file:
        figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH, metadata=undated[kind])
