"""The conic solvers: which there are, their options, and one guarded call."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from ..interrupts import solve_interruptibly

SOLVERS = ("ecos", "clarabel", "scs")

# Tighter than the solvers' defaults, since a point is judged afterwards and stopping short of these costs nothing.
DEFAULT_OPTIONS: dict[str, dict[str, Any]] = {
    "ecos": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 200},
    "clarabel": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    "scs": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 5000},
}


class SolverFailure(Exception):
    """A solver gave no usable answer. This says nothing about feasibility, whatever CVXPY's ``status`` is."""

    def __init__(self, message: str, status: str = cp.SOLVER_ERROR) -> None:
        super().__init__(message)
        self.status = status


@cache
def installed(solver: str) -> bool:
    """Return whether CVXPY can call this solver."""
    return solver.upper() in cp.installed_solvers()


def check_options(solver: str, options: Mapping[str, Any]) -> None:
    """Raise ``ValueError`` if the solver refuses these options, by trying them on the smallest of problems."""
    x = cp.Variable()
    try:
        with suppress(SolverFailure):
            run(cp.Problem(cp.Minimize(x), [x >= 1]), solver, {**options, "verbose": False})
    except Exception as error:  # Each solver refuses in its own way, and Clarabel with a bare Exception.
        raise ValueError(f"{solver} refuses the options {dict(options)}: {error}") from error


def run(problem: cp.Problem, solver: str, options: Mapping[str, Any]) -> str:
    """Solve afresh and return the status, or raise ``SolverFailure``: the variables may then hold an earlier solve."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", message="Solution may be inaccurate")
        try:
            # A warm Clarabel keeps its earlier options and scaling, so its answers would depend on history.
            solve_interruptibly(problem, solver.upper(), **{"enforce_dpp": True, "warm_start": False, **options})
        except cp.SolverError as error:
            raise SolverFailure("stopped with a numerical error") from error
    if problem.status == cp.USER_LIMIT:
        raise SolverFailure("reached its iteration or time limit", problem.status)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverFailure("gave up without a point", problem.status)
    return str(problem.status)
