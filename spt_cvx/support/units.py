"""Units, and values such as "30 dBm" in SI."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spt_cvx.support.arguments import FloatArray, check_choice
from spt_cvx.support.numerals import plain_text, split_number


class Unit(NamedTuple):
    """10**exponent SI units, or decibels above that."""

    exponent: int = 0
    decibels: bool = False

    def to_si(self, values: ArrayLike) -> FloatArray:
        """Convert. What overflows becomes infinite, and is refused by the caller's check of the range."""
        array = np.asarray(values, dtype=np.float64)
        with np.errstate(all="ignore"):
            if self.decibels:
                return 10.0 ** ((array + 10 * self.exponent) / 10)
            if self.exponent < 0:
                return array / 10.0**-self.exponent  # 10**-2 is not exact, and 38% must be 0.38.
            return array * 10.0**self.exponent if self.exponent else array


_MULTIPLES = {"": 0, "k": 3, "m": 6, "g": 9}
_POWER = {
    **{
        f"{prefix}w": Unit(exponent)
        for prefix, exponent in {"": 0, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12}.items()
    },
    **dict.fromkeys(("watt", "watts"), Unit()),
    **dict.fromkeys(("dbm", "dbmw"), Unit(-3, decibels=True)),
    "dbw": Unit(decibels=True),
}
_FREQUENCY = {f"{prefix}hz": Unit(exponent) for prefix, exponent in _MULTIPLES.items()}

# dimension: (its units in lower case, how to write it)
UNITS: dict[str, tuple[dict[str, Unit], str]] = {
    "gain": ({"db": Unit(decibels=True), "linear": Unit(), "lin": Unit()}, "dB, or no unit for a linear power gain"),
    "power": (_POWER, "W, mW, uW, dBm or dBW"),
    "density": (
        {
            f"{power}/{band}": unit._replace(exponent=unit.exponent - width.exponent)
            for power, unit in _POWER.items()
            for band, width in _FREQUENCY.items()
        },
        "W/Hz, mW/Hz, dBm/Hz or dBW/Hz: it is the noise in one hertz, not in the band",
    ),
    "frequency": (_FREQUENCY, "Hz, kHz, MHz or GHz"),
    "rate": (
        {
            prefix + name: Unit(exponent)
            for prefix, exponent in _MULTIPLES.items()
            for name in ("bps", "b/s", "bit/s", "bits/s", "bit/sec", "bits/sec")
        },
        "bit/s, kbit/s, Mbit/s or Gbit/s",
    ),
    "fraction": (dict.fromkeys(("%", "percent", "pct"), Unit(-2)), "%, or no unit for a fraction"),
    "length": ({"m": Unit(), "km": Unit(3)}, "m or km"),
    "decibels": ({"db": Unit()}, "dB"),
    "number": ({}, "no unit"),
}

# Letter case is ignored, except where the spelling as typed is that of another unit.
_LOOK_ALIKES = (
    (re.compile(r"^M[Ww]"), "MW is megawatts, and mW is milliwatts; write mW, or give it in W"),
    (re.compile(r"mHz$"), "mHz is millihertz, and MHz is megahertz; write MHz, or give it in Hz"),
    (re.compile(r"^[kKmMgG]?B(ps|/[sS])$"), "a capital B means bytes; write kbit/s or Mbit/s, 8 bits to the byte"),
)


def parse_unit(text: str, dimension: str) -> Unit:
    """Return the unit that ``text`` spells, or raise ``ValueError`` with the cause."""
    units, accepted = UNITS[dimension]
    spelling = re.sub(r"[ _]per[ _]| ?/ ?|_", "/", plain_text(text), flags=re.IGNORECASE).replace("\u03bc", "u")
    if spelling.lower() not in units:
        raise ValueError(f"{text!r} is not one of its units; use {accepted}")
    for look_alike, cause in _LOOK_ALIKES:
        if look_alike.search(spelling):
            raise ValueError(cause)
    return units[spelling.lower()]


def parse_value(
    text: str, dimension: str, stated: Unit | None = None, decimal_mark: str = "."
) -> tuple[float | complex, Unit]:
    """Return a number and its unit. ``stated`` is the unit in its key's name, which it may not contradict."""
    number, spelling = split_number(text, decimal_mark)
    unit = parse_unit(spelling, dimension) if spelling else stated or Unit()
    if stated not in (None, unit):
        raise ValueError("its name gives another unit; keep one of the two")
    if isinstance(number, complex) and (dimension != "gain" or unit.decibels):
        raise ValueError("only a linear gain may be complex")
    return number, unit


def quantity(name: str, text: str | float, dimension: str) -> float:
    """Return a value such as "30 dBm" in SI units, or raise ``ValueError`` with the name, the text and the cause."""
    check_choice("dimension", dimension, UNITS)
    try:
        number, unit = parse_value(str(text), dimension)
        if isinstance(number, complex) or not math.isfinite(value := float(unit.to_si(number))):
            raise ValueError("it must be real and finite")
    except ValueError as error:
        raise ValueError(f"{name} is {text!r:.80}, but {error}") from None
    return value
