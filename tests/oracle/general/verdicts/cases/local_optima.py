"""Models that are not convex, and points where a slope or a factor vanishes."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import channels, free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum


def aloha_at_the_other_root():
    p = nonneg("p")
    yield answer(most(p * (1 - p) ** 4, p <= 1), 1.0, "failed")


def product_of_rates_at_zero():
    x, y = nonneg("x"), nonneg("y")
    yield answer(most(cp.log(x) * cp.log(y), x >= 1, y >= 1, x + y <= 10), {"x": 1, "y": 1}, "failed")


def a_geometric_proof_must_cover_points_at_zero():
    p, t = nonneg("p"), nonneg("t")
    yield answer(most(p, t * p <= 2 * t, p <= 5, t <= 1), {"p": 2, "t": 0.5}, "failed")


def infeasible_in_logarithms_only():
    p, t = nonneg("p"), nonneg("t")
    yield optimum(most(p, t * p <= 2 * t, p >= 3, p <= 5, t <= 1), "optimal", 5)  # at t = 0


def unit_norm_beam():
    h, w = channels(0)[0], cp.Variable(3, complex=True, name="w")
    yield optimum(most(cp.real(h.conj() @ w), cp.norm(w) == 1), "optimal")


def linear_over_a_norm():
    h, w = np.array([1.0, 2, -1]), cp.Variable(3, name="w")
    yield answer(most(h @ w / cp.norm(w)), h, "passed")


def binary_variable_written_as_a_constraint():
    x = nonneg("x")
    yield answer(least(x, x <= x**2, x <= 1), 1.0, "failed")


def secrecy_rate_with_the_stronger_eavesdropper():
    p = nonneg("p")
    yield answer(most(cp.log(1 + 5 * p) - cp.log(1 + 20 * p), p <= 1), 0.0, "passed")


def secrecy_rate_with_its_positive_part():
    p = nonneg("p")
    yield answer(most(cp.pos(cp.log(1 + 20 * p) - cp.log(1 + 5 * p)), p <= 1), 1.0, "passed")


def noma_sum_rate_in_the_power_share():
    a = nonneg("a")
    problem = most(cp.log(1 + 100 * a) + cp.log(1 + 10 * (1 - a) / (10 * a + 1)), a <= 0.3)
    yield answer(problem, 0.3, "passed")


def wrong_eigenvector_with_noise():
    x = free("x", 3)
    problem = most(cp.quad_form(x, np.diag([3.0, 2, 1])), cp.sum_squares(x) == 1)
    yield optimum(problem, "optimal", 3)
    yield answer(problem, [1, 0, 0], "passed")
    yield answer(problem, [1, 1e-17, 1e-30], "passed")
    yield answer(problem, [0, 1, 0], "failed")
    yield answer(problem, [1e-17, 1, 1e-17], "failed")
    yield answer(problem, [1e-40, 0, 1], "failed")
    yield answer(problem, [1e-20, 1e-20, 1], "failed")


def opposite_phases():
    w = free("w", 2, complex=True)
    problem = most(cp.abs(w[0] + 2 * w[1]) ** 2, cp.square(cp.abs(w)) == 1)
    yield optimum(problem, "optimal", 9)
    yield answer(problem, [1, 1], "passed")
    yield answer(problem, np.exp(1j * np.array([0, np.pi])), "failed")
    yield answer(problem, np.exp(1j * np.array([np.pi, 0])), "failed")


def product_of_two_tiny_entries():
    x = free("x", 2)
    problem = least(cp.square(x[0] * x[1] - 1) + cp.square(x[0] - 1))
    yield optimum(problem, "optimal", 0)
    yield answer(problem, [1, 1], "passed")
    yield answer(problem, [1e-30, 0], "failed")
    yield answer(problem, [1e-17, 1e-17], "failed")
    yield answer(problem, [0, 0], "failed")


def root_penalty():
    x = free("x")
    problem = least(cp.sqrt(cp.abs(x)) + (x - 1.2) ** 2 / 2)
    yield optimum(problem, "optimal", 0.72)
    yield answer(problem, 0, "passed")
    yield answer(problem, 0, "passed", exact=True)
    yield answer(problem, 1e-30, "passed")
    yield answer(problem, 0.47, "failed")


def revenue_of_a_total():
    q = nonneg("q", 2)
    problem = most((10 - cp.sum(q)) * cp.sum(q) - np.array([1, 2]) @ q)
    yield optimum(problem, "optimal", 20.25)
    yield answer(problem, [4.5, 0], "passed")
    yield answer(problem, [4.5, 0], "passed", exact=True)
    yield answer(problem, [0, 4], "failed")


def outage_next_to_one():
    p = nonneg("p", 2)
    problem = least(1 - cp.exp(-cp.sum(np.array([1, 4]) / p)), cp.sum(p) <= 0.3)
    yield optimum(problem, "optimal", 1 - np.exp(-30))
    yield answer(problem, [0.1, 0.2], "passed")
    yield answer(problem, [0.15, 0.15], "failed")
    yield answer(problem, [0.0001, 0.2], "failed")
