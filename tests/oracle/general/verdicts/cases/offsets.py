"""Offsets, penalties and far origins, which must not widen what is allowed."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum


def square_multiplied_out_in_map_coordinates():
    x = free("x", 2)
    a = np.array([5e5, 5.4e6])
    problem = least(cp.sum_squares(x) - 2 * a @ x + a @ a + 1)
    yield answer(problem, a, "passed")
    yield answer(problem, a + 1000, "failed")


def wide_bounds():
    x = free("x", bounds=[-1e9, 1e9])
    problem = least(x**2 + 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, 0, "passed")
    yield answer(problem, 0.9, "failed")
    yield answer(problem, 0.05, "failed")


def big_m():
    x = nonneg("x", 2)
    y = nonneg("y")
    problem = least(1 + y + cp.abs(x[0] - 1), y <= 1e9)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, {"x": np.array([1, 0]), "y": 0}, "passed")
    yield answer(problem, {"y": 0.5}, "failed")


def penalty_beside_an_offset():
    x = nonneg("x", 3)
    problem = least(np.array([1, 2, 3]) @ x + 1e6 * cp.abs(cp.sum(x) - 1) + 1e6)
    yield optimum(problem, "optimal", 1e6 + 1)
    yield answer(problem, [1, 0, 0], "passed")
    yield answer(problem, [0.1, 0.9, 0], "failed")


def makespan_in_calendar_time():
    s = free("s", 2)
    t0 = 1.7e9
    problem = least(s[1] - s[0], s[0] >= t0, s[0] <= t0 + 100, s[1] >= s[0] + 10)
    yield optimum(problem, "optimal", 10)
    yield answer(problem, [t0, t0 + 10], "passed")
    yield answer(problem, [t0, t0 + 20], "failed")
    yield answer(problem, [t0, t0 + 5], "failed")
    yield answer(problem, [t0 + 500, t0 + 510], "failed")
    yield answer(problem, [t0 - 1000, t0 - 990], "failed")


def entries_in_different_units():
    x = nonneg("x", 2)
    problem = most(x[0], x[0] <= 1e12, x[1] >= 0.005)
    yield optimum(problem, "optimal", 1e12)
    yield answer(problem, [1e12, 0.005], "passed")
    yield answer(problem, [1e12, 0], "failed")


def offset_beside_an_entry_of_zero():
    x = nonneg("x", 2)
    problem = least(x[1] + cp.square(x[0] - 1) + 1e9)
    yield optimum(problem, "optimal", 1e9)
    yield answer(problem, [1, 0], "passed")
    yield answer(problem, [1, 0.5], "failed")
    yield answer(problem, [1, -0.5], "failed")
    yield answer(problem, [2, 0], "failed")


def offset_beside_integers():
    n = free("n", 2, integer=True)
    problem = least(cp.abs(n[0] - 3) + n[1] + 1e8, n >= 0)
    yield optimum(problem, "optimal", 1e8)
    yield answer(problem, [3, 0], "passed")
    yield answer(problem, [5, 0], "failed")
    yield answer(problem, [3, 4], "failed")


def penalty_on_booleans():
    z = free("z", 3, boolean=True)
    problem = least(np.array([1, 2, 3]) @ z + 1e15 * cp.abs(cp.sum(z) - 1))
    yield optimum(problem, "optimal", 1)
    yield answer(problem, [1, 0, 0], "passed")
    yield answer(problem, [0, 0, 1], "failed")


def penalty_on_booleans_at_a_value_of_zero():
    z = free("z", 3, boolean=True)
    problem = least(1e9 * (1 - z[0]) + z[1] + z[2])
    yield optimum(problem, "optimal", 0)
    yield answer(problem, [1, 0, 0], "passed")
    yield answer(problem, [1, 1, 1], "failed")


def bound_on_a_variable_with_a_tiny_gain():
    p = nonneg("p")
    q = nonneg("q")
    problem = most(cp.log(1 + p) + cp.log(1 + 1e-12 * q) - 1e-11 * q, p <= 1)
    yield optimum(problem, "optimal", np.log(2))
    yield answer(problem, {"p": 1, "q": 0}, "passed")
    yield answer(problem, {"p": 1, "q": -10}, "failed")


def bounds_in_map_coordinates():
    x = free("x", bounds=[5.4e6, 5.4e6 + 10])
    problem = most(cp.min(cp.abs(x - 5.4e6 - np.array([1, 4, 9]))))
    yield optimum(problem, "optimal", 2.5)
    yield answer(problem, 5.4e6 + 6.5, "passed")
    yield answer(problem, 5.4e6 + 2.5, "failed")
    yield answer(problem, 5.4e6 - 2.5, "failed")
    yield answer(problem, 5.4e6 + 11.5, "failed")


def far_along_a_null_space():
    x = free("x", 2)
    problem = least(cp.sum_squares(np.array([[1, 1], [1, 1]]) @ x - np.array([1, 3])))
    yield optimum(problem, "optimal", 2)
    yield answer(problem, [1, 1], "passed")
    yield answer(problem, [5, -3], "passed", exact=True)
    yield answer(problem, [1e10, -1e10], "failed")
    yield answer(problem, [1e12, -1e12 + 1], "failed")
    yield answer(problem, [1e16, -1e16], "failed")


def huge_entry_that_is_slack():
    x = free("x", 2)
    problem = least(x[0], x[0] >= 1, x[1] >= x[0])
    yield optimum(problem, "optimal", 1)
    yield answer(problem, [1, 1e20], "passed")
    yield answer(problem, [0, 1e20], "failed")
    yield answer(problem, [2, 1e20], "failed")
    yield answer(problem, [1.01, 1e13], "failed")


def huge_entries_that_cancel():
    x = nonneg("x", 2)
    y = nonneg("y")
    problem = least(x[0] - x[1] + y, x[0] >= x[1], y >= 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, {"x": np.array([1, 1]), "y": 1}, "passed")
    yield answer(problem, {"x": np.array([1e15, 1e15]), "y": 5}, "failed")


def penalty_that_cancels_at_an_optimum_of_zero():
    x = free("x", 2)
    for weight in (1e6, 1e8, 1e10):
        problem = least(weight * (cp.sum(x) - 1) + cp.square(x[0] - 0.3), cp.sum(x) >= 1)
        yield answer(problem, [0.3, 0.7], "passed")
        yield answer(problem, [0.375, 0.625], "failed")
        yield answer(problem, [0.9, 0.1], "failed")
