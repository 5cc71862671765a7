"""Where to look for a chord that refutes a shape: along lines through the ranges, and where the curvature is least."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.claims.kinds.box import Box, Entry, Point, at, entries_of

Chord = tuple[Point, Point, float]  # Its two ends, and the share of the way at which a third point lies.

_POINTS_ON_A_LINE = 11
_ZOOMS = 4
_TRIPLES = np.array(list(combinations(range(_POINTS_ON_A_LINE), 3)))
_MOST_ENTRIES = 8  # In one Hessian.
_STEP = 0.01  # Of each entry, for finite differences.
_LONG_CHORD = 30  # Such steps to each side.
_SHORTEST = 1e-6  # A chord spans at least this share of its ends, so that rounding can be measured on a shorter line.


def excess(shape: str, values: Any, share: Any) -> Any:
    """Return by how much three values along a line break a shape. The inputs rise along it, for a monotonic one."""
    first, middle, last = values
    if shape in ("increasing", "decreasing"):
        return first - last if shape == "increasing" else last - first
    sign = 1 if shape.endswith("convex") else -1
    if shape.startswith("quasi"):
        return np.minimum(sign * (middle - first), sign * (middle - last))
    return sign * ((1 - share) * (middle - first) + share * (middle - last))


def whole_steps(start: Point, end: Point, names: tuple[str, ...]) -> int:
    """Return into how many parts whole numbers let a chord be divided, or 0 for any number."""
    whole = [name for name in names if np.asarray(start[name]).dtype.kind == np.asarray(end[name]).dtype.kind == "i"]
    return math.gcd(*(int(step) for name in whole for step in np.ravel(end[name] - start[name])))


def between(start: Point, end: Point, names: tuple[str, ...], share: float) -> Point:
    """Return the point this share of the way. The share must suit the whole numbers."""
    point = dict(end if share == 1 else start)
    for name in names if 0 < share < 1 else ():
        value = start[name] + share * (end[name] - start[name])
        if np.asarray(start[name]).dtype.kind == np.asarray(end[name]).dtype.kind == "i":
            value = np.rint(value).astype(np.int64) if np.ndim(value) else round(value)
        point[name] = value
    return point


class ChordSearch:
    """Proposes chords for one shape of one function. ``value`` gives None outside the domain."""

    def __init__(
        self, shape: str, names: tuple[str, ...], value: Callable[[Point], Any], box: Box, random: Random
    ) -> None:
        self.shape, self.names, self.value, self.box, self.random = shape, names, value, box, random

    def along_one_entry(self, point: Point) -> Iterator[Chord]:
        """Scan the whole range of one entry, evenly or by decades."""
        entry, by_decades = self.random.choice(entries_of(point, self.names)), bool(self.random.randrange(3))
        one = self.box.ranges[entry.name]
        numbers = np.array([at(one, share, by_decades) for share in self._spread()])
        start, end = (self.box.placed(point, entry, share) for share in (0, 1))
        yield from self.scan(start, end, (numbers - one.low) / (one.high - one.low))

    def scan(self, start: Point, end: Point, shares: NDArray[Any] | None = None) -> Iterator[Chord]:
        """Yield the worst chord among points of a line, and then of ever shorter parts of it."""
        for _ in range(_ZOOMS):
            shares = self._spread() if shares is None else shares
            if steps := whole_steps(start, end, self.names):
                shares = np.rint(shares * steps) / steps
            shares = np.unique(shares)
            points = [between(start, end, self.names, share) for share in shares.tolist()]
            values = [self.value(point) for point in points]
            kept = [place for place, value in enumerate(values) if value is not None]
            if len(kept) < 3 or len({values[place].shape for place in kept}) > 1:
                return
            table, shares = np.array([values[place].real.ravel() for place in kept]), shares[kept]
            triples = _TRIPLES[_TRIPLES[:, 2] < len(kept)]
            first, middle, last = shares[triples.T]
            inner = (middle - first) / (last - first)
            compared = table[triples.T]
            excesses = excess(self.shape, compared, inner[:, None])
            worst = int(np.argmax((excesses / np.fmax(np.abs(compared).max(axis=0), math.ulp(0))).max(axis=1)))
            yield points[kept[triples[worst, 0]]], points[kept[triples[worst, 2]]], float(inner[worst])

            # A kink too small to show yet flattens its neighbourhood. So go on where it is flattest, or anywhere.
            neighbours = np.flatnonzero(triples[:, 2] - triples[:, 0] == 2)
            widths = (
                (last - first)
                if "convex" not in self.shape and "concave" not in self.shape
                else (middle - first) * (last - middle)
            )
            flattest = neighbours[np.argmax((excesses.max(axis=1) / widths)[neighbours])]
            chosen = triples[flattest if self.random.randrange(2) else self.random.choice(neighbours.tolist())]
            start, end, shares = points[kept[chosen[0]]], points[kept[chosen[2]]], None
            if all(np.all(np.abs(end[name] - start[name]) <= _SHORTEST * np.abs(start[name])) for name in self.names):
                return

    def _spread(self) -> NDArray[Any]:
        """Return both ends, and a random share in each of the even parts between."""
        parts = _POINTS_ON_A_LINE - 2
        return np.array([0, *((part + self.random.uniform(0.2, 0.8)) / parts for part in range(parts)), 1])

    def along_least_curvature(self, point: Point) -> Iterator[Chord]:
        """Yield chords along the Hessian's worst eigenvector, which random directions miss if its cone is narrow."""
        ranges = self.box.ranges
        entries = entries_of(point, [name for name in self.names if not (ranges[name].integer or ranges[name].complex)])
        entries = self.random.sample(entries, min(len(entries), _MOST_ENTRIES))
        if len(entries) < 2:
            return
        low, high = (np.array([getattr(ranges[entry.name], end) for entry in entries]) for end in ("low", "high"))
        centre = np.array([entry.of(point) for entry in entries])
        steps = _STEP * np.minimum(np.where(centre, np.abs(centre), _STEP * (high - low)), high - low)
        centre = np.clip(centre, low + 2 * steps, high - 2 * steps)

        def moved(by: NDArray[Any]) -> Point:
            return _with_numbers(point, entries, np.clip(centre + by * steps, low, high))

        if (derivatives := self._derivatives(moved, len(entries))) is None:
            return
        gradient, hessian = derivatives
        if self.shape.startswith("quasi") and gradient.any():  # Only the curvature along a level set counts.
            basis = np.linalg.svd(gradient[None])[2][1:].T
        else:
            basis = np.eye(len(entries))
        sign = 1 if self.shape.endswith("convex") else -1
        direction = basis @ np.linalg.eigh(sign * basis.T @ hessian @ basis)[1][:, 0]
        room = np.min(np.minimum(centre - low, high - centre) / (steps * np.abs(direction)))
        for length in (min(room, _LONG_CHORD), 1):
            yield moved(-length * direction), moved(length * direction), 0.5

    def _derivatives(self, moved: Callable[[NDArray[Any]], Point], count: int) -> tuple[Any, Any] | None:
        """Return the gradient and the Hessian of one entry of the function, by central differences of one step."""
        units, pairs = np.eye(count), list(combinations(range(count), 2))
        offsets = [*units, *(units[i] + units[j] for i, j in pairs)]
        values = [self.value(moved(by)) for by in (0 * units[0], *offsets, *np.negative(offsets))]
        if any(value is None or value.shape != values[0].shape for value in values):
            return None
        table = np.array([value.real.ravel() for value in values])
        table = table[:, self.random.randrange(table.shape[1])]
        ahead, behind = np.split(table[1:] - table[0], 2)
        second = ahead + behind
        hessian = np.diag(second[:count])
        for (i, j), both in zip(pairs, second[count:], strict=True):
            hessian[i, j] = hessian[j, i] = (both - second[i] - second[j]) / 2
        return ((ahead - behind)[:count] / 2, hessian) if np.isfinite(hessian).all() else None


def _with_numbers(point: Point, entries: list[Entry], numbers: NDArray[Any]) -> Point:
    for entry, number in zip(entries, numbers.tolist(), strict=True):
        point = entry.set_in(point, number)
    return point
