"""The Lagrangian L = Σ wᵢ·(rowᵢ − limitᵢ), and a plane below it.

A positive weight goes with the row's upper limit and a negative one with its lower limit, so L ≤ 0 at every point that
meets the rows. A box on which L > 0 therefore holds no such point. Each node is replaced, from the outside in, by a
plane on the side that its weight asks for. Where those planes are all tangents, this is weak duality.
"""

from typing import NamedTuple

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.arithmetic import Numbers
from ..model.graph import CONSTANT
from ..model.intervals import Array, Interval
from ..model.program import Program
from .estimators import estimate
from .propagation import layer_boxes


class Multipliers(NamedTuple):
    """What the search proposes. Balls are for one box, and doubles for any number.

    Attributes:
        weights: shape (rows, boxes). For a cone, the square root of its multiplier: every square lies in the cone.
        point: shape (entries, boxes): where to take tangents.
        kept: a mask of the nodes that are to be treated as variables.
    """

    weights: Array
    point: Array
    kept: Array


class LinearBound(NamedTuple):
    """L ≥ constant + slopes·entries, on each box. Only variables, and nodes that got no plane, have slopes.

    ``terms`` is the sum of the magnitudes of what was added up to give each slope.
    """

    constant: Numbers
    slopes: Numbers
    terms: Array

    def least_terms(self, box: Interval) -> Array:
        return (ar.intervals(self.slopes) * box).low


def _exact(x: Array) -> Numbers:
    """Whatever was proposed, make it finite numbers with no radius."""
    x = np.where(ar.is_finite(x), x, 0.0)
    return ar.midpoints(x) if ar.is_ball(x) else Interval.of(x)


def _weighted_limits(program: Program, proposed: Array, level: arb) -> tuple[Numbers, Numbers]:
    """Return weights with the signs that the rows allow, and −Σ wᵢ·limitᵢ."""
    is_upper = (ar.doubles(proposed) > 0) & ~program.in_cone[:, None]
    limits = np.where(is_upper, program.high[:, None], program.low[:, None])
    is_used = np.isfinite(limits) & (ar.doubles(proposed) != 0)
    weights = _exact(np.where(is_used, proposed, 0.0))
    for cones in program.cones:
        roots = weights[cones.rows].reshape(len(cones.rows), -1)
        squares = cones.product(roots, roots) * -cones.weights[:, None]
        weights[cones.rows] = squares.reshape(*cones.rows.shape, -1)
    limits = ar.like(np.where(np.isfinite(limits), limits, 0.0), weights)
    if ar.is_ball(limits) and is_used[0, 0]:
        limits[0] = level  # It may need more digits than a double has.
    return weights, -(weights * limits).sum(axis=0)


def linear_bound(program: Program, box: Interval, multipliers: Multipliers, level: arb) -> LinearBound:
    """Return a plane below the Lagrangian. Row 0 of the program has ``level``, rounded up, as its upper limit."""
    weights, constant = _weighted_limits(program, multipliers.weights, level)
    point = np.where(ar.is_finite(multipliers.point), multipliers.point, 0.0)
    point = ar.midpoints(point) if ar.is_ball(weights) else ar.doubles(point)
    slopes = program.rows.add_transposed(weights, ar.like(np.zeros(box.shape), weights))
    terms = program.rows.transposed.absolute_times(np.abs(ar.doubles(weights)))
    for layer in program.layers[::-1]:
        own = slopes[layer.indices]
        spans = ar.intervals(own)
        sign = ((spans.low >= 0).astype(int) - (spans.high <= 0)) * ~multipliers.kept[layer.indices, None]
        if not sign.any():
            continue
        boxes = layer_boxes(program, layer, box)
        plane = estimate(layer.function, sign, _exact(layer.arguments(point)), boxes)
        constant = constant + (own * plane.intercept).sum(axis=0)
        slopes[layer.indices] = ar.where(~plane.is_valid, own, np.zeros(()))
        slopes = layer.sums.add_transposed((own * plane.slopes).reshape(-1, box.shape[1]), slopes)
        passed_on = terms[layer.indices] * np.abs(ar.doubles(plane.slopes))
        terms = terms + layer.sums.transposed.absolute_times(passed_on.reshape(-1, box.shape[1]))
    constant = constant + slopes[CONSTANT]
    slopes[CONSTANT] = ar.like(np.zeros(box.shape[1]), weights)
    return LinearBound(constant, slopes, terms)
