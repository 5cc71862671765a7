"""The usual solve in one compiled call, since Python between the steps would cost several times the arithmetic."""

import math
from operator import attrgetter
from typing import Any

import numpy as np

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.tolerances import (
    DINKELBACH_ROUNDS,
    DINKELBACH_TOLERANCE,
    FEASIBILITY_TOLERANCE,
    OPTIMALITY_TOLERANCE,
)
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.backends.analytic.measure import sums_and_residuals
from spt_cvx.trading.bounds import SOLVED
from spt_cvx.trading.compiling import compiled
from spt_cvx.trading.fields import FIELDS
from spt_cvx.trading.result import Residuals, Result
from spt_cvx.trading.scenario import Scenario

_fields_of = attrgetter(*FIELDS)
_BINDING = ((), ("max_power",), ("min_rate",), ("max_power", "min_rate"))


def solve_at_once(scenario: Scenario, reason: str) -> Result | None:
    """Return what the separate steps of exact selection give for energy efficiency, with this ``reason``.

    The answer is None unless the relaxation serves no MU in part, and its allocation is feasible and meets its bound.
    """
    solved = _solve(*_fields_of(scenario))
    if solved is None:
        return None
    served, variables, efficiency, rate, power, transmit_power, bound, history, binding, residuals = solved
    # The frozen classes' own constructors would take a fifth of the time.
    result = object.__new__(Result)
    fields = {
        "status": "optimal",
        "reason": reason,
        "served": tuple(served.tolist()),
        "allocation": Allocation._adopt(variables, "analytic"),
        "energy_efficiency": efficiency,
        "rate": rate,
        "power": power,
        "transmit_power": transmit_power,
        "upper_bound": bound,
        "history": tuple(history.tolist()),
        "objective": "energy_efficiency",
        "binding": _BINDING[binding],
        "residuals": tuple.__new__(Residuals, residuals),
        "solver": "analytic",
    }
    object.__setattr__(result, "__dict__", fields)
    return result


@compiled
def _solve(
    su_gain: FloatArray,
    mu_gain: FloatArray,
    cross_gain: FloatArray,
    su_bandwidth: FloatArray,
    mu_bandwidth: FloatArray,
    mu_rate: FloatArray,
    noise_psd: float,
    pa_efficiency: float,
    circuit_power: float,
    max_power: float,
    min_rate: float,
) -> Any:
    gains, per_user = (su_gain, mu_gain, cross_gain), (su_bandwidth, mu_bandwidth, mu_rate)
    bands = kernel.tabulate(gains, per_user, noise_psd)
    goal, unit = kernel.goal_and_unit(False, pa_efficiency, circuit_power, max_power, min_rate)
    choice = kernel.free_if_affordable(bands, len(mu_gain), max_power)
    outcome, _, bound, _, _, sets, _ = kernel.relax(bands, choice, np.empty(0, np.int64), goal, -math.inf, 0.0)
    if outcome != SOLVED:
        return None
    served, count = np.empty(len(choice), np.int64), 0
    for k in range(len(choice)):
        choice[k], served[count] = sets[0, k], k
        count += int(sets[0, k])
    outcome, level, fine, history = kernel.dinkelbach(
        bands, choice, goal, unit, DINKELBACH_TOLERANCE, DINKELBACH_ROUNDS
    )
    if outcome != SOLVED:
        return None

    variables = kernel.allocation_at(bands, choice, level, fine)
    rate, radiated, c2, c3, c4, sign = sums_and_residuals(gains, per_user, noise_psd, min_rate, sets[0], variables)
    c1, power = radiated / max_power - 1, radiated / pa_efficiency + circuit_power
    history[-1] = efficiency = rate / power
    is_feasible = sign <= FEASIBILITY_TOLERANCE and max(c1, c2, c3, c4) <= FEASIBILITY_TOLERANCE
    if not (is_feasible and abs(efficiency / (bound * unit) - 1) < OPTIMALITY_TOLERANCE / 2):
        return None
    binding = int(c1 >= -FEASIBILITY_TOLERANCE) + 2 * int(min_rate > 0 and c4 >= -FEASIBILITY_TOLERANCE)
    bound, residuals = max(bound * unit, efficiency), (c1, c2, c3, c4, sign)
    return served[:count], variables, efficiency, rate, power, radiated, bound, history, binding, residuals
