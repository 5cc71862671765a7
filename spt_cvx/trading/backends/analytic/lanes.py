"""The kernel's formulas, run on many scenarios side by side so that they compile to vector instructions.

Each lane holds one scenario and searches its sets of MUs depth first, with a set held as the bits of an integer.
A lane that finishes takes the next scenario at once. No lane's arithmetic depends on another's.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.backends.analytic.level import (
    ABOVE,
    BELOW,
    FAILED,
    INFEASIBLE,
    NEAR_JUMP,
    PRUNED,
    SEARCH,
    SEARCHING,
    SOLVED,
    SPLIT,
    Search,
    advance,
    begin,
    bound_and_step,
    is_affordable,
    objective_value,
    share_above,
)
from spt_cvx.trading.backends.analytic.special import lambert_guess, lambert_root
from spt_cvx.trading.backends.analytic.theorem import Yield, fill, floor_of, mu_band, mu_floor_and_least_power, su_band
from spt_cvx.trading.compiling import compiled, inlined

LANES = 32
MOST_MUS = 62

# Records whose fields have a fixed length tell the compiler the trip count, and that two fields never overlap.
Record = Any


def _by_lane(floats: str, integers: str = "") -> np.dtype:
    kinds = (("f8", floats), ("i8", integers))
    return np.dtype([(name, kind, LANES) for kind, names in kinds for name in names.split()], align=True)


_BAND = _by_lane("floor bandwidth own_floor owed least_power")
_VECTORS = _by_lane(
    "level fine overhead budget min_rate depth log worth y u snr rate power surplus slope bound step", "must may served"
)
# A node serves the MUs in ``must`` and is free to serve those in ``may``. Open nodes form a stack.
_TREE = np.dtype(
    [(name, "i8") for name in ("row", "nodes", "open")]
    + [(name, "f8") for name in ("lowest_floor", "bandwidth")]
    + [(name, kind, MOST_MUS + 1) for name, kind in (("must", "i8"), ("may", "i8"), ("bound", "f8"), ("start", "f8"))],
    align=True,
)
# The outcome is SOLVED, INFEASIBLE, FAILED, or SPLIT if the nodes ran out. Units are those of the kernel.
ANSWER = np.dtype([("outcome", "i8"), ("served", "i8"), ("rate", "f8"), ("power", "f8"), ("bound", "f8")], align=True)


@compiled
def solve_lanes(
    gains: tuple[FloatArray, ...],
    per_user: tuple[FloatArray, ...],
    per_row: FloatArray,
    fixed: NDArray[np.int64],
    most_nodes: int,
    tolerance: float,
    answers: NDArray[np.void],
) -> None:
    """Solve M scenarios into ``answers``, each for its ``fixed`` set of MUs or, where that is −1, for its best set.

    ``per_user`` holds the SUs' bandwidths, and the MUs' bandwidths, rates in nat/s and least SNRs. The columns of
    ``per_row`` are N0, the overhead, the budget and the least rate. Each of these, and ``fixed``, has 1 or M rows.
    """
    mu_count = gains[1].shape[1]
    bands = np.zeros(mu_count + gains[0].shape[1], _BAND)
    workspace, searches, trees = np.zeros(1, _VECTORS), np.zeros(LANES, SEARCH), np.zeros(LANES, _TREE)
    for lane in range(LANES):
        trees[lane]["row"] = -1
    next_row = finished = 0
    while finished < len(answers):
        vectors = workspace[0]
        for lane in range(LANES):
            search, tree = searches[lane], trees[lane]
            if tree.row >= 0 and _take_step(vectors, lane, search, tree, answers[tree.row], most_nodes, tolerance):
                tree.row = -1
                finished += 1
            if tree.row < 0 and next_row < len(answers):
                tree.row = next_row
                next_row += 1
                _load(gains, per_user, per_row, fixed, bands, vectors, lane, search, tree, answers[tree.row])
            vectors.level[lane], vectors.fine[lane] = search.level, search.fine
        _evaluate(bands, mu_count, workspace[0])


@inlined
def _evaluate(bands: Record, mu_count: int, v: Record) -> None:
    # Short loops, because one long chain of dependent operations would leave the processor waiting.
    wanted = 0
    for lane in range(LANES):
        wanted |= v.must[lane] | v.may[lane]
        v.rate[lane] = v.power[lane] = v.surplus[lane] = v.slope[lane] = 0.0
        v.served[lane] = 0
    for k in range(mu_count):
        band, bit = bands[k], 1 << k
        if not wanted & bit:
            continue
        for lane in range(LANES):
            v.depth[lane], v.log[lane], v.worth[lane] = fill(v.level[lane], v.fine[lane], band.floor[lane])
            v.y[lane] = v.worth[lane] / band.own_floor[lane]
        for lane in range(LANES):
            v.snr[lane] = lambert_guess(v.y[lane])
        for lane in range(LANES):
            v.u[lane], v.snr[lane] = lambert_root(v.y[lane], v.snr[lane])
        for lane in range(LANES):
            terms = band.bandwidth[lane], band.own_floor[lane], band.owed[lane], band.least_power[lane]
            offer = mu_band(v.level[lane], (v.depth[lane], v.log[lane], v.worth[lane]), v.u[lane], v.snr[lane], terms)
            served = bit & (v.must[lane] | (v.may[lane] & (0 if offer[2] <= 0 else -1)))
            v.served[lane] |= served
            _add(v, lane, offer if served else (0.0, 0.0, 0.0, 0.0))
    for n in range(mu_count, len(bands)):
        band = bands[n]
        for lane in range(LANES):
            _add(v, lane, su_band(v.level[lane], v.fine[lane], band.floor[lane], band.bandwidth[lane]))
    for lane in range(LANES):
        v.bound[lane], v.step[lane] = bound_and_step(
            v.level[lane], _totals(v, lane), v.overhead[lane], v.budget[lane], v.min_rate[lane]
        )


@inlined
def _add(v: Record, lane: int, band: Yield) -> None:
    v.rate[lane] += band[0]
    v.power[lane] += band[1]
    v.surplus[lane] += band[2]
    v.slope[lane] += band[3]


@inlined
def _totals(v: Record, lane: int) -> Yield:
    return v.rate[lane], v.power[lane], v.surplus[lane], v.slope[lane]


@inlined
def _load(
    gains: tuple[FloatArray, ...],
    per_user: tuple[FloatArray, ...],
    per_row: FloatArray,
    fixed: NDArray[np.int64],
    bands: Record,
    v: Record,
    lane: int,
    search: Search,
    tree: Record,
    answer: Record,
) -> None:
    """Put the scenario ``tree.row`` in a lane, and start on its first node."""
    su_gain, mu_gain, cross_gain = gains
    su_bandwidth, mu_bandwidth, owed, least_snr = per_user
    row = np.uintp(tree.row)
    scalars, chosen = _own_or_shared(row, len(per_row)), fixed[_own_or_shared(row, len(fixed))]
    noise_psd = per_row[scalars, 0]
    search.overhead = v.overhead[lane] = per_row[scalars, 1]
    search.budget = v.budget[lane] = per_row[scalars, 2]
    search.min_rate = v.min_rate[lane] = per_row[scalars, 3]
    lowest_floor, total_bandwidth, affordable = math.inf, 0.0, 0
    for k in range(mu_gain.shape[1]):
        band, best_gain = bands[k], 0.0
        for n in range(su_gain.shape[1]):
            best_gain = max(best_gain, cross_gain[row, k, n])
        floor, bandwidth = floor_of(best_gain, noise_psd), mu_bandwidth[_own_or_shared(row, len(mu_bandwidth)), k]
        own_floor, least_power = mu_floor_and_least_power(
            mu_gain[row, k], noise_psd, bandwidth, least_snr[_own_or_shared(row, len(least_snr)), k], floor
        )
        band.floor[lane], band.own_floor[lane], band.least_power[lane] = floor, own_floor, least_power
        band.bandwidth[lane], band.owed[lane] = bandwidth, owed[_own_or_shared(row, len(owed)), k]
        affordable |= int(is_affordable(least_power, search.budget)) << k
        lowest_floor = min(lowest_floor, floor)
        total_bandwidth += bandwidth * (chosen >> k & 1)
    for n in range(su_gain.shape[1]):
        band = bands[mu_gain.shape[1] + n]
        floor, bandwidth = floor_of(su_gain[row, n], noise_psd), su_bandwidth[_own_or_shared(row, len(su_bandwidth)), n]
        band.floor[lane], band.bandwidth[lane] = floor, bandwidth
        lowest_floor = min(lowest_floor, floor)
        total_bandwidth += bandwidth
    v.must[lane], v.may[lane] = (0, affordable) if chosen < 0 else (chosen, 0)
    tree.nodes, tree.open, tree.lowest_floor, tree.bandwidth = 1, 0, lowest_floor, total_bandwidth
    answer.outcome, answer.served, answer.rate, answer.power, answer.bound = INFEASIBLE, 0, math.nan, math.nan, -1.0
    search.cutoff = -math.inf
    begin(search, lowest_floor, total_bandwidth, 0.0)


@inlined
def _own_or_shared(row: np.uintp, rows: int) -> np.uintp:
    return row if rows > 1 else np.uintp(0)


@inlined
def _take_step(
    v: Record, lane: int, search: Search, tree: Record, answer: Record, most_nodes: int, tolerance: float
) -> bool:
    """Use a lane's evaluation, and return whether its scenario is finished."""
    outcome = advance(search, _totals(v, lane), v.served[lane], v.bound[lane], v.step[lane])
    if outcome == SEARCHING:
        return False
    if outcome in (NEAR_JUMP, SPLIT):
        differing = search.end_tag[BELOW] ^ search.end_tag[ABOVE]
        bit = differing & -differing
        if outcome == NEAR_JUMP and bit != differing:  # With one MU in question, branching beats finding its jump.
            return False
        _branch(v, lane, search, tree, bit)
    elif outcome in (SOLVED, PRUNED):
        answer.bound = max(answer.bound, search.bound)
        cutoff = objective_value(search, v.rate[lane], v.power[lane]) * (1 + tolerance)
        if outcome == SOLVED and cutoff > search.cutoff:
            search.cutoff = cutoff
            answer.outcome, answer.served = SOLVED, v.served[lane]
            answer.rate, answer.power = v.rate[lane], v.power[lane]
    elif outcome == FAILED:
        answer.outcome = FAILED
        return True

    while tree.open > 0:
        tree.open -= 1
        if tree.bound[tree.open] <= search.cutoff:
            answer.bound = max(answer.bound, tree.bound[tree.open])
        elif tree.nodes >= most_nodes:
            answer.outcome = SPLIT
            return True
        else:
            tree.nodes += 1
            v.must[lane], v.may[lane] = tree.must[tree.open], tree.may[tree.open]
            begin(search, tree.lowest_floor, tree.bandwidth, tree.start[tree.open])
            return False
    return True


@inlined
def _branch(v: Record, lane: int, search: Search, tree: Record, bit: int) -> None:
    """Open a node that serves the MU ``bit`` and one that does not, with the likelier on top."""
    is_likely = share_above(search) > 0.5
    for must in (0, bit) if is_likely else (bit, 0):
        tree.must[tree.open], tree.may[tree.open] = v.must[lane] | must, v.may[lane] & ~bit
        tree.bound[tree.open] = search.bound
        # The last step suits the set just evaluated, and the step that led here suited the other.
        tree.start[tree.open] = v.level[lane] + (v.step[lane] if must == v.served[lane] & bit and v.slope[lane] else 0)
        tree.open += 1
