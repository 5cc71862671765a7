"""The Lagrangian L = Σ wᵢ·(rowᵢ − limitᵢ), and a plane below it.

A positive weight goes with the row's upper limit and a negative one with its lower limit, so L ≤ 0 at every point that
meets the rows. A box on which L > 0 therefore holds no such point. Each node is replaced, from the outside in, by a
plane on the side that its weight asks for. Where those planes are all tangents, this is weak duality.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.arithmetic import Numbers
from ..model.graph import CONSTANT
from ..model.intervals import Array, Interval
from ..model.program import Layer, Program
from ..model.sizes import finite
from ..model.sums import Sums
from .estimators import estimate
from .propagation import LayerBoxes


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


@dataclass
class LinearBound:
    """L ≥ constant + slopes·entries, on each box. Only variables, and nodes that got no plane, have slopes.

    It was added up from the ``rows`` with their ``weights``, and from ``planes``: layers, with their planes' slopes.
    """

    constant: Numbers
    slopes: Numbers
    rows: Sums
    weights: Numbers
    planes: list[tuple[Layer, Numbers]]

    def least_terms(self, box: Interval) -> Array:
        return (ar.intervals(self.slopes) * box).low

    @cached_property
    def terms(self) -> Array:
        """The sum of the magnitudes of what was added up to give each slope."""
        found = self.rows.transposed.absolute_times(np.abs(ar.doubles(self.weights)))
        for layer, slopes in self.planes:
            passed_on = found[layer.indices] * np.abs(ar.doubles(slopes))
            found = found + layer.sums.transposed.absolute_times(passed_on.reshape(-1, found.shape[1]))
        return found


def _exact(x: Array, in_balls: bool) -> Numbers:
    """Whatever was proposed, make it finite numbers with no radius."""
    return ar.midpoints(x) if in_balls else Interval.of(finite(ar.doubles(x)))


def _weighted_limits(program: Program, proposed: Array, level: arb) -> tuple[Numbers, Numbers]:
    """Return weights with the signs that the rows allow, and −Σ wᵢ·limitᵢ."""
    rough = ar.doubles(proposed)
    limits = np.where((rough > 0.0) & ~program.in_cone[:, None], program.high[:, None], program.low[:, None])
    is_used = np.logical_and(np.isfinite(limits), rough)
    weights = _exact(np.where(is_used, proposed, 0.0), ar.is_ball(proposed))
    for cones in program.cones:
        roots = weights[cones.rows].reshape(len(cones.rows), -1)
        squares = cones.product(roots, roots) * -cones.weights[:, None]
        weights[cones.rows] = squares.reshape(*cones.rows.shape, -1)
    limits = ar.like(finite(limits), weights)
    if ar.is_ball(limits) and is_used[0, 0]:
        limits[0] = level  # It may need more digits than a double has.
    return weights, -(weights * limits).sum(axis=0)


def linear_bound(program: Program, box: Interval, multipliers: Multipliers, level: arb) -> LinearBound:
    """Return a plane below the Lagrangian. Row 0 of the program has ``level``, rounded up, as its upper limit."""
    weights, constant = _weighted_limits(program, multipliers.weights, level)
    in_balls, zero, planes = ar.is_ball(weights), ar.like(np.zeros(1), weights), []
    point = ar.midpoints(multipliers.point) if in_balls else finite(ar.doubles(multipliers.point))
    slopes = program.rows.add_transposed(weights, ar.like(np.zeros(box.shape), weights))
    for layer in program.layers[::-1]:
        own = slopes[layer.indices]
        sign = ar.signs(own) * ~multipliers.kept[layer.indices, None]
        if not np.count_nonzero(sign):
            continue
        at = _exact(layer.arguments(point), in_balls)
        plane = estimate(layer.function, sign, at, LayerBoxes(program, layer, box))
        constant = constant + (own * plane.intercept).sum(axis=0)
        slopes[layer.indices] = ar.where(~plane.is_valid, own, zero)
        slopes = layer.sums.add_transposed((own * plane.slopes).reshape(-1, box.shape[1]), slopes)
        planes.append((layer, plane.slopes))
    constant = constant + slopes[CONSTANT]
    slopes[CONSTANT] = zero
    return LinearBound(constant, slopes, program.rows, weights, planes)
