"""The dual certificate and its witness, against answers computed to 40 digits and against worked examples."""

import json
import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import spt_cvx as spt
from spt_cvx._oracle.trading.arithmetic import Floats, Intervals
from spt_cvx._oracle.trading.bound import bound_at, dual_bound
from spt_cvx._oracle.trading.family import Family
from spt_cvx._oracle.trading.prices import Market, Price, worth
from spt_cvx._oracle.trading.problem import zero_point
from spt_cvx._oracle.trading.witness import best_response
from spt_cvx.support.storage import strict_json
from spt_cvx.trading.allocation import VARIABLES
from spt_cvx.trading.checks.strategies import cases
from tests.cases import REFERENCE, close, each_reference_case, reference_scenario

# What is promised for the gap of an exact answer.
TIGHT = 1e-8
# The reference answers are rounded to doubles.
ROUNDED = 1 - 2**-52
FEASIBLE = [case for case in REFERENCE if case["fixed"]["energy_efficiency"]]
PAPER, SERVED = reference_scenario("paper-0"), [2, 3, 4]


def witness(scenario, served, q=None):
    return spt.Allocation(*best_response(scenario, served, q))


@each_reference_case
def test_the_bound_is_just_above_each_reference_answer(case):
    scenario = spt.Scenario(**case["scenario"])
    for answer in (case["best"], case["fixed"]):
        served, optimum = answer["served"] or [], answer["energy_efficiency"]
        for interval in (False, True):
            certificate = spt.certify(scenario, served, None, interval=interval)
            assert certificate.proves_infeasible == (optimum is None)
            if optimum is not None:
                assert optimum * ROUNDED <= certificate.upper_bound <= optimum * (1 + TIGHT)
        if optimum is not None:
            assert spt.certify(scenario, served, witness(scenario, served)).value == close(optimum)
    over_all = spt.certify(scenario, [], None, any_selection=True)
    assert over_all.upper_bound >= (case["best"]["energy_efficiency"] or -math.inf) * ROUNDED


@each_reference_case
def test_the_analytic_answer_is_certified(case):
    scenario = spt.Scenario(**case["scenario"])
    for answer in (case["best"], case["fixed"]):
        if answer["energy_efficiency"] is not None:
            result = spt.allocate(scenario, answer["served"])
            certificate = spt.certify(scenario, answer["served"], result.allocation)
            assert certificate.feasible
            assert abs(certificate.gap) <= TIGHT
            assert certificate.residuals == pytest.approx(result.residuals, abs=1e-12)


@settings(max_examples=100)
@given(st.sampled_from(FEASIBLE), st.data())
def test_no_allocation_moves_the_bound_below_the_optimum(case, data):
    scenario, answer = spt.Scenario(**case["scenario"]), case["fixed"]
    best = witness(scenario, answer["served"])
    name = data.draw(st.sampled_from(VARIABLES))
    factors = data.draw(arrays(float, getattr(best, name).shape, elements=st.floats() | st.floats(0.5, 2)))
    with np.errstate(all="ignore"):
        wrong = best.replace(**{name: getattr(best, name) * factors if data.draw(st.booleans()) else factors})
    certificate = spt.certify(scenario, answer["served"], wrong)
    assert certificate.upper_bound >= answer["energy_efficiency"] * ROUNDED
    assert not math.isnan(certificate.gap)
    if max(certificate.residuals) <= 0:
        assert certificate.gap >= 0


@settings(max_examples=100)
@given(st.sampled_from(FEASIBLE), st.floats(-12, 12), st.booleans())
def test_any_level_gives_a_valid_bound(case, decades, interval):
    scenario, answer = spt.Scenario(**case["scenario"]), case["fixed"]
    market = Market(scenario, Family(answer["served"]))
    floor, excess = market.best_level(None)
    bound = bound_at(market, Price(floor, excess * 10**decades), None, Intervals() if interval else Floats())
    assert bound >= answer["energy_efficiency"] * ROUNDED


