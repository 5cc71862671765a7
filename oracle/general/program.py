"""A graph laid out in arrays, so that it can be evaluated and differentiated quickly in either precision."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import numbers
from .cones import SecondOrder, Semidefinite
from .functions import Function
from .graph import CONSTANT, Form, Graph
from .numbers import Array

_DENSE_ENTRIES = 40_000  # Above this a sparse product is the quicker.
_PRECISE_UNKNOWNS = 80  # Above this, matrices are kept in doubles: high precision would take minutes.
_CONES = {"psd": Semidefinite, "soc": SecondOrder}
_EMPTY = {CONSTANT: numbers.ZERO}


class Sums:
    """Forms, as a sparse matrix over a graph's entries."""

    def __init__(self, forms: Sequence[Form], width: int) -> None:
        terms = [form.terms or _EMPTY for form in forms]
        lengths = [len(one) for one in terms]
        self.shape = len(forms), width
        self.starts = np.array([0, *accumulate(lengths)][:-1], int)
        self.rows = np.repeat(np.arange(len(forms)), lengths)
        self.columns = np.fromiter(chain.from_iterable(terms), int)
        self.precise = np.fromiter(chain.from_iterable(one.values() for one in terms), object)
        self.rough = self.precise.astype(float)

    def times(self, entries: Array) -> Array:
        coefficients = self.precise if numbers.is_precise(entries) else self.rough
        return np.add.reduceat(coefficients * entries[self.columns], self.starts)

    def terms(self, sizes: Array) -> Array:
        return np.add.reduceat(np.abs(self.rough) * sizes[self.columns], self.starts)

    def add_transposed(self, weights: Array, target: Array) -> None:
        coefficients = self.precise if numbers.is_precise(target) else self.rough
        np.add.at(target, self.columns, coefficients * weights[self.rows])

    @cached_property
    def _matrix(self) -> Any:
        if self.shape[0] * self.shape[1] > _DENSE_ENTRIES:
            return sparse.csr_array((self.rough, (self.rows, self.columns)), self.shape)
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.rough
        return matrix

    def times_matrix(self, matrix: Array) -> Array:
        if numbers.is_precise(matrix):
            return np.add.reduceat(self.precise[:, None] * matrix[self.columns], self.starts)
        return self._matrix @ matrix


class Group(NamedTuple):
    """Nodes of one function that do not depend on each other."""

    function: Function
    indices: Array
    arguments: Sums
    lifted: bool
    depth: int


