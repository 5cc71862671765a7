import collections
import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading.fields import FIELDS, GAINS
from spt_cvx.trading.result import OBJECTIVES
from spt_cvx.trading.selection import SELECTIONS
from tests.cases import REFERENCE, close
from tests.trading.selection_cases import knapsack

ARRAYS = ("status", "served", "energy_efficiency", "rate", "power", "transmit_power", "upper_bound")


def batch_of(scenarios):
    return spt.ScenarioBatch(**{name: np.stack([getattr(one, name) for one in scenarios]) for name in FIELDS})


def mixed_batch(rows):
    """Rows in which nothing binds, C1 binds, C4 binds, or nothing is feasible."""
    rng = np.random.default_rng(0)
    limits = {"max_power": 10 ** rng.uniform(-3, 0, rows), "min_rate": rng.uniform(0, 3e7, rows)}
    return spt.ChannelModel().draw_batch(rows, seed=1, circuit_power=0.5, **limits)


def as_bytes(result, rows=slice(None)):
    return [getattr(result, name)[rows].tobytes() for name in ARRAYS]


def assert_rows_match_solve(batch, backend="analytic", **options):
    results = spt.solve_batch(batch, backend, **options)
    for row, scenario in enumerate(batch):
        alone, whole = spt.solve(scenario, **options), results[row]
        assert alone.status == whole.status == results.status[row]
        assert whole.served == tuple(np.flatnonzero(results.served[row]))
        for name in ARRAYS[2:]:
            assert [getattr(results, name)[row], getattr(whole, name)] == close([getattr(alone, name)] * 2), (row, name)
    return results


def test_reference_cases_as_batches():
    by_shape = collections.defaultdict(list)
    for case in REFERENCE:
        scenario = spt.Scenario(**case["scenario"])
        by_shape[scenario.cross_gain.shape].append((scenario, case["best"]["energy_efficiency"]))
    for pairs in by_shape.values():
        scenarios, answers = zip(*pairs, strict=True)
        results = assert_rows_match_solve(batch_of(scenarios))
        assert results.energy_efficiency == close(answers)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_every_selection_and_objective_matches_solve(selection, objective):
    results = assert_rows_match_solve(mixed_batch(100), selection=selection, objective=objective)
    assert 10 < np.isnan(results.value).sum() < 90


@pytest.mark.parametrize("selection", SELECTIONS)
def test_other_backends_go_through_a_loop(selection):
    results = assert_rows_match_solve(mixed_batch(8), lambda *case: spt.subproblem(*case), selection=selection)
    assert len(set(results.status)) > 1


@pytest.mark.parametrize("mu_count", [40, 63, 300])
def test_rows_that_are_too_hard_for_a_lane_are_still_solved(mu_count):
    batch = batch_of([knapsack([1] * mu_count, budget, 1e-6) for budget in (0.1, 50, 0.2)])
    assert set(assert_rows_match_solve(batch).status) == {"optimal"}


@pytest.mark.parametrize("mu_count", [63, 64, 130])
def test_the_lanes_branch_on_any_number_of_mus(mu_count, monkeypatch):
    batch = spt.ChannelModel(mu_count=mu_count).draw_batch(40, max_power=np.geomspace(0.003, 0.3, 40))
    monkeypatch.setattr("spt_cvx.trading.batch._Job.solve_row", None)
    assert assert_rows_match_solve(batch).served[:, -1].any()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_algorithm_2_skips_its_trials_only_where_they_would_end_on_the_optimum(objective):
    rng, drawn = np.random.default_rng(0), spt.ChannelModel(su_count=1).draw_batch(600, seed=2)
    batch = drawn.replace(  # A weak SU and MUs of like cost make a knapsack.
        su_gain=drawn.su_gain / 1e3,
        mu_gain=10 ** rng.uniform(-13, -12, (600, 5)),
        max_power=10 ** rng.uniform(-2, 0, 600),
        min_rate=rng.uniform(0, 5e6, 600),
        circuit_power=rng.uniform(0.1, 9, 600),
    )
    greedy, exact = (spt.solve_batch(batch, selection=name, objective=objective) for name in ("greedy", "exact"))
    by_trials = [spt.solve(scenario, selection="greedy", objective=objective) for scenario in batch]
    assert [tuple(np.flatnonzero(mask)) for mask in greedy.served] == [result.served for result in by_trials]
    assert greedy.status.tolist() == [result.status for result in by_trials]
    assert (greedy.served != exact.served).any()


def test_a_node_limit_holds_for_each_row():
    batch = batch_of([knapsack(np.random.default_rng(1).uniform(1, 3, 20), budget) for budget in (0.082, 50)])
    results = assert_rows_match_solve(batch, node_limit=2)
    assert results.status.tolist() == ["feasible", "optimal"]
    assert "node_limit" in results.reason[0]


def test_no_row_depends_on_the_workers_or_on_its_neighbours():
    batch = mixed_batch(40_000)
    one = spt.solve_batch(batch, workers=1)
    assert as_bytes(spt.solve_batch(batch, workers=3)) == as_bytes(one)
    assert as_bytes(spt.solve_batch(batch[::-7])) == as_bytes(one, slice(None, None, -7))


@pytest.mark.parametrize("method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_and_then_processes(method):
    batch = mixed_batch(40_000)
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(spt.solve_batch, [batch] * 3))
    with multiprocessing.get_context(method).Pool(1) as pool:
        results.append(pool.apply_async(spt.solve_batch, [batch]).get(timeout=120))
    assert all(as_bytes(result) == as_bytes(results[0]) for result in results)


def test_solving_takes_less_memory_than_the_input():
    batch = mixed_batch(200_000)
    spt.solve_batch(batch[:2])
    tracemalloc.start()
    spt.solve_batch(batch, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(getattr(batch, name).nbytes for name in GAINS) / 2


def test_rows_on_demand():
    results = pickle.loads(pickle.dumps(spt.solve_batch(mixed_batch(20))))
    solved, unsolved = np.argmax(results.status == "optimal"), np.argmax(results.status == "infeasible")
    assert results.allocation[solved].traded_power.shape == (5, 5)
    assert results.history[solved][-1] == close(results.energy_efficiency[solved])
    assert results.allocation[unsolved] is None
    assert "short of min_rate" in results.reason[unsolved]
    assert results.gap == close(1 - results.energy_efficiency / results.upper_bound)
    assert results.reason[-2:] == [results[18].reason, results[19].reason]
    with pytest.raises(IndexError, match="20 rows"):
        results[20]


@pytest.mark.parametrize("selection", SELECTIONS)
def test_no_rows_or_no_mus(selection):
    assert spt.solve_batch(mixed_batch(3)[:0], selection=selection).served.shape == (0, 5)
    batch = spt.ScenarioBatch(su_gain=[[1e-9], [0]], mu_gain=[], cross_gain=[])
    assert assert_rows_match_solve(batch, selection=selection).status[1] == "infeasible"


def test_a_failure_names_its_row():
    with pytest.raises(spt.SolverError, match=r"row 1: .*check the units"):
        spt.solve_batch(spt.ScenarioBatch(su_gain=[[1e-9], [1e200]], mu_gain=[], cross_gain=[]))


def test_bad_arguments_are_named():
    batch = mixed_batch(2)
    with pytest.raises(ValueError, match="workers is 0"):
        spt.solve_batch(batch, workers=0)
    with pytest.raises(ValueError, match=r"use solve$"):
        spt.solve_batch(batch[0])
    with pytest.raises(ValueError, match="use solve_batch"):
        spt.solve(batch)
