"""The judge for one CVXPY problem, in its own units."""

import math
from typing import Any

from spt_cvx._oracle import general
from spt_cvx._oracle.general import Model, Solution, Verdict
from spt_cvx.claims.answers import read_variables
from spt_cvx.engine.checking import finite, quietly
from spt_cvx.engine.problem import Malformed, checked_tolerance
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE


def check_point(
    problem: Any,
    answer: Any,
    *,
    tolerance: float = OPTIMALITY_TOLERANCE,
    exact: bool = False,
    assume_convex: bool = False,
    effort: int = general.DEFAULT_EFFORT,
) -> Verdict:
    """Say whether an answer solves a ``cvxpy.Problem``. The verdict never rests on a solver's word.

    Args:
        problem: any problem. It need not be scaled, nor follow CVXPY's rules of convexity, and may have integers.
        answer: a dict of values by variable or by its name, or the only variable's value by itself. Each has its
            variable's shape, and may be complex or sparse. Variables that are left out, and entries that are
            masked with ``numpy.ma``, are completed.
        tolerance: relative, on the objective and on every constraint.
        exact: also fail an answer whose variables are off by more than the tolerance, though its objective is not.
        assume_convex: your word that every local optimum is global, where the judge cannot show it.
        effort: the most work that branch and bound may take, counted in boxes of a small model.

    Returns:
        A verdict, whose ``outcome`` is "passed", "failed" or "inconclusive", and whose ``message`` says why. Its
        ``bound`` is the proved bound on the optimum, and ``allowed_loss`` how far from that the answer may be, both in
        the objective's units.

    Raises:
        ValueError: the problem is past the judge's size, or the answer has an unknown name or the wrong shape.
    """
    tolerance = checked_tolerance(tolerance)
    with quietly():
        model = Model(problem, assume_convex, effort=effort)
        try:
            point = read_variables(answer, model.variables)
        except Malformed as error:
            raise ValueError(f"the answer does not fit the problem: {error}") from None
        if (finding := finite(point)).outcome == "failed":
            return Verdict(outcome="failed", check="constraints", message=finding.message, amount=math.inf)
        return general.check_point(model, point, tolerance, exact)


def solve_model(problem: Any, *, assume_convex: bool = False, effort: int = general.DEFAULT_EFFORT) -> Solution:
    """Solve a ``cvxpy.Problem`` in its own units, with no starting point, and prove the result.

    Args:
        problem: as for ``check_point``.
        assume_convex: as for ``check_point``.
        effort: as for ``check_point``.

    Returns:
        A solution, whose ``status`` is "optimal", "infeasible", "unbounded" or "unknown". An optimal one has the
        objective's ``value``, the ``variables`` by name, ``multipliers``, one for each constraint, and the proved
        ``bound``.

    Raises:
        ValueError: the problem is past the judge's size, or has a parameter without a value.
    """
    with quietly():
        return general.solve(Model(problem, assume_convex, effort=effort))
