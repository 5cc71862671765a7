"""How large things are, from the model and a point alone. Each size changes with the units as its subject does."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from . import numbers
from .cones import Face
from .functions import EXP, LOG, Unary
from .numbers import Array
from .program import Point, Program, Sums
from .tolerances import CLOSE, GAP, SMALLEST
from .vector_functions import Quadratic

# A coefficient near 0 would let an unknown reach any size. This caps it, as a multiple of its usual size.
_WIDEST = 1e9
_WEAKLY = 0.1  # how firmly the entries of a variable are taken to be of one size
_typical: WeakKeyDictionary[Program, Array] = WeakKeyDictionary()


class Sizes:
    """Sizes at one point. Arrays are over the unknowns, unless they are said to be over the rows."""

    def __init__(self, point: Point) -> None:
        self.point, self.program = point, point.program
        self._entries = np.abs(point.rough_entries)
        self.own = self._entries[self.program.unknowns]
        least, most = np.full(self.program.width, np.inf), np.zeros(self.program.width)

        def visit(sums: Sums, room: Array | None) -> None:
            coefficients = np.abs(sums.rough)
            terms = coefficients * self._entries[sums.columns]
            others = np.add.reduceat(terms, sums.starts)[sums.rows] - terms
            np.fmax.at(most, sums.columns, others / coefficients)
            others[others == 0] = np.inf
            np.fmin.at(
                least, sums.columns, (others if room is None else np.fmin(others, room[sums.rows])) / coefficients
            )

        visit(self.program.rows, None)
        for (group, arguments), slopes in zip(point.steps[::-1], point.rough_slopes[::-1], strict=True):
            room = least[group.indices, None] / np.abs(slopes)
            most_room = group.function.room(numbers.doubles(arguments), room, least[group.indices, None])
            room = np.where(np.isfinite(room), np.fmin(room, most_room), room).ravel()
            visit(group.arguments, np.where(room > 0, room, np.inf))
        self.noticed = least[self.program.unknowns]  # the least size at which it rivals the other terms of some sum
        self._dominant = most[self.program.unknowns]  # the size at which it rivals them in every sum

    @staticmethod
    def of(point: Point) -> "Sizes":
        """Return the point's sizes, which are worked out once."""
        point.sizes = point.sizes or Sizes(point)
        return point.sizes

    @cached_property
    def natural(self) -> Array:
        """Each unknown's own size, or the size at which the model would notice it, if that is larger."""
        sizes = np.maximum(self.own, np.where(np.isfinite(self.noticed), self.noticed, 0))
        if not sizes.all():
            sizes = np.where(sizes > 0, sizes, typical(self.program))
        return np.maximum(sizes, SMALLEST)

    @cached_property
    def farthest(self) -> Array:
        """How far off a better point could lie. It errs on the large side."""
        return np.maximum(self.natural, self._dominant)

    @cached_property
    def reach(self) -> Array:
        """The same, but not led astray by a coefficient near 0."""
        if (self.farthest > _WIDEST * self.natural).any():
            return np.minimum(self.farthest, _WIDEST * np.maximum(self.natural, typical(self.program)))
        return self.farthest

    def gain(self, residual: Array, terms: Array) -> float:
        """Return what the slopes that are left in the Lagrangian could gain, given the terms that make them."""
        return float(residual @ np.where(residual > CLOSE * terms, np.minimum(self.farthest, 1e300), self.reach))

    @cached_property
    def terms(self) -> Array:
        """For each row, the sum of the magnitudes of its terms."""
        entries = self._entries.copy()
        for group, arguments in self.point.steps:
            if isinstance(group.function, Quadratic):
                entries[group.indices] = group.function.terms(numbers.doubles(arguments))
        return self.program.rows.terms(entries)

    def spread(self, moves: Array) -> Array:
        """Return how far each row can move when the unknowns move by this much. Infinite slopes do not count."""
        point, entries = self.point, np.zeros(self.program.width)
        entries[self.program.unknowns] = moves
        kinks = [
            (group, numbers.doubles(group.function.slopes(arguments, point.entries[group.indices])))
            for group, arguments in point.kinks
        ]
        steps = [(group, slopes) for (group, _), slopes in zip(point.steps, point.rough_slopes, strict=True)]
        for group, slopes in sorted(steps + kinks, key=lambda step: step[0].depth):
            moved = np.abs(slopes) * group.arguments.terms(entries).reshape(slopes.shape)
            entries[group.indices] = np.where(np.isfinite(moved), moved, 0).sum(axis=1)
        return self.program.rows.terms(entries)

    @cached_property
    def rows(self) -> Array:
        """Each row's size: its terms, and how far it moves when the unknowns move by their natural size."""
        return self.terms + self.spread(self.natural)

    @cached_property
    def faces(self) -> list[Face]:
        return [cone.face(self.point.rough, self.rows) for cone in self.program.cones]


