"""The linear relaxation of each open box: its multipliers, its best point, and where to split it."""

from typing import NamedTuple

import numpy as np

from ..certificates.estimators import estimate
from ..certificates.lagrangian import Multipliers
from ..certificates.propagation import LayerBoxes, argument_boxes
from ..certificates.refutation import Refutation
from ..model import arithmetic as ar
from ..model.functions.base import Unary
from ..model.functions.vector import MAXIMUM, NORM
from ..model.graph import CONSTANT
from ..model.intervals import Array, Interval
from ..model.sizes import finite
from ..model.typical import typical
from .linear_programs import least_relaxation

_WIDE = 16  # A range whose ends differ by more than this factor is cut by decades.
_FAR = 1e4  # times a variable's typical size
_HARD = 1e-3  # how far the relaxation eases a constraint, for each unit by which it eases the level
_IDLE = 1e-9  # A multiplier below this share of the largest is what the interior-point method left of a 0.
_LONGEST = 1e12  # The linear programs see no side longer than this multiple of the entry's size.


def cuts(box: Interval, usual: Array) -> Array:
    """Return a middle for each range, and of a wide one the geometric middle."""
    low, high = abs(box).low, abs(box).high
    middle = np.where(
        high > _WIDE * low,
        np.maximum(np.sqrt(low) * np.sqrt(high), np.where(low > 0, 0, high / _WIDE)),
        low / 2 + high / 2,
    )
    far = _FAR * np.maximum(usual, low)
    middle = np.where(
        high > far, np.where(low < usual, _WIDE * usual, np.minimum(middle, low * (low / usual + _WIDE))), middle
    )
    is_across = (box.low < 0) & (box.high > 0)
    return np.where(is_across, np.where(high > far, 0, ar.doubles(box)), np.where(box.high > 0, middle, -middle))


class Relaxed(NamedTuple):
    """``solutions`` has shape (entries, boxes), and ``weights`` of the rows are as large as the checker needs them."""

    multipliers: Multipliers
    solutions: Array


