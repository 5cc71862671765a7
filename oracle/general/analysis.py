"""Prepare a graph that was just read: find each node's range, add the functions' domains, and lift the kinks."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from .functions import ANY, Range, Shape
from .graph import CONSTANT, Block, Form, Graph
from .kinks import Kink, Slack
from .vector_functions import as_matrix, definiteness


class Ranges:
    """Interval arithmetic from the variables' bounds, and each node's shape over its arguments' ranges.

    With ``thorough``, the other linear constraints and the semidefinite matrices are used too.
    """

    def __init__(self, graph: Graph, thorough: bool = False) -> None:
        self.entries: dict[int, Range] = {CONSTANT: (1.0, 1.0)} | graph.bounds()
        self.shapes: dict[int, Shape] = {}
        self.arguments: dict[int, list[Range]] = {}
        self._nonnegative: dict[frozenset[int], list[Form]] = defaultdict(list)  # by the variables in them
        self._matrices: list[list[Form]] = []
        for block in graph.blocks if thorough else ():
            linear = [form for form in block.forms if not any(graph.nodes[index] for index in form.terms)]
            if block.kind in (">=", "=="):
                for form in linear + [-form for form in linear if block.kind == "=="]:
                    self._nonnegative[frozenset(form.varying())].append(form)
            elif block.kind == "psd" and linear == block.forms and all(map(_is_one_variable, linear)):
                self._matrices.append(linear)
        for index, node in enumerate(graph.nodes):
            if node and not isinstance(node.function, Slack):
                self.arguments[index] = [self.of(argument) for argument in node.arguments]
                self.shapes[index] = node.function.shape(self.arguments[index])
                self.entries[index] = self.shapes[index].range

    def of(self, form: Form) -> Range:
        low, high = self._by_intervals(form)
        if self._nonnegative or self._matrices:
            return max(low, self._least(form)), min(high, -self._least(-form))
        return low, high

    def _by_intervals(self, form: Form) -> Range:
        low = high = 0.0
        for index, coefficient in form.terms.items():
            if (span := self.entries.get(index)) is None:
                return ANY
            factor = float(coefficient)
            low, high = low + factor * span[factor < 0], high + factor * span[factor >= 0]
        return (-math.inf if math.isnan(low) else low), (math.inf if math.isnan(high) else high)

    def _least(self, form: Form) -> float:
        rest, varying = dict(form.terms), Form(form.varying())
        for matrix in self._matrices:
            for index in _nonnegative_trace(rest, matrix):
                del rest[index]
        least = self._by_intervals(Form(rest))[0]
        for known in self._nonnegative.get(frozenset(varying.terms), ()):
            if (ratio := varying.ratio_to(Form(known.varying()))) is not None and ratio > 0:
                least = max(least, float((form - known * ratio).constant))
        return least


def _is_one_variable(form: Form) -> bool:
    return len(form.terms) <= 1 and CONSTANT not in form.terms


def _nonnegative_trace(terms: dict[int, Any], matrix: list[Form]) -> set[int]:
    """Return the terms that make tr(CX) for this semidefinite X, if C is semidefinite too."""
    counts = Counter(index for entry in matrix for index in entry.terms)
    weights = [sum(float(terms.get(k, 0) / x) / counts[k] for k, x in entry.terms.items()) for entry in matrix]
    return terms.keys() & counts.keys() if definiteness(as_matrix(np.array(weights, float))) > 0 else set()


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
