"""What a solve returns."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from spt_cvx.trading.allocation import Allocation

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
STATUSES: tuple[Status, ...] = ("optimal", "feasible", "infeasible", "unknown")
OBJECTIVES = ("energy_efficiency", "throughput")
# The fields of a result that are one number each, and so one array in a batch.
TOTALS = ("energy_efficiency", "rate", "power", "transmit_power", "upper_bound")


class Residuals(NamedTuple):
    """How far each constraint is from its limit, as a share of that limit: above 0 is broken, below 0 is slack.

    Attributes:
        c1: total transmit power against ``max_power``.
        c2: bandwidth in use against ``mu_bandwidth`` (against 0 if not served), at the worst MU.
        c3: rate against ``mu_rate``, at the worst served MU.
        c4: the SUs' total rate against ``min_rate``. Slack is a share of the rate, since the limit may be 0.
        sign: the most negative variable, against the total power or its MU's band; infinite if any is not finite.
    """

    c1: float
    c2: float
    c3: float
    c4: float
    sign: float


@dataclass(frozen=True)
class Result:
    """The outcome of a solve. Rates, powers and residuals are recomputed from ``allocation``.

    Attributes:
        status: "optimal" (meets ``upper_bound``), "feasible" (not proved best), "infeasible" (proved),
            or "unknown" (nothing was found, and nothing proved).
        reason: why the status is what it is. For "infeasible", which constraint fails and by how much.
        served: indices of the MUs served, rising. Empty without a solution.
        allocation: the powers and bandwidths, or None without a solution.
        energy_efficiency: ``rate / power`` in bit/J. NaN without a solution, as are the next three.
        rate: the SUs' total rate in bit/s.
        power: all power consumed in W, ``transmit_power / pa_efficiency + circuit_power``.
        transmit_power: power radiated in W, which C1 limits.
        upper_bound: no solution is better than this. In bit/J, or in bit/s for the objective "throughput".
        history: the energy efficiency in bit/J after each Dinkelbach round, for the MUs served.
        objective: "energy_efficiency" or "throughput".
        binding: which of "max_power" and "min_rate" are met with equality.
        residuals: each constraint's relative residual, or None without a solution.
        solver: the solver that gave the allocation, such as "analytic", "ecos" or "clarabel".
    """

    status: Status
    reason: str
    served: tuple[int, ...] = ()
    allocation: Allocation | None = None
    energy_efficiency: float = math.nan
    rate: float = math.nan
    power: float = math.nan
    transmit_power: float = math.nan
    upper_bound: float = math.nan
    history: tuple[float, ...] = ()
    objective: str = "energy_efficiency"
    binding: tuple[str, ...] = ()
    residuals: Residuals | None = None
    solver: str = ""

    @property
    def value(self) -> float:
        """The objective's value: ``energy_efficiency`` in bit/J, or ``rate`` in bit/s for "throughput"."""
        return self.rate if self.objective == "throughput" else self.energy_efficiency

    @property
    def gap(self) -> float:
        """The share of ``upper_bound`` by which the result may fall short of the best. NaN without a solution."""
        return 0.0 if self.value == self.upper_bound else 1 - self.value / self.upper_bound

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain numbers, strings, lists and dicts."""
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        return plain | {
            "allocation": self.allocation and self.allocation.to_dict(),
            "residuals": self.residuals and self.residuals._asdict(),
        }
