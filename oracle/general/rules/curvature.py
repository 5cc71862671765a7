"""Curvature by the composition rule of disciplined convex programming, and by the matrix of a quadratic."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..model.functions.base import AFFINE, CONCAVE, CONVEX, UNKNOWN, flip
from ..model.functions.unary import SQUARE
from ..model.functions.vector import Product
from ..model.graph import Block, Form, Graph, Node
from ..model.intervals import Array
from ..model.matrix_atoms import squares_of
from .ranges import ANY, Ranges, as_box

_MOST_VARIABLES = 2000  # of a quadratic whose matrix is looked at


def is_quadratic(node: Node) -> bool:
    """Return whether the node is a square or a product of affine forms."""
    return node.depth == 1 and (node.function == SQUARE or isinstance(node.function, Product))


class QuadraticPart(NamedTuple):
    """A form's squares and products of affine forms, with their weights, and their matrix in its variables."""

    terms: list[tuple[float, Node]]
    variables: list[int]
    matrix: Array
    rest: Form


def quadratic_part(graph: Graph, form: Form) -> QuadraticPart | None:
    nodes = {index: node for index in form.terms if (node := graph.nodes[index]) and is_quadratic(node)}
    terms = [(form.terms[index], node) for index, node in nodes.items()]
    variables = sorted({k for _, node in terms for argument in node.arguments for k in argument.varying().terms})
    if not terms or len(variables) > _MOST_VARIABLES:
        return None
    places, matrix = {index: place for place, index in enumerate(variables)}, np.zeros((len(variables),) * 2)
    for weight, node in terms:
        a, b = node.arguments[0].varying().terms, node.arguments[-1].varying().terms
        matrix[np.ix_([places[k] for k in a], [places[k] for k in b])] += weight * np.outer(
            [*a.values()], [*b.values()]
        )
    rest = Form({index: weight for index, weight in form.terms.items() if index not in nodes})
    return QuadraticPart(terms, variables, (matrix + matrix.T) / 2, rest)


class Curvature:
    """What the rules show of the forms of one graph."""

    def __init__(self, graph: Graph, ranges: Ranges | None = None) -> None:
        self.graph, self.ranges = graph, ranges or Ranges(graph)
        self._known: dict[int, int] = {}

    def of(self, form: Form) -> int:
        return self.of_all([form])

    def of_all(self, forms: list[Form]) -> int:
        """Return the curvature that these forms share."""
        for index in self.graph.used(forms):  # In order, so that a long chain needs no deep recursion.
            self._entry(index)
        found = AFFINE
        for form in forms:
            if not (found := found & (self._of_sum(form) or self._of_quadratic(form))):
                break
        return found

    def _of_sum(self, form: Form) -> int:
        found = AFFINE
        for index, coefficient in form.terms.items():
            found &= flip(self._entry(index), coefficient < 0)
        return found

    def _entry(self, index: int) -> int:
        if not (node := self.graph.nodes[index]):
            return AFFINE
        if index not in self._known:
            self._known[index] = self._composed(node)
        return self._known[index]

    def trends(self, node: Node) -> Any:
        if node.function.trend:
            return node.function.trends([ANY] * len(node.arguments))
        return node.function.trends([self.ranges.of(argument) for argument in node.arguments])

    def _composed(self, node: Node) -> int:
        function = node.function
        own = function.curvature or int(np.min(function.curvature_on(as_box([*map(self.ranges.of, node.arguments)]))))
        if not own or node.depth == 1:
            return own
        for argument, trend in zip(node.arguments, self.trends(node), strict=True):
            needed = flip(own, trend < 0) if trend else AFFINE
            if (self._of_sum(argument) or self._of_quadratic(argument)) & needed != needed:
                return UNKNOWN
        return own

    def _of_quadratic(self, form: Form) -> int:
        """Judge the products and squares of affine forms together, by their matrix."""
        if (part := quadratic_part(self.graph, form)) is None or squares_of(part.matrix) is None:
            return UNKNOWN
        return (CONVEX if part.matrix.trace() >= 0 else CONCAVE) & self._of_sum(part.rest)

    def is_convex_set(self, block: Block) -> bool:
        """Return whether the points that meet this block form a convex set."""
        needed = CONCAVE if block.kind == ">=" else AFFINE
        return self.of_all([form for form in block.forms if not self.graph.is_affine(form)]) & needed == needed

    def culprit(self, form: Form) -> Any:
        """Return the innermost expression that keeps the form from being concave."""
        nodes = [(index, node) for index in self.graph.used([form]) if (node := self.graph.nodes[index])]
        unknown = [node for index, node in nodes if not self._entry(index)]
        outer = [(index, node) for index, node in nodes if index in form.terms]
        wrong_way = [node for index, node in outer if flip(self._entry(index), form.terms[index] < 0) == CONVEX]
        return (unknown or wrong_way or [outer[0][1]])[0].written

    def pressures(self) -> dict[int, int]:
        """Return, for each node, CONVEX if the model gains only where it is less, and CONCAVE if only where it is more.

        Where both happen the bits add up to AFFINE.
        """
        found: dict[int, int] = defaultdict(int)

        def press(form: Form, pressure: int) -> None:
            for index, coefficient in form.terms.items():
                if self.graph.nodes[index]:
                    found[index] |= flip(pressure, coefficient < 0)

        press(self.graph.objective, CONVEX)
        for block in self.graph.blocks:
            for form in block.forms if block.origin in ("constraint", "level") or block.name else ():
                press(form, CONCAVE if block.kind == ">=" else AFFINE)
        for index in reversed(self.graph.used()):
            if (node := self.graph.nodes[index]) and node.depth > 1 and found[index]:
                for argument, trend in zip(node.arguments, self.trends(node), strict=True):
                    press(argument, flip(found[index], trend < 0) if trend else AFFINE)
        return found
