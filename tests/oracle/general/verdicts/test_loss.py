"""The loss that is allowed, and what `exact` adds to it."""

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_point, check_value
from spt_cvx._oracle.general.model.tolerances import CLOSE_AT_ZERO
from tests.oracle.general.known import FILLED, KNOWN, water_filling
from tests.oracle.general.models import free, least, most, nonneg

ACCURACY = 1e-9  # of solve_model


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


@pytest.mark.parametrize("weak", [0, 5e-324, 1e-180, 1e-30])
def test_a_gain_of_next_to_nothing(weak):
    problem = water_filling(np.array([1e-9, weak]))
    assert spt.check_point(problem, [1, 0], exact=True).outcome == "passed"
    assert spt.check_point(problem, [1, 1e-180]).outcome == "passed"
    assert spt.check_point(problem, [0.9, 0.1]).outcome == "failed"


# At the optimum x = 1. The allowed loss is the tolerance times the lesser of the value, and of how far the terms move.
SIZES = {
    "a plain objective": (lambda x: least(3 * x, x >= 1), 3, 3),
    "maximised": (lambda x: most(3e-12 * x, x <= 1), 3e-12, 3e-12),
    "an offset": (lambda x: least(3 * x + 1e4, x >= 1), 1e4 + 3, 3),
    "a constant that cancels": (lambda x: least(3 * x - 2.99, x >= 1), 0.01, 0.01),
    "a penalty": (lambda x: least(3 * x + 1e5 * cp.pos(1 - x)), 3, 3),
    "an optimum of 0": (lambda x: least(3 * x - 3, x >= 1), 0, 3 * CLOSE_AT_ZERO),
}


@pytest.mark.parametrize("tolerance", [1e-6, 1e-3])
@pytest.mark.parametrize(("build", "value", "size"), SIZES.values(), ids=SIZES)
def test_a_verdict_gives_its_bound_and_the_loss_that_it_allows(build, value, size, tolerance):
    model = Model(build(free("x")))
    verdict, slope = check_point(model, {"x": 1.0}, tolerance), model.objective_at({"x": 2.0}) - value
    assert verdict.allowed_loss == pytest.approx(tolerance * size, rel=0.01, abs=0)
    assert 0 < model.sign * (value - verdict.bound) <= verdict.allowed_loss
    step = model.sign * verdict.allowed_loss / abs(slope)
    assert [check_point(model, {"x": 1 + k * step}, tolerance).outcome for k in (0.9, 1.1)] == ["passed", "failed"]


def test_an_answer_that_gains_by_a_small_breach_fails():
    x = free("x")
    verdict = spt.check_point(most(cp.exp(100 * x), x <= 1), 1 + 5e-7)
    assert (verdict.outcome, verdict.check) == ("failed", "constraints")
    assert "and so its objective is" in verdict.message


WITH_ZEROS = [name for name, known in KNOWN.items() if any(x and not np.all(x) for x in known[-3:])]


@pytest.mark.parametrize("noise", [1e-17, -1e-17])
@pytest.mark.parametrize("name", WITH_ZEROS)
def test_rounding_noise_in_place_of_zeros_changes_no_verdict(name, noise):
    known = KNOWN[name]
    model = Model(known.problem(), effort=3000)
    for x, outcome in ((known.best, "passed"), (known.poor, "failed"), (known.outside, "failed")):
        if x and not np.all(x):
            verdict = check_point(model, {"x": np.where(x, x, noise)})
            assert verdict.outcome == outcome, (x, verdict.message)
