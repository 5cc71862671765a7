"""Single problems, by subject. Each function yields what the judge says of one, and what is true."""

import pytest

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_infeasible, check_value

EFFORT = 20_000
ACCURACY = 1e-7  # of an optimum that takes branching


def answer(problem, point, outcome, exact=False):
    verdict = spt.check_point(problem, point, exact=exact, effort=EFFORT)
    return verdict.outcome, outcome, verdict.message


def value(problem, claimed, outcome):
    verdict = check_value(Model(problem, effort=EFFORT), claimed)
    return verdict.outcome, outcome, verdict.message


def no_point(problem, outcome):
    verdict = check_infeasible(Model(problem, effort=EFFORT))
    return verdict.outcome, outcome, verdict.message


def optimum(problem, status, value=None):
    solution = spt.solve_model(problem, effort=EFFORT)
    if value is None:
        return solution.status, status, solution.message
    return (solution.status, solution.value), (status, pytest.approx(value, rel=ACCURACY)), solution.message
