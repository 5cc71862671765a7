"""Units, and values such as "30 dBm" in SI."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spt_cvx.support.arguments import FloatArray, check_choice
from spt_cvx.support.numerals import plain_text, split_number


class Unit(NamedTuple):
    """factor * 10**exponent SI units, or decibels above 10**exponent."""

    exponent: int = 0
    decibels: bool = False
    factor: float = 1.0

    def to_si(self, values: ArrayLike) -> FloatArray:
        """Convert. What overflows becomes infinite, and is refused by the caller's check of the range."""
        array = np.asarray(values, dtype=np.float64)
        with np.errstate(all="ignore"):
            if self.decibels:
                return 10.0 ** ((array + 10 * self.exponent) / 10)
            if self.factor != 1:
                array = array * self.factor
            if self.exponent < 0:
                return array / 10.0**-self.exponent  # 10**-2 is not exact, and 38% must be 0.38.
            return array * 10.0**self.exponent if self.exponent else array


_MULTIPLES = {"": 0, "k": 3, "m": 6, "g": 9}
_PARTS = {"": 0, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12}


def _prefixed(prefixes: dict[str, int], *names: str, factor: float = 1.0) -> dict[str, Unit]:
    return {prefix + name: Unit(exponent, factor=factor) for prefix, exponent in prefixes.items() for name in names}


def _per(above: dict[str, Unit], below: dict[str, Unit]) -> dict[str, Unit]:
    return {
        f"{top}/{bottom}": Unit(unit.exponent - divisor.exponent, unit.decibels, unit.factor / divisor.factor)
        for top, unit in above.items()
        for bottom, divisor in below.items()
    }


_POWER = {
    **_prefixed(_PARTS, "w"),
    **dict.fromkeys(("watt", "watts"), Unit()),
    **dict.fromkeys(("dbm", "dbmw"), Unit(-3, decibels=True)),
    "dbw": Unit(decibels=True),
}
_GAIN = dict.fromkeys(("db", "dbi"), Unit(decibels=True)) | dict.fromkeys(("linear", "lin"), Unit())
_FREQUENCY = _prefixed(_MULTIPLES | {"t": 12}, "hz")
_SECOND = dict.fromkeys(("s", "sec"), Unit())
_ENERGY = _prefixed(_PARTS | {"f": -15}, "j", "joule", "joules")
_BITS = _prefixed(_MULTIPLES, "b", "bit", "bits")
_DATA = _BITS | _prefixed(_MULTIPLES, "byte", "bytes", factor=8)
_RATE = _prefixed(_MULTIPLES, "bps") | _per(_BITS, _SECOND)
_CYCLES = _prefixed(_MULTIPLES, "cycle", "cycles")
_DEGREE = Unit(factor=math.pi / 180)

# dimension: (its units in lower case, how to write it)
UNITS: dict[str, tuple[dict[str, Unit], str]] = {
    "gain": (_GAIN, "dB, or no unit for a linear power gain"),
    "power": (_POWER, "W, mW, uW, dBm or dBW"),
    "density": (
        _per(_POWER, _FREQUENCY),
        "W/Hz, mW/Hz, dBm/Hz or dBW/Hz: it is the noise in one hertz, not in the band",
    ),
    "frequency": (_FREQUENCY | _per(_CYCLES, _SECOND), "Hz, kHz, MHz or GHz"),
    "rate": (_RATE, "bit/s, kbit/s, Mbit/s or Gbit/s"),
    "spectral efficiency": (_per(_RATE, _FREQUENCY), "bit/s/Hz"),
    "energy efficiency": (_per(_BITS, _ENERGY), "bit/J or Mbit/J"),
    "fraction": (dict.fromkeys(("%", "percent", "pct"), Unit(-2)), "%, or no unit for a fraction"),
    "length": ({"m": Unit(), "km": Unit(3), "cm": Unit(-2), "mm": Unit(-3)}, "m or km"),
    "time": (_prefixed(_PARTS, "s", "sec", "second", "seconds") | {"min": Unit(factor=60)}, "s, ms or us"),
    "speed": ({"m/s": Unit(), "km/h": Unit(factor=1 / 3.6)}, "m/s or km/h"),
    "angle": ({"rad": Unit()} | dict.fromkeys(("deg", "degree", "degrees", "°"), _DEGREE), "rad or deg"),
    "energy": (_ENERGY, "J, mJ or uJ"),
    "data": (_DATA, "bit, kbit, Mbit, kB or MB"),
    "cycles": (_CYCLES, "cycles or Mcycles"),
    "cycles per bit": (_per(_CYCLES, _DATA), "cycles/bit"),
    "energy per bit": (_per(_ENERGY, _DATA), "J/bit"),
    "energy per cycle": (_per(_ENERGY, _CYCLES), "J/cycle"),
    "decibels": ({"db": Unit()}, "dB"),
    "number": ({}, "no unit"),
}

# Letter case is ignored, except where the spelling as typed is that of another unit.
_LOOK_ALIKES = (
    (re.compile(r"^M[Ww]"), "MW is megawatts, and mW is milliwatts; write mW, or give it in W"),
    (re.compile(r"(^|/)M[Js]"), "a capital M means mega; write mJ or ms, or give it in J or s"),
    (re.compile(r"mHz$"), "mHz is millihertz, and MHz is megahertz; write MHz, or give it in Hz"),
    (re.compile(r"^[kKmMgG]?B(ps|/[sS])$"), "a capital B means bytes; write kbit/s or Mbit/s, 8 bits to the byte"),
)


def _spelling(text: str) -> str:
    spelling = re.sub(r"[ _]per[ _]| ?/ ?|_", "/", plain_text(text), flags=re.IGNORECASE).replace("\u03bc", "u")
    return re.sub(r"(^|/)([kKMG]?)B$", r"\1\2byte", spelling)  # Lower case would turn these bytes into bits.


def parse_unit(text: str, dimension: str) -> Unit:
    """Return the unit that ``text`` spells, or raise ``ValueError`` with the cause."""
    units, accepted = UNITS[dimension]
    spelling = _spelling(text)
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


def find_unit(name: str, text: str) -> tuple[str, Unit]:
    """Return the dimension and the unit of a value such as "30 dBm", where nothing else says what it measures."""
    try:
        unit = split_number(text)[1]
        if not unit:
            return "number", Unit()
        for dimension, (units, _) in UNITS.items():
            if _spelling(unit).lower() in units:
                return dimension, parse_unit(unit, dimension)
        usual = "dB, dBm, dBm/Hz, W, Hz, bit/s, s, m, J or bit"
        raise ValueError(f"{unit!r} is not a known unit; use one such as {usual}, or give a plain number in SI units")
    except ValueError as error:
        raise ValueError(f"{name} is {text!r:.80}, but {error}") from None
