"""The choices from which a Hypothesis strategy builds an example.

Steering and shrinking edit these and let the strategy build again, so every example is one that it could have given.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from random import Random
from typing import Any, NamedTuple

from spt_cvx.support.numerals import rounded

_EDGE_SHARE = 0.1  # Of numbers that are put at an end of their range, or at 0.
_EVEN_SHARE = 0.3  # Of floats that are spread over their range, and not over its decades.
_DOUBLE_DIGITS = 17
_OPEN_RANGE = 1e3  # Where a strategy gives no limit, numbers go this far.
_SMALLEST = 1e-3  # In a range that holds 0, magnitudes go down to this, or to this share of a largest below 1.
_ALMOST_ZERO = 1e-300  # A range that excludes 0 ends at 5e-324, where nobody means a formula to work.


class Domain(NamedTuple):
    """What a strategy asks for: a type, with the limits of a number or a length, or a boolean's chance twice.

    ``label`` is that of the part of the strategy that asks. It keeps apart two inputs with the same range.
    ``whole`` marks a float that the strategy rounds to a whole number.
    """

    kind: type
    low: Any
    high: Any
    label: int = 0
    whole: bool = False

    @classmethod
    def of_numbers(cls, kind: type, low: Any, high: Any) -> "Domain":
        """Put a limit on each open end. Hypothesis writes one as None, as infinity or as the largest float."""
        low = None if low is None or low < -1e300 else low
        high = None if high is None or high > 1e300 else high
        if low is None:
            low = -_OPEN_RANGE * (1 if high is None else max(1, -high))
        domain = cls(kind, kind(low), kind(_OPEN_RANGE * max(1, low) if high is None else high))
        if 0 < domain.low < _ALMOST_ZERO < domain.smallest:
            return domain._replace(low=domain.smallest)
        if -domain.smallest < -_ALMOST_ZERO < domain.high < 0:
            return domain._replace(high=-domain.smallest)
        return domain

    @property
    def smallest(self) -> float:
        return _SMALLEST * min(max(-self.low, self.high), 1)

    @property
    def is_interval(self) -> bool:
        return self.kind is float and self.low < self.high

    def clipped(self, value: Any) -> Any:
        """Return the nearest number that may be drawn."""
        if self.low <= 0 <= self.high and abs(value) < self.smallest * _SMALLEST:
            value = self.kind(0)
        return self.low if value <= self.low else self.high if value >= self.high else value

    def rounded(self, value: float, digits: int = 3) -> float:
        short = rounded(value, digits)
        return short if self.low <= short <= self.high else self.clipped(value)

    def at(self, share: float) -> float:
        """Return the float this far along the range, by decades unless it holds 0."""
        return self.clipped(along(self.low, self.high, share))

    def between(self, one: float, other: float) -> float | None:
        """Return the roundest float near the middle, or None if none may be drawn between these."""
        low, high = sorted((one, other))
        middle = along(low, high, 0.5) if high - low > min(abs(low), abs(high)) else low + (high - low) / 2
        least, most = middle - (middle - low) / 3, middle + (high - middle) / 3
        shorter = (rounded(middle, digits) for digits in range(1, _DOUBLE_DIGITS))
        value = self.clipped(next((short for short in shorter if least <= short <= most), middle))
        return value if low < value < high else None

    def draw(self, random: Random, all_digits: bool = False) -> Any:
        """Return a number. A float has three digits or all, and is spread over its range or over its decades."""
        low, high = self.low, self.high
        kept = self.clipped if all_digits else self.rounded
        if self.kind is int:
            if high - low > 1 / _EDGE_SHARE * 2 and random.random() < _EDGE_SHARE:
                return random.choice([low, high, min(max(0, low), high)])
            return random.randint(low, high)
        if low == high or random.random() < _EDGE_SHARE:
            return random.choice([low, high, min(max(0.0, low), high)])
        if random.random() < _EVEN_SHARE:
            share = random.random()
            return kept(low * (1 - share) + high * share)
        sign = -1 if high <= 0 or (low < 0 and random.random() < 0.5) else 1
        least, most = sorted((sign * low, sign * high))
        return kept(sign * along(least if least > 0 else _SMALLEST * min(most, 1), most, random.random()))


class Choice(NamedTuple):
    domain: Domain
    value: Any


Choices = tuple[Choice, ...]


def along(start: float, end: float, share: float) -> float:
    """Return the number this share of the way, by ratios if both have one sign."""
    if min(start, end) > 0 or max(start, end) < 0:
        return math.copysign(abs(start) ** (1 - share) * abs(end) ** share, start)
    return start * (1 - share) + end * share


def edited(choices: Choices, values: Mapping[int, Any]) -> Choices:
    """Return the choices with new values at some places."""
    return tuple(Choice(one.domain, values[place]) if place in values else one for place, one in enumerate(choices))


def places_by_domain(choices: Choices) -> dict[Domain, list[int]]:
    """Group the numbers that can vary. Those of one group are mostly one input, for one user after another."""
    groups = defaultdict(list)
    for place, (domain, _) in enumerate(choices):
        if domain.kind in (int, float) and domain.low < domain.high:
            groups[domain].append(place)
    return dict(groups)


def float_places(choices: Choices) -> list[int]:
    return [place for place, one in enumerate(choices) if one.domain.is_interval]