class Relaxation:
    """Linearises the rows of one refutation that are not bounds or cones."""

    def __init__(self, refutation: Refutation) -> None:
        program = self.program = refutation.program
        self.usual = typical(program)[:, None]
        self.kept = np.zeros(program.width, bool)  # the kinks whose epigraphs are linear
        for function, indices, sums in program.layers:
            if function is MAXIMUM or (function == NORM and len(sums) == len(indices)):
                self.kept[indices] = refutation.kept[indices]
        is_used = (
            ~program.is_bound & ~program.in_cone & (np.add.reduceat(program.rows.magnitudes, program.rows.starts) > 0)
        )
        upper, lower = (np.flatnonzero(is_used & np.isfinite(side)) for side in (program.high, program.low))
        self.rows, self.signs = np.append(upper, lower), np.repeat([1.0, -1.0], [len(upper), len(lower)])
        self.limits = np.append(program.high[upper], program.low[lower])
        is_goal = program.rows_from("level")[self.rows] | (self.rows == 0)
        self.eases = np.where(is_goal | (not is_goal.any()), 1.0, _HARD)
        self.coefficients = self.signs[:, None] * program.rows.matrix[self.rows].toarray()

    def centres(self, box: Interval, near: Array | None = None) -> Array:
        """Return the entries at a point of each box: in its middle, or the nearest to ``near``."""
        middle = cuts(box, self.usual)
        is_narrow = box.magnitude < _FAR * self.usual
        found = (
            np.where(is_narrow, (middle + ar.doubles(box)) / 2, middle)
            if near is None
            else np.clip(near, box.low, box.high)
        )
        return np.clip(self.program.evaluate(finite(found))[0], box.low, box.high)

    def _planes(self, box: Interval, points: Array) -> Array:
        """Return a plane below each signed row on each box, with shape (rows, entries, boxes)."""
        planes = self.coefficients[:, :, None].repeat(box.shape[1], axis=2)
        for layer in self.program.layers[::-1]:
            weights = planes[:, layer.indices] * ~self.kept[layer.indices, None]
            at = Interval.of(layer.arguments(finite(points)))
            boxes = LayerBoxes(self.program, layer, box)
            for sign in (1, -1):
                if not (is_wanted := sign * weights > 0).any():
                    continue
                plane = estimate(layer.function, sign * is_wanted.any(axis=0), at, boxes)
                used = np.where(is_wanted & plane.is_valid, weights, 0)
                planes[:, layer.indices] -= used
                planes[:, CONSTANT] += (used * ar.doubles(plane.intercept)).sum(axis=1)
                inner = (used[:, None] * ar.doubles(plane.slopes)).reshape(len(used), -1, box.shape[1])
                planes += layer.sums.dense.T @ inner
        return finite(planes)

    def solve(self, box: Interval, points: Array) -> Relaxed:
        """Find the multipliers that come nearest to closing each box."""
        weights, solutions = np.zeros((len(self.program.low), box.shape[1])), finite(points)
        if not len(self.rows):
            return Relaxed(Multipliers(weights, points, self.kept), solutions)
        planes = self._planes(box, points)
        is_column = np.asarray(planes.any(axis=(0, 2)))
        is_column[CONSTANT] = False
        columns = np.flatnonzero(is_column)
        reach = _LONGEST * np.maximum(self.usual, np.abs(solutions))[columns]
        low, high = (np.clip(end[columns], -reach, reach) for end in (box.low, box.high))
        middle, half = (low + high) / 2, (high - low) / 2
        offsets = planes[:, CONSTANT] - (self.signs * self.limits)[:, None] + (planes[:, columns] * middle).sum(axis=1)
        slopes = planes[:, columns] * half
        ranges = np.abs(slopes).sum(axis=1)
        scales = finite(1 / (ranges + np.abs(offsets)))
        # A row that holds on every box whole can close none.
        is_live = ((offsets + ranges > 0).any(axis=1)) | (self.eases == 1)
        if len(columns):
            scaled = (slopes * scales[:, None])[is_live].transpose(2, 0, 1)
            eases = np.broadcast_to(self.eases[is_live], scaled.shape[:2])
            found, x = least_relaxation(np.ascontiguousarray(scaled), (offsets * scales)[is_live].T, eases)
            found = np.where(found > _IDLE * found.max(axis=1, keepdims=True), found, 0)
            np.add.at(weights, self.rows[is_live], found.T * (self.signs[:, None] * scales)[is_live])
            solutions = solutions.copy()
            solutions[columns] = middle + half * x.T
        return Relaxed(Multipliers(weights, points, self.kept), solutions)

    def blame(self, box: Interval, weights: Array, points: Array) -> Array:
        """Share out among the variables how far the planes may lie from the nodes. Shape (entries, boxes)."""
        program, widths = self.program, np.minimum(box.width, 1e150)
        pulls = program.rows.transposed.absolute_times(np.abs(weights))
        errors = np.zeros(box.shape)
        for layer in program.layers[::-1]:
            function, indices, sums = layer
            arguments = argument_boxes(program, layer, box)
            slopes = (
                function.slopes(arguments, box[indices])
                if isinstance(function, Unary) or function.degrees(len(arguments))
                else None
            )
            spans = np.minimum(arguments.width, 1e150)
            at = layer.arguments(finite(points))
            rates = np.abs(finite(function.slopes(at, function.value(at))))
            shares = rates * spans + 1e-300
            own = (
                widths[indices] if slopes is None else np.fmin(widths[indices], (slopes.width * spans).sum(axis=0) / 4)
            )
            total = errors[indices] + pulls[indices] * own * ~self.kept[indices, None]
            passed = finite(shares / shares.sum(axis=0) * total / sums.absolute_times(widths).reshape(spans.shape))
            errors += widths * sums.transposed.absolute_times(passed.reshape(len(sums), -1))
            pulls += sums.transposed.absolute_times((pulls[indices] * rates).reshape(len(sums), -1))
        return finite(errors)
