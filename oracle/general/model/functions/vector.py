"""The functions of several arguments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import mul

import numpy as np

from .. import arithmetic as ar
from ..arithmetic import Numbers
from ..intervals import HUGE, Array, Interval
from ..tolerances import ROUNDING
from .base import CONCAVE, CONVEX, UNKNOWN, Function, Range, Unary, differences, sign_of, with_magnitude
from .unary import LOG, LOG_ONE_PLUS, Power

_MOST_FACTORS = 8  # Narrowing a monomial takes the square of this many products.


def _can_be_zero(x: Interval) -> Array:
    return (x.low <= 0) & (x.high >= 0)


def _unknown_where(condition: Array, found: Interval) -> Interval:
    return found.where(~condition, Interval.anything(()))


def _quotient(result: Interval, factor: Interval) -> Interval:
    """Hold every x for which x·factor can lie in ``result``."""
    return _unknown_where(_can_be_zero(result) & _can_be_zero(factor), result / factor)


def _outer(left: Array, right: Array) -> Array:
    return left[:, None] * right[None]


def _diagonal(entries: Array) -> Array:
    return np.eye(len(entries))[:, :, None] * entries


@dataclass(frozen=True)
class Product(Function):
    """a·b. If ``is_switch``, a is whole and cannot approach 0, so at a = 0 it is 0 even where b is not finite."""

    is_switch: bool = False

    def degrees(self, count: int) -> Sequence[float]:
        return (1, 1)

    def value(self, a: Numbers) -> Numbers:
        found = a[0] * a[1]
        return np.where(a[0] == 0, a[0], found) if self.is_switch and not isinstance(a, Interval) else found

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return a[::-1]

    def hessian(self, a: Array, value: Array) -> Array:
        return (1 - np.eye(2))[:, :, None] * np.ones(len(value))

    def limit(self, a: Interval) -> Interval:
        is_indeterminate = (_can_be_zero(a) & np.isinf(a.magnitude[::-1])).any(axis=0)
        return _unknown_where(is_indeterminate & ~(self.is_switch & (a.magnitude[0] == 0)), self.value(a))

    def narrow(self, a: Interval, result: Interval) -> Interval:
        return _quotient(result[None], a[::-1])

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return sign_of(ranges[1]), sign_of(ranges[0])


@dataclass(frozen=True)
class Ratio(Function):
    """a/b. If ``is_positive``, b is known not to be negative, so that the ratio has a limit as b falls to 0."""

    is_positive: bool = False

    def domain(self, count: int) -> Sequence[int]:
        return (1,) if self.is_positive else ()

    def degrees(self, count: int) -> Sequence[float]:
        return (1, -1)

    def value(self, a: Numbers) -> Numbers:
        return a[0] / a[1]

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return ar.stack([1 / a[1], -value / a[1]])

    def hessian(self, a: Array, value: Array) -> Array:
        mixed = -1 / a[1] ** 2
        return np.array([[np.zeros(len(value)), mixed], [mixed, -2 * value * mixed]])

    def enclose(self, a: Interval) -> Interval:
        return a[0] * (a[1].power(-1) if self.is_positive else a[1].reciprocal())

    def limit(self, a: Interval) -> Interval:
        is_indeterminate = _can_be_zero(a).all(axis=0) | np.isinf(a.magnitude).all(axis=0)
        return _unknown_where(np.asarray(is_indeterminate), self.enclose(a))

    def narrow(self, a: Interval, result: Interval) -> Interval:
        top = _unknown_where(np.isinf(result.magnitude) & _can_be_zero(a[1]), result * a[1])
        return ar.stack([top, _quotient(a[0], result)])

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        bottom = 1 if self.is_positive else sign_of(ranges[1])
        return bottom, -sign_of(ranges[0]) * abs(bottom)


@dataclass(frozen=True)
class Perspective(Function):
    """s·f(y/s) of the arguments (y, s), for s ≥ 0. It has f's curvature, and at s = 0 is y times f's asymptote."""

    inner: Unary
    is_homogeneous = True

    def __post_init__(self) -> None:
        self.__dict__.update(curvature=self.inner.curvature)

    def domain(self, count: int) -> Sequence[int]:
        return (*self.inner.domain(1), 1)

    def value(self, a: Numbers) -> Numbers:
        found = a[1] * self.inner.at(a[0] / a[1])
        return found if isinstance(a, Interval) else ar.nan_if_negative(a[1], found)

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        ratio = a[0] / a[1]
        inner = self.inner.at(ratio)
        slope = self.inner.slope(ratio, inner)
        return ar.stack([slope, inner - ratio * slope])

    def hessian(self, a: Array, value: Array) -> Array:
        ratio = a[0] / a[1]
        direction = np.array([np.ones(len(ratio)), -ratio])
        return _outer(direction, direction) * self.inner.second(ratio, self.inner.at(ratio)) / a[1]

    def _at_zero(self, y: Interval) -> Interval:
        assert self.inner.asymptotes
        left, right = self.inner.asymptotes
        found = y.clip(0) * Interval.of(right)
        if math.isnan(left):  # ln(1 + y/s) falls without limit before s reaches 0, if y is negative.
            return found | Interval.between(np.where(y.low < 0, -np.inf, found.low), found.high)
        return found + y.clip(-np.inf, 0) * Interval.of(left)

    def enclose(self, a: Interval) -> Interval:
        y, scale = a[0].clip(0) if self.inner.domain(1) else a[0], a[1].clip(0)
        inside, edge = scale * self.inner.at(y / scale), self._at_zero(y)
        found = inside.where(scale.low > 0, (inside | edge).where(scale.high > 0, edge))
        # Tangents stay finite where the ratio does not. One is for a large s, and one for the box's far corner.
        base = np.full(y.shape, float(len(self.inner.domain(1))))
        corner = np.where(np.isfinite(y.high / scale.high), y.high / scale.high, base)
        slopes = self.slopes(Interval.of(np.array([[base, corner], np.ones((2, *y.shape))])), Interval.anything(()))
        tangents = (slopes[0] * y + slopes[1] * scale).where(ar.is_finite(slopes).all(axis=0), Interval.anything(()))
        if self.curvature == CONVEX:
            return found & Interval.between(tangents.low.max(axis=0), np.inf)
        return found & Interval.between(-np.inf, tangents.high.min(axis=0))

    def narrow(self, a: Interval, result: Interval) -> Interval | None:
        assert self.inner.asymptotes
        scale = a[1].clip(0)
        if (ratio := self.inner.inverse(result / scale, a[0] / scale)) is None:
            return None
        inside = scale * ratio
        # At s = 0 an infinite asymptote leaves a finite value only on one side of y = 0.
        is_held = np.isinf(self.inner.asymptotes)[:, None, None] & (result.high < HUGE)
        edge = Interval(np.where(is_held, 0.0, np.inf))
        found = inside.where(scale.low > 0, (inside | edge).where(scale.high > 0, edge))
        return ar.stack([found, Interval.anything(found.shape)])

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        if isinstance(self.inner, Power):
            return self.inner.trend, 1 if self.inner.exponent < 1 else -1
        return self.inner.trends(ranges[:1])[0], -1 if self.inner.has_own_zero else 0


def exact(exponent: float) -> Fraction:
    """Return the simple fraction that a double stands for, or else its own value."""
    simple = Fraction(exponent).limit_denominator(10**6)
    return simple if float(simple) == exponent else Fraction(exponent)


@dataclass(frozen=True)
class Monomial(Function):
    """The product of powers of arguments that are not negative. The exponents are exact, so that they can sum to 1."""

    exponents: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        degree, rising = sum(self.exponents), sum(exponent > 0 for exponent in self.exponents)
        is_convex = rising == 0 or (rising == 1 and degree >= 1)
        is_concave = rising == len(self.exponents) and degree <= 1
        self.__dict__.update(curvature=CONVEX if is_convex else CONCAVE if is_concave else UNKNOWN)
        self.__dict__.update(is_homogeneous=degree == 1, is_open=rising == 0)

    def domain(self, count: int) -> Sequence[int]:
        return range(count)

    def degrees(self, count: int) -> Sequence[float]:
        return [float(exponent) for exponent in self.exponents]

    def _exponents(self, a: Numbers) -> Numbers:
        found = ar.from_balls(np.array([ar.arb(x.numerator) / x.denominator for x in self.exponents]), a)
        return found.reshape(-1, *[1] * (len(a.shape) - 1))

    def value(self, a: Numbers) -> Numbers:
        return ar.exp((self._exponents(a) * ar.log(a)).sum(axis=0))

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return self._exponents(a) * value[None] / a

    def hessian(self, a: Array, value: Array) -> Array:
        rates = self._exponents(a) / a
        return value * (_outer(rates, rates) - _diagonal(rates / a))

    def _factors(self, a: Interval) -> Interval:
        found = ar.exp(self._exponents(a) * ar.log(a))
        is_rising = np.array([exponent > 0 for exponent in self.exponents])[:, None, None]
        # The logarithm of 0 was cut off at −HUGE, whose exponential is merely small.
        found.ends[0] = np.where(is_rising & (a.low <= 0), 0, found.ends[0])
        found.ends[1] = np.where(is_rising & (a.high <= 0), 0, found.ends[1])
        return found

    def enclose(self, a: Interval) -> Interval:
        """At 0/0 a convex monomial has the value 0, which is the least of its limits."""
        factors = self._factors(a)
        return reduce(mul, (factors[k] for k in range(len(a))))

    def narrow(self, a: Interval, result: Interval) -> Interval | None:
        if len(a) > _MOST_FACTORS:
            return None
        factors, found = self._factors(a), []
        for k in range(len(a)):
            others = reduce(mul, (factors[j] for j in range(len(a)) if j != k))
            own = _unknown_where(_can_be_zero(result) & np.isinf(others.high), _quotient(result, others))
            own = _unknown_where(np.isinf(result.high) & np.isinf(others.high), own)
            found.append(ar.exp(ar.log(own) / self._exponents(a)[k]))
        return ar.stack(found)

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return [1 if exponent > 0 else -1 for exponent in self.exponents]


def _largest(a: Numbers, count: float) -> Numbers:
    """Return weights of 1 on the largest ``count`` arguments. Any such weights give a lower bound on their sum."""
    ranks = np.argsort(np.argsort(-ar.doubles(a), axis=0), axis=0)
    return ar.like(np.clip(count - ranks, 0.0, 1.0), a)


class Maximum(Function):
    curvature, trend, is_homogeneous, has_kink = CONVEX, 1, True, True

    def value(self, a: Numbers) -> Numbers:
        return ar.greatest(a)

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return _largest(a, 1)

    def hessian(self, a: Array, value: Array) -> Array:
        return np.zeros((1, 1, 1))

    def narrow(self, a: Interval, result: Interval) -> Interval:
        can_reach = a.high >= result.low
        is_alone = can_reach & (can_reach.sum(axis=0) == 1)
        return Interval.between(np.where(is_alone, result.low, -np.inf), result.high)


@dataclass(frozen=True)
class SumLargest(Function):
    """The sum of the largest ``count`` arguments, the last of them in part."""

    count: float
    curvature, trend, is_homogeneous, has_kink = CONVEX, 1, True, True

    def value(self, a: Numbers) -> Numbers:
        if not isinstance(a, Interval):
            # It is the least of count·t + Σ(a − t)⁺, which is reached at the last argument that is taken.
            order = np.argsort(-ar.doubles(a), axis=0)
            last = np.take_along_axis(a, order[min(math.ceil(self.count), len(a)) - 1][None], axis=0)[0]
            upper = self.count * last + ar.clip(a - last, 0, np.inf).sum(axis=0)
            if not ar.is_ball(a):
                return upper
            return np.frompyfunc(ar.arb.union, 2, 1)(upper, (_largest(a, self.count) * a).sum(axis=0))
        weights = np.clip(self.count - np.arange(len(a))[::-1], 0.0, 1.0)[:, None, None]
        return (Interval.between(np.sort(a.low, axis=0), np.sort(a.high, axis=0)) * weights).sum(axis=0)

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return _largest(a, self.count)

    def hessian(self, a: Array, value: Array) -> Array:
        return np.zeros((1, 1, 1))


@dataclass(frozen=True)
class Norm(Function):
    """The p-norm, for p > 1. Of one argument it is the magnitude."""

    exponent: float = 2.0
    curvature, is_homogeneous, has_kink, has_own_zero = CONVEX, True, True, True

    def value(self, a: Numbers) -> Numbers:
        if len(a) == 1:
            return abs(a[0])
        if isinstance(a, Interval):
            sizes = abs(a)
            return sizes.power(self.exponent).sum(axis=0).root(self.exponent) & (ar.greatest(sizes) | sizes.sum(axis=0))
        if self.exponent == 2:
            return ar.power((a * a).sum(axis=0), 0.5)
        return (abs(a) ** self.exponent).sum(axis=0) ** (1 / ar.like(np.array([self.exponent]), a))

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        signs = np.sign(ar.doubles(a))
        if len(a) == 1:
            return ar.like(signs, a)
        found = a / value[None] if self.exponent == 2 else signs * ar.power(abs(a) / value[None], self.exponent - 1)
        return ar.where(signs != 0, found, np.zeros(()))

    def hessian(self, a: Array, value: Array) -> Array:
        if len(a) == 1:
            return np.zeros((1, 1, 1))
        slopes, own = self.slopes(a, value), np.abs(a / value) ** (self.exponent - 2)
        return (self.exponent - 1) / value * (_diagonal(own) - _outer(slopes, slopes))

    def narrow(self, a: Interval, result: Interval) -> Interval:
        return with_magnitude(result.clip(0) if len(a) == 1 else result | 0.0, a)

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return [sign_of(span) for span in ranges]


@dataclass(frozen=True)
class PowerMean(Function):
    """(Σ aᵖ)^(1/p) for p < 1, of arguments that are not negative."""

    exponent: float
    curvature, trend, is_homogeneous = CONCAVE, 1, True

    def domain(self, count: int) -> Sequence[int]:
        return range(count)

    def value(self, a: Numbers) -> Numbers:
        powers = Power(self.exponent).at(a).sum(axis=0)
        if isinstance(a, Interval):
            return powers.root(self.exponent)
        return powers ** (1 / ar.like(np.array([self.exponent]), a))

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        shares = a / value[None]
        return ar.power(shares, self.exponent) / shares

    def hessian(self, a: Array, value: Array) -> Array:
        slopes = self.slopes(a, value)
        return (self.exponent - 1) * (_diagonal(slopes / a) - _outer(slopes, slopes) / value)


class LogSumExp(Function):
    curvature, trend = CONVEX, 1

    def value(self, a: Numbers) -> Numbers:
        if isinstance(a, Interval):
            peak = ar.greatest(a)
            low, high = (self._shifted(Interval.of(end), end.max(axis=0)) for end in (a.low, a.high))
            most = np.where(np.isinf(peak.high), np.inf, high.high)
            return Interval.between(np.where(np.isinf(peak.low), -np.inf, np.fmax(low.low, peak.low)), most)
        return self._shifted(a, ar.doubles(a).max(axis=0))

    def _shifted(self, a: Numbers, shift: Array) -> Numbers:
        return ar.log(ar.exp(a - shift).sum(axis=0)) + shift

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        return ar.exp(a - value[None])

    def hessian(self, a: Array, value: Array) -> Array:
        slopes = self.slopes(a, value)
        return _diagonal(slopes) - _outer(slopes, slopes)

    def narrow(self, a: Interval, result: Interval) -> Interval:
        return Interval.between(np.full(a.shape, -np.inf), result.high)


@dataclass(frozen=True)
class Numeric(Function):
    """One entry of an atom that has no rule here. Its own evaluation defines it, so it is known only point by point."""

    evaluate: Callable[[Array], float]

    def value(self, a: Numbers) -> Numbers:
        if isinstance(a, Interval):
            return Interval.anything(a.shape[1:])
        found = np.apply_along_axis(self.evaluate, 0, ar.doubles(a))
        return ar.balls(Interval.around(found, found, ROUNDING / 10)) if ar.is_ball(a) else found

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        if isinstance(a, Interval):
            return Interval.anything(a.shape)
        return ar.balls(np.full(a.shape, np.nan)) if ar.is_ball(a) else differences(self.value, a)


PRODUCT, SWITCH, RATIO, POSITIVE_RATIO = Product(), Product(is_switch=True), Ratio(), Ratio(is_positive=True)
LOG_PERSPECTIVE, RATE = Perspective(LOG), Perspective(LOG_ONE_PLUS)
MAXIMUM, NORM, LOG_SUM_EXP = Maximum(), Norm(), LogSumExp()
