"""The search for the water level, one step at a time, so that a single solve and a vector of solves share it.

The level wanted is max(min(free, power), rate). At the free level the surplus V = L·R − P equals the overhead ξPc,
which gives the best efficiency. At the other two, C1 and C4 are met with equality. R, P and V all rise with the level.
They come from one evaluation, which also gives a bound: every allocation has L·R − P <= V.

Where the set of MUs is chosen at each level, R and P jump as an MU joins. A wanted level at such a jump ends as SPLIT.
"""

import math
from typing import Any

from spt_cvx.trading.backends.analytic.theorem import HIGHEST_LEVEL, Yield
from spt_cvx.trading.bounds import INFEASIBLE, PRUNED, SOLVED, SPLIT
from spt_cvx.trading.compiling import inlined, record_type

# The search ends when the next step would change neither power nor rate by this share.
LEVEL_TOLERANCE = 1e-12
# Or when the power at the two ends of the bracket differs by only this share, which is rounding.
_ROUNDING = 1e-15
# V + P cancels where the MUs take nearly all the budget. The bound is raised by this share of P to cover that.
_BOUND_MARGIN = 1e-14
# Newton's steps nearly always end sooner than the first count. From there every second step bisects.
_PATIENCE, _MOST_STEPS = 12, 2000

SEARCHING, NEAR_JUMP, FAILED = range(INFEASIBLE + 1, INFEASIBLE + 4)
BELOW, ABOVE = 0, 1
_NOT_EVALUATED = -1

# An overhead of +inf asks for the most throughput, and one of −inf for the least power that meets C4.
# ``bound`` and ``cutoff`` are in the unit of ``objective_value``. A tag, 0 or more, stands for a set of MUs.
SEARCH = record_type(
    ("overhead budget min_rate cutoff level fine bound", "f8"),
    ("end_level end_fine end_rate end_power end_surplus end_slope", "f8", 2),
    ("end_tag end_steps", "i8", 2),
    ("steps", "i8"),
)
Search = Any  # One record of that type.


@inlined
def begin(search: Search, lowest_floor: float, bandwidth: float, start: float) -> None:
    """Reset a search whose goal is set. It starts from ``start``, or from a guess if no link is in use there."""
    lowest_floor = min(lowest_floor, HIGHEST_LEVEL)
    search.bound, search.steps = math.inf, 0
    search.end_level[BELOW], search.end_level[ABOVE] = lowest_floor, math.inf
    for side in range(2):
        search.end_fine[side] = search.end_rate[side] = 0.0
        search.end_tag[side] = _NOT_EVALUATED
    search.level, search.fine = min(max(start, lowest_floor), HIGHEST_LEVEL), 0.0
    if start <= lowest_floor:
        # At the free level the power is ξPc/(mean ln(1 + SNR) − 1), and radio links make that about ξPc/7.
        _move(search, min(abs(search.overhead) * (1 / 7), search.budget) / bandwidth)


@inlined
def is_affordable(least_power: float, budget: float) -> bool:
    """Return whether an MU can be served within the budget. NaN passes, so that it fails the search in plain sight."""
    return not least_power > budget * (1 + LEVEL_TOLERANCE)


@inlined
def objective_value(search: Search, rate: float, power: float) -> float:
    """Return R/(P + ξPc) in nat/J of radiated power, or R in nat/s if the goal is throughput."""
    return rate if search.overhead == math.inf else rate / (power + search.overhead)


@inlined
def share_above(search: Search) -> float:
    """Return the share of the bracket's upper end in the mix of its ends that meets the binding constraint."""
    if search.end_rate[BELOW] < search.min_rate:
        return (search.min_rate - search.end_rate[BELOW]) / (search.end_rate[ABOVE] - search.end_rate[BELOW])
    return (search.budget - search.end_power[BELOW]) / (search.end_power[ABOVE] - search.end_power[BELOW])


@inlined
def bound_and_step(level: float, totals: Yield, overhead: float, budget: float, min_rate: float) -> tuple[float, float]:
    """Return the bound that an evaluation proves, negative for infeasibility, and the step that it suggests."""
    rate, power, surplus, slope = totals
    # R <= (V + P)/L, with P between what C4 needs and what C1 allows. The objective is greatest at one end.
    spent = budget if surplus < overhead else max(level * min_rate - surplus, 0.0)
    worth = max(surplus + spent, 0.0) + _BOUND_MARGIN * power
    bound = worth / (level * (1.0 if overhead == math.inf else spent + overhead))
    if power * (1 - LEVEL_TOLERANCE) - budget > level * (rate - min_rate * (1 - LEVEL_TOLERANCE)):
        bound = -1.0

    # The steps treat the bands in use as plain water-filling, in which a step s adds slope·s to P, slope·ln(1 + s/L)
    # to R, and very nearly R·s + slope·s²/(2(L + s/3)) to V. The last is a quadratic in s.
    missing, per_slope = overhead - surplus, 1 / slope
    third = missing / (3 * level)
    linear = rate - third
    free = 2 * missing / (linear + math.sqrt(max(linear * linear + (4 * rate + 6 * slope) * third, 0.0)))
    # Aim a hair below the free level. Above it the bound divides V's rounding by the overhead, which may be tiny.
    free = overhead if abs(overhead) == math.inf else free - 2 * _negligible_power(level, rate, power) * per_slope
    step = max(min(free, (budget - power) * per_slope), level * _nearly_expm1((min_rate - rate) * per_slope))
    if slope == 0:  # No link is in use yet.
        step = 0.0 if power >= budget and min_rate == 0 else math.inf
    return bound, step if power == power else math.nan


