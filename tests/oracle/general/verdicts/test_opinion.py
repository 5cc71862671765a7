"""A conic solver's second opinion is graded by the evidence, and is never evidence itself."""

import numpy as np
import pytest

from spt_cvx._oracle.general import (
    SOLVERS,
    Model,
    second_opinion,
    solve,
)
from spt_cvx._oracle.general.search.solvers import Proposal
from spt_cvx._oracle.general.verdicts import opinion
from tests.oracle.general.known import KNOWN, two_cells


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["water-filling", "disc", "ray"])
def test_a_solver_agrees_on_an_easy_model(name, solver):
    problem = KNOWN[name].problem()
    found = second_opinion(Model(problem), solver)
    assert found.outcome == "agreed", found.message
    assert (problem.status, problem.variables()[0].value) == (None, None)


def test_there_is_none_on_a_model_that_cvxpy_does_not_accept():
    assert second_opinion(Model(two_cells(1)), "CLARABEL") is None


@pytest.mark.parametrize(
    ("name", "status", "value", "outcome", "message"),
    [
        ("disc", "optimal", 25.0001, "agreed", "it gave the value 25.0001, and the optimum is 25"),
        ("disc", "optimal", 30, "wrong", "it gave the value 30, and the optimum is 25"),
        ("disc", "infeasible", -np.inf, "wrong", "it called the model infeasible, and the optimum is 25"),
        ("disc", "unbounded_inaccurate", np.inf, "wrong", "it called the model unbounded, and the optimum is 25"),
        ("disc", "user_limit", None, "failed", "it ended with the status user_limit"),
        ("apart", "optimal", 1, "wrong", "it gave the value 1, and it is infeasible"),
        ("apart", "infeasible", np.inf, "agreed", "it called the model infeasible, and it is infeasible"),
    ],
)
def test_what_a_solver_says_is_graded_and_changes_no_verdict(monkeypatch, name, status, value, outcome, message):
    known = KNOWN[name]
    model, outside = Model(known.problem()), np.array(known.outside, float)
    values = {model.variables["x"].id: outside} if status == "optimal" else {}
    monkeypatch.setattr(opinion, "by_conic_solver", lambda *_: Proposal(status=status, value=value, values=values))
    found = second_opinion(model, "CLARABEL")
    assert (found.outcome, found.message) == (outcome, message)
    assert solve(model).value == pytest.approx(known.value if known.best else np.inf)
