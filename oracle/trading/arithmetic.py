"""The two arithmetics in which the dual bound is evaluated: floats with an allowance for rounding, and intervals."""

import math
from collections.abc import Iterable
from typing import Any, Protocol

from .prices import Price, worth

Number = Any  # A float or an mpmath interval.


class Arithmetic(Protocol):
    """What the bound needs beyond + − × and /."""

    ln2: Number
    rounding: float  # The share of a sum's terms that is added to cover rounding errors.

    def number(self, value: float) -> Number: ...
    def total(self, terms: Iterable[Number]) -> Number: ...
    def upper(self, value: Number) -> Number: ...
    def lower(self, value: Number) -> Number: ...
    def round_up(self, value: Number) -> float: ...

    def hertz_worth(self, price: Price, noise_psd: float, gain: float) -> Number:
        """Return at least the most that price·rate − power can be on one hertz of this link."""


class Floats:
    """Double precision. Each term is good to about 20 units in the last place, and 45 are allowed."""

    ln2 = math.log(2)
    rounding = 1e-14

    def number(self, value: float) -> float:
        return float(value)

    upper = lower = round_up = number

    def total(self, terms: Iterable[float]) -> float:
        return math.fsum(terms)

    def hertz_worth(self, price: Price, noise_psd: float, gain: float) -> float:
        if not gain:
            return 0.0
        floor = math.nextafter(noise_psd / float(gain), 0)  # A lower floor is a better link, so this errs upward.
        return worth(floor, price.above(floor))


class Intervals:
    """mpmath's intervals, rounded outward, with enough bits that nothing cancels at any SNR that matters."""

    rounding = 0.0

    def __init__(self) -> None:
        from mpmath import iv

        self._iv = type(iv)()  # A context of our own, because the precision of mpmath.iv is shared by all its users.
        self._iv.prec = 256
        self.ln2 = self._iv.log(2)

    def number(self, value: float) -> Number:
        return self._iv.mpf(float(value))

    def total(self, terms: Iterable[Number]) -> Number:
        return sum(terms, self.number(0))

    def upper(self, value: Number) -> Number:
        return value.b

    def lower(self, value: Number) -> Number:
        return value.a

    def round_up(self, value: Number) -> float:
        nearest = float(value.b)
        return nearest if self.number(nearest) >= value.b else math.nextafter(nearest, math.inf)

    def hertz_worth(self, price: Price, noise_psd: float, gain: float) -> Number:
        if not gain:
            return self.number(0)
        level, floor = (self.number(price.floor) + price.excess).b, (self.number(noise_psd) / float(gain)).a
        return (level * self._iv.log(level / floor) - (level - floor)).b if level > floor else self.number(0)
