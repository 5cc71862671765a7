"""Budgets, data and optima of exactly 0."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum, value


def p_norm_with_a_zero_entry():
    x, gains = cp.Variable(3, name="x"), np.array([0, -1.3e-8, 6.4e-8])
    for p in (1.5, 3, 10):
        yield optimum(most(gains @ x, cp.pnorm(x, p) <= 1), "optimal", np.linalg.norm(gains, p / (p - 1)))


def relative_entropy_to_a_prior_with_a_zero():
    c, q, p = np.array([2.31, 4.24, -1.49, -0.717]), np.array([0.118, 0.0118, 0.0, 0.00296]), nonneg("p", 4)
    best = q * np.exp(-c) / (q @ np.exp(-c))
    yield answer(least(cp.sum(cp.rel_entr(p, q)) + c @ p, cp.sum(p) == 1), best, "passed")


def worst_case_gain_with_an_error_radius_of_zero():
    x = np.array([-0.00412 + 0.463j, 0.00998 - 0.11j, 0.0217j])
    h = np.array([-3.88e-07 + 2.19e-06j, 1.74e-07 - 5.09e-06j, 2.02e-08 - 9.08e-08j])
    d = free("d", 3, complex=True)
    problem = least(cp.abs((h + d).conj() @ x), cp.norm(d) <= 0.0)
    yield value(problem, abs(h.conj() @ x), "passed")


def mmse_value_with_a_power_of_zero():
    h, x = np.array([1e-05 + 3.11e-06j, -1e-05 + 2.04e-07j, 1.03e-06 + 4.36e-06j]), free("x", 3, complex=True)
    problem = least(0.0 * cp.square(cp.abs(h.conj() @ x - 1)) + 1e-13 * cp.sum_squares(x))
    yield value(problem, 0.0, "passed")


def least_norm_at_the_origin():
    yield optimum(least(1e-13 * cp.sum_squares(free("w", 2))), "optimal")


def per_antenna_power_of_zero():
    h = np.array(
        [
            -2.4421651540828453e-05 - 1.0998493604032994e-40j,
            -3.3544991116920227e-05j,
            2.1352366753457446e-05 - 8.7970774189242422e-302j,
            -5.6121239111020928e-05 - 7.4986790621963138e-05j,
        ]
    )
    a, x = np.array([0, 0, 2.1352366753457446e-05, 0]), free("x", 4, complex=True)
    problem = most(cp.real(h @ x), cp.square(cp.abs(x)) <= a)
    yield answer(problem, np.sqrt(a) * np.exp(-1j * np.angle(h)), "passed")


def one_antenna_with_no_power():
    h, x = np.array([-6.262356204772391e-05 - 1.4802140122115064e-71j]), free("x", 1, complex=True)
    problem = most(cp.real(h @ x), cp.square(cp.abs(x)) <= np.zeros(1))
    yield answer(problem, np.zeros(1, complex), "passed")


def worst_case_gain_with_a_radius_of_zero():
    h, x = np.array([8.351535550974414e-06 + 2.4134256817196256e-06j]), np.array([-0.23087540248771066 + 1e-40j])
    d = free("d", 1, complex=True)
    problem = least(cp.abs((h + d).conj() @ x), cp.norm(d) <= 0.0)
    yield value(problem, abs(h.conj() @ x), "passed")


def all_data_zero():
    x = free("x", 1, complex=True)
    yield answer(least(cp.norm(x - np.zeros(1)), cp.abs(x) <= 0.0), np.zeros(1, complex), "passed")


def matched_filter_with_a_budget_of_zero():
    h, x = np.array([-3e-06 + 2.7e-06j, -3e-06 + 5.6e-06j, -3e-06j]), free("x", 3, complex=True)
    yield optimum(most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 0.0), "optimal")


def zero_forcing_gain_with_no_power():
    h, g, x = np.array([0, 1e-08j]), np.array([0, -1e-07j]), free("x", 2, complex=True)
    problem = most(cp.real(h.conj() @ x), g.conj() @ x == 0, cp.norm(x) <= 0.0)
    yield value(problem, 0.0, "passed")


def eigenbeam_value_with_a_budget_of_zero():
    h, q = np.full((2, 2), -1e-4 - 1e-4j), free("Q", (2, 2), hermitian=True)
    problem = most(cp.real(cp.trace(h @ q @ h.conj().T)), q >> 0, cp.real(cp.trace(q)) <= 0.0)
    yield value(problem, 0.0, "passed")


def dual_norm_with_a_radius_of_zero():
    x = free("x", 4)
    yield value(most(np.array([-0.726, -1, -1, -1]) @ x, cp.pnorm(x, 3) <= 0.0), 0.0, "passed")


def geometric_mean_with_a_budget_of_zero():
    x = nonneg("x", 2)
    yield value(most(cp.geo_mean(x), np.full(2, 0.1) @ x <= 0.0), 0.0, "passed")


def band_split_with_no_band():
    s, b = np.array([0, 0, 6.1e8, 1.37e8]), nonneg("b", 4)
    problem = most(cp.sum(cp.multiply(b, cp.log(1 + s / b))), cp.sum(b) <= 0.0)
    yield answer(problem, np.zeros(4), "passed")


def least_norm_with_a_slack_constraint():
    x = free("x", 3)
    yield value(least(cp.sum_squares(x), np.array([0, 0, 0.66]) @ x >= -0.726), 0.0, "passed")


def matched_filter_answer_with_a_budget_of_zero():
    h, x = np.array([-1e-05 - 1e-05j]), free("x", 1, complex=True)
    problem = most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 0.0)
    yield answer(problem, np.zeros(1, complex), "passed")


def mimo_capacity_with_a_budget_of_zero():
    h, q = np.full((2, 2), -1e-5 - 1e-5j), free("Q", (2, 2), hermitian=True)
    problem = most(cp.log_det(np.eye(2) + h @ q @ h.conj().T / 1e-13), q >> 0, cp.real(cp.trace(q)) <= 0.0)
    yield optimum(problem, "optimal")


def square_root_utility_with_a_budget_of_zero():
    p = nonneg("p", 2)
    yield answer(most(np.array([1, 2]) @ cp.sqrt(p), cp.sum(p) <= 0), np.zeros(2), "passed")


def thresholds_that_leave_nothing():
    x, matrix = free("x", 3), free("matrix", (2, 1))
    lasso = least(cp.sum_squares(x - np.array([0, -2.04, -0.0421])) / 2 + 4.09 * cp.norm1(x))
    nuclear = least(cp.sum_squares(matrix - np.array([[-0.0123], [-5.3]])) / 2 + 9.11 * cp.normNuc(matrix))
    yield answer(lasso, np.zeros(3), "passed", exact=True)
    yield answer(nuclear, np.zeros((2, 1)), "passed", exact=True)


def entropy_with_noise_in_an_entry_held_at_zero():
    p = free("p", 3)
    problem = most(cp.sum(cp.entr(p)), cp.sum(p) == 1, p[2] == 0)
    yield optimum(problem, "optimal", np.log(2))
    yield answer(problem, [0.5, 0.5, 0], "passed")
    yield answer(problem, [0.5, 0.5, -1e-17], "passed")
    yield answer(problem, [0.5, 0.5, 1e-12], "passed")
    yield answer(problem, [0.5, 0.49, 0.01], "failed")


def noise_at_an_optimum_of_zero():
    p = nonneg("p")
    problem = most(cp.log(1 + p) - 2 * p)
    yield optimum(problem, "optimal", 0)
    yield answer(problem, 0, "passed")
    yield answer(problem, 3e-10, "passed")
    yield answer(problem, -1e-11, "passed")
    yield answer(problem, 0.001, "failed")


def noise_at_the_corner_of_a_perspective():
    t = nonneg("t", 2)
    e = nonneg("e", 2)
    problem = most(
        cp.sum(cp.multiply(t, cp.log(1 + cp.multiply(np.array([3, 1]), e) / t))), cp.sum(t) <= 1, cp.sum(e) <= 1
    )
    yield optimum(problem, "optimal", np.log(4))
    yield answer(problem, {"t": np.array([1, 0]), "e": np.array([1, 0])}, "passed")
    yield answer(problem, {"t": np.array([1, 1e-10]), "e": np.array([1, 1e-11])}, "passed")
    yield answer(problem, {"t": np.array([1, -1e-17]), "e": np.array([1, 1e-17])}, "passed")
    yield answer(problem, {"t": np.array([1, 1e-17]), "e": np.array([1, -1e-17])}, "passed")
    yield answer(problem, {"t": np.array([1, 1e-13]), "e": np.array([1, -1e-12])}, "passed")
    yield answer(problem, {"t": np.array([1, 0]), "e": np.array([0, 1])}, "failed")


def noise_in_a_matrix_of_zeros():
    X = free("X", (2, 2), PSD=True)
    problem = least(cp.trace(X) + 1, X[0, 0] <= 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, np.zeros((2, 2)), "passed")
    yield answer(problem, [[1e-11, 2e-11], [2e-11, 1e-11]], "passed")
    # In other units, this is the breach in `bound_on_a_variable_with_a_tiny_gain`. No judge can let only one off.
    yield answer(problem, [[1e-10, 2e-10], [2e-10, 1e-10]], "failed")
    yield answer(problem, [[0, 0.01], [0.01, 0]], "failed")
    yield answer(problem, [[0, 0.0001], [0.0001, 0]], "failed")


def logarithms_that_sum_to_zero():
    x = nonneg("x", 2)
    problem = most(cp.sum(cp.log(x)), cp.sum(x) <= 2)
    yield optimum(problem, "optimal", 0)
    yield answer(problem, [1, 1], "passed")
    yield answer(problem, [1 + 0.0001, 1 - 0.0001], "passed")
    yield answer(problem, [1 - 1e-08, 1 - 1e-08], "passed")
    yield answer(problem, [1.01, 0.99], "failed")
    yield answer(problem, [2, 0], "failed")


def tiny_answer_to_bounds_that_cross():
    x = free("x")
    problem = least(x, x >= 1e-13, x <= -1e-13, 2 * x + cp.log(x + 1) <= 1)
    yield answer(problem, 1e-12, "failed")


def zero_beside_an_entry_in_a_far_smaller_unit():
    x = free("x", 2)
    problem = least(cp.square(x[0] - 1) + cp.square(1e11 * x[1] - 1), 1e11 * x[1] >= 0.5)
    yield answer(problem, [0, 1e-12], "failed")


def noise_over_a_bound_of_zero_and_over_another():
    x = free("x", 3)
    problem = least(cp.exp(-x[0]) - x[1], x[:2] <= np.array([3, 0]), x[1] + x[2] == 0)
    yield answer(problem, [3 + 1e-13, 1e-13, -1e-13], "passed")
    yield answer(problem, [3, 1e-3, -1e-3], "failed")


def noise_beside_a_long_decay():
    for steps in (13, 21, 60):
        x, u = free("x", steps), free("u", 3)
        cost = cp.sum_squares(u - np.array([1, 0, 0])) + cp.sum(x)
        problem = least(cost, x[0] == 1, x[1:] == 0.02 * x[:-1], u[1] == u[2])
        yield answer(problem, {"x": 0.02 ** np.arange(steps), "u": [1, 1e-17, -1e-17]}, "passed")
