"""Judge any allocation by weak duality, without a solver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx._oracle.trading.problem import loosened
from spt_cvx.support.tolerances import FEASIBILITY_TOLERANCE, OPTIMALITY_TOLERANCE, OVERSHOOT_TOLERANCES
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.measure import measure
from spt_cvx.trading.result import Residuals
from spt_cvx.trading.scenario import Scenario, check_scenario

__all__ = ["Certificate", "certify"]


@dataclass(frozen=True)
class Certificate:
    """What can be proved about an allocation.

    Attributes:
        feasible: whether every residual is at most 1e-6. False without an allocation.
        residuals: each constraint's relative residual, or None without an allocation.
        value: the allocation's energy efficiency in bit/J or, given q, its R − q·P_tot in bit/s. NaN if it has none.
            R is the SUs' rate, and P_tot = P/ξ + P_c the power consumed when P is transmitted.
        upper_bound: no feasible allocation does better. −inf if there is none.
        gap: ``upper_bound − value`` as a share of ``upper_bound`` or, given q, of the larger of R and q·P/ξ.
            It can be negative only by breaking a constraint. Infinite without a value. If ``proves_infeasible`` it is
            NaN, unless the allocation is feasible within tolerance: then the limits are eased by its worst residual.
        proves_infeasible: whether it is proved that no allocation meets the constraints, even eased by 1e-9.
        reason: if so, which constraint fails and by how much. Otherwise empty.
        q: the subproblem's parameter in bit/J, or None for energy efficiency.
        interval: whether the bound was evaluated in interval arithmetic.
        any_selection: whether the bound covers every choice of MUs.
    """

    feasible: bool
    residuals: Residuals | None
    value: float
    upper_bound: float
    gap: float
    proves_infeasible: bool
    reason: str
    q: float | None
    interval: bool
    any_selection: bool

    @property
    def optimal(self) -> bool:
        """Whether the allocation is feasible, at most 1e-6 below the bound, and at most 1e-5 above it."""
        return self.feasible and -OVERSHOOT_TOLERANCES * OPTIMALITY_TOLERANCE <= self.gap <= OPTIMALITY_TOLERANCE

    def to_dict(self) -> dict[str, Any]:
        """Return every field, and ``optimal``, as plain numbers, strings and dicts."""
        return vars(self) | {"residuals": self.residuals and self.residuals._asdict(), "optimal": self.optimal}


def certify(
    scenario: Scenario,
    served: Sequence[int],
    allocation: Allocation | None,
    *,
    q: float | None = None,
    interval: bool = False,
    any_selection: bool = False,
) -> Certificate:
    """Measure an allocation against the constraints, and against a bound that no allocation can beat.

    The bound's prices are searched afresh, so it is valid and tight however wrong the allocation is.

    Args:
        served: indices of the MUs served.
        allocation: any backend's answer, or None to examine a claim that there is none.
        q: judge the subproblem R − q·P_tot at this q in bit/J, instead of energy efficiency. At 0 that is throughput.
        interval: evaluate the bound in interval arithmetic, which makes it a proof.
        any_selection: bound every choice of MUs, not only ``served``. This is the bound of the relaxation, so where
            C1 or C4 binds even the best choice may leave a gap, and infeasibility may go unproved.
    """
    check_scenario(scenario)
    served = checked_served(served, scenario.mu_count)
    q = None if q is None else checked_price(q)
    rate, power, residuals = math.nan, math.nan, None
    if allocation is not None:
        rate, power, _, residuals = measure(scenario, served, allocation)
    feasible = residuals is not None and all(residual <= FEASIBILITY_TOLERANCE for residual in residuals)
    covered = None if any_selection else served
    bound = yardstick = dual_bound(scenario, covered, q, interval=interval)
    if residuals and feasible and bound.proves_infeasible:
        yardstick = dual_bound(loosened(scenario, max(residuals)), covered, q, interval=interval)
    return Certificate(
        feasible=feasible,
        residuals=residuals,
        value=bound.value(rate, power),
        upper_bound=bound.upper,
        gap=yardstick.gap(rate, power),
        proves_infeasible=bound.proves_infeasible,
        reason=bound.why_infeasible(),
        q=q,
        interval=bool(interval),
        any_selection=bool(any_selection),
    )
