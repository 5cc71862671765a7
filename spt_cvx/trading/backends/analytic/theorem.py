"""The corrected Theorem 2: what each band gives and costs at a water level L. Rates here are in nat/s.

A link's floor is N0/gain in W/Hz. At low SNR the level lies a hair above a floor, so it is held as the sum of two
floats, ``level + fine``, and the depth L − a keeps all its digits.
"""

import math

from spt_cvx.trading.backends.analytic.special import lambert_guess, lambert_root, log_and_worth
from spt_cvx.trading.compiling import inlined

# Levels and floors stay within these, in W/Hz, so that no ratio of the two overflows. A floor above never fills.
LOWEST_FLOOR = 1e-150
HIGHEST_LEVEL = 1e150

# What a band yields: its SU's rate R, its transmit power P, its surplus L·R − P, and its slope dP/dL = L·dR/dL.
Yield = tuple[float, float, float, float]


@inlined
def floor_of(gain: float, noise_psd: float) -> float:
    """Return N0/gain: infinite for a gain of 0, and NaN where it is out of range, so that the solve fails."""
    floor = noise_psd / (gain + 0.0)  # The sum turns −0.0 into 0.
    return floor if floor >= LOWEST_FLOOR else math.nan


@inlined
def mu_floor_and_least_power(
    gain: float, noise_psd: float, bandwidth: float, least_snr: float, su_floor: float
) -> tuple[float, float]:
    """Return an MU's own floor, and the power that serves it on its whole band, where it needs ``least_snr``."""
    own_floor = floor_of(gain, noise_psd)
    # An MU that is owed nothing costs nothing, whatever its gain. The SU's floor keeps the formulas finite.
    return (su_floor, 0.0) if least_snr == 0 else (own_floor, bandwidth * own_floor * least_snr)


@inlined
def fill(level: float, fine: float, floor: float) -> tuple[float, float, float]:
    """Return what one hertz takes and gives: its power (L − a)⁺, its rate ln(L/a)⁺, and its worth c(L, a)."""
    depth = (level - floor) + fine
    log, worth = log_and_worth(level, depth, floor)
    return (0.0, 0.0, 0.0) if depth <= 0 else (depth, log, worth)


@inlined
def su_band(level: float, fine: float, floor: float, bandwidth: float) -> Yield:
    """Return the yield of an SU's own band: plain water-filling."""
    depth, log, worth = fill(level, fine, floor)
    return bandwidth * log, bandwidth * depth, bandwidth * worth, bandwidth if depth > 0 else 0.0


@inlined
def mu_needs(
    u: float, snr: float, bandwidth: float, own_floor: float, owed: float, least_power: float
) -> tuple[float, float]:
    """Return w_k and q_k for an MU that would run at u nat/s/Hz and ``snr``, but has no more than its band."""
    kept = owed / u
    return (kept, kept * own_floor * snr) if kept < bandwidth else (bandwidth, least_power)


@inlined
def mu_band(
    level: float, filled: tuple[float, float, float], u: float, snr: float, terms: tuple[float, float, float, float]
) -> Yield:
    """Return the yield of a served MU's band, given ``fill`` for its best SU and ``lambert_root`` for the MU."""
    depth, log, worth = filled
    bandwidth, own_floor, owed, least_power = terms
    kept, mu_power = mu_needs(u, snr, bandwidth, own_floor, owed, least_power)
    spare = bandwidth - kept
    # As the level rises the MU is squeezed, and the bandwidth that it frees adds to the slope.
    squeeze = kept * (log * log * level) / (u * u * (1 + snr) * own_floor)
    return spare * log, spare * depth + mu_power, spare * worth - mu_power, spare + squeeze if spare > 0 else 0.0


@inlined
def mu_efficiency(worth: float, own_floor: float) -> tuple[float, float]:
    """Return the nat/s/Hz and the SNR at which a hertz saves the MU as much as it is worth to the SU."""
    y = worth / own_floor
    return lambert_root(y, lambert_guess(y))
