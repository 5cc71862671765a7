"""The judge of any continuous CVXPY model. docs/judge.md gives the method."""

from .infeasibility import check_infeasible
from .judge import check_point, check_value
from .model import Model
from .solving import Solution, solve
from .verdict import Verdict

__all__ = ["Model", "Solution", "Verdict", "check_infeasible", "check_point", "check_value", "solve"]

from .interim import *  # type: ignore[assignment]  # noqa: F403
