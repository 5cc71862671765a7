"""The few functions that many formulas share, written to keep their digits at low SNR and at ties."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import lambertw

Array = NDArray[Any]
LN2 = math.log(2)

# Near the branch point of W, its argument has lost the digits of c. Below this, a series is right to 1e-13.
_SERIES_BELOW = 1e-4
_NEWTON_STEPS = 8  # It needs at most 6, from any c.
_LARGEST_EXPONENT = 700


def lambert_u(c: ArrayLike) -> Any:
    """Return U(c) = 1 + W((c − 1)/e), the root u ≥ 0 of (u − 1)eᵘ + 1 = c."""
    c = np.asarray(c, dtype=float)
    p = np.sqrt(2 * np.minimum(c, _SERIES_BELOW))
    series = p * np.polyval([-221 / 8505, 769 / 17280, -43 / 540, 11 / 72, -1 / 3, 1], p)
    return np.where(c < _SERIES_BELOW, series, 1 + lambertw((np.maximum(c, _SERIES_BELOW) - 1) / np.e).real)[()]


def lambert_v(c: ArrayLike, branch: int) -> Any:
    """Return ln(−W(−exp(−1 − c))), the root v of eᵛ − 1 − v = c: negative on branch 0 of W, and positive on −1."""
    c = np.asarray(c, dtype=float)
    p = np.sqrt(2 * np.minimum(c, _SERIES_BELOW)) * (1 if branch else -1)
    series = p * np.polyval([1 / 17010, 1 / 4320, -1 / 270, 1 / 36, -1 / 6, 1], p)
    large = np.maximum(c, _SERIES_BELOW)
    v = np.log1p(large + np.sqrt(2 * large)) if branch else -large - np.minimum(np.sqrt(2 * large), 1)
    for _ in range(_NEWTON_STEPS):  # W itself would get an argument of 0 from c = 745 up.
        v = v - (np.expm1(v) - v - large) / np.expm1(v)
    return np.where(c < _SERIES_BELOW, series, v)[()]


def pour(floor: Array, amount: float) -> Array:
    """Return max(level − floor, 0), with the level at which it sums to ``amount``."""
    above = floor - floor.min()  # Or floors far above the amount would round it away.
    level = ((amount + np.sort(above).cumsum()) / np.arange(1, len(floor) + 1)).min()
    return np.maximum(level - above, 0)


def price_at_zero(excess: Callable[[float], float], guess: float = 1.0) -> float:
    """Return the positive number at which a falling function crosses 0, such as demand less supply at a price."""
    low = high = 0.0
    for step in range(_LARGEST_EXPONENT // 5):
        if excess(guess * math.exp(high)) > 0:
            low, high = high, high + 5
        elif excess(guess * math.exp(low)) < 0:
            low, high = low - 5, low
        else:
            return guess * math.exp(brentq(lambda x: excess(guess * math.exp(x)), low, high, xtol=1e-15) if step else 0)
    raise ValueError("no price meets the budget; an input is 0 or far outside its range")


def share_resource(nats: Array, worth: Array, total: float) -> Array:
    """Minimise Σ x(exp(nats/x) − 1)/worth with Σ x = total, where x is each user's time or bandwidth."""
    price = price_at_zero(lambda price: np.sum(nats / lambert_u(price * worth)) - total, 1 / worth.max())
    return nats / lambert_u(price * worth)
