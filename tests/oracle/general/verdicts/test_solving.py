"""Optima, their multipliers and their bounds, and claimed values."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import lambertw

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_point, check_value, solve
from spt_cvx._oracle.general.certificates.evidence import Evidence
from spt_cvx._oracle.general.verdicts.solving import optimise
from tests.oracle.general.known import FILLED, GAINS, KNOWN, LEVEL, NOISE, water_filling
from tests.oracle.general.models import N0, free, least, most, nonneg

ACCURACY = 1e-9  # of solve_model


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


@pytest.mark.parametrize("gain", [lambda x: 1e-12 * x, lambda x: cp.log(1 + 1e9 * x), cp.sqrt])
def test_an_unbounded_model_is_called_so(gain):
    problem = cp.Problem(cp.Maximize(gain(nonneg("x"))))
    assert spt.solve_model(problem).status == "unbounded"
    verdict = spt.check_point(problem, 1.0)
    assert verdict.outcome == "failed"
    assert "unbounded" in verdict.message


def test_an_optimum_that_is_never_reached_is_unknown():
    assert spt.solve_model(cp.Problem(cp.Minimize(cp.exp(-nonneg("x"))))).status == "unknown"


@pytest.mark.parametrize(("factor", "outcome"), [(1, "passed"), (1 + 1e-4, "failed"), (1 - 1e-4, "failed")])
def test_a_value_fails_on_either_side(factor, outcome):
    value = 180e3 * np.log1p(GAINS * FILLED / NOISE).sum()
    assert check_value(Model(water_filling()), factor * value).outcome == outcome


def test_a_large_model_with_entries_exactly_at_a_threshold():
    centre, x = np.tile([-2.0, -1, 0, 1, 3], 30), cp.Variable(150, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - centre) / 2 + cp.norm1(x)))
    shrunk = np.sign(centre) * np.maximum(abs(centre) - 1, 0)
    assert spt.solve_model(problem).variables["x"] == pytest.approx(shrunk, rel=ACCURACY, abs=1e-12)
    assert spt.check_point(problem, shrunk, exact=True).outcome == "passed"


def test_a_cost_for_each_bit_does_not_move_the_peak_of_an_efficiency():
    p = nonneg("p")
    rate = 1e6 * cp.log(1 + 1e3 * p)
    with_cost, without = (spt.solve_model(most(rate / (p + 0.1 + cost * rate))) for cost in (1e-8, 0))
    assert with_cost.variables["p"] == pytest.approx(without.variables["p"], rel=ACCURACY)


@pytest.mark.parametrize("name", [name for name, known in KNOWN.items() if known.best])
def test_the_bound_lies_just_beyond_the_optimum(name):
    known = KNOWN[name]
    model = Model(known.problem(), effort=3000)
    assert 0 < model.sign * (known.value - solve(model).bound) <= 2e-7 * known.value


MULTIPLIERS = {
    "a slack limit": (lambda x: least(cp.sum_squares(x), x >= [1, -1], cp.sum(x) <= 5), [[2, 0], 0]),
    "a limit that is barely slack": (lambda x: least(cp.sum_squares(x - 1), x <= [0.5, 1 + 1e-7]), [[1, 0]]),
    "a slack norm": (lambda x: least(cp.sum_squares(x - 1), cp.norm(x) <= 9, x[0] == 0), [0, 2]),
    "a linear program": (lambda x: most(x[0] + 2 * x[1], x >= 0, cp.sum(x) <= 1, x <= 7), [[1, 0], 2, [0, 0]]),
    "radio scales": (lambda x: least(1e-9 * cp.sum(x), 1e-12 * x >= 1e-13, x <= 40), [[1e3, 1e3], [0, 0]]),
    "a slack matrix": (lambda x: least(cp.sum_squares(x - 1), cp.diag(x) >> 0), [np.zeros((2, 2))]),
}


@pytest.mark.parametrize(("build", "expected"), MULTIPLIERS.values(), ids=MULTIPLIERS)
def test_a_multiplier_is_exactly_0_where_its_constraint_is_slack(build, expected):
    for ours, theirs in zip(spt.solve_model(build(free("x", 2))).multipliers, expected, strict=True):
        assert ours == pytest.approx(np.array(theirs), rel=ACCURACY, abs=0)


def test_a_repeated_constraint_keeps_its_multipliers_shape():
    x = nonneg("x")
    limit = x >= 1
    assert [one.shape for one in spt.solve_model(least(x, limit, limit)).multipliers] == [(), ()]


@pytest.mark.parametrize("seed", [9, 13])
def test_a_state_that_decays_by_a_hundred_decades_gets_a_witness_at_the_first_try(monkeypatch, seed):
    random, x, u = np.random.default_rng(seed), cp.Variable((4, 401)), cp.Variable((2, 400))
    dynamics, inputs = random.normal(size=(4, 4)), random.normal(size=(4, 2))
    dynamics *= 0.95 / abs(np.linalg.eigvals(dynamics)).max()
    limits = [x[:, 0] == 10, x[:, 1:] == dynamics @ x[:, :-1] + inputs @ u, u <= 1, u >= -1]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), limits)
    offered, offer = [], Evidence.offer
    monkeypatch.setattr(Evidence, "offer", lambda *args, **named: offered.append(offer(*args, **named)) or offered[-1])
    solution = solve(Model(problem))
    assert offered[0].is_strict
    assert solution.value == pytest.approx(problem.solve("CLARABEL"), rel=1e-6)
    for found, limit in zip(solution.multipliers, limits, strict=True):
        assert found == pytest.approx(limit.dual_value, abs=1e-5 * abs(limits[0].dual_value).max())


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("_in_balls")
def test_an_optimum_on_a_bound_that_is_no_double_is_found_to_the_last_digit(seed):
    (factor, limit), x = np.random.default_rng(seed).uniform(0.1, 1, 2), cp.Variable(name="x")
    inquiry = optimise(Model(cp.Problem(cp.Minimize(cp.square(x + 20)), [-factor * x <= limit])))
    assert inquiry.evidence.best.is_strict
    assert inquiry.evidence.best.sizes.entries[1] == pytest.approx(-limit / factor, rel=1e-14)


def test_a_decaying_state_keeps_its_digits():
    x, u = cp.Variable(61, name="x"), cp.Variable(60, name="u")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u)), [x[0] == 1, x[1:] == 0.9 * x[:-1] + u])
    costs = [1.0]  # Riccati's recursion, from the last step back.
    for _ in range(59):
        costs.append(1 + 0.81 * costs[-1] / (1 + costs[-1]))
    states = np.cumprod([1, *(0.9 / (1 + cost) for cost in costs[::-1])])
    assert solve(Model(problem)).variables["x"] == pytest.approx(states, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_capacity_at_80_db_with_more_receivers_than_senders_is_proved(seed):
    random, covariance = np.random.default_rng(seed), cp.Variable((2, 2), hermitian=True, name="Q")
    channel = 2e3 * (random.normal(size=(3, 2)) + 1j * random.normal(size=(3, 2)))
    rate = cp.log_det(np.eye(3) + channel @ covariance @ channel.conj().T)
    problem = cp.Problem(cp.Maximize(rate), [covariance >> 0, cp.real(cp.trace(covariance)) <= 40])
    _, gains, rows = np.linalg.svd(channel, full_matrices=False)
    powers = (40 + np.sum(gains**-2)) / 2 - gains**-2
    assert check_point(Model(problem), {"Q": (rows.conj().T * powers) @ rows}).outcome == "passed"
