"""Arrays of intervals with double ends, rounded outwards.

An end of exactly 0 stays 0, so signs survive. An infinite end means "no bound". NumPy's elementary functions are taken
to be within ``LIBRARY_ERROR`` of the truth.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
LIBRARY_ERROR = 8 * EPSILON
LEAST_POSITIVE = 5e-324
# A lower end is never above this, so that sums of lower ends cannot overflow.
HUGE = 1e300


def round_up(values: Array) -> Array:
    """Step to the next double, in place. A 0 is exact."""
    return np.nextafter(values, np.inf, out=values, where=values != 0)


def product(left: Array, right: Array) -> Array:
    """Multiply ends. Zero times an unbounded end is 0, and a product that underflows keeps its sign."""
    found = left * right
    return np.where(np.logical_and(left, right), np.copysign(np.maximum(np.abs(found), LEAST_POSITIVE), found), 0.0)


class Interval:
    """Intervals, stored as ``ends``: the negated lower ends and the upper ends, so that both are rounded up."""

    __slots__ = ("ends",)
    __array_ufunc__ = None  # So that an array times an interval comes here.

    def __init__(self, ends: Array) -> None:
        self.ends = ends

    @staticmethod
    def between(low: Any, high: Any) -> "Interval":
        """Take exact ends. NaN is no bound."""
        ends = np.empty((2, *np.broadcast(low, high).shape))
        ends[0], ends[1] = low, high
        ends[0] *= -1.0
        return Interval.with_ends(ends)

    @staticmethod
    def with_ends(ends: Array) -> "Interval":
        """The same, given the negated lower ends and the upper ends."""
        return Interval(np.maximum(np.fmin(ends, np.inf), -HUGE))

    @staticmethod
    def of(value: Any) -> "Interval":
        if isinstance(value, Interval):
            return value
        value = np.asarray(value, float)
        return Interval.with_ends(np.array([-value, value]))

    @staticmethod
    def anything(shape: tuple[int, ...]) -> "Interval":
        return Interval(np.full((2, *shape), np.inf))

    @staticmethod
    def around(low: Array, high: Array, error: float = LIBRARY_ERROR) -> "Interval":
        """Take ends that a library function gave. The caller sees to a 0 that has underflowed."""
        ends = Interval.between(low, high).ends
        return Interval(round_up(ends + error * np.abs(ends)))

    @property
    def low(self) -> Array:
        return -self.ends[0]

    @property
    def high(self) -> Array:
        return self.ends[1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ends.shape[1:]

    @property
    def width(self) -> Array:
        return self.ends[0] + self.ends[1]

    @property
    def magnitude(self) -> Array:
        return np.maximum(self.ends[0], self.ends[1])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> "Interval":
        return Interval(self.ends[(slice(None), *(key if isinstance(key, tuple) else (key,)))])

    def __setitem__(self, key: Any, value: "Interval") -> None:
        self.ends[(slice(None), *(key if isinstance(key, tuple) else (key,)))] = value.ends

    def copy(self) -> "Interval":
        return Interval(self.ends.copy())

    def reshape(self, *shape: int) -> "Interval":
        return Interval(self.ends.reshape(2, *shape))

    def _aligned(self, other: Any) -> tuple[Array, Array]:
        """Return both arrays of ends with equally many axes, for broadcasting."""
        ours, theirs = self.ends, Interval.of(other).ends
        if lacking := ours.ndim - theirs.ndim:
            new_axes = (slice(None), *[None] * abs(lacking))
            return (ours, theirs[new_axes]) if lacking > 0 else (ours[new_axes], theirs)
        return ours, theirs

    def __and__(self, other: "Interval") -> "Interval":
        """The intersection. It is empty where ``width`` is negative."""
        return Interval(np.fmin(*self._aligned(other)))

    def __or__(self, other: Any) -> "Interval":
        """The least interval that holds both."""
        return Interval(np.maximum(*self._aligned(other)))

    def where(self, condition: Array, otherwise: Any) -> "Interval":
        return Interval(np.where(condition, *self._aligned(otherwise)))

    def __neg__(self) -> "Interval":
        return Interval(self.ends[::-1])

    def __add__(self, other: Any) -> "Interval":
        return Interval(round_up(np.maximum(np.add(*self._aligned(other)), -HUGE)))

    def __sub__(self, other: Any) -> "Interval":
        return self + -other

    def __rsub__(self, other: Any) -> "Interval":
        return -self + other

    def __mul__(self, other: Any) -> "Interval":
        ours, theirs = self._aligned(other)
        like, unlike = product(ours, np.array([theirs, -theirs[::-1]]))
        candidates = np.concatenate([like, unlike])
        ends = np.array([-np.minimum.reduce(candidates), np.maximum.reduce(candidates)])
        return Interval(round_up(np.maximum(ends, -HUGE)))

    __radd__, __rmul__ = __add__, __mul__

    def reciprocal(self) -> "Interval":
        """An end at 0 gives no bound on that side, and a 0 inside gives none at all."""
        low, high = self.low, self.high
        is_positive, is_negative = (low >= 0) & (high > 0), (high <= 0) & (low < 0)
        least = np.where(is_positive | (high < 0), 1 / high, -np.inf)
        most = np.where(is_negative | (low > 0), 1 / low, np.inf)
        return Interval(round_up(Interval.between(least, most).ends))

    def __truediv__(self, other: Any) -> "Interval":
        other = Interval.of(other)
        # Where the divisor is exactly 0 nothing is known, even of 0/0.
        return (self * other.reciprocal()).where(other.magnitude != 0, Interval.anything(()))

    def __rtruediv__(self, other: Any) -> "Interval":
        return self.reciprocal() * other

    def __abs__(self) -> "Interval":
        return Interval(np.array([np.minimum(np.minimum(self.ends[0], self.ends[1]), 0), self.magnitude]))

    def clip(self, least: float, most: float = np.inf) -> "Interval":
        low, high = np.minimum(np.maximum([self.low, self.high], least), most)
        return Interval.with_ends(np.array([-low, high]))

    def sum(self, axis: int = 0) -> "Interval":
        count, ends = self.shape[axis], self.ends
        return Interval(np.maximum(ends.sum(axis + 1) + count * EPSILON * np.abs(ends).sum(axis + 1), -HUGE))

    def rising(self, function: Callable[[Array], Array], error: float = LIBRARY_ERROR) -> "Interval":
        """Apply a function that never falls, and whose zeros are exact."""
        return Interval.around(function(self.low), function(self.high), error)

    def positive(self, function: Callable[[Array], Array], error: float = LIBRARY_ERROR) -> "Interval":
        """Apply a function that never falls, and is positive even where it underflows."""
        return Interval.around(function(self.low), function(self.high) + 4 * LEAST_POSITIVE, error)

    def power(self, exponent: float) -> "Interval":
        """Raise the part that is not negative to a power."""
        base = self.clip(0)
        small, large = (base.low, base.high) if exponent > 0 else (base.high, base.low)
        can_underflow = (large > 0) & (large < np.inf)
        small, large = np.abs(small) ** exponent, np.abs(large) ** exponent
        return Interval.around(small, large + 4 * LEAST_POSITIVE * can_underflow)

    def root(self, exponent: float) -> "Interval":
        """Undo ``power``. Rounding 1/exponent moves the result by up to ln(result) roundings."""
        found = self.power(1 / exponent)
        if np.frexp(exponent)[0] in (0.5, -0.5):
            return found
        return Interval.around(found.low, found.high, -np.log(LEAST_POSITIVE) * EPSILON)
