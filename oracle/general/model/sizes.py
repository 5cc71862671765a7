"""How large things are at a point. Each size changes with the units just as its subject does."""

from functools import cached_property

import numpy as np

from . import arithmetic as ar
from .functions.base import Function, Unary
from .functions.unary import LOG
from .functions.vector import LOG_SUM_EXP, Perspective
from .intervals import Array
from .program import Enclosure, Program
from .sums import Sums
from .tolerances import EDGE, ROUNDING, SMALLEST

_LONGEST_CHAIN = 3  # A variable with this many ever smaller entries, each noticed by the last, decays. It has no noise.
_SHORT = 1e-3  # An argument below this share of its step is next to the edge of its domain.
_STEEPEST = 1e6  # A node with a pole is taken to move by no more than this multiple of itself.


def finite(values: Array) -> Array:
    """Put 0 for whatever is infinite or NaN."""
    return np.where(np.isfinite(values), values, 0.0)


def _poles(function: Function, count: int) -> list[int]:
    """Return the places of the arguments at whose 0 the function is infinite."""
    if function.is_open:
        return list(function.domain(count))
    return [place for place, degree in enumerate(function.degrees(count) or ()) if degree < 0]


def _argument_room(function: Function, arguments: Array, values: Array, slopes: Array, room: Array) -> Array:
    """Return how far each argument can move before its node has moved by ``room``."""
    found = room / (np.ones(slopes.shape) if function.has_kink else slopes)
    if isinstance(function, Unary | Perspective):  # Where the slope is 0, the curvature decides.
        bends = np.abs(function.hessian(arguments, values)[0, 0])
        found[0] = np.fmin(found[0], np.where(np.isfinite(bends), np.sqrt(2 * room / bends), np.inf))
    if isinstance(function, Unary) and (degree := (function.degrees(1) or (0,))[0]) > 0:
        from_zero = room ** (1 / degree)
        found[0] = np.fmin(found[0], np.abs(arguments[0]) + from_zero) if degree > 1 else np.fmax(found[0], from_zero)
    # Where a function is flat, its slope would say that nothing is noticed. Its argument has a scale all the same.
    if isinstance(function, Perspective):
        found = np.fmin(found, np.where(arguments.any(axis=0), np.abs(arguments).max(axis=0), np.inf))
    elif (isinstance(function, Unary) and not function.degrees(1) and function is not LOG) or function is LOG_SUM_EXP:
        found = np.fmin(found, np.maximum(np.abs(arguments), 1))
    for place in _poles(function, len(arguments)):  # Towards a pole, any size is noticed.
        found[place] = np.fmin(found[place], np.where(arguments[place], np.abs(arguments[place]), np.inf))
    return found


