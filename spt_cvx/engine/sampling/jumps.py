"""Find where a formula's answers jump along a path. A kink, as where a constraint starts to bind, is no jump."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.encoding import numbers_in

_REACH = 3  # Steps on each side that a step is compared with.
_ABOVE_CURVATURE = 8  # A jump is this many times the usual change from one step to the next.
_NOISE = 1e-6  # An entry below this share of its array's largest may be rounding alone.

Numbers = list[NDArray[Any]]


class Piece(NamedTuple):
    """The middle point of a stretch between jumps. A short stretch between large jumps has the highest score."""

    score: float
    point: int


def arrays_in(returned: object) -> Numbers:
    """Return a copy of the numbers that a formula gave, as one flat array for each part."""
    if isinstance(returned, np.ndarray | float | np.number):
        array = np.array(returned).ravel()
        return [array] if array.dtype.kind in "biufc" else []
    if isinstance(returned, Mapping | tuple):
        parts = returned.values() if isinstance(returned, Mapping) else returned
        return [array for part in parts for array in arrays_in(part)]
    return [np.array(list(numbers_in(returned).values())) * 1.0]


def pieces(answers: Sequence[Numbers], least_jump: float) -> Iterator[Piece]:
    """Yield the stretches that jumps part a path into. A change of shape, as to no answer at all, is a jump of 1."""
    shapes = [[len(array) for array in answer] for answer in answers]
    cuts = [0, *(point for point in range(1, len(answers)) if shapes[point] != shapes[point - 1]), len(answers)]
    jumps = dict.fromkeys(cuts[1:-1], 1.0)  # By the point that follows each.
    for start, stop in pairwise(cuts):
        if stop - start > 2 * _REACH + 1 and (arrays := list(zip(*answers[start:stop], strict=True))):
            sizes = np.max([_jump_sizes(np.array(rows)) for rows in arrays], axis=0)
            jumps |= {start + int(step) + 1: float(sizes[step]) for step in np.flatnonzero(sizes > least_jump)}
    for start, stop in pairwise([0, *sorted(jumps), len(answers)]) if jumps else ():
        around = [jumps[point] for point in (start, stop) if point in jumps]
        length = stop - start if len(around) == 2 else stop - start + _REACH  # It may go on beyond the path.
        yield Piece(min(around) / length**2, (start + stop) // 2)


def _jump_sizes(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return how far each step is from the median of those around it, as a share of the entry that it moves most.

    A running median follows a change of slope, but ignores a few steps that stand out.
    """
    magnitudes = abs(values * 1.0)
    sizes = np.maximum(magnitudes[1:], magnitudes[:-1])
    sizes += _NOISE * sizes.max(axis=1, keepdims=True, initial=0)
    if values.dtype.kind == "c":
        values, sizes = np.hstack([values.real, values.imag]), np.hstack([sizes, sizes])
    steps = np.diff(values * 1.0, axis=0)
    excess = abs(steps - _running_median(steps, _REACH))
    curvature = _running_median(abs(np.diff(steps, axis=0, append=steps[-2:-1])), 2 * _REACH)
    shares = np.divide(excess, sizes, out=np.zeros(sizes.shape), where=excess > _ABOVE_CURVATURE * curvature)
    return shares.max(axis=1, initial=0)


def _running_median(rows: NDArray[Any], reach: int) -> NDArray[Any]:
    """Near an end the window stops moving. Mirrored, it would count a jump there twice."""
    width = min(2 * reach + 1, len(rows))
    starts = np.clip(np.arange(len(rows)) - reach, 0, len(rows) - width)
    return np.sort(rows[starts[:, None] + np.arange(width)], axis=1)[:, width // 2]
