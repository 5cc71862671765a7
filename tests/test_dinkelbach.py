import itertools
import math

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.measure import measure
from tests.cases import close, each_reference_case, reference_scenario
from tests.plain_solver import PlainSolver

SCENARIO, SERVED = reference_scenario("paper-0"), [0, 2]


def one_round_at_a_time(scenario, served, q):
    return spt.subproblem(scenario, served, q)


def spoilt(variable, change):
    def backend(scenario, served, q):
        allocation = spt.subproblem(scenario, served, q)
        return allocation.replace(**{variable: change(getattr(allocation, variable))})

    return backend


@each_reference_case
def test_the_loop_over_a_function_matches_the_compiled_loop(case):
    scenario, served = spt.Scenario(**case["scenario"]), case["fixed"]["served"]
    plain, compiled = spt.allocate(scenario, served, one_round_at_a_time), spt.allocate(scenario, served)
    assert plain.status == compiled.status
    assert plain.history == close(compiled.history)


def test_history_rises_from_q_of_one_to_the_answer():
    prices = []
    result = spt.allocate(SCENARIO, SERVED, lambda *case: prices.append(case[2]) or PlainSolver.solve(*case))
    assert prices == [1, *result.history[:-1]]
    assert 3 <= len(prices) <= 8
    assert prices == sorted(prices)
    assert result.history[-1] == result.energy_efficiency == close(spt.allocate(SCENARIO, SERVED).energy_efficiency)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_stopping_rule_is_relative(factor):
    rates = {name: getattr(SCENARIO, name) * factor for name in ("su_bandwidth", "mu_bandwidth", "mu_rate", "min_rate")}
    scaled = spt.allocate(SCENARIO.replace(noise_psd=SCENARIO.noise_psd / factor, **rates), SERVED, one_round_at_a_time)
    assert scaled.energy_efficiency == close(spt.allocate(SCENARIO, SERVED).energy_efficiency * factor)


def test_measurement_by_hand():
    scenario = spt.Scenario(
        **{"su_gain": [1, 3], "mu_gain": [7, 1], "cross_gain": [[1, 15], [1, 1]], "mu_rate": 4, "min_rate": 14},
        **{"su_bandwidth": 1, "mu_bandwidth": 4, "noise_psd": 1, "pa_efficiency": 0.5, "max_power": 2},
    )
    allocation = spt.Allocation([1, 1], [1, 0], [1, 0], [[0, 1], [0, 0]], [[0, 1], [1, 0]])
    measured = measure(scenario, [0], allocation)
    assert measured[:3] == close([1 + 2 + 4, 4, 10])
    assert measured.residuals == close([1, 0.25, 0.25, 0.5, 0])


@pytest.mark.parametrize(
    ("variable", "change", "fault"),
    [
        ("su_power", lambda p: p * 1.01, r"breaks max_power \(C1\)"),
        ("traded_bandwidth", lambda b: b * 1.001, r"breaks an MU's bandwidth \(C2\)"),
        ("kept_bandwidth", lambda w: w + 1e3 * (w == 0), r"breaks an MU's bandwidth \(C2\)"),
        ("mu_power", lambda q: q * 0.999, r"breaks an MU's rate \(C3\)"),
        ("traded_power", lambda p: p - 1e-3 * (p == 0), "breaks non-negativity"),
        ("su_power", lambda p: p * np.nan, "NaN"),
        ("traded_bandwidth", lambda b: np.where(b == 0, np.nan, b), "NaN"),
        ("kept_bandwidth", lambda w: w - np.inf, "infinity"),
        ("mu_power", lambda q: q[SERVED], r"mu_power has shape \(2,\)"),
    ],
)
def test_a_broken_answer_is_an_error_and_never_a_number(variable, change, fault):
    with pytest.raises(spt.SolverError, match=fault):
        spt.allocate(SCENARIO, SERVED, spoilt(variable, change))


def test_a_backend_that_ignores_min_rate_is_caught():
    with pytest.raises(spt.SolverError, match=r"breaks min_rate \(C4\)"):
        spt.allocate(SCENARIO.replace(min_rate=1e9), SERVED, lambda _, *rest: spt.subproblem(SCENARIO, *rest))


def test_a_poor_answer_is_feasible_but_not_optimal():
    result = spt.allocate(SCENARIO, SERVED, spoilt("su_power", lambda p: p * 0.9))
    assert result.status == "feasible"
    assert result.energy_efficiency < result.upper_bound == close(spt.allocate(SCENARIO, SERVED).energy_efficiency)
    assert "below the bound" in result.reason


@pytest.mark.parametrize("selection", ["exact", "exhaustive", "none"])
def test_a_false_claim_of_infeasibility_proves_nothing(selection):
    def refuses(scenario, served, q):
        raise spt.InfeasibleError("no")

    result = spt.solve(SCENARIO, refuses, selection)
    assert (result.status, result.allocation) == ("unknown", None)
    assert result.upper_bound == close(spt.solve(SCENARIO, selection=selection).energy_efficiency)


def test_a_loop_that_never_settles_is_an_error():
    best, rounds = spt.allocate(SCENARIO, SERVED).allocation, itertools.count(1)
    with pytest.raises(spt.SolverError, match="did not settle"):
        spt.allocate(SCENARIO, SERVED, lambda *_: best.replace(su_power=best.su_power * next(rounds) / 1000))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((SCENARIO, [5], 1), "served names MU 5"),
        ((SCENARIO, [-1], 1), "served names MU -1"),
        ((SCENARIO, [1, 1], 1), "twice"),
        ((SCENARIO, [True, False], 1), "booleans"),
        ((SCENARIO, [0.5], 1), "whole MU indices"),
        ((SCENARIO, [], -1), "q is -1"),
        ((SCENARIO, [], math.nan), "q is nan"),
        ((SCENARIO, [], 1, "mosek"), "backend is 'mosek'"),
        ((SCENARIO.to_dict(), [], 1), "scenario must be"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        spt.subproblem(*arguments)
