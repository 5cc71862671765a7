import math

import numpy as np
import pytest
from hypothesis import given, settings

import spt_cvx as spt
from spt_cvx.trading.checks.strategies import scenarios
from spt_cvx.trading.result import OBJECTIVES
from spt_cvx.trading.selection import SELECTIONS
from tests.cases import ANALYTIC_ACCURACY, CONIC_ACCURACY, close, each_reference_case, reference_scenario
from tests.trading.plain_solver import PlainSolver
from tests.trading.selection_cases import knapsack, knapsacks


@pytest.mark.parametrize(
    ("strategy", "must_see"),
    [
        (scenarios(), ["optimal"]),
        (scenarios("power_binds"), ["max_power"]),
        (scenarios("rate_binds"), ["min_rate"]),
        (scenarios("infeasible", "barely_infeasible", "barely_feasible"), ["infeasible", "optimal"]),
        (knapsacks(), ["max_power", "min_rate", "infeasible", "10 MUs"]),
    ],
    ids=["any", "C1", "C4", "frontier", "knapsacks"],
)
def test_exact_matches_exhaustive_search(strategy, must_see):
    seen = set()

    @settings(max_examples=120)
    @given(strategy)
    def compare(scenario):
        for objective in OBJECTIVES:
            exact, every = (spt.solve(scenario, "analytic", name, objective) for name in ("exact", "exhaustive"))
            assert exact.status == every.status in ("optimal", "infeasible")
            assert [exact.value, exact.upper_bound] == close([every.value] * 2)
            if objective == "energy_efficiency":
                seen.update([exact.status, *exact.binding, f"{scenario.mu_count} MUs"])

    compare()
    assert seen >= set(must_see)


@pytest.mark.parametrize("spread", [0, 1e-9, 1e-4, 1e-2])
@pytest.mark.parametrize("mu_count", [60, 600])
def test_look_alikes_take_a_few_nodes(mu_count, spread):
    result = spt.solve(knapsack([1] * mu_count, 0.0021 * mu_count, spread), node_limit=10)
    assert result.status == "optimal"
    assert 0 < len(result.served) < mu_count


def test_identical_mus_match_the_best_count():
    scenario = knapsack([1] * 60, 0.126)
    by_count = [spt.allocate(scenario, range(count)).energy_efficiency for count in range(61)]
    assert spt.solve(scenario).energy_efficiency == close(np.nanmax(by_count))


def test_several_families_of_look_alikes_do_not_blow_up():
    sizes = np.repeat([1, 1.3, 1.69], 30) * np.random.default_rng(0).uniform(0.999, 1.001, 90)
    assert spt.solve(knapsack(sizes, 0.189), node_limit=2000).status == "optimal"


@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"node_limit": 20}, {"time_limit": 0}])
def test_a_limit_returns_the_incumbent_and_its_gap(limit):
    scenario = knapsack(np.random.default_rng(1).uniform(1, 3, 20), 0.082)
    stopped, best = spt.solve(scenario, **limit), spt.solve(scenario, node_limit=None)
    assert (stopped.status, best.status) == ("feasible", "optimal")
    assert next(iter(limit)) in stopped.reason
    assert 0 < stopped.energy_efficiency <= best.energy_efficiency < stopped.upper_bound
    assert stopped.gap == 1 - stopped.energy_efficiency / stopped.upper_bound


def test_a_limit_without_an_incumbent_proves_nothing():
    scenario = knapsack(np.random.default_rng(1).uniform(1, 3, 20), 0.082)
    scenario = scenario.replace(min_rate=spt.solve(scenario, objective="throughput").rate)
    assert spt.solve(scenario, node_limit=1).status == "unknown"
    assert spt.solve(scenario).status == "optimal"


@each_reference_case
def test_greedy_is_honest_and_optimal_where_no_limit_binds(case):
    scenario, best = spt.Scenario(**case["scenario"]), case["best"]["energy_efficiency"]
    result = spt.solve(scenario, selection="greedy")
    assert result.status == ("infeasible" if best is None else "feasible")
    if best is not None:
        assert result.energy_efficiency <= result.upper_bound == close(best)
    unlimited = scenario.replace(max_power=1e12, min_rate=0)
    assert spt.solve(unlimited, selection="greedy").gap <= ANALYTIC_ACCURACY


@pytest.mark.parametrize("backend", ["analytic", "conic", "ellipsoid", PlainSolver.solve])
def test_greedy_breaks_ties_by_index_on_every_backend(backend):
    for sizes in ([0.625, 1.875], [1.875, 0.625]):
        assert spt.solve(knapsack(sizes, 0.015), backend, "greedy").served == (0,)


def test_greedy_goes_on_when_the_first_sets_miss_min_rate():
    scenario = reference_scenario("paper-0").replace(min_rate=3.2e7)
    assert all(spt.allocate(scenario, served).status == "infeasible" for served in [[], *([k] for k in range(5))])
    assert spt.solve(scenario, selection="greedy").energy_efficiency == close(spt.solve(scenario).energy_efficiency)


@each_reference_case
def test_trading_efficiency_over_a_function_matches_the_kernel(case):
    scenario = spt.Scenario(**case["scenario"])
    assert spt.trading_efficiency(scenario, lambda *case: spt.subproblem(*case)) == close(
        spt.trading_efficiency(scenario)
    )


def test_trading_efficiency_is_the_best_ratio_on_a_grid():
    scenario = reference_scenario("paper-0")
    kept, power = np.meshgrid(np.linspace(3e4, 2.39e5, 900), np.geomspace(1e-7, 1e-1, 900))
    mu_power = kept * scenario.noise_psd / scenario.mu_gain[1] * (2 ** (scenario.mu_rate[1] / kept) - 1)
    given_up = scenario.mu_bandwidth[1] - kept
    rate = given_up * np.log2(1 + power * scenario.cross_gain[1].max() / (given_up * scenario.noise_psd))
    grid_accuracy = 1e-4
    best = (scenario.pa_efficiency * rate / (power + mu_power)).max()
    assert best <= spt.trading_efficiency(scenario)[1] == close(best, grid_accuracy)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("backend", [PlainSolver.solve, "conic"], ids=["own function", "conic"])
def test_any_backend_works_under_every_selection(backend, selection, objective):
    scenario = reference_scenario("normalised-5")
    result, analytic = (spt.solve(scenario, name, selection, objective) for name in (backend, "analytic"))
    assert (result.status, result.served) == (analytic.status, analytic.served)
    assert result.value == close(analytic.value, CONIC_ACCURACY)
    assert result.solver != "analytic"


def test_the_four_schemes_rank_as_they_must():
    scenario = reference_scenario("paper-0")
    best, alone, most, most_alone = (
        spt.solve(scenario, selection=selection, objective=objective)
        for objective in OBJECTIVES
        for selection in ("exact", "none")
    )
    assert alone.served == most_alone.served == ()
    assert best.energy_efficiency > alone.energy_efficiency > most_alone.energy_efficiency
    assert most.rate > most_alone.rate > alone.rate
    assert [most.transmit_power, most.upper_bound] == close([scenario.max_power, most.rate])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"selection": "exhaustive"}, "at most 20 MUs, but there are 21; use selection 'exact'"),
        ({"selection": "best"}, "selection is 'best'"),
        ({"objective": "rate"}, "objective is 'rate'"),
        ({"node_limit": 0}, "node_limit is 0"),
        ({"time_limit": math.nan}, "time_limit is nan"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        spt.solve(knapsack([1] * 21, 1), **options)
