"""The problems with which CVXPY tests its solvers. mi_lp_7 is left out: it is made to run into a time limit."""

import math

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers

import spt_cvx as spt

COUNTS = {"lp": range(8), "qp": [0], "socp": [0, 1, 2, 4], "sdp": [2], "expcone": [1], "pcp": [1, 2, 3]}
COUNTS |= {"expcone_socp": [1], "sdp_pcp": [1], "mi_lp": range(7), "mi_socp": [1, 2], "mi_pcp": [0]}
PROBLEMS = [
    *((f"{kind}_{number}", ()) for kind, numbers in COUNTS.items() for number in numbers),
    *((name, ()) for name in ("lp_bound_attr", "qp_bound_attr", "socp_bounds_attr", "sdp_batched")),
    *(("socp_3", (axis,)) for axis in (0, 1)),
    *(("sdp_1", (sense,)) for sense in ("min", "max")),
]
# CVXPY states the optimum of these to two digits, or not at all.
SOLVED_BY = {"sdp_1": "CLARABEL", "mi_lp_6": "HIGHS"}


@pytest.fixture
def _seeded():
    """Some of the problems draw from NumPy's global generator."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    yield
    np.random.set_state(state)  # noqa: NPY002


@pytest.mark.usefixtures("_seeded")
@pytest.mark.parametrize(("name", "arguments"), PROBLEMS, ids=["-".join(map(str, (n, *a))) for n, a in PROBLEMS])
def test_a_standard_problem_has_its_known_optimum(name, arguments):
    helper = getattr(helpers, name)(*arguments)
    problem, solution = helper.prob, spt.solve_model(helper.prob)
    value = problem.solve(SOLVED_BY[name]) if name in SOLVED_BY else helper.expect_val
    if math.isinf(value):
        is_infeasible = (value > 0) == isinstance(problem.objective, cp.Minimize)
        assert solution.status == ("infeasible" if is_infeasible else "unbounded"), solution.message
        return
    assert solution.status == "optimal", solution.message
    assert solution.value == pytest.approx(value, rel=2e-6, abs=1e-8)
    verdict = spt.check_point(problem, solution.variables)
    assert verdict.outcome == "passed", verdict.message
