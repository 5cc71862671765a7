"""Tell a function's own rounding from a true violation, knowing only its values.

How much a function rounds is no share of its value: log(1 + x) is off by 1e-16 however small x is, and a solver by
far more. So it is measured, as the residual of a polynomial fit along a short line. Between a line and a shorter one,
the residual of a smooth function falls fast, and that of rounding does not.
"""

import math
from collections.abc import Callable
from functools import cached_property
from random import Random
from typing import Literal

import numpy as np

from spt_cvx.claims.kinds.box import Box, Point, entries_of

Function = Callable[[Point], complex | None]  # One entry of a user's function, or None where it has no value.

_MARGIN = 300  # A violation counts if it is this many times the residual. By chance, rounding is not so small.
_DEGREE, _PROBES = 3, 8
_LONGEST_LINE = 0.1  # As a share of each input.
_SHORTER, _LINES = 4, 14  # Each further line is this many times shorter.
# From one line to the next, the residual changes by 256 where the function is smooth, and by 4 at a kink or a pole.
_LEAST_CHANGE = 3
_SPARSE_PROBES = 400  # Terms that cancel may leave exactly 0 at nearly every point.
_CORNERS = 6
# Where rounding leaves steps wider than a line, they show once the function has moved by so many of them.
_MANY_STEPS = (1e3, 1e6)
_HALVINGS = 12

# Uneven, so that evenly spaced steps of rounding cannot pass for a straight line.
_SHARES = np.sort([Random(place).uniform(place + 0.2, place + 0.9) / _PROBES for place in range(_PROBES)])
_BASIS = np.linalg.qr(np.vander(_SHARES, _DEGREE + 1))[0]


class Rounding:
    """The rounding of one function around one point."""

    def __init__(self, function: Function, point: Point, box: Box) -> None:
        self.function, self.point, self.box = function, point, box

    @cached_property
    def _corners(self) -> list[tuple[float, dict[str, int]]]:
        """Some corners of the box, each with how far the function's value there lies from that at the point."""
        random, here, found = Random(0), self.function(self.point), []
        for _ in range(_CORNERS // 2 if self.box.ranges else 0):
            ends = {name: random.randrange(2) for name in self.box.ranges}
            for corner in (ends, {name: 1 - end for name, end in ends.items()}):
                there = self.function(self.box.towards(self.point, corner, 1))
                if here is not None and there is not None:
                    found.append((abs(there - here), corner))
        return found

    @property
    def reach(self) -> float:
        """How far the function moves over the ranges, which no added constant changes. 0 if unknown."""
        return max((distance for distance, _ in self._corners), default=0.0)

    def explains(self, violation: float) -> bool:
        """Whether a difference of this size may be nothing but rounding."""
        if self._is_rough(self.point, violation):
            return True
        farther = self._point_many_steps_away(violation)
        return farther is not None and self._is_rough(farther, violation)

    def _point_many_steps_away(self, step: float) -> Point | None:
        distance, corner = max(self._corners, key=lambda row: row[0], default=(0.0, {}))
        least, most = (count * step for count in _MANY_STEPS)
        here, near, far, share = self.function(self.point), 0.0, 1.0, 1.0
        for _ in range(_HALVINGS if distance >= least else 0):
            point = self.box.towards(self.point, corner, share)
            if (there := self.function(point)) is None or here is None:
                return None
            if least <= abs(there - here) <= most:
                return point
            near, far = (share, far) if abs(there - here) < least else (near, share)
            share = (near + far) / 2
        return None

    def _is_rough(self, point: Point, violation: float) -> bool:
        """A kink or a jump lies on one side of a point, and rounding on both, unless one side is exact."""
        is_rough = False
        for side in (1, -1):
            texture = self._texture(point, self._direction(point, side), violation)
            if texture == "smooth":
                return False
            is_rough |= texture == "rough"
        return is_rough

    def _texture(self, point: Point, direction: Point, violation: float) -> Literal["smooth", "rough", "flat"]:
        def value(share: float) -> complex | None:
            return self.function(point | {name: point[name] + share * step for name, step in direction.items()})

        before = math.inf
        for line in range(_LINES if direction else 0):
            length = float(_SHORTER) ** -line
            found = [value(length * share) for share in _SHARES.tolist()]
            if None in found:  # The line leaves the domain.
                continue
            values = np.array(found) - np.array(found[0])
            if not values.any():
                count = 0 if found[0] == self.function(point) else _SPARSE_PROBES
                others = (value(length * place / count) for place in range(1, count))
                return "rough" if any(other not in (None, found[0]) for other in others) else "flat"
            residual = float(np.abs(values - _BASIS @ (_BASIS.T @ values)).max())
            if _MARGIN * residual < violation:
                return "smooth"
            if 1 / _LEAST_CHANGE < residual / before < _LEAST_CHANGE:
                return "rough"
            before = residual
        return "smooth"

    def _direction(self, point: Point, side: int) -> Point:
        """Return a step for each input that can move: to where its range has more room, or else the other way."""
        random, direction = Random(0), {}
        for name in (
            name for name in point if name not in self.box.constants and np.asarray(point[name]).dtype.kind in "fc"
        ):
            one, steps = self.box.ranges.get(name), np.zeros_like(point[name])
            for entry in entries_of(point, [name]):
                number, share = entry.of(point), _LONGEST_LINE * random.uniform(0.5, 1)
                if one is None or one.complex:
                    steps[entry.place] = side * share * number
                    continue
                step = share * min(abs(number), one.high - one.low)
                step *= 1 if one.high - number > number - one.low else -1
                steps[entry.place] = side * step if one.low <= number + side * step <= one.high else step
            if steps.any():
                direction[name] = steps if steps.ndim else steps.item()
        return direction
