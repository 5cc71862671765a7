"""The problem's data and variables, and the paper's formulas for rates, power and constraints."""

import math
import sys
from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
LN2 = math.log(2)
# The oracle's own points break no constraint by more than this share, so they cannot win by leaning on a tolerance.
STRICT_FEASIBILITY = 1e-12


class Cell(Protocol):
    """A small cell in SI units with linear gains, already checked. An ``spt_cvx.Scenario`` is one."""

    su_gain: Array
    mu_gain: Array
    cross_gain: Array
    su_bandwidth: Array
    mu_bandwidth: Array
    mu_rate: Array
    noise_psd: float
    pa_efficiency: float
    circuit_power: float
    max_power: float
    min_rate: float


def loosened(cell: Cell, share: float) -> Cell:
    """Return the cell with the limits of C1 to C4 each eased by this share."""
    eased = SimpleNamespace(**{name: getattr(cell, name) for name in Cell.__annotations__})
    eased.max_power = min(cell.max_power * (1 + share), sys.float_info.max)
    eased.mu_bandwidth = cell.mu_bandwidth * (1 + share)
    eased.mu_rate, eased.min_rate = cell.mu_rate * (1 - share), cell.min_rate * (1 - share)
    return cast(Cell, eased)


class RawAllocation(NamedTuple):
    """p_n (N,), q_k (K,), w_k (K,), p_kn (K, N) and b_kn (K, N), in W and Hz: ``spt_cvx.Allocation(*point)``."""

    su_power: Array
    mu_power: Array
    kept_bandwidth: Array
    traded_power: Array
    traded_bandwidth: Array


def zero_point(cell: Cell) -> RawAllocation:
    """Return the point at which nothing is sent."""
    mus, sus = cell.cross_gain.shape
    return RawAllocation(np.zeros(sus), np.zeros(mus), np.zeros(mus), np.zeros((mus, sus)), np.zeros((mus, sus)))


def shares_of(cell: Cell, served: Sequence[int]) -> Array:
    """Return the paper's x_k, shape (K,): 1 for the MUs served, else 0."""
    shares = np.zeros(len(cell.mu_gain))
    shares[list(served)] = 1
    return shares


def least_mu_power(cell: Cell) -> Array:
    """Return the power in W that serves each MU on its whole band, shape (K,). Infinite if none does."""
    with np.errstate(all="ignore"):
        snr = np.expm1(cell.mu_rate * LN2 / cell.mu_bandwidth)
        return np.where(snr > 0, cell.mu_bandwidth * (cell.noise_psd / np.abs(cell.mu_gain)) * snr, 0.0)


def link_rates(cell: Cell, gain: Array, bandwidth: Array, power: Array) -> Array:
    """Return b log2(1 + p g / (b N0)) in bit/s for each link, which is 0 without bandwidth."""
    with np.errstate(all="ignore"):
        wideband_rate = power * (gain / cell.noise_psd)
        nats = np.log1p(wideband_rate / bandwidth)
        if np.isinf(nats).any():  # The SNR can overflow where its logarithm does not.
            log_snr = np.log(power) + np.log(gain / cell.noise_psd) - np.log(bandwidth)
            nats = np.where(np.isinf(nats), log_snr, nats)
        return np.where(bandwidth > 0, bandwidth * nats / LN2, 0.0)


def total_rate(cell: Cell, point: RawAllocation) -> float:
    """Return the SUs' total rate in bit/s."""
    own = link_rates(cell, cell.su_gain, cell.su_bandwidth, point.su_power)
    return float(own.sum() + link_rates(cell, cell.cross_gain, point.traded_bandwidth, point.traded_power).sum())


def transmit_power(point: RawAllocation) -> float:
    """Return all power radiated, in W."""
    return float(point.su_power.sum() + point.mu_power.sum() + point.traded_power.sum())


class Evaluation(NamedTuple):
    """What a point achieves. Each residual is a share of its limit: above 0 is broken, below 0 is slack."""

    rate: float
    transmit_power: float
    residuals: tuple[float, float, float, float, float]  # C1, C2, C3, C4, and the signs (C6 and C7).


def evaluate(cell: Cell, shares: Array, point: RawAllocation) -> Evaluation:
    """Measure any point. A negative variable counts as 0, and the band of an MU not served carries no rate."""
    if not all(np.isfinite(variable).all() for variable in point):
        return Evaluation(math.nan, math.nan, (math.inf,) * 5)
    with np.errstate(over="ignore"):
        clipped = RawAllocation(*(np.maximum(variable, 0) for variable in point))
        # A sliver of an unserved MU's band can pass C2's tolerance and still carry more than all the other links.
        usable = clipped._replace(traded_bandwidth=clipped.traded_bandwidth * (shares > 0)[:, None])
        rate, power = total_rate(cell, usable), transmit_power(clipped)
        band = cell.mu_bandwidth
        overuse = (clipped.traded_bandwidth.sum(axis=1) + clipped.kept_bandwidth) / band - shares
        owed = shares * cell.mu_rate
        given = link_rates(cell, cell.mu_gain, clipped.kept_bandwidth, clipped.mu_power)
        unmet = [_shortfall(float(given[k]), float(owed[k])) for k in np.flatnonzero(shares)]
        lowest_power = float(min(p.min(initial=0) for p in (point.su_power, point.mu_power, point.traded_power)))
        lowest_band = np.minimum(point.kept_bandwidth, point.traded_bandwidth.min(axis=1)) / band
    residuals = (
        power / cell.max_power - 1,
        float(overuse.max()) if overuse.size else 0.0,
        max(unmet, default=0.0),
        _shortfall(rate, cell.min_rate),
        max(0.0, -lowest_power / max(power, -lowest_power) if lowest_power else 0, -float(lowest_band.min(initial=0))),
    )
    return Evaluation(rate, power, residuals)


def _shortfall(rate: float, owed: float) -> float:
    """Slack is a share of the rate, since what is owed may be 0."""
    if rate < owed:
        return 1 - rate / owed
    return owed / rate - 1 if rate else 0.0
