"""Models that are infeasible or unbounded, some only just, or that never reach their best value."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, no_point, optimum


def unbounded_at_the_edge_of_the_domain():
    x = nonneg("x")
    yield optimum(least(cp.log(x), x <= 1), "unbounded")


def bandwidth_without_a_limit():
    b = nonneg("b")
    yield answer(most(b * cp.log(1 + 5 / b)), 100.0, "failed")


def optimum_that_is_not_attained():
    t = nonneg("t")
    yield optimum(least(t * (cp.exp(1 / t) - 1)), "unknown")  # The energy falls for ever.


def optimal_value_of_a_logarithm_of_zero():
    x = nonneg("x")
    yield optimum(most(cp.log(x), x <= 0), "infeasible")


def an_infeasible_model_is_not_called_unbounded():
    x, z = nonneg("x"), cp.Variable(name="z")
    yield optimum(most(z, x >= 1, x <= 1 - 1e-9), "infeasible")


def inconsistent_equalities():
    x, y = nonneg("x"), nonneg("y")
    yield optimum(least(x, x + y == 1, 2 * x + 2 * y == 2 + 1e-9), "infeasible")


def sinr_target_just_above_its_ceiling():
    x = nonneg("x")
    yield optimum(least(x, 1e-9 * x / (1e-10 * x + 1e-13) >= 10 * (1 + 1e-7)), "infeasible")


def rate_target_with_no_bandwidth():
    b, p = nonneg("b"), nonneg("p")
    yield optimum(least(p, b * cp.log(1 + p / b) >= 1, b <= 0, p <= 1), "infeasible")


def any_bandwidth_at_all():
    b = nonneg("b")
    yield answer(most(b * cp.log(1 + 5 / b)), 1e-3, "failed")


def overdetermined_equalities():
    u = cp.Variable(2, name="u")
    problem = least(cp.sum_squares(u), np.array([[1, 0], [0, 1], [1, 1.0]]) @ u == [1, 1, 2 + 1e-6])
    yield optimum(problem, "infeasible")


def least_bandwidth_at_its_ceiling():
    b = nonneg("b")
    for excess in (1e-9, 1e-10, 1e-12):
        yield optimum(least(b, b * cp.log(1 + 1e7 / b) >= 1e7 * (1 + excess)), "infeasible")


def queue_loaded_exactly_to_capacity():
    lam, mu, x = 1392.0, 696.0, nonneg("x", 2)
    yield no_point(least(cp.sum(mu * cp.inv_pos(mu - x) - 1), cp.sum(x) == lam), "passed")


def nash_bargaining_with_nothing_to_share():
    b = free("b", 1)
    yield no_point(most(cp.sum(cp.log(b - np.zeros(1))), cp.sum(b) <= 0.0), "passed")


def sinr_targets_at_a_spectral_radius_of_one():
    p = nonneg("p", 2)
    problem = least(cp.sum(p), p[0] / (0.5 * p[1] + 1e-3) >= 2, p[1] / (0.5 * p[0] + 1e-3) >= 2)
    yield no_point(problem, "passed")


def unbounded_on_a_lattice():
    n = free("n", 2, integer=True)
    problem = most(n[0], 2 * n[0] - 3 * n[1] == 1)
    yield optimum(problem, "unbounded")
    yield answer(problem, [2, 1], "failed")


def equality_with_no_whole_solution():
    n = free("n", 2, integer=True)
    problem = most(n[0], 2 * n[0] - 4 * n[1] == 1)
    yield optimum(problem, "infeasible")


def infeasible_however_far_out():
    x = free("x", 2)
    problem = least(0, x[0] - x[1] >= 1, x[0] - x[1] <= 0)
    yield optimum(problem, "infeasible")
    yield answer(problem, [1e10, 1e10], "failed")
    yield answer(problem, [1e7, 1e7], "failed")
    yield answer(problem, [1000.0, 1000.0], "failed")


def pole_inside_the_bounds():
    x = free("x", bounds=[0, 4])
    problem = most(1 / (x - 2.5))
    yield optimum(problem, "unbounded")
    yield answer(problem, 4, "failed")
    yield answer(problem, 2.5, "failed")
