"""The next best sets of MUs, for a backend that falls short on the best: it may do better on another."""

import heapq
import math
import time
from collections.abc import Callable

import numpy as np

from spt_cvx.trading.bounds import FREE, Bounds, Choice
from spt_cvx.trading.result import Result
from spt_cvx.trading.selection.exact import BestSet, search

# A backend that falls far short on every set would be asked about all 2^K, and could still not be called optimal.
MOST_SETS, MOST_NODES = 32, 300


def best_answer(
    bounds: Bounds, found: BestSet, answer: Callable[[list[int]], Result], tolerance: float, deadline: float
) -> Result:
    """Take ``answer`` for sets by falling bound, from ``found``, until no bound is ``tolerance`` above the best answer.

    The sets not yet tried are split by the first MU in which they differ from the last one tried (Lawler's method).
    """
    assert found.served is not None
    best = answer(served := found.served)
    if best.value * (1 + tolerance) >= found.bound:
        return best
    choice, nodes = bounds.open_choice(), 0
    waiting: list[tuple[float, list[int], Choice]] = []
    for _ in range(MOST_SETS - 1):
        cutoff = best.value * (1 + tolerance) if best.allocation else -math.inf
        for mu in np.flatnonzero(choice == FREE).tolist():
            if nodes >= MOST_NODES or time.perf_counter() >= deadline:
                break
            choice[mu] = mu not in served
            part = search(bounds, MOST_NODES - nodes, deadline, choice, cutoff)
            nodes += part.nodes
            if part.served is not None:
                heapq.heappush(waiting, (-part.bound, part.served, choice.copy()))
            choice[mu] = mu in served
        if not waiting or -waiting[0][0] <= cutoff or time.perf_counter() >= deadline:
            break
        _, served, choice = heapq.heappop(waiting)
        if (other := answer(served)).allocation and not other.value <= best.value:
            best = other
    return best
