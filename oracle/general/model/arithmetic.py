"""One set of operations for three kinds of array: doubles, ``Interval`` for boxes, and FLINT's balls for points.

Doubles serve the search. Balls are NumPy arrays of ``arb`` objects, and are NaN outside a function's domain.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from flint import arb, ctx
from scipy import special

from .intervals import EPSILON, HUGE, LEAST_POSITIVE, Array, Interval
from .tolerances import PRECISION

Numbers = Any  # any of the three kinds

_NORMAL_CDF_ERROR = 1e-12  # SciPy's tails lose about x² roundings.
_NAN = np.array([arb("nan")]).reshape(())
_to_balls = np.frompyfunc(arb, 1, 1)
_with_radii = np.frompyfunc(arb, 2, 1)
_midpoints = np.frompyfunc(arb.mid, 1, 1)
_radii = np.frompyfunc(arb.rad, 1, 1)
_are_finite = np.frompyfunc(arb.is_finite, 1, 1)
_greater = np.frompyfunc(arb.max, 2, 1)


@contextmanager
def precision(bits: int = PRECISION) -> Iterator[None]:
    """Work with this many bits and without NumPy's warnings: the judge looks for NaN and infinity itself."""
    before, ctx.prec = ctx.prec, bits
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        ctx.prec = before


def is_ball(x: Numbers) -> bool:
    return isinstance(x, np.ndarray) and x.dtype.hasobject


def is_finite(x: Numbers) -> Array:
    if isinstance(x, Interval):
        return np.isfinite(x.width)
    return np.asarray(_are_finite(x), bool) if is_ball(x) else np.isfinite(x)


def balls(x: Numbers) -> Array:
    """Return balls that hold these numbers or intervals."""
    if isinstance(x, Interval):
        middle = x.low / 2 + x.high / 2
        middle = np.where(np.isfinite(middle), middle, np.nan)  # FLINT crashes on a power of an infinite midpoint.
        return np.asarray(_with_radii(middle, (x - middle).magnitude), object)
    return x if is_ball(x) else np.asarray(_to_balls(np.asarray(x, float)), object)


def midpoints(x: Array) -> Array:
    """Return exact balls at or near these numbers, and 0 for any that is not finite."""
    if not is_ball(x):
        return _to_balls(np.where(np.isfinite(x), x, 0.0))
    found = _midpoints(x := _to_balls(x))
    found[~is_finite(x)] = arb(0)
    return found


def doubles(x: Numbers) -> Array:
    """Return doubles near these numbers. They enclose nothing."""
    return x.low / 2 + x.high / 2 if isinstance(x, Interval) else np.asarray(x, float)


def intervals(x: Numbers) -> Interval:
    """Return intervals that hold these numbers or balls."""
    if not is_ball(x):
        return Interval.of(x)
    middle = x.astype(float)
    radius = np.where(x == middle, 0.0, np.abs(middle) * EPSILON + 2.0 * np.asarray(_radii(x), float) + LEAST_POSITIVE)
    ends = np.array([radius - middle, middle + radius])
    if np.count_nonzero(np.isinf(middle)):  # A ball beyond the doubles is bounded on its near side only.
        ends = np.where(np.isinf(middle) & ((x > HUGE) | (x < -HUGE)), [-middle, middle], ends)
    return Interval.with_ends(ends)


def above(x: arb) -> float:
    """Return a double that is not below this ball."""
    found = max(float(x.upper()), -HUGE)
    return math.inf if math.isnan(found) else found if found >= x else math.nextafter(found, math.inf)


def lowest(x: Numbers) -> Array:
    """Return doubles that are not above these intervals, or this short vector of balls."""
    return x.low if isinstance(x, Interval) else np.array([-above(-ball) for ball in x])


def signs(x: Numbers) -> Array:
    """Return 1 where an enclosure holds no negative number, −1 where no positive one, and 0 where both or neither."""
    low, high = (x.low, x.high) if isinstance(x, Interval) else (x, x)
    return np.subtract(low >= 0, high <= 0, dtype=int)


def like(x: Numbers, model: Numbers) -> Numbers:
    """Return doubles, or intervals, in the arithmetic of ``model``."""
    if isinstance(model, Interval):
        return Interval.of(x)
    return balls(x) if is_ball(model) else x


