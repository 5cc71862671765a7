"""Short straight paths through the choices of an example, which together cross the whole range of every float."""

import copy
from collections import Counter
from collections.abc import Sequence
from functools import cache
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.choices import Domain, edited, float_places
from spt_cvx.engine.problem import Regimes, Sample
from spt_cvx.engine.sampling.draws import rebuilt

PATHS, POINTS = 20, 50  # In one crossing, and on one path. So a step is a thousandth of a range.
_WIDEST_RATIO = 3  # Of a path's ends. Beyond it, a smooth function such as 1/x would seem to jump.
_FEW_VALUES = 100  # A whole number with fewer stands still on a path, since chance alone tries them all.
# The points that the strategy builds: a line or a quartic goes through the others, and must meet the last.
_NODES = ((0, 49, 24), (0, 49, 24, 7, 42, 33))
_ERROR = 1e-4  # Allowed in interpolation, as a share of how far a number moves on the path.


class Crossing:
    """Deals each float the parts of its range in a random order, as a Latin hypercube does."""

    def __init__(self, random: Random, by_decades: bool) -> None:
        self.random, self.by_decades = random, by_decades
        self.parts: dict[tuple[Domain, int], list[int]] = {}

    def path_from(self, regimes: Regimes, start: Sample) -> "Path":
        seen, ends = Counter[Domain](), {}
        for place in float_places(start.choices):
            domain = start.choices[place].domain
            seen[domain] += 1
            if not domain.whole or domain.high - domain.low >= _FEW_VALUES:
                ends[place] = self._next_part(domain, seen[domain])
        return Path(regimes, start, ends, self.random.random())

    def _next_part(self, domain: Domain, entry: int) -> tuple[float, float]:
        if not self.parts.get((domain, entry)):
            self.parts[domain, entry] = self.random.sample(range(PATHS), PATHS)
        part = self.parts[domain, entry].pop()
        shares = (part / PATHS, (part + 1) / PATHS)
        if self.by_decades:
            low, high = map(domain.at, shares)
        else:
            low, high = (domain.low * (1 - share) + domain.high * share for share in shares)
            low = max(low, high / _WIDEST_RATIO) if domain.low > 0 else low
        return (low, high) if self.random.randrange(2) else (high, low)


class Path:
    """Examples in equal steps. ``ends`` holds the first and last value of each float that moves, by its place."""

    def __init__(self, regimes: Regimes, start: Sample, ends: dict[int, tuple[float, float]], offset: float) -> None:
        self.regimes, self.start, self.ends, self.offset = regimes, start, ends, offset
        self.built: dict[int, Sample | None] = {}

    def sample(self, point: int) -> Sample | None:
        """Return what the strategy builds at this point. Nothing else is ever judged."""
        if point not in self.built:
            share, choices = (point + self.offset) / POINTS, self.start.choices
            values = {place: first + share * (last - first) for place, (first, last) in self.ends.items()}
            values = {place: choices[place].domain.clipped(value) for place, value in values.items()}
            self.built[point] = rebuilt(self.regimes, self.start, edited(choices, values))
        return self.built[point]

    def examples(self) -> list[Any]:
        """Return a copy of the example at each point, or none if the strategy rejects one.

        A strategy takes longer than most formulas. So where its examples lie on a polynomial, most are interpolated.
        """
        for nodes in (*_NODES, range(POINTS)):
            known = []
            for point in nodes:
                if (sample := self.sample(point)) is None:
                    return []
                known.append(sample.example)
            if isinstance(nodes, tuple) and (examples := _interpolated(known, nodes)):
                return examples
        return [copy.deepcopy(example) for example in known]


def _interpolated(known: Sequence[Any], nodes: tuple[int, ...]) -> list[Any] | None:
    """Return a value for every point, from those known at the nodes, or None if they lie on no polynomial."""
    first = known[0]
    if any(type(one) is not type(first) for one in known):
        return None
    if type(first) in (dict, list, tuple):
        return _part_by_part(known, nodes)
    if isinstance(first, str | int | None):
        return [first] * POINTS if all(one == first for one in known) else None
    if not isinstance(first, float | complex | np.number | np.ndarray) or len(set(map(np.shape, known))) > 1:
        return None
    stacked = np.array(known)
    if stacked.dtype.kind not in "biufc":
        return None
    if (stacked == stacked[0]).all():
        values = np.repeat(stacked[:1], POINTS, axis=0)
    elif stacked.dtype.kind in "fc":
        # By differences and without BLAS, so that zeros, constants and symmetry stay exact.
        changes = (np.multiply.outer(shares, one - first) for shares, one in zip(_weights(nodes), known, strict=False))
        values = sum(changes, stacked[0]).astype(stacked.dtype)
        if not (abs(values[nodes[-1]] - stacked[-1]) <= _ERROR * abs(stacked - stacked[0]).max(axis=0)).all():
            return None
    else:
        return None
    return values.tolist() if type(first) in (float, complex) else list(values)


def _part_by_part(known: Sequence[Any], nodes: tuple[int, ...]) -> list[Any] | None:
    kind = type(known[0])
    keys = [list(one) if kind is dict else range(len(one)) for one in known]
    if any(others != keys[0] for others in keys):
        return None
    columns = []
    for key in keys[0]:
        if not (column := _interpolated([one[key] for one in known], nodes)):
            return None
        columns.append(column)
    rows = zip(*columns, strict=True) if columns else [()] * POINTS
    return [dict(zip(keys[0], row, strict=True)) if kind is dict else kind(row) for row in rows]


@cache
def _weights(nodes: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the Lagrange polynomial of each node but the last, at every point."""
    points, through = np.arange(POINTS), nodes[:-1]
    factors = [[(points - other) / (node - other) for other in through if other != node] for node in through]
    return np.prod(factors, axis=1)
