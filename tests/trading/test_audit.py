"""``audit``, which is also the judge of ``solve --check`` and ``sweep --check``."""

import dataclasses
import math

import pytest
from hypothesis import given, settings

import spt_cvx as spt
from spt_cvx.trading.checks.strategies import scenarios
from spt_cvx.trading.result import OBJECTIVES
from spt_cvx.trading.selection import SELECTIONS
from tests.cases import close, each_reference_case, reference_scenario
from tests.files.cases import CELL
from tests.trading.selection_cases import knapsack, never_trades_with, refuses

# The budget fits only some MUs, so the bound of the relaxation is loose.
KNAPSACK = CELL.replace(max_power=1e-4)


@each_reference_case
def test_the_reference_cases_pass(case):
    scenario = spt.Scenario(**case["scenario"])
    found = spt.audit(scenario, spt.solve(scenario))
    assert found.outcome == "passed"
    best = case["best"]["energy_efficiency"]
    assert found.selection_bound == close(-math.inf if best is None else best, 2e-6)  # The search stops at 1e-6.


@settings(max_examples=40)
@given(scenarios(max_mus=6))
def test_no_right_answer_fails_and_only_a_heuristic_without_one_is_inconclusive(scenario):
    for objective in OBJECTIVES:
        for selection in SELECTIONS:
            result = spt.solve(scenario, "analytic", selection, objective)
            expected = "inconclusive" if result.status == "unknown" else "passed"
            assert spt.audit(scenario, result, "analytic", selection).outcome == expected


@pytest.mark.parametrize(("mu_count", "interval"), [(13, True), (60, False), (300, False)])
def test_it_decides_at_any_size_where_the_relaxation_cannot(mu_count, interval):
    scenario = knapsack([1] * mu_count, 0.0021 * mu_count, 1e-2)
    best = spt.solve(scenario)
    assert not spt.certify(scenario, best.served, best.allocation, any_selection=True).optimal
    assert spt.audit(scenario, best, interval=interval).outcome == "passed"
    unserved = min(set(range(mu_count)) - set(best.served))
    for served in (best.served[1:], [*best.served[1:], unserved]):
        found = spt.audit(scenario, spt.allocate(scenario, served), interval=interval)
        assert (found.outcome, found.rival.served, found.rival.value) == ("failed", best.served, close(best.value))


def test_a_search_that_is_cut_short_passes_nothing(monkeypatch):
    monkeypatch.setattr("spt_cvx.trading.audit.NODE_LIMIT", 1)
    assert spt.audit(KNAPSACK, spt.solve(KNAPSACK)).outcome == "inconclusive"


@pytest.mark.parametrize("scenario", [CELL, KNAPSACK])
def test_a_wrong_choice_of_mus_is_excused_only_by_a_modest_claim_and_a_right_backend(scenario):
    result = spt.allocate(scenario, [])
    modest = dataclasses.replace(result, status="feasible")
    assert spt.audit(scenario, result, "analytic").outcome == spt.audit(scenario, modest).outcome == "failed"
    assert spt.audit(scenario, result, selection="none").outcome == "passed"
    for excused in (spt.audit(scenario, modest, "analytic"), spt.audit(scenario, modest, selection="greedy")):
        assert excused.outcome == "passed"
        assert f"short of serving the MUs numbered {list(spt.solve(scenario).served)}" in excused.message


@pytest.mark.parametrize(("flaw", "evidence"), [(refuses, "calls that infeasible"), (never_trades_with, "falls short")])
@pytest.mark.parametrize("selection", ["exact", "greedy", "exhaustive"])
def test_a_backend_cannot_hide_behind_a_set_that_it_gets_right(flaw, evidence, selection):
    scenario = reference_scenario("paper-0")
    backend = flaw(spt.solve(scenario).served[-1])
    result = spt.solve(scenario, backend, selection)
    assert spt.certify(scenario, result.served, result.allocation).optimal
    found = spt.audit(scenario, result, backend, selection)
    assert found.outcome == "failed"
    assert evidence in found.message


def test_each_false_claim_fails_with_its_evidence():
    right = spt.solve(KNAPSACK)
    for evidence, result in {
        "there is a solution": spt.Result("infeasible", ""),
        "it breaks C1": spt.solve(CELL),
        "it reports": dataclasses.replace(right, energy_efficiency=1.001 * right.value),
        "for the same MUs": spt.allocate(KNAPSACK.replace(max_power=0.99e-4), right.served),
    }.items():
        found = spt.audit(KNAPSACK, result)
        assert found.outcome == "failed"
        assert evidence in found.message


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="must be one Result"):
        spt.audit(CELL, spt.solve(CELL).allocation)
    with pytest.raises(ValueError, match="selection is 'best'"):
        spt.audit(CELL, spt.solve(CELL), selection="best")
