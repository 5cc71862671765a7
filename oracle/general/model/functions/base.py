"""What a node's function must offer. Curvatures are bit sets, so that an affine function is both convex and concave."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arithmetic import Numbers
from ..intervals import Array, Interval

UNKNOWN, CONVEX, CONCAVE, AFFINE = range(4)
Range = tuple[float, float]

_DIFFERENCE_STEP = 1e-6  # relative; it balances rounding against the third derivative


def flip(curvature: int, if_true: Any = True) -> int:
    return (UNKNOWN, CONCAVE, CONVEX, AFFINE)[curvature] if if_true else curvature


def sign_of(span: Range) -> int:
    """Return 1 if the range has no negative number, −1 if it has no positive one, and otherwise 0."""
    return 1 if span[0] >= 0 else -1 if span[1] <= 0 else 0


def differences(function: Callable[[Array], Array], a: Array) -> Array:
    """Differentiate in each argument by central differences. For the search only."""
    steps = _DIFFERENCE_STEP * np.where(a != 0, np.abs(a), np.abs(a).max(axis=0) + (a == 0).all(axis=0))
    found = []
    for k in range(len(a)):
        move = np.zeros(a.shape)
        move[k] = steps[k]
        found.append((function(a + move) - function(a - move)) / (2 * steps[k]))
    return np.array(found)


class Function:
    """A real function of real arguments."""

    curvature = UNKNOWN  # on its whole domain
    trend = 0  # 1 if it never falls with any argument, −1 if it never rises
    is_homogeneous = False  # Whether f(ka) = k·f(a) for k > 0.
    has_kink = False  # Whether the search should stand a variable in for it.
    has_own_zero = False  # Whether it is a distance: 0 at some point, and never below.
    is_open = False  # Whether it is infinite on the edge of its domain.

    def domain(self, count: int) -> Sequence[int]:
        """Return the places, among ``count`` arguments, of those that must not be negative."""
        return ()

    def degrees(self, count: int) -> Sequence[float] | None:
        """Return the exponents, if the function scales like a product of powers of its arguments."""
        return None

    def value(self, a: Numbers) -> Numbers:
        raise NotImplementedError

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        """Return the gradient, or at a kink a subgradient, in the shape of ``a``."""
        raise NotImplementedError

    def hessian(self, a: Array, value: Array) -> Array:
        """Return second derivatives in doubles, with shape (arguments, arguments, nodes). For the search only."""
        return differences(lambda moved: self.slopes(moved, self.value(moved)), a)

    def enclose(self, a: Interval) -> Interval:
        """Hold every value on the part of this box that lies in the domain."""
        return self.value(a)

    def limit(self, a: Interval) -> Interval:
        """Hold the limit at a point where ``value`` is not finite. It is unbounded if the limit is not known."""
        return self.enclose(a)

    def narrow(self, a: Interval, result: Interval) -> Interval | None:
        """Hold all arguments in the box that give a value in ``result``, or return None if nothing is known."""
        return None

    def curvature_on(self, a: Interval) -> Array | int:
        return self.curvature

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        """Return, for each argument, 1 or −1 if the function never falls or never rises with it, and otherwise 0."""
        return [self.trend] * len(ranges)


class Unary(Function):
    """A differentiable function of one argument."""

    # Its slopes far to the left and to the right, which are the limits of its perspective, if it has one.
    asymptotes: tuple[float, float] | None = None

    def at(self, x: Numbers) -> Numbers:
        raise NotImplementedError

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        raise NotImplementedError

    def second(self, x: Array, value: Array) -> Array:
        return differences(lambda moved: self.slope(moved[0], self.at(moved[0])), x[None])[0]

    def inverse(self, result: Interval, x: Interval) -> Interval | None:
        return None

    def value(self, a: Numbers) -> Numbers:
        return self.at(a[0])

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return self.slope(a[0], value)[None]

    def hessian(self, a: Array, value: Array) -> Array:
        return self.second(a[0], value)[None, None]

    def narrow(self, a: Interval, result: Interval) -> Interval | None:
        found = self.inverse(result, a[0])
        return None if found is None else found[None]


def with_magnitude(magnitude: Interval, x: Interval) -> Interval:
    """Hold the numbers in ``x`` whose magnitudes lie in this interval."""
    can_be_negative, can_be_positive = x.low <= -magnitude.low, x.high >= magnitude.low
    low = np.where(can_be_negative, -magnitude.high, magnitude.low)
    return Interval.between(low, np.where(can_be_positive, magnitude.high, -magnitude.low))
