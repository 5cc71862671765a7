"""A feasible point that all but meets the dual bound: evidence where a conic solver is too inaccurate to give any."""

from collections.abc import Sequence

from .bound import dual_bound
from .prices import Market, Price, worth
from .problem import STRICT_FEASIBILITY, Cell, RawAllocation, evaluate, shares_of, zero_point


def best_response(cell: Cell, served: Sequence[int], q: float | None = None) -> RawAllocation | None:
    """Return the best reply to the certificate's prices, for the subproblem at q in bit/J or else for efficiency.

    The point has been measured against C1 to C4. None means that no feasible point was found, which proves nothing.
    """
    bound = dual_bound(cell, served, q)
    if bound.proves_infeasible:
        return None
    floor, excess = bound.level
    shares = shares_of(cell, served)
    # Where an MU has only just begun to trade, the last digits of the level decide whether C1 or C4 is met.
    for nudge in (0, 1e-14, -1e-14, 1e-11, -1e-11):
        point = reply(bound.market, Price(floor, excess * (1 + nudge)))
        if max(evaluate(cell, shares, point).residuals) <= STRICT_FEASIBILITY:
            return point
    return None


def reply(market: Market, level: Price) -> RawAllocation:
    """Return the point that maximises L·R − P with all the market's MUs served, heedless of C1 and C4."""
    point = zero_point(market.cell)
    point.su_power[:] = [width * level.above(floor) for width, floor in market.own]
    for band in market.bands:
        density = level.above(band.su_floor)
        kept, mu_density = band.split(worth(band.su_floor, density))
        link = band.mu, market.cell.cross_gain[band.mu].argmax()
        point.kept_bandwidth[band.mu], point.mu_power[band.mu] = kept, kept * mu_density
        point.traded_bandwidth[link], point.traded_power[link] = band.width - kept, (band.width - kept) * density
    return point
