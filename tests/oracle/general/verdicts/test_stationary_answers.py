"""An answer that meets the KKT conditions as it stands is proved from its own multipliers, if it is optimal."""

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx._oracle.general.search.local import Descent
from spt_cvx.catalogue.water_filling import model, water_filling


def filling(random):
    data = 10 ** random.uniform(-14, -8, 6), 1e-13, 10 ** random.uniform(-3, 1)
    return model(*data), water_filling(*data)


def bandwidth(random):
    received, band = 10 ** random.uniform(4, 8, 6), cp.Variable(6, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(-cp.rel_entr(band, band + received))), [cp.sum(band) <= 2e7])
    return problem, 2e7 * received / received.sum()


def matched_beam(random):
    channel, beam = 1e-5 * np.exp(1j * np.arange(3)) * random.uniform(0.1, 1, 3), cp.Variable(3, complex=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(beam)), [channel @ beam == 1])
    return problem, channel.conj() / np.vdot(channel, channel).real


def least_power(random):
    gain, power = 10 ** random.uniform(-12, -8), cp.Variable(nonneg=True)
    return cp.Problem(cp.Minimize(power), [cp.log(1 + gain * power / 1e-13) >= 2]), np.expm1(2) * 1e-13 / gain


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("build", [filling, bandwidth, matched_beam, least_power])
def test_a_right_answer_takes_no_descent(monkeypatch, build, seed):
    monkeypatch.delattr(Descent, "from_near")
    problem, answer = build(np.random.default_rng(seed))
    verdict = spt.check_point(problem, answer)
    assert (verdict.outcome, verdict.digits) == ("passed", 16)
    problem.variables()[0].value = answer
    assert 0 < abs(verdict.bound - problem.objective.value) <= 2 * verdict.allowed_loss


@pytest.mark.parametrize("error", [1e-11, 1e-8, 1e-5])
def test_an_answer_that_is_only_near_is_told_its_digits(error):
    problem, answer = bandwidth(np.random.default_rng(0))
    verdict = spt.check_point(
        problem, answer + error * answer.min() * (1.0 * (answer == answer.min()) - (answer == answer.max()))
    )
    assert verdict.outcome == "passed"
    assert verdict.digits == pytest.approx(-np.log10(error), abs=0.1)


def test_a_kkt_point_that_is_not_the_optimum_fails():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply([1, 2], cp.square(x)))), [cp.sum(x) <= 3])
    outcomes = [spt.check_point(problem, np.array(point, float)).outcome for point in ([0, 0], [2, 1], [3, 0], [0, 3])]
    assert outcomes == ["failed", "failed", "failed", "passed"]


def test_what_binds_is_that_of_the_optimum_and_not_of_a_saddle_on_the_way():
    x = cp.Variable(2, name="x", bounds=[0, 1])
    verdict = spt.check_point(cp.Problem(cp.Minimize((x[0] - 0.5) * (x[1] - 0.5))), np.ma.array([0.0, 0], mask=[0, 1]))
    assert {name: one.tolist() for name, one in verdict.binding.items()} == {
        "x >= 0": [True, False],
        "x <= 1": [False, True],
    }
