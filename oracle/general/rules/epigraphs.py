"""True statements about kinks, such as max(a, b) ≥ a, that let a smooth method treat a kink as a variable."""

from typing import NamedTuple

import numpy as np

from ..model.algebra import Algebra, ComplexForm, add, each, negative, objects, real, semidefinite
from ..model.functions.base import CONVEX, UNKNOWN
from ..model.functions.matrix import SpectralSum
from ..model.functions.unary import Power
from ..model.functions.vector import MAXIMUM, Norm, Perspective, SumLargest
from ..model.graph import Block, Form, Graph, Node, total
from ..model.intervals import Array
from ..model.program import Program
from .curvature import Curvature


class Lifted(NamedTuple):
    """A program with further true rows.

    Attributes:
        kept: a mask of the kinks, among the entries, whose epigraphs are rows.
        restated: the rows that hold distances at 0. They have no multipliers, so the equalities they mean are rows.
    """

    program: Program
    kept: Array
    restated: tuple[int, ...] = ()

    def within(self, original: Program) -> "Lifted":
        """Return the same, with this program's limits on the rows that it has."""
        if original.rows is self.program.rows:
            return Lifted(original, self.kept, self.restated)
        count = len(original.low)
        low, high = (
            np.append(original.low, self.program.low[count:]),
            np.append(original.high, self.program.high[count:]),
        )
        return Lifted(self.program.within(low, high), self.kept, self.restated)


def _vanishing_rows(program: Program) -> list[int]:
    sums = program.rows
    is_distance = program.is_distance[sums.columns]
    if not is_distance[sums.lengths[0] :].any():
        return []
    falls, rises = (
        np.logical_and.reduceat(is_distance & (sign * sums.coefficients > 0), sums.starts) for sign in (-1, 1)
    )
    return np.flatnonzero(((falls & (program.low == 0)) | (rises & (program.high == 0))) & ~program.in_cone).tolist()


def lift(program: Program) -> Lifted:
    """Add the epigraph of each kink that the model presses down. The rows and entries that it had keep their places."""
    restated = _vanishing_rows(program)
    if not restated and not any(layer.function.has_kink for layer in program.layers):
        return Lifted(program, np.zeros(program.width, bool))
    lifter, pressures = _Lifter(program.graph.copy()), Curvature(program.graph).pressures()
    vanishing = [index for row in restated for index in program.forms[row].terms]
    pressures |= dict.fromkeys(vanishing, UNKNOWN)
    for layer in program.layers:
        for index in layer.indices.tolist() if layer.function.has_kink else ():
            if pressures[index] == CONVEX:
                lifter.lift(Form.entry(index))
    nodes = (program.graph.nodes[index] for index in vanishing)
    zeros = [argument for node in nodes if node for argument in node.arguments]
    lifter.graph.blocks += [Block(">=", lifter.rows, "epigraph"), Block("==", zeros, "epigraph")]
    found = Program(lifter.graph)
    kept = np.zeros(found.width, bool)
    kept[list(lifter.lifted)] = True
    return Lifted(found, kept, tuple(restated)).within(program)


class _Lifter(Algebra):
    domain_origin = "implied"

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.rows: list[Form] = []
        self.lifted: set[int] = set()

    def lift(self, value: Form) -> Form:
        """State the epigraph of this kink, and return it."""
        index = max(value.terms, default=0)
        if (node := self.graph.nodes[index]) and index not in self.lifted:
            self.lifted.add(index)
            self.written = node.written
            self._state(node, value)
        return value

    def _state(self, node: Node, value: Form) -> None:
        function, arguments = node.function, node.arguments
        if function is MAXIMUM:
            self.rows += [value - argument for argument in arguments]
        elif isinstance(function, SumLargest):
            threshold = self.graph.variable()
            excess = total([self.lift(self.apply(MAXIMUM, argument - threshold, 0.0)) for argument in arguments])
            self.rows.append(value - threshold * function.count - excess)
        elif isinstance(function, SpectralSum):
            self._spectral(function, objects(arguments, (-1,)), value)
        elif len(arguments) == 1:
            self.rows += [value - arguments[0], value + arguments[0]]
        elif isinstance(function, Norm) and function.exponent == 2:
            self.graph.blocks.append(Block("soc", [value, *arguments], "epigraph"))
        elif isinstance(function, Norm):
            power = Perspective(Power(function.exponent))
            sizes = [self.lift(self.norm([argument])) for argument in arguments]
            self.rows.append(value - total([self.apply(power, size, value) for size in sizes if size.terms]))

    def _hermitian_variable(self, order: int, is_complex: bool) -> Array:
        found = np.empty((order, order), object)
        for i, j in zip(*np.triu_indices(order), strict=True):
            first, second = self.graph.variable(), self.graph.variable() if is_complex and i < j else Form({})
            found[i, j], found[j, i] = ComplexForm(first, second), ComplexForm(first, -second)
        return found

    def _semidefinite(self, matrix: Array) -> None:
        self.graph.blocks.append(Block("psd", semidefinite(matrix), "epigraph", shape=matrix.shape))

    def _spectral(self, function: SpectralSum, arguments: Array, value: Form) -> None:
        (parts,), is_complex = function.parts(arguments), function.is_complex
        matrix = each(ComplexForm, parts[0], parts[1]) if is_complex else parts[0]

        def multiple(form: Form, order: int) -> Array:
            return each(lambda unit: form * unit, np.eye(order))

        def trace(square: Array) -> Form:
            return real(add(*square.diagonal()))

        if function.is_singular:  # The count is 1, or that of all singular values.
            if function.count == 1:
                left, right = (multiple(value, order) for order in matrix.shape)
            else:
                left, right = (self._hermitian_variable(order, is_complex) for order in matrix.shape)
                self.rows.append(2 * value - trace(left) - trace(right))
            # Twice the matrix above the diagonal has the matrix on both sides as its Hermitian part.
            self._semidefinite(np.block([[left, each(add, matrix, matrix)], [np.zeros(matrix.shape[::-1]), right]]))
        elif function.count == 1:
            self._semidefinite(each(add, multiple(value, len(matrix)), each(negative, matrix)))
        else:
            threshold, excess = self.graph.variable(), self._hermitian_variable(len(matrix), is_complex)
            self._semidefinite(excess)
            self._semidefinite(each(add, excess, multiple(threshold, len(matrix)), each(negative, matrix)))
            self.rows.append(value - threshold * function.count - trace(excess))