class Sizes:
    """Sizes at one point, in doubles. Arrays are over the entries, unless they are said to be over the rows.

    Attributes:
        arguments, gradients: those of each layer.
        slopes: the gradients' magnitudes. An infinite one says nothing about sizes, so it counts as 0. A kink has 1.
    """

    def __init__(self, program: Program, entries: Array) -> None:
        self.program, self.entries = program, finite(entries)
        self.own = np.abs(self.entries)
        self.arguments = [layer.arguments(self.entries) for layer in program.layers]
        self._values, self.gradients, self.slopes = [], [], []
        self._movements: dict[tuple[bytes, bool], Array] = {}
        for (function, _, _), arguments in zip(program.layers, self.arguments, strict=True):
            self._values.append(function.value(arguments))
            self.gradients.append(function.slopes(arguments, self._values[-1]))
            slopes = finite(np.abs(self.gradients[-1]))
            self.slopes.append(np.where(slopes.any(axis=0), slopes, 1.0) if function.has_kink else slopes)

    @staticmethod
    def of(program: Program, point: Enclosure) -> "Sizes":
        return Sizes(program, ar.doubles(point.entries))

    @cached_property
    def limits(self) -> Array:
        """For each row, the magnitude of its constant as written. The objective's is left out."""
        return np.abs(finite(self.program.constants))

    @cached_property
    def terms(self) -> Array:
        """For each row, the sum of the magnitudes of its terms."""
        return self.program.rows.absolute_times(self.own) + self.limits

    @cached_property
    def largest(self) -> Array:
        """The largest entry of the variable that each entry belongs to."""
        found, owners = np.zeros(self.program.width), self.program.owners
        np.maximum.at(found, owners, self.own)
        return found[owners]

    def _rivalling(self) -> Array:
        program, least = self.program, np.full(self.program.width, np.inf)
        moved = self.movements(self.own, is_curved=True)

        def visit(sums: Sums, constants: Array | float, room: Array | None) -> None:
            terms = sums.magnitudes * self.own[sums.columns]
            others = (np.add.reduceat(terms, sums.starts) + constants)[sums.rows] - terms
            # Where the other terms vanish, as an error does at its optimum, they count for how far they can move.
            movements = sums.magnitudes * moved[sums.columns]
            rivals = np.add.reduceat(movements, sums.starts)[sums.rows] - movements
            others = np.where(others <= EDGE * rivals, rivals, others)
            others[others <= ROUNDING * np.maximum(terms, movements)] = np.inf
            if room is not None:
                others = np.fmin(others, room[sums.rows])
            np.fmin.at(least, sums.columns, others / sums.magnitudes)

        constants = self.limits.copy()
        constants[0] = abs(program.graph.objective.constant)
        for cones in program.cones:  # In a cone, a row also rivals the other rows.
            constants[cones.rows] += cones.scales(self.terms[cones.rows]) * (1 - cones.identity[:, None])
        visit(program.rows, constants, None)
        for k, (function, indices, sums) in reversed(list(enumerate(program.layers))):
            room = _argument_room(function, self.arguments[k], self._values[k], self.slopes[k], least[indices])
            visit(sums, 0.0, room.ravel())
        return finite(least)

    @cached_property
    def noticed(self) -> Array:
        """The least size at which an entry rivals the other terms of some sum, or 0 if there is no such size.

        What rounding has left of a 0 is no rival. An entry counts as that if it is tiny beside its variable's largest,
        and the rest of the model does not notice it.
        """
        is_noise = (self.own > 0) & (self.own <= ROUNDING * self.largest)
        owners, passes = self.program.owners, 0
        while np.count_nonzero(is_noise):
            found = Sizes(self.program, self.program.evaluate(np.where(is_noise, 0, self.entries))[0])._rivalling()
            if not (is_noticed := is_noise & (found > 0) & (self.own > EDGE * found)).any():
                return found
            passes += 1
            is_noise &= ~(is_noticed if passes < _LONGEST_CHAIN else np.isin(owners, owners[is_noticed]))
        return self._rivalling()

    @cached_property
    def natural(self) -> Array:
        """Each variable's own size or, if that is next to 0, the size at which the model would notice it."""
        return np.where(self.own > ROUNDING * self.noticed, self.own, np.maximum(self.noticed, SMALLEST))

    def movements(self, moves: Array, is_curved: bool = False) -> Array:
        """Return how far each entry can move, to first order, when the variables move by this much.

        With ``is_curved`` a square moves even at its 0.
        """
        program, moves = self.program, moves[self.program.variables]
        if is_curved:
            is_curved = any(isinstance(one.function, Unary) and one.function.has_own_zero for one in program.layers)
        if (key := (moves.tobytes(), is_curved)) in self._movements:  # Most questions are about the same few moves.
            return self._movements[key]
        found = self._movements[key] = np.zeros(program.width)
        found[program.variables] = moves
        for (function, indices, sums), arguments, slopes in zip(
            program.layers, self.arguments, self.slopes, strict=True
        ):
            steps = sums.absolute_times(found).reshape(slopes.shape)
            moved = np.add.reduce(finite(slopes * steps))
            places = function.domain(len(arguments))
            if places and np.count_nonzero(is_long := (_SHORT * steps > arguments).take(places, axis=0)):
                # Next to the edge of a domain, as for √x, the slope holds only for a short way.
                secant = np.abs(function.value(arguments + steps) - self.entries[indices])
                moved = np.where(np.logical_or.reduce(is_long), np.fmin(moved, secant), moved)
            if _poles(function, len(arguments)):  # Next to a pole, the slope would excuse anything.
                moved = np.minimum(moved, _STEEPEST * (self.own[indices] + float(function is LOG)))
            if is_curved and isinstance(function, Unary) and function.has_own_zero:
                moved = np.fmax(moved, function.value(steps))
            found[indices] = moved
        found.flags.writeable = False
        return found

    def spread(self, moves: Array, is_curved: bool = False) -> Array:
        """Return the same for each row."""
        return self.program.rows.absolute_times(self.movements(moves, is_curved))

    @cached_property
    def rows(self) -> Array:
        """Each row's size: its terms, and how far it moves when the variables move by their natural sizes."""
        return self.terms + self.spread(self.natural)
