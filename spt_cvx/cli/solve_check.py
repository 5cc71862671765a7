"""``solve --check``: the audit, and beside it a second opinion from the conic solver, which decides nothing."""

from typing import TYPE_CHECKING, Any, NamedTuple

import spt_cvx as spt
from spt_cvx.support.errors import SolverError
from spt_cvx.trading.backends import Backend
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario

if TYPE_CHECKING:
    from spt_cvx.trading.certificate import Certificate

# The conic model has a cone for each link, and grows slow above this. The audit has no such limit.
MAX_CONIC_LINKS = 2_000
_VERDICTS = {"passed": "confirmed", "failed": "refuted", "inconclusive": "inconclusive"}


class Request(NamedTuple):
    """How the user asked for the scenario to be solved. ``limits`` holds keywords of ``solve``."""

    backend: str | Backend
    selection: str
    objective: str
    limits: dict[str, Any]


class Check(NamedTuple):
    """An ``Audit`` in this command's words, and the conic solver's result, or why there is none."""

    verdict: str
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
    """Audit a result, and have the conic solver solve its scenario too."""
    found = spt.audit(scenario, result, request.backend, request.selection, interval=interval)
    conic = _second_opinion(scenario, request)
    return Check(_VERDICTS[found.outcome], found.message, found.certificate, found.selection_bound, *conic)


def _second_opinion(scenario: Scenario, request: Request) -> tuple[Result | None, str]:
    selection = "none" if request.selection == "none" else "exact"
    if selection != "none" and scenario.cross_gain.size > MAX_CONIC_LINKS:
        return None, f"not run on more than {MAX_CONIC_LINKS:,} links"
    try:
        return spt.solve(scenario, "conic", selection, request.objective, **request.limits), ""
    except SolverError as error:
        return None, str(error)
