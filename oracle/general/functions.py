"""The smooth functions of one or two numbers from which models are built.

Every method takes arguments of shape (nodes, arity), in either precision.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from . import numbers
from .numbers import Array

Range = tuple[float, float]
ANY: Range = (-math.inf, math.inf)
NONNEGATIVE: Range = (0.0, math.inf)


class Shape(NamedTuple):
    """What is known of a function over given ranges of its arguments."""

    curvature: int  # 1 convex, -1 concave, 0 neither
    trends: Sequence[int]  # in each argument: 1 rising, -1 falling, 0 neither
    range: Range = ANY


def sign(span: Range) -> int:
    return 1 if span[0] >= 0 else -1 if span[1] <= 0 else 0


class Function:
    positive: Sequence[int] = ()  # the arguments that must be at least 0
    definite = 0  # the order of the matrix that the arguments start with, if it must be positive semidefinite
    degrees: Sequence[float] | None = None  # d, if the value scales as the product of argument ** d
    homogeneous = False  # whether the arguments and the value share one unit
    in_doubles = False  # whether it can be evaluated only in doubles

    @property
    def has_own_zero(self) -> bool:
        """Whether no change of units shifts the value, as it shifts a logarithm."""
        return self.homogeneous or self.degrees is not None

    def value(self, arguments: Array) -> Array:
        raise NotImplementedError

    def slopes(self, arguments: Array, value: Array) -> Array:
        """Return the first derivatives, of shape (nodes, arity)."""
        raise NotImplementedError

    def curvatures(self, arguments: Array, value: Array) -> Array:
        """Return the second derivatives, of shape (nodes, arity, arity)."""
        raise NotImplementedError

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(0, [0] * len(ranges))

    def slope_terms(self, arguments: Array, slopes: Array) -> Array:
        """Return how large the slopes would be if nothing in them cancelled, in doubles."""
        return np.abs(slopes)

    def room(self, arguments: Array, by_slope: Array, change: Array) -> Array:
        """Return how far each argument must move for this change, where its slope overstates that. In doubles."""
        return by_slope

    def onto_domain(self, arguments: Array) -> Array:
        """Move arguments from the domain's edge, or beyond it, to just inside."""
        if not self.positive:
            return arguments
        moved, columns = arguments.copy(), list(self.positive)
        moved[:, columns] = np.where(arguments[:, columns] <= 0, numbers.vanishing(arguments), arguments[:, columns])
        return moved

    def limit(self, arguments: Array) -> Array:
        return self.value(self.onto_domain(arguments))


def _square(*rows: Sequence[Array]) -> Array:
    return np.array(rows).transpose(2, 0, 1)


@dataclass(frozen=True, eq=False)
class Unary(Function):
    """A function of one pure number, given by its value and two derivatives."""

    at: Callable[[Array], Array]
    first: Callable[[Array, Array], Array]
    second: Callable[[Array, Array], Array]
    curvature: int = 0
    rises: bool = False
    positive: Sequence[int] = ()

    def value(self, arguments: Array) -> Array:
        return self.at(arguments[:, 0])

    def slopes(self, arguments: Array, value: Array) -> Array:
        return self.first(arguments[:, 0], value)[:, None]

    def curvatures(self, arguments: Array, value: Array) -> Array:
        return self.second(arguments[:, 0], value)[:, None, None]

    def room(self, arguments: Array, by_slope: Array, change: Array) -> Array:
        return np.log1p(by_slope) if self is EXP else np.abs(arguments) if self is LOG else by_slope

    def shape(self, ranges: Sequence[Range]) -> Shape:
        if not self.rises:
            return Shape(self.curvature, (0,))
        low, high = self.at(np.maximum(ranges[0], 0) if self.positive else np.array(ranges[0])).tolist()
        return Shape(self.curvature, (1,), (low, high))


def _logistic(x: Array) -> Array:
    return np.where(x > 0, x, 0 * np.where(x < -1, -1, x)) + np.log1p(numbers.exp(-abs(x)))


def _sigmoid(x: Array) -> Array:
    return numbers.exp(-_logistic(-x))


def _normal_density(x: Array) -> Array:
    return numbers.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _by_flint(method: Callable[[arb], arb]) -> Callable[[Array], Array]:
    return lambda x: numbers.like(np.frompyfunc(method, 1, 1)(numbers.precise(x)), x)


