"""The judge of any continuous CVXPY model. docs/judge.md gives the method."""

from oracle.general.infeasibility import check_infeasible
from oracle.general.judge import check_point, check_value
from oracle.general.model import Model
from oracle.general.solving import Solution, solve
from oracle.general.verdict import Verdict

__all__ = ["Model", "Solution", "Verdict", "check_infeasible", "check_point", "check_value", "solve"]
