"""Trading efficiency: the bits per joule that one MU's band can give, counting the power that serves the MU."""

import math

import numpy as np

from spt_cvx._oracle.trading.problem import least_mu_power
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.trading.backends import Backend, backend_name, bounds_for, get_backend, whole_loops
from spt_cvx.trading.bounds import OUT
from spt_cvx.trading.dinkelbach import checked_measurement, maximise_ratio
from spt_cvx.trading.measure import Measurement
from spt_cvx.trading.scenario import Scenario, check_scenario

# The definition has no power limit, but a backend needs one. The optimum spends a few times q + √(q·W·a), where q
# serves the MU on its whole band W and a is the SU's floor. This multiple of that never binds.
_HEADROOM = 100


def trading_efficiency(scenario: Scenario, backend: str | Backend = "analytic") -> FloatArray:
    """Return each MU's trading efficiency EE_k in bit/J, shape (K,). Neither C1, C4 nor circuit power enters.

    It is 0 for an MU that no power can serve, or whose band no SU can use. For an MU that is owed no rate it is the
    limit as the power falls to 0, ξ·g/(N0 ln 2).
    """
    check_scenario(scenario)
    return efficiencies(scenario, get_backend(backend), skip_unaffordable=False)


def efficiencies(scenario: Scenario, backend: Backend, skip_unaffordable: bool) -> FloatArray:
    """Return the trading efficiencies. A backend need not be asked about MUs that cost more than ``max_power``."""
    if loops := whole_loops(backend):
        return loops.trading_efficiency(scenario)
    costs = least_mu_power(scenario)
    if skip_unaffordable:
        costs[bounds_for(scenario, "energy_efficiency", backend).open_choice() == OUT] = math.inf
    return np.array([_band_alone(scenario, mu, float(cost), backend) for mu, cost in enumerate(costs)])


def _band_alone(scenario: Scenario, mu: int, least_power: float, backend: Backend) -> float:
    gain, bandwidth = float(scenario.cross_gain[mu].max()), float(scenario.mu_bandwidth[mu])
    if gain == 0 or least_power == math.inf:
        return 0.0
    floor = scenario.noise_psd / gain
    if least_power == 0:
        return scenario.pa_efficiency / (floor * math.log(2))
    budget = _HEADROOM * (least_power + math.sqrt(least_power * bandwidth * floor))
    alone = scenario.replace(
        su_gain=[scenario.noise_psd / (_HEADROOM * (floor + budget / bandwidth))],  # Too weak ever to be used.
        su_bandwidth=bandwidth,
        mu_gain=scenario.mu_gain[[mu]],
        cross_gain=[[gain]],
        mu_bandwidth=bandwidth,
        mu_rate=scenario.mu_rate[mu],
        circuit_power=least_power,  # It shifts the subproblem's objective by a constant, and the ratio leaves it out.
        max_power=budget,
        min_rate=0,
    )

    def ratio(measured: Measurement) -> float:
        return scenario.pa_efficiency * measured.rate / measured.transmit_power if measured.rate else 0.0

    try:
        best, _ = maximise_ratio(alone, [0], backend, ratio)
    except InfeasibleError as claim:
        raise SolverError(f"backend {backend_name(backend)} cannot serve MU {mu} with ample power: {claim}") from claim
    return ratio(checked_measurement(alone, [0], best, backend))