LOG = Unary(np.log, lambda x, _: 1 / x, lambda x, _: -1 / (x * x), -1, True, (0,))
EXP = Unary(numbers.exp, lambda _, y: y, lambda _, y: y, 1, True)
LOGISTIC = Unary(_logistic, lambda x, _: _sigmoid(x), lambda x, _: _sigmoid(x) * _sigmoid(-x), 1, True)
XEXP = Unary(
    lambda x: x * numbers.exp(x), lambda x, y: numbers.exp(x) + y, lambda x, y: 2 * numbers.exp(x) + y, 1, True, (0,)
)
SIN = Unary(np.sin, lambda x, _: np.cos(x), lambda _, y: -y)
COS = Unary(np.cos, lambda x, _: -np.sin(x), lambda _, y: -y)
TAN = Unary(np.tan, lambda _, y: 1 + y * y, lambda _, y: 2 * y * (1 + y * y))
SINH = Unary(np.sinh, lambda x, _: np.cosh(x), lambda _, y: y, 0, True)
TANH = Unary(np.tanh, lambda _, y: 1 - y * y, lambda _, y: -2 * y * (1 - y * y), 0, True)
ASINH = Unary(_by_flint(arb.asinh), lambda x, _: (1 + x * x) ** -0.5, lambda x, _: -x * (1 + x * x) ** -1.5)
NORMAL_CDF = Unary(
    _by_flint(lambda x: (-x / arb(2).sqrt()).erfc() / 2),
    lambda x, _: _normal_density(x),
    lambda x, _: -x * _normal_density(x),
)


@dataclass(frozen=True)
class Power(Function):
    """x ** exponent. If ``signed``, the exponent is whole and x may be negative."""

    exponent: float
    signed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "positive", () if self.signed else (0,))
        object.__setattr__(self, "degrees", (self.exponent,))

    def onto_domain(self, arguments: Array) -> Array:
        if self.signed and self.exponent < 0:
            return np.where(arguments == 0, numbers.vanishing(arguments), arguments)
        return super().onto_domain(arguments)

    def room(self, arguments: Array, by_slope: Array, change: Array) -> Array:
        power = self.exponent
        return np.abs(arguments) if power < 0 else change ** (1 / power) if power > 1 else by_slope

    def _raised(self, x: Array, less: int) -> Array:
        if float(self.exponent).is_integer():
            raised = x ** (int(self.exponent) - less)
            return raised if self.signed else np.where(x < 0, x * math.nan, raised)
        return x ** (self.exponent - less) if not numbers.is_precise(x) else x ** (arb(self.exponent) - less)

    def value(self, arguments: Array) -> Array:
        return self._raised(arguments[:, 0], 0)

    def slopes(self, arguments: Array, value: Array) -> Array:
        return self.exponent * self._raised(arguments, 1)

    def curvatures(self, arguments: Array, value: Array) -> Array:
        return (self.exponent * (self.exponent - 1) * self._raised(arguments, 2))[:, :, None]

    def shape(self, ranges: Sequence[Range]) -> Shape:
        low, high = ranges[0]
        power, even = self.exponent, self.exponent % 2 == 0
        if self.signed and low < 0 and high <= 0:
            curvature, (trend,), (least, most) = self.shape([(abs(high), -low)])
            return Shape(curvature, (-trend,), (least, most)) if even else Shape(-curvature, (trend,), (-most, -least))
        if self.signed and low < 0:
            return Shape(1, (sign(ranges[0]),), NONNEGATIVE) if even and power > 0 else Shape(0, (0,))
        least, most = sorted((np.maximum([low, high], 0.0) ** power).tolist())
        # Beyond 1 the domain's edge is a wall, which a convex argument could meet from below.
        trend = -1 if power < 0 else 1 if power < 1 or low >= 0 else 0
        return Shape(-1 if 0 < power < 1 else 1, (trend,), (least, most))


SQUARE, RECIPROCAL = Power(2, signed=True), Power(-1, signed=True)


