"""``solve --check``: a second opinion from the conic oracle, and a verdict that rests on evidence.

An answer is refuted only by a constraint that it breaks, or by a point that does better and has been measured to be
feasible, so the conic solver's noise refutes nothing. It is confirmed only by the certificate: the conic run shares
its search over MUs with the answer, so their agreement would prove little about that choice.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import spt_cvx as spt
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OVERSHOOT_TOLERANCES
from spt_cvx.trading.backends import Backend, get_backend, stated_tolerance
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario

if TYPE_CHECKING:
    from spt_cvx.trading.certificate import Certificate

# The conic model has a cone for each link, and grows slow above this. The certificate has no such limit.
MAX_CONIC_LINKS = 2_000
# Where C1 or C4 binds, the bound over all sets of MUs is loose. Up to here, each set is then bounded on its own.
MAX_ENUMERATED_MUS = 12

Verdict = Literal["confirmed", "refuted", "inconclusive"]


class Request(NamedTuple):
    """How the user asked for the scenario to be solved. ``limits`` holds keywords of ``solve``."""

    backend: str | Backend
    selection: str
    objective: str
    limits: dict[str, Any]


class Check(NamedTuple):
    """The verdict on one result.

    Attributes:
        certificate: for the MUs served or, without a solution, for every choice of MUs.
        selection_bound: no choice of MUs does better, in the objective's unit.
        oracle: the conic solver's result, or None, in which case ``oracle_failure`` says why.
    """

    verdict: Verdict
    reason: str
    certificate: "Certificate"
    selection_bound: float
    oracle: Result | None
    oracle_failure: str

    def to_dict(self) -> dict[str, Any]:
        shown = ("status", "served", "energy_efficiency", "rate", "solver")
        oracle = self.oracle and {name: value for name, value in self.oracle.to_dict().items() if name in shown}
        return self._asdict() | {"certificate": self.certificate.to_dict(), "oracle": oracle}


def check_result(scenario: Scenario, result: Result, request: Request, interval: bool = False) -> Check:
    """Judge what ``result`` claims: feasibility, the best allocation for its MUs and, if "optimal", the best MUs."""
    judge = _Judge(scenario, result, request, interval)
    verdict, reason = judge.with_solution() if result.allocation else judge.without_solution()
    return Check(verdict, reason, judge.certificate, judge.best_selection[0], judge.oracle, judge.oracle_failure)


class _Judge:
    def __init__(self, scenario: Scenario, result: Result, request: Request, interval: bool) -> None:
        self.scenario, self.result, self.request = scenario, result, request
        self.q = 0.0 if request.objective == "throughput" else None
        self.tolerance = stated_tolerance(get_backend(request.backend))
        trades = request.selection != "none" and scenario.mu_count > 0
        answer = scenario, result.served, result.allocation
        self.overall = self.certificate = spt.certify(*answer, q=self.q, interval=interval, any_selection=trades)
        if trades and result.allocation:
            self.certificate = spt.certify(*answer, q=self.q, interval=interval)
        self.oracle, self.oracle_failure = None, ""
        if trades and scenario.cross_gain.size > MAX_CONIC_LINKS:
            self.oracle_failure = f"not run on more than {MAX_CONIC_LINKS:,} links"
            return
        try:
            selection, limits = ("exact", request.limits) if trades else ("none", {})
            self.oracle = spt.solve(scenario, "conic", selection, request.objective, **limits)
        except SolverError as error:
            self.oracle_failure = str(error)

    def with_solution(self) -> tuple[Verdict, str]:
        certificate = self.certificate
        if not certificate.feasible:
            assert certificate.residuals is not None
            name, residual = max(certificate.residuals._asdict().items(), key=lambda item: item[1])
            return "refuted", f"it breaks {name.upper()} by {residual:.2e} of the limit"
        if certificate.proves_infeasible:
            return "inconclusive", f"it meets the constraints only within their tolerance: {certificate.reason}"
        if certificate.gap < -OVERSHOOT_TOLERANCES * self.tolerance:
            return "refuted", f"it is {-100 * certificate.gap:.3g}% above the bound, which takes a broken constraint"
        if certificate.gap > self.tolerance:
            if (shortfall := self._shortfall(self.result.served)) > self.tolerance:
                return "refuted", f"it is {100 * shortfall:.3g}% short of a feasible allocation for the same MUs"
            return "inconclusive", "it is feasible and nothing better was found, but it does not meet the bound"
        bound, rival = self.best_selection
        if certificate.value >= bound * (1 - self.tolerance):
            return "confirmed", "it is feasible, and meets a bound that no allocation can beat"
        claims_best = self.result.status == "optimal"
        modest = "it is the best for the MUs it serves" + ", which is all it claims" * (not claims_best)
        if rival is not None and (shortfall := self._shortfall(rival)) > self.tolerance:
            beaten = f"it is {100 * shortfall:.3g}% short of serving the MUs numbered {list(rival)}"
            return ("refuted", beaten) if claims_best else ("confirmed", f"{modest}; {beaten}")
        doubt = f"the bound leaves room for other MUs to do {100 * (1 - certificate.value / bound):.3g}% better"
        return "inconclusive" if claims_best else "confirmed", f"{modest}; {doubt}"

    def without_solution(self) -> tuple[Verdict, str]:
        bound, rival = self.best_selection
        if bound == -math.inf:
            return "confirmed", "the certificate proves that there is no solution"
        if rival is None or self._witness_value(rival) is None:
            return "inconclusive", "no solution was found, and none was ruled out"
        found = f"there is a solution, which serves the MUs numbered {list(rival)}"
        if self.result.status == "infeasible":
            return "refuted", found
        if spt.allocate(self.scenario, rival, self.request.backend, self.request.objective).allocation is None:
            return "refuted", f"{found}, and the backend calls that infeasible"
        return "inconclusive", found  # A heuristic or a limit found nothing, and claims no more than that.

    @cached_property
    def best_selection(self) -> tuple[float, Sequence[int] | None]:
        """A bound on every choice of MUs, and the most promising choice, if one is known."""
        from spt_cvx.trading.certificate import bound_set_by_set

        overall = self.overall
        if not overall.any_selection:
            return overall.upper_bound, ()
        if overall.proves_infeasible or overall.gap <= self.tolerance or self.scenario.mu_count > MAX_ENUMERATED_MUS:
            return overall.upper_bound, self.oracle.served if self.oracle and self.oracle.allocation else None
        return bound_set_by_set(self.scenario, self.q, overall.interval)

    def _shortfall(self, served: Sequence[int]) -> float:
        better = self._witness_value(served)
        return 1 - self.certificate.value / better if better else 0.0

    def _witness_value(self, served: Sequence[int]) -> float | None:
        from oracle.trading.witness import best_response

        point = best_response(self.scenario, served, self.q)
        return None if point is None else spt.certify(self.scenario, served, spt.Allocation(*point), q=self.q).value
