"""Claims that a model has a feasible point or none, and that a point is feasible."""

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_constraints, check_feasible, check_infeasible, feasible_points
from tests.oracle.general.known import KNOWN
from tests.oracle.general.models import least, nonneg


def least_power(most):
    p = nonneg("p")
    needed = (1e6 * cp.log(1 + 1e-13 * p / 1e-13) >= 1e6 * np.log(3)).set_label("rate")
    return cp.Problem(cp.Minimize(p), [needed, (p <= most).set_label("cap")])


@pytest.mark.parametrize(
    ("most", "outcome"), [(1, "passed"), (2 - 1e-9, "passed"), (2 + 1e-9, "failed"), (9, "failed")]
)
def test_infeasibility_passes_only_on_proof(most, outcome):
    assert check_infeasible(Model(least_power(most))).outcome == outcome


def test_a_proof_of_infeasibility_names_its_constraints():
    best = spt.solve_model(least_power(1))
    assert (best.status, best.value, best.message) == ("infeasible", np.inf, "no point meets `rate` and `cap`")


@pytest.mark.parametrize("limits", [lambda p: [cp.sum(p) <= 0], lambda p: [cp.sum(p) == 2, p <= 1]])
def test_one_feasible_point_refutes_infeasibility(limits):
    p = nonneg("p", 2)
    assert check_infeasible(Model(cp.Problem(cp.Maximize(cp.sum(cp.log1p(p))), limits(p)))).outcome == "failed"


@pytest.mark.parametrize(("cap", "outcome"), [(1, "failed"), (2 - 1e-9, "failed"), (2, "passed"), (9, "passed")])
def test_feasibility_passes_only_with_a_point(cap, outcome):
    verdict = check_feasible(Model(least_power(cap)))
    assert verdict.outcome == outcome
    if outcome == "passed":
        assert 2 - 1e-11 <= verdict.point["p"] <= cap + 1e-11
    else:
        assert verdict.message == "no point meets `rate` and `cap`"


def test_both_claims_pass_on_the_edge():
    x = nonneg("x")
    model = Model(least(x, x >= 0.1 + 0.2, x <= 0.3))
    assert (check_feasible(model).outcome, check_infeasible(model).outcome) == ("passed", "passed")


@pytest.mark.parametrize(
    ("point", "outcome", "message"),
    [
        ({"x": 1.0, "y": 2.0}, "passed", "it meets the constraints"),
        ({"x": 1.0, "y": 2.000001}, "passed", "it meets the constraints"),
        ({"x": 1.0, "y": 2.1}, "failed", "it breaks `budget`: 3.1 exceeds 3"),
        ({"x": 1.4}, "passed", "it meets the constraints"),
        ({"x": 1.6}, "failed", "with the best y for it, it breaks `"),
        ({"x": -1.0}, "failed", "it leaves the declared range of x: x is -1, below 0"),
    ],
)
def test_constraints_alone_ignore_the_objective_and_complete_the_point(point, outcome, message):
    x, y = nonneg("x"), nonneg("y")
    verdict = check_constraints(Model(least(y, (x + y <= 3).set_label("budget"), (x <= y).set_label("order"))), point)
    assert (verdict.outcome, verdict.check) == (outcome, "constraints")
    assert verdict.message.startswith(message)
    if outcome == "passed":
        assert point["x"] == verdict.point["x"] <= verdict.point["y"] <= 3.00001 - point["x"]


@pytest.mark.parametrize("name", ["disc", "kinks", "two links", "knapsack", "apart"])
def test_drawn_points_are_feasible_for_cvxpy_too(name):
    model = Model(KNOWN[name].problem(), effort=3000)
    points = [point["x"] for point in feasible_points(model, 12, seed=0)]
    assert len({tuple(x) for x in points}) > 2 if KNOWN[name].best else points == []
    for x in points:
        model.variables["x"].value = x
        assert max(np.max(one.violation()) for one in model.problem.constraints) < 1e-12


def test_a_refusal_passes_where_rounding_alone_has_left_room():
    power = cp.Variable(nonneg=True)
    limits = [power >= np.nextafter(0.825, 0), power <= 0.825]
    assert check_infeasible(Model(cp.Problem(cp.Minimize(power), limits))).outcome == "passed"
