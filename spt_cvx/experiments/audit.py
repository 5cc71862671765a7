"""One answer of a sweep, held against the oracle: its certificate can pass it, and its conic model can fail it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from spt_cvx.experiments.schemes import Scheme
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OVERSHOOT_TOLERANCES
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario

VERDICTS = ("passed", "failed", "inconclusive")

# Where a budget binds, only a bound for each set of MUs proves a choice best. Each takes about a millisecond.
MAX_ENUMERATED_MUS = 10


class Finding(NamedTuple):
    """One of ``VERDICTS``, and for a failure the evidence."""

    verdict: str
    evidence: str = ""


def audit(scenario: Scenario, scheme: Scheme, result: Result, tolerance: float) -> Finding:
    """Judge a result. It passes only on proof, and fails only on a broken constraint or a better feasible point.

    A solution of Algorithm 2 is held to the best allocation for the MUs that it serves, since it promises no more.
    """
    from spt_cvx.trading.certificate import bound_set_by_set, certify

    q = 0.0 if scheme.objective == "throughput" else None
    value = -math.inf
    if result.allocation is not None:
        own = certify(scenario, result.served, result.allocation, q=q)
        if not own.feasible or own.gap < -OVERSHOOT_TOLERANCES * tolerance:
            return Finding("failed", f"it breaks a constraint: {own.residuals}")
        value = own.value

    def meets(limit: float) -> bool:
        return value >= (1 - tolerance) * limit

    is_heuristic = scheme.selection == "greedy" and result.status != "infeasible"
    is_fixed = scheme.selection == "none" or (is_heuristic and result.allocation is not None)
    rival_set = result.served if is_fixed else None
    if meets(certify(scenario, result.served, None, q=q, any_selection=not is_fixed).upper_bound):
        return Finding("passed")
    if not is_fixed and scenario.mu_count <= MAX_ENUMERATED_MUS:
        highest, rival_set = bound_set_by_set(scenario, q)
        if meets(highest):
            return Finding("passed")
    if is_heuristic and result.allocation is None:  # It said "unknown", which is not wrong.
        return Finding("inconclusive")
    rival = _conic_solution(scenario, rival_set, scheme.objective)
    if rival is None or meets(rival.value):
        return Finding("inconclusive")
    if result.allocation is None:
        return Finding("failed", f"it has no solution, but the oracle finds one that serves MUs {list(rival.served)}")
    shortfall = 1 - value / rival.value
    return Finding("failed", f"it is {100 * shortfall:.3g}% short of the oracle, which serves MUs {list(rival.served)}")


def _conic_solution(scenario: Scenario, served: Sequence[int] | None, objective: str) -> Result | None:
    from spt_cvx.trading.dinkelbach import allocate
    from spt_cvx.trading.selection import solve

    try:
        if served is None:
            result = solve(scenario, "conic", "exact", objective)
        else:
            result = allocate(scenario, served, "conic", objective)
    except SolverError:  # The conic solver's trouble says nothing about the answer under check.
        return None
    return None if result.allocation is None else result
