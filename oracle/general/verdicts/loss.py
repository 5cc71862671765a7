"""The loss that is allowed: the one place that says how large the objective is."""

from typing import NamedTuple

import numpy as np

from ..model.functions import LOG
from ..model.intervals import Array
from ..model.matrix_functions import LogDet
from ..model.sizes import Sizes, finite
from ..model.tolerances import CLOSE, CLOSE_AT_ZERO, EDGE, LARGEST, NEARBY, ROUNDING, SMALLEST, TOLERANCE
from ..model.typical import typical
from .model import Model


class Allowance(NamedTuple):
    """In the objective's units.

    Attributes:
        loss: what is allowed: the tolerance times ``size``, and what rounding the variables can do.
        size: what a loss is a share of. It is 0 if the optimum is 0 and nothing cancels in it.
        reach: how far the objective's terms move with the variables, distances included.
        closeness: an answer within this share of an optimum, in every entry, passes whatever it loses.
    """

    loss: float
    size: float
    reach: float
    closeness: float


def _movements(sizes: Sizes, moves: Array) -> Array:
    """Return how far each entry goes when the variables move by this much: by its slopes, or by half that move."""
    steps = np.where(sizes.entries < 0, -moves, moves) / 2
    up, down = (np.abs(sizes.program.evaluate(sizes.entries + step)[0] - sizes.entries) for step in (steps, -steps))
    # The lesser, since a term may blow up on one side.
    return np.maximum(sizes.movements(moves), 2 * finite(np.fmin(up, down)))


def _change_of_logarithms(sizes: Sizes, columns: Array, weights: Array) -> float:
    """A sum of logarithms has no 0 of its own. Return how far it moves with the unit of the variables, or else 0."""
    program, found = sizes.program, 0.0
    nodes = (program.graph.nodes[column] for column in columns.tolist())
    if all(node and (node.function is LOG or isinstance(node.function, LogDet)) for node in nodes):
        found = abs(float(weights @ (program.evaluate(sizes.entries * np.e)[0] - sizes.entries)[columns]))
    return found if np.isfinite(found) else 0.0


def allowed_loss(model: Model, sizes: Sizes, tolerance: float) -> Allowance:
    """Return the allowance at an optimum. No part of it depends on units.

    The objective has two sizes: its value, and how far its terms move when the variables do. An offset inflates the
    first, and a penalty or terms that cancel inflate the second, so the lesser counts. Where one is 0, the other serves.
    """
    program = sizes.program
    span = slice(0, program.rows.lengths[0])
    columns, weights = program.rows.columns[span], program.rows.coefficients[span]
    terms, is_distance = np.abs(weights * sizes.entries[columns]), np.zeros(program.width, bool)
    for layer in program.layers:
        is_distance[layer.indices] = layer.function.has_own_zero
    movements = reaches = np.abs(weights) * _movements(sizes, sizes.own)[columns]
    constant, is_small = model.graph.objective.constant, sizes.own <= TOLERANCE * sizes.noticed
    value = max(abs(float(weights @ sizes.entries[columns]) + constant), _change_of_logarithms(sizes, columns, weights))
    own_rounding = ROUNDING * sizes.spread(sizes.own * ~program.is_whole)[0] + 1 / LARGEST
    rounding = own_rounding + EDGE**2 * float(reaches.sum())
    for is_capped in (False, True) if is_small[program.variables].any() else ():
        # An entry next to 0 borrows a size. Where that would decide the verdict, the data must bear it out.
        borrowed = np.minimum(sizes.noticed, NEARBY * typical(program)) if is_capped else sizes.noticed
        moves = np.maximum(np.where(is_small, np.maximum(borrowed, sizes.own), sizes.own), SMALLEST)
        reaches = np.maximum(movements, np.abs(weights) * _movements(sizes, moves)[columns])
        rounding = max(ROUNDING * sizes.spread(moves * ~program.is_whole)[0], own_rounding) + EDGE**2 * float(
            reaches.sum()
        )
        if rounding <= CLOSE * tolerance * value:
            break
    reach = float(reaches.sum())
    if value <= rounding + ROUNDING * (terms.sum() + abs(constant)):
        size, closeness = CLOSE_AT_ZERO * float(np.minimum(terms, movements).sum()), CLOSE_AT_ZERO
    else:
        # A distance, such as a squared error or a penalty, counts for no more than it is, unless nothing else counts.
        moved, reached = (
            float(np.where(is_distance[columns], np.minimum(terms, one), one).sum()) for one in (movements, reaches)
        )
        moved = moved if moved > TOLERANCE * reached else reached
        size, closeness = min(moved if moved > EDGE * reach else reach, value), CLOSE
        rounding = min(rounding, tolerance * value + 1 / LARGEST)
    return Allowance(float(tolerance * size + rounding), size, float(movements.sum()), closeness * tolerance)


def magnitudes(model: Model, sizes: Sizes) -> Array:
    """Return each entry's magnitude. A part of a complex number has that number's, as far as the model allows."""
    found = sizes.own.copy()
    for layout in model.layouts:
        if layout.variable.is_complex():
            found[layout.real] = found[layout.imag] = np.abs(layout.read(sizes.entries)).ravel()
    return np.maximum(sizes.own, np.where(sizes.noticed > 0, np.minimum(found, sizes.noticed), found))


def borrowed_sizes(sizes: Sizes) -> Array:
    """An entry of 0 has no size. It borrows the one at which the model would notice it, or else its neighbours'."""
    return np.minimum(np.where(sizes.noticed > 0, sizes.noticed, sizes.largest), NEARBY * typical(sizes.program))


def measures(model: Model, sizes: Sizes) -> Array:
    """Return the sizes of which each entry's error is a share."""
    own, borrowed = magnitudes(model, sizes), borrowed_sizes(sizes)
    floor = np.where(own <= EDGE * borrowed, borrowed, CLOSE * np.minimum(sizes.noticed, sizes.largest))
    return np.where(sizes.program.is_whole, 0, own + floor) + SMALLEST
