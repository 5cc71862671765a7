"""Read products and ratios as the convex or concave functions that they spell.

b·ln(1 + p/b) is a perspective, and l³/t² a monomial. As such they have a curvature, and a limit at b = 0 or t = 0.
"""

import math
from dataclasses import replace
from functools import cached_property

from ..model.functions import unary as f
from ..model.functions import vector as v
from ..model.functions.base import Function, Unary
from ..model.graph import CONSTANT, Form, Graph, Node, total
from .rewriting import Rewriter


def simplify(graph: Graph) -> Graph:
    """Return a graph with the same values wherever the linear constraints hold, and with true limits on its edges."""
    functions = {node.function for node in graph.nodes if node}
    if functions.isdisjoint((v.PRODUCT, v.RATIO, f.RECIPROCAL, f.ROOT)) and not functions >= {f.LOG, f.EXP}:
        return graph
    simplifier = _Simplifier(graph)
    simplifier.replace_nodes(graph.used())
    blocks = []
    for block in graph.blocks:
        forms = [simplifier.substituted(form) for form in block.forms]
        if block.origin == "domain" and block.kind == ">=":
            forms = [simplifier.without_ratios(form) for form in forms]
        sides = [(simplifier.substituted(a), simplifier.substituted(b)) for a, b in block.sides]
        blocks.append(replace(block, forms=forms, sides=sides))
    found = simplifier.graph
    found.objective, implied = simplifier.substituted(graph.objective), found.blocks
    used = set(found.used([found.objective, *(form for block in blocks for form in block.forms)]))
    for block in implied:  # Those that hold ratios stem from nodes that were replaced in their turn.
        block.forms = [form for form in block.forms if all(k in used or not found.nodes[k] for k in form.terms)]
    found.blocks = blocks + implied
    return found


