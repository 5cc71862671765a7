"""Each kind of claim as a problem for the engine.

Those about a model derive from ``models.ModelProblem``, and ask the judge. Those about numeric functions derive from
``sampled.SampledProblem``, and search.
"""

from typing import Any

from spt_cvx.claims.claim import Claim, Statement
from spt_cvx.claims.kinds.bound import BoundProblem
from spt_cvx.claims.kinds.closed_form import ClaimProblem
from spt_cvx.claims.kinds.condition import ConditionProblem
from spt_cvx.claims.kinds.convexity import ConvexProblem
from spt_cvx.claims.kinds.equivalence import EquivalentProblem
from spt_cvx.claims.kinds.optimum_property import PropertyProblem
from spt_cvx.claims.kinds.shape import ShapeProblem
from spt_cvx.claims.problem import StatementProblem
from spt_cvx.claims.steps import Bound, Convex, Equivalent, Property, Shape

_PROBLEMS: dict[type[Statement], type[StatementProblem[Any]]] = {
    Claim: ClaimProblem,
    Property: PropertyProblem,
    Equivalent: EquivalentProblem,
    Convex: ConvexProblem,
    Shape: ShapeProblem,
    Bound: BoundProblem,
}


def problem_type(claim: Statement) -> type[StatementProblem[Any]]:
    if isinstance(claim, Claim) and claim.gives == "feasible":
        return ConditionProblem
    return next(problem for kind, problem in _PROBLEMS.items() if isinstance(claim, kind))
