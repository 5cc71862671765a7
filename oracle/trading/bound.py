"""Weak duality: an upper bound on the objective, or a proof that there is no feasible point.

R is the SUs' total rate and P the total transmit power. For any level L > 0 and any η_k >= 0, with c(L, a) the
worth of a hertz at floor a, every feasible point has

    L·R − P <= V = Σ_n B_n c(L, a_n) + Σ_k served [ W_k max(max_n c(L, a_kn), c(η_k, m_k)) − η_k r_k ]

So R <= (V + P)/L with P between max(0, L·R_min − V) and P_max. Both objectives are monotone along that line, so one
of its ends bounds them, and an empty range proves infeasibility. Taking the set of MUs whose brackets add up to
the most covers a whole family of sets. This file and ``family`` are all that the bound's validity rests on.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .arithmetic import Arithmetic, Floats, Intervals, Number
from .family import Family
from .prices import Market, Price, Totals, worth
from .problem import LN2, Cell, loosened

# At the best level the line is flat, and rounding would pick its end. Moving the level by this share tilts it
# toward the end that is computed without cancellation, even if max_power is 1e30.
_TILT = 1e-13
# The subproblem's gap is measured against at least this share of q·P_c, so that it exists where nothing is sent.
_LEAST_SCALE = 1e-4
# Infeasibility is claimed only if it survives easing every limit by this share. A min_rate copied from
# a solver's best throughput lies a rounding error past the boundary, and is meant to be met.
BOUNDARY_MARGIN = 1e-9
_BOUNDARY_MARGINS = (BOUNDARY_MARGIN, 1e-11, 1e-13)


class Bound(NamedTuple):
    """The dual bound for one objective.

    Attributes:
        market: the cell and its MUs.
        q: Dinkelbach's parameter in bit/J, or None for energy efficiency.
        level: the best level found.
        totals: the best reply to that level.
        upper: no feasible point does better. In bit/J, or in bit/s with q. −inf if no point is feasible.
    """

    market: Market
    q: float | None
    level: Price
    totals: Totals
    upper: float

    @property
    def proves_infeasible(self) -> bool:
        return self.upper == -math.inf

    def value(self, rate: float, transmit_power: float) -> float:
        """Return the objective at a rate in bit/s and a transmit power in W."""
        power = transmit_power / self.market.cell.pa_efficiency + self.market.cell.circuit_power
        if self.q is not None:
            return rate - self.q * power
        return rate / power if power else 0.0

    def gap(self, rate: float, transmit_power: float) -> float:
        """Return how far such a point may fall short of the best, relatively.

        The subproblem's value passes through 0, and holds the constant q·P_c, which can drown all the rest. So its
        gap is a share of the larger of its two moving terms, R and q·P/ξ, here or at the optimum.
        """
        if self.proves_infeasible:
            return math.nan
        shortfall = self.upper - self.value(rate, transmit_power)
        if not math.isfinite(shortfall):
            return math.inf
        scale, cell = self.upper, self.market.cell
        if self.q is not None:
            power = max(transmit_power, min(self.totals.power, cell.max_power)) / cell.pa_efficiency
            best_rate = min(self.totals.rate / LN2, self.upper + self.q * (power + cell.circuit_power))
            scale = max(rate, best_rate, self.q * power, self.q * cell.circuit_power * _LEAST_SCALE)
        return shortfall / scale if scale else math.copysign(math.inf, shortfall) if shortfall else 0.0

    def why_infeasible(self) -> str:
        """Return which constraint cannot be met, and by how much. Empty unless that is proved."""
        market, cell = self.market, self.market.cell
        if not self.proves_infeasible:
            return ""
        if market.unreachable:
            mu = market.unreachable[0]
            return f"MU {mu} has mu_gain 0, so it gets none of its mu_rate of {cell.mu_rate[mu]:.6g} bit/s (C3)"
        least_power = market.totals(Price(0.0, 0.0)).power
        if least_power > cell.max_power:
            return (
                f"the MUs served need at least {least_power:.6g} W on their whole bands, "
                f"{least_power - cell.max_power:.3g} W more than max_power of {cell.max_power:.6g} W (C1)"
            )
        most_rate = max(self.totals.surplus + cell.max_power, 0) / self.level.total / LN2 if market.floors else 0.0
        return (
            f"within max_power the SUs reach at most {most_rate:.6g} bit/s, "
            f"{100 * (1 - most_rate / cell.min_rate):.3g}% short of min_rate of {cell.min_rate:.6g} bit/s (C4)"
        )


def dual_bound(
    cell: Cell, served: Sequence[int] | Family | None, q: float | None = None, *, interval: bool = False
) -> Bound:
    """Bound the energy efficiency or, given q in bit/J, the subproblem, for one set of MUs, a family, or all (None).

    A cell that is infeasible by less than 1e-9 gets the bound of a slightly eased cell, which holds for it too.
    """
    if not isinstance(served, Family):
        served = Family(free=range(len(cell.mu_gain))) if served is None else Family(served)
    bound = _search(cell, served, q, interval)
    for margin in _BOUNDARY_MARGINS if bound.proves_infeasible else ():
        if (eased := _search(loosened(cell, margin), served, q, interval)).proves_infeasible:
            break
        bound = eased
    return bound


def bound_at_level(cell: Cell, family: Family, level: float, q: float | None, *, interval: bool = False) -> float:
    """Return the bound at a given positive level in W/Hz, which needs no search but may be loose."""
    return bound_at(Market(cell, family), Price(level, 0.0), q, Intervals() if interval else Floats())


def _search(cell: Cell, family: Family, q: float | None, interval: bool) -> Bound:
    market = Market(cell, family)
    level = market.best_level(q)
    tilted = Price(level.floor, level.excess + level.total * (-_TILT if q is None else _TILT))
    arithmetic: Arithmetic = Intervals() if interval else Floats()
    upper = min(bound_at(market, candidate, q, arithmetic) for candidate in (level, tilted))
    return Bound(market, q, level, market.totals(level), upper)


def bound_at(market: Market, level: Price, q: float | None, arithmetic: Arithmetic) -> float:
    """Return the bound that any positive level gives, or −inf if it proves infeasibility."""
    cell, number, rounding = market.cell, arithmetic.number, arithmetic.rounding
    if market.unreachable or (cell.min_rate > 0 and not market.floors):
        return -math.inf
    price = (number(level.floor) + level.excess) * arithmetic.ln2  # W per bit/s
    owed = price * cell.min_rate
    surplus = arithmetic.upper(_surplus(market, level, arithmetic) + rounding * owed)
    least_power = max(arithmetic.lower(owed - surplus), number(0))
    if least_power > cell.max_power:
        return -math.inf
    # Each end is (rate, transmit power, unit): the far one is held in units of max_power, which may be 1e308.
    unit = 2.0 ** max(math.frexp(cell.max_power)[1] - 1, 0)  # A power of 2, so that dividing by it rounds nothing.
    budget = number(cell.max_power) / unit
    ends = [
        (max(arithmetic.upper(surplus / price), number(cell.min_rate)), least_power, 1.0),
        ((surplus / unit + budget) / price, budget, unit),
    ]
    if not market.floors:  # No SU can be reached, which is the limit of an infinite level.
        ends = [(number(0), least_power, 1.0)]

    values = []
    for rate, transmit_power, unit in ends:
        power = transmit_power / cell.pa_efficiency + number(cell.circuit_power) / unit
        if q is not None:
            value = (rate * (1 + rounding) - q * power * (1 - rounding / 10)) * unit
        elif arithmetic.lower(power) > 0:
            value = rate * (1 + rounding) / power
        else:
            return math.inf
        values.append(arithmetic.round_up(value))
    # An overflow proves nothing: NaN is no bound, and −inf is not infeasibility.
    return math.inf if any(map(math.isnan, values)) else max(*values, math.nextafter(-math.inf, 0))


def _surplus(market: Market, level: Price, arithmetic: Arithmetic) -> Number:
    """Return V, erring upward. Data come from the cell itself, so that the intervals enclose every rounding."""
    cell, number = market.cell, arithmetic.number
    more, less = 1 + arithmetic.rounding, 1 - arithmetic.rounding
    terms = [
        arithmetic.hertz_worth(level, cell.noise_psd, gain) * float(width) * more
        for width, gain in zip(cell.su_bandwidth, cell.su_gain, strict=True)
    ]
    brackets = {}
    for band in market.bands:
        hertz = arithmetic.hertz_worth(level, cell.noise_psd, cell.cross_gain[band.mu].max())  # c rises with gain.
        cost = number(0)
        if band.rate > 0:
            eta = Price(band.mu_floor, band.split(worth(band.su_floor, level.above(band.su_floor)))[1])
            hertz = max(hertz, arithmetic.hertz_worth(eta, cell.noise_psd, cell.mu_gain[band.mu]))
            cost = (number(eta.floor) + eta.excess) * float(cell.mu_rate[band.mu]) * arithmetic.ln2
        brackets[band.mu] = arithmetic.upper(hertz * band.width * more - cost * less)
    return arithmetic.total(terms + [brackets[mu] for mu in market.family.best(brackets)])
