"""Units in which the model's numbers are of order 1, so that users can pass plain SI.

The sizes come from the certificate's prices. A unit changes how well a solver does, but not what the optimum is.
"""

from typing import NamedTuple

import numpy as np

from .bound import Bound
from .model import ConicLinks, ConicSubproblem
from .problem import LN2, Array, RawAllocation, zero_point
from .solvers import SolverFailure
from .witness import reply


class Units(NamedTuple):
    """The size of one unit of each link's bandwidth in Hz and of its power in W."""

    bandwidth: Array
    power: Array


def link_coefficients(weight: Array, snr: Array, least_snr: float) -> list[Array]:
    """Return the coefficients of ``ConicLinks`` for the rate weight·b·ln(1 + snr·p/b).

    A cone cannot resolve an SNR t far below 1. Below ``least_snr``, ln(1 + t) is therefore posed as
    t(1 − 1/M) + ln(1 + Mt)/M², with Mt = least_snr at unit power. The two differ by under t·Mt/3 of the rate.
    """
    with np.errstate(divide="ignore", over="ignore"):
        shrink = np.clip(snr / least_snr, 0, 1) if least_snr else np.ones_like(snr)  # 1/M
    cone_snr, cone_weight = np.maximum(snr, least_snr), weight * shrink**2
    noise = cone_weight / (1 + cone_snr)
    return [cone_weight, noise, noise * cone_snr, cone_weight * np.log1p(cone_snr), weight * snr * (1 - shrink)]


class Scaling:
    """The units for the subproblem that ``bound`` bounds.

    Args:
        least_snr: see ``link_coefficients``. At 0 the model is exact.
        total_unit: the units of the total rate and power, as a multiple of their expected size.
    """

    def __init__(self, bound: Bound, least_snr: float = 0, total_unit: float = 1) -> None:
        self.least_snr = least_snr
        market, level = bound.market, bound.level
        self.cell = cell = market.cell
        self.q, self.relaxed = bound.q or 0.0, bool(market.family.free)
        self.mus = mus = np.array([band.mu for band in market.bands], dtype=int)

        guess = reply(market, level)
        band_power = (guess.mu_power + guess.traded_power.sum(axis=1))[mus]
        su_power = guess.su_power.sum() + guess.traded_power.sum()
        self.power = min(bound.totals.power, cell.max_power)
        self.rate = bound.totals.rate
        if self.relaxed:  # The totals jump where an MU begins to pay, and the optimum may lie within the jump.
            self.power = min(max(self.power, level.total * cell.min_rate * LN2 - bound.totals.surplus), cell.max_power)
            if self.q * LN2 * level.total < cell.pa_efficiency * (1 - 1e-9):
                self.power = cell.max_power
            self.rate = max(bound.totals.surplus + self.power, 0) / level.total
        self.power = self.power or min(level.total * cell.su_bandwidth.min(), cell.max_power)
        self.rate = self.rate or self.power / level.total
        su_power = min(su_power, self.power) or self.power

        self.share = np.ones(len(mus))
        if self.relaxed:
            self.share = self.power / np.maximum(band_power, self.power)
        self.band = self.share * cell.mu_bandwidth[mus]

        def density(gain: Array, bandwidth: Array) -> Array:
            with np.errstate(divide="ignore", over="ignore"):
                used = (level.floor - cell.noise_psd / gain) + level.excess
            return np.maximum(used, np.minimum(level.total, su_power / bandwidth))

        self.own = Units(cell.su_bandwidth, cell.su_bandwidth * density(cell.su_gain, cell.su_bandwidth))
        traded_density = density(cell.cross_gain[mus], self.band[:, None])
        traded_band = np.minimum(self.band[:, None], su_power / traded_density)
        self.traded = Units(traded_band.ravel(), (traded_band * traded_density).ravel())
        self.owed = self.share * cell.mu_rate[mus] * LN2
        self.kept = Units(
            np.where(self.owed > 0, self.share * guess.kept_bandwidth[mus], self.band),
            np.where(self.owed > 0, self.share * guess.mu_power[mus], su_power),
        )
        self.rate, self.power = total_unit * self.rate, total_unit * self.power

    def load(self, model: ConicSubproblem) -> None:
        """Set every parameter of a model of this shape."""
        cell, mus = self.cell, self.mus

        def load_links(links: ConicLinks, units: Units, snr: Array, rate_unit: Array | float, band: Array) -> None:
            values = link_coefficients(units.bandwidth / rate_unit, snr, self.least_snr)
            values += [units.power / self.power, units.bandwidth / band]
            if not np.isfinite(values).all():
                raise SolverFailure("cannot be given these numbers, which overflow when scaled")
            parameters = [*links.coefficients, links.power_unit, links.bandwidth_unit]
            for parameter, value in zip(parameters, values, strict=True):
                parameter.value = value

        def snr(units: Units, gain: Array) -> Array:
            return gain.ravel() / cell.noise_psd * (units.power / units.bandwidth)

        load_links(model.own, self.own, snr(self.own, cell.su_gain), self.rate, cell.su_bandwidth)
        if len(mus):
            band = np.repeat(self.band, len(cell.su_gain))
            load_links(model.traded, self.traded, snr(self.traded, cell.cross_gain[mus]), self.rate, band)
            mu_rate_unit = np.where(self.owed > 0, self.owed, self.band)
            load_links(model.kept, self.kept, snr(self.kept, cell.mu_gain[mus]), mu_rate_unit, self.band)
            model.mu_rate.value = self.owed / mu_rate_unit
            if self.relaxed:
                model.share_unit.value = self.share
        price = self.q * LN2 / cell.pa_efficiency * self.power / self.rate
        model.rate_price.value, model.power_price.value = (1.0, price) if price < 1 else (1 / price, 1.0)
        model.budget_share.value = self.power / cell.max_power
        model.min_rate.value = cell.min_rate * LN2 / self.rate

    def read(self, model: ConicSubproblem) -> tuple[Array, RawAllocation]:
        """Return the solved model's shares x_k and its point in SI units, for all the cell's MUs."""
        point, mus = zero_point(self.cell), self.mus
        shares = np.zeros(len(self.cell.mu_gain))
        point.su_power[:] = model.own.power.value * self.own.power
        if len(mus):
            shares[mus] = np.clip(model.share.value * self.share, 0, 1)
            point.mu_power[mus] = model.kept.power.value * self.kept.power
            point.kept_bandwidth[mus] = model.kept.bandwidth.value * self.kept.bandwidth
            point.traded_power[mus] = (model.traded.power.value * self.traded.power).reshape(len(mus), -1)
            point.traded_bandwidth[mus] = (model.traded.bandwidth.value * self.traded.bandwidth).reshape(len(mus), -1)
        return shares, point