@inlined
def _negligible_power(level: float, rate: float, power: float) -> float:
    """Return a change in power that moves neither the power nor the rate by more than the tolerance."""
    return LEVEL_TOLERANCE * min(power, level * rate)


@inlined
def _nearly_expm1(x: float) -> float:
    """Exact to second order, and tamer than the exponential far from 0."""
    grown = abs(x) * (1 / 8)
    grown += grown * grown / 2
    for _ in range(3):
        grown *= 2 + grown
    return grown if x >= 0 else -grown / (1 + grown)


@inlined
def advance(search: Search, totals: Yield, tag: int, bound: float, step: float) -> int:
    """Take in an evaluation and its ``bound_and_step``. Return the outcome, or move the level and go on."""
    rate, power, surplus, slope = totals
    if bound < 0:
        return INFEASIBLE
    search.steps += 1
    if math.isnan(step) or search.steps > _MOST_STEPS:
        return FAILED
    search.bound = bound if bound < search.bound else search.bound
    if search.bound <= search.cutoff:
        return PRUNED
    if step == 0 or (slope > 0 and abs(step) * slope <= _negligible_power(search.level, rate, power)):
        return SOLVED
    if search.level >= HIGHEST_LEVEL and step > 0:
        search.bound = 0.0  # Either no link has a gain, or the numbers are out of range.
        return SOLVED if rate == 0 and search.min_rate == 0 else FAILED

    side = BELOW if step > 0 else ABOVE
    search.end_level[side], search.end_fine[side], search.end_tag[side] = search.level, search.fine, tag
    search.end_rate[side], search.end_power[side], search.end_steps[side] = rate, power, search.steps
    search.end_surplus[side], search.end_slope[side] = surplus, slope
    if search.end_tag[ABOVE] == _NOT_EVALUATED:
        _move(search, step if slope > 0 else search.level * (4 << min(2 * search.steps, 60)))
        return SEARCHING
    return _step_within_bracket(search, side, step)


@inlined
def _step_within_bracket(search: Search, side: int, step: float) -> int:
    other = 1 - side
    span = (search.end_level[other] - search.level) + (search.end_fine[other] - search.fine)
    has_jump = search.end_tag[BELOW] not in (_NOT_EVALUATED, search.end_tag[ABOVE])
    if abs(span) * search.end_slope[ABOVE] <= _ROUNDING * search.end_power[ABOVE]:
        if has_jump:
            return SPLIT
        if side == (ABOVE if search.end_rate[BELOW] < search.min_rate else BELOW):  # The end that is feasible.
            return SOLVED
        search.level, search.fine = search.end_level[other], search.end_fine[other]
        return SEARCHING

    # Across a jump, Newton's steps would bounce between the same two points.
    may_trust = search.steps < _PATIENCE or search.steps % 2 == 0
    if may_trust and abs(step) < abs(span) * (0.75 if has_jump else 1.0):
        _move(search, step)
        return SEARCHING
    if search.end_level[ABOVE] > 4 * search.end_level[BELOW]:
        search.level, search.fine = math.sqrt(search.end_level[ABOVE] * search.end_level[BELOW]), 0.0
    elif has_jump:
        # V is convex with slope R, so the tangents at the two ends meet at the jump, or close in on it.
        rate_gap = search.end_rate[other] - search.end_rate[side]
        meeting = (search.end_surplus[side] - search.end_surplus[other] + search.end_rate[other] * span) / rate_gap
        slack = min(meeting * rate_gap, (span - meeting) * rate_gap)
        if not slack > _negligible_power(search.level, search.end_rate[ABOVE], search.end_power[ABOVE]):
            return SPLIT
        _move(search, meeting if may_trust else span / 2)
    else:
        _move(search, span / 2)
    return NEAR_JUMP if has_jump else SEARCHING


@inlined
def _move(search: Search, step: float) -> None:
    """Add to the level, keeping in ``fine`` what the sum rounds away (Knuth's two-sum)."""
    step += search.fine
    level = search.level + step
    taken = level - search.level
    fine = (search.level - (level - taken)) + (step - taken)
    search.level, search.fine = (level, fine) if level < HIGHEST_LEVEL else (HIGHEST_LEVEL, 0.0)
