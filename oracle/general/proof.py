"""Whether a KKT point of the model is its global optimum, and if that cannot be shown, which term is in the way.

It is, if in the variables or in their logarithms each constraint is quasi-concave and the objective pseudo-convex.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .analysis import Ranges
from .convexity import CONVEX, Space, flip
from .geometric import LogSpace
from .graph import Block, Form, Graph
from .newton import Optimum
from .printing import describe
from .program import Sums
from .sizes import Sizes
from .tolerances import EDGE


class Proof(NamedTuple):
    """Unless there is an ``obstacle``, a KKT point is a global optimum if all ``provisos`` are positive there."""

    obstacle: str | None
    is_geometric: bool = False
    provisos: tuple[Form, ...] = ()

    def obstacle_at(self, optimum: Optimum) -> str | None:
        if self.obstacle or not self.provisos:
            return self.obstacle
        program, sizes = optimum.point.program, Sizes.of(optimum.point)
        entries = abs(optimum.point.rough_entries)
        entries[program.unknowns] = sizes.natural
        provisos = Sums(self.provisos, program.width)
        is_positive = provisos.times(optimum.point.rough_entries) > EDGE * provisos.terms(entries)
        return None if is_positive.all() else "a product or a ratio with a factor of 0"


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
        if flip(space.entry(index), form.terms.get(index, 1) < 0) == CONVEX and node in outer
    ]
    return (unknown or wrong_way or outer)[0].written if nodes else None


def _prove_in(space: Space, blocks: list[Block]) -> Proof:
    for index in space.ranges.shapes:  # In order, so that a long chain of nodes needs no deep recursion.
        space.entry(index)
    if failure := _failure(space, blocks):
        culprit = _culprit(space, failure[1])
        return Proof(f"{describe(culprit)} in {failure[0]}" if culprit is not None else failure[0])
    if not isinstance(space, LogSpace):
        return Proof(None, False, tuple(space.provisos))
    return Proof(None, True, (*space.provisos, *map(Form.entry, space.logged)))


def prove(graph: Graph, ranges: Ranges, blocks: list[Block] | None = None) -> Proof:
    """Try to show that a KKT point is optimal, given the graph's own blocks or only these."""
    if rough := next((node for node in graph.nodes if node and node.function.in_doubles), None):
        return Proof(f"{describe(rough.written)}, which the judge can evaluate only in doubles")
    blocks = [block for block in (graph.blocks if blocks is None else blocks) if block.origin != "lift"]
    if not (first := _prove_in(Space(graph, ranges), blocks)).obstacle:
        return first
    if not (second := _prove_in(LogSpace(graph, ranges), blocks)).obstacle:
        return second
    return _prove_in(Space(graph, Ranges(graph, thorough=True)), blocks)


def obstacle_given_multipliers(optimum: Optimum, ranges: Ranges) -> str | None:
    """Try the looser model that has the same KKT point: no idle constraints, and each equality as an inequality."""
    program, blocks = optimum.point.program, []
    for span, block in zip(program.spans, program.graph.blocks, strict=True):
        weights = optimum.multipliers[span]
        if block.origin == "domain" or not np.isfinite(weights).all():
            blocks.append(block)
        elif block.kind in (">=", "=="):
            forms = [form * np.sign(weight) for form, weight in zip(block.forms, weights, strict=True) if weight]
            blocks.append(replace(block, kind=">=", forms=forms))
        elif weights.any():
            blocks.append(block)
    return prove(program.graph, ranges, blocks).obstacle_at(optimum)
