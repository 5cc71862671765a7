"""Rewrite the constraints, and "the objective is at most this level", so that more of them are convex or quadratic.

max(1 − exp(−a/p)) ≤ v becomes linear in p: split the maximum, then invert each rising or falling function.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.functions import unary as f
from ..model.functions import vector as v
from ..model.functions.base import CONVEX, Function, Unary
from ..model.graph import Block, Form, Graph, Node, total
from ..model.intervals import Interval
from ..model.matrix_atoms import squares_of
from ..model.program import Program
from ..model.tolerances import PROPORTIONAL
from .curvature import quadratic_part
from .ranges import as_box
from .rewriting import Rewriter

_MOST_SQUARES = 300  # Their forms are dense.


class LevelSet(NamedTuple):
    """A graph with no objective. ``denominator`` is the objective's, if one was cleared."""

    graph: Graph
    denominator: Form | None


def with_limits(program: Program) -> Graph:
    """Return the program's graph, with the limits that the program has now."""
    graph = program.graph.copy()
    for number, (span, block) in enumerate(zip(program.spans, graph.blocks, strict=True)):
        forms = [form - low for form, low in zip(program.forms[span], program.low[span].tolist(), strict=True)]
        graph.blocks[number] = replace(
            block, forms=forms, highs=program.high[span].tolist() if block.kind == "==" else ()
        )
    return graph


def level_set(program: Program, level: float) -> LevelSet:
    """Return a relaxation of the program's rows, with row 0 at most ``level``, which may be infinite."""
    graph = with_limits(program)
    rules = LevelRules(graph)
    blocks, goals = [], [] if level == math.inf else rules.rewritten(level - program.forms[0])
    denominator = rules.denominator
    # Where a level t bounds several functions, as in max-min fairness, each must reach the level by itself.
    is_epigraph = len(goals) == 1 and len(goals[0].varying().terms) == 1 and rules.graph.is_affine(goals[0])
    reached = []
    for block in graph.blocks:
        if block.kind == ">=":
            forms = []
            for form in block.forms:
                if is_epigraph and (at_level := rules.at_level(form, goals[0])) is not None:
                    reached += rules.rewritten(at_level)
                else:
                    forms += rules.rewritten(form)
            blocks.append(replace(block, forms=forms, entries=(), sides=()))
        elif block.kind == "==":
            pairs = [rules.equality(form, high) for form, high in zip(block.forms, block.highs, strict=True)]
            blocks.append(replace(block, forms=[form for form, _ in pairs], highs=[high for _, high in pairs]))
        else:
            blocks.append(block)
    found = rules.graph
    found.objective = Form({})
    found.blocks += [*blocks, Block(">=", goals + reached, "level", "the objective")]
    return LevelSet(found, denominator)


def _loosened(form: Form, *constants: float) -> Form:
    """Make room for the rounding of these constants."""
    return form + PROPORTIONAL * sum(map(abs, constants))


