"""The functions of one argument."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb
from scipy import special

from .. import arithmetic as ar
from ..arithmetic import Numbers
from ..intervals import Array, Interval
from .base import CONCAVE, CONVEX, UNKNOWN, Range, Unary, flip, sign_of, with_magnitude

_INVERSE_MARGIN = 4e-12  # above the error of any function here


def _by_sign(x: Interval, if_positive: int) -> Array:
    """Return the curvature of a function that bends one way above 0, and the other way below."""
    return np.where(x.low >= 0, if_positive, np.where(x.high <= 0, flip(if_positive), UNKNOWN))


class Log(Unary):
    curvature, trend, is_open, asymptotes = CONCAVE, 1, True, (math.nan, 0.0)

    def domain(self, count: int) -> Sequence[int]:
        return (0,)

    def at(self, x: Numbers) -> Numbers:
        return ar.log(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 1 / x

    def second(self, x: Array, value: Array) -> Array:
        return -1 / x**2

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return ar.exp(result)


class LogOnePlus(Unary):
    """ln(1 + x). Its perspective keeps its digits at a low SNR. Whoever makes one must require 1 + x ≥ 0."""

    curvature, trend, asymptotes = CONCAVE, 1, (math.nan, 0.0)

    def at(self, x: Numbers) -> Numbers:
        return ar.log1p(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 1 / (1 + x)

    def second(self, x: Array, value: Array) -> Array:
        return -1 / (1 + x) ** 2

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return result.rising(np.expm1)


class Exp(Unary):
    curvature, trend, asymptotes = CONVEX, 1, (0.0, math.inf)

    def at(self, x: Numbers) -> Numbers:
        return ar.exp(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return value

    def second(self, x: Array, value: Array) -> Array:
        return value

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return ar.log(result)


@dataclass(frozen=True)
class Power(Unary):
    """x to a power, for x ≥ 0."""

    exponent: float

    def __post_init__(self) -> None:
        p = self.exponent
        facts = {"curvature": CONCAVE if 0 < p < 1 else CONVEX, "trend": 1 if p > 0 else -1}
        facts |= {"has_own_zero": p > 0, "is_open": p < 0}
        self.__dict__.update(facts, asymptotes=(math.nan, math.inf if p > 1 else 0.0))

    def domain(self, count: int) -> Sequence[int]:
        return (0,)

    def degrees(self, count: int) -> Sequence[float]:
        return (self.exponent,)

    def at(self, x: Numbers) -> Numbers:
        if isinstance(x, Interval):
            return x.power(self.exponent)
        return ar.nan_if_negative(x, ar.power(x, self.exponent))

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        if self.exponent >= 0.5:  # The lower exponent is then exact.
            return self.exponent * ar.power(x, self.exponent - 1)
        return self.exponent * value / x

    def second(self, x: Array, value: Array) -> Array:
        return self.exponent * (self.exponent - 1) * x ** (self.exponent - 2)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return result.root(self.exponent)


@dataclass(frozen=True)
class EvenPower(Unary):
    """x to an even power, for x of any sign."""

    exponent: int
    curvature, has_own_zero, asymptotes = CONVEX, True, (-math.inf, math.inf)

    def degrees(self, count: int) -> Sequence[float]:
        return (self.exponent,)

    def at(self, x: Numbers) -> Numbers:
        return ar.square(x) if self.exponent == 2 else ar.power(abs(x), self.exponent)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 2 * x if self.exponent == 2 else self.exponent * x * ar.power(abs(x), self.exponent - 2)

    def second(self, x: Array, value: Array) -> Array:
        return self.exponent * (self.exponent - 1) * x ** (self.exponent - 2)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return with_magnitude(result.root(self.exponent), x)

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return (sign_of(ranges[0]),)


class Reciprocal(Unary):
    """1/x, for x of either sign."""

    def degrees(self, count: int) -> Sequence[float]:
        return (-1,)

    def at(self, x: Numbers) -> Numbers:
        return 1 / x

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return -ar.square(value)

    def second(self, x: Array, value: Array) -> Array:
        return 2 * value**3

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return result.reciprocal()

    def curvature_on(self, a: Interval) -> Array:
        return _by_sign(a[0], CONVEX)

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return (-abs(sign_of(ranges[0])),)


class LogShare(Unary):
    """ln(x/(1 + x)): what is left of two logarithms of one variable, as in a secrecy rate."""

    curvature, trend, is_open, asymptotes = CONCAVE, 1, True, (math.nan, 0.0)

    def domain(self, count: int) -> Sequence[int]:
        return (0,)

    def at(self, x: Numbers) -> Numbers:
        if isinstance(x, Interval):
            return -ar.log1p(x.power(-1))
        return ar.nan_if_negative(x, -ar.log1p(1 / x))

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 1 / (x * (1 + x))

    def second(self, x: Array, value: Array) -> Array:
        return -(1 + 2 * x) / (x * (1 + x)) ** 2

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return (ar.exp(-result) - 1).power(-1)


class Share(Unary):
    """x/(1 + x), for x ≥ 0."""

    curvature, trend, asymptotes = CONCAVE, 1, (math.nan, 0.0)

    def domain(self, count: int) -> Sequence[int]:
        return (0,)

    def at(self, x: Numbers) -> Numbers:
        if isinstance(x, Interval):
            return 1 / (1 + x.power(-1))
        return ar.nan_if_negative(x, x / (1 + x))

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 1 / ar.square(1 + x)

    def second(self, x: Array, value: Array) -> Array:
        return -2 / (1 + x) ** 3

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return (result.power(-1) - 1).power(-1)


class LogSoftplus(Unary):
    """ln ln(1 + exp(x)): the logarithm of a rate, in the logarithm of the SNR."""

    curvature, trend = CONCAVE, 1

    def at(self, x: Numbers) -> Numbers:
        return ar.log(ar.softplus(x))

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return ar.exp(-value) / (1 + ar.exp(-x))


class Softplus(Unary):
    """ln(1 + exp(x)), which CVXPY calls ``logistic``."""

    curvature, trend, asymptotes = CONVEX, 1, (0.0, 1.0)

    def at(self, x: Numbers) -> Numbers:
        return ar.softplus(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 1 / (1 + ar.exp(-x))

    def second(self, x: Array, value: Array) -> Array:
        return self.slope(x, value) * self.slope(-x, value)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return ar.log(ar.exp(result) - 1) & Interval.between(-np.inf, result.high)


class XExp(Unary):
    """x·exp(x), for x ≥ 0."""

    curvature, trend, asymptotes = CONVEX, 1, (math.nan, math.inf)

    def domain(self, count: int) -> Sequence[int]:
        return (0,)

    def at(self, x: Numbers) -> Numbers:
        x = x.clip(0) if isinstance(x, Interval) else x
        return x * ar.exp(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return (1 + x) * ar.exp(x)

    def second(self, x: Array, value: Array) -> Array:
        return (2 + x) * np.exp(x)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        return ar.log1p(result) | 0.0


class Huber(Unary):
    """x² up to |x| = 1, and 2|x| − 1 beyond."""

    curvature, has_own_zero, asymptotes = CONVEX, True, (-2.0, 2.0)

    def at(self, x: Numbers) -> Numbers:
        size = abs(x)
        inner = ar.clip(size, 0, 1)
        return ar.square(inner) + 2 * ar.clip(size - 1, 0, np.inf)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return 2 * ar.clip(x, -1, 1)

    def second(self, x: Array, value: Array) -> Array:
        return 2.0 * (np.abs(x) <= 1)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        inner, outer = result.root(2), (result + 1) * 0.5
        low, high = np.where(result.low <= 1, inner.low, outer.low), np.where(result.high <= 1, inner.high, outer.high)
        return with_magnitude(Interval.between(low, high), x)

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return (sign_of(ranges[0]),)


@dataclass(frozen=True)
class Sigmoid(Unary):
    """A rising function that bends one way above 0 and the other way below."""

    function: Callable[[Numbers], Numbers]
    derivative: Callable[[Numbers, Numbers], Numbers]
    rough_inverse: Callable[[Array], Array]
    above_zero: int
    trend = 1

    def at(self, x: Numbers) -> Numbers:
        return self.function(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return self.derivative(x, value)

    def inverse(self, result: Interval, x: Interval) -> Interval:
        """Guess each end, and keep it if the function there is beyond ``result``."""
        outer = Interval.around(result.low, result.high, _INVERSE_MARGIN)
        low, high = self.rough_inverse(outer.low), self.rough_inverse(outer.high)
        low = np.where(self.at(Interval.of(low)).high <= result.low, low, -np.inf)
        return Interval.between(low, np.where(self.at(Interval.of(high)).low >= result.high, high, np.inf))

    def curvature_on(self, a: Interval) -> Array:
        return _by_sign(a[0], self.above_zero)


@dataclass(frozen=True)
class Sinusoid(Unary):
    is_sine: bool

    def at(self, x: Numbers) -> Numbers:
        return ar.sin(x) if self.is_sine else ar.cos(x)

    def slope(self, x: Numbers, value: Numbers) -> Numbers:
        return ar.cos(x) if self.is_sine else -ar.sin(x)

    def second(self, x: Array, value: Array) -> Array:
        return -value

    def curvature_on(self, a: Interval) -> Array:
        return _by_sign(self.at(a[0]), CONCAVE)


def _normal_density(x: Numbers, value: Numbers) -> Numbers:
    factor = ar.from_balls(np.array([1 / (2 * arb.pi()).sqrt()]), x)
    return ar.exp(-0.5 * ar.square(x)) * factor


LOG, EXP, RECIPROCAL, SOFTPLUS, XEXP, HUBER = Log(), Exp(), Reciprocal(), Softplus(), XExp(), Huber()
LOG_ONE_PLUS, SHARE, LOG_SHARE, LOG_SOFTPLUS = LogOnePlus(), Share(), LogShare(), LogSoftplus()
SQUARE, ROOT, INVERSE = EvenPower(2), Power(0.5), Power(-1.0)
SIN, COS = Sinusoid(is_sine=True), Sinusoid(is_sine=False)
SINH = Sigmoid(ar.sinh, lambda x, value: ar.power(1 + ar.square(value), 0.5), np.arcsinh, CONVEX)
TANH = Sigmoid(ar.tanh, lambda x, value: 1 - ar.square(value), np.arctanh, CONCAVE)
ASINH = Sigmoid(ar.asinh, lambda x, value: 1 / ar.power(1 + ar.square(x), 0.5), np.sinh, CONCAVE)
NORMAL_CDF = Sigmoid(ar.normal_cdf, _normal_density, special.ndtri, CONCAVE)
