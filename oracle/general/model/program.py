"""A graph compiled to sparse matrices, and its evaluation at a point or on boxes."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import arithmetic as ar
from .arithmetic import Numbers
from .cones import Cones
from .functions.base import Function
from .graph import CONSTANT, Graph, Node
from .intervals import Array, Interval
from .sums import Sums


class Layer(NamedTuple):
    """Nodes of one function that do not depend on each other. ``sums`` gives first arguments, then second ones."""

    function: Function
    indices: Array
    sums: Sums

    def arguments(self, entries: Numbers) -> Numbers:
        """Return an array of shape (arguments, nodes), with a last axis for boxes if ``entries`` has one."""
        return self.sums.times(entries).reshape(-1, len(self.indices), *entries.shape[1:])


class Enclosure:
    """A program at one point, given as balls for the variables. On a domain's edge, a function takes its limit.

    The search may have nodes ``kept`` as they are given.

    Attributes:
        entries, rows: balls, which are NaN where a value is infinite or unknown.
    """

    def __init__(self, program: "Program", point: Array, kept: Array | None = None) -> None:
        self._sums, self.entries = program.rows, point.copy()
        self.entries[CONSTANT] = ar.arb(1)
        self._limits = Interval.anything((program.width, 1))  # what is known of the entries that no ball holds
        self._shortfalls: dict[Program, tuple[Interval, Interval]] = {}
        for layer in program.layers:
            if kept is not None and kept[layer.indices].all():
                continue
            arguments = layer.arguments(self.entries)
            values = layer.function.value(arguments)
            if np.count_nonzero(is_edge := ~ar.is_finite(values)):
                edge = self._spans(layer.sums, arguments.ravel()).reshape(*arguments.shape, 1)[:, is_edge]
                self._limits[layer.indices[is_edge]] = found = layer.function.limit(edge)
                values[is_edge] = ar.balls(found[:, 0])
            if kept is not None:
                values = np.where(kept[layer.indices], self.entries[layer.indices], values)
            self.entries[layer.indices] = values
        self.rows = program.rows.times(self.entries)

    def _spans(self, sums: Sums, found: Array) -> Interval:
        known = ar.intervals(found[:, None])
        if np.isfinite(known.ends).all():
            return known
        return known & sums.times(ar.intervals(self.entries[:, None]) & self._limits)

    @cached_property
    def spans(self) -> Interval:
        """The rows as intervals, which tell an infinite value from an unknown one."""
        return self._spans(self._sums, self.rows)[:, 0]

    def shortfalls(self, program: "Program") -> tuple[Interval, Interval]:
        """Enclose how far each row lies below this program's lower limit, and above its upper one, but for cones."""
        if program not in self._shortfalls:
            limits = np.array([program.low, program.high])
            sides, rows = (np.isfinite(limits) & ~program.in_cone).nonzero()
            differences = ar.intervals(limits[sides, rows] - self.rows[rows])
            if not np.isfinite(differences.ends).all():
                differences &= limits[sides, rows] - self.spans[rows]
            gaps = Interval.of(np.array([[-1.0], [1.0]]).repeat(len(self.rows), axis=1))  # With no limit there is room.
            gaps[sides, rows] = differences
            self._shortfalls[program] = gaps[0], -gaps[1]
        return self._shortfalls[program]


