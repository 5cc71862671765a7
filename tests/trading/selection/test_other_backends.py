"""Selection on any backend but the analytic one: the oracle bounds, and the backend answers."""

import itertools
import math
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings

import spt_cvx as spt
from spt_cvx._oracle.trading.family import Family, Quota
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.checks.strategies import scenarios
from spt_cvx.trading.oracle_bounds import OracleBounds, oracle_backend
from spt_cvx.trading.result import OBJECTIVES
from spt_cvx.trading.selection.exact import search
from spt_cvx.trading.selection.runners_up import MOST_SETS
from tests.cases import CONIC_ACCURACY, close, each_reference_case, reference_scenario
from tests.processes import python
from tests.trading.selection_cases import knapsack, knapsacks, never_trades_with, refuses

EVERYTHING = """
import contextlib, sys, spt_cvx.cli, spt_cvx as spt
cell = spt.Scenario(su_gain=[1e-11], mu_gain=[1e-12, 2e-12], cross_gain=[[1e-9], [3e-10]], max_power=0.005)
for backend in ("conic", "ellipsoid"):
    for min_rate in (1e6, 1e9):
        for selection in ("exact", "greedy", "exhaustive", "none"):
            print(spt.solve(cell.replace(min_rate=min_rate), backend, selection).status)
    spt.trading_efficiency(cell, backend), spt.allocate(cell, [0, 1], backend), spt.subproblem(cell, [], 1, backend)
    batch = spt.ScenarioBatch(su_gain=[cell.su_gain], mu_gain=[cell.mu_gain], cross_gain=[cell.cross_gain])
    assert spt.audit(batch[0], spt.solve_batch(batch, backend)[0], backend).outcome == "passed"
with contextlib.redirect_stdout(sys.stderr):
    assert spt_cvx.cli.main(["solve", "--backend", "conic", "--check"]) == 0
assert not [name for name in sys.modules if "numba" in name or "backends.analytic" in name]
"""


def test_other_backends_load_no_analytic_code():
    assert set(python(EVERYTHING).stdout.split()) == {"optimal", "feasible", "infeasible"}


def test_a_broken_kernel_moves_the_analytic_answer_but_not_the_conic(monkeypatch):
    scenario = reference_scenario("knapsack-0")
    before, tabulate = spt.solve(scenario, "conic"), kernel.tabulate
    assert before.served == spt.solve(scenario).served

    def blind_to_one_mu(*arguments):
        bands = tabulate(*arguments)
        bands[before.served[0], kernel.FLOOR] *= 1e9
        return bands

    monkeypatch.setattr(kernel, "tabulate", blind_to_one_mu)
    assert spt.solve(scenario).served != before.served
    assert spt.solve(scenario, "conic") == before


@each_reference_case
def test_the_oracle_finds_the_reference_optimum(case):
    best = case["best"]["energy_efficiency"]
    assert search(OracleBounds(spt.Scenario(**case["scenario"]))).bound == close(best)


@each_reference_case
def test_the_figures_printed_beside_a_result_do_not_depend_on_the_backend(case):
    scenario = spt.Scenario(**case["scenario"])
    analytic, oracle = (
        [*spt.trading_efficiency(scenario, backend), spt.solve(scenario, backend, "none").value]
        for backend in ("analytic", oracle_backend)
    )
    assert oracle == close(analytic)


@pytest.mark.parametrize(
    "strategy",
    [scenarios(), scenarios("infeasible", "barely_infeasible", "barely_feasible"), knapsacks()],
    ids=["any", "frontier", "knapsacks"],
)
def test_the_oracle_and_the_kernel_choose_equally_good_sets(strategy):
    @settings(max_examples=25)
    @given(strategy)
    def compare(scenario):
        for objective in OBJECTIVES:
            found, best = search(OracleBounds(scenario, objective)), spt.solve(scenario, objective=objective).value
            value = (
                math.nan if found.served is None else spt.allocate(scenario, found.served, objective=objective).value
            )
            assert [found.bound, value] == close([best, best])

    compare()


def test_a_family_gives_the_best_set_that_its_quotas_allow():
    random = np.random.default_rng(0)
    groups = [np.array(members) for members in ([1], [4, 5], [1, 2, 3], [1, 2, 3, 4, 5, 6])]
    sets = [{0, *rest} for size in range(8) for rest in itertools.combinations(range(1, 8), size)]
    for witness in random.choice(sets, 200):
        counts = [len(witness.intersection(group)) for group in groups]
        slack = random.integers(0, 2, (len(groups), 2))
        quotas = [Quota(g, max(n - down, 0), n + up) for g, n, (down, up) in zip(groups, counts, slack, strict=True)]
        allowed = [s for s in sets if all(low <= len(s.intersection(g)) <= high for g, low, high in quotas)]
        gains = random.integers(-3, 4, 8)
        best = Family([0], range(1, 8), quotas).best(dict(enumerate(gains)))
        assert set(best) in allowed
        assert gains[best].sum() == max(gains[list(s)].sum() for s in allowed)
    with pytest.raises(ValueError, match="overlap"):
        Family([], range(3), [Quota(np.array([0, 1]), 0, 1), Quota(np.array([1, 2]), 0, 1)])


@pytest.mark.parametrize("spread", [0, 1e-9, 1e-2])
def test_look_alikes_take_the_oracle_a_few_nodes_too(spread):
    scenario = knapsack([1] * 60, 0.126, spread)
    found = search(OracleBounds(scenario), node_limit=10)
    assert (found.limit, found.bound) == ("", close(spt.solve(scenario).value))


def test_a_long_search_ends_near_the_best_set_and_still_bounds_it(monkeypatch):
    monkeypatch.setattr("spt_cvx.trading.selection.exact._LONG_SEARCH", 3)
    scenario = knapsack(np.random.default_rng(1).uniform(1, 3, 8), 0.03)
    whole, early = (search(OracleBounds(scenario), enough=enough) for enough in (0, 0.01))
    assert 3 <= early.nodes < whole.nodes
    assert whole.bound < early.bound <= 1.01 * spt.allocate(scenario, early.served).value


def test_a_right_backend_solves_one_set_of_thirty_mus_under_a_binding_budget():
    scenario = spt.ChannelModel(mu_count=30, su_count=3).draw(seed=1, max_power=0.01)
    backend = Mock(side_effect=spt.get_backend("conic"))
    result, analytic = spt.solve(scenario, backend), spt.solve(scenario)
    assert (result.status, result.value) == ("optimal", close(analytic.value, CONIC_ACCURACY))
    assert "max_power" in analytic.binding
    assert {tuple(call.args[1]) for call in backend.call_args_list} == {analytic.served}


@pytest.mark.parametrize("flaw", [refuses, never_trades_with])
@pytest.mark.parametrize("max_power", [1, 0.01])
def test_the_set_chosen_is_the_one_on_which_the_backend_does_best(flaw, max_power):
    scenario = reference_scenario("paper-0").replace(max_power=max_power)
    right = spt.solve(scenario)
    exact, every = (spt.solve(scenario, flaw(right.served[0]), name) for name in ("exact", "exhaustive"))
    assert exact.served == every.served != right.served
    assert (exact.status, exact.upper_bound) == ("feasible", close(right.value))


def test_a_backend_that_is_poor_on_every_set_is_not_asked_about_them_all():
    def poor(scenario, served, q):
        asked.add(tuple(served))
        return spt.subproblem(scenario, served, q / 1e3)

    asked = set()
    assert spt.solve(spt.ChannelModel(mu_count=30).draw(seed=0), poor).status == "feasible"
    assert 1 < len(asked) <= MOST_SETS
