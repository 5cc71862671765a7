"""The best allocation for a given set of MUs, over any backend."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spt_cvx.support.arguments import check_choice
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.support.tolerances import (
    DINKELBACH_ROUNDS,
    DINKELBACH_TOLERANCE,
    FEASIBILITY_TOLERANCE,
    OPTIMALITY_TOLERANCE,
    OVERSHOOT_TOLERANCES,
)
from spt_cvx.trading.allocation import VARIABLES, Allocation, check_shapes
from spt_cvx.trading.backends import Backend, backend_name, bounds_for, get_backend, stated_tolerance, whole_loops
from spt_cvx.trading.bounds import INFEASIBLE, Bounds, choice_of
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.measure import Measurement, measure
from spt_cvx.trading.result import OBJECTIVES, Result, Status
from spt_cvx.trading.scenario import Scenario, check_scenario

__all__ = ["allocate", "subproblem"]

# After a round that sends nothing, q would be 0, by which many closed forms divide. This is as good as 0.
_LOWEST_PRICE = 1e-30

_CONSTRAINTS = {
    "c1": "max_power (C1)",
    "c2": "an MU's bandwidth (C2)",
    "c3": "an MU's rate (C3)",
    "c4": "min_rate (C4)",
    "sign": "non-negativity",
}


def subproblem(scenario: Scenario, served: Sequence[int], q: float, backend: str | Backend = "analytic") -> Allocation:
    """Maximise R − q·P_tot, serving these MUs.

    R is the SUs' rate in bit/s, ``q`` is in bit/J, and P_tot is the power consumed in W, amplifier and circuits
    included. The backend's answer is returned as it is. ``certify`` judges it.

    Raises:
        InfeasibleError: no allocation meets the constraints.
        SolverError: the backend failed, or returned something other than an ``Allocation`` of the right shapes.
    """
    check_scenario(scenario)
    return _ask(get_backend(backend), scenario, checked_served(served, scenario.mu_count), checked_price(q))


def allocate(
    scenario: Scenario,
    served: Sequence[int],
    backend: str | Backend = "analytic",
    objective: str = "energy_efficiency",
) -> Result:
    """Find the best allocation that serves exactly these MUs, by Dinkelbach's method from q = 1 bit/J.

    The status is "optimal" only if the backend's answer meets the dual bound for this set, and "infeasible" only if
    that bound proves it. The objective "throughput" takes one round, at q = 0.

    Raises:
        SolverError: the backend failed, or its answer breaks a constraint.
    """
    check_scenario(scenario)
    check_choice("objective", objective, OBJECTIVES)
    function, indices = get_backend(backend), checked_served(served, scenario.mu_count)
    bounds, choice = bounds_for(scenario, objective, function), choice_of(scenario, indices)
    dual = bounds.relax(choice)
    if dual.outcome != INFEASIBLE:
        return solve_and_judge(bounds, indices, function, dual.bound, "for these MUs")
    # The backend is still asked, so that a wrong one shows, and so does a point that is feasible within tolerance.
    result = solve_and_judge(bounds, indices, function, math.nan, "for these MUs")
    return result if result.allocation else Result("infeasible", bounds.why_infeasible(choice), objective=objective)


def solve_and_judge(
    bounds: Bounds, served: list[int], backend: Backend, bound: float, scope: str, doubt: str = ""
) -> Result:
    """Have the backend solve a set of MUs, and set the status by how its answer compares with ``bound``.

    ``scope`` says what the bound, NaN if infeasible, covers. ``doubt`` is a reason not to call it optimal.
    """
    scenario, objective = bounds.scenario, bounds.objective
    try:
        allocation, history = _best_allocation(bounds, served, backend)
    except InfeasibleError as claim:
        reason = f"backend {backend_name(backend)} calls MUs {served} infeasible ({claim}), but the dual bound does not"
        return Result("unknown", reason, upper_bound=bound, objective=objective)
    measured = checked_measurement(scenario, served, allocation, backend)
    efficiency = measured.energy_efficiency
    value = measured.rate if objective == "throughput" else efficiency
    if not value <= bound * (1 + OVERSHOOT_TOLERANCES * OPTIMALITY_TOLERANCE):
        doubt = "it beats the bound, so it meets the constraints only within their tolerance"
    elif value > bound:  # By rounding, or by slack that is of no account.
        bound = value
    elif not doubt and value < bound * (1 - OPTIMALITY_TOLERANCE):
        doubt = f"the answer of backend {backend_name(backend)} is {100 * (1 - value / bound):.3g}% below the bound"
    status: Status = "feasible" if doubt else "optimal"
    binding: tuple[str, ...] = ("max_power",) if measured.residuals.c1 >= -FEASIBILITY_TOLERANCE else ()
    if scenario.min_rate and measured.residuals.c4 >= -FEASIBILITY_TOLERANCE:
        binding += ("min_rate",)
    return Result(
        status,
        doubt or f"meets the upper bound {scope}",
        tuple(served),
        allocation,
        efficiency,
        measured.rate,
        measured.power,
        measured.transmit_power,
        bound,
        (*history[:-1], efficiency),
        objective,
        binding,
        measured.residuals,
        allocation.solver or backend_name(backend),
    )


def _best_allocation(bounds: Bounds, served: list[int], backend: Backend) -> tuple[Allocation, list[float]]:
    if bounds.objective == "throughput":
        return _ask(backend, bounds.scenario, served, 0.0), []
    if loops := whole_loops(backend):
        return loops.dinkelbach(bounds, served)
    return maximise_ratio(bounds.scenario, served, backend, lambda measured: measured.energy_efficiency)


def maximise_ratio(
    scenario: Scenario, served: list[int], backend: Backend, ratio: Callable[[Measurement], float]
) -> tuple[Allocation, list[float]]:
    """Run Dinkelbach's loop. Return the best allocation, and the best ratio in bit/J after each round.

    Only the caller checks the constraints, on the allocation returned. An earlier round serves merely to find a q.
    """
    history: list[float] = []
    for _ in range(DINKELBACH_ROUNDS):
        q = history[-1] if history else 1.0
        allocation = _ask(backend, scenario, served, max(q, _LOWEST_PRICE))
        measured = measure(scenario, served, allocation)
        if not measured.residuals.sign <= stated_tolerance(backend):
            raise _broken(allocation, measured, served, backend)
        reached = ratio(measured)
        # From the second round q is a ratio already reached, so a fall is the backend's noise or its error.
        if not history or reached >= q * (1 - DINKELBACH_TOLERANCE):
            best = allocation
        history.append(max(reached, q) if history else reached)
        if abs(history[-1] - q) <= DINKELBACH_TOLERANCE * q:
            return best, history
    raise SolverError(f"Dinkelbach's loop over backend {backend_name(backend)} did not settle in {len(history)} rounds")


def _ask(backend: Backend, scenario: Scenario, served: list[int], q: float) -> Allocation:
    allocation = backend(scenario, list(served), q)
    try:
        check_shapes(allocation, scenario.mu_count, scenario.su_count)
    except ValueError as error:
        raise SolverError(f"backend {backend_name(backend)} gave an unusable answer: {error}") from None
    # A copy, since a backend may refill its arrays.
    return allocation if whole_loops(backend) else allocation.replace(solver=allocation.solver)


def checked_measurement(scenario: Scenario, served: list[int], allocation: Allocation, backend: Backend) -> Measurement:
    """Measure a backend's answer, or raise ``SolverError`` if it breaks a constraint."""
    loops, tolerance = whole_loops(backend), stated_tolerance(backend)
    measured = (loops.measure if loops else measure)(scenario, served, allocation)
    if measured.residuals.sign <= tolerance and max(measured.residuals) <= tolerance:
        return measured
    raise _broken(allocation, measured, served, backend)


def _broken(allocation: Allocation, measured: Measurement, served: list[int], backend: Backend) -> SolverError:
    name, excess = max(measured.residuals._asdict().items(), key=lambda item: item[1])
    is_finite = all(np.isfinite(getattr(allocation, variable)).all() for variable in VARIABLES)
    fault = f"breaks {_CONSTRAINTS[name]} by {100 * excess:.3g}%" if is_finite else "holds NaN or infinity"
    return SolverError(
        f"the answer of backend {backend_name(backend)} for MUs {served} {fault}; verify finds a small case that does"
    )