@dataclass(frozen=True)
class Huber(Function):
    threshold: float
    degrees = (2,)

    def _inner(self, x: Array) -> Array:
        return numbers.like(
            np.where(x > self.threshold, self.threshold, np.where(x < -self.threshold, -self.threshold, x)), x
        )

    def value(self, arguments: Array) -> Array:
        inner = self._inner(arguments[:, 0])
        return inner * (2 * arguments[:, 0] - inner)

    def slopes(self, arguments: Array, value: Array) -> Array:
        return 2 * self._inner(arguments)

    def curvatures(self, arguments: Array, value: Array) -> Array:
        return numbers.like(2.0 * (abs(arguments) <= self.threshold), arguments)[:, :, None]

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, (sign(ranges[0]),), NONNEGATIVE)


class Product(Function):
    degrees = (1, 1)

    def value(self, arguments: Array) -> Array:
        return arguments[:, 0] * arguments[:, 1]

    def slopes(self, arguments: Array, value: Array) -> Array:
        return arguments[:, ::-1]

    def curvatures(self, arguments: Array, value: Array) -> Array:
        return np.tile(numbers.like(1 - np.eye(2), arguments), (len(arguments), 1, 1))

    def shape(self, ranges: Sequence[Range]) -> Shape:
        corners = [a * b if a and b else 0.0 for a in ranges[0] for b in ranges[1]]
        return Shape(0, (sign(ranges[1]), sign(ranges[0])), (min(corners), max(corners)))


class RelativeEntropy(Function):
    """x ln(x/y)."""

    positive, homogeneous = (0, 1), True

    def value(self, arguments: Array) -> Array:
        x, y = arguments.T
        return x * np.log(x / y)

    def limit(self, arguments: Array) -> Array:
        x, y = arguments.T
        return np.where((x > 0) & (y <= 0), 1 / numbers.vanishing(x), super().limit(arguments))

    def slopes(self, arguments: Array, value: Array) -> Array:
        x, y = arguments.T
        return np.array([value / x + 1, -x / y]).T

    def curvatures(self, arguments: Array, value: Array) -> Array:
        x, y = arguments.T
        return _square([1 / x, -1 / y], [-1 / y, x / y / y])

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, (0, -1))


class Divergence(RelativeEntropy):
    """x ln(x/y) − x + y, as one term, since its parts nearly cancel where it is small."""

    def value(self, arguments: Array) -> Array:
        return super().value(arguments) - arguments[:, 0] + arguments[:, 1]

    def slopes(self, arguments: Array, value: Array) -> Array:
        x, y = arguments.T
        return np.array([np.log(x / y), 1 - x / y]).T

    def slope_terms(self, arguments: Array, slopes: Array) -> Array:
        return np.abs(slopes) + 1

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, (0, 0), NONNEGATIVE)


@dataclass(frozen=True)
class PowerOverLinear(Function):
    """|x| ** p / y ** (p − 1), for p > 1."""

    exponent: float
    positive, homogeneous = (1,), True

    def room(self, arguments: Array, by_slope: Array, change: Array) -> Array:
        y = arguments[:, 1:]
        return np.hstack([y * (change / y) ** (1 / self.exponent), y])

    def _raised(self, arguments: Array, less: int) -> Array:
        ratio = arguments[:, 0] / arguments[:, 1]
        if self.exponent == 2:
            return ratio ** (2 - less)
        return Power(self.exponent)._raised(numbers.settled(abs(ratio)), less) * np.where(ratio < 0, -1, 1) ** less

    def value(self, arguments: Array) -> Array:
        return arguments[:, 1] * self._raised(arguments, 0)

    def slopes(self, arguments: Array, value: Array) -> Array:
        return np.array([self.exponent * self._raised(arguments, 1), (1 - self.exponent) * value / arguments[:, 1]]).T

    def curvatures(self, arguments: Array, value: Array) -> Array:
        x, y = arguments.T
        # Below p = 2 the curvature at x = 0 is infinite. Any large number gives Newton's method the same step.
        off_zero = np.array([np.where(x == 0, y * 1e-30, x), y]).T
        base, ratio = self.exponent * (self.exponent - 1) * self._raised(off_zero, 2) / y, x / y
        return _square([base, -base * ratio], [-base * ratio, base * ratio * ratio])

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, (sign(ranges[0]), -1), NONNEGATIVE)


PRODUCT, RELATIVE_ENTROPY, DIVERGENCE = Product(), RelativeEntropy(), Divergence()
