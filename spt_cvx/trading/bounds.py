"""What selection needs to know of a scenario: bounds on sets of MUs, from the analytic kernel or from the oracle."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spt_cvx._oracle.trading.family import Quota
from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.scenario import Scenario

OUT, IN, FREE = range(3)  # What is decided about an MU.
SOLVED, SPLIT, PRUNED, INFEASIBLE = range(4)

Choice = NDArray[np.int8]  # OUT, IN or FREE for each MU. A mask of served MUs is a valid choice.


class RelaxedOptimum(NamedTuple):
    """The optimum with each free MU served in any share from 0 to 1.

    Attributes:
        outcome: SOLVED if no MU is served in part, else SPLIT; or PRUNED or INFEASIBLE.
        value: the objective in bit/J or bit/s, if SOLVED.
        bound: no selection does better, unless INFEASIBLE.
        level: the water level in W/Hz.
        share: if SPLIT, the optimum mixes this share of the second set of ``served`` with the first.
        served: the sets served just below and just above the level, shape (2, K). Equal if SOLVED.
        offers: if SPLIT, a row for each MU that begins with its band's rate in nat/s and power in W at the level.
    """

    outcome: int
    value: float
    bound: float
    level: float
    share: float
    served: NDArray[np.bool_]
    offers: FloatArray


class Bounds(Protocol):
    """Bounds on one objective of one scenario."""

    scenario: Scenario
    objective: str

    def open_choice(self) -> Choice:
        """Return the choice that leaves free each MU that could be served within ``max_power``."""

    def relax(
        self, choice: Choice, quotas: Sequence[Quota] = (), cutoff: float = -math.inf, start: float = 0.0
    ) -> RelaxedOptimum:
        """Solve from the level ``start``, giving up as PRUNED once the bound is down to ``cutoff``."""

    def why_infeasible(self, choice: Choice) -> str:
        """Say which constraint a fixed set of MUs cannot meet, and by how much."""


def choice_of(scenario: Scenario, served: Sequence[int]) -> Choice:
    """Return the choice that serves exactly these MUs."""
    choice = np.zeros(scenario.mu_count, np.int8)
    choice.put(served, IN)
    return choice


def without_min_rate(scenario: Scenario) -> Scenario:
    """Return the scenario without C4, for finding the most throughput. Circuit power plays no part in that."""
    return scenario.replace(min_rate=0, circuit_power=1)


def rate_shortfall(scenario: Scenario, most_rate: float) -> str:
    """Say by how much C4 is missed, given the most throughput in bit/s."""
    return (
        f"within max_power, {scenario.max_power:.6g} W, the SUs reach at most {most_rate:.6g} bit/s, "
        f"{100 * (1 - most_rate / scenario.min_rate):.3g}% short of min_rate, {scenario.min_rate:.6g} bit/s (C4)"
    )
