"""Branch and bound on the relaxation, in which an MU may be served in part.

A branch limits how many MUs of a group are served, not whether one is. A group holds MUs of nearly the same rate and
power, so one branch covers all the ways of swapping look-alikes. A group of one is the usual branch.
"""

import heapq
import itertools
import math
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx._oracle.trading.family import Quota
from spt_cvx.support.tolerances import SEARCH_TOLERANCE
from spt_cvx.trading.bounds import FREE, PRUNED, SOLVED, SPLIT, Bounds, Choice, RelaxedOptimum

NODE_LIMIT = 100_000

# MUs join a new group if the logarithms of their rate and power are within this of the MU that is served in part.
_GROUP_WIDTH = 0.1
# A search is long after this many nodes. Random channels take a few; many sets of nearly equal value take thousands.
_LONG_SEARCH = 200


class BestSet(NamedTuple):
    """The best set of MUs, or None; a bound on every set, or NaN if all are infeasible; the limit hit; nodes used."""

    served: list[int] | None
    bound: float
    limit: str = ""
    nodes: int = 1


_Node = tuple[Quota, ...]  # Smaller groups first.


def search(
    bounds: Bounds,
    node_limit: float = NODE_LIMIT,
    deadline: float = math.inf,
    choice: Choice | None = None,
    cutoff: float = -math.inf,
    enough: float = 0.0,
) -> BestSet:
    """Find the best set of MUs that ``choice`` allows, by default any, if one is better than ``cutoff``.

    It takes at most ``node_limit`` nodes, and starts none but the first after ``deadline``, on ``time.perf_counter``.
    A long search ends once no set can be better than its best by more than the share ``enough``.
    """
    choice = bounds.open_choice() if choice is None else choice
    root = bounds.relax(choice, (), cutoff)
    if root.outcome == SOLVED:
        return BestSet(root.served[0].nonzero()[0].tolist(), root.bound)

    tree = _Tree(bounds, choice, cutoff)
    tree.absorb((), root)
    for nodes in itertools.count(1):
        gap = enough if nodes >= _LONG_SEARCH else 0.0
        if not tree.open or -tree.open[0][0] <= tree.cutoff * (1 + gap):
            break
        if nodes >= node_limit or time.perf_counter() >= deadline:
            return tree.found(nodes, "node_limit" if nodes >= node_limit else "time_limit")
        *_, level, node = heapq.heappop(tree.open)
        tree.absorb(node, bounds.relax(choice, node, tree.cutoff, level))
    return tree.found(nodes)


class _Tree:
    """The incumbent, and the nodes still open, highest bound first."""

    def __init__(self, bounds: Bounds, choice: Choice, cutoff: float) -> None:
        self.bounds, self.is_free = bounds, choice == FREE
        self.best: NDArray[np.bool_] | None = None
        self.cutoff, self.closed_bound = cutoff, -math.inf
        self.open: list[tuple[float, int, float, _Node]] = []
        self._arrivals = itertools.count()

    def absorb(self, node: _Node, relaxed: RelaxedOptimum) -> None:
        if relaxed.outcome == SPLIT:
            for rounded in _roundings(relaxed):
                self._offer(self.bounds.relax(rounded.view(np.int8), (), self.cutoff, relaxed.level))
            for child in _children(node, relaxed, self.is_free):
                heapq.heappush(self.open, (-relaxed.bound, -next(self._arrivals), relaxed.level, child))
        elif relaxed.outcome in (SOLVED, PRUNED):
            self._offer(relaxed)
            self.closed_bound = max(self.closed_bound, relaxed.bound)

    def _offer(self, relaxed: RelaxedOptimum) -> None:
        if relaxed.outcome == SOLVED and relaxed.value * (1 + SEARCH_TOLERANCE) > self.cutoff:
            self.best, self.cutoff = relaxed.served[0], relaxed.value * (1 + SEARCH_TOLERANCE)
            self.closed_bound = max(self.closed_bound, relaxed.value)

    def found(self, nodes: int, limit: str = "") -> BestSet:
        bound = max(self.closed_bound, -self.open[0][0] if self.open else -math.inf)
        served = None if self.best is None else self.best.nonzero()[0].tolist()
        return BestSet(served, bound if bound >= 0 else math.nan, limit, nodes)


