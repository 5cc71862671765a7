"""Numbers and labels as people read them, in ASCII."""

import math
import re


def dbm(watts: float) -> str:
    """Return a power in dBm without the unit, or "off"."""
    return f"{10 * math.log10(watts) + 30:z.2f}" if watts > 0 else "off"


def power(watts: float) -> str:
    """Return a power both in dBm and in W or mW."""
    if watts <= 0:
        return "0 W"
    return f"{dbm(watts)} dBm ({watts:.4g} W)" if watts >= 0.1 else f"{dbm(watts)} dBm ({watts * 1e3:.4g} mW)"


def mega(value: float) -> str:
    """Return millions to six digits, or "-" for NaN."""
    return "-" if math.isnan(value) else f"{float(value) / 1e6:#.6g}".removesuffix(".")


def kilo(value: float) -> str:
    """Return thousands to two decimals, or to three digits where that says more."""
    return f"{value / 1e3:.2f}" if value >= 1e3 else f"{value / 1e3:.3g}"


def in_megabits(reason: str) -> str:
    """Return a solver's message, which is in SI units, with its rates in Mbit/s."""
    return re.sub(r"(\d+\.?\d*(?:e[+-]\d+)?) bit/s", lambda rate: f"{float(rate[1]) / 1e6:.6g} Mbit/s", reason)


def printable(label: str) -> str:
    """Return a user's text without the control characters that would break a table or command the terminal."""
    return label if label.isprintable() else repr(label)[1:-1]
