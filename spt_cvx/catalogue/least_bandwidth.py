"""The least bandwidth that carries a rate.

    minimise    b
    subject to  b log2(1 + gain power / (N0 b)) >= rate

    b = rate ln 2 / (-W_-1(-c exp(-c)) - c), where c = rate ln 2 N0 / (gain power); infeasible if c >= 1

b is in Hz, rate in bit/s, power in W, and the noise density N0 in W/Hz. gain is the power gain.
"""

import cvxpy as cp
import numpy as np
from scipy.special import lambertw

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_v
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs
from spt_cvx.support.errors import InfeasibleError

INPUTS = inputs(
    gain=Range(1e-14, 1e-8),
    power=Range(1e-2, 1),
    rate=Range("10 kbit/s", "100 Mbit/s"),
    N0=Range("-174 dBm/Hz", "-164 dBm/Hz"),
)


def model(gain: float, power: float, rate: float, N0: float) -> cp.Problem:
    b = cp.Variable(nonneg=True, name="b")
    return cp.Problem(cp.Minimize(b), [(b * cp.log(1 + gain * power / (N0 * b)) / LN2 >= rate).set_label("rate")])


@checked(INPUTS)
def least_bandwidth(gain: float, power: float, rate: float, N0: float) -> float:
    """Return the bandwidth in Hz, or raise ``InfeasibleError``."""
    c = rate * LN2 * N0 / (gain * power)
    if c >= 1:
        raise InfeasibleError(f"no bandwidth carries more than {rate / c:.6g} bit/s")
    return rate * LN2 / (lambert_v(c - 1 - np.log(c), branch=-1) - np.log(c))


def high_snr(gain: float, power: float, rate: float, N0: float) -> float:
    """Solves b log2(SNR) = rate, without the 1 in the logarithm, and so gives up too early."""
    c = rate * LN2 * N0 / (gain * power)
    if c >= 1 / np.e:
        raise InfeasibleError("the rate is out of reach")
    return rate * LN2 / -lambertw(-c, -1).real


ENTRY = Entry("Bandwidth", Claim(INPUTS, model, least_bandwidth), high_snr)
