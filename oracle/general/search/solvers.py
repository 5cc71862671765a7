"""Other people's solvers, as proposers: HiGHS for linear programs, and conic solvers through CVXPY."""

import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import optimize

from ...interrupts import solve_interruptibly
from ..model.algebra import dense
from ..model.intervals import Array, Interval
from ..model.sizes import finite
from ..model.tolerances import ACCURACY
from ..rules.epigraphs import Lifted
from . import linear

SOLVERS = ("CLARABEL", "ECOS", "SCS")
_MOST_NODES = 20_000


def is_linear(lifted: Lifted) -> bool:
    program = lifted.program
    return not program.cones and all(lifted.kept[layer.indices].all() for layer in program.layers)


def by_highs(lifted: Lifted, sizes: Array, box: Interval) -> Array | None:
    """Return the entries that HiGHS proposes for a linear program, with or without integers. It is scaled first."""
    program = lifted.program
    columns = np.union1d(program.variables, np.flatnonzero(lifted.kept))
    sizes = np.where(program.is_whole, 1.0, sizes)[columns]
    matrix = linear.scaled_columns(program.rows.matrix[:, columns], sizes)
    scales = finite(1 / abs(matrix).max(axis=1).toarray().ravel())
    scales[scales == 0] = 1
    matrix = linear.scaled_rows(scales, matrix)
    limits = optimize.LinearConstraint(matrix[1:], (scales * program.low)[1:], (scales * program.high)[1:])
    for costs in (matrix[[0]].toarray()[0], np.zeros(len(columns))):  # An unbounded one has points all the same.
        found = optimize.milp(
            costs,
            integrality=program.is_whole[columns],
            bounds=optimize.Bounds(box.low[columns] / sizes, box.high[columns] / sizes),
            constraints=limits if len(scales) > 1 else None,
            options={"mip_rel_gap": ACCURACY, "node_limit": _MOST_NODES},
        )
        if found.x is not None:
            entries = np.zeros(program.width)
            entries[columns] = found.x * sizes
            return entries
    return None


class Proposal(NamedTuple):
    """What a conic solver said. ``values`` is by the variables' ids, and empty if it gave no point."""

    status: str
    value: float | None
    values: dict[int, Array]


def by_conic_solver(problem: Any, solver: str) -> Proposal | None:
    """Solve the problem as the user wrote it, and leave its variables as they were. None if CVXPY refuses it."""
    is_geometric = not problem.is_dcp()
    if problem.is_mixed_integer() or (is_geometric and not problem.is_dgp()):
        return None
    variables = problem.variables()
    duals = [dual for constraint in problem.constraints for dual in constraint.dual_variables]
    before = [(leaf, leaf.value) for leaf in variables + duals]
    copy = cp.Problem(problem.objective, problem.constraints)
    try:
        with warnings.catch_warnings(action="ignore"):
            solve_interruptibly(copy, solver, gp=is_geometric, ignore_dpp=True)
        values = {variable.id: dense(variable.value) for variable in variables if variable.value is not None}
        return Proposal(copy.status, copy.value, values if copy.status in cp.settings.SOLUTION_PRESENT else {})
    except Exception as error:  # Each solver, and each of CVXPY's reductions, gives up in its own way.
        was_tried = isinstance(error, cp.SolverError) and "failed" in str(error)
        return Proposal(cp.SOLVER_ERROR, None, {}) if was_tried else None
    finally:
        for leaf, value in before:
            leaf.save_value(value)
