"""The analytic backend against the oracle: the subproblem, the whole loop, and the relaxation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import spt_cvx as spt
from benchmarks.charnes_cooper import CharnesCooper
from spt_cvx._oracle.trading.solvers import installed
from spt_cvx.trading.backends.analytic.cell import BandTable
from spt_cvx.trading.bounds import FREE, INFEASIBLE
from spt_cvx.trading.checks.strategies import cases, scenarios
from tests.cases import CONIC_ACCURACY, REFERENCE, close, reference_scenario
from tests.oracle.trading.relaxation import solve_relaxation

OBJECTIVES = ("energy_efficiency", "throughput")
REGIMES = ("slack", "power_binds", "rate_binds", "infeasible", "whole_band", "su_off")
# An exact answer is this close to a limit that binds.
BINDS = 1e-9


def regimes_of(scenario, served, allocation):
    """Read the regimes off the answer itself, so that the strategy's word is not taken for them."""
    residuals = spt.certify(scenario, served, allocation).residuals
    power, rate = residuals.c1 > -BINDS, scenario.min_rate > 0 and residuals.c4 > -BINDS
    holds = {
        "slack": not power and not rate,
        "power_binds": power,
        "rate_binds": rate,
        "whole_band": any(allocation.kept_bandwidth[served] >= scenario.mu_bandwidth[served] * (1 - BINDS)),
        "su_off": any((allocation.su_power == 0) & (scenario.su_gain > 0)),
    }
    return {regime for regime in holds if holds[regime]}


def compare_subproblems(scenario, served, q):
    try:
        analytic = spt.subproblem(scenario, served, q, "analytic")
    except spt.InfeasibleError:
        with pytest.raises(spt.InfeasibleError):
            spt.subproblem(scenario, served, q, "conic")
        return {"infeasible"}
    conic = spt.subproblem(scenario, served, q, "conic")
    ours, theirs = (spt.certify(scenario, served, allocation, q=q) for allocation in (analytic, conic))
    assert ours.feasible
    assert theirs.feasible
    assert abs(ours.gap - theirs.gap) <= CONIC_ACCURACY
    return regimes_of(scenario, served, analytic)


def compare_loops(scenario, served, q):
    analytic, conic = (spt.allocate(scenario, served, backend) for backend in ("analytic", "conic"))
    assert conic.status == analytic.status
    assert conic.energy_efficiency == close(analytic.energy_efficiency, CONIC_ACCURACY)
    return {"infeasible"} if analytic.status == "infeasible" else regimes_of(scenario, served, analytic.allocation)


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize(("compare", "examples"), [(compare_subproblems, 20), (compare_loops, 10)])
def test_backends_agree_in_each_regime(compare, examples, regime):
    reached = []

    @settings(max_examples=examples)
    @given(cases(regime, max_mus=4))
    def check(case):
        reached.append(regime in compare(*case))

    check()
    assert sum(reached) >= examples / 2


@settings(max_examples=60)
@given(cases())
def test_backends_agree_on_the_subproblem_anywhere(case):
    compare_subproblems(*case)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("selection", ["none", "greedy", "exhaustive", "exact"])
def test_backends_agree_under_every_selection_and_objective(selection, objective):
    scenario = reference_scenario("knapsack-0")
    analytic, conic = (spt.solve(scenario, backend, selection, objective) for backend in ("analytic", "conic"))
    assert conic.status == analytic.status
    assert conic.value == close(analytic.value, CONIC_ACCURACY)


def compare_relaxations(scenario, objective):
    root = BandTable(scenario, objective).relax(np.full(scenario.mu_count, FREE, np.int8))
    relaxed, bound = solve_relaxation(scenario, objective), math.nan if root.outcome == INFEASIBLE else root.bound
    assert (relaxed.value if relaxed else math.nan) == close(bound, CONIC_ACCURACY)
    assert (relaxed.upper_bound if relaxed else math.nan) == close(bound, 1e-8)
    return relaxed


@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=30)
@given(scenarios(max_mus=6))
def test_relaxations_agree(objective, scenario):
    compare_relaxations(scenario, objective)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_relaxations_agree_far_beyond_exhaustive_search(objective):
    rng, mus, sus = np.random.default_rng(0), 120, 3
    scenario = spt.Scenario(
        su_gain=np.full(sus, 1e-13),
        mu_gain=10 ** rng.uniform(-12.2, -11.8, mus),
        cross_gain=10 ** rng.uniform(-9, -8, (mus, sus)),
        max_power=0.1,
    )
    relaxed = compare_relaxations(scenario, objective)
    assert np.sum((relaxed.shares > 1e-3) & (relaxed.shares < 1 - 1e-3)) == 1  # The structure of a knapsack.
    assert spt.solve(scenario, objective=objective).value < relaxed.upper_bound


@pytest.mark.parametrize("reduced", [True, False])
@pytest.mark.parametrize("solver", [name for name in ("ecos", "clarabel") if installed(name)])
def test_the_charnes_cooper_baseline_is_right(solver, reduced):
    chosen = [case for case in REFERENCE if case["name"] in ("paper-0", "tight-power-0", "tight-rate-0", "wide-0")]
    assert len(chosen) == 4
    for case in chosen:
        scenario, served = spt.Scenario(**case["scenario"]), case["best"]["served"]
        program = CharnesCooper(len(served), scenario.su_count, solver, reduced=reduced)
        solved = program.solve(scenario, served)
        assert solved.energy_efficiency == close(case["best"]["energy_efficiency"], CONIC_ACCURACY)
        assert solved.solver_seconds > 0
    assert math.isnan(program.solve(scenario.replace(min_rate=1e10), served).energy_efficiency)
    with pytest.raises(ValueError, match="the program is for"):
        program.solve(scenario, [])
    alone = CharnesCooper(0, scenario.su_count, solver, reduced=reduced).solve(scenario, [])
    assert alone.energy_efficiency == close(spt.allocate(scenario, []).energy_efficiency, CONIC_ACCURACY)
