"""Single problems that tempt a judge to a wrong verdict.

Each returns the problem, an answer and its true outcome; or the problem, its true status and its optimal value.
"""

import cvxpy as cp
import numpy as np
from cvxpy.transforms.partial_optimize import partial_optimize


def starved_user():
    """The worst outage is 1.0 here, and 0.451 at p = (1, 2, 3)/6."""
    p = cp.Variable(3, nonneg=True, name="p")
    outage = 1 - cp.exp(-np.array([0.1, 0.2, 0.3]) / p)
    return cp.Problem(cp.Minimize(cp.max(outage)), [cp.sum(p) <= 1]), np.array([1e-3, 0.4, 0.5]), "failed"


def gaussian_spot():
    """The constraint is a disc of radius sqrt(ln 2)."""
    x, centre = cp.Variable(2, name="x"), np.array([3.0, -8])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.exp(-cp.sum_squares(x - centre)) >= 0.5])
    return problem, "optimal", (np.linalg.norm(centre) - np.sqrt(np.log(2))) ** 2


def two_variable_lp():
    x = cp.Variable(2, nonneg=True, name="x")
    return cp.Problem(cp.Minimize(x[0] + 2 * x[1]), [cp.sum(x) >= 3, x[0] == 0]), "optimal", 6.0


def fair_pool():
    """(1 + x)(1 - z) >= 1 gives z <= x."""
    x, z = cp.Variable(nonneg=True, name="x"), cp.Variable(nonneg=True, name="z")
    return cp.Problem(cp.Maximize(z - x), [cp.geo_mean(cp.hstack([1 + x, 1 - z])) >= 1]), "optimal", 0.0


def unstable_plant():
    """Every u within its limits is feasible, and u = -1 is best."""
    x, u = cp.Variable(14, name="x"), cp.Variable(13, name="u")
    cost, states = cp.sum_squares(x[1:]) + cp.sum_squares(u), 1 / 9 + (5 - 1 / 9) * 10.0 ** np.arange(1, 14)
    return (
        cp.Problem(cp.Minimize(cost), [x[0] == 5, x[1:] == 10 * x[:-1] + u, cp.abs(u) <= 1]),
        "optimal",
        states @ states + 13,
    )


def optimum_far_away():
    """The optimum is at x = exp(99), so the model is not unbounded."""
    x = cp.Variable(name="x")
    return cp.Problem(cp.Maximize(x + 0.01 * cp.entr(x))), "optimal", 0.01 * np.exp(99)


def wrong_corner():
    """ln 11 here, and ln 13 at (0, 1)."""
    p = cp.Variable(2, bounds=[0, 1], name="p")
    rate = cp.log(1 + 10 * p[0] / (1 + 8 * p[1])) + cp.log(1 + 12 * p[1] / (1 + 8 * p[0]))
    return cp.Problem(cp.Maximize(rate)), np.array([1, 0.0]), "failed"


def dead_link():
    """Queue 0 has the service rate 0 and the load 1, so no point lies in the domain."""
    f = cp.Variable(2, nonneg=True, name="f")
    delay = cp.inv_pos(cp.multiply([0.0, 5], f) - 1)
    return cp.Problem(cp.Minimize(cp.sum(delay)), [cp.sum(f) <= 1]), np.array([0, 1.0]), "failed"


def task_with_no_time():
    """t (l/t)^3 grows without limit as t falls to 0."""
    t = cp.Variable(2, nonneg=True, name="t")
    energy = cp.multiply(t, (np.array([1.0, 2]) / t) ** 3)
    return cp.Problem(cp.Minimize(cp.max(t)), [energy <= 2]), np.array([0, 2.0]), "failed"


def eigenvalue_of_a_plain_matrix():
    """In CVXPY, the domain of lambda_max holds X == X.T."""
    x = cp.Variable((2, 2), name="X")
    return cp.Problem(cp.Minimize(cp.lambda_max(x)), [x[0, 1] == 1, cp.diag(x) == 0]), "optimal", 1.0


def worst_point_of_a_nested_minimum():
    """The inner minimum is x, so x = 0 is the worst point."""
    x, j = cp.Variable(bounds=[0, 1], name="x"), cp.Variable(name="j")
    inner = partial_optimize(cp.Problem(cp.Minimize(j), [j >= x, j <= 2 - x]), opt_vars=[j])
    return cp.Problem(cp.Maximize(inner)), {"x": 0.0}, "failed"


def python_sum_of_thirty_terms():
    p = cp.Variable(30, nonneg=True, name="p")
    return cp.Problem(cp.Maximize(sum(cp.log(1 + p[k]) for k in range(30))), [cp.sum(p) <= 30]), np.ones(30), "passed"


def clipped_penalty():
    """The SCAD penalty is flat beyond 3.7, so x = -8 is its own proximal point, and -7 is not."""
    x = cp.Variable(name="x")
    penalty = cp.abs(x) - cp.huber(cp.pos(cp.abs(x) - 1), 2.7) / 5.4
    return cp.Problem(cp.Minimize(0.3 * penalty + (x + 8) ** 2 / 2)), -7.0, "failed"


def large_penalty():
    """It costs 1.9, and (1, 0, 0) costs 1."""
    x = cp.Variable(3, nonneg=True, name="x")
    return (
        cp.Problem(cp.Minimize(np.array([1, 2, 3.0]) @ x + 1e6 * cp.abs(cp.sum(x) - 1))),
        np.array([0.1, 0.9, 0]),
        "failed",
    )


def map_coordinates():
    """The farthest user is 8.15 m away, where 5.56 m is possible."""
    x, users = cp.Variable(2, name="x"), np.array([[500000, 5400000.0], [500010, 5400000], [500005, 5400008]])
    radius = cp.max(cp.hstack([cp.norm(x - user) for user in users]))
    return cp.Problem(cp.Minimize(radius)), np.array([500005, 5400006.4375]), "failed"


def rounding_in_a_lasso():
    x = cp.Variable(3, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([2, 3, -1.0])) + cp.norm1(x)), [x >= 0])
    return problem, np.array([1.5, 2.5, -1e-17]), "passed"


def solver_noise_at_the_origin():
    """Clarabel's answer: 3.00000002 against 3."""
    p = cp.Variable(3, nonneg=True, name="p")
    return cp.Problem(cp.Minimize(cp.sum_squares(p + 1))), np.full(3, 4e-9), "passed"


def zero_on_the_diagonal():
    """The 0 forces x[0] = 0, so every feasible point is optimal."""
    x = cp.Variable(2, name="x")
    matrix = cp.bmat([[0, x[0], 0], [x[0], x[1], 0], [0, 0, 1 + x[0]]])
    return cp.Problem(cp.Minimize(x[0]), [matrix >> 0]), np.array([0, 1.0]), "passed"