class Program:
    """Rows that must lie between ``low`` and ``high``. Row 0 is the objective without its constant, and has no limits.

    The rows of a cone, less ``low``, must lie in that cone.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.width = graph, len(graph.nodes)
        self.forms, low, high = [graph.objective.varying()], [-np.inf], [np.inf]
        self.spans: list[slice] = []
        starts = defaultdict(list)
        for block in graph.blocks:
            self.spans.append(slice(len(self.forms), len(self.forms) + len(block.forms)))
            if block.kind in ("psd", "soc"):
                starts[block.kind, block.shape[:1], len(block.forms)].append((block, len(self.forms)))
            limits = [-form.terms.get(CONSTANT, 0.0) for form in block.forms]
            self.forms += [form.varying() for form in block.forms]
            low += limits
            high += (block.highs or limits) if block.kind == "==" else [np.inf] * len(limits)
        self.low, self.high = np.array(low), np.array(high)
        self.constants = -self.low  # as written, whatever becomes of the limits
        self.cones = [Cones(alike[0][0], [start for _, start in alike]) for alike in starts.values()]
        self.in_cone = np.zeros(len(self.forms), bool)
        for cones in self.cones:
            self.in_cone[cones.rows] = True
        self.rows = Sums.of(self.forms, self.width)
        self.layers = self._layers()
        self.variables = np.array([k for k, node in enumerate(graph.nodes) if node is None][1:], int)
        self.is_whole = np.zeros(self.width, bool)
        self.is_whole.put(list(graph.whole), True)

    def _layers(self) -> list[Layer]:
        groups: dict[tuple[int, Function, int], dict[int, Node]] = defaultdict(dict)
        for index in self.graph.used(self.forms):
            node = self.graph.nodes[index]
            assert node
            groups[node.depth, node.function, len(node.arguments)][index] = node
        layers = []
        for (_, function, count), nodes in sorted(groups.items(), key=lambda item: item[0][0]):
            forms = [node.arguments[place] for place in range(count) for node in nodes.values()]
            layers.append(Layer(function, np.array([*nodes]), Sums.of(forms, self.width)))
        return layers

    def within(self, low: Array, high: Array) -> "Program":
        """Return the same rows with other limits."""
        other = object.__new__(Program)
        vars(other).update(vars(self), low=low, high=high)
        return other

    def rows_from(self, *origins: str) -> Array:
        """Return a mask of the rows whose blocks have one of these origins."""
        found = np.zeros(len(self.forms), bool)
        for span, block in zip(self.spans, self.graph.blocks, strict=True):
            found[span] = block.origin in origins
        return found

    def rows_on(self, is_chosen: Array) -> Array:
        """Return a mask of the rows that depend on some of the variables that ``is_chosen`` masks."""
        depends = is_chosen.astype(float)
        for layer in self.layers:
            depends[layer.indices] = layer.sums.absolute_times(depends).reshape(-1, len(layer.indices)).any(axis=0)
        return self.rows.absolute_times(depends) > 0

    def entries_in(self, is_chosen: Array) -> Array:
        """Return a mask of the entries on which some of the rows that ``is_chosen`` masks depend."""
        found = np.zeros(self.width, bool)
        found[self.rows.columns[is_chosen[self.rows.rows]]] = True
        for _, indices, sums in self.layers[::-1]:
            found[sums.columns[found[indices][sums.rows % len(indices)]]] = True
        return found

    def block_of(self, row: int) -> tuple[int, int]:
        """Return the number of the row's block, and its place in it."""
        number = next(k for k, span in enumerate(self.spans) if span.start <= row < span.stop)
        return number, row - self.spans[number].start

    @cached_property
    def owners(self) -> Array:
        """For each entry of a CVXPY variable, that variable's first. Any other entry is its own."""
        found = np.arange(self.width)
        found[list(self.graph.owners)] = list(self.graph.owners.values())
        return found

    @cached_property
    def is_open(self) -> Array:
        """A mask of the rows of domains on whose edge a function is infinite."""
        found = np.zeros(len(self.forms), bool)
        for span, block in zip(self.spans, self.graph.blocks, strict=True):
            found[span] = block.is_open
        return found

    @cached_property
    def is_distance(self) -> Array:
        """A mask of the nodes that are 0 at some point, and never below."""
        found = np.zeros(self.width, bool)
        for layer in self.layers:
            found[layer.indices] = layer.function.has_own_zero
        return found

    @cached_property
    def is_bound(self) -> Array:
        """A mask of the rows that limit one variable."""
        is_variable = np.zeros(self.width, bool)
        is_variable[self.variables] = True
        found = (self.rows.lengths == 1) & is_variable[self.rows.columns[self.rows.starts]] & ~self.in_cone
        found[0] = False
        return found

    def bounds(self) -> tuple[Array, Array]:
        """Return the lowest and highest value that rows of one variable allow each entry, and those rows.

        Both have shape (2, entries).
        """
        rows = np.flatnonzero(self.is_bound)
        terms = self.rows.starts[rows]
        columns, factors = self.rows.columns[terms], self.rows.coefficients[terms]
        ends = np.sort(np.array([self.low[rows], self.high[rows]]) / factors, axis=0)
        limits, origins = np.array([[-np.inf], [np.inf]]).repeat(self.width, axis=1), np.zeros((2, self.width), int)
        is_users = self.rows_from("constraint")[rows]
        for side, sign in enumerate((1, -1)):
            order = np.lexsort((is_users, sign * ends[side]))  # The tightest comes last, and of equals the user's own.
            limits[side, columns[order]], origins[side, columns[order]] = ends[side, order], rows[order]
        return limits, origins

    def evaluate(self, entries: Array, kept: Array | None = None) -> tuple[Array, list[Array]]:
        """Fill in the nodes, but those that ``kept`` masks, in doubles or balls. Also return each layer's arguments."""
        entries, arguments = entries.copy(), []
        entries[CONSTANT] = ar.arb(1) if ar.is_ball(entries) else 1.0
        for layer in self.layers:
            arguments.append(layer.arguments(entries))
            if kept is None or not kept[layer.indices].any():
                entries[layer.indices] = layer.function.value(arguments[-1])
            elif not kept[layer.indices].all():
                found = layer.function.value(arguments[-1])
                entries[layer.indices[~kept[layer.indices]]] = found[~kept[layer.indices]]
        return entries, arguments

    def enclose(self, point: Array, kept: Array | None = None) -> Enclosure:
        return Enclosure(self, point, kept)
