"""Find a strictly feasible point, or prove that there is none.

Each constraint is eased by a level t times its own amount, so that any start is feasible at t = 1. Then t is minimised.
If its least value is positive, the KKT multipliers give a combination of the constraints that no point can meet.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from . import numbers
from .analysis import Ranges
from .barrier import barrier
from .cones import Cone, Semidefinite
from .functions import EXP, PRODUCT
from .graph import Block, Form, Graph
from .newton import Optimum, polish
from .numbers import Array
from .path import Path
from .program import Program
from .proof import obstacle_given_multipliers
from .sizes import Sizes, typical
from .tolerances import EDGE, NEARLY_BINDING, PROVING_GAP, THIN

State = Literal["inside", "thin", "infeasible", "unknown"]

_MARGIN = 0.03  # A start is moved this share of its size inside its bounds and domains.
_LARGE_EXPONENT = 30
_ROUGHLY_THIN = 1e-9  # as thin as doubles can resolve


def box(program: Program) -> tuple[Array, Array]:
    low, high = np.full(len(program.unknowns), -np.inf), np.full(len(program.unknowns), np.inf)
    for place, limit, is_lower in program.bounds.values():
        if is_lower:
            low[place] = max(low[place], float(limit))
        else:
            high[place] = min(high[place], float(limit))
    return low, high


def from_data(program: Program) -> Array:
    """Return a start for one who has none: each unknown at its typical size, on the side that its bounds favour."""
    low, high = box(program)
    start = typical(program) * np.where((high <= 0) & (low < 0), -1, 1)
    for _ in range(3):  # Where the data disagree on a size, an exponent may still be large enough to overflow.
        point = program.at(start)
        steps = zip(point.steps, point.derivatives().of_arguments, strict=True)
        exponents = [(x[:, 0], slopes[:, 0] * start) for (group, x), slopes in steps if group.function is EXP]
        large = [np.sign(x) * moves for pair in exponents for x, moves in zip(*pair, strict=True)]
        if not (large := [moves for moves in large if _LARGE_EXPONENT < np.abs(moves).sum() < np.inf]):
            break
        sizes = np.abs(large).sum(axis=1)
        start = start * np.exp(np.linalg.lstsq(large / sizes[:, None], -np.log(sizes))[0])
    return start


class WayIn:
    """The search for a way into a program's feasible set.

    Attributes:
        inside: a strictly feasible point, once the state is "inside".
        least: the optimum of the level, once the state is "infeasible".
    """

    def __init__(
        self, program: Program, start: Array, geometric: bool = False, tightening: Array | None = None
    ) -> None:
        self.program, self._geometric = program, geometric
        self._tightening = np.zeros(program.rows.shape[0]) if tightening is None else tightening
        self.state: State = "unknown"
        self.least: Optimum | None = None
        self.path: Path | None = None
        self._amounts = np.zeros(program.rows.shape[0])
        self._domain: dict[int, float] = {}  # by the id of an argument's form
        self.inside = self._prepare(start)
        point = program.at(self.inside)
        rows = program.inequalities
        if not self._domain and not program.cones and not len(program.equalities) and not math.isnan(barrier(point)):
            is_clear = point.rough[rows] > _MARGIN / 10 * Sizes.of(point).rows[rows]
            if is_clear.all():
                self.state = "inside"
                return
        eased = self._eased_program()
        if eased:
            self.path = Path(eased, np.append(self.inside, 1.0), level=len(self.inside))

    def _prepare(self, start: Array) -> Array:
        """Move the start inside its bounds, make the lifts tight, and note which arguments leave their domain."""
        program, graph, (low, high) = self.program, self.program.graph, box(self.program)
        usual = typical(program)
        sizes = np.maximum(np.abs(start), np.minimum(Sizes.of(program.at(start, tight=True)).natural, usual))
        sizes = np.maximum(sizes, np.abs(np.clip(0, low, high)))
        margin = np.minimum(_MARGIN * sizes, (high - low) / 4)
        self._pinned = margin < NEARLY_BINDING * np.abs(np.clip(0, low, high)) + (high <= low)
        entries = numbers.filled(program.width, 1, np.zeros(0, object))
        inside = np.where(self._pinned, np.where(low > 0, low, high), np.clip(start, low + margin, high - margin))
        entries[program.unknowns] = numbers.precise(inside)
        magnitudes = np.ones(program.width)
        magnitudes[program.unknowns] = sizes
        for index in graph.used():
            if node := graph.nodes[index]:
                arguments, order = np.array([form.at(entries) for form in node.arguments]), node.function.definite
                size = np.array(
                    [sum(abs(float(x)) * magnitudes[k] for k, x in form.terms.items()) for form in node.arguments]
                )
                for place in node.function.positive:
                    form, lack = node.arguments[place], _MARGIN / 10 * size[place] - float(arguments[place])
                    if lack >= 0 and form.varying():
                        arguments[place] += self._domain.setdefault(id(form), 2 * lack + _MARGIN * size[place] or 1.0)
                if order:
                    lacks = _lack(Semidefinite(slice(0, order**2)), numbers.doubles(arguments), size, NEARLY_BINDING)
                    for place in np.flatnonzero(lacks).tolist():
                        arguments[place] += self._domain.setdefault(id(node.arguments[place]), lacks[place])
                entries[index] = node.function.limit(numbers.precise(arguments)[None])[0].mid()
                if index in graph.lifted:
                    entries[index] += _MARGIN * (size.max() or usual[np.searchsorted(program.unknowns, index)])
                magnitudes[index] = abs(float(entries[index]))
        self._domain = {key: amount for key, amount in self._domain.items() if amount}
        return numbers.doubles(entries[program.unknowns])

    def _eased_program(self) -> Program | None:
        program = self.program
        # The rows are measured with the domains eased, and then eased themselves.
        domains_only = Program(self._ease(Form.of(1.0)))
        point = domains_only.at(self.inside)
        if not point.is_finite:
            return None
        sizes, values = Sizes.of(point), point.rough - self._tightening
        self._first_sizes = sizes.rows
        self._amounts[program.equalities] = -values[program.equalities]
        rows = np.array(
            [row for row in program.inequalities if row not in program.bounds or self._pinned[program.bounds[row][0]]],
            int,
        )
        self._amounts[rows] = 2 * np.maximum(-values[rows], 0) + _MARGIN * sizes.rows[rows]
        # A domain is eased in the arguments themselves. A lift that holds is left alone, to keep its node in range.
        needed = np.full(len(values), np.inf)
        for span, block in zip(program.spans, program.graph.blocks, strict=True):
            needed[span] = {"domain": 0, "lift": NEARLY_BINDING}.get(block.origin, np.inf)
        self._amounts[rows] *= values[rows] <= needed[rows] * sizes.rows[rows]
        for cone in program.cones:
            self._amounts[cone.span] = _lack(cone, values, sizes.rows, needed[cone.span.start])
        self._entries = point.entries
        graph = self.program.graph.copy()
        level = graph.variable()
        graph = self._ease(level, graph)
        graph.objective = level
        if self._geometric:  # Where the level is an exponent, the barrier would push it up without end.
            graph.blocks.append(Block(">=", [1.5 - level], "lift"))
        eased = Program(graph)
        return None if math.isnan(barrier(eased.at(np.append(self.inside, 1.0)))) else eased

    def _ease(self, level: Form, graph: Graph | None = None) -> Graph:
        graph = graph or self.program.graph.copy()

        def in_domain(form: Form) -> Form:
            return form + level * self._domain[id(form)] if id(form) in self._domain else form

        def eased(form: Form, row: int) -> Form:
            if self._geometric and self._amounts[row] and (scaled := self._scaled(graph, form, level, row)):
                return scaled
            return in_domain(form) + level * self._amounts[row] - self._tightening[row]

        if self._domain:
            graph.nodes = [
                node and node._replace(arguments=tuple(map(in_domain, node.arguments))) for node in graph.nodes
            ]
        graph.blocks = [
            replace(block, forms=[eased(form, row) for row, form in enumerate(block.forms, span.start)])
            for span, block in zip(self.program.spans, graph.blocks, strict=True)
        ]
        return graph

    def _scaled(self, graph: Graph, form: Form, level: Form, row: int) -> Form | None:
        """Ease a geometric program's constraint by a factor, since a sum would spoil its shape."""
        gains = [Form({k: x}) for k, x in form.terms.items() if x * self._entries[k] > 0]
        if (
            len(gains) != 1
            or gains[0].is_constant
            or (ratio := 1 + self._amounts[row] / float(gains[0].at(self._entries))) <= 0
        ):
            return None
        factor = graph.apply(EXP, [level * math.log(ratio)])
        scaled = gains[0] * factor.constant if factor.is_constant else graph.apply(PRODUCT, [gains[0], factor])
        return form - gains[0] + scaled - self._tightening[row]

    def _unit(self, sizes: Sizes) -> float:
        """Return the level at which some constraint is eased by its whole size."""
        eased = np.flatnonzero(self._amounts)
        # A row such as norm(x) <= 0 shrinks with the level, so its first size counts too.
        rows = np.maximum(sizes.rows[eased], NEARLY_BINDING * self._first_sizes[eased])
        return float((rows / np.abs(self._amounts[eased])).min(initial=1))

    @property
    def share(self) -> float:
        """By what share of their sizes the constraints are still eased."""
        assert self.path
        point = self.least.point if self.least else self.path.point
        return float(point.rough[0]) / self._unit(Sizes.of(point))

    def search(self, precise: bool) -> State:
        if self.state == "inside" or not (path := self.path):
            return self.state
        if precise:
            path.refine()
        thin = THIN if path.point.is_precise else _ROUGHLY_THIN
        ending = path.follow(PROVING_GAP, lambda sizes: thin * self._unit(sizes))
        self.least, self.state = None, "unknown"
        if ending == "crossed" or (path.point.rough[0] < 0 and not len(self.program.equalities)):
            self.inside, self.state = path.point.unknowns[:-1], "inside"
        elif abs(self.share) <= 10 * thin:
            self.state = "thin"
        elif ending not in ("diverged", "unbounded"):
            polished = polish(Sizes.of(path.program.at(numbers.precise(path.point.unknowns))))
            self.least = polished
            if not polished or self.share < EDGE:
                self.least = path.optimum
            if self.least and self.least.point.rough[0] > 10 * self.least.gap:
                self.state = "infeasible"
        return self.state

    def easing(self) -> Array:
        """Return how far each row is now eased."""
        assert self.path
        return np.abs(self._amounts * self.path.point.rough[0])

    def widened(self) -> tuple[Program, Array]:
        """Return the program with its constraints eased as far as they now are, and a point strictly inside it."""
        assert self.path
        unknowns = self.path.point.unknowns
        return Program(self._ease(Form.of(unknowns[-1]))), unknowns[:-1]

    def obstacle(self) -> str | None:
        """Return what keeps the least level from being a proof, if anything."""
        assert self.least
        return obstacle_given_multipliers(self.least, Ranges(self.least.point.program.graph))


def _lack(cone: Cone, values: Array, sizes: Array, enough: float) -> Array:
    """Return what to add to a cone's rows to put them well inside it, unless their least eigenvalue is enough."""
    least = cone.face(values, sizes).values[0]
    return (2 * max(-least, 0) + _MARGIN) * cone.unit(sizes[cone.span]) * (least < enough)
