"""Theorem 2 of Wu, Li, Chen and Ng in plain NumPy: the allocation for given multipliers λ and μ.

Numbers in brackets are the paper's equations. Nothing here is shared with the compiled kernel.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.scenario import Scenario

LN2 = math.log(2)

# Below this y, forming (y − 1)/e loses more digits than four terms of W's series at its branch point do.
_BRANCH_POINT_RANGE = 1e-5


class Iterate(NamedTuple):
    """A choice of the variables of problem (13), with one entry for each served MU or each SU."""

    su_power: FloatArray  # p_n
    mu_power: FloatArray  # q_k
    kept_bandwidth: FloatArray  # w_k
    traded_power: FloatArray  # p_kk'
    traded_bandwidth: FloatArray  # b_kk'
    rate: float  # R_tot in bit/s
    extra_power: float  # Transmit power in W, beyond what the MUs need on their whole bands.
    level: float  # The water level in W/Hz, the first term in the square brackets of (15) and (16).


class Theorem2:
    """Equations (14) to (16) for one scenario and one set of served MUs.

    Gains and rates may be 0, so use it with NumPy's floating-point warnings off.
    """

    def __init__(self, scenario: Scenario, served: Sequence[int]) -> None:
        self.scenario = scenario
        self.served = np.array(served, dtype=int)
        self.best_su = scenario.cross_gain[self.served].argmax(axis=1)  # k' of Theorem 1
        self.mu_bandwidth = scenario.mu_bandwidth[self.served]
        self.mu_rate = scenario.mu_rate[self.served]

        # A link's floor is N0/gain, in W/Hz. It is infinite where the gain is 0.
        self.su_floor = scenario.noise_psd / np.abs(scenario.su_gain)  # abs, because N0/−0.0 is −inf.
        self.mu_floor = scenario.noise_psd / np.abs(scenario.mu_gain[self.served])
        self.traded_floor = scenario.noise_psd / np.abs(scenario.cross_gain[self.served, self.best_su])
        self.lowest_floor = float(np.concatenate([self.su_floor, self.traded_floor]).min())
        self.least_mu_power = self._mu_power(self.mu_bandwidth)

    def point(self, q: float, lam: float, mu: float, divisor: float) -> Iterate:
        """Lines 5 and 6 of Algorithm 1. ``divisor`` is what (14) divides by: q/ξ + λ, printed as q + λ."""
        xi = self.scenario.pa_efficiency
        level = float(np.divide((1 + mu) * xi, (q + lam * xi) * LN2))
        su_density = np.maximum(level - self.su_floor, 0)
        traded_density = np.maximum(level - self.traded_floor, 0)  # p̃_kk'
        su_bits_per_hertz = np.log1p(su_density / self.su_floor) / LN2  # (2)
        traded_bits_per_hertz = np.log1p(traded_density / self.traded_floor) / LN2  # (3)

        worth_of_a_hertz = (1 + mu) * traded_bits_per_hertz - (q / xi + lam) * traded_density  # C
        denominator = _one_plus_lambert_w(np.maximum(worth_of_a_hertz, 0) / (divisor * self.mu_floor))
        kept_bandwidth = np.minimum(self.mu_rate * LN2 / denominator, self.mu_bandwidth)  # (14)
        kept_bandwidth[self.mu_rate == 0] = 0  # (14) can be 0/0 for an MU that is owed nothing.
        traded_bandwidth = self.mu_bandwidth - kept_bandwidth  # C2 in (10)
        traded_power = traded_bandwidth * traded_density  # (15)
        su_power = self.scenario.su_bandwidth * su_density  # (16)
        mu_power = self._mu_power(kept_bandwidth)

        rate = self.scenario.su_bandwidth @ su_bits_per_hertz + traded_bandwidth @ traded_bits_per_hertz  # (6)
        extra_power = su_power.sum() + (traded_power + (mu_power - self.least_mu_power)).sum()
        return Iterate(su_power, mu_power, kept_bandwidth, traded_power, traded_bandwidth, rate, extra_power, level)

    def idle_point(self) -> Iterate:
        """The limit of large λ: each MU keeps its whole band, and no SU gets any power."""
        no_su_power, no_trade = np.zeros_like(self.su_floor), np.zeros_like(self.mu_floor)
        return Iterate(no_su_power, self.least_mu_power, self.mu_bandwidth, no_trade, no_trade, 0, 0, self.lowest_floor)

    def allocation(self, point: Iterate, solver: str) -> Allocation:
        """Spread a point over all K MUs and N SUs, with zeros for the links that it does not use."""
        mu_power, kept_bandwidth = np.zeros((2, self.scenario.mu_count))
        traded_power, traded_bandwidth = np.zeros((2, *self.scenario.cross_gain.shape))
        mu_power[self.served] = point.mu_power
        kept_bandwidth[self.served] = point.kept_bandwidth
        traded_power[self.served, self.best_su] = point.traded_power
        traded_bandwidth[self.served, self.best_su] = point.traded_bandwidth
        return Allocation(point.su_power, mu_power, kept_bandwidth, traded_power, traded_bandwidth, solver=solver)

    def _mu_power(self, kept_bandwidth: FloatArray) -> FloatArray:
        """q_k from C3 in (10)."""
        power = np.expm1(self.mu_rate * LN2 / kept_bandwidth) * kept_bandwidth * self.mu_floor
        return np.where(self.mu_rate > 0, power, 0)


def _one_plus_lambert_w(y: FloatArray) -> FloatArray:
    """W((y − 1)/e) + 1, the denominator of (14), for y >= 0."""
    result = lambertw((y - 1) / math.e).real + 1
    near = y < _BRANCH_POINT_RANGE
    if near.any():
        p = np.sqrt(2 * y[near])
        result[near] = p * (1 - p * (1 / 3 - p * (11 / 72 - p * 43 / 540)))
    return result
