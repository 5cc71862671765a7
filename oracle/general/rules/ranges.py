"""The range of a form over the feasible points, from the linear constraints and the functions' domains."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from ..model.cones import Cones
from ..model.functions.base import Range
from ..model.functions.unary import EXP
from ..model.functions.vector import Perspective
from ..model.graph import CONSTANT, Block, Form, Graph, Node, total
from ..model.intervals import Interval
from ..model.matrix_atoms import squares_of

ANY: Range = (-math.inf, math.inf)
_ROUNDS = 3  # of passing bounds through the linear constraints
_LONGEST = 20  # A longer sum of bounded terms is passed over, since each of its variables costs a sum of the others.


def as_box(ranges: list[Range]) -> Interval:
    """Return the ranges of a function's arguments as one box."""
    ends = np.array(ranges).reshape(-1, 2, 1, 1)
    return Interval.between(ends[:, 0], ends[:, 1])


class Ranges:
    """Ranges for the forms of one graph, which may grow by nodes. Each is worked out when first asked for."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._blocks = graph, list(graph.blocks)
        self._nodes: dict[int, Range] = {}

    def is_nonnegative(self, form: Form) -> bool:
        return self.graph.is_declared_nonnegative(form) or self.of(form)[0] >= 0

    def of(self, form: Form) -> Range:
        return self._least(form), -self._least(-form)

    @cached_property
    def _facts(self) -> dict[frozenset[int], list[Form]]:
        """The forms that are known not to be negative, by the entries in them."""
        found: dict[frozenset[int], list[Form]] = defaultdict(list)
        for block in self._blocks:
            for place, form in enumerate(block.forms if block.kind in (">=", "==") else ()):
                if not form.is_constant and (block.origin == "domain" or self.graph.is_affine(form)):
                    facts = found[frozenset(form.varying().terms)]
                    facts.append(form)
                    if block.kind == "==":
                        facts.append(block.highs[place] - form.varying() if block.highs else -form)
        return found

    @cached_property
    def _variables(self) -> dict[int, Range]:
        bounds: dict[int, Range] = defaultdict(lambda: ANY, {CONSTANT: (1.0, 1.0)})
        linear = [form for forms in self._facts.values() for form in forms if self.graph.is_affine(form)]
        for _ in range(_ROUNDS):
            for form in linear:
                most = {k: x * bounds[k][x > 0] for k, x in form.terms.items()}
                unbounded = [k for k, term in most.items() if term == math.inf]
                if len(unbounded) > 1 or (not unbounded and len(most) > _LONGEST):
                    continue
                for k in unbounded or form.varying().terms:
                    rest = math.fsum(term for j, term in most.items() if j != k)
                    (low, high), limit = bounds[k], -rest / form.terms[k]
                    bounds[k] = (max(low, limit), high) if form.terms[k] > 0 else (low, min(high, limit))
        return bounds

    def _entry(self, index: int) -> Range:
        if not (node := self.graph.nodes[index]):
            return self._variables[index]
        if index not in self._nodes:
            inner = self.graph.used([Form.entry(index)]) if node.depth > 1 else [index]
            for one in inner:  # In order, so that a long chain needs no deep recursion.
                if one not in self._nodes and (own := self.graph.nodes[one]):
                    self._nodes[one] = self._node(own)
        return self._nodes[index]

    def _node(self, node: Node) -> Range:
        box = as_box([self.of(argument) for argument in node.arguments])
        found = node.function.enclose(box)
        return float(found.low.item()), float(found.high.item())

    def _least(self, form: Form) -> float:
        terms, varying = form.terms, form.varying()
        for block, places in self._matrices if len(terms) > 1 else ():
            if places.keys() & terms.keys() and _is_positive_on(block, places, form):
                terms = {k: x for k, x in terms.items() if k not in places}
        ends = [x * self._entry(k)[x < 0] for k, x in terms.items()]
        least = math.fsum(ends) if all(map(math.isfinite, ends)) else -math.inf
        if least < 0 and (lower := self._without_exponentials(form)) is not None:
            least = max(least, self._least(lower))
        for fact in self._facts.get(frozenset(varying.terms), ()):
            if (ratio := form.ratio_to(fact)) is not None and ratio > 0:
                least = max(least, 0.0)
            elif (ratio := varying.ratio_to(fact.varying())) is not None and ratio > 0:
                least = max(least, form.constant - ratio * fact.constant)
        return least

    def _without_exponentials(self, form: Form) -> Form | None:
        """s·exp(y/s) ≥ y + s, which shows that an energy such as t·(exp(l/t) − 1) is not negative."""
        nodes = ((index, weight, self.graph.nodes[index]) for index, weight in form.terms.items() if weight > 0)
        changes = [
            (total(node.arguments) - Form.entry(index)) * weight
            for index, weight, node in nodes
            if node and node.function == Perspective(EXP)
        ]
        return total([form, *changes]) if changes else None

    @cached_property
    def _matrices(self) -> list[tuple[Block, dict[int, int]]]:
        """The semidefinite matrices whose entries are variables, each with the place of every variable."""
        found = []
        for block in self._blocks:
            if block.kind == "psd" and all(len(x.terms) == 1 and not x.constant for x in block.forms):
                places = {min(form.terms): place for place, form in enumerate(block.forms)}
                found += [(block, places)] if len(places) == len(block.forms) else []
        return found


def _is_positive_on(block: Block, places: dict[int, int], form: Form) -> bool:
    """Return whether the form's part in a semidefinite matrix X is trace(CX) for a semidefinite C."""
    cones, coordinates = Cones(block, [0]), np.zeros(len(block.forms))
    for index, place in places.items():
        coordinates[place] = form.terms.get(index, 0) / block.forms[place].terms[index]
    matrix = cones.real_matrix(coordinates / cones.weights)
    return matrix.trace() > 0 and squares_of(matrix) is not None
