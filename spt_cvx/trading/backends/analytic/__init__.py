"""The backend "analytic": the corrected Theorem 2, reduced to one water level and compiled."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import DINKELBACH_ROUNDS, DINKELBACH_TOLERANCE
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.backends.analytic.at_once import solve_at_once
from spt_cvx.trading.backends.analytic.cell import OUT_OF_RANGE, BandTable
from spt_cvx.trading.backends.analytic.level import SOLVED
from spt_cvx.trading.backends.analytic.measure import measure
from spt_cvx.trading.backends.analytic.rows import Rows
from spt_cvx.trading.backends.analytic.special import LN2
from spt_cvx.trading.backends.analytic.theorem import HIGHEST_LEVEL
from spt_cvx.trading.bounds import choice_of
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.scenario import Scenario, check_scenario

__all__ = ["multipliers"]


class Multipliers(NamedTuple):
    """The subproblem's Lagrange multipliers. R is the SUs' total rate, and P_tot the power consumed.

    Attributes:
        power: λ, for C1, in bit/J: what one more watt of ``max_power`` adds to R − q·P_tot.
        rate: μ, for C4, without a unit: what one bit/s less of ``min_rate`` adds to R − q·P_tot.
        water_level: L = (1 + μ)ξ/((q + λξ) ln 2) in W/Hz. Infinite if q is 0 and no link has a gain.
    """

    power: float
    rate: float
    water_level: float


def multipliers(scenario: Scenario, served: Sequence[int], q: float) -> Multipliers:
    """Return λ, μ and the water level of the subproblem at ``q`` in bit/J, or raise ``InfeasibleError``."""
    check_scenario(scenario)
    q = checked_price(q)
    cell, _, level, _ = _level_at_price(scenario, served, q)
    price = q / cell.unit
    if price and level == 1 / price:
        return Multipliers(0.0, 0.0, level)
    level = math.inf if level >= HIGHEST_LEVEL else level
    return Multipliers(max(1 / level - price, 0.0) / LN2, max(level * price - 1, 0.0) if price else 0.0, level)


def _level_at_price(
    scenario: Scenario, served: Sequence[int], q: float
) -> tuple[BandTable, kernel.Choice, float, float]:
    cell = BandTable(scenario)
    choice = choice_of(scenario, checked_served(served, scenario.mu_count))
    outcome, level, fine, _ = kernel.level_at_price(cell.bands, choice, cell.goal, q / cell.unit)
    cell.require_solved(outcome, choice)
    return cell, choice, level, fine


class AnalyticBackend:
    """Solves the subproblem when called. Its other methods are whole loops, which the layers above look for."""

    name = "analytic"
    rows, bounds, measure, at_once = Rows, BandTable, staticmethod(measure), staticmethod(solve_at_once)
    _offers_whole_loops = True

    def __init__(self, **options: object) -> None:
        if options:
            raise ValueError(f"the analytic backend takes no options, got {', '.join(options)}")

    def __call__(self, scenario: Scenario, served: Sequence[int], q: float) -> Allocation:
        cell, choice, level, fine = _level_at_price(scenario, served, checked_price(q))
        return cell.allocation(choice, level, fine)

    def dinkelbach(self, cell: BandTable, served: Sequence[int]) -> tuple[Allocation, list[float]]:
        """Return the most efficient allocation, and the efficiency in bit/J after each round."""
        choice = choice_of(cell.scenario, served)
        outcome, level, fine, history = kernel.dinkelbach(
            cell.bands, choice, cell.goal, cell.unit, DINKELBACH_TOLERANCE, DINKELBACH_ROUNDS
        )
        cell.require_solved(outcome, choice)
        return cell.allocation(choice, level, fine), history.tolist()

    def scorer(self, scenario: Scenario, objective: str) -> Callable[[NDArray[np.bool_]], float]:
        """Return a function from a mask of served MUs, shape (K,), to the best objective, or NaN if infeasible."""
        cell = BandTable(scenario, objective)

        def score(is_served: NDArray[np.bool_]) -> float:
            solved = cell.relax(is_served.astype(np.int8))
            return solved.value if solved.outcome == SOLVED else math.nan

        return score

    def trading_efficiency(self, scenario: Scenario) -> FloatArray:
        """Return each MU's trading efficiency in bit/J, shape (K,)."""
        cell = BandTable(scenario)
        efficiency = kernel.trading_ratios(cell.bands, scenario.mu_count) * cell.unit
        if np.isnan(efficiency).any():
            raise SolverError(OUT_OF_RANGE)
        return efficiency