class Program:
    """Minimise row 0, subject to the other rows. The unknowns are the graph's variables and its lifted nodes.

    Attributes:
        unknowns: each unknown's index in the graph.
        spans: each block's rows.
        inequalities, equalities: their rows.
        bounds: by row, if it limits one variable: its place among the unknowns, the limit, and if that is a lower one.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.width = graph, len(graph.nodes)
        self.unknowns = np.array([k for k in range(1, self.width) if not graph.nodes[k] or k in graph.lifted], int)
        self.groups = _groups(graph)
        forms = [Form(graph.objective.varying()), *(form for block in graph.blocks for form in block.forms)]
        self.rows = Sums(forms, self.width)
        ends = list(accumulate((len(block.forms) for block in graph.blocks), initial=1))
        self.spans = [slice(start, end) for start, end in pairwise(ends)]
        kinds = [block.kind for block in graph.blocks for _ in block.forms]
        # A row of constants is true or false whatever the unknowns, so it is no part of any search.
        self.constants = np.array(
            [k for k, kind in enumerate(kinds, 1) if kind not in _CONES and forms[k].is_constant], int
        )
        live = [(k, kind) for k, kind in enumerate(kinds, 1) if not forms[k].is_constant]
        self.inequalities = np.array([k for k, kind in live if kind == ">="], int)
        self.equalities = np.array([k for k, kind in live if kind == "=="], int)
        pairs = zip(self.spans, graph.blocks, strict=True)
        self.cones = [_CONES[block.kind](span, block.is_hermitian) for span, block in pairs if block.kind in _CONES]
        places = {index: place for place, index in enumerate(self.unknowns.tolist())}
        found = ((row, graph.bound_in(forms[row])) for row in self.inequalities.tolist())
        self.bounds = {row: (places[bound[0]], *bound[1:]) for row, bound in found if bound}
        self.is_small = len(self.unknowns) + len(self.equalities) <= _PRECISE_UNKNOWNS

    def at(self, unknowns: Array, *, tight: bool = False, limits: bool = False) -> "Point":
        return Point(self, unknowns, tight, limits)


def _groups(graph: Graph) -> list[Group]:
    depths, members = [0] * len(graph.nodes), defaultdict(list)
    for index in graph.used():
        if node := graph.nodes[index]:
            depths[index] = 1 + max(max(map(depths.__getitem__, form.terms), default=0) for form in node.arguments)
            members[depths[index], node.function, len(node.arguments), index in graph.lifted].append((index, node))
    return [
        Group(
            function,
            np.array([index for index, _ in nodes]),
            Sums([form for _, node in nodes for form in node.arguments], len(graph.nodes)),
            lifted,
            depth,
        )
        for (depth, function, _, lifted), nodes in sorted(members.items(), key=lambda item: item[0][0])
    ]


class Point:
    """A program's values at one point, in the precision of the unknowns.

    With ``tight``, each lifted node takes its function's value, which makes the rows those of the model as written.
    With ``limits``, a function on the edge of its domain, or beyond it, takes its limit there instead of NaN.
    """

    def __init__(self, program: Program, unknowns: Array, tight: bool, limits: bool) -> None:
        self.program, self.is_precise = program, numbers.is_precise(unknowns)
        self.entries = entries = numbers.filled(program.width, 0, unknowns)
        entries[CONSTANT], entries[program.unknowns] = entries[CONSTANT] + 1, unknowns
        self.sizes: Any = None  # kept here by Sizes.of
        self.steps: list[tuple[Group, Array]] = []
        self.kinks: list[tuple[Group, Array]] = []
        for group in program.groups:
            if tight or not group.lifted:
                arguments = numbers.settled(group.arguments.times(entries)).reshape(len(group.indices), -1)
                value = group.function.limit(arguments) if limits else group.function.value(arguments)
                entries[group.indices] = numbers.settled(value)
                inside = group.function.onto_domain(arguments) if limits else arguments
                (self.kinks if group.lifted else self.steps).append((group, inside))
        self.unknowns = entries[program.unknowns]
        self.values = numbers.settled(program.rows.times(entries))
        self.rough, self.rough_entries = numbers.doubles(self.values), numbers.doubles(entries)

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.rough).all())

    @cached_property
    def slopes(self) -> list[Array]:
        return [group.function.slopes(arguments, self.entries[group.indices]) for group, arguments in self.steps]

    @cached_property
    def rough_slopes(self) -> list[Array]:
        return [numbers.doubles(slopes) for slopes in self.slopes]

    def pull(self, weights: Array, rough: bool = False) -> Array:
        """Return the derivative of Σ weight × row with respect to every entry."""
        found = numbers.filled(self.program.width, 0, self.rough if rough else self.values)
        self.program.rows.add_transposed(numbers.like(weights, found), found)
        slopes = self.rough_slopes if rough else self.slopes
        for (group, _), slope in zip(self.steps[::-1], slopes[::-1], strict=True):
            group.arguments.add_transposed((found[group.indices, None] * slope).ravel(), found)
        return found

    def gradient_terms(self, weights: Array) -> Array:
        """Return how large each unknown's derivative of Σ weight × row would be if nothing in it cancelled."""
        program = self.program

        def spread(sums: Sums, sizes: Array) -> Array:
            return np.bincount(sums.columns, np.abs(sums.rough) * sizes[sums.rows], program.width)

        found = spread(program.rows, np.abs(weights))
        for (group, arguments), slopes in zip(self.steps[::-1], self.rough_slopes[::-1], strict=True):
            terms = group.function.slope_terms(numbers.doubles(arguments), slopes)
            found += spread(group.arguments, (found[group.indices, None] * terms).ravel())
        return found[program.unknowns]

    def derivatives(self, precise: bool = False) -> "Derivatives":
        return Derivatives(self, precise) if precise else self._rough_derivatives

    @cached_property
    def _rough_derivatives(self) -> "Derivatives":
        return Derivatives(self, False)


class Derivatives:
    """The rows' Jacobian, of shape (rows, unknowns), and Hessians of their weighted sums."""

    def __init__(self, point: Point, precise: bool) -> None:
        self.point, self.precise = point, precise
        program, count = point.program, len(point.unknowns)
        entries = numbers.filled((program.width, count), 0, point.values if precise else point.rough)
        entries[program.unknowns, np.arange(count)] += 1
        self.of_arguments = []
        for (group, arguments), slopes in zip(
            point.steps, point.slopes if precise else point.rough_slopes, strict=True
        ):
            inner = group.arguments.times_matrix(entries).reshape(*arguments.shape, count)
            entries[group.indices] = (slopes[:, :, None] * inner).sum(axis=1)
            self.of_arguments.append(inner)
        self.jacobian = program.rows.times_matrix(entries)

    def hessian(self, weights: Array) -> Array:
        point, count = self.point, len(self.point.unknowns)
        found, pulled = numbers.filled((count, count), 0, self.jacobian), point.pull(weights, rough=not self.precise)
        for (group, arguments), inner in zip(point.steps, self.of_arguments, strict=True):
            values = point.entries if self.precise else point.rough_entries
            local = group.function.curvatures(
                arguments if self.precise else numbers.doubles(arguments), values[group.indices]
            )
            local = local * pulled[group.indices, None, None]
            if not self.precise:  # On a domain's edge, where a bound holds the unknown anyway.
                local[~np.isfinite(local)] = 0
            weighted = numbers.matmul(local[0], inner[0]) if len(local) == 1 else local @ inner
            found += numbers.matmul(inner.reshape(-1, count).T, weighted.reshape(-1, count))
        return found
