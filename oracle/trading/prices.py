"""A search for good prices. Any prices give a valid bound, so a slip here can only make the bound loose.

Rates are in nat/s, and a link's *floor* is N0/gain in W/Hz. The *level* L is the price of the SUs' rate and η_k that
of MU k's rate, both in W per nat/s, which is again W/Hz.
"""

import bisect
import math
import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

from scipy.optimize import brentq

from .family import Family
from .problem import LN2, Cell

_EPSILON = sys.float_info.epsilon
# An MU that needs more nat/s/Hz than this is priced as if it needed this many, which no budget meets either.
_HIGHEST_LOAD = 500.0
_HIGHEST_SNR = 1e250
_SERIES_BELOW = 0.25
# (s − 1)eˢ + 1 = Σ (k − 1) sᵏ / k!, highest power first. The first term left out is below 1e-17 of the sum.
_SERIES = tuple((k - 1) / math.factorial(k) for k in range(14, 1, -1))


class Price(NamedTuple):
    """The price ``floor + excess``, held in two parts because at low SNR the sum would round the excess away."""

    floor: float
    excess: float

    @property
    def total(self) -> float:
        return self.floor + self.excess

    def above(self, floor: float) -> float:
        """Return by how much the price exceeds a floor, or 0: the power for each hertz that pays best there."""
        return max((self.floor - floor) + self.excess, 0.0)


def worth(floor: float, excess: float) -> float:
    """Return what one hertz is worth at the price L = floor + excess: L ln(L/floor) − excess, in W/Hz."""
    if excess <= 0:
        return 0.0
    nats = math.log1p(excess / floor)
    if nats >= _SERIES_BELOW:
        return (floor + excess) * nats - excess
    series = 0.0
    for coefficient in _SERIES:
        series = series * nats + coefficient
    return floor * nats * nats * series


def _excess_worth(floor: float, target: float) -> float:
    """Invert ``worth`` by Newton's method, which falls steadily from this start (Bernstein's inequality)."""
    excess = math.sqrt(2 * target) * math.sqrt(floor) + 2 * target / 3
    while excess / floor > 0:
        step = (worth(floor, excess) - target) / math.log1p(excess / floor)
        excess -= step
        if not step > 1e-8 * excess:  # Convergence is quadratic, so what is left is rounding.
            break
    return excess


class Band(NamedTuple):
    """An MU's band: the MU's index, W_k, its rate, its floor, and the lowest floor of an SU on it."""

    mu: int
    width: float
    rate: float
    mu_floor: float
    su_floor: float

    @property
    def unreachable(self) -> bool:
        return self.rate > 0 and self.mu_floor == math.inf

    def split(self, hertz_worth: float) -> tuple[float, float]:
        """Return the bandwidth that the MU best keeps, and its power for each hertz, which is η_k less its floor."""
        if self.rate == 0:
            return 0.0, 0.0
        on_whole_band = self.mu_floor * math.expm1(min(self.rate / self.width, _HIGHEST_LOAD))
        if worth(self.mu_floor, on_whole_band) >= hertz_worth:
            return self.width, on_whole_band
        density = _excess_worth(self.mu_floor, hertz_worth)
        return min(self.rate / math.log1p(density / self.mu_floor), self.width), density


class Totals(NamedTuple):
    """The SUs' rate R, the transmit power P, and L·R − P summed without cancellation, at the best reply to a level."""

    rate: float
    power: float
    surplus: float


class Market:
    """The links of a cell. At each level, the set of the family is served that pays best."""

    def __init__(self, cell: Cell, family: Family) -> None:
        def floor(gain: float) -> float:
            return cell.noise_psd / float(gain) if gain else math.inf

        self.cell, self.family = cell, family
        self.own = [(float(width), floor(gain)) for width, gain in zip(cell.su_bandwidth, cell.su_gain, strict=True)]
        best_gain = cell.cross_gain.max(axis=1)
        bands = [
            Band(k, float(cell.mu_bandwidth[k]), float(cell.mu_rate[k]) * LN2, floor(gain), floor(best_gain[k]))
            for k in family.served + family.free
            for gain in [cell.mu_gain[k]]
        ]
        self.bands = [band for band in bands if not band.unreachable]
        self.unreachable = [band.mu for band in bands if band.unreachable and band.mu in family.served]
        self.floors = sorted(({a for _, a in self.own} | {band.su_floor for band in self.bands}) - {math.inf})

    def offers(self, level: Price) -> dict[int, Totals]:
        """Return what each MU's band adds to the totals if the MU is served."""
        offers = {}
        for band in self.bands:
            density = level.above(band.su_floor)
            hertz_worth = worth(band.su_floor, density)
            kept, mu_density = band.split(hertz_worth)
            traded, mu_power = band.width - kept, kept * mu_density
            rate = traded * math.log1p(density / band.su_floor)
            offers[band.mu] = Totals(rate, traded * density + mu_power, traded * hertz_worth - mu_power)
        return offers

    def chosen(self, offers: Mapping[int, Totals]) -> list[int]:
        """Return the MUs that are served, given their offers."""
        return self.family.best({mu: offer.surplus for mu, offer in offers.items()})

    def totals(self, level: Price) -> Totals:
        """Return the totals of the allocation that maximises L·R − P."""
        rate = power = surplus = 0.0
        for width, floor in self.own:
            if density := level.above(floor):
                rate += width * math.log1p(density / floor)
                power += width * density
                surplus += width * worth(floor, density)
        offers = self.offers(level)
        for mu in self.chosen(offers):
            rate += offers[mu].rate
            power += offers[mu].power
            surplus += offers[mu].surplus
        return Totals(rate, power, surplus)

    def best_level(self, q: float | None) -> Price:
        """Return the level of the tightest bound, for the subproblem at q in bit/J or, with None, for efficiency.

        That is where the objective stops rising, but at least where C4 is met, and at most where C1 is.
        """
        cell = self.cell
        overhead, min_rate = cell.pa_efficiency * cell.circuit_power, cell.min_rate * LN2

        def overshoot(level: Price) -> float:
            rate, power, surplus = self.totals(level)
            if q is not None:
                past_peak = level.total * q * LN2 / cell.pa_efficiency - 1
            else:
                past_peak = (surplus - overhead) / (power + overhead) if power + overhead else 0.0
            return max(power / cell.max_power - 1, min(past_peak, rate / min_rate - 1 if min_rate else math.inf))

        if not self.floors:  # No SU can be reached, so every level gives the same reply.
            return Price(1.0, 0.0)
        below = bisect.bisect_left(self.floors, True, key=lambda floor: overshoot(Price(floor, 0.0)) >= 0)
        if below == 0:
            return Price(self.floors[0], 0.0)
        floor = self.floors[below - 1]
        start = self.floors[below] - floor if below < len(self.floors) else floor
        highest = _HIGHEST_SNR * min(self.floors[0], 1.0)
        return Price(floor, _root(lambda excess: overshoot(Price(floor, excess)), start, highest))


def _root(rising: Callable[[float], float], start: float, highest: float) -> float:
    """Return where a rising function that is negative at 0 changes sign, or about ``highest`` if it never does."""
    low = high = start
    if rising(start) < 0:
        while rising(high := 16 * low) < 0:
            if high > highest:
                return high
            low = high
    else:
        while (low := high / 16) and rising(low) >= 0:
            high = low
    return float(brentq(rising, low, high, xtol=sys.float_info.min, rtol=4 * _EPSILON, maxiter=300, disp=False))
