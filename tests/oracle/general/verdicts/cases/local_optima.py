"""Models that are not convex, and points where a slope or a factor vanishes."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import channels, least, most, nonneg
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
