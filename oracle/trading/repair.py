"""Turn a solver's nearly feasible point into a feasible one close by. No price or optimality condition is used."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .problem import LN2, Array, Cell, RawAllocation, link_rates

# An interior-point solver leaves dust on every unused link. A link counts as unused below each of these shares of
# the total rate in turn, until the result is good enough.
_DUST = (1e-7, 1e-5, 0.0, 1e-3)
_NEWTON_STEPS = 20
_RATE_MET = 1e-13


def repairs(cell: Cell, shares: Array, raw: RawAllocation) -> Iterator[list[RawAllocation]]:
    """Yield groups of points near ``raw`` that meet C2 and C3. The caller measures C1, C4 and the objective."""
    point = RawAllocation(*(np.maximum(variable, 0) for variable in raw))
    own = link_rates(cell, cell.su_gain, cell.su_bandwidth, point.su_power)
    traded = link_rates(cell, cell.cross_gain, point.traded_bandwidth, point.traded_power)
    for dust in _DUST:
        least = dust * (own.sum() + traded.sum())
        tidy = _keep_links(cell, shares, point, own > least, traded > least)
        group = [tidy, _spend_budget(cell, tidy)]
        if cell.min_rate > 0:
            group.append(_meet_rate(cell, tidy))
        else:
            group.append(_keep_links(cell, shares, point, own < 0, traded < 0))
        yield group


def _keep_links(
    cell: Cell, shares: Array, point: RawAllocation, own: NDArray[np.bool_], traded: NDArray[np.bool_]
) -> RawAllocation:
    """Shut the other SU links, fill each band exactly (C2), and give each MU just the power for its rate (C3)."""
    owed = shares * cell.mu_rate * LN2
    traded = traded & (shares > 0)[:, None]
    given = np.where(traded, point.traded_bandwidth, 0)
    kept = np.where(traded.any(axis=1), point.kept_bandwidth * (owed > 0), 1.0)
    stretch = shares * cell.mu_bandwidth / (given.sum(axis=1) + kept)
    kept = kept * stretch
    mu_power = np.where(owed > 0, kept * (cell.noise_psd / cell.mu_gain) * np.expm1(owed / kept), 0)
    return RawAllocation(point.su_power * own, mu_power, kept, point.traded_power * traded, given * stretch[:, None])


def _scale_su_power(point: RawAllocation, factor: float) -> RawAllocation:
    return point._replace(su_power=factor * point.su_power, traded_power=factor * point.traded_power)


def _spend_budget(cell: Cell, point: RawAllocation) -> RawAllocation:
    """Scale the SUs' powers so that C1 holds with equality."""
    spent = point.su_power.sum() + point.traded_power.sum()
    return _scale_su_power(point, max(cell.max_power - point.mu_power.sum(), 0) / spent) if spent else point


def _meet_rate(cell: Cell, point: RawAllocation) -> RawAllocation:
    """Scale the SUs' powers so that C4 holds with equality, by Newton's method on the factor's logarithm."""
    power = np.concatenate([point.su_power, point.traded_power.ravel()])
    band = np.concatenate([cell.su_bandwidth, point.traded_bandwidth.ravel()])[power > 0]
    gain = np.concatenate([cell.su_gain, cell.cross_gain.ravel()])[power > 0]
    snr, factor = gain / cell.noise_psd * power[power > 0] / band, 1.0
    for _ in range(_NEWTON_STEPS if snr.size else 0):
        missing = cell.min_rate * LN2 - band @ np.log1p(factor * snr)
        if not abs(missing) > _RATE_MET * cell.min_rate:
            break
        factor *= np.exp(missing / (band @ (factor * snr / (1 + factor * snr))))
    return _scale_su_power(point, factor)
