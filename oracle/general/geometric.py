"""Curvature in the logarithms of the variables, as in a geometric program."""

from functools import cache, cached_property

from . import functions as f
from . import vector_functions as v
from .analysis import Ranges
from .convexity import AFFINE, CONCAVE, CONVEX, UNKNOWN, Space, flip, shared
from .graph import CONSTANT, Form, Graph, Node
from .kinks import MAXIMUM, Norm, SumLargest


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
        return shared(terms) & CONVEX | CONCAVE * (is_positive and self._is_monomial_less_posynomial(form))

    def _is_monomial_less_posynomial(self, form: Form) -> bool:
        signs = {index: 1 if coefficient > 0 else -1 for index, coefficient in form.terms.items()}
        others = [index for index, sign in signs.items() if not self._log_entry(index, -sign) & CONVEX]
        return len(others) == 1 and bool(self._log_entry(others[0], signs[others[0]]) & CONCAVE)

    def _log_entry(self, index: int, sign: int) -> int:
        if not (node := self.graph.nodes[index]):
            return AFFINE * (sign > 0 and (index == CONSTANT or index in self.logged))
        function, arguments = node.function, node.arguments
        if sign < 0:  # A minimum is read as the negative of a maximum.
            return shared(self.of_log(-argument) for argument in arguments) & CONCAVE * (function is MAXIMUM)
        if function is f.EXP:
            return self.of(arguments[0])
        if function is f.LOG:  # ln(1 + x) is log-concave in ln x, and so is ln x above 1.
            inner = self.of_log(arguments[0]) | self.of_log(Form(arguments[0].varying()))
            return inner & CONCAVE * (self.ranges.entries[index][0] >= 0 and (arguments[0].constant <= 1))
        inner = shared(self.of_log(argument) for argument in arguments)
        if isinstance(function, f.Power):
            return flip(inner, function.exponent < 0)
        if isinstance(function, v.PowerMean):
            return inner & (CONVEX if function.exponent > 0 else CONCAVE if function.exponent < 0 else AFFINE)
        if isinstance(function, f.PowerOverLinear):
            return self.of_log(arguments[0]) & flip(self.of_log(arguments[1]))
        is_posynomial = isinstance(function, v.Quadratic) and (function.matrix >= 0).all()
        if is_posynomial or function in (MAXIMUM, f.XEXP, v.PERRON_ROOT):
            return inner & CONVEX
        if isinstance(function, Norm | SumLargest | v.GeometricSeries):
            return inner & CONVEX
        return inner if function is f.PRODUCT else UNKNOWN

    def is_pseudoconcave(self, form: Form) -> bool:
        varying = Form(form.varying())
        return self._provided(varying) if self.of_log(varying) & CONCAVE else super().is_pseudoconcave(form)

    def allows(self, kind: str, form: Form) -> bool:
        # Where all its terms vanish, a constraint admits points that have no logarithms, and none near them that do.
        if all(map(self._can_vanish, form.terms)) and not Space(self.graph, self.ranges).allows(kind, form):
            return False
        sides = (form,) if kind == ">=" else (form, -form)
        return (kind != "psd" and all(map(self._is_monomial_less_posynomial, sides))) or super().allows(kind, form)

    def _can_vanish(self, index: int) -> bool:
        low, high = self.ranges.entries.get(index, f.ANY)
        if low > 0 or high < 0 or index in self._never_zero:
            return False
        if not (node := self.graph.nodes[index]):
            return True
        if node.function is f.EXP or (isinstance(node.function, f.Power) and node.function.exponent < 0):
            return False
        if node.function is f.PRODUCT or isinstance(node.function, f.Power):
            return any(all(map(self._can_vanish, argument.terms)) for argument in node.arguments)
        return node.function not in (MAXIMUM, v.PERRON_ROOT) or all(
            all(map(self._can_vanish, argument.terms)) for argument in node.arguments
        )

    @cached_property
    def _never_zero(self) -> set[int]:
        """Return the variables that are declared positive, and those at whose 0 the objective is at its worst."""
        terms, found = self.graph.objective.varying(), set(self.graph.positive)
        for index, coefficient in terms.items():
            node = self.graph.nodes[index]
            is_log = node is not None and node.function is f.LOG
            for base, exponent in self._factors(node.arguments[0] if node and is_log else Form.entry(index), 1):
                if len(base.terms) == 1 and exponent * coefficient < 0 and (exponent < 0 or is_log or len(terms) == 1):
                    found |= base.terms.keys()
        return found
