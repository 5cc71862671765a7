"""The loss that is allowed: the one place that says how large the objective is."""

from typing import NamedTuple

import numpy as np

from ..model.intervals import Array
from ..model.sizes import Sizes, finite
from ..model.tolerances import CLOSE, CLOSE_AT_ZERO, EDGE, LARGEST, ROUNDING, SMALLEST
from .model import Model


class Allowance(NamedTuple):
    """In the objective's units.

    Attributes:
        loss: what is allowed: the tolerance times ``size``, and what rounding the variables can do.
        size: what a loss is a share of. It is 0 if the optimum is 0 and nothing cancels in it.
        reach: how far the objective's terms can move at all.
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
    if (sizes.natural != sizes.own)[program.variables].any():
        reaches = np.maximum(reaches, np.abs(weights) * _movements(sizes, sizes.natural)[columns])
    reach, constant = float(reaches.sum()), model.graph.objective.constant
    rounding = ROUNDING * sizes.spread(sizes.natural)[0] + EDGE**2 * reach + 1 / LARGEST
    value = abs(float(weights @ sizes.entries[columns]) + constant)
    if value <= rounding + ROUNDING * (terms.sum() + abs(constant)):
        size, closeness = CLOSE_AT_ZERO * float(np.minimum(terms, movements).sum()), CLOSE_AT_ZERO
    else:
        # A distance, such as a squared error, counts for no more than it is.
        moved = float(np.where(is_distance[columns], np.minimum(terms, movements), movements).sum())
        size, closeness = min(moved if moved > ROUNDING * reach else reach, value), CLOSE
    return Allowance(tolerance * size + rounding, size, reach, closeness * tolerance)


def magnitudes(model: Model, sizes: Sizes) -> Array:
    """Return each entry's magnitude. Both parts of a complex number have that number's."""
    found = sizes.own.copy()
    for layout in model.layouts:
        if layout.variable.is_complex():
            found[layout.real] = found[layout.imag] = np.abs(layout.read(sizes.entries)).ravel()
    return found


def borrowed_sizes(sizes: Sizes) -> Array:
    """An entry of 0 has no size. It borrows the one at which the model would notice it, or else its neighbours'."""
    return np.where(sizes.noticed > 0, sizes.noticed, sizes.largest)


def measures(model: Model, sizes: Sizes) -> Array:
    """Return the sizes of which each entry's error is a share."""
    own, borrowed = magnitudes(model, sizes), borrowed_sizes(sizes)
    floor = np.where(own <= EDGE * borrowed, borrowed, CLOSE * np.minimum(sizes.noticed, sizes.largest))
    return own + floor + SMALLEST
