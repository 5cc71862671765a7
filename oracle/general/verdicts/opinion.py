"""A second opinion: how a conic solver does on the model as it is written."""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np

from ..model.tolerances import TOLERANCE
from ..search.solvers import by_conic_solver
from .inquiry import Inquiry
from .model import Model, in_balls
from .solving import optimise, solution_of

# Conic solvers stop at about 1e-8, or SCS at 1e-4, of their own scaled problem. Beyond this they are wrong, not rough.
_ROUGH = 1e-3


@dataclass(frozen=True)
class Opinion:
    """``outcome`` is "wrong" only where the evidence refutes the solver, and "failed" where it gave no answer."""

    outcome: Literal["agreed", "wrong", "failed", "undecided"]
    message: str


def _compared(inquiry: Inquiry, value: float, tolerance: float) -> Opinion:
    best = inquiry.evidence.best
    assert best
    optimum, allowance = float(inquiry.model.objective(best.value)), inquiry.allowance(best, max(tolerance, _ROUGH))
    room = (
        allowance.loss if allowance.size > TOLERANCE * allowance.reach else allowance.loss + TOLERANCE * allowance.reach
    )
    message = f"it gave the value {value:.6g}, and the optimum is {optimum:.6g}"
    return Opinion("agreed" if abs(value - optimum) <= room else "wrong", message)


@in_balls
def second_opinion(model: Model, solver: str, tolerance: float = TOLERANCE) -> Opinion | None:
    """Return None if CVXPY does not accept the model. The best point that results is tried in later verdicts."""
    if (proposal := by_conic_solver(model.problem, solver)) is None:
        return None
    status = proposal.status.removesuffix("_inaccurate")
    if status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        return Opinion("failed", f"it ended with the status {proposal.status}")
    start = None
    if proposal.values and all(np.isfinite(value).all() for value in proposal.values.values()):
        start = model.entries(
            {name: proposal.values[one.id] for name, one in model.variables.items() if one.id in proposal.values}
        )
        model.proposals.append(start)
    inquiry = optimise(model, start=start)
    if best := inquiry.evidence.best:
        model.proposals.append(best.point.entries)
    if (solution := solution_of(inquiry)).status == "unknown":
        return Opinion("undecided", solution.message)
    if status == solution.status == "optimal" and proposal.value is not None:
        return _compared(inquiry, float(proposal.value), tolerance)
    found = f"the optimum is {solution.value:.6g}" if solution.status == "optimal" else f"it is {solution.status}"
    said = f"gave the value {proposal.value:.6g}" if status == cp.OPTIMAL else f"called the model {status}"
    return Opinion("agreed" if status == solution.status else "wrong", f"it {said}, and {found}")
