"""The logarithm and Lambert W that the closed form needs, without cancellation at low SNR.

They call no library, so a loop over them compiles to vector instructions.
"""

import math
from typing import Any

import numpy as np

from spt_cvx.trading.compiling import inlined

LN2 = math.log(2)
_MANTISSA_BITS, _EXPONENT_MASK = 52, 2**11 - 1
_ONE = 1023 << _MANTISSA_BITS

# Below this, the first guess of ``lambert_root`` is exact to rounding, and its correction would underflow.
_NEAR_BRANCH_POINT = 1e-30


@inlined
def log_and_worth(level: float, depth: float, floor: float) -> tuple[float, float]:
    """Return ln(L/a) and c(L, a) = L ln(L/a) − (L − a), given L, its depth L − a >= 0, and a."""
    # Doubling the floor to within a factor 1.5 of the level leaves ln = 2 atanh(s), with |s| <= 0.2.
    doublings = (_bits(level) - _bits(floor) + (1 << _MANTISSA_BITS - 1)) >> _MANTISSA_BITS & _EXPONENT_MASK
    near_floor = _from_bits(_bits(floor) + (doublings << _MANTISSA_BITS))
    s = (depth if doublings == 0 else level - near_floor) / (level + near_floor)
    # A Chebyshev fit of (2 atanh(s) − 2s)/s³ = 2/3 + 2s²/5 + 2s⁴/7 + ..., within 3e-15.
    s2 = s * s
    s4 = s2 * s2
    even = 0.6666666666666694 + s4 * (0.2857142883604555 + s4 * (0.18184610246294064 + s4 * 0.1511848710872457))
    odd = 0.39999999999335556 + s4 * (0.22222182776674482 + s4 * 0.15283703752403147)
    beyond_linear = s * s2 * (even + s2 * odd)
    log = _as_float(doublings) * LN2 + (2 * s + beyond_linear)
    worth = depth * s + level * beyond_linear if doublings == 0 else level * log - depth
    return log, worth


@inlined
def lambert_guess(y: float) -> float:
    """Return eᵘ − 1 for the u of ``lambert_root``, within 4e-4 for every y."""
    near_zero = math.sqrt(2) * math.sqrt(y)
    bits = _bits(1 + near_zero) - _ONE
    f = _from_bits(_ONE + (bits & (1 << _MANTISSA_BITS) - 1)) - 1
    log2 = _as_float(bits >> _MANTISSA_BITS & _EXPONENT_MASK) + f + f * (1 - f) * (0.4230 - 0.1564 * f)
    # A minimax fit of y / (eᵘ − 1 − √(2y)), which rises from 3 like a logarithm.
    above = 3.01349 + log2 * (0.220749 + log2 * (0.0798917 + log2 * (0.00239846 + log2 * 0.00127268)))
    below = 1 + log2 * (0.0241968 + log2 * (0.0065128 + log2 * 0.000919721))
    return near_zero + y * (below / above)


@inlined
def lambert_root(y: float, guess: float) -> tuple[float, float]:
    """Return u = 1 + W((y − 1)/e) and eᵘ − 1, given y >= 0 and ``lambert_guess(y)``.

    u solves (u − 1)eᵘ + 1 = y. Working from y keeps the digits that forming (y − 1)/e loses near the branch point.
    """
    # c(1 + x, 1) is the left side at x = eᵘ − 1. Everything is quartered, so that the largest y does not overflow.
    quarter = (1 + guess) / 4
    u, worth = log_and_worth(quarter, guess / 4, 1 / 4)
    reciprocal = 1 / (quarter * u)
    newton = (y / 4 - worth) * reciprocal
    p = newton * (quarter * reciprocal)
    # The inverse series to fourth order takes the guess's 4e-4 down to rounding.
    second = p * (p * (1 / 2) + newton * (1 / 6))
    third = p * (p * (p * (5 / 8) + newton * (5 / 12)) + newton * newton * (1 / 12))
    growth = 0.0 if y < _NEAR_BRANCH_POINT else newton * (1 - p / 2 + (second - third))
    return u + growth * (1 - growth * (1 / 2 - growth * (1 / 3 - growth / 4))), guess + (1 + guess) * growth


@inlined
def _bits(x: float) -> Any:
    return np.float64(x).view(np.int64)


@inlined
def _from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def _as_float(count: int) -> float:
    """Convert a count below 2⁵², for which AVX2 has no instruction."""
    return _from_bits(_bits(2.0**_MANTISSA_BITS) | count) - 2.0**_MANTISSA_BITS
