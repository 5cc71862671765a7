"""A ratio that no common factor of the variables changes, such as a Rayleigh quotient, has its level at any scale.

Clearing its denominator lets in the point 0, where it has no value. Fixing the denominator shuts that point out again.
"""

import math
from dataclasses import replace

from ..model.graph import CONSTANT, Block, Form, Graph
from ..model.tolerances import PROPORTIONAL
from .level_sets import LevelRules, LevelSet


def normalised(level: LevelSet, size: float) -> Graph | None:
    """Return the rows that hold at every scale, with the denominator equal to ``size``, if the level is among them."""
    graph, degrees = level.graph.copy(), {CONSTANT: 0.0}

    def degree(form: Form) -> float:
        """Return NaN unless all terms scale alike."""
        found = [degrees.get(index, 1.0) for index in form.terms] or [1.0]
        return found[0] if all(math.isclose(one, found[0], rel_tol=PROPORTIONAL) for one in found) else math.nan

    if level.denominator is None or not 0 < size < math.inf:
        return None
    for index in graph.used([level.denominator, *(form for block in graph.blocks for form in block.forms)]):
        node = graph.nodes[index]
        assert node
        inner = [degree(argument) for argument in node.arguments if argument.terms]
        if (exponents := node.function.degrees(len(node.arguments))) and len(exponents) == len(inner):
            degrees[index] = sum(a * b for a, b in zip(exponents, inner, strict=True))
        elif len(set(inner)) == 1 and (node.function.is_homogeneous or inner[0] == 0):
            degrees[index] = inner[0]
        else:
            degrees[index] = math.nan

    def scale_free(block: Block) -> Block:
        if block.kind in ("psd", "soc"):
            return block if all(degree(form) == 1 for form in block.forms) else Block(">=", [], "implied")
        highs = block.highs or [0.0] * len(block.forms)
        pairs = zip(block.forms, highs, strict=True)
        return replace(block, forms=[x for x, high in pairs if not high and not math.isnan(degree(x))], highs=())

    goals, graph.blocks = graph.blocks[-1], [scale_free(block) for block in graph.blocks]
    if not degree(level.denominator) > 0 or len(graph.blocks[-1].forms) < len(goals.forms):
        return None
    rules, form, high = LevelRules(graph), level.denominator - size, size
    if not any(level.denominator.terms.keys() <= goal.terms.keys() for goal in goals.forms):  # The level was squared.
        form, high = rules.equality(form, high)
    found = rules.graph
    found.whole = set()
    found.blocks += [Block("==", [form], "implied", highs=[high]), *graph.blocks]
    return found
