"""The most energy-efficient power on one link.

    maximise    log2(1 + gain p / noise) / (p / xi + circuit)
    subject to  0 <= p <= budget

    p = min((exp(U(xi circuit gain / noise)) - 1) noise / gain,  budget)

gain is the power gain, and xi the amplifier's efficiency. noise, the circuit power, budget and the transmit power p are
in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range(1e-14, 1e-8),
    noise=Range(1e-15, 1e-12),
    circuit=Range(1e-3, 10),
    xi=Range(0.1, 1),
    budget=Range(1e-2, 40),
)


def model(gain: float, noise: float, circuit: float, xi: float, budget: float) -> cp.Problem:
    p = cp.Variable(nonneg=True, name="p")
    efficiency = cp.log(1 + gain * p / noise) / LN2 / (p / xi + circuit)
    return cp.Problem(cp.Maximize(efficiency), [(p <= budget).set_label("budget")])


@checked(INPUTS)
def link_efficiency(gain: float, noise: float, circuit: float, xi: float, budget: float) -> float:
    """Return the transmit power in W."""
    return min(np.expm1(lambert_u(xi * circuit * gain / noise)) * noise / gain, budget)


def ideal_amplifier(gain: float, noise: float, circuit: float, xi: float, budget: float) -> float:
    """Leaves out xi."""
    return link_efficiency(gain, noise, circuit, 1, budget)


ENTRY = Entry("Energy efficiency", Claim(INPUTS, model, link_efficiency), ideal_amplifier)
