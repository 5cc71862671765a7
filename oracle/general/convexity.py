"""Whether a KKT point of the model is its global optimum, and if that cannot be shown, which term is in the way.

It is, if in the variables or in their logarithms (a geometric program) each constraint is quasi-concave and the
objective pseudo-convex. Curvatures are bit sets, so that an affine function is both convex and concave.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from oracle.general import functions as f
from oracle.general import vector_functions as v
from oracle.general.algebra import describe
from oracle.general.analysis import Ranges
from oracle.general.graph import CONSTANT, Block, Form, Graph, Node
from oracle.general.kinks import MAXIMUM, Norm, SumLargest

UNKNOWN, CONVEX, CONCAVE, AFFINE = range(4)
Curvatures = Callable[[int], int]


def _flip(curvature: int, if_true: Any = True) -> int:
    return (UNKNOWN, CONCAVE, CONVEX, AFFINE)[curvature] if if_true else curvature


def _all(curvatures: Iterable[int]) -> int:
    return reduce(and_, curvatures, AFFINE)


def _of_sum(form: Form, of_entry: Curvatures) -> int:
    found = AFFINE
    for index, coefficient in form.terms.items():
        if index != CONSTANT and (curvature := of_entry(index)) != AFFINE:
            found &= _flip(curvature, coefficient < 0)
    return found


class Space:
    """Curvature in the variables as they are."""

    def __init__(self, graph: Graph, ranges: Ranges) -> None:
        self.graph, self.ranges = graph, ranges
        self._known: dict[int, int] = {}

    def of(self, form: Form) -> int:
        return _of_sum(form, self.entry) or self._quadratic(form) or self._paired_logarithms(form)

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
        )

    def composed(self, index: int, node: Node, of_argument: Callable[[Form], int]) -> int:
        """Apply the composition rule of disciplined convex programming."""
        shape = self.ranges.shapes[index]
        wanted = (UNKNOWN, CONVEX, CONCAVE)[shape.curvature]
        for argument, trend in zip(node.arguments, shape.trends, strict=True) if wanted else ():
            needed = _flip(wanted, trend < 0) if trend else AFFINE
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

    def _perspective(self, node: Node) -> int:
        """s·g(y/s) has the curvature of g, where s is affine and nonnegative."""
        for scale, inner in (node.arguments, node.arguments[::-1]) if node.function is f.PRODUCT else ():
            for sign in (1, -1):
                is_scale = self.ranges.of(scale * sign)[0] >= 0 and self.of(scale) == AFFINE
                if is_scale and (found := self._in_ratios(inner, scale * sign)):
                    return _flip(found, sign < 0)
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

        return _of_sum(form, entry)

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
        if ratio := self.ratio(form):
            low, high = self.ranges.of(ratio[0])
            needed = CONVEX if low >= 0 else CONCAVE if high <= 0 else AFFINE
            if self.of(ratio[0]) & CONCAVE and self.of(ratio[1]) & needed == needed:
                return True
        if not (sole := self.graph.sole_node(form)):
            return False
        sign, node, (index,) = 1 if sole[0] > 0 else -1, sole[1], form.terms
        if node.function is MAXIMUM:
            return sign < 0 and all(self.is_pseudoconcave(-argument) for argument in node.arguments)
        if isinstance(node.function, f.Unary | f.Power) and (trend := self.ranges.shapes[index].trends[0]):
            # A power above 1 is flat at 0, where its least value would pass for its greatest.
            is_flat = getattr(node.function, "exponent", 0) > 1 and sign > 0
            if not is_flat or self.ranges.arguments[index][0][0] > 0:
                return self.is_pseudoconcave(node.arguments[0] * (sign * trend))
        return False

    def allows(self, kind: str, form: Form) -> bool:
        return self.is_pseudoconcave(form) if kind == ">=" else self.of(form) == AFFINE


class LogSpace(Space):
    """Curvature in the logarithms of the nonnegative variables."""

    def __init__(self, graph: Graph, ranges: Ranges) -> None:
        super().__init__(graph, ranges)
        self.logged = [
            index for index, span in ranges.entries.items() if index and not graph.nodes[index] and span[0] >= 0
        ]
        self._in_domain = {id(form) for block in graph.blocks if block.origin == "domain" for form in block.forms}
        self._log_entry = cache(self._log_entry)  # type: ignore[method-assign]

    def _variable(self, index: int) -> int:
        return CONVEX if index in self.logged else AFFINE

    def _node(self, index: int, node: Node) -> int:
        if node.function is f.LOG:
            return self.of_log(node.arguments[0])
        return self._log_entry(index, 1) & CONVEX or self.composed(index, node, self.of)

    def of_log(self, form: Form) -> int:
        """Return the curvature of the form's logarithm. It is unknown unless the form is positive."""
        signs = [(index, 1 if coefficient > 0 else -1) for index, coefficient in form.terms.items()]
        terms = [self._log_entry(*pair) for pair in signs]
        if len(terms) == 1:
            return terms[0]
        is_positive = id(form) in self._in_domain or self.ranges.of(form)[0] >= 0
        return _all(terms) & CONVEX | CONCAVE * (is_positive and self._is_monomial_less_posynomial(form))

    def _is_monomial_less_posynomial(self, form: Form) -> bool:
        signs = {index: 1 if coefficient > 0 else -1 for index, coefficient in form.terms.items()}
        others = [index for index, sign in signs.items() if not self._log_entry(index, -sign) & CONVEX]
        return len(others) == 1 and bool(self._log_entry(others[0], signs[others[0]]) & CONCAVE)

    def _log_entry(self, index: int, sign: int) -> int:
        if not (node := self.graph.nodes[index]):
            return AFFINE * (sign > 0 and (index == CONSTANT or index in self.logged))
        function, arguments = node.function, node.arguments
        if sign < 0:  # A minimum is read as the negative of a maximum.
            return _all(self.of_log(-argument) for argument in arguments) & CONCAVE * (function is MAXIMUM)
        if function is f.EXP:
            return self.of(arguments[0])
        if function is f.LOG:  # ln(1 + x) is log-concave in ln x, and so is ln x above 1.
            inner = self.of_log(arguments[0]) | self.of_log(Form(arguments[0].varying()))
            return inner & CONCAVE * (self.ranges.entries[index][0] >= 0 and (arguments[0].constant <= 1))
        inner = _all(self.of_log(argument) for argument in arguments)
        if isinstance(function, f.Power):
            return _flip(inner, function.exponent < 0)
        if isinstance(function, v.PowerMean):
            return inner & (CONVEX if function.exponent > 0 else CONCAVE if function.exponent < 0 else AFFINE)
        if isinstance(function, f.PowerOverLinear):
            return self.of_log(arguments[0]) & _flip(self.of_log(arguments[1]))
        is_posynomial = isinstance(function, v.Quadratic) and (function.matrix >= 0).all()
        if is_posynomial or function in (MAXIMUM, f.XEXP, v.PERRON_ROOT):
            return inner & CONVEX
        if isinstance(function, Norm | SumLargest | v.GeometricSeries):
            return inner & CONVEX
        return inner if function is f.PRODUCT else UNKNOWN

    def is_pseudoconcave(self, form: Form) -> bool:
        return bool(self.of_log(Form(form.varying())) & CONCAVE) or super().is_pseudoconcave(form)

    def allows(self, kind: str, form: Form) -> bool:
        if super().allows(kind, form):
            return True
        sides = (form,) if kind == ">=" else (form, -form)
        return kind != "psd" and all(map(self._is_monomial_less_posynomial, sides))


