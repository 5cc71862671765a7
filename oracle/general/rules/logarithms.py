"""Write a system in the logarithms of its positive variables, where a geometric program is convex."""

import math
from collections.abc import Set
from dataclasses import replace
from functools import cache

from ..model.functions import unary as f
from ..model.functions import vector as v
from ..model.graph import CONSTANT, Form, Graph, total
from .ranges import Ranges
from .rewriting import Rewriter

_ROOM = 1e-13  # for the rounding of logarithms of coefficients, which may be as large as 700


def in_logarithms(graph: Graph, logged: Set[int]) -> Graph:
    """Return a relaxation in which each variable of ``logged``, which must be positive, stands for its logarithm."""
    writer = _Logarithms(graph, logged)
    blocks = []
    for block in graph.blocks:
        if block.kind == ">=":
            blocks.append(replace(block, forms=[row for form in block.forms if (row := writer.row(form))]))
        elif block.kind == "==":
            pairs = zip(block.forms, block.highs or [-form.constant for form in block.forms], strict=True)
            sides = [(writer.row(form), writer.row(high - form.varying())) for form, high in pairs]
            for first, second in sides:
                if first and second and first.varying().terms == (-second.varying()).terms:
                    blocks.append(replace(block, forms=[first], highs=[second.constant]))
                else:
                    blocks.append(replace(block, kind=">=", forms=[row for row in (first, second) if row], highs=()))
        elif not any(logged & form.terms.keys() or not graph.is_affine(form) for form in block.forms):
            blocks.append(block)
    found = writer.graph
    found.blocks += blocks
    found.whole, found.positive = graph.whole - logged, set()
    return found


class _Logarithms(Rewriter):
    """``value`` and ``log`` take a form in the old variables, and return it, or its logarithm, in the new."""

    def __init__(self, graph: Graph, logged: Set[int]) -> None:
        super().__init__(graph)
        self.ranges, self.old, self.logged = Ranges(graph), graph, logged
        self.graph.nonnegative = graph.nonnegative - logged
        self._value_of, self._log_of = cache(self._entry_value), cache(self._entry_log)

    def row(self, form: Form) -> Form | None:
        """Return None for a row that always holds."""
        gains = Form({k: x for k, x in form.terms.items() if x > 0})
        if len(gains.terms) == len(form.terms) and self.log(form):
            return None
        larger, smaller = self.log(gains), self.log(gains - form)
        if larger is not None and smaller is not None and len(gains.terms) == 1:
            return larger - smaller + _ROOM
        found = self.value(form)
        logarithms = sum(
            abs(x) for k, x in form.terms.items() if (node := self.old.nodes[k]) and node.function is f.LOG
        )
        return found + _ROOM * (abs(form.constant) + logarithms)

    def value(self, form: Form) -> Form:
        return total([self._value_of(index) * weight for index, weight in form.terms.items()])

    def _entry_value(self, index: int) -> Form:
        if not (node := self.old.nodes[index]):
            return self.apply(f.EXP, Form.entry(index)) if index in self.logged else Form.entry(index)
        if node.function is f.LOG and (found := self.log(node.arguments[0])) is not None:
            return found
        if node.function.degrees(len(node.arguments)) and (found := self._log_of(index, True)) is not None:
            return self.apply(f.EXP, found)
        return self.apply(node.function, *map(self.value, node.arguments))

    def log(self, form: Form) -> Form | None:
        """Return None unless the form is known to be positive."""
        logs = [self._log_of(index, weight > 0) for index, weight in form.terms.items()]
        if form.terms and all(found is not None for found in logs):
            terms = [found + math.log(abs(x)) for found, x in zip(logs, form.terms.values(), strict=True) if found]
            return terms[0] if len(terms) == 1 else self.apply(v.LOG_SUM_EXP, *terms)
        gains = Form({k: x for k, x in form.terms.items() if x > 0})
        if len(gains.terms) != 1 or len(form.terms) == 1 or not self.ranges.is_nonnegative(form):
            return None
        larger, smaller = self.log(gains), self.log(gains - form)
        if larger is None or smaller is None:
            return None
        return larger + self.apply(f.LOG, 1 - self.apply(f.EXP, smaller - larger))

    def _entry_log(self, index: int, is_positive: bool) -> Form | None:
        """Return the logarithm of an entry, or of its negative."""
        if not (node := self.old.nodes[index]):
            found = Form({}) if index == CONSTANT else Form.entry(index) if index in self.logged else None
            return found if is_positive else None
        function, arguments = node.function, node.arguments
        if not is_positive:  # A minimum is read as the negative of a maximum.
            logs = [self.log(-argument) for argument in arguments] if function is v.MAXIMUM else [None]
            return -self.apply(v.MAXIMUM, *(-one for one in logs if one)) if all(logs) else None
        if function is f.EXP:
            return self.value(arguments[0])
        if function is f.LOG and arguments[0].constant == 1 and (inner := self.log(arguments[0].varying())):
            return self.apply(f.LOG_SOFTPLUS, inner)
        inners = [found for argument in arguments if (found := self.log(argument))]
        if len(inners) < len(arguments):
            return None
        if exponents := (2, -1) if function == v.Perspective(f.SQUARE) else function.degrees(len(arguments)):
            return total([inner * exponent for inner, exponent in zip(inners, exponents, strict=True)])
        if isinstance(function, v.Norm | v.PowerMean):
            return self.apply(v.LOG_SUM_EXP, *(inner * function.exponent for inner in inners)) / function.exponent
        if function is v.MAXIMUM:
            return self.apply(v.MAXIMUM, *inners)
        if function is f.SHARE:
            return -self.apply(f.SOFTPLUS, -inners[0])
        if function is f.LOG and self.ranges.is_nonnegative(arguments[0] - 1):
            return self.apply(f.LOG, inners[0])
        return inners[0] + self.value(arguments[0]) if function is f.XEXP else None
