"""Interval propagation: shrink boxes, of shape (entries, boxes), without losing a point that meets the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.graph import CONSTANT
from ..model.intervals import EPSILON, HUGE, LEAST_POSITIVE, Array, Interval, round_up
from ..model.program import Layer, Program
from ..model.sums import Sums

_LARGEST_WHOLE = 2.0**52  # Up to here, doubles hold every whole number.


def everything(program: Program) -> Interval:
    """Return the one box that holds all points."""
    box = Interval.anything((program.width, 1))
    box.ends[:, CONSTANT, 0] = -1.0, 1.0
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


@dataclass
class LayerBoxes:
    """The boxes of a layer's arguments and nodes. A tangent needs neither, so they are worked out when asked for."""

    program: Program
    layer: Layer
    box: Interval

    @cached_property
    def arguments(self) -> Interval:
        return argument_boxes(self.program, self.layer, self.box)

    @property
    def nodes(self) -> Interval:
        return self.box[self.layer.indices]


def forward(program: Program, box: Interval) -> list[Interval]:
    """Shrink each node to the values that its arguments allow, in place. Return each layer's arguments."""
    found = []
    for layer in program.layers:
        found.append(argument_boxes(program, layer, box))
        box[layer.indices] &= layer.function.enclose(found[-1])
    return found


def _divided(ends: Array, coefficients: Array) -> Array:
    """Divide intervals, given as ``Interval.ends`` that may be off by one rounding. The result is rounded outwards."""
    found = ends / np.abs(coefficients)[:, None]
    found = round_up(found * (1.0 + np.copysign(2 * EPSILON, found)) + np.where(ends > 0.0, LEAST_POSITIVE, 0.0))
    return np.maximum(np.where(coefficients[:, None] < 0.0, found[::-1], found), -HUGE)


def _narrow(sums: Sums, limits: Interval, box: Interval) -> None:
    """Shrink each entry, in place: a term is at most its sum's limit, less the least that the other terms can be."""
    terms, rows, starts = sums.term_ends(box), sums.rows, sums.starts
    # Taking a term out of its sum again would lose the others if it dwarfs them, so the largest is left out instead.
    sizes = np.abs(terms)
    is_largest = sizes == np.maximum.reduceat(sizes, starts, axis=1).take(rows, axis=1)
    is_largest &= np.add.reduceat(is_largest, starts, axis=1, dtype=int).take(rows, axis=1) == 1
    totals = sums.added_up(np.concatenate([np.where(is_largest, 0.0, terms), terms])).take(rows, axis=1)
    others = np.where(is_largest, totals[:2], totals[2:] - terms)
    found = _divided(limits.ends.take(rows, axis=1) + others[::-1], sums.coefficients)
    order, firsts, columns = sums.by_column
    found = np.fmin.reduceat(found.take(order, axis=1), firsts, axis=1)
    box.ends[:, columns] = np.fmin(box.ends.take(columns, axis=1), found)


def _row_limits(program: Program, box: Interval) -> Interval:
    limits = Interval.with_ends(np.array([-program.low, program.high])[..., None].repeat(box.shape[1], axis=2))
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


def within_bounds(program: Program) -> Interval:
    """Return the one box of all points that meet the rows of one variable."""
    box, terms = everything(program), program.rows.starts[program.is_bound]
    limits = np.array([-program.low, program.high]).compress(program.is_bound, axis=1)
    for ends, bounds in zip(box.ends, _divided(limits[..., None], program.rows.coefficients[terms]), strict=True):
        np.fmin.at(ends, program.rows.columns[terms], bounds)
    return box


def propagate(program: Program, box: Interval) -> Interval:
    """Go up through the nodes, and down again from the rows' limits. A box with a negative width is empty."""
    box = box.copy()
    arguments = forward(program, box)
    _narrow(program.rows, _row_limits(program, box), box)
    for layer, spans in zip(program.layers[::-1], arguments[::-1], strict=True):
        if (allowed := layer.function.narrow(spans, box[layer.indices])) is not None:
            _narrow(layer.sums, allowed.reshape(-1, box.shape[1]), box)
    return _rounded_inwards(box, program.is_whole) if program.graph.whole else box
