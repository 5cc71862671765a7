"""How large things are at a point. Each size changes with the units just as its subject does."""

from functools import cached_property

import numpy as np

from . import arithmetic as ar
from .intervals import Array
from .program import Enclosure, Program
from .sums import Sums
from .tolerances import ROUNDING, SMALLEST


def finite(values: Array) -> Array:
    """Put 0 for whatever is infinite or NaN."""
    return np.where(np.isfinite(values), values, 0.0)


class Sizes:
    """Sizes at one point, in doubles. Arrays are over the entries, unless they are said to be over the rows."""

    def __init__(self, program: Program, entries: Array) -> None:
        self.program, self.entries = program, finite(entries)
        self.own = np.abs(self.entries)
        self.arguments = [layer.arguments(self.entries) for layer in program.layers]
        self.slopes = []  # An infinite slope says nothing about sizes, so it counts as 0. At a kink it counts as 1.
        for (function, _, _), arguments in zip(program.layers, self.arguments, strict=True):
            slopes = finite(np.abs(function.slopes(arguments, function.value(arguments))))
            self.slopes.append(np.where(slopes.any(axis=0), slopes, 1.0) if function.has_kink else slopes)

    @staticmethod
    def of(program: Program, point: Enclosure) -> "Sizes":
        return Sizes(program, ar.doubles(point.entries))

    @cached_property
    def limits(self) -> Array:
        """For each row, the magnitude of its constant."""
        found = np.maximum(finite(np.abs(self.program.low)), finite(np.abs(self.program.high)))
        found[0] = 0
        return found

    @cached_property
    def terms(self) -> Array:
        """For each row, the sum of the magnitudes of its terms."""
        return self.program.rows.absolute_times(self.own) + self.limits

    @cached_property
    def noticed(self) -> Array:
        """The least size at which an entry rivals the other terms of some sum, or 0 if there is no such size."""
        least = np.full(self.program.width, np.inf)

        def visit(sums: Sums, constants: Array | float, room: Array | None) -> None:
            terms = sums.magnitudes * self.own[sums.columns]
            others = (np.add.reduceat(terms, sums.starts) + constants)[sums.rows] - terms
            others[others <= ROUNDING * terms] = np.inf
            if room is not None:
                others = np.fmin(others, room[sums.rows])
            np.fmin.at(least, sums.columns, others / sums.magnitudes)

        constants = self.limits.copy()
        for cones in self.program.cones:  # In a cone, a row also rivals the other rows.
            constants[cones.rows] += cones.scales(self.terms[cones.rows]) * (1 - cones.identity[:, None])
        visit(self.program.rows, constants, None)
        steps = zip(self.program.layers, self.arguments, self.slopes, strict=True)
        for (function, indices, sums), arguments, slopes in reversed(list(steps)):
            room, count = least[indices] / slopes, len(arguments)
            # Towards a pole or the edge of its domain, a function notices its argument however small that is.
            for place in {*function.domain(count), *(k for k, p in enumerate(function.degrees(count) or ()) if p < 0)}:
                is_inside = arguments[place] > 0 if place in function.domain(count) else arguments[place] != 0
                room[place] = np.fmin(room[place], np.where(is_inside, np.abs(arguments[place]), np.inf))
            visit(sums, 0.0, room.ravel())
        return finite(least)

    @cached_property
    def natural(self) -> Array:
        """Each variable's own size or, if that is next to 0, the size at which the model would notice it."""
        return np.where(self.own > ROUNDING * self.noticed, self.own, np.maximum(self.noticed, SMALLEST))

    def movements(self, moves: Array) -> Array:
        """Return how far each entry can move, to first order, when the variables move by this much."""
        found = np.zeros(self.program.width)
        found[self.program.variables] = moves[self.program.variables]
        for layer, slopes in zip(self.program.layers, self.slopes, strict=True):
            found[layer.indices] = finite(slopes * layer.sums.absolute_times(found).reshape(slopes.shape)).sum(axis=0)
        return found

    def spread(self, moves: Array) -> Array:
        """Return the same for each row."""
        return self.program.rows.absolute_times(self.movements(moves))

    @cached_property
    def rows(self) -> Array:
        """Each row's size: its terms, and how far it moves when the variables move by their natural sizes."""
        return self.terms + self.spread(self.natural)
