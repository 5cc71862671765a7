"""The judge of any CVXPY model. docs/judge.md gives the method, and says what is trusted."""

from .certificates.evidence import JudgeFault
from .search import SOLVERS
from .verdicts.completion import check_constraints, check_point
from .verdicts.convexity import check_convex, feasible_points
from .verdicts.feasibility import check_feasible, check_infeasible
from .verdicts.model import DEFAULT_EFFORT, Model
from .verdicts.opinion import Opinion, second_opinion
from .verdicts.properties import check_property
from .verdicts.solving import Solution, check_value, solve
from .verdicts.verdict import Verdict

__all__ = [
    "DEFAULT_EFFORT",
    "SOLVERS",
    "JudgeFault",
    "Model",
    "Opinion",
    "Solution",
    "Verdict",
    "check_constraints",
    "check_convex",
    "check_feasible",
    "check_infeasible",
    "check_point",
    "check_property",
    "check_value",
    "feasible_points",
    "second_opinion",
    "solve",
]
