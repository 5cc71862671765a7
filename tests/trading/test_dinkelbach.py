import itertools
import math
from unittest.mock import Mock

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading.measure import measure
from tests.cases import close, each_reference_case, reference_scenario
from tests.trading.plain_solver import PlainSolver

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


def ignores_the_limits(scenario, served, q):
    return spt.subproblem(scenario.replace(max_power=1e9, min_rate=0), served, q)


@pytest.mark.parametrize("limit", [{"max_power": 0.01}, {"min_rate": 2.5e7}, {"min_rate": 1e9}])
def test_a_backend_that_ignores_the_limits_is_caught_where_one_binds(limit):
    assert spt.allocate(SCENARIO, SERVED, ignores_the_limits).status == "optimal"
    with pytest.raises(spt.SolverError, match=f"breaks {next(iter(limit))}"):
        spt.allocate(SCENARIO.replace(**limit), SERVED, ignores_the_limits)


def test_a_stated_tolerance_is_honoured_but_earns_no_false_optimum():
    def overspends(scenario, served, q):
        return spt.subproblem(scenario.replace(max_power=scenario.max_power * 1.005), served, q)

    tight = SCENARIO.replace(max_power=0.01)
    with pytest.raises(spt.SolverError, match="breaks max_power"):
        spt.allocate(tight, SERVED, overspends)
    overspends.tolerance = 0.01
    result = spt.allocate(tight, SERVED, overspends)
    assert (result.status, result.upper_bound) == ("feasible", close(spt.allocate(tight, SERVED).energy_efficiency))
    assert result.gap < 0


def test_a_sliver_of_an_unserved_band_earns_nothing():
    gains = {"su_gain": [1e-15], "mu_gain": [0], "cross_gain": [[1e-8]]}
    scenario = spt.Scenario(**gains, su_bandwidth=15e3, mu_bandwidth=20e6, min_rate=0, max_power=0.01)
    best = spt.solve(scenario)
    sliver = best.allocation.replace(traded_bandwidth=[[18]], traded_power=[[5e-9]])
    assert spt.solve(scenario, lambda *_: sliver).energy_efficiency <= best.energy_efficiency
    assert spt.certify(scenario, [], sliver).value <= best.energy_efficiency


def test_slack_within_tolerance_cannot_buy_an_optimum_above_the_bound():
    unit = {"su_bandwidth": 1, "mu_bandwidth": 1, "noise_psd": 1, "mu_rate": 2, "min_rate": 0}
    scenario = spt.Scenario(su_gain=[1], mu_gain=[1], cross_gain=[[0]], max_power=3.001, **unit)  # The MU takes 3 W.
    overspent = spt.allocate(scenario.replace(max_power=3.001 * (1 + 9e-7)), [0]).allocation
    result, certificate = spt.allocate(scenario, [0], lambda *_: overspent), spt.certify(scenario, [0], overspent)
    assert (result.status, certificate.feasible, certificate.optimal) == ("feasible", True, False)
    assert result.gap < -1e-3


@pytest.mark.parametrize("selection", ["exact", "greedy"])
def test_efficiency_never_asks_for_q_of_zero(selection):
    unit = {"su_bandwidth": 1, "mu_bandwidth": 1, "noise_psd": 1, "pa_efficiency": 1}
    below_one = spt.Scenario(su_gain=[0.3], mu_gain=[2], cross_gain=[[0.5]], mu_rate=0.5, min_rate=0, **unit)
    for scenario in (below_one, SCENARIO.replace(min_rate=3.2e7)):
        backend = Mock(side_effect=one_round_at_a_time)
        assert spt.solve(scenario, backend, selection).value == close(spt.solve(scenario, selection=selection).value)
        assert min(call.args[2] for call in backend.call_args_list) > 0


def test_a_subclass_of_the_analytic_backend_is_really_called():
    class Wasteful(type(spt.get_backend("analytic"))):
        def __call__(self, *case):
            return spoilt("su_power", lambda p: p / 2)(*case)

    assert spt.solve(SCENARIO, Wasteful()).status == "feasible"
    assert spt.solve_batch(spt.ChannelModel().draw_batch(1), Wasteful()).status[0] == "feasible"


def test_a_result_keeps_its_allocation_when_the_backend_refills_its_own():
    reused = spt.subproblem(SCENARIO, SERVED, 1e7).replace()
    result = spt.allocate(SCENARIO, SERVED, lambda *_: reused)
    reused.su_power[:] = 0
    assert result.allocation == spt.subproblem(SCENARIO, SERVED, 1e7)
    assert result.solver == "<lambda>"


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