@settings(max_examples=100)
@given(cases(), st.booleans())
def test_the_witness_meets_the_bound_and_floats_never_undercut_intervals(case, efficiency):
    scenario, served, q = case.scenario, case.served, None if efficiency else case.q
    point = best_response(scenario, served, q)
    certificate = spt.certify(scenario, served, point and spt.Allocation(*point), q=q)
    assert certificate.upper_bound >= spt.certify(scenario, served, None, q=q, interval=True).upper_bound
    assert certificate.proves_infeasible == (point is None)
    if point is not None:
        assert certificate.feasible
        assert abs(certificate.gap) <= TIGHT


@pytest.mark.parametrize("snr", [1e-30, 1e-15, 1e-8, 1e-3, 0.28, 0.29, 1, 1e10, 1e200])
def test_the_worth_of_a_hertz_does_not_cancel(snr):
    with mpmath.workdps(100):
        exact = (1 + mpmath.mpf(snr)) * mpmath.log1p(snr) - snr
    assert worth(1.0, snr) == close(float(exact), Floats.rounding / 2)


@pytest.mark.parametrize("snr", [1e-20, 1e-14, 1e-8, 1, 1e30])
def test_throughput_of_one_link_at_any_snr(snr):
    scenario = spt.Scenario(
        su_gain=[1.0], mu_gain=[], cross_gain=[], su_bandwidth=1, noise_psd=1, max_power=snr, min_rate=0
    )
    bound, capacity = spt.certify(scenario, [], None, q=0).upper_bound, math.log1p(snr) / math.log(2)
    assert capacity <= bound <= capacity * (1 + TIGHT)


@pytest.mark.parametrize("max_power", [1e6, 1e30, sys.float_info.max])
@pytest.mark.parametrize("q", [None, 1e7, 1e15])
def test_a_huge_budget_leaves_the_bound_tight(max_power, q):
    assert abs(spt.certify(PAPER.replace(max_power=max_power), SERVED, witness(PAPER, SERVED, q), q=q).gap) <= TIGHT


@pytest.mark.parametrize("q_over_best", [0, 1, 1e9])
def test_the_subproblems_gap_sees_a_small_loss_at_any_q(q_over_best):
    scenario = PAPER.replace(min_rate=1.5e7)
    q = q_over_best * dual_bound(scenario, SERVED).upper
    best = witness(scenario, SERVED, q)
    if q_over_best > 1:  # C4 binds, and q·P_c is hundreds of times the rest.
        worse = best.replace(mu_power=best.mu_power + np.eye(5)[2] * 1e-5 * best.su_power.sum())
    else:
        worse = best.replace(traded_bandwidth=best.traded_bandwidth * (1 - 5e-5))
    assert spt.certify(scenario, SERVED, best, q=q).optimal
    certificate = spt.certify(scenario, SERVED, worse, q=q)
    assert certificate.feasible
    assert 1e-6 < certificate.gap < 1e-4


def test_residuals_and_value_of_a_worked_example():
    scenario = spt.Scenario(
        **{"su_gain": [3.0], "mu_gain": [1.0, 1.0], "cross_gain": [[7.0], [1.0]], "su_bandwidth": 1, "mu_bandwidth": 4},
        **{"mu_rate": 2, "noise_psd": 1, "pa_efficiency": 0.5, "circuit_power": 4, "max_power": 2, "min_rate": 10},
    )
    allocation = spt.Allocation([1], [1, 0], [1, 0], [[1], [0]], [[1], [0.4]])  # 2 + 3 bit/s for 3 W.
    certificate = spt.certify(scenario, [0], allocation, q=0.25)
    assert certificate.residuals == close([0.5, 0.1, 0.5, 0.5, 0])
    assert certificate.value == close(5 - 0.25 * 10)
    assert not certificate.feasible
    assert spt.certify(scenario, [0], allocation.replace(su_power=[-0.5])).residuals.sign == close(0.25)


@pytest.mark.parametrize("fill", [0.0, math.nan, math.inf, -1.0, 1e308])
def test_a_senseless_allocation_is_not_feasible_and_leaves_the_bound_alone(fill):
    certificate = spt.certify(PAPER, SERVED, spt.Allocation(*(zeros + fill for zeros in zero_point(PAPER))))
    assert not certificate.feasible
    assert not certificate.optimal
    assert certificate.upper_bound == spt.certify(PAPER, SERVED, None).upper_bound
    assert json.loads(strict_json(certificate.to_dict()))["upper_bound"] == certificate.upper_bound


