"""Rate, power and residuals of any allocation, from the problem's definition. No solver's word is taken."""

from collections.abc import Sequence
from typing import NamedTuple

from spt_cvx._oracle.trading.problem import RawAllocation, evaluate, shares_of
from spt_cvx.trading.allocation import VARIABLES, Allocation, check_shapes
from spt_cvx.trading.result import Residuals
from spt_cvx.trading.scenario import Scenario


class Measurement(NamedTuple):
    """The SUs' total rate in bit/s, the power radiated and the power consumed in W, and the residuals."""

    rate: float
    transmit_power: float
    power: float
    residuals: Residuals

    @property
    def energy_efficiency(self) -> float:
        """In bit/J. It is 0 where nothing is sent."""
        return self.rate / self.power if self.power else 0.0


def measure(scenario: Scenario, served: Sequence[int], allocation: Allocation) -> Measurement:
    """Measure an allocation that is meant to serve these MUs. Raises ``ValueError`` if its shapes are wrong."""
    check_shapes(allocation, scenario.mu_count, scenario.su_count)
    point = RawAllocation(*(getattr(allocation, name) for name in VARIABLES))
    rate, power, residuals = evaluate(scenario, shares_of(scenario, served), point)
    return Measurement(rate, power, power / scenario.pa_efficiency + scenario.circuit_power, Residuals(*residuals))