def typical(program: Program) -> Array:
    """Guess each unknown's size from the data alone: the sizes at which the terms of each sum are most alike."""
    if program not in _typical:
        _typical[program] = _balance(program)
    return _typical[program]


def _balance(program: Program) -> Array:
    """Fit the logarithms of the sizes of all entries and all sums, by least absolute deviations."""
    equations: list[tuple[Array, Array, Array]] = []  # for each set: columns, their coefficients, right-hand sides
    width = program.width

    def equate(right: Array | float, *terms: tuple[Array, float]) -> None:
        columns = np.stack(np.broadcast_arrays(*(column for column, _ in terms)), axis=-1).reshape(-1, len(terms))
        equations.append(
            (columns, np.tile([x for _, x in terms], (len(columns), 1)), np.broadcast_to(right, len(columns)))
        )

    # Entries of one variable, or nodes of one group, mostly share a unit.
    kinds = np.arange(width)
    kinds[list(program.graph.owners)] = list(program.graph.owners.values())
    for group in program.groups:
        kinds[group.indices] = group.indices[0]

    def add_sums(sums: Sums, blocks: Array) -> Array:
        nonlocal width
        sizes = np.nan_to_num(np.abs(sums.rough), posinf=0)
        _, peers = np.unique(blocks[sums.rows] * len(kinds) + kinds[sums.columns], return_inverse=True)
        np.maximum.at(largest := np.zeros(len(sizes)), peers, sizes)
        # A number far below its peers says no more about sizes than a 0 does.
        first, width, kept = width, width + sums.shape[0], sizes > np.maximum(GAP * largest[peers], SMALLEST)
        equate(np.log(sizes[kept]), (first + sums.rows[kept], 1), (sums.columns[kept], -1))
        return np.arange(first, width)

    coordinates = np.array([index for index, first in program.graph.owners.items() if index != first], int)
    equate(0, (coordinates, _WEAKLY), (coordinates - 1, -_WEAKLY))
    blocks = np.zeros(program.rows.shape[0], int)
    for number, (span, block) in enumerate(zip(program.spans, program.graph.blocks, strict=True), 2):
        blocks[span] = 1 if block.origin == "lift" else number
    add_sums(program.rows, blocks)
    for group in program.groups:
        function, one_block = group.function, np.zeros(group.arguments.shape[0], int)
        arguments = add_sums(group.arguments, one_block).reshape(len(group.indices), -1)
        if function.degrees:
            equate(0, (group.indices, -1), *zip(arguments.T, function.degrees, strict=True))
        elif function.homogeneous:
            equate(0, (group.indices[:, None], -1), (arguments, 1))
        elif function is LOG or function.definite:
            equate(0, (arguments[:, :1], -1), (arguments, 1))
        elif isinstance(function, Unary):
            equate(0, (arguments, 1))
            equate(0, (group.indices, 1))
        if function is EXP:  # Held firmly, since a large exponent overflows.
            for _ in range(3):
                equate(0, (arguments, 1))
    lengths = np.concatenate([np.full(len(columns), columns.shape[1]) for columns, _, _ in equations])
    columns, coefficients, right = (np.concatenate([part[k].ravel() for part in equations]) for k in range(3))
    # The number 1 has the logarithm 0, so its column is dropped.
    matrix = sparse.csr_array(
        (coefficients * (columns > 0), columns, np.append(0, lengths.cumsum())), (len(right), width)
    )
    small = len(right) * width < 200_000
    matrix, weights = matrix.toarray() if small else matrix, np.ones(len(right))
    for _ in range(4):
        weighted = matrix.T * weights
        normal = weighted @ matrix + 1e-9 * (np.eye(width) if small else sparse.eye_array(width))
        logs = np.linalg.solve(normal, weighted @ right) if small else spsolve(normal.tocsc(), weighted @ right)
        weights = 1 / np.maximum(np.abs(matrix @ logs - right), 3)
    return np.exp(np.clip(logs[program.unknowns], np.log(SMALLEST), -np.log(SMALLEST)))