@pytest.mark.parametrize("interval", [False, True])
def test_infeasibility_is_proved_just_past_the_boundary_and_not_before(interval):
    most_rate = spt.certify(PAPER, SERVED, witness(PAPER, SERVED, 0), q=0).value
    least_power = witness(PAPER.replace(min_rate=0), SERVED, 1e30).mu_power.sum()
    for room in (1 - 1e-7, 1 - 1e-10, 1 + 1e-11):
        for scenario in (
            PAPER.replace(min_rate=most_rate / room),
            PAPER.replace(max_power=least_power * room, min_rate=0),
        ):
            assert spt.certify(scenario, SERVED, None, interval=interval).proves_infeasible == (room < 1 - 1e-9)


@pytest.mark.parametrize("past", [0, 1e-13, 1e-10, 1e-7])
def test_an_answer_on_the_boundary_has_a_small_finite_gap(past):
    fastest = witness(PAPER, SERVED, 0)
    scenario = PAPER.replace(min_rate=spt.certify(PAPER, SERVED, fastest, q=0).value * (1 + past))
    certificate = spt.certify(scenario, SERVED, fastest)
    assert certificate.feasible
    assert certificate.proves_infeasible == (past > 1e-9)
    assert 0 <= certificate.gap <= TIGHT + 200 * past  # Efficiency falls steeply with rate here.


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"min_rate": 1e9}, r"% short of min_rate"),
        ({"max_power": 1e-9}, "W more than max_power"),
        ({"mu_rate": 1e12}, "W more than max_power"),
        ({"mu_gain": [1, 1, 0, 1, 1]}, "MU 2 has mu_gain 0"),
        ({"su_gain": np.zeros(5), "cross_gain": np.zeros((5, 5))}, "100% short of min_rate"),
    ],
)
def test_infeasibility_comes_with_its_reason(changes, words):
    certificate = spt.certify(PAPER.replace(**changes), SERVED, None)
    assert certificate.upper_bound == -math.inf
    assert words in certificate.reason


def test_one_bound_covers_every_selection():
    everyone = range(PAPER.mu_count)
    assert spt.certify(PAPER, everyone, witness(PAPER, everyone), any_selection=True, interval=True).optimal
    assert spt.certify(PAPER, SERVED, witness(PAPER, SERVED), any_selection=True).gap > 0.1


def test_intervals_leave_the_users_mpmath_alone():
    precision = mpmath.iv.prec
    spt.certify(PAPER, SERVED, None, interval=True)
    assert mpmath.iv.prec == precision


@pytest.mark.parametrize(
    ("arguments", "q", "words"),
    [
        ((PAPER.to_dict(), SERVED, None), None, "scenario must be"),
        ((PAPER, [7], None), None, "served names MU 7"),
        ((PAPER, SERVED, spt.Allocation([1], [], [], [], [])), None, "su_power has shape"),
        ((PAPER, SERVED, None), -1, "q is -1"),
    ],
)
def test_bad_input_is_named(arguments, q, words):
    with pytest.raises(ValueError, match=words):
        spt.certify(*arguments, q=q)


def test_the_certificate_needs_no_cvxpy_and_the_oracle_no_spt_cvx():
    program = """
import importlib, pkgutil, sys, oracle.trading.witness
assert "cvxpy" not in sys.modules
for module in pkgutil.walk_packages(oracle.__path__, "oracle."):
    source = open(importlib.import_module(module.name).__file__, encoding="utf-8").read()
    assert "lambertw" not in source.lower() and "import spt_cvx" not in source and "from spt_cvx" not in source
assert "spt_cvx" not in sys.modules and "cvxpy" in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_sliver_of_an_unserved_mus_band_carries_no_rate():
    scenario = spt.Scenario(su_gain=[1e-20], mu_gain=[1e-10], cross_gain=[[1e-6]], min_rate=5)
    certificate = spt.certify(scenario, [], spt.Allocation([0], [0], [0], [[1e-3]], [[0.2]]))
    assert certificate.residuals.c2 < 1e-6
    assert (certificate.proves_infeasible, certificate.feasible, certificate.value) == (True, False, 0)
