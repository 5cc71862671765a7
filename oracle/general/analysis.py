"""Prepare a graph that was just read: find each node's range, add the functions' domains, and lift the kinks."""

import math
from collections import defaultdict

from oracle.general.functions import ANY, Range, Shape
from oracle.general.graph import CONSTANT, Block, Form, Graph
from oracle.general.kinks import Kink, Slack


class Ranges:
    """Interval arithmetic from the variables' bounds, and each node's shape over its arguments' ranges."""

    def __init__(self, graph: Graph) -> None:
        self.entries: dict[int, Range] = {CONSTANT: (1.0, 1.0)} | graph.bounds()
        self.shapes: dict[int, Shape] = {}
        self.arguments: dict[int, list[Range]] = {}
        for index, node in enumerate(graph.nodes):
            if node and not isinstance(node.function, Slack):
                self.arguments[index] = [self.of(argument) for argument in node.arguments]
                self.shapes[index] = node.function.shape(self.arguments[index])
                self.entries[index] = self.shapes[index].range

    def of(self, form: Form) -> Range:
        low = high = 0.0
        for index, coefficient in form.terms.items():
            if (span := self.entries.get(index)) is None:
                return ANY
            factor = float(coefficient)
            low, high = low + factor * span[factor < 0], high + factor * span[factor >= 0]
        return (-math.inf if math.isnan(low) else low), (math.inf if math.isnan(high) else high)


def add_domains(graph: Graph) -> Ranges:
    """Constrain each function to its domain, unless the variables' bounds already do."""
    ranges, count = Ranges(graph), len(graph.blocks)
    for index, node in enumerate(graph.nodes):
        if not node:
            continue
        spans = ranges.arguments[index]
        if unsure := [node.arguments[place] for place in node.function.positive if spans[place][0] < 0]:
            graph.blocks.append(Block(">=", unsure, "domain", constraint=node.written))
        if order := node.function.definite:
            graph.blocks.append(Block("psd", list(node.arguments[: order**2]), "domain", constraint=node.written))
    has_new_bounds = any(graph.bound_in(form) for block in graph.blocks[count:] for form in block.forms)
    return Ranges(graph) if has_new_bounds else ranges


def lift_kinks(graph: Graph, ranges: Ranges) -> None:
    """Lift each kink that neither the objective nor any constraint would like to be larger."""
    if not any(node and isinstance(node.function, Kink) for node in graph.nodes):
        return
    wishes: dict[int, set[int]] = defaultdict(set)  # -1 if something gains by a smaller value, 1 by a larger

    def wish(form: Form, directions: set[int]) -> None:
        for index, coefficient in form.terms.items():
            wishes[index] |= directions if coefficient > 0 else {-direction for direction in directions}

    wish(graph.objective, {-1})
    for block in graph.blocks:
        for form in block.forms:
            wish(form, {1} if block.kind == ">=" else {-1, 1})
    for index in range(len(graph.nodes) - 1, 0, -1):
        if (node := graph.nodes[index]) and wishes[index]:
            for argument, trend in zip(node.arguments, ranges.shapes[index].trends, strict=True):
                wish(argument, {direction * trend for direction in wishes[index]} if trend else {-1, 1})
            if isinstance(node.function, Kink) and wishes[index] == {-1}:
                graph.lifted.add(index)
                node.function.lift(graph, Form.entry(index), node.arguments)
    graph.lifted |= {index for index, node in enumerate(graph.nodes) if node and isinstance(node.function, Slack)}