class LevelRules(Rewriter):
    """Each rule takes a form that is at least 0, and returns forms that must then be at least 0 too."""

    denominator: Form | None = None

    def rewritten(self, form: Form) -> list[Form]:
        if self.graph.is_affine(form):
            return [form]
        sole = self.graph.sole_node(form.varying())
        found = self._of_one_node(*sole, form.constant) if sole else None
        if found is None:
            form = self.with_split_logarithms(form)
            found = self._of_two_logarithms(form) or self._of_roots(form)
        if found is None:
            return [self.with_squares(self.with_paired_logarithms(form))]
        return [deeper for one in found for deeper in self.rewritten(one)]

    def equality(self, form: Form, high: float) -> tuple[Form, float]:
        """Rewrite both sides of an equality, if they then limit one form again."""
        if not self.graph.is_affine(form):
            lower, upper = self.rewritten(form), self.rewritten(high - form.varying())
            for first, second in ((lower, upper), (upper, lower)) if len(lower) == len(upper) == 1 else ():
                if not first[0].is_constant and first[0].varying().terms == (-second[0].varying()).terms:
                    return first[0], second[0].constant
        return form, high

    def at_level(self, form: Form, goal: Form) -> Form | None:
        """Put the least t that ``goal`` allows in a form that is linear in t, and that does not rise with t."""
        ((index, weight),) = goal.varying().terms.items()
        slope, rest = [Form.of(form.terms.get(index, 0.0))], {}
        for k, x in form.terms.items():
            node = self.graph.nodes[k]
            factors = node.arguments if node and isinstance(node.function, v.Product) else ()
            if (
                others := [b * a.terms[index] for a, b in (factors, factors[::-1]) if a.terms.keys() == {index}]
                if factors
                else []
            ):
                slope.append(others[0] * x)
            elif k != index:
                rest[k] = x
        rate = total(slope)
        nodes = (self.graph.nodes[k] for k in self.graph.used([rate, Form(rest)]))
        inner = [rate, *(argument for node in nodes if node for argument in node.arguments)]
        if self.graph.is_affine(form) or not rate.terms or any(index in one.terms for one in inner):
            return None
        if not self.ranges.is_nonnegative(rate * -weight):
            return None
        level = -_loosened(goal, goal.constant).constant / weight
        return _loosened(Form(rest) + rate * level, rate.constant * level, form.constant)

    def _of_one_node(self, weight: float, node: Node, constant: float) -> list[Form] | None:
        function, arguments = node.function, node.arguments
        level = -_loosened(Form.of(constant), constant).constant / weight
        sign = math.copysign(1, weight)  # The form says that sign·(node − level) ≥ 0.
        self.written = node.written
        if function is v.MAXIMUM:
            if sign < 0:
                return [level - argument for argument in arguments]
            able = [argument for argument in arguments if self.ranges.of(argument)[1] >= level]
            return [able[0] - level] if len(able) == 1 else None
        if function == v.NORM:
            return self._of_a_norm(arguments, sign, level)
        if isinstance(function, Unary):
            return self._inverted(node, sign, level)
        if function in (v.POSITIVE_RATIO, v.Perspective(f.SQUARE)):
            top, bottom = (
                arguments if function == v.POSITIVE_RATIO else (self.power(arguments[0], f.SQUARE), arguments[1])
            )
            self.denominator = self.denominator or bottom
            return [_loosened((top - bottom * level) * sign, top.constant, bottom.constant * level)]
        if (factors := self.factors(node)) and factors[0] > 0 and sign > 0 and level > 0 and factors[1]:
            logarithms = [self.apply(f.LOG, base) * float(exponent) for base, exponent in factors[1]]
            first, second = math.log(factors[0]), math.log(level)
            return [_loosened(total(logarithms) + (first - second), first, second, len(logarithms))]
        return None

    def _of_a_norm(self, arguments: tuple[Form, ...], sign: float, level: float) -> list[Form] | None:
        if level == 0 and sign < 0:
            return None  # ``lift`` restates it as equalities.
        if level <= 0:
            return [] if sign > 0 else [level + argument * side for argument in arguments for side in (1, -1)]
        if len(arguments) == 1 and sign < 0 and not self.graph.is_affine(arguments[0]):
            return [level - arguments[0], level + arguments[0]]
        if not 0 < level * level < math.inf:
            return None
        squares = self.sum_squares(arguments)
        return [_loosened((squares - level * level) * sign, level * level, squares.constant)]

    def _inverted(self, node: Node, sign: float, level: float) -> list[Form] | None:
        function, (argument,) = node.function, node.arguments
        if isinstance(function, f.EvenPower) and node.depth == 1 and (function == f.SQUARE or sign > 0) and level > 0:
            return None  # It is as good a quadratic as it can be.
        span = self.ranges.of(argument)
        is_interval = function.trends([span])[0] or (function.curvature == CONVEX and sign < 0)
        wanted = as_box([(level, math.inf) if sign > 0 else (-math.inf, level)])[0]
        values = function.enclose(box := as_box([span]))
        if (values & wanted).width.item() < 0:
            return [Form.of(-1.0)]
        if not is_interval or (found := function.narrow(box, values & wanted)) is None:
            return None
        ends = np.ravel(found.ends).tolist()
        trend = function.trends([span])[0] * sign
        sides = [(1, ends[0])] if trend > 0 else [(-1, ends[1])] if trend < 0 else [(1, ends[0]), (-1, ends[1])]
        return [_loosened(argument * side + end, argument.constant, end) for side, end in sides if end < math.inf]

    def _nodes(self, form: Form, function: Function) -> list[tuple[int, float, Node]]:
        pairs = ((index, weight, self.graph.nodes[index]) for index, weight in form.terms.items())
        return [(index, weight, node) for index, weight, node in pairs if node and node.function == function]

    def _of_two_logarithms(self, form: Form) -> list[Form] | None:
        """k(ln a − ln b) + c ≥ 0 says that a ≥ exp(−c/k)·b."""
        logs = sorted(self._nodes(form, f.LOG), key=lambda found: -found[1])
        if not len(logs) == len(form.varying().terms) == 2 or logs[0][1] != -logs[1][1]:
            return None
        (top,), (bottom,) = logs[0][2].arguments, logs[1][2].arguments
        factor = float(f.EXP.at(Interval.of(np.array([-form.constant])) / logs[0][1]).low[0]) * (1 - PROPORTIONAL)
        return [_loosened(top - bottom * factor, top.constant, bottom.constant * factor)]

    def _square_of(self, form: Form) -> Form | None:
        """Return the square of a form that is a root, or that is affine and not negative."""
        if (sole := self.graph.sole_node(form)) and sole[0] > 0 and sole[1].function in (v.NORM, f.ROOT):
            inner = sole[1].arguments
            return (self.sum_squares(inner) if sole[1].function == v.NORM else inner[0]) * sole[0] ** 2
        if self.graph.is_affine(form) and self.ranges.is_nonnegative(form):
            return self.power(form, f.SQUARE)
        return None

    def _of_roots(self, form: Form) -> list[Form] | None:
        """‖a‖ ≥ b ≥ 0 is not convex, but its square is quadratic."""
        for index, weight, _ in self._nodes(form, v.NORM):
            root = Form({index: weight})
            if weight > 0 and (smaller := self._square_of(root - form)) and (larger := self._square_of(root)):
                return [_loosened(larger - smaller * (1 - PROPORTIONAL), larger.constant, smaller.constant)]
        return None

    def with_squares(self, form: Form) -> Form:
        """Products of affine forms that add up to a concave quadratic are squares with negative weights."""
        part = quadratic_part(self.graph, form)
        if part is None or not any(isinstance(node.function, v.Product) for _, node in part.terms):
            return form
        if len(part.variables) > _MOST_SQUARES or part.matrix.trace() >= 0 or not (factors := squares_of(part.matrix)):
            return form
        linear = []
        for weight, node in part.terms:  # (a + c)(b + d) is ab + (a + c)d + cb.
            first, second = node.arguments[0], node.arguments[-1]
            linear.append((first * second.constant + second.varying() * first.constant) * weight)
        variables = [Form.entry(index) for index in part.variables]
        pairs = zip(factors[0].tolist(), factors[1].T.tolist(), strict=True)
        squares = [self.power(self.dot(column, variables), f.SQUARE) * weight for weight, column in pairs]
        return _loosened(total([part.rest, *linear, *squares]), form.constant, *(one.constant for one in linear))

    def with_split_logarithms(self, form: Form) -> Form:
        """ln(c + k·a/b) is ln(c·b + k·a) − ln b, which shows the logarithms that cancel or pair."""
        changes, moved = [], []
        for index, weight, node in self._nodes(form, f.LOG):
            self.written, (argument,) = node.written, node.arguments
            if (parts := self._as_ratio(argument)) is not None:
                split = self.apply(f.LOG, parts[0]) - self.apply(f.LOG, parts[1])
                changes.append((split - Form.entry(index)) * weight)
                moved += [weight, weight * split.constant]
        return _loosened(total([form, *changes]), form.constant, *moved) if changes else form

    def _as_ratio(self, form: Form) -> tuple[Form, Form] | None:
        if sole := self.graph.sole_node(form.varying()):
            function, arguments = sole[1].function, sole[1].arguments
            tops = {v.POSITIVE_RATIO: arguments[0], f.INVERSE: Form.of(1.0), f.SHARE: arguments[0]}
            if function in tops:
                bottom = arguments[-1] + 1 if function is f.SHARE else arguments[-1]
                return tops[function] * sole[0] + bottom * form.constant, bottom
        return None

    def with_paired_logarithms(self, form: Form) -> Form:
        """ln(x + a) − ln(x + b) is concave if a < b, as in a secrecy rate, and convex if a > b."""
        logs = [found for found in self._nodes(form, f.LOG) if found[2].depth == 1]
        left = {index: weight for index, weight, _ in logs}
        by_entries: dict[frozenset[int], list[tuple[int, Form]]] = {}
        for index, weight, node in logs:
            if weight > 0:
                argument = node.arguments[0]
                by_entries.setdefault(frozenset(argument.varying().terms), []).append((index, argument))
        changes, moved = [], []
        for lost, _, node in logs:
            self.written, (second,) = node.written, node.arguments
            for gained, first in by_entries.get(frozenset(second.varying().terms), ()):
                ratio, weight = second.varying().ratio_to(first.varying()), min(left[gained], -left[lost])
                if ratio is None or ratio < 0 or weight <= 0:
                    continue
                offset = second.constant / ratio - first.constant  # second is ratio·(first + offset).
                pair = Form.of(-math.log(ratio))
                if offset > 0:
                    pair += self.apply(f.LOG_SHARE, first / offset)
                elif offset < 0:
                    pair -= self.apply(f.LOG_SHARE, second / (ratio * -offset))
                changes.append((pair - Form.entry(gained) + Form.entry(lost)) * weight)
                moved += [weight, weight * pair.constant]
                left[gained], left[lost] = left[gained] - weight, left[lost] + weight
        return _loosened(total([form, *changes]), form.constant, *moved) if changes else form
