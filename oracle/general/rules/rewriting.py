"""What the rewritings share: a graph's copy, in which nodes are replaced from the inside out."""

from collections.abc import Sequence
from fractions import Fraction

from ..model.algebra import Algebra
from ..model.functions.base import Function
from ..model.functions.unary import RECIPROCAL, EvenPower, Power
from ..model.functions.vector import Monomial, Product, Ratio, exact
from ..model.graph import Form, Graph, Node, total
from .ranges import Ranges

Factors = list[tuple[Form, Fraction]]


class Rewriter(Algebra):
    """Works on a copy of a graph, which starts with no blocks."""

    domain_origin = "implied"

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph.copy())
        self.ranges = Ranges(self.graph)
        self.graph.blocks = []
        self._replaced: dict[int, Form] = {}

    def replace_nodes(self, indices: Sequence[int]) -> None:
        """Offer each of these nodes, in order, to ``replacement``."""
        for index in indices:
            node = self.graph.nodes[index]
            assert node
            self.written, arguments = node.written, tuple(map(self.substituted, node.arguments))
            found = self.replacement(node._replace(arguments=arguments))
            if found is None and arguments != node.arguments:
                is_constant = all(argument.is_constant for argument in arguments)
                make = self.apply if is_constant else self._same_function
                found = make(node.function, *arguments)
            if found is not None and found.terms != {index: 1.0}:
                self._replaced[index] = found

    def _same_function(self, function: Function, *arguments: Form) -> Form:
        """Its domain is among the constraints already."""
        return self.graph.node(function, arguments, self.written)

    def replacement(self, node: Node) -> Form | None:
        return None

    def substituted(self, form: Form) -> Form:
        if self._replaced.keys().isdisjoint(form.terms):
            return form
        return total([self._replaced[k] * x if k in self._replaced else Form({k: x}) for k, x in form.terms.items()])

    def factors(self, node: Node) -> tuple[float, Factors] | None:
        """Return k, and bases with exponents, if the node is k times a product of powers of nonnegative bases."""
        function, count = node.function, len(node.arguments)
        if not (function is RECIPROCAL or isinstance(function, Product | Ratio | Power | EvenPower | Monomial)):
            return None
        exponents = function.exponents if isinstance(function, Monomial) else map(exact, function.degrees(count) or ())
        scale, found = 1.0, Factors()
        for place, (base, exponent) in enumerate(zip(node.arguments, exponents, strict=True)):
            sole = self.graph.sole_node(base)
            if sole and sole[0] > 0 and (inner := self.factors(sole[1])):
                scale *= (sole[0] * inner[0]) ** float(exponent)
                found += [(deeper, own * exponent) for deeper, own in inner[1]]
            elif place in function.domain(count) or self.ranges.is_nonnegative(base):
                found.append((base, exponent))
            elif exponent.denominator == 1 and self.ranges.is_nonnegative(-base):
                scale *= (-1) ** exponent.numerator
                found.append((-base, exponent))
            else:
                return None
        if isinstance(scale, complex):
            return None
        return _merged(scale, found)


def _merged(scale: float, factors: Factors) -> tuple[float, Factors]:
    """Join the bases that are proportional."""
    found = Factors()
    for base, exponent in factors:
        for place, (other, own) in enumerate(found):
            if (ratio := base.ratio_to(other)) is not None and ratio > 0:
                scale, found[place] = scale * ratio ** float(exponent), (other, own + exponent)
                break
        else:
            found.append((base, exponent))
    return scale, [(base, exponent) for base, exponent in found if exponent]
