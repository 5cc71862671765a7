"""One lane's search over the sets of MUs: branch and bound, depth first, on one MU at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.trading.backends.analytic.level import (
    ABOVE,
    BELOW,
    FAILED,
    NEAR_JUMP,
    Search,
    begin,
    objective_value,
    share_above,
)
from spt_cvx.trading.bounds import FREE, IN, OUT, PRUNED, SOLVED, SPLIT
from spt_cvx.trading.compiling import inlined, record_type

Record = Any

# A lane's scenario, with the best rate and power so far, and the highest bound of a node that it has closed.
# ``nodes`` is set to 0 when the search gives up.
TREE = record_type(("row nodes depth", "i8"), ("lowest_floor bandwidth rate power bound", "f8"))
# An MU branched on. Until its other choice has been tried, ``bound`` covers that choice, and ``start`` suits it.
BRANCH = record_type(("mu is_last", "i8"), ("bound start", "f8"))
_HISTORY_BITS = 62


@inlined
def act_on(
    outcome: int,
    bands: Record,
    v: Record,
    lane: int,
    search: Search,
    tree: Record,
    branches: Record,
    limits: tuple[int, float],
    served: NDArray[np.bool_],
) -> bool:
    """Act on an outcome of ``advance`` other than SEARCHING. Return whether the lane is done with its scenario.

    ``v`` holds the last evaluation, whose tag is the number of MUs served: a higher level only adds to a node's set.
    """
    most_nodes, tolerance = limits
    if outcome in (SOLVED, PRUNED):
        tree.bound = max(tree.bound, search.bound)
        cutoff = objective_value(search, v.rate[lane], v.power[lane]) * (1 + tolerance)
        if outcome == SOLVED and cutoff > search.cutoff:
            search.cutoff, tree.rate, tree.power = cutoff, v.rate[lane], v.power[lane]
            for k in range(served.shape[1]):
                served[np.uintp(tree.row), k] = (bands[k].choice[lane] != OUT) & bands[k].history[lane]
    elif outcome == NEAR_JUMP and search.end_tag[ABOVE] - search.end_tag[BELOW] > 1:
        return False  # Only with one MU in question does branching beat finding its jump.
    elif outcome in (NEAR_JUMP, SPLIT, FAILED):
        mu = -1 if outcome == FAILED else _mu_in_question(bands, served.shape[1], lane, search)
        if mu < 0 or tree.nodes >= most_nodes:
            tree.nodes = 0
            return True
        branch, choice = branches[lane, tree.depth], IN if share_above(search) > 0.5 else OUT
        bands[mu].choice[lane], branch.mu, branch.is_last, branch.bound = choice, mu, False, search.bound
        # The last step suits the set just evaluated, and the step that led here suited the other.
        starts = v.level[lane], v.level[lane] + (v.step[lane] if v.slope[lane] else 0)
        is_as_evaluated = int(choice == bands[mu].history[lane] & 1)
        branch.start, tree.depth, tree.nodes = starts[1 - is_as_evaluated], tree.depth + 1, tree.nodes + 1
        begin(search, tree.lowest_floor, tree.bandwidth, starts[is_as_evaluated])
        return False
    return not _backtrack(bands, lane, search, tree, branches, most_nodes)


@inlined
def _backtrack(bands: Record, lane: int, search: Search, tree: Record, branches: Record, most_nodes: int) -> bool:
    """Start on the deepest choice that is untried and could beat the best so far. Return whether there was one."""
    while tree.depth > 0:
        branch = branches[lane, tree.depth - 1]
        choice = bands[branch.mu].choice
        if branch.is_last or branch.bound <= search.cutoff:
            tree.bound = tree.bound if branch.is_last else max(tree.bound, branch.bound)
            choice[lane], tree.depth = FREE, tree.depth - 1
        elif tree.nodes >= most_nodes:
            tree.nodes = tree.depth = 0
        else:
            choice[lane], branch.is_last, tree.nodes = IN if choice[lane] == OUT else OUT, True, tree.nodes + 1
            begin(search, tree.lowest_floor, tree.bandwidth, branch.start)
            return True
    return False


@inlined
def _mu_in_question(bands: Record, mu_count: int, lane: int, search: Search) -> int:
    """Return a free MU that only one end of the bracket serves, or −1 if the older end is forgotten."""
    age = abs(search.end_steps[ABOVE] - search.end_steps[BELOW])
    for k in range(mu_count if age <= _HISTORY_BITS else 0):
        history = bands[k].history[lane]
        if bands[k].choice[lane] == FREE and (history ^ history >> age) & 1:
            return k
    return -1
