"""``spt_cvx.trading.measure``, compiled, since the plain one would take longer than an analytic solve."""

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.allocation import VARIABLES, Allocation, check_shapes
from spt_cvx.trading.compiling import compiled, internal
from spt_cvx.trading.measure import Measurement
from spt_cvx.trading.result import Residuals
from spt_cvx.trading.scenario import Scenario

_variables_of = attrgetter(*VARIABLES)


def measure(scenario: Scenario, served: Sequence[int], allocation: Allocation) -> Measurement:
    """Measure an allocation that is meant to serve these MUs. Raises ``ValueError`` if its shapes are wrong."""
    mu_count, su_count = scenario.cross_gain.shape
    check_shapes(allocation, mu_count, su_count)
    is_served = np.zeros(mu_count, np.bool_)
    is_served.put(served, True)
    rate, power, c2, c3, c4, sign = sums_and_residuals(
        (scenario.su_gain, scenario.mu_gain, scenario.cross_gain),
        (scenario.su_bandwidth, scenario.mu_bandwidth, scenario.mu_rate),
        scenario.noise_psd,
        scenario.min_rate,
        is_served,
        _variables_of(allocation),
    )
    residuals = Residuals(power / scenario.max_power - 1, c2, c3, c4, sign)
    return Measurement(rate, power, power / scenario.pa_efficiency + scenario.circuit_power, residuals)


@internal
def _shannon_rate(bandwidth: float, power: float, gain: float, noise_psd: float) -> float:
    if bandwidth <= 0 or power <= 0 or gain == 0:
        return 0.0
    snr = power / bandwidth * (gain / noise_psd)
    if snr == math.inf:  # A sliver of bandwidth has a finite rate even where its SNR overflows.
        return bandwidth * (math.log(power) - math.log(bandwidth) + math.log(gain) - math.log(noise_psd)) / math.log(2)
    return bandwidth * math.log1p(snr) / math.log(2)


@internal
def _shortfall(rate: float, needed: float) -> float:
    return 0.0 if rate == needed else (needed - rate) / max(needed, rate)


@compiled
def sums_and_residuals(
    gains: tuple[FloatArray, FloatArray, FloatArray],
    per_user: tuple[FloatArray, FloatArray, FloatArray],
    noise_psd: float,
    min_rate: float,
    is_served: NDArray[np.bool_],
    variables: tuple[FloatArray, ...],
) -> tuple[float, float, float, float, float, float]:
    """Return the rate in bit/s, the transmit power in W, and the residuals of C2, C3, C4 and the signs."""
    su_gain, mu_gain, cross_gain = gains
    su_bandwidth, mu_bandwidth, mu_rate = per_user
    su_power, mu_power, kept_bandwidth, traded_power, traded_bandwidth = variables
    rate = power = all_bandwidth = least_power = least_share = 0.0
    c2 = c3 = -math.inf
    for n in range(len(su_gain)):
        rate += _shannon_rate(su_bandwidth[n], su_power[n], su_gain[n], noise_psd)
        power += su_power[n]
        least_power = min(least_power, su_power[n])
    for k in range(len(mu_gain)):
        used = narrowest = kept_bandwidth[k]
        power += mu_power[k]
        least_power = min(least_power, mu_power[k])
        for n in range(len(su_gain)):
            if is_served[k]:  # A sliver of another MU's band may pass C2's tolerance, yet carry much.
                rate += _shannon_rate(traded_bandwidth[k, n], traded_power[k, n], cross_gain[k, n], noise_psd)
            power += traded_power[k, n]
            used += traded_bandwidth[k, n]
            least_power = min(least_power, traded_power[k, n])
            narrowest = min(narrowest, traded_bandwidth[k, n])
        all_bandwidth += used
        least_share = min(least_share, narrowest / mu_bandwidth[k])
        c2 = max(c2, used / mu_bandwidth[k] - is_served[k])
        if is_served[k]:
            c3 = max(c3, _shortfall(_shannon_rate(kept_bandwidth[k], mu_power[k], mu_gain[k], noise_psd), mu_rate[k]))
    sign = max(abs(least_share), 0.0 if least_power == 0 else abs(least_power / power))
    if not math.isfinite(power + all_bandwidth + rate):
        sign = math.inf
    return rate, power, 0.0 if c2 == -math.inf else c2, 0.0 if c3 == -math.inf else c3, _shortfall(rate, min_rate), sign
