"""Models on the edge of what the judge can prove: zeros, limits, constraints that only touch, unusual spellings."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import spt_cvx as spt
from tests.oracle.general.models import least, most, nonneg


def test_aloha_at_the_other_root():
    p = nonneg("p")
    assert spt.check_point(most(p * (1 - p) ** 4, p <= 1), 1.0).outcome == "failed"


def test_product_of_rates_at_zero():
    x, y = nonneg("x"), nonneg("y")
    assert (
        spt.check_point(most(cp.log(x) * cp.log(y), x >= 1, y >= 1, x + y <= 10), {"x": 1, "y": 1}).outcome == "failed"
    )


def test_a_geometric_proof_must_cover_points_at_zero():
    p, t = nonneg("p"), nonneg("t")
    assert spt.check_point(most(p, t * p <= 2 * t, p <= 5, t <= 1), {"p": 2, "t": 0.5}).outcome != "passed"


def test_infeasible_in_logarithms_only():
    p, t = nonneg("p"), nonneg("t")
    assert spt.solve_model(most(p, t * p <= 2 * t, p >= 3, p <= 5, t <= 1)).status != "infeasible"  # t = 0


def test_mmse_receiver_that_loses_262_percent():
    h, w = np.array([1 + 1j, 2 - 1j, 0.5j]) * 1e-5, cp.Variable(3, complex=True, name="w")
    problem = least(cp.square(cp.abs(h.conj() @ w - 1)) + 1e-16 * cp.sum_squares(w))
    assert spt.check_point(problem, np.array([1 / h[0].conj(), 0, 0])).outcome == "failed"  # uses one antenna


def test_least_squares_that_loses_200_percent():
    a, b, x = np.array([[1, 0], [0, 1], [1, 1.0]]), np.array([1, 2, 3.001]), cp.Variable(2, name="x")
    assert spt.check_point(least(cp.sum_squares(a @ x - b)), [1, 2.0]).outcome == "failed"


def test_centroid_in_map_coordinates():
    places, u = np.array([[0, 0], [300, 0], [0, 600.0]]) + np.array([5e5, 4e6]), cp.Variable(2, name="u")
    assert spt.check_point(least(sum(cp.sum_squares(u - place) for place in places)), places[2]).outcome == "failed"


def test_queue_delay_as_printed():
    load = nonneg("load", 2)
    problem = least(1 / (1e3 - cp.sum(load)) + 1e-8 * cp.sum_squares(load - 300), cp.sum(load) <= 1e3)
    assert spt.solve_model(problem).status == "optimal"


def test_perspective_in_the_time_that_is_left():
    x, y = nonneg("x"), nonneg("y")
    problem = most((1 - x - y) * cp.log(1 + (5 * x + 3 * y) / (1 - x - y)), x + y <= 1)
    assert spt.solve_model(problem).status == "optimal"


def test_unbounded_at_the_edge_of_the_domain():
    x = nonneg("x")
    assert spt.solve_model(least(cp.log(x), x <= 1)).status == "unbounded"  # also most(1 / x, x <= 1)


def test_a_message_hides_cvxpys_internals():
    u = cp.Variable(2, name="u")
    assert "Approx" not in spt.check_point(most(u[0], cp.norm(u - [1, 2]) <= 1), [3, 2]).message


def test_efficiency_of_a_covariance():
    h, q = np.array([1 + 1j, 2 - 1j]) * 1e-5, cp.Variable((2, 2), hermitian=True, name="Q")
    rate = cp.log(1 + cp.real(h.conj() @ q @ h) / 1e-13)
    assert spt.solve_model(most(rate / (cp.real(cp.trace(q)) + 0.1), q >> 0)).status == "optimal"


def test_sinr_of_covariances_as_a_ratio():
    h = np.array([1 + 1j, 2 - 1j]) * 1e-5
    q, s = (cp.Variable((2, 2), hermitian=True, name=name) for name in "QS")
    signal, jam = (cp.real(cp.trace(np.outer(h, h.conj()) @ x)) for x in (q, s))
    problem = least(cp.real(cp.trace(q + s)), signal / (jam + 1e-13) >= 10, q >> 0, s >> 0)
    assert spt.solve_model(problem).status == "optimal"


def test_rate_target_as_an_equality():
    p = nonneg("p", 2)
    problem = least(cp.sum(p), cp.sum(cp.log(1 + cp.multiply([1e3, 5e3], p))) == 6)
    assert spt.solve_model(problem).status == "optimal"


def test_rates_defined_by_equalities():
    p, rate = nonneg("p", 2), cp.Variable(2, name="R")
    problem = most(cp.sum(rate), rate == cp.log(1 + cp.multiply([1e3, 5e3], p)), cp.sum(p) <= 1)
    assert spt.solve_model(problem).status == "optimal"


def test_product_of_positive_affine_forms():
    p = nonneg("p", 2)
    assert spt.solve_model(most((1 + 6e3 * p[0]) * (1 + 40 * p[1]), cp.sum(p) <= 1)).status == "optimal"


def test_perspective_as_a_difference_of_logarithms():
    b = nonneg("b", 2)
    assert (
        spt.solve_model(most(b @ (cp.log(b + np.array([1e6, 3e7])) - cp.log(b)), cp.sum(b) <= 2e7)).status == "optimal"
    )


def channels(seed):
    """A user's channel h, a victim's g, and the zero-forcing beam of power 1."""
    random = np.random.default_rng(seed)
    h, g = ((random.normal(size=3) + 1j * random.normal(size=3)) * size for size in (1e-5, 1e-6))
    beam = h - g * np.vdot(g, h) / np.vdot(g, g)
    return h, g, beam / np.linalg.norm(beam)


def nulling(h, null):
    q = cp.Variable((3, 3), hermitian=True, name="Q")
    return most(cp.real(h.conj() @ q @ h), null(q), cp.real(cp.trace(q)) <= 1, q >> 0)


def test_zero_forcing_covariance_that_wastes_power():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    assert spt.check_point(problem, 0.95 * np.outer(w, w.conj())).outcome == "failed"


def test_zero_forcing_covariance():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    assert spt.check_point(problem, np.outer(w, w.conj()), exact=True).outcome == "passed"


def test_zero_forcing_covariance_as_an_equality():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(g.conj() @ q @ g) == 0)
    assert spt.check_point(problem, np.outer(w, w.conj())).outcome == "passed"


def test_interference_limit_of_zero():
    (h, g, _), w = channels(0), cp.Variable(3, complex=True, name="w")
    problem = most(cp.real(h.conj() @ w), cp.abs(g.conj() @ w) <= 0, cp.sum_squares(w) <= 1)
    assert spt.solve_model(problem).status == "optimal"


def test_entropy_with_an_entry_held_at_zero():
    x = cp.Variable(3, name="x")
    problem = most(cp.sum(cp.entr(x)), cp.sum(x) == 1, x[0] == 0)
    assert spt.check_point(problem, [0, 0.5, 0.5]).outcome == "passed"


def test_p_norm_with_a_zero_entry():
    x = cp.Variable(3, name="x")
    found = [
        spt.solve_model(most(np.array([0, -1.3e-8, 6.4e-8]) @ x, cp.pnorm(x, p) <= 1)).status for p in (1.5, 3, 10)
    ]
    assert found == ["optimal"] * 3


def test_discs_that_touch():
    x = cp.Variable(2, name="x")
    best = spt.solve_model(most(cp.sum(x), cp.norm(x - [1, 1]) <= 1, cp.norm(x - [3, 1]) <= 1))
    assert best.status == "unknown" or abs(best.value / 3 - 1) < 1e-9


def test_unit_norm_beam():
    h, w = channels(0)[0], cp.Variable(3, complex=True, name="w")
    assert spt.solve_model(most(cp.real(h.conj() @ w), cp.norm(w) == 1)).status == "optimal"


def test_coherent_combining():
    p = nonneg("p", 3)
    snr = (np.array([1e-6, 2e-6, 5e-6]) @ cp.sqrt(p)) ** 2 / 1e-13
    assert spt.solve_model(most(cp.log(1 + snr), cp.sum(p) <= 3)).status == "optimal"


def test_linear_over_a_norm():
    h, w = np.array([1.0, 2, -1]), cp.Variable(3, name="w")
    assert spt.check_point(most(h @ w / cp.norm(w)), h).outcome == "passed"


def test_reciprocal_of_a_negative_variable():
    x = cp.Variable(nonpos=True, name="x")
    assert spt.solve_model(least(-4 / x - x)).status == "optimal"


def test_zero_forcing_covariance_of_zero():
    h, g, _ = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    assert spt.check_point(problem, np.zeros((3, 3))).outcome == "failed"


def test_bandwidth_without_a_limit():
    b = nonneg("b")
    assert spt.check_point(most(b * cp.log(1 + 5 / b)), 100.0).outcome == "failed"


def test_optimum_that_is_not_attained():
    t = nonneg("t")
    assert spt.solve_model(least(t * (cp.exp(1 / t) - 1))).status != "optimal"  # The energy falls for ever.


def test_optimal_value_of_a_logarithm_of_zero():
    x = nonneg("x")
    assert spt.solve_model(most(cp.log(x), x <= 0)).status != "optimal"


def test_an_infeasible_model_is_not_called_unbounded():
    x, z = nonneg("x"), cp.Variable(name="z")
    assert spt.solve_model(most(z, x >= 1, x <= 1 - 1e-9)).status == "infeasible"


def test_inconsistent_equalities():
    x, y = nonneg("x"), nonneg("y")
    assert spt.solve_model(least(x, x + y == 1, 2 * x + 2 * y == 2 + 1e-9)).status == "infeasible"


def test_sinr_target_just_above_its_ceiling():
    x = nonneg("x")
    assert spt.solve_model(least(x, 1e-9 * x / (1e-10 * x + 1e-13) >= 10 * (1 + 1e-7))).status == "infeasible"


def test_rate_target_with_no_bandwidth():
    b, p = nonneg("b"), nonneg("p")
    assert spt.solve_model(least(p, b * cp.log(1 + p / b) >= 1, b <= 0, p <= 1)).status == "infeasible"


def test_an_infinite_objective_is_not_called_nan():
    bits, t = nonneg("bits"), nonneg("t")
    problem = least(t * (cp.exp(bits / t) - 1) + 5 * (1 - bits), bits <= 1, t <= 1)
    assert "nan" not in spt.check_point(problem, {"t": 0, "bits": 1}).message


def test_any_bandwidth_at_all():
    b = nonneg("b")
    assert spt.check_point(most(b * cp.log(1 + 5 / b)), 1e-3).outcome == "failed"


def test_binary_variable_written_as_a_constraint():
    x = nonneg("x")
    assert spt.check_point(least(x, x <= x**2, x <= 1), 1.0).outcome != "passed"


def test_null_as_a_quadratic_form():
    (h, g, beam), w = channels(0), cp.Variable(3, complex=True, name="w")
    problem = most(cp.real(h.conj() @ w), cp.quad_form(w, np.outer(g, g.conj())) <= 0, cp.sum_squares(w) <= 1)
    assert spt.check_point(problem, beam).outcome == "passed"


def test_exact_where_a_line_touches_a_disc():
    x, u = nonneg("x"), cp.Variable(2, name="u")
    problem = most(x + u[1], cp.norm(u) <= 1, u[0] >= 1, x <= 1)
    assert spt.check_point(problem, {"x": 1, "u": [1, 0]}, exact=True).outcome == "passed"


def test_covariance_with_an_antenna_switched_off():
    x = cp.Variable((2, 2), PSD=True, name="X")
    problem = most(x[0, 1] + x[1, 1], x[0, 0] == 0, x[1, 1] <= 1)
    assert spt.check_point(problem, np.diag([0, 0.9])).outcome == "failed"


def test_overdetermined_equalities():
    u = cp.Variable(2, name="u")
    problem = least(cp.sum_squares(u), np.array([[1, 0], [0, 1], [1, 1.0]]) @ u == [1, 1, 2 + 1e-6])
    assert spt.solve_model(problem).status == "infeasible"


def test_mmse_of_zero_even_with_exact():
    def model(g):
        w = cp.Variable(name="w")
        return least(cp.square(g * w - 1) + 1e-15 * cp.square(w))

    claim = spt.Claim(spt.inputs(g=spt.Range(1e-4, 1e-3)), model, lambda g: 0.0, gives="value")
    assert not spt.verify(claim, examples=5, seed=1, exact=True).passed


def test_least_bandwidth_at_its_ceiling():
    b = nonneg("b")
    found = [spt.solve_model(least(b, b * cp.log(1 + 1e7 / b) >= 1e7 * (1 + e))).status for e in (1e-9, 1e-10, 1e-12)]
    assert found == ["infeasible"] * 3


def test_exact_tells_a_flat_optimum_from_several():
    x, weights = nonneg("x", 2), np.array([1, 1e-12])
    problem = most(weights @ cp.log(x), cp.sum(x) <= 1)
    assert spt.check_point(problem, weights / weights.sum() * [1, 0.999], exact=True).outcome == "failed"


def test_partial_answer_on_the_edge_of_a_perspective():
    b, p, q = nonneg("b"), nonneg("p"), nonneg("q")
    problem = most(b * cp.log(1 + p / b) + (1 - b) * cp.log(1 + 3 * q / (1 - b)), b <= 1, p + q <= 1)
    assert spt.check_point(problem, {"b": 1.0}).outcome == "failed"


def test_a_partial_answer_of_zero_breaks_no_attribute():
    x, y = nonneg("x"), nonneg("y")
    assert "declared real" not in spt.check_point(least(x + y, cp.inv_pos(x) <= y), {"x": 0}).message


def test_a_sparse_matrix_is_not_dumped():
    p = nonneg("p", 2)
    assert "float64" not in spt.check_point(least(cp.sum(p), sparse.eye(2).tocsr() @ p >= 1), [0, 0]).message


def test_a_repeated_constraint_keeps_its_multipliers_shape():
    x = nonneg("x")
    limit = x >= 1
    assert [m.shape for m in spt.solve_model(least(x, limit, limit)).multipliers] == [(), ()]


def test_efficiency_with_a_cost_for_each_bit():
    p = nonneg("p")
    rate = 1e6 * cp.log(1 + 1e3 * p)
    with_cost, without = (spt.solve_model(most(rate / (p + 0.1 + cost * rate))) for cost in (1e-8, 0))
    assert with_cost.variables["p"] == pytest.approx(without.variables["p"], rel=1e-9)
