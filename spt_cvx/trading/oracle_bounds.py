"""The oracle's dual bound, in the form that branch and bound takes, and the allocation that meets it."""

import math
from collections.abc import Sequence

import numpy as np

from spt_cvx._oracle.trading.bound import BOUNDARY_MARGIN, Bound, bound_at_level, dual_bound
from spt_cvx._oracle.trading.family import Family, Quota
from spt_cvx._oracle.trading.prices import Price
from spt_cvx._oracle.trading.problem import LN2, least_mu_power
from spt_cvx._oracle.trading.witness import best_response
from spt_cvx.support.errors import InfeasibleError
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.bounds import FREE, IN, INFEASIBLE, OUT, PRUNED, SOLVED, SPLIT, Choice, RelaxedOptimum
from spt_cvx.trading.scenario import Scenario

# The sets on either side of the best level are read this share of its excess away: clear of its rounding, yet close.
_BESIDE = 1e-12


class OracleBounds:
    """``Bounds`` that rest on weak duality alone. With ``interval``, each is evaluated in interval arithmetic."""

    def __init__(self, scenario: Scenario, objective: str = "energy_efficiency", interval: bool = False) -> None:
        self.scenario, self.objective, self.interval = scenario, objective, interval
        self.q = 0.0 if objective == "throughput" else None

    def open_choice(self) -> Choice:
        is_affordable = least_mu_power(self.scenario) / (1 + BOUNDARY_MARGIN) <= self.scenario.max_power
        return np.where(is_affordable, FREE, OUT).astype(np.int8)

    def relax(
        self, choice: Choice, quotas: Sequence[Quota] = (), cutoff: float = -math.inf, start: float = 0.0
    ) -> RelaxedOptimum:
        family = _family(choice, quotas)
        served, offers = np.zeros((2, len(choice)), np.bool_), np.zeros((len(choice), 2))
        if start > 0 and cutoff > -math.inf:  # Most nodes end here, without a search for their own level.
            upper = bound_at_level(self.scenario, family, start, self.q, interval=self.interval)
            if upper <= cutoff:
                return RelaxedOptimum(PRUNED, math.nan, upper, start, 0.0, served, offers)
        bound = dual_bound(self.scenario, family, self.q, interval=self.interval)
        upper, level = bound.upper, bound.level.total
        if upper <= cutoff:
            outcome = INFEASIBLE if bound.proves_infeasible else PRUNED
            return RelaxedOptimum(outcome, math.nan, upper, level, 0.0, served, offers)
        sides = [Price(bound.level.floor, bound.level.excess * (1 + step)) for step in (-_BESIDE, _BESIDE)]
        for mask, side in zip(served, sides, strict=True):
            yields = bound.market.offers(side)
            mask[bound.market.chosen(yields)] = True
        if (served[0] == served[1]).all():
            return RelaxedOptimum(SOLVED, upper, upper, level, 0.0, served, offers)
        offers[list(yields)] = [(offer.rate, offer.power) for offer in yields.values()]
        return RelaxedOptimum(SPLIT, math.nan, upper, level, _share_above(bound, *sides), served, offers)

    def why_infeasible(self, choice: Choice) -> str:
        return dual_bound(self.scenario, _family(choice), self.q).why_infeasible()


def oracle_backend(scenario: Scenario, served: Sequence[int], q: float) -> Allocation:
    """Solve a subproblem from the bound's own multipliers, with neither a conic solver nor analytic code."""
    if (point := best_response(scenario, served, q)) is None:
        raise InfeasibleError("the oracle finds no feasible allocation")
    return Allocation(*point)


def _family(choice: Choice, quotas: Sequence[Quota] = ()) -> Family:
    return Family(np.flatnonzero(choice == IN).tolist(), np.flatnonzero(choice == FREE).tolist(), quotas)


def _share_above(bound: Bound, *sides: Price) -> float:
    """Return the share of the upper side in the mix of the two that meets the binding constraint."""
    cell = bound.market.cell
    below, above = map(bound.market.totals, sides)
    if below.rate < cell.min_rate * LN2:
        missing, jump = cell.min_rate * LN2 - below.rate, above.rate - below.rate
    else:
        missing, jump = cell.max_power - below.power, above.power - below.power
    return missing / jump if jump else 0.0
