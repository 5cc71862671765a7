"""The most energy-efficient power for each hertz.

    maximise    R / (P + nu B + eta R)  over P, B >= 0,  where R = B log2(1 + P gain / (B N0))

    P / B = (exp(U(gain nu / N0)) - 1) N0 / gain, at any B

The power P is in W, the bandwidth B in Hz, and the noise density N0 in W/Hz. gain is the power gain. The hardware
spends nu J on a sample and eta J on a bit.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range("-130 dB", "-50 dB"),
    N0=Range("-174 dBm/Hz", "-164 dBm/Hz"),
    nu=Range(1e-15, 1e-10),
    eta=Range(1e-16, 1e-11),
)
_ANY_BANDWIDTH = 1e9


def model(gain: float, N0: float, nu: float, eta: float) -> cp.Problem:
    P, B = cp.Variable(nonneg=True, name="P"), cp.Variable(nonneg=True, name="B")
    R = B * cp.log(1 + P * gain / (B * N0)) / LN2
    return cp.Problem(cp.Maximize(R / (P + nu * B + eta * R)))


@checked(INPUTS)
def power_per_hertz(gain: float, N0: float, nu: float, eta: float) -> dict[str, float]:
    """Return one of the optima: P in W, at a B of 1e9 Hz."""
    return {"P": _ANY_BANDWIDTH * np.expm1(lambert_u(gain * nu / N0)) * N0 / gain, "B": _ANY_BANDWIDTH}


def no_minus_one(gain: float, N0: float, nu: float, eta: float) -> dict[str, float]:
    """Has exp(U) for exp(U) - 1, which shows at low SNR."""
    return {"P": _ANY_BANDWIDTH * np.exp(lambert_u(gain * nu / N0)) * N0 / gain, "B": _ANY_BANDWIDTH}


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, power_per_hertz),
    no_minus_one,
    source="Björnson and Larsson, How Energy-Efficient Can a Wireless Communication System Become?, Asilomar 2018, "
    "(17) to (19). Read in the authors' code: https://github.com/emilbjornson/how-energy-efficient, "
    "simulationFigure4.m.",
)
