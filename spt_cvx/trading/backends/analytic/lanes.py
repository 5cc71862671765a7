"""The kernel's formulas, run on many scenarios side by side so that they compile to vector instructions.

Each lane holds one scenario and searches its sets of MUs depth first. A lane that finishes takes the next scenario at
once. No lane's arithmetic depends on another's.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.backends.analytic.depth_first import BRANCH, TREE, Record, act_on
from spt_cvx.trading.backends.analytic.level import (
    SEARCH,
    SEARCHING,
    Search,
    advance,
    begin,
    bound_and_step,
    is_affordable,
)
from spt_cvx.trading.backends.analytic.special import LN2, lambert_guess, lambert_root
from spt_cvx.trading.backends.analytic.theorem import Yield, fill, floor_of, mu_band, mu_floor_and_least_power, su_band
from spt_cvx.trading.bounds import FREE, IN, OUT, Choice
from spt_cvx.trading.compiling import inlined, interleave_loops, internal, record_type, vectorised

LANES = 32

# Records whose fields have a fixed length tell the compiler the trip count, and that two fields never overlap.
# Bit j of an MU's ``history`` says whether it was served j evaluations ago.
_BAND = record_type(("floor bandwidth own_floor owed least_power", "f8", LANES), ("choice history", "i8", LANES))
_VECTORS = record_type(
    ("level fine overhead budget min_rate depth log worth y u snr rate power surplus slope bound step", "f8", LANES),
    ("count", "i8", LANES),
)
_CACHE_LINE = 64


class RowOptima(NamedTuple):
    """For M scenarios: the MUs served (M, K), and the rate in bit/s, transmit power in W and bound, each (M,).

    The numbers are NaN where there is no solution. ``nodes`` is the size of each row's search: 1 if the relaxation
    settled it, and 0 if it was left open, in which case the row holds nothing of use.
    """

    served: NDArray[np.bool_]
    rate: FloatArray
    transmit_power: FloatArray
    bound: FloatArray
    nodes: NDArray[np.int16]


def workspace(band_count: int, most_nodes: int) -> tuple[NDArray[np.void], ...]:
    """Return the memory that ``solve_lanes`` works in."""
    branches = np.zeros((LANES, min(band_count, most_nodes)), BRANCH)
    return _aligned(band_count, _BAND), _aligned(1, _VECTORS), _aligned(LANES, SEARCH), _aligned(LANES, TREE), branches


def _aligned(count: int, kind: np.dtype) -> NDArray[np.void]:
    memory = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(count, kind, memory, -memory.ctypes.data % _CACHE_LINE)


@vectorised
def solve_lanes(
    gains: tuple[FloatArray, ...],
    per_user: tuple[FloatArray, ...],
    per_row: FloatArray,
    choices: Choice,
    limits: tuple[int, float],
    memory: tuple[NDArray[np.void], ...],
    out: RowOptima,
) -> None:
    """Solve M scenarios into ``out``, each for the best set of MUs that ``choices`` allows.

    ``per_user`` holds the SUs' bandwidths, and the MUs' bandwidths, rates in nat/s and least SNRs. The columns of
    ``per_row`` are N0, the overhead, the budget, the least rate and the objective's unit. Each of these, and
    ``choices``, has 1 or M rows. The ``limits`` of a search are its most nodes and its relative tolerance.
    """
    bands, vectors, searches, trees, branches = memory
    v, (rows, mu_count) = vectors[0], out.served.shape
    for lane in range(LANES):
        trees[lane].row = -1
    next_row = finished = 0
    while finished < rows:
        for lane in range(LANES):
            search, tree = searches[lane], trees[lane]
            if tree.row >= 0:
                outcome = advance(search, _totals(v, lane), v.count[lane], v.bound[lane], v.step[lane])
                if outcome != SEARCHING and act_on(outcome, bands, v, lane, search, tree, branches, limits, out.served):
                    _store(tree, per_row[_row_in(per_row, tree.row), 4], out)
                    tree.row, finished = -1, finished + 1
            if tree.row < 0 and next_row < rows:
                tree.row, next_row = next_row, next_row + 1
                _load(gains, per_user, per_row, choices, bands, v, lane, search, tree)
            v.level[lane], v.fine[lane] = search.level, search.fine
        _evaluate(bands, mu_count, v)


@internal
def _evaluate(bands: Record, mu_count: int, v: Record) -> None:
    # Short, interleaved loops, because one long chain of dependent operations would leave the processor waiting.
    interleave_loops()
    for lane in range(LANES):
        v.rate[lane] = v.power[lane] = v.surplus[lane] = v.slope[lane] = 0.0
        v.count[lane] = 0
    for k in range(mu_count):
        band = bands[k]
        if not _is_wanted(band):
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
            is_served = (band.choice[lane] == IN) | ((band.choice[lane] == FREE) & (not offer[2] <= 0))
            _add(v, lane, offer if is_served else (0.0, 0.0, 0.0, 0.0))
            band.history[lane] = band.history[lane] << 1 | is_served
            v.count[lane] += is_served
    for n in range(mu_count, len(bands)):
        band = bands[n]
        for lane in range(LANES):
            _add(v, lane, su_band(v.level[lane], v.fine[lane], band.floor[lane], band.bandwidth[lane]))
    for lane in range(LANES):
        v.bound[lane], v.step[lane] = bound_and_step(
            v.level[lane], _totals(v, lane), v.overhead[lane], v.budget[lane], v.min_rate[lane]
        )


@inlined
def _is_wanted(band: Record) -> bool:
    lane = 0
    while lane < LANES and band.choice[lane] == OUT:
        lane += 1
    return lane < LANES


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
    choices: Choice,
    bands: Record,
    v: Record,
    lane: int,
    search: Search,
    tree: Record,
) -> None:
    """Put the scenario ``tree.row`` in a lane, and start on its first node."""
    row = np.uintp(tree.row)
    su_gain, mu_gain, cross_gain = gains[0][row], gains[1][row], gains[2][row]
    su_bandwidth, mu_bandwidth = per_user[0][_row_in(per_user[0], row)], per_user[1][_row_in(per_user[1], row)]
    owed, least_snr = per_user[2][_row_in(per_user[2], row)], per_user[3][_row_in(per_user[3], row)]
    scalars, choice = per_row[_row_in(per_row, row)], choices[_row_in(choices, row)]
    noise_psd, budget = scalars[0], scalars[2]
    search.overhead = v.overhead[lane] = scalars[1]
    search.budget = v.budget[lane] = budget
    search.min_rate = v.min_rate[lane] = scalars[3]
    lowest_floor, total_bandwidth = math.inf, 0.0
    for k in range(len(mu_gain)):
        band, best_gain = bands[k], cross_gain[k, 0]
        band.choice[lane] = choice[k]
        if choice[k] == OUT:
            continue
        for n in range(1, len(su_gain)):
            best_gain = max(best_gain, cross_gain[k, n])
        floor, bandwidth = floor_of(best_gain, noise_psd), mu_bandwidth[k]
        own_floor, least_power = mu_floor_and_least_power(mu_gain[k], noise_psd, bandwidth, least_snr[k], floor)
        band.floor[lane], band.own_floor[lane], band.least_power[lane] = floor, own_floor, least_power
        band.bandwidth[lane], band.owed[lane] = bandwidth, owed[k]
        band.choice[lane] = choice[k] if (choice[k] == IN) | is_affordable(least_power, budget) else OUT
        lowest_floor, total_bandwidth = min(lowest_floor, floor), total_bandwidth + bandwidth
    for n in range(len(su_gain)):
        band, floor = bands[np.uintp(len(mu_gain) + n)], floor_of(su_gain[n], noise_psd)
        band.floor[lane], band.bandwidth[lane] = floor, su_bandwidth[n]
        lowest_floor, total_bandwidth = min(lowest_floor, floor), total_bandwidth + su_bandwidth[n]
    tree.nodes, tree.depth, tree.lowest_floor, tree.bandwidth = 1, 0, lowest_floor, total_bandwidth
    tree.rate, tree.power, tree.bound = math.nan, math.nan, -1.0
    search.cutoff = -math.inf
    begin(search, lowest_floor, total_bandwidth, 0.0)


@inlined
def _row_in(array: NDArray[Any], row: Any) -> np.uintp:
    return np.uintp(row) if len(array) > 1 else np.uintp(0)  # Mixed signs would make a float.


@inlined
def _store(tree: Record, unit: float, out: RowOptima) -> None:
    row = np.uintp(tree.row)
    out.rate[row], out.transmit_power[row], out.nodes[row] = tree.rate * (1 / LN2), tree.power, tree.nodes
    out.bound[row] = tree.bound * unit if tree.bound >= 0 else math.nan
    if math.isnan(tree.rate):
        out.served[row] = False
