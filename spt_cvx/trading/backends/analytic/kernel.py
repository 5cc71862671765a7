"""The compiled solver for one scenario: add up the bands at a level, and search for the level.

A scenario is a table of bands, with a row for each of the K MUs and then one for each SU.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.backends.analytic.level import (
    FAILED,
    NEAR_JUMP,
    SEARCH,
    SEARCHING,
    SOLVED,
    SPLIT,
    advance,
    begin,
    bound_and_step,
    is_affordable,
    objective_value,
    share_above,
)
from spt_cvx.trading.backends.analytic.special import LN2
from spt_cvx.trading.backends.analytic.theorem import (
    HIGHEST_LEVEL,
    Yield,
    fill,
    floor_of,
    mu_band,
    mu_efficiency,
    mu_floor_and_least_power,
    mu_needs,
    su_band,
)
from spt_cvx.trading.bounds import FREE, IN, OUT, Choice
from spt_cvx.trading.compiling import compiled, inlined, internal

# Columns of the table of bands. An MU's FLOOR is that of the best SU on its band (Theorem 1).
FLOOR, BANDWIDTH, OWN_FLOOR, OWED, LEAST_POWER, BEST_SU = range(6)
# Columns of the MUs' offers at a level, and of the steps toward them. An MU is served where its PRIORITY is above 0.
RATE, POWER, SURPLUS, SLOPE, PRIORITY, DEPTH, LOG, WORTH, U, SNR = range(10)

_MOST_NATS = math.log(np.finfo(float).max)  # Beyond this, Python's expm1 raises.

# Limits on how many of a group of free MUs are served, as records one after another: least, most, size, members.
# Two groups are disjoint, or the smaller lies within the larger and comes first.
Quotas = NDArray[np.int64]
Goal = tuple[float, float, float]  # The overhead ξPc in W, the budget in W, and the least rate in nat/s.
Workspace = tuple[NDArray[np.void], FloatArray]  # One search record, and the offers.


@compiled
def tabulate(gains: tuple[FloatArray, ...], per_user: tuple[FloatArray, ...], noise_psd: float) -> FloatArray:
    """Return the table of bands, shape (K + N, 6)."""
    su_gain, mu_gain, cross_gain = gains
    su_bandwidth, mu_bandwidth, mu_rate = per_user
    bands = np.zeros((len(mu_gain) + len(su_gain), 6))
    for k in range(len(mu_gain)):
        best = 0
        for n in range(len(su_gain)):
            best = n if cross_gain[k, n] > cross_gain[k, best] else best
        bands[k, FLOOR], bands[k, BEST_SU] = floor_of(cross_gain[k, best], noise_psd), best
        bands[k, BANDWIDTH], bands[k, OWED] = mu_bandwidth[k], mu_rate[k] * LN2
        nats = bands[k, OWED] / mu_bandwidth[k]
        bands[k, OWN_FLOOR], bands[k, LEAST_POWER] = mu_floor_and_least_power(
            mu_gain[k], noise_psd, mu_bandwidth[k], math.expm1(nats) if nats < _MOST_NATS else math.inf, bands[k, FLOOR]
        )
    for n in range(len(su_gain)):
        bands[len(mu_gain) + n, FLOOR] = floor_of(su_gain[n], noise_psd)
        bands[len(mu_gain) + n, BANDWIDTH] = su_bandwidth[n]
    return bands


@inlined
def goal_and_unit(
    is_throughput: bool, pa_efficiency: float, circuit_power: float, max_power: float, min_rate: float
) -> tuple[Goal, float]:
    """Return the goal, and the factor that turns its objective into bit/s or bit/J. It takes arrays too."""
    overhead, unit = (math.inf, 1 / LN2) if is_throughput else (pa_efficiency * circuit_power, pa_efficiency / LN2)
    return (overhead, max_power, min_rate * LN2), unit


@compiled
def free_if_affordable(bands: FloatArray, mu_count: int, budget: float) -> Choice:
    """Return the choice that leaves each MU free, unless it is beyond the budget even alone."""
    choice = np.empty(mu_count, np.int8)
    for k in range(mu_count):
        choice[k] = FREE if is_affordable(bands[k, LEAST_POWER], budget) else OUT
    return choice


@internal
def _workspace(mu_count: int) -> Workspace:
    return np.empty(1, SEARCH), np.empty((mu_count, 10))


@internal
def _evaluate(
    bands: FloatArray, choice: Choice, quotas: Quotas, level: float, fine: float, offers: FloatArray
) -> tuple[Yield, int]:
    """Return the totals at a level, with the free MUs served that add the most surplus, and a tag for that set."""
    # Short loops let the processor work on several MUs at once, where one long one would leave it waiting.
    for k in range(len(choice)):
        offers[k, DEPTH], offers[k, LOG], offers[k, WORTH] = fill(level, fine, bands[k, FLOOR])
    for k in range(len(choice)):
        offers[k, U], offers[k, SNR] = mu_efficiency(offers[k, WORTH], bands[k, OWN_FLOOR])
    for k in range(len(choice)):
        filled = offers[k, DEPTH], offers[k, LOG], offers[k, WORTH]
        terms = bands[k, BANDWIDTH], bands[k, OWN_FLOOR], bands[k, OWED], bands[k, LEAST_POWER]
        offer = mu_band(level, filled, offers[k, U], offers[k, SNR], terms)
        offers[k, RATE], offers[k, POWER], offers[k, SURPLUS], offers[k, SLOPE] = offer
        offers[k, PRIORITY] = offers[k, SURPLUS] if choice[k] == FREE else math.inf if choice[k] == IN else -math.inf
    _apply_quotas(quotas, offers)
    zero: float = np.float64(0)  # NumPy's, since the totals are divided by.
    totals, tag = (zero, zero, zero, zero), 0
    for k in range(len(choice)):
        if not offers[k, PRIORITY] <= 0:  # NaN counts, so that it ends the search.
            totals = _add(totals, (offers[k, RATE], offers[k, POWER], offers[k, SURPLUS], offers[k, SLOPE]))
            tag = (tag * 1_000_003 + k + 1) & (2**62 - 1)
    for n in range(len(choice), len(bands)):
        totals = _add(totals, su_band(level, fine, bands[n, FLOOR], bands[n, BANDWIDTH]))
    return totals, tag


@inlined
def _add(one: Yield, other: Yield) -> Yield:
    return one[0] + other[0], one[1] + other[1], one[2] + other[2], one[3] + other[3]


@inlined
def _apply_quotas(quotas: Quotas, offers: FloatArray) -> None:
    """In each group, force in the best ``least`` MUs and force out all beyond the best ``most``."""
    start = 3
    while start < len(quotas):
        least, most, size = quotas[start - 3], quotas[start - 2], quotas[start - 1]
        # Shell sort: the members are nearly in order from the last level, and NumPy's sort is slow to compile.
        gap = size
        while gap > 1:
            gap = (gap + 1) // 3
            for place in range(start + gap, start + size):
                while place - gap >= start and _outranks(offers, quotas[place], quotas[place - gap]):
                    quotas[place], quotas[place - gap] = quotas[place - gap], quotas[place]
                    place -= gap
        for rank in range(size):
            if not least <= rank < most:
                offers[quotas[start + rank], PRIORITY] = math.inf if rank < least else -math.inf
        start += size + 3


@inlined
def _outranks(offers: FloatArray, one: int, other: int) -> bool:
    return (offers[one, PRIORITY], other) > (offers[other, PRIORITY], one)


@internal
def _find_level(
    bands: FloatArray, choice: Choice, quotas: Quotas, goal: Goal, cutoff: float, start: float, workspace: Workspace
) -> tuple[int, float, float]:
    """Run a search to its end. Return the outcome, and the last rate and power."""
    search, offers = workspace[0][0], workspace[1]
    search.overhead, search.budget, search.min_rate = goal
    search.cutoff = cutoff
    lowest_floor, bandwidth = math.inf, 0.0
    for band in range(len(bands)):
        if band >= len(choice) or choice[band] != OUT:
            lowest_floor = min(lowest_floor, bands[band, FLOOR])
            bandwidth += bands[band, BANDWIDTH]
    begin(search, lowest_floor, bandwidth, start)
    while True:
        totals, tag = _evaluate(bands, choice, quotas, search.level, search.fine, offers)
        bound, step = bound_and_step(search.level, totals, goal[0], goal[1], goal[2])
        outcome = advance(search, totals, tag, bound, step)
        if outcome not in (SEARCHING, NEAR_JUMP):
            return outcome, totals[0], totals[1]


@compiled
def relax(
    bands: FloatArray, choice: Choice, quotas: Quotas, goal: Goal, cutoff: float, start: float
) -> tuple[int, float, float, float, float, NDArray[np.bool_], FloatArray]:
    """Solve with each free MU served in any share from 0 to 1. See ``RelaxedOptimum`` for what is returned."""
    searches, offers = _workspace(len(choice))
    outcome, rate, power = _find_level(bands, choice, quotas, goal, cutoff, start, (searches, offers))
    served = np.empty((2, len(choice)), np.bool_)
    search = searches[0]
    for side in range(2):
        if outcome == SPLIT:
            _evaluate(bands, choice, quotas, search.end_level[side], search.end_fine[side], offers)
        for k in range(len(choice)):
            served[side, k] = offers[k, PRIORITY] > 0
    share = share_above(search) if outcome == SPLIT else 0.0
    value = objective_value(search, rate, power)
    # The last use is of the array, since a record does not keep its array alive.
    return outcome, value, searches[0].bound, searches[0].level, share, served, offers


@compiled
def level_at_price(bands: FloatArray, choice: Choice, goal: Goal, price: float) -> tuple[int, float, float, float]:
    """Solve the subproblem at ``price``, q ln 2/ξ. Return the outcome, the level in two parts, and R/(P + ξPc)."""
    return _subproblem(bands, choice, np.empty(0, np.int64), goal, price, _workspace(len(choice)))


@internal
def _subproblem(
    bands: FloatArray, choice: Choice, no_quotas: Quotas, goal: Goal, price: float, workspace: Workspace
) -> tuple[int, float, float, float]:
    searches, offers = workspace
    overhead, budget, min_rate = goal
    level = 1 / price
    rate, power = 0.0, math.inf
    if level < HIGHEST_LEVEL:
        rate, power, _, _ = _evaluate(bands, choice, no_quotas, level, 0.0, offers)[0]
    if rate >= min_rate and power <= budget:
        return SOLVED, level, 0.0, rate / (power + overhead)
    # The level is clipped: down to the most throughput within C1, or up to the least power that meets C4.
    clipped = (math.inf if power > budget else -math.inf, budget, min_rate)
    outcome, rate, power = _find_level(bands, choice, no_quotas, clipped, -math.inf, 0.0, workspace)
    return outcome, searches[0].level, searches[0].fine, rate / (power + overhead)


@compiled
def dinkelbach(
    bands: FloatArray, choice: Choice, goal: Goal, unit: float, tolerance: float, most_rounds: int
) -> tuple[int, float, float, FloatArray]:
    """Run Dinkelbach's loop from q = 1 bit/J. Return the outcome, the level in two parts, and the history in bit/J.

    ``unit`` is ξ/ln 2, which turns R/(P + ξPc) into bit/J.
    """
    history, no_quotas, workspace = np.empty(most_rounds), np.empty(0, np.int64), _workspace(len(choice))
    q = 1.0
    for rounds in range(most_rounds):
        outcome, level, fine, ratio = _subproblem(bands, choice, no_quotas, goal, q / unit, workspace)
        if outcome != SOLVED:
            return outcome, level, fine, history[:0]
        history[rounds] = ratio * unit if rounds == 0 else max(ratio * unit, q)
        if abs(history[rounds] - q) <= tolerance * q:
            # Efficiency is flat at its peak, so the level takes one more step to be as exact as the efficiency.
            outcome = _find_level(bands, choice, no_quotas, goal, -math.inf, level, workspace)[0]
            return outcome, workspace[0][0].level, workspace[0][0].fine, history[: rounds + 1]
        q = history[rounds]
    return FAILED, 0.0, 0.0, history


@compiled
def allocation_at(bands: FloatArray, choice: Choice, level: float, fine: float) -> tuple[FloatArray, ...]:
    """Return p_n, q_k, w_k, p_kn and b_kn at a level."""
    mu_count, su_count = len(choice), len(bands) - len(choice)
    su_power, mu_power, kept_bandwidth = np.zeros(su_count), np.zeros(mu_count), np.zeros(mu_count)
    traded_power, traded_bandwidth = np.zeros((mu_count, su_count)), np.zeros((mu_count, su_count))
    for n in range(su_count):
        su_power[n] = su_band(level, fine, bands[mu_count + n, FLOOR], bands[mu_count + n, BANDWIDTH])[1]
    for k in range(mu_count):
        if choice[k] == IN:
            depth, _, worth = fill(level, fine, bands[k, FLOOR])
            if bands[k, OWED] > 0:
                u, snr = mu_efficiency(worth, bands[k, OWN_FLOOR])
                kept_bandwidth[k], mu_power[k] = mu_needs(
                    u, snr, bands[k, BANDWIDTH], bands[k, OWN_FLOOR], bands[k, OWED], bands[k, LEAST_POWER]
                )
            best = int(bands[k, BEST_SU])
            traded_bandwidth[k, best] = bands[k, BANDWIDTH] - kept_bandwidth[k]
            traded_power[k, best] = traded_bandwidth[k, best] * depth
    return su_power, mu_power, kept_bandwidth, traded_power, traded_bandwidth


@compiled
def trading_ratios(bands: FloatArray, mu_count: int) -> FloatArray:
    """Return each MU's best R/P on its band alone, shape (K,), or NaN where the search fails."""
    ratios = np.zeros(mu_count)
    workspace, alone, no_quotas = _workspace(1), np.ones(1, np.int8), np.empty(0, np.int64)
    for k in range(mu_count):
        least_density = bands[k, LEAST_POWER] / bands[k, BANDWIDTH]
        if least_density == 0:  # The limit as the SU's power falls to 0.
            ratios[k] = 1 / bands[k, FLOOR]
        elif not max(least_density, bands[k, FLOOR]) > HIGHEST_LEVEL / 1e10:
            start = bands[k, FLOOR] + least_density
            goal = (0.0, math.inf, 0.0)
            outcome, rate, power = _find_level(bands[k : k + 1], alone, no_quotas, goal, -math.inf, start, workspace)
            ratios[k] = rate / power if outcome == SOLVED else math.nan
    return ratios
