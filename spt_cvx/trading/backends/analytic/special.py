"""The logarithm and Lambert W that the closed form needs, without cancellation at low SNR.

They call no library, so a loop over them compiles to vector instructions.
"""

import math

import numpy as np

from spt_cvx.trading.compiling import inlined

LN2 = math.log(2)
_MANTISSA_BITS = 52
_ONE = 1023 << _MANTISSA_BITS

# Below this, the first guess of ``lambert_root`` is exact to rounding, and its correction would underflow.
_NEAR_BRANCH_POINT = 1e-30


@inlined
def log_and_worth(level: float, depth: float, floor: float) -> tuple[float, float]:
    """Return ln(L/a) and c(L, a) = L ln(L/a) − (L − a), given L, its depth L − a, and a. Both are 0 at depth 0."""
    # Doubling the floor to within a factor 1.5 of the level leaves ln = 2 atanh(s), with |s| < 0.21.
    floor_bits = np.float64(floor).view(np.int64)
    doublings = (np.float64(level).view(np.int64) - floor_bits + (1 << _MANTISSA_BITS - 1)) >> _MANTISSA_BITS
    near_floor = float(np.int64(floor_bits + (doublings << _MANTISSA_BITS)).view(np.float64))
    s = (depth if doublings == 0 else level - near_floor) / (level + near_floor)
    s2 = s * s
    s4 = s2 * s2
    even = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19 + s4 * (2 / 23)))))
    odd = 2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17 + s4 * (2 / 21))))
    beyond_linear = s * s2 * (even + s2 * odd)
    log = float(np.int32(doublings)) * LN2 + (2 * s + beyond_linear)
    worth = depth * s + level * beyond_linear if doublings == 0 else level * log - depth
    return (0.0, 0.0) if depth == 0 else (log, worth)


@inlined
def lambert_guess(y: float) -> float:
    """Return eᵘ − 1 for the u of ``lambert_root``, within 4e-4 for every y."""
    near_zero = math.sqrt(2) * math.sqrt(y)
    bits = np.float64(1 + near_zero).view(np.int64) - _ONE
    f = float(np.int64(_ONE + (bits & (1 << _MANTISSA_BITS) - 1)).view(np.float64)) - 1
    log2 = float(np.int32(bits >> _MANTISSA_BITS)) + f + f * (1 - f) * (0.4230 - 0.1564 * f)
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
