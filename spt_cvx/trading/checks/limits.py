"""Limits and a q that put a cell in a chosen regime. Each is read off the frontier, so none is left to chance."""

from typing import NamedTuple

from hypothesis import strategies as st

from spt_cvx.trading.checks.cells import spread
from spt_cvx.trading.checks.frontier import Frontier

# How far a limit that is just met or just missed lies from the boundary: 20 to 100 times the default tolerance.
_HAIR = (2e-5, 1e-4)
_ROOM = (1.01, 30)
_HUGE = (200, 1e6)


class Limits(NamedTuple):
    """The limits and q, the level that they aim at, and one at or above both it and the level of best efficiency."""

    max_power: float
    min_rate: float
    q: float
    level: float
    top_level: float


def draw_limits(
    draw: st.DrawFn, frontier: Frontier, limits: str, price: str, snr: tuple[float, float] | None, any_selection: bool
) -> Limits:
    """Draw the limits and q.

    Args:
        limits: "given" keeps the cell's own. "slack", "power" and "rate" say which limit binds, and "no_rate" drops
            C4. "rate_..." and "mus_..." put C4, or the power that the MUs alone need, at or past the boundary.
        price: one of ``Recipe.prices``. A q of 0 always makes C1 bind, and a huge one C4.
        snr: as ``Recipe.snr``.
        any_selection: put the boundary of C4 where no choice of MUs can cross it.
    """
    best = frontier.most_efficient_level()
    if snr and not any_selection:  # A whole scenario has no q to set the SNR with.
        # At a low SNR on an MU's band nothing may be traded yet, and a min_rate read off there would be mere rounding.
        floor = frontier.lowest_floor if snr[0] > 1 else frontier.lowest_own_floor
        level = floor * (1 + spread(draw, *snr))
    elif limits == "power":
        level = frontier.scaled_level(best, spread(draw, 2e-3, 0.95))
    elif limits == "rate":
        level = frontier.scaled_level(best, spread(draw, 1.05, 100))
    else:
        level = best if price == "optimum" else frontier.scaled_level(best, spread(draw, 0.03, 30))
    q = _draw_price(draw, frontier, level, limits, price)

    cell, top = frontier.scenario, max(level, best)
    max_power = frontier.power(top) * spread(draw, *_ROOM)
    min_rate = frontier.bit_rate(min(level, best)) / spread(draw, *_ROOM)
    if limits == "given":
        max_power, min_rate = cell.max_power, cell.min_rate
    elif limits == "no_rate":
        min_rate = 0
    elif limits == "power":
        max_power = frontier.power(level)
    elif limits == "rate":
        min_rate = frontier.bit_rate(level)
    elif limits.startswith("rate_"):
        if any_selection:
            level = top  # Lower down, there may be no MU worth serving and no SU in use.
            frontier = Frontier(cell, Frontier(cell, range(cell.mu_count)).worth_serving(level))
        room = _draw_room(draw, limits)
        max_power, min_rate = frontier.power(level) * room, frontier.bit_rate(level) / room
    elif limits.startswith("mus_"):
        max_power, min_rate = frontier.least_power * _draw_room(draw, limits), 0
    return Limits(max_power, min_rate, q, level, top)


def _draw_room(draw: st.DrawFn, limits: str) -> float:
    room = 1 + spread(draw, *(_HAIR if "just" in limits else (0.01, 10)))
    return room if limits.endswith("met") else 1 / room


def _draw_price(draw: st.DrawFn, frontier: Frontier, level: float, limits: str, price: str) -> float:
    if price == "optimum":
        return frontier.efficiency(level)
    if price == "huge":  # Without C4, past the q at which the last link shuts.
        usual = frontier.price(frontier.lowest_floor) if limits == "no_rate" else frontier.efficiency(level)
        return usual * spread(draw, *_HUGE)
    if price == "near" and limits == "power":
        return frontier.price(level) / spread(draw, 1.01, 30)
    if price == "near" and limits == "rate":
        return frontier.price(level) * spread(draw, 1.01, 30)
    return {"near": frontier.price(level), "first": 1.0, "zero": 0.0}[price]