class Proof(NamedTuple):
    """``obstacle`` is None if a KKT point is a global optimum wherever the variables in ``logged`` are positive."""

    obstacle: str | None
    logged: tuple[int, ...] = ()


def _failure(space: Space, blocks: list[Block]) -> tuple[str, Form] | None:
    """Return the first part of the model that has the wrong shape in this space, and its name."""
    objective = space.graph.objective
    if not space.is_pseudoconcave(-objective):
        return "the objective", -objective
    rows = [
        (block, form)
        for block in blocks
        for form in block.forms
        if not space.graph.bound_in(form) or block.kind != ">="
    ]
    failures = [(block, form) for block, form in rows if not space.allows(block.kind, form)]
    if failures and len(level := objective.varying()) == 1:
        # To minimise a level t that bounds several functions is to minimise their maximum.
        ((index, weight),) = level.items()
        nested = any(index in argument.terms for node in space.graph.nodes if node for argument in node.arguments)
        holding = [(block, form) for block, form in rows if index in form.terms]
        if not (nested or space.graph.nodes[index]) and all(
            b.kind == ">=" and x.terms[index] * weight > 0 for b, x in holding
        ):
            rest = {id(form): Form({k: value for k, value in form.terms.items() if k != index}) for _, form in holding}
            if all(space.is_pseudoconcave(form) for form in rest.values()):
                failures = [(block, form) for block, form in failures if id(form) not in rest]
    if not failures:
        return None
    block, form = failures[0]
    return block.name or f"the domain of {describe(block.constraint)}", form


def _culprit(space: Space, form: Form) -> Any:
    """Return the innermost expression that keeps the form from being concave."""
    nodes = [(index, node) for index in space.graph.used([form]) if (node := space.graph.nodes[index])]
    unknown = [node for index, node in nodes if not space.entry(index)]
    outer = [node for index, node in nodes if index in form.terms]
    wrong_way = [
        node
        for index, node in nodes
        if _flip(space.entry(index), form.terms.get(index, 1) < 0) == CONVEX and node in outer
    ]
    return (unknown or wrong_way or outer)[0].written if nodes else None


def prove(graph: Graph, ranges: Ranges, blocks: list[Block] | None = None) -> Proof:
    """Try to show that a KKT point is optimal, given the graph's own blocks or only these."""
    blocks = [block for block in (graph.blocks if blocks is None else blocks) if block.origin != "lift"]
    space = Space(graph, ranges)
    for index in ranges.shapes:  # In order, so that a long chain of nodes needs no deep recursion.
        space.entry(index)
    if not (failure := _failure(space, blocks)):
        return Proof(None)
    logarithms = LogSpace(graph, ranges)
    if logarithms.logged and not _failure(logarithms, blocks):
        return Proof(None, tuple(logarithms.logged))
    culprit = _culprit(space, failure[1])
    return Proof(f"{describe(culprit)} in {failure[0]}" if culprit is not None else failure[0])
