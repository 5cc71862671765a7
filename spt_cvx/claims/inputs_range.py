"""The interval that one input lies in, and how a number that Hypothesis draws becomes a value of it."""

import cmath
import math
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_UP
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import check_count
from spt_cvx.support.numerals import rounded
from spt_cvx.support.units import find_unit, quantity

_DOUBLE_DIGITS = 17
# A phase in quarter turns, so that it shrinks to 1, j, -1 or -j. Away from 0, since draws crowd around 0.
PHASES = (4.0, 8.0)


@dataclass(frozen=True, init=False)
class Range:
    """The interval of one input, for ``inputs``. Both ends can be drawn, and a wide interval is drawn by decades.

    Args:
        low: the least value: a number in SI units, or text with a unit such as "0 dBm". The input arrives in SI units.
        high: the greatest value, in the same way.
        shape: for an array, its length or a tuple of lengths. Each is a whole number or a name in ``sizes``.
        complex: give each entry a random phase. The interval is then of the magnitude |h|; in dB, of |h|².
        integer: draw whole numbers.
    """

    low: float
    high: float
    shape: tuple[int | str, ...]
    complex: bool
    integer: bool

    def __init__(
        self,
        low: float | str,
        high: float | str,
        shape: int | str | tuple[int | str, ...] = (),
        *,
        complex: bool = False,
        integer: bool = False,
    ) -> None:
        (least, kind, low_in_db), (most, other_kind, high_in_db) = _end("low", low), _end("high", high)
        given = f"Range({low!r}, {high!r})"
        if len({kind, other_kind} - {"number"}) > 1:
            raise ValueError(f"{given} mixes two kinds of unit: {kind} and {other_kind}")
        if least < 0 and high_in_db:
            raise ValueError(f"{given} has its unit at one end only, and a plain number is not in decibels")
        if complex:
            if least < 0 or integer:
                raise ValueError(f"{given} is complex, so it bounds a magnitude, which is not negative or an integer")
            least, most = math.sqrt(least) if low_in_db else least, math.sqrt(most) if high_in_db else most
        if least > most:
            raise ValueError(f"{given} runs from {least:g} down to {most:g}; give the lower end first")
        if integer:
            least, most = float(math.ceil(least)), float(math.floor(most))
            if least > most:
                raise ValueError(f"{given} holds no whole number")
        lengths = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
        for length in lengths:
            if not isinstance(length, str):
                check_count("a length in shape", length)
        vars(self).update(low=least, high=most, shape=lengths, complex=bool(complex), integer=bool(integer))

    @property
    def dtype(self) -> type:
        return np.complex128 if self.complex else np.int64 if self.integer else np.float64

    def holds(self, entries: NDArray[Any]) -> bool:
        """Return whether every entry could be drawn."""
        sizes = abs(entries) if self.complex else entries
        is_inside = bool(self.low <= sizes.min() and sizes.max() <= self.high)
        return is_inside and not (self.integer and (entries % 1).any())

    def by_decades(self, number: float) -> float:
        """Map the interval onto itself, so that evenly spread numbers spread evenly over its decades."""
        if self.low <= 0 <= self.high or not self.low < number < self.high:
            return number
        share = (number - self.low) / (self.high - self.low)
        spread = math.copysign(abs(self.low) ** (1 - share) * abs(self.high) ** share, number)
        return min(max(spread, self.low), self.high)

    def rounded(self, number: float) -> float:
        """Return a neighbour in the interval with the fewest digits.

        Away from 0 where there is room: shrinking stops at the least number that fails, and a smaller one would pass.
        """
        for digits in range(1, _DOUBLE_DIGITS):
            for rounding in (ROUND_UP, ROUND_DOWN):
                short = rounded(number, digits, rounding)
                if self.low <= short <= self.high:
                    return short
        return number


def phase(quarter_turns: float) -> complex:
    """Return the point of the unit circle, which is exact at whole quarter turns."""
    whole, part = divmod(quarter_turns, 1)
    return 1j ** int(whole) * cmath.exp(0.5j * math.pi * part)


def _end(name: str, value: Any) -> tuple[float, str, bool]:
    """Return an end in SI units, its dimension, and whether it was given in decibels."""
    if isinstance(value, str):
        dimension, unit = find_unit(name, value)
        return quantity(name, value, dimension), dimension, unit.decibels
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f'{name} is {value!r:.80}, but must be one finite number, or text such as "30 dBm"')
    return float(value) + 0.0, "number", False
