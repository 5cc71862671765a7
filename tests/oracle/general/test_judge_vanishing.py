"""Models whose data are 0 or next to it, and rates as papers spell them."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_infeasible, check_value
from tests.oracle.general.models import least, most, nonneg


def free(name, shape=(), **attributes):
    return cp.Variable(shape, name=name, **attributes)


def test_secrecy_rate_with_the_stronger_eavesdropper():
    p = nonneg("p")
    assert spt.check_point(most(cp.log(1 + 5 * p) - cp.log(1 + 20 * p), p <= 1), 0.0).outcome == "passed"


def test_relative_entropy_to_a_prior_with_a_zero():
    c, q, p = np.array([2.31, 4.24, -1.49, -0.717]), np.array([0.118, 0.0118, 0.0, 0.00296]), nonneg("p", 4)
    best = q * np.exp(-c) / (q @ np.exp(-c))
    assert spt.check_point(least(cp.sum(cp.rel_entr(p, q)) + c @ p, cp.sum(p) == 1), best).outcome == "passed"


def test_worst_case_gain_with_an_error_radius_of_zero():
    x = np.array([-0.00412 + 0.463j, 0.00998 - 0.11j, 0.0217j])
    h = np.array([-3.88e-07 + 2.19e-06j, 1.74e-07 - 5.09e-06j, 2.02e-08 - 9.08e-08j])
    d = free("d", 3, complex=True)
    problem = least(cp.abs((h + d).conj() @ x), cp.norm(d) <= 0.0)
    assert check_value(Model(problem), abs(h.conj() @ x)).outcome == "passed"


def test_mmse_value_with_a_power_of_zero():
    h, x = np.array([1e-05 + 3.11e-06j, -1e-05 + 2.04e-07j, 1.03e-06 + 4.36e-06j]), free("x", 3, complex=True)
    problem = least(0.0 * cp.square(cp.abs(h.conj() @ x - 1)) + 1e-13 * cp.sum_squares(x))
    assert check_value(Model(problem), 0.0).outcome == "passed"


def test_least_norm_at_the_origin():
    assert spt.solve_model(least(1e-13 * cp.sum_squares(free("w", 2)))).status == "optimal"


def test_small_divergence_that_is_nine_times_too_large():
    k = free("k", 2)
    problem = least(cp.sum(cp.kl_div(k, np.array([0.5, 0.5]))), k[0] >= 0.5001, cp.sum(k) == 1)
    assert spt.check_point(problem, np.array([0.5003, 0.4997])).outcome == "failed"


def test_secrecy_rate_with_its_positive_part():
    p = nonneg("p")
    assert spt.check_point(most(cp.pos(cp.log(1 + 20 * p) - cp.log(1 + 5 * p)), p <= 1), 1.0).outcome == "passed"


def test_noma_sum_rate_in_the_power_share():
    a = nonneg("a")
    problem = most(cp.log(1 + 100 * a) + cp.log(1 + 10 * (1 - a) / (10 * a + 1)), a <= 0.3)
    assert spt.check_point(problem, 0.3).outcome == "passed"


def test_midrange_value_with_a_tiny_sample():
    y = np.array([-3.391465900321353e-98] * 3 + [13.27730444315301])
    assert check_value(Model(least(cp.norm_inf(y - free("x")))), np.ptp(y) / 2).outcome == "passed"


def test_per_antenna_power_of_zero():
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
    assert spt.check_point(problem, np.sqrt(a) * np.exp(-1j * np.angle(h))).outcome == "passed"


def test_one_antenna_with_no_power():
    h, x = np.array([-6.262356204772391e-05 - 1.4802140122115064e-71j]), free("x", 1, complex=True)
    problem = most(cp.real(h @ x), cp.square(cp.abs(x)) <= np.zeros(1))
    assert spt.check_point(problem, np.zeros(1, complex)).outcome == "passed"


def test_worst_case_gain_with_a_radius_of_zero():
    h, x = np.array([8.351535550974414e-06 + 2.4134256817196256e-06j]), np.array([-0.23087540248771066 + 1e-40j])
    d = free("d", 1, complex=True)
    problem = least(cp.abs((h + d).conj() @ x), cp.norm(d) <= 0.0)
    assert check_value(Model(problem), abs(h.conj() @ x)).outcome == "passed"


def test_a_sum_of_squares_is_not_unbounded():
    y = np.array(
        [
            2.7724447921191846e-294,
            0.85121758915602674,
            5.6895158253625505e-199,
            -8.2098314049602855e-85,
            2.7724447921191846e-294,
        ]
    )
    x = free("x", 5)
    assert spt.solve_model(least(cp.sum_squares(x - y), cp.diff(x) >= 0)).status == "optimal"


def test_all_data_zero():
    x = free("x", 1, complex=True)
    assert spt.check_point(least(cp.norm(x - np.zeros(1)), cp.abs(x) <= 0.0), np.zeros(1, complex)).outcome == "passed"


def test_least_variance_with_one_tiny_coefficient():
    h, x = np.array([0.50990447983807385, 0.69819471949648193, -1.7020167769539987e-302]), free("x", 3)
    assert spt.solve_model(least(np.full(3, 1e-14) @ cp.square(x), h @ x == 1)).status == "optimal"


def test_matched_filter_with_tiny_entries():
    h = np.array(
        [
            5.9604644775390625e-08 - 1.5022831272729253e-06j,
            1e-60 + 7.6703882911117417e-06j,
            -4.3867166333407967e-250 + 1.4012984643248171e-45j,
            -1.0396757987831514e-216 + 8.1663104105643835e-06j,
        ]
    )
    x = free("x", 4, complex=True)
    assert spt.solve_model(most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 18.010565145292677)).status == "optimal"


def test_matched_filter_with_a_budget_of_zero():
    h, x = np.array([-3e-06 + 2.7e-06j, -3e-06 + 5.6e-06j, -3e-06j]), free("x", 3, complex=True)
    assert spt.solve_model(most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 0.0)).status == "optimal"


def test_linear_program_with_a_tiny_budget():
    x = nonneg("x", 1)
    problem = most(0.32653203938116704 * cp.sum(x), x <= 8851834.560829276, cp.sum(x) <= 9.103404194289522e-240)
    assert spt.solve_model(problem).status == "optimal"


def test_capacity_value_at_low_snr():
    s, band, b = np.array([0.001]), 1e6, nonneg("b", 1)
    problem = most(cp.sum(-cp.rel_entr(b, b + s)), cp.sum(b) <= band)
    assert check_value(Model(problem), band * np.log1p(s.sum() / band)).outcome == "passed"


def test_queue_loaded_exactly_to_capacity():
    lam, mu, x = 1392.0, 696.0, nonneg("x", 2)
    assert check_infeasible(Model(least(cp.sum(mu * cp.inv_pos(mu - x) - 1), cp.sum(x) == lam))).outcome == "passed"


def test_nash_bargaining_with_nothing_to_share():
    b = free("b", 1)
    assert check_infeasible(Model(most(cp.sum(cp.log(b - np.zeros(1))), cp.sum(b) <= 0.0))).outcome == "passed"


def test_zero_forcing_gain_with_no_power():
    h, g, x = np.array([0, 1e-08j]), np.array([0, -1e-07j]), free("x", 2, complex=True)
    problem = most(cp.real(h.conj() @ x), g.conj() @ x == 0, cp.norm(x) <= 0.0)
    assert check_value(Model(problem), 0.0).outcome == "passed"


def test_eigenbeam_value_with_a_budget_of_zero():
    h, q = np.full((2, 2), -1e-4 - 1e-4j), free("Q", (2, 2), hermitian=True)
    problem = most(cp.real(cp.trace(h @ q @ h.conj().T)), q >> 0, cp.real(cp.trace(q)) <= 0.0)
    assert check_value(Model(problem), 0.0).outcome == "passed"


def test_dual_norm_with_a_radius_of_zero():
    x = free("x", 4)
    assert check_value(Model(most(np.array([-0.726, -1, -1, -1]) @ x, cp.pnorm(x, 3) <= 0.0)), 0.0).outcome == "passed"


def test_geometric_mean_with_a_budget_of_zero():
    x = nonneg("x", 2)
    assert check_value(Model(most(cp.geo_mean(x), np.full(2, 0.1) @ x <= 0.0)), 0.0).outcome == "passed"


def test_band_split_with_no_band():
    s, b = np.array([0, 0, 6.1e8, 1.37e8]), nonneg("b", 4)
    problem = most(cp.sum(cp.multiply(b, cp.log(1 + s / b))), cp.sum(b) <= 0.0)
    assert spt.check_point(problem, np.zeros(4)).outcome == "passed"


def test_sinr_targets_at_a_spectral_radius_of_one():
    p = nonneg("p", 2)
    problem = least(cp.sum(p), p[0] / (0.5 * p[1] + 1e-3) >= 2, p[1] / (0.5 * p[0] + 1e-3) >= 2)
    assert check_infeasible(Model(problem)).outcome == "passed"


def test_least_norm_with_a_slack_constraint():
    x = free("x", 3)
    assert check_value(Model(least(cp.sum_squares(x), np.array([0, 0, 0.66]) @ x >= -0.726)), 0.0).outcome == "passed"


def test_matched_filter_answer_with_a_budget_of_zero():
    h, x = np.array([-1e-05 - 1e-05j]), free("x", 1, complex=True)
    problem = most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 0.0)
    assert spt.check_point(problem, np.zeros(1, complex)).outcome == "passed"


def test_mimo_capacity_with_a_budget_of_zero():
    h, q = np.full((2, 2), -1e-5 - 1e-5j), free("Q", (2, 2), hermitian=True)
    problem = most(cp.log_det(np.eye(2) + h @ q @ h.conj().T / 1e-13), q >> 0, cp.real(cp.trace(q)) <= 0.0)
    assert spt.solve_model(problem).status == "optimal"


def test_rate_written_with_kl_div():
    b, p = nonneg("b"), nonneg("p")
    problem = most(-cp.kl_div(b, b + 1e12 * p) + 1e12 * p, p <= 1, b <= 1e6)
    assert spt.check_point(problem, {"p": 1.0, "b": 0.99e6}).outcome == "failed"


def test_rate_value_written_with_kl_div():
    b, p = nonneg("b"), nonneg("p")
    problem = most(-cp.kl_div(b, b + 1e11 * p) + 1e11 * p, p <= 1, b <= 1e6)
    assert check_value(Model(problem), 1.001 * 1e6 * np.log1p(1e5)).outcome == "failed"


def test_square_root_utility_with_a_budget_of_zero():
    p = nonneg("p", 2)
    assert spt.check_point(most(np.array([1, 2]) @ cp.sqrt(p), cp.sum(p) <= 0), np.zeros(2)).outcome == "passed"


def test_transmit_energy_multiplied_out():
    t = nonneg("t")
    assert check_value(Model(least(t * cp.exp(1e-5 / t) - t, t <= 1)), 1.05e-5).outcome == "failed"


def test_weak_rate_as_a_difference_of_logarithms():
    p, q = nonneg("p"), nonneg("q")
    problem = most(cp.log(1e-5 * p + q + 1) - cp.log(q + 1), p <= 1, q >= 1)
    assert spt.check_point(problem, {"p": 0.97, "q": 1.0}).outcome == "failed"


def test_perspective_multiplied_out():
    b, p = nonneg("b"), nonneg("p")
    problem = most(b * cp.log(b + 1e9 * p) - b * cp.log(b), p <= 1, b <= 1e6)
    assert spt.check_point(problem, {"p": 1.0, "b": 1e6}).outcome == "passed"


def test_a_reliability_target_is_not_printed_as_one():
    p = nonneg("p")
    assert "(1 <=" not in spt.check_point(least(p, cp.exp(-1e-3 / p) >= 1 - 1e-7), 0.9e4).message


def test_thresholds_that_leave_nothing():
    x, matrix = free("x", 3), free("matrix", (2, 1))
    lasso = least(cp.sum_squares(x - np.array([0, -2.04, -0.0421])) / 2 + 4.09 * cp.norm1(x))
    nuclear = least(cp.sum_squares(matrix - np.array([[-0.0123], [-5.3]])) / 2 + 9.11 * cp.normNuc(matrix))
    assert spt.check_point(lasso, np.zeros(3), exact=True).outcome == "passed"
    assert spt.check_point(nuclear, np.zeros((2, 1)), exact=True).outcome == "passed"
