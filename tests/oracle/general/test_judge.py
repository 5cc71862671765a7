"""The general judge's verdicts, through the public functions."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import lambertw

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_infeasible, check_value
from tests.oracle.general.models import MODELS, N0, nonneg
from tests.oracle.general.trials import draw, expected_verdicts

ACCURACY = 1e-9  # of solve_model
GAINS, NOISE = np.array([1e-9, 4e-12, 1e-15]), 1e-13
# These draws have an optimum at 0, on a perspective's corner, with no interior, or one that is not unique.
AWKWARD = [("fdma_sum_rate", 3), ("basis_pursuit", 0), ("exact_fit", 1), ("offloading", 2), ("caching", 0)]


@pytest.mark.parametrize(("name", "seed"), [(name, 7) for name in MODELS] + AWKWARD)
def test_verdicts_agree_with_each_other(name, seed):
    for what, verdict, right in expected_verdicts(draw(name, seed), seed):
        assert verdict.outcome in right, (what, verdict.message)


def water_filling(gains=GAINS, budget=1.0):
    p = nonneg("p", len(gains))
    limit = (cp.sum(p) <= budget).set_label("budget")
    return cp.Problem(cp.Maximize(180e3 * cp.sum(cp.log(1 + cp.multiply(gains, p) / NOISE))), [limit])


LEVEL = (1 + (NOISE / GAINS[:2]).sum()) / 2
FILLED = np.maximum(LEVEL - NOISE / GAINS, 0)


def test_solve_model_gives_the_water_level_as_its_multiplier():
    best = spt.solve_model(water_filling())
    assert best.variables["p"] == pytest.approx(FILLED, rel=ACCURACY, abs=0)
    assert best.multipliers[0] == pytest.approx(180e3 / LEVEL, rel=ACCURACY)
    assert best.binding["budget"]
    assert best.binding["p >= 0"].tolist() == [False, False, True]


@pytest.mark.parametrize("gain", [1e-15, 1e-11, 1e-7])
def test_solve_model_finds_the_peak_of_a_ratio(gain):
    p, snr = nonneg("p"), gain / (N0 * 1e6)
    best = spt.solve_model(cp.Problem(cp.Maximize(1e6 * cp.log(1 + snr * p) / (p + 0.1))))
    peak = np.expm1(lambertw((0.1 * snr - 1) / np.e).real + 1) / snr
    assert best.variables["p"] == pytest.approx(peak, rel=ACCURACY)


def test_solve_model_is_not_lost_where_a_ratio_is_flat():
    s, noise = nonneg("s"), 1e-4 / 799
    best = spt.solve_model(cp.Problem(cp.Maximize(2.17e7 * s / ((cp.exp(s) - 1) * noise + 2.74))))
    assert best.variables["s"] == pytest.approx(lambertw((2.74 / noise - 1) / np.e).real + 1, rel=ACCURACY)


def test_a_broken_constraint_is_named_with_both_values():
    assert spt.check_point(water_filling(), FILLED * 1.001).message == "it breaks `budget`: 1.001 exceeds 1"
    message = spt.check_point(water_filling(), FILLED + np.array([0, 0.01, -0.01])).message
    assert "p[2] is -0.01, below 0" in message


def test_an_unlabelled_constraint_is_named_without_its_data():
    x = cp.Variable(200, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.multiply(np.linspace(1, 2, 200), x) >= 1])
    message = spt.check_point(problem, np.where(np.arange(200) == 0, 0.5, 1)).message
    assert message.startswith("it breaks constraints[0] (")
    assert message.endswith("at entry [0]: 1 exceeds 0.5")
    assert len(message) < 120


def test_a_failure_comes_with_a_feasible_point_that_is_better():
    verdict = spt.check_point(water_filling(), np.full(3, 1 / 3))
    assert (verdict.outcome, verdict.check) == ("failed", "optimal")
    assert verdict.better["p"] == pytest.approx(FILLED, rel=ACCURACY, abs=0)


def test_a_constant_inside_a_logarithm_hides_no_loss():
    p = nonneg("p", 2)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(1e100 * (1 + p))) + 1e12), [cp.sum(p) <= 1])
    assert spt.check_point(problem, [0.5, 0.5]).outcome == "passed"
    assert spt.check_point(problem, [0.51, 0.49]).outcome == "failed"


def test_exact_fails_variables_whose_objective_is_right():
    off = FILLED + np.array([1e-4, -1e-4, 0])
    lenient = spt.check_point(water_filling(), off)
    assert (lenient.outcome, round(lenient.digits)) == ("passed", 4)
    strict = spt.check_point(water_filling(), off, exact=True)
    assert (strict.outcome, strict.check) == ("failed", "exact")


def test_exact_sees_a_user_a_billion_times_weaker():
    x = cp.Variable(2, name="x")
    problem = cp.Problem(cp.Minimize(np.array([1, 1e-9]) @ cp.square(x - 1) + x[0]))
    assert spt.check_point(problem, [0.5, 1], exact=True).outcome == "passed"
    assert spt.check_point(problem, [0.5, 1.001], exact=True).outcome == "failed"


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_any_one_of_several_optima_is_exact(share):
    x = nonneg("x", 3)
    problem = cp.Problem(cp.Maximize(np.array([0.1 * 3, 0.3, 0.2]) @ x), [cp.sum(x) <= 2e7])
    assert spt.check_point(problem, [2e7 * share, 2e7 * (1 - share), 0], exact=True).outcome == "passed"


@pytest.mark.parametrize("loss", [cp.sum_squares, cp.norm, cp.norm1, cp.norm_inf])
def test_an_optimum_of_zero(loss):
    a, truth, x = np.array([[0.3, 1.1], [0.7, -0.2]]), np.array([3e-7, 1e-6]), cp.Variable(2, name="x")
    problem = cp.Problem(cp.Minimize(loss(a @ x - a @ truth)))
    assert spt.check_point(problem, np.linalg.solve(a, a @ truth), exact=True).outcome == "passed"
    assert spt.check_point(problem, truth * 1.01).outcome == "failed"
    assert spt.check_point(problem, np.zeros(2)).outcome == "failed"
    assert check_value(Model(problem), 0.0).outcome == "passed"


def test_nulls_hide_no_loss():
    steering = np.exp(1j * np.pi * np.outer(np.arange(4), np.sin([0.1, 0.9, -0.7])))
    look, jamming = steering[:, 0], 1e-8 * steering[:, 1:] @ steering[:, 1:].conj().T
    w = cp.Variable(4, complex=True, name="w")
    output = cp.real(cp.quad_form(w, jamming + 1e-15 * np.eye(4)))
    problem = cp.Problem(cp.Minimize(output), [look.conj() @ w == 1])
    for loading, outcome in ((1e-15, "passed"), (1e-11, "failed")):
        beam = np.linalg.solve(jamming + loading * np.eye(4), look)
        assert spt.check_point(problem, beam / (look.conj() @ beam)).outcome == outcome


def test_a_matrix_must_be_as_symmetric_as_declared():
    x, target = cp.Variable((2, 2), symmetric=True, name="x"), np.array([[1.0, 2.0], [0.0, 1.0]])
    message = spt.check_point(cp.Problem(cp.Minimize(cp.sum_squares(x - target))), target).message
    assert message == "x is declared symmetric and real, but x[1, 0] is 0 and x[0, 1] is 2"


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


@pytest.mark.parametrize("gain", [lambda x: 1e-12 * x, lambda x: cp.log(1 + 1e9 * x), cp.sqrt])
def test_an_unbounded_model_is_called_so(gain):
    problem = cp.Problem(cp.Maximize(gain(nonneg("x"))))
    assert spt.solve_model(problem).status == "unbounded"
    verdict = spt.check_point(problem, 1.0)
    assert verdict.outcome == "failed"
    assert "unbounded" in verdict.message


def test_an_optimum_that_is_never_reached_is_unknown():
    assert spt.solve_model(cp.Problem(cp.Minimize(cp.exp(-nonneg("x"))))).status == "unknown"


def test_a_slope_that_underflows_is_no_optimum():
    x = nonneg("x")
    problem = cp.Problem(cp.Maximize(x * cp.exp(-x)))
    assert [spt.check_point(problem, value).outcome for value in (1.0, 2000.0)] == ["passed", "failed"]


def two_cells(cross):
    p = nonneg("p", 2)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(1 + cp.multiply([10, 5], p) / (1 + cross * p[::-1])))), [p <= 1])


def test_a_model_that_is_not_convex_can_be_refuted_but_passes_only_on_the_users_word():
    assert spt.check_point(two_cells(0.01), [0.5, 1]).outcome == "failed"
    verdict = spt.check_point(two_cells(0.01), [1, 1])
    assert verdict.outcome == "inconclusive"
    assert verdict.message.startswith("it is a local optimum")
    assert "in the objective" in verdict.message
    assert spt.solve_model(two_cells(0.01)).status == "unknown"
    assert spt.check_point(two_cells(0.01), [1, 1], assume_convex=True).outcome == "passed"


def test_the_users_word_does_not_save_a_poor_local_optimum():
    assert spt.check_point(two_cells(100), [0, 1], assume_convex=True).outcome == "failed"


@pytest.mark.parametrize("term", [lambda x: x * cp.square(x), lambda x: -cp.square(x)])
def test_a_saddle_or_a_maximum_is_no_minimum(term):
    x = cp.Variable(name="x", bounds=[-1, 1])
    assert spt.check_point(cp.Problem(cp.Minimize(term(x))), 0.0).outcome == "failed"


@pytest.mark.parametrize(("eavesdropper", "outcome"), [(2e3, "passed"), (5e3, "passed"), (9e3, "failed")])
def test_a_secrecy_rate_is_concave_where_the_receiver_is_the_stronger(eavesdropper, outcome):
    p = nonneg("p", 2)
    secrecy = cp.sum(cp.log(1 + 5e3 * p) - cp.log(1 + eavesdropper * p))
    assert spt.check_point(cp.Problem(cp.Maximize(secrecy), [cp.sum(p) <= 1]), [0.5, 0.5]).outcome == outcome


def test_integer_variables_are_refused():
    with pytest.raises(ValueError, match="the variable k is integer"):
        spt.check_point(cp.Problem(cp.Minimize(cp.square(cp.Variable(integer=True, name="k")))), 0)


@pytest.mark.parametrize(("factor", "outcome"), [(1, "passed"), (1 + 1e-4, "failed"), (1 - 1e-4, "failed")])
def test_a_value_fails_on_either_side(factor, outcome):
    value = 180e3 * np.log1p(GAINS * FILLED / NOISE).sum()
    assert check_value(Model(water_filling()), factor * value).outcome == outcome


@pytest.mark.parametrize("weak", [0, 5e-324, 1e-180, 1e-30])
def test_a_gain_of_next_to_nothing(weak):
    problem = water_filling(np.array([1e-9, weak]))
    assert spt.check_point(problem, [1, 0], exact=True).outcome == "passed"
    assert spt.check_point(problem, [1, 1e-180]).outcome == "passed"
    assert spt.check_point(problem, [0.9, 0.1]).outcome == "failed"


def test_a_large_model_with_entries_exactly_at_a_threshold():
    centre, x = np.tile([-2.0, -1, 0, 1, 3], 30), cp.Variable(150, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - centre) / 2 + cp.norm1(x)))
    shrunk = np.sign(centre) * np.maximum(abs(centre) - 1, 0)
    assert spt.solve_model(problem).variables["x"] == pytest.approx(shrunk, rel=ACCURACY, abs=1e-12)
    assert spt.check_point(problem, shrunk, exact=True).outcome == "passed"
