"""The rate and power that each water level gives. The strategies read their limits off this curve.

It only builds examples. No verdict rests on it, and it shares no code with any backend.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.scenario import Scenario

LN2 = math.log(2)
_BRANCH_POINT_ZONE = 1e-9  # Below this, forming (y - 1)/e loses more than the series' first term does.
_LARGEST_FLOOR = 1e100  # Stands for a gain of 0, and keeps 0 * floor finite.


class Frontier:
    """The most rate for each transmit power, with these MUs served. Rates are in nat/s and levels in W/Hz.

    At least one link to an SU must have a gain above 0, and so must each served MU that is owed a rate.
    """

    def __init__(self, scenario: Scenario, served: Sequence[int]) -> None:
        self.scenario, self.served = scenario, list(served)
        self._own_floor = self._floor(scenario.su_gain)
        self._traded_floor = self._floor(scenario.cross_gain[self.served].max(axis=1))
        self._mu_floor = self._floor(scenario.mu_gain[self.served])
        self._band = scenario.mu_bandwidth[self.served]
        self._owed = scenario.mu_rate[self.served] * LN2
        self.lowest_floor = float(np.concatenate([self._own_floor, self._traded_floor]).min())
        self.lowest_own_floor = float(self._own_floor.min())
        self.least_power = self.power(self.lowest_floor)

    def _floor(self, gain: FloatArray) -> FloatArray:
        noise = self.scenario.noise_psd
        return noise / np.maximum(gain, noise / _LARGEST_FLOOR)

    def _trades(self, level: float) -> tuple[FloatArray, FloatArray]:
        """Return the rate that each served MU's band gives the SUs, and all the power that it takes."""
        depth = np.maximum(level - self._traded_floor, 0)
        density = np.log1p(depth / self._traded_floor)
        worth = np.maximum(level * density - depth, 0) / self._mu_floor
        wanted = np.where(worth < _BRANCH_POINT_ZONE, np.sqrt(2 * worth), 1 + lambertw((worth - 1) / math.e).real)
        efficiency = np.maximum(wanted, self._owed / self._band)
        kept = self._owed / np.where(efficiency > 0, efficiency, 1)
        traded = np.maximum(self._band - kept, 0)
        return traded * density, traded * depth + kept * self._mu_floor * np.expm1(efficiency)

    def _totals(self, level: float) -> tuple[float, float]:
        depth, band = np.maximum(level - self._own_floor, 0), self.scenario.su_bandwidth
        rates, powers = self._trades(level)
        return float(band @ np.log1p(depth / self._own_floor) + rates.sum()), float(band @ depth + powers.sum())

    def bit_rate(self, level: float) -> float:
        """Return the SUs' total rate in bit/s."""
        return self._totals(level)[0] / LN2

    def power(self, level: float) -> float:
        """Return the total transmit power in W."""
        return self._totals(level)[1]

    def efficiency(self, level: float) -> float:
        """Return the energy efficiency in bit/J."""
        rate, power = self._totals(level)
        return rate / LN2 / (power / self.scenario.pa_efficiency + self.scenario.circuit_power)

    def price(self, level: float) -> float:
        """Return the q in bit/J at which this level is best, were there no limits."""
        return self.scenario.pa_efficiency / (level * LN2)

    def worth_serving(self, level: float) -> list[int]:
        """Return the served MUs whose bands pay for themselves at this level."""
        rates, powers = self._trades(level)
        return [k for k, pays in zip(self.served, level * rates > powers, strict=True) if pays]

    def most_efficient_level(self) -> float:
        """Return the level of the best energy efficiency, were there no limits."""
        overhead = self.scenario.pa_efficiency * self.scenario.circuit_power

        def surplus(level: float) -> float:
            rate, power = self._totals(level)
            return level * rate - power - overhead

        return self._level_where(surplus)

    def scaled_level(self, level: float, factor: float) -> float:
        """Return the level that spends ``factor`` times as much as ``level`` does beyond the least power."""
        return self.level_of_power(self.least_power + factor * (self.power(level) - self.least_power))

    def level_of_power(self, power: float) -> float:
        """Return the level that spends this transmit power, which must be at least ``least_power``."""
        return self._level_where(lambda level: self.power(level) - power)

    def _level_where(self, rising: Callable[[float], float]) -> float:
        low, high = 0.0, 1.0  # Logarithms of the level over the lowest floor.
        while rising(self.lowest_floor * math.exp(high)) < 0:
            low, high = high, high + 5
        root = brentq(lambda x: rising(self.lowest_floor * math.exp(x)), low, high, xtol=1e-14, rtol=1e-10)
        return self.lowest_floor * math.exp(root)
