"""The curvature of a form. Curvatures are bit sets, so that an affine function is both convex and concave."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce
from operator import and_
from typing import Any

import numpy as np

from . import functions as f
from . import vector_functions as v
from .analysis import Ranges
from .graph import CONSTANT, Form, Graph, Node, total
from .kinks import MAXIMUM

UNKNOWN, CONVEX, CONCAVE, AFFINE = range(4)
Curvatures = Callable[[int], int]


def flip(curvature: int, if_true: Any = True) -> int:
    return (UNKNOWN, CONCAVE, CONVEX, AFFINE)[curvature] if if_true else curvature


def shared(curvatures: Iterable[int]) -> int:
    return reduce(and_, curvatures, AFFINE)


def _of_sum(form: Form, of_entry: Curvatures) -> int:
    found = AFFINE
    for index, coefficient in form.terms.items():
        if index != CONSTANT and (curvature := of_entry(index)) != AFFINE:
            found &= flip(curvature, coefficient < 0)
    return found


class Space:
    """Curvature in the variables as they are."""

    def __init__(self, graph: Graph, ranges: Ranges) -> None:
        self.graph, self.ranges = graph, ranges
        self._known: dict[int, int] = {}
        self.provisos: list[Form] = []  # What was found holds only at points where these are positive.

    def of(self, form: Form) -> int:
        rules = (self._quadratic, self._paired_logarithms, self._factored)
        return _of_sum(form, self.entry) or next(filter(None, (rule(form) for rule in rules)), UNKNOWN)

    def entry(self, index: int) -> int:
        if index not in self._known:
            node = self.graph.nodes[index]
            self._known[index] = self._node(index, node) if node else self._variable(index)
        return self._known[index]

    def _variable(self, index: int) -> int:
        return AFFINE

    def _node(self, index: int, node: Node) -> int:
        return (
            self.composed(index, node, self.of)
            or self._perspective(node)
            or self._monomial(index)
            or self._log_sum(node)
            or CONCAVE * (node.function is f.LOG and self._is_log_concave(node.arguments[0]))
        )

    def composed(self, index: int, node: Node, of_argument: Callable[[Form], int]) -> int:
        """Apply the composition rule of disciplined convex programming."""
        shape = self.ranges.shapes[index]
        wanted = (UNKNOWN, CONVEX, CONCAVE)[shape.curvature]
        for argument, trend in zip(node.arguments, shape.trends, strict=True) if wanted else ():
            needed = flip(wanted, trend < 0) if trend else AFFINE
            if of_argument(argument) & needed != needed:
                return UNKNOWN
        return wanted

    def _log_sum(self, node: Node) -> int:
        """The logarithm of a sum of exponentials is convex."""

        def is_exponential(index: int) -> bool:
            inner = self.graph.nodes[index]
            return index == CONSTANT or bool(inner and inner.function is f.EXP and self.entry(index) & CONVEX)

        terms = node.arguments[0].terms.items()
        return CONVEX * (
            node.function is f.LOG and all(weight > 0 and is_exponential(index) for index, weight in terms)
        )

    def _quadratic(self, form: Form) -> int:
        """Judge the products and squares of affine forms together, by their matrix."""
        pairs, rest = [], {}
        for index, coefficient in form.terms.items():
            node = self.graph.nodes[index]
            is_product = node and (node.function is f.PRODUCT or node.function == f.SQUARE)
            if node and is_product and all(_of_sum(factor, self.entry) == AFFINE for factor in node.arguments):
                pairs.append((float(coefficient), node.arguments[0].varying(), node.arguments[-1].varying()))
            else:
                rest[index] = coefficient
        if not pairs:
            return UNKNOWN
        places = {index: k for k, index in enumerate({index for _, a, b in pairs for index in (*a, *b)})}
        matrix = np.zeros((len(places), len(places)))
        for weight, a, b in pairs:
            rows, columns = ([places[index] for index in side] for side in (a, b))
            matrix[np.ix_(rows, columns)] += weight * np.outer([*map(float, a.values())], [*map(float, b.values())])
        return (UNKNOWN, CONVEX, CONCAVE)[v.definiteness(matrix + matrix.T)] & _of_sum(Form(rest), self.entry)

    def _factored(self, form: Form) -> int:
        """Take a common factor out of products, as in b·ln(b + y) − b·ln b."""
        by_factor: dict[int, list[Form]] = defaultdict(list)
        rest = {}
        for index, coefficient in form.terms.items():
            node = self.graph.nodes[index]
            pairs = (node.arguments, node.arguments[::-1]) if node and node.function is f.PRODUCT else ()
            for scale, inner in pairs:
                if len(scale.terms) == 1 and not self.graph.nodes[variable := max(scale.terms)]:
                    by_factor[variable].append(inner * (coefficient * scale.terms[variable]))
                    break
            else:
                rest[index] = coefficient
        scales = [(Form.entry(variable), total(inners)) for variable, inners in by_factor.items()]
        if not all(self.ranges.of(scale)[0] >= 0 and self.of(scale) == AFFINE for scale, _ in scales):
            return UNKNOWN
        return shared(self._in_ratios(inner, scale) for scale, inner in scales) & _of_sum(Form(rest), self.entry)

    def _paired_logarithms(self, form: Form) -> int:
        """ln(x + a) − ln(x + b) is concave if a ≤ b, as in a secrecy rate."""
        logs: dict[int, Form] = {}
        for index in form.terms:
            node = self.graph.nodes[index]
            if node and node.function is f.LOG and _of_sum(node.arguments[0], self.entry) == AFFINE:
                logs[index] = node.arguments[0]

        def outbends(first: Form, second: Form) -> bool:
            ratio = Form(second.varying()).ratio_to(Form(first.varying()))
            return ratio is not None and ratio > 0 and not first.constant * ratio > second.constant

        for sign, curvature in ((1, CONCAVE), (-1, CONVEX)) if logs else ():
            rest = form * sign
            for lost in [index for index in logs if rest.terms[index] < 0]:
                gained = (k for k in logs if rest.terms.get(k, 0) > 0 and outbends(logs[k], logs[lost]))
                if (partner := next(gained, None)) is not None:
                    rest += (Form.entry(partner) - Form.entry(lost)) * rest.terms[lost]
            if _of_sum(rest, self.entry) & CONCAVE:
                return curvature
        return UNKNOWN

    def _factors(self, form: Form, exponent: float) -> Iterator[tuple[Form, float]]:
        sole = self.graph.sole_node(form)
        if sole and sole[0] > 0 and sole[1].function is f.PRODUCT:
            for argument in sole[1].arguments:
                yield from self._factors(argument, exponent)
        elif sole and sole[0] > 0 and isinstance(power := sole[1].function, f.Power):
            yield from self._factors(sole[1].arguments[0], exponent * power.exponent)
        else:
            yield form, exponent

    def _monomial(self, index: int) -> int:
        """Judge a product of powers of nonnegative affine forms, such as x³/t² or √(xy)."""
        merged: list[tuple[Form, float]] = []
        for base, exponent in self._factors(Form.entry(index), 1):
            if base.terms.keys() == {index} or self.of(base) != AFFINE or self.ranges.of(base)[0] < 0:
                return UNKNOWN
            exponent += sum(power for other, power in merged if base.ratio_to(other) is not None)
            merged = [pair for pair in merged if base.ratio_to(pair[0]) is None] + [(base, exponent)]
        exponents = np.array([exponent for _, exponent in merged])
        rising = (exponents > 0).sum()
        convex = rising == 0 or (rising == 1 and exponents.sum() >= 1)
        return CONVEX * convex | CONCAVE * bool(exponents.min() >= 0 and exponents.sum() <= 1)

    def _is_log_concave(self, form: Form) -> bool:
        """Return whether the form is a product of positive powers of nonnegative concave forms."""
        return all(
            exponent > 0 and self.ranges.of(base)[0] >= 0 and self.of(base) & CONCAVE
            for base, exponent in self._factors(form, 1)
        )

    def _perspective(self, node: Node) -> int:
        """s·g(y/s) has the curvature of g, where s is affine and nonnegative."""
        for scale, inner in (node.arguments, node.arguments[::-1]) if node.function is f.PRODUCT else ():
            for sign in (1, -1):
                is_scale = self.ranges.of(scale * sign)[0] >= 0 and self.of(scale) == AFFINE
                if is_scale and (found := self._in_ratios(inner, scale * sign)):
                    return flip(found, sign < 0)
        return UNKNOWN

    def _in_ratios(self, form: Form, scale: Form) -> int:
        """Return a form's curvature as a function of ratios to ``scale``."""

        def is_scale(other: Form) -> bool:
            return (ratio := other.ratio_to(scale)) is not None and ratio > 0

        def is_inverse_ratio(other: Form) -> bool:
            ratio = self.ratio(other)
            return bool(ratio and is_scale(ratio[0]) and self.of(ratio[1]) & CONCAVE)

        @cache
        def entry(index: int) -> int:
            if not (node := self.graph.nodes[index]):
                return UNKNOWN
            first = node.arguments[0]
            if isinstance(node.function, f.Power) and is_scale(first):
                power = -node.function.exponent
                return AFFINE if power == 1 else CONCAVE if 0 < power < 1 else CONVEX
            if node.function is f.LOG and (is_scale(first) or is_inverse_ratio(first)):
                return CONVEX
            if (ratio := self.ratio(Form.entry(index))) and is_scale(ratio[1]):
                return self.of(ratio[0])
            if is_inverse_ratio(Form.entry(index)):
                return CONVEX
            return self.composed(index, node, lambda argument: _of_sum(argument, entry))

        if found := _of_sum(form, entry):
            return found
        # ln y is ln(y/s) + ln s, and all the ln s may cancel.
        logs = {k: node.arguments[0] for k in form.terms if (node := self.graph.nodes[k]) and node.function is f.LOG}
        logs = {index: argument for index, argument in logs.items() if self.of(argument) & CONCAVE}
        if not logs or total(Form.of(form.terms[index]) for index in logs).terms:
            return UNKNOWN
        return _of_sum(form, lambda k: entry(k) if k not in logs else AFFINE if is_scale(logs[k]) else CONCAVE)

    def ratio(self, form: Form) -> tuple[Form, Form] | None:
        """Return the numerator and the nonnegative denominator, if the form is one such ratio."""
        if (sole := self.graph.sole_node(form)) and sole[1].function is f.PRODUCT:
            for top, other in (sole[1].arguments, sole[1].arguments[::-1]):
                inner = self.graph.sole_node(other)
                if inner and isinstance(power := inner[1].function, f.Power) and power.exponent == -1:
                    (bottom,) = inner[1].arguments
                    if not power.signed or self.ranges.of(bottom)[0] >= 0:
                        return top * (sole[0] * inner[0]), bottom
        return None

    def is_pseudoconcave(self, form: Form) -> bool:
        """Return whether the form rises at first, from any point towards any point where it is larger."""
        if self.of(form) & CONCAVE:
            return True
        form = Form(form.varying())
        if (ratio := self.ratio(form)) and self._is_pseudoconcave_ratio(*ratio):
            return True
        if self._is_log_concave(form):
            return self._provided(form)
        if not (sole := self.graph.sole_node(form)):
            return self._is_log_of_a_ratio(form)
        sign, node, (index,) = 1 if sole[0] > 0 else -1, sole[1], form.terms
        if node.function is MAXIMUM:
            if sign < 0:
                return all(self.is_pseudoconcave(-argument) for argument in node.arguments)
            inner, *floors = sorted(node.arguments, key=lambda argument: argument.is_constant)
            is_clipped = all(floor.is_constant for floor in floors) and self.is_pseudoconcave(inner)
            return is_clipped and all(self._provided(inner - floor) for floor in floors)
        if isinstance(node.function, f.Unary | f.Power) and (trend := self.ranges.shapes[index].trends[0]):
            # A power above 1 is flat at 0, where its least value would pass for its greatest.
            is_flat = getattr(node.function, "exponent", 0) > 1 and sign * trend * self._side(node.arguments[0]) > 0
            inner = node.arguments[0] * (sign * trend)
            return self.is_pseudoconcave(inner) and (not is_flat or self._provided(inner))
        return False

    def _is_log_of_a_ratio(self, form: Form) -> bool:
        """Return whether the form is k(ln u − ln w), for a concave u and an affine w."""
        logs = [(x, node) for k, x in form.terms.items() if (node := self.graph.nodes[k]) and node.function is f.LOG]
        if not len(form.terms) == len(logs) == 2 or not (logs[0][0] + logs[1][0]).contains(0):
            return False
        return all(self.of(node.arguments[0]) in ((AFFINE, CONCAVE) if x > 0 else (AFFINE,)) for x, node in logs)

    def _is_pseudoconcave_ratio(self, top: Form, bottom: Form) -> bool:
        low, high = self.ranges.of(top)
        # R/(P + kR) rises and falls with R/P, as when coding costs power in proportion to the rate.
        shares = (bottom.terms[k] / x for k, x in top.varying().items() if k in bottom.terms and self.graph.nodes[k])
        if low >= 0 and not self.of(bottom) & CONVEX and (share := next(shares, 0.0)) > 0:
            bottom = rest if self.ranges.of(rest := bottom - top * share)[0] >= 0 else bottom
        needed = CONVEX if low >= 0 else CONCAVE if high <= 0 else AFFINE
        if not self.of(top) & CONCAVE:
            return False
        return self.of(bottom) & needed == needed or bool(self.of(bottom) & CONVEX and self._provided(top))

    def _side(self, form: Form) -> int:
        return -1 if self.ranges.of(form)[1] <= 0 else 1

    def _provided(self, positive: Form) -> bool:
        self.provisos.append(positive)
        return True

    def allows(self, kind: str, form: Form) -> bool:
        return self.is_pseudoconcave(form) if kind == ">=" else self.of(form) == AFFINE
