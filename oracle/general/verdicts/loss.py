"""The loss that is allowed: the one place that says how large the objective is."""

import math
from typing import NamedTuple

import numpy as np

from ..model.functions.matrix import LogDet
from ..model.functions.unary import LOG
from ..model.intervals import Array
from ..model.sizes import Sizes, finite
from ..model.tolerances import BINDING, CLOSE, CLOSE_AT_ZERO, EDGE, LARGEST, NEARBY, ROUNDING, SMALLEST, TOLERANCE
from ..model.typical import typical
from .model import Model

_HALF_EACH_WAY = np.array([0.5, -0.5])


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
    entries, steps = sizes.entries[:, None], np.where(sizes.entries < 0.0, -moves, moves)[:, None] * _HALF_EACH_WAY
    up, down = np.abs(sizes.program.evaluate(entries + steps)[0] - entries).T
    # The lesser, since a term may blow up on one side.
    return np.maximum(sizes.movements(moves), 2 * finite(np.fmin(up, down)))


def _change_of_logarithms(sizes: Sizes, columns: Array, weights: Array) -> float:
    """A sum of logarithms has no 0 of its own. Return how far it moves with the unit of the variables, or else 0."""
    program, found = sizes.program, 0.0
    is_log = np.zeros(program.width, bool)
    for function, indices, _ in program.layers:
        is_log[indices] = function is LOG or isinstance(function, LogDet)
    if np.count_nonzero(is_log := is_log[columns]) and not np.count_nonzero(sizes.entries[columns[~is_log]]):
        found = abs(float((weights * is_log) @ (program.evaluate(sizes.entries * np.e)[0] - sizes.entries)[columns]))
    return found if math.isfinite(found) else 0.0


def _change_behind_epigraph(sizes: Sizes, columns: Array, weights: Array) -> float:
    """The same for an objective that is one variable, from the rows that hold it down."""
    program, rows, found = sizes.program, sizes.program.rows, []
    if len(columns) > 1 or program.graph.nodes[columns[0]] or not any(one.function is LOG for one in program.layers):
        return 0.0
    binds = np.abs(rows.times(sizes.entries) - program.low) <= BINDING * sizes.rows
    for place in np.flatnonzero((rows.columns == columns[0]) & binds[rows.rows]):
        row = rows.rows[place]
        others = np.setdiff1d(rows.starts[row] + np.arange(rows.lengths[row]), place)
        factors = rows.coefficients[others] * weights[0] / rows.coefficients[place]
        found.append(_change_of_logarithms(sizes, rows.columns[others], factors))
    return min(found, default=0.0)


def allowed_loss(model: Model, sizes: Sizes, tolerance: float) -> Allowance:
    """Return the allowance at an optimum. No part of it depends on units.

    The objective has two sizes: its value, and how far its terms move when the variables do. An offset inflates the
    first, and a penalty or terms that cancel inflate the second, so the lesser counts. Where one is 0, the other
    serves.
    """
    program, constant = sizes.program, model.graph.objective.constant
    span, is_real = slice(0, program.rows.lengths[0]), ~program.is_whole
    columns, weights = program.rows.columns[span], program.rows.coefficients[span]
    terms, is_distance = np.abs(weights * sizes.entries[columns]), program.is_distance[columns]

    def moved_by(moves: Array) -> Array:
        return np.abs(weights) * _movements(sizes, moves)[columns]

    value = max(abs(float(weights @ sizes.entries[columns]) + constant), _change_of_logarithms(sizes, columns, weights))
    is_small = sizes.own <= TOLERANCE * sizes.noticed
    movements = reaches = moved_by(sizes.own)
    rounding = ROUNDING * sizes.spread(sizes.own * is_real)[0] + EDGE**2 * movements.sum() + 1 / LARGEST
    own_rounding = rounding
    for is_capped in (False, True) if is_small[program.variables].any() else ():
        # An entry next to 0 borrows a size. Where that would decide the verdict, the data must bear it out.
        borrowed = np.minimum(sizes.noticed, NEARBY * typical(program)) if is_capped else sizes.noticed
        moves = np.maximum(np.maximum(is_small * borrowed, sizes.own), SMALLEST)
        reaches = np.maximum(movements, moved_by(moves))
        rounding = max(ROUNDING * sizes.spread(moves * is_real)[0] + EDGE**2 * reaches.sum(), own_rounding)
        if rounding <= CLOSE * tolerance * value:
            break
    if value <= rounding:
        value = max(value, _change_behind_epigraph(sizes, columns, weights))
    if value <= rounding + ROUNDING * (terms.sum() + abs(constant)):
        cancelling = np.minimum(terms, moved_by(sizes.own * is_real) if program.graph.whole else movements).sum()
        size, closeness, rounding = CLOSE_AT_ZERO * cancelling, CLOSE_AT_ZERO, rounding + ROUNDING * terms.sum()
        # The terms of a large penalty must not buy room for all that the other terms can do.
        if (dwarfed := reaches[reaches < size].sum()) > rounding:
            size = min(size, dwarfed / CLOSE)
    else:
        # A distance, such as a squared error or a penalty, counts for no more than it is, unless nothing else counts.
        most = np.where(is_distance, terms, np.inf)
        moved, reached = np.minimum(movements, most).sum(), np.minimum(reaches, most).sum()
        if moved <= TOLERANCE * reached or moved <= EDGE * reaches.sum():
            candidates = np.array([reached * (reached > EDGE * reaches.sum()), moved_by(sizes.own * ~is_small).sum()])
            moved = candidates[candidates > 0].min() if candidates.any() else reaches.sum()
        size, closeness = min(moved or terms.sum(), value), CLOSE_AT_ZERO  # On a plateau nothing moves.
        if terms.sum() > rounding:  # Otherwise it is an optimum of 0, with a constant added.
            closeness, rounding = CLOSE, min(rounding, tolerance * value + 1 / LARGEST)
    loss = tolerance * size + rounding
    return Allowance(float(loss), float(size), float(movements.sum()), closeness * tolerance)


def magnitudes(model: Model, sizes: Sizes) -> Array:
    """Return each entry's magnitude. A part of a complex number has that number's, as far as the model allows."""
    found = sizes.own.copy()
    for layout in model.layouts:
        if layout.variable.is_complex():
            found[layout.real] = found[layout.imag] = np.abs(layout.read(sizes.entries)).ravel()
    return np.maximum(sizes.own, np.where(sizes.noticed > 0, np.minimum(found, sizes.noticed), found))


def _noticed_or_largest(sizes: Sizes) -> Array:
    return np.where(sizes.noticed > 0, sizes.noticed, sizes.largest)


def borrowed_sizes(sizes: Sizes) -> Array:
    """An entry of 0 has no size. It borrows the one at which the model would notice it, or else its neighbours'."""
    return np.minimum(_noticed_or_largest(sizes), NEARBY * typical(sizes.program))


def measures(model: Model, sizes: Sizes, among: Array | slice = slice(None)) -> Array:
    """Return the sizes of which the errors are a share, for all entries or for those ``among``."""
    own, floor = magnitudes(model, sizes)[among], CLOSE * np.minimum(sizes.noticed, sizes.largest)[among]
    if (own <= EDGE * _noticed_or_largest(sizes)[among]).any():
        borrowed = borrowed_sizes(sizes)[among]
        floor = np.where(own <= EDGE * borrowed, borrowed, floor)
    return np.where(sizes.program.is_whole[among], 0, own + floor) + SMALLEST