def from_balls(x: Array, model: Numbers) -> Numbers:
    """Return balls in the arithmetic of ``model``."""
    if is_ball(model):
        return x
    return intervals(x) if isinstance(model, Interval) else doubles(x)


def stack(parts: Sequence[Numbers]) -> Numbers:
    if isinstance(parts[0], Interval):
        return Interval(np.stack([part.ends for part in parts], axis=1))
    return np.concatenate([part[None] for part in parts])  # np.array would look for a sequence in each ball.


def where(condition: Array, chosen: Numbers, otherwise: Numbers) -> Numbers:
    if isinstance(chosen, Interval):
        return chosen.where(condition, otherwise)
    return np.where(condition, chosen, like(otherwise, chosen))


def nan_if_negative(x: Array, values: Array) -> Array:
    """Return the values, in doubles or balls, with NaN where ``x`` is below 0 or is NaN."""
    return np.where(np.asarray(x, float) >= 0.0, values, _NAN if is_ball(values) else np.nan)


def greatest(x: Numbers) -> Numbers:
    """Return the maximum along the first axis."""
    if isinstance(x, Interval):
        return Interval.between(x.low.max(axis=0), x.high.max(axis=0))
    return _greater.reduce(x, axis=0) if is_ball(x) else x.max(axis=0)


def clip(x: Numbers, least: float, most: float) -> Numbers:
    if is_ball(x):
        return -_greater(-_greater(x, arb(least)), arb(-most))
    return x.clip(least, most)


def square(x: Numbers) -> Numbers:
    return abs(x).power(2) if isinstance(x, Interval) else x * x


def power(x: Numbers, exponent: float) -> Numbers:
    """Raise a base that is not negative to a power."""
    if isinstance(x, Interval):
        return x.power(exponent)
    if is_ball(x) and exponent == 0.5:
        return np.sqrt(x)
    return x**exponent


def _elementary(
    double: Callable[[Array], Array], ball: Callable[[arb], arb], interval: Callable[[Interval], Interval]
) -> Callable[[Numbers], Numbers]:
    of_balls = np.frompyfunc(ball, 1, 1)

    def function(x: Numbers) -> Numbers:
        if isinstance(x, Interval):
            return interval(x)
        return of_balls(x) if is_ball(x) else double(x)

    return function


def _wave(x: Interval, function: Callable[[Array], Array], peak: float) -> Interval:
    """Enclose a sinusoid: by its ends, unless a peak or a trough may lie between them."""
    turns = (x - peak) / Interval.around(np.array(2 * np.pi), np.array(2 * np.pi)) + Interval.between(-1e-15, 1e-15)
    at_low, at_high = function(x.low), function(x.high)
    ends = Interval.around(np.minimum(at_low, at_high), np.maximum(at_low, at_high))
    has_peak = np.floor(turns.high) >= turns.low
    has_trough = np.floor((turns + 0.5).high) >= (turns + 0.5).low
    return Interval.between(np.where(has_trough, -1, ends.low), np.where(has_peak, 1, ends.high))


def _normal_cdf(x: Interval) -> Interval:
    # SciPy gives 0 for the far tail well before doubles run out.
    return Interval.around(special.ndtr(x.low), special.ndtr(x.high) + 1 / HUGE, _NORMAL_CDF_ERROR)


def _softplus(x: Array) -> Array:
    return np.logaddexp(0, x)


log = _elementary(np.log, arb.log, lambda x: x.clip(0).rising(np.log))
log1p = _elementary(np.log1p, arb.log1p, lambda x: x.clip(-1).rising(np.log1p))
exp = _elementary(np.exp, arb.exp, lambda x: x.positive(np.exp))
softplus = _elementary(_softplus, lambda x: x.exp().log1p(), lambda x: x.positive(_softplus))
sin = _elementary(np.sin, arb.sin, lambda x: _wave(x, np.sin, np.pi / 2))
cos = _elementary(np.cos, arb.cos, lambda x: _wave(x, np.cos, 0))
sinh = _elementary(np.sinh, arb.sinh, lambda x: x.rising(np.sinh))
tanh = _elementary(np.tanh, arb.tanh, lambda x: x.rising(np.tanh))
asinh = _elementary(np.arcsinh, arb.asinh, lambda x: x.rising(np.arcsinh))
normal_cdf = _elementary(special.ndtr, lambda x: (-x / arb(2).sqrt()).erfc() / 2, _normal_cdf)
