"""Interval propagation: shrink boxes, of shape (entries, boxes), without losing a point that meets the rows."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..model.graph import CONSTANT
from ..model.intervals import EPSILON, HUGE, LEAST_POSITIVE, Array, Interval, round_up
from ..model.program import Layer, Program
from ..model.sums import Sums

_LARGEST_WHOLE = 2.0**52  # Up to here, doubles hold every whole number.


def everything(program: Program) -> Interval:
    """Return the one box that holds all points."""
    box = Interval.anything((program.width, 1))
    box[CONSTANT] = Interval.of(np.ones(1))
    return box


def _whole_sums(program: Program, sums: Sums) -> Array:
    """Return a mask of the sums that take only whole values."""
    is_whole = (
        (program.is_whole[sums.columns] | (sums.columns == CONSTANT))
        & (sums.coefficients % 1 == 0)
        & (sums.magnitudes < _LARGEST_WHOLE)
    )
    return np.logical_and.reduceat(is_whole, sums.starts)


def _rounded_inwards(spans: Interval, is_whole: Array) -> Interval:
    return Interval(np.where(is_whole[:, None], np.floor(spans.ends), spans.ends))


def argument_boxes(program: Program, layer: Layer, box: Interval) -> Interval:
    """Enclose a layer's arguments, with shape (arguments, nodes, boxes)."""
    found = layer.sums.times(box)
    if program.graph.whole:
        found = _rounded_inwards(found, _whole_sums(program, layer.sums))
    return found.reshape(-1, len(layer.indices), box.shape[1])


def layer_boxes(program: Program, layer: Layer, box: Interval) -> Callable[[], tuple[Interval, Interval]]:
    """Return what gives the boxes of a layer's arguments and nodes. They are worked out once, and only if asked for."""
    return cache(lambda: (argument_boxes(program, layer, box), box[layer.indices]))


def forward(program: Program, box: Interval) -> list[Interval]:
    """Shrink each node to the values that its arguments allow, in place. Return each layer's arguments."""
    found = []
    for layer in program.layers:
        found.append(argument_boxes(program, layer, box))
        box[layer.indices] &= layer.function.enclose(found[-1])
    return found


def _narrow(sums: Sums, limits: Interval, box: Interval) -> None:
    """Shrink each entry, in place: a term is at most its sum's limit, less the least that the other terms can be."""
    terms, rows = sums.term_ends(box), sums.rows

    def totals(ends: Array) -> Array:
        return (np.add.reduceat(ends, sums.starts, axis=1) + sums.rounding(ends))[:, rows]

    # Taking a term out of its sum again would lose the others if it dwarfs them, so the largest is left out instead.
    sizes = np.abs(terms)
    is_largest = sizes == np.maximum.reduceat(sizes, sums.starts, axis=1)[:, rows]
    is_largest &= np.add.reduceat(is_largest, sums.starts, axis=1, dtype=int)[:, rows] == 1
    others = np.where(is_largest, totals(np.where(is_largest, 0, terms)), totals(terms) - terms)
    room = limits.ends[:, rows] + others[::-1]
    found = room / sums.magnitudes[:, None]
    found = round_up(found * (1 + 2 * EPSILON * np.sign(found)) + LEAST_POSITIVE * (room > 0))
    found = np.where((sums.coefficients < 0)[:, None], found[::-1], found)
    order, starts, columns = sums.by_column
    box[columns] &= Interval(np.maximum(np.fmin.reduceat(found[:, order], starts, axis=1), -HUGE))


def _row_limits(program: Program, box: Interval) -> Interval:
    limits = Interval.between(
        program.low[:, None], np.broadcast_to(program.high[:, None], (len(program.high), box.shape[1]))
    )
    if program.cones:
        shifted = program.rows.times(box) - np.where(program.in_cone, program.low, 0)[:, None]
    for cones in program.cones:
        first, second = (shifted[cones.rows[places]].clip(0) for places in cones.bounded_by)
        most = (first.power(0.5) * second.power(0.5)).high
        inner = Interval.between(np.where(cones.identity[:, None, None], 0, -most), most)
        limits[cones.rows] = inner + program.low[cones.rows][..., None]
    return limits


def with_whole_limits(program: Program) -> Program:
    """A row of whole coefficients and integers is a multiple of their greatest common divisor. Round its limits so."""
    if not program.graph.whole:
        return program
    sums, ends = program.rows, np.array([-program.low, program.high])
    is_whole = _whole_sums(program, sums) & ~program.in_cone
    units = np.gcd.reduceat(np.where(is_whole[sums.rows], sums.magnitudes, 1).astype(int), sums.starts)
    rounded = np.floor(ends) - np.floor(ends) % np.maximum(units, 1)
    ends = np.where(is_whole & (np.abs(ends) < _LARGEST_WHOLE), rounded, ends)
    return program.within(-ends[0], ends[1])


def propagate(program: Program, box: Interval) -> Interval:
    """Go up through the nodes, and down again from the rows' limits. A box with a negative width is empty."""
    box = box.copy()
    if np.isinf(box.ends[:, program.variables]).all():  # Nothing can go up before the variables have bounds.
        _narrow(program.rows, _row_limits(program, box), box)
    arguments = forward(program, box)
    _narrow(program.rows, _row_limits(program, box), box)
    for layer, spans in zip(program.layers[::-1], arguments[::-1], strict=True):
        if (allowed := layer.function.narrow(spans, box[layer.indices])) is not None:
            _narrow(layer.sums, allowed.reshape(-1, box.shape[1]), box)
    return _rounded_inwards(box, program.is_whole) if program.graph.whole else box
