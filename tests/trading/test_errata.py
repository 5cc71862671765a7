"""The scripts behind docs/errata.md, and Algorithm 2 against the paper's listing."""

import numpy as np
import pytest

import spt_cvx as spt
from benchmarks import errata, greedy_gap
from tests.cases import REFERENCE, close


def column(table, header):
    cells = next(column.cells for column in table.columns if column.header == header)
    return [float(cell.rstrip("%").replace("–", "nan")) for cell in cells]


def test_greedy_is_the_printed_listing_wherever_that_is_defined():
    knapsacks = greedy_gap.knapsack_batch(30, 0, 5, "C1")
    scenarios = [spt.Scenario(**case["scenario"]) for case in REFERENCE] + [knapsacks[i] for i in range(30)]
    misses = 0
    for scenario in scenarios:
        if spt.allocate(scenario, []).status != "infeasible":
            listed = errata.algorithm_2(scenario)
            assert spt.solve(scenario, selection="greedy").energy_efficiency == close(listed)
            misses += listed < 0.999 * spt.solve(scenario).energy_efficiency
    assert misses >= 3  # Otherwise any good selection would pass.


def test_the_slip_in_theorem_2_fades_as_the_amplifier_improves():
    losses = column(errata.theorem_2(3, 0), "Median loss")
    assert (np.diff(losses) < 0).all()
    assert losses[-1] == 0


def test_stopping_after_one_round_costs_more_with_a_larger_budget():
    assert (np.diff(column(errata.stopping_test(3, 0), "Median loss")) > 10).all()


def test_the_listing_finds_nothing_only_after_an_infeasible_start():
    table = errata.infeasible_start(10, 0)
    failures, bad_starts = column(table, "Finds nothing"), column(table, "Empty set infeasible")
    assert failures[0] == 0 < failures[-1]
    assert np.less_equal(failures, bad_starts).all()


def test_only_c4_makes_the_optimum_serve_an_mu_below_its_efficiency():
    counts = column(errata.screening(40, 0), "Optimum serves such an MU")
    assert counts[0] == 0 < counts[-1]


@pytest.mark.parametrize("regime", ["slack", "C1", "C4"])
def test_algorithm_2_misses_only_under_a_limit(regime):
    rows = [greedy_gap.row(*setting) for setting in greedy_gap.settings(100, 0) if setting[0] == regime]
    assert sum(int(feasible) for _, _, feasible, *_ in rows) >= 100
    assert any(worst_miss != "–" for *_, worst_miss in rows) == (regime != "slack")