class _Simplifier(Rewriter):
    def replacement(self, node: Node) -> Form | None:
        function, arguments = node.function, node.arguments
        if function == v.PRODUCT:
            return self._product(*arguments)
        if function == v.RATIO:
            return self._ratio(*arguments)
        if function is f.RECIPROCAL:
            return self._ratio(Form.of(1.0), *arguments)
        if function == f.ROOT and (norm := self._as_norm(*arguments)):
            return norm
        if function is f.LOG:
            return self._as_log_sum_exp(*arguments)
        is_nested = isinstance(function, f.Power | f.EvenPower) and self.graph.sole_node(arguments[0])
        return self._monomial(function, *arguments) if is_nested else None

    def _as_norm(self, form: Form) -> Form | None:
        """The root of a sum of squares."""
        parts = []
        for index, weight in form.terms.items():
            node = self.graph.nodes[index]
            if weight < 0 or not (index == CONSTANT or (node and node.function == f.SQUARE)):
                return None
            parts.append((node.arguments[0] if node else Form.of(1.0)) * math.sqrt(weight))
        return self.norm(parts)

    def _as_log_sum_exp(self, form: Form) -> Form | None:
        """The logarithm of a sum of exponentials."""
        exponents = []
        for index, weight in form.terms.items():
            node = self.graph.nodes[index]
            if weight < 0 or not (index == CONSTANT or (node and node.function is f.EXP)):
                return None
            exponents.append((node.arguments[0] if node else Form({})) + math.log(weight))
        if form.constant == 1 and len(exponents) == 2:
            return self.apply(f.SOFTPLUS, next(exponent for exponent in exponents if exponent.terms))
        return self.apply(v.LOG_SUM_EXP, *exponents) if len(exponents) > 1 else None

    def _monomial(self, function: Function, *arguments: Form) -> Form | None:
        if not (found := self.factors(Node(function, arguments, None, 0))) or not 0 < abs(found[0]) < math.inf:
            return None
        scale, factors = found
        if len(factors) > 1:
            monomial = v.Monomial(tuple(exponent for _, exponent in factors))
            return self.apply(monomial, *(base for base, _ in factors)) * scale if monomial.curvature else None
        if not factors:
            return Form.of(scale)
        base, exponent = factors[0]
        if exponent == 1:
            return base * scale
        return self.power(base, f.SQUARE if exponent == 2 else f.Power(float(exponent))) * scale

    def _whole_part(self, form: Form) -> tuple[float, Form] | None:
        """Return k and a form that takes whole values, if this form is k times that."""
        if self.graph.whole and self.graph.whole.issuperset(form.varying().terms) and not form.is_constant:
            unit = min(map(abs, form.terms.values()))
            if all((x / unit).is_integer() for x in form.terms.values()):
                return unit, form / unit
        return None

    def _product(self, left: Form, right: Form) -> Form:
        if left.is_constant or right.is_constant:
            return self.product(left, right)
        for scale, inner in ((left, right), (right, left)):
            for sign in (1, -1) if not self.graph.is_affine(inner) else ():
                if self.graph.is_affine(scale) and (found := self._perspective(scale * sign, inner)) is not None:
                    return found * sign
        if (found := self._monomial(v.PRODUCT, left, right)) is not None:
            return found
        for first, second in ((left, right), (right, left)):
            if whole := self._whole_part(first):
                return self.apply(v.SWITCH, whole[1], second) * whole[0]
        for first, second in ((left, right), (right, left)):
            sole = self.graph.sole_node(second)
            if sole and sole[1].function in (f.RECIPROCAL, f.INVERSE):
                return self._ratio(first * sole[0], sole[1].arguments[0])
        return self.product(left, right)

    def _ratio(self, top: Form, bottom: Form) -> Form:
        if bottom.is_constant or not top.terms:
            return self.quotient(top, bottom)
        if not self.ranges.is_nonnegative(bottom):
            return self._ratio(-top, -bottom) if self.ranges.is_nonnegative(-bottom) else self.quotient(top, bottom)
        if top.is_constant:
            return (self._monomial(f.INVERSE, bottom) or self.apply(f.INVERSE, bottom)) * top.constant
        sole = self.graph.sole_node(top)
        if sole and sole[1].function == f.SQUARE and self.graph.is_affine(bottom):
            return self.apply(v.Perspective(f.SQUARE), sole[1].arguments[0], bottom) * sole[0]
        if (found := self._monomial(v.POSITIVE_RATIO, top, bottom)) is not None:
            return found
        if whole := self._whole_part(top):
            return self.apply(v.SWITCH, whole[1], self.apply(f.INVERSE, bottom)) * whole[0]
        # x/(x + c) is concave.
        varying, constant = bottom.varying(), bottom.constant
        ratio = top.varying().ratio_to(varying)
        if ratio is not None and constant > 0 and self.ranges.is_nonnegative(varying):
            share = self.apply(f.SHARE, varying / constant)
            return share * (ratio - top.constant / constant) + top.constant / constant
        return self.apply(v.POSITIVE_RATIO, top, bottom)

    def _perspective(self, scale: Form, inner: Form) -> Form | None:
        """Return scale·inner, if that takes the scale out of some denominator."""
        if not self.ranges.is_nonnegative(scale):
            return None
        unit = abs(scale.terms[min(scale.terms)])
        scale = scale / unit
        parts = {k: self._entry_times(k, scale) or self._logarithm_times(k, scale) for k in inner.varying().terms}
        if not any(parts.values()):
            return None
        rest = Form({k: x for k, x in inner.terms.items() if not parts.get(k)})
        done = total([part * inner.terms[k] for k, part in parts.items() if part])
        return (done + self._product(scale, rest)) * unit

    def without_ratios(self, form: Form) -> Form:
        """Multiply a form by the denominator in it, so that it has a sign even where that is 0."""
        for index in self.graph.used([form]):
            node = self.graph.nodes[index]
            assert node
            if node.function in (v.POSITIVE_RATIO, f.INVERSE) and (found := self._times(form, node.arguments[-1])):
                return found
        return form

    def _times(self, form: Form, scale: Form) -> Form | None:
        """Return scale·form, if the form is a function of ratios to the scale."""
        parts = [scale if index == CONSTANT else self._entry_times(index, scale) for index in form.terms]
        pairs = zip(parts, form.terms.values(), strict=True)
        return total([part * weight for part, weight in pairs if part]) if all(parts) else None

    def _entry_times(self, index: int, scale: Form) -> Form | None:
        if not (node := self.graph.nodes[index]):
            return None
        function, arguments = node.function, node.arguments
        ratio = arguments[-1].ratio_to(scale)
        if function in (v.POSITIVE_RATIO, f.INVERSE) and ratio is not None:
            return (arguments[0] if function == v.POSITIVE_RATIO else Form.of(1.0)) / ratio
        if function == v.SWITCH and (inner := self._times(arguments[1], scale)):
            return self._product(arguments[0], inner)
        if (factors := self.factors(node)) and any(base.ratio_to(scale) is not None for base, _ in factors[1]):
            return self._monomial(v.PRODUCT, scale, Form.entry(index))
        if function is f.LOG and (sole := self.graph.sole_node(arguments[0])) and sole[1].function == v.POSITIVE_RATIO:
            top, bottom = sole[1].arguments
            if (ratio := (top * sole[0]).ratio_to(scale)) is not None and ratio > 0:  # s·ln(s/y) is −s·ln(y/s).
                return -self.log_perspective(bottom / ratio, scale)
        has_perspective = isinstance(function, Unary) and function.asymptotes
        if not (has_perspective or function.is_homogeneous):
            return None
        scaled = [found for argument in arguments if (found := self._times(argument, scale))]
        if len(scaled) < len(arguments):
            return None
        if function is f.LOG:
            return self.log_perspective(scaled[0], scale)
        return (
            self.apply(v.Perspective(function), *scaled, scale)
            if isinstance(function, Unary)
            else self.apply(function, *scaled)
        )

    @cached_property
    def _logged(self) -> set[frozenset[int]]:
        return {frozenset(node.arguments[0].terms) for node in self.graph.nodes if node and node.function is f.LOG}

    def _logarithm_times(self, index: int, scale: Form) -> Form | None:
        """s·ln y is s·ln(y/s) + s·ln s. That helps where the model holds ln s too, since the last terms then cancel."""
        node = self.graph.nodes[index]
        if not (node and node.function is f.LOG and frozenset(scale.terms) in self._logged):
            return None
        return self.log_perspective(node.arguments[0], scale) - self.log_perspective(Form.of(1.0), scale)
