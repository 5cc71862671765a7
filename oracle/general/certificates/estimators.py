"""Planes that lie below a function on a box where ``sign`` is 1, and above it where ``sign`` is −1.

Arguments have shape (arguments, nodes, boxes). ``point`` is where the plane should fit best, and may be anything.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..model import arithmetic as ar
from ..model.arithmetic import Numbers
from ..model.functions.base import AFFINE, CONCAVE, CONVEX, Function, Unary
from ..model.functions.vector import Product, Ratio
from ..model.intervals import Array, Interval
from .propagation import LayerBoxes

_MOST_CORNERS = 16
_BENDS = np.array([{CONVEX: 1, CONCAVE: -1}.get(curvature, 0) for curvature in range(AFFINE + 1)])


class Plane(NamedTuple):
    """slopes·a + intercept, as enclosures. It is an estimator only where ``is_valid``."""

    slopes: Numbers
    intercept: Numbers
    is_valid: Array


def _plane(slopes: Numbers, intercept: Numbers, applies: Array) -> Plane:
    return Plane(slopes, intercept, applies & ar.is_finite(slopes).all(axis=0) & ar.is_finite(intercept))


def _safe_end(spans: Interval, sign: Array) -> Interval:
    return Interval.of(np.where(sign > 0, spans.low, spans.high))


def tangent(function: Function, point: Numbers, applies: Array) -> Plane:
    """A convex function lies above its tangent at any point of its domain."""
    value = function.value(point)
    slopes = function.slopes(point, value)
    if function.is_homogeneous:  # Its tangents pass through 0.
        intercept = ar.like(np.zeros(value.shape), point)
    else:
        intercept = value - (slopes * point).sum(axis=0)
    is_inside = (ar.doubles(point).take(function.domain(len(point)), axis=0) >= 0.0).all(axis=0)
    return _plane(slopes, intercept, applies & is_inside)


def secant(function: Function, sign: Array, box: Interval, applies: Array) -> Plane:
    """A concave function less a plane is least at a corner of the box."""
    box, domain = box.copy(), list(function.domain(len(box)))
    box[domain] = box[domain].clip(0)
    choices = np.array(list(product((False, True), repeat=len(box))))[..., None, None]
    corners = [Interval.of(np.where(choice, box.high, box.low)) for choice in choices]
    values = ar.stack([function.enclose(corner) for corner in corners])
    rises = (np.where(choices, 1, -1) * ar.doubles(values)[:, None]).mean(axis=0) * 2
    slopes = Interval.of(np.where(box.width > 0, rises / box.width, 0))
    gaps = values - (slopes[None] * ar.stack(corners)).sum(axis=1)
    intercept = _safe_end(Interval(gaps.ends.max(axis=1)), sign)
    return _plane(slopes, intercept, applies & ar.is_finite(box).all(axis=0))


def mean_value(function: Unary, sign: Array, box: Interval, point: Array, applies: Array) -> Plane:
    """f(a) − m·a differs from its value at the centre c by (f'(box) − m)·(a − c)."""
    centre = Interval.of(np.clip(point, box.low, box.high))
    derivatives = function.slopes(box, function.enclose(box))
    slopes = Interval.of(ar.doubles(derivatives))
    rest = function.enclose(centre) + ((derivatives - slopes) * (box - centre) - slopes * centre)[0]
    return _plane(slopes, _safe_end(rest, sign), applies)


def _nearer_corner(
    first: Interval, second: Interval, sign: Array, point: tuple[Array, Array]
) -> tuple[Interval, Interval]:
    """Return a corner (u, w) of the box at which sign·(a − u)(b − w) ≥ 0 throughout. Of two, take the tighter."""
    corners = [
        (first.low, np.where(sign > 0, second.low, second.high)),
        (first.high, np.where(sign > 0, second.high, second.low)),
    ]
    gaps = [np.nan_to_num(np.abs((point[0] - u) * (point[1] - w)), nan=np.inf, posinf=np.inf) for u, w in corners]
    u, w = np.where(gaps[0] <= gaps[1], corners[0], corners[1])
    return Interval.of(u), Interval.of(w)


def mccormick(sign: Array, box: Interval, point: Array) -> Plane:
    """ab = wa + ub − uw + (a − u)(b − w)."""
    u, w = _nearer_corner(box[0], box[1], sign, (point[0], point[1]))
    return _plane(ar.stack([w, u]), -(u * w), sign != 0)


def mccormick_ratio(sign: Array, box: Interval, values: Interval, point: Array, is_positive: bool) -> Plane:
    """For z = a/b, the same for a = zb gives z = u + (a − ub)/w − (z − u)(b − w)/w."""
    bottom = box[1].clip(0) if is_positive else box[1]
    side = np.where(bottom.low >= 0, 1, np.where(bottom.high <= 0, -1, 0))
    u, w = _nearer_corner(values, bottom, -sign * side, (point[0] / point[1], point[1]))
    return _plane(ar.stack([1 / w, -u / w]), u, (sign * side != 0) & ar.is_finite(w))


def estimate(function: Function, sign: Array, point: Numbers, boxes: LayerBoxes) -> Plane:
    """Choose by the function's curvature. Where no plane is valid, its numbers are 0."""
    if isinstance(function, Product):
        planes = [mccormick(sign, boxes.arguments, ar.doubles(point))]
    elif isinstance(function, Ratio):
        planes = [mccormick_ratio(sign, boxes.arguments, boxes.nodes, ar.doubles(point), function.is_positive)]
    else:
        curvature = function.curvature or function.curvature_on(boxes.arguments | ar.intervals(point))
        bend = sign * _BENDS[curvature]
        planes = [tangent(function, point, bend > 0)]
        if planes[0].is_valid.all():
            return planes[0]
        if (bend < 0).any() and 2 ** len(point) <= _MOST_CORNERS:
            planes.append(secant(function, sign, boxes.arguments, bend < 0))
        if isinstance(function, Unary) and not np.all(curvature):
            planes.append(mean_value(function, sign, boxes.arguments, ar.doubles(point), (sign != 0) & (bend == 0)))
    slopes, intercept, is_valid = np.zeros(()), np.zeros(()), np.zeros(sign.shape, bool)
    for plane in planes:
        slopes = ar.where(plane.is_valid, ar.like(plane.slopes, point), slopes)
        intercept = ar.where(plane.is_valid, ar.like(plane.intercept, point), intercept)
        is_valid |= plane.is_valid
    return Plane(slopes, intercept, is_valid)
