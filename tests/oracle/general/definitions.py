"""Each function of the judge with its definition for mpmath, and awkward boxes to try them on."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import mpmath as mp
import numpy as np

from spt_cvx._oracle.general.model.functions import unary as f
from spt_cvx._oracle.general.model.functions import vector as v
from spt_cvx._oracle.general.model.functions.base import Function
from spt_cvx._oracle.general.model.intervals import Interval

BITS = 400
SLACK = mp.mpf(2) ** -200  # Relative. It covers the rounding of the definitions themselves.
SIZES = [0, 0, 0, 5e-324, 1e-310, 1e-200, 1e-17, 0.5, 1, 1, 2, 40, 709, 746, 1e17, 1e200, 1e299, np.inf, np.inf]


class Defined(NamedTuple):
    function: Function
    count: int
    formula: Callable

    def at(self, point):
        """Return None outside the domain, and on its edge where only a limit would do."""
        if any(point[k] < 0 for k in self.function.domain(self.count)):
            return None
        try:
            found = self.formula(*map(mp.mpf, point))
        except ZeroDivisionError:
            return None
        return found if isinstance(found, mp.mpf) and mp.isfinite(found) else None


def exp(x):
    """Beyond this every double is left behind, and mpmath is slow."""
    return mp.exp(x) if abs(x) < 1e6 else mp.nan


def softplus(x):
    return max(x, 0) + mp.log1p(exp(-abs(x)))


def norm(p):
    return lambda *a: sum(abs(x) ** p for x in a) ** (1 / mp.mpf(p))


def monomial(*exponents):
    exact = tuple(map(Fraction, exponents))

    def formula(*a):
        return mp.fprod(x ** (mp.mpf(p.numerator) / p.denominator) for x, p in zip(a, exact, strict=True))

    return Defined(v.Monomial(exact), len(exact), formula)


def perspective(inner):
    return Defined(v.Perspective(inner.function), 2, lambda y, s: s * inner.formula(y / s))


UNARY = {
    "log": (f.LOG, mp.log),
    "log1p": (f.LOG_ONE_PLUS, mp.log1p),
    "exp": (f.EXP, exp),
    **{f"power {p:g}": (f.Power(p), lambda x, p=p: x**p) for p in (0.5, -1.0, 0.1, 0.7, 1.5, 3.0, -0.3, -2.0)},
    **{f"even power {p}": (f.EvenPower(p), lambda x, p=p: x**p) for p in (2, 4)},
    "reciprocal": (f.RECIPROCAL, lambda x: 1 / x),
    "share": (f.SHARE, lambda x: x / (1 + x)),
    "log share": (f.LOG_SHARE, lambda x: -mp.log1p(1 / x)),
    "softplus": (f.SOFTPLUS, softplus),
    "log softplus": (f.LOG_SOFTPLUS, lambda x: mp.log(softplus(x))),
    "xexp": (f.XEXP, lambda x: x * exp(x)),
    "huber": (f.HUBER, lambda x: x * x if abs(x) <= 1 else 2 * abs(x) - 1),
    "sin": (f.SIN, mp.sin),
    "cos": (f.COS, mp.cos),
    "sinh": (f.SINH, lambda x: mp.sinh(x) if abs(x) < 1e6 else mp.nan),
    "tanh": (f.TANH, lambda x: mp.tanh(x) if abs(x) < 1e6 else mp.nan),
    "asinh": (f.ASINH, mp.asinh),
    "normal cdf": (f.NORMAL_CDF, lambda x: mp.ncdf(x) if abs(x) < 1e6 else mp.nan),
}
FUNCTIONS = {name: Defined(function, 1, formula) for name, (function, formula) in UNARY.items()}
FUNCTIONS |= {f"perspective of {name}": perspective(one) for name, one in FUNCTIONS.items() if one.function.asymptotes}
FUNCTIONS |= {
    "product": Defined(v.PRODUCT, 2, lambda a, b: a * b),
    "switch": Defined(v.SWITCH, 2, lambda a, b: a * b),
    "ratio": Defined(v.RATIO, 2, lambda a, b: a / b),
    "positive ratio": Defined(v.POSITIVE_RATIO, 2, lambda a, b: a / b),
    "geometric mean": monomial("1/3", "1/6", "1/2"),
    "concave monomial": monomial("1/4", "1/2"),
    "cube over square": monomial(3, -2),
    "cube over one": monomial(3, -1),
    "inverse product": monomial(-1, "-1/2"),
    "saddle monomial": monomial(1, -1),
    "maximum": Defined(v.MAXIMUM, 3, max),
    "sum of 2 largest": Defined(v.SumLargest(2), 3, lambda *a: sum(sorted(a)[1:])),
    "sum of 1.5 largest": Defined(v.SumLargest(1.5), 3, lambda *a: max(a) + sorted(a)[1] / 2),
    "magnitude": Defined(v.NORM, 1, abs),
    **{f"norm {p:g}": Defined(v.Norm(p), 3, norm(p)) for p in (2.0, 1.5, 3.0)},
    **{f"power mean {p:g}": Defined(v.PowerMean(p), 2, norm(p)) for p in (0.5, 0.3, -1.0)},
    "log-sum-exp": Defined(v.LOG_SUM_EXP, 2, lambda a, b: max(a, b) + mp.log1p(exp(-abs(a - b)))),
}


def draw_ends(random, shape, is_wild=True):
    """Draw the two ends of intervals: zeros, single points, infinite ends, and what underflows or overflows."""
    both = (2, *shape)
    ends = np.where(random.random(both) < 0.15, 0, np.abs(random.normal(size=both)) * 2)
    if is_wild:
        ends = np.where(random.random(both) < 0.5, random.choice(SIZES, both), ends)
    ends = ends * random.choice([1, 1, -1], both)
    low, high = np.sort(np.where(random.random(shape) < 0.15, ends[0], ends), axis=0)
    return np.minimum(low, 1e299), np.maximum(high, -1e299)


def draw_inside(random, low, high):
    """Draw a finite point of each interval: an end, its nearest to 0, or one between."""
    low, high = np.maximum(low, -1e299), np.minimum(high, 1e299)
    share = random.random(low.shape)
    choices = [low, high, np.zeros(low.shape), random.normal(size=low.shape), share * low + (1 - share) * high]
    return np.clip(np.choose(random.integers(len(choices), size=low.shape), choices), low, high)


def draw_boxes(defined, seed, count, is_wild=True):
    """Return boxes of shape (arguments, 1, boxes), a point of each in the domain, and the function's values."""
    random = np.random.default_rng(seed)
    low, high = draw_ends(random, (defined.count, 1, count), is_wild)
    points = draw_inside(random, low, high)
    values = np.array([defined.at(point) for point in points[:, 0].T.tolist()], object)
    is_inside = np.array([value is not None for value in values])
    assert is_inside.sum() > count / 10
    return Interval.between(low[..., is_inside], high[..., is_inside]), points[..., is_inside], values[is_inside]


def holds(spans, values):
    """Return, for each interval, whether it holds its value."""
    ends = zip(spans.low.ravel().tolist(), spans.high.ravel().tolist(), values, strict=True)
    return np.array([low <= x + SLACK * abs(x) and x - SLACK * abs(x) <= high for low, high, x in ends])


def first_wrong(is_right, **arrays):
    """Return the first case that is not right, or None. The last axis of each array runs over the cases."""
    if is_right.all():
        return None
    k = int(np.argmin(is_right))
    parts = {name: np.array([x.low, x.high]) if isinstance(x, Interval) else x for name, x in arrays.items()}
    return str({name: np.squeeze(x[..., k]).tolist() for name, x in parts.items()})