def _whole_part(share: float, count: int) -> int:
    """Return how many of ``count`` MUs fit wholly within ``share``, leaving at least one over."""
    return min(int(share * count), count - 1) if 0 < share < math.inf else 0


def _roundings(relaxed: RelaxedOptimum) -> Iterator[NDArray[np.bool_]]:
    """Yield the whole sets on either side of the relaxation's optimum."""
    below, above = relaxed.served[0], relaxed.served[1]
    joining, leaving = (above > below).nonzero()[0], (below > above).nonzero()[0]
    whole = _whole_part(relaxed.share, len(joining))
    for count in (whole, whole + 1):
        rounded = below.copy()
        if count:
            rounded[joining[:count]], rounded[leaving[:count]] = True, False
        yield rounded


def _children(node: _Node, relaxed: RelaxedOptimum, is_free: NDArray[np.bool_]) -> Iterator[_Node]:
    """Yield two nodes that cover this one's sets. Each shuts out one of the two sets that the relaxation mixes."""
    quota = _group_to_branch_on(node, relaxed, is_free)
    first, second = _counts(quota, relaxed)
    share = relaxed.share if first < second else 1 - relaxed.share
    count = min(first, second) + _whole_part(share, abs(second - first))
    others = [other for other in node if other is not quota]
    for branch in (Quota(quota.members, quota.least, count), Quota(quota.members, count + 1, quota.most)):
        yield tuple(sorted([branch, *others], key=lambda group: len(group.members)))


def _counts(quota: Quota, relaxed: RelaxedOptimum) -> list[int]:
    """Return how many of a group each of the two mixed sets serves."""
    return [sum(row) for row in relaxed.served.take(quota.members, 1).tolist()]


def _group_to_branch_on(node: _Node, relaxed: RelaxedOptimum, is_free: NDArray[np.bool_]) -> Quota:
    """Return a group of which the two mixed sets serve different numbers.

    The outermost is taken, because a swap of look-alikes deep within a group hardly moves the bound.
    """
    nesting = np.zeros(len(is_free), np.intp)
    for quota in node:
        nesting[quota.members] += 1
    differing = (relaxed.served[0] != relaxed.served[1]).nonzero()[0]
    pivot = min(differing.tolist(), key=nesting.item)
    for quota in reversed(node):
        is_outermost = nesting[quota.members].min() <= nesting[pivot] + 1 or pivot in quota.members
        first, second = _counts(quota, relaxed)
        if is_outermost and first != second:
            return quota
    return _new_group(node, relaxed, is_free, pivot)


def _new_group(node: _Node, relaxed: RelaxedOptimum, is_free: NDArray[np.bool_], pivot: int) -> Quota:
    """Return the look-alikes of an MU that only one of the mixed sets serves, without any that moves the other way."""
    below, above = relaxed.served[0], relaxed.served[1]
    is_eligible = is_free.copy()
    for quota in node:  # The new group lies within each group that holds the pivot, and outside every other.
        is_member = np.zeros_like(is_free)
        is_member[quota.members] = True
        is_eligible &= is_member == is_member[pivot]
    sizes = np.log(np.maximum(relaxed.offers[:, :2], sys.float_info.min))
    gaps = np.abs(sizes - sizes[pivot])
    distance = np.maximum(gaps[:, 0], gaps[:, 1])
    is_opposed = below > above if above[pivot] else above > below
    is_eligible &= distance < min([2 * _GROUP_WIDTH, *distance[is_opposed].tolist()]) / 2
    is_eligible[pivot] = True
    members = is_eligible.nonzero()[0]
    return Quota(members, 0, len(members))
