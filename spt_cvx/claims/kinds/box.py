"""The ranges of a claim's inputs, as a box in which a search may move an example."""

import cmath
import math
from collections.abc import Iterable, Iterator
from random import Random
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.claims.inputs import Inputs, Range
from spt_cvx.engine.shrinking import simpler_numbers
from spt_cvx.support.numerals import rounded

Point = dict[str, Any]

_LEAST_BESIDE_ZERO = 1e-4  # In a range that holds 0, decades count down to this share of its largest number.
_STEPS = (1.0, 0.3, 0.1, 0.01, 0.001)  # Shares of a range, by decades.
_TIE_CHANCE = 0.1


class Entry(NamedTuple):
    """One number of an example."""

    name: str
    place: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.name}{list(self.place) or ''}"

    def of(self, point: Point) -> Any:
        return point[self.name][self.place].item() if self.place else point[self.name]

    def set_in(self, point: Point, number: Any) -> Point:
        """Return a copy of the point with this number."""
        if not self.place:
            return point | {self.name: number}
        array = np.array(point[self.name])
        array[self.place] = number
        return point | {self.name: array}


def entries_of(point: Point, names: Iterable[str]) -> list[Entry]:
    return [Entry(name, place) for name in names for place in np.ndindex(np.shape(point[name]))]


def at(one: Range, share: float, by_decades: bool = True) -> Any:
    """Return the number this share of the way through a range, and at most to its end. Of a complex one, |z|."""
    if not 0 < share < 1:
        number = one.low if share <= 0 else one.high
    elif by_decades:
        low, high = _decades(one, one.low), _decades(one, one.high)
        number = _unit(one) * math.sinh(low + share * (high - low))
    else:
        number = one.low + share * (one.high - one.low)
    number = min(max(number, one.low), one.high)
    return round(number) if one.integer else number


def share_of(one: Range, number: Any) -> float:
    """Undo ``at``, by decades."""
    low, high = _decades(one, one.low), _decades(one, one.high)
    return (_decades(one, abs(number) if one.complex else number) - low) / (high - low)


def _unit(one: Range) -> float:
    if one.low <= 0 <= one.high:
        return _LEAST_BESIDE_ZERO * max(-one.low, one.high)
    return min(abs(one.low), abs(one.high))


def _decades(one: Range, number: float) -> float:
    """The inverse hyperbolic sine is a logarithm that passes through 0."""
    return math.asinh(number / _unit(one))


class Box:
    """The inputs that are given as ranges. Those of any other strategy stay as they were drawn."""

    def __init__(self, strategy: Any = None) -> None:
        named, self.sizes = (strategy.named, strategy.sizes) if isinstance(strategy, Inputs) else ({}, {})
        self.shapes = {name: one.shape for name, one in named.items() if isinstance(one, Range)}
        self.ranges: dict[str, Range] = {
            name: named[name] for name in self.shapes if named[name].low < named[name].high
        }
        self.constants = {name for name, one in named.items() if not hasattr(one, "example")} - set(self.ranges)

    def holds(self, point: Point) -> bool:
        """Whether each of the ranges holds its input. A magnitude may be off by rounding."""
        for name, one in self.ranges.items():
            numbers = np.abs(point.get(name, np.nan)) if one.complex else np.asarray(point.get(name, np.nan))
            room = 4 * math.ulp(one.high) if one.complex else 0
            if numbers.ndim != len(one.shape) or not np.all((one.low - room <= numbers) & (numbers <= one.high + room)):
                return False
        return True

    def placed(self, point: Point, entry: Entry, share: float, by_decades: bool = True) -> Point:
        """Return the point with one entry at a share of its range. A complex entry keeps its phase."""
        one = self.ranges[entry.name]
        number = at(one, share, by_decades)
        return entry.set_in(point, cmath.rect(number, cmath.phase(entry.of(point))) if one.complex else number)

    def nudged(self, point: Point, entries: list[Entry], random: Random) -> Point:
        """Move one of these entries or all, by a large step or a small one. Now and then, make two of them tie."""
        entry, step = random.choice(entries), random.choice(_STEPS)
        if entry.place and random.random() < _TIE_CHANCE:
            return entry.set_in(point, random.choice([one for one in entries if one.name == entry.name]).of(point))
        for one in [entry] if random.randrange(2) else entries:
            limits = self.ranges[one.name]
            point = self.placed(point, one, share_of(limits, one.of(point)) + random.gauss(0, step))
            if limits.complex:
                point = one.set_in(point, one.of(point) * cmath.exp(1j * math.pi * random.gauss(0, step)))
        return point

    def towards(self, point: Point, ends: dict[str, int], share: float) -> Point:
        """Move each input this share of the way, by decades, to its end: 0 for the lower, 1 for the upper."""
        for entry in entries_of(point, ends):
            start = share_of(self.ranges[entry.name], entry.of(point))
            point = self.placed(point, entry, start + share * (ends[entry.name] - start))
        return point

    def with_fewer_users(self, point: Point) -> Iterator[Point]:
        for size, (least, _) in self.sizes.items():
            axes = {name: [k for k, one in enumerate(shape) if one == size] for name, shape in self.shapes.items()}
            length = next(np.shape(point[name])[found[0]] for name, found in axes.items() if found)
            for user in range(length if length > least else 0):
                fewer = dict(point)
                for name, axis in ((name, axis) for name, found in axes.items() for axis in found):
                    fewer[name] = np.delete(fewer[name], user, axis)
                yield fewer

    def with_rounder(self, point: Point, entry: Entry) -> Iterator[Point]:
        """Yield points in which this entry is a simpler number, the simplest first."""
        one, number = self.ranges[entry.name], entry.of(point)
        if one.complex:
            simpler: Iterable[Any] = [complex(rounded(number.real, k), rounded(number.imag, k)) for k in (1, 2, 3)]
        else:
            simpler = simpler_numbers(int if one.integer else float, one.low, one.high, number)
        for candidate in simpler:
            if candidate == number:
                return
            if self.holds(rounder := entry.set_in(point, candidate)):
                yield rounder
