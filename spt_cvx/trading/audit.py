"""Hold a whole result against the oracle, the choice of MUs included.

A result passes only by meeting a dual bound. It fails only by a constraint that it breaks, or by a point that does
better and has been measured to be feasible. No solver's word counts either way.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from spt_cvx._oracle.trading.witness import best_response
from spt_cvx.support.arguments import check_choice
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE, OVERSHOOT_TOLERANCES
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends import Backend, get_backend, stated_tolerance
from spt_cvx.trading.certificate import Certificate, certify
from spt_cvx.trading.dinkelbach import allocate
from spt_cvx.trading.oracle_bounds import OracleBounds
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.selection import SELECTIONS
from spt_cvx.trading.selection.exact import NODE_LIMIT, search

__all__ = ["Audit", "audit"]

_Outcome = Literal["passed", "failed", "inconclusive"]

# A result that does not claim to be the best needs no proof that it is, so the search for a better one is short.
_NODES_WITHOUT_A_CLAIM = 300


class BetterAllocation(NamedTuple):
    """A feasible allocation that beats the result: the MUs that it serves, and its value in the objective's unit."""

    served: tuple[int, ...]
    value: float


@dataclass(frozen=True)
class Audit:
    """What the oracle makes of a result.

    Attributes:
        outcome: "passed", "failed" or "inconclusive".
        message: the evidence.
        certificate: for the MUs served or, without a solution, for every choice of MUs.
        selection_bound: no choice of MUs does better, in bit/J or, for throughput, bit/s. −inf if none is feasible.
        rival: the ``served`` MUs and the ``value`` of a better allocation, if the message rests on one.
    """

    outcome: _Outcome
    message: str
    certificate: Certificate
    selection_bound: float
    rival: BetterAllocation | None


def audit(
    scenario: Scenario,
    result: Result,
    backend: str | Backend | None = None,
    selection: str = "exact",
    *,
    interval: bool = False,
) -> Audit:
    """Judge a result of ``solve``: is it feasible, the best for its MUs, and are those the best MUs?

    Args:
        backend: the one that gave the result. Its own ``tolerance`` then applies. And a result that does not claim to
            be optimal, as after Algorithm 2 or a limit, may miss the best MUs, if this backend solves them rightly.
        selection: the one that gave the result. With "none", other choices of MUs are not considered.
        interval: evaluate every bound in interval arithmetic, which makes a pass a proof.
    """
    if not isinstance(result, Result):
        raise ValueError(f"result is a {type(result).__name__}, but must be one Result; of a batch, take results[row]")
    check_choice("selection", selection, SELECTIONS)
    auditor = _Auditor(scenario, result, None if backend is None else get_backend(backend), selection, interval)
    outcome, message = auditor.with_solution() if result.allocation else auditor.without_solution()
    return Audit(outcome, message, auditor.certificate, auditor.bound, auditor.rival)


class _Auditor:
    def __init__(
        self, scenario: Scenario, result: Result, backend: Backend | None, selection: str, interval: bool
    ) -> None:
        self.scenario, self.result, self.backend, self.selection = scenario, result, backend, selection
        self.q = 0.0 if result.objective == "throughput" else None
        self.tolerance = OPTIMALITY_TOLERANCE if backend is None else stated_tolerance(backend)
        self.claims_best = result.status in ("optimal", "infeasible")
        self.certificate = own = certify(
            scenario,
            result.served,
            result.allocation,
            q=self.q,
            interval=interval,
            any_selection=selection != "none" and scenario.mu_count > 0 and not result.allocation,
        )
        # A value above this beats the result by more than the tolerance.
        self.to_beat = own.value / (1 - self.tolerance) if own.feasible else -math.inf
        self.rival: BetterAllocation | None = None
        self.bound, self.promising = own.upper_bound, list(result.served) if selection == "none" else None
        if selection != "none":
            nodes = NODE_LIMIT if self.claims_best else _NODES_WITHOUT_A_CLAIM
            found = search(OracleBounds(scenario, result.objective, interval), nodes, cutoff=self.to_beat)
            self.bound, self.promising = -math.inf if math.isnan(found.bound) else found.bound, found.served

    def with_solution(self) -> tuple[_Outcome, str]:
        own = self.certificate
        if not own.feasible:
            assert own.residuals is not None
            name, residual = max(own.residuals._asdict().items(), key=lambda item: item[1])
            return "failed", f"it breaks {name.upper()} by {residual:.2e} of the limit"
        if not math.isclose(self.result.value, own.value, rel_tol=self.tolerance):
            return "failed", f"it reports {self.result.value:.7g}, but its allocation gives {own.value:.7g}"
        if own.proves_infeasible:
            return "inconclusive", f"it meets the constraints only within their tolerance: {own.reason}"
        if own.gap < -OVERSHOOT_TOLERANCES * self.tolerance:
            return "failed", f"it is {-100 * own.gap:.3g}% above the bound, which takes a broken constraint"
        if own.gap > self.tolerance:
            if rival := self._find_rival(list(self.result.served)):
                return "failed", f"it is {self._short_of(rival.value)} short of a feasible allocation for the same MUs"
            return "inconclusive", "it is feasible and nothing better was found, but it does not meet the bound"
        if self.bound <= self.to_beat:
            return "passed", "it is feasible, and meets a bound that no allocation can beat"
        modest = "it is the best for the MUs it serves"
        if not self.claims_best:
            modest += ", which is all it claims"
        if rival := self._find_rival(self.promising):
            beaten = f"it is {self._short_of(rival.value)} short of serving the MUs numbered {list(rival.served)}"
            if self.claims_best or (self.backend is None and self.selection != "greedy"):
                return "failed", beaten
            fault = self._fault_of_backend(rival)
            return ("failed", f"{beaten}, and {fault}") if fault else ("passed", f"{modest}; {beaten}")
        doubt = f"the bound leaves room for other MUs to do {self._short_of(self.bound)} better"
        return "inconclusive" if self.claims_best else "passed", f"{modest}; {doubt}"

    def without_solution(self) -> tuple[_Outcome, str]:
        if self.bound == -math.inf:
            return "passed", "the certificate proves that there is no solution"
        if not (rival := self._find_rival(self.promising)):
            return "inconclusive", "no solution was found, and none was ruled out"
        found = f"there is a solution, which serves the MUs numbered {list(rival.served)}"
        if self.claims_best:
            return "failed", found
        fault = self._fault_of_backend(rival)
        return ("failed", f"{found}, and {fault}") if fault else ("inconclusive", found)

    def _find_rival(self, served: list[int] | None) -> BetterAllocation | None:
        if served is not None and (point := best_response(self.scenario, served, self.q)):
            value = certify(self.scenario, served, Allocation(*point), q=self.q).value
            self.rival = BetterAllocation(tuple(served), value) if value > self.to_beat else None
        return self.rival

    def _fault_of_backend(self, rival: BetterAllocation) -> str:
        """Tell a backend that is wrong on the better MUs from a heuristic or a limit that never tried them."""
        if self.backend is None:
            return ""
        try:
            answer = allocate(self.scenario, rival.served, self.backend, self.result.objective)
        except SolverError as error:
            return f"the backend fails on those: {error}"
        if answer.allocation is None:
            return "the backend calls that infeasible"
        return "the backend falls short on those" if answer.value < rival.value * (1 - self.tolerance) else ""

    def _short_of(self, value: float) -> str:
        return f"{100 * (1 - self.certificate.value / value):.3g}%"
