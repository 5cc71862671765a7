"""What a failure says, and the answers at which a model has no value."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import spt_cvx as spt
from tests.oracle.general.known import FILLED, water_filling
from tests.oracle.general.models import free, least, most, nonneg


def test_an_unlabelled_constraint_is_named_without_its_data():
    x = cp.Variable(200, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.multiply(np.linspace(1, 2, 200), x) >= 1])
    message = spt.check_point(problem, np.where(np.arange(200) == 0, 0.5, 1)).message
    assert message.startswith("it breaks constraints[0] (")
    assert message.endswith("at entry [0]: 1 exceeds 0.5")
    assert len(message) < 120


def perspective_energy():
    bits, t = nonneg("bits"), nonneg("t")
    return least(t * (cp.exp(bits / t) - 1) + 5 * (1 - bits), bits <= 1, t <= 1)


x, y, u = nonneg("x"), nonneg("y"), free("u", 2)
SQUARE = np.array([[1.0, 2.0], [0.0, 1.0]])
FAILURES = {
    "a label": (water_filling(), FILLED * 1.001, "it breaks `budget`: 1.001 exceeds 1"),
    "a declared range": (
        water_filling(),
        FILLED + np.array([0, 0.01, -0.01]),
        "it leaves the declared range of p: p[2] is -0.01, below 0",
    ),
    "a symmetric matrix": (
        least(cp.sum_squares(free("x", (2, 2), symmetric=True) - SQUARE)),
        SQUARE,
        "x is declared symmetric and real, but x[1, 0] is 0 and x[0, 1] is 2",
    ),
    "a norm": (
        most(u[0], cp.norm(u - [1, 2]) <= 1),
        [3, 2],
        "it breaks constraints[0] (norm(u - …) <= 1): 2 exceeds 1",
    ),
    "a sparse matrix": (
        least(cp.sum(u), sparse.eye(2).tocsr() @ u >= 1),
        [0, 0],
        "it breaks constraints[0] (1 <= … @ u) at entry [0]: 1 exceeds 0",
    ),
    "a limit next to 1": (
        least(x, cp.exp(-1e-3 / x) >= 1 - 1e-7),
        10.0,
        "it breaks constraints[0] (0.9999999 <= exp(-0.001/x)): 0.9999999 exceeds 0.9999",
    ),
    "a domain": (
        most(cp.sum(cp.log(u)), u <= 1),
        [1, -1],
        "it leaves the domain of log(u): an argument is -1, below 0",
    ),
    "a pole": (least(x + y, 1 / x <= y), {"x": 0, "y": 1}, "it breaks constraints[0] (1/x <= y): one side is infinite"),
    "a pole in a partial answer": (
        least(x + y, 1 / x <= y),
        {"x": 0},
        "with the best y for it, it breaks constraints[0] (1/x <= y): one side is infinite",
    ),
    "inv_pos in a partial answer": (
        least(x + y, cp.inv_pos(x) <= y),
        {"x": 0},
        "with the best y for it, it breaks constraints[0] (x**-1 <= y): one side is infinite",
    ),
    "a root of a pole": (
        least((1 + 1 / x) ** 0.25, x <= 1),
        0.0,
        "its objective is not finite, but the optimum is 1.18921",
    ),
    "an infinite objective": (
        perspective_energy(),
        {"t": 0, "bits": 1},
        "its objective is not finite, but the optimum is 1.71828",
    ),
    "a poor objective": (most(x, x <= 2), 1.0, "its objective is 1, but the optimum is 2"),
}


@pytest.mark.parametrize(("problem", "answer", "message"), FAILURES.values(), ids=FAILURES)
def test_a_failure_says_what_is_wrong(problem, answer, message):
    verdict = spt.check_point(problem, answer)
    assert (verdict.outcome, verdict.message) == ("failed", message)


NO_LIMIT = {
    "0/0": (least(x / y, x <= 1, y <= 1), "the objective has no value or known limit at the answer"),
    "0 times infinity": (
        least(x * cp.log(y), x <= 1, y <= 1),
        "the objective has no value or known limit at the answer",
    ),
    "infinity less infinity": (
        least(1 / x - 1 / y, x <= 1, y <= 1),
        "the objective has no value or known limit at the answer",
    ),
    "0/0 in a constraint": (
        least(x + y, x / y >= 2),
        "constraints[0] (2 <= x/y) has no value or known limit at the answer",
    ),
}


@pytest.mark.parametrize(("problem", "message"), NO_LIMIT.values(), ids=NO_LIMIT)
def test_a_limit_that_depends_on_the_path_is_inconclusive(problem, message):
    verdict = spt.check_point(problem, {"x": 0, "y": 0}, effort=1000)
    assert (verdict.outcome, verdict.message) == ("inconclusive", message)
