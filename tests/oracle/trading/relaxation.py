"""MU selection relaxed to x_k in [0, 1], with C2 and C3 scaled by x_k. The optimum bounds every selection."""

from typing import NamedTuple

from spt_cvx._oracle.trading import subproblem
from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx._oracle.trading.problem import Array, Cell, RawAllocation, total_rate, transmit_power
from spt_cvx._oracle.trading.solvers import SolverFailure, installed


class Relaxation(NamedTuple):
    """The relaxation's optimum, which lies between ``value`` and ``upper_bound``.

    Attributes:
        value: what ``point`` achieves, in bit/J or, for throughput, in bit/s.
        upper_bound: the dual bound over every selection, in the same unit.
        shares: x_k, shape (K,).
        point: the conic solver's point, made feasible for these shares.
        solver: the solver that found it.
    """

    value: float
    upper_bound: float
    shares: Array
    point: RawAllocation
    solver: str


def solve_relaxation(cell: Cell, objective: str = "energy_efficiency", tolerance: float = 1e-6) -> Relaxation | None:
    """Solve the relaxation with a conic solver, or return None if it is proved infeasible.

    Raises:
        SolverFailure: unless ``value`` is within ``tolerance`` of ``upper_bound``, relatively.
    """
    bound = dual_bound(cell, None, 0.0 if objective == "throughput" else None)
    if bound.proves_infeasible:
        return None
    # If the bound is the best efficiency, one Dinkelbach round at that q reaches it. If it does not, that shows below.
    posed = dual_bound(cell, None, bound.upper) if bound.q is None else bound
    answer = subproblem.solve(posed, {name: {} for name in ("ecos", "clarabel") if installed(name)}, tolerance)
    rate, power = total_rate(cell, answer.point), transmit_power(answer.point)
    if not (gap := bound.gap(rate, power)) <= tolerance:
        raise SolverFailure(f"{answer.solver} ended {gap:.2g} short of the relaxation's dual bound")
    return Relaxation(bound.value(rate, power), bound.upper, answer.shares, answer.point, answer.solver)
