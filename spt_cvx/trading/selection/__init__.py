"""Which MUs to serve, over any backend."""

import math
import time
from collections.abc import Callable
from functools import cache
from numbers import Real

import numpy as np

from spt_cvx.support.arguments import FloatArray, check_choice, check_count
from spt_cvx.support.tolerances import LONG_SEARCH_TOLERANCE
from spt_cvx.trading.backends import Backend, bounds_for, get_backend, stated_tolerance, whole_loops
from spt_cvx.trading.bounds import SOLVED, Bounds, rate_shortfall, without_min_rate
from spt_cvx.trading.dinkelbach import allocate, solve_and_judge
from spt_cvx.trading.result import OBJECTIVES, Result
from spt_cvx.trading.scenario import Scenario, check_scenario
from spt_cvx.trading.selection.enumerating import Masks, Score, check_exhaustive_size, exhaustive, greedy
from spt_cvx.trading.selection.exact import NODE_LIMIT, BestSet, search
from spt_cvx.trading.selection.runners_up import best_answer
from spt_cvx.trading.selection.trading import efficiencies, trading_efficiency

__all__ = ["solve", "trading_efficiency"]

SELECTIONS = ("exact", "greedy", "exhaustive", "none")
HEURISTIC = "Algorithm 2 is a heuristic"
_EVERY_SET = "over all sets of MUs"
_MEETS_EVERY_SET = f"meets the upper bound {_EVERY_SET}"

# Algorithm 2's gap and the reason for infeasibility need only a bound. It holds, if loosely, wherever its search stops.
_NODES_FOR_A_BOUND = 200


def solve(
    scenario: Scenario,
    backend: str | Backend = "analytic",
    selection: str = "exact",
    objective: str = "energy_efficiency",
    *,
    node_limit: int | None = NODE_LIMIT,
    time_limit: float | None = None,
) -> Result:
    """Choose the MUs to serve, and find the best allocation for them.

    Args:
        scenario: the small cell.
        backend: a name, or a function ``(scenario, served, q) -> Allocation``.
        selection: "exact" (branch and bound), "greedy" (the paper's Algorithm 2), "exhaustive" (K <= 20),
            or "none" (no trading).
        objective: "energy_efficiency" or "throughput".
        node_limit: the most relaxations that "exact" solves, or None for no limit.
        time_limit: seconds after which "exact" starts no more. At either limit, the best set so far is
            returned as "feasible", with its ``gap``.

    Raises:
        SolverError: the backend failed, or its answer breaks a constraint.
    """
    check_scenario(scenario)
    check_options(selection, objective, scenario.mu_count, node_limit, time_limit)
    function = get_backend(backend)
    if selection == "none":
        return allocate(scenario, [], function, objective)
    loops = whole_loops(function) if selection == "exact" and objective == "energy_efficiency" else None
    if loops and (result := loops.at_once(scenario, _MEETS_EVERY_SET)):
        return result
    bounds = bounds_for(scenario, objective, function)
    if selection == "exact":
        deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        return _exact(bounds, function, node_limit or math.inf, deadline)
    if selection == "greedy":
        served, nodes, doubt = _greedy(scenario, function, objective), float(_NODES_FOR_A_BOUND), HEURISTIC
    else:
        best = exhaustive((1, scenario.mu_count), _score(scenario, function, objective))
        served, nodes, doubt = _indices(*best), math.inf, ""
    # Even trying every set proves nothing if the backend is wrong, so the bound does not come from its scores.
    return result_for(bounds, BestSet(served, search(bounds, nodes).bound), function, doubt)


def check_options(selection: str, objective: str, mu_count: int, node_limit: object, time_limit: object) -> None:
    """Raise ``ValueError`` for options that ``solve`` cannot take."""
    check_choice("selection", selection, SELECTIONS)
    check_choice("objective", objective, OBJECTIVES)
    if node_limit is not None and node_limit is not NODE_LIMIT:  # The default needs no check on the fast path.
        check_count("node_limit", node_limit)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise ValueError(f"time_limit is {time_limit!r}, but must be a number of seconds, 0 or more, or None")
    if selection == "exhaustive":
        check_exhaustive_size(mu_count)


def result_for(bounds: Bounds, found: BestSet, backend: Backend, doubt: str) -> Result:
    """Have the backend solve the set that a selection found, or say why there is none."""
    if found.served is not None:
        return solve_and_judge(bounds, found.served, backend, found.bound, _EVERY_SET, doubt)
    scenario, objective = bounds.scenario, bounds.objective
    if math.isnan(found.bound):
        most_rate = search(_rate_bounds(scenario, backend), _NODES_FOR_A_BOUND).bound
        reason = f"whichever MUs are served, {rate_shortfall(scenario, min(most_rate, scenario.min_rate))}"
        return Result("infeasible", reason, objective=objective)
    cause = doubt or "the backend calls every set infeasible, but the dual bound does not"
    reason = f"no set of MUs that meets min_rate was found, but one may exist: {cause}"
    return Result("unknown", reason, upper_bound=found.bound, objective=objective)


def _exact(bounds: Bounds, backend: Backend, node_limit: float, deadline: float) -> Result:
    is_kernel = whole_loops(backend) is not None
    found = search(bounds, node_limit, deadline, enough=0.0 if is_kernel else LONG_SEARCH_TOLERANCE)
    if found.served is None or found.limit or is_kernel:  # The kernel meets its own bound.
        return result_for(bounds, found, backend, found.limit and f"the search stopped at its {found.limit}")

    def answer(served: list[int]) -> Result:
        return solve_and_judge(bounds, served, backend, found.bound, _EVERY_SET)

    return best_answer(bounds, found, answer, stated_tolerance(backend), deadline)


def _greedy(scenario: Scenario, backend: Backend, objective: str) -> list[int] | None:
    ranking = efficiencies(scenario, backend, skip_unaffordable=True)[None]
    rate_bounds = cache(lambda: _rate_bounds(scenario, backend))

    # The repair is no part of the paper's algorithm, so it does not ask the backend for throughput.
    def most_rate(masks: Masks) -> FloatArray:
        most = rate_bounds().relax(masks[0].astype(np.int8))
        return np.array([most.value if most.outcome == SOLVED else math.nan])

    return _indices(*greedy(ranking, _score(scenario, backend, objective), most_rate))


def _rate_bounds(scenario: Scenario, backend: Backend) -> Bounds:
    """Return the bounds on the most that ``min_rate`` could be."""
    return bounds_for(without_min_rate(scenario), "throughput", backend)


def _indices(served: Masks, scores: FloatArray) -> list[int] | None:
    return None if math.isnan(scores[0]) else np.flatnonzero(served[0]).tolist()


def _score(scenario: Scenario, backend: Backend, objective: str) -> Score:
    def by_rounds(is_served: Masks) -> float:
        return allocate(scenario, np.flatnonzero(is_served).tolist(), backend, objective).value

    loops = whole_loops(backend)
    one: Callable[[Masks], float] = loops.scorer(scenario, objective) if loops else by_rounds
    return lambda masks: np.array([one(masks[0])])
