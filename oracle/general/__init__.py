"""The judge of any continuous CVXPY model. docs/judge.md gives the method."""

from oracle.general.judge import Verdict, check_infeasible, check_point, check_value
from oracle.general.model import Model
from oracle.general.solving import Solution, solve

__all__ = ["Model", "Solution", "Verdict", "check_infeasible", "check_point", "check_value", "solve"]
