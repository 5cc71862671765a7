"""A scenario as the kernel sees it, with answers in the users' units."""

import math
from collections.abc import Sequence

import numpy as np

from spt_cvx._oracle.trading.family import Quota
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.backends.analytic.kernel import LEAST_POWER, Quotas
from spt_cvx.trading.backends.analytic.level import FAILED, INFEASIBLE, SOLVED
from spt_cvx.trading.backends.analytic.theorem import HIGHEST_LEVEL, LOWEST_FLOOR
from spt_cvx.trading.bounds import Choice, RelaxedOptimum, rate_shortfall, without_min_rate
from spt_cvx.trading.scenario import Scenario

_NO_QUOTAS: Quotas = np.empty(0, np.int64)
OUT_OF_RANGE = (
    f"the analytic solver failed: it needs noise_psd/gain and the water level within {LOWEST_FLOOR:g} to "
    f"{HIGHEST_LEVEL:g} W/Hz; check the units of the gains, noise_psd, max_power and the rates"
)


class BandTable:
    """The table of a scenario's bands, and an objective."""

    def __init__(self, scenario: Scenario, objective: str = "energy_efficiency") -> None:
        self.scenario, self.objective = scenario, objective
        self.bands = kernel.tabulate(
            (scenario.su_gain, scenario.mu_gain, scenario.cross_gain),
            (scenario.su_bandwidth, scenario.mu_bandwidth, scenario.mu_rate),
            scenario.noise_psd,
        )
        self.goal, self.unit = kernel.goal_and_unit(
            objective == "throughput",
            scenario.pa_efficiency,
            scenario.circuit_power,
            scenario.max_power,
            scenario.min_rate,
        )

    @property
    def least_power(self) -> FloatArray:
        """The power in W that serves each MU on its whole band, shape (K,)."""
        return self.bands[: self.scenario.mu_count, LEAST_POWER]

    def open_choice(self) -> Choice:
        """Return the choice that leaves free each MU that could be served within ``max_power``."""
        return kernel.free_if_affordable(self.bands, self.scenario.mu_count, self.scenario.max_power)

    def relax(
        self, choice: Choice, quotas: Sequence[Quota] = (), cutoff: float = -math.inf, start: float = 0.0
    ) -> RelaxedOptimum:
        """Solve from the level ``start``, giving up as PRUNED once the bound is down to ``cutoff``."""
        packed = _packed(quotas) if quotas else _NO_QUOTAS
        relaxed = kernel.relax(self.bands, choice, packed, self.goal, cutoff / self.unit, start)
        outcome, value, bound = relaxed[:3]
        if outcome == FAILED:
            raise SolverError(OUT_OF_RANGE)
        return RelaxedOptimum(outcome, value * self.unit, bound * self.unit, *relaxed[3:])

    def require_solved(self, outcome: int, choice: Choice) -> None:
        """Raise the error that a search for a fixed set of MUs ended in, if any."""
        if outcome != SOLVED:
            raise InfeasibleError(self.why_infeasible(choice)) if outcome == INFEASIBLE else SolverError(OUT_OF_RANGE)

    def allocation(self, choice: Choice, level: float, fine: float) -> Allocation:
        """Return the allocation at a level."""
        return Allocation._adopt(kernel.allocation_at(self.bands, choice, level, fine), "analytic")

    def why_infeasible(self, choice: Choice) -> str:
        """Say which constraint a fixed set of MUs cannot meet, and by how much."""
        served, budget = np.flatnonzero(choice), self.scenario.max_power
        costs = self.least_power[served]
        if np.isinf(costs).any():
            mu = served[np.argmax(costs)]
            return (
                f"no finite power gives MU {mu} its mu_rate of {self.scenario.mu_rate[mu]:.6g} bit/s (C3), "
                f"with a gain of {self.scenario.mu_gain[mu]:.6g} on {self.scenario.mu_bandwidth[mu]:.6g} Hz"
            )
        most = BandTable(without_min_rate(self.scenario), "throughput").relax(choice)
        if most.outcome == INFEASIBLE:
            return (
                f"serving these MUs takes {costs.sum():.6g} W even on their whole bands, "
                f"{100 * (costs.sum() / budget - 1):.3g}% more than max_power, {budget:.6g} W (C1)"
            )
        return rate_shortfall(self.scenario, most.value)


def _packed(quotas: Sequence[Quota]) -> Quotas:
    numbers = [number for members, least, most in quotas for number in (least, most, len(members), *members.tolist())]
    return np.array(numbers, np.int64)
