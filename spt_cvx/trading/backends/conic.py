"""The oracle's CVXPY model as a backend."""

from collections.abc import Sequence
from typing import Any

import clarabel  # type: ignore[import-untyped]

from spt_cvx._oracle.trading import solvers, subproblem
from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx.support.arguments import check_choice
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.scenario import Scenario

__all__ = ["ConicBackend"]

_ECOS_OPTIONS = frozenset(
    ("max_iters", "nitref", "verbose", "abstol", "reltol", "feastol", "abstol_inacc", "reltol_inacc", "feastol_inacc")
)


class ConicBackend:
    """Solves the unreduced subproblem with a conic solver. Safe to share between threads, and to pickle.

    Every answer is feasible and certified to ``tolerance``, and its ``solver`` says who found it.

    Args:
        name: "ecos", "clarabel" or "scs", or "conic" for ECOS where installed and Clarabel on any doubtful outcome.
        tolerance: the largest certified gap to accept, relative.
        options: passed to the solver. Under "conic", each goes to the solver that knows it.
    """

    def __init__(self, name: str = "conic", *, tolerance: float = OPTIMALITY_TOLERANCE, **options: Any) -> None:
        check_choice("name", name, ("conic", *solvers.SOLVERS))
        if not isinstance(tolerance, float) or not 0 < tolerance < 1:
            raise ValueError(f"tolerance is {tolerance!r}, but must be a number between 0 and 1, such as 1e-6")
        self.name, self.tolerance, self.options = name, tolerance, options
        for solver, its_options in self._solvers().items():
            if its_options:
                solvers.check_options(solver, its_options)

    def _solvers(self) -> dict[str, dict[str, Any]]:
        """Return the solvers to try on this machine, in order, each with its options."""
        if self.name != "conic" and not solvers.installed(self.name):
            raise ValueError(
                f"backend {self.name!r} needs {self.name.upper()}, which is not installed; "
                f"install it with `pip install {self.name}`, or use 'conic', which works without it"
            )
        if self.name == "scs":
            return {"scs": self.options}
        known = {"ecos": _ECOS_OPTIONS, "clarabel": dir(clarabel.DefaultSettings)}
        names = list(known) if self.name == "conic" else [self.name]
        for option in self.options:
            if not any(option in known[name] for name in names):
                raise ValueError(
                    f"{option} is not an option of {' or '.join(names)}; ecos takes max_iters, abstol, reltol and "
                    "feastol, and clarabel takes max_iter, tol_gap_abs, tol_gap_rel and tol_feas, among others"
                )
        return {
            name: {option: value for option, value in self.options.items() if option in known[name]}
            for name in names
            if solvers.installed(name)
        }

    def __call__(self, scenario: Scenario, served: Sequence[int], q: float) -> Allocation:
        """Maximise the SUs' rate less q, in bit/J, times the power consumed, with these MUs served.

        Raises:
            InfeasibleError: only if the certificate proves it.
            SolverError: if no solver found an answer that the certificate accepts.
        """
        bound = dual_bound(scenario, checked_served(served, scenario.mu_count), checked_price(q))
        if bound.proves_infeasible:
            raise InfeasibleError(bound.why_infeasible())
        try:
            answer = subproblem.solve(bound, self._solvers(), self.tolerance)
        except solvers.SolverFailure as failure:
            raise SolverError(f"the conic solver failed: {failure}. Try another backend or other options") from failure
        return Allocation(*answer.point, solver=answer.solver)

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"ConicBackend({self.name!r}, tolerance={self.tolerance!r}{options})"
