"""Give a program an interior. Constraints such as a beamformer's nulls leave none, and then have no multipliers."""

from dataclasses import replace

import numpy as np

from .numbers import Array
from .program import Program
from .sizes import Sizes, typical


def widened(program: Program, near: Array, share: float) -> tuple[Program, Array]:
    """Return the program with each of the user's constraints eased by this share of its size, and each row's easing.

    An equality becomes two inequalities. A lower bound of 0 stays, since a function's domain may rest on it.
    """
    usual = np.maximum(np.abs(near), typical(program))
    sizes = Sizes.of(program.at(np.where(near < 0, -usual, usual), tight=True, limits=True))
    by_row = share * np.nan_to_num(sizes.terms + sizes.spread(sizes.own), posinf=0)
    for cone in program.cones:
        by_row[cone.span] = cone.unit(by_row[cone.span])
    by_row[[row for row, (_, limit, is_lower) in program.bounds.items() if is_lower and limit == 0]] = 0
    graph, amounts = program.graph.copy(), [0.0]
    for place, (span, block) in enumerate(zip(program.spans, program.graph.blocks, strict=True)):
        if block.origin != "constraint":
            amounts += [0.0] * len(block.forms)
            continue
        signs, eased = (1, -1) if block.kind == "==" else (1,), by_row[span].tolist()
        forms = [form * sign + amount for sign in signs for form, amount in zip(block.forms, eased, strict=True)]
        graph.blocks[place] = replace(block, kind=">=" if block.kind == "==" else block.kind, forms=forms)
        amounts += eased * len(signs)
    return Program(graph), np.array(amounts)
