"""What a plot shows, apart from how it looks."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

POINTS = 41  # On one curve.


class Curve(NamedTuple):
    """Values along the axis. ``style`` is "-", "--" or "o", and curves that belong together share a ``colour``."""

    label: str
    across: NDArray[Any]
    values: NDArray[Any]
    style: str = "-"
    colour: int = 0


class Sketch(NamedTuple):
    """Curves over one axis.

    Attributes:
        across: the places on the axis that were judged, in order.
        fails: for each of them, whether the claim fails there.
        marked: the place of the counterexample, if it is one place.
        scales: whether an axis may be logarithmic. A chord is straight only if neither is.
    """

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    across: NDArray[Any]
    fails: NDArray[Any]
    marked: float | None = None
    scales: bool = True
