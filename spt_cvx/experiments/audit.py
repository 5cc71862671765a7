"""One answer of a sweep, held against the oracle: its certificate first, and its conic model for what that leaves."""

from typing import NamedTuple

from spt_cvx.errors import SolverError
from spt_cvx.experiments.schemes import Scheme
from spt_cvx.result import Result
from spt_cvx.scenario import Scenario

VERDICTS = ("passed", "failed", "inconclusive")


class Finding(NamedTuple):
    """One of ``VERDICTS``, and for a failure the evidence."""

    verdict: str
    evidence: str = ""


_PASSED, _INCONCLUSIVE = Finding("passed"), Finding("inconclusive")


def audit(scenario: Scenario, scheme: Scheme, result: Result, tolerance: float) -> Finding:
    """Judge a result. It fails only on evidence: a broken constraint, or a feasible point that does better.

    Algorithm 2 and no trading are held to the best allocation for the MUs they serve, the others to the best of all.
    """
    try:
        if result.allocation is None:
            return _audit_refusal(scenario, scheme, result)
        return _audit_solution(scenario, scheme, result, tolerance)
    except SolverError:  # The conic solver's trouble says nothing about the answer.
        return _INCONCLUSIVE


def _audit_solution(scenario: Scenario, scheme: Scheme, result: Result, tolerance: float) -> Finding:
    from spt_cvx.certificate import certify

    q = 0.0 if scheme.objective == "throughput" else None
    selects = scheme.selection in ("exact", "exhaustive")
    own = certify(scenario, result.served, result.allocation, q=q)
    if not own.feasible:
        return Finding("failed", f"it breaks a constraint: {own.residuals}")
    proved = own.gap <= tolerance
    if proved and not selects:
        return _PASSED
    if proved and certify(scenario, result.served, result.allocation, q=q, any_selection=True).gap <= tolerance:
        return _PASSED
    rival = _oracle_answer(scenario, scheme, None if selects else result.served)
    if rival.allocation is None:
        return _INCONCLUSIVE
    if proved and rival.served == result.served:  # Any lead of the rival's is the conic solver's noise.
        return _PASSED
    shortfall = 1 - own.value / rival.value if rival.value else 0.0
    if shortfall > tolerance:
        return Finding("failed", f"it is {shortfall:.2e} short of the oracle, which serves MUs {list(rival.served)}")
    return _PASSED if proved and shortfall >= -tolerance else _INCONCLUSIVE


def _audit_refusal(scenario: Scenario, scheme: Scheme, result: Result) -> Finding:
    from spt_cvx.certificate import certify

    trades = scheme.selection != "none"
    if certify(scenario, [], None, any_selection=trades).proves_infeasible:
        return _PASSED
    rival = _oracle_answer(scenario, scheme, None if trades else ())
    if rival.allocation is None:
        return _PASSED if rival.status == "infeasible" else _INCONCLUSIVE
    if scheme.selection == "greedy" and result.status == "unknown":  # A heuristic may miss, if it says so.
        return _INCONCLUSIVE
    return Finding("failed", f"it has no solution, but the oracle finds one that serves MUs {list(rival.served)}")


def _oracle_answer(scenario: Scenario, scheme: Scheme, served: tuple[int, ...] | None) -> Result:
    from spt_cvx.dinkelbach import allocate
    from spt_cvx.selection import solve

    if served is None:
        return solve(scenario, "conic", "exact", scheme.objective)
    return allocate(scenario, served, "conic", objective=scheme.objective)
